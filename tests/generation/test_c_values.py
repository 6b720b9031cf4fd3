"""The numbers of C files, against the reference files, and against Python's contour at a higher precision."""

import math
import random
from dataclasses import dataclass
from typing import Any, ClassVar

import mpmath
import numpy as np
import pytest
import sympy
from c_files import in_c
from references import cases

import payoffs
from mellin import AccuracyError, InputError
from payoffs.claims import greek_variables
from payoffs.models import MODELS
from payoffs.models.base import parameter_names

VG = payoffs.VarianceGamma(0.12, 0.2, -0.14)
SLOW, SWEEP = pytest.mark.slow, pytest.mark.sweep


def check(value, error, expected, what=None):
    with mpmath.workdps(30):
        assert abs(value - expected) <= error <= 1.001e-10 * abs(expected) + 2e-300, what


@pytest.mark.parametrize(
    ("name", "payoff"),
    [
        ("vg_prices", "european_call"),
        *(
            pytest.param(x, None, marks=SLOW)
            for x in ("vg_prices", "model_prices", "levy_prices", "typed_payoffs")
        ),
    ],
)
def test_every_reference_price_is_answered(name, payoff):
    rows = [case for case in cases(name) if payoff in (None, case.payoff)]
    assert len(rows) > 20
    for case in rows:
        (value,), (error,), _ = in_c(case.payoff, case.model, **case.arguments)
        assert case.miss(value)[0] <= error <= 1.001e-10 * abs(value) + 2e-300, case.row


@pytest.mark.parametrize("greek", [pytest.param(name, marks=SLOW) for name in greek_variables(type(VG))])
def test_the_reference_greeks(greek):
    rows = [case for case in cases("vg_greeks") if case.payoff == "european_call"]
    assert rows
    for case in rows:
        (value,), _, refused = in_c(case.payoff, case.model, greek, **case.arguments)
        # At a maturity of hours the integral of a Greek cancels.
        if not (refused and case.row["regime"] == "short"):
            assert value == pytest.approx(float(case.row[greek]), rel=1e-10, abs=0), case.row


def test_a_strip_is_right_in_any_order():
    strikes = np.geomspace(40, 250, 60)
    market = {"spot": 100, "maturity": 1, "rate": 0.1}
    exact = payoffs.price("european_call", VG, strike=strikes, digits=17, **market)
    for order in np.arange(60), np.arange(60)[::-1], np.random.default_rng(0).permutation(60):
        found = in_c("european_call", VG, strike=strikes[order], **market)
        for answer in zip(found.values, found.errors, exact[order], strict=True):
            check(*answer)


@pytest.mark.parametrize(
    ("payoff", "model", "market"),
    [
        ("european_call", payoffs.CGMY(1, 5, 8, 1), {"strike": 90, "maturity": 1}),
        ("european_call", payoffs.CGMY(1, 5, 8, 1 + 1e-9), {"strike": 120, "maturity": 1}),
        ("european_call", payoffs.CGMY(1, 5, 8, 0), {"strike": 120, "maturity": 1}),
        ("european_call", payoffs.Kou(0.2, 0, 0.5, 10, 5), {"strike": 150, "maturity": 0.1}),
        ("european_call", payoffs.Kou(0.2, 1, 0, 3, 5), {"strike": 300, "maturity": 1}),
        ("european_put", payoffs.Kou(0.2, 1, 1, 10, 5), {"strike": 40, "maturity": 0.5}),
        ("european_call", VG, {"strike": 99.99, "maturity": 0}),
        ("max(S - A1, 0) - max(S - B, 0)", VG, {"A1": 10.1, "B": 10.11, "maturity": 0.5}),
        ("(L < S < U) + S", VG, {"L": 100.1, "U": 100.1, "maturity": 0.5}),
        (
            "max(S - L, 0) - 2*max(S - K, 0) + max(S - U, 0)",
            VG,
            {"L": 20.1, "K": 30.2, "U": 40.3, "maturity": 0.3},
        ),
    ],
)
@SLOW
def test_the_ends_of_a_domain_and_decimal_inputs(payoff, model, market):
    (value,), (error,), _ = in_c(payoff, model, spot=100, rate=0.03, **market)
    check(value, error, payoffs.price(payoff, model, spot=100, rate=0.03, digits=17, **market))


@SLOW
def test_a_coefficient_that_rounding_has_destroyed_gives_nan():
    found = in_c("max(S - K, 0) + (1 - exp(-g))/g", VG, spot=100, maturity=0.5, K=100, g=[1e-16, 1e-20, 0.1])
    assert list(np.isnan(found.values)) == [True, True, False]


