"""The two power series from which the recurrence starts, read off the series of the formula.

The block A(κ, λ) = ∫ exp(λx)·f(x) dx over x > κ is a double series. Its terms without λ are the tail of the
density, whose derivative is the density itself. Its terms without κ are the moments of the density. The
runtime rebuilds every other term from these two edges.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import sympy

from mellin.codegen.term_ratios import NotAPowerSeries, PowerSeries, power_series_of
from mellin.engine.integrand.factoring import read_product
from mellin.engine.integrand.simplification import simplify_term
from mellin.engine.poles.pole_records import Family
from mellin.runtime.errors import InputError
from payoffs.derivation.legs.blocks import Block, block_of, exponent_of, limit_at_zero
from payoffs.derivation.legs.factorization import DISTANCE, GROWTH_RATE, Exponential, Span, Weight
from payoffs.generation.scaling import Shorthand, Unit, reduced, unit_of, xi
from payoffs.models import Model
from payoffs.models.base import integral_on
from payoffs.models.symbolic import symbolic, tau

m = sympy.Symbol("m", integer=True, nonnegative=True)
_rate = sympy.Symbol("b", positive=True)
_TAIL = Weight(Span.TAIL, sympy.S.Zero, Exponential.MERGED)

Moves = Mapping[sympy.Symbol, sympy.Expr]


@dataclass(frozen=True)
class Side:
    """`resonant` holds in place of `generic` where `resonance` is the whole number m."""

    unit: Unit
    generic: tuple[PowerSeries, ...]
    moments: tuple[PowerSeries, ...]
    resonance: sympy.Expr | None
    resonant: tuple[PowerSeries, ...]


def side_of(model: type[Model], side: int, shorthand: Shorthand) -> Side | None:
    """The series of the right (1) or the left (-1) of a density, or None if they have no recurrence."""
    integral = integral_on(symbolic(model).density, side)
    if integral is None or len(integral.variables) > 1:
        return None
    try:
        tail = block_of(model, side, _TAIL)
        if not tail.has_limit:
            return None
        unit = unit_of(tail.density, shorthand)
        generic, moments = _density(tail, unit, shorthand.change), _moments(tail, unit, shorthand.change)
    except (NotAPowerSeries, InputError):
        return None
    resonance = _resonance(tail, shorthand)
    resonant = () if resonance is None else _resonant(tail, unit, shorthand, resonance)
    return Side(
        unit,
        generic,
        moments,
        resonance if resonance is None else resonance.xreplace(shorthand.change),
        resonant,
    )


def _density(tail: Block, unit: Unit, change: Moves) -> tuple[PowerSeries, ...]:
    """g(ξ), which is minus the derivative of the tail."""
    moves = {**change, DISTANCE: unit.scale * xi}
    families = limit_at_zero(tail.series, GROWTH_RATE).families
    return power_series_of(
        (part for family in families for part in _derivative(family, moves, unit.shared)), xi
    )


def _derivative(family: Family, moves: Moves, shared: sympy.Expr) -> Iterator[Family]:
    """Minus the derivative in ξ of a family of terms c·ξ^power·bracket, unless that is zero."""
    term = reduced(family.product, moves, shared)
    bracket = sympy.expand_log(family.product.bracket.xreplace(moves), force=True)
    power = exponent_of(DISTANCE, family.product).at(family.product.variables).xreplace(moves)
    if power == 0:
        return
    term, bracket = -term * power / xi, sympy.expand(bracket + xi * bracket.diff(xi) / power)
    for index in family.indices:
        if power.subs(index.symbol, 0) == 0:
            # The first term was a constant, so the derivative starts with the second.
            term, bracket = (part.xreplace({index.symbol: index.symbol + 1}) for part in (term, bracket))
            family = replace(family, indices=(replace(index, count=index.count and index.count - 1),))
    yield _with_term(family, term, bracket)


def _moments(tail: Block, unit: Unit, change: Moves) -> tuple[PowerSeries, ...]:
    """∫₀^∞ exp(bξ)·g(ξ) dξ, which is the block at κ = 0."""
    moves = {**change, GROWTH_RATE: _rate / unit.scale}
    families = (
        _with_term(
            family, reduced(family.product, moves, unit.shared), family.product.bracket.xreplace(moves)
        )
        for family in tail.limit.families
    )
    runs = power_series_of(families, _rate)
    if not all(run.is_plain for run in runs):
        raise NotAPowerSeries
    return runs


def _with_term(family: Family, term: sympy.Expr, bracket: sympy.Expr) -> Family:
    product = simplify_term(read_product(term, family.product.variables))
    return replace(family, product=replace(product, bracket=product.bracket * bracket))


def _resonance(tail: Block, shorthand: Shorthand) -> sympy.Expr | None:
    """The first number that makes poles collide, shifted so that it is 0, 1, 2, … as the maturity grows."""
    for found in tail.series.resonances[:1]:
        rising = spelled_out(found.xreplace(shorthand.change), shorthand).diff(tau).xreplace(shorthand.sample)
        resonance = found if rising >= 0 else -found
        while resonance.xreplace(shorthand.change).is_positive:
            resonance -= 1
        return resonance
    return None


def _resonant(
    tail: Block, unit: Unit, shorthand: Shorthand, resonance: sympy.Expr
) -> tuple[PowerSeries, ...]:
    """The density where the resonance is the whole number m. Without it, the contour serves there."""
    for symbol in sympy.ordered(resonance.free_symbols):
        if (slope := resonance.diff(symbol)).is_Rational:
            value = sympy.expand(symbol + (m - resonance) / slope)
            # The same value, for the symbol that stands for this one in the unit.
            constant, shifted = symbol.xreplace(shorthand.change).as_coeff_Add()
            moves = {shifted: (value - constant).xreplace(shorthand.change)}
            there = replace(
                unit, scale=unit.scale.xreplace(moves), shared=unit.shared.xreplace(moves).expand()
            )
            try:
                collided = tail.subs({symbol: value}, {**shorthand.sample, m: sympy.S(2)})
                return _density(collided, there, shorthand.change)
            except (NotAPowerSeries, InputError):
                break
    return ()


def spelled_out(expression: sympy.Expr, shorthand: Shorthand) -> sympy.Expr:
    """The expression in the maturity and the model's parameters alone."""
    for symbol, meaning in reversed(list(shorthand.meanings.items())):
        expression = expression.xreplace({symbol: meaning})
    return expression
