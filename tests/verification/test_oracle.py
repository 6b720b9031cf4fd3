"""The quadrature against the reference files, closed forms and identities."""

import csv
from dataclasses import dataclass, replace
from fractions import Fraction
from pathlib import Path

import mpmath
import pytest

from mellin.runtime.errors import AccuracyError
from payoffs import catalogue
from payoffs.language.payoff import Payoff
from payoffs.language.payoff_reader import read_payoff
from payoffs.models import MODELS, BlackScholes, FiniteMomentLogStable, NormalInverseGaussian, VarianceGamma
from payoffs.verification.oracle.one_asset_oracle import Oracle
from payoffs.verification.oracle.oracle_inputs import ExactMarket
from payoffs.verification.oracle.textbook_densities import method_in_words

mp = mpmath.MPContext()
mp.dps = 130


def rows(name):
    with (Path(__file__).parents[1] / "data" / name).open() as file:
        return list(csv.DictReader(file))


def assignments(text):
    return {name: Fraction(value) for name, value in (pair.split("=") for pair in text.split())}


def market(model, parameters, maturity, spot=100, rate="0.03", dividend="0.01"):
    return ExactMarket(model, assignments(parameters), *map(Fraction, (spot, maturity, rate, dividend)))


def price(payoff, at, arguments="", digits=30):
    return Oracle(at, digits).price(read_payoff(payoff), assignments(arguments))


def gap(value, expected):
    return abs(mp.mpf(value) / mp.mpf(expected) - 1)


def assert_row(row, digits):
    """The files are rounded to `digits` significant digits."""
    parameters = row["parameters"] if "model" in row else "sigma={sigma} nu={nu} theta={theta}".format(**row)
    keys = ("maturity", "spot", "rate", "dividend")
    at = market(MODELS[row.get("model", "vg")], parameters, *(row[key] for key in keys))
    built_in = " ".join(f"{letter}={row[key]}" for letter, key in catalogue.ARGUMENTS.items() if row.get(key))
    result = price(row.get("expression") or row["payoff"], at, built_in or row["parameters"], digits + 1)
    assert gap(result.value, row["value"]) < 6 * mp.mpf(10) ** -digits, row
    assert mp.mpf(result.error) < abs(mp.mpf(result.value)) * mp.mpf(10) ** -digits, row


@pytest.mark.parametrize(
    ("name", "digits", "stride"),
    [
        ("vg_prices.csv", 30, 25),
        ("hard_inputs.csv", 25, 1),
        ("model_prices.csv", 25, 15),
        ("typed_payoffs.csv", 18, 4),
    ],
)
@pytest.mark.slow
def test_a_sample_of_each_reference_file(name, digits, stride):
    for row in rows(name)[::stride]:
        assert_row(row, digits)


@pytest.mark.sweep
@pytest.mark.parametrize(
    ("name", "digits"), [("vg_prices.csv", 30), ("model_prices.csv", 25), ("typed_payoffs.csv", 18)]
)
def test_every_reference_row(name, digits):
    for row in rows(name):
        assert_row(row, digits)


@pytest.mark.parametrize(("strike", "digits"), [(90, 100), (900, 30), (10**6, 15)])
def test_black_scholes_closed_form_with_relative_accuracy_in_the_tail(strike, digits):
    sigma, forward = mp.mpf("0.2"), 100 * mp.exp(mp.mpf("0.02"))
    d = mp.log(forward / strike) / sigma + sigma / 2
    expected = mp.exp(-mp.mpf("0.03")) * (forward * mp.ncdf(d) - strike * mp.ncdf(d - sigma))
    result = price("european_call", market(BlackScholes, "sigma=0.2", 1), f"K={strike}", digits)
    assert abs(mp.mpf(result.value) - expected) <= mp.mpf(result.error) <= expected * mp.mpf(10) ** -digits


@pytest.mark.slow
def test_parity_to_a_hundred_digits_at_a_resonance():
    oracle = Oracle(
        market(VarianceGamma, "sigma=0.12 nu=0.2 theta=-0.14", "0.1", rate="0.1", dividend=0), 100
    )
    call, put = (
        oracle.price(read_payoff(f"european_{side}"), {"K": Fraction(90)}) for side in ("call", "put")
    )
    assert (
        gap(mp.mpf(call.value) - mp.mpf(put.value), 100 - 90 * mp.exp(-mp.mpf("0.01"))) < mp.mpf(10) ** -100
    )


