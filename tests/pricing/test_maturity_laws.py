"""Laws that depend on the maturity: the Sato process, Heston's model, and a user's own with a density."""

import math
import random
import runpy
import shlex
from contextlib import suppress
from dataclasses import dataclass
from typing import ClassVar

import mpmath
import numpy as np
import pytest
import sympy
from c_files import in_c
from differences import assert_greeks
from heston_forms import EXAMPLE, Heston, Hyperbolic, Original, Textbook, TooWide, call_by_lewis
from references import cases
from scipy.special import ndtr

import payoffs
from mellin import AccuracyError, InputError
from payoffs import SatoVarianceGamma, rivals
from payoffs.cli import main
from payoffs.models import BlackScholes

CASES = cases("maturity_prices", {"heston": Heston})
LEWIS = Heston(0.04, 4, 0.25, 1, -0.5)
LEWIS_MARKET = {"spot": 100, "strike": 100, "maturity": 1, "rate": 0.01, "dividend": 0.02}
LEWIS_CALL = 16.070154917028834278
"""The value that A. Lewis published as a check."""

SATO = SatoVarianceGamma(0.2, 0.6, -0.15, 0.55)
MARKET = {"spot": 100, "strike": 108, "maturity": 1.7, "rate": 0.03, "dividend": 0.01}


@pytest.mark.parametrize("case", CASES, ids=lambda case: f"{case.row['model']}-{case.row['maturity']}")
def test_reference_prices(case):
    for digits, tolerance in (None, 1e-10), (20, 1e-18):
        result = case.evaluate(digits=digits)
        error, relative = case.miss(result.value)
        assert relative < tolerance
        assert digits or error <= result.error
    found = in_c(case.payoff, case.model, **case.arguments)
    assert case.miss(found.values[0])[0] <= found.errors[0] < 2e-10 * found.values[0]


def test_arrays_of_maturities_and_parameters():
    for name in "heston", "sato_vg":
        rows = [x for x in CASES if (x.row["model"], x.payoff) == (name, "european_put")]
        model = type(rows[0].model)(*np.array([list(vars(x.model).values()) for x in rows]).T)
        market = {key: [x.arguments[key] for x in rows] for key in rows[0].arguments}
        expected = [float(x.row["value"]) for x in rows]
        assert payoffs.price("european_put", model, **market) == pytest.approx(expected, 1e-10)


@pytest.mark.slow
def test_compiled_prices_and_greeks(compiled):
    for case in CASES:
        assert case.miss(case.evaluate().value)[1] < 1e-10
    for model in LEWIS, SATO:
        assert_greeks("european_call", model, MARKET)


@pytest.mark.parametrize("model", [LEWIS, SATO], ids=["heston", "sato"])
@pytest.mark.parametrize("payoff", ["european_call", "log_put"])
def test_greeks(payoff, model):
    assert_greeks(payoff, model, MARKET)


@pytest.mark.parametrize(
    ("model", "name"), [(LEWIS, "xi"), (LEWIS, "maturity"), (SATO, "hurst"), (SATO, "maturity")]
)
def test_a_greek_by_its_formula_and_in_c(model, name):
    def price(step):
        moved = type(model)(**{key: x + step * (key == name) for key, x in vars(model).items()})
        return payoffs.price(
            "european_call", moved, **{key: x + step * (key == name) for key, x in MARKET.items()}
        )

    expected = (price(1e-5) - price(-1e-5)) / 2e-5
    formula = payoffs.derive("european_call", type(model)).greek(f"d_{name}")
    assert payoffs.price(formula, model, method="formula", **MARKET) == pytest.approx(expected, 1e-6)
    assert in_c("european_call", model, f"d_{name}", **MARKET).values[0] == pytest.approx(expected, 1e-6)


