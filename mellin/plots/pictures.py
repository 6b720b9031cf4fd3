"""What the `plot` methods of integrals and series draw."""

from __future__ import annotations

from typing import TYPE_CHECKING

from mellin.engine.integral import Integral
from mellin.engine.integrand.parameter_values import UserValues, Values, parameter_values, sample_values
from mellin.engine.poles.pole_records import Cone
from mellin.engine.residues.residue_series import ResidueSeries, cones_of, series_of
from mellin.numerics.summation.representations import preferred_series
from mellin.plots import convergence_plots, one_fold, regions, two_folds
from mellin.plots.canvas import check_kind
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
        return regions.draw(integral, values, cone, ax)
    series = holding_at(series_of(integral, cone, values), values) if cone else _preferred(integral, values)
    return draw_poles(Scene(integral, series, geometry_values(integral, values)), ax)


def plot_series(series: ResidueSeries, at: UserValues, kind: str, ax: Axes | None) -> Figure:
    check_kind(kind, ("poles", "truncation"))
    _check_folds(series.integral)
    values = _sample(series.integral, series.cone, at)
    if kind == "truncation":
        return convergence_plots.draw(series, parameter_values(values, series.integral.parameters), ax)
    return draw_poles(
        Scene(series.integral, holding_at(series, values), geometry_values(series.integral, values)), ax
    )


def draw_poles(scene: Scene, ax: Axes | None, heading: str = "") -> Figure:
    _check_folds(scene.integral)
    draw = one_fold.draw if len(scene.integral.variables) == 1 else two_folds.draw
    return draw(scene, f"{heading}\n{scene.caption}".strip(), ax)


def _preferred(integral: Integral, values: Values) -> ResidueSeries | None:
    return holding_at(preferred_series(integral, values), values) if cones_of(integral, values) else None


def _sample(integral: Integral, cone: Cone | None, at: UserValues) -> Values:
    """The values given, over those at which the cone was found."""
    earlier = dict(cone.sample) if cone else {}
    return sample_values(earlier, integral.parameters) | sample_values(at, integral.parameters)


def _check_folds(integral: Integral) -> None:
    if (folds := len(integral.variables)) > 2:
        raise InputError(f"pictures are of one or two folds, and this integral has {folds}")
