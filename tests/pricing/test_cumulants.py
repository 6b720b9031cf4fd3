"""Models that a user states by their cumulant alone, written as the textbooks write them."""

import math
import runpy
from dataclasses import dataclass
from fractions import Fraction
from typing import ClassVar

import mpmath
import numpy as np
import pytest
from jump_diffusions import KouByCumulant, merton_put
from sympy import I, Integral, Symbol, besselk, cos, cosh, exp, gamma, lambdify, log, loggamma, oo, pi, sqrt

import payoffs
from mellin import AccuracyError, InputError, MellinBarnes
from payoffs.language.payoff_reader import read_payoff
from payoffs.verification.oracle.one_asset_oracle import Oracle
from payoffs.verification.oracle.oracle_inputs import ExactMarket

mp = mpmath.MPContext()
mp.dps = 30
MARKET = {"spot": 100, "strike": 90, "maturity": 0.5, "rate": 0.05}


@dataclass(frozen=True)
class TextbookMeixner(payoffs.Model):
    a: float
    b: float
    d: float

    typical: ClassVar = {"a": (0.2, 0.5), "b": (-1.6, -0.2), "d": (0.3, 1.2)}

    def domain(self):
        return {"a > 0": self.a > 0, "d > 0": self.d > 0, "|b| + a < pi": abs(self.b) + self.a < math.pi}

    def cumulant(self, z):
        return 2 * self.d * log(cos(self.b / 2) / cos((self.a * z + self.b) / 2))

    def strip(self):
        return (-pi - self.b) / self.a, (pi - self.b) / self.a


@dataclass(frozen=True)
class GeneralisedHyperbolic(payoffs.Model):
    alpha: float
    beta: float
    delta: float
    lam: float

    typical: ClassVar = {"alpha": (8, 14), "beta": (-4, -1), "delta": (0.2, 0.5), "lam": (-1, 2)}

    def domain(self):
        return {"delta > 0": self.delta > 0, "|beta| + 1 < alpha": abs(self.beta) + 1 < self.alpha}

    def cumulant(self, z):
        old, new = (sqrt(self.alpha**2 - (self.beta + u) ** 2) for u in (0, z))
        return log(
            (old / new) ** self.lam
            * besselk(self.lam, self.delta * new)
            / besselk(self.lam, self.delta * old)
        )

    def strip(self):
        return -self.alpha - self.beta, self.alpha - self.beta


@dataclass(frozen=True)
class GammaProcess(payoffs.Model):
    a: float
    b: float

    typical: ClassVar = {"a": (2, 6), "b": (10, 20)}

    def domain(self):
        return {"a > 0": self.a > 0, "b > 1": self.b > 1}

    def cumulant(self, z):
        return -self.a * log(1 - z / self.b)

    def strip(self):
        return -oo, self.b

    def density(self, x, tau):
        s, shape = Symbol("s"), self.a * tau
        integrand = gamma(s) * (self.b * x) ** (shape - s) / (x * gamma(shape))
        return payoffs.Density(MellinBarnes(integrand, {s: 1}), 0)


@dataclass(frozen=True)
class FallingInverseGaussian(GammaProcess):
    """Minus an inverse Gaussian process. Its series is in falling powers of x."""

    typical: ClassVar = {"a": (0.3, 0.6), "b": (3, 5)}

    def cumulant(self, z):
        return self.a * (self.b - sqrt(self.b**2 + 2 * z))

    def strip(self):
        return -(self.b**2) / 2, oo

    def density(self, x, tau):
        s, c = Symbol("s"), self.a * tau
        integrand = c * exp(c * self.b) / sqrt(2 * pi * x**3) * gamma(s) * (c**2 / (2 * x)) ** -s
        return payoffs.Density(0, MellinBarnes(integrand, {s: 1}), tilt=self.b**2 / 2)


@dataclass(frozen=True)
class Logistic(GammaProcess):
    """The generalised z distribution. At maturity 1/a it is logistic, with the scale 1/b."""

    density = payoffs.Model.density

    def cumulant(self, z):
        return self.a * (loggamma(1 + z / self.b) + log(gamma(1 - z / self.b)))

    def strip(self):
        return -self.b, self.b


