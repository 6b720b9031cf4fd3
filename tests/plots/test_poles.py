"""What is drawn is compared with poles and cones that are written out in each test."""

import numpy as np
import pytest
from matplotlib.path import Path

import payoffs
from mellin import MellinBarnes

BESSEL = MellinBarnes.parse("gamma(s) * gamma(s + a) * x**(-s)", {"s": 1})


def drawn(figure, gid):
    return [line.get_xydata() for line in figure.axes[0].lines if line.get_gid() == gid]


def as_set(points):
    return {(round(x, 6), round(y, 6)) for x, y in points}


def in_view(figure, points):
    (left, right), (bottom, top) = figure.axes[0].get_xlim(), figure.axes[0].get_ylim()
    return as_set((x, y) for x, y in points if left < x < right and bottom < y < top)


def on_axis(figure, reals):
    return in_view(figure, ((x, 0) for x in reals))


def shaded(figure, gid, point):
    outlines = (patch for patch in figure.axes[0].patches if patch.get_gid() == gid)
    return any(
        Path(patch.get_verts()).contains_point(figure.axes[0].transData.transform(point))
        for patch in outlines
    )


def legend(figure):
    return [text.get_text() for text in figure.axes[0].get_legend().get_texts()]


def test_each_family_has_its_own_poles_colour_and_shape():
    figure = BESSEL.plot({"a": "1/4"})
    n = np.arange(50)
    assert list(map(as_set, drawn(figure, "poles"))) == [on_axis(figure, -n), on_axis(figure, -n - 0.25)]
    first, second = (line for line in figure.axes[0].lines if line.get_gid() == "poles")
    assert first.get_color() != second.get_color() and first.get_marker() != second.get_marker()
    assert not drawn(figure, "multiple")


@pytest.mark.parametrize("subject", [BESSEL, BESSEL.series(at={"a": "1/3"})], ids=["integral", "series"])
def test_poles_that_collide_at_the_sample_are_ringed(subject):
    figure = subject.plot({"a": 2})
    assert as_set(np.vstack(drawn(figure, "poles"))) == on_axis(figure, range(0, -50, -1))
    assert as_set(*drawn(figure, "multiple")) == on_axis(figure, range(-2, -50, -1))


def test_a_split_contour_leaves_poles_on_the_other_side():
    figure = MellinBarnes.parse("gamma(s) * x**(-s)", {"s": "-3/2"}).plot()
    assert as_set(*drawn(figure, "poles")) == on_axis(figure, range(-2, -50, -1))
    assert as_set(*drawn(figure, "unsummed")) == {(0, 0), (-1, 0)}
    assert shaded(figure, "cone", (-2, 0)) and not shaded(figure, "cone", (-1, 0))


def test_complex_poles_leave_the_axis():
    figure = MellinBarnes.parse("gamma(s + 3*I) / (s**2 + 4) * x**(-s)", {"s": 1}).plot()
    expected = {(0, 2), (0, -2), (0, -3)} | in_view(figure, ((-n, -3) for n in range(50)))
    assert as_set(np.vstack(drawn(figure, "poles"))) == expected


@pytest.mark.parametrize(("x", "summed"), [("1/2", {(0, 0)}), (2, set())])
def test_without_delta_the_sample_picks_the_side(x, summed):
    figure = MellinBarnes.parse("x**(-s) / s", {"s": 1}).plot({"x": x})
    assert as_set(point for points in drawn(figure, "poles") for point in points) == summed
    assert shaded(figure, "cone", (0.5, 0)) == bool(summed) != shaded(figure, "cone", (1.5, 0))


def test_a_family_too_far_away_is_said_to_be_out_of_view():
    figure = BESSEL.plot({"a": "1000.5"})
    assert ["not in view" in text for text in legend(figure) if text.startswith("poles")] == [False, True]


def test_the_papers_call():
    """Γ(s₂) Γ(1 - s₂) Γ((s₁ + α)/2) Γ(s₁ + s₂ - α - 1) / Γ((s₁ - α + 1)/2), at α = 0.7."""
    formula = payoffs.derive("european_call", payoffs.SymmetricVarianceGamma)
    figure = formula.plot(payoffs.SymmetricVarianceGamma(0.2, 0.5), maturity=0.6)
    rows = [(n, -m) for n in range(40) for m in range(1, 40)]
    slanted = [(1.7 - n - y, y) for n, y in rows if 2 - n - y > 0 or (n + y) % 2]
    upright = [(-0.7 - 2 * n, y) for n, y in rows]
    assert list(map(as_set, drawn(figure, "poles"))) == [in_view(figure, upright), in_view(figure, slanted)]
    [[contour]] = drawn(figure, "contour")
    assert shaded(figure, "polyhedron", contour) and not shaded(figure, "cone", contour)
    assert shaded(figure, "half-space", contour - 0.1) and not shaded(figure, "half-space", contour + 0.1)
    [arrow] = (text for text in figure.axes[0].texts if not text.get_text())
    step = np.subtract(arrow.xy, arrow.xyann)
    assert step[0] == pytest.approx(step[1]) and step[0] > 0


def test_a_resonant_market_has_double_poles():
    formula = payoffs.derive("european_call", payoffs.VarianceGamma)
    model = payoffs.VarianceGamma(0.12, 0.2, -0.14)
    assert drawn(formula.plot(model, maturity=0.1), "multiple")
    assert not drawn(formula.plot(model, maturity=0.11), "multiple")


def test_two_folds_with_a_split_contour_and_no_delta():
    integral = MellinBarnes.parse(
        "gamma(s)*gamma(t)*gamma(2-s-t) * x**(-s) * y**(-t)", {"s": "-3/2", "t": "1/2"}
    )
    figure = integral.plot({"x": "1/9", "y": "1/9"})
    lattice = ((-2 - n, -m) for n in range(30) for m in range(30))
    assert as_set(*drawn(figure, "poles")) == in_view(figure, lattice)
    upright = drawn(figure, "divisor")[0][:, 0]
    assert on_axis(figure, upright) == on_axis(figure, range(0, -30, -1))
    assert [shaded(figure, "polyhedron", (s, 0.5)) for s in (-2.1, -1.5, -0.9)] == [False, True, False]
    assert [shaded(figure, "cone", (s, -0.5)) for s in (-2.1, -1.9)] == [True, False]
    assert not any("Δ" in text for text in legend(figure))


def test_every_cone_holds_its_poles():
    text = "gamma(s)*gamma(t)*gamma(1.3-s-t)*gamma(0.9-s)*gamma(1.7-t)/gamma(c-s-t) * x**(-s) * y**(-t)"
    integral = MellinBarnes.parse(text, {"s": "1/3", "t": "1/3"})
    # A pole may be on the edge of its cone, so look all around it.
    around = 1e-2 * np.array([(np.cos(angle), np.sin(angle)) for angle in np.arange(0.1, 6.3, 0.5)])
    for cone in integral.cones():
        figure = integral.plot(cone=cone)
        poles = np.vstack(drawn(figure, "poles"))
        assert len(poles) >= 9 and not shaded(figure, "cone", (1 / 3, 1 / 3))
        assert all(any(shaded(figure, "cone", near) for near in pole + around) for pole in poles)
