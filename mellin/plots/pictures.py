"""What the `plot` methods of integrals and series draw."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from mellin.engine.integral import MellinBarnes
from mellin.engine.records import Cone
from mellin.engine.series import Series
from mellin.engine.values import Values, parameter_values, sample_values
from mellin.plots import one_fold, regions, truncation, two_folds
from mellin.plots.canvas import check_kind
from mellin.plots.scene import Scene, holding_at, placing
from mellin.runtime.errors import InputError

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

Given = Mapping[Any, Any] | None


def plot_integral(integral: MellinBarnes, at: Given, cone: Cone | None, kind: str, ax: Axes | None) -> Figure:
    check_kind(kind, ("poles", "regions"))
    _check_folds(integral)
    values = _sample(integral, cone, at)
    if kind == "regions":
        return regions.draw(integral, values, cone, ax)
    has_series = cone is not None or integral.cones(values)
    series = holding_at(integral.series(cone, values), values) if has_series else None
    return draw_poles(Scene(integral, series, placing(integral, values)), ax)


def plot_series(series: Series, at: Given, kind: str, ax: Axes | None) -> Figure:
    check_kind(kind, ("poles", "truncation"))
    _check_folds(series.integral)
    values = _sample(series.integral, series.cone, at)
    if kind == "truncation":
        return truncation.draw(series, parameter_values(values, series.integral.parameters), ax)
    return draw_poles(
        Scene(series.integral, holding_at(series, values), placing(series.integral, values)), ax
    )


def draw_poles(scene: Scene, ax: Axes | None, heading: str = "") -> Figure:
    _check_folds(scene.integral)
    draw = one_fold.draw if len(scene.integral.variables) == 1 else two_folds.draw
    return draw(scene, f"{heading}\n{scene.caption}".strip(), ax)


def _sample(integral: MellinBarnes, cone: object, at: Given) -> Values:
    """The values given, over those at which the cone was found."""
    earlier = dict(cone._at) if isinstance(cone, Cone) else {}
    return sample_values(earlier, integral.parameters) | sample_values(at, integral.parameters)


def _check_folds(integral: MellinBarnes) -> None:
    if (folds := len(integral.variables)) > 2:
        raise InputError(f"pictures are of one or two folds, and this integral has {folds}")
