"""Fixed parameters, the choice of quotes, a fit for each expiry, and the advice of a report."""

import datetime
import json
import pickle
import shlex

import numpy as np
import pandas as pd
import pytest
from heston_forms import Heston
from references import DATA

import payoffs
from mellin import InputError
from payoffs import BlackScholes, VarianceGamma, calibrate, calibrate_each_expiry, read_chain
from payoffs.cli import main

MARKET = {"spot": 100, "rate": 0.03, "dividend": 0.01}
SATO = payoffs.SatoVarianceGamma(0.15, 0.8, -0.15, 0.55)


def table_of(model, days=(30, 182, 730), strikes=range(70, 131, 5)):
    days, strike = (grid.ravel() for grid in np.meshgrid(days, strikes))
    market = {"strike": strike, "maturity": days / 365, **MARKET}
    prices = {kind: payoffs.price(f"european_{kind}", model, **market) for kind in ("call", "put")}
    return pd.DataFrame({"days": days, "strike": strike, **prices})


@pytest.fixture(scope="module")
def surface():
    return read_chain(table_of(SATO))


@pytest.fixture
def quoted(tmp_path):
    """A file with dates, and with spreads of ±0.02 about the prices of `SATO`."""
    table, path = table_of(SATO, strikes=range(85, 111, 5)), tmp_path / "chain.csv"
    table["expiry"] = pd.Timestamp("2024-01-01") + pd.to_timedelta(table.pop("days"), "D")
    for kind in "call", "put":
        price = table.pop(kind)
        table[f"{kind} bid"], table[f"{kind} ask"] = price - 0.02, price + 0.02
    table.assign(date="2024-01-01").to_csv(path, index=False)
    return path


@pytest.mark.slow
def test_heston_is_recovered():
    model = Heston(0.03, 2.5, 0.05, 0.7, -0.65)
    assert vars(calibrate(Heston, read_chain(table_of(model))).model) == pytest.approx(vars(model), 1e-5)


def test_a_sato_fit_has_about_half_the_error_on_schoutens_table():
    chain = read_chain(DATA / "schoutens_spx_2002-04-18.csv", spot=1124.47, rate=0.019, dividend=0.012)
    assert (
        calibrate(payoffs.SatoVarianceGamma, chain).rmse < 2.05 < 3.5 < calibrate(VarianceGamma, chain).rmse
    )


def test_fixed_parameters_stay_and_the_others_are_fitted(surface):
    fit = calibrate(payoffs.SatoVarianceGamma, surface, fixed={"hurst": "0.55", "nu": 0.8})
    assert vars(fit.model) == pytest.approx(vars(SATO), 1e-7)
    assert (fit.model.hurst, fit.fixed, fit.as_dict()["fixed"]) == (0.55, ("nu", "hurst"), ["nu", "hurst"])
    assert "with nu and hurst fixed" in str(fit)
    assert pickle.loads(pickle.dumps(fit)) == fit
    held, symmetric = (
        calibrate(VarianceGamma, surface, fixed={"theta": 0}),
        calibrate(payoffs.SymmetricVarianceGamma, surface),
    )
    assert held.rmse == pytest.approx(symmetric.rmse, 1e-5)


def test_a_fixed_value_bounds_the_other_parameters():
    """With alpha = 2.5, beta must lie in (-2.5, 1.5), which the middle of its typical range does not."""
    model = payoffs.NormalInverseGaussian(2.5, -1, 0.1)
    fit = calibrate(type(model), read_chain(table_of(model, days=[365])), fixed={"alpha": 2.5})
    assert vars(fit.model) == pytest.approx(vars(model), 1e-6)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"fixed": {"tehta": 0}}, "unknown parameter of VarianceGamma 'tehta': did you mean 'theta'"),
        ({"fixed": {"nu": -1}}, "need nu > 0, but nu = -1"),
        ({"fixed": {"nu": [1, 2]}}, "nu must be fixed at one finite number"),
        ({"fixed": {"nu": np.nan}}, "nu must be fixed at one finite number"),
        ({"fixed": ["nu"]}, "fixed must map names to numbers"),
        ({"fixed": {"sigma": 0.2, "nu": 0.2, "theta": 0}}, "no parameters to fit: all are fixed"),
        ({"fixed": {"nu": 1, "theta": 2}}, "need 1 - theta.* but nu = 1, theta = 2"),
        ({"days": 30}, "days must be a pair of numbers"),
        ({"moneyness": (1.2, 0.8)}, "moneyness must run from"),
        ({"days": (1, 7)}, r"0 quotes to fit \(left out: 78 of other maturities\)"),
    ],
)
def test_refusals(surface, options, cause):
    with pytest.raises(InputError, match=cause):
        calibrate(VarianceGamma, surface, **options)


def test_fixed_values_that_leave_no_start_are_refused(surface):
    with pytest.raises(
        InputError, match="no start in the typical ranges is valid for this fit: need 1 - theta"
    ):
        calibrate(VarianceGamma, surface, fixed={"theta": 1000})


def test_fixed_values_that_make_the_mean_infinite_are_refused(surface):
    with pytest.raises(InputError, match=r"make E\[S\] infinite at the maturity 2"):
        calibrate(payoffs.SatoVarianceGamma, surface, fixed={"theta": 3, "nu": 2})


