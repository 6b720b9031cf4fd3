"""The market's implied volatilities beside those of the fitted models, with a panel for each expiry."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from mellin.plots import canvas
from mellin.runtime.errors import AccuracyError
from payoffs.calibration.fit_report import FitErrors, FitRecord
from payoffs.calibration.objective import Objective, intrinsic_value, volatility_of
from payoffs.chains.chain import DAYS_IN_A_YEAR, Floats, OptionChain, by_maturity, evenly_spaced
from payoffs.chains.reading_log import printable

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_COLUMNS = (1, 2, 3, 2, 3, 3, 4, 4, 3, 4, 4, 4)
"""The columns of the figure for 1 to 12 panels, chosen to leave few places empty. No more are drawn."""

_POINTS = 120
"""The strikes on a model's curve. In a panel of three inches they are less than a millimetre apart."""

_DASHES: Any = ("-", (0, (5, 1.5)), (0, (4, 1.2, 1, 1.2)), (0, (1, 1)), (0, (8, 2)))
"""Each model has its own dashes, so that the curves can be told apart without colour."""


def draw_smiles(fits: Sequence[FitErrors]) -> Figure:
    """The figure for fits of one chain. Its sizes, in inches and points, were chosen for appearance."""
    chain = fits[0].chain
    expiries = by_maturity(chain.maturity)
    shown = [expiries[i] for i in evenly_spaced(len(expiries), len(_COLUMNS))]
    columns = _COLUMNS[len(shown) - 1]
    rows = math.ceil(len(shown) / columns)
    figure = canvas.new_figure(max(3.1 * columns, 6.4), 1.1 + (2.5 if columns > 1 else 3.4) * rows)
    for number, quotes in enumerate(shown):
        ax = figure.add_subplot(rows, columns, number + 1)
        _draw_panel(ax, fits, chain.maturity[quotes[0]])
        ax.set_xlabel("strike" if number + columns >= len(shown) else "")
        ax.set_ylabel("" if number % columns else "implied volatility (%)")
        canvas.finish_axes(ax, _heading(chain[quotes]), legend=None)
    _add_legend(figure, rows, columns)
    some = f" ({len(shown)} of {len(expiries)} expiries)" if len(shown) < len(expiries) else ""
    day = f" on {chain.date:%d %B %Y}".replace(" 0", " ") if chain.date else ""
    name = canvas.escaped_text(canvas.shortened(printable(chain.source), 25 * max(columns, 2)))
    figure.suptitle(f"{name}{day}, fitted in {fits[0].parts()[0].objective}{some}", fontsize=12)
    canvas.set_fonts(figure)
    return figure


def _draw_panel(ax: Axes, fits: Sequence[FitErrors], maturity: float) -> None:
    quotes = fits[0].chain.maturity == maturity
    chain, market = fits[0].chain[quotes], 100 * fits[0].joined("market_volatility")[quotes]
    size = 2.0 if len(chain) > 60 else 3.5
    ax.plot(chain.strike, market, "o", ms=size, mew=0, color=canvas.INK, label="market", zorder=3)
    for number, fit in enumerate(fits):
        colour, dashes = canvas.COLOURS[number % len(canvas.COLOURS)], _DASHES[number % len(_DASHES)]
        label = canvas.escaped_text(f"{fit.model_name}, RMSE {fit.rmse:#.3g}")
        for part in (part for part in fit.parts() if maturity in part.chain.maturity):
            strikes, volatility = _smile(part, chain, part.volatility[part.chain.maturity == maturity])
            ax.plot(strikes, 100 * volatility, label=label, zorder=4, color=colour, ls=dashes, lw=1.3)
    # The limits are fixed here, so that one wide spread or a distant forward does not squeeze the smile.
    ax.set(xlim=ax.get_xlim(), ylim=ax.get_ylim())
    if not np.isnan(chain.bid).all():
        sides = (np.maximum(side - intrinsic_value(chain), 0) for side in (chain.bid, chain.ask))
        bid, ask = (100 * volatility_of(chain, side) for side in sides)
        ax.vlines(chain.strike, bid, ask, color="#BBBBBB", lw=size / 2, label="bid to ask", zorder=2)
    ax.axvline(chain.forward[0], color=canvas.GREY, lw=0.6, ls=":", label="forward", zorder=1)
    ax.locator_params(nbins=6, steps=[1, 2, 5, 10])
    ax.ticklabel_format(useOffset=False)


def _smile(fit: FitRecord, chain: OptionChain, at_quotes: Floats) -> tuple[Floats, Floats]:
    """The model's volatility on a fine grid of strikes, or only at the quotes if the pricer refuses that."""
    low, high = chain.strike.min(), chain.strike.max()
    strikes = np.linspace(low, high, _POINTS) if low < high else np.linspace(0.98 * low, 1.02 * low, _POINTS)
    grid = replace(chain[np.zeros(_POINTS, int)], strike=strikes)
    try:
        volatility = volatility_of(grid, Objective(grid, "price").time_values(fit.model))
    except AccuracyError:
        strikes, volatility = chain.strike, at_quotes
    # A price that underflows has no volatility to show.
    return strikes, np.where(volatility > 0, volatility, math.nan)


def _heading(chain: OptionChain) -> str:
    days, expiry = chain.maturity[0] * DAYS_IN_A_YEAR, chain.expiry[0].item()
    term = f"{days:.4g} day{'' if round(days, 2) == 1 else 's'}"
    return f"{expiry.day} {expiry:%B %Y}, {term}" if expiry else term


def _add_legend(figure: Figure, rows: int, columns: int) -> None:
    """Put the legend in an empty place among the panels, or else below them all."""
    entries: dict[str, Any] = {}
    for ax in figure.axes:
        handles, labels = ax.get_legend_handles_labels()
        entries |= dict(zip(labels, handles, strict=True))
    labels = sorted(entries, key=lambda label: "RMSE" in label)
    handles = [entries[label] for label in labels]
    look: dict[str, Any] = {"handles": handles, "labels": labels, "frameon": False, "fontsize": 10}
    if len(figure.axes) < rows * columns and len(labels) < 10:
        spare = figure.add_subplot(rows, columns, len(figure.axes) + 1)
        spare.set_axis_off()
        spare.legend(loc="center", **look).set_in_layout(False)
    else:
        across = len(labels) if len(labels) < 5 else max(columns, 2)
        figure.legend(loc="outside lower center", ncols=across, **look)
