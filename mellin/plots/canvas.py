"""What all pictures share: the figure, the colours, and the typesetting of labels."""

from __future__ import annotations

import re
from collections.abc import Sequence
from contextlib import suppress
from importlib import import_module
from typing import TYPE_CHECKING, Any, Literal

import sympy

from mellin.runtime.errors import InputError, missing_extra

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")
"""The colours of Okabe and Ito, which colour-blind readers can tell apart."""
_MARKERS = "os^Dv<>"
"""Seven shapes against six colours, so that the first 42 pairs all differ."""
INK, GREY, CONE = "#111111", "#666666", "#FCF3D2"
"""Nearly black for the main lines, grey for the others, and pale yellow for the area of a cone."""

_FONT = "STIXGeneral"
"""A serif font that comes with Matplotlib and matches its mathematics."""
_LONGEST_FORMULA, _LONGEST_TEXT = 120, 40
"""The characters of LaTeX up to which a label is typeset, and those of the plain text that replaces a longer
one. Both keep a legend to about the width of its picture."""
_VALUES_IN_A_LINE = 8
"""The number of "name = value" pairs after which a title starts a new line."""
_LEGENDS: dict[str, dict[str, Any]] = {
    "beside": {"loc": "upper left", "bbox_to_anchor": (1.02, 1), "borderaxespad": 0, "handlelength": 2.4},
    "below": {"loc": "upper center", "bbox_to_anchor": (0.5, 0), "borderaxespad": 3.6, "ncols": 2},
}
"""Matplotlib's options for the two positions of a legend, both outside the axes."""


def _require_matplotlib() -> None:
    try:
        import_module("matplotlib")
    except ImportError:
        raise missing_extra("pictures need Matplotlib", "plot") from None


def new_figure(width: float, height: float) -> Figure:
    """An empty figure of this size in inches."""
    _require_matplotlib()
    from mellin.plots.figure import Picture

    return Picture(figsize=(width, height), dpi=200, layout="compressed")


def axes(given: Any, width: float, height: float) -> Axes:
    """The caller's axes, or those of a new figure."""
    figure = new_figure(width, height)
    if given is None:
        return figure.add_subplot()
    from matplotlib.axes import Axes

    if not isinstance(given, Axes):
        raise InputError(f"ax must be Matplotlib axes, not {given!r:.60}")
    return given


def check_kind(kind: object, kinds: Sequence[str]) -> None:
    """Refuse, before any work, a picture that cannot be drawn."""
    _require_matplotlib()
    if not isinstance(kind, str) or kind not in kinds:
        raise InputError(f"kind must be {' or '.join(map(repr, kinds))}, not {kind!r:.60}")


def style(number: int) -> dict[str, Any]:
    """The colour and the marker of the curve or family with this number."""
    return {"color": COLOURS[number % len(COLOURS)], "marker": _MARKERS[number % len(_MARKERS)]}


def arrow(ax: Axes, tail: Any, tip: Any) -> None:
    look = {"arrowstyle": "-|>", "color": INK, "lw": 1.2, "shrinkA": 0, "shrinkB": 0, "mutation_scale": 13}
    ax.annotate("", tip, tail, arrowprops=look, zorder=6)


def halo() -> list[Any]:
    """A white outline for text, which keeps lines from running through it."""
    from matplotlib.patheffects import withStroke

    return [withStroke(linewidth=2.5, foreground="white")]


def escaped_text(text: str) -> str:
    """The text, escaped so that Matplotlib reads none of it as mathematics."""
    return text.replace("$", r"\$")


def typeset(expression: Any) -> str:
    """An expression as mathematics, or as plain text where Matplotlib could not set it."""
    from matplotlib.mathtext import MathTextParser

    latex = sympy.latex(expression, fold_short_frac=True).replace(r"\left(", "(").replace(r"\right)", ")")
    latex = latex.replace(r"\frac", r"\dfrac")
    has_plain_names = all(re.fullmatch(r"[\w']+", symbol.name) for symbol in expression.free_symbols)
    if has_plain_names and len(latex) <= _LONGEST_FORMULA:
        with suppress(ValueError):
            MathTextParser("path").parse(f"${latex}$")
            return f"${latex}$"
    return escaped_text(shortened(str(expression), _LONGEST_TEXT))


def shortened(text: str, width: int) -> str:
    return text if len(text) <= width else f"{text[: width - 1]}…"


def number(value: Any) -> str:
    """A real or complex number to a few digits."""
    z = complex(value)
    return (f"{z.real:.4g}{z.imag:+.4g}i" if z.imag else f"{z.real:.4g}").replace("-", "−")


def assignments(values: dict[Any, Any]) -> str:
    """The values as "a = 1, b = 2", for a title."""
    parts = [f"{typeset(symbol)} = {number(value)}" for symbol, value in values.items()]
    starts = range(0, len(parts), _VALUES_IN_A_LINE)
    return ",\n".join(",  ".join(parts[start : start + _VALUES_IN_A_LINE]) for start in starts)


def finish_axes(ax: Axes, title: str, legend: Literal["beside", "below"] | None) -> Figure:
    """Add the title and the legend, set the fonts, and return the whole figure."""
    from mellin.plots.figure import Picture

    ax.set_title(title, loc="left", fontsize=11)
    ax.tick_params(labelsize=10, labelfontfamily=_FONT, width=0.6)
    ax.spines[:].set_linewidth(0.6)
    legend_box = ax.legend(frameon=False, fontsize=10, **_LEGENDS[legend]) if legend else None
    set_fonts(ax)
    figure = ax.figure.figure
    if legend_box and isinstance(figure, Picture):
        # The figure grows by its legend, so that the axes keep their size.
        extent, (width, height) = legend_box.get_window_extent(), figure.get_size_inches()
        wider, taller = (extent.width, 0) if legend == "beside" else (0, extent.height)
        figure.set_size_inches(width + wider / figure.dpi, height + taller / figure.dpi)
    return figure


def set_fonts(artist: Any) -> None:
    """Set the font of each text on its own, since Matplotlib's settings are global."""
    from matplotlib.text import Text

    for text in artist.findobj(Text):
        text.set(fontfamily=[_FONT, "DejaVu Sans"], math_fontfamily="stix", usetex=False, parse_math=True)
