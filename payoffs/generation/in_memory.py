"""Evaluators that are generated and run at once: for typed payoffs, two prices and models of a user's own.

They run the same code as a written module. Only the formulas are left out, since deriving them is slow and
most prices do not need them.
"""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property, lru_cache
from typing import Any, cast

from mellin.runtime.arithmetic.precision import exact, under_lock
from mellin.runtime.errors import InputError, MethodUnavailable, OutsideConditions
from mellin.runtime.pricing import Evaluator, Law, WrittenFormula
from mellin.runtime.pricing.printed_formula import PrintedFormula, Summation
from mellin.runtime.refinement import Approximation
from payoffs.catalogue import MARKET
from payoffs.claims import AnyClaim, Claim
from payoffs.derivation.formula.assembly import Presentation, parts_of
from payoffs.derivation.formula.market_values import ExactMarket, MarketValues, formula_at_market, read_market
from payoffs.derivation.formula.part_formula import PartFormula
from payoffs.generated_folder import generated_module
from payoffs.generation.agreement import DIGITAL, LAW_TEST_PAYOFF, check_density, check_law
from payoffs.generation.claim_code import ClaimCode, claim_code
from payoffs.generation.formula_code import formula_with_series
from payoffs.generation.law.law_code import MODELS_CACHED, law_definitions
from payoffs.generation.module_writer import module_source
from payoffs.models import MODEL_NAMES, Model
from payoffs.models.base import parameter_names

_TRUNCATED_DIGITS = 20
"""The digits to which a truncated price is summed. It is returned as a float, so a few more than 16 do."""


def run(source: str, **names: Any) -> dict[str, Any]:
    """The namespace of a module that the generator has just written, which may use these names."""
    namespace = {"__name__": __name__, **names}
    exec(compile(source, "<evaluator>", "exec"), namespace)
    return namespace


@under_lock
def evaluator_of(claim: AnyClaim) -> Evaluator:
    """The evaluator of a claim. The formula of each part is derived when it is first summed."""
    code = claim_code(claim)
    law = _law_for(code)
    return _evaluator(code, law, [_FormulaOnDemand(code, law, index) for index in range(len(code.suffixes))])


@under_lock
def check_claim(claim: AnyClaim) -> None:
    """Refuse a claim whose code, generated now, gives different prices by its different methods."""
    code = claim_code(claim)
    law = _checked_law(code.model, code.orders)
    code.check(_evaluator_with_formulas(code, law), law)


@under_lock
def truncated_price(claim: Claim, given: ExactMarket, upto: int) -> float:
    """The price with every index, numbered as it is shown, stopped at `upto`. The spot may be "atm"."""
    market = read_market(claim.payoff, claim.model, given)
    formula, inputs = _formula_at(claim, _law_for(claim_code(claim)), market, Presentation.IN_POWERS)
    return float(formula.total(inputs, _TRUNCATED_DIGITS, upto).value)


def _evaluator(code: ClaimCode, law: Law, formulas: Sequence[PrintedFormula | None]) -> Evaluator:
    names = {f"FORMULA{suffix}": formula for suffix, formula in zip(code.suffixes, formulas, strict=True)}
    evaluator: Evaluator = run(module_source([*code.payoff, code.evaluator]), LAW=law, **names)["EVALUATOR"]
    return evaluator


def _evaluator_with_formulas(code: ClaimCode, law: Law) -> Evaluator:
    return _evaluator(code, law, [_formula(part, law) for part in parts_of(code.claim)])


def _law_for(code: ClaimCode) -> Law:
    """The law in `generated/` where that serves, since it has been checked and may have been compiled."""
    if code.model in MODEL_NAMES and code.orders == 1:
        law: Law = generated_module(code.model, "_law").LAW
        return law
    return _checked_law(code.model, code.orders)


@lru_cache(maxsize=MODELS_CACHED)
def _checked_law(model: type[Model], orders: int) -> Law:
    law: Law = run(module_source([law_definitions(model, orders)]))["LAW"]
    if model not in MODEL_NAMES:
        check_density(_evaluator(claim_code(Claim(DIGITAL, model)), law, [None]), model)
    if law.has_recurrence:
        check_law(_evaluator_with_formulas(claim_code(Claim(LAW_TEST_PAYOFF, model)), law), model)
    return law


# A table or a picture sums a few formulas many times each. The bound is arbitrary.
@lru_cache(maxsize=64)
def _formula(part: PartFormula, law: Law) -> Any:
    return run(module_source(formula_with_series(part)), cumulant=law.cumulant)["FORMULA"]


@under_lock
def _formula_at(
    claim: Claim, law: Law, market: ExactMarket, form: Presentation = Presentation.PRINTED
) -> tuple[WrittenFormula, list[Fraction]]:
    """The formula that holds at one market, such as a resonance, and its inputs."""
    part = formula_at_market(claim, market, form)
    # A spot at the money is irrational. With twice the digits of the sum, its rounding does not show.
    numbers = {**market, "spot": MarketValues(part, market, 2 * _TRUNCATED_DIGITS)(part.notation.spot)}
    names = *MARKET, *parameter_names(claim.model), *(parameter.name for parameter in part.parameters)
    return _formula(part, law), [exact(name, numbers[name]) for name in names]


@dataclass(frozen=True)
class _FormulaOnDemand:
    """The `PrintedFormula` of the part with this index."""

    code: ClaimCode
    law: Law
    index: int

    def summation_at(self, inputs: Sequence[Fraction], as_printed: bool) -> Summation:
        printed = self._printed.summation_at(inputs, as_printed)

        def printed_or_derived_anew(digits: int) -> Approximation:
            with suppress(OutsideConditions):
                return printed(digits)
            # The parts of a sum are always summed as printed, so this claim is on one asset.
            claim = cast(Claim, self.code.claim)
            given = dict(zip(self.code.keywords, inputs, strict=True))
            formula, its_inputs = _formula_at(claim, self.law, read_market(claim.payoff, claim.model, given))
            return formula.total(its_inputs, digits)

        return printed if as_printed else printed_or_derived_anew

    @cached_property
    @under_lock
    def _printed(self) -> PrintedFormula:
        try:
            part = parts_of(self.code.claim)[self.index]
        except InputError as refusal:
            raise MethodUnavailable(f"there is no formula: {refusal}") from None
        if self.code.checked_on_first_use:
            self.code.check(_evaluator_with_formulas(self.code, self.law), self.law)
        formula: PrintedFormula = _formula(part, self.law)
        return formula
