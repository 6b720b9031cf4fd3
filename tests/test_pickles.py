"""Objects that an earlier release pickled still load, and still work."""

import pickle
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import mpmath
import pytest
import sympy

import payoffs
from mellin._pickle_aliases import MOVED

STORED = Path(__file__).parent / "data" / "stored" / "release_2.pickle"
MARKET = {"spot": 100, "maturity": 0.1, "rate": 0.1}
CALL = 10.993703186729056
"""The pickled option, with strike 90, by quadrature against the Bessel density."""


@pytest.fixture(scope="module")
def stored():
    return pickle.loads(STORED.read_bytes())


def test_results_keep_their_values(stored):
    assert stored["result"].value == pytest.approx(CALL, rel=1e-10)
    assert stored["greeks"]["value"] == pytest.approx(CALL, rel=1e-10)
    assert float(stored["enclosure"].lower) == pytest.approx(CALL, rel=1e-15)


def test_formulas_can_be_priced_and_printed(stored):
    assert payoffs.price(stored["formula"], stored["model"], K=90, **MARKET) == pytest.approx(CALL, rel=1e-10)
    for name, payoff in ("exchange", "max(S1 - S2, 0)"), ("spread", "max(S1 - S2 - K, 0)"):
        assert str(stored[name]) == str(payoffs.derive(payoff, payoffs.BivariateBlackScholes))


def test_integrals_can_be_evaluated(stored):
    a, x = sympy.symbols("a x")
    value = stored["integral"].evaluate({"a": 3, "x": "1/4"}).value
    assert value == pytest.approx(2 / 1.25**3, rel=1e-14)
    assert stored["series"].closed_form() == sympy.gamma(a) / (1 + x) ** a
    # The integral is Γ(eps)·(1 + x)^-eps.
    constant = stored["laurent"].evaluate({"x": "1/2"})[0].value
    assert constant == pytest.approx(-mpmath.euler - mpmath.log(1.5), rel=1e-14)


def test_a_process_that_has_imported_nothing_can_load_them():
    program = "import pickle, sys; pickle.load(open(sys.argv[1], 'rb'))"
    assert subprocess.run([sys.executable, "-c", program, STORED], check=False).returncode == 0


@pytest.mark.parametrize("former", MOVED)
def test_each_alias_leads_to_the_module_that_defines_the_class(former):
    present, classes = MOVED[former]
    assert {getattr(import_module(former), name).__module__ for name in classes.split()} == {present}
