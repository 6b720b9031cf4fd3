"""The rules by which one function runs in several arithmetics."""

import math
from fractions import Fraction
from math import exp, log

import numpy as np
import pytest

from mellin.runtime.arithmetic.linking import Linker, LinkError, may_use_floats

EXACT = {"exp": lambda x: 1 + x}
"""An arithmetic whose one function is easy to tell from the real one."""


def inner(x, times=2, *, plus=1, by=exp):
    return times * by(x) + plus


def outer(x):
    return [inner(x) + exp(y) for y in (0, 1)]


def factorial(n):
    return n * factorial(n - 1) if n else exp(0)


def by_numpy(x):
    return np.exp(x)


def by_math(x):
    return math.exp(x)


def by_an_unknown_name(x):
    return log(x)


def by_an_import(x):
    from math import exp

    return exp(x)


def by_a_helper(x):
    return by_numpy(x)


@may_use_floats
def count(x):
    return math.ceil(x)


def test_helpers_defaults_and_comprehensions_are_linked():
    assert Linker(EXACT)(outer)(Fraction(1, 3)) == [Fraction(14, 3), Fraction(17, 3)]
    assert Linker(EXACT)(inner)(1, 3, plus=0) == 6


def test_the_original_is_left_alone():
    Linker(EXACT)(outer)
    assert inner(1) == 2 * math.e + 1


def test_a_function_may_call_itself():
    assert Linker(EXACT)(factorial)(4) == 24


def test_a_substitute_is_linked_in_turn():
    assert Linker(EXACT, substitutes={"inner": factorial})(outer)(3) == [7, 8]


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (by_numpy, "by_numpy reaches np"),
        (by_math, "by_math reaches math"),
        (by_an_unknown_name, "reaches log"),
        (by_an_import, "imports math"),
        (by_a_helper, "by_numpy reaches np"),
    ],
)
def test_no_float_function_escapes(function, message):
    link = Linker(EXACT)
    for _ in range(2):
        with pytest.raises(LinkError, match=message):
            link(function)


def test_a_closure_is_refused():
    scale = 2
    with pytest.raises(LinkError, match="takes scale from an enclosing function"):
        Linker(EXACT, float64=True)(lambda x: scale * x)


def test_floats_are_allowed_where_they_lose_nothing():
    assert Linker(EXACT)(count)(Fraction(5, 2)) == 3
    assert Linker(EXACT, float64=True)(by_numpy)(0) == 1
