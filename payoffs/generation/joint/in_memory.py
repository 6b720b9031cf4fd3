"""Joint evaluators that are generated and run at once."""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

from mellin.engine.locking import under_lock
from mellin.runtime.arithmetic.precision import exact
from mellin.runtime.errors import Disagreement, InputError, MethodUnavailable
from mellin.runtime.joint import JointEvaluator
from mellin.runtime.pricing import Law
from mellin.runtime.pricing.printed_formula import Summable, Summer
from payoffs.claims import JointClaim, market_keywords, title_of
from payoffs.derivation.joint.assembly import portions_of
from payoffs.generation.agreement import compare_methods
from payoffs.generation.claim_code import formula_of, law_needed
from payoffs.generation.in_memory import law_for, run
from payoffs.generation.joint_code import part_definitions
from payoffs.generation.module_writer import module
from payoffs.models.base import parameter_names
from payoffs.models.joint import parameter_holder


@under_lock
def joint_evaluator_of(claim: JointClaim) -> JointEvaluator:
    """The evaluator of a claim. The formula of each part is derived when it is first summed."""
    law = law_for(*law_needed(claim))
    names = run(module("", part_definitions(claim)), LAW=law)
    formulas = [_PartOnDemand(claim, law, place) for place in range(len(names["PARTS"]))]
    return JointEvaluator(law, names["UNDERLYINGS"], names["CONTRACT"], names["PARTS"], formulas)


@under_lock
def check_joint_claim(claim: JointClaim) -> None:
    """Refuse a claim whose lines have series that their faster forms disagree with, at one ordinary market.

    The series of a wedge is out of reach at most markets, and is left to verification.
    """
    if claim.payoff.regions:
        return
    model, payoff = parameter_holder(claim.model), claim.payoff
    names = (
        *market_keywords(claim.model),
        *(payoff.keyword(parameter.name) for parameter in payoff.parameters),
    )
    market = {name: Fraction(990 + 7 * n, 997) for n, name in enumerate(names)}
    market |= {
        name: market[name] / 50
        for name in market_keywords(claim.model)
        if name.startswith(("rate", "dividend"))
    }
    market |= {
        name: sum(exact(name, end) for end in model.typical[name]) / Fraction(2)
        for name in parameter_names(model)
    }
    try:
        compare_methods(joint_evaluator_of(claim), market, ("formula", "series"), title_of(claim))
    except InputError as refusal:
        # The payoff may forbid these values of its parameters.
        if isinstance(refusal, Disagreement):
            raise


@dataclass(frozen=True)
class _PartOnDemand:
    claim: JointClaim
    law: Law
    place: int

    def summer(self, inputs: Sequence[Fraction], as_printed: bool) -> Summer:
        return self._printed.summer(inputs, as_printed)

    @cached_property
    @under_lock
    def _printed(self) -> Summable:
        try:
            portion = portions_of(self.claim)[self.place]
        except InputError as refusal:
            raise MethodUnavailable(f"there is no formula: {refusal}") from None
        formula: Summable = run(module("", formula_of(self.claim, portion)), cumulant=self.law.cumulant)[
            "FORMULA"
        ]
        return formula
