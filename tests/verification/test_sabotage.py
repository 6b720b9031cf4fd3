"""A fault anywhere on the way from the density to the printed formula, or in a Greek, fails `verify`."""

import json
import re
import runpy
import subprocess
import sys
from dataclasses import dataclass, replace

import mpmath
import pytest
import sympy

import payoffs
from mellin import InputError, MellinBarnes
from mellin.engine import pairs
from mellin.runtime.pricing import Evaluator
from payoffs.cli import main
from payoffs.formula import Formula

CHANGE_RESIDUES = """
from dataclasses import replace
from mellin.engine.residues import families
honest = families.BasisPoles._residue
def changed(poles, factors, location, symbols):
    term = honest(poles, factors, location, symbols)
    return replace(term, {change}) if term and len(location) > 1 else term
families.BasisPoles._residue = changed
"""
FAULTS = {
    "a doubled Beta integral": """
from mellin.engine import pairs
honest = pairs.beta_tail
pairs.beta_tail = lambda *arguments: 2 * honest(*arguments)
""",
    "doubled multi-fold residues": CHANGE_RESIDUES.format(change="constant=2 * term.constant"),
    "a lost sign in a residue": CHANGE_RESIDUES.format(
        change="powers=tuple(p for p in term.powers if p.base != -1)"
    ),
}
CHECK_AND_WRITE = """
from payoffs.cli import main
for command in "verify --digits 15 --json", "derive --out call.py":
    print(main([*command.split(), "european_call", "--model", "symmetric_vg"]), file=open("statuses", "a"))
"""


@pytest.mark.parametrize(
    "fault",
    [pytest.param(name, marks=[pytest.mark.sweep] * (number != 1)) for number, name in enumerate(FAULTS)],
)
@pytest.mark.slow
def test_a_fault_in_the_engine(fault, tmp_path):
    # The engine remembers what it has derived, so each fault needs a process of its own.
    program = [sys.executable, "-c", FAULTS[fault] + CHECK_AND_WRITE]
    done = subprocess.run(program, cwd=tmp_path, capture_output=True, text=True, check=True)
    report = json.loads(done.stdout)
    assert (tmp_path / "statuses").read_text().split() == ["1", "1"]
    assert not report["passed"]
    assert any(row["method"] == "formula" and row["failed"] for row in report["agreement"])
    assert "call.py was not written" in done.stderr
    assert not (tmp_path / "call.py").exists()


CHANGE_INTEGRALS = """
import sympy
from payoffs.derivation.legs.integral_legs import IntegralLegs
honest = IntegralLegs._branches
IntegralLegs._branches = lambda legs, level, transform, c, base: honest(legs, level, {change}, base)
"""
DOUBLED_INTEGRAL = CHANGE_INTEGRALS.format(change="2 * transform, c")
# The poles of a call are at 0 and 1, and its line is to the right of both.
BEYOND_A_POLE = CHANGE_INTEGRALS.format(change="transform, sympy.S.Half")
DOUBLED_SPREAD = """
from payoffs.derivation.joint import region_prices
honest = region_prices._spread_transform
region_prices._spread_transform = lambda *z: 2 * honest(*z)
"""
VERIFY = """
import sys
from payoffs.cli import main
sys.exit(main(["verify", "--digits", "10", "--json", *sys.argv[1:]]))
"""


@pytest.mark.parametrize(
    ("fault", "arguments"),
    [
        pytest.param(DOUBLED_INTEGRAL, "european_put --model meixner", id="Meixner"),
        pytest.param(BEYOND_A_POLE, "max(S-K,0) --model meixner", id="a line beyond a pole"),
        pytest.param(DOUBLED_INTEGRAL, "log(1+S/K) --model black_scholes", id="a curve"),
        pytest.param(DOUBLED_INTEGRAL, "european_call --model kou --average 3", id="an average"),
        pytest.param(
            DOUBLED_INTEGRAL,
            "european_call --model vg --average continuous",
            id="a continuous average",
            marks=pytest.mark.sweep,
        ),
        pytest.param(
            DOUBLED_SPREAD,
            "max(S1-S2-K,0) --model bivariate_black_scholes",
            id="a spread",
            marks=pytest.mark.sweep,
        ),
    ],
)
@pytest.mark.slow
def test_a_fault_in_a_printed_integral_fails_the_formula_alone(fault, arguments):
    program = [sys.executable, "-c", fault + VERIFY, "--jobs", "1", *arguments.split()]
    done = subprocess.run(program, capture_output=True, text=True)
    assert done.returncode == 1, done.stderr
    failed = {check["method"] for check in json.loads(done.stdout)["failures"]}
    # Where the fault is seen as the formula is derived, the series is refused for the same reason.
    assert failed - {"series"} == {"formula"}


