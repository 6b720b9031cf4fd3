"""Two folds: divisors, contour, half-space, cone and poles in the plane of real parts."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from itertools import cycle
from typing import TYPE_CHECKING, Any

import numpy as np

from mellin.engine.poles.pole_records import Divisor
from mellin.plots.canvas import CONE, GREY, INK, arrow, axes, finish_axes, halo
from mellin.plots.scene import Scene, drawable, mark_poles, noting_absence

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

Wall = tuple[Any, float]
"""The half-plane normal · s + offset ≥ 0."""

_FIRST_POLES = 3
_DASHES = (
    "-",
    (0, (8, 3)),
    (0, (1.6, 2.4)),
    (0, (9, 2.5, 1.6, 2.5)),
    (0, (4, 5)),
    (0, (9, 2, 1.6, 2, 1.6, 2)),
)
_HALF_SPACE, _POLYHEDRON = "#EEEEEE", "#BFE0F5"


def draw(scene: Scene, title: str, given: Axes | None) -> Figure:
    ax = axes(given, 4.7, 4.8)
    low, high = _window(scene)
    box = np.array([low, (high[0], low[1]), high, (low[0], high[1])])
    _contour(ax, scene, box)
    _half_space(ax, scene, box)
    _cone(ax, scene, box)
    _divisors(ax, scene, box)
    mark_poles(ax, scene, low, high, np.real)
    across, up = (f"Re {scene.label(variable)}" for variable in scene.integral.variables)
    ax.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), xlabel=across, ylabel=up, aspect="equal")
    ax.locator_params(integer=True, nbins=7)
    return finish_axes(ax, title, "beside")


def _window(scene: Scene) -> tuple[Any, Any]:
    """The corners of a square around the contour and the first poles of each family."""
    lattices = map(scene.lattice, scene.families)
    poles = (lattice.at(lattice.first(_FIRST_POLES)).real for lattice in lattices)
    marks = scene.nearby(np.vstack([np.empty((0, 2)), *poles, *_apexes(scene)]))
    points = np.vstack([scene.point - 1, scene.point + 1, marks])
    room = np.ptp(points, axis=0).max() / 5
    points = np.vstack([points, scene.point - room, scene.point + room])
    centre, half = (points.min(axis=0) + points.max(axis=0)) / 2, 0.56 * np.ptp(points, axis=0).max()
    return centre - half, centre + half


def _apexes(scene: Scene) -> Iterator[Any]:
    for basis in scene.bases:
        normals, offsets = zip(*(_nearest_wall(scene, divisor) for divisor in basis), strict=True)
        yield -np.linalg.pinv(np.array(normals)) @ offsets


def _contour(ax: Axes, scene: Scene, box: Any) -> None:
    ax.plot(*scene.point, ls="", marker="*", ms=9, color=INK, zorder=7, label="contour", gid="contour")
    cell = _clipped(box, (_nearest_wall(scene, divisor) for divisor in scene.divisors))
    ax.fill(*cell.T, color=_POLYHEDRON, lw=0, zorder=0.3, label="its polyhedron", gid="polyhedron")


def _half_space(ax: Axes, scene: Scene, box: Any) -> None:
    """Δ points away from the half-space that it admits."""
    if not scene.delta.any():
        return
    wall = (-scene.delta, scene.delta @ scene.point)
    area = _clipped(box, [wall])
    ax.fill(*area.T, color=_HALF_SPACE, lw=0, zorder=0.1, label="half-space of Δ", gid="half-space")
    ax.plot(*_line(wall, box).T, color=INK, lw=1.1, zorder=3)
    step = scene.delta / np.hypot(*scene.delta) * np.ptp(box[:, 0]) / 9
    arrow(ax, scene.point, scene.point + step)
    x, y = scene.point + 1.22 * step
    ax.text(x, y, "Δ", ha="center", va="center", size=12, zorder=6, path_effects=halo())


def _cone(ax: Axes, scene: Scene, box: Any) -> None:
    """Each simplicial cone lies beyond the nearest line of both of its divisors."""
    for place, basis in enumerate(scene.bases):
        walls = (_nearest_wall(scene, divisor) for divisor in basis)
        area = _clipped(box, ((-normal, -offset) for normal, offset in walls))
        ax.fill(*area.T, color=CONE, lw=0, zorder=0.2, label=None if place else "cone", gid="cone")


def _divisors(ax: Axes, scene: Scene, box: Any) -> None:
    factors = dict.fromkeys(divisor.factor for divisor in scene.divisors)
    for factor, dashes in zip(factors, cycle(_DASHES)):
        walls = [w for d in scene.divisors if d.factor == factor for w in _walls_through(scene, d, box)]
        pieces = [np.vstack([_line(wall, box), [np.nan, np.nan]]) for wall in walls]
        path = np.vstack([np.empty((0, 2)), *pieces])
        label = noting_absence(scene.label(factor), walls)
        ax.plot(*path.T, color=GREY, lw=0.65, ls=dashes, zorder=2, label=label, gid="divisor")


def _walls_through(scene: Scene, divisor: Divisor, box: Any) -> list[Wall]:
    """The lines form + n = 0 that cross the box."""
    slopes, offset = scene.real(divisor.form.slopes), scene.real([divisor.form.offset])[0]
    depths = -(box @ slopes + offset)
    first, end = max(np.ceil(depths.min()), 0), min(depths.max(), scene.count(divisor.count))
    return [(slopes, offset + first + n) for n in np.arange(drawable(end - first))]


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
    """The part of a convex polygon that is inside every wall."""
    for normal, offset in walls:
        heights, kept = polygon @ normal + offset, []
        for k, (corner, height) in enumerate(zip(polygon, heights, strict=True)):
            if height * heights[k - 1] < 0:
                kept.append(corner + (polygon[k - 1] - corner) * height / (height - heights[k - 1]))
            if height >= 0:
                kept.append(corner)
        polygon = np.reshape(kept, (-1, 2))
    return polygon
