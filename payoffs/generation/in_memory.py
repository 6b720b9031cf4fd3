"""Evaluators that are generated and run at once: for typed payoffs, two prices and models of a user's own.

They run the same code as a written module. Only the formulas are left out, since deriving them is slow and
most prices do not need them.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property, lru_cache
from typing import Any, cast

from mellin.runtime.arithmetic.precision import exact, under_lock
from mellin.runtime.errors import InputError, MethodUnavailable, OutsideConditions
from mellin.runtime.pricing import Evaluator, Law, WrittenFormula
from mellin.runtime.pricing.formula.printed_formula import PrintedFormula, Summation
from mellin.runtime.refinement import Approximation
from payoffs.catalogue import MARKET
from payoffs.claims import AnyClaim, Claim, SpecialCase
from payoffs.derivation.formula.assembly import Presentation, one_asset_formula, parts_of
from payoffs.derivation.formula.market_values import ExactMarket, MarketValues, decisions_at, read_market
from payoffs.derivation.formula.part_formula import PartFormula
from payoffs.generated_folder import generated_module
from payoffs.generation import agreement
from payoffs.generation.evaluator_code import EvaluatorCode, evaluator_code
from payoffs.generation.formula_code import formula_with_series
from payoffs.generation.law.law_code import MODELS_CACHED, law_definitions
from payoffs.generation.module_writer import input_keywords, module_source
from payoffs.models import MODEL_NAMES, Model
from payoffs.models.base import parameter_names
from payoffs.models.symbolic import symbolic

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
    code = evaluator_code(claim)
    law = _law_for(code)
    return _evaluator(code, law, [_FormulaOnDemand(claim, law, index) for index in range(len(code.suffixes))])


@under_lock
def check_claim(claim: AnyClaim) -> None:
    """Refuse a claim whose code, generated now, gives different prices by its different methods."""
    code = evaluator_code(claim)
    _check_with_law(claim, _checked_law(code.model, code.most_logs))


@under_lock
def written_formula(claim: Claim, part: PartFormula) -> WrittenFormula:
    """The formula of a claim, or another form of it, as code that has been run."""
    return cast(WrittenFormula, _formula(part, _law_for(evaluator_code(claim))))


def inputs_at(claim: Claim, part: PartFormula, market: ExactMarket) -> list[Fraction]:
    """The inputs of the formula in their order."""
    # A spot at the money is irrational. With twice the digits of the sum, its rounding does not show.
    numbers = {**market, "spot": MarketValues(part, market, 2 * _TRUNCATED_DIGITS)(part.notation.spot)}
    names = *MARKET, *parameter_names(claim.model), *(parameter.name for parameter in part.parameters)
    return [exact(name, numbers[name]) for name in names]


@under_lock
def truncated_price(claim: Claim, given: ExactMarket, upto: int) -> float:
    """The price with every index, numbered as it is shown, stopped at `upto`. The spot may be "atm"."""
    market = read_market(claim.payoff, claim.model, given)
    part = _formula_at(claim, market, Presentation.IN_POWERS)
    if part.no_series:
        raise OutsideConditions(f"no series was found, since {part.no_series}")
    # At the money the partial sums of two branches differ, and the rounded spot could choose either.
    holds = decisions_at(part, market)
    legs = (
        replace(leg, branches=tuple(b for b in leg.branches if holds(b.when)) or leg.branches)
        if holds(leg.when)
        else leg
        for leg in part.legs
    )
    formula = written_formula(claim, replace(part, legs=tuple(legs)))
    return float(formula.total(inputs_at(claim, part, market), _TRUNCATED_DIGITS, lambda _: upto).value)


def _evaluator(code: EvaluatorCode, law: Law, formulas: Sequence[PrintedFormula | None]) -> Evaluator:
    names = {f"FORMULA{suffix}": x for suffix, x in zip(code.suffixes, formulas, strict=True)}
    return cast(Evaluator, run(module_source([*code.payoff, code.evaluator]), LAW=law, **names)["EVALUATOR"])


def _evaluator_with_formulas(claim: AnyClaim, law: Law) -> Evaluator:
    return _evaluator(evaluator_code(claim), law, [_formula(part, law) for part in parts_of(claim)])


def _check_with_law(claim: AnyClaim, law: Law) -> None:
    """A Greek or a special case has no faster form, so the general price is checked in its place."""
    claim = Claim(claim.payoff, claim.model) if isinstance(claim, Claim) else claim
    evaluator = _evaluator_with_formulas(claim, law)
    if isinstance(claim, Claim):
        # A user's mixture has been compared with nothing so far.
        is_own_mixture = symbolic(claim.model).mixture and claim.model not in MODEL_NAMES
        if law.has_recurrence or is_own_mixture:
            agreement.check_payoff(evaluator, claim)
    # The series of a wedge is out of reach at most markets, and is left to verification.
    elif not claim.payoff.regions:
        agreement.check_lines(evaluator, claim)


def _law_for(code: EvaluatorCode) -> Law:
    """The law in `generated/` where that serves, since it has been checked and may have been compiled."""
    # The law in `generated/` has the derivatives of the cumulant for powers of log S up to the first.
    if code.model in MODEL_NAMES and code.most_logs == 1:
        return cast(Law, generated_module(code.model, "_law").LAW)
    return _checked_law(code.model, code.most_logs)


@lru_cache(maxsize=MODELS_CACHED)
def _checked_law(model: type[Model], most_logs: int) -> Law:
    law: Law = run(module_source([law_definitions(model, most_logs)]))["LAW"]
    density = symbolic(model).density
    if model not in MODEL_NAMES and (density.right or density.left):
        digital = evaluator_code(Claim(agreement.DIGITAL, model))
        agreement.check_density(_evaluator(digital, law, [None]), model)
    if law.has_recurrence:
        agreement.check_law(_evaluator_with_formulas(Claim(agreement.LAW_TEST_PAYOFF, model), law), model)
    return law


@lru_cache(maxsize=64)
def _formula(part: PartFormula, law: Law) -> Any:
    return run(module_source(formula_with_series(part)), cumulant=law.cumulant)["FORMULA"]


@under_lock
def _formula_at(claim: Claim, market: ExactMarket, form: Presentation = Presentation.PRINTED) -> PartFormula:
    """The formula of the price that holds at one market, such as a resonance."""
    case = SpecialCase(market=tuple(market.items()))
    return one_asset_formula(Claim(claim.payoff, claim.model, case=case), form)


@dataclass(frozen=True)
class _FormulaOnDemand:
    """The `PrintedFormula` of the part with this index."""

    claim: AnyClaim
    law: Law
    index: int

    @property
    def no_series(self) -> str:
        return self._printed.no_series

    def summation_at(self, inputs: Sequence[Fraction], as_printed: bool) -> Summation:
        printed = self._printed.summation_at(inputs, as_printed)

        def printed_or_derived_anew(digits: int) -> Approximation:
            try:
                return printed(digits)
            except OutsideConditions:
                # The parts of a sum are always summed as printed, so this claim is on one asset.
                claim = cast(Claim, self.claim)
                given = dict(zip(input_keywords(claim), inputs, strict=True))
                part = _formula_at(claim, read_market(claim.payoff, claim.model, given))
                if part.no_series:
                    raise
            return written_formula(claim, part).summation_at(inputs, as_printed=True)(digits)

        return printed if as_printed else printed_or_derived_anew

    @cached_property
    @under_lock
    def _printed(self) -> PrintedFormula:
        try:
            part = parts_of(self.claim)[self.index]
        except InputError as refusal:
            raise MethodUnavailable(f"there is no formula: {refusal}") from None
        # On two prices a check would have to derive the formulas of all the parts.
        if isinstance(self.claim, Claim):
            _check_with_law(self.claim, self.law)
        return cast(PrintedFormula, _formula(part, self.law))