@pytest.mark.parametrize(
    ("model", "parameters", "maturity"),
    [
        (VarianceGamma, "sigma=0.2 nu=1 theta=-0.1", "1e-7"),
        (VarianceGamma, "sigma=0.2 nu=0.0125 theta=-0.4", "1"),
        (VarianceGamma, "sigma=0.2 nu=1e-8 theta=0.3", "3"),
        (VarianceGamma, "sigma=0.002 nu=0.5 theta=-0.4", "1"),
        (VarianceGamma, "sigma=1 nu=1.9999 theta=0", "1"),
        (NormalInverseGaussian, "alpha=1e7 beta=3 delta=4e5", "1"),
        (NormalInverseGaussian, "alpha=5 beta=3.99 delta=0.1", "0.001"),
        (FiniteMomentLogStable, "sigma=0.2 alpha=1.2", "1"),
        (FiniteMomentLogStable, "sigma=0.2 alpha=2", "1"),
    ],
)
@pytest.mark.slow
def test_mass_and_forward_at_extreme_parameters(model, parameters, maturity):
    oracle = Oracle(market(model, parameters, maturity, rate=0, dividend=0), 25)
    assert gap(oracle.price(read_payoff("S"), {}).value, 100) < 1e-25
    assert gap(oracle.price(read_payoff("S + 100"), {}).value, 200) < 1e-25


def test_a_level_exactly_on_the_singularity_of_the_density():
    """With θ = −σ²/2 there is no martingale adjustment, and P(X > 0) is an incomplete Beta function."""
    at = market(VarianceGamma, "sigma=0.2 nu=1 theta=-0.02", "1e-4", rate=0, dividend=0)
    shape, theta = mp.mpf("1e-4"), mp.mpf("-0.02")
    share = (1 + theta / mp.sqrt(theta**2 + mp.mpf("0.08"))) / 2
    expected = mp.betainc(shape, shape, 0, share, regularized=True)
    assert gap(price("cash_or_nothing_call", at, "K=100").value, expected) < 1e-30


def test_a_root_of_the_logarithm_at_its_level():
    at = market(BlackScholes, "sigma=0.2", 1, rate="0.02", dividend=0)
    expected = mp.exp(-mp.mpf("0.02")) * (mp.mpf("0.08")) ** mp.mpf("0.05") * mp.gamma(mp.mpf("0.55"))
    assert gap(price("max(log(S/K), 0)^(1/10)", at, "K=100").value, expected / (2 * mp.sqrt(mp.pi))) < 1e-30


def test_a_price_that_nearly_cancels_keeps_its_digits():
    at = market(BlackScholes, "sigma=0.2", 1, rate=0, dividend=0)
    assert gap(price("S - K", at, "K=99.999999999999").value, "1e-12") < 1e-30


def test_a_level_that_the_decomposition_misses_shows_in_the_error():
    payoff: Payoff = replace(read_payoff("european_call"), steps=())
    result = Oracle(market(BlackScholes, "sigma=0.2", 1), 15).price(payoff, {"K": Fraction(110)})
    assert result.error > 1e-12


def test_an_infinite_price_is_refused():
    with pytest.raises(AccuracyError, match="does not decay"):
        price("S^9", market(VarianceGamma, "sigma=0.5 nu=1 theta=0", 1), digits=15)


@dataclass(frozen=True)
class Doubled(BlackScholes):
    def cumulant(self, z):
        return 4 * super().cumulant(z)


@dataclass(frozen=True)
class DoubledWithPdf(Doubled):
    def pdf(self, x, tau, mp):
        return mp.npdf(x, 0, 2 * self.sigma * mp.sqrt(tau))


@dataclass(frozen=True)
class Restored(DoubledWithPdf):
    def cumulant(self, z):
        return super().cumulant(z) / 4


@pytest.mark.parametrize(
    ("model", "sigma", "source"),
    [(Doubled, "0.1", "Fourier"), (DoubledWithPdf, "0.1", "pdf"), (Restored, "0.2", "Fourier")],
)
def test_a_subclass_never_inherits_a_density_that_is_not_its_own(model, sigma, source):
    expected = price("european_put", market(BlackScholes, "sigma=0.2", 1), "K=70", 15)
    assert source in method_in_words(model)
    assert (
        gap(price("european_put", market(model, f"sigma={sigma}", 1), "K=70", 15).value, expected.value)
        < 1e-15
    )


@pytest.mark.parametrize(
    ("model", "parameters", "maturity"),
    [
        (VarianceGamma, "sigma=0.12 nu=0.2 theta=-0.14", "0.15"),
        pytest.param(NormalInverseGaussian, "alpha=10 beta=-3 delta=0.4", "1", marks=pytest.mark.sweep),
        pytest.param(FiniteMomentLogStable, "sigma=0.2 alpha=1.6", "1", marks=pytest.mark.sweep),
    ],
)
def test_inversion_of_the_cumulant_agrees_with_the_closed_form(model, parameters, maturity):
    closed, inverted = (
        price("european_put", market(cls, parameters, maturity), "K=90", 15).value
        for cls in (model, type("Copy", (model,), {}))
    )
    assert gap(inverted, closed) < 1e-15
