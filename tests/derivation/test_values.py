"""The formulas as they are shown, summed, against the reference files and against quadrature."""

import math
import random
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from itertools import pairwise, product
from typing import Any, ClassVar

import mpmath
import pytest
import sympy
from decomposition import Decomposition
from formula_sums import summed
from random_payoffs import random_floats, random_parameters, random_payoff
from references import cases
from scipy import integrate, special, stats

from mellin import MellinBarnes
from mellin.runtime.errors import InputError
from payoffs import Density, Model, SymmetricVarianceGamma
from payoffs.formula import derive
from payoffs.models.base import parameter_names

MARKET = {"spot": 1.05, "maturity": 0.75, "rate": 0.03, "dividend": 0.01}


def assert_sums_to_its_row(case, digits, model=None):
    model = model or type(case.model)
    parameters = {name: getattr(case.model, name) for name in parameter_names(model)}
    result = summed(derive(case.payoff, model), case.arguments | parameters, digits)
    assert result.method == "series"
    assert case.miss(result.value)[1] < 10.0**-digits, case.row


def by_quadrature(formula, pays, density, omega, values):
    """With SciPy, cut at 0 and at each level."""
    drift = (MARKET["rate"] - MARKET["dividend"] + omega) * MARKET["maturity"] + math.log(MARKET["spot"])
    parts, read = (*formula.payoff.steps, *formula.payoff.log_powers), Decomposition(formula.payoff).value
    levels = [read(part.level, values) for part in parts if read(part.when, values)]
    cuts = sorted({-12, -3, -1, 0, 1, 3, 12, *(math.log(level) - drift for level in levels if level > 0)})

    def integrand(x):
        return pays(values | {"S": math.exp(drift + x)}) * density(x)

    total = sum(integrate.quad(integrand, a, b, epsabs=1e-13, epsrel=1e-11)[0] for a, b in pairwise(cuts))
    return math.exp(-MARKET["rate"] * MARKET["maturity"]) * total


def assert_matches_quadrature(text, law, values, pays=None):
    model, parameters, density, omega = LAWS[law]
    formula = derive(text, model)
    pays = pays or partial(Decomposition(formula.payoff).value, formula.payoff.expression)
    values = {symbol.name: values[symbol.name] for symbol in formula.payoff.parameters}
    found = summed(formula, MARKET | parameters | values, 12).value
    expected = by_quadrature(formula, pays, density, omega, values)
    assert float(found) == pytest.approx(expected, rel=1e-8, abs=1e-11), (text, values)


@dataclass(frozen=True)
class GammaDifference(Model):
    """A user's model with two unlike sides. At maturity 3/4 it is an asymmetric Laplace law."""

    up: Any
    down: Any

    typical: ClassVar = {"up": (8, 12), "down": (4, 8)}

    def domain(self) -> Mapping[str, Any]:
        return {"up > 1": self.up > 1, "down > 0": self.down > 0}

    def cumulant(self, z):
        return -4 * (sympy.log(1 - z / self.up) + sympy.log(1 + z / self.down)) / 3

    def strip(self):
        return -self.down, self.up

    def density(self, x, tau):
        s, shape = sympy.Symbol("s"), sympy.Symbol("A", positive=True)
        tricomi = sympy.gamma(s) * sympy.gamma(s + 1 - 2 * shape) / sympy.gamma(s + 1 - shape)
        norm = (self.up * self.down) ** shape / sympy.gamma(shape) * x ** (2 * shape - 1)
        side = MellinBarnes(norm * tricomi * ((self.up + self.down) * x) ** -s, {s: 2 * shape + 1})
        return Density(side, side, tilt=self.down, left_tilt=-self.up, shorthand={shape: 4 * tau / 3})


def _variance_gamma(sigma, nu, theta):
    shape, decay = MARKET["maturity"] / nu, math.sqrt(2 * sigma**2 / nu + theta**2)
    norm = 2 / (nu**shape * math.sqrt(2 * math.pi) * sigma * math.gamma(shape))

    def density(x):
        bessel = special.kv(shape - 0.5, abs(x) * decay / sigma**2)
        return norm * math.exp(theta * x / sigma**2) * (abs(x) / decay) ** (shape - 0.5) * bessel

    return density, math.log(1 - theta * nu - sigma**2 * nu / 2) / nu