def test_quotes_are_chosen_by_days_and_by_the_strike_over_the_forward(surface):
    fit = calibrate(BlackScholes, surface, days=(182, None), moneyness=(0.9, 1.1))
    # The forwards are 101.0 and 104.1.
    assert fit.chain.strike.tolist() == [95, 100, 105, 110] * 2
    assert fit.left_out == (("of other maturities", 26), ("of other moneyness", 36), ("in the money", 8))


@pytest.mark.parametrize(("kind", "strikes"), [("call", (70, 80, 85)), ("put", (130, 120, 115))])
def test_lone_quotes_that_are_stale_or_beyond_the_bounds_are_left_out(kind, strikes):
    table = table_of(BlackScholes(0.2), days=[182], strikes=range(60, 141, 5)).set_index("strike")
    lone = table.drop(columns="put" if kind == "call" else "call")
    lone.loc[list(strikes), kind] += [-1, 4, 200]
    fit = calibrate(BlackScholes, read_chain(lone, **MARKET))
    assert fit.left_out == (("beyond the bounds of arbitrage", 2), ("stale", 1))
    assert not set(strikes) & set(fit.chain.strike)
    assert fit.model.sigma == pytest.approx(0.2, 1e-9)


@pytest.mark.parametrize("stale", [[80, 85], [85, 90], [70, 75, 80]])
def test_stale_neighbours_condemn_no_good_quote(stale):
    table = table_of(BlackScholes(0.2), days=[182], strikes=range(60, 141, 5)).set_index("strike")
    table.loc[stale, "call"] += 6
    fit = calibrate(BlackScholes, read_chain(table.drop(columns="put"), **MARKET))
    assert set(table.index) - set(fit.chain.strike) == set(stale)


def test_each_expiry_has_the_variance_gamma_law_that_the_sato_process_has_there(surface):
    fits = calibrate_each_expiry(VarianceGamma, surface)
    assert list(fits) == [30 / 365, 182 / 365, 2]
    for tau, fit in fits.items():
        scale = tau**SATO.hurst
        expected = SATO.sigma * scale / tau**0.5, SATO.nu * tau, SATO.theta * scale / tau
        assert tuple(vars(fit.model).values()) == pytest.approx(expected, 1e-6)
    assert fits.rmse < 1e-7
    assert pickle.loads(pickle.dumps(fits)) == fits
    assert [line.split()[0] for line in str(fits).splitlines()[2:]] == ["expiry", "-", "-", "-", "all"]
    assert len(fits.plot().axes) == 3


def test_an_expiry_with_too_few_quotes_is_listed(quoted):
    chain = read_chain(quoted)
    fits = calibrate_each_expiry(VarianceGamma, chain[(chain.maturity < 1) | (chain.strike < 91)])
    assert list(fits) == [datetime.date(2024, 1, 31), datetime.date(2024, 7, 1)]
    assert "No fit for 2025-12-31: VarianceGamma has 3 parameters, but there are 2 quotes" in str(fits)
    assert not fits.converged
    with pytest.raises(InputError, match=r"no expiry can be fitted\. For 2024-01-31"):
        calibrate_each_expiry(VarianceGamma, chain[chain.strike == 100])


def test_a_poor_fit_says_so_and_names_what_would_help(quoted, surface):
    chain = read_chain(quoted)
    levy = calibrate(VarianceGamma, chain)
    assert "far outside the spreads, which are about ±0.02: a Lévy model cannot fit" in levy.advice
    assert all(remedy in str(levy) for remedy in ("sato_vg", "--each-expiry", "--days"))
    assert calibrate(payoffs.SatoVarianceGamma, chain).advice == ""
    held = calibrate(payoffs.SatoVarianceGamma, chain, fixed={"hurst": 0.3}).advice
    assert "fewer fixed parameters" in held
    assert "Lévy" not in held
    assert "a model with more parameters" in calibrate_each_expiry(BlackScholes, chain).advice
    assert "in volatility, which is large" in calibrate(BlackScholes, surface).advice


def test_the_command(quoted, capsys):
    line = "--model vg black_scholes --each-expiry --fix theta=-0.2 --days :365 --moneyness 0.8:1.07 --json"
    assert main(["calibrate", str(quoted), *shlex.split(line)]) == 0
    skewed, flat = json.loads(capsys.readouterr().out)["fits"]
    assert [fit["parameters"]["theta"] for fit in skewed["fits"]] == [-0.2, -0.2]
    assert (flat["quotes"], flat["fits"][0]["fixed"]) == (10, [])
    assert main(["calibrate", str(quoted), *shlex.split(line)[:-1]]) == 0
    assert "VarianceGamma, fitted for each expiry to 10 quotes" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("--days 30", "--days takes FROM:TO, such as 7:365"),
        ("--fix Y=1", "unknown parameter 'Y'"),
        ("--moneyness a:b", "--moneyness"),
    ],
)
def test_the_command_refuses(quoted, capsys, line, cause):
    assert main(["calibrate", str(quoted), *shlex.split(line)]) == 2
    assert cause in capsys.readouterr().err
