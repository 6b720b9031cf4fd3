import math
import os
import pickle
import re
import subprocess
import sys
from itertools import product

import mpmath
import pytest
import sympy
from formula_sums import summed

from mellin.runtime.errors import InputError
from payoffs import BlackScholes, Model, VarianceGamma, price
from payoffs.catalogue import PAYOFFS
from payoffs.formula import derive
from payoffs.models import MODELS


def by_name(expression, **values):
    return expression.xreplace({s: sympy.Rational(str(values[s.name])) for s in expression.free_symbols})


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.slow
def test_every_built_in_payoff_is_written(model):
    for payoff in PAYOFFS:
        formula = derive(payoff, model)
        latex = formula.latex()
        in_text, in_latex = {"black_scholes": ("N(", "N")}.get(model, ("Σ", r"\sum"))
        in_text, in_latex = ("∫", r"\int") if model == "meixner" else (in_text, in_latex)
        assert in_text in str(formula)
        assert in_latex in latex
        assert latex.isascii()
        assert (latex.count("{"), latex.count(r"\left")) == (latex.count("}"), latex.count(r"\right"))


def test_black_scholes_is_recognisable():
    call, put = (derive(f"european_{side}", "black_scholes") for side in ("call", "put"))
    assert "V = S·exp(-q·τ)·N(d_1) - K·exp(-r·τ)·N(d_2)" in str(call)
    assert "V = K·exp(-r·τ)·N(-d_2) - S·exp(-q·τ)·N(-d_1)" in str(put)
    assert "d_2 = (log(S/K) + τ·(r - q - σ^2/2))/(σ·sqrt(τ))" in str(call)
    assert "Sum of the series" in call.steps()
    assert "Φ(d_2)" in str(derive("N * (S > K)", "black_scholes"))


@pytest.mark.parametrize(
    ("payoff", "pays"),
    [
        ("S^2 * log(S/K)^3 * (S < K)", lambda s: s * s * mpmath.log(s / 90) ** 3 * (s < 90)),
        ("max(log(K/S), 0)^(1/2) * S", lambda s: max(mpmath.log(90 / s), 0) ** 0.5 * s),
        ("abs(S - K)", lambda s: abs(s - 90)),
    ],
)
def test_any_payoff_under_a_normal_law(payoff, pays):
    cut = mpmath.log(0.9)
    expected = mpmath.quad(
        lambda x: pays(100 * mpmath.exp(x)) * mpmath.npdf(x, -0.125, 0.5), [-7, -2, cut, 2, 7]
    )
    found = price(payoff, BlackScholes(0.5), spot=100, K=90, maturity=1, method="formula")
    assert found == pytest.approx(float(expected), 1e-10)


def test_the_steps_come_in_the_order_of_the_paper():
    steps = derive("asset_or_nothing_call", "symmetric_vg").steps()
    landmarks = ["Integrand", "Polyhedron", "Δ = (1, 1)", "Cone", "Families", "Series", "The price"]
    assert sorted(landmarks, key=steps.index) == landmarks
    assert "At the money forward" in derive("european_call", "symmetric_vg").steps()


def test_the_shorthand_is_defined_beneath():
    text = str(derive("european_call", "symmetric_vg"))
    for definition in (
        "k = log(S/K) + τ·(ω + r - q)",
        "σ_ν = σ·sqrt(ν/2)",
        "α = τ/ν - 1/2",
    ):
        assert f"\n  {definition}\n" in text


def test_the_shorthand_avoids_the_names_that_were_typed():
    names = ["k", "F", "alpha", "q", "r", "tau", "n_1", "V", "A", "kappa", "lambda", "omega", "x"]
    clashing = derive(f"({' + '.join(names[2:])}) * max(S - k, 0) * (S < F)", "vg")
    assert not set(re.findall(r"^  (\S+) = ", str(clashing), re.MULTILINE)) & {*names, "α", "ω"}
    market = {"spot": 1, "maturity": 0.7, "rate": 0.02, "sigma": 0.2, "nu": 0.3, "theta": -0.1}
    value = summed(clashing, market | dict.fromkeys(names, 1) | {"k": 0.9, "F": 1.2}, 15).value
    plain = summed(derive("11 * max(S - 0.9, 0) * (S < 1.2)", "vg"), market, 15).value
    assert float(value) == pytest.approx(float(plain), rel=1e-14)


