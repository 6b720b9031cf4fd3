"""The printed text, the printed LaTeX and the SymPy form of each kind of formula, against quadrature.

The markets are those in which a few dozen terms or a short line give ten digits. Every rate, dividend and
skew differs from 0 and every strike from 1, so that each sign of a formula counts.
"""

import math
import re
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property
from typing import Any, ClassVar

import mpmath
import pytest
import sympy
from formula_reader import read_latex, read_latex_expression, read_text, read_text_expression
from formula_tokens import Unreadable
from formula_values import Evaluation, part_of, tree_of
from jump_diffusions import KouByCumulant, MertonByCumulant

import payoffs
from mellin import MellinBarnes
from mellin.engine.display.typesetting import LatexTypesetter, UnicodeTypesetter
from payoffs import GeometricAverage
from payoffs.derivation.display.formula_printers import FormulaLatexPrinter, FormulaTextPrinter
from payoffs.verification.oracle.joint_oracle import JointMarket, JointOracle
from payoffs.verification.oracle.one_asset_oracle import Oracle
from payoffs.verification.oracle.oracle_inputs import ExactMarket

TOLERANCE = 1e-9
STRIKE, RATE, DIVIDEND, SECOND_DIVIDEND = 1.1, 0.07, 0.02, 0.045


@dataclass(frozen=True)
class NormalWithGammaFalls(payoffs.Model):
    """A user's model that states only its cumulant."""

    vol: Any
    falls: Any

    typical: ClassVar = {"vol": (0.1, 0.3), "falls": (4, 8)}

    def domain(self):
        return {"vol > 0": self.vol > 0, "falls > 0": self.falls > 0}

    def cumulant(self, z):
        return self.vol**2 * z**2 / 2 - sympy.log(1 + z / self.falls)

    def strip(self):
        return -self.falls, sympy.oo


def exact(numbers):
    return {name: Fraction(str(number)) for name, number in numbers.items()}


@dataclass(frozen=True)
class Kind:
    """A formula, and the markets in which it is read: one for each moneyness k of the level `STRIKE`.

    On two assets a moneyness is a pair. `symbols` has the market's symbols in SymPy, where they are unusual.
    """

    payoff: str
    law: tuple[Any, dict]
    arguments: dict = field(default_factory=lambda: {"K": STRIKE})
    moneyness: tuple = (-0.12, 0.09)
    maturity: float = 0.8
    reach: float = 120
    symbols: str = ""
    is_for_market: bool = False
    substitutions: dict = field(default_factory=dict)

    @cached_property
    def formula(self):
        if self.is_for_market:
            at = self.market(self.moneyness[0]) | self.arguments
            return payoffs.derive(self.payoff, self.law[0](**self.law[1]), at=at)
        formula = payoffs.derive(self.payoff, self.law[0])
        return formula.subs(self.substitutions) if self.substitutions else formula

    def market(self, k):
        model, x = self.law

        def spot(k, dividend, cumulant):
            return STRIKE * math.exp(k - self.maturity * (RATE - dividend - cumulant))

        def cumulant(asset):
            given_clock = x.get(f"theta{asset}", 0) + x[f"sigma{asset}"] ** 2 / 2
            return -math.log(1 - x["nu"] * given_clock) / x["nu"] if "nu" in x else given_clock

        common = {"maturity": self.maturity, "rate": RATE}
        if isinstance(k, tuple):
            first = {"spot1": spot(k[0], DIVIDEND, cumulant(1)), "dividend1": DIVIDEND}
            second = {"spot2": spot(k[1], SECOND_DIVIDEND, cumulant(2)), "dividend2": SECOND_DIVIDEND}
            return common | first | second
        one_asset = model.model if isinstance(model, GeometricAverage) else model
        return common | {"spot": spot(k, DIVIDEND, float(one_asset(**x).cumulant(1))), "dividend": DIVIDEND}

    @cached_property
    def expected(self):
        """The oracle's price at each moneyness."""
        model, parameters = self.law[0], exact(self.law[1])
        prices = {}
        for k in self.moneyness:
            market = exact(self.market(k))
            if isinstance(k, tuple) or isinstance(model, GeometricAverage):
                oracle = JointOracle(JointMarket(model, parameters, market), 11)
            else:
                oracle = Oracle(ExactMarket(model, parameters, **market), 11)
            result = oracle.price(self.formula.payoff, exact(self.arguments))
            assert result.error < TOLERANCE / 10 * abs(result.value)
            prices[k] = float(result.value)
        return prices

    def read(self, form):
        if form != "sympy":
            return read_text(str(self.formula)) if form == "text" else read_latex(self.formula.latex())
        if isinstance(self.moneyness[0], tuple):
            symbols, keywords = "S_1 S_2 r q_1 q_2 tau", "spot1 spot2 rate dividend1 dividend2 maturity"
        else:
            symbols = "S r d tau" if self.law[0] is payoffs.VarianceGamma else "S r q tau"
            keywords = "spot rate dividend maturity"
        legend = dict(zip((self.symbols or symbols).split(), keywords.split(), strict=True))
        return [replace(part_of(tree_of(self.formula.as_sympy())), legend=legend)]

    def evaluations(self, parts, k, **changes):
        inputs = self.market(k) | self.law[1] | self.arguments | changes
        return [Evaluation(part, inputs, self.reach) for part in parts]


