"""The iterated residue at a pole, in coordinates y that vanish on the hyperplanes of one basis.

The residue is taken in the last coordinate first. Near the pole, the integrand is its leading term, times a
homogeneous rational function of y, times a power series that starts at 1. The residue is therefore a weighted
sum of finitely many coefficients of that series, which is computed as a truncated polynomial.

For one factor, δ stands for gradient·y, the distance of its argument from the value at the pole.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from math import factorial

import sympy

from mellin.engine.integrand.gamma_product import (
    Affine,
    Factor,
    Power,
    Product,
    Vector,
    canonical,
    leading_position,
    polygamma_at,
)
from mellin.runtime.errors import InputError

Exponents = tuple[int, ...]
Polynomial = dict[Exponents, sympy.Expr]
"""A polynomial in several variables, as the coefficient of each monomial."""
Truncation = Callable[[Exponents], bool]
"""The test of whether a monomial is kept."""


def _truncation_at(highest: Sequence[Exponents] | Polynomial) -> Truncation:
    """The truncation that keeps the monomials which divide one of the `highest`."""
    return lambda exponents: any(all(map(int.__le__, exponents, top)) for top in highest)


def _linear(gradient: Sequence[sympy.Expr]) -> Polynomial:
    """The polynomial gradient·y."""
    return {tuple(int(j == k) for j in range(len(gradient))): g for k, g in enumerate(gradient) if g}


def _times(left: Polynomial, right: Polynomial, keep: Truncation) -> Polynomial:
    terms = defaultdict(list)
    for a, p in left.items():
        for b, q in right.items():
            if keep(exponents := tuple(map(int.__add__, a, b))):
                terms[exponents].append(p * q)
    return {exponents: total for exponents, parts in terms.items() if (total := sympy.Add(*parts))}


def _powers_of(inner: Polynomial, folds: int, keep: Truncation) -> Iterator[Polynomial]:
    """1, p, p², … for a polynomial p without a constant term, until the truncation leaves nothing."""
    power: Polynomial = {(0,) * folds: sympy.S.One}
    while power:
        yield power
        power = _times(power, inner, keep)


def _composed(
    coefficients: Sequence[sympy.Expr], inner: Polynomial, folds: int, keep: Truncation
) -> Polynomial:
    """Σ coefficients[k]·pᵏ, for a polynomial p without a constant term."""
    total: Polynomial = defaultdict(lambda: sympy.S.Zero)
    for coefficient, power in zip(coefficients, _powers_of(inner, folds, keep), strict=False):
        for exponents, part in power.items():
            total[exponents] += coefficient * part
    return total


@dataclass(frozen=True)
class LocalFactor:
    """A `MeromorphicFactor` near a pole, where its argument is value + gradient·y.

    `value` is a form in the summation indices. `singular` says whether the factor has a pole or a zero there.
    """

    value: Affine
    gradient: Vector
    order: int
    is_gamma: bool
    singular: bool
    polygamma_order: int = 0

    @property
    def without_polygammas(self) -> "LocalFactor":
        return replace(self, order=self.order - self.polygamma_order, polygamma_order=0)


def polygamma_symbol(position: int, order: int) -> sympy.Dummy:
    """The symbol that stands in a bracket for ψ⁽ᵒʳᵈᵉʳ⁾ of the argument of the factor at this position."""
    # With a fixed index, two dummies of the same name are equal.
    return sympy.Dummy(f"psi_{position}_{order}", dummy_index=0)


def residue(factors: Sequence[LocalFactor], entire: Product, at_pole: Product) -> Product | None:
    """The coefficient of 1/(y₁⋯y_N) as a function of the indices, or None if it is 0 for all arguments.

    If it is 0 only for these arguments, as log(1) is, the bracket is 0 and the other factors remain. `entire`
    holds the constant, the powers, the Bessel functions and the bracket as functions of y, and `at_pole`
    holds them at y = 0, as functions of the indices.
    """
    weights = _monomial_residues([factor for factor in factors if factor.singular], len(entire.variables))
    if not weights:
        return None
    if not any(next(iter(weights))) and not any(factor.polygamma_order for factor in factors):
        # The pole is simple: only the constant term of the power series counts.
        return _leading_term(factors, at_pole) * Product(at_pole.variables, *weights.values())
    # A linear factor of the numerator may vanish at some poles, so that it cannot be divided out.
    polynomial = [f for f in factors if not f.is_gamma and f.order < 0 and not f.singular]
    others = [f.without_polygammas for f in factors if f not in polynomial and f.without_polygammas.order]
    keep = _truncation_at(weights)
    start = _bracket_series(factors, entire, at_pole.variables, keep)
    series = _times_other_factors(start, others, polynomial, entire, at_pole.variables, keep)
    bracket = sympy.Add(*(weight * series.get(exponents, 0) for exponents, weight in weights.items()))
    bare = Product(at_pole.variables, at_pole.constant, powers=at_pole.powers, bessels=at_pole.bessels)
    return with_bracket(_leading_term(others, bare), bracket)


def with_bracket(term: Product, bracket: sympy.Expr) -> Product:
    """The term times a bracket. What can be factored out of the bracket goes into the constant."""
    if _is_zero(bracket):
        return replace(term, bracket=sympy.S.Zero)
    content, bracket = bracket.as_content_primitive(clear=False)
    if not term.variables:
        return term * Product((), content * bracket)
    constant, bracket = bracket.as_independent(*term.variables, as_Add=False)
    return term * Product(term.variables, content * constant, bracket=bracket)


def _is_zero(bracket: sympy.Expr) -> bool:
    """Whether the bracket is 0 when it is multiplied out.

    That is slow, so its symbols and functions are first replaced with arbitrary distinct fractions, which
    shows most brackets not to be 0.
    """
    atoms = sympy.ordered(bracket.free_symbols | bracket.atoms(sympy.Function, sympy.CRootOf))
    trial = bracket.xreplace({atom: sympy.Rational(1009 + k**3, 97) for k, atom in enumerate(atoms)})
    return not trial.expand() and not bracket.expand(func=False, log=False)


def _leading_term(factors: Sequence[LocalFactor], rest: Product) -> Product:
    """The product of the leading coefficients of the factors. Γ(-m + δ) starts with (-1)^m/(m!·δ)."""
    gammas, linears, powers = [], [], []
    for factor in factors:
        if factor.is_gamma and factor.singular:
            depth = factor.value.scaled(-1)
            gammas.append(Factor(depth.shifted(1), -factor.order))
            if factor.order % 2:
                powers.append(Power(sympy.S.NegativeOne, depth))
        elif factor.is_gamma:
            gammas.append(Factor(factor.value, factor.order))
        elif not factor.singular:
            linears.append(Factor(factor.value, -factor.order))
    return rest * Product(rest.variables, gammas=tuple(gammas), linears=tuple(linears), powers=tuple(powers))


def _monomial_residues(singular: Sequence[LocalFactor], folds: int) -> Polynomial:
    """The residue of y^α / ∏(gradient·y)^order over the singular factors, for each α where it is not 0.

    With y_k = t₁⋯t_k, each gradient·y is a monomial times a power series in t, and the residue is one
    coefficient of their product. `degrees` has the exponents of that coefficient for α = 0.
    """
    leads = [leading_position(factor.gradient) for factor in singular]
    degrees = [
        sum(factor.order for factor, lead in zip(singular, leads, strict=True) if lead >= k) - (folds - k)
        for k in range(folds)
    ]
    if min(degrees) < 0:
        return {}
    keep = _truncation_at([tuple(degrees)])
    series: Polynomial = {(0,) * folds: sympy.S.One}
    for factor, lead in zip(singular, leads, strict=True):
        first = factor.gradient[lead]
        # gradient·y = first·t₁⋯t_lead·(1 + tail), whose power is expanded by the binomial series.
        tail = {
            tuple(int(lead < j <= k) for j in range(folds)): g / first for k, g in enumerate(factor.gradient)
        }
        tail = {exponents: g for exponents, g in tail.items() if g and any(exponents)}
        terms = [sympy.binomial(-factor.order, k) / first**factor.order for k in range(sum(degrees) + 1)]
        series = _times(series, _composed(terms, tail, folds, keep), keep)
    weights = {}
    for exponents, weight in series.items():
        # In y^α, the exponent of t_k is α_k + … + α_N.
        sums = [degree - exponent for degree, exponent in zip(degrees, exponents, strict=True)]
        alpha = tuple(a - b for a, b in zip(sums, [*sums[1:], 0], strict=True))
        if min(alpha) >= 0 and canonical(weight):
            weights[alpha] = canonical(weight)
    return weights


def _bracket_series(
    factors: Sequence[LocalFactor], entire: Product, indices: Vector, keep: Truncation
) -> Polynomial:
    """The power series of the bracket, times the powers of δ that clear the poles of its polygammas."""
    folds = len(entire.variables)
    # Each polygamma of the bracket, as the position k of its factor and its order m.
    polygammas = [(k, m) for k, factor in enumerate(factors) for m in range(factor.polygamma_order)]
    polygammas = [psi for psi in polygammas if entire.bracket.has(polygamma_symbol(*psi))]
    symbols = [polygamma_symbol(*psi) for psi in polygammas]
    terms = sympy.Poly(entire.bracket, *entire.variables, *symbols, domain="EX").terms()
    series_of = {(k, m): _polygamma_series(factors[k], m, indices, keep) for k, m in polygammas}
    total = defaultdict(list)
    for exponents, coefficient in (term for term in terms if keep(term[0][:folds])):
        used = [psi for psi, power in zip(polygammas, exponents[folds:], strict=True) for _ in range(power)]
        term = {exponents[:folds]: coefficient}
        for position, factor in enumerate(factors):
            missing_order = factor.polygamma_order - sum(m + 1 for k, m in used if k == position)
            for _ in range(missing_order if factor.singular else 0):
                term = _times(term, _linear(factor.gradient), keep)
        for psi in used:
            term = _times(term, series_of[psi], keep)
        for key, part in term.items():
            total[key].append(part)
    return {key: sympy.Add(*parts) for key, parts in total.items()}


def _polygamma_series(factor: LocalFactor, order: int, indices: Vector, keep: Truncation) -> Polynomial:
    """ψ⁽ᵒʳᵈᵉʳ⁾ as a derivative of the series of log Γ, times δ^(order + 1) if it is at a pole."""
    gamma, folds, step = replace(factor, order=1), len(factor.gradient), _linear(factor.gradient)
    leading = sympy.S.NegativeOne ** (order + 1) * factorial(order)
    pole = [leading, *[sympy.S.Zero] * order] if factor.singular else []
    regular = (
        _log_coefficient(gamma, j + order + 1, indices) * (factorial(j + order + 1) // factorial(j))
        for j in range(sum(1 for _ in _powers_of(step, folds, keep)) - len(pole))
    )
    return _composed([*pole, *regular], step, folds, keep)


def _times_other_factors(
    series: Polynomial,
    factors: Sequence[LocalFactor],
    polynomial: Sequence[LocalFactor],
    entire: Product,
    indices: Vector,
    keep: Truncation,
) -> Polynomial:
    """A power series times the Taylor series of the powers, of `factors` and of `polynomial`.

    Those of the powers and of `factors` are found by adding logarithms, which keeps the coefficients short.
    """
    folds = len(entire.variables)
    if any(keep(e) for bessel in entire.bessels for e in _linear(bessel.order.slopes)):
        raise InputError(
            "a multiple pole needs the derivative of besselk in its order, which is not supported"
        )
    logarithm: dict[Exponents, list[sympy.Expr]] = defaultdict(list)
    for power in entire.powers:
        for exponents, slope in _linear(power.exponent.slopes).items():
            logarithm[exponents].append(slope * sympy.log(power.base))
    for factor in factors:
        for degree, terms in enumerate(_powers_of(_linear(factor.gradient), folds, keep)):
            for exponents, coefficient in terms.items() if degree else ():
                logarithm[exponents].append(coefficient * _log_coefficient(factor, degree, indices))
    for factor in polynomial:
        form = _linear(factor.gradient) | {(0,) * folds: factor.value.at(indices)}
        for _ in range(-factor.order):
            series = _times(series, form, keep)
    for exponents, parts in logarithm.items():
        powers = _powers_of({exponents: sympy.Add(*parts)}, folds, keep)
        exponential = {e: c / factorial(k) for k, term in enumerate(powers) for e, c in term.items()}
        series = _times(series, exponential, keep)
    return series


def _log_coefficient(factor: LocalFactor, degree: int, indices: Vector) -> sympy.Expr:
    """The coefficient of δ^degree in the logarithm of a factor over its leading term."""
    value = factor.value.at(indices)
    if not factor.is_gamma:
        if factor.singular:
            return 0
        scale, form = factor.value.primitive(signed=True)
        return factor.order * (-scale) ** -degree * form.at(indices) ** -degree / degree
    if not factor.singular:
        return factor.order * polygamma_at(degree - 1, value) / factorial(degree)
    # By reflection, Γ(-m + δ) = ±(πδ/sin πδ)/(δ·Γ(1 + m - δ)), and log(πδ/sin πδ) = Σ ζ(2k)·δ²ᵏ/k.
    sine = 0 if degree % 2 else 2 * sympy.zeta(degree) / degree
    return factor.order * (sine - (-1) ** degree * polygamma_at(degree - 1, 1 - value) / factorial(degree))
