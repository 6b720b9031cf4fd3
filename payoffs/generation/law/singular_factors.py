"""The factors whose zeros are the singularities of a cumulant, for the runtime's searches for those.

Each function takes a cumulant that `analytic_cumulant` has rewritten.
"""

from collections.abc import Collection
from typing import NamedTuple

import sympy

from payoffs.generation.law.analytic_cumulant import (
    AnalyticCumulant,
    Sample,
    has_cut,
    oscillating_terms,
    parts_in_z,
)
from payoffs.generation.law.chain_rule import derivative
from payoffs.generation.price_printer import as_complex, log_besselk, log_cos, log_gamma, real_if_real
from payoffs.models.symbolic import z

_GENERIC_POINT, _GENERIC_SHIFT = sympy.Rational(37, 97), sympy.Rational(1, 997)
"""An identity is tested at this z, with each parameter moved off its sample by this much. Both are arbitrary,
and only have to avoid the simple values at which a term vanishes."""

_IDENTITY_DIGITS = 30
"""Two expressions are taken to be the same if they agree there to two thirds of these digits."""


class AxisValues(NamedTuple):
    """The imaginary parts of these are what `checked_strip` follows along the real axis."""

    arguments: list[sympy.Expr]
    phases: list[sympy.Expr]
    slopes: list[sympy.Expr]

    @property
    def in_order(self) -> list[sympy.Expr]:
        return [*self.arguments, *self.phases, *self.slopes]


def singular_factors(cumulant: sympy.Expr, harmless: Collection[sympy.Expr] = ()) -> list[sympy.Expr]:
    """Each is positive at z = 1/2. The `harmless` ones are left out."""
    found = set()
    for part in parts_in_z(cumulant):
        if part.args[0] in harmless and part.is_Pow:
            continue
        if has_cut(part):
            found.add(part.args[0])
        elif isinstance(part, log_gamma | log_besselk):
            found.add(part.args[-1])
        elif isinstance(part, sympy.tan | log_cos) or (part.is_Pow and part.exp < 0):
            factor = part.base if part.is_Pow else sympy.cos(sympy.Add(*part.args))
            found.add(factor / factor.xreplace({z: sympy.S.Half}))
    return list(sympy.ordered(found))


def logarithms_of(factors: Collection[sympy.Expr]) -> list[sympy.Expr]:
    return [sympy.log(factor, evaluate=False) for factor in factors]


def can_count_zeros(cumulant: AnalyticCumulant) -> bool:
    """Whether its singularities may be anywhere, and samples of its factors along a path would find them.

    They would miss those of a factor that oscillates, and the poles of a Gamma function beyond the first.
    A vertical cut lies across every inclined path, wherever the zeros are.
    """
    if cumulant.singularity_distance is not sympy.oo or cumulant.expression.has(log_gamma, log_besselk):
        return False
    factors = singular_factors(cumulant.expression)
    return not (cumulant.has_vertical_cut or any(map(oscillating_terms, factors)))


def axis_values(cumulant: AnalyticCumulant) -> AxisValues:
    factors = singular_factors(cumulant.expression, cumulant.harmless)
    calls = sympy.ordered(parts_in_z(sympy.Tuple(*factors)))
    turning = [call for call in calls if isinstance(call, sympy.exp | sympy.cos | sympy.sin | sympy.tan)]
    phases = [2 * call.args[0] * (1 if isinstance(call, sympy.exp) else sympy.I) for call in turning]
    plain = (factor for factor in factors if not _harmless_roots(factor, cumulant.harmless))
    return AxisValues(logarithms_of(factors), phases, [sympy.I * derivative(x, z) / x for x in plain])


def harmless_radicands(cumulant: sympy.Expr, sample: Sample) -> list[sympy.Expr]:
    """Those in whose square roots the cumulant is even, as Heston's is in d. It is regular at their zeros.

    The test is made on the derivative, since a change of sign may add a multiple of 2πi to a logarithm.
    """
    roots = [part for part in parts_in_z(cumulant) if _is_square_root(part)]
    if not roots or cumulant.has(log_gamma, log_besselk, log_cos):
        return []
    slope = derivative(cumulant, z)
    point = {x: sympy.Float(value + _GENERIC_SHIFT, _IDENTITY_DIGITS) for x, value in sample.items()}
    point[z] = sympy.Float(_GENERIC_POINT, _IDENTITY_DIGITS)
    # A term may be switched off at the sample's maturity, so each distinction of cases stands for any number.
    for n, cases in enumerate(sympy.ordered(slope.atoms(sympy.Piecewise)), start=1):
        point[cases] = point[z] + n * _GENERIC_SHIFT

    def is_even_in(radicand: sympy.Expr) -> bool:
        powers = (part for part in parts_in_z(slope) if _is_square_root(part) and part.base == radicand)
        ratio = slope.xreplace(point | {p: -p.xreplace(point) for p in powers}) / slope.xreplace(point)
        return bool(ratio.is_Float and abs(ratio - 1) < 10 ** (-2 * _IDENTITY_DIGITS // 3))

    even = list(filter(is_even_in, sympy.ordered({root.base for root in roots})))
    # Of two that are nested, only the inner is passed.
    return [radicand for radicand in even if not _harmless_roots(radicand, even)]


def _is_square_root(part: sympy.Expr) -> bool:
    """Whether it is an odd power of a square root."""
    return bool(part.is_Pow and part.exp.is_Rational and (2 * part.exp).is_odd)


def past_harmless_zeros(expression: sympy.Expr, harmless: Collection[sympy.Expr]) -> sympy.Expr:
    """The same function, in a form that holds for a real z at which those roots are imaginary."""
    changes = {root: as_complex(root.base) ** root.exp for root in _harmless_roots(expression, harmless)}
    return real_if_real(z, expression.xreplace(changes)) if changes else expression


def _harmless_roots(expression: sympy.Expr, harmless: Collection[sympy.Expr]) -> list[sympy.Expr]:
    return [part for part in parts_in_z(expression) if _is_square_root(part) and part.base in harmless]
