"""The regions of a payoff in the case that is printed: each coefficient has the sign it is written with.

A boundary is where a sum of two or three monomials changes its sign. Divided by one of them it reads
ratio = 1, which is a straight line in the logarithms of the prices, or ratio₁ = 1 + ratio₂, a spread.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import sympy
from sympy.logic.boolalg import Boolean

from payoffs.derivation.legs.printed_case import distinct_conditions
from payoffs.language.joint.joint_payoff import Boundary, JointPayoff, Powers, shifted_powers
from payoffs.language.payoff_text import indicator


@dataclass(frozen=True)
class MonomialRatio:
    """A positive coefficient times a product of powers. Its logarithm is a variable y of a region."""

    coefficient: sympy.Expr
    powers: Powers


class BoundarySide(NamedTuple):
    """Where sign·(ratios[0] - 1) is positive, or for a spread sign·(ratios[0] - ratios[1] - 1)."""

    ratios: tuple[MonomialRatio, ...]
    sign: int


@dataclass(frozen=True)
class RegionTerm:
    """A coefficient times a product of powers, paid on all of `sides`: at most two, or one of a spread."""

    coefficient: sympy.Expr
    powers: Powers
    sides: tuple[BoundarySide, ...]

    @property
    def is_spread(self) -> bool:
        return any(len(side.ratios) > 1 for side in self.sides)


def printed_terms(payoff: JointPayoff) -> tuple[list[RegionTerm], tuple[Boolean, ...]]:
    """The terms that are paid in the printed case, and what that case assumes of the parameters."""
    coefficients = (coefficient for boundary in payoff.boundaries for coefficient, _ in boundary.monomials)
    deciding = sympy.Tuple(*coefficients, *(region.when for region in payoff.regions))
    positive = {s: sympy.Symbol(s.name, positive=True) for s in payoff.parameters if deciding.has(s)}
    terms, assumed = [], [*(s > 0 for s in positive), *(c.xreplace(positive) for c in payoff.requirements)]
    for region in payoff.regions:
        coefficient = (region.coefficient * indicator(region.when)).xreplace(positive)
        if coefficient == 0:
            continue
        sides = []
        for boundary, sign in region.sides:
            (ratios, orientation), signs = _positive_side(boundary, positive)
            assumed += signs
            sides.append(BoundarySide(ratios, sign * orientation))
        # A sum of positive monomials is no boundary: all prices are on its positive side.
        if all(side.ratios or side.sign > 0 for side in sides):
            powers = region.powers[0].xreplace(positive), region.powers[1].xreplace(positive)
            terms.append(RegionTerm(coefficient, powers, tuple(side for side in sides if side.ratios)))
    return terms, distinct_conditions(assumed)


def _positive_side(
    boundary: Boundary, positive: Mapping[sympy.Symbol, sympy.Symbol]
) -> tuple[BoundarySide, list[Boolean]]:
    """The side on which the sum of a boundary is positive, and the signs assumed of its coefficients."""
    by_sign: dict[int, list[MonomialRatio]] = {1: [], -1: []}
    assumed = []
    for coefficient, powers in sympy.Tuple(*boundary.monomials).xreplace(positive):
        sign = -1 if coefficient.could_extract_minus_sign() else 1
        assumed.append(sign * coefficient > 0)
        by_sign[sign].append(MonomialRatio(sign * coefficient, tuple(powers)))
    if not by_sign[-1]:
        return BoundarySide((), 1), assumed
    # One monomial is alone in its sign, and comes first. The divisor is one of the others, a constant if any.
    lone_sign = 1 if len(by_sign[1]) == 1 else -1
    divisor, *others = sorted(by_sign[-lone_sign], key=lambda monomial: monomial.powers != (0, 0))
    ratios = tuple(
        MonomialRatio(
            monomial.coefficient / divisor.coefficient, shifted_powers(monomial.powers, divisor.powers, -1)
        )
        for monomial in by_sign[lone_sign] + others
    )
    return BoundarySide(ratios, lone_sign), assumed