def averaged(law, fixings=None):
    return GeometricAverage(law[0], fixings), law[1]


NORMAL = payoffs.BlackScholes, {"sigma": 0.3}
VG = payoffs.VarianceGamma, {"sigma": 0.25, "nu": 0.35, "theta": -0.1}
SYMMETRIC_VG = payoffs.SymmetricVarianceGamma, {"sigma": 0.25, "nu": 0.35}
NIG = payoffs.NormalInverseGaussian, {"alpha": 9, "beta": -2.5, "delta": 0.7}
FMLS = payoffs.FiniteMomentLogStable, {"sigma": 0.2, "alpha": 1.7}
BILATERAL = payoffs.BilateralGamma, {"C_plus": 1.3, "C_minus": 1.7, "G": 7, "M": 9}
# No small multiples of these indices add up to a whole number, so no poles collide.
CGMY = payoffs.CGMY, {"C": 0.6, "G": 7, "M": 9, "Y": 0.41421}
TEMPERED = (
    payoffs.TemperedStable,
    {"C_plus": 0.5, "C_minus": 0.7, "G": 7, "M": 9, "Y_plus": 0.41421, "Y_minus": 0.31831},
)
MERTON = MertonByCumulant, {"sigma": 0.2, "intensity": 0.6, "jump_mean": -0.1, "jump_std": 0.15}
KOU = KouByCumulant, {"sigma": 0.2, "intensity": 0.6, "p_up": 0.3, "eta_up": 9, "eta_down": 6}
MEIXNER = payoffs.Meixner, {"alpha": 0.4, "beta": -0.7, "delta": 1.2}
USER = NormalWithGammaFalls, {"vol": 0.2, "falls": 6}
# Along a line, the moments of Variance Gamma fall like a power, which a small ν makes a high one.
SMOOTH_VG = payoffs.VarianceGamma, {"sigma": 0.35, "nu": 0.07, "theta": -0.1}

PAIR = {"sigma1": 0.3, "sigma2": 0.22, "rho": -0.2}
NORMAL_PAIR = payoffs.BivariateBlackScholes, PAIR
VG_PAIR = payoffs.BivariateVarianceGamma, PAIR | {"nu": 0.35, "theta1": -0.1, "theta2": 0.05}
WIDE_PAIR = {"sigma1": 0.7, "sigma2": 0.6, "rho": -0.2}
WIDE_NORMAL_PAIR = payoffs.BivariateBlackScholes, WIDE_PAIR
WIDE_VG_PAIR = payoffs.BivariateVarianceGamma, WIDE_PAIR | {"nu": 0.05, "theta1": -0.1, "theta2": 0.05}

WITH_ZERO = -0.12, 0, 0.09
NEAR = -0.04, 0.03
OPPOSITE = (-0.08, 0.05), (0.06, -0.04)
# Each of the four cases of a quadrant has two of these corners, one for each sign of its smaller side.
CORNERS = tuple(corner for x in (-0.008, 0.008) for y in (-0.07, 0.07) for corner in ((x, y), (y, x)))
LEVELS = {"K": STRIKE, "L": 1.02, "U": 1.25}
POWER = {"K": STRIKE, "p": 1.3}

