"""The general terms that a generated module lists, as lattices to sum."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

from mellin.runtime.arithmetic.precision import mp
from mellin.runtime.sums.term_algebra import as_product, indices
from mellin.runtime.sums.term_selection import Lattice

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
