"""Polynomials in several variables, cut off at the exponents that a residue needs.

The iterated residue at a pole, in coordinates y that vanish on the hyperplanes of one basis.

The residue is taken in the last coordinate first. Near the pole the integrand is its leading term, times a
rational function of y that is homogeneous, times a power series that starts at 1.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache
from math import factorial

import sympy

from mellin.engine.integrand.gamma_product import Affine, Factor, Power, Product, canonical, polygamma_at
from mellin.runtime.errors import InputError

Exponents = tuple[int, ...]
Polynomial = dict[Exponents, sympy.Expr]
Keep = Callable[[Exponents], bool]


def below(tops: Sequence[Exponents] | Polynomial) -> Keep:
    """The test for exponents that exceed one of the tops in no variable."""
    return lambda exponents: any(all(map(int.__le__, exponents, top)) for top in tops)


def linear(gradient: Sequence[sympy.Expr]) -> Polynomial:
    """gradient · y."""
    return {tuple(int(j == k) for j in range(len(gradient))): g for k, g in enumerate(gradient) if g}


def times(left: Polynomial, right: Polynomial, keep: Keep) -> Polynomial:
    """The product."""
    terms = defaultdict(list)
    for a, p in left.items():
        for b, q in right.items():
            if keep(exponents := tuple(map(int.__add__, a, b))):
                terms[exponents].append(p * q)
    return {exponents: total for exponents, parts in terms.items() if (total := sympy.Add(*parts))}


def powers_of(small: Polynomial, folds: int, keep: Keep) -> Iterator[Polynomial]:
    """1, p, p², … for a polynomial without a constant term, for as long as anything is kept."""
    power: Polynomial = {(0,) * folds: sympy.S.One}
    while power:
        yield power
        power = times(power, small, keep)


def composed(coefficients: Sequence[sympy.Expr], small: Polynomial, folds: int, keep: Keep) -> Polynomial:
    """The power series with these coefficients, at a polynomial without a constant term."""
    total: Polynomial = defaultdict(lambda: sympy.S.Zero)
    for coefficient, power in zip(coefficients, powers_of(small, folds, keep), strict=False):
        for exponents, part in power.items():
            total[exponents] += coefficient * part
    return total


Vector = tuple[sympy.Expr, ...]


@dataclass(frozen=True)
class Local:
    """A Gamma or linear factor near a pole: its argument is value + gradient·y.

    `weight` is the share that the polygammas of the same argument have in `order`.
    """

    value: Affine
    gradient: Vector
    order: int
    is_gamma: bool
    singular: bool
    weight: int = 0

    @property
    def alone(self) -> "Local":
        """The factor without its polygammas."""
        return replace(self, order=self.order - self.weight, weight=0)


@cache
def stand_in(place: int, order: int) -> sympy.Dummy:
    """The symbol in a bracket for a polygamma of the argument of the factor at this place."""
    return sympy.Dummy(f"psi_{place}_{order}")


def residue(factors: Sequence[Local], entire: Product, at_pole: Product) -> Product | None:
    """The coefficient of 1/(y₁⋯y_N) as a function of the indices, or None if it is 0 for any arguments.

    Where it is 0 only for these arguments, as log(1) is, the bracket is 0 and the other factors remain.
    `entire` holds the other factors as functions of y, less their values at the pole in the exponents, and
    `at_pole` holds them as functions of the indices.
    """
    weights = _weights([factor for factor in factors if factor.singular], len(entire.variables))
    if not weights:
        return None
    if not any(next(iter(weights))) and not any(factor.weight for factor in factors):
        return _leading(factors, at_pole) * Product(at_pole.variables, *weights.values())
    # A linear factor of the numerator may vanish at some poles, so that it cannot be divided out.
    polynomial = [f for f in factors if not f.is_gamma and f.order < 0 and not f.singular]
    others, keep = [f.alone for f in factors if f not in polynomial and f.alone.order], below(weights)
    start = _bracket_series(factors, entire, at_pole.variables, keep)
    series = _series(start, others, polynomial, entire, at_pole.variables, keep)
    bracket = sympy.Add(*(weight * series.get(exponents, 0) for exponents, weight in weights.items()))
    bare = Product(at_pole.variables, at_pole.constant, powers=at_pole.powers, bessels=at_pole.bessels)
    return with_bracket(_leading(others, bare), bracket)


def with_bracket(term: Product, bracket: sympy.Expr) -> Product:
    """The term times a bracket, whose rational content joins the constant."""
    if _vanishes(bracket):
        return replace(term, bracket=sympy.S.Zero)
    content, bracket = bracket.as_content_primitive(clear=False)
    constant, bracket = (
        bracket.as_independent(*term.variables, as_Add=False) if term.variables else (bracket, 1)
    )
    return term * Product(term.variables, content * constant, bracket=sympy.S.One * bracket)


def _vanishes(bracket: sympy.Expr) -> bool:
    """Multiplying out is slow, so the bracket is first tried with numbers for its symbols and functions."""
    atoms = sympy.ordered(bracket.free_symbols | bracket.atoms(sympy.Function, sympy.CRootOf))
    trial = bracket.xreplace({atom: sympy.Rational(1009 + k**3, 97) for k, atom in enumerate(atoms)})
    return not trial.expand() and not bracket.expand(func=False, log=False)


def _leading(factors: Sequence[Local], rest: Product) -> Product:
    """The product of the leading coefficients: Γ(-m + δ) starts at (-1)^m/(m! δ)."""
    gammas, linears, powers = [], [], []
    for factor in factors:
        if factor.is_gamma and factor.singular:
            depth = factor.value.scaled(-1)
            gammas.append(Factor(depth.shifted(1), -factor.order))
            powers += [Power(sympy.S.NegativeOne, depth)] * (factor.order % 2)
        elif factor.is_gamma:
            gammas.append(Factor(factor.value, factor.order))
        elif not factor.singular:
            linears.append(Factor(factor.value, -factor.order))
    return rest * Product(rest.variables, gammas=tuple(gammas), linears=tuple(linears), powers=tuple(powers))


def _weights(singular: Sequence[Local], folds: int) -> Polynomial:
    """The residue of y^α over the singular forms, for each α at which it is not 0.

    With y_k = t₁⋯t_k, each form is a monomial times a power series in t, and the residue is a coefficient.
    """
    leads = [leading_place(factor.gradient) for factor in singular]
    room = [
        sum(factor.order for factor, lead in zip(singular, leads, strict=True) if lead >= k) - (folds - k)
        for k in range(folds)
    ]
    if min(room) < 0:
        return {}
    keep = below([tuple(room)])
    series: Polynomial = {(0,) * folds: sympy.S.One}
    for factor, lead in zip(singular, leads, strict=True):
        first = factor.gradient[lead]
        tail = {
            tuple(int(lead < j <= k) for j in range(folds)): g / first for k, g in enumerate(factor.gradient)
        }
        tail = {exponents: g for exponents, g in tail.items() if g and any(exponents)}
        terms = [sympy.binomial(-factor.order, k) / first**factor.order for k in range(sum(room) + 1)]
        series = times(series, composed(terms, tail, folds, keep), keep)
    weights = {}
    for exponents, weight in series.items():
        tails = [r - e for r, e in zip(room, exponents, strict=True)]
        alpha = tuple(a - b for a, b in zip(tails, [*tails[1:], 0], strict=True))
        if min(alpha) >= 0 and canonical(weight):
            weights[alpha] = canonical(weight)
    return weights


def leading_place(gradient: Vector) -> int:
    """The first coordinate on which a form depends: the one that dominates it."""
    return next(k for k, slope in enumerate(gradient) if slope)


def _bracket_series(factors: Sequence[Local], entire: Product, indices: Vector, keep: Keep) -> Polynomial:
    """The power series of the bracket, times the powers of δ that clear the poles of its polygammas."""
    folds = len(entire.variables)
    atoms = [(k, m) for k, factor in enumerate(factors) for m in range(factor.weight)]
    atoms = [atom for atom in atoms if entire.bracket.has(stand_in(*atom))]
    terms = sympy.Poly(entire.bracket, *entire.variables, *(stand_in(*a) for a in atoms), domain="EX").terms()
    each = {(k, m): _polygamma_series(factors[k], m, indices, keep) for k, m in atoms}
    total = defaultdict(list)
    for exponents, coefficient in (term for term in terms if keep(term[0][:folds])):
        used = [atom for atom, power in zip(atoms, exponents[folds:], strict=True) for _ in range(power)]
        term = {exponents[:folds]: coefficient}
        for place, factor in enumerate(factors):
            spare = factor.weight - sum(m + 1 for k, m in used if k == place)
            for _ in range(spare * factor.singular):
                term = times(term, linear(factor.gradient), keep)
        for atom in used:
            term = times(term, each[atom], keep)
        for key, part in term.items():
            total[key].append(part)
    return {key: sympy.Add(*parts) for key, parts in total.items()}


def _polygamma_series(factor: Local, order: int, indices: Vector, keep: Keep) -> Polynomial:
    """ψ⁽ᵒʳᵈᵉʳ⁾ as a derivative of the series of log Γ, times δ^(order + 1) if it is at a pole."""
    gamma, folds, step = replace(factor, order=1), len(factor.gradient), linear(factor.gradient)
    pole = [sympy.S.NegativeOne ** (order + 1) * factorial(order), *[sympy.S.Zero] * order] * factor.singular
    regular = (
        _log_coefficient(gamma, j + order + 1, indices) * (factorial(j + order + 1) // factorial(j))
        for j in range(sum(1 for _ in powers_of(step, folds, keep)) - len(pole))
    )
    return composed([*pole, *regular], step, folds, keep)


def _series(
    series: Polynomial,
    factors: Sequence[Local],
    polynomial: Sequence[Local],
    entire: Product,
    indices: Vector,
    keep: Keep,
) -> Polynomial:
    """A power series times that of the other factors. Through its logarithm, the coefficients stay short."""
    folds = len(entire.variables)
    if any(keep(e) for bessel in entire.bessels for e in linear(bessel.order.slopes)):
        raise InputError(
            "a multiple pole needs the derivative of besselk in its order, which is not supported"
        )
    logarithm: dict[Exponents, list[sympy.Expr]] = defaultdict(list)
    for power in entire.powers:
        for exponents, slope in linear(power.exponent.slopes).items():
            logarithm[exponents].append(slope * sympy.log(power.base))
    for factor in factors:
        for degree, terms in enumerate(powers_of(linear(factor.gradient), folds, keep)):
            for exponents, coefficient in terms.items() if degree else ():
                logarithm[exponents].append(coefficient * _log_coefficient(factor, degree, indices))
    for factor in polynomial:
        form = linear(factor.gradient) | {(0,) * folds: factor.value.at(indices)}
        for _ in range(-factor.order):
            series = times(series, form, keep)
    for exponents, parts in logarithm.items():
        powers = powers_of({exponents: sympy.Add(*parts)}, folds, keep)
        exponential = {e: c / factorial(k) for k, term in enumerate(powers) for e, c in term.items()}
        series = times(series, exponential, keep)
    return series


def _log_coefficient(factor: Local, degree: int, indices: Vector) -> sympy.Expr:
    """The coefficient of δ^degree in the logarithm of a factor over its leading term."""
    value = factor.value.at(indices)
    if not factor.is_gamma:
        scale, form = factor.value.primitive(signed=True)
        return (
            0
            if factor.singular
            else factor.order * (-scale) ** -degree * form.at(indices) ** -degree / degree
        )
    if not factor.singular:
        return factor.order * polygamma_at(degree - 1, value) / factorial(degree)
    # By reflection, Γ(-m + δ) is ±(πδ/sin πδ)/(δ Γ(1 + m - δ)).
    sine = 0 if degree % 2 else 2 * sympy.zeta(degree) / degree
    return factor.order * (sine - (-1) ** degree * polygamma_at(degree - 1, 1 - value) / factorial(degree))
