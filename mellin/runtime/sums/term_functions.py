"""Running the formula of a series on symbolic indices: the functions it calls, and the lattices it gives."""

from collections.abc import Callable, Iterable, Sequence
from types import SimpleNamespace
from typing import Any

from mellin.runtime.arithmetic.precision import MPMATH_FUNCTIONS, mp
from mellin.runtime.sums.factor_functions import BesselOfOrder, FactorFunction, Gamma, Polygamma
from mellin.runtime.sums.incomplete_functions import HhOfOrder, ScaledLowerGamma
from mellin.runtime.sums.index_forms import INTEGER_SEARCH_POINTS, NOISE_BITS, IndexForm, as_integer
from mellin.runtime.sums.term_algebra import (
    AffineTerm,
    as_product,
    exponential,
    function_of,
    symbolic_indices,
)
from mellin.runtime.sums.term_selection import Lattice

Families = Iterable[tuple[Callable[..., Any], Sequence[Any]]]
"""How a generated module lists its series: each general term, with the range of each of its indices.

A term takes its indices and then the parameters. A range is a pair of the first and the last value. In format
1 it is instead the number of values from 0, or None for infinitely many.
"""

Truncation = Callable[[int], int]
"""Takes the first value of an index, and gives the last that is to be summed."""


def lattices_of(families: Families, values: Sequence[Any], upto: Truncation | None = None) -> list[Lattice]:
    """The families that are not empty, at the working precision."""
    lattices = []
    for term, ranges in families:
        spans = [_first_and_count(index_range, upto) for index_range in ranges]
        if any(count == 0 for _, count in spans):
            continue
        indices = symbolic_indices(len(spans))
        shifted = (n + first if first else n for n, (first, _) in zip(indices, spans, strict=True))
        product = as_product(term(*shifted, *values))
        # If an index is the exponent of 0, only its first term remains.
        counts = [count if product.ratios.get(axis, 1) else 1 for axis, (_, count) in enumerate(spans)]
        product.ratios = {axis: ratio for axis, ratio in product.ratios.items() if ratio}
        # A family without indices is summed as one index with one value.
        lattices.append(Lattice(product, tuple(counts) or (1,)))
    return lattices


def _first_and_count(given: Any, upto: Truncation | None) -> tuple[int, int | None]:
    """The first value of an index, and how many values it takes (None for infinitely many)."""
    first, last = given if isinstance(given, tuple) else (0, mp.inf if given is None else given - 1)
    last = mp.re(last) if upto is None else min(mp.re(last), upto(first))
    return first, None if last == mp.inf else max(int(mp.nint(last)) - first + 1, 0)


def _gamma(x: Any) -> Any:
    return function_of(Gamma(), x) if isinstance(x, AffineTerm) else mp.gamma(x)


def _rgamma(x: Any) -> Any:
    return function_of(Gamma(), x, -1) if isinstance(x, AffineTerm) else mp.rgamma(x)


def _polygamma(order: Any, x: Any) -> Any:
    return function_of(Polygamma(int(order)), x) if isinstance(x, AffineTerm) else mp.psi(int(order), x)


def _besselk(order: Any, x: Any) -> Any:
    return _of_order(BesselOfOrder(mp.convert(x)), order)


def _lowergamma(order: Any, x: Any) -> Any:
    return _power(x, order) * _of_order(ScaledLowerGamma(mp.convert(x)), order)


def _of_order(function: FactorFunction, order: Any) -> Any:
    return (
        function_of(function, order) if isinstance(order, AffineTerm) else function.value(mp.convert(order))
    )


def _power(base: Any, exponent: Any) -> Any:
    return exponential(base, exponent) if isinstance(exponent, AffineTerm) else mp.power(base, exponent)


def _exp(x: Any) -> Any:
    return exponential(+mp.e, x) if isinstance(x, AffineTerm) else mp.exp(x)


TERM_FUNCTIONS: dict[str, Any] = {
    **MPMATH_FUNCTIONS,
    "besselk": _besselk,
    "exp": _exp,
    "gamma": _gamma,
    "polygamma": _polygamma,
    "power": _power,
    "rgamma": _rgamma,
}
"""The names of `mellin.runtime.functions` in mpmath, extended to arguments that depend on the indices."""


def _equal(left: Any, right: Any) -> bool:
    return bool(abs(left - right) <= mp.ldexp(max(abs(left), abs(right)), NOISE_BITS - mp.prec))


def _exceeds(left: Any, right: Any) -> bool:
    difference = mp.convert(left - right)
    return not difference.imag and difference.real > 0 and not _equal(left, right)


def _is_whole(x: Any, least: Any = None) -> bool:
    integer = as_integer(mp.convert(x))
    return integer is not None and (least is None or integer >= least)


def _is_regular(offset: Any, slopes: Sequence[Any], counts: Sequence[Any], is_gamma: bool) -> bool:
    """Whether the first few thousand terms avoid the poles of Γ(form), or of 1/form.

    A pole in a later term is found when that term is summed.
    """
    form = IndexForm(tuple(map(mp.convert, slopes)), mp.convert(offset))
    integers = map(as_integer, form.near_integers([int(min(n, INTEGER_SEARCH_POINTS)) for n in counts]))
    return not any(k is not None and (k == 0 or (is_gamma and k < 0)) for k in integers)


def _floor(x: Any) -> Any:
    return mp.nint(x) if _is_whole(x) else mp.floor(x)


def _root(coefficients: Sequence[Any], near: Any) -> Any:
    """The root of a polynomial that is nearest to `near`."""
    # Close roots converge slowly, so this allows ten times mpmath's default steps and twice the precision.
    return min(mp.polyroots(coefficients, maxsteps=500, extraprec=mp.prec), key=lambda root: abs(root - near))


PREDICATES = {"equal": _equal, "exceeds": _exceeds, "is_regular": _is_regular, "is_whole": _is_whole}
"""The tests in the conditions of a series. They treat numbers that are equal up to rounding as equal."""

SCALAR_FUNCTIONS = SimpleNamespace(
    **{name: getattr(mp, name) for name in ("arg", "im", "re", "erf", "erfc", "zeta")},
    **{name: getattr(mp, name) for name in ("atan", "cosh", "cot", "sinh", "tanh")},
    **PREDICATES,
    ceiling=lambda x: -_floor(-x),
    conjugate=mp.conj,
    floor=_floor,
    Hh=lambda order, y: _of_order(HhOfOrder(mp.convert(y)), order),
    lowergamma=_lowergamma,
    Mod=lambda x, period: x - period * _floor(mp.convert(x) / period),
    root=_root,
)
"""The further functions that a series may apply to its parameters. Only the order of `Hh` and that of
`lowergamma` may hold its indices."""
