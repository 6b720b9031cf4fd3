"""Fits recover known models, agree with other optimisers, and stay within the domain."""

import json
import pickle
import shlex
from contextlib import suppress
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import pandas as pd
import pytest
from references import DATA
from scipy.optimize import minimize_scalar
from scipy.special import ndtr

import payoffs
from mellin import AccuracyError, InputError
from payoffs import calibrate, read_chain
from payoffs.calibration.objective import Objective
from payoffs.cli import main
from payoffs.models import MODELS

SCHOUTENS = DATA / "schoutens_spx_2002-04-18.csv"
MARKET = {"spot": 100, "rate": 0.03, "dividend": 0.01}
SLOW = {"tempered_stable", "cgmy", "merton", "kou", "symmetric_vg", "bilateral_gamma"}


def table_of(model, days=(91, 365), strikes=range(70, 131, 5)):
    days, strike = (grid.ravel() for grid in np.meshgrid(days, strikes))
    market = {"strike": strike, "maturity": days / 365, **MARKET}
    prices = {kind: payoffs.price(f"european_{kind}", model, **market) for kind in ("call", "put")}
    return pd.DataFrame({"days": days, "strike": strike, **prices})


def black(sigma, chain):
    s, sign = sigma * np.sqrt(chain.maturity), np.where(chain.is_call, 1, -1)
    d = np.log(chain.forward / chain.strike) / s + s / 2
    return sign * chain.discount * (chain.forward * ndtr(sign * d) - chain.strike * ndtr(sign * (d - s)))


def drawn(kind, generator, widening=0.0):
    while True:
        shares = generator.uniform(-widening / 2, 1 + widening, len(kind.typical))
        ranges = zip(kind.typical.items(), shares.tolist(), strict=True)
        with suppress(InputError):
            return kind(**{name: low + share * (high - low) for (name, (low, high)), share in ranges})


def check_recovery(model, objective="price", **grid):
    table = table_of(model, **grid)
    fit = calibrate(type(model), read_chain(table), objective)
    assert abs(table_of(fit.model, **grid) - table).max(axis=None) < 1e-8
    assert fit.converged
    return fit


@pytest.fixture(scope="module")
def skewed():
    return read_chain(table_of(payoffs.VarianceGamma(0.2, 0.3, -0.2)))


@pytest.mark.parametrize("name", [pytest.param(n, marks=[pytest.mark.sweep] * (n in SLOW)) for n in MODELS])
def test_each_model_is_recovered(name):
    assert check_recovery(drawn(MODELS[name], np.random.default_rng(0))).edges == ()


@pytest.mark.sweep
@pytest.mark.parametrize("objective", ["price", "volatility"])
@pytest.mark.parametrize("name", MODELS)
@pytest.mark.parametrize("seed", range(1, 4))
def test_models_beyond_their_typical_ranges_are_recovered(name, objective, seed):
    check_recovery(drawn(MODELS[name], np.random.default_rng(seed), 0.5), objective, days=(30, 182, 540))


@pytest.mark.parametrize(
    "model",
    [
        payoffs.VarianceGamma(0.9, 0.05, 0.5),
        pytest.param(payoffs.NormalInverseGaussian(3, -2.99, 0.2), marks=pytest.mark.sweep),
        pytest.param(payoffs.NormalInverseGaussian(4, 2.99, 0.2), marks=pytest.mark.sweep),
        pytest.param(payoffs.FiniteMomentLogStable(0.2, 1.999), marks=pytest.mark.sweep),
        pytest.param(payoffs.CGMY(0.02, 0.5, 9, 1.4), marks=pytest.mark.sweep),
        pytest.param(payoffs.CGMY(9, 8, 14, -0.4), marks=pytest.mark.sweep),
        pytest.param(payoffs.Kou(0.15, 1, 0, 10, 5), marks=pytest.mark.sweep),
    ],
    ids=repr,
)
def test_models_near_an_edge_are_recovered(model):
    check_recovery(model)