def test_the_law_of_a_sato_process_at_one_maturity_is_variance_gamma():
    tau = MARKET["maturity"]
    scale = tau**SATO.hurst
    same = payoffs.VarianceGamma(SATO.sigma * scale / tau**0.5, SATO.nu * tau, SATO.theta * scale / tau)
    expected = payoffs.price("european_call", same, **MARKET)
    for method in "series", "contour", "formula":
        assert payoffs.price("european_call", SATO, method=method, **MARKET) == pytest.approx(expected, 1e-10)
    assert rivals.carr_madan(SATO, **MARKET) == pytest.approx(expected, 1e-4)
    estimate = rivals.monte_carlo("european_call", SATO, paths=200_000, confidence=0.999, **MARKET)
    assert estimate.low < expected < estimate.high


@pytest.mark.parametrize("case", CASES[:14:4], ids=lambda case: case.row["maturity"])
def test_a_sato_price_is_proven(case):
    box = payoffs.enclose(case.payoff, case.model, digits=20, **case.arguments)
    assert case.miss(box.lower)[1] < 1e-18
    assert box.assumptions == ()


@pytest.mark.parametrize("options", [{}, {"digits": 20}, {"method": "formula"}])
def test_a_maturity_at_which_the_mean_is_infinite_is_refused(options):
    # 1 - θν·τ^H - σ²ν·τ^(2H)/2 is 0.68 at one year, and -0.38 at nine.
    model, market = SatoVarianceGamma(0.4, 0.8, 0.32, 0.5), {"spot": 100, "strike": 90}
    assert payoffs.price("european_put", model, maturity=1, **market, **options) > 0
    with pytest.raises(InputError, match=r"make E\[S\] infinite.*at index 1"):
        payoffs.price("european_put", model, maturity=[1, 9], **market, **options)
    assert math.isnan(in_c("european_put", model, maturity=9, **market).values[0])
    assert "E[S_T] is finite" in str(payoffs.derive("european_put", SatoVarianceGamma))


@pytest.mark.parametrize("model", [SATO, Heston])
def test_an_average_is_refused(model):
    with pytest.raises(InputError, match="needs independent, stationary increments"):
        payoffs.GeometricAverage(model, 12)


def test_the_example_loads_by_its_file_and_is_the_manuals(capsys):
    market = " ".join(f"--{name} {value}" for name, value in LEWIS_MARKET.items())
    line = f"price european_call {market} --set v0=0.04,kappa=4,theta=0.25,xi=1,rho=-0.5 --digits 20"
    assert main([*shlex.split(line), "--model", f"{EXAMPLE}:Heston"]) == 0
    assert "16.070154917028834278" in capsys.readouterr().out
    text = EXAMPLE.read_text("utf-8")
    assert text[text.index("from dataclasses") :] in (EXAMPLE.parents[1] / "docs/models.md").read_text(
        "utf-8"
    )


def test_the_formula_names_what_the_cumulant_repeats():
    formula = payoffs.derive("european_call", Heston)
    assert "d(z) = sqrt((κ - ρ·ξ·z)^2 - ξ^2·z·(z - 1))" in str(formula)
    assert str(formula).count("sqrt((κ") == 1
    assert payoffs.price(formula, LEWIS, method="formula", **LEWIS_MARKET) == pytest.approx(LEWIS_CALL, 1e-12)


def test_a_written_module(tmp_path):
    (path := tmp_path / "call.py").write_text(payoffs.derive("european_call", Heston).to_python(), "utf-8")
    price = runpy.run_path(str(path))["price"]
    for method in None, "formula":
        assert price(method=method, **vars(LEWIS), **LEWIS_MARKET) == pytest.approx(LEWIS_CALL, 1e-10)


def test_a_payoff_may_have_a_parameter_named_tau():
    market = {name: value for name, value in LEWIS_MARKET.items() if name != "strike"}
    found = payoffs.price("max(S - tau, 0)", LEWIS, method="formula", tau=100, **market)
    assert found == pytest.approx(LEWIS_CALL, 1e-10)


@pytest.mark.slow
@pytest.mark.parametrize("model", [Heston, SatoVarianceGamma])
def test_verification(model):
    report = payoffs.verify("european_put", model, digits=15)
    assert report.passed
    assert {"d_maturity", "float64", "formula"} <= {check.method for check in report.checks}


