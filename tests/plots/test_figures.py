"""Figures as objects: showing, saving, pickling and drawing on given axes."""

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

BESSEL = MellinBarnes.parse("gamma(s) * gamma(s + a) * x**(-s)", {"s": 1})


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
def test_no_name_breaks_the_labels(name):
    s, a = sympy.Symbol("s"), sympy.Symbol(name)
    figure = MellinBarnes(sympy.gamma(s + a), {s: 1}).plot({a: 1})
    figure.savefig(saved := io.BytesIO(), dpi=10)
    assert saved.getvalue()


@pytest.mark.parametrize("model", ["vg", "symmetric_vg", "black_scholes", "nig", "fmls", "bilateral_gamma"])
def test_poles_need_no_value_for_a_typed_parameter(model):
    ax = payoffs.derive("min(max(S - K, 0), C)", model).plot().axes[0]
    assert any(line.get_gid() == "poles" and len(line.get_xdata()) for line in ax.lines)
