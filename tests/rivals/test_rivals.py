"""The paper's rival methods against its tables, the reference prices and closed forms."""

import csv
import math
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
from scipy.special import ndtr

from mellin.runtime.errors import InputError
from payoffs import rivals
from payoffs.models import MODELS, BlackScholes, VarianceGamma

VG = VarianceGamma(0.12, 0.2, -0.14)
MARKET = {"spot": 100, "strike": 90, "maturity": 1, "rate": 0.1}
CALL = 19.09935472420209
"""The call at this market, from hard_inputs.csv."""


def rows(name):
    with (Path(__file__).parents[1] / "data" / name).open() as file:
        return list(csv.DictReader(file))


def model_and_market(row):
    parameters = {
        name: float(value) for name, value in (pair.split("=") for pair in row["parameters"].split())
    }
    market = {key: float(row[key]) for key in ("spot", "strike", "maturity", "rate", "dividend")}
    return MODELS[row["model"]](**parameters), market


def in_the_table(row):
    theta, tau = float(row["theta"]), float(Fraction(row["maturity"]))
    at_the_money = 4000 * math.exp(-tau * (0.01 + math.log(1 - 0.85 * (theta + 0.02)) / 0.85))
    spot = at_the_money if row["spot"] == "atm" else float(row["spot"])
    model, market = (
        VarianceGamma(0.2, 0.85, theta),
        {"spot": spot, "strike": 4000, "maturity": tau, "rate": 0.01},
    )
    if row["method"] == "lewis":
        return getattr(rivals, f"lewis_{row['payoff'].removesuffix('_call')}")(model, **market)
    if row["method"] == "carr_madan":
        return rivals.carr_madan(model, limit=float(row["truncation"]), **market)
    return rivals.gauss_laguerre(model, nodes=int(row["truncation"]), **market)


def test_the_rows_of_the_papers_tables():
    others = [row for row in rows("paper_tables.csv") if row["method"] != "series"]
    assert len(others) == 53
    for row in others:
        assert in_the_table(row) == pytest.approx(float(row["recomputed"]), rel=1e-9, abs=0), row


def test_the_fourier_methods_under_the_other_models():
    methods = {
        "cash_or_nothing_call": rivals.lewis_cash_or_nothing,
        "asset_or_nothing_call": rivals.lewis_asset_or_nothing,
        "european_call": rivals.carr_madan,
    }
    chosen = [row for row in rows("model_prices.csv") if row["payoff"] in methods]
    assert {(row["model"], row["payoff"]) for row in chosen} >= {("nig", p) for p in methods}
    for row in chosen:
        model, market = model_and_market(row)
        assert methods[row["payoff"]](model, **market) == pytest.approx(float(row["value"]), rel=1e-9), row


def test_lewis_where_the_characteristic_function_hardly_decays():
    chosen = [row for row in rows("vg_prices.csv") if row["payoff"].startswith("cash_or_nothing")]
    assert {"short", "near_atm"} <= {row["regime"] for row in chosen}
    for row in chosen:
        model = VarianceGamma(*(float(row[key]) for key in ("sigma", "nu", "theta")))
        market = {key: float(row[key]) for key in ("spot", "strike", "maturity", "rate", "dividend")}
        call = rivals.lewis_cash_or_nothing(model, **market)
        put = math.exp(-market["rate"] * market["maturity"]) - call
        found = call if row["payoff"].endswith("call") else put
        assert found == pytest.approx(float(row["value"]), abs=1e-11), row


def test_the_fft_gives_a_strip_of_black_scholes_calls():
    strikes = np.array([[60.0, 95.0], [100.0, 170.0]])
    d = (np.log(100 / strikes) + 0.03) / 0.3 + 0.15
    expected = 100 * math.exp(-0.02) * ndtr(d) - strikes * math.exp(-0.05) * ndtr(d - 0.3)
    found = rivals.carr_madan_fft(
        BlackScholes(0.3), spot=100, strike=strikes, maturity=1, rate=0.05, dividend=0.02
    )
    np.testing.assert_allclose(found, expected, rtol=0, atol=1e-8)
    assert rivals.carr_madan_fft(VG, **MARKET) == pytest.approx(CALL, abs=1e-8)


