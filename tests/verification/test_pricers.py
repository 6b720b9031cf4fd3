"""Other people's pricers against the oracle, and the oracle's prices as a file."""

import csv
import json
import math
import pickle
import sys
import warnings
from concurrent.futures import ProcessPoolExecutor
from fractions import Fraction
from types import ModuleType

import mpmath
import numpy as np
import pytest

import payoffs
from payoffs.cli import main
from payoffs.verification.pricers import reference_grid

CALL = "european_call", payoffs.BlackScholes
ON_THE_COMMAND_LINE = ["verify", "european_call", "--model", "black_scholes", "--jobs", "1"]
TEXTBOOK = """
import mpmath

def price(spot, strike, maturity, rate, dividend, sigma):
    with mpmath.workdps(60):
        S, K, tau, r, q, sigma = map(mpmath.mpf, (spot, strike, maturity, rate, dividend, sigma))
        deviation = sigma * mpmath.sqrt(tau)
        d = (mpmath.log(S / K) + (r - q) * tau) / deviation + deviation / 2
        asset, cash = mpmath.ncdf(d), mpmath.ncdf(d - deviation)
        return S * mpmath.exp(-q * tau) * asset - K * mpmath.exp(-r * tau) * cash

def noisy(**market):
    print("pricing")
    return price(**market) * (1 + 1e-6)
"""
MODULE = ModuleType("textbook")
exec(TEXTBOOK, vars(MODULE))


def when_short(change):
    """A pricer that is right but in the regime "short"."""
    return lambda **x: change(float(MODULE.price(**x))) if x["maturity"] < 0.02 else MODULE.price(**x)


def failed_regimes(report):
    return [regime["name"] for regime in report.as_dict()["regimes"] if regime["failures"]]


def test_a_right_pricer_passes():
    report = payoffs.verify(*CALL, pricer=MODULE)
    assert report.passed
    assert pickle.loads(pickle.dumps(report)) == report
    record = json.loads(json.dumps(report.as_dict(), allow_nan=False))
    found = [(x["name"], x["is_ordinary"], x["cases"], x["failures"]) for x in record["regimes"]]
    assert found == [
        ("ordinary", True, 6, 0),
        ("near the money", True, 2, 0),
        ("short", False, 2, 0),
        ("tail", False, 2, 0),
    ]
    assert all(0 <= regime["worst_error"] < 2e-16 for regime in record["regimes"])
    assert str(report).endswith(
        "passed at a tolerance of 1e-10: 0 of 8 ordinary and 0 of 4 hard cases failed"
    )


def test_a_small_error_in_one_regime_is_caught_and_named():
    pricer = when_short(lambda value: value * (1 + 1e-6))
    report = payoffs.verify(*CALL, pricer=pricer)
    assert not report.passed
    assert failed_regimes(report) == [report.worst.regime] == ["short"]
    assert report.worst.relative_error == pytest.approx(1e-6)
    assert str(report).endswith("0 of 8 ordinary and 2 of 4 hard cases failed (short)")
    assert repr(pricer(**{name: float(x) for name, x in report.worst.inputs})) == report.worst.value
    assert payoffs.verify(*CALL, pricer=pricer, tolerance=1.1e-6).passed
    assert not payoffs.verify(*CALL, pricer=pricer, tolerance=0.9e-6).passed


def warn(value):
    warnings.warn("no\nconvergence\x1b[2J", stacklevel=1)
    return value


@pytest.mark.parametrize(
    ("change", "note"),
    [
        (lambda value: 1 / 0, "it raised ZeroDivisionError: division by zero"),
        (lambda value: sys.exit(), "it raised SystemExit"),
        (lambda value: math.nan, "it returned nan"),
        (lambda value: -math.inf, "it returned -inf"),
        (lambda value: None, "it returned None"),
        (lambda value: "1.5", "it returned '1.5'"),
        (lambda value: 1j, "it returned 1j"),
        (lambda value: np.zeros(2), "it returned array([0., 0.])"),
        (lambda value: -1.7e308, "the value is wrong"),
        (warn, "it warned UserWarning: no convergence [2J"),
        (lambda value: min(value, np.float64(1) / 0), "it warned RuntimeWarning: divide by zero"),
    ],
)
def test_a_finding_is_no_crash(change, note):
    report = payoffs.verify(*CALL, pricer=when_short(change))
    assert failed_regimes(report) == ["short"]
    assert report.worst.note.startswith(note)
    assert note in str(report)
    json.dumps(report.as_dict(), allow_nan=False)


def test_the_largest_error_is_shown_beside_an_exception():
    report = payoffs.verify(*CALL, pricer=lambda **x: 1 / int(x["strike"] == x["spot"]) * 1e9)
    assert "ZeroDivisionError" in report.regimes[0].worst.note
    assert "Largest error: black_scholes, european_call, pricer (ordinary)" in str(report)


