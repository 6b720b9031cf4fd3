"""Integrals at floats with 16 digits, which is what programs pass, against mpmath and sums of residues."""

import cmath
import math
import random
from collections import Counter
from fractions import Fraction

import numpy as np
import pytest
from integral_checks import assert_right, precise, seeds
from residue_sums import partial_sum, trapezoid
from scipy.special import loggamma

from mellin import AccuracyError, InputError, MellinBarnes


def exact(number):
    """The decimal that a float stands for."""
    return precise.mpf(repr(number))


def floats(draw, least, most):
    """Mostly small parameters, of which some make poles interlace."""
    size = draw.randint(least, most)
    return [draw.uniform(*draw.choice([(0, 1), (0, 3), (-3, 3), (-2, 20)])) for _ in range(size)]


def argument(draw):
    return 10 ** draw.uniform(-1.5, 1)


def meijer_g(a, b, z):
    """With two loops, the outer one beyond the radius."""
    excess = sum(map(len, a)) - sum(map(len, b))
    with precise.workdps(50):
        return precise.meijerg(a, b, z, series=2 if excess > 0 or (excess == 0 and z > 1) else 1)


def random_meijer_g(draw):
    a, b, x = (
        [floats(draw, 0, 2), floats(draw, 0, 2)],
        [floats(draw, 1, 3), floats(draw, 0, 2)],
        argument(draw),
    )
    lists = ([list(map(exact, group)) for group in row] for row in (a, b))
    return lambda: MellinBarnes.meijer_g(a, b, "x"), {"x": x}, meijer_g(*lists, exact(x))


def random_factors(draw, u):
    """Gammas and linear factors in u: their text, their parameters and their part of Meijer's lists."""
    text, values, a, b = "", {}, [[], []], [[], []]
    kinds = draw.sample("cdefg", draw.randint(1, 3))
    for name, value in zip(kinds, floats(draw, len(kinds), len(kinds)), strict=True):
        p = exact(value)
        factor, *groups = {
            "c": (f"*gamma(c - {u})", [1 - p], [], [], []),
            "d": (f"/(d + {u})", [], [p + 1], [p], []),
            "e": (f"/(e - {u})", [1 - p], [], [], [-p]),
            "f": (f"*(f + {u})", [], [p], [p + 1], []),
            "g": (f"*gamma(g - {u})/gamma(g + 1 - {u})", [1 - p], [], [], [-p]),
        }[name]
        text, values[name] = text + factor, value
        for group, more in zip(a + b, groups, strict=True):
            group += more
    return text, values, a, b


def typed(draw, text, values, variables):
    """The parameters are given as values or typed as decimals, on a line that is left open or may bend."""
    contour = draw.choice([variables, variables, dict.fromkeys(variables)])
    if draw.random() < 0.7:
        return lambda: MellinBarnes.parse(text, contour), values
    numbers = {name: value for name, value in values.items() if name not in "xy"}
    for name, value in numbers.items():
        text = text.replace(f"({name} ", f"({value!r} ")
    return lambda: MellinBarnes.parse(text, contour), {k: v for k, v in values.items() if k not in numbers}


def random_rational(draw):
    (p,), x, (text, values, a, b) = floats(draw, 1, 1), argument(draw), random_factors(draw, "s")
    expected = meijer_g(a, [[exact(p), *b[0]], b[1]], exact(x))
    return *typed(draw, f"gamma(a + s){text}*x**(-s)", values | {"a": p, "x": x}, ["s"]), expected


def random_function_of_a_sum(draw):
    """By the binomial theorem, the integral over s at a fixed s + t leaves one fold."""
    values = dict(zip("abxy", [*floats(draw, 2, 2), argument(draw), argument(draw)], strict=True))
    (p, q, x, y), (text, more, a, b) = map(exact, values.values()), random_factors(draw, "(s + t)")
    expected = x**p * y**q / (x + y) ** (p + q) * meijer_g(a, [[p + q, *b[0]], b[1]], x + y)
    integrand = f"gamma(a + s)*gamma(b + t){text}*x**(-s)*y**(-t)"
    return *typed(draw, integrand, values | more, ["s", "t"]), expected


