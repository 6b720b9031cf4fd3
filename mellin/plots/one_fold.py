"""One fold: the poles and the contour in the complex plane."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from mellin.engine.residues.residue_series import cones_of
from mellin.plots.canvas import CONE, GREY, INK, arrow, axes, finish_axes
from mellin.plots.scene import Scene, mark_poles

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_FIRST_POLES = 5


def draw(scene: Scene, title: str, given: Axes | None) -> Figure:
    ax, other = axes(given, 6, 2.7), _other_side(scene)
    low, high, height = _window(scene, other)
    _contour(ax, scene, low, high, height)
    mark_poles(ax, scene, [low], [high], _plane)
    _unsummed(ax, other, low, high)
    ax.axhline(0, color=GREY, lw=0.5, zorder=1)
    variable = scene.label(scene.integral.variables[0])
    ax.set(xlim=(low, high), ylim=(-height, height), xlabel=f"Re {variable}", ylabel=f"Im {variable}")
    ax.locator_params(integer=True, min_n_ticks=3)
    ax.locator_params(axis="y", nbins=5)
    return finish_axes(ax, title, "below")


def _other_side(scene: Scene) -> Scene:
    """The opposite cone, whose series knows which of its poles cancel."""
    chosen = scene.series.cone.direction if scene.series else None
    cones = [
        cone for cone in cones_of(scene.integral, scene.values, asymptotic=True) if cone.direction != chosen
    ]
    return scene.with_cone(cones[0]) if cones else replace(scene, series=None)


def _window(scene: Scene, other: Scene) -> tuple[float, float, float]:
    """The ends of the real axis, and the greatest imaginary part."""
    places = [np.empty((0, 1))]
    for side, most in ((scene, _FIRST_POLES), (other, _FIRST_POLES - 2)):
        places += [lattice.at(lattice.first(most)) for lattice in map(side.lattice, side.families)]
    points = np.vstack([scene.point - 1, scene.point + 1, scene.nearby(np.vstack(places))])
    width = np.ptp(points.real)
    height = max(width / 5, 1.6 * np.abs(points.imag).max())
    return points.real.min() - 0.08 * width, points.real.max() + 0.08 * width, height


def _contour(ax: Axes, scene: Scene, low: float, high: float, height: float) -> None:
    c = scene.point[0]
    ax.plot([c, c], [-height, height], color=INK, lw=1.4, zorder=3, label="contour", gid="contour")
    arrow(ax, (c, 0.4 * height), (c, 0.65 * height))
    if scene.series:
        end = low if scene.series.cone.direction[0] > 0 else high
        ax.axvspan(c, end, color=CONE, lw=0, zorder=0, label="side on which it is closed", gid="cone")


def _unsummed(ax: Axes, other: Scene, low: float, high: float) -> None:
    found = [np.empty((0, 2)), *(_plane(other.poles(family, [low], [high])) for family in other.families)]
    if len(points := np.vstack(found)):
        ax.plot(*points.T, ls="", marker="x", ms=5, color=GREY, label="poles not summed", gid="unsummed")


def _plane(poles: Any) -> Any:
    return np.hstack([poles.real, poles.imag])