def test_gauss_laguerre_converges_and_generalizes_where_the_clock_is_singular():
    assert rivals.gauss_laguerre(VG, nodes=100, **MARKET) == pytest.approx(CALL, abs=1e-7)
    model, expected = VarianceGamma(0.25, 2, -0.1), 23.8449411897265
    market = {"spot": 100, "strike": 77, "maturity": 0.25, "rate": 0.05, "dividend": 0.03}
    assert rivals.gauss_laguerre(model, nodes=60, **market) == pytest.approx(expected, abs=1e-4)
    assert abs(rivals.gauss_laguerre(model, nodes=60, generalized=False, **market) - expected) > 0.1


def test_monte_carlo_is_seeded_and_its_interval_covers_as_often_as_it_says():
    estimates = [rivals.monte_carlo("european_call", VG, paths=500, seed=s, **MARKET) for s in range(200)]
    assert (
        estimates[7] == rivals.monte_carlo("european_call", VG, paths=500, seed=7, **MARKET) != estimates[8]
    )
    assert 180 <= sum(estimate.low < CALL < estimate.high for estimate in estimates) <= 198
    assert estimates[0].high - estimates[0].value == pytest.approx(
        1.96 * estimates[0].standard_error, rel=1e-4
    )


def test_monte_carlo_under_the_other_models_over_several_batches():
    for row in rows("model_prices.csv")[::9]:
        model, market = model_and_market(row)
        estimate = rivals.monte_carlo(row["payoff"], model, paths=300_000, confidence=0.9999, **market)
        assert estimate.low < float(row["value"]) < estimate.high, row


def test_monte_carlo_of_typed_payoffs():
    for row in rows("typed_payoffs.csv")[::3]:
        keywords = {
            name: float(value) for name, value in (pair.split("=") for pair in row["parameters"].split())
        }
        keywords |= {key: float(row[key]) for key in ("spot", "maturity", "rate")}
        estimate = rivals.monte_carlo(row["expression"], VG, paths=50_000, confidence=0.9999, **keywords)
        assert estimate.low < float(row["value"]) < estimate.high, row


@dataclass(frozen=True)
class Other(BlackScholes):
    pass


@pytest.mark.parametrize(
    ("method", "model", "changes", "message"),
    [
        (rivals.lewis_cash_or_nothing, VG, {"strike": -1}, "strike must be positive"),
        (rivals.lewis_asset_or_nothing, VG, {"spot": [1, 2]}, "spot must be a finite real number"),
        (rivals.lewis_asset_or_nothing, VarianceGamma, {}, "a model with its parameters"),
        (rivals.carr_madan, VG, {"damping": 40}, "damping must be below 36.8"),
        (rivals.carr_madan, VG, {"maturity": 0}, "maturity must be positive"),
        (rivals.carr_madan_fft, VG, {"strike": 1e-9}, "beyond the grid"),
        (rivals.gauss_laguerre, BlackScholes(0.2), {}, "is for Variance Gamma"),
        (rivals.gauss_laguerre, VG, {"nodes": 2.5}, "nodes must be a whole number"),
    ],
)
def test_bad_input(method, model, changes, message):
    with pytest.raises(InputError, match=message):
        method(model, **MARKET | changes)


@pytest.mark.parametrize(
    ("payoff", "model", "changes", "message"),
    [
        ("european_call", Other(0.2), {}, "built-in models"),
        ("gap_call", VG, {}, "needs trigger"),
        ("european_call", VG, {"strik": 1}, "did you mean 'strike'"),
        ("european_call", VG, {"strike": -1}, "needs K >= 0"),
        ("european_call", VG, {"confidence": 95}, "between 0 and 1"),
    ],
)
def test_bad_input_to_monte_carlo(payoff, model, changes, message):
    with pytest.raises(InputError, match=message):
        rivals.monte_carlo(payoff, model, **MARKET | changes)
