"""One side of a density in its natural unit, with what every term shares taken out as a logarithm.

Terms then stay within the range of a float, and the rounding of the shared part is not amplified when
families cancel.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import sympy

from mellin.engine.integral import Integral
from mellin.engine.integrand.gamma_product import Power, Product
from payoffs.models.symbolic import SymbolicModel, x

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