@dataclass(frozen=True)
class FromCharacteristic(TextbookMeixner):
    def cumulant(self, z):
        return 2 * self.d * log(cos(self.b / 2) / cosh((self.a * (-I * z) - I * self.b) / 2))


def meixner_call(a, b, d, maturity, rate):
    """The call with spot and strike 100, by quadrature of the payoff against the density."""
    a, b, d, rate = (mp.mpf(str(x)) for x in (a, b, d * maturity, rate * maturity))
    drift = rate - 2 * d * mp.log(mp.cos(b / 2) / mp.cos((a + b) / 2))
    norm = (2 * mp.cos(b / 2)) ** (2 * d) / (2 * a * mp.pi * mp.gamma(2 * d))

    def weighted(x):
        return mp.expm1(drift + x) * mp.exp(b * x / a) * abs(mp.gamma(d + 1j * x / a)) ** 2

    return 100 * mp.exp(-rate) * norm * mp.quad(weighted, [-drift + x for x in (0, 0.3, 0.6, 1, 2, 4, 12)])


@pytest.mark.parametrize("model", [TextbookMeixner, FromCharacteristic, payoffs.Meixner])
def test_a_logarithm_that_leaves_its_principal_branch(model):
    market, expected = (
        {"spot": 100, "strike": 100, "maturity": 2, "rate": 0.05},
        meixner_call(0.4, -1.5, 0.35, 2, 0.05),
    )
    for digits in None, 20:
        found = payoffs.evaluate("european_call", model(0.4, -1.5, 0.35), digits=digits, **market)
        assert abs(found.value - expected) <= found.error


def test_generalised_hyperbolic():
    model = GeneralisedHyperbolic(10, -3, 0.3, 1)
    for digits in None, 15:
        assert abs(payoffs.price("european_call", model, digits=digits, **MARKET) - 14.2316458271) < 1e-10


def test_generalised_hyperbolic_includes_the_inverse_gaussian_with_its_greeks():
    found = payoffs.greeks("log_put", GeneralisedHyperbolic(10, -3, 0.3, -0.5), **MARKET)
    expected = payoffs.greeks("log_put", payoffs.NormalInverseGaussian(10, -3, 0.3), **MARKET)
    up, down = (
        payoffs.price("log_put", GeneralisedHyperbolic(10, -3, 0.3, -0.5 + h), **MARKET)
        for h in (1e-4, -1e-4)
    )
    assert dict(found) == pytest.approx({**expected, "d_lam": (up - down) / 2e-4}, 1e-7)


@pytest.mark.parametrize("lam", [-9.5, 12.5])
@pytest.mark.slow
def test_a_bessel_function_whose_phase_winds_many_times(lam):
    """At maturity 1 no branch matters, but at any other the phase has to be followed."""
    parameters = {"alpha": 20, "beta": -3, "delta": Fraction(3, 10), "lam": Fraction(lam)}
    market = ExactMarket(GeneralisedHyperbolic, parameters, Fraction(100), Fraction(1, 7))
    expected = Oracle(market, 12).price(read_payoff("cash_or_nothing_call"), {"K": Fraction(101)}).value
    model = GeneralisedHyperbolic(**parameters)
    for digits in None, 12:
        found = payoffs.price(
            "cash_or_nothing_call", model, spot=100, strike=101, maturity="1/7", digits=digits
        )
        assert abs(found / expected - 1) < 1e-10


@pytest.mark.parametrize("method", [None, "series", "formula", "contour"])
@pytest.mark.parametrize("strike", [70, 95, 130])
def test_a_gamma_process(method, strike):
    """The price cannot end below 100·(1 - 1/12)^(3/2), which is about 88."""
    least = 100 * (1 - mp.mpf(1) / 12) ** 1.5
    expected = mp.gammainc(1.5, 0, 12 * mp.log(max(strike / least, 1)), regularized=True)
    market = {"spot": 100, "strike": strike, "maturity": 0.5, "digits": 20, "method": method}
    assert (
        abs(payoffs.price("cash_or_nothing_put", GammaProcess(3, 12), **market) - expected)
        <= 1e-20 * expected
    )


