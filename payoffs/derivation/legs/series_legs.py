"""The parts of a payoff as series of residues.

For k < 0 each term of a jump is an integral over the right tail of the density. For k > 0 it is its moment
less an integral over the left tail.

The parts of a payoff under a normal law.

A factor exp(p·X) only moves the mean of that law. So each gain needs no fold for its exponential, and is the
one-fold series of a tail, which holds for every k. For a whole power of y its sum has a name.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import cache

import sympy

from mellin.closed_forms import reduced_closed_form
from mellin.runtime.errors import InputError
from mellin.syntax import bounded_arithmetic
from payoffs.derivation.formula.part_formula import BlockTerm, Branch
from payoffs.derivation.legs.blocks import Block, block_of
from payoffs.derivation.legs.factorization import DISTANCE, EXPONENT, Exponential, Span, Weight
from payoffs.derivation.legs.leg_context import Ledger, size_of
from payoffs.derivation.legs.printed_case import Jump
from payoffs.derivation.notation import Normal
from payoffs.language.cases.coefficient_algebra import factored
from payoffs.language.cases.power_sums import PowerSum
from payoffs.language.payoff import LogPower
from payoffs.models.base import Model, integral_on, tilt_on
from payoffs.models.symbolic import SymbolicModel, z

_ZERO = sympy.S.Zero


class NoSeriesFound(Exception):
    """The engine finds no series for a block. The message says why."""


def series_block(model: type[Model], side: int, kernel: Weight) -> Block:
    try:
        return block_of(model, side, kernel)
    except InputError as refusal:
        raise NoSeriesFound(str(refusal)) from refusal


class SeriesLegs:
    """For a model that states its density."""

    def __init__(self, ledger: Ledger) -> None:
        self._ledger, self._density = ledger, ledger.notation.model.density
        self._tilts = {side: ledger.notation.own(sympy.S(tilt_on(self._density, side))) for side in (1, -1)}
        self._continued = self._density.left is None

    def jump(self, jump: Jump, base: PowerSum) -> tuple[Branch, ...]:
        ledger = self._ledger
        k, gains = ledger.moneyness[jump.level], ledger.about_level(jump)
        for shape, _ in gains.terms:
            ledger.need(shape.power, shape.logs, whole_line=not self._continued)
        below = Branch(k < 0, ledger.expected(base), tuple(self._tails(gains, 1, k)))
        if self._continued:
            return (replace(below, when=sympy.true),)
        above = Branch(k > 0, ledger.expected(base + jump.size), tuple(self._tails(gains, -1, k)))
        return _with_the_money(below, above, k)

    def log_power(self, part: LogPower, base: PowerSum) -> tuple[Branch, ...]:
        """A fractional power is not real beyond its level, so it has no parity."""
        ledger, side, p, m = self._ledger, part.side, part.power, part.exponent
        if self._continued and side < 0:
            raise InputError(
                f"{ledger.model.__name__} states no Mellin-Barnes integral for the left of its density,"
                " so a fractional power of log(K/S) has no series under it"
            )
        ledger.need(p, 0, whole_line=not self._continued)
        k, c, closed = ledger.moneyness[part.level], ledger.discounted(size_of(part)), ledger.expected(base)

        def over(span: Span, towards: int, distance: sympy.Expr) -> tuple[BlockTerm, ...]:
            has_mass = integral_on(self._density, towards)
            return (self._merged(c, span, m, p, towards, k, distance),) if has_mass else ()

        outside, inside = (k < 0, k > 0)[::side]
        out = Branch(outside, closed, over(Span.TAIL, side, -side * k))
        if self._continued:
            return (replace(out, when=sympy.true),)
        uses = over(Span.ACROSS, side, side * k) + over(Span.NEAR, -side, side * k)
        return _with_the_money(out, Branch(inside, closed, uses), k)

    def _tails(self, gains: PowerSum, side: int, k: sympy.Symbol) -> Iterator[BlockTerm]:
        """The gains over the right tail (1), or minus the gains over the left tail (-1)."""
        for shape, c in gains.terms if integral_on(self._density, side) else ():
            coefficient, logs = (
                side ** (shape.logs + 1) * self._ledger.discounted(c),
                sympy.Integer(shape.logs),
            )
            continuous = _is_continuous(gains, shape.logs)
            if self._tilts[side] != 0:
                yield self._merged(coefficient, Span.TAIL, logs, shape.power, side, k, -side * k)
            elif shape.power != 0:
                growth = Exponential.FROM_LEVEL_LESS_ONE if continuous else Exponential.FROM_LEVEL
                found = series_block(self._ledger.model, side, Weight(Span.TAIL, logs, growth))
                yield BlockTerm(coefficient, found, -side * k, side * shape.power, logs)
            elif not continuous:
                yield self._merged(coefficient, Span.TAIL, logs, _ZERO, side, k, -side * k)

    def _merged(
        self,
        c: sympy.Expr,
        span: Span,
        m: sympy.Expr,
        p: sympy.Expr,
        side: int,
        k: sympy.Symbol,
        distance: sympy.Expr,
    ) -> BlockTerm:
        """c·exp(p·y)·|y|^m over a span on one side of the density, with exp(p·x) merged into the tilt."""
        rate = side * (self._tilts[side] + p)
        kernel = Weight(
            span, m if m.is_Rational else EXPONENT, Exponential.NONE if rate == 0 else Exponential.MERGED
        )
        return BlockTerm(
            c * sympy.exp(p * k), series_block(self._ledger.model, side, kernel), distance, rate, m
        )


def _is_continuous(gains: PowerSum, logs: int) -> bool:
    """Whether the exponentials that multiply y^logs cancel at y = 0, so that each can go without its 1."""
    return bool(factored(sympy.Add(*(c for shape, c in gains.terms if shape.logs == logs))) == 0)


def _with_the_money(tail: Branch, other: Branch, k: sympy.Symbol) -> tuple[Branch, ...]:
    """The two branches, and the limit of the first at k = 0. A series in falling powers of k has none."""
    if not all(use.block.has_limit for use in tail.uses):
        return tail, other
    zero = {k: _ZERO}
    uses = tuple(replace(u, coefficient=u.coefficient.xreplace(zero), distance=_ZERO) for u in tail.uses)
    return tail, other, Branch(sympy.Eq(k, 0), tail.closed.xreplace(zero), uses)


def is_normal(model: SymbolicModel) -> bool:
    """Whether the cumulant is a multiple of z², and the density one even integral."""
    density = model.density
    is_even = density.right == density.left and density.tilt == 0 and not density.left_tilt
    is_square = not (model.cumulant / z**2).has(z)
    return is_square and is_even and density.right != 0 and len(density.right.variables) == 1


class NormalLegs:
    """For a model of which `is_normal` holds."""

    def __init__(self, ledger: Ledger) -> None:
        self._ledger, self._notation = ledger, ledger.notation
        self._variance = self._notation.model.cumulant.diff(z, 2)
        self._width = sympy.sqrt(self._variance * self._notation.maturity)
        self._distances: dict[tuple[sympy.Expr, sympy.Expr], sympy.Symbol] = {}

    def jump(self, jump: Jump, base: PowerSum) -> tuple[Branch, ...]:
        """Over the left tail if nothing is paid above the level, as for a put, and else over the right."""
        side = -1 if not base + jump.size else 1
        terms = [self._ledger.expected(base)] * (side > 0)
        for shape, c in self._ledger.about_level(jump).terms:
            amount = self._price_of(c / bounded_arithmetic.power(jump.level, shape.power), shape.power)
            tail = self._tail(shape.logs, side * self._distance(jump.level, shape.power))
            terms.append(side ** (shape.logs + 1) * amount * tail)
        return (Branch(sympy.true, sympy.Add(*terms), ()),)

    def log_power(self, part: LogPower, base: PowerSum) -> tuple[Branch, ...]:
        m, amount = part.exponent, self._price_of(part.coefficient, part.power)
        found = self._block(m if m.is_Rational else EXPONENT)
        width = self._notation.own(self._width_in_shorthand(found))
        use = BlockTerm(
            amount, found, -part.side * width * self._distance(part.level, part.power), sympy.S.Zero, m
        )
        return (Branch(sympy.true, self._ledger.expected(base), (use,)),)

    def _price_of(self, coefficient: sympy.Expr, power: sympy.Expr) -> sympy.Expr:
        """The price of coefficient·S^power. The cumulant is short enough to be written out."""
        return self._notation.spelled_out(self._ledger.price_of(coefficient, power))

    def _block(self, exponent: sympy.Expr) -> Block:
        return series_block(self._ledger.model, 1, Weight(Span.TAIL, exponent, Exponential.NONE))

    def _tail(self, logs: int, d: sympy.Expr) -> sympy.Expr:
        """E[y^logs] over y > 0, where y has its mean at d deviations."""
        found = self._block(sympy.Integer(logs))
        closed = self._ledger.named[found] = _in_normals(found, self._width_in_shorthand(found))
        own = self._notation.own(closed, {DISTANCE: -self._width * d})
        meanings = {symbol: self._notation.definitions.get(symbol, symbol) for symbol in own.free_symbols}
        meanings = {s: meaning for s, meaning in meanings.items() if s not in self._distances.values()}
        return sympy.factor_terms(own.xreplace(meanings))

    def _width_in_shorthand(self, found: Block) -> sympy.Expr:
        """The deviation of X, in the symbols in which the density is stated."""
        for symbol in found.density.parameters:
            ratio = self._width / self._notation.spelled_out(self._notation.own(symbol))
            if ratio.is_number:
                return ratio * symbol
        return self._width

    def _distance(self, level: sympy.Expr, power: sympy.Expr) -> sympy.Symbol:
        """The mean of y under the measure that S^power tilts, in deviations. By custom d_1 is the asset's."""
        if (level, power) not in self._distances:
            n, ledger = self._notation, self._ledger
            others = sum(at == level and p not in (0, 1) for at, p in self._distances)
            number = 1 if power == 1 else 2 if power == 0 else 3 + others
            drift = n.rate - n.dividend + (power - sympy.S.Half) * self._variance
            meaning = (ledger.log_ratio(level) + drift * n.maturity) / self._width
            levels = {jump.level for jump in ledger.case.jumps} | {x.level for x in ledger.case.log_powers}
            ending = ledger.endings[level] if len(levels) > 1 else ""
            self._distances[level, power] = n.define(meaning, f"d_{number}{ending}", real=True)
            self._put_in_order()
        return self._distances[level, power]

    def _put_in_order(self) -> None:
        """Definitions are shown last first, and these are to be read level by level."""
        definitions, levels = self._notation.definitions, list(self._ledger.endings)
        places = {d: (levels.index(level), d.name) for (level, _), d in self._distances.items()}
        for symbol in sorted(places, key=places.__getitem__, reverse=True):
            definitions[symbol] = definitions.pop(symbol)


@cache
def _in_normals(found: Block, width: sympy.Expr) -> sympy.Expr:
    """The sum of a block, in the normal distribution function and its density at -κ/width."""
    closed, d = reduced_closed_form(found.series), -DISTANCE / width
    if closed is None:
        raise NoSeriesFound("the series of the model's density does not sum to that of a normal law")
    cdf, pdf = Normal(0, d), Normal(1, d)
    moves = {
        sympy.erf(-d / sympy.sqrt(2)): 1 - 2 * cdf,
        sympy.exp(-(d**2) / 2): sympy.sqrt(2 * sympy.pi) * pdf,
    }
    return sympy.collect(sympy.expand(closed.xreplace(moves)), [cdf, pdf])