def random_two_folds(draw):
    """The reference is the trapezoid rule in floats, so the lines stay well away from the poles."""
    values = {name: draw.uniform(0.4, 2.5) for name in "abcdxy"}
    a, b, c, d, x, y = values.values()
    slopes, power = draw.choice([(1, 0), (0, -1), (1, -1), (2, 1)]), draw.choice([-1, -1, -2, 1])
    text = f"gamma(a + s)*gamma(b + t)*gamma(c - s - t)*(d + {slopes[0]}*s + {slopes[1]}*t)**({power})"
    gammas, logs = [((1, 0), a, 1), ((0, 1), b, 1), ((-1, -1), c, 1)], [math.log(x), math.log(y)]
    expected, _ = trapezoid(gammas, [(slopes, d, power)], logs, [0, 0], 0.04, 17)
    contour = draw.choice([["s", "t"], {"s": 0, "t": 0}, {"s": None, "t": 0}])
    return lambda: MellinBarnes.parse(f"{text}*x**(-s)*y**(-t)", contour), values, expected


def random_fox_h(draw):
    """The reference is the sum of the residues on the left, which are simple and soon fall."""
    while True:
        sizes = [(0, 1), (0, 1), (1, 2), (0, 1)]
        groups = [[(p, draw.uniform(0.2, 2)) for p in floats(draw, *size)] for size in sizes]
        if sum(slope * (1 if k > 1 else -1) for k, group in enumerate(groups) for _, slope in group) > 0.6:
            break
    x, (right, below, left, mirrored) = argument(draw), ([tuple(map(exact, p)) for p in g] for g in groups)
    gammas = [(p, q, 1) for p, q in left] + [(1 - p, -q, 1) for p, q in right]
    gammas += [(p, q, -1) for p, q in below] + [(1 - p, -q, -1) for p, q in mirrored]
    expected = sum(residues(gammas[k], gammas[:k] + gammas[k + 1 :], exact(x)) for k in range(len(left)))
    return lambda: MellinBarnes.fox_h(groups[:2], groups[2:], "x"), {"x": x}, expected


def residues(singular, others, x):
    (offset, slope, _), terms = singular, []
    while (n := len(terms)) <= 60 or max(map(abs, terms[-10:])) >= 1e-90 * max(map(abs, terms)):
        s = -(n + offset) / slope
        rest = precise.fprod(precise.gamma(p + q * s) ** power for p, q, power in others)
        terms.append((-1) ** n / (precise.factorial(n) * slope) * rest * x**-s)
    return precise.fsum(terms)


def random_number_for_argument(draw):
    """The argument is typed too, so that the residues hold powers of one float to another."""
    (p,), (text, values, a, b) = floats(draw, 1, 1), random_factors(draw, "s")
    x = draw.choice([argument(draw), 0.18, 12])
    expected = meijer_g(a, [[exact(p), *b[0]], b[1]], exact(x))
    return *typed(draw, f"gamma(a + s){text}*{x!r}**(-s)", values | {"a": p}, ["s"]), expected


def random_fox_h_with_a_radius(draw):
    """The slopes add up to 0, so the radius holds each to its own power. The reference is in floats."""
    p, q = (Fraction(repr(draw.uniform(0.3, 1))) for _ in "pq")
    a, b, c, x = *(draw.uniform(0.4, 2.5) for _ in "abc"), argument(draw)
    s = 1j * np.arange(-4000, 4001) / 64
    gammas = loggamma(a + float(p + q) * s) + loggamma(b - float(p) * s) + loggamma(c - float(q) * s)
    expected = np.exp(gammas - s * math.log(x)).sum().real / (128 * math.pi)
    lists, (z, values) = (
        ([[(1 - b, p), (1 - c, q)], []], [[(a, p + q)], []]),
        draw.choice([("x", {"x": x}), (x, {})]),
    )
    return lambda: MellinBarnes.fox_h(*lists, z), values, expected