def test_verification_keeps_to_maturities_with_a_mean():
    """This mean is infinite from 0.41 years on."""
    assert payoffs.verify("european_put", SatoVarianceGamma(0.8, 2, 0.577, 0.5), digits=15).passed
    with pytest.raises(InputError, match="infinite at every ordinary maturity"):
        payoffs.verify("european_put", SatoVarianceGamma(3, 2, 0, 0.01), digits=15)


def test_short_dated_wings_need_no_higher_precision(monkeypatch):
    """Their saddle points are far beyond the stated strip, where d is imaginary."""
    monkeypatch.setattr("mellin.runtime.pricing.pricing_problem.PricingProblem.solve", None)
    model, market = Heston(0.0144, 1.5, 0.04, 0.5, -0.7), {"spot": 100, "maturity": 0.1}
    found = payoffs.price("european_call", model, strike=[110, 120], **market)
    assert found == pytest.approx([call_by_lewis(model, strike=k, **market) for k in (110, 120)], 1e-10)
    assert in_c("european_call", model, strike=[110, 120], **market).values == pytest.approx(found, 2e-10)


def explosion_time(model, p):
    """When E[S^p] becomes infinite, where d is imaginary (Andersen and Piterbarg, 2007)."""
    b = model.kappa - model.rho * model.xi * p
    root = math.sqrt(model.xi**2 * p * (p - 1) - b * b)
    return 2 / root * (math.pi - math.atan2(root, b))


@pytest.mark.parametrize("kind", [Heston, TooWide])
@pytest.mark.parametrize("power", [-3, 12])
def test_a_moment_is_priced_until_it_explodes_whatever_strip_is_stated(kind, power):
    model = kind(0.04, 1, 0.04, 1, -0.5)
    limit = explosion_time(model, power)

    def riccati(_, y):
        slope = model.xi**2 * y[0] ** 2 / 2 - (model.kappa - model.rho * model.xi * power) * y[0]
        return [slope + power * (power - 1) / 2, model.kappa * model.theta * y[0]]

    of_variance, constant = mpmath.odefun(riccati, 0, [0, 0])(0.7 * limit)
    found = payoffs.price("S^p", model, p=power, spot=1, maturity=0.7 * limit)
    assert found == pytest.approx(float(mpmath.exp(constant + model.v0 * of_variance)), 1e-10)
    for multiple in 1.01, 2.2, 3.5, 30:
        with pytest.raises(InputError, match="is infinite or out of reach"):
            payoffs.price("S^p", model, p=power, spot=1, maturity=multiple * limit)


def test_a_strip_that_is_too_wide_is_caught():
    @dataclass(frozen=True)
    class Everywhere(Heston):
        def strip(self):
            return -sympy.oo, sympy.oo

    with pytest.raises(InputError, match=r"Everywhere\.strip is too wide"):
        payoffs.price("european_call", Everywhere(**vars(LEWIS)), **LEWIS_MARKET)
    model, market = TooWide(0.04, 1, 0.04, 1.5, 0.5), {"spot": 100, "strike": 900, "maturity": 6}
    expected = call_by_lewis(model, **market)
    assert payoffs.price("european_call", model, **market) == pytest.approx(expected, 1e-10)
    assert in_c("european_call", model, **market).values[0] == pytest.approx(expected, 1e-10)
    with pytest.raises(AccuracyError, match="strip, which is too wide at this market"):
        payoffs.price("european_call", model, method="formula", **market)


@pytest.mark.parametrize("kind", [Original, Hyperbolic])
def test_a_logarithm_that_jumps_is_refused(kind):
    model, market = kind(0.0175, 1.5768, 0.0398, 0.5751, -0.5711), {"spot": 100, "strike": 100}
    expected = call_by_lewis(model, maturity=0.25, **market)
    assert payoffs.price("european_call", model, maturity=0.25, **market) == pytest.approx(expected, 1e-10)
    with pytest.raises(AccuracyError, match="reaches its branch cut"):
        payoffs.price("european_call", model, maturity=15, **market)
    with pytest.raises(AccuracyError, match="not finite"):
        payoffs.price("european_call", model, maturity=15, method="formula", **market)
    assert math.isnan(in_c("european_call", model, maturity=15, **market).values[0])


