"""The two power series from which the runtime's recurrence starts, derived from the series of a formula.

The block A(κ, λ) = ∫ exp(λx)·f(x) dx over x > κ is a double series. Its terms without λ are the tail of the
density f, whose derivative is the density itself. Its terms without κ are the moments of the density. The
runtime rebuilds every other term from these two.

Each side of the density is written in a natural unit, with the factor that all its terms share taken out as a
logarithm. The terms then stay within the range of a float, and the rounding of the shared factor is not
amplified when families cancel.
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
from payoffs.derivation.legs.blocks import Block, NoSeriesFound, block_of, exponent_of, limit_at_zero
from payoffs.derivation.legs.factorization import Exponential, Span, Weight
from payoffs.derivation.notation import DISTANCE, GROWTH_RATE
from payoffs.models import Model
from payoffs.models.base import integral_on
from payoffs.models.symbolic import SymbolicModel, symbolic, tau, x

m = sympy.Symbol("m", integer=True, nonnegative=True)
"""The value of the resonance where that is a whole number, and poles collide."""

_xi, _rate = sympy.Symbol("xi", positive=True), sympy.Symbol("b", positive=True)
"""κ and λ in the natural unit: the variables of the series of the density and of its moments."""

_TAIL = Weight(Span.TAIL, sympy.S.Zero, Exponential.MERGED)
"""Selects the block A(κ, λ)."""

Substitution = Mapping[sympy.Symbol, sympy.Expr]


@dataclass(frozen=True)
class Shorthand:
    """The abbreviations in the code of a law, with their `meanings`.

    `sample` has typical values of these and of the parameters. `change` gives the model's own abbreviations
    in terms of these.
    """

    meanings: Substitution
    sample: Substitution
    change: Substitution

    def spelled_out(self, expression: sympy.Expr) -> sympy.Expr:
        """The expression in the maturity and the model's parameters alone."""
        for symbol, meaning in reversed(list(self.meanings.items())):
            expression = expression.xreplace({symbol: meaning})
        return expression


@dataclass(frozen=True)
class NaturalUnit:
    """The density at scale·ξ is exp(Σ log_norm_terms)·g(ξ)/scale, and the terms of g are of moderate size.

    `shared` is the logarithm of the factor taken out of every term. `log_norm_terms` hold that, and also the
    exp(-z) that is taken out of each Bessel factor K(z).
    """

    scale: sympy.Expr
    shared: sympy.Expr
    log_norm_terms: tuple[sympy.Expr, ...]


def shorthand_of(model: SymbolicModel) -> Shorthand:
    """The model's shorthand without constant terms: a small τ/ν would lose its digits in α = τ/ν - 1/2."""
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


@dataclass(frozen=True)
class SideSeries:
    """The power series of one side of a density: those of g(ξ), and those of its `moments`.

    g(ξ) is the sum of `generic`, except where `resonance` is a whole number m. There it is that of
    `resonant`.
    """

    unit: NaturalUnit
    generic: tuple[PowerSeries, ...]
    moments: tuple[PowerSeries, ...]
    resonance: sympy.Expr | None
    resonant: tuple[PowerSeries, ...]


def series_on_side(model: type[Model], side: int, shorthand: Shorthand) -> SideSeries | None:
    """The series of the right (1) or the left (-1) of a density, or None if they have no recurrence."""
    integral = integral_on(symbolic(model).density, side)
    if integral is None or len(integral.variables) > 1:
        return None
    try:
        tail = block_of(symbolic(model).density, symbolic(model).sample, side, _TAIL)
        if not tail.has_limit:
            return None
        unit = _natural_unit(tail.density, shorthand)
        generic = _density_series(tail, unit, shorthand.change)
        moments = _moment_series(tail, unit, shorthand.change)
    except (NotAPowerSeries, NoSeriesFound, InputError):
        return None
    if (resonance := _resonance(tail, shorthand)) is None:
        return SideSeries(unit, generic, moments, None, ())
    resonant = _resonant_series(tail, unit, shorthand, resonance)
    return SideSeries(unit, generic, moments, resonance.xreplace(shorthand.change), resonant)


def _density_series(tail: Block, unit: NaturalUnit, change: Substitution) -> tuple[PowerSeries, ...]:
    """g(ξ), which is minus the derivative of the tail."""
    substitution = {**change, DISTANCE: unit.scale * _xi}
    families = limit_at_zero(tail.series, GROWTH_RATE).families
    derivatives = (x for family in families for x in _minus_derivative(family, substitution, unit.shared))
    return power_series_of(derivatives, _xi)


def _minus_derivative(family: Family, substitution: Substitution, shared: sympy.Expr) -> Iterator[Family]:
    """Minus the derivative in ξ of a family of terms c·ξ^power·bracket, unless that is zero."""
    term = _scaled_term(family.product, substitution, shared)
    bracket = sympy.expand_log(family.product.bracket.xreplace(substitution), force=True)
    power = exponent_of(DISTANCE, family.product).at(family.product.variables).xreplace(substitution)
    if power == 0:
        return
    term, bracket = -term * power / _xi, sympy.expand(bracket + _xi * bracket.diff(_xi) / power)
    for index in family.indices:
        if power.subs(index.symbol, 0) == 0:
            # The first term was a constant, so the derivative starts with the second.
            term, bracket = (part.xreplace({index.symbol: index.symbol + 1}) for part in (term, bracket))
            family = replace(family, indices=(replace(index, count=index.count and index.count - 1),))
    yield _with_term(family, term, bracket)


