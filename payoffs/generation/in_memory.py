"""Evaluators that are generated and run at once, for typed payoffs and for models of a user's own.

Joint evaluators that are generated and run at once.
"""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from functools import cache, cached_property, lru_cache
from typing import Any

from mellin.engine.locking import under_lock
from mellin.runtime.arithmetic.precision import exact
from mellin.runtime.errors import Disagreement, InputError, MethodUnavailable, OutsideConditions
from mellin.runtime.joint import JointEvaluator
from mellin.runtime.pricing import Contract, Evaluator, Law, WrittenFormula
from mellin.runtime.pricing.printed_formula import PrintedFormula, Summation
from mellin.runtime.refinement import Approximation
from payoffs.catalogue import MARKET
from payoffs.claims import Claim, JointClaim, market_keywords, title_of
from payoffs.derivation.formula.assembly import Presentation, one_asset_formula
from payoffs.derivation.formula.market_values import ExactMarket, MarketValues, formula_at_market, read_market
from payoffs.derivation.formula.part_formula import PartFormula
from payoffs.derivation.joint.assembly import portions_of
from payoffs.generated_folder import generated_module
from payoffs.generation.agreement import (
    DIGITAL,
    PROBE,
    check_density,
    check_law,
    check_payoff,
    compare_methods,
)
from payoffs.generation.claim_code import formula_of, law_needed
from payoffs.generation.contract_code import contract_of
from payoffs.generation.joint_code import part_definitions
from payoffs.generation.law.law_code import law_of
from payoffs.generation.module_writer import formula_parts, module, orders_for
from payoffs.models import MODEL_NAMES, Model
from payoffs.models.base import parameter_names
from payoffs.models.joint import parameter_holder

_CUT_OFF_DIGITS = 20


def run(source: str, **names: Any) -> dict[str, Any]:
    """The namespace of a module that the generator has just written, which may use these names."""
    namespace = {"__name__": __name__, **names}
    exec(compile(source, "<evaluator>", "exec"), namespace)
    return namespace


@under_lock
def evaluator_of(claim: Claim) -> Evaluator:
    """The evaluator of a claim. Its formula is derived when it is first summed."""
    law, contract = _law_for(claim), _contract(claim)
    return Evaluator(law, contract, _FormulaOnDemand(claim, law, contract))


@under_lock
def check_claim(claim: Claim) -> None:
    """Refuse a claim whose code, generated now, gives different prices by its different methods."""
    _checked_formula(claim, _checked_law(claim.model, orders_for([claim.payoff])), _contract(claim))


@under_lock
def truncated_price(claim: Claim, given: ExactMarket, upto: int) -> float:
    """The price with every index, numbered as it is shown, stopped at `upto`. The spot may be "atm"."""
    market = read_market(claim.payoff, claim.model, given)
    formula, inputs = _special_case(claim, _law_for(claim), market, Presentation.IN_POWERS)
    return float(formula.total(inputs, _CUT_OFF_DIGITS, upto).value)


@dataclass(frozen=True)
class _FormulaOnDemand:
    claim: Claim
    law: Law
    contract: Contract

    def summation_at(self, inputs: Sequence[Fraction], as_printed: bool) -> Summation:
        """For one option. Unless `as_printed`, the formula is derived anew where its conditions fail."""
        printed = self._printed.summation_at(inputs, as_printed)

        def anywhere(digits: int) -> Approximation:
            with suppress(OutsideConditions):
                return printed(digits)
            formula, own_inputs = _special_case(self.claim, self.law, self._market(inputs))
            return formula.total(own_inputs, digits)

        return printed if as_printed else anywhere

    def _market(self, inputs: Sequence[Fraction]) -> ExactMarket:
        names = *MARKET, *self.law.parameters, *self.contract.parameters
        return read_market(self.claim.payoff, self.claim.model, dict(zip(names, inputs, strict=True)))

    @cached_property
    @under_lock
    def _printed(self) -> PrintedFormula:
        try:
            one_asset_formula(self.claim.payoff, self.claim.model)
        except InputError as refusal:
            raise MethodUnavailable(f"there is no formula: {refusal}") from None
        return _checked_formula(self.claim, self.law, self.contract)


def _law_for(claim: Claim) -> Law:
    return law_for(claim.model, orders_for([claim.payoff]))


def law_for(model: type[Model], orders: int) -> Law:
    """The law in `generated/` where that serves, since it has been checked and may have been compiled."""
    if model in MODEL_NAMES and orders == 1:
        law: Law = generated_module(model, "_law").LAW
        return law
    return _checked_law(model, orders)


@cache
def _checked_law(model: type[Model], orders: int) -> Law:
    law: Law = run(module("", [law_of(model, orders)]))["LAW"]
    if model not in MODEL_NAMES:
        check_density(Evaluator(law, _contract(Claim(DIGITAL, model))), model)
    if law.has_recurrence:
        check_law(
            Evaluator(law, _contract(Claim(PROBE, model)), _formula(one_asset_formula(PROBE, model), law)),
            model,
        )
    return law


def _contract(claim: Claim) -> Contract:
    contract: Contract = run(module("", [contract_of(claim.payoff)]))["CONTRACT"]
    return contract


def _checked_formula(claim: Claim, law: Law, contract: Contract) -> PrintedFormula:
    formula = _formula(one_asset_formula(claim.payoff, claim.model), law)
    if law.has_recurrence:
        check_payoff(Evaluator(law, contract, formula), claim)
    return formula


@lru_cache(maxsize=64)
def _formula(layout: PartFormula, law: Law) -> Any:
    return run(module("", formula_parts(layout)), cumulant=law.cumulant)["FORMULA"]


@under_lock
def _special_case(
    claim: Claim, law: Law, market: ExactMarket, form: Presentation = Presentation.PRINTED
) -> tuple[WrittenFormula, list[Fraction]]:
    """The formula that holds at one market, and its inputs."""
    layout = formula_at_market(claim, market, form)
    numbers = {**market, "spot": MarketValues(layout, market, 2 * _CUT_OFF_DIGITS)(layout.notation.spot)}
    names = *MARKET, *parameter_names(claim.model), *(parameter.name for parameter in layout.parameters)
    return _formula(layout, law), [exact(name, numbers[name]) for name in names]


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

    def summation_at(self, inputs: Sequence[Fraction], as_printed: bool) -> Summation:
        return self._printed.summation_at(inputs, as_printed)

    @cached_property
    @under_lock
    def _printed(self) -> PrintedFormula:
        try:
            portion = portions_of(self.claim)[self.place]
        except InputError as refusal:
            raise MethodUnavailable(f"there is no formula: {refusal}") from None
        formula: PrintedFormula = run(
            module("", formula_of(self.claim, portion)), cumulant=self.law.cumulant
        )["FORMULA"]
        return formula
