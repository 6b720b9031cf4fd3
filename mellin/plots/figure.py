"""A Matplotlib figure that needs neither pyplot nor a display. This module imports Matplotlib at once."""

from io import BytesIO
from typing import Any

from matplotlib.figure import Figure

_SCREEN_DPI = 100
"""The resolution in a notebook: Matplotlib's default, and half of that of a saved picture."""


class Picture(Figure):
    """A figure that a notebook can show. It shows a plain `Figure` only once pyplot has been started."""

    def savefig(self, fname: Any, **options: Any) -> None:
        """Save the figure, cropped to what is drawn, so that no label is cut off."""
        super().savefig(fname, **{"bbox_inches": "tight", "pad_inches": 0.05, **options})

    def _repr_png_(self) -> bytes:
        image = BytesIO()
        self.savefig(image, format="png", dpi=_SCREEN_DPI, metadata={"Software": None})
        return image.getvalue()
