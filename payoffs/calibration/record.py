"""A fitted model and its errors."""

import datetime
import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from payoffs.chains.chain import Floats, OptionChain
from payoffs.chains.records import ArrayRecord, by_maturity
from payoffs.models import Model


@dataclass(frozen=True)
class ExpiryErrors:
    """How the quotes of one expiry are fitted. The errors mean what they do for the whole fit."""

    expiry: datetime.date | None
    maturity: float
    forward: float
    discount: float
    quotes: int
    rmse: float
    volatility_rmse: float | None
    inside_spread: float | None


@dataclass(frozen=True, eq=False, repr=False)
class FitRecord(ArrayRecord):
    """`chain` holds the quotes that were fitted, and each array has an entry for each of them.

    `price` and `volatility` are the model's. `edges` names the conditions of the domain, and the limits of
    the search, on which the fit ended. `left_out` counts the usable quotes that were not fitted, by reason.
    """

    model: Model
    objective: str
    chain: OptionChain
    price: Floats
    volatility: Floats
    market_volatility: Floats
    converged: bool
    edges: tuple[str, ...]
    left_out: tuple[tuple[str, int], ...]

    @property
    def rmse(self) -> float:
        """The root mean square error, in units of price."""
        return self._errors(slice(None))[0]

    @property
    def volatility_rmse(self) -> float | None:
        """The same in implied volatility, over the quotes that have one: 0.01 is one point."""
        return self._errors(slice(None))[1]

    @property
    def inside_spread(self) -> float | None:
        """The share of the model's prices between bid and ask, or None if the chain has no spreads."""
        return self._errors(slice(None))[2]

    @property
    def expiries(self) -> tuple[ExpiryErrors, ...]:
        return tuple(map(self._of_expiry, by_maturity(self.chain.maturity)))

    def _of_expiry(self, quotes: Any) -> ExpiryErrors:
        columns = self.chain.expiry, self.chain.maturity, self.chain.forward, self.chain.discount
        expiry, maturity, forward, discount = (column[quotes[0]].item() for column in columns)
        return ExpiryErrors(expiry, maturity, forward, discount, len(quotes), *self._errors(quotes))

    def _errors(self, quotes: Any) -> tuple[float, float | None, float | None]:
        price, bid, ask = self.price[quotes], self.chain.bid[quotes], self.chain.ask[quotes]
        misses = (self.volatility - self.market_volatility)[quotes]
        misses, is_inside = misses[~np.isnan(misses)], ((bid <= price) & (price <= ask))[~np.isnan(bid)]
        return (
            math.sqrt(np.mean((price - self.chain.price[quotes]) ** 2)),
            math.sqrt(np.mean(misses**2)) if misses.size else None,
            float(np.mean(is_inside)) if is_inside.size else None,
        )
