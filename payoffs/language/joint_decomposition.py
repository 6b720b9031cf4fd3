"""Recognises a line: a power of one price, times a payoff of one monomial U in the two prices.

A payoff has that form if it is homogeneous under every scaling of the two prices that leaves U unchanged.
This is tested as in dimensional analysis. Each part of the expression has powers of the two prices, and those
of parts that are added or compared may differ only by a multiple of the powers of U.

Writes a payoff of two prices as monomials that are paid on regions of the plane.

It uses the decomposition of one price twice. The payoff is decomposed in the first price, with the second as
a parameter. Then the coefficient and the condition of each step are decomposed in the second price.

Sorts the terms of a payoff of two prices into lines, and a remainder that becomes regions.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import lru_cache
from typing import Any

import sympy
from sympy.logic.boolalg import Boolean

from mellin.runtime.errors import InputError
from payoffs.language.cases.coefficient_algebra import expanded, factored, node_count, shortest_form
from payoffs.language.decomposition import decomposed, parameters_of
from payoffs.language.payoff import (
    ASSETS,
    A,
    Boundary,
    JointPayoff,
    Payoff,
    PayoffLine,
    Powers,
    PowerTerm,
    Prices,
    Region,
    S,
    price_monomial,
    shifted_powers,
)
from payoffs.language.payoff_limits import OutsideClass, too_large_error
from payoffs.language.payoff_printer import excerpt
from payoffs.language.payoff_text import indicator, rebuilt_expression

_ZERO, _ONE = sympy.S.Zero, sympy.S.One
"""SymPy's 0 and 1."""

_NO_POWERS = _ZERO, _ZERO
"""The powers of a part that does not scale with the prices."""


class _Homogeneity:
    """The `powers` of an expression, and the `differences` between those of its parts that must agree."""

    def __init__(self, expression: sympy.Expr, prices: Prices) -> None:
        self._prices, self.differences = prices, list[Powers]()
        self.powers = self._powers_of(expression)

    def _powers_of(self, part: sympy.Basic) -> Powers:
        """The powers of a part. A condition has none, and nor has a function such as log or exp."""
        if part in self._prices or not part.has(*self._prices):
            return sympy.S(int(part == self._prices[0])), sympy.S(int(part == self._prices[1]))
        if part.is_Mul:
            first, second = zip(*map(self._powers_of, part.args), strict=True)
            return sympy.Add(*first), sympy.Add(*second)
        if part.is_Pow and not part.exp.has(*self._prices):
            return shifted_powers(_NO_POWERS, self._powers_of(part.base), part.exp)
        if part.is_Add and (combined := sympy.logcombine(part)).count(sympy.log) < part.count(sympy.log):
            return self._powers_of(combined)
        if part.is_Piecewise:
            for _, condition in part.args:
                self._powers_of(condition)
            return self._common_powers(value for value, _ in part.args)
        if part.is_Add or isinstance(part, sympy.Max | sympy.Min | sympy.Abs):
            return self._common_powers(part.args)
        if part.is_Relational or isinstance(part, sympy.sign):
            self._common_powers(part.args)
        elif isinstance(part, Boolean):
            for condition in part.args:
                self._powers_of(condition)
        else:
            self._common_powers([_ONE, *part.args])
        return _NO_POWERS

    def _common_powers(self, parts: Iterable[sympy.Basic]) -> Powers:
        """The simplest of the powers of parts that must agree. A zero agrees with any."""
        found = [self._powers_of(part) for part in parts if part != 0]
        simplest = min(
            found, key=lambda p: (node_count(sympy.Tuple(*p)), p != _NO_POWERS, str(p)), default=_NO_POWERS
        )
        self.differences += [shifted_powers(powers, simplest, -1) for powers in found if powers != simplest]
        return simplest


def is_line(expression: sympy.Expr, prices: Prices) -> bool:
    """Whether the expression is a line, which it is if all its differences are parallel."""
    differences = _Homogeneity(expression, prices).differences
    return all(sympy.expand(p * differences[0][1] - q * differences[0][0]) == 0 for p, q in differences)


def is_monomial(expression: sympy.Expr, prices: Prices) -> bool:
    """Whether the expression scales like one monomial, so that it fits any line through its powers."""
    return not _Homogeneity(expression, prices).differences


def line_of(expression: sympy.Expr, prices: Prices) -> PayoffLine:
    """An expression of which `is_line` holds, as a `PayoffLine`."""
    found = _Homogeneity(expression, prices)
    direction = _direction_along(next(iter(found.differences), found.powers))
    # One price is the numeraire, and is set to 1. The other, at `index`, follows from U, which becomes S.
    choices = [(_tilt(found.powers, direction, index), index) for index in (0, 1) if direction[index] != 0]
    tilt, index = min(choices, key=lambda choice: _distance_from_unit_interval(choice[0]))
    values = {prices[index].name: S ** (1 / direction[index]), prices[1 - index].name: _ONE}
    in_one_price = rebuilt_expression(expression, values)
    in_one_price = in_one_price.replace(_is_power_of_power, lambda p: S ** (p.base.exp * p.exp))
    try:
        return PayoffLine(expression, tilt, direction, decomposed(rebuilt_expression(in_one_price)))
    except InputError as refusal:
        meaning = excerpt(price_monomial(prices, direction))
        raise InputError(f"in {excerpt(expression)}, with S for {meaning}: {refusal}") from None


