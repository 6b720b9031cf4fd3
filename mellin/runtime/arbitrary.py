"""The functions of `mellin.runtime.functions` in mpmath, at the precision that `working` holds."""

from typing import Any

from mellin.runtime.precision import mp

_SAME_NAME = ("besselk", "cos", "euler", "exp", "gamma", "inf", "log", "pi", "power", "rgamma", "sign")

FUNCTIONS: dict[str, Any] = {
    **{name: getattr(mp, name) for name in (*_SAME_NAME, "sin", "sqrt", "tan")},
    "frac": lambda numerator, denominator: mp.mpf(numerator) / denominator,
    "maximum": max,
    "minimum": min,
    "polygamma": mp.psi,
    "where": lambda condition, yes, no: yes if condition else no,
    "whole": lambda high, low: mp.mpf(high) * 10**15 + low,
}
