"""`method="formula"` sums what is printed, and only where that holds."""

import re
import runpy
import subprocess
import sys

import mpmath
import pytest

import payoffs
from mellin import AccuracyError, InputError

VG = payoffs.VarianceGamma(0.12, 0.2, -0.14)
NIG = payoffs.NormalInverseGaussian(15, -4, 0.5)


def written(tmp_path, payoff, model, change=lambda source: source):
    (tmp_path / "module.py").write_text(change(payoffs.derive(payoff, model).to_python()), encoding="utf-8")
    return runpy.run_path(str(tmp_path / "module.py"))


@pytest.mark.parametrize("strike", [80, 120])
def test_the_formula_is_black_and_scholes_to_any_precision(strike):
    market = {"spot": 100, "strike": strike, "maturity": 4, "rate": 0.125}
    found = payoffs.evaluate(
        "european_call", payoffs.BlackScholes(0.25), digits=200, method="formula", **market
    )
    with mpmath.workdps(220):
        discounted = strike * mpmath.exp(-0.5)
        d_1 = 2 * mpmath.log(100 / discounted) + 0.25
        expected = 100 * mpmath.ncdf(d_1) - discounted * mpmath.ncdf(d_1 - 0.5)
        assert abs(found.value - expected) <= found.error < expected / mpmath.mpf(10) ** 200
    assert found.method == "formula"


def test_the_formula_is_summed_without_sympy():
    program = (
        "import sys, generated.vg.european_call as call\n"
        "market = dict(spot=100, strike=90, maturity=0.13, sigma=0.12, nu=0.2, theta=-0.14)\n"
        "print(call.evaluate(method='formula', **market).method, 'sympy' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", program], text=True).split() == ["formula", "False"]


def test_the_code_that_is_summed_is_the_code_in_the_module(tmp_path):
    def doubled(source):
        return re.sub(r'(def \w+_front\(.*\n +""".*\n +return )', r"\g<1>2*", source)

    price = written(tmp_path, "cash_or_nothing_call", "fmls", doubled)["price"]
    market = {"spot": 100, "strike": 110, "maturity": 1, "sigma": 0.2, "alpha": 1.7}
    assert price(method="formula", **market) == pytest.approx(2 * price(**market), 1e-12)


@pytest.mark.parametrize(
    ("model", "market", "condition"),
    [
        (
            VG,
            {"strike": 90, "maturity": 0.1},
            r"α is not an integer \(with α = τ/ν - 1/2\): elsewhere poles collide",
        ),
        (VG, {"strike": 0, "maturity": 0.13}, "K > 0"),
        (NIG, {"strike": 150, "maturity": 0.1}, "δ_τ.*its series diverge"),
    ],
)
def test_outside_its_conditions_the_formula_is_refused_and_the_price_is_not(model, market, condition):
    with pytest.raises(InputError, match=f"holds only where .*{condition}"):
        payoffs.price("european_call", model, spot=100, method="formula", **market)
    assert 0 < payoffs.price("european_call", model, spot=100, **market) <= 100


def test_a_written_module_sums_the_series_of_a_real_power_of_a_logarithm(tmp_path):
    evaluate = written(tmp_path, "max(log(S/K), 0)^(3/2)", "black_scholes")["evaluate"]
    found = evaluate(spot=100, K=100, maturity=1, sigma=0.5, digits=20, method="series")
    with mpmath.workdps(30):
        expected = mpmath.quad(lambda x: x**1.5 * mpmath.npdf(x, -0.125, 0.5), [0, 1, 3, 8])
        assert abs(found.value / expected - 1) < 1e-20
    assert found.method == "series"


def test_the_greeks_have_no_formula():
    with pytest.raises((InputError, AccuracyError), match="from the contour"):
        payoffs.greeks("european_call", VG, spot=100, strike=90, maturity=0.13, method="formula")


@pytest.mark.parametrize("model", ["vg", "symmetric_vg", "black_scholes", "nig", "fmls"])
def test_the_notation_is_a_quants(model):
    formula = payoffs.derive("european_call", model)
    assert "q the dividend yield" in str(formula)
    assert not re.search(r"^ +(q|F) = ", str(formula), re.MULTILINE)
    assert not re.search(r"\b[dF]\b", str(formula) + formula.latex())


def test_each_moneyness_has_the_subscript_of_its_strike():
    text = str(payoffs.derive("max(S - K1, 0) - 2*max(S - K2, 0) + max(S - K3, 0)", "fmls"))
    assert re.findall(r"k_(\d) = log\(S/K_?(\d)\)", text) == [("1", "1"), ("2", "2"), ("3", "3")]
