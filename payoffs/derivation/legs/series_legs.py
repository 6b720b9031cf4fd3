"""The parts of a payoff under a normal law.

A factor exp(p·X) only moves the mean of that law. So each gain needs no fold for its exponential, and is the
one-fold series of a tail, which holds for every k. For a whole power of y its sum has a name.
"""

from functools import cache

import sympy

from mellin.closed_forms import reduced_closed_form
from mellin.syntax import bounded_arithmetic
from payoffs.derivation.formula.part_formula import BlockTerm, Branch
from payoffs.derivation.legs.blocks import Block
from payoffs.derivation.legs.factorization import DISTANCE, EXPONENT, Exponential, Span, Weight
from payoffs.derivation.legs.leg_context import Ledger
from payoffs.derivation.legs.printed_case import Jump
from payoffs.derivation.notation import Normal
from payoffs.derivation.series_legs import NoSeriesFound, series_block
from payoffs.language.cases.power_sums import PowerSum
from payoffs.language.payoff import LogPower
from payoffs.models.symbolic import SymbolicModel, z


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
