"""The legs of a formula under a normal law, whose series are summed in closed form."""

from functools import lru_cache

import sympy

from mellin.closed_forms import reduced_closed_form
from mellin.syntax import bounded_arithmetic
from payoffs.derivation.legs.blocks import Block, BlockTerm, NoSeriesFound
from payoffs.derivation.legs.factorization import Exponential, Span
from payoffs.derivation.legs.leg_context import Branch, LegContext, NormalShift
from payoffs.derivation.legs.printed_case import PrintedStep
from payoffs.derivation.legs.series_legs import block_for
from payoffs.derivation.notation import DISTANCE, Normal
from payoffs.language.cases.power_sums import PowerSum
from payoffs.language.payoff import LogPower
from payoffs.models.symbolic import SymbolicModel, z


def is_normal(model: SymbolicModel) -> bool:
    """Whether the cumulant is a multiple of z², and the density an even function with one fold."""
    density = model.density
    is_even = density.right == density.left and density.tilt == 0 and not density.left_tilt
    is_quadratic = not (model.psi / z**2).has(z)
    return is_quadratic and is_even and density.right != 0 and len(density.right.variables) == 1


class NormalLegs:
    """Prices each component of a payoff under a normal law, in the manner of Black and Scholes.

    A factor exp(p·X) only moves the mean of that law. So a term needs no fold for its exponential, and is the
    one-fold series of a tail, which holds for every k. For a whole power of y, the sum of that series is
    elementary in the normal distribution function.
    """

    def __init__(self, context: LegContext) -> None:
        self._context, self._notation = context, context.notation
        self._variance_rate = self._notation.model.psi.diff(z, 2)
        self._deviation = sympy.sqrt(self._variance_rate * self._notation.maturity)
        if context.law:
            # A normal law of a mixture has one shorthand, which is its deviation.
            (self._deviation,) = map(self._notation.translate, context.density.shorthand)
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
        """The price of coefficient·S^power. The model's cumulant is written out, if it is the normal one."""
        price = self._context.price_of_term(coefficient, power)
        return price if self._context.law else self._notation.spelled_out(price)

    def _tail_block(self, m: sympy.Expr) -> Block:
        return block_for(self._context, 1, Span.TAIL, m, Exponential.NONE)

    def _tail_moment(self, m: int, d: sympy.Expr) -> sympy.Expr:
        """E[y^m] over y > 0, where the mean of y is d standard deviations."""
        block = self._tail_block(sympy.Integer(m))
        closed = _in_normal_functions(block, self._deviation_in_shorthand(block))
        self._context.closed_sums[block] = closed
        moment = self._notation.translate(closed, {DISTANCE: -self._deviation * d})
        # The model's shorthand is written out, so that the deviation cancels.
        shorthand = moment.free_symbols - {*self._d_symbols.values(), self._deviation}
        meanings = {symbol: self._notation.definitions.get(symbol, symbol) for symbol in shorthand}
        return sympy.factor_terms(moment.xreplace(meanings))

    def _deviation_in_shorthand(self, block: Block) -> sympy.Expr:
        """The standard deviation of X, in the symbols in which the density is stated."""
        for symbol in block.density.parameters:
            spelled_out = self._notation.spelled_out
            ratio = spelled_out(self._deviation) / spelled_out(self._notation.translate(symbol))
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
            meaning = self._tilted_mean(level, power) / self._deviation
            has_several_levels = len({component.level for component in context.case.components}) > 1
            subscript = context.subscripts[level] if has_several_levels else ""
            self._d_symbols[level, power] = notation.define(meaning, f"d_{number}{subscript}", real=True)
            self._sort_definitions()
            self._note_shifts(level)
        return self._d_symbols[level, power]

    def _tilted_mean(self, level: sympy.Expr, power: sympy.Expr) -> sympy.Expr:
        notation, context = self._notation, self._context
        if context.law:
            return context.moneyness[level] + power * self._deviation**2
        drift = notation.rate - notation.dividend + (power - sympy.S.Half) * self._variance_rate
        return context.log_ratio(level) + drift * notation.maturity

    def _note_shifts(self, level: sympy.Expr) -> None:
        """Relate the d's of a level to its d_1. N′(d) times the price of (S/level)^p is the same for all."""
        symbols = {power: d for (at, power), d in self._d_symbols.items() if at == level}
        prices = {p: self._price_of_power(bounded_arithmetic.power(level, -p), p) for p in symbols}
        first = sympy.S.One if sympy.S.One in symbols else next(iter(symbols))
        for p, d in symbols.items():
            shift = NormalShift(symbols[first], (p - first) * self._deviation, prices[first] / prices[p])
            self._context.normal_shifts[d] = shift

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
