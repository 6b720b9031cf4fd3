"""Recognises a line: a power of one price, times a payoff of one monomial U in the two prices.

A payoff has that form if it is homogeneous under every scaling of the two prices that leaves U unchanged.
This is tested as in dimensional analysis. Each part of the expression has powers of the two prices, and those
of parts that are added or compared may differ only by a multiple of the powers of U.
"""

from collections.abc import Iterable

import sympy
from sympy.logic.boolalg import Boolean

from mellin.runtime.errors import InputError
from payoffs.language.cases.coefficient_algebra import factored, node_count
from payoffs.language.decomposition import decomposed
from payoffs.language.joint.joint_payoff import PayoffLine, Powers, Prices, price_monomial, shifted_powers
from payoffs.language.payoff import S
from payoffs.language.payoff_printer import excerpt
from payoffs.language.payoff_text import rebuilt_expression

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
