"""Text that the parser refuses, and the words that say why."""

import pytest
import sympy

from mellin.runtime.errors import InputError
from mellin.syntax.bounded_arithmetic import power
from mellin.syntax.constant_signs import certain_sign
from mellin.syntax.integrand_text import parse_integrand


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (3, "must be text, not int"),
        ("a" * 41, "a name is at most 40"),
        ("sin * s", "sin needs its argument in parentheses"),
        ("s" + "^+" * 40, "nesting is deeper than the limit of 32"),
        ("s in [1]", "an interval has two ends"),
        ("s in (-inf, inf)", "needs a finite end"),
        (r"\begin{cases} 1 & s > 0 ) \end{cases}", r"unexpected '\)'"),
        ("1e2900 * 1e2900", "at most 3000 digits"),
        (" * ".join(["1e2900"] * 5), "at most 3000 digits"),
        ("sqrt(1e130 + 1)", "under a root may have at most 120 digits"),
    ],
    ids=lambda value: str(value)[:24],
)
def test_integrand(text, words):
    with pytest.raises(InputError, match=words):
        parse_integrand(text)


@pytest.mark.parametrize(
    ("constant", "words"),
    [
        (sympy.erf(1), "cannot decide the sign of erf"),
        (1 + sympy.I, "not real"),
        (sympy.log(1 - sympy.sqrt(2), evaluate=False), "not real"),
    ],
    ids=str,
)
def test_sign_of_a_constant(constant, words):
    with pytest.raises(InputError, match=words):
        certain_sign(constant)


def test_an_infinite_exponent():
    with pytest.raises(InputError, match="infinite or undefined"):
        power(sympy.Symbol("x"), sympy.oo)
