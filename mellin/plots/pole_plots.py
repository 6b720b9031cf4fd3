"""Pictures of poles: one fold in the complex plane, and two folds in the plane of real parts."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from itertools import cycle
from typing import TYPE_CHECKING, Any

import numpy as np

from mellin.engine.poles.pole_records import Divisor, Family
from mellin.engine.residues.residue_series import cones_of, series_of
from mellin.plots.canvas import CONE, GREY, INK, arrow, axes, finish_axes, halo, style
from mellin.plots.scene import Scene, checked_row_length, holding_at

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

Wall = tuple[Any, float]
"""The half-plane normal · s + offset ≥ 0."""
_POLES_IN_ONE_FOLD = 5
"""The poles of each summed family that a picture tries to include. The other side gets two fewer."""
_POLES_IN_TWO_FOLDS = 3
"""The values of each index that a picture tries to include, which is enough to show the pattern."""
_LISTED_FAMILIES = 8
"""The most families that a legend names, so that it stays about as tall as its picture."""
_DASHES = (
    "-",
    (0, (8, 3)),
    (0, (1.6, 2.4)),
    (0, (9, 2.5, 1.6, 2.5)),
    (0, (4, 5)),
    (0, (9, 2, 1.6, 2, 1.6, 2)),
)
"""The dash patterns that tell the divisors of different factors apart."""
_HALF_SPACE_GREY, _POLYHEDRON_BLUE = "#EEEEEE", "#BFE0F5"


def draw_one_fold(scene: Scene, title: str, given: Axes | None) -> Figure:
    """The poles and the contour of one fold, in the complex plane."""
    ax, other = axes(given, 6, 2.7), _other_side(scene)
    low, high, top = _complex_window(scene, other)
    _draw_line_contour(ax, scene, low, high, top)
    _mark_poles(ax, scene, [low], [high], _real_and_imaginary)
    _mark_unsummed(ax, other, low, high)
    ax.axhline(0, color=GREY, lw=0.5, zorder=1)
    variable = scene.label(scene.integral.variables[0])
    ax.set(xlim=(low, high), ylim=(-top, top), xlabel=f"Re {variable}", ylabel=f"Im {variable}")
    ax.locator_params(integer=True, min_n_ticks=3)
    ax.locator_params(axis="y", nbins=5)
    return finish_axes(ax, title, "below")


def _other_side(scene: Scene) -> Scene:
    """The scene of the opposite cone. Its series is needed to tell which poles on that side cancel."""
    chosen = scene.series.cone.direction if scene.series else None
    for cone in cones_of(scene.integral, scene.values, asymptotic=True):
        if cone.direction != chosen:
            series = series_of(scene.integral, cone, scene.values)
            return replace(scene, series=holding_at(series, scene.values))
    return replace(scene, series=None)


def _complex_window(scene: Scene, other: Scene) -> tuple[float, float, float]:
    """The ends of the real axis and the top of the imaginary one, with a margin around the first poles."""
    positions = [np.empty((0, 1))]
    for side, most in ((scene, _POLES_IN_ONE_FOLD), (other, _POLES_IN_ONE_FOLD - 2)):
        positions += [grid.at(grid.first(most)) for grid in map(side.pole_grid, side.families)]
    points = np.vstack([scene.point - 1, scene.point + 1, scene.nearby(np.vstack(positions))])
    width = np.ptp(points.real)
    top = max(width / 5, 1.6 * np.abs(points.imag).max())
    return points.real.min() - 0.08 * width, points.real.max() + 0.08 * width, top


def _draw_line_contour(ax: Axes, scene: Scene, low: float, high: float, top: float) -> None:
    c = scene.point[0]
    ax.plot([c, c], [-top, top], color=INK, lw=1.4, zorder=3, label="contour", gid="contour")
    arrow(ax, (c, 0.4 * top), (c, 0.65 * top))
    if scene.series:
        end = low if scene.series.cone.direction[0] > 0 else high
        ax.axvspan(c, end, color=CONE, lw=0, zorder=0, label="side on which it is closed", gid="cone")


def _mark_unsummed(ax: Axes, other: Scene, low: float, high: float) -> None:
    found = (_real_and_imaginary(other.poles(family, [low], [high])) for family in other.families)
    if len(points := np.vstack([np.empty((0, 2)), *found])):
        ax.plot(*points.T, ls="", marker="x", ms=5, color=GREY, label="poles not summed", gid="unsummed")


def _real_and_imaginary(poles: Any) -> Any:
    return np.hstack([poles.real, poles.imag])


def draw_two_folds(scene: Scene, title: str, given: Axes | None) -> Figure:
    """The divisors, contour, half-space, cone and poles of two folds, in the plane of real parts."""
    ax = axes(given, 4.7, 4.8)
    low, high = _square_window(scene)
    box = np.array([low, (high[0], low[1]), high, (low[0], high[1])])
    _draw_polyhedron(ax, scene, box)
    _draw_half_space(ax, scene, box)
    _draw_cone(ax, scene, box)
    _draw_divisors(ax, scene, box)
    _mark_poles(ax, scene, low, high, np.real)
    across, up = (f"Re {scene.label(variable)}" for variable in scene.integral.variables)
    ax.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), xlabel=across, ylabel=up, aspect="equal")
    ax.locator_params(integer=True, nbins=7)
    return finish_axes(ax, title, "beside")


def _square_window(scene: Scene) -> tuple[Any, Any]:
    """The corners of a square around the contour and the first poles of each family."""
    grids = map(scene.pole_grid, scene.families)
    poles = (grid.at(grid.first(_POLES_IN_TWO_FOLDS)).real for grid in grids)
    marks = scene.nearby(np.vstack([np.empty((0, 2)), *poles, *_apexes(scene)]))
    points = np.vstack([scene.point - 1, scene.point + 1, marks])
    least_margin = np.ptp(points, axis=0).max() / 5
    points = np.vstack([points, scene.point - least_margin, scene.point + least_margin])
    centre, half = (points.min(axis=0) + points.max(axis=0)) / 2, 0.56 * np.ptp(points, axis=0).max()
    return centre - half, centre + half


def _apexes(scene: Scene) -> Iterator[Any]:
    """The apex of each simplicial cone."""
    for basis in scene.bases:
        normals, offsets = zip(*(_nearest_wall(scene, divisor) for divisor in basis), strict=True)
        yield -np.linalg.pinv(np.array(normals)) @ offsets


def _draw_polyhedron(ax: Axes, scene: Scene, box: Any) -> None:
    ax.plot(*scene.point, ls="", marker="*", ms=9, color=INK, zorder=7, label="contour", gid="contour")
    cell = _clipped(box, (_nearest_wall(scene, divisor) for divisor in scene.divisors))
    ax.fill(*cell.T, color=_POLYHEDRON_BLUE, lw=0, zorder=0.3, label="its polyhedron", gid="polyhedron")


def _draw_half_space(ax: Axes, scene: Scene, box: Any) -> None:
    """Shade the half-space Δ·s < Δ·contour, and draw Δ, which points away from it."""
    if not scene.delta.any():
        return
    wall = (-scene.delta, scene.delta @ scene.point)
    area = _clipped(box, [wall])
    ax.fill(*area.T, color=_HALF_SPACE_GREY, lw=0, zorder=0.1, label="half-space of Δ", gid="half-space")
    ax.plot(*_line(wall, box).T, color=INK, lw=1.1, zorder=3)
    step = scene.delta / np.hypot(*scene.delta) * np.ptp(box[:, 0]) / 9
    arrow(ax, scene.point, scene.point + step)
    x, y = scene.point + 1.22 * step
    ax.text(x, y, "Δ", ha="center", va="center", size=12, zorder=6, path_effects=halo())


def _draw_cone(ax: Axes, scene: Scene, box: Any) -> None:
    """Shade each simplicial cone, which lies beyond the nearest line of both of its divisors."""
    for position, basis in enumerate(scene.bases):
        walls = (_nearest_wall(scene, divisor) for divisor in basis)
        area = _clipped(box, ((-normal, -offset) for normal, offset in walls))
        ax.fill(*area.T, color=CONE, lw=0, zorder=0.2, label=None if position else "cone", gid="cone")


def _draw_divisors(ax: Axes, scene: Scene, box: Any) -> None:
    factors = dict.fromkeys(divisor.factor for divisor in scene.divisors)
    for factor, dashes in zip(factors, cycle(_DASHES)):
        walls = [w for d in scene.divisors if d.factor == factor for w in _walls_through(scene, d, box)]
        pieces = [np.vstack([_line(wall, box), [np.nan, np.nan]]) for wall in walls]
        path = np.vstack([np.empty((0, 2)), *pieces])
        label = _label_noting_absence(scene.label(factor), walls)
        ax.plot(*path.T, color=GREY, lw=0.65, ls=dashes, zorder=2, label=label, gid="divisor")


def _walls_through(scene: Scene, divisor: Divisor, box: Any) -> list[Wall]:
    """The lines form + n = 0 that cross the box."""
    slopes, offset = scene.real(divisor.form.slopes), scene.real([divisor.form.offset])[0]
    depths = -(box @ slopes + offset)
    first, end = max(np.ceil(depths.min()), 0), min(depths.max(), scene.count(divisor.count))
    return [(slopes, offset + first + n) for n in np.arange(checked_row_length(end - first))]


def _nearest_wall(scene: Scene, divisor: Divisor) -> Wall:
    """The side of a divisor that holds the contour."""
    last = 0 if divisor.count is None else scene.count(divisor.count) - 1
    offset = scene.real([divisor.form.offset])[0] + last
    return divisor.sign * scene.real(divisor.form.slopes), divisor.sign * offset


def _line(wall: Wall, box: Any) -> Any:
    """The ends of a stretch of the wall that spans the box."""
    (normal, offset), centre = wall, box.mean(axis=0)
    foot = centre - normal * (normal @ centre + offset) / (normal @ normal)
    along = np.array([-normal[1], normal[0]]) / np.hypot(*normal) * np.ptp(box[:, 0])
    return np.array([foot - along, foot + along])


def _clipped(polygon: Any, walls: Iterable[Wall]) -> Any:
    """The part of a convex polygon that is inside every wall, by Sutherland and Hodgman's method."""
    for normal, offset in walls:
        values, kept = polygon @ normal + offset, []
        for k, (corner, value) in enumerate(zip(polygon, values, strict=True)):
            if value * values[k - 1] < 0:
                kept.append(corner + (polygon[k - 1] - corner) * value / (value - values[k - 1]))
            if value >= 0:
                kept.append(corner)
        polygon = np.reshape(kept, (-1, 2))
    return polygon


