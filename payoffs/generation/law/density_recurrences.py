"""One side of a density in its natural unit, with what every term shares taken out as a logarithm.

Terms then stay within the range of a float, and the rounding of the shared part is not amplified when
families cancel.

The two power series from which the recurrence starts, read off the series of the formula.

The block A(κ, λ) = ∫ exp(λx)·f(x) dx over x > κ is a double series. Its terms without λ are the tail of the
density, whose derivative is the density itself. Its terms without κ are the moments of the density. The
runtime rebuilds every other term from these two edges.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import sympy

from mellin.codegen.term_ratios import NotAPowerSeries, PowerSeries, power_series_of
from mellin.engine.integral import Integral
from mellin.engine.integrand.factoring import read_product
from mellin.engine.integrand.gamma_product import Power, Product
from mellin.engine.integrand.simplification import simplify_term
from mellin.engine.poles.pole_records import Family
from mellin.runtime.errors import InputError
from payoffs.derivation.legs.blocks import Block, block_of, exponent_of, limit_at_zero
from payoffs.derivation.legs.factorization import DISTANCE, GROWTH_RATE, Exponential, Span, Weight
from payoffs.models import Model
from payoffs.models.base import integral_on
from payoffs.models.symbolic import SymbolicModel, symbolic, tau, x

xi = sympy.Symbol("xi", positive=True)


@dataclass(frozen=True)
class Shorthand:
    """The shorthand of an evaluator, the sample point, and the change from the model's own shorthand."""

    meanings: Mapping[sympy.Symbol, sympy.Expr]
    sample: Mapping[sympy.Symbol, sympy.Expr]
    change: Mapping[sympy.Symbol, sympy.Expr]


@dataclass(frozen=True)
class Unit:
    """The density at scale·ξ is exp(Σ weights)·g(ξ)/scale, and the terms of g are of moderate size.

    `shared` is the logarithm of the factor taken out of every term. The weights hold that, and also the
    exp(-z) that is taken out of each Bessel factor K(z).
    """

    scale: sympy.Expr
    shared: sympy.Expr
    weights: tuple[sympy.Expr, ...]


def shorthand_of(model: SymbolicModel) -> Shorthand:
    """Without constant terms in the shorthand: a small τ/ν would lose its digits in α = τ/ν - 1/2."""
    change: dict[sympy.Symbol, sympy.Expr] = {}
    shorthand, sample = {}, dict(model.sample)
    for symbol, meaning in model.density.shorthand.items():
        constant, rest = meaning.xreplace(change).as_coeff_Add()
        if constant:
            shifted = sympy.Symbol(f"{symbol.name}0", real=True, positive=rest.is_positive)
            change[symbol], sample[shifted] = shifted + constant, sample[symbol] - constant
            symbol = shifted
        shorthand[symbol] = rest
    return Shorthand(shorthand, sample, change)


def unit_of(density: Integral, shorthand: Shorthand) -> Unit:
    """For a density of one fold: the unit in which a geometric series of it has the radius 1."""
    (s,), product = density.variables, density.product
    log_x, logarithm = sympy.log(x), _log(_split(product)[1].xreplace(shorthand.change))
    exponent = logarithm.coeff(log_x)
    rest = (logarithm - exponent * log_x).expand()
    log_scale = (-(rest.coeff(s) + _stirling(product)) / exponent.coeff(s)).expand()
    powers = (rest + (exponent + 1) * log_scale).expand()
    # What is shared is the size of the powers at the point s where the integrand is the total mass.
    at_mass = powers.subs(s, -(exponent.subs(s, 0) + 1) / exponent.coeff(s)).expand()
    shared = [term for term in sympy.Add.make_args(at_mass) if term.free_symbols]
    weights = (*_joined(shared), *(-bessel.argument.xreplace(shorthand.change) for bessel in product.bessels))
    return Unit(_exp(log_scale), sympy.Add(*shared), weights)


def reduced(term: Product, moves: Mapping[sympy.Symbol, sympy.Expr], shared: sympy.Expr) -> sympy.Expr:
    """A general term without its bracket, after a change of symbols and with exp(shared) divided out."""
    kept, positive = _split(replace(term, bracket=sympy.S.One))
    return kept.xreplace(moves) * _exp((_log(positive.xreplace(moves)) - shared).expand())


def _split(product: Product) -> tuple[sympy.Expr, sympy.Expr]:
    """Gammas, signs and rational factors; and the positive powers, whose logarithms are taken."""
    factors = sympy.Mul.make_args(product.constant)
    positive = [f for f in factors if not f.has(sympy.gamma, sympy.factorial) and _has_positive_base(f)]
    signs = tuple(Power(sympy.S.NegativeOne, p.exponent) for p in product.powers if _is_negative(p.base))
    moduli = tuple(replace(p, base=-p.base) if _is_negative(p.base) else p for p in product.powers)
    kept = replace(product, constant=sympy.Mul(*(f for f in factors if f not in positive)), powers=signs)
    return kept.as_sympy(), sympy.Mul(*positive) * Product(product.variables, powers=moduli).as_sympy()


def _is_negative(base: sympy.Expr) -> bool:
    return bool(base.as_coeff_Mul()[0] < 0)


def _has_positive_base(factor: sympy.Expr) -> bool:
    base, exponent = factor.as_base_exp()
    return base != -1 and (bool(base.is_positive) or not exponent.is_Integer)


def _log(product: sympy.Expr) -> sympy.Expr:
    parts = (factor.as_base_exp() for factor in sympy.Mul.make_args(product))
    logs = (exponent * sympy.expand_log(sympy.log(base), force=True) for base, exponent in parts)
    return sympy.Add(*logs).expand()


def _stirling(product: Product) -> sympy.Expr:
    """Γ(a·s) grows as |a|^(a·s), beside the powers of s."""
    slopes = [(gamma.form.slopes[0], gamma.power) for gamma in product.gammas]
    return sympy.Add(*(power * a * _log(abs(a)) for a, power in slopes if a.is_Rational))


def _exp(logarithm: sympy.Expr) -> sympy.Expr:
    parts = (term.as_independent(sympy.log, as_Add=False) for term in sympy.Add.make_args(logarithm))
    return sympy.Mul(*(log.args[0] ** c if log.has(sympy.log) else sympy.exp(c) for c, log in parts))


def _joined(terms: list[sympy.Expr]) -> list[sympy.Expr]:
    """a·log b + 2a·log c as a·log(b·c²), which does not cancel."""
    bases: dict[sympy.Expr, sympy.Expr] = {}
    plain = []
    for term in terms:
        coefficient, logarithm = term.as_independent(sympy.log, as_Add=False)
        if logarithm == 1:
            plain.append(term)
        else:
            number, symbolic = coefficient.as_coeff_Mul()
            bases[symbolic] = bases.get(symbolic, 1) * logarithm.args[0] ** number
    return [*plain, *(symbolic * sympy.log(base) for symbolic, base in bases.items() if base != 1)]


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
