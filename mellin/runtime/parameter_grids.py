"""A costly function at arrays of parameters, in double precision, by piecewise Chebyshev interpolation.

The function is interpolated in the parameter that takes the most values. It is computed precisely at the
Chebyshev points of an interval, and the interval is halved until the last Chebyshev coefficients are small
enough. The elements next to a jump, a pole or a zero therefore end up being computed one by one.
"""

import math
import numbers
from collections import defaultdict
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.polynomial import chebyshev

from mellin.runtime.arithmetic.precision import mp, working_precision
from mellin.runtime.errors import AccuracyError, InputError
from mellin.runtime.result import Result

ARRAY_DIGITS = 12
"""The digits to which each element of an array is right. It leaves four digits of a float for rounding."""

_DEGREES = (16, 32, 64)
"""The degrees that are tried on an interval. Each doubles the last, so that it reuses the earlier points."""

_LEAST_SAVING = 2
"""A degree is tried only if the interval holds more than this many elements for each point that it costs."""

_TAIL_COEFFICIENTS = 4
"""The last coefficients from which the error is estimated. One is not enough: it may be 0 by symmetry."""

_TAIL_MARGIN = 50
"""The last coefficients must be this much below the tolerance. It is an arbitrary margin, which leaves room
for rounding and for elements that are smaller than the largest."""

_SMALLEST_VALUE = 1e-290
"""Below about this, the error of a value (10⁻¹⁶ of it) nears the underflow threshold and is unreliable."""

_FIT_DIGITS = 30
"""The precision at which values are scaled before they become floats. Anything well above 16 would do."""

ScalarFunction = Callable[[Sequence[Any]], Result]
"""Computes the function precisely, at one value of each parameter."""


@dataclass(frozen=True)
class ParameterGrid:
    """The parameters, broadcast and flattened into `columns`, and the results that are known so far.

    An element is unknown while its method is the empty string.
    """

    shape: tuple[int, ...]
    columns: list[Any]
    values: Any
    errors: Any
    methods: Any

    @staticmethod
    def of(parameters: Sequence[Any]) -> "ParameterGrid":
        """A new grid. An element with a NaN among its parameters is known at once, and is NaN."""
        try:
            arrays = np.broadcast_arrays(*map(_as_array, parameters))
        except ValueError:
            raise InputError("the shapes of the parameters do not broadcast together") from None
        shape = arrays[0].shape if arrays else ()
        size, columns = math.prod(shape), [array.ravel() for array in arrays]
        methods = np.full(size, "", object)
        for column in columns:
            methods[column != column] = "series"
        values, errors = np.full(size, math.nan, complex), np.full(size, math.nan)
        return ParameterGrid(shape, columns, values, errors, methods)

    def unknown_groups(self, fixed: Sequence[int]) -> list[Any]:
        """The positions of the unknown elements, in groups that agree in the columns numbered `fixed`."""
        places, groups = np.flatnonzero(self.methods == ""), defaultdict(list)
        for place, *key in zip(places, *(self.columns[k][places].tolist() for k in fixed), strict=True):
            groups[tuple(map(_hashable, key))].append(place)
        return list(map(np.array, groups.values()))

    def accept(self, places: Any, values: Any, errors: Any, method: str, digits: int) -> None:
        """Store those of the values that have the digits. The other elements stay unknown."""
        good = np.isfinite(values) & (errors <= 10.0**-digits * abs(values)) & (abs(values) > _SMALLEST_VALUE)
        self.values[places[good]], self.errors[places[good]] = values[good], errors[good]
        self.methods[places[good]] = method

    def complete(self, function: ScalarFunction, digits: int = ARRAY_DIGITS, *, interpolate: bool) -> Result:
        """Fill in the unknown elements: by interpolation where that is allowed and cheaper, or one by one."""
        counts = [len(np.unique(column)) if column.dtype.kind in "fiu" else 0 for column in self.columns]
        if interpolate and max(counts, default=0) > _LEAST_SAVING * _DEGREES[0]:
            varying = counts.index(max(counts))
            interpolator = _Interpolator(self, function, varying, digits)
            for places in self.unknown_groups([k for k in range(len(counts)) if k != varying]):
                interpolator.fill(places[np.argsort(self.columns[varying][places])])
        for places in self.unknown_groups(range(len(self.columns))):
            element = self._compute_element(function, places[0])
            self.values[places], self.errors[places], self.methods[places] = element
        values = self.values if self.values.imag.any() else self.values.real.copy()
        fields = (array.reshape(self.shape) for array in (values, self.errors, self.methods.astype(str)))
        return Result(*(field if self.shape else field.item() for field in fields))

    def _compute_element(self, function: ScalarFunction, place: int) -> tuple[complex, float, str]:
        try:
            result = function([column[place] for column in self.columns])
            if not np.isfinite(value := complex(result.value)):
                raise AccuracyError(
                    "the value is too large for a float: pass digits, and one number at a time"
                )
        except (InputError, AccuracyError) as error:
            index = ", ".join(map(str, np.unravel_index(place, self.shape))) if self.shape else ""
            raise type(error)(f"{error} (at index {index})" if index else error) from None
        # The real and the imaginary part have each been rounded to a float.
        return value, float(result.error) + 2 * math.ulp(abs(value)), result.method


