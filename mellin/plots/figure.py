"""A figure that needs neither pyplot nor a display."""

from io import BytesIO

from matplotlib.figure import Figure

_SCREEN_DPI = 110


class Picture(Figure):
    """Shows itself in a notebook, which a plain Figure does only once pyplot has been started."""

    def _repr_png_(self) -> bytes:
        image = BytesIO()
        self.savefig(image, format="png", dpi=_SCREEN_DPI, metadata={"Software": None})
        return image.getvalue()
