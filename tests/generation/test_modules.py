"""Modules written with --out."""

import ast
import math
import runpy
import subprocess
import sys
from pathlib import Path

import pytest
import sympy

import payoffs
from mellin import AccuracyError
from mellin.codegen.source import FORMAT, MARK
from payoffs.generation.contract_code import newton_form
from payoffs.language.payoff_reader import read_payoff

STORED = Path(__file__).parents[1] / "data" / "stored"
CAPPED = {
    "spot": 100,
    "maturity": 0.1,
    "rate": 0.1,
    "sigma": 0.12,
    "nu": 0.2,
    "theta": -0.14,
    "K": 95,
    "C": 20,
}
CAPPED_VALUE = 6.26451244240703724


def test_a_module_runs_anywhere_without_sympy(tmp_path):
    source = payoffs.derive("min(max(S - K, 0), C)", "vg").to_python()
    (tmp_path / "capped.py").write_text(source, encoding="utf-8")
    others = "{'sympy', 'payoffs', 'generated'} & set(sys.modules)"
    program = f"import sys, capped; print(capped.price(**{CAPPED}), {others})"
    value, imported = subprocess.check_output(
        [sys.executable, "-c", program], cwd=tmp_path, text=True
    ).split()
    assert float(value) == pytest.approx(CAPPED_VALUE, 1e-10)
    assert imported == "set()"
    assert source.startswith(f"{MARK} {FORMAT}.")
    assert "Regenerate with: mellin derive 'min(" in source
    modules = {node.module for node in ast.walk(ast.parse(source)) if isinstance(node, ast.ImportFrom)}
    assert modules == {"mellin.runtime.functions", "mellin.runtime.pricing", "mellin.runtime.sums.stored"}


@pytest.mark.parametrize("version", range(1, FORMAT + 1))
def test_a_price_module_of_every_format_still_runs(version):
    module = runpy.run_path(str(STORED / f"format_{version}_price.py.txt"))
    assert module["price"](**CAPPED) == pytest.approx(CAPPED_VALUE, 1e-10)
    for method in "series", "contour":
        assert float(module["evaluate"](digits=20, method=method, **CAPPED).value) == pytest.approx(
            CAPPED_VALUE, 1e-15
        )
    assert module["greeks"](**CAPPED)["value"] == pytest.approx(CAPPED_VALUE, 1e-10)


def test_only_format_1_has_no_formula():
    first, second = (runpy.run_path(str(STORED / f"format_{n}_price.py.txt"))["price"] for n in (1, 2))
    market = CAPPED | {"maturity": 0.13}
    assert second(method="formula", **market) == pytest.approx(first(**market), 1e-10)
    with pytest.raises(AccuracyError, match="format 1 and holds no formula"):
        first(method="formula", **market)


def test_a_module_holds_its_integral_from_format_4_on():
    third, fourth = (runpy.run_path(str(STORED / f"format_{n}_kou.py.txt"))["price"] for n in (3, 4))
    market = {"spot": 100, "strike": 90, "maturity": 1, "sigma": 0.2}
    market |= {"intensity": 1, "p_up": 0.4, "eta_up": 10, "eta_down": 5}
    assert fourth(method="formula", **market) == pytest.approx(third(**market), 1e-10)
    with pytest.raises(AccuracyError, match="does not hold its integral: write it anew"):
        third(method="formula", **market)
    for price in third, fourth:
        with pytest.raises(AccuracyError, match="no series was found, since Kou"):
            price(method="series", **market)


@pytest.mark.slow
def test_the_integrals_of_two_prices_in_modules_of_format_4_still_run():
    average, spread = (
        runpy.run_path(str(STORED / f"format_4_{x}.py.txt"))["price"] for x in ("average", "spread")
    )
    one = {"spot": 100, "maturity": 1, "alpha": 10, "beta": -3, "delta": 0.4}
    two = {"spot1": 100, "spot2": 96, "K": 2, "maturity": 1, "sigma1": 0.2, "sigma2": 0.1, "rho": 0.5}
    for price, market in (average, one), (spread, two):
        assert price(method="formula", **market) == pytest.approx(price(**market), 1e-10)


