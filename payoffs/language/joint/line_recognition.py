"""Recognise a payoff of two prices as a power of one of them, times a payoff of a product U of their powers.

That is so if the payoff is homogeneous when both prices change and U does not. Each part of the expression
has powers, like a physical dimension, and those of parts that are added or compared may differ only by a
multiple of the powers of U.
"""

from collections.abc import Iterable

import sympy
from sympy.logic.boolalg import Boolean

from mellin.runtime.errors import InputError
from payoffs.language.cases.coefficient_algebra import factored, node_count
from payoffs.language.joint.joint_payoff import PayoffLine, Powers, Prices, price_monomial, shifted_powers
from payoffs.language.payoff import S
from payoffs.language.payoff_printer import excerpt
from payoffs.language.payoff_reader import decomposed
from payoffs.language.payoff_text import rebuilt_expression

_ZERO, _ONE = sympy.S.Zero, sympy.S.One
_NONE = _ZERO, _ZERO


class _Dimensions:
    """Finds the powers of an expression, and notes the `gaps` between those that have to agree."""

    def __init__(self, expression: sympy.Expr, prices: Prices) -> None:
        self._prices, self.gaps = prices, list[Powers]()
        self.powers = self._of(expression)

    def _of(self, part: sympy.Basic) -> Powers:
        if part in self._prices or not part.has(*self._prices):
            return sympy.S(int(part == self._prices[0])), sympy.S(int(part == self._prices[1]))
        if part.is_Mul:
            first, second = zip(*map(self._of, part.args), strict=True)
            return sympy.Add(*first), sympy.Add(*second)
        if part.is_Pow and not part.exp.has(*self._prices):
            return shifted_powers(_NONE, self._of(part.base), part.exp)
        if part.is_Add and (combined := sympy.logcombine(part)).count(sympy.log) < part.count(sympy.log):
            return self._of(combined)
        if part.is_Piecewise:
            for _, condition in part.args:
                self._of(condition)
            return self._common(value for value, _ in part.args)
        if part.is_Add or isinstance(part, sympy.Max | sympy.Min | sympy.Abs):
            return self._common(part.args)
        if part.is_Relational or isinstance(part, sympy.sign):
            self._common(part.args)
        elif isinstance(part, Boolean):
            for condition in part.args:
                self._of(condition)
        else:
            self._common([_ONE, *part.args])
        return _NONE

    def _common(self, parts: Iterable[sympy.Basic]) -> Powers:
        """Zero has any powers."""
        found = [self._of(part) for part in parts if part != 0]
        simplest = min(found, key=lambda p: (node_count(sympy.Tuple(*p)), p != _NONE, str(p)), default=_NONE)
        self.gaps += [shifted_powers(powers, simplest, -1) for powers in found if powers != simplest]
        return simplest


def is_line(expression: sympy.Expr, prices: Prices) -> bool:
    """Whether the expression is of that form."""
    gaps = _Dimensions(expression, prices).gaps
    return all(sympy.expand(gap[0] * gaps[0][1] - gap[1] * gaps[0][0]) == 0 for gap in gaps)


def is_monomial(expression: sympy.Expr, prices: Prices) -> bool:
    """Whether the expression lies on any line through its powers."""
    return not _Dimensions(expression, prices).gaps


def line_of(expression: sympy.Expr, prices: Prices) -> PayoffLine:
    """An expression of which `is_line` holds, as a `PayoffLine`."""
    found = _Dimensions(expression, prices)
    direction = _normalised(next(iter(found.gaps), found.powers))
    # One price is the numeraire, and is set to 1. The other then follows from U.
    choices = [(_tilt(found.powers, direction, place), place) for place in (0, 1) if direction[place] != 0]
    tilt, place = min(choices, key=lambda choice: _remoteness(choice[0]))
    values = {prices[place].name: S ** (1 / direction[place]), prices[1 - place].name: _ONE}
    in_one_price = rebuilt_expression(expression, values).replace(
        _is_power_of_power, lambda p: S ** (p.base.exp * p.exp)
    )
    try:
        return PayoffLine(expression, tilt, direction, decomposed(rebuilt_expression(in_one_price)))
    except InputError as refusal:
        meaning = excerpt(price_monomial(prices, direction))
        raise InputError(f"in {excerpt(expression)}, with S for {meaning}: {refusal}") from None


def _is_power_of_power(part: sympy.Basic) -> bool:
    return bool(part.is_Pow and part.base.is_Pow and part.base.base == S)


def _normalised(gap: Powers) -> Powers:
    """A multiple that asks little of the moments: one price, a ratio, or a geometric mean."""
    first, second = gap
    if first == 0 or second == 0:
        return (_ONE, _ZERO) if second == 0 else (_ZERO, _ONE)
    ratio = factored(second / first)
    if not ratio.is_number:
        return shifted_powers(_NONE, gap, -1) if first.could_extract_minus_sign() else gap
    return (_ONE, ratio) if ratio < 0 else (1 / (1 + ratio), ratio / (1 + ratio))


def _tilt(powers: Powers, direction: Powers, without: int) -> Powers:
    """The point of the line at which one of the prices has the power 0."""
    first, second = (
        factored(p - powers[without] / direction[without] * d) for p, d in zip(powers, direction, strict=True)
    )
    return first, second


def _remoteness(tilt: Powers) -> sympy.Expr:
    """Every model has the moments from 0 to 1 of each price."""
    power = tilt[0] + tilt[1]
    return max(-power, power - 1, _ZERO) if power.is_number else _ONE