def is_array(value: Any) -> bool:
    return isinstance(value, list | tuple | range) or bool(getattr(value, "ndim", 0))


def _as_array(value: Any) -> Any:
    """A numeric array for machine numbers, and an array of objects for anything else, such as exact text."""
    array = np.asarray(value) if is_array(value) or isinstance(value, float | complex) else None
    if array is None or array.dtype.kind not in "iufc" or not np.can_cast(array.dtype, complex):
        return np.asarray(value, object)
    if array.dtype.kind in "iu" or (wide := np.result_type(array, float)) == array.dtype:
        return array
    # A float32 stands for its shortest decimal form, as it does outside an array.
    return array.astype(str).astype(wide)


def _hashable(value: Any) -> Any:
    return type(value), value if isinstance(value, numbers.Number | str) else id(value)


@dataclass(frozen=True)
class _Interpolator:
    """Interpolates the function in the column numbered `varying`, for elements that agree in all others."""

    grid: ParameterGrid
    function: ScalarFunction
    varying: int
    digits: int

    def fill(self, places: Any) -> None:
        """Interpolate at these elements, which are in rising order of the parameter, or else at each half."""
        xs = self.grid.columns[self.varying][places].astype(float)
        degrees = [degree for degree in _DEGREES if _LEAST_SAVING * degree < len(np.unique(xs))]
        if not degrees:
            return
        with suppress(InputError, AccuracyError):
            if np.isfinite(xs).all() and self._try_interval(places, xs, degrees):
                return
        self.fill(places[: len(places) // 2])
        self.fill(places[len(places) // 2 :])

    def _try_interval(self, places: Any, xs: Any, degrees: list[int]) -> bool:
        """Store the interpolated values if one of the degrees is high enough, and tell whether one was."""
        first, known = xs[0], dict[float, Result]()
        # If the parameter keeps its sign, the variable is its logarithm, in which a power is smooth.
        to_variable, to_parameter = (np.log, np.exp) if first * xs[-1] > 0 else (np.array, np.array)
        scale = first if to_variable is np.log else 1
        low, high = to_variable(xs[[0, -1]] / scale)
        fixed = [column[places[0]] for column in self.grid.columns]
        before, after = fixed[: self.varying], fixed[self.varying + 1 :]
        for degree in degrees:
            on_unit_interval = np.sin(np.arange(degree + 1) / degree * np.pi / 2) ** 2
            nodes = np.clip(scale * to_parameter(low + (high - low) * on_unit_interval), first, xs[-1])
            for x in nodes.tolist():
                known[x] = known.get(x) or self.function([*before, x, *after])
            results = [known[x] for x in nodes.tolist()]
            at_nodes, at_places = (2 * (to_variable(x / scale) - low) / (high - low) - 1 for x in (nodes, xs))
            values, errors, tail = _chebyshev_interpolant(at_nodes, results, at_places)
            if tail < 10.0**-self.digits / _TAIL_MARGIN:
                self.grid.accept(places, values, errors, results[0].method, self.digits)
                return True
            # The coefficients fall geometrically, so twice the degree gives about twice the digits.
            if tail ** (degrees[-1] / degree) > 10.0**-self.digits:
                break
        return False


def _chebyshev_interpolant(nodes: Any, results: Sequence[Result], points: Any) -> tuple[Any, Any, float]:
    """The interpolant's values and errors at points of [-1, 1], and the relative size of its last terms.

    For a real function that keeps its sign the logarithm is interpolated, so that small values keep their
    relative accuracy.
    """
    with working_precision(_FIT_DIGITS):
        precise = [mp.convert(result.value) for result in results]
        middle = precise[len(precise) // 2].real
        keeps_sign = all(not value.imag and value.real * middle > 0 for value in precise)
        unit = middle if keeps_sign else max(map(abs, precise)) or mp.one
        data = np.array([complex(mp.log(value / unit) if keeps_sign else value / unit) for value in precise])
        data_error = max(
            float(mp.convert(result.error) / abs(value if keeps_sign else unit))
            for result, value in zip(results, precise, strict=True)
        )
    data = data if data.imag.any() else data.real
    coefficients = np.linalg.solve(chebyshev.chebvander(nodes, len(nodes) - 1), data)
    # Rounding enters through the data, through the sum of the terms, and through the points themselves.
    derivative = chebyshev.chebval(points, chebyshev.chebder(coefficients))
    rounding = np.finfo(float).eps * (2 + 2 * abs(coefficients).sum() + abs(derivative))
    tail = float(abs(coefficients[-_TAIL_COEFFICIENTS:]).max() + data_error)
    # The error of an interpolant is at most twice the sum of the omitted coefficients, which is taken to be
    # at most twice the last ones.
    interpolant, error = chebyshev.chebval(points, coefficients), 4 * tail + 2 * rounding
    with np.errstate(all="ignore"):
        values = float(unit) * (np.exp(interpolant) if keeps_sign else interpolant)
        return values, error * abs(values if keeps_sign else float(unit)), tail
