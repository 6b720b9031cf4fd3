"""The value of a formula as it is shown, by summing its series."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial, reduce
from typing import Any

import sympy

from mellin.engine.numerics.convergence import converges
from mellin.engine.numerics.evaluation import sum_series
from mellin.engine.numerics.reader import height
from mellin.engine.records import Family
from mellin.engine.series import ResidueSeries
from mellin.engine.values import Values
from mellin.runtime.errors import AccuracyError, InputError
from mellin.runtime.precision import MAX_DIGITS, checked_digits, mp, working
from mellin.runtime.result import Result
from mellin.runtime.sums.summation import Approximation
from payoffs.derivation.assembly import assemble
from payoffs.derivation.blocks import Block, at_zero
from payoffs.derivation.factorization import DISTANCE, RATE
from payoffs.derivation.formula import Formula
from payoffs.derivation.layout import Layout, Use
from payoffs.derivation.point import Given, Point, approximate, number, read_market
from payoffs.language.expressions import adopt
from payoffs.language.reading import read_payoff
from payoffs.language.writing import written

_GUARD = 5
_TINY = sympy.Rational(1, 10**100)
_CUT_OFF_DIGITS = 20

Summer = Callable[[Block, Values], Result]


def summed(formula: Formula, given: Given, digits: int) -> Result:
    """The price to this many digits, given the market and the parameters of the model and the payoff.

    Legs that still cancel entirely at the limit of the digits give 0 within the error.
    """
    market = read_market(formula.payoff, formula.model, given)
    layout, work = _layout_at(formula, market), checked_digits(digits) + _GUARD
    while True:
        summer = partial(_in_full, digits=min(work, MAX_DIGITS))
        estimate = _total(layout, market, work, summer)
        if estimate.has(digits - 1 if work >= MAX_DIGITS else digits):
            return estimate.result(digits, "series", real=True)
        if work >= MAX_DIGITS and abs(estimate.value) <= estimate.error:
            return estimate.result(digits, "series", real=True)
        if work >= MAX_DIGITS:
            raise AccuracyError(f"cannot reach {digits} digits: the series cancel, and {estimate}")
        work = 2 * work + 10


def cut_off(formula: Formula, given: Given, upto: int) -> float:
    """The price with every index, numbered as it is shown, stopped at `upto`. The spot may be "atm"."""
    market = read_market(formula.payoff, formula.model, given)
    return float(
        _total(_layout_at(formula, market), market, _CUT_OFF_DIGITS, partial(_in_part, upto=upto)).value
    )


def _layout_at(formula: Formula, market: Given) -> Layout:
    """The formula's own layout, or outside its principal case that of the payoff with these numbers in it."""
    payoff, layout = formula.payoff, formula._layout
    digits = 30 + 2 * height(_numbers(market))
    point = Point(layout, market, digits)
    for words, condition in layout.notation.model.domain.items():
        if not point(condition):
            raise InputError(f"{formula.model.__name__} needs {words}")
    for requirement in payoff.requirements:
        if not approximate(requirement, lambda symbol: market[symbol.name], digits):
            raise InputError(f"the payoff needs {written(requirement)}")
    if all(point(condition) for condition in (*layout.assumed, *dict(layout.moments).values())):
        return layout
    numbers = {parameter.name: market[parameter.name] for parameter in payoff.parameters}
    layout = assemble(read_payoff(adopt(payoff.expression, numbers)), formula.model)
    point = Point(layout, market, digits)
    for moment, finite in layout.moments:
        if not point(finite):
            raise InputError(f"the series need the moment E[{moment}], which is infinite at these parameters")
    return layout


def _total(layout: Layout, market: Given, digits: int, summer: Summer) -> Approximation:
    # A moneyness may lose as many digits to cancellation as the inputs have.
    precision = digits + 20 + 2 * height(_numbers(market))
    point = Point(layout, market, precision)
    legs = [leg for leg in layout.legs if point(leg.when)]
    branches = [next(branch for branch in leg.branches if point(branch.when)) for leg in legs]
    forms = [layout.closed, *(branch.closed for branch in branches)]
    closed = [point(term) for form in forms for term in sympy.Add.make_args(form)]
    series = [
        (point(use.coefficient), summer(*_placed(use, layout, point))) for b in branches for use in b.uses
    ]
    with working(precision):
        terms = [*map(number, closed), *(number(c) * mp.convert(result.value) for c, result in series)]
        truncation = mp.fsum(abs(number(c)) * mp.convert(result.error) for c, result in series)
        return Approximation(
            mp.fsum(terms), truncation + mp.fsum(terms, absolute=True) * mp.mpf(10) ** -(digits + 5)
        )


def _placed(use: Use, layout: Layout, point: Point) -> tuple[Block, Values]:
    """The block at a point, derived anew if poles collide there, and the values of its parameters."""
    block, own = use.block, partial(layout.notation.own, given=use.arguments)
    values = {symbol: point(own(symbol)) for symbol in block.series.integral.parameters}
    return block if all(point(own(a)) for a in block.series.assumptions) else block.pinned(values), values


def _in_full(block: Block, values: Values, digits: int) -> Result:
    series = _reduced(block.series, values)
    # The region is a disc, and the engine is asked about it where no base of a power is 0 or negative.
    sizes = {symbol: abs(values[symbol]) or _TINY for symbol in (DISTANCE, RATE) if symbol in values}
    if not converges(block.series, values | sizes):
        raise AccuracyError("the series do not converge at this market: see the conditions of the formula")
    return sum_series(series, values, digits)


def _in_part(block: Block, values: Values, upto: int) -> Result:
    series = _reduced(block.series, values)
    families = tuple(_stopped(family, block, upto) for family in series.families)
    return sum_series(replace(series, families=families), values, _CUT_OFF_DIGITS, upto)


def _reduced(series: ResidueSeries, values: Values) -> ResidueSeries:
    return reduce(at_zero, (symbol for symbol in (DISTANCE, RATE) if values.get(symbol) == 0), series)


def _stopped(family: Family, block: Block, upto: int) -> Family:
    """An index that is shown from 1 has a term less."""
    pairs = zip(family.indices, block.starts(family), strict=True)
    return replace(
        family, indices=tuple(replace(i, count=sympy.Integer(upto)) if start else i for i, start in pairs)
    )


def _numbers(market: Given) -> Iterator[Any]:
    return (value for value in market.values() if isinstance(value, sympy.Expr))
