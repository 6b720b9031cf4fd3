"""Models of a user's own, against the built-in ones that they contain."""

import math
import re
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pytest
import sympy

import payoffs
from mellin import InputError, MellinBarnes
from payoffs.cli import main

PAGE = (Path(__file__).parents[2] / "docs" / "models.md").read_text("utf-8")
EXAMPLE = "\n".join(re.findall(r"```python\n(.*?)```", PAGE, re.DOTALL))
STRIKES = np.linspace(80, 125, 10)


@pytest.fixture(scope="module")
def bilateral():
    namespace = {"__name__": "__main__"}
    exec(EXAMPLE, namespace)
    return namespace["WithDensity"]


@pytest.mark.parametrize("maturity", [0.37, 0.3, 0.3 + 1e-7, 0.3 + 1e-14, 0.4, 0.1])
def test_equal_shapes_are_variance_gamma(bilateral, maturity):
    nu, upper, lower = 0.2, 25, 16
    same = payoffs.VarianceGamma(math.sqrt(2 / (nu * upper * lower)), nu, (1 / upper - 1 / lower) / nu)
    market = {"spot": 100, "strike": STRIKES, "maturity": maturity}
    found = payoffs.evaluate("gap_put", bilateral(5, 5, upper, lower), trigger=STRIKES + 1, **market)
    assert found.value == pytest.approx(payoffs.price("gap_put", same, trigger=STRIKES + 1, **market), 2e-10)
    assert "series" in found.method or maturity not in (0.37, 0.3)


def test_on_the_command_line(tmp_path, monkeypatch, capsys, bilateral):
    (tmp_path / "gammas.py").write_text(EXAMPLE)
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    assert main(re.search(r"^mellin (price .*)", PAGE, re.MULTILINE)[1].split()) == 0
    expected = payoffs.price("european_call", bilateral(3, 4, 30, 18), spot=100, strike=105, maturity=0.3)
    assert float(capsys.readouterr().out) == pytest.approx(expected, 1e-10)


@dataclass(frozen=True)
class Unreduced(payoffs.NormalInverseGaussian):
    """The same law with both its folds, which gives the evaluators no recurrence."""

    def density(self, x, tau):
        from mellin.engine import pairs

        s, u, width = sympy.Symbol("s"), sympy.Symbol("u"), self.delta * tau
        folds = pairs.bessel_k(1, self.alpha * width, u) * pairs.binomial((x / width) ** 2, (u + 1) / 2, s)
        even = MellinBarnes(
            self.alpha * sympy.exp(self._root(0) * width) / sympy.pi * folds, {s: "1/2", u: 2}
        )
        return payoffs.Density(even, even, self.beta)


@pytest.mark.parametrize("digits", [None, 20])
def test_a_density_without_a_recurrence_is_priced_along_the_contour(digits):
    market = {"spot": 100, "strike": 104, "maturity": 1, "digits": digits}
    found = payoffs.evaluate("european_call", Unreduced(15, -4, 0.5), **market)
    expected = payoffs.evaluate("european_call", payoffs.NormalInverseGaussian(15, -4, 0.5), **market)
    assert (found.method, expected.method) == ("contour", "series")
    assert abs(found.value - expected.value) <= found.error + expected.error


TAU, OTHER = sympy.Symbol("tau", positive=True), sympy.Symbol("w", positive=True)


def _scaled(density):
    return replace(density, right=MellinBarnes(OTHER * density.right.integrand, density.right.contour))


@pytest.mark.parametrize(
    ("member", "change", "cause"),
    [
        ("cumulant", lambda psi: TAU * psi, "holds tau, .* cannot depend on the maturity"),
        ("cumulant", lambda psi: OTHER * psi, "holds w, but may hold only z and the parameters"),
        ("cumulant", lambda psi: sympy.Symbol("a") * psi, "holds a, .* the same name is another symbol"),
        ("strip", lambda ends: (TAU * ends[0], ends[1]), "holds tau, .* cannot depend on the maturity"),
        ("strip", lambda ends: (ends[0], OTHER), "holds w"),
        ("domain", lambda domain: domain | {"w > 1": OTHER > 1}, "holds w"),
        ("density", _scaled, "holds w"),
        ("density", lambda density: replace(density, left_tilt=OTHER), "holds w"),
        ("density", lambda density: replace(density, shorthand={}), "holds A, B, Lambda"),
        ("density", lambda d: replace(d, shorthand=dict.fromkeys(d.shorthand, OTHER)), "holds w"),
        ("density", lambda d: replace(d, shorthand={**d.shorthand, TAU: 2 * TAU}), "has the shorthand tau"),
    ],
)
def test_an_unknown_symbol_is_refused_before_anything_is_derived(bilateral, member, change, cause):
    changed = {member: lambda self, *arguments: change(getattr(bilateral, member)(self, *arguments))}
    with pytest.raises(InputError, match=f"Mine.{member} {cause}"):
        payoffs.derive("european_call", type("Mine", (bilateral,), changed))


@pytest.mark.parametrize(("name", "least"), [("p", -1), ("K", -1), ("K", 0), ("tau", 0)])
@pytest.mark.slow
def test_a_parameter_may_have_the_name_of_a_letter_in_the_formula(name, least):
    """A parameter that may be negative is a merely real symbol, as those of a payoff are."""
    namespace = {"__name__": "__main__"}
    source = EXAMPLE.replace("self.a > 0", f"self.a > {least}")
    exec(re.sub(r'(?<=self\.)a\b|\ba(?="?:)', name, source), namespace)

    class Mine(namespace["WithDensity"]):
        def slope_bound(self, z, y):
            a = getattr(self, name)
            return -(a + self.b) / z, (a * self.M + self.b * self.G) / y**2

    mine, same = Mine(3, 4, 30, 18), payoffs.BilateralGamma(3, 4, 18, 30)
    market = {"spot": 100, "strike": 9000, "power": 2, "maturity": 0.37}
    expected = pytest.approx(payoffs.price("power_call", same, **market), 1e-11)
    assert payoffs.price("power_call", mine, **market) == expected
    assert float(payoffs.price("power_call", mine, digits=15, method="formula", **market)) == expected
    assert float(payoffs.enclose("power_call", mine, digits=15, **market).lower) == expected
    averages = [payoffs.price("power_call", payoffs.GeometricAverage(m, 3), **market) for m in (mine, same)]
    assert averages[0] == pytest.approx(averages[1], 1e-10)
