"""Writes a payoff of two prices as monomials that are paid on regions of the plane.

It uses the decomposition of one price twice. The payoff is decomposed in the first price, with the second as
a parameter. Then the coefficient and the condition of each step are decomposed in the second price.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Any

import sympy
from sympy.logic.boolalg import Boolean

from mellin.runtime.errors import InputError
from payoffs.language.cases.coefficient_algebra import expanded, factored, shortest_form
from payoffs.language.decomposition import decomposed
from payoffs.language.joint.joint_payoff import Boundary, Prices, Region
from payoffs.language.payoff import Payoff, PowerTerm, S
from payoffs.language.payoff_limits import OutsideClass, too_large_error
from payoffs.language.payoff_printer import excerpt
from payoffs.language.payoff_text import indicator, rebuilt_expression

_MAX_REGIONS = 64
"""The most regions of one payoff, each of which adds to the time of a price.

The figure is an arbitrary one, far beyond the three of a spread option.
"""

_ZERO, _ONE = sympy.S.Zero, sympy.S.One
"""SymPy's 0 and 1."""


def regions_of(expression: sympy.Expr, prices: Prices) -> tuple[tuple[Region, ...], list[Boolean]]:
    """The regions that add up to the expression, and what they require of the parameters."""
    first, second = prices
    splitter = _Splitter(second)
    try:
        in_first_price = rebuilt_expression(expression, {first.name: S, second.name: second})
        regions = _like_terms_gathered(splitter.regions(in_first_price))
    except InputError as refusal:
        reason = str(refusal) if isinstance(refusal, OutsideClass) else "its conditions have no closed form"
        raise InputError(
            f"{excerpt(expression)} is outside the class of payoffs on two assets: {reason}"
        ) from None
    if len(regions) > _MAX_REGIONS:
        raise too_large_error()
    return tuple(_with_fewest_terms(regions)), splitter.requirements


class _Splitter:
    """Finds the regions of one expression in `S`, which stands for the first price, and in `second`."""

    def __init__(self, second: sympy.Symbol) -> None:
        self._second, self.requirements = second, list[Boolean]()

    def regions(self, expression: sympy.Expr) -> Iterator[Region]:
        """One region for each term of each step, before like terms are gathered."""
        for term, level, when in self._terms_by_level(decomposed(expression)):
            sides = () if level is None else ((self._boundary(level), 1),)
            factor = rebuilt_expression(term.coefficient * indicator(when), {self._second.name: S})
            for inner, inner_level, inner_when in self._terms_by_level(decomposed(factor)):
                inner_sides = () if inner_level is None else ((_second_price_boundary(inner_level), 1),)
                if sides and inner_sides and len(sides[0][0].monomials) > 2:
                    raise OutsideClass("a spread with a strike cannot be joined to a second condition")
                yield Region(inner.coefficient, (term.power, inner.power), (*sides, *inner_sides), inner_when)

    def _terms_by_level(self, payoff: Payoff) -> Iterator[tuple[PowerTerm, sympy.Expr | None, Boolean]]:
        """Each term, with the level above which it is paid (None in the base) and its condition."""
        self.requirements += payoff.requirements
        found = [(term, None, sympy.true) for term in payoff.base]
        found += [(term, step.level, step.when) for step in payoff.steps for term in step.jump]
        is_plain = not any(m.logs or m.power.has(self._second) for m, _, _ in found)
        restricts_second = sympy.Tuple(*self.requirements).has(self._second)
        if payoff.log_powers or payoff.curves or not is_plain or restricts_second:
            raise OutsideClass(
                "a term that does not reduce to one asset can pay only sums of powers of the two prices"
            )
        return iter(found)

    def _boundary(self, level: sympy.Expr) -> Boundary:
        """The boundary on which the first price equals a level that depends on the second."""
        coefficients: dict[sympy.Expr, sympy.Expr] = defaultdict(lambda: _ZERO)
        for part in sympy.Add.make_args(expanded(level)):
            coefficient, power = self._monomial(part)
            coefficients[power] += coefficient
        if len(coefficients) > 2:
            raise OutsideClass("a condition can compare at most three terms")
        others = ((-shortest_form(c), (_ZERO, power)) for power, c in coefficients.items())
        return Boundary(((_ONE, (_ONE, _ZERO)), *others))

    def _monomial(self, part: sympy.Expr) -> tuple[sympy.Expr, sympy.Expr]:
        """A part of a level as a coefficient, and the power of the second price that it multiplies."""
        if not part.has(self._second) or part == self._second:
            return part.subs(self._second, 1), sympy.S(int(part == self._second))
        if part.is_Pow and not part.exp.has(self._second):
            coefficient, power = self._monomial(part.base)
            return coefficient**part.exp, sympy.expand(power * part.exp)
        coefficients, powers = zip(*map(self._monomial, part.args), strict=True)
        if part.is_Mul:
            return sympy.Mul(*coefficients), sympy.Add(*powers)
        distinct_powers = {power for c, power in zip(coefficients, powers, strict=True) if c != 0}
        if len(distinct_powers) > 1 or not isinstance(part, sympy.Add | sympy.Max | sympy.Min | sympy.Abs):
            raise OutsideClass(
                "a condition can compare only two products of powers, or one price with a sum of two"
            )
        return part.func(*coefficients), distinct_powers.pop()


def _second_price_boundary(level: sympy.Expr) -> Boundary:
    """The boundary on which the second price equals a constant level."""
    return Boundary(((_ONE, (_ZERO, _ONE)), (-level, (_ZERO, _ZERO))))


def _like_terms_gathered(regions: Iterable[Region]) -> list[Region]:
    """The regions with like terms added up, and without those that cancel."""
    totals: dict[tuple[Any, ...], sympy.Expr] = defaultdict(lambda: _ZERO)
    for region in regions:
        totals[region.powers, region.sides, region.when] += region.coefficient
    return [Region(shortest_form(total), *key) for key, total in totals.items() if factored(total) != 0]


def _with_fewest_terms(regions: list[Region]) -> list[Region]:
    """The same sum, with each boundary taken from the side that needs fewer terms.

    A put is then paid below its boundary. Otherwise it would be a call less a forward, whose prices cancel.
    """
    boundaries = list(dict.fromkeys(boundary for region in regions for boundary, _ in region.sides))
    while True:
        options = [_from_the_other_side(regions, boundary) for boundary in boundaries]
        best = min([regions, *options], key=lambda found: (len(found), sum(not r.sides for r in found)))
        if best is regions:
            return regions
        regions = best


def _from_the_other_side(regions: Sequence[Region], boundary: Boundary) -> list[Region]:
    """The same sum, with the indicator of each side of a boundary written as 1 less the other's."""
    rewritten = []
    for region in regions:
        rest = tuple(side for side in region.sides if side[0] != boundary)
        rewritten.append(replace(region, sides=rest))
        if rest != region.sides:
            sides = tuple((b, -sign if b == boundary else sign) for b, sign in region.sides)
            rewritten.append(replace(region, coefficient=-region.coefficient, sides=sides))
    return _like_terms_gathered(rewritten)
