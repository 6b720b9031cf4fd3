"""The functions of `mellin.runtime.functions`, for arguments that may hold the indices."""

from collections.abc import Sequence
from types import SimpleNamespace
from typing import Any

from mellin.runtime import arbitrary
from mellin.runtime.arithmetic.precision import mp
from mellin.runtime.sums import factor_functions
from mellin.runtime.sums.index_forms import NOISE_BITS, Line, whole
from mellin.runtime.sums.term_algebra import AffineTerm, applied, exponential


def _gamma(x: Any) -> Any:
    return applied(factor_functions.Gamma(), x) if isinstance(x, AffineTerm) else mp.gamma(x)


def _rgamma(x: Any) -> Any:
    return applied(factor_functions.Gamma(), x, -1) if isinstance(x, AffineTerm) else mp.rgamma(x)


def _polygamma(order: Any, x: Any) -> Any:
    return (
        applied(factor_functions.Polygamma(int(order)), x)
        if isinstance(x, AffineTerm)
        else mp.psi(int(order), x)
    )


def _besselk(order: Any, x: Any) -> Any:
    return (
        applied(factor_functions.BesselOfOrder(mp.convert(x)), order)
        if isinstance(order, AffineTerm)
        else mp.besselk(order, x)
    )


def _power(base: Any, exponent: Any) -> Any:
    return exponential(base, exponent) if isinstance(exponent, AffineTerm) else mp.power(base, exponent)


def _exp(x: Any) -> Any:
    return exponential(+mp.e, x) if isinstance(x, AffineTerm) else mp.exp(x)


TERM_FUNCTIONS: dict[str, Any] = {
    **arbitrary.MPMATH_FUNCTIONS,
    "besselk": _besselk,
    "exp": _exp,
    "gamma": _gamma,
    "polygamma": _polygamma,
    "power": _power,
    "rgamma": _rgamma,
}


def _equal(left: Any, right: Any) -> bool:
    return bool(abs(left - right) <= mp.ldexp(max(abs(left), abs(right)), NOISE_BITS - mp.prec))


def _exceeds(left: Any, right: Any) -> bool:
    difference = mp.convert(left - right)
    return not difference.imag and difference.real > 0 and not _equal(left, right)


def _is_whole(x: Any, least: Any = None) -> bool:
    integer = whole(mp.convert(x))
    return integer is not None and (least is None or integer >= least)


def _floor(x: Any) -> Any:
    return mp.nint(x) if _is_whole(x) else mp.floor(x)


def _is_regular(offset: Any, slopes: Sequence[Any], counts: Sequence[Any], is_gamma: bool) -> bool:
    """Whether the first few thousand terms miss the poles of Γ(form) or 1/form. Summing checks any others."""
    line = Line(tuple(map(mp.convert, slopes)), mp.convert(offset))
    hits = (whole(value) for value in line.near_integers([int(min(count, 4096)) for count in counts]))
    return not any(hit is not None and (hit == 0 or (is_gamma and hit < 0)) for hit in hits)


def _root(coefficients: Sequence[Any], near: Any) -> Any:
    return min(mp.polyroots(coefficients, maxsteps=500, extraprec=mp.prec), key=lambda root: abs(root - near))


PREDICATES = {"equal": _equal, "exceeds": _exceeds, "is_regular": _is_regular, "is_whole": _is_whole}
_IN_MPMATH = ("arg", "atan", "cosh", "cot", "erf", "erfc", "im", "re", "sinh", "tanh", "zeta")
SCALAR_FUNCTIONS = SimpleNamespace(
    **{name: getattr(mp, name) for name in _IN_MPMATH},
    **PREDICATES,
    ceiling=lambda x: -_floor(-x),
    conjugate=mp.conj,
    floor=_floor,
    Mod=lambda x, period: x - period * _floor(mp.convert(x) / period),
    root=_root,
)
"""Functions of numbers alone. Comparisons take what is equal up to rounding to be equal."""
