"""What all pictures share: the figure, the palette and the lettering."""

from __future__ import annotations

from collections.abc import Sequence
from importlib import import_module
from typing import TYPE_CHECKING, Any, Literal, cast

import sympy

from mellin.runtime.errors import InputError

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# The colours of Okabe and Ito, which colour-blind readers can tell apart. Each goes with its own shape.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")
_MARKERS = "os^Dv<>"
INK, GREY, CONE = "#111111", "#777777", "#FBEFC4"

_FONT = "STIXGeneral"
_LONGEST_FORMULA = 200


class MissingExtraError(InputError, ImportError):
    """An optional dependency is not installed."""


def new_figure(width: float, height: float) -> Figure:
    """An empty figure of this size in inches."""
    try:
        import_module("matplotlib")
    except ImportError:
        raise MissingExtraError(
            'pictures need Matplotlib: install the plot extra, with pip install ".[plot]" in the checkout'
        ) from None
    from mellin.plots.figure import Picture

    return Picture(figsize=(width, height), dpi=200, layout="constrained")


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
    if not isinstance(kind, str) or kind not in kinds:
        raise InputError(f"kind must be {' or '.join(map(repr, kinds))}, not {kind!r:.60}")


def style(number: int) -> dict[str, Any]:
    """A colour and a marker. The pair does not repeat for the first 42 numbers."""
    return {"color": COLOURS[number % len(COLOURS)], "marker": _MARKERS[number % len(_MARKERS)]}


def plain(text: str) -> str:
    """Text in which nothing is read as mathematics."""
    return text.replace("$", r"\$")


def typeset(expression: Any) -> str:
    """An expression as mathematics, or as plain text where Matplotlib could not set it."""
    from matplotlib.mathtext import MathTextParser

    latex = sympy.latex(expression, fold_short_frac=True).replace(r"\left(", "(").replace(r"\right)", ")")
    latex = latex.replace(r"\frac", r"\dfrac")
    if "$" not in latex and len(latex) <= _LONGEST_FORMULA:
        try:
            MathTextParser("path").parse(f"${latex}$")
        except ValueError:
            pass
        else:
            return f"${latex}$"
    return plain(shortened(str(expression), 40))


def shortened(text: str, width: int) -> str:
    return text if len(text) <= width else f"{text[: width - 1]}…"


def number(value: Any) -> str:
    """A real or complex number to a few digits."""
    z = complex(value)
    return (f"{z.real:.4g}{z.imag:+.4g}i" if z.imag else f"{z.real:.4g}").replace("-", "−")


def assignments(values: dict[Any, Any]) -> str:
    return ",  ".join(f"{typeset(symbol)} = {number(value)}" for symbol, value in values.items())


def finish(ax: Axes, title: str, legend: Literal["beside", "below"] | None) -> Figure:
    """Add the title and the legend, set the type, and hand back the whole figure."""
    ax.set_title(title, loc="left", fontsize=11)
    ax.tick_params(labelsize=10, labelfontfamily=_FONT, width=0.6)
    ax.spines[:].set_linewidth(0.6)
    if legend == "beside":
        ax.legend(loc="upper left", bbox_to_anchor=(1.02, 1), borderaxespad=0, frameon=False, fontsize=10)
    elif legend == "below":
        ax.legend(
            loc="upper center",
            bbox_to_anchor=(0.5, 0),
            borderaxespad=3.6,
            ncols=2,
            frameon=False,
            fontsize=10,
        )
    letter(ax)
    return cast("Figure", ax.figure.figure)


def letter(artist: Any) -> None:
    """Set the font of each text on its own, since Matplotlib's settings are global."""
    from matplotlib.text import Text

    for text in artist.findobj(Text):
        text.set(fontfamily=[_FONT, "DejaVu Sans"], math_fontfamily="stix", usetex=False, parse_math=True)
