"""The functions of `mellin.runtime.functions`, for arguments that may hold the indices.

The general terms that a generated module lists, as lattices to sum.
"""

from collections.abc import Callable, Iterable, Sequence
from types import SimpleNamespace
from typing import Any

from mellin.runtime.arithmetic import precision
from mellin.runtime.arithmetic.precision import mp
from mellin.runtime.sums import factor_functions
from mellin.runtime.sums.index_forms import NOISE_BITS, Line, whole
from mellin.runtime.sums.term_algebra import AffineTerm, applied, as_product, exponential, indices
from mellin.runtime.sums.term_selection import Lattice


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
    **precision.MPMATH_FUNCTIONS,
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


Families = Iterable[tuple[Callable[..., Any], Sequence[Any]]]
"""Each general term with the range of each of its indices. A term takes its indices and then the parameters.

A range is the first and the last value. Format 1 gives instead the number of values from 0, or None.
"""


def lattices_of(families: Families, values: Sequence[Any], upto: int | None = None) -> list[Lattice]:
    """The families that are not empty, at the precision in force. With `upto`, no index goes beyond it."""
    lattices = []
    for term, ranges in families:
        limits = [_limits(one, upto) for one in ranges]
        if any(count == 0 for _, count in limits):
            continue
        shifted = (
            n + first if first else n for n, (first, _) in zip(indices(len(limits)), limits, strict=True)
        )
        product = as_product(term(*shifted, *values))
        # Of the powers of 0 only the first is left.
        counts = [count if product.ratios.get(axis, 1) else 1 for axis, (_, count) in enumerate(limits)]
        product.ratios = {axis: ratio for axis, ratio in product.ratios.items() if ratio}
        lattices.append(Lattice(product, tuple(counts) or (1,)))
    return lattices


def _limits(given: Any, upto: int | None) -> tuple[int, int | None]:
    """The first value of an index, and how many it takes: None if there is no end."""
    first, last = given if isinstance(given, tuple) else (0, mp.inf if given is None else given - 1)
    last = mp.re(last) if upto is None else min(mp.re(last), upto)
    return first, None if last == mp.inf else max(int(mp.nint(last)) - first + 1, 0)
