"""Decomposes a payoff of two prices into lines, and a remainder that becomes regions.

A line is a numeraire times a payoff of one monomial U in the two prices. The numeraire can always be chosen
as a power of one price, since the payoff can absorb a power of U. A term has that form if it is homogeneous
under every scaling of the prices that leaves U unchanged. This is tested as in dimensional analysis: the
powers of expressions that are added or compared may differ only by a multiple of those of U.

The remainder is decomposed twice as a payoff of one price, which is always called S. Take
max(S1 - S2 - K, 0). With S for S1, and S2 as a parameter, it has one step: the jump S1 - S2 - K at the level
S2 + K, which gives the boundary. Then the coefficient of each power of S1, here 1 and -S2 - K, is decomposed
with S for S2. That leaves the three monomials S1, -S2 and -K, each paid where S1 - S2 - K > 0.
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
    FIRST_PRICE,
    NO_PRICE,
    SECOND_PRICE,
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
from payoffs.language.payoff_limits import Unsupported, too_large_error
from payoffs.language.payoff_printer import excerpt
from payoffs.language.payoff_text import indicator, rebuilt_expression

_ZERO, _ONE = sympy.S.Zero, sympy.S.One

_MAX_REGIONS = 64
"""An arbitrary limit, far beyond the three regions of a spread option. Each adds to the time of a price."""


@lru_cache(maxsize=256)
def decomposed_joint(expression: sympy.Expr, prices: Prices, coincide: bool) -> JointPayoff:
    """An expression in two prices as lines and regions. They `coincide` for an average of one fixing."""
    parameters = _checked_parameters(expression, prices)
    groups, remainder = _grouped_by_line(
        rebuilt_expression(expression, {S.name: S, A.name: S}) if coincide else expression, prices
    )
    if remainder != 0 and prices != ASSETS:
        raise InputError(
            f"{excerpt(remainder)} is outside the class of payoffs on an average: each term must be a power"
            " of A or of S, times a payoff of A, of S or of one product of their powers, such as S/A"
        )
    regions, requirements = _regions_of(remainder, prices) if remainder != 0 else ((), [])
    if not groups and remainder == 0:
        # The terms have cancelled. A payoff needs a part, so it gets the line that pays 0.
        groups = [remainder]
    lines = [_line_of(group, prices) for group in groups]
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
    if _is_line(expression, prices):
        return [expression], sympy.S.Zero
    groups: list[sympy.Expr] = []
    remainder = sympy.S.Zero
    for term in sorted(_terms(expression, prices), key=lambda term: _is_monomial(term, prices)):
        index = next((i for i, group in enumerate(groups) if _is_line(group + term, prices)), None)
        if index is not None:
            groups[index] += term
        elif _is_line(term, prices) and not (remainder != 0 and _is_monomial(term, prices)):
            groups.append(term)
        else:
            remainder += term
    return groups, remainder


def _terms(expression: sympy.Expr, prices: Prices) -> list[sympy.Expr]:
    """The terms of a sum. A product is multiplied out if that makes each of its terms a line."""
    terms = []
    for term in sympy.ordered(sympy.Add.make_args(expression)):
        multiplied_out = [term] if _is_line(term, prices) else sympy.Add.make_args(expanded(term))
        pieces = list(sympy.ordered(multiplied_out))
        terms += pieces if all(_is_line(piece, prices) for piece in pieces) else [term]
    return terms


class _Homogeneity:
    """The `powers` of an expression, and the `differences` between those that must agree within it."""

    def __init__(self, expression: sympy.Expr, prices: Prices) -> None:
        self._prices, self.differences = prices, list[Powers]()
        self.powers = self._powers_of(expression)

    def _powers_of(self, node: sympy.Basic) -> Powers:
        """The powers of a node. A condition has none, and nor has a function such as log or exp."""
        if node in self._prices:
            return FIRST_PRICE if node == self._prices[0] else SECOND_PRICE
        if not node.has(*self._prices):
            return NO_PRICE
        if node.is_Mul:
            first, second = zip(*map(self._powers_of, node.args), strict=True)
            return sympy.Add(*first), sympy.Add(*second)
        if node.is_Pow and not node.exp.has(*self._prices):
            return shifted_powers(NO_PRICE, self._powers_of(node.base), node.exp)
        if node.is_Add and (combined := sympy.logcombine(node)).count(sympy.log) < node.count(sympy.log):
            return self._powers_of(combined)
        if node.is_Piecewise:
            for _, condition in node.args:
                self._powers_of(condition)
            return self._common_powers(value for value, _ in node.args)
        if node.is_Add or isinstance(node, sympy.Max | sympy.Min | sympy.Abs):
            return self._common_powers(node.args)
        if node.is_Relational or isinstance(node, sympy.sign):
            self._common_powers(node.args)
        elif isinstance(node, Boolean):
            for condition in node.args:
                self._powers_of(condition)
        else:
            self._common_powers([_ONE, *node.args])
        return NO_PRICE

    def _common_powers(self, operands: Iterable[sympy.Basic]) -> Powers:
        """The simplest of the powers of operands that must agree. A zero agrees with any."""
        found = [self._powers_of(operand) for operand in operands if operand != 0]
        simplest = min(
            found, key=lambda p: (node_count(sympy.Tuple(*p)), p != NO_PRICE, str(p)), default=NO_PRICE
        )
        self.differences += [shifted_powers(powers, simplest, -1) for powers in found if powers != simplest]
        return simplest


def _is_line(expression: sympy.Expr, prices: Prices) -> bool:
    """Whether the expression is a line, which it is if all its differences are parallel."""
    differences = _Homogeneity(expression, prices).differences
    return all(sympy.expand(p * differences[0][1] - q * differences[0][0]) == 0 for p, q in differences)


def _is_monomial(expression: sympy.Expr, prices: Prices) -> bool:
    """Whether the expression scales like one monomial, so that it fits any line through its powers."""
    return not _Homogeneity(expression, prices).differences


def _line_of(expression: sympy.Expr, prices: Prices) -> PayoffLine:
    """An expression of which `_is_line` holds, as a `PayoffLine`."""
    found = _Homogeneity(expression, prices)
    direction = _underlying_powers(next(iter(found.differences), found.powers))
    # One price is the numeraire, and is set to 1. The other, at `index`, follows from U, which becomes S.
    in_underlying = [index for index in (0, 1) if direction[index] != 0]
    choices = [(_numeraire_powers(found.powers, direction, index), index) for index in in_underlying]
    tilt, index = min(choices, key=lambda choice: _distance_from_unit_interval(choice[0]))
    values = {prices[index].name: S ** (1 / direction[index]), prices[1 - index].name: _ONE}
    in_one_price = rebuilt_expression(expression, values)
    in_one_price = in_one_price.replace(_is_power_of_power, lambda p: S ** (p.base.exp * p.exp))
    try:
        return PayoffLine(expression, tilt, direction, decomposed(rebuilt_expression(in_one_price)))
    except InputError as refusal:
        meaning = excerpt(price_monomial(prices, direction))
        raise InputError(f"in {excerpt(expression)}, with S for {meaning}: {refusal}") from None


def _is_power_of_power(node: sympy.Basic) -> bool:
    return bool(node.is_Pow and node.base.is_Pow and node.base.base == S)


def _underlying_powers(difference: Powers) -> Powers:
    """The multiple of some powers that serves as U: one price, a ratio, or a weighted geometric mean.

    These keep the powers small, so that few moments of the prices are needed.
    """
    first, second = difference
    if first == 0 or second == 0:
        return FIRST_PRICE if second == 0 else SECOND_PRICE
    ratio = factored(second / first)
    if not ratio.is_number:
        return shifted_powers(NO_PRICE, difference, -1) if first.could_extract_minus_sign() else difference
    # A quotient of the prices becomes S1·S2^ratio, and a product gets powers that add up to 1.
    return (_ONE, ratio) if ratio < 0 else (1 / (1 + ratio), ratio / (1 + ratio))


def _numeraire_powers(powers: Powers, direction: Powers, index: int) -> Powers:
    """The point of the line at which the price at `index` has the power 0."""
    first, second = (
        factored(p - powers[index] / direction[index] * d) for p, d in zip(powers, direction, strict=True)
    )
    return first, second


def _distance_from_unit_interval(tilt: Powers) -> sympy.Expr:
    """How far the power of a numeraire is from [0, 1], where every model has finite moments.

    A symbolic power counts as 1 away.
    """
    power = tilt[0] + tilt[1]
    return max(-power, power - 1, _ZERO) if power.is_number else _ONE


def _regions_of(expression: sympy.Expr, prices: Prices) -> tuple[tuple[Region, ...], list[Boolean]]:
    """The regions that add up to the expression, and what they require of the parameters."""
    first, second = prices
    splitter = _Splitter(second)
    try:
        in_first_price = rebuilt_expression(expression, {first.name: S, second.name: second})
        regions = _like_terms_gathered(splitter.regions(in_first_price))
    except InputError as refusal:
        reason = str(refusal) if isinstance(refusal, Unsupported) else "its conditions have no closed form"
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
            boundaries = [] if level is None else [self._boundary(level)]
            is_spread = any(len(boundary.monomials) > 2 for boundary in boundaries)
            # From here on, S stands for the second price.
            factor = rebuilt_expression(term.coefficient * indicator(when), {self._second.name: S})
            for inner, inner_level, inner_when in self._terms_by_level(decomposed(factor)):
                sides = [(boundary, 1) for boundary in boundaries]
                if inner_level is not None:
                    if is_spread:
                        raise Unsupported("a spread with a strike cannot be joined to a second condition")
                    sides.append((Boundary(((_ONE, SECOND_PRICE), (-inner_level, NO_PRICE))), 1))
                yield Region(inner.coefficient, (term.power, inner.power), tuple(sides), inner_when)

    def _terms_by_level(self, payoff: Payoff) -> Iterator[tuple[PowerTerm, sympy.Expr | None, Boolean]]:
        """Each term, with the level above which it is paid (None in the base) and its condition."""
        self.requirements += payoff.requirements
        found = [(term, None, sympy.true) for term in payoff.base]
        found += [(term, step.level, step.when) for step in payoff.steps for term in step.jump]
        is_plain = not any(m.logs or m.power.has(self._second) for m, _, _ in found)
        restricts_second = sympy.Tuple(*self.requirements).has(self._second)
        if payoff.log_powers or payoff.curves or not is_plain or restricts_second:
            raise Unsupported(
                "a term that does not reduce to one asset can pay only sums of powers of the two prices"
            )
        return iter(found)

    def _boundary(self, level: sympy.Expr) -> Boundary:
        """The boundary on which the first price equals a level that depends on the second."""
        coefficients: dict[sympy.Expr, sympy.Expr] = defaultdict(lambda: _ZERO)
        for node in sympy.Add.make_args(expanded(level)):
            coefficient, power = self._monomial(node)
            coefficients[power] += coefficient
        if len(coefficients) > 2:
            raise Unsupported("a condition can compare at most three terms")
        others = ((-shortest_form(c), (_ZERO, power)) for power, c in coefficients.items())
        return Boundary(((_ONE, FIRST_PRICE), *others))

    def _monomial(self, node: sympy.Expr) -> tuple[sympy.Expr, sympy.Expr]:
        """A term of a level as a coefficient, and the power of the second price that it multiplies."""
        if node == self._second:
            return _ONE, _ONE
        if not node.has(self._second):
            return node, _ZERO
        if node.is_Pow and not node.exp.has(self._second):
            coefficient, power = self._monomial(node.base)
            return coefficient**node.exp, sympy.expand(power * node.exp)
        coefficients, powers = zip(*map(self._monomial, node.args), strict=True)
        if node.is_Mul:
            return sympy.Mul(*coefficients), sympy.Add(*powers)
        distinct_powers = {power for c, power in zip(coefficients, powers, strict=True) if c != 0}
        if len(distinct_powers) > 1 or not isinstance(node, sympy.Add | sympy.Max | sympy.Min | sympy.Abs):
            raise Unsupported(
                "a condition can compare only two products of powers, or one price with a sum of two"
            )
        return node.func(*coefficients), distinct_powers.pop()


def _like_terms_gathered(regions: Iterable[Region]) -> list[Region]:
    totals: dict[tuple[Any, ...], sympy.Expr] = defaultdict(lambda: _ZERO)
    for region in regions:
        totals[region.powers, region.sides, region.when] += region.coefficient
    return [Region(shortest_form(total), *key) for key, total in totals.items() if factored(total) != 0]


def _with_fewest_terms(regions: list[Region]) -> list[Region]:
    """The same sum, with each boundary taken from the side that needs fewer terms.

    A put is then paid below its boundary. Otherwise it would be a call less a forward, whose prices cancel.
    This choice is for the formula. `mellin.runtime.joint` chooses the sides again for each market.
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
