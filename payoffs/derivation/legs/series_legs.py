"""The legs of a formula as series of residues, under a model that states its density.

A step pays its jump for y = k + X > 0. For k < 0 each term of that is an integral over the right tail of the
density. For k > 0 it is, by put-call parity, the term's moment less an integral over the left tail. Each such
integral is a block.
"""

from collections.abc import Iterator
from dataclasses import replace

import sympy

from mellin.runtime.errors import InputError
from payoffs.derivation.legs.blocks import Block, BlockTerm, NoSeriesFound, block_of
from payoffs.derivation.legs.factorization import Exponential, Span, Weight
from payoffs.derivation.legs.leg_context import Branch, LegContext, log_power_coefficient
from payoffs.derivation.legs.printed_case import PrintedStep
from payoffs.derivation.notation import EXPONENT
from payoffs.language.cases.coefficient_algebra import factored
from payoffs.language.cases.power_sums import PowerSum
from payoffs.language.payoff import LogPower
from payoffs.models.base import integral_on, tilt_on


def block_for(context: LegContext, side: int, span: Span, m: sympy.Expr, exponential: Exponential) -> Block:
    """A block for the exponent m. All exponents that are not rational numbers share one."""
    weight = Weight(span, m if m.is_Rational else EXPONENT, exponential)
    return block_of(context.density, context.notation.underlying.symbolic_model.sample, side, weight)


