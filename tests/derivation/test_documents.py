"""The LaTeX of formulas and the documents around them. Those that need pdflatex are skipped without it."""

import re
import shutil
import subprocess
from dataclasses import replace

import pytest
import sympy
from formula_reader import read_latex_expression
from formula_values import Evaluation, part_of

import payoffs
from mellin import InputError
from mellin.engine.display.latex_rows import PAGE_WIDTH, broken_rows, latex_width
from payoffs import derive
from payoffs.derivation.display.formula_printers import FormulaLatexPrinter
from payoffs.derivation.formula.assembly import parts_of
from payoffs.verification import comparison

VG = payoffs.VarianceGamma(0.12, 0.2, -0.14)
MARKET = {"spot": 100, "strike": 90, "maturity": 0.1, "rate": 0.1}
ODD_NAMES = "my_long_notional*e*max(S - K_1, 0) + σ*(S > K1) + 价格*(S > précis) + x__y*αβ*(S < ω_)"

FORMULAS = {
    "a call": lambda: derive("european_call", VG),
    "a resonance": lambda: derive("european_call", VG, at=MARKET),
    "the far cone": lambda: derive("european_call", payoffs.NormalInverseGaussian(15, -5, 0.5), at=MARKET),
    "polynomials": lambda: derive("european_put", payoffs.BilateralGamma(30, 40, 30, 18), at=MARKET),
    "tempered stable": lambda: derive("european_put", "tempered_stable"),
    "an index of one half": lambda: derive("cash_or_nothing_call", "cgmy").subs({"Y": "1/2"}),
    "a mixture with levels": lambda: derive("min(max(S - K, 0), C)", "kou"),
    "a Greek of a mixture": lambda: derive("european_call", "merton").greek("d_maturity"),
    "a Greek with polygammas": lambda: derive("power_call", "vg").greek("d_nu"),
    "a long closed form": lambda: derive("S*log(S/K)^3*(L < S < K) + (S > U)", "black_scholes").greek(
        "gamma"
    ),
    "curves": lambda: derive("tanh(p*log(S/K)) + sqrt(S^2 + K^2)", "meixner"),
    "an average": lambda: derive("max(S^p - A, 0)", payoffs.GeometricAverage(payoffs.Kou, 3)),
    "wedges": lambda: derive("max(min(S1, S2) - K, 0)", payoffs.BivariateVarianceGamma),
    "a spread": lambda: derive("max(S1 - S2 - K, 0)", payoffs.BivariateBlackScholes),
    "odd names": lambda: derive(ODD_NAMES, "vg"),
}


@pytest.mark.parametrize("name", FORMULAS)
def test_every_row_fits_the_page(name):
    rows = [row for row in FORMULAS[name]().latex().split("\n") if row.startswith("&")]
    assert len(rows) > 5
    assert max(latex_width(row[1:].removesuffix(r" \\")) for row in rows) < PAGE_WIDTH + 10


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
@pytest.mark.parametrize("name", FORMULAS)
def test_a_document_compiles_without_an_overfull_line(name, tmp_path):
    """The formula alone is set in it too, as a user would paste it into a paper."""
    formula = FORMULAS[name]()
    end = r"\end{document}"
    (tmp_path / "formula.tex").write_text(
        formula.to_tex().replace(end, rf"\[{formula.latex()}\]{end}"), "utf-8"
    )
    run = subprocess.run(
        ["pdflatex", "-halt-on-error", "formula.tex"], cwd=tmp_path, capture_output=True, check=False
    )
    log = (tmp_path / "formula.log").read_text("latin-1")
    assert run.returncode == 0, log[-2000:]
    assert not re.findall(r"Overfull \\hbox.*|Missing character.*", log)


x = sympy.Symbol("x", positive=True)
LONG_SUM = sympy.Add(*(x**n / (n + 2) for n in range(1, 30)))