# Between them, the quick kinds reach each place in which a printer writes a sign.
QUICK = {
    "normal": Kind("european_call", NORMAL),
    "normal put": Kind("european_put", NORMAL),
    "normal density": Kind("S*log(S/K)^3*(S < K)", NORMAL),
    "lone series": Kind("european_call", SYMMETRIC_VG, moneyness=WITH_ZERO),
    "named series": Kind("european_put", VG, moneyness=WITH_ZERO),
    "Bessel terms": Kind("european_call", NIG, moneyness=WITH_ZERO),
    "FMLS": Kind("european_put", FMLS),
    "bilateral Gamma": Kind("european_call", BILATERAL, moneyness=WITH_ZERO),
    "levels in order": Kind("(S - K)*(L < S < U)", NORMAL, LEVELS),
    "fractional power, series": Kind("S*sqrt(max(log(K/S), 0))", VG, moneyness=WITH_ZERO),
    "Merton": Kind("european_call", MERTON),
    "Merton's mixture": Kind("european_put", (payoffs.Merton, MERTON[1])),
    "Kou's mixture": Kind("european_call", (payoffs.Kou, KOU[1])),
    "a resonance": Kind("european_call", VG, maturity=0.525, is_for_market=True),
    "a special case": Kind("european_put", VG, maturity=0.35, substitutions={"maturity": "nu"}),
    "curves": Kind("1 - exp(-S/K) + 1/(1 + (K/S)^p)", NORMAL, POWER),
    "discrete average": Kind("european_put", averaged(SMOOTH_VG, 4)),
    "tilted wedge with a clock": Kind("S1*(S1 < K)*(S2 > K)", VG_PAIR, moneyness=CORNERS[:1]),
    "spread with a clock": Kind(
        "max(S1 - S2 - K, 0)", WIDE_VG_PAIR, moneyness=((0.3, -0.6),), maturity=2.5, reach=9
    ),
    "several parts": Kind("max(S1 - S2, 0) + S2*max(S1 - K, 0)", NORMAL_PAIR, moneyness=OPPOSITE),
}

SLOW = {
    "lone series of a digital": Kind("cash_or_nothing_put", SYMMETRIC_VG, moneyness=WITH_ZERO),
    "lone series with a skew": Kind("asset_or_nothing_call", VG, moneyness=WITH_ZERO),
    "named symmetric series": Kind("gap_call", SYMMETRIC_VG, {"K": 0.95, "H": STRIKE}, WITH_ZERO),
    "power of the price": Kind("power_call", SYMMETRIC_VG, {"K": STRIKE**1.3, "p": 1.3}, WITH_ZERO),
    "CGMY": Kind("european_call", CGMY, moneyness=NEAR, maturity=0.004),
    "tempered stable": Kind("cash_or_nothing_call", TEMPERED, moneyness=NEAR, maturity=0.004),
    "levels out of order": Kind("(S < L or S > U)*max(S - K, 0)", NORMAL, LEVELS | {"L": 1.3}),
    "levels at two roots": Kind("max(S + K/S - 2*U, 0)", NORMAL, LEVELS),
    "levels with series": Kind("(S - K)*(L < S < U)", VG, LEVELS | {"K": 0.95, "L": STRIKE}, (-0.12, 0, 0.2)),
    "whole power of a logarithm": Kind("max(log(S/K), 0)^2", VG, moneyness=WITH_ZERO),
    "fractional power, normal": Kind("max(log(S/K), 0)^(3/2)", NORMAL),
    "fractional power, line": Kind("abs(log(S/K))^p", MERTON, POWER),
    "derivatives of the cumulant": Kind("S*log(S/K)^2*(S < K) + S^p*log(S)^4", NIG, POWER, WITH_ZERO),
    "Kou": Kind("power_put", KOU, POWER),
    "mixture with levels": Kind("(S - K)*(L < S < U) + log(S)", (payoffs.Merton, MERTON[1]), LEVELS),
    "fractional power, mixture": Kind("sqrt(max(log(S/K), 0))", (payoffs.Merton, MERTON[1]), moneyness=NEAR),
    "the far cone": Kind("european_call", NIG, moneyness=(-0.2, 0.2), maturity=0.1, is_for_market=True),
    "Meixner": Kind("log_call", MEIXNER),
    "a user's cumulant": Kind("european_put", USER),
    "curves with jumps": Kind("S/(K + S) + max(K - S, 0)^p - log(1 + S/K)", SMOOTH_VG, POWER),
    "curves within a strip": Kind("tanh(p*log(S/K)) + sqrt(S^2 + K^2)", KOU, POWER),
    "normal average": Kind("european_call", averaged(NORMAL)),
    "stable average": Kind("european_call", averaged(FMLS, 4)),
    "continuous average": Kind("european_call", averaged(SMOOTH_VG)),
    "normal floating strike": Kind("max(S - A, 0)", averaged(NORMAL, 4), {}, (0.09,)),
    "discrete floating strike": Kind("max(w*A - S, 0)", averaged(KOU, 3), {"w": 1.05}, (0.09,)),
    "exponent below 1 beside an average": Kind("max(S^p - A, 0)", averaged(KOU, 3), {"p": 0.58}, (0.09,)),
    "exponent above 1 beside an average": Kind("max(S^p - A, 0)", averaged(KOU, 3), {"p": 1.2}, (0.09,)),
    "exponent in a strip with one end": Kind("max(S^p - A, 0)", averaged(USER, 3), {"p": 0.2}, (0.09,)),
    "continuous floating strike": Kind("max(S - A, 0)", averaged(SMOOTH_VG), {}, (0.09,), maturity=1.3),
    "line of two assets": Kind("max(S1 - S2, 0)", VG_PAIR, {}, (*OPPOSITE, (0.03, 0.03))),
    "normal wedges": Kind("max(min(S1, S2) - K, 0)", NORMAL_PAIR, moneyness=OPPOSITE),
    "wedge with a clock": Kind("(S1 > K)*(S2 > K)", VG_PAIR, moneyness=CORNERS),
    "normal spread and basket": Kind(
        "max(S1 - S2 - K, 0) + max(K - S1 - S2, 0)",
        WIDE_NORMAL_PAIR,
        moneyness=((0.3, -0.6),),
        maturity=2.5,
        reach=9,
    ),
    "clashes with the market": Kind(
        "r*N*V*tau*max(S - k, 0) - q*d_1*(S > omega)",
        NORMAL,
        {"r": 1.2, "N": 0.7, "V": 1.5, "tau": 1.9, "k": STRIKE, "q": 0.3, "d_1": 0.4, "omega": 1.3},
        symbols="S rho d tau'",
    ),
    "clashes with a series": Kind(
        "A*max(S - k, 0) - n*kappa*(S > alpha)",
        VG,
        {"A": 1.2, "k": STRIKE, "n": 0.7, "kappa": 0.2, "alpha": 1.2},
        WITH_ZERO,
    ),
    "clashes with an integral": Kind(
        "c*z*psi*max(S - k, 0)", MERTON, {"c": 1.2, "z": 0.7, "psi": 1.5, "k": STRIKE}
    ),
}