@pytest.mark.parametrize(
    "model",
    [
        TextbookMeixner,
        GammaProcess,
        *(pytest.param(slow, marks=pytest.mark.sweep) for slow in (Logistic, FallingInverseGaussian)),
    ],
)
@pytest.mark.slow
def test_verification_passes_and_compares_the_formula_and_any_series(model):
    report = payoffs.verify("min(max(S - K, 0), C)", model, digits=15)
    assert report.passed, report
    compared = {row.method for row in report.agreement if row.agreed}
    assert "formula" in compared
    assert ("series" in compared) == (model in (GammaProcess, FallingInverseGaussian))


def test_the_logarithm_of_gamma():
    found = payoffs.greeks("cash_or_nothing_call", Logistic(2, 10), spot=100, strike=110, maturity=0.5)
    k = math.log(100 / 110) - math.log(0.1 * math.pi / math.sin(0.1 * math.pi))
    chance = 1 / (1 + math.exp(-10 * k))
    assert (found["value"], found["delta"]) == pytest.approx((chance, chance * (1 - chance) / 10), 1e-10)


def test_the_formula_is_the_integral_and_is_written_out(tmp_path):
    formula = payoffs.derive("european_call", TextbookMeixner)
    assert "No series was found, since TextbookMeixner states no" in str(formula)
    assert "∫" in formula.steps()
    assert r"\int_" in formula.latex()
    (tmp_path / "call.py").write_text(formula.to_python(), encoding="utf-8")
    price, given = runpy.run_path(str(tmp_path / "call.py"))["price"], {"a": 0.4, "b": -1.5, "d": 0.35}
    market, expected = (
        {"spot": 100, "strike": 100, "maturity": 2, "rate": 0.05},
        meixner_call(0.4, -1.5, 0.35, 2, 0.05),
    )
    assert price(**given, **market) == pytest.approx(float(expected), 1e-10)
    assert price(method="formula", **given, **market) == pytest.approx(float(expected), 1e-10)
    with pytest.raises(AccuracyError, match="no series was found"):
        price(method="series", **given, **market)


def test_the_printed_integral_is_the_price():
    values = {"S": 100, "K": 90, "tau": 0.5, "r": 0.05, "q": 0}
    values |= {"sigma": 0.16, "intensity": 1, "p_up": 0.4, "eta_up": 10, "eta_down": 5}
    expression = payoffs.derive("european_call", KouByCumulant).as_sympy()
    numeric = expression.subs({symbol: values[symbol.name] for symbol in expression.free_symbols})
    (integral,) = numeric.atoms(Integral)
    value = mpmath.quad(lambdify(integral.variables, integral.function, "mpmath"), np.linspace(-80, 80, 17))
    assert complex(numeric.subs(integral, value)) == pytest.approx(14.811890545187099, 1e-11)


NARROW = [
    (0.2, 0.5, -0.2, 0.02, 0.25),
    (0.2, 1, 0.15, 0, 0.01),
    (0.05, 30, -0.1, 0.002, 1),
    (0.02, 300, -0.03, 0, 1),
    (0.1, 2, -0.3, 0.01, 0.002),
    (0.152, 1.82, -1.59, 0.129, 48.5),
    (0.3, 0, -0.3, 0.1, 1),
]


def check_narrow_jumps(parameters):
    *jumps, maturity = parameters
    strikes = [60, 85, 100, 101, 120]
    found = payoffs.evaluate(
        "european_put", payoffs.Merton(*jumps), spot=100, strike=strikes, maturity=maturity
    )
    expected = np.array([merton_put(*jumps, strike, maturity) for strike in strikes])
    assert all(abs(found.value - expected) <= found.error + 1e-300)


