"""The two arithmetics of the quadrature: arrays of floats, and arrays of mpmath numbers."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from mellin.runtime.arithmetic.precision import mp
from mellin.runtime.arithmetic.work_limit import counting_calls
from mellin.runtime.functions import scipy_special

Function = Callable[[Any], Any]


class Vectors(NamedTuple):
    """`number` converts floats, and `normal` is the standard normal distribution function."""

    number: Function
    exp: Function
    expm1: Function
    log: Function
    log1p: Function
    sqrt: Function
    normal: Function
    pi: Any
    epsilon: Callable[[], Any]

    @property
    def is_float(self) -> bool:
        return self.exp is np.exp

    def density(self, x: Any) -> Any:
        """The standard normal density."""
        return self.exp(x * x / -2) / self.sqrt(2 * self.pi)


FARTHEST = 760
"""The quadrature follows a tail this many nats at most, beyond those of the precision."""


def _normal(x: Any) -> Any:
    """Most nodes are far in a tail, where the answer needs no work."""
    if x * x > 2 * mp.prec + 2 * FARTHEST * (x < 0):
        return mp.one if x > 0 else mp.zero
    return mp.erfc(-x / mp.sqrt(2)) / 2


def _each(function: Function) -> Function:
    return np.frompyfunc(counting_calls(function), 1, 1)


FLOATS = Vectors(
    np.float64,
    np.exp,
    np.expm1,
    np.log,
    np.log1p,
    np.sqrt,
    lambda x: scipy_special().ndtr(x),
    np.pi,
    lambda: 2.0**-52,
)
# The plain forms of expm1 and log1p are faster, and cost three of the guard digits at most.
PRECISE = Vectors(
    number=_each(mp.convert),
    exp=_each(mp.exp),
    expm1=_each(lambda x: mp.exp(x) - 1 if mp.mag(x) > -10 else mp.expm1(x)),
    log=_each(mp.log),
    log1p=_each(lambda x: mp.log(1 + x) if mp.mag(x) > -10 else mp.log1p(x)),
    sqrt=_each(mp.sqrt),
    normal=_each(_normal),
    pi=mp.pi,
    epsilon=lambda: +mp.eps,
)