def random_line(draw):
    """Slopes, contour and a complex argument are floats too, and the line splits the poles of Gammas.

    The reference is the trapezoid rule in floats, so the line keeps clear of the poles.
    """
    while True:
        values = {name: draw.uniform(-2, 3) for name in "abdef"}
        values |= {"p": draw.uniform(0.5, 2), "q": draw.uniform(0.5, 2), "r": draw.uniform(0.1, 0.4)}
        (a, b, d, e, f, p, q, r), c = values.values(), draw.uniform(-1, 1)
        if min(abs(math.remainder(height, 1)) for height in (a + p * c, b - q * c, e + f * c)) > 0.05:
            break
    x, s = cmath.rect(argument(draw), draw.uniform(-0.3, 0.3)), c + 1j * np.arange(-20_000, 20_001) / 320
    gammas = loggamma(a + p * s) + loggamma(b - q * s) - loggamma(d + r * s)
    expected = (np.exp(gammas - s * cmath.log(x)) / (e + f * s)).sum() / (640 * math.pi)
    text = "gamma(a + p*s)*gamma(b - q*s)/gamma(d + r*s)/(e + f*s)*x**(-s)"
    return lambda: MellinBarnes.parse(text, {"s": c}), values | {"x": x}, expected


ONE_FOLD = (
    random_meijer_g,
    random_rational,
    random_number_for_argument,
    random_fox_h,
    random_fox_h_with_a_radius,
    random_line,
)
KINDS = *ONE_FOLD, random_function_of_a_sum, random_two_folds
NO_LINE = "the polyhedron is empty: no straight contour"


def case(seed, kinds=KINDS):
    """How to build an integral, its parameters, its value, and the error of that value."""
    kind = kinds[seed % len(kinds)]
    build, values, expected = kind(random.Random(seed))
    slack = 1e-10 if kind in (random_fox_h_with_a_radius, random_line, random_two_folds) else 1e-30
    return build, values, precise.convert(expected), slack * abs(expected)


def outcome(seed, kinds=KINDS):
    """A value must be right. Any exception but a refusal fails the test."""
    build, values, expected, slack = case(seed, kinds)
    try:
        result = build().evaluate(values)
    except (InputError, AccuracyError) as refusal:
        return NO_LINE if NO_LINE in str(refusal) else str(refusal)
    assert abs(precise.convert(result.value) - expected) <= result.error + slack, seed
    assert result.error <= 1e-15 * abs(expected) or not expected, seed
    return "right"


def test_a_linear_factor():
    """The residues at -n and at -a add up to the incomplete Gamma function."""
    a, x = exact(1 / 3), precise.mpf(0.5)
    result = MellinBarnes.parse("gamma(s)/(s+a)*x**(-s)", ["s"]).evaluate({"a": 1 / 3, "x": 0.5})
    assert_right(result, x**a * precise.gammainc(-a, x), 15)
    assert float(result.value) == pytest.approx(0.457862104812622, abs=1e-15)


def test_a_linear_factor_of_meijer_g():
    integral, a = MellinBarnes.meijer_g([[1], ["a+1"]], [["a", 4.2, 1], [0]], "x"), 17.390229196260677
    result = integral.evaluate({"a": a, "x": "1/2"})
    assert_right(result, meijer_g([[1], [exact(a) + 1]], [[exact(a), exact(4.2), 1], [0]], 0.5), 15, 45)
    assert float(result.value) == pytest.approx(0.0660564653955721, abs=1e-16)


def test_a_linear_factor_in_two_folds():
    a, b = exact(1 / 3), exact(2 / 7)
    integral = MellinBarnes.parse("gamma(s)*gamma(t)/(s + a)/(t + b)*x**(-s)*y**(-t)", ["s", "t"])
    result = integral.evaluate({"a": 1 / 3, "b": 2 / 7, "x": 0.5, "y": 2})
    assert_right(result, 2 ** (b - a) * precise.gammainc(-a, 0.5) * precise.gammainc(-b, 2), 15)


@pytest.mark.parametrize("a", [1e-9 / 3, 1e-17 / 3])
def test_a_line_is_found_between_poles_that_floats_cannot_tell_apart(a):
    integral = MellinBarnes.parse("gamma(s - 1)*gamma(1 + a - s)*x**(-s)", {"s": None})
    assert_right(integral.evaluate({"a": a, "x": 0.5}), 2 * precise.gamma(exact(a)) / 1.5 ** exact(a), 15)