def _mark_poles(ax: Axes, scene: Scene, low: Any, high: Any, coordinates: Callable[[Any], Any]) -> None:
    """Mark each family in its own style, with smaller marks if there are many, and ring multiple poles."""
    rings = []
    for position, family in enumerate(scene.families):
        points = coordinates(scene.poles(family, low, high))
        label = _label_noting_absence(_legend(scene, family), points) if position < _LISTED_FAMILIES else None
        size = 5 if len(points) < 150 else 3
        ax.plot(*points.T, ls="", ms=size, zorder=5, label=label, gid="poles", **style(position))
        rings += [points] if family.order > 1 else []
    if rings:
        ring: dict[str, Any] = {"marker": "o", "ms": 10, "mfc": "none", "mec": "black", "mew": 0.6}
        ax.plot(*np.vstack(rings).T, ls="", zorder=5, label="multiple pole", gid="multiple", **ring)
    if (unlisted := len(scene.families) - _LISTED_FAMILIES) > 0:
        ax.plot([], [], ls="", label=f"and {unlisted} more {'families' if unlisted > 1 else 'family'}")


def _legend(scene: Scene, family: Family) -> str:
    where = ", ".join(map(scene.label, family.location))
    parts = [f"poles at ({where})" if len(family.location) > 1 else f"poles at {where}"]
    parts += [
        f"{scene.label(i.symbol)} < {scene.label(i.count)}" for i in family.indices if i.count is not None
    ]
    parts += [f"order {family.order}"] if family.order > 1 else []
    return ", ".join(parts) if family.indices else ", ".join(parts).replace("poles", "pole", 1)


def _label_noting_absence(label: str, drawn: Any) -> str:
    return label if len(drawn) else f"{label}: not in view"