@pytest.mark.parametrize(
    "expression",
    [
        LONG_SUM,
        x * LONG_SUM**2,
        LONG_SUM / (x + 1),
        (x + 1) / LONG_SUM,
        sympy.exp(-LONG_SUM) - 3,
        sympy.sqrt(LONG_SUM),
        sympy.log(LONG_SUM),
        sympy.gamma(LONG_SUM) / x,
    ],
    ids=[
        "a sum",
        "a power",
        "a numerator",
        "a denominator",
        "an exponent",
        "a root",
        "a logarithm",
        "an argument",
    ],
)
def test_whatever_is_too_wide_is_broken_and_keeps_its_value(expression):
    (part,) = parts_of(derive("european_call", "black_scholes"))
    rows = broken_rows(FormulaLatexPrinter(part.notation).doprint(expression))
    assert len(rows) > 1
    assert max(map(latex_width, rows)) < PAGE_WIDTH + 10
    tree = read_latex_expression(" ".join(rows))
    assert Evaluation(part_of(tree), {"x": 0.9}).price() == pytest.approx(
        float(expression.subs(x, 0.9)), 1e-12
    )


def test_a_document_has_the_derivation_and_checked_values():
    document = derive("european_call", VG, at=MARKET).to_tex()
    parts = (
        "The density",
        "The payoff",
        "Integrand",
        "Cone",
        "Families of poles",
        "provided",
        "Checked values",
    )
    assert re.search(".*".join(parts), document, re.DOTALL)
    assert "formula & $10.9937031867$" in document
    assert document.isascii()


def test_typed_text_stays_text():
    document = derive(ODD_NAMES, "black_scholes").to_tex()
    assert r"my\symbol{95}long\symbol{95}notional" in document
    # These would otherwise look like each other, like Euler's number and like the model's σ.
    for name in r"\mathtt{K1}", r"\mathtt{K\_1}", r"\mathtt{e}", r"\text{`σ'}":
        assert name in document
    assert r"\DeclareUnicodeCharacter{4EF7}" in document
    assert "σ·exp(-r·τ)" in str(derive("σ*(S > K)", "black_scholes"))
    assert "sigma > 0" in str(derive("σ*(S > K)", "black_scholes"))


def test_a_document_is_refused_if_a_value_is_wrong(monkeypatch):
    sound = comparison._answer
    monkeypatch.setattr(
        comparison, "_answer", lambda *given: replace(sound(*given), value=sound(*given).value * 1.000001)
    )
    with pytest.raises(InputError, match="failed its check"):
        derive("european_call", "black_scholes").to_tex()


@pytest.mark.parametrize(
    ("model", "convergence"),
    [("vg", None), ("symmetric_vg", None), ("nig", "  convergence:  |k| < δ_τ"), ("bilateral_gamma", None)],
)
def test_conditions_that_the_domain_implies_are_left_out(model, convergence):
    lines = str(derive("european_call", model)).splitlines()
    assert next((line for line in lines if "convergence:" in line), None) == convergence


def test_a_condition_that_the_domain_does_not_imply_is_kept():
    assert "(p + θ_σ)^2 < 4·ζ" in str(derive("S^p*(S > K)", "vg"))


def test_omega_is_a_difference_of_roots_under_nig():
    assert "ω = δ·(sqrt((α - β - 1)·(α + β + 1)) - sqrt((α - β)·(α + β)))" in str(
        derive("european_call", "nig")
    )


@pytest.mark.parametrize("model", ["black_scholes", "merton"])
def test_the_ds_of_several_strikes_are_in_order(model):
    text = str(derive("max(S - K1, 0) - 2*max(S - K2, 0) + max(S - K3, 0)", model))
    assert re.findall(r"^  d_(\d)_(\d) =", text, re.MULTILINE) == [
        (d, level) for level in "123" for d in "12"
    ]


def test_the_table_of_a_payoff_without_a_level_repeats_no_market():
    (spots,) = (
        line for line in derive("S**2", "black_scholes").to_tex().splitlines() if line.startswith("$S$ &")
    )
    columns = spots.removesuffix(r" \\").split(" & ")[1:]
    assert len(set(columns)) == len(columns) > 1
