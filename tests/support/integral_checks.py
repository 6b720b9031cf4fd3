"""What the tests of `mellin.numerics` share: reference integrals, random ones, and a check of results."""

import json
import random
from fractions import Fraction
from pathlib import Path

import mpmath
import pytest

from mellin import AccuracyError, InputError, MellinBarnes

REFERENCE, IN_USE = (
    {row["name"]: row for row in json.loads((Path(__file__).parents[1] / "data" / name).read_text())}
    for name in ("integrals.json", "integrals_in_use.json")
)
precise = mpmath.MPContext()
precise.dps = 120


def reference(name):
    """The integral of a row, its parameters and its value."""
    row = REFERENCE[name]
    return MellinBarnes.parse(row["integrand"], row["contour"]), row["parameters"], precise.mpf(row["value"])


def seeds(quick, swept):
    """The first few seeds for every run, and more for the sweep."""
    return [pytest.param(seed, marks=[pytest.mark.sweep] * (seed >= quick)) for seed in range(swept)]


def one_fold(gammas, contour="1/2"):
    return MellinBarnes.parse(f"{gammas}*x**(-s)", {"s": contour})


def two_folds(gammas, first="1/3", second="1/3"):
    return MellinBarnes.parse(f"{gammas}*x**(-s)*y**(-t)", {"s": first, "t": second})


def assert_right(result, expected, digits, known_to=100):
    """The error covers the distance to a value known to some digits, and is within the digits asked for."""
    distance = abs(precise.convert(result.value) - expected)
    assert distance <= precise.convert(result.error) + abs(expected) * precise.mpf(10) ** (1 - known_to)
    assert result.error <= abs(expected) * precise.mpf(10) ** -digits


def assert_agree(first, second, digits):
    assert abs(precise.convert(first.value) - second.value) <= precise.convert(first.error) + second.error
    assert max(first.error, second.error) <= abs(first.value) * 10.0**-digits


def random_integral(seed, folds):
    """A convergent integral, and arguments at which one of its series is within the limits.

    Offsets have small denominators, so that poles often collide, and many contours split a Gamma's poles.
    """
    draw = random.Random(1000 * folds + seed)
    while True:
        text = _one_fold_gammas(draw) if folds == 1 else _two_fold_gammas(draw)
        contour = [str(Fraction(draw.choice([3, 4, 3, 4, 10, -3, -10]), 7)) for _ in range(folds)]
        values = {name: _argument(draw, folds) for name in "xy"[:folds]}
        try:
            integral = one_fold(text, *contour) if folds == 1 else two_folds(text, *contour)
            rough = integral.evaluate(values, 20 if folds == 1 else 8)
        except (InputError, AccuracyError):
            continue
        if rough.value and rough.method == "series":
            return integral, values


def _offset(draw):
    return Fraction(draw.randint(-1, 7), draw.choice([1, 1, 2, 3]))


def _one_fold_gammas(draw):
    def form():
        return f"({draw.choice(['1', '1', '1', '-1', '-1', '2', '1/2', '-3/2', '2/3'])}*s + {_offset(draw)})"

    above = [f"gamma{form()}" for _ in range(draw.randint(1, 3))]
    others = [f"/gamma{form()}", f"/{form()}", f"*{form()}", "/(s**2 + 2)", "/(s - 1)**2"]
    return "*".join(above) + "".join(draw.sample(others, draw.randint(0, 2)))


def _two_fold_gammas(draw):
    def form():
        slopes = draw.choice(["-s - t", "-s - t", "s + t", "s - t", "-s", "-t", "s", "-2*s - t"])
        return f"({slopes} + {_offset(draw)})"

    others = ["", f"*gamma{form()}", f"*gamma{form()}/gamma({draw.randint(3, 9)}/2 - s)", f"/{form()}"]
    return f"gamma(s)*gamma(t)*gamma{form()}{draw.choice(others)}"


def _argument(draw, folds):
    modulus = draw.choice(["1/40", "1/9", "2/7", "5", "30"])
    return f"{modulus}*(1 + I/3)" if folds == 1 and draw.random() < 0.25 else modulus
