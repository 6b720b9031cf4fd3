"""The quoted Mellin pairs, against mpmath, and the densities that are built from them."""

import mpmath
import pytest
import sympy
from mpmath import mpf
from residue_sums import partial_sum, relative_error
from sympy import Rational, gamma

from mellin import InputError, MellinBarnes
from mellin.engine import pairs
from mellin.engine.integrand.simplification import with_duplication_formula
from payoffs.models import MODELS
from payoffs.models.symbolic import symbolic

s, u, a = sympy.symbols("s u a")
x = sympy.Symbol("x", positive=True)


@pytest.mark.parametrize(
    ("integrand", "expected"),
    [
        (pairs.exponential(x, s), mpmath.exp(-0.25)),
        (pairs.bessel_k(Rational(1, 4), x, s), mpmath.besselk(0.25, 0.25)),
        (pairs.binomial(x, Rational(3, 2), s), 1.25**-1.5),
    ],
)
def test_a_pair_sums_to_its_function(integrand, expected):
    assert relative_error(partial_sum(MellinBarnes(integrand, {s: 1}).series(), {x: "1/4"}), expected) < 1e-14


def test_the_beta_tail():
    expected = mpmath.quad(lambda v: (v - 2) ** 0.5 * v**-4.5, [2, 3, mpmath.inf])
    assert relative_error(pairs.beta_tail(Rational(1, 2), Rational(9, 2), 2).evalf(), expected) < 1e-13


@pytest.mark.parametrize("scale", [1, 3, -2])
def test_a_bessel_fold_is_recognised_at_any_slope(scale):
    inner = abs(scale) * pairs.bessel_k(s / 2, x, scale * u + 1)
    integral = pairs.recognise_bessel(MellinBarnes(gamma(s) * inner, {s: 1, u: scale}), u)
    point = {s: Rational(2, 3), x: Rational(5, 4)}
    assert integral.variables == (s,)
    assert (
        relative_error(
            integral.integrand.evalf(subs=point), (gamma(s) * sympy.besselk(s / 2, x)).evalf(subs=point)
        )
        < 1e-14
    )


@pytest.mark.parametrize(
    ("factor", "point", "message"),
    [(gamma(u), 2, "not the Mellin pair"), (1 / u, 2, "not the Mellin pair"), (1, Rational(1, 2), "splits")],
)
def test_another_fold_is_not_taken_for_a_bessel_function(factor, point, message):
    with pytest.raises(InputError, match=message):
        pairs.recognise_bessel(MellinBarnes(factor * pairs.bessel_k(s, x, u), {s: 1, u: point}), u)


def test_duplication_lowers_the_number_of_gammas():
    integral = MellinBarnes(gamma((s - a) / 2) / gamma(s - a) * x**-s, {s: 1})
    product, point = with_duplication_formula(integral.product), {s: Rational(2, 3), a: Rational(1, 7), x: 3}
    assert [(g.form.at([s]), g.power) for g in product.gammas] == [((s - a + 1) / 2, -1)]
    assert relative_error(product.as_sympy().evalf(subs=point), integral.integrand.evalf(subs=point)) < 1e-14


@pytest.mark.parametrize("name", ["vg", "symmetric_vg", "black_scholes", "nig", "fmls", "bilateral_gamma"])
def test_the_series_of_a_density_inverts_the_characteristic_function(name):
    model, point = symbolic(MODELS[name]), Rational(1, 10)
    values = {**model.sample, "x": point}
    tilt = sympy.S(model.density.tilt).subs(model.sample)
    value = partial_sum(model.density.right.series(at=model.sample), values) * mpmath.exp(
        (tilt * point).evalf()
    )
    assert relative_error(value, density_by_fourier(model, mpf(point))) < 1e-9


def density_by_fourier(model, point):
    """The inverse Fourier transform, along a ray inclined towards the side on which exp(-z·x) decays."""
    z = sympy.Symbol("z")
    exponent = sympy.lambdify(z, model.cumulant.subs(model.sample), "mpmath")
    ray = mpmath.expjpi(0.44)
    integral = mpmath.quad(
        lambda r: mpmath.exp(exponent(r * ray) - r * ray * point) * ray, [0, 1, 4, 16, 64, 256, 2000]
    )
    return integral.imag / mpmath.pi
