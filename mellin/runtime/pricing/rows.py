"""A row of series coefficients: what a law states of it, and the sums over its terms."""

from typing import Any, NamedTuple

from mellin.runtime.arithmetic.numpy_primitives import split_gamma
from mellin.runtime.functions import Number, frac, inf, minimum, where

FIRST_TERM_ROUNDING = 4
"""The rounding of the first term of a row. Each later term adds one half."""

TAIL_TERMS = 6
"""How many of its last terms stand for the remainder of a series. Up to five in a row can be zero."""

HEAD_LENGTH = 4


class RowHead(NamedTuple):
    """The row stands for exp(log_scale)·ξ^(exponent - 1)·log(ξ)^logs·Σ row[n]·ξⁿ, with this rounding."""

    exponent: Number
    logs: Number
    log_scale: Number
    rounding: Number


def head(out: Any, exponent: Number, logs: int, log_scale: Number, rounding: Number) -> None:
    """Store a `RowHead` in a line of a matrix. A law calls this for each row that it fills."""
    out[0], out[1], out[2], out[3] = exponent + frac(0, 1), logs, log_scale + frac(0, 1), rounding


def head_of(heads: Any, row: int) -> RowHead:
    """What `head` stored for this row."""
    line = heads[row]
    return RowHead(line[0], line[1], line[2], line[3])


def gamma_ratio(factor: Number, above: Any, below: Any) -> tuple[Number, Number, Number]:
    """factor·ΠΓ(above)/ΠΓ(below) as a number, the logarithm of a further factor, and its rounding."""
    scale = rounding = frac(0, 1)
    for argument in above:
        part, exponent = split_gamma(argument)
        factor, scale = factor * part, scale + exponent
        rounding = rounding + _gamma_rounding(argument, exponent)
    for argument in below:
        part, exponent = split_gamma(argument)
        factor, scale = factor / part, scale - exponent
        rounding = rounding + _gamma_rounding(argument, exponent)
    return factor, scale, rounding


def _gamma_rounding(argument: Number, exponent: Number) -> Number:
    """What rounding its argument and its logarithm does to a Gamma function, away from the poles."""
    return abs(argument) * minimum(2 + abs(argument) / 8, 4) / 5 + 2 * abs(exponent)


class RowSums(NamedTuple):
    """Sums over the terms tₙ = row[n]·ξⁿ of a row that carries ξ^exponent.

    `total` is Σ tₙ, and `slope` is Σ (exponent + n)·tₙ, which gives ξ times the derivative. `rounding` is
    Σ (1 + n/2)·|tₙ|, since each step of a recurrence adds to the error. `tail` is Σ |tₙ| over the last terms.
    """

    total: Number
    slope: Number
    rounding: Number
    tail: Number


def row_sums(row: Any, powers: Any, exponent: Number, tail_start: Number) -> RowSums:
    total = slope = rounding = tail = frac(0, 1)
    for n in range(len(row)):
        term = row[n] * powers[n]
        size = abs(term)
        total, slope, rounding = total + term, slope + n * term, rounding + (2 + n) * size
        tail = tail + size * (n >= tail_start)
    return RowSums(total, slope + exponent * total, rounding / 2, tail)


def total_error(rounding: Number, remainder: Number) -> Number:
    """The error of a sum. It is infinite for one that was cut off early, which no precision would mend."""
    return where(remainder > 10_000 * rounding, inf, rounding + remainder)
