"""Where each series of an integral converges, by Horn's test on a grid of positive arguments."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import sympy
from scipy.ndimage import distance_transform_edt

from mellin.engine.integral import Integral
from mellin.engine.integrand.parameter_values import Values
from mellin.engine.poles.divisors import placing_symbols
from mellin.engine.poles.pole_records import Cone
from mellin.engine.residues.residue_series import cones_of, derived_anew, series_of
from mellin.numerics.summation.convergence import growths_at
from mellin.numerics.summation.horn import Growth
from mellin.plots.canvas import INK, assignments, axes, finish_axes, style, typeset
from mellin.runtime.errors import InputError
from mellin.runtime.sums.term_selection import simplex_points

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_DECADES = 2
_LARGE = 1e3
"""Stands for an infinite rate, which cannot be interpolated."""


def draw(integral: Integral, values: Values, chosen: Cone | None, given: Axes | None) -> Figure:
    """Cones are numbered by their place in `integral.cones`."""
    arguments = _arguments(integral, values)
    fixed = {symbol: value for symbol, value in values.items() if symbol not in arguments}
    cones = cones_of(integral, values)
    direction = series_of(integral, chosen, values).cone.direction if chosen is not None else None
    found = {
        place: growths_at(derived_anew(series_of(integral, cone, values), fixed), {})
        for place, cone in enumerate(cones)
        if direction in (None, cone.direction)
    }
    if not found:
        raise InputError("there is no region to draw: the series are only asymptotic")
    sample = [complex(values[symbol]) for symbol in arguments if symbol in values]
    marked = [z.real for z in sample] if len(sample) == len(arguments) and all(map(_positive, sample)) else []
    ax = axes(given, *((4.6, 4.6) if len(arguments) == 2 else (5.4, 2.2)))
    grids = _grids([growth for some in found.values() for growth in some], arguments, marked)
    mesh = np.meshgrid(*grids)
    rates = {place: greatest_rate(some, arguments, mesh) for place, some in found.items()}
    (_plane if len(arguments) == 2 else _bars)(ax, grids, rates, marked)
    ax.set(**{f"{name}label": typeset(symbol) for name, symbol in zip("xy", arguments, strict=False)})
    title = "\n".join(filter(None, ["Regions of convergence", assignments(fixed)]))
    return finish_axes(ax, title, "beside")


def greatest_rate(growths: Sequence[Growth], arguments: Sequence[sympy.Symbol], mesh: Sequence[Any]) -> Any:
    """The fastest growth of the terms at each point of a mesh: negative where the series converges."""
    rate = np.full(mesh[0].shape, -_LARGE)
    for growth in (growth for growth in growths if growth.radii):
        logs = np.stack([_log_radius(radius, arguments, mesh) for radius in growth.radii], axis=-1)
        edges = len(growth.radii)
        weights = simplex_points(edges, 128 if edges == 2 else 16) if growth.couplings else np.eye(edges)
        for weight, entropy in zip(weights, growth.phi(weights, [0] * edges), strict=True):
            rate = np.maximum(rate, logs @ weight + entropy)
    return rate


def _arguments(integral: Integral, values: Values) -> list[sympy.Symbol]:
    """The parameters on the axes: those in the bases of powers, less those with a value if there are many."""
    product = integral.product
    moving = [power.base for power in product.powers if not power.exponent.is_constant]
    moving += [bessel.argument for bessel in product.bessels]
    free = set().union(*(base.free_symbols for base in moving)) - placing_symbols(product, integral.point)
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


def _positive(z: complex) -> bool:
    return z.imag == 0 and 1e-100 < z.real < 1e100


def _log_radius(radius: sympy.Expr, arguments: Sequence[sympy.Symbol], mesh: Sequence[Any]) -> Any:
    if missing := sorted(symbol.name for symbol in radius.free_symbols - set(arguments)):
        raise InputError(f"the regions depend on {', '.join(missing)}: give a sample value in `at`")
    if radius.is_infinite:
        return np.full(mesh[0].shape, _LARGE)
    dummies = {symbol: sympy.Dummy() for symbol in arguments}
    function = sympy.lambdify(list(dummies.values()), radius.xreplace(dummies), ["scipy", "numpy"])
    with np.errstate(all="ignore"):
        logs = np.log(np.abs(function(*(axis + 0j for axis in mesh))) + np.zeros(mesh[0].shape))
    return np.nan_to_num(logs, nan=_LARGE, posinf=_LARGE, neginf=-_LARGE)


def _grids(
    growths: Sequence[Growth], arguments: Sequence[sympy.Symbol], marked: Sequence[float]
) -> list[Any]:
    """Logarithmic axes that hold the sample, around the point at which the radii are nearest to 1."""
    decades = np.array(np.meshgrid(*[np.arange(-12.0, 13)] * len(arguments)))
    misfit = 1e-6 * (decades**2).sum(axis=0)
    for radius in (radius for growth in growths for radius in growth.radii):
        misfit += _log_radius(radius, arguments, 10**decades) ** 2
    centre = decades.reshape(len(arguments), -1)[:, misfit.argmin()]
    point = np.log10(marked) if marked else centre
    lows, highs = np.minimum(centre - _DECADES, point - 0.3), np.maximum(centre + _DECADES, point + 0.3)
    size = 240 if len(arguments) == 2 else 2000
    return [np.logspace(low, high, size) for low, high in zip(lows, highs, strict=True)]


def _plane(ax: Axes, grids: Sequence[Any], rates: dict[int, Any], marked: Sequence[float]) -> None:
    ax.set(xscale="log", yscale="log", xlim=grids[0][[0, -1]], ylim=grids[1][[0, -1]], box_aspect=1)
    for place, rate in rates.items():
        colour, inside = style(place)["color"], rate < 0
        ax.fill(
            [], [], color=colour, alpha=0.3, label=f"cone {place}{'' if inside.any() else ': not in view'}"
        )
        if inside.any():
            ax.contourf(*grids, rate, levels=[-2 * _LARGE, 0], colors=[colour], alpha=0.3)
            ax.text(*_middle(inside, grids, marked), str(place), ha="center", va="center", size=13)
        if inside.any() and not inside.all():
            ax.contour(*grids, rate, levels=[0], colors=[INK], linewidths=0.7, linestyles="-")
    if marked:
        ax.plot(*marked, ls="", marker="*", ms=9, color=INK, label="sample")


def _middle(inside: Any, grids: Sequence[Any], marked: Sequence[float]) -> tuple[float, float]:
    """The point of a region that is farthest from its edge, and clear of the sample."""
    depth = distance_transform_edt(np.pad(inside, 1))[1:-1, 1:-1]
    if marked:
        column, row = (np.searchsorted(grid, value) for grid, value in zip(grids, marked, strict=True))
        rows, columns = np.indices(depth.shape)
        depth = np.minimum(depth, 2 * np.hypot(rows - row, columns - column))
    row, column = np.unravel_index(depth.argmax(), depth.shape)
    return grids[0][column], grids[1][row]


def _bars(ax: Axes, grids: Sequence[Any], rates: dict[int, Any], marked: Sequence[float]) -> None:
    ax.set(xscale="log", xlim=grids[0][[0, -1]], ylim=(max(rates) + 0.7, min(rates) - 0.7))
    ax.set_ylabel("cone")
    ax.set_yticks(list(rates))
    for place, rate in rates.items():
        look: dict[str, Any] = {"fc": (style(place)["color"], 0.3), "ec": INK, "lw": 0.7}
        ax.fill_between(grids[0], place - 0.3, place + 0.3, where=rate < 0, label=f"cone {place}", **look)
    if marked:
        ax.axvline(marked[0], color=INK, lw=1, ls="--", label="sample")
