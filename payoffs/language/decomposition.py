"""Decomposes an expression into a `Payoff`: a base, steps, real powers of logarithms, and curves.

The terms c·S^p·log(S)^m of its cases become the base and the steps, in `jumps`. The terms with a further
factor become the other two kinds of part here.
"""

from collections.abc import Collection, Iterator
from functools import lru_cache
from typing import TypeVar

import sympy

from mellin.runtime.errors import InputError
from mellin.syntax import bounded_arithmetic as bounded
from payoffs import catalogue
from payoffs.language.cases.case_arithmetic import Case, CaseFunction, levels_of
from payoffs.language.cases.coefficient_algebra import expanded, factored, shortest_form
from payoffs.language.cases.elementary_functions import log_of_constant
from payoffs.language.cases.levels import Levels
from payoffs.language.cases.parameter_signs import ParameterFacts, as_boolean
from payoffs.language.cases.power_sums import CurveFactor, LogFactor
from payoffs.language.cases.sign_conditions import NEGATIVE, NONZERO, POSITIVE, ZERO
from payoffs.language.cases.translation import Translation
from payoffs.language.jumps import (
    base_terms,
    cases_with_factor,
    if_one_sided,
    if_without_jumps,
    power_terms,
    steps,
)
from payoffs.language.payoff import Curve, CurveProfile, LogPower, Payoff, S
from payoffs.language.payoff_limits import (
    MAX_PARAMETERS,
    MAX_SYMBOLIC_POWER,
    MAX_WHOLE_POWER,
    OutsideClass,
    outside_class_error,
)

_Factor = TypeVar("_Factor", LogFactor, CurveFactor)
"""Either kind of further factor of a term."""


@lru_cache(maxsize=256)
def decomposed(expression: sympy.Expr, name: str | None = None) -> Payoff:
    """An expression in `S` as a `Payoff`. `name` is that of a built-in payoff.

    The cache saves reading a payoff again for every price. Its size is arbitrary, and far more than the
    payoffs that one program is likely to use.
    """
    parameters = parameters_of(expression, [S])
    facts = _built_in_facts(parameters) if name else ParameterFacts()
    translation = Translation(levels := Levels(facts))
    function = translation.function(expression)
    if any(_factors_of_kind(function, CurveFactor)):
        # A curve requires signs of its parameters. The comparisons that were translated before it did not
        # know those signs, so the expression is translated once more.
        translation = Translation(levels := Levels(facts))
        function = translation.function(expression)
    cases, origin = cases_with_factor(None, function), log_of_constant(translation.reference, facts)
    # These add to the requirements, so they are found first.
    log_powers = tuple(_log_powers(function, levels))
    curves = tuple(_curves(function, levels))
    return Payoff(
        name=name,
        expression=expression,
        parameters=parameters,
        requirements=tuple(facts.requirements.values()),
        reference=translation.reference,
        base=base_terms(cases, levels, origin),
        steps=steps(cases, levels, origin),
        log_powers=log_powers,
        curves=curves,
    )


def parameters_of(expression: sympy.Expr, prices: Collection[sympy.Symbol]) -> tuple[sympy.Symbol, ...]:
    """The symbols of a payoff other than its prices, in the order of their names."""
    parameters = tuple(sorted(expression.free_symbols - set(prices), key=lambda parameter: parameter.name))
    if len(parameters) > MAX_PARAMETERS:
        raise InputError(f"the payoff has {len(parameters)} parameters, past the limit of {MAX_PARAMETERS}")
    return parameters


def _built_in_facts(parameters: tuple[sympy.Symbol, ...]) -> ParameterFacts:
    """What a built-in payoff requires: no strike or trigger is negative, and the power is not zero."""
    facts = ParameterFacts()
    for parameter in parameters:
        keyword = catalogue.ARGUMENTS.get(parameter.name, parameter.name)
        if keyword in catalogue.NONNEGATIVE:
            facts.require(parameter, POSITIVE | ZERO, "a level is negative")
        if keyword == "power":
            facts.require(parameter, NONZERO, "a power is zero")
    return facts


def profile_at(profile: CurveProfile, x: sympy.Expr, exponent: sympy.Expr) -> sympy.Expr:
    """A profile as an expression in x."""
    if profile is CurveProfile.BINOMIAL:
        return (1 + x) ** exponent
    if profile is CurveProfile.CUT_OFF:
        return sympy.Max(1 - x, 0, evaluate=False) ** exponent
    return (sympy.exp(-x) if profile is CurveProfile.EXPONENTIAL else sympy.log(1 + x) / x) ** exponent


def _factors_of_kind(function: CaseFunction, kind: type[_Factor]) -> Iterator[tuple[_Factor, list[Case]]]:
    """Each distinct factor of this kind, with the cases of what multiplies it."""
    shapes = (shape for partition in function for _, value in partition for shape, _ in value.terms)
    for factor in dict.fromkeys(shape.factor for shape in shapes if isinstance(shape.factor, kind)):
        yield factor, cases_with_factor(factor, function)


