"""The series of the jump diffusions, and mixtures that a user states."""

import math
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import pytest
import sympy
from jump_diffusions import merton_put
from references import cases
from scipy import stats

import payoffs
from mellin import AccuracyError, InputError, MellinBarnes
from payoffs import Density, MixtureTerm, derive, price

n = sympy.Symbol("n", integer=True, nonnegative=True)
MARKET = {"spot": 100, "maturity": 0.7, "rate": 0.03}


@pytest.mark.parametrize("stride", [4, pytest.param(1, marks=pytest.mark.slow)])
def test_the_reference_prices(stride):
    rows = [case for case in cases("levy_prices") if case.row["model"] in ("merton", "kou")]
    assert len(rows) > 12
    for case in rows[::stride]:
        assert not derive(case.payoff, case.model).as_sympy().has(sympy.Integral)
        for method in "formula", "series":
            assert case.miss(case.evaluate(method=method, digits=20).value)[1] < 1e-20, case.row


@pytest.mark.parametrize(
    "parameters",
    [
        pytest.param((0.01, 0.1, -0.05, 0, 30, 1), id="the terms rise for 20 jumps"),
        pytest.param((0.2, 300, -0.01, 0.02, 90, 2), id="600 jumps"),
        pytest.param((0.2, 0, -0.1, 0.2, 90, 1), id="no jumps"),
    ],
)
def test_the_sum_over_the_jumps_does_not_stop_early(parameters):
    *model, strike, maturity = parameters
    found = price(
        "european_put",
        payoffs.Merton(*model),
        method="formula",
        digits=15,
        spot=100,
        strike=strike,
        maturity=maturity,
    )
    assert abs(found / merton_put(*parameters) - 1) < 1e-15


def test_too_many_jumps_are_left_to_the_integral():
    model, market = payoffs.Merton(0.2, 5000, -0.001, 0.002), MARKET | {"strike": 90}
    with pytest.raises(AccuracyError, match="more than 2,000 terms"):
        price("european_put", model, method="formula", **market)
    found = price(derive("european_put", model, at=market), model, method="formula", **market)
    assert found == pytest.approx(price("european_put", model, **market), 1e-10)


@pytest.mark.slow
def test_long_series_in_a_mixture_are_refused():
    model = payoffs.Kou(0.00125, 67.7, 0.4, 1.0191, 40.2)
    with pytest.raises(AccuracyError, match="of a mixture needs more terms"):
        price("cash_or_nothing_call", model, method="formula", spot=100, strike=100, maturity=3.71)


@pytest.mark.parametrize(
    "parameters",
    [
        (0.16, 1, 0, 10, 5),
        (0.16, 1, 1, 10, 5),
        (0.16, 0, 0.4, 10, 5),
        (0.2, 0.1, 0.5, 600, 400),
        (0.01, 0.5, 0.4, 1.5, 2),
    ],
)
def test_kou_at_the_ends_of_its_domain(parameters):
    model, market = payoffs.Kou(*parameters), MARKET | {"strike": 108}
    expected = price("european_call", model, method="contour", **market)
    assert price("european_call", model, method="formula", **market) == pytest.approx(expected, 1e-10)


@dataclass(frozen=True)
class GammaRisesWithFalls(payoffs.Model):
    """A Gamma process, with falls of one size at the times of a Poisson process."""

    activity: Any
    M: Any
    count: Any
    fall: Any

    typical: ClassVar = {"activity": (1, 4), "M": (8, 20), "count": (0.5, 2), "fall": (0.05, 0.2)}

    def domain(self):
        return {
            "activity > 0": self.activity > 0,
            "M > 1": self.M > 1,
            "count > 0": self.count > 0,
            "fall > 0": self.fall > 0,
        }

    def cumulant(self, z):
        return self.count * (sympy.exp(-self.fall * z) - 1) - self.activity * sympy.log(1 - z / self.M)

    def strip(self):
        return -sympy.oo, self.M

    def poisson(self, tau):
        return sympy.exp(-self.count * tau) * (self.count * tau) ** n / sympy.factorial(n)

    def density(self, x, tau):
        s, shape = sympy.Symbol("s"), sympy.Symbol("shape", positive=True)
        gamma = MellinBarnes(
            sympy.gamma(s + shape - 1) * self.M * (self.M * x) ** -s / sympy.gamma(shape), {s: 2}
        )
        return [
            MixtureTerm(
                self.poisson(tau),
                lambda z: -n * self.fall * z - shape * sympy.log(1 - z / self.M),
                index=n,
                density=Density(gamma, 0),
                location=-n * self.fall,
                shorthand={shape: self.activity * tau},
            )
        ]


@pytest.mark.parametrize("strike", [80, 108])
def test_a_users_mixture_whose_branch_depends_on_its_index(strike):
    """Without the falls, a digital is an incomplete Gamma function."""
    model, shape = GammaRisesWithFalls(2.3, 12, 1.1, 0.13), 2.3 * 0.7
    k = math.log(100 / strike) + 0.7 * (0.03 - float(model.cumulant(1)))
    tails = (
        stats.poisson.pmf(j, 0.77) * stats.gamma.sf(0.13 * j - k, shape, scale=1 / 12) for j in range(40)
    )
    found = price("cash_or_nothing_call", model, method="formula", strike=strike, **MARKET)
    assert found == pytest.approx(math.exp(-0.021) * sum(tails), 1e-12)
    assert "V = Σ_{n ≥ 0} V_n" in str(derive("cash_or_nothing_call", model))


def merton_with(**changes):
    @dataclass(frozen=True)
    class Changed(payoffs.Merton):
        def density(self, x, tau):
            (term,) = payoffs.Merton.density(self, x, tau)
            return [replace(term, **{name: change(term) for name, change in changes.items()})]

    return Changed


def test_a_mixture_that_is_not_the_law_of_its_cumulant_is_refused():
    model = merton_with(first=lambda _: 1)(0.2, 1, -0.1, 0.2)
    with pytest.raises(InputError, match="gives two prices"):
        price("european_call", model, method="formula", strike=100, **MARKET)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"index": lambda _: "n"}, "needs a Symbol for the index"),
        ({"first": lambda _: -1}, "a first value of 0, 1, 2"),
        ({"index": lambda _: None}, "holds n, but may hold only"),
        ({"cumulant": lambda _: lambda z: z**4}, "needs the `density` of each MixtureTerm"),
        ({"weight": lambda _: sympy.Sum(sympy.log(n + 2), (n, 0, sympy.oo))}, "unsupported factor"),
    ],
)
def test_a_mixture_is_checked(changes, words):
    with pytest.raises(InputError, match=words):
        derive("european_call", merton_with(**changes))


def test_a_fractional_power_under_kou_is_an_integral():
    assert "a law of the mixture has none" in " ".join(str(derive("sqrt(max(log(S/K), 0))", "kou")).split())


def test_a_mixture_has_no_picture():
    with pytest.raises(InputError, match="no one series to draw"):
        derive("european_call", "kou").plot()
