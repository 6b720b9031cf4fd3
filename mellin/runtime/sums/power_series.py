"""The quick way with series in one index: coefficients kept between calls, and Horner's rule in integers.

A polynomial is made for each quarter of an octave of |z|, so that its length and its scale suit every
argument that it serves.
"""

import math
from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from mpmath.libmp import from_man_exp, to_fixed

from mellin.runtime.arithmetic.precision import LOG_2, log_modulus, mp
from mellin.runtime.sums.factor_tables import Table
from mellin.runtime.sums.term_algebra import SHARED_BITS, TermProduct, TermSum
from mellin.runtime.sums.term_selection import LARGEST_SIZE, Lattice, Survey

_LONGEST = 600
_MOST_MONOMIALS = 40
_STEPS_PER_OCTAVE = 4
TableProduct = tuple[Any, tuple[Table, ...]]


class _Polynomial(NamedTuple):
    """2^exponent · Σ (real + i·imag)[n] (z·shrink)^n, highest power first, to within exp(log_error)."""

    real: list[Any]
    imag: list[Any] | None
    exponent: int
    shrink: Any
    log_error: float

    def at(self, z: Any) -> Any:
        bits = mp.prec
        parts = z._mpc_ if hasattr(z, "_mpc_") else (z._mpf_,)
        x, *y = (to_fixed(part, self.shrink[1]) * self.shrink[0] >> bits for part in parts)
        if self.imag is None and not y:
            total = 0
            for coefficient in self.real:
                total = (total * x >> bits) + coefficient
            return mp.make_mpf(from_man_exp(total, self.exponent))
        u, v, w = 0, 0, y[0] if y else 0
        for a, b in zip(self.real, self.imag or [0] * len(self.real), strict=True):
            u, v = ((u * x - v * w) >> bits) + a, ((u * w + v * x) >> bits) + b
        return mp.make_mpc((from_man_exp(u, self.exponent), from_man_exp(v, self.exponent)))


def quick_sum(lattices: Sequence[Lattice], depth: float, guard: int) -> tuple[Any, float] | None:
    """The sum and the logarithm of its error, or None unless all are short power series."""
    values, errors = [], [-math.inf]
    for term, counts in lattices:
        monomials = multiplied_out(term) if len(counts) == 1 and mp.prec <= SHARED_BITS else None
        if monomials is None:
            return None
        z = term.ratios.get(0, mp.one)
        band = math.ceil(log_modulus(z) / LOG_2 * _STEPS_PER_OCTAVE)
        for coefficient, tables in monomials:
            polynomial = _polynomial(tables, counts, band, depth, guard, mp.prec)
            if polynomial is None:
                return None
            values.append(coefficient * polynomial.at(z))
            errors.append(log_modulus(coefficient) + polynomial.log_error)
    if math.inf > abs(max(errors)) > LARGEST_SIZE:
        return None
    return sum(values[1:], values[0]) if values else mp.zero, max(errors) + math.log(len(errors))


def multiplied_out(term: TermProduct) -> list[TableProduct] | None:
    """The term with its sums multiplied out and its ratio left off, unless that is long or impossible."""
    monomials: list[TableProduct] = [(term.coefficient, ())]
    for factor in term.factors:
        if isinstance(factor, Table):
            monomials = [(coefficient, (*tables, factor)) for coefficient, tables in monomials]
            continue
        parts = list(_parts(factor))
        if None in parts or len(parts) * len(monomials) > _MOST_MONOMIALS:
            return None
        monomials = [(a * b, s + t) for (a, s), (b, t) in product(monomials, filter(None, parts))]
    return monomials


def _parts(total: TermSum) -> Iterator[TableProduct | None]:
    for summand in total.summands:
        monomials = None if summand.ratios else multiplied_out(summand)
        if monomials is None:
            yield None
        yield from monomials or ()


@lru_cache(maxsize=1024)
def _polynomial(
    tables: tuple[Table, ...], counts: tuple[int | None], band: int, depth: float, guard: int, bits: int
) -> _Polynomial | None:
    octaves, steps = divmod(band, _STEPS_PER_OCTAVE)
    excess = mp.mpf(2) ** (mp.mpf(steps) / _STEPS_PER_OCTAVE)
    survey = Survey.of(Lattice(TermProduct(mp.one, {0: mp.ldexp(excess, octaves)}, tables), counts))
    # The sum may be as far below the first term as the largest term is above it.
    floor = 2 * survey.start - survey.peak - depth
    lost = guard * math.log(10) - bits * LOG_2
    if not survey.peak + lost < floor or survey.cost(floor) > _LONGEST:
        return None
    points = survey.selection(floor)
    terms = survey.lattice.term.values(points)
    top = int(np.max(terms.exponent))
    shifts = top - terms.exponent
    real = (terms.real >> shifts)[::-1].tolist()
    imag = None if terms.imag is None else (terms.imag >> shifts)[::-1].tolist()
    shrink = to_fixed((1 / excess)._mpf_, bits), bits - octaves
    log_error = max(floor + math.log(survey.slack), top * LOG_2 + math.log(len(real)) + lost) + LOG_2
    return _Polynomial(real, imag, top - bits, shrink, log_error)
