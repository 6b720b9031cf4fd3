"""`verify` passes what is right, and catches each way of being wrong."""

import json
import multiprocessing
import pickle
import re
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, fields, replace

import mpmath
import pytest

import payoffs
from mellin.runtime.errors import AccuracyError, ImpossiblePrice, InputError, MethodUnavailable
from payoffs import BlackScholes, VarianceGamma, verify
from payoffs.generation.in_memory import run
from payoffs.models import MODELS
from payoffs.verification.sweep import verify_evaluator

QUICK = {"payoff": "cash_or_nothing_call", "model": BlackScholes, "digits": 15}
RIGHT = dict.fromkeys(["formula", "series", "contour", "float64"], True)
RIGHT |= dict.fromkeys(["delta", "gamma", "d_maturity", "d_rate", "d_sigma"], True)


@pytest.fixture(scope="module")
def report():
    return verify(**QUICK)


def outcomes(report):
    return {row.method: row.passed for row in report.agreement}


def test_the_report(report):
    assert report.passed
    assert list(outcomes(report).items()) == list(RIGHT.items())
    assert pickle.loads(pickle.dumps(report)) == report
    assert re.search(
        r"black_scholes +cash_or_nothing_call +\d\d\.\d +\d\d\.\d +\d\d\.\d +1\d\.\d +1\d\.\d", str(report)
    )
    assert "the normal density" in str(report)
    assert json.loads(json.dumps(report.as_dict(), allow_nan=False))["passed"] is True


def test_the_worst_case_can_be_run_again_from_its_inputs(report):
    worst = report.as_dict()["worst"]
    model = BlackScholes(worst["inputs"].pop("sigma"))
    again = payoffs.price(worst["payoff"], model, digits=15, **worst["inputs"])
    assert float(again) == pytest.approx(float(worst["quadrature"]), rel=1e-14)


@pytest.mark.sweep
def test_every_variance_gamma_regime_by_every_method():
    seen = []
    report = verify(
        payoffs.derive("european_put", VarianceGamma), digits=20, progress=lambda *a: seen.append(a)
    )
    assert report.passed, report
    regimes = (
        "ordinary",
        "resonant",
        "near-resonant",
        "short",
        "tail",
        "near-Gaussian",
        "skewed",
        "moment edge",
    )
    agreed = {(check.regime, check.method) for check in report.checks if check.outcome == "agreed"}
    assert agreed >= {
        (regime, method) for regime in (*regimes, "near the money") for method in list(RIGHT)[:4]
    }
    assert seen == [(done, len(seen) - 1) for done in range(len(seen))]


@pytest.mark.slow
def test_one_wrong_coefficient_fails_the_series_alone():
    source = payoffs.derive("european_call", BlackScholes).to_python()
    wrong, count = re.subn(
        r"rows\[\d\]\[.*?\] \+= ", r"\g<0>(1 + frac(int(n == 1), 10**26))*", source, count=1
    )
    assert count == 1
    assert verify_evaluator(source, "european_call", BlackScholes).passed
    report = verify_evaluator(wrong, "european_call", BlackScholes)
    assert not report.passed
    assert outcomes(report) == RIGHT | {"series": False}
    assert report.worst.method == "series"
    assert "FAILED" in str(report)


class Tampered:
    def __init__(self, method, change):
        self.method, self.change = method, change
        self.honest = run(payoffs.derive(QUICK["payoff"], BlackScholes).to_python())["EVALUATOR"]

    def evaluate(self, method=None, **keywords):
        result = self.honest.evaluate(method=method, **keywords)
        return self.change(result) if method == self.method else result

    def greeks(self, **keywords):
        greeks = self.honest.greeks(**keywords)
        return {name: self.change(x) if name == self.method else x for name, x in greeks.items()}


def refuse(result):
    raise AccuracyError("too far")


def rule_out_some(result):
    if result.value > 0.5:
        raise ImpossiblePrice("ruled out")
    return result


@pytest.mark.parametrize(
    ("method", "change", "message"),
    [
        (None, lambda r: replace(r, value=r.value * (1 + 3e-10), error=1.0), "the value is wrong"),
        (None, lambda r: replace(r, value=r.value * (1 + 1e-11), error=r.value * 1e-13), "claims an error"),
        ("contour", lambda r: replace(r, value=mpmath.nan), "the value is wrong"),
        ("contour", refuse, "AccuracyError: too far"),
        ("series", refuse, "Never compared: black_scholes, cash_or_nothing_call, series\n  too far"),
        ("series", lambda r: replace(r, method="contour"), "the contour gave the value"),
        ("formula", rule_out_some, "ImpossiblePrice: ruled out"),
        ("formula", refuse, "Never compared"),
        ("formula", lambda r: replace(r, method="series"), "the series gave the value"),
        ("series", lambda r: 1 / 0, "ZeroDivisionError"),
        ("gamma", lambda x: x * (1 + 1e-7), "the value is wrong"),
        ("d_rate", lambda x: float("nan"), "the value is wrong"),
    ],
)
@pytest.mark.slow
def test_each_kind_of_fault_fails(method, change, message, monkeypatch):
    monkeypatch.setenv("MELLIN_COMPILE", "0")
    report = verify_evaluator(Tampered(method, change), **QUICK)
    assert not report.passed
    assert [name for name, passed in outcomes(report).items() if not passed] == [method or "float64"]
    assert message in str(report)
    json.dumps(report.as_dict(), allow_nan=False)