KINDS = QUICK | SLOW


def assert_reads_as_its_price(kind, parts):
    for k, expected in kind.expected.items():
        evaluations = kind.evaluations(parts, k)
        found = sum(evaluation.price() for evaluation in evaluations)
        assert found == pytest.approx(expected, rel=TOLERANCE, abs=0), f"the price is wrong at k = {k}"
        assert not any(evaluation.false_conditions() for evaluation in evaluations), k


@pytest.mark.parametrize("form", ["text", "latex", "sympy"])
@pytest.mark.parametrize("name", [*QUICK, *(pytest.param(name, marks=pytest.mark.slow) for name in SLOW)])
def test_a_formula_reads_as_its_price(name, form):
    assert_reads_as_its_price(KINDS[name], KINDS[name].read(form))


@pytest.mark.parametrize("form", ["text", "latex"])
@pytest.mark.parametrize(
    ("name", "k", "changes"),
    [
        pytest.param("normal", 0.1, {"sigma": -0.3}, id="a negative volatility"),
        pytest.param("levels in order", 0.1, {"L": -1}, id="a negative level"),
        pytest.param("FMLS", 0.1, {"alpha": 2.1}, id="an index above 2"),
        pytest.param("lone series", 0.1, {"nu": 0.8}, id="a resonance"),
        pytest.param("named series", 0.1, {"theta": 2.9}, id="no martingale"),
        pytest.param("Bessel terms", -0.6, {}, id="left of the radius"),
        pytest.param("Bessel terms", 0.6, {}, id="right of the radius"),
        pytest.param("Kou", 0.1, {"p": 9.5}, id="an infinite moment"),
        pytest.param("derivatives of the cumulant", 0.1, {"p": -7}, id="an infinite negative moment"),
        pytest.param("CGMY", 0, {}, id="no series at the money", marks=pytest.mark.slow),
        pytest.param("tilted wedge with a clock", (0.06, 0.045), {}, id="a corner near the diagonal"),
        pytest.param("spread with a clock", (0, 0), {"nu": 1.3, "sigma1": 1.2}, id="a line past the strip"),
    ],
)
def test_a_printed_condition_fails_where_the_formula_does(name, k, changes, form):
    (evaluation,) = KINDS[name].evaluations(KINDS[name].read(form), k, **changes)
    assert evaluation.false_conditions()


