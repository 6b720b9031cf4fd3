"""The parts of a payoff as series of residues.

For k < 0 each term of a jump is an integral over the right tail of the density. For k > 0 it is its moment
less an integral over the left tail.
"""

from collections.abc import Iterator
from dataclasses import replace

import sympy

from mellin.runtime.errors import InputError
from payoffs.derivation.formula.part_formula import BlockTerm, Branch
from payoffs.derivation.legs.blocks import Block, block_of
from payoffs.derivation.legs.factorization import EXPONENT, Exponential, Span, Weight
from payoffs.derivation.legs.leg_context import Ledger, size_of
from payoffs.derivation.legs.printed_case import Jump
from payoffs.language.cases.coefficient_algebra import factored
from payoffs.language.cases.power_sums import PowerSum
from payoffs.language.payoff import LogPower
from payoffs.models.base import Model, integral_on, tilt_on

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
