"""`calibrate_each_expiry`, which fits a model to each expiry apart, and the mapping that it returns."""

from __future__ import annotations

import datetime
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from mellin.runtime.errors import AccuracyError, InputError
from payoffs.calibration.fit import Fit, checked_settings, fit_of
from payoffs.calibration.fit_report import FitErrors, table_of_expiries
from payoffs.calibration.quote_choice import Tally
from payoffs.calibration.smiles import draw_smiles
from payoffs.chains.chain import DAYS_IN_A_YEAR, OptionChain
from payoffs.models import Model

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Expiry = datetime.date | float
"""A date, or the maturity in years if the chain has no dates."""


@dataclass(frozen=True, eq=False, repr=False)
class ExpiryFits(FitErrors, Mapping[Expiry, Fit]):
    """The `Fit` of each expiry, from the nearest. `str` gives one table of them all.

    `chain` has the quotes of all the fits. `refused` pairs each expiry that has no fit with the reason.
    """

    fits: tuple[Fit, ...]
    chain: OptionChain
    left_out: Tally
    refused: tuple[tuple[Expiry, str], ...]

    def __getitem__(self, expiry: Expiry) -> Fit:
        return {_expiry_of(fit.chain): fit for fit in self.fits}[expiry]

    def __iter__(self) -> Iterator[Expiry]:
        return (_expiry_of(fit.chain) for fit in self.fits)

    def __len__(self) -> int:
        return len(self.fits)

    @property
    def converged(self) -> bool:
        """Whether every expiry has a fit that converged."""
        return not self.refused and all(fit.converged for fit in self.fits)

    def parts(self) -> tuple[Fit, ...]:
        return self.fits

    def as_dict(self) -> dict[str, Any]:
        """The table, ready for `json.dumps`."""
        return {
            "model": self.model_name,
            "quotes": len(self.chain),
            "left_out": dict(self.left_out),
            "rmse": self.rmse,
            "volatility_rmse": self.volatility_rmse,
            "inside_spread": self.inside_spread,
            "converged": self.converged,
            "advice": self.advice,
            "fits": [fit.as_dict() for fit in self.fits],
            "refused": {str(expiry): reason for expiry, reason in self.refused},
        }

    def plot(self) -> Figure:
        """The market's smile at each expiry, beside that of its own fit."""
        return draw_smiles([self])

    def __str__(self) -> str:
        refusals = [f"No fit for {_in_words(expiry)}: {reason}." for expiry, reason in self.refused]
        return "\n".join([table_of_expiries(self, self.left_out), *refusals])

    def __repr__(self) -> str:
        return str(self)


def calibrate_each_expiry(
    model: type[Model],
    chain: OptionChain,
    objective: str = "price",
    *,
    fixed: Mapping[str, float] | None = None,
    days: tuple[float | None, float | None] | None = None,
    moneyness: tuple[float | None, float | None] | None = None,
) -> ExpiryFits:
    """As `calibrate`, with parameters of its own for each expiry. One that cannot be fitted is listed."""
    settings = checked_settings(model, chain, objective, fixed, days, moneyness)
    quotes, left_out = settings.chosen_from(chain)
    fits, refused, is_fitted = [], [], np.zeros(len(quotes), bool)
    for maturity in np.unique(quotes.maturity):
        try:
            fits.append(fit_of(settings, chain[chain.maturity == maturity]))
            is_fitted |= quotes.maturity == maturity
        except (InputError, AccuracyError) as refusal:
            refused.append((_expiry_of(chain[chain.maturity == maturity]), refusal))
    if not fits:
        expiry, first = refused[0]
        raise type(first)(f"no expiry can be fitted. For {_in_words(expiry)}: {first}")
    unfitted = (("of an expiry without a fit", int(np.sum(~is_fitted))),) if refused else ()
    reasons = tuple((expiry, str(refusal)) for expiry, refusal in refused)
    return ExpiryFits(tuple(fits), quotes[is_fitted], left_out + unfitted, reasons)


def _expiry_of(chain: OptionChain) -> Expiry:
    expiry: Expiry = chain.expiry[0].item() or chain.maturity[0].item()
    return expiry


def _in_words(expiry: Expiry) -> str:
    return f"{expiry * DAYS_IN_A_YEAR:.4g} days" if isinstance(expiry, float) else str(expiry)
