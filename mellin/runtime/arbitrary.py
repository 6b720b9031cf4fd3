"""The functions of `mellin.runtime.functions` in mpmath, at the precision that `working` holds."""

from collections.abc import Callable
from typing import Any

from mellin.runtime.arithmetic.precision import mp

_SAME_NAME = ("besselk", "cos", "euler", "exp", "gamma", "inf", "log", "pi", "power", "rgamma", "sign")


def selection_functions(number: Callable[[Any], Any]) -> dict[str, Any]:
    """The functions that return one of their arguments, for the arithmetic whose numbers `number` makes.

    The argument may be a whole constant, which Python would divide by another into a float.
    """
    return {
        "maximum": lambda a, b: number(max(a, b)),
        "minimum": lambda a, b: number(min(a, b)),
        "where": lambda condition, yes, no: number(yes if condition else no),
    }


MPMATH_FUNCTIONS: dict[str, Any] = {
    **{name: getattr(mp, name) for name in (*_SAME_NAME, "sin", "sqrt", "tan")},
    **selection_functions(mp.convert),
    "frac": lambda numerator, denominator: mp.mpf(numerator) / denominator,
    "polygamma": mp.psi,
    "whole": lambda high, low: mp.mpf(high) * 10**15 + low,
}
