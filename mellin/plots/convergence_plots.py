"""The error of a series against the number of its terms."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, Any

from mellin.engine.integrand.parameter_values import Values
from mellin.engine.residues.residue_series import ResidueSeries
from mellin.numerics.evaluation import evaluate, sum_series
from mellin.numerics.summation.convergence import converges
from mellin.plots.canvas import assignments, axes, finish_axes, style
from mellin.plots.scene import holding_at
from mellin.runtime.arithmetic.precision import mp, working_precision
from mellin.runtime.errors import AccuracyError, InputError

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

REFERENCE_DIGITS = 25
SMALLEST_ERROR = 1e-16
"""Smaller errors are drawn here, and end their curve."""

_CEILING = 1e100
_LAST_INDEX = 40

ErrorCurve = list[tuple[float, float]]


def draw(series: ResidueSeries, values: Values, given: Axes | None) -> Figure:
    ax, series = axes(given, 5.2, 3.6), holding_at(series, values)
    own = {symbol: values[symbol] for symbol in series.integral.parameters}
    exact = _value(series, own)
    curve = error_curve(
        lambda upto: sum_series(series, own, REFERENCE_DIGITS, upto).value, range(_LAST_INDEX + 1), exact
    )
    draw_curve(ax, curve, 0, "series")
    ax.locator_params(axis="x", integer=True)
    label_errors(ax, "upper limit of every index", exact)
    name = "Error of the asymptotic series" if series.asymptotic else "Error of the series"
    return finish_axes(ax, "\n".join(filter(None, [name, assignments(values)])), None)


def error_curve(method: Callable[[Any], Any], truncations: Iterable[int], exact: Any) -> ErrorCurve:
    """The error at each truncation, until it is negligible or hopeless."""
    curve: ErrorCurve = []
    for truncation in truncations:
        curve.append((truncation, error_of(method(truncation), exact)))
        if not SMALLEST_ERROR < curve[-1][1] < _CEILING:
            break
    return curve


def error_of(value: Any, exact: Any) -> float:
    """Relative, unless the exact value is 0."""
    with working_precision(REFERENCE_DIGITS):
        error = abs(mp.convert(value) - mp.convert(exact)) / (abs(mp.convert(exact)) or 1)
    return min(max(float(error), SMALLEST_ERROR), 1e200)


def draw_curve(ax: Axes, curve: ErrorCurve, place: int, label: str) -> None:
    ax.plot(*zip(*curve, strict=True), lw=1.1, ms=3.5, label=label, **style(place))


def label_errors(ax: Axes, truncation: str, exact: Any) -> None:
    ax.set(yscale="log", xlabel=truncation, ylabel="relative error" if exact else "absolute error")
    ax.grid(color="#E4E4E4", lw=0.5)


def _value(series: ResidueSeries, values: Values) -> Any:
    """The integral, or where that does not converge along its contour, its continuation by the series."""
    try:
        return evaluate(series.integral, values, REFERENCE_DIGITS).value
    except (InputError, AccuracyError):
        if not converges(series, values):
            raise
        return sum_series(series, values, REFERENCE_DIGITS).value