def _inverse_gaussian(x):
    width = math.hypot(x, 0.75)
    return 7.5 / math.pi * special.k1(10 * width) / width * math.exp(0.75 * 8 - 6 * x)


def _normal(x):
    return math.exp(-(x**2) / (2 * 0.03)) / math.sqrt(2 * math.pi * 0.03)


def _laplace(x):
    return 54 / 15 * math.exp(-9 * x if x > 0 else 6 * x)


LAWS = {
    "black_scholes": ("black_scholes", {"sigma": 0.2}, _normal, -0.02),
    "vg": ("vg", {"sigma": 0.2, "nu": 0.35, "theta": -0.1}, *_variance_gamma(0.2, 0.35, -0.1)),
    "resonant": ("vg", {"sigma": 0.2, "nu": 0.5, "theta": 0.1}, *_variance_gamma(0.2, 0.5, 0.1)),
    "symmetric": ("symmetric_vg", {"sigma": 0.2, "nu": 0.35}, *_variance_gamma(0.2, 0.35, 0)),
    "whole": ("symmetric_vg", {"sigma": 0.2, "nu": 0.25}, *_variance_gamma(0.2, 0.25, 0)),
    "nig": ("nig", {"alpha": 10, "beta": -6, "delta": 1}, _inverse_gaussian, math.sqrt(75) - 8),
    "user": (GammaDifference, {"up": 9, "down": 6}, _laplace, 4 * math.log(8 / 9 * 7 / 6) / 3),
}


@pytest.mark.slow
def test_typed_payoffs():
    for case in cases("typed_payoffs"):
        assert_sums_to_its_row(case, 16)


@pytest.mark.parametrize("regime", ["ordinary", "symmetric", "resonant", "near_atm"])
def test_variance_gamma(regime):
    by_payoff = {case.payoff: case for case in cases("vg_prices") if case.row["regime"] == regime}
    for case in by_payoff.values():
        assert_sums_to_its_row(case, 25, None if case.model.theta else SymmetricVarianceGamma)


@pytest.mark.parametrize("stride", [6, pytest.param(1, marks=pytest.mark.sweep)])
def test_other_models(stride):
    for case in cases("model_prices")[::stride]:
        assert_sums_to_its_row(case, 20)


@pytest.mark.parametrize(
    "law", [pytest.param(law, marks=[pytest.mark.sweep] * (law in ("nig", "symmetric"))) for law in LAWS]
)
@pytest.mark.parametrize(
    "text",
    [
        "S^p * abs(log(S/K))^q + sqrt(max(log(L/S), 0))",
        "max(S - K, 0)^2 + S*log(S/L)^3*(S < K) + log(S/K)^2",
    ],
    ids=["fractional", "whole"],
)
@pytest.mark.slow
def test_every_kind_of_block(text, law):
    assert_matches_quadrature(text, law, {"K": 0.9, "L": 1.2, "p": 0.5, "q": 1.5})


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("max(S^p - K, 0)", {"p": -1.23456789, "K": 0.9}),
        ("min(max(S - K, 0), C)", {"K": -1, "C": 2.1}),
        ("max(S - K + C, 0)", {"K": 1, "C": 2}),
        ("max(log(S/K), 0)^q * S^p", {"K": 1, "q": 2, "p": 0}),
        ("abs(log(S/K))^1.5 * sqrt(max(log(S/K), 0))", {"K": 1}),
        ("max(log(S/K), 0)^0.3", {"K": 1.05}),
    ],
)
def test_outside_the_printed_case(text, values):
    assert_matches_quadrature(text, "black_scholes", values)


@pytest.mark.parametrize("spot", [0.8, 1.3])
def test_a_fractional_power_under_the_log_stable_model_at_its_gaussian_end(spot):
    text, market = "S * max(log(S/K), 0)^(3/2)", MARKET | {"spot": spot, "K": 1}
    stable = summed(
        derive(text, "fmls"),
        market | {"sigma": "0.125", "alpha": 2, "maturity": 2, "rate": 0, "dividend": 0},
        20,
    )
    normal = summed(
        derive(text, "black_scholes"), market | {"sigma": "0.25", "maturity": 1, "rate": 0, "dividend": 0}, 20
    )
    assert abs(stable.value - normal.value) < 1e-19 * normal.value


