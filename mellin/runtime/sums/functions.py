"""The functions of `mellin.runtime.functions`, for arguments that may hold the indices."""

from typing import Any

from mellin.runtime import arbitrary
from mellin.runtime.precision import mp
from mellin.runtime.sums import special
from mellin.runtime.sums.terms import Form, applied, exponential


def _gamma(x: Any) -> Any:
    return applied(special.Gamma(), x) if isinstance(x, Form) else mp.gamma(x)


def _rgamma(x: Any) -> Any:
    return applied(special.Gamma(), x, -1) if isinstance(x, Form) else mp.rgamma(x)


def _polygamma(order: Any, x: Any) -> Any:
    return applied(special.Polygamma(int(order)), x) if isinstance(x, Form) else mp.psi(int(order), x)


def _besselk(order: Any, x: Any) -> Any:
    return applied(special.BesselK(mp.convert(x)), order) if isinstance(order, Form) else mp.besselk(order, x)


def _power(base: Any, exponent: Any) -> Any:
    return exponential(base, exponent) if isinstance(exponent, Form) else mp.power(base, exponent)


def _exp(x: Any) -> Any:
    return exponential(+mp.e, x) if isinstance(x, Form) else mp.exp(x)


FUNCTIONS: dict[str, Any] = {
    **arbitrary.FUNCTIONS,
    "besselk": _besselk,
    "exp": _exp,
    "gamma": _gamma,
    "polygamma": _polygamma,
    "power": _power,
    "rgamma": _rgamma,
}
