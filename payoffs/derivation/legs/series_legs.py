"""The legs of a formula as series of residues, under a model that states its density.

A step pays its jump for y = k + X > 0. For k < 0 each term of that is an integral over the right tail of the
density. For k > 0 it is, by put-call parity, the term's moment less an integral over the left tail. Each such
integral is a block. Under a normal law the series of the blocks are summed in closed form.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache

import sympy

from mellin.closed_forms import reduced_closed_form
from mellin.runtime.errors import InputError
from mellin.syntax import bounded_arithmetic
from payoffs.derivation.legs.blocks import Block, BlockTerm, block_of
from payoffs.derivation.legs.factorization import Exponential, Span, Weight
from payoffs.derivation.legs.leg_context import Branch, LegContext, log_power_coefficient
from payoffs.derivation.legs.printed_case import PrintedStep
from payoffs.derivation.notation import DISTANCE, EXPONENT, Normal
from payoffs.language.cases.coefficient_algebra import factored
from payoffs.language.cases.power_sums import PowerSum
from payoffs.language.payoff import LogPower
from payoffs.models.base import integral_on, tilt_on
from payoffs.models.symbolic import SymbolicModel, z


class NoSeriesFound(Exception):
    """The engine finds no series for a block, so the formula will be an integral. The message says why."""


def _block(context: LegContext, side: int, span: Span, m: sympy.Expr, exponential: Exponential) -> Block:
    """A block for the exponent m. All exponents that are not rational numbers share one."""
    weight = Weight(span, m if m.is_Rational else EXPONENT, exponential)
    try:
        return block_of(context.model_class, side, weight)
    except InputError as refusal:
        raise NoSeriesFound(str(refusal)) from refusal


class SeriesLegs:
    """Prices each component of a payoff, together with a `base` that is paid at every price, by blocks.

    A side of the density is 1 for X > 0 and -1 for X < 0. Its tilt is the coefficient of x in the density's
    exponential factor, which the model states apart from the Mellin-Barnes integral.
    """

    def __init__(self, context: LegContext) -> None:
        self._context, self._density = context, context.notation.model.density
        self._tilts = {
            side: context.notation.translate(sympy.S(tilt_on(self._density, side))) for side in (1, -1)
        }
        # A model states no left side if the series of its right side holds for every x, and so for every k.
        self._is_entire = self._density.left is None

    def step(self, step: PrintedStep, base: PowerSum) -> tuple[Branch, ...]:
        context = self._context
        k, jump = context.moneyness[step.level], context.jump_in_y(step)
        for shape, _ in jump.terms:
            context.require_moment(shape.power, shape.logs, whole_line=not self._is_entire)
        out_of_money = Branch(k < 0, context.price_of_sum(base), tuple(self._tail_terms(jump, 1, k)))
        if self._is_entire:
            return (replace(out_of_money, when=sympy.true),)
        in_money = Branch(k > 0, context.price_of_sum(base + step.jump), tuple(self._tail_terms(jump, -1, k)))
        return _with_limit_at_the_money(out_of_money, in_money, k)

    def log_power(self, log_power: LogPower, base: PowerSum) -> tuple[Branch, ...]:
        """The branches of a fractional power of y, which is not real beyond its level.

        So parity does not apply. In the money it is paid on both sides of X = 0, and is integrated on each.
        """
        context, side, p, m = self._context, log_power.side, log_power.power, log_power.exponent
        if self._is_entire and side < 0:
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
        return _with_limit_at_the_money(out_of_money, in_money, k)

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
            if self._tilts[side] != 0 or (shape.power == 0 and not cancels):
                yield self._merged_term(coefficient, Span.TAIL, m, shape.power, side, k)
            elif shape.power != 0:
                exponential = Exponential.FROM_LEVEL_LESS_ONE if cancels else Exponential.FROM_LEVEL
                block = _block(self._context, side, Span.TAIL, m, exponential)
                yield BlockTerm(coefficient, block, -side * k, side * shape.power, m)

    def _merged_term(
        self, c: sympy.Expr, span: Span, m: sympy.Expr, p: sympy.Expr, side: int, k: sympy.Symbol
    ) -> BlockTerm:
        """The integral of c·exp(p·y)·|y|^m over a span, with exp(p·X) merged into the density's tilt."""
        # The level is at X = -k. That is on this side of the density, unless the span lies across 0 from it.
        distance = side * k if span is Span.ACROSS else -side * k
        growth_rate = side * (self._tilts[side] + p)
        exponential = Exponential.NONE if growth_rate == 0 else Exponential.MERGED
        block = _block(self._context, side, span, m, exponential)
        return BlockTerm(c * sympy.exp(p * k), block, distance, growth_rate, m)


def _with_limit_at_the_money(out_of_money: Branch, in_money: Branch, k: sympy.Symbol) -> tuple[Branch, ...]:
    """The two branches, and the limit of the first at k = 0. A series in falling powers of k has none."""
    if not all(term.block.has_limit for term in out_of_money.block_terms):
        return out_of_money, in_money
    at_zero = {k: sympy.S.Zero}
    terms = tuple(
        replace(term, coefficient=term.coefficient.xreplace(at_zero), distance=sympy.S.Zero)
        for term in out_of_money.block_terms
    )
    return out_of_money, in_money, Branch(sympy.Eq(k, 0), out_of_money.closed.xreplace(at_zero), terms)


def is_normal(model: SymbolicModel) -> bool:
    """Whether the cumulant is a multiple of z², and the density an even function with one fold."""
    density = model.density
    is_even = density.right == density.left and density.tilt == 0 and not density.left_tilt
    is_quadratic = not (model.cumulant / z**2).has(z)
    return is_quadratic and is_even and density.right != 0 and len(density.right.variables) == 1


