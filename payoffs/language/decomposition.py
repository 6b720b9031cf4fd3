"""The parts of a function that are no sums of monomials: real powers of a logarithm, and curves."""

from collections.abc import Iterator
from typing import TypeVar

import sympy

from mellin.runtime.errors import InputError
from mellin.syntax import bounded_arithmetic
from payoffs.language.cases.case_arithmetic import Case, Layers
from payoffs.language.cases.coefficient_algebra import expanded, factored, shortest_form
from payoffs.language.cases.elementary_functions import log_of_constant
from payoffs.language.cases.levels import Levels, levels_in
from payoffs.language.cases.parameter_signs import Facts, boolean
from payoffs.language.cases.power_sums import Bend, Radical
from payoffs.language.cases.sign_conditions import NEGATIVE, POSITIVE, ZERO
from payoffs.language.jumps import cases_with, everywhere_alike, monomials, on_one_side
from payoffs.language.payoff import Curve, CurveProfile, LogPower, S
from payoffs.language.payoff_limits import MAX_SYMBOLIC_POWER, MAX_WHOLE_POWER, Outside
from payoffs.language.payoff_printer import excerpt

Wing = TypeVar("Wing", Radical, Bend)


def log_powers(function: Layers, levels: Levels) -> tuple[LogPower, ...]:
    return tuple(part for wing in _wings(function, Radical) for part in _log_powers(*wing, levels))


def is_curved(function: Layers) -> bool:
    return any(_wings(function, Bend))


def curves(function: Layers, levels: Levels) -> tuple[Curve, ...]:
    found: list[Curve] = []
    for bend, cases in _wings(function, Bend):
        try:
            found += _curves(bend, cases, levels)
        except Outside as fault:
            raise InputError(f"{excerpt(_shown(bend))} is outside the class of payoffs: {fault}") from None
    return tuple(found)


def profile_at(profile: CurveProfile, x: sympy.Expr, exponent: sympy.Expr) -> sympy.Expr:
    """A profile as an expression in x."""
    if profile is CurveProfile.BINOMIAL:
        return (1 + x) ** exponent
    if profile is CurveProfile.CUT_OFF:
        return sympy.Max(1 - x, 0, evaluate=False) ** exponent
    return (sympy.exp(-x) if profile is CurveProfile.EXPONENTIAL else sympy.log(1 + x) / x) ** exponent


def _wings(function: Layers, kind: type[Wing]) -> Iterator[tuple[Wing, list[Case]]]:
    """Each factor of this kind, with what multiplies it."""
    shapes = (shape for layer in function for _, value in layer for shape, _ in value.terms)
    for wing in dict.fromkeys(shape.radical for shape in shapes if isinstance(shape.radical, kind)):
        yield wing, cases_with(wing, function)


def _log_powers(radical: Radical, cases: list[Case], levels: Levels) -> list[LogPower]:
    level, side, crossing = _level(radical.root), radical.side, levels.log_crossing(radical.root)
    factors = on_one_side(cases, crossing.positive if side > 0 else crossing.negative, levels)
    if factors is None:
        part = sympy.log((S / level) ** side) ** radical.exponent
        raise InputError(
            f"{excerpt(part)} is outside the class of payoffs: a real power of a logarithm must be cut off"
            " at its zero and nowhere else, as in max(log(S/K), 0)^(3/2)"
        )
    return [
        LogPower(
            m.coefficient * side**m.logs, m.power, level, side, radical.exponent + m.logs, boolean(where)
        )
        for where, value in factors
        for m in monomials(value, radical.root)
    ]


def _curves(bend: Bend, cases: list[Case], levels: Levels) -> list[Curve]:
    factors = (
        _cut_off(bend, cases, levels)
        if bend.profile is CurveProfile.CUT_OFF
        else everywhere_alike(cases, levels)
    )
    if factors is None:
        raise Outside(
            "a curve cannot be cut off, except a power of a difference at its zero, as in max(S - K, 0)^p"
        )
    if any(shape.logs for _, value in factors for shape, _ in value.terms):
        raise Outside("a curve can be multiplied by a power of S, but not by a logarithm")
    _require_exponent(bend, levels.facts)
    root, exponent = bend.root, bend.exponent
    if bend.profile is CurveProfile.EXPONENTIAL:
        root, exponent = root - log_of_constant(exponent, levels.facts) / bend.slope, sympy.S.One
    return [
        Curve(m.coefficient, m.power, _level(root), bend.slope, bend.profile, exponent, boolean(where))
        for where, value in factors
        for m in monomials(value, sympy.S.Zero)
    ]


def _cut_off(bend: Bend, cases: list[Case], levels: Levels) -> list[Case] | None:
    """What multiplies a power of 1 - x where x < 1. The payoff has named that level already."""
    facts = levels.facts
    for level in levels_in(*(where for where, _ in cases)):
        power, root = level.subject.power, level.subject.root
        if factored(expanded(log_of_constant(root, facts) - power * bend.root)) == 0:
            above = levels.crossing(power, root) * facts.sign(power)
            return on_one_side(
                cases, above.negative if facts.possible(bend.slope) == POSITIVE else above.positive, levels
            )
    return None


def _require_exponent(bend: Bend, facts: Facts) -> None:
    exponent = bend.exponent
    if bend.profile is CurveProfile.LOGARITHM and exponent != 1:
        raise Outside("the logarithm of a sum has no powers in the class")
    if bend.profile is not CurveProfile.BINOMIAL:
        facts.require(exponent, POSITIVE, "it divides by a curve that vanishes")
    elif facts.possible(exponent) & ~(NEGATIVE | ZERO):
        limit = MAX_WHOLE_POWER if exponent.is_number else MAX_SYMBOLIC_POWER
        facts.require(limit - exponent, POSITIVE, f"its exponent has to be below {limit}")


def _level(root: sympy.Expr) -> sympy.Expr:
    return shortest_form(bounded_arithmetic.exponential(root))


def _shown(bend: Bend) -> sympy.Expr:
    level, slope = _level(bend.root), bend.slope
    if bend.profile is CurveProfile.CUT_OFF:
        difference = (
            S**-slope - level**-slope if slope.could_extract_minus_sign() else level**slope - S**slope
        )
        return difference**bend.exponent
    x = (S / level) ** slope
    return (
        sympy.log(1 + x)
        if bend.profile is CurveProfile.LOGARITHM
        else profile_at(bend.profile, x, bend.exponent)
    )