@pytest.mark.parametrize("form", ["text", "latex"])
@pytest.mark.parametrize(
    ("integrand", "contour", "values", "expected"),
    [
        ("gamma(s)**2 * x**(-s)", {"s": "1/2"}, {"x": 0.36}, 2 * mpmath.besselk(0, 1.2)),
        (
            "gamma(s)*gamma(s + a) * x**(-s)",
            {"s": "1"},
            {"a": 0.3, "x": 0.36},
            2 * 0.6**0.3 * mpmath.besselk(0.3, 1.2),
        ),
        (
            "gamma(-s)*gamma(-t)*gamma(a + s + t) * x**s * y**t",
            ["s", "t"],
            {"a": 1.3, "x": 0.1, "y": 0.2},
            mpmath.gamma(1.3) / 1.3**1.3,
        ),
    ],
    ids=["double poles", "two families", "two folds"],
)
def test_the_series_of_an_integral_reads_as_its_value(integrand, contour, values, expected, form):
    series = MellinBarnes.parse(integrand, contour).series(at=values)
    sums, _, _conditions = str(series).partition("\nwhere ")
    tree = read_text_expression(sums) if form == "text" else read_latex_expression(series.latex())
    assert Evaluation(part_of(tree), values).price() == pytest.approx(float(expected), rel=TOLERANCE)


PRINTERS = {"text": FormulaTextPrinter, "latex": FormulaLatexPrinter}
TYPESETTERS = {"text": UnicodeTypesetter, "latex": LatexTypesetter}


def added(printed):
    return printed.replace(" - ", " + ", 1)


def unsigned(printed):
    return re.sub("^- ?", "", printed)


def with_a_positive_exponent(printed):
    return re.sub(r"(\^[({]|exp\()- ?", r"\1", printed)


@pytest.mark.parametrize("form", ["text", "latex"])
@pytest.mark.parametrize(
    ("name", "classes", "method", "spoiled"),
    [
        pytest.param("normal", PRINTERS, "_print_Add", added, id="a subtracted term"),
        pytest.param("normal put", PRINTERS, "_print_Mul", unsigned, id="a negative product"),
        pytest.param("named series", PRINTERS, "_print_Pow", with_a_positive_exponent, id="an exponent"),
        pytest.param("FMLS", PRINTERS, "_print_gamma", added, id="the argument of a Gamma"),
        pytest.param("Bessel terms", PRINTERS, "_print_besselk", added, id="the order of a Bessel function"),
        pytest.param("Merton", PRINTERS, "_print_LineIntegral", added, id="an integral"),
        pytest.param("named series", TYPESETTERS, "signed", lambda x: f"+{x[1:]}", id="a family of poles"),
        pytest.param("bilateral Gamma", TYPESETTERS, "_scaled", unsigned, id="a family with the factor -1"),
        pytest.param("normal", TYPESETTERS, "show", with_a_positive_exponent, id="a discount factor"),
    ],
)
def test_a_printer_that_drops_a_sign_is_caught(name, classes, method, spoiled, form, monkeypatch):
    kind, sound = KINDS[name], getattr(classes[form], method)
    monkeypatch.setattr(classes[form], method, lambda *given, **named: spoiled(sound(*given, **named)))
    with pytest.raises(AssertionError, match="the price is wrong"):
        assert_reads_as_its_price(kind, kind.read(form))


@pytest.mark.parametrize(
    ("text", "latex", "expected"),
    [
        ("-x^2", "- x^{2}", -9),
        ("x - 2 - 5", "x - 2 - 5", -4),
        ("12/x·2", r"\frac{12}{x} \cdot 2", 8),
        ("2·x!", "2 x!", 12),
        ("2 · Σ_{j = 1…3} j·x + 1", r"2 \sum_{j=1}^{3} j x + 1", 37),
    ],
)
def test_the_readers_follow_the_ordinary_precedence(text, latex, expected):
    for tree in (read_text_expression(text), read_latex_expression(latex)):
        assert Evaluation(part_of(tree), {"x": 3}).price() == expected


@pytest.mark.parametrize(
    ("read", "printed"),
    [
        *((read_text_expression, x) for x in ("2 x", "x^2^3", "x + -1", "(x", "x)", "x % 2", "y", "f(x)")),
        *((read_latex_expression, x) for x in ("3 2^{x}", "{x + 1} x", "x^{2}^{3}", r"x \pm 1", "x^2")),
    ],
)
def test_the_readers_refuse_what_they_do_not_understand(read, printed):
    with pytest.raises(Unreadable):
        Evaluation(part_of(read(printed)), {"x": 3}).price()
