"""Each bound of docs/proofs.md, applied so early that the result would be wrong without it."""

import random
from fractions import Fraction
from itertools import islice, pairwise

import mpmath
import pytest
import sympy

import payoffs
from mellin.proof.ball_quadrature import GaussIntegrator
from mellin.proof.balls import acb, arb, ball_of_mpf, precision
from mellin.proof.barnes_integrand import BarnesIntegrand
from mellin.proof.exact_constants import Constants
from mellin.proof.holomorphic import holomorphic, taylor_form
from mellin.runtime.arithmetic.precision import exact
from payoffs.claims import read_claim
from payoffs.models import MODELS
from payoffs.models.base import is_levy, parameters_by_name, unchecked_instance
from payoffs.models.symbolic import symbolic
from payoffs.proof.leg_integrals import chernoff_bound, descent_corners, ray_integral, saddle_of
from payoffs.proof.price_enclosure import MARKET, Valuation

mp = mpmath.MPContext()
mp.dps = 30
s, x = sympy.symbols("s x")
TOLERANCE = arb(2) ** -70


@pytest.fixture(autouse=True)
def in_balls():
    with precision(128):
        yield


def leg_of(payoff, model, maturity):
    """The one leg of a payoff without parameters at spot 100, with a saddle right of its poles."""
    symbols, numbers = (
        (*MARKET, *symbolic(type(model)).parameters),
        (100, maturity, 0, 0, *parameters_by_name(model).values()),
    )
    inputs = {symbol: exact("", number) for symbol, number in zip(symbols, numbers, strict=True)}
    valuation = Valuation(read_claim(payoff, model), inputs)
    f, _ = valuation.path(*valuation.legs)
    ends = [Constants(inputs).ball(end).real for end in f.law.strip[1:] if end is not None]
    return f, saddle_of(f, [max(pole.place for pole in f.poles), *(ends or [None])], ends)


def early_truncations(f, saddle, count=3):
    """The integral up to each of the first corners at which the tail has a bound, and that bound."""
    total = acb(0)
    for start, end in islice(pairwise(descent_corners(f, saddle)), 30):
        total += GaussIntegrator(f, TOLERANCE).segment(start, end)
        if (rest := ray_integral(f, end)).is_finite() and count:
            count -= 1
            yield total.imag / arb.pi(), rest.imag / arb.pi()
        if not count:
            return


@pytest.mark.parametrize("name", MODELS)
def test_the_slope_bound_of_each_model(name):
    kind, rng, y = MODELS[name], random.Random(name), sympy.Symbol("y", positive=True)
    symbols = symbolic(kind).parameters
    model = unchecked_instance(kind, {symbol.name: symbol for symbol in symbols})
    maturity = [] if is_levy(kind) else [sympy.Rational(3, 7)]
    leading, remainder = model.slope_bound(s, y, *maturity)
    gap_and_bound = sympy.lambdify(
        [s, y, *symbols], [model.cumulant(s, *maturity).diff(s) - leading, remainder], "mpmath"
    )
    for _ in range(200):
        values = [rng.uniform(*kind.typical[symbol.name]) for symbol in symbols]
        values = [
            rng.uniform(-2, 2) if symbol.name[0] == "Y" else v
            for symbol, v in zip(symbols, values, strict=True)
        ]
        imaginary_part = 10 ** rng.uniform(-2, 4)
        with mpmath.workdps(40):
            z = imaginary_part * mpmath.mpc(rng.choice([-1, 1, rng.uniform(-1, 1)]) * 0.577, 1)
            gap, bound = gap_and_bound(z, z.imag, *map(mpmath.mpf, values))
            assert abs(gap) <= bound + 1e-25, (values, z)


@pytest.mark.parametrize(
    ("payoff", "model", "maturity"),
    [
        ("max(S - 105, 0)", payoffs.VarianceGamma(0.3, 0.5, -0.1), 0.05),
        ("(S > 99)", payoffs.VarianceGamma(0.3, 0.5, -0.1), 0.05),
        ("(S > 103)", payoffs.BlackScholes(0.2), 0.1),
        ("S*(S > 100.1)", payoffs.NormalInverseGaussian(8, -2, 0.3), 0.01),
        ("max(log(S/101), 0)^2", payoffs.FiniteMomentLogStable(0.2, 1.5), 0.1),
        ("max(log(S/101), 0)^0.5", payoffs.BilateralGamma(2, 3, 5, 6), 0.1),
        ("max(S - 100, 0)", payoffs.CGMY(1, 5, 8, 0.5), 0.01),
        ("(S > 100)", payoffs.CGMY(0.01, 5, 8, 1.5), 0.01),
        ("max(S - 100, 0)", payoffs.CGMY(1, 9, 10, -0.5), 0.1),
    ],
)
def test_the_ray_bound(payoff, model, maturity):
    price = ball_of_mpf(payoffs.price(payoff, model, spot=100, maturity=maturity, digits=16))
    truncations = list(early_truncations(*leg_of(payoff, model, maturity)))
    assert abs(truncations[0][0] - price) > price / 10**6
    for up_to_corner, rest in truncations:
        assert (up_to_corner + rest).overlaps(price * arb(1, 1e-16))