def _moment_series(tail: Block, unit: NaturalUnit, change: Substitution) -> tuple[PowerSeries, ...]:
    """∫₀^∞ exp(bξ)·g(ξ) dξ, which is the block at κ = 0."""
    substitution = {**change, GROWTH_RATE: _rate / unit.scale}
    families = []
    for family in tail.limit.families:
        term = _scaled_term(family.product, substitution, unit.shared)
        families.append(_with_term(family, term, family.product.bracket.xreplace(substitution)))
    found = power_series_of(families, _rate)
    if not all(series.is_taylor_series for series in found):
        raise NotAPowerSeries
    return found


def _with_term(family: Family, term: sympy.Expr, bracket: sympy.Expr) -> Family:
    """The family with term·bracket for its general term. The bracket holds its logarithms and digammas."""
    product = simplify_term(read_product(term, family.product.variables))
    return replace(family, product=replace(product, bracket=product.bracket * bracket))


def _resonance(tail: Block, shorthand: Shorthand) -> sympy.Expr | None:
    """The first number that makes poles collide, shifted so that it is 0, 1, 2, … as the maturity grows."""
    for found in tail.series.resonances[:1]:
        rising = shorthand.spelled_out(found.xreplace(shorthand.change)).diff(tau).xreplace(shorthand.sample)
        resonance = found if rising >= 0 else -found
        while resonance.xreplace(shorthand.change).is_positive:
            resonance -= 1
        return resonance
    return None


def _resonant_series(
    tail: Block, unit: NaturalUnit, shorthand: Shorthand, resonance: sympy.Expr
) -> tuple[PowerSeries, ...]:
    """g(ξ) where the resonance is the whole number m. If this is empty, the contour is used there."""
    for symbol in sympy.ordered(resonance.free_symbols):
        if (slope := resonance.diff(symbol)).is_Rational:
            value = sympy.expand(symbol + (m - resonance) / slope)
            # The same value, for the symbol that stands for this one in the unit.
            constant, shifted = symbol.xreplace(shorthand.change).as_coeff_Add()
            substitution = {shifted: (value - constant).xreplace(shorthand.change)}
            scale, shared = unit.scale.xreplace(substitution), unit.shared.xreplace(substitution).expand()
            try:
                # The engine decides signs at a sample, in which m is taken to be 2.
                collided = tail.subs({symbol: value}, {**shorthand.sample, m: sympy.S(2)})
                return _density_series(collided, replace(unit, scale=scale, shared=shared), shorthand.change)
            except (NotAPowerSeries, InputError):
                break
    return ()


def _natural_unit(density: Integral, shorthand: Shorthand) -> NaturalUnit:
    """For a density of one fold: the unit in which a geometric series of it has the radius 1."""
    (s,), product = density.variables, density.product
    log_x, logarithm = sympy.log(x), _expanded_log(_split_off_powers(product)[1].xreplace(shorthand.change))
    exponent = logarithm.coeff(log_x)
    rest = (logarithm - exponent * log_x).expand()
    log_scale = (-(rest.coeff(s) + _stirling_rate(product)) / exponent.coeff(s)).expand()
    powers = (rest + (exponent + 1) * log_scale).expand()
    # The shared factor is that of the powers at the s which gives the total mass: where x has the power -1.
    at_total_mass = powers.subs(s, -(exponent.subs(s, 0) + 1) / exponent.coeff(s)).expand()
    shared = [term for term in sympy.Add.make_args(at_total_mass) if term.free_symbols]
    bessels = (-bessel.argument.xreplace(shorthand.change) for bessel in product.bessels)
    log_norm_terms = *_combined_logarithms(shared), *bessels
    return NaturalUnit(_exp_as_powers(log_scale), sympy.Add(*shared), log_norm_terms)


def _scaled_term(term: Product, substitution: Substitution, shared: sympy.Expr) -> sympy.Expr:
    """A general term without its `bracket`, after a change of symbols and with exp(shared) divided out."""
    kept, positive = _split_off_powers(replace(term, bracket=sympy.S.One))
    logarithm = (_expanded_log(positive.xreplace(substitution)) - shared).expand()
    return kept.xreplace(substitution) * _exp_as_powers(logarithm)


def _split_off_powers(product: Product) -> tuple[sympy.Expr, sympy.Expr]:
    """The product as two factors: its Gammas, signs and rational factors, and its positive powers."""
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


def _expanded_log(product: sympy.Expr) -> sympy.Expr:
    parts = (factor.as_base_exp() for factor in sympy.Mul.make_args(product))
    logs = (exponent * sympy.expand_log(sympy.log(base), force=True) for base, exponent in parts)
    return sympy.Add(*logs).expand()


def _stirling_rate(product: Product) -> sympy.Expr:
    """The c in the factor exp(c·s) that Stirling's formula gives the Gammas: Γ(a·s) brings |a|^(a·s)."""
    slopes = [(gamma.form.slopes[0], gamma.power) for gamma in product.gammas]
    return sympy.Add(*(power * a * _expanded_log(abs(a)) for a, power in slopes if a.is_Rational))


def _exp_as_powers(logarithm: sympy.Expr) -> sympy.Expr:
    """The inverse of `_expanded_log`: exp(Σ c·log b) as Π b^c."""
    parts = (term.as_independent(sympy.log, as_Add=False) for term in sympy.Add.make_args(logarithm))
    return sympy.Mul(*(log.args[0] ** c if log.has(sympy.log) else sympy.exp(c) for c, log in parts))


def _combined_logarithms(terms: list[sympy.Expr]) -> list[sympy.Expr]:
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