@pytest.mark.sweep
@pytest.mark.parametrize(
    ("model", "days", "strikes"),
    [
        (payoffs.Merton(0.095, 1.3227, -0.0092, 0.06), (7, 60, 730), range(60, 151, 10)),
        (payoffs.Merton(0.3527, 2.4442, 0.1008, 0.1415), (30, 91, 182, 365), range(80, 121, 5)),
        (payoffs.Merton(0.3234, 1.6584, 0.0476, 0.0812), (182,), np.arange(70, 131, 2.5)),
    ],
)
def test_a_local_minimum_that_the_first_two_starts_share_is_escaped(model, days, strikes):
    check_recovery(model, days=days, strikes=strikes)


def test_schoutens_table():
    chain = read_chain(SCHOUTENS, spot=1124.47, rate=0.019, dividend=0.012)
    vg, nig = (calibrate(MODELS[name], chain) for name in ("vg", "nig"))
    assert (len(vg.chain), vg.inside_spread) == (75, None)
    assert vg.rmse <= 3.63
    assert nig.rmse <= 3.17


@pytest.mark.sweep
def test_cgmy_does_better_on_schoutens_table():
    fit = calibrate(payoffs.CGMY, read_chain(SCHOUTENS, spot=1124.47, rate=0.019, dividend=0.012))
    assert fit.rmse < 3.16
    assert fit.edges == ("G > 0",)


def test_both_objectives_and_the_report_against_blacks_formula(skewed):
    fit = calibrate(payoffs.BlackScholes, skewed)
    quotes = fit.chain
    assert (len(quotes), fit.left_out) == (26, (("in the money", 26),))
    assert np.array_equal(quotes.is_call, quotes.strike > quotes.forward)
    best = minimize_scalar(lambda sigma: np.mean((black(sigma, quotes) - quotes.price) ** 2), (0.1, 0.3))
    assert (fit.model.sigma, fit.rmse) == pytest.approx((best.x, best.fun**0.5), 1e-5)
    assert black(fit.market_volatility, quotes) == pytest.approx(quotes.price, 1e-12)
    misses = (black(fit.model.sigma, quotes) - quotes.price).reshape(2, 13)
    assert [row.rmse for row in fit.expiries] == pytest.approx(np.sqrt(np.mean(misses**2, axis=1)))
    level = calibrate(payoffs.BlackScholes, skewed, "volatility")
    assert level.model.sigma == pytest.approx(np.mean(fit.market_volatility), 1e-8)
    assert level.volatility_rmse == pytest.approx(np.std(fit.market_volatility), 1e-8)
    assert fit == calibrate(payoffs.BlackScholes, skewed) == pickle.loads(pickle.dumps(fit)) != level


def test_quotes_in_the_money_count_only_where_they_are_alone():
    table = table_of(payoffs.BlackScholes(0.2), days=[365]).set_index("strike")
    table.loc[[80, 85], "put"] = np.nan
    table.loc[70, "call"] += 1
    table.loc[80, "call"] = 20
    fit = calibrate(payoffs.BlackScholes, read_chain(table, **MARKET))
    assert fit.chain.strike[fit.chain.is_call].tolist() == [85, *range(105, 131, 5)]
    assert fit.model.sigma == pytest.approx(0.2, 1e-10)


@dataclass(frozen=True)
class Disc(payoffs.Model):
    """Variance Gamma with a curved edge, which cuts off sigma = 0.2, theta = -0.2."""

    sigma: float
    theta: float = 0.0

    typical: ClassVar = {"sigma": (0.05, 0.2), "theta": (-0.1, 0.1)}

    def domain(self):
        return {"sigma > 0": self.sigma > 0, "in the disc": self.sigma**2 + self.theta**2 < 0.0625}

    def cumulant(self, z):
        from sympy import log

        return -log(1 - 0.3 * self.theta * z - 0.15 * self.sigma**2 * z**2) / 0.3

    def strip(self):
        root = (self.theta**2 + self.sigma**2 / 0.15) ** 0.5
        return -(root + self.theta) / self.sigma**2, (root - self.theta) / self.sigma**2


def test_a_fit_follows_a_curved_edge_of_a_users_model(skewed):
    fit = calibrate(Disc, skewed)

    def on_the_edge(angle):
        model = payoffs.VarianceGamma(0.25 * np.cos(angle), 0.3, 0.25 * np.sin(angle))
        return np.sqrt(np.mean((read_chain(table_of(model)).price - skewed.price) ** 2))

    best = minimize_scalar(on_the_edge, bounds=(-1, -0.3))
    assert (fit.converged, fit.edges) == (True, ("in the disc",))
    assert fit.rmse == pytest.approx(best.fun, 1e-4)
    assert "converged on the edge in the disc" in str(fit)