def _is_power_of_power(part: sympy.Basic) -> bool:
    return bool(part.is_Pow and part.base.is_Pow and part.base.base == S)


def _direction_along(difference: Powers) -> Powers:
    """The multiple of some powers that serves as U: one price, a ratio, or a weighted geometric mean.

    These keep the powers small, so that few moments of the prices are needed.
    """
    first, second = difference
    if first == 0 or second == 0:
        return (_ONE, _ZERO) if second == 0 else (_ZERO, _ONE)
    ratio = factored(second / first)
    if not ratio.is_number:
        return shifted_powers(_NO_POWERS, difference, -1) if first.could_extract_minus_sign() else difference
    return (_ONE, ratio) if ratio < 0 else (1 / (1 + ratio), ratio / (1 + ratio))


def _tilt(powers: Powers, direction: Powers, index: int) -> Powers:
    """The point of the line at which the price at `index` has the power 0."""
    first, second = (
        factored(p - powers[index] / direction[index] * d) for p, d in zip(powers, direction, strict=True)
    )
    return first, second


def _distance_from_unit_interval(tilt: Powers) -> sympy.Expr:
    """How far the power of a tilt is from [0, 1], where every model has finite moments.

    A symbolic power counts as 1 away.
    """
    power = tilt[0] + tilt[1]
    return max(-power, power - 1, _ZERO) if power.is_number else _ONE


_MAX_REGIONS = 64
"""The most regions of one payoff, each of which adds to the time of a price.

The figure is an arbitrary one, far beyond the three of a spread option.
"""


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


@lru_cache(maxsize=256)
def decomposed_joint(expression: sympy.Expr, prices: Prices, coincide: bool) -> JointPayoff:
    """An expression in two prices as lines and regions. They `coincide` for an average of one fixing.

    The cache is like that of `decomposed`.
    """
    parameters = _checked_parameters(expression, prices)
    groups, remainder = _grouped_by_line(
        rebuilt_expression(expression, {S.name: S, A.name: S}) if coincide else expression, prices
    )
    if remainder != 0 and prices != ASSETS:
        raise InputError(
            f"{excerpt(remainder)} is outside the class of payoffs on an average: each term must be a power"
            " of A or of S, times a payoff of A, of S or of one product of their powers, such as S/A"
        )
    regions, requirements = regions_of(remainder, prices) if remainder != 0 else ((), [])
    if not groups and remainder == 0:
        # The terms have cancelled. A payoff needs a part, so it gets the line that pays 0.
        groups = [remainder]
    lines = [line_of(group, prices) for group in groups]
    requirements += [requirement for line in lines for requirement in line.payoff.requirements]
    # Every part takes all the parameters, so that all are called alike.
    lines = [replace(line, payoff=replace(line.payoff, parameters=parameters)) for line in lines]
    return JointPayoff(
        name=None,
        expression=expression,
        prices=prices,
        parameters=parameters,
        requirements=tuple(dict.fromkeys(requirements)),
        lines=tuple(lines),
        regions=regions,
        remainder=remainder,
    )


def _checked_parameters(expression: sympy.Expr, prices: Prices) -> tuple[sympy.Symbol, ...]:
    if S in expression.free_symbols and S not in prices:
        raise InputError("a model of two assets has no price S: write S1 or S2")
    parameters = parameters_of(expression, prices)
    if parameters and not expression.has(*prices):
        raise InputError(f"the payoff does not depend on the prices: write them {prices[0]} and {prices[1]}")
    return parameters


def _grouped_by_line(expression: sympy.Expr, prices: Prices) -> tuple[list[sympy.Expr], sympy.Expr]:
    """The terms in groups that are each one line, and the sum of the terms that fit no line.

    A monomial fits many lines, so monomials are placed last. One that fits no group joins the remainder if
    there is one, and otherwise becomes a line of its own.
    """
    if is_line(expression, prices):
        return [expression], sympy.S.Zero
    groups: list[sympy.Expr] = []
    remainder = sympy.S.Zero
    for term in sorted(_terms(expression, prices), key=lambda term: is_monomial(term, prices)):
        index = next((i for i, group in enumerate(groups) if is_line(group + term, prices)), None)
        if index is not None:
            groups[index] += term
        elif is_line(term, prices) and not (remainder != 0 and is_monomial(term, prices)):
            groups.append(term)
        else:
            remainder += term
    return groups, remainder


def _terms(expression: sympy.Expr, prices: Prices) -> list[sympy.Expr]:
    """The terms of a sum. A product is multiplied out if that makes each of its terms a line."""
    terms = []
    for term in sympy.ordered(sympy.Add.make_args(expression)):
        parts = [term] if is_line(term, prices) else list(sympy.ordered(sympy.Add.make_args(expanded(term))))
        terms += parts if all(is_line(part, prices) for part in parts) else [term]
    return terms
