"""What cannot be drawn: an input, and words of the message."""

import sys

import pytest

import payoffs
from mellin import MellinBarnes
from mellin.runtime.errors import InputError

BESSEL = MellinBarnes.parse("gamma(s) * gamma(s + a) * x**(-s)", {"s": 1})
THREE_FOLDS = MellinBarnes.parse("gamma(s)*gamma(t)*gamma(u) * x**(-s-t-u)", ["s", "t", "u"])
RADIUS_IN_A = MellinBarnes.parse(
    "gamma(s)*gamma(1 - s)*gamma(s + a)/gamma(s + 1/3)*a**s*x**(-s)", {"s": "1/2"}
)


def call():
    return payoffs.derive("european_call", payoffs.VarianceGamma)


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
        (lambda: MellinBarnes.parse("gamma(s)/gamma(2*s)*x**s", {"s": 1}).plot(kind="regions"), "asymptotic"),
        (lambda: RADIUS_IN_A.plot(kind="regions"), "the regions depend on a"),
        (lambda: MellinBarnes.parse("x**(-s)/(s + 1e10)", {"s": 1}).plot({"x": "1/2"}), "too far out"),
        (lambda: MellinBarnes.parse("gamma(10**6*s)*gamma(t)", ["s", "t"]).plot(), "too dense"),
        (lambda: payoffs.derive("S**2", "vg").plot(), "no series to draw"),
        (lambda: call().plot(payoffs.BlackScholes(0.2)), "must be a VarianceGamma"),
        (lambda: call().plot(strik=90), "did you mean 'strike'"),
        (lambda: call().plot(sigma=0.3), "pass it to the model"),
        (lambda: call().plot(spot=[90, 100]), "spot must be a finite real number"),
    ],
)
def test_refusal(draw, words):
    with pytest.raises(InputError, match=words):
        draw()


@pytest.mark.parametrize("draw", [lambda: BESSEL.plot({"a": 1}), lambda: call().plot(kind="truncation")])
def test_a_missing_extra_is_named(draw, monkeypatch):
    for name in {"matplotlib", *(name for name in sys.modules if name.startswith("matplotlib."))}:
        monkeypatch.setitem(sys.modules, name, None)
    with pytest.raises(ImportError, match=r'pip install "\.\[plot\]"') as caught:
        draw()
    assert isinstance(caught.value, InputError)