class NormalLegs:
    """Prices each component of a payoff under a normal law, in the manner of Black and Scholes.

    A factor exp(p·X) only moves the mean of that law. So a term needs no fold for its exponential, and is the
    one-fold series of a tail, which holds for every k. For a whole power of y, the sum of that series is
    elementary in the normal distribution function.
    """

    def __init__(self, context: LegContext) -> None:
        self._context, self._notation = context, context.notation
        self._variance_rate = self._notation.model.cumulant.diff(z, 2)
        self._deviation = sympy.sqrt(self._variance_rate * self._notation.maturity)
        self._d_symbols: dict[tuple[sympy.Expr, sympy.Expr], sympy.Symbol] = {}

    def step(self, step: PrintedStep, base: PowerSum) -> tuple[Branch, ...]:
        """One branch: the left tail if nothing is paid above the level, as for a put, or else the right."""
        side = 1 if base + step.jump else -1
        price_of_base = self._context.price_of_sum(base)
        terms = [price_of_base] if side > 0 else []
        for shape, c in self._context.jump_in_y(step).terms:
            amount = self._price_of_power(c / bounded_arithmetic.power(step.level, shape.power), shape.power)
            tail = self._tail_moment(shape.logs, side * self._d(step.level, shape.power))
            terms.append(side ** (shape.logs + 1) * amount * tail)
        return (Branch(sympy.true, sympy.Add(*terms)),)

    def log_power(self, log_power: LogPower, base: PowerSum) -> tuple[Branch, ...]:
        amount = self._price_of_power(log_power.coefficient, log_power.power)
        block = self._tail_block(log_power.exponent)
        deviation = self._notation.translate(self._deviation_in_shorthand(block))
        distance = -log_power.side * deviation * self._d(log_power.level, log_power.power)
        term = BlockTerm(amount, block, distance, sympy.S.Zero, log_power.exponent)
        return (Branch(sympy.true, self._context.price_of_sum(base), (term,)),)

    def _price_of_power(self, coefficient: sympy.Expr, power: sympy.Expr) -> sympy.Expr:
        """The price of coefficient·S^power. The cumulant is short enough to be written out."""
        return self._notation.spelled_out(self._context.price_of_term(coefficient, power))

    def _tail_block(self, m: sympy.Expr) -> Block:
        return _block(self._context, 1, Span.TAIL, m, Exponential.NONE)

    def _tail_moment(self, m: int, d: sympy.Expr) -> sympy.Expr:
        """E[y^m] over y > 0, where the mean of y is d standard deviations."""
        block = self._tail_block(sympy.Integer(m))
        closed = _in_normal_functions(block, self._deviation_in_shorthand(block))
        self._context.closed_sums[block] = closed
        moment = self._notation.translate(closed, {DISTANCE: -self._deviation * d})
        # The model's shorthand is written out, so that the deviation cancels.
        shorthand = moment.free_symbols - set(self._d_symbols.values())
        meanings = {symbol: self._notation.definitions.get(symbol, symbol) for symbol in shorthand}
        return sympy.factor_terms(moment.xreplace(meanings))

    def _deviation_in_shorthand(self, block: Block) -> sympy.Expr:
        """The standard deviation of X, in the symbols in which the density is stated."""
        for symbol in block.density.parameters:
            ratio = self._deviation / self._notation.spelled_out(self._notation.translate(symbol))
            if ratio.is_number:
                return ratio * symbol
        return self._deviation

    def _d(self, level: sympy.Expr, power: sympy.Expr) -> sympy.Symbol:
        """The symbol for the mean of y, in standard deviations, under the law tilted by S^power.

        By custom it is d_1 for the power 1 and d_2 for the power 0. Other powers are numbered from 3.
        """
        if (level, power) not in self._d_symbols:
            notation, context = self._notation, self._context
            others = sum(at == level and p not in (0, 1) for at, p in self._d_symbols)
            number = 1 if power == 1 else 2 if power == 0 else 3 + others
            drift = notation.rate - notation.dividend + (power - sympy.S.Half) * self._variance_rate
            meaning = (context.log_ratio(level) + drift * notation.maturity) / self._deviation
            has_several_levels = len({component.level for component in context.case.components}) > 1
            subscript = context.subscripts[level] if has_several_levels else ""
            self._d_symbols[level, power] = notation.define(meaning, f"d_{number}{subscript}", real=True)
            self._sort_definitions()
        return self._d_symbols[level, power]

    def _sort_definitions(self) -> None:
        """Have the d's printed level by level. The last definition is printed first."""
        definitions, levels = self._notation.definitions, list(self._context.subscripts)
        places = {d: (levels.index(level), d.name) for (level, _), d in self._d_symbols.items()}
        for symbol in sorted(places, key=places.__getitem__, reverse=True):
            definitions[symbol] = definitions.pop(symbol)


@lru_cache(maxsize=128)
def _in_normal_functions(block: Block, deviation: sympy.Expr) -> sympy.Expr:
    """The sum of a block's series, in the normal distribution function and its density at -κ/deviation."""
    closed, d = reduced_closed_form(block.series), -DISTANCE / deviation
    if closed is None:
        raise NoSeriesFound("the series of the model's density does not sum to that of a normal law")
    cdf, pdf = Normal(0, d), Normal(1, d)
    identities = {
        sympy.erf(-d / sympy.sqrt(2)): 1 - 2 * cdf,
        sympy.exp(-(d**2) / 2): sympy.sqrt(2 * sympy.pi) * pdf,
    }
    return sympy.collect(sympy.expand(closed.xreplace(identities)), [cdf, pdf])
