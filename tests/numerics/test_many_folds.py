"""Sums and quadrature by the structure of the integrand, and series on their radius."""

import itertools
import math
import random

import numpy as np
import pytest
from integral_checks import IN_USE, assert_agree, assert_right, precise, seeds

from mellin import AccuracyError, MellinBarnes
from mellin.runtime.arithmetic.precision import mp, working_precision
from mellin.runtime.sums.elimination import (
    FiniteSequence,
    axis_direction,
    coupled_among,
    primitive,
    remaining_indices,
    sum_by_elimination,
)
from mellin.runtime.sums.factor_functions import batch_polygamma
from mellin.runtime.sums.number_arrays import BigFloats, Doubles, LogModuli

number = precise.convert
APPELL = MellinBarnes.parse(IN_USE["appell_f1_at_1_1"]["integrand"], ["s", "t"])


def multinomial(xs, a):
    """The integral of Γ(a)(1 + x₁ + x₂ + …)^-a, the arguments, and its value."""
    names = [f"s{k}" for k in range(len(xs))]
    text = "*".join(f"gamma({s})*x{s}**(-{s})" for s in names) + f"*gamma({a} - {' - '.join(names)})"
    value = precise.gamma(number(a)) * (1 + sum(map(number, xs))) ** -number(a)
    return MellinBarnes.parse(text, names), {f"x{s}": x for s, x in zip(names, xs, strict=True)}, value


@pytest.mark.parametrize(
    ("xs", "a", "method"),
    [
        ([f"1/{k}" for k in range(20, 32)], "7/3", "series"),
        (["1/9", "1/8", "40", "1/7", "2"], "-3/2", "series"),
        (["1", "1", "1", "1"], "9/2", "quadrature"),
        pytest.param(["1", "2", "1", "1/2", "3", "1"], "7/2", "quadrature", marks=pytest.mark.sweep),
    ],
)
def test_multinomial(xs, a, method):
    integral, values, expected = multinomial(xs, a)
    result = integral.evaluate(values, 10)
    assert_right(result, expected, 10)
    assert result.method == method


def test_one_series_of_twelve_folds_is_derived_without_the_others():
    integral, values, _ = multinomial(["1/30"] * 11 + ["50"], "7/3")
    assert integral.series(at=values).converges(values)


def test_slopes_without_a_common_step():
    text = "gamma(s)*gamma(t)*gamma(u)*gamma(4 - s - sqrt(2)*t - u/3)*2**(-t)"
    with precise.workdps(20):
        expected = precise.quad(
            lambda y: y**3 * precise.exp(-2 * y - 2 * y ** precise.sqrt(2) - precise.cbrt(y)), [0, 1, 4, 30]
        )
    assert_right(MellinBarnes.parse(text, list("stu")).quadrature(digits=8), expected, 8, known_to=15)


@pytest.mark.parametrize("seed", seeds(12, 200))
def test_elimination_equals_the_plain_sum(seed):
    draw, size = random.Random(seed), 2 + seed % 3
    coupled = ([draw.choice([0, 1, 1, -1, 2]) for _ in range(size)] for _ in range(draw.randint(1, 4)))
    directions = [
        *(axis_direction(k, size) for k in range(size)),
        *coupled_among(primitive(d)[1] for d in coupled),
    ]
    assert remaining_indices(coupled_among(directions))
    rows = {
        d: (draw.randint(-5, -1), [complex(draw.randint(-9, 9), draw.randint(1, 9)) for _ in range(7)])
        for d in directions
    }

    def term(point):
        places = ((int(np.dot(d, point)) - start, values) for d, (start, values) in rows.items())
        return math.prod(values[k] if 0 <= k < len(values) else 0 for k, values in places)

    def total(numbers):
        return sum_by_elimination(
            {d: FiniteSequence(start, numbers(values)) for d, (start, values) in rows.items()}
        )

    terms = list(
        map(term, itertools.product(*(range(rows[d][0], rows[d][0] + 7) for d in directions[:size])))
    )
    with working_precision(40):
        assert abs(total(lambda v: BigFloats.of(list(map(mp.mpc, v)))).total(0)[0] - sum(terms)) < 1e-20
        assert total(lambda v: Doubles(np.array(v), 0)).number() == sum(terms)
    assert np.exp(total(lambda v: LogModuli(np.log(np.abs(v)))).logs[0]) == pytest.approx(
        sum(map(abs, terms))
    )


@pytest.mark.parametrize("order", [0, 1, 4])
def test_polygammas_along_a_line(order):
    with working_precision(40):
        points = [mp.mpc(-3.25, k / 4) for k in range(-5, 30, 7)]
        for point, value in zip(points, batch_polygamma(order, points), strict=True):
            assert abs(precise.psi(order, precise.mpc(point)) / precise.mpc(value) - 1) < 1e-39


def test_on_the_radius_with_a_fractional_power():
    result = APPELL.evaluate({"a": "1/2", "b1": "1/3", "b2": "1/4", "c": "3/2", "x": 1, "y": 1}, 10)
    b = number(7) / 12
    assert_right(result, precise.gammaprod([1.5, 1 - b], [1, 1.5 - b]), 10)


@pytest.mark.parametrize(("c", "x"), [("5/2", 1), (3, 1), ("7/2", "1 - 1e-14")])
def test_no_value_is_extrapolated_for_a_divergent_series_or_just_off_the_radius(c, x):
    with pytest.raises(AccuracyError):
        APPELL.evaluate({"a": 1, "b1": 1, "b2": 1, "c": c, "x": x, "y": x}, 10)


def test_terms_of_a_bracket_that_couple_the_folds_differently():
    integral = MellinBarnes.parse("gamma(s)*gamma(t)*(1 + polygamma(0, s + t))*9**s*8**t", {"s": 1, "t": 1})
    series, rule = integral.evaluate(digits=8), integral.quadrature(digits=8)
    assert series.method == "series"
    assert_agree(series, rule, 8)