def random_run(draw, kind, keywords):
    """Five neighbouring markets. In most runs some inputs have the wrong unit, such as per cent or days."""
    inputs = {name: draw.uniform(*map(float, kind.typical[name])) for name in parameter_names(kind)}
    inputs |= {
        "maturity": 10 ** draw.uniform(-2.5, 0.7),
        "rate": draw.uniform(-0.01, 0.08),
        "dividend": draw.uniform(0, 0.04),
    }
    is_ordinary = draw.random() < 0.3
    for name in () if is_ordinary else draw.sample(sorted(inputs), draw.randint(1, 2)):
        inputs[name] *= draw.choice([100, 100, 365, 12, 0.01, 1e-4])
    width = 0.25 if is_ordinary else draw.choice([1e-6, 0.02, 0.3, 2])
    levels = sorted(100 * math.exp(draw.uniform(-width, width)) for _ in range(5))
    own = {
        "strike": levels,
        "K": levels,
        "trigger": 103,
        "power": draw.choice([-1, 0.5, 2]),
        "cap": 15,
        "U": 130,
        "q": 1.5,
    }
    inputs = {name: float(f"{x:.6g}") for name, x in inputs.items()}
    return inputs | {"spot": 100} | {name: own[name] for name in keywords}


PAYOFFS = {
    "european_call": ["strike"],
    "cash_or_nothing_put": ["strike"],
    "gap_put": ["strike", "trigger"],
    "power_call": ["strike", "power"],
    "log_call": ["strike"],
    "min(max(S - K, 0), cap)": ["K", "cap"],
    "S * log(S/K)^2 * (K < S < U)": ["K", "U"],
    "max(log(S/K), 0)^q": ["K", "q"],
}


def sweep(kind, payoff, greek, runs):
    """The share of the markets with a price that C answers. It must answer none without one."""
    draw, answered, priced = random.Random(f"{kind.__name__} {payoff} {greek}"), 0, 0
    typical = kind(**{name: sum(kind.typical[name]) / 2 for name in parameter_names(kind)})
    for _ in range(runs):
        inputs = random_run(draw, kind, PAYOFFS[payoff])
        if greek != "value" and abs(inputs.get("jump_mean", 0)) > 2:
            # Python takes many minutes for such a Greek at 16 digits.
            continue
        found = in_c(payoff, typical, greek, **inputs)
        for i in 0, draw.randint(1, 4):
            market = {name: x[i] if isinstance(x, list) else x for name, x in inputs.items()}
            try:
                model = kind(**{name: market.pop(name) for name in parameter_names(kind)})
                if math.isnan(found.values[i]):
                    priced += math.isfinite(payoffs.price(payoff, model, **market))
                    continue
                expected = (
                    payoffs.greeks(payoff, model, digits=16, **market)[greek]
                    if greek != "value"
                    else payoffs.price(payoff, model, digits=16, **market)
                )
            except InputError:
                assert math.isnan(found.values[i]), inputs
            except AccuracyError:
                continue
            else:
                check(found.values[i], found.errors[i], expected, (inputs, i))
                answered, priced = answered + 1, priced + 1
    return answered / priced


@pytest.mark.parametrize("model", MODELS)
@SLOW
def test_no_call_is_wrong_in_any_unit(model):
    assert sweep(MODELS[model], "european_call", "value", 8) > 0.7


@pytest.mark.parametrize("payoff", PAYOFFS)
@pytest.mark.parametrize("model", MODELS)
@SWEEP
def test_no_price_is_wrong_in_any_unit(model, payoff):
    assert sweep(MODELS[model], payoff, "value", 25) > 0.7


@pytest.mark.parametrize(("model", "greek"), [(m, g) for m in MODELS for g in greek_variables(MODELS[m])])
@SWEEP
def test_no_greek_is_wrong_in_any_unit(model, greek):
    payoff = random.Random(model + greek).choice(["european_call", "cash_or_nothing_put", "log_call"])
    assert sweep(MODELS[model], payoff, greek, 6) > 0.4


@dataclass(frozen=True)
class WavyJumps(payoffs.Model):
    """A diffusion with jumps of the density exp(-a·x)·(1 - cos(b·x)), whose poles lie off the real axis."""

    sigma: Any
    exp: Any
    times: Any
    typical: ClassVar = {"sigma": (0.05, 0.2), "exp": (8, 12), "times": (5, 9)}

    def domain(self):
        return {"sigma > 0": self.sigma > 0, "exp > 1": self.exp > 1}

    def cumulant(self, z):
        def transform(w):
            return 1 / w - w / (w**2 + self.times**2)

        return (self.sigma * z) ** 2 / 2 + 5 * sympy.gamma(self.exp / 2) / 24 * (
            transform(self.exp - z) - transform(self.exp)
        )

    def strip(self):
        return -sympy.oo, self.exp


@dataclass(frozen=True)
class ScaledByGammas(payoffs.Model):
    a: Any
    typical: ClassVar = {"a": (2, 4)}

    def domain(self):
        return {"a > 0": self.a > 0}

    def cumulant(self, z):
        return z**2 * sympy.exp(sympy.loggamma(self.a) - sympy.loggamma(self.a + sympy.S.Half)) / 4

    def strip(self):
        return -sympy.oo, sympy.oo


@pytest.mark.parametrize("model", [WavyJumps(0.1, 10, 8), ScaledByGammas(3), ScaledByGammas(200)])
@SLOW
def test_a_users_model(model):
    strikes = [70, 95, 100, 120, 150]
    found = in_c("european_call", model, spot=100, maturity=0.3, strike=strikes)
    exact = payoffs.price("european_call", model, spot=100, maturity=0.3, strike=strikes, digits=16)
    for answer in zip(found.values, found.errors, exact, strict=True):
        check(*answer)