def test_a_case_without_a_reference_price_fails_the_run_but_no_regime(monkeypatch, tmp_path, capsys):
    honest = reference_grid.ReferencePrices.__call__
    monkeypatch.setattr(
        reference_grid.ReferencePrices,
        "__call__",
        lambda prices, case, digits: "it failed" if case.regime == "tail" else honest(prices, case, digits),
    )
    report = payoffs.verify(*CALL, pricer=MODULE)
    assert not report.passed
    assert not failed_regimes(report)
    assert str(report).endswith("0 of 2 hard cases failed, and 2 had no reference price")
    assert "Skipped: black_scholes, european_call, pricer (tail): it failed" in str(report)
    assert main([*ON_THE_COMMAND_LINE, "--vectors", str(tmp_path / "a.csv")]) == 1
    assert "a.csv was not written" in capsys.readouterr().err


def test_a_pricer_need_not_be_picklable_and_gets_the_parameters_of_an_instance():
    seen = set()
    with ProcessPoolExecutor(1) as pool:
        report = payoffs.verify(
            "european_call",
            payoffs.BlackScholes(0.3),
            pricer=lambda **x: seen.add(x["sigma"]) or np.array([float(MODULE.price(**x))]),
            executor=pool,
        )
    assert report.passed
    assert seen == {0.3}


@pytest.mark.parametrize(
    ("payoff", "model"),
    [
        ("min(max(S - K, 0), C)", "vg"),
        ("max(S1 - S2, 0)", "bivariate_vg"),
        ("max(S - A, 0)", payoffs.GeometricAverage(payoffs.Kou, 2)),
    ],
)
@pytest.mark.slow
def test_a_written_module_is_a_pricer(payoff, model):
    formula, module = payoffs.derive(payoff, model), ModuleType("written")
    exec(formula.to_python(), vars(module))
    report = payoffs.verify(formula, pricer=module)
    assert report.passed, report


def test_a_module_that_was_edited_since_it_was_written(tmp_path, capsys):
    path, source = tmp_path / "my call.py", payoffs.derive(*CALL).to_python()
    path.write_text(source, encoding="utf-8")
    assert main([*ON_THE_COMMAND_LINE, "--pricer", str(path)]) == 0
    path.write_text(source.replace("Step(level=K,", "Step(level=K*1.000001,"), encoding="utf-8")
    assert main([*ON_THE_COMMAND_LINE, "--pricer", str(path)]) == 1
    assert "FAILED at a tolerance of 1e-10" in capsys.readouterr().out


def test_a_named_function_that_prints(tmp_path, capsys):
    (tmp_path / "theirs.py").write_text(TEXTBOOK)
    command = [*ON_THE_COMMAND_LINE, "--pricer", f"{tmp_path / 'theirs.py'}:noisy", "--json"]
    assert main(command) == 1
    assert all(regime["failures"] for regime in json.loads(capsys.readouterr().out)["regimes"])
    assert main([*command, "--tolerance", "1e-5"]) == 0


def test_the_vectors_are_the_pricers_grid_to_the_digits_asked_for(tmp_path):
    path, called = tmp_path / "vectors.csv", []
    for _ in range(2):  # A file with the same columns is replaced.
        assert main([*ON_THE_COMMAND_LINE, "--vectors", str(path), "--digits", "40"]) == 0
    payoffs.verify(*CALL, pricer=lambda **x: called.append(x))
    with path.open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    assert list(rows[0]) == ["regime", *called[0], "value"]
    assert {row.pop("regime") for row in rows} == {"ordinary", "near the money", "short", "tail"}
    for row, floats in zip(rows, called, strict=True):
        value = row.pop("value")
        assert {name: Fraction(x) for name, x in row.items()} == floats
        with mpmath.workdps(60):
            assert abs(mpmath.mpf(value) / MODULE.price(**floats) - 1) < 1e-39


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("--pricer a.py", "need a PAYOFF"),
        ("S --tolerance 1e-8", "--tolerance needs --pricer"),
        ("S --pricer theirs.py --vectors a.csv", "only one of"),
        ("S --pricer theirs.py --prove", "only one of"),
        ("S --pricer missing.py", "there is no file missing.py"),
        ("S --pricer theirs.txt", "takes FILE.py or FILE.py:name"),
        ("S --pricer theirs.py:other", "has no function named 'other'"),
        ("S --pricer broken.py", "cannot import broken.py: SystemExit"),
        (
            "european_call --pricer theirs.py",
            "must take the keywords spot, maturity, rate, dividend, sigma, nu",
        ),
        ("S --vectors mine.csv", "other columns: pass --force"),
        ("S --force", "--force needs --vectors"),
        ("S --pricer theirs.py --digits 12", "--pricer is checked to --tolerance"),
        ("value*S --vectors a.csv", "has a column 'value' of its own"),
    ],
)
def test_bad_input_on_the_command_line(arguments, words, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    files = {"theirs.py": TEXTBOOK, "broken.py": "raise SystemExit(0)", "mine.csv": "regime,notes\n"}
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    assert main(["verify", "--jobs", "1", *arguments.split()]) == 2
    assert words in capsys.readouterr().err
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == files