@pytest.mark.parametrize("size", [24, pytest.param(500, marks=pytest.mark.sweep)])
def test_random_integrals(size):
    """A few ask for a straight contour where the poles interlace. All others have a value."""
    counts = Counter(map(outcome, range(size)))
    assert counts.keys() <= {"right", NO_LINE}
    assert counts["right"] >= 0.95 * size


@pytest.mark.parametrize("seed", seeds(8, 200))
def test_random_enclosures(seed):
    build, values, expected, slack = case(seed, ONE_FOLD)
    try:
        box = build().enclose(values, 20)
    except (InputError, AccuracyError) as refusal:
        assert any(words in str(refusal) for words in (NO_LINE, "decays exponentially", "those of Gammas"))
        return
    lower, upper = precise.convert(box.lower), precise.convert(box.upper)
    assert lower.real - slack <= expected.real <= upper.real + slack
    assert lower.imag - slack <= expected.imag <= upper.imag + slack


@pytest.mark.parametrize("seed", seeds(4, 100))
def test_random_series_and_their_modules(seed):
    """The series is derived with symbols, and again with the floats in their place."""
    draw = random.Random(seed)
    (p,), x, (text, values, a, b) = floats(draw, 1, 1), draw.uniform(0.01, 0.2), random_factors(draw, "s")
    expected, values = meijer_g(a, [[exact(p), *b[0]], b[1]], exact(x)), values | {"a": p}
    generic = MellinBarnes.parse(f"gamma(a + s){text}*x**(-s)", ["s"]).series(at=values | {"x": x})
    for series, at in ((generic, values | {"x": x}), (generic.subs(values), {"x": x})):
        assert series.converges(at)
        assert abs(partial_sum(series, {k: repr(v) for k, v in at.items()}, 80, 60) / expected - 1) < 1e-20
        module = {}
        exec(series.to_python(), module)
        assert_right(module["evaluate"](at, digits=20), expected, 20, 30)
        assert module["evaluate"](at).value == pytest.approx(float(expected), rel=1e-14)


@pytest.mark.parametrize("seed", seeds(2, 40))
def test_random_arrays(seed):
    draw = random.Random(seed)
    a, x = (np.array([draw.uniform(0.1, 3) for _ in range(40)]) for _ in "ax")
    integral = MellinBarnes.parse("gamma(s)/(s + a)*x**(-s)", ["s"])
    for at in ({"a": a[0], "x": x}, {"a": a, "x": x[0]}, {"a": a[:2, None], "x": x[:3]}):
        result = integral.evaluate(at)
        points = np.broadcast(at["a"], at["x"], result.value, result.error)
        for p, z, value, error in ((exact(float(p)), exact(float(z)), *rest) for p, z, *rest in points):
            assert abs(value - z**p * precise.gammainc(-p, z)) <= error <= 1e-12 * value


@pytest.mark.parametrize("seed", seeds(2, 40))
def test_random_expansions(seed):
    """Γ(z + kε) and Γ(-z) pinch the contour. The reference is Cauchy's formula on a small circle in ε."""
    draw = random.Random(seed)
    values = {"k": draw.uniform(0.5, 2), "a": draw.uniform(0.1, 3), "x": draw.uniform(0.05, 0.5)}
    k, a, x = map(exact, values.values())
    integral = MellinBarnes.parse("gamma(z + k*eps)*gamma(-z)/(z + a)*x**z", ["z"])
    circle = [1e-6 * root for root in precise.unitroots(8)]
    samples = [precise.gamma(k * eps) * precise.hyp2f1(k * eps, a, a + 1, -x) / a for eps in circle]
    coefficients = integral.expand("eps", 1).evaluate(values)
    assert list(coefficients) == [-1, 0, 1]
    for power, result in coefficients.items():
        assert_right(result, precise.fdot(samples, [eps**-power for eps in circle]) / 8, 15, 30)