@pytest.mark.parametrize(
    "seed", [*range(6), *(pytest.param(n, marks=pytest.mark.sweep) for n in range(6, 200))]
)
def test_every_form_is_right_or_refused(seed):
    draw = random.Random(seed)

    def between(low, high):
        return float(f"{low * (high / low) ** draw.random():.4g}")

    values = between(0.01, 0.3), between(0.7, 8), between(0.01, 0.3), between(1e-4 if seed % 3 else 0.3, 2)
    values += (round(draw.uniform(-0.95, 0.3), 3),)
    tau = between(0.02, 30)
    market = {"spot": 100, "strike": 100 * math.exp(draw.gauss(0, 0.3) * min(tau, 4) ** 0.5), "maturity": tau}
    expected = pytest.approx(call_by_lewis(Heston(*values), **market), 1e-10, abs=1e-18)
    for kind in Heston, Textbook, TooWide:
        assert payoffs.price("european_call", kind(*values), **market) == expected
    for kind in Original, Hyperbolic:
        with suppress(AccuracyError):
            assert payoffs.price("european_call", kind(*values), **market) == expected
    for kind in Heston, Textbook, TooWide, Original:
        found = in_c("european_call", kind(*values), **market).values[0]
        assert math.isnan(found) or found == expected


@pytest.mark.parametrize(
    ("values", "strike", "maturity"),
    [
        ((0.418, 15.87, 0.2205, 0.0001745, -0.999), 100.194, 3.687e-7),
        ((0.7956, 0.0001171, 0.002118, 3.559, -0.274), 113.277, 0.003535),
    ],
)
def test_greeks_of_a_form_that_cancels(values, strike, maturity):
    """The first cancels in its drift, and the second toward z = 0."""
    market = {"spot": 100, "strike": strike, "maturity": maturity, "rate": 0.02}
    expected = payoffs.greeks("log_put", Heston(*values), digits=16, **market)
    found = payoffs.greeks("log_put", Textbook(*values), **market)
    assert found == pytest.approx({name: float(x) for name, x in expected.items()}, rel=2e-9, abs=0)


@dataclass(frozen=True)
class Reverting(payoffs.Model):
    """A normal law whose variance levels off, as that of an Ornstein-Uhlenbeck process does."""

    sigma: float
    speed: float

    typical: ClassVar = {"sigma": (0.1, 0.4), "speed": (0.5, 3)}

    def domain(self):
        return {"sigma > 0": self.sigma > 0, "speed > 0": self.speed > 0}

    def clock(self, tau):
        return (1 - sympy.exp(-self.speed * tau)) / self.speed

    def cumulant(self, z, tau):
        return self.clock(tau) * (self.sigma * z) ** 2 / 2

    def strip(self):
        return -sympy.oo, sympy.oo

    def density(self, x, tau):
        return BlackScholes.density(self, x, self.clock(tau))


@dataclass(frozen=True)
class OwnSato(SatoVarianceGamma):
    """Not built in, so that its strip is searched for although it has a recurrence."""


@pytest.mark.parametrize("speed", [2, 1e-9])
def test_a_density_gives_series(speed):
    deviation = 0.2 * math.sqrt(-math.expm1(-speed * 0.5) / speed)
    d = math.log(100 / 105) / deviation + deviation / 2
    expected = pytest.approx(100 * ndtr(d) - 105 * ndtr(d - deviation), 1e-10)
    model, market = Reverting(0.2, speed), {"spot": 100, "strike": 105, "maturity": 0.5}
    for method in "series", "contour", "formula":
        assert payoffs.price("european_call", model, method=method, **market) == expected
    assert in_c("european_call", model, **market).values[0] == expected


def test_a_users_law_with_a_recurrence_and_singularities():
    case = CASES[0]
    for digits, method in (None, "series"), (20, "series"), (20, "contour"), (20, "formula"):
        found = payoffs.price(
            case.payoff, OwnSato(**vars(case.model)), digits=digits, method=method, **case.arguments
        )
        assert case.miss(found)[1] < (1e-18 if digits else 1e-10)
