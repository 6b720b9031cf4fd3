"""Regions and errors, against classical conditions and partial sums made here."""

import math

import mpmath
import numpy as np
import pytest
from scipy.special import erfcx, rgamma

import payoffs
from mellin import MellinBarnes
from payoffs import rivals
from payoffs.plots import paper_comparison


def curves(ax):
    return {line.get_label().split(":")[0]: dict(line.get_xydata()) for line in ax.lines}


def test_the_regions_of_the_triangle_are_those_of_appell_f4():
    text = "gamma(s)**2 * gamma(t)**2 * gamma(1-s-t)**2 * x**(-s) * y**(-t)"
    ax = MellinBarnes.parse(text, {"s": "1/3", "t": "1/3"}).plot(kind="regions").axes[0]
    areas = [area.get_paths()[0] for area in ax.collections if area.filled]
    points = 10 ** np.random.default_rng(0).uniform(-1.9, 1.9, (400, 2))
    a, b = np.sqrt(points.T)
    margins = np.array([1 - a - b, b - 1 - a, a - 1 - b]) / (1 + a + b)
    for area, margin in zip(areas, margins, strict=True):
        clear = np.abs(margin) > 0.005
        assert np.array_equal(area.contains_points(points[clear]), margin[clear] > 0)


def test_one_argument_gives_intervals_wherever_they_meet():
    integral = MellinBarnes.parse("gamma(s)**2 * gamma(1 - 2*s) * (x/10**6)**(-s)", {"s": "1/4"})
    small, large = (
        bar.get_paths()[0].vertices[:, 0] for bar in integral.plot(kind="regions").axes[0].collections
    )
    assert [small.max(), large.min()] == pytest.approx([1e6 / 4] * 2, rel=0.01)


def test_the_error_is_that_of_the_partial_sums():
    series = MellinBarnes.parse("gamma(s) * x**(-s)", {"s": 1}).series()
    [curve] = curves(series.plot({"x": 2}, kind="truncation").axes[0]).values()
    for upto in (0, 3, 10):
        partial = sum((-2) ** n / math.factorial(n) for n in range(upto + 1))
        assert curve[upto] == pytest.approx(abs(partial * math.exp(2) - 1))
    assert list(curve.values())[-1] == 1e-16


def test_an_asymptotic_series_is_measured_against_its_integral():
    integral = MellinBarnes.parse("gamma(s) * gamma(1 - s) / gamma(1 - s/2) * x**(-s)", {"s": "1/2"})
    series = integral.series(integral.cones(asymptotic=True)[1])
    [curve] = curves(series.plot({"x": 3}, kind="truncation").axes[0]).values()
    terms = (-1.0) ** np.arange(41) / 3.0 ** np.arange(1, 42) * rgamma((1 - np.arange(41)) / 2)
    assert list(curve.values()) == pytest.approx(np.abs(terms.cumsum() / erfcx(3) - 1))


def test_the_rivals_that_apply_are_drawn_with_their_errors():
    model, market = payoffs.BlackScholes(0.2), {"spot": 100, "strike": 100, "maturity": 1, "rate": 0}
    true = 100 * math.erf(0.1 / math.sqrt(2))
    with mpmath.workdps(5):
        found = curves(
            payoffs.derive("european_call", model).plot(model, kind="truncation", **market).axes[0]
        )
        assert mpmath.mp.dps == 5
    assert list(found) == ["series", "Carr–Madan", "Monte Carlo"]
    assert found["Carr–Madan"][10] == pytest.approx(
        abs(rivals.carr_madan(model, limit=10, **market) / true - 1)
    )
    assert found["series"][1] > 1e-3 and min(found["series"].values()) < 1e-15


def test_the_papers_comparison():
    digital, short, skewed, call = map(curves, paper_comparison().axes)
    assert list(digital) == list(skewed) == ["series", "Monte Carlo", "Lewis"]
    assert list(short) == list(call) == ["series", "Carr–Madan", "Gauss–Laguerre", "Monte Carlo"]
    # Table 1 prints 0.8870 and 0.7885 on the way to 0.7754.
    printed = [0.8870 / 0.7754 - 1, 0.7885 / 0.7754 - 1]
    assert [digital["series"][n] for n in (3, 5)] == pytest.approx(printed, abs=2e-4)