def test_a_fit_continues_where_the_pricer_refuses(skewed, monkeypatch):
    free, residuals = calibrate(payoffs.BlackScholes, skewed).model.sigma, Objective.residuals

    def refuse(*_):
        raise AccuracyError("refused")

    monkeypatch.setattr(Objective, "jacobian", refuse)
    assert calibrate(payoffs.BlackScholes, skewed).model.sigma == pytest.approx(free, 1e-5)
    monkeypatch.setattr(Objective, "residuals", lambda o, m: refuse() if m.sigma < 0.25 else residuals(o, m))
    blocked = calibrate(payoffs.BlackScholes, skewed)
    assert (blocked.converged, blocked.model.sigma) == (False, pytest.approx(0.25, 1e-3))
    monkeypatch.setattr(Objective, "residuals", refuse)
    with pytest.raises(AccuracyError, match="refused"):
        calibrate(payoffs.BlackScholes, skewed)


def test_bad_input(skewed):
    for arguments, message in {
        ("vg", 0): "must be a class",
        (payoffs.BivariateBlackScholes, 0): "a model of one asset",
        (payoffs.GeometricAverage, 0): "a model of one asset",
        (payoffs.BlackScholes(0.2), 0): "pass the class BlackScholes",
        (payoffs.BlackScholes, "chain.csv"): "read_chain",
    }.items():
        with pytest.raises(InputError, match=message):
            calibrate(*arguments)
    with pytest.raises(InputError, match="did you mean 'volatility'"):
        calibrate(payoffs.BlackScholes, skewed, "volatilities")
    with pytest.raises(InputError, match="3 parameters, but there are 2 quotes"):
        calibrate(payoffs.VarianceGamma, skewed[:4])


def test_the_command(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    table = table_of(payoffs.FiniteMomentLogStable(0.15, 1.7), days=[182]).melt(
        ["days", "strike"], var_name="type"
    )
    table.assign(bid=table["value"] - 0.05, ask=table["value"] + 0.05).to_csv(name := r"[red]$\x$.csv")
    line = f"calibrate --model black_scholes fmls {shlex.quote(name)} --rate 3%"
    assert main(shlex.split(f"{line} --plot smiles.svg")) == 0
    printed = capsys.readouterr()
    assert printed.out.startswith(f"{name}: 26 quotes of 1 expiry")
    assert "FiniteMomentLogStable(sigma=0.15, alpha=1.7)" in printed.out
    assert [row.split()[0] for row in printed.out.splitlines()[-2:]] == [
        "FiniteMomentLogStable",
        "BlackScholes",
    ]
    assert "fitting fmls (2 of 2)" in printed.err
    assert "BlackScholes, RMSE" in (tmp_path / "smiles.svg").read_text("utf-8")
    assert main(shlex.split(f"{line} --json")) == 0
    record = json.loads(capsys.readouterr().out)
    chain = read_chain(name, rate=0.03)
    chain = chain[chain.is_call == (chain.strike > chain.forward)]
    is_inside = abs(black(record["fits"][0]["parameters"]["sigma"], chain) - chain.price) <= 0.05
    assert record["chain"]["source"] == name
    assert [fit["inside_spread"] for fit in record["fits"]] == [is_inside.mean(), 1]
    assert main(["calibrate", str(SCHOUTENS)]) == 2
    assert "--spot" in capsys.readouterr().err
    assert main(["calibrate", name, "--model", "vg", "nigg"]) == 2
    assert "did you mean 'nig'" in capsys.readouterr().err


def test_the_picture_shows_the_smiles(skewed):
    fit = calibrate(payoffs.BlackScholes, skewed)
    market, model, _ = fit.plot().axes[1].lines
    assert black(market.get_ydata() / 100, fit.chain[13:]) == pytest.approx(fit.chain.price[13:])
    assert model.get_ydata() == pytest.approx(100 * fit.model.sigma)