def _log_powers(function: CaseFunction, levels: Levels) -> Iterator[LogPower]:
    """The parts with a real power of a logarithm, each of which must be paid on just one side of its zero."""
    for factor, cases in _factors_of_kind(function, LogFactor):
        level, side = _level_from_log(factor.log_level), factor.side
        above = levels.sign_of_log_minus(factor.log_level)
        multipliers = if_one_sided(cases, above.positive if side > 0 else above.negative, levels)
        if multipliers is None:
            raise outside_class_error(
                sympy.log((S / level) ** side) ** factor.exponent,
                "a real power of a logarithm must be cut off at its zero and nowhere else,"
                " as in max(log(S/K), 0)^(3/2)",
            )
        for where, value in multipliers:
            for term in power_terms(value, factor.log_level):
                # The whole power of the same logarithm in the term joins the real one.
                coefficient, exponent = term.coefficient * side**term.logs, factor.exponent + term.logs
                yield LogPower(coefficient, term.power, level, side, exponent, as_boolean(where))


def _curves(function: CaseFunction, levels: Levels) -> Iterator[Curve]:
    for curve, cases in _factors_of_kind(function, CurveFactor):
        try:
            yield from _parts_with_curve(curve, cases, levels)
        except OutsideClass as fault:
            raise outside_class_error(_as_expression(curve), fault) from None


def _parts_with_curve(curve: CurveFactor, cases: list[Case], levels: Levels) -> Iterator[Curve]:
    """The parts with one curve, which must be paid at every price at which it is real."""
    is_cut_off = curve.profile is CurveProfile.CUT_OFF
    multipliers = (
        _cut_off_multipliers(curve, cases, levels) if is_cut_off else if_without_jumps(cases, levels)
    )
    if multipliers is None:
        raise OutsideClass(
            "a curve cannot be cut off, except a power of a difference at its zero, as in max(S - K, 0)^p"
        )
    if any(shape.logs for _, value in multipliers for shape, _ in value.terms):
        raise OutsideClass("a curve can be multiplied by a power of S, but not by a logarithm")
    _require_exponent(curve, levels.facts)
    log_level, exponent = curve.log_level, curve.exponent
    if curve.profile is CurveProfile.EXPONENTIAL:
        # exp(-x)^g is exp(-g·x), so the exponent only moves the level.
        log_level, exponent = log_level - log_of_constant(exponent, levels.facts) / curve.slope, sympy.S.One
    for where, value in multipliers:
        for term in power_terms(value, sympy.S.Zero):
            level, when = _level_from_log(log_level), as_boolean(where)
            yield Curve(term.coefficient, term.power, level, curve.slope, curve.profile, exponent, when)


def _cut_off_multipliers(curve: CurveFactor, cases: list[Case], levels: Levels) -> list[Case] | None:
    """What multiplies a power of 1 - x where x < 1, or None if it is not cut off just there.

    The level at which x = 1 must be one that the conditions of the cases have already.
    """
    facts = levels.facts
    for level in levels_of(cases):
        power, root = level.subject.power, level.subject.root
        if factored(expanded(log_of_constant(root, facts) - power * curve.log_level)) == 0:
            above = levels.sign_of_power_minus(power, root) * facts.sign(power)
            x_rises = facts.possible_signs(curve.slope) == POSITIVE
            return if_one_sided(cases, above.negative if x_rises else above.positive, levels)
    return None


def _require_exponent(curve: CurveFactor, facts: ParameterFacts) -> None:
    """Require a curve's exponent to be in the range that the evaluators can price."""
    exponent = curve.exponent
    if curve.profile is CurveProfile.LOGARITHM and exponent != 1:
        raise OutsideClass("the logarithm of a sum has no powers in the class")
    if curve.profile is not CurveProfile.BINOMIAL:
        facts.require(exponent, POSITIVE, "it divides by a curve that vanishes")
    elif facts.possible_signs(exponent) & ~(NEGATIVE | ZERO):
        limit = MAX_WHOLE_POWER if exponent.is_number else MAX_SYMBOLIC_POWER
        facts.require(limit - exponent, POSITIVE, f"its exponent has to be below {limit}")


def _level_from_log(log_level: sympy.Expr) -> sympy.Expr:
    return shortest_form(bounded.exponential(log_level))


def _as_expression(curve: CurveFactor) -> sympy.Expr:
    """A curve as it was probably typed, for a message."""
    level, slope = _level_from_log(curve.log_level), curve.slope
    if curve.profile is CurveProfile.CUT_OFF:
        is_falling = slope.could_extract_minus_sign()
        return (S**-slope - level**-slope if is_falling else level**slope - S**slope) ** curve.exponent
    x = (S / level) ** slope
    if curve.profile is CurveProfile.LOGARITHM:
        return sympy.log(1 + x)
    return profile_at(curve.profile, x, curve.exponent)