class SeriesLegs:
    """Prices each component of a payoff, together with a `base` that is paid at every price, by blocks.

    A side of the density is 1 for X > 0 and -1 for X < 0. Its tilt is the coefficient of x in the density's
    exponential factor, which the model states apart from the Mellin-Barnes integral.
    """

    def __init__(self, context: LegContext, is_untilted: bool = False) -> None:
        """`is_untilted` says that the formula is for a special case in which the tilts are 0."""
        self._context, self._density = context, context.density
        stated = {side: 0 if is_untilted else tilt_on(self._density, side) for side in (1, -1)}
        self._tilts = {side: context.notation.translate(sympy.S(tilt)) for side, tilt in stated.items()}
        # One side is left out if the series of the other holds for every x, and so for every k.
        self._entire_side = 1 if self._density.left is None else -1 if self._density.right is None else 0
        self._is_entire = self._entire_side != 0

    def step(self, step: PrintedStep, base: PowerSum) -> tuple[Branch, ...]:
        context = self._context
        k, jump = context.moneyness[step.level], context.jump_in_y(step)
        for shape, _ in jump.terms:
            context.require_moment(shape.power, shape.logs, whole_line=self._entire_side <= 0)
        out_of_money = Branch(k < 0, context.price_of_sum(base), tuple(self._tail_terms(jump, 1, k)))
        if self._entire_side > 0:
            return (replace(out_of_money, when=sympy.true),)
        in_money = Branch(k > 0, context.price_of_sum(base + step.jump), tuple(self._tail_terms(jump, -1, k)))
        if self._entire_side < 0:
            return (replace(in_money, when=sympy.true),)
        return with_limit_at_the_money(out_of_money, in_money, k)

    def log_power(self, log_power: LogPower, base: PowerSum) -> tuple[Branch, ...]:
        """The branches of a fractional power of y, which is not real beyond its level.

        So parity does not apply. In the money it is paid on both sides of X = 0, and is integrated on each.
        """
        context, side, p, m = self._context, log_power.side, log_power.power, log_power.exponent
        if side == -self._entire_side and context.law:
            raise NoSeriesFound("a law of the mixture has none for a fractional power of the logarithm")
        if side == -self._entire_side:
            raise InputError(
                f"{context.model_class.__name__} states no Mellin-Barnes integral for the left of its"
                " density, so a fractional power of log(K/S) has no series under it"
            )
        context.require_moment(p, logs=0, whole_line=not self._is_entire)
        k, c = context.moneyness[log_power.level], context.discounted(log_power_coefficient(log_power))
        closed = context.price_of_sum(base)

        def over(span: Span, density_side: int) -> tuple[BlockTerm, ...]:
            has_mass = integral_on(self._density, density_side)
            return (self._merged_term(c, span, m, p, density_side, k),) if has_mass else ()

        is_out, is_in = (k < 0, k > 0) if side > 0 else (k > 0, k < 0)
        out_of_money = Branch(is_out, closed, over(Span.TAIL, side))
        if self._is_entire:
            return (replace(out_of_money, when=sympy.true),)
        in_money = Branch(is_in, closed, over(Span.ACROSS, side) + over(Span.NEAR, -side))
        return with_limit_at_the_money(out_of_money, in_money, k)

    def _tail_terms(self, jump: PowerSum, side: int, k: sympy.Symbol) -> Iterator[BlockTerm]:
        """The price of a jump over the right tail (1), or minus that over the left tail (-1).

        With a tilt, as under VarianceGamma, each exp(p·y) is `MERGED` with the density's exponential. The
        call, whose jump is K·exp(y) - K, is then the difference of two series.

        Without one, exp(p·y) stays a function of the distance `FROM_LEVEL`, as in the paper's symmetric
        formulas. If the coefficients add up to 0, as the call's do, the jump is a sum of multiples of
        exp(p·y) - 1 (`FROM_LEVEL_LESS_ONE`). The call is then one series.
        """
        if not integral_on(self._density, side):
            return
        for shape, c in jump.terms:
            # On the left y = -u, and parity gives one more minus sign.
            coefficient = side ** (shape.logs + 1) * self._context.discounted(c)
            m = sympy.Integer(shape.logs)
            cancels = factored(sympy.Add(*(c for other, c in jump.terms if other.logs == shape.logs))) == 0
            if self._tilts[side] != 0 and self._context.law and self._is_entire:
                yield self._term_from_level(coefficient, m, shape.power, side, k)
            elif self._tilts[side] != 0 or (shape.power == 0 and not cancels):
                yield self._merged_term(coefficient, Span.TAIL, m, shape.power, side, k)
            elif shape.power != 0:
                exponential = Exponential.FROM_LEVEL_LESS_ONE if cancels else Exponential.FROM_LEVEL
                block = block_for(self._context, side, Span.TAIL, m, exponential)
                yield BlockTerm(coefficient, block, -side * k, side * shape.power, m)

    def _term_from_level(
        self, c: sympy.Expr, m: sympy.Expr, p: sympy.Expr, side: int, k: sympy.Symbol
    ) -> BlockTerm:
        """A tail with the tilt measured from the level too. Its terms are repeated integrals, like Hh."""
        tilt = self._tilts[side]
        block = block_for(self._context, side, Span.TAIL, m, Exponential.FROM_LEVEL)
        return BlockTerm(c * sympy.exp(-tilt * k), block, -side * k, side * (tilt + p), m)

    def _merged_term(
        self, c: sympy.Expr, span: Span, m: sympy.Expr, p: sympy.Expr, side: int, k: sympy.Symbol
    ) -> BlockTerm:
        """The integral of c·exp(p·y)·|y|^m over a span, with exp(p·X) merged into the density's tilt."""
        # The level is at X = -k. That is on this side of the density, unless the span lies across 0 from it.
        distance = side * k if span is Span.ACROSS else -side * k
        growth_rate = side * (self._tilts[side] + p)
        exponential = Exponential.NONE if growth_rate == 0 else Exponential.MERGED
        block = block_for(self._context, side, span, m, exponential)
        return BlockTerm(c * sympy.exp(p * k), block, distance, growth_rate, m)


def with_limit_at_the_money(out_of_money: Branch, in_money: Branch, k: sympy.Symbol) -> tuple[Branch, ...]:
    """The two branches, and the limit of the first at k = 0. A series in falling powers of k has none."""
    at_zero, both = {k: sympy.S.Zero}, (*out_of_money.block_terms, *in_money.block_terms)
    if not all(
        term.block.has_limit and not term.coefficient.xreplace(at_zero).has(sympy.zoo, sympy.nan)
        for term in both
    ):
        return out_of_money, in_money
    terms = tuple(
        replace(term, coefficient=term.coefficient.xreplace(at_zero), distance=sympy.S.Zero)
        for term in out_of_money.block_terms
    )
    return out_of_money, in_money, Branch(sympy.Eq(k, 0), out_of_money.closed.xreplace(at_zero), terms)