@pytest.mark.parametrize("seeds", [range(12), pytest.param(range(12, 150), marks=pytest.mark.sweep)], ids=str)
def test_random_payoffs(seeds):
    for seed in seeds:
        rng = random.Random(seed)
        drawn, values = random_payoff(rng), random_parameters(rng)
        assert_matches_quadrature(drawn.text, "black_scholes", values, lambda at: drawn.pays(values | at))  # noqa: B023


def test_summing_leaves_the_precision_alone():
    formula = derive("european_call", "black_scholes")
    with mpmath.workdps(5):
        value = summed(formula, {"spot": 1, "strike": 1, "maturity": 1, "sigma": 0.2}, 60).value
        assert mpmath.mp.dps == 5
    with mpmath.workdps(70):
        assert abs(value - mpmath.erf(1 / mpmath.sqrt(200))) < 1e-61


@pytest.mark.parametrize(
    ("payoff", "given", "cause"),
    [
        ("power_call", {"strike": 1, "power": 20}, "moment"),
        ("european_call", {}, "missing argument: strike"),
        ("european_call", {"strike": 1, "nu": -1}, "nu > 0"),
        ("european_call", {"strike": -1}, "strike >= 0"),
    ],
)
def test_refusal(payoff, given, cause):
    with pytest.raises(InputError, match=cause):
        summed(derive(payoff, "symmetric_vg"), MARKET | {"sigma": 0.2, "nu": 0.5} | given, 15)


@pytest.mark.parametrize("seeds", [range(4), pytest.param(range(4, 60), marks=pytest.mark.sweep)], ids=str)
def test_random_payoffs_at_floats_of_16_digits(seeds):
    for seed in seeds:
        rng = random.Random(f"floats {seed}")
        drawn, values = random_payoff(rng, depth=1), random_floats(rng)
        law = ("black_scholes", "vg")[seed % 2]
        assert_matches_quadrature(drawn.text, law, values, lambda at: drawn.pays(values | at))  # noqa: B023


def _symmetric_call_at_the_forward(sigma, nu):
    """At spot 100 and maturity 1, as a mixture of Black-Scholes prices over the Gamma clock."""
    omega = math.log(1 - sigma**2 * nu / 2) / nu

    def weighted(clock):
        deviation = sigma * math.sqrt(clock)
        d = omega / deviation
        call = math.exp(omega + deviation**2 / 2) * special.ndtr(d + deviation) - special.ndtr(d)
        return 100 * call * stats.gamma.pdf(clock, 1 / nu, scale=nu)

    return integrate.quad(weighted, 0, 100, points=[0.1, 1, 10], epsabs=1e-12)[0]


@pytest.mark.parametrize("payoff", ["european_call", "european_put"])
@pytest.mark.parametrize(
    ("model", "parameters", "price"),
    [
        ("symmetric_vg", {"sigma": 0.6, "nu": 0.85}, _symmetric_call_at_the_forward(0.6, 0.85)),
        ("black_scholes", {"sigma": 0.6}, 100 * math.erf(0.3 / math.sqrt(2))),
    ],
)
def test_the_series_at_the_money_forward_is_exact(payoff, model, parameters, price):
    series = derive(payoff, model).at_the_money_forward().series
    values = {"S": 100, "tau": 1, "q": 0, **parameters}

    def truncated(term, *limits):
        at = sympy.lambdify([index for index, _, _ in limits], term, "mpmath")
        indices = product(*(range(start, 30) for _, start, _ in limits))
        return sympy.Float(sum(at(*index) for index in indices))

    numbers = series.xreplace({symbol: sympy.Float(values[symbol.name]) for symbol in series.free_symbols})
    # mpmath's gamma raises at a pole, where its reciprocal is 0.
    reciprocal = sympy.Function("rgamma")
    found = numbers.replace(sympy.gamma, lambda x: 1 / reciprocal(x) if x.free_symbols else sympy.gamma(x))
    assert float(found.replace(sympy.Sum, truncated)) == pytest.approx(price, rel=1e-10)
