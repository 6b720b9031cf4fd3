"""A one-fold series as power series whose coefficients follow from their term ratios."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import sympy

from mellin.engine.integrand.factoring import read_product
from mellin.engine.integrand.gamma_product import Bessel, Factor, Product
from mellin.engine.poles.pole_records import Family

n = sympy.Symbol("n", integer=True, nonnegative=True)

MAX_CLASSES = 4
"""The most residue classes into which an index is split to make its slopes whole."""


class NotAPowerSeries(Exception):
    """The series is not made of powers a whole step apart, with at most one logarithm."""


@dataclass(frozen=True)
class PowerSeries:
    """Σ carried(n)·(brackets[0](n) + brackets[1](n)·log x)·x^(exponent + stride·n), over n below `count`.

    carried(0) is `first`, and carried(n)/carried(n - 1) is `ratio`, times K(order(n))/K(order(n) - 1) if
    there is a `bessel`. The brackets hold whatever has no rational ratio.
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
    def is_plain(self) -> bool:
        """Whether this is part of a Taylor series."""
        return bool(self.exponent.is_Integer and self.exponent >= 0) and len(self.brackets) == 1


def power_series_of(families: Iterable[Family], x: sympy.Symbol) -> tuple[PowerSeries, ...]:
    """The families of an ascending series in x."""
    runs = (run for family in families for run in _runs_of_family(family, x))
    return tuple(sorted(runs, key=lambda run: sympy.default_sort_key(run.exponent)))


def _runs_of_family(family: Family, x: sympy.Symbol) -> Iterator[PowerSeries]:
    rename = {index.symbol: n for index in family.indices}
    count = family.indices[0].count if family.indices else sympy.S.One
    core = replace(family.product, bracket=sympy.S.One).as_sympy().xreplace(rename)
    bracket = family.product.bracket.xreplace(rename)
    factors = [factor for factor in sympy.Mul.make_args(core) if factor.has(x)]
    exponent = sympy.Add(*(sympy.powsimp(x * factor.diff(x) / factor) for factor in factors)).expand()
    if exponent.has(x) or not exponent.coeff(n).is_Rational:
        raise NotAPowerSeries
    classes = _classes(read_product(core.xreplace({x: sympy.S.One}), (n,)), exponent.coeff(n))
    for start in range(classes):
        move = {n: classes * n + start}
        product = read_product(core.xreplace({x: sympy.S.One} | move), (n,))
        left = count if count is None or classes == 1 else sympy.ceiling((count - start) / classes)
        if product.constant != 0 and left != 0:
            yield _run(product, _by_logs(bracket.xreplace(move), x), exponent.xreplace(move).expand(), left)


def _classes(product: Product, step: sympy.Rational) -> int:
    slopes = [g.form.slopes[0] for g in product.gammas] + [b.order.slopes[0] for b in product.bessels]
    whole = math.lcm(step.q, *(slope.q for slope in slopes if slope.is_Rational))
    if step.q > MAX_CLASSES:
        raise NotAPowerSeries
    return whole if whole <= MAX_CLASSES else int(step.q)


def _by_logs(bracket: sympy.Expr, x: sympy.Symbol) -> list[sympy.Expr]:
    expanded = sympy.expand_log(bracket, force=True)
    slope = (x * expanded.diff(x)).expand()
    if slope.has(x) or any(psi.args[0] != 0 for psi in expanded.atoms(sympy.polygamma)):
        raise NotAPowerSeries
    constant = expanded.xreplace({sympy.log(x): sympy.S.Zero})
    return [constant, slope] if slope != 0 else [constant]


def _run(
    product: Product, brackets: list[sympy.Expr], exponent: sympy.Expr, count: sympy.Expr | None
) -> PowerSeries:
    bessel = _rising_bessel(product)
    carried = tuple(gamma for gamma in product.gammas if _is_carried(gamma))
    direct = Product(
        (n,), gammas=tuple(g for g in product.gammas if g not in carried), linears=product.linears
    )
    first = replace(product, gammas=carried, linears=(), bessels=(), bracket=sympy.S.One).as_sympy()
    ratio = sympy.Mul(*map(_gamma_ratio, carried), *(p.base ** p.exponent.slopes[0] for p in product.powers))
    stride = max(int(exponent.coeff(n)), 1)
    return PowerSeries(
        exponent=exponent.xreplace({n: sympy.S.Zero}),
        stride=stride,
        count=count,
        first=first.xreplace({n: sympy.S.Zero}),
        ratio=ratio,
        bessel=bessel,
        brackets=tuple(direct.as_sympy() * product.bracket * bracket for bracket in brackets),
        radius=sympy.oo if count is not None else _radius(product, stride),
    )


def _rising_bessel(product: Product) -> Bessel | None:
    """K is even in its order, and its recurrence is stable upward."""
    if not product.bessels:
        return None
    bessel, *others = product.bessels
    if others or abs(bessel.order.slopes[0]) != 1:
        raise NotAPowerSeries
    return replace(bessel, order=bessel.order.scaled(bessel.order.slopes[0]))


def _is_carried(gamma: Factor) -> bool:
    """A reciprocal Gamma that starts at a zero would leave the recurrence at zero for good."""
    starts_at_pole = gamma.form.offset.is_Integer and gamma.form.offset <= 0
    return bool(gamma.form.slopes[0].is_Integer) and not starts_at_pole


def _gamma_ratio(gamma: Factor) -> sympy.Expr:
    slope = int(gamma.form.slopes[0])
    lowest = gamma.form.at((n - 1 if slope > 0 else n,))
    steps = sympy.Mul(*(sympy.factor(lowest + i) for i in range(abs(slope))))
    return steps ** (gamma.power if slope > 0 else -gamma.power)


def _radius(product: Product, stride: int) -> sympy.Expr:
    """By Stirling's formula, with K(order, z) growing as Γ(order)·(2/z)^order."""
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
