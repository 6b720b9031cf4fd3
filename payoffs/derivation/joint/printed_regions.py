"""The regions in the case that a formula shows: each coefficient has the sign that it is written with."""

from dataclasses import dataclass
from typing import Any

import sympy
from sympy.logic.boolalg import Boolean

from payoffs.language.joint.joint_payoff import Boundary, JointPayoff, Powers, shifted_powers
from payoffs.language.payoff_text import indicator


@dataclass(frozen=True)
class Ratio:
    """A positive coefficient times a product of powers. Its logarithm is a variable y of a region."""

    coefficient: sympy.Expr
    powers: Powers


@dataclass(frozen=True)
class RegionTerm:
    """coefficient·powers is paid where each sign·log(ratio) is positive, or else on one side of a spread.

    That side is where sign·(first ratio - second ratio - 1) is positive.
    """

    coefficient: sympy.Expr
    powers: Powers
    sides: tuple[tuple[tuple[Ratio, ...], int], ...]

    @property
    def is_spread(self) -> bool:
        return any(len(ratios) > 1 for ratios, _ in self.sides)


def principal_terms(payoff: JointPayoff) -> tuple[list[RegionTerm], list[Boolean]]:
    """The terms, and what is assumed of the parameters."""
    placing = [c for boundary in payoff.boundaries for c, _ in boundary.monomials] + [
        r.when for r in payoff.regions
    ]
    positive = {
        s: sympy.Symbol(s.name, positive=True) for s in payoff.parameters if sympy.Tuple(*placing).has(s)
    }
    terms, assumed = [], [*(s > 0 for s in positive), *(c.xreplace(positive) for c in payoff.requirements)]
    for region in payoff.regions:
        coefficient = (region.coefficient * indicator(region.when)).xreplace(positive)
        sides = []
        for boundary, sign in region.sides if coefficient != 0 else ():
            ratios, orientation = _ratios(boundary, positive, assumed)
            sides += [(ratios, sign * orientation)] * bool(ratios)
            coefficient *= int(bool(ratios) or sign == orientation)
        powers = region.powers[0].xreplace(positive), region.powers[1].xreplace(positive)
        terms += [RegionTerm(coefficient, powers, tuple(sides))] * (coefficient != 0)
    return terms, list(dict.fromkeys(condition for condition in assumed if condition != sympy.true))


def _ratios(boundary: Boundary, positive: Any, assumed: list[Boolean]) -> tuple[tuple[Ratio, ...], int]:
    """The ratios to the simplest term, of which the odd one out in sign comes first; and that sign."""
    by_sign: dict[int, list[Ratio]] = {1: [], -1: []}
    for coefficient, powers in sympy.Tuple(*boundary.monomials).xreplace(positive):
        sign = -1 if coefficient.could_extract_minus_sign() else 1
        assumed.append(sign * coefficient > 0)
        by_sign[sign].append(Ratio(sign * coefficient, tuple(powers)))
    if not by_sign[-1]:
        return (), 1
    sign = 1 if len(by_sign[1]) == 1 else -1
    unit, *rest = sorted(by_sign[-sign], key=lambda ratio: ratio.powers != (0, 0))
    return tuple(
        Ratio(r.coefficient / unit.coefficient, shifted_powers(r.powers, unit.powers, -1))
        for r in by_sign[sign] + rest
    ), sign