@pytest.mark.parametrize("spot", [0.8, 1.0, 1.3])
def test_as_sympy_is_the_price(spot):
    formula, given = (
        derive("min(max(S - K, 0), C) + log(S/K)^2", "black_scholes"),
        {"K": 0.9, "C": 0.2, "sigma": 0.5},
    )
    price = by_name(formula.as_sympy(), S=spot, tau=1, r=0.02, q=0.01, **given)

    def partial_sum(term, *limits):
        function = sympy.lambdify(
            [n for n, _, _ in limits], term.replace(sympy.gamma, sympy.Function("G")), [{"G": _gamma}, "math"]
        )
        return sum(function(*point) for point in product(*(range(start, 25) for _, start, _ in limits)))

    expected = summed(
        formula, given | {"spot": spot, "maturity": 1, "rate": 0.02, "dividend": 0.01}, 15
    ).value
    assert float(price.replace(sympy.Sum, partial_sum)) == pytest.approx(float(expected), rel=1e-10)


def _gamma(x):
    return math.inf if x <= 0 and x == round(x) else math.gamma(x)


def test_conditions():
    assert "Abs(k) < delta_tau" in map(str, derive("european_call", "nig").conditions)
    assert "~Contains(2*alpha, Integers)" in map(str, derive("european_call", "symmetric_vg").conditions)
    assert "p >= 0" in map(str, derive("S^p * (S < K)", "fmls").conditions)
    assert "E[S_T^2] is finite" in str(derive("S * max(S - K, 0)", "vg"))


def test_the_order_of_levels_is_an_indicator():
    assert "V_1·1{L ≤ U}" in str(derive("L < S < U", "black_scholes"))


def test_a_formula_is_a_value():
    formula = derive("min(max(S - K, 0), C)", VarianceGamma(0.2, 0.3, -0.1))
    assert formula == derive("min(max(S - K, 0), C)", "vg") == pickle.loads(pickle.dumps(formula))
    assert len(pickle.dumps(formula)) < 5000
    with pytest.raises(AttributeError):
        formula.model = None


@pytest.mark.slow
def test_the_text_does_not_depend_on_the_hash_seed():
    payoff = "min(max(S^p - K, 0), C) * (L < S < U) + abs(log(S/K))^1.5"
    script = f"import payoffs, sys; f = payoffs.derive({payoff!r}, 'vg'); print(ascii(f.steps() + f.latex()))"
    runs = (
        subprocess.run(
            [sys.executable, "-c", script],
            env=os.environ | {"PYTHONHASHSEED": seed},
            capture_output=True,
            check=True,
        )
        for seed in "12"
    )
    assert len({run.stdout for run in runs}) == 1


@pytest.mark.parametrize(
    ("payoff", "model", "cause"),
    [
        ("max(K - S, 0) / S", "fmls", r"E\[1/S_T\].*infinite"),
        ("min(log(S/K), 0)^2", "fmls", r"log\(S_T\)\*\*2.*infinite"),
        ("sqrt(max(log(K/S), 0))", "fmls", "no series"),
        ("max(S - beta, 0)", "nig", "'beta'.*model"),
        ("european_call", "blackscholes", "did you mean 'black_scholes'"),
        ("european_call", 3, "expected a model"),
        ("european_call", Model, "lacks cumulant"),
    ],
)
def test_refusal(payoff, model, cause):
    with pytest.raises(InputError, match=cause):
        derive(payoff, model)


def test_the_forward_expansion_is_for_european_options():
    for payoff, model in (("cash_or_nothing_call", "vg"), ("log_call", "symmetric_vg")):
        with pytest.raises(InputError, match="European option"):
            derive(payoff, model).at_the_money_forward()


def test_latex_keeps_a_number_apart_from_a_power_of_two():
    latex = derive("max(log(S/K), 0)^(3/2)", VarianceGamma).latex()
    assert r"3 \cdot 2^{" in latex