@pytest.mark.parametrize("maturity", ["1/100", "1/20"])
def test_the_power_law_tail(maturity):
    """The cumulant at 1 is -log 2, so this level has k = 0, where the price is a Beta probability."""
    tau = mp.mpf(maturity)
    price = ball_of_mpf(mp.betainc(3 * tau, 2 * tau, 0, mp.mpf(1) / 3, regularized=True))
    leg = leg_of(f"(S > 100*2^({maturity}))", payoffs.BilateralGamma(2, 3, 1, 2), maturity)
    truncations = list(early_truncations(*leg, count=20))
    for up_to_corner, rest in truncations:
        assert (up_to_corner + rest).contains(price)
        assert abs(up_to_corner - price) > 1e-4
    # It gives the tail itself, and not only its size.
    assert truncations[-1][1].rel_accuracy_bits() > 10


@pytest.mark.parametrize("power", [0, 0.5, 2])
def test_chernoffs_bound(power):
    f, saddle = leg_of(f"max(log(S/150), 0)^{power}" if power else "(S > 150)", payoffs.BlackScholes(0.2), 1)
    k = mp.log(mp.mpf(2) / 3) - mp.mpf("0.02")
    price = ball_of_mpf(mp.quad(lambda y: y**power * mp.npdf(y, k, mp.mpf("0.2")), [0, 0.2, 1, 4]))
    assert price < chernoff_bound(f, saddle.point).upper() < 12 * price


@pytest.mark.parametrize("tolerance", [1e-2, 1e-4, 1e-8])
def test_the_gauss_bound(tolerance):
    found = GaussIntegrator(lambda z: 1 / z, arb(tolerance)).segment(acb(1), acb(2, 1))
    assert found.contains(acb(2, 1).log())
    assert found.rad() < 2 * tolerance
    # The bound on rounding alone would have missed the value.
    assert abs(found.mid() - acb(2, 1).log()) > 1e-30


@pytest.mark.parametrize("function", [sympy.log(s), sympy.sqrt(s), 1 / (s + 1)])
def test_a_path_across_a_cut_or_a_pole_has_no_finite_integral(function):
    quadrature = GaussIntegrator(holomorphic(function, s, Constants({})), arb(1e-3))
    assert not quadrature.segment(acb(-1, -1), acb(-1, 2)).is_finite()


def test_taylors_form():
    function = holomorphic(10**6 * (sympy.log(s) - s / 100), s, Constants({}))
    ball = taylor_form(function, acb(arb(100, 1), arb(0, 1)))
    assert all(ball.contains(function(acb(100 + a, b))) for a in (-1, 0, 1) for b in (-1, 0, 1))
    assert ball.real.rad() < function(acb(arb(100, 1), arb(0, 1))).real.rad() / 50


@pytest.mark.parametrize(
    ("integrand", "c"),
    [
        (sympy.gamma(s) * x**-s, 3),
        (sympy.gamma(s) * x**-s, -4.5),
        (sympy.gamma(s) * sympy.gamma(1 - s) / sympy.gamma(1 - s * 7 / 10) * x**-s, 0.5),
        (sympy.gamma(s + 2 * sympy.I) * (1 + sympy.I) ** -s * (s**3 + 1) / (s**2 + 4), 1),
        (sympy.gamma(s) * sympy.polygamma(0, s) + sympy.gamma(s / 2) * sympy.polygamma(1, s), 1),
    ],
)
@pytest.mark.parametrize("direction", [1, -1])
def test_the_majorant(integrand, c, direction):
    barnes, function = (
        BarnesIntegrand(integrand, s, Constants({x: Fraction(3, 2)})),
        sympy.lambdify([s, x], integrand, "mpmath"),
    )
    imaginary_part = (
        next(y for y in range(1, 30) if barnes.tail(acb(c, direction * y), direction).is_finite()) + 2
    )
    with mpmath.workdps(8):
        places = [imaginary_part, imaginary_part + 5, imaginary_part + 60]
        modulus = mpmath.quad(lambda y: abs(function(c + 1j * direction * y, 1.5)), places, maxdegree=2)
    assert (
        ball_of_mpf(modulus)
        < barnes.tail(acb(c, direction * imaginary_part), direction).real.rad()
        < 100 * ball_of_mpf(modulus)
    )
