"""The Mellin pairs and the Beta integral: the only facts that are looked up rather than derived."""

from dataclasses import replace
from typing import TypeVar

import sympy
from sympy import gamma

from mellin.engine.integral import Integral
from mellin.engine.integrand.gamma_product import Affine, Bessel, Product
from mellin.runtime.errors import InputError

AnyIntegral = TypeVar("AnyIntegral", bound=Integral)


def exponential(x: sympy.Expr, s: sympy.Expr) -> sympy.Expr:
    """The integrand of exp(-x), on Re s > 0."""
    return gamma(s) * x**-s


def bessel_k(order: sympy.Expr, x: sympy.Expr, s: sympy.Expr) -> sympy.Expr:
    """The integrand of K_order(x), on Re s > |Re order|."""
    return 2 ** (s - 2) * gamma((s - order) / 2) * gamma((s + order) / 2) * x**-s


def binomial(x: sympy.Expr, a: sympy.Expr, s: sympy.Expr) -> sympy.Expr:
    """The integrand of (1 + x)^(-a), on 0 < Re s < Re a."""
    return gamma(s) * gamma(a - s) / gamma(a) * x**-s


def beta_tail(m: sympy.Expr, w: sympy.Expr, kappa: sympy.Expr) -> sympy.Expr:
    """The integral of (x - κ)^m x^(-w) over x > κ, for Re w > m + 1 > 0."""
    return kappa ** (m + 1 - w) * gamma(m + 1) * gamma(w - m - 1) / gamma(w)


def recognise_bessel(integral: AnyIntegral, u: sympy.Symbol) -> AnyIntegral:
    """The integral with the fold u done, by reading the pair of `bessel_k` backwards.

    ∫ Γ(a·u + A) Γ(a·u + B) z^(-a·u) du/2πi = (2/|a|) z^((A+B)/2) K_(A-B)(2√z), on an unsplit contour.
    """
    product, place = integral.product, integral.variables.index(u)
    first, second = _bessel_gammas(product, place)
    contour = {s: c for s, c in integral.contour.items() if s != u}
    _check_unsplit(integral, (first, second))
    slope = first.slopes[place]
    z = sympy.Mul(*(power.base ** (-power.exponent.slopes[place] / slope) for power in product.powers))
    rest = replace(
        product,
        gammas=tuple(factor for factor in product.gammas if not factor.form.slopes[place]),
        bessels=(*product.bessels, Bessel(first - second, 2 * sympy.sqrt(z))),
    )
    mean = (first + second).at(product.variables) / 2
    return type(integral)((2 / abs(slope) * z**mean * rest.as_sympy()).xreplace({u: sympy.S.Zero}), contour)


def _bessel_gammas(product: Product, place: int) -> tuple[Affine, Affine]:
    u = product.variables[place]
    gammas = [factor for factor in product.gammas if factor.form.slopes[place]]
    forms = [factor.form for factor in gammas for _ in range(factor.power)]
    paired = len(forms) == 2 == sum(factor.power for factor in gammas)
    others = replace(product, gammas=(), powers=()).as_sympy().has(u)
    if not paired or others or forms[0].slopes[place] != forms[1].slopes[place]:
        raise InputError(f"the fold {u} is not the Mellin pair of a Bessel function")
    return forms[0], forms[1]


def _check_unsplit(integral: Integral, forms: tuple[Affine, Affine]) -> None:
    point = list(integral.contour.values())
    for form in forms:
        if None not in point and sympy.re(form.at(point)).is_nonpositive:
            raise InputError(f"the contour splits the poles of gamma({form.at(integral.variables)})")
