"""The entry points behind the `plot` methods of integrals and series."""

from __future__ import annotations

from typing import TYPE_CHECKING

from mellin.engine.integral import Integral
from mellin.engine.integrand.parameter_values import UserValues, Values, parameter_values, sample_values
from mellin.engine.poles.pole_records import Cone
from mellin.engine.residues.residue_series import ResidueSeries, cones_of, series_of
from mellin.numerics.summation.representations import preferred_series
from mellin.plots.canvas import check_kind
from mellin.plots.convergence_plots import draw_regions, draw_truncation
from mellin.plots.pole_plots import draw_one_fold, draw_two_folds
from mellin.plots.scene import Scene, geometry_values, holding_at
from mellin.runtime.errors import InputError

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def plot_integral(
    integral: Integral, at: UserValues, cone: Cone | None, kind: str, ax: Axes | None
) -> Figure:
    check_kind(kind, ("poles", "regions"))
    _check_folds(integral)
    values = _sample(integral, cone, at)
    if kind == "regions":
        return draw_regions(integral, values, cone, ax)
    series = holding_at(series_of(integral, cone, values), values) if cone else _preferred(integral, values)
    return draw_poles(Scene(integral, series, geometry_values(integral, values)), ax)


def plot_series(series: ResidueSeries, at: UserValues, kind: str, ax: Axes | None) -> Figure:
    check_kind(kind, ("poles", "truncation"))
    _check_folds(series.integral)
    values = _sample(series.integral, series.cone, at)
    if kind == "truncation":
        return draw_truncation(series, parameter_values(values, series.integral.parameters), ax)
    scene = Scene(series.integral, holding_at(series, values), geometry_values(series.integral, values))
    return draw_poles(scene, ax)


def draw_poles(scene: Scene, ax: Axes | None, heading: str = "") -> Figure:
    _check_folds(scene.integral)
    draw = draw_one_fold if len(scene.integral.variables) == 1 else draw_two_folds
    return draw(scene, f"{heading}\n{scene.caption}".strip(), ax)


def _preferred(integral: Integral, values: Values) -> ResidueSeries | None:
    """The series that `MellinBarnes.series` would take, or None if no cone is compatible."""
    return holding_at(preferred_series(integral, values), values) if cones_of(integral, values) else None


def _sample(integral: Integral, cone: Cone | None, at: UserValues) -> Values:
    """The given values, completed with those at which the cone was found."""
    earlier = dict(cone.sample) if cone else {}
    return sample_values(earlier, integral.parameters) | sample_values(at, integral.parameters)


def _check_folds(integral: Integral) -> None:
    if (folds := len(integral.variables)) > 2:
        raise InputError(f"pictures are of one or two folds, and this integral has {folds}")
