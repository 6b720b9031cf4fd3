"""A figure that needs neither pyplot nor a display."""

from io import BytesIO
from typing import Any

from matplotlib.figure import Figure

_SCREEN_DPI = 100


class Picture(Figure):
    """Shows itself in a notebook, which a plain Figure does only once pyplot has been started."""

    def savefig(self, fname: Any, **options: Any) -> None:
        """Cropped to what is drawn, so that no label is cut off."""
        super().savefig(fname, **{"bbox_inches": "tight", "pad_inches": 0.05, **options})

    def _repr_png_(self) -> bytes:
        image = BytesIO()
        self.savefig(image, format="png", dpi=_SCREEN_DPI, metadata={"Software": None})
        return image.getvalue()
