"""Three Mellin pairs and the Beta integral: the only facts that the engine quotes and does not derive.

A Mellin pair is a function f and its transform F, with f(x) = ∫ F(s) x^(-s) ds/2πi along a vertical line in
the strip where F converges. The functions below return that integrand, F(s) x^(-s).
"""

from dataclasses import replace
from typing import TypeVar

import sympy
from sympy import gamma

from mellin.engine.integral import Integral
from mellin.engine.integrand.gamma_product import Affine, Bessel, Product
from mellin.engine.integrand.parameter_values import Values
from mellin.runtime.errors import InputError

AnyIntegral = TypeVar("AnyIntegral", bound=Integral)


def exponential(x: sympy.Expr, s: sympy.Expr) -> sympy.Expr:
    """The Mellin-Barnes integrand of exp(-x), for Re s > 0."""
    return gamma(s) * x**-s


def bessel_k(order: sympy.Expr, x: sympy.Expr, s: sympy.Expr) -> sympy.Expr:
    """The Mellin-Barnes integrand of the Bessel function K_order(x), for Re s > |Re order|."""
    return 2 ** (s - 2) * gamma((s - order) / 2) * gamma((s + order) / 2) * x**-s


def binomial(x: sympy.Expr, a: sympy.Expr, s: sympy.Expr) -> sympy.Expr:
    """The Mellin-Barnes integrand of (1 + x)^(-a), for 0 < Re s < Re a."""
    return gamma(s) * gamma(a - s) / gamma(a) * x**-s


def beta_tail(m: sympy.Expr, w: sympy.Expr, kappa: sympy.Expr) -> sympy.Expr:
    """The integral of (x - κ)^m x^(-w) over x > κ, for Re w > m + 1 > 0."""
    return kappa ** (m + 1 - w) * gamma(m + 1) * gamma(w - m - 1) / gamma(w)


def recognise_bessel(integral: AnyIntegral, u: sympy.Symbol) -> AnyIntegral:
    """The integral with the integration over u carried out, by the pair of `bessel_k`.

    ∫ Γ(a·u + A) Γ(a·u + B) z^(-a·u) du/2πi = (2/|a|) z^((A+B)/2) K_(A-B)(2√z), provided that the contour has
    all the poles of both Gammas on one side.
    """
    product, position = integral.product, integral.variables.index(u)
    first, second = _bessel_gammas(product, position)
    contour = {s: c for s, c in integral.contour.items() if s != u}
    for form in (first, second):
        if None not in integral.point and sympy.re(form.at(integral.point)).is_nonpositive:
            raise InputError(f"the contour splits the poles of gamma({form.at(integral.variables)})")
    slope = first.slopes[position]
    z = sympy.Mul(*(power.base ** (-power.exponent.slopes[position] / slope) for power in product.powers))
    rest = replace(
        product,
        gammas=tuple(factor for factor in product.gammas if not factor.form.slopes[position]),
        bessels=(*product.bessels, Bessel(first - second, 2 * sympy.sqrt(z))),
    )
    mean = (first + second).at(product.variables) / 2
    return type(integral)((2 / abs(slope) * z**mean * rest.as_sympy()).xreplace({u: sympy.S.Zero}), contour)


def with_bessel_as_fold(integral: Integral, u: sympy.Symbol, sample: Values) -> Integral:
    """The reverse of `recognise_bessel`: a Bessel function becomes a fold in u, which may open other cones.

    The real part of u is 1 more than the pair needs, at the `sample`.
    """
    bessel, *others = integral.product.bessels
    order = bessel.order.at(integral.on_straight_contour(sample).point)
    rest = replace(integral.product, bessels=tuple(others)).as_sympy()
    fold = bessel_k(bessel.order.at(integral.variables), bessel.argument, u)
    return Integral(rest * fold, {**integral.contour, u: sympy.sign(order.xreplace(sample)) * order + 1})


def _bessel_gammas(product: Product, position: int) -> tuple[Affine, Affine]:
    """The arguments of the two Gammas that hold the variable. Apart from them, only powers may hold it."""
    u = product.variables[position]
    gammas = [factor for factor in product.gammas if factor.form.slopes[position]]
    forms = [factor.form for factor in gammas for _ in range(factor.power)]
    is_pair = len(forms) == 2 == sum(factor.power for factor in gammas)
    in_other_factors = replace(product, gammas=(), powers=()).as_sympy().has(u)
    if not is_pair or in_other_factors or forms[0].slopes[position] != forms[1].slopes[position]:
        raise InputError(f"the fold {u} is not the Mellin pair of a Bessel function")
    return forms[0], forms[1]