@pytest.mark.parametrize(
    "parameters", [*NARROW[:3], pytest.param(NARROW[3], marks=pytest.mark.sweep), *NARROW[4:]]
)
def test_jumps_of_nearly_one_size(parameters):
    """With many of them the characteristic function falls and rises again."""
    check_narrow_jumps(parameters)
    *jumps, maturity = parameters
    found = payoffs.price(
        "european_put", payoffs.Merton(*jumps), spot=100, strike=101, maturity=maturity, digits=20
    )
    assert abs(found / merton_put(*jumps, 101, maturity) - 1) < 1e-20


@pytest.mark.sweep
def test_jumps_of_nearly_one_size_in_compiled_code(compiled):
    for parameters in NARROW:
        check_narrow_jumps(parameters)


@pytest.mark.parametrize(
    ("members", "message"),
    [
        ({"cumulant": lambda m, z: m.a * z**2 + 1}, "cumulant must be 0 at z = 0, but is 1 "),
        (
            {"cumulant": lambda m, z: math.log(1 - z / m.b)},
            "cumulant raised TypeError.*use SymPy's functions",
        ),
        ({"cumulant": lambda m, z: np.exp(z) - 1}, "cumulant raised TypeError.*use SymPy's functions"),
        ({"cumulant": lambda m, z: m.c * z**2}, "cumulant raised AttributeError"),
        ({"cumulant": lambda m, z: None}, "cumulant "),
        ({"cumulant": lambda m, z: Symbol("c") * z**2}, "cumulant holds c, but may hold only z"),
        ({"cumulant": lambda m, z: -m.a * log(1 - I * z / m.b)}, "cumulant must be real"),
        ({"cumulant": lambda m, z: (exp(z) - 1) / z - 1}, "cumulant is 0/0 at z = 0"),
        ({"strip": lambda m: m.b}, "strip raised TypeError"),
        ({"strip": lambda m: (m.b, -oo)}, "strip must hold 0 and 1"),
        ({"strip": lambda m: (-m.b, 2 * m.b)}, "strip is too wide"),
        ({"strip": lambda m: (-oo, oo)}, "strip is too wide"),
        ({"domain": lambda m: [m.a > 0]}, "domain must map words"),
        ({"domain": lambda m: {"0 < a < 9": 0 < m.a < 9}}, "domain raised TypeError.*no `if`"),
        ({"typical": {"a": (1, 2)}}, "typical needs a range for b"),
        (
            {"typical": {"a": (1, 2), "b": (0, 1)}},
            "typical has its midpoints outside the domain, where b > 1",
        ),
        ({"density": lambda m, x, tau: x}, "density must return a Density"),
        ({"density": lambda m, x, tau: payoffs.Density(exp(-x), 0)}, "density needs a MellinBarnes"),
        (
            {"cumulant": lambda m, z: -2 * m.a * log(1 - z / m.b)},
            r"density is [\d.]+ at x = .*cumulant gives [\d.]+",
        ),
    ],
)
def test_a_mistake_is_named_in_one_line(members, message):
    with pytest.raises(InputError, match=f"^Mine\\.{message}") as refusal:
        payoffs.price("european_call", type("Mine", (GammaProcess,), members)(3, 12), **MARKET)
    assert "\n" not in str(refusal.value)


@pytest.mark.parametrize("index", [0, 0.5, 1])
def test_a_compensated_tempered_stable_cumulant_has_its_limits(index):
    class Compensated(payoffs.CGMY):
        typical: ClassVar = payoffs.CGMY.typical | {"Y": (0.2, 1.8)}
        density = payoffs.Model.density

        def cumulant(self, z):
            sides = (
                b**self.Y * ((1 + u / b) ** self.Y - 1 - self.Y * u / b)
                for b, u in ((self.M, -z), (self.G, z))
            )
            return self.C * gamma(-self.Y) * sum(sides)

    found, expected = (
        payoffs.price("european_call", m(1, 5, 8, index), **MARKET) for m in (Compensated, payoffs.CGMY)
    )
    assert found == pytest.approx(expected, 1e-10)


def test_a_class_without_its_decorator():
    class Plain(GammaProcess):
        c: float

    with pytest.raises(InputError, match="Plain needs the decorator"):
        payoffs.derive("european_call", Plain)
