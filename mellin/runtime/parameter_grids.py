"""Values at arrays of parameters, in double precision, with the work shared between the elements.

Along the parameter that varies most, the function is computed precisely at Chebyshev's points of a stretch
and interpolated. A stretch is halved until the last coefficients show that this is enough, so the elements
next to a jump, a pole or a zero end up being computed one by one.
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
"""What each element of an array is right to."""
_DEGREES = (16, 32, 64)
_ROUNDING = 2.0**-52

Point = Callable[[Sequence[Any]], Result]
"""The precise value at one value of each parameter."""


@dataclass(frozen=True)
class Grid:
    """The parameters, broadcast and flattened, and the values as far as they are known."""

    shape: tuple[int, ...]
    columns: list[Any]
    values: Any
    errors: Any
    methods: Any

    @staticmethod
    def of(parameters: Sequence[Any]) -> "Grid":
        """A grid in which only the elements with a NaN are known."""
        try:
            arrays = np.broadcast_arrays(*map(_as_array, parameters))
        except ValueError:
            raise InputError("the shapes of the parameters do not broadcast together") from None
        shape = arrays[0].shape if arrays else ()
        size, columns = math.prod(shape), [array.ravel() for array in arrays]
        grid = Grid(
            shape,
            columns,
            np.full(size, math.nan, complex),
            np.full(size, math.nan),
            np.full(size, "", object),
        )
        for column in columns:
            grid.methods[column != column] = "series"
        return grid

    @property
    def unknown(self) -> Any:
        """The places that have no value yet."""
        return np.flatnonzero(self.methods == "")

    def groups(self, fixed: Sequence[int]) -> list[Any]:
        """The unknown places, gathered by the values of the parameters at the positions `fixed`."""
        places, found = self.unknown, defaultdict(list)
        for place, *key in zip(places, *(self.columns[k][places].tolist() for k in fixed), strict=True):
            found[tuple(map(_hashable, key))].append(place)
        return list(map(np.array, found.values()))

    def accept(self, places: Any, values: Any, errors: Any, method: str, digits: int) -> None:
        """Keep those of some values that have the digits."""
        good = np.isfinite(values) & (errors <= 10.0**-digits * abs(values)) & (abs(values) > 1e-290)
        self.values[places[good]], self.errors[places[good]] = values[good], errors[good]
        self.methods[places[good]] = method

    def completed(self, point: Point, digits: int = ARRAY_DIGITS, *, interpolate: bool = True) -> Result:
        """All values: by interpolation where that is allowed and pays, and else one by one."""
        counts = [len(np.unique(column)) if column.dtype.kind in "fiu" else 0 for column in self.columns]
        if interpolate and max(counts, default=0) > 2 * _DEGREES[0]:
            along = counts.index(max(counts))
            for places in self.groups([k for k in range(len(counts)) if k != along]):
                _Curve(self, point, along, digits).fill(places[np.argsort(self.columns[along][places])])
        for places in self.groups(range(len(self.columns))):
            self.values[places], self.errors[places], self.methods[places] = self._element(point, places[0])
        values = self.values if self.values.imag.any() else self.values.real.copy()
        fields = (array.reshape(self.shape) for array in (values, self.errors, self.methods.astype(str)))
        return Result(*(field if self.shape else field.item() for field in fields))

    def _element(self, point: Point, place: int) -> tuple[complex, float, str]:
        try:
            result = point([column[place] for column in self.columns])
            if not np.isfinite(value := complex(result.value)):
                raise AccuracyError(
                    "the value is too large for a float: pass digits, and one number at a time"
                )
        except (InputError, AccuracyError) as error:
            index = ", ".join(map(str, np.unravel_index(place, self.shape))) if self.shape else ""
            raise type(error)(f"{error} (at index {index})" if index else error) from None
        return value, float(result.error) + 2 * math.ulp(abs(value)), result.method


def is_array(value: Any) -> bool:
    """Whether a parameter holds many numbers."""
    return isinstance(value, list | tuple | range) or bool(getattr(value, "ndim", 0))


def _as_array(value: Any) -> Any:
    """Machine numbers stay so. Anything else, such as exact text, keeps its objects."""
    array = np.asarray(value) if is_array(value) or isinstance(value, float | complex) else None
    if array is None or array.dtype.kind not in "iufc" or not np.can_cast(array.dtype, complex):
        return np.asarray(value, object)
    if array.dtype.kind in "iu" or (wide := np.result_type(array, float)) == array.dtype:
        return array
    # A float32 stands for its shortest decimal form, as it does alone.
    return array.astype(str).astype(wide)


def _hashable(value: Any) -> Any:
    return type(value), value if isinstance(value, numbers.Number | str) else id(value)


@dataclass(frozen=True)
class _Curve:
    """The function of the parameter at the position `along`, for places that agree in all the others."""

    grid: Grid
    point: Point
    along: int
    digits: int

    def fill(self, places: Any) -> None:
        """The places are in rising order of the parameter."""
        xs = self.grid.columns[self.along][places].astype(float)
        degrees = [degree for degree in _DEGREES if 2 * degree < len(np.unique(xs))]
        if not degrees:
            return
        with suppress(InputError, AccuracyError):
            if np.isfinite(xs).all() and self._interpolated(places, xs, degrees):
                return
        self.fill(places[: len(places) // 2])
        self.fill(places[len(places) // 2 :])

    def _interpolated(self, places: Any, xs: Any, degrees: list[int]) -> bool:
        """Where the parameter keeps its sign, the variable is its logarithm, in which a power is smooth."""
        first, known = xs[0], dict[float, Result]()
        forth, back = (np.log, np.exp) if first * xs[-1] > 0 else (np.array, np.array)
        scale = first if forth is np.log else 1
        low, high = forth(xs[[0, -1]] / scale)
        fixed = [column[places[0]] for column in self.grid.columns]
        for degree in degrees:
            nodes = np.clip(
                scale * back(low + (high - low) * np.sin(np.arange(degree + 1) / degree * np.pi / 2) ** 2),
                first,
                xs[-1],
            )
            for x in nodes.tolist():
                known[x] = known.get(x) or self.point([*fixed[: self.along], x, *fixed[self.along + 1 :]])
            results = [known[x] for x in nodes.tolist()]
            at_nodes, at_places = (2 * (forth(x / scale) - low) / (high - low) - 1 for x in (nodes, xs))
            values, errors, tail = _fitted(at_nodes, results, at_places)
            if tail < 10.0**-self.digits / 50:
                self.grid.accept(places, values, errors, results[0].method, self.digits)
                return True
            # The coefficients fall geometrically, so twice the degree gives about twice the digits.
            if tail ** (degrees[-1] / degree) > 10.0**-self.digits:
                break
        return False


def _fitted(nodes: Any, results: Sequence[Result], points: Any) -> tuple[Any, Any, float]:
    """The values and errors at the points, and the size of the last coefficients against the largest value.

    A real function that keeps its sign is interpolated by its logarithm, so that small values keep their
    digits.
    """
    with working_precision(30):
        exact = [mp.convert(result.value) for result in results]
        middle = exact[len(exact) // 2].real
        keeps_sign = all(not value.imag and value.real * middle > 0 for value in exact)
        unit = middle if keeps_sign else max(map(abs, exact)) or mp.one
        heights = np.array([complex(mp.log(value / unit) if keeps_sign else value / unit) for value in exact])
        noise = max(
            float(mp.convert(r.error) / abs(v if keeps_sign else unit))
            for r, v in zip(results, exact, strict=True)
        )
    heights = heights if heights.imag.any() else heights.real
    coefficients = np.linalg.solve(chebyshev.chebvander(nodes, len(nodes) - 1), heights)
    rounding = _ROUNDING * (
        2 + 2 * abs(coefficients).sum() + abs(chebyshev.chebval(points, chebyshev.chebder(coefficients)))
    )
    tail = float(abs(coefficients[-4:]).max() + noise)
    curve, error = chebyshev.chebval(points, coefficients), 4 * tail + 2 * rounding
    with np.errstate(all="ignore"):
        values = float(unit) * (np.exp(curve) if keeps_sign else curve)
        return (
            values,
            error * abs(values if keeps_sign else float(unit)),
            tail,
        )
