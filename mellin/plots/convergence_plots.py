"""Pictures of convergence: the region of each series, and the error against the number of terms."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import sympy
from scipy.ndimage import distance_transform_edt

from mellin.engine.integral import Integral
from mellin.engine.integrand.parameter_values import Values
from mellin.engine.poles.divisors import geometry_symbols
from mellin.engine.poles.pole_records import Cone
from mellin.engine.residues.residue_series import ResidueSeries, cones_of, derived_anew, series_of
from mellin.numerics.evaluation import evaluate, sum_series
from mellin.numerics.summation.convergence import converges, growths_at
from mellin.numerics.summation.horn import Growth
from mellin.plots.canvas import INK, assignments, axes, finish_axes, style, typeset
from mellin.plots.scene import holding_at
from mellin.runtime.arithmetic.precision import mp, working_precision
from mellin.runtime.errors import AccuracyError, InputError
from mellin.runtime.sums.term_selection import simplex_points

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_DECADES = 2
"""The factors of 10 that an axis shows on each side of its centre."""
_INFINITE_RATE = 1e3
"""Stands for an infinite rate, which cannot be interpolated. It exceeds the logarithm of every float, 710."""
_SIMPLEX_STEPS_IN_TWO, _SIMPLEX_STEPS_IN_MORE = 128, 16
"""The steps of the grid of directions in Horn's test, for two indices and for more. Two or three indices give
129 or 153 directions, each of which costs one pass over the mesh. With fewer, boundaries show corners."""
_POINTS_IN_TWO, _POINTS_IN_ONE = 240, 2000
"""The points on each axis, for two axes and for one. A boundary is interpolated in two, but not in one."""
REFERENCE_DIGITS = 25
"""The digits of the value that errors are measured against: nine more than the smallest error shows."""
SMALLEST_ERROR = 1e-16
"""About the precision of a float. A smaller error is drawn at this level, and ends its curve."""
_DIVERGED, _LARGEST_ERROR = 1e100, 1e200
"""An error above the first ends its curve, and none is drawn above the second. Both are arbitrary, and keep a
logarithmic axis within the range of floats."""
_LAST_INDEX = 40
"""The highest truncation that is drawn. Each point is a new sum, so the cost grows fast with it."""

ErrorCurve = list[tuple[float, float]]
"""Pairs of a truncation and the error there."""


def draw_regions(integral: Integral, values: Values, chosen: Cone | None, given: Axes | None) -> Figure:
    """Where each series converges, by Horn's test on a grid of positive arguments.

    The cones are numbered by their position in `integral.cones()`.
    """
    arguments = _axis_parameters(integral, values)
    fixed = {symbol: value for symbol, value in values.items() if symbol not in arguments}
    cones = cones_of(integral, values)
    direction = series_of(integral, chosen, values).cone.direction if chosen is not None else None
    found = {
        position: growths_at(derived_anew(series_of(integral, cone, values), fixed), {})
        for position, cone in enumerate(cones)
        if direction in (None, cone.direction)
    }
    if not found:
        raise InputError("there is no region to draw: the series are only asymptotic")
    sample = [complex(values[symbol]) for symbol in arguments if symbol in values]
    can_mark = len(sample) == len(arguments) and all(map(_fits_log_axis, sample))
    marked = [z.real for z in sample] if can_mark else []
    ax = axes(given, *((4.6, 4.6) if len(arguments) == 2 else (5.4, 2.2)))
    grids = _log_grids([growth for some in found.values() for growth in some], arguments, marked)
    mesh = np.meshgrid(*grids)
    rates = {position: _greatest_rate(some, arguments, mesh) for position, some in found.items()}
    (_draw_areas if len(arguments) == 2 else _draw_intervals)(ax, grids, rates, marked)
    ax.set(**{f"{name}label": typeset(symbol) for name, symbol in zip("xy", arguments, strict=False)})
    title = "\n".join(filter(None, ["Regions of convergence", assignments(fixed)]))
    return finish_axes(ax, title, "beside")


def _greatest_rate(growths: Sequence[Growth], arguments: Sequence[sympy.Symbol], mesh: Sequence[Any]) -> Any:
    """The fastest growth of the terms at each point of a mesh. It is negative where the series converges."""
    rate = np.full(mesh[0].shape, -_INFINITE_RATE)
    for growth in (growth for growth in growths if growth.radii):
        logs = np.stack([_log_radius(radius, arguments, mesh) for radius in growth.radii], axis=-1)
        edges = len(growth.radii)
        steps = _SIMPLEX_STEPS_IN_TWO if edges == 2 else _SIMPLEX_STEPS_IN_MORE
        weights = simplex_points(edges, steps) if growth.couplings else np.eye(edges)
        for weight, phi in zip(weights, growth.phi(weights, [0] * edges), strict=True):
            rate = np.maximum(rate, logs @ weight + phi)
    return rate


def _axis_parameters(integral: Integral, values: Values) -> list[sympy.Symbol]:
    """The parameters on the axes: those in the bases of powers, less those with a value if there are many."""
    product = integral.product
    bases = [power.base for power in product.powers if not power.exponent.is_constant]
    bases += [bessel.argument for bessel in product.bessels]
    free = set().union(*(base.free_symbols for base in bases)) - geometry_symbols(product, integral.point)
    symbols = [symbol for symbol in integral.parameters if symbol in free]
    if not symbols:
        raise InputError("there is no region to draw: no parameter is only in the base of a power")
    chosen = symbols if len(symbols) <= 2 else [symbol for symbol in symbols if symbol not in values]
    if not 1 <= len(chosen) <= 2:
        names = ", ".join(symbol.name for symbol in symbols)
        raise InputError(
            f"regions have one or two axes: give values in `at` to all but one or two of {names}"
        )
    return chosen


def _fits_log_axis(z: complex) -> bool:
    """Whether a value is positive, and far enough inside the range of floats to be marked on an axis."""
    return z.imag == 0 and 1e-100 < z.real < 1e100


def _log_radius(radius: sympy.Expr, arguments: Sequence[sympy.Symbol], mesh: Sequence[Any]) -> Any:
    if missing := sorted(symbol.name for symbol in radius.free_symbols - set(arguments)):
        raise InputError(f"the regions depend on {', '.join(missing)}: give a sample value in `at`")
    if radius.is_infinite:
        return np.full(mesh[0].shape, _INFINITE_RATE)
    dummies = {symbol: sympy.Dummy() for symbol in arguments}
    function = sympy.lambdify(list(dummies.values()), radius.xreplace(dummies), ["scipy", "numpy"])
    with np.errstate(all="ignore"):
        logs = np.log(np.abs(function(*(axis + 0j for axis in mesh))) + np.zeros(mesh[0].shape))
    return np.nan_to_num(logs, nan=_INFINITE_RATE, posinf=_INFINITE_RATE, neginf=-_INFINITE_RATE)


def _log_grids(
    growths: Sequence[Growth], arguments: Sequence[sympy.Symbol], marked: Sequence[float]
) -> list[Any]:
    """Logarithmic axes around the point at which the radii are nearest to 1, widened to hold the sample.

    That point is sought among the powers of 10 up to 10^±12, and a tiny penalty breaks ties in favour of 1.
    The sample gets a margin of 0.3 decades, which is a factor 2.
    """
    decades = np.array(np.meshgrid(*[np.arange(-12.0, 13)] * len(arguments)))
    misfit = 1e-6 * (decades**2).sum(axis=0)
    for radius in (radius for growth in growths for radius in growth.radii):
        misfit += _log_radius(radius, arguments, 10**decades) ** 2
    centre = decades.reshape(len(arguments), -1)[:, misfit.argmin()]
    point = np.log10(marked) if marked else centre
    lows, highs = np.minimum(centre - _DECADES, point - 0.3), np.maximum(centre + _DECADES, point + 0.3)
    size = _POINTS_IN_TWO if len(arguments) == 2 else _POINTS_IN_ONE
    return [np.logspace(low, high, size) for low, high in zip(lows, highs, strict=True)]


def _draw_areas(ax: Axes, grids: Sequence[Any], rates: dict[int, Any], marked: Sequence[float]) -> None:
    """For two arguments, shade and number the region of each cone."""
    ax.set(xscale="log", yscale="log", xlim=grids[0][[0, -1]], ylim=grids[1][[0, -1]], box_aspect=1)
    for number, rate in rates.items():
        colour, inside = style(number)["color"], rate < 0
        label = f"cone {number}" if inside.any() else f"cone {number}: not in view"
        ax.fill([], [], color=colour, alpha=0.3, label=label)
        if inside.any():
            ax.contourf(*grids, rate, levels=[-2 * _INFINITE_RATE, 0], colors=[colour], alpha=0.3)
            ax.text(*_label_position(inside, grids, marked), str(number), ha="center", va="center", size=13)
        if inside.any() and not inside.all():
            ax.contour(*grids, rate, levels=[0], colors=[INK], linewidths=0.7, linestyles="-")
    if marked:
        ax.plot(*marked, ls="", marker="*", ms=9, color=INK, label="sample")


def _label_position(inside: Any, grids: Sequence[Any], marked: Sequence[float]) -> tuple[float, float]:
    """The point of a region that is farthest from its edge, and clear of the sample."""
    depth = distance_transform_edt(np.pad(inside, 1))[1:-1, 1:-1]
    if marked:
        column, row = (np.searchsorted(grid, value) for grid, value in zip(grids, marked, strict=True))
        rows, columns = np.indices(depth.shape)
        depth = np.minimum(depth, 2 * np.hypot(rows - row, columns - column))
    row, column = np.unravel_index(depth.argmax(), depth.shape)
    return grids[0][column], grids[1][row]


def _draw_intervals(ax: Axes, grids: Sequence[Any], rates: dict[int, Any], marked: Sequence[float]) -> None:
    """For one argument, draw the interval of each cone as a bar."""
    ax.set(xscale="log", xlim=grids[0][[0, -1]], ylim=(max(rates) + 0.7, min(rates) - 0.7))
    ax.set_ylabel("cone")
    ax.set_yticks(list(rates))
    for row, rate in rates.items():
        look: dict[str, Any] = {"fc": (style(row)["color"], 0.3), "ec": INK, "lw": 0.7}
        ax.fill_between(grids[0], row - 0.3, row + 0.3, where=rate < 0, label=f"cone {row}", **look)
    if marked:
        ax.axvline(marked[0], color=INK, lw=1, ls="--", label="sample")


def draw_truncation(series: ResidueSeries, values: Values, given: Axes | None) -> Figure:
    """The error of a series against the upper limit of its indices."""
    ax, series = axes(given, 5.2, 3.6), holding_at(series, values)
    own = {symbol: values[symbol] for symbol in series.integral.parameters}
    exact = _reference_value(series, own)
    curve = error_curve(
        lambda upto: sum_series(series, own, REFERENCE_DIGITS, upto).value, range(_LAST_INDEX + 1), exact
    )
    draw_curve(ax, curve, 0, "series")
    ax.locator_params(axis="x", integer=True)
    label_errors(ax, "upper limit of every index", exact)
    name = "Error of the asymptotic series" if series.asymptotic else "Error of the series"
    return finish_axes(ax, "\n".join(filter(None, [name, assignments(values)])), None)


def error_curve(method: Callable[[Any], Any], truncations: Iterable[int], exact: Any) -> ErrorCurve:
    """The error of `method(truncation)` at each truncation, until it is negligible or has diverged."""
    curve: ErrorCurve = []
    for truncation in truncations:
        curve.append((truncation, error_of(method(truncation), exact)))
        if not SMALLEST_ERROR < curve[-1][1] < _DIVERGED:
            break
    return curve


def error_of(value: Any, exact: Any) -> float:
    """The relative error, or the absolute one if the exact value is 0, clipped to what can be drawn."""
    with working_precision(REFERENCE_DIGITS):
        error = abs(mp.convert(value) - mp.convert(exact)) / (abs(mp.convert(exact)) or 1)
    return min(max(float(error), SMALLEST_ERROR), _LARGEST_ERROR)


def draw_curve(ax: Axes, curve: ErrorCurve, position: int, label: str) -> None:
    ax.plot(*zip(*curve, strict=True), lw=1.1, ms=3.5, label=label, **style(position))


def label_errors(ax: Axes, truncation: str, exact: Any) -> None:
    """Label the axes of a picture of errors, and make that of the error logarithmic."""
    ax.set(yscale="log", xlabel=truncation, ylabel="relative error" if exact else "absolute error")
    ax.grid(color="#E4E4E4", lw=0.5)


def _reference_value(series: ResidueSeries, values: Values) -> Any:
    """The integral. If it diverges along its contour, its analytic continuation by the series."""
    try:
        return evaluate(series.integral, values, REFERENCE_DIGITS).value
    except (InputError, AccuracyError):
        if not converges(series, values):
            raise
        return sum_series(series, values, REFERENCE_DIGITS).value
