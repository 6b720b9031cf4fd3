"""What `calibrate` returns."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from payoffs.calibration.fit_report import fit_as_dict, fit_as_text
from payoffs.calibration.record import FitRecord
from payoffs.calibration.smiles import draw_smiles

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class Fit(FitRecord):
    """A fitted `model`, with its errors in all and by expiry. `str` gives the report."""

    def plot(self) -> Figure:
        """The market's smile at each expiry, beside the model's."""
        return draw_smiles([self])

    def as_dict(self) -> dict[str, Any]:
        """The report, ready for `json.dumps`."""
        return fit_as_dict(self)

    def __str__(self) -> str:
        return fit_as_text(self)

    def __repr__(self) -> str:
        return f"<Fit: {self.model!r}, rmse {self.rmse:.4g}>"
