"""The fast path for short series in one index: cached coefficients, and Horner's rule in fixed point.

A series Σ aₙzⁿ is truncated and scaled for a narrow band of |z|. The resulting polynomial is cached, so that
a later call with another z in the same band only evaluates it.
"""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import Any, NamedTuple

from mpmath.libmp import from_man_exp, to_fixed

from mellin.runtime.arithmetic.precision import LOG_2, LOG_10, log_modulus, mp
from mellin.runtime.refinement import Approximation, power_of_two_above
from mellin.runtime.sums.lattice_sums import AccuracyGoal
from mellin.runtime.sums.term_algebra import MAX_CACHED_BITS, FactorTable, TermProduct
from mellin.runtime.sums.term_selection import MAX_LOG_MODULUS, Lattice, SampledLattice

_MAX_LENGTH = 600
"""The most terms of a cached polynomial. It is an arbitrary bound on the memory of the cache."""

_BANDS_PER_OCTAVE = 4
"""So |z| varies by 19% in a band. Narrower bands fit each z better, but are reused less often."""


class _Polynomial(NamedTuple):
    """2^exponent · Σ (real + i·imag)[n] (z/R)ⁿ, which is the series to within exp(log_error) for |z| ≤ R.

    The coefficients are integers, with the highest power first. 1/R is given as the integer `inverse_radius`,
    and z/R has mp.prec fractional bits if z is converted to fixed point with `argument_bits`.
    """

    real: list[Any]
    imag: list[Any] | None
    exponent: int
    inverse_radius: Any
    argument_bits: int
    log_error: float

    def at(self, z: Any) -> Any:
        bits = mp.prec
        parts = z._mpc_ if hasattr(z, "_mpc_") else (z._mpf_,)
        x, *imaginary = (to_fixed(part, self.argument_bits) * self.inverse_radius >> bits for part in parts)
        if self.imag is None and not imaginary:
            total = 0
            for coefficient in self.real:
                total = (total * x >> bits) + coefficient
            return mp.make_mpf(from_man_exp(total, self.exponent))
        real, imag, y = 0, 0, imaginary[0] if imaginary else 0
        for a, b in zip(self.real, self.imag or [0] * len(self.real), strict=True):
            real, imag = ((real * x - imag * y) >> bits) + a, ((real * y + imag * x) >> bits) + b
        return mp.make_mpc((from_man_exp(real, self.exponent), from_man_exp(imag, self.exponent)))


def sum_short_series(lattices: Sequence[Lattice], goal: AccuracyGoal) -> Approximation | None:
    """The sum of lattices built at `goal.initial_digits`, or None unless this path gives the digits."""
    # There is no second attempt on this path, so it aims at two more digits.
    log_accuracy, guard = goal.log_accuracy + 2 * LOG_10, goal.guard
    values, log_errors = [], [-math.inf]
    for term, counts in lattices:
        products = term.multiplied_out() if len(counts) == 1 and mp.prec <= MAX_CACHED_BITS else None
        if products is None:
            return None
        z = term.ratios.get(0, mp.one)
        band = math.ceil(log_modulus(z) / LOG_2 * _BANDS_PER_OCTAVE)
        for coefficient, tables in products:
            polynomial = _polynomial(tables, counts, band, log_accuracy, guard, mp.prec)
            if polynomial is None:
                return None
            values.append(coefficient * polynomial.at(z))
            log_errors.append(log_modulus(coefficient) + polynomial.log_error)
    if math.inf > abs(max(log_errors)) > MAX_LOG_MODULUS:
        return None
    total = sum(values[1:], values[0]) if values else mp.zero
    found = Approximation(total, power_of_two_above(max(log_errors) + math.log(len(log_errors))))
    return found if found.has(goal.digits) else None


# A sweep of z over ten decades fills 133 bands for each product. An entry takes at most about 200 kB.
@lru_cache(maxsize=1024)
def _polynomial(
    tables: tuple[FactorTable, ...],
    counts: tuple[int | None],
    band: int,
    log_accuracy: float,
    guard: int,
    bits: int,
) -> _Polynomial | None:
    """The polynomial for the radius 2^(band/4), or None if it is too long or the precision too low."""
    octaves, steps = divmod(band, _BANDS_PER_OCTAVE)
    mantissa = mp.mpf(2) ** (mp.mpf(steps) / _BANDS_PER_OCTAVE)
    at_radius = TermProduct(mp.one, {0: mp.ldexp(mantissa, octaves)}, tables)
    sampled = SampledLattice.of(Lattice(at_radius, counts))
    # The sum may be as far below the first term as the largest term is above it, as that of exp(-x) is.
    log_tolerance = 2 * sampled.log_first - sampled.log_largest - log_accuracy
    log_rounding = guard * LOG_10 - bits * LOG_2
    is_precise_enough = sampled.log_largest + log_rounding < log_tolerance
    if not is_precise_enough or sampled.box_size(log_tolerance) > _MAX_LENGTH:
        return None
    real, imag, top = sampled.lattice.term.values(sampled.select(log_tolerance)).aligned()
    real, imag = real[::-1].tolist(), None if imag is None else imag[::-1].tolist()
    log_truncation = log_tolerance + math.log(sampled.omitted_tolerances)
    log_error = max(log_truncation, top * LOG_2 + math.log(len(real)) + log_rounding) + LOG_2
    inverse_radius = to_fixed((1 / mantissa)._mpf_, bits)
    return _Polynomial(real, imag, top - bits, inverse_radius, bits - octaves, log_error)