@dataclass(frozen=True)
class WithPdf(BlackScholes):
    def pdf(self, x, tau, mp):
        return mp.npdf(x, 0, self.sigma * mp.sqrt(tau))


@dataclass(frozen=True)
class WithBadPdf(BlackScholes):
    def pdf(self, x, tau, mp):
        return mp.one


@pytest.mark.slow
def test_a_users_model_at_given_parameters():
    report = verify("max(S - 100, 0)^2", WithPdf(0.3), digits=15)
    assert report.passed, report
    assert report.notes == ("WithPdf: quadrature against the model's pdf",)
    assert {dict(check.inputs)["sigma"] for check in report.checks} == {"0.3"}


def test_a_quadrature_that_fails_is_not_a_pass():
    report = verify("cash_or_nothing_call", WithBadPdf, digits=15)
    assert not report.passed
    assert "the quadrature did not reach the digits" in report.worst.note


@pytest.mark.slow
def test_given_payoff_parameters_stay_and_the_spot_moves_to_them():
    report = verify_evaluator(
        None, "min(max(S - K, 0), C)", BlackScholes, arguments={"K": 95, "C": 20}, digits=15
    )
    assert report.passed, report
    ordinary = [dict(check.inputs) for check in report.checks if check.regime == "ordinary"]
    assert all(
        (inputs["K"], inputs["C"]) == ("95", "20") and 10 < float(inputs["spot"]) < 1000
        for inputs in ordinary
    )


def test_a_real_power_of_a_logarithm_has_every_method():
    report = verify("max(log(S/K), 0)^(3/2)", BlackScholes, digits=15)
    assert outcomes(report) == RIGHT


def test_the_greeks_at_a_tiny_variance():
    report = verify("cash_or_nothing_call", payoffs.BlackScholes(1e-4), digits=10)
    assert outcomes(report) == RIGHT


@pytest.mark.parametrize(
    ("payoff", "model"), [("S^p*A", "vg"), ("max(S^p - A, 0)", "fmls"), ("max(S - A^p, 0)", "kou")]
)
@pytest.mark.slow
def test_a_typed_exponent_beside_an_average(payoff, model):
    report = verify(payoff, payoffs.GeometricAverage(MODELS[model], 2), digits=10)
    assert report.passed, report
    assert not any(row.skipped for row in report.agreement if row.method == "formula")


@pytest.mark.slow
def test_the_greeks_at_the_upper_end_of_a_parameter():
    report = verify("european_call", payoffs.Kou(0.2, 0, 1, 10, 5), digits=10)
    assert report.passed, report
    assert outcomes(report)["d_p_up"]


def test_a_method_that_does_not_exist_is_noted_and_is_no_failure():
    def lack(result):
        raise MethodUnavailable("this model has no series")

    report = verify_evaluator(Tampered("formula", lack), **QUICK)
    assert report.passed, report
    assert "n/a" in str(report)
    assert 'has no method "formula": this model has no series' in str(report)


@pytest.mark.slow
def test_a_process_pool_gives_the_same_report(report):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        assert verify(executor=pool, **QUICK) == report


@pytest.mark.sweep
def test_a_dask_cluster_gives_the_same_report(report):
    from dask.distributed import Client, LocalCluster

    local = {
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
        "scheduler_kwargs": {"dashboard": False},
    }
    with LocalCluster(n_workers=1, threads_per_worker=2, **local) as cluster, Client(cluster) as client:
        assert verify(executor=client.get_executor(), **QUICK) == report


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"payoff": "european_cal"}, "did you mean 'european_call'"),
        ({"model": "fml"}, "did you mean 'fmls'"),
        ({"model": 3}, "model must be"),
        ({"model": BlackScholes([0.1, 0.2])}, "sigma must be a finite real number"),
        ({"digits": 0}, "digits must be between"),
        ({"executor": 4}, "concurrent.futures.Executor"),
        ({"payoff": "max(K - S, 0) / S", "model": "fmls"}, "no price at any market"),
        ({"payoff": "sigma * S"}, "collides"),
    ],
)
def test_bad_input(arguments, message):
    with pytest.raises(InputError, match=message):
        verify(**QUICK | arguments)


def test_a_formula_is_verified_under_its_own_model():
    with pytest.raises(InputError, match="derived for BlackScholes"):
        verify(payoffs.derive("european_call", BlackScholes), "vg")


@pytest.mark.sweep
@pytest.mark.parametrize("model", MODELS)
def test_every_built_in_evaluator(model):
    report = verify(model=model, seed=1)
    assert report.passed, report
    methods = 4 if model in ("merton", "kou", "meixner") else 5
    assert len(report.agreement) == 16 * (methods + 4 + len(fields(MODELS[model])))
