"""What a written series module imports. Stored modules rely on the names in `__all__` in every release."""

import math
import numbers
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from mellin.runtime.arithmetic.linking import Linker
from mellin.runtime.arithmetic.precision import checked_digits, exact, mp, rounded, working_precision
from mellin.runtime.errors import AccuracyError, InputError, unknown_name
from mellin.runtime.parameter_grids import ParameterGrid
from mellin.runtime.refinement import Approximation
from mellin.runtime.result import Result
from mellin.runtime.sums.lattice_sums import AccuracyGoal, lost_digits, sum_lattices
from mellin.runtime.sums.power_series import sum_short_series
from mellin.runtime.sums.term_functions import SCALAR_FUNCTIONS, TERM_FUNCTIONS, Families, lattices_of
from mellin.runtime.sums.term_selection import Lattice, OutOfReach, optimal_truncation

__all__ = ["Evaluator", "SeriesEvaluator", "scalar"]

scalar = SCALAR_FUNCTIONS
"""Functions and tests of the parameters alone."""

_FLOAT_DIGITS = 16
"""The digits to which a result is computed before it is rounded to a float."""

_DECIMAL = r"[\d.]+(?:[eE][+-]?\d+)?"
_COMPLEX = re.compile(rf"\(?([+-]?{_DECIMAL}(?:/\d+)?(?=[+-]))?([+-]?(?:{_DECIMAL})?)\*?[ijIJ](/\d+)?\)?")
"""A complex number as text. Its groups are the real part, the factor of i, and a denominator after i."""

_Arguments = Callable[[], list[Any]]
"""Gives the values of the parameters, rounded to the current working precision."""


class SeriesEvaluator:
    """Sums the series that a written module states.

    Each of the functions takes the parameters in the order of `names`.

    - `conditions` maps each condition, in words, to whether it holds.
    - `families` lists each general term with the range of each of its indices.
    - `remainder` is given for an asymptotic series. It is the integrand at a distance beyond the first poles,
      which it takes first. `families` then also takes first the distance at which to stop.
    - `constants` maps the text of each constant of the integrand that may cancel to its function.
    - `height` is the number of digits of the longest number in the module.
    - `interpolate` says whether arrays may be interpolated. Otherwise each element is summed by itself.
    """

    def __init__(
        self,
        names: Sequence[str],
        conditions: Callable[..., Mapping[str, bool]],
        families: Callable[..., Families],
        *,
        remainder: Callable[..., Any] | None = None,
        constants: Mapping[str, Callable[..., Any]] | None = None,
        height: int = 1,
        interpolate: bool = True,
    ) -> None:
        link = Linker(TERM_FUNCTIONS)
        self._names, self._longest_number_digits, self._interpolate = tuple(names), height, interpolate
        self._conditions, self._families = link(conditions), link(families)
        self._remainder = remainder and link(remainder)
        self._constants = [(name, link(constant)) for name, constant in (constants or {}).items()]

    def __call__(
        self, parameters: Mapping[Any, Any] | None, named: Mapping[str, Any], digits: int | None
    ) -> Result:
        """The sum: an mpmath number if `digits` is given, and otherwise a float or an array."""
        values = self._in_order(parameters, named)
        if digits is not None:
            return self._evaluate(values, checked_digits(digits))
        return ParameterGrid.of(values).complete(
            lambda element: self._evaluate(list(element), _FLOAT_DIGITS), interpolate=self._interpolate
        )

    def _in_order(self, parameters: Mapping[Any, Any] | None, named: Mapping[str, Any]) -> list[Any]:
        if not isinstance(parameters, Mapping | None):
            raise InputError(f"expected a mapping from names to values, not {parameters!r:.60}")
        given = {**{str(key): value for key, value in (parameters or {}).items()}, **named}
        if unknown := [name for name in given if name not in self._names]:
            raise unknown_name("parameter", unknown[0], self._names)
        if missing := [name for name in self._names if name not in given]:
            raise InputError(f"missing a value for {', '.join(missing)}")
        return [given[name] for name in self._names]

    def _evaluate(self, values: list[Any], digits: int) -> Result:
        parts = [_exact_parts(name, value) for name, value in zip(self._names, values, strict=True)]
        bits = (max(abs(x.numerator), x.denominator).bit_length() for pair in parts for x in pair)
        input_digits = math.ceil(max(bits, default=0) * math.log10(2))
        goal = AccuracyGoal(digits, max(self._longest_number_digits, input_digits))

        def arguments() -> list[Any]:
            return [mp.mpc(rounded(x), rounded(y)) if y else rounded(x) for x, y in parts]

        try:
            losses = self._digits_lost_in_constants(arguments, goal)
            estimate = self._sum(arguments, goal.allowing_for(losses))
        except OutOfReach as obstacle:
            raise AccuracyError(f"cannot reach {digits} digits: the series {obstacle}") from None
        except (InputError, AccuracyError):
            raise
        except (ZeroDivisionError, ValueError):
            raise InputError("a term of the series is not finite at these values") from None
        return estimate.result(digits, "series", real=not any(y for _, y in parts))

    def _digits_lost_in_constants(self, arguments: _Arguments, goal: AccuracyGoal) -> Iterator[int]:
        for name, constant in self._constants:
            lost = lost_digits(partial(_value_of, constant, arguments), name, goal.guard)
            if lost is None:
                raise InputError(f"{name} is 0 at these values, where the series does not hold")
            yield lost

    def _sum(self, arguments: _Arguments, goal: AccuracyGoal) -> Approximation:
        with working_precision(goal.initial_digits):
            values = arguments()
            if failed := [text for text, holds in self._conditions(*values).items() if not holds]:
                raise InputError(f"the series holds only where {failed[0]}")
            if self._remainder:
                return self._sum_asymptotic(self._remainder, arguments, goal)
            short = sum_short_series(self._lattices(values), goal)
        return short or sum_lattices(lambda: self._lattices(arguments()), goal)

    def _sum_asymptotic(self, remainder: Any, arguments: _Arguments, goal: AccuracyGoal) -> Approximation:
        distance, log_remainder = optimal_truncation(lambda u: remainder(u, *arguments()), goal.digits)
        value, error = sum_lattices(lambda: self._lattices(arguments(), distance), goal)
        estimate = Approximation(value, error + mp.exp(log_remainder))
        if not estimate.has(goal.digits):
            raise AccuracyError(f"cannot reach {goal.digits} digits: the series is asymptotic; {estimate}")
        return estimate

    def _lattices(self, values: list[Any], *distance: float) -> list[Lattice]:
        return lattices_of(self._families(*distance, *values), values)


Evaluator = SeriesEvaluator  # Modules of format 1 import this name.


def _value_of(function: Callable[..., Any], arguments: _Arguments) -> Any:
    return mp.convert(function(*arguments()))


def _exact_parts(name: str, value: Any) -> tuple[Any, Any]:
    """The real and imaginary parts as fractions. Text may be complex, like "1/2 + 3j" or "2*I/3"."""
    if np.ndim(value):
        raise InputError(f"with digits, {name} must be one number and not an array")
    if isinstance(value, numbers.Complex) and not isinstance(value, numbers.Real):
        return exact(name, value.real), exact(name, value.imag)
    match = None if isinstance(value, numbers.Real) else _COMPLEX.fullmatch(str(value).replace(" ", ""))
    if not match:
        return exact(name, value), 0
    real, imag, denominator = match.groups()
    factor_of_i = imag + "1" if imag in ("", "+", "-") else imag
    return exact(name, real or 0), exact(name, factor_of_i + (denominator or ""))
