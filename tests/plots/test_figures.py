"""Figures as objects, and what is refused."""

import io
import pickle
import subprocess
import sys

import matplotlib
import pytest
import sympy
from matplotlib.figure import Figure

import payoffs
from mellin import MellinBarnes
from mellin.runtime.errors import InputError

BESSEL = MellinBarnes.parse("gamma(s) * gamma(s + a) * x**(-s)", {"s": 1})
THREE_FOLDS = MellinBarnes.parse("gamma(s)*gamma(t)*gamma(u) * x**(-s-t-u)", ["s", "t", "u"])


def call():
    return payoffs.derive("european_call", payoffs.VarianceGamma)


def test_a_figure_shows_saves_and_pickles_and_leaves_the_settings_alone():
    settings = dict.copy(matplotlib.rcParams)
    figure = BESSEL.plot({"a": "1/3"})
    assert isinstance(figure, Figure) and figure._repr_png_().startswith(b"\x89PNG")
    pickle.loads(pickle.dumps(figure)).savefig(saved := io.BytesIO(), format="svg")
    assert b"<svg" in saved.getvalue()
    assert dict.copy(matplotlib.rcParams) == settings


def test_matplotlib_is_loaded_late_and_pyplot_never():
    script = """if True:
        import sys, mellin, payoffs.plots
        assert "matplotlib" not in sys.modules
        mellin.MellinBarnes.parse("gamma(s) * x**(-s)", {"s": 1}).plot()._repr_png_()
        assert "matplotlib.pyplot" not in sys.modules
    """
    subprocess.run([sys.executable, "-c", script], check=True, timeout=120)


def test_given_axes_are_drawn_on_and_their_figure_keeps_its_size():
    figure = Figure(figsize=(9, 4))
    left, right = (part.subplots() for part in figure.subfigures(1, 2))
    assert BESSEL.plot({"a": 1}, ax=right) is figure
    assert right.lines and not left.lines and tuple(figure.get_size_inches()) == (9, 4)


@pytest.mark.parametrize("name", ["a$", "$a$", r"\nosuch{", "a^^b", "a_b_c", "a\\", "%&#", "a" * 300])
def test_no_name_breaks_the_lettering(name):
    s, a = sympy.Symbol("s"), sympy.Symbol(name)
    figure = MellinBarnes(sympy.gamma(s + a), {s: 1}).plot({a: 1})
    figure.savefig(saved := io.BytesIO(), dpi=10)
    assert saved.getvalue()


@pytest.mark.parametrize("model", ["vg", "symmetric_vg", "black_scholes", "nig", "fmls", "bilateral_gamma"])
def test_poles_need_no_value_for_a_typed_parameter(model):
    ax = payoffs.derive("min(max(S - K, 0), C)", model).plot().axes[0]
    assert any(line.get_gid() == "poles" and len(line.get_xdata()) for line in ax.lines)


@pytest.mark.parametrize(
    ("draw", "words"),
    [
        (lambda: THREE_FOLDS.plot(), "one or two folds, and this integral has 3"),
        (lambda: THREE_FOLDS.series().plot(), "one or two folds"),
        (lambda: BESSEL.plot(), "depends on a"),
        (lambda: BESSEL.plot({"a": 1}, kind="truncation"), "'poles' or 'regions'"),
        (lambda: BESSEL.plot({"a": 1}, ax="left"), "ax must be Matplotlib axes"),
        (lambda: BESSEL.series(at={"a": 1}).plot(kind="truncation"), "missing a value for the parameter x"),
        (lambda: MellinBarnes.parse("gamma(s)", {"s": 1}).plot(kind="regions"), "no region to draw"),
        (lambda: MellinBarnes.parse("gamma(s)*(x*y*z)**s", ["s"]).plot(kind="regions"), "two of x, y, z"),
        (lambda: MellinBarnes.parse("gamma(10**6*s)*gamma(t)", ["s", "t"]).plot(), "too dense"),
        (lambda: payoffs.derive("S**2", "vg").plot(), "no series to draw"),
        (lambda: call().plot(payoffs.BlackScholes(0.2)), "must be a VarianceGamma"),
        (lambda: call().plot(strik=90), "did you mean 'strike'"),
        (lambda: call().plot(sigma=0.3), "pass it to the model"),
        (lambda: call().plot(spot=[90, 100]), "spot must be a finite real number"),
    ],
)
def test_refusals(draw, words):
    with pytest.raises(InputError, match=words):
        draw()


@pytest.mark.parametrize("draw", [lambda: BESSEL.plot({"a": 1}), lambda: call().plot(kind="truncation")])
def test_a_missing_extra_is_named(draw, monkeypatch):
    for name in {"matplotlib", *(name for name in sys.modules if name.startswith("matplotlib."))}:
        monkeypatch.setitem(sys.modules, name, None)
    with pytest.raises(ImportError, match=r'pip install "\.\[plot\]"') as caught:
        draw()
    assert isinstance(caught.value, InputError)