@pytest.mark.parametrize(
    ("model", "right", "wrong", "method"),
    [
        ("meixner", "exp(-r*tau)*integral_1(", "exp(-r*tau)*2*integral_1(", "formula"),
        ("meixner", "    c = ", "    c = -", "formula"),
        ("black_scholes", "out[0] = ", "out[0] = -", "d_sigma"),
    ],
    ids=["a doubled integral", "a line beyond a pole", "the sign of a Greek"],
)
@pytest.mark.slow
def test_a_wrong_module_is_not_written(model, right, wrong, method, tmp_path, monkeypatch, capsys):
    source = payoffs.derive("cash_or_nothing_call", model).to_python()
    assert right in source
    monkeypatch.setattr(Formula, "to_python", lambda formula: source.replace(right, wrong))
    assert main(["derive", "cash_or_nothing_call", "--model", model, "--out", str(tmp_path / "a.py")]) == 1
    assert set(re.findall(r"Failed: \w+, \w+, (\w+)", capsys.readouterr().err)) == {method}
    assert not (tmp_path / "a.py").exists()


@pytest.mark.parametrize("name", ["delta", "gamma", "d_maturity", "d_rate", "d_sigma"])
def test_a_wrong_sign_in_one_greek(name, monkeypatch):
    honest = Evaluator.greeks

    def changed(evaluator, **market):
        greeks = honest(evaluator, **market)
        return {**greeks, name: -greeks[name]}

    monkeypatch.setattr(Evaluator, "greeks", changed)
    report = payoffs.verify("european_put", payoffs.BlackScholes, digits=5)
    assert [row.method for row in report.agreement if not row.passed] == [name]
    assert f"european_put, {name} (ordinary)" in str(report)
    assert not report.passed


@dataclass(frozen=True)
class TwoFolds(payoffs.BlackScholes):
    """The normal density as a product of two bells, each with a fold of its own."""

    share = sympy.Rational(2, 3)

    def density(self, x, tau):
        s, u, width = sympy.Symbol("s"), sympy.Symbol("u"), sympy.Symbol("width", positive=True)
        first, second = ((x / width) ** 2 / 2 * part for part in (self.share, 1 - self.share))
        bells = pairs.exponential(first, s / 2) * pairs.exponential(second, u / 2) / 4
        even = MellinBarnes(bells / (sympy.sqrt(2 * sympy.pi) * width), {s: 1, u: 1})
        return payoffs.Density(even, even, shorthand={width: self.sigma * sympy.sqrt(tau)})


@dataclass(frozen=True)
class SevenTimes(TwoFolds):
    def density(self, x, tau):
        right = super().density(x, tau)
        wrong = MellinBarnes(7 * right.right.integrand, right.right.contour)
        return replace(right, right=wrong, left=wrong)


def test_a_density_of_two_folds_times_seven():
    report = payoffs.verify("cash_or_nothing_call", SevenTimes, digits=15)
    assert not report.passed
    assert report.worst.outcome == "failed"
    with pytest.raises(InputError, match=r"SevenTimes\.density is 5\.2.* the cumulant gives 0\.7"):
        payoffs.price("european_call", SevenTimes(0.2), spot=100, strike=100, maturity=1)


@dataclass(frozen=True)
class EqualHalves(TwoFolds):
    """Every series of this density lies on its radius of convergence."""

    share = sympy.S.Half


@dataclass(frozen=True)
class SevenEqualHalves(SevenTimes):
    share = sympy.S.Half


@pytest.mark.slow
def test_a_density_that_gives_no_formula_is_checked_all_the_same():
    assert "No series was found, since the residues" in str(
        payoffs.derive("cash_or_nothing_call", EqualHalves)
    )
    report = payoffs.verify("cash_or_nothing_call", EqualHalves, digits=15)
    assert report.passed, report
    assert any(row.method == "formula" and row.agreed for row in report.agreement)
    assert not payoffs.verify("cash_or_nothing_call", SevenEqualHalves, digits=15).passed


def test_a_right_density_of_two_folds_is_verified_and_written(tmp_path, capsys):
    out = tmp_path / "digital.py"
    assert main(["derive", "cash_or_nothing_call", "--model", f"{__file__}:TwoFolds", "--out", str(out)]) == 0
    assert "passed at" in capsys.readouterr().err
    evaluate = runpy.run_path(str(out))["evaluate"]
    for method in "series", "formula":
        found = evaluate(spot=100, strike=100, maturity=1, sigma="1/4", digits=25, method=method)
        assert found.method == method
        with mpmath.workdps(30):
            assert abs(found.value - mpmath.ncdf(-0.125)) < 1e-25


def test_a_module_is_not_generated_if_its_recurrence_is_wrong(monkeypatch):
    from payoffs.generation import in_memory

    @dataclass(frozen=True)
    class Fresh(payoffs.BlackScholes):
        pass

    def tampered(source, **names):
        return honest(source.replace("rows[0][2*n] += ", "rows[0][2*n] += (1 + frac(n, 10**6))*"), **names)

    honest = in_memory.run
    monkeypatch.setattr(in_memory, "run", tampered)
    with pytest.raises(InputError, match=r"two prices: .* by the formula but .* by the recurrence"):
        payoffs.derive("european_call", Fresh).to_python()