def test_the_mixtures_incomplete_gammas_and_greeks_of_format_5_still_run():
    kou, cgmy, delta = (
        runpy.run_path(str(STORED / f"format_5_{x}.py.txt"))["price"] for x in ("kou", "cgmy", "delta")
    )
    market = {"spot": 100, "strike": 110, "maturity": 0.01}
    jumps = {"sigma": 0.2, "intensity": 1, "p_up": 0.4, "eta_up": 10, "eta_down": 5}
    for price, model in (kou, jumps), (cgmy, {"C": 1, "G": 8, "M": 14, "Y": 0.47}):
        expected = price(method="contour", **market, **model)
        assert price(method="formula", **market, **model) == pytest.approx(expected, 1e-10)
    for method in "formula", "contour":
        found = delta(spot=100, strike=100, maturity=1, sigma=0.2, method=method)
        assert found == pytest.approx(math.erfc(-0.1 / 2**0.5) / 2, 1e-10)


def test_a_law_that_depends_on_the_maturity_in_format_6_still_runs():
    """The value is the one that A. Lewis published for Heston's model."""
    price = runpy.run_path(str(STORED / "format_6_heston.py.txt"))["price"]
    market = {"spot": 100, "strike": 100, "maturity": 1, "rate": 0.01, "dividend": 0.02}
    for method in None, "formula":
        found = price(v0=0.04, kappa=4, theta=0.25, xi=1, rho=-0.5, method=method, **market)
        assert found == pytest.approx(16.070154917028834278, 1e-10)


def test_a_log_stable_module_of_format_1_still_runs():
    """Its law has options that no other has. At α = 2 it is Black-Scholes with σ·√2."""
    price = runpy.run_path(str(STORED / "format_1_fmls.py.txt"))["price"]
    for method in "series", "contour":
        found = price(spot=100, strike=100, maturity=1, sigma=0.2, alpha=2, method=method)
        assert found == pytest.approx(100 * math.erf(0.1), 1e-10)


def test_a_module_of_format_3_whose_jumps_can_be_switched_off_still_runs():
    price = runpy.run_path(str(STORED / "format_3_kou.py.txt"))["price"]
    model = {"sigma": 0.2, "intensity": 0, "p_up": 0.4, "eta_up": 10, "eta_down": 5}
    assert price(spot=100, strike=100, maturity=1, **model) == pytest.approx(
        100 * math.erf(0.1 / 2**0.5), 1e-10
    )


@pytest.mark.parametrize("version", range(1, FORMAT + 1))
def test_a_series_module_of_every_format_still_runs(version):
    module = runpy.run_path(str(STORED / f"format_{version}_series.py.txt"))
    for digits in None, 20:
        assert float(module["evaluate"](x=0.3, digits=digits).value) == pytest.approx(
            0.7358658325800862676, 1e-12
        )


def test_a_symbol_cannot_become_code():
    price, hostile = sympy.Symbol("S"), sympy.Symbol('K""");raise SystemExit#')
    with pytest.raises(ValueError, match="name"):
        payoffs.derive(sympy.Max(price - hostile, 0), "vg").to_python()


@pytest.mark.parametrize("text", ["(S - K) * (S > H)", "S * log(S/K)^2 * (S > H)", "max(S^2 - K, 0)^2"])
def test_newton_form_is_the_laplace_transform(text):
    payoff = read_payoff(text)
    values = dict(zip(payoff.parameters, [sympy.Rational(3, 2), sympy.Rational(5, 4)], strict=False))
    (step,), y, z = payoff.steps, sympy.Symbol("y", positive=True), 7
    poles, weights = newton_form(step, payoff.reference)
    found = sum(weight / sympy.prod(z - p for p in poles[: j + 1]) for j, weight in enumerate(weights))
    price = step.level * sympy.exp(y)
    jump = sum(
        m.coefficient * price**m.power * sympy.log(price / payoff.reference) ** m.logs for m in step.jump
    )
    expected = sympy.Integral(jump.subs(values) * sympy.exp(-z * y), (y, 0, sympy.oo)).evalf(20)
    assert abs(found.subs(values) / expected - 1) < 1e-15


@pytest.mark.slow
def test_a_law_per_unit_of_time_is_compiled_and_has_its_greeks(compiled):
    """Up to format 5 a law did not take the maturity. Without jumps this is the digital of Black-Scholes."""
    greeks = runpy.run_path(str(STORED / "format_5_kou.py.txt"))["greeks"]
    market = {"spot": 100, "strike": 100, "maturity": 4, "sigma": 0.2}
    found = greeks(intensity=1e-14, p_up=0.4, eta_up=10, eta_down=5, **market)
    density = math.exp(-(0.2**2) / 2) / math.sqrt(2 * math.pi)
    expected = math.erfc(0.2 / 2**0.5) / 2, -density, -density / 40
    assert (found["value"], found["d_sigma"], found["d_maturity"]) == pytest.approx(expected, 1e-9)
