"""Writes a series in one fold as power series whose coefficients follow from their ratios by recurrence."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import sympy

from mellin.engine.integrand.factoring import read_product
from mellin.engine.integrand.gamma_product import Bessel, Factor, Product, is_gamma_pole
from mellin.engine.poles.pole_records import Family

n = sympy.Symbol("n", integer=True, nonnegative=True)
"""The index of every `PowerSeries`."""

_MOST_CLASSES = 4
"""The most residue classes into which an index is split to make its slopes integers. Four covers halves,
thirds and quarters, and is otherwise arbitrary: each class adds a loop to the generated code."""


class NotAPowerSeries(Exception):
    """The series is not made of powers an integer step apart, with at most one logarithm."""


@dataclass(frozen=True)
class PowerSeries:
    """Σ c(n)·(brackets[0](n) + brackets[1](n)·log x)·x^(exponent + stride·n), over n below `count`.

    c(0) is `first`, and c(n)/c(n - 1) is `ratio`, times K(order(n))/K(order(n) - 1) if there is a `bessel`.
    The brackets hold the factors that are computed anew for each n. The series converges for |x| < `radius`.
    """

    exponent: sympy.Expr
    stride: int
    count: sympy.Expr | None
    first: sympy.Expr
    ratio: sympy.Expr
    bessel: Bessel | None
    brackets: tuple[sympy.Expr, ...]
    radius: sympy.Expr

    @property
    def is_taylor_series(self) -> bool:
        """Whether this is part of a Taylor series: it has no logarithm, and only the powers 0, 1, 2, …"""
        return bool(self.exponent.is_Integer and self.exponent >= 0) and len(self.brackets) == 1


def power_series_of(families: Iterable[Family], x: sympy.Symbol) -> tuple[PowerSeries, ...]:
    """The families of an ascending series in x as power series, sorted by their first exponents."""
    found = (series for family in families for series in _power_series_of_family(family, x))
    return tuple(sorted(found, key=lambda series: sympy.default_sort_key(series.exponent)))


def _power_series_of_family(family: Family, x: sympy.Symbol) -> Iterator[PowerSeries]:
    """One power series for each residue class of the family's index."""
    rename = {index.symbol: n for index in family.indices}
    count = family.indices[0].count if family.indices else sympy.S.One
    without_bracket = replace(family.product, bracket=sympy.S.One).as_sympy().xreplace(rename)
    bracket = family.product.bracket.xreplace(rename)
    factors = [factor for factor in sympy.Mul.make_args(without_bracket) if factor.has(x)]
    # The exponent of x in a power f is x·f'/f.
    exponent = sympy.Add(*(sympy.powsimp(x * factor.diff(x) / factor) for factor in factors)).expand()
    if exponent.has(x) or not exponent.coeff(n).is_Rational:
        raise NotAPowerSeries
    classes = _class_count(read_product(without_bracket.xreplace({x: sympy.S.One}), (n,)), exponent.coeff(n))
    for start in range(classes):
        in_class = {n: classes * n + start}
        product = read_product(without_bracket.xreplace({x: sympy.S.One} | in_class), (n,))
        terms = count if count is None or classes == 1 else sympy.ceiling((count - start) / classes)
        if product.constant != 0 and terms != 0:
            brackets = _coefficients_of_log(bracket.xreplace(in_class), x)
            yield _power_series(product, brackets, exponent.xreplace(in_class).expand(), terms)


def _class_count(product: Product, step: sympy.Rational) -> int:
    """The number of classes that makes the step of the exponent an integer, and if possible the slopes."""
    slopes = [g.form.slopes[0] for g in product.gammas] + [b.order.slopes[0] for b in product.bessels]
    for_all_slopes = math.lcm(step.q, *(slope.q for slope in slopes if slope.is_Rational))
    if step.q > _MOST_CLASSES:
        raise NotAPowerSeries
    return for_all_slopes if for_all_slopes <= _MOST_CLASSES else int(step.q)


def _coefficients_of_log(bracket: sympy.Expr, x: sympy.Symbol) -> list[sympy.Expr]:
    """The bracket as a + b·log x, given as [a, b], or as [a] if b is 0."""
    expanded = sympy.expand_log(bracket, force=True)
    slope = (x * expanded.diff(x)).expand()
    if slope.has(x) or any(psi.args[0] != 0 for psi in expanded.atoms(sympy.polygamma)):
        raise NotAPowerSeries
    constant = expanded.xreplace({sympy.log(x): sympy.S.Zero})
    return [constant, slope] if slope != 0 else [constant]


def _power_series(
    product: Product, brackets: list[sympy.Expr], exponent: sympy.Expr, count: sympy.Expr | None
) -> PowerSeries:
    bessel = _rising_bessel(product)
    recurring = tuple(gamma for gamma in product.gammas if _has_term_ratio(gamma))
    others = tuple(gamma for gamma in product.gammas if gamma not in recurring)
    direct = Product((n,), gammas=others, linears=product.linears)
    first = replace(product, gammas=recurring, linears=(), bessels=(), bracket=sympy.S.One).as_sympy()
    power_ratios = (power.base ** power.exponent.slopes[0] for power in product.powers)
    stride = max(int(exponent.coeff(n)), 1)
    return PowerSeries(
        exponent=exponent.xreplace({n: sympy.S.Zero}),
        stride=stride,
        count=count,
        first=first.xreplace({n: sympy.S.Zero}),
        ratio=sympy.Mul(*map(_gamma_ratio, recurring), *power_ratios),
        bessel=bessel,
        brackets=tuple(direct.as_sympy() * product.bracket * bracket for bracket in brackets),
        radius=sympy.oo if count is not None else _radius(product, stride),
    )


def _rising_bessel(product: Product) -> Bessel | None:
    """The Bessel factor with a rising order, for which the recurrence is stable. K is even in its order."""
    if not product.bessels:
        return None
    bessel, *others = product.bessels
    if others or abs(bessel.order.slopes[0]) != 1:
        raise NotAPowerSeries
    return replace(bessel, order=bessel.order.scaled(bessel.order.slopes[0]))


def _has_term_ratio(gamma: Factor) -> bool:
    """Whether a Gamma goes into the recurrence. A 1/Γ that starts at 0 would keep all later terms at 0."""
    return bool(gamma.form.slopes[0].is_Integer) and not is_gamma_pole(gamma.form.offset)


def _gamma_ratio(gamma: Factor) -> sympy.Expr:
    """The factor at n over the factor at n - 1."""
    slope = int(gamma.form.slopes[0])
    lowest = gamma.form.at((n - 1 if slope > 0 else n,))
    steps = sympy.Mul(*(sympy.factor(lowest + i) for i in range(abs(slope))))
    return steps ** (gamma.power if slope > 0 else -gamma.power)


def _radius(product: Product, stride: int) -> sympy.Expr:
    """The radius of convergence, by Stirling's formula. K(order, z) grows like Γ(order)·(2/z)^order."""
    slopes = [(g.form.slopes[0], g.power) for g in product.gammas]
    degree = sum(slope * power for slope, power in slopes) + len(product.bessels)
    if degree != 0:
        # The engine has already ruled out the cone in which the terms grow.
        return sympy.oo
    limit = sympy.Mul(
        *(abs(slope) ** (slope * power) for slope, power in slopes),
        *(abs(p.base) ** p.exponent.slopes[0] for p in product.powers),
        *(2 / bessel.argument for bessel in product.bessels),
    )
    return limit ** sympy.Rational(-1, stride)
