"""A fitted model and its errors.

Fits as plain text, and as dictionaries for JSON.
"""

import datetime
import math
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from payoffs.chains.chain import DAYS_IN_A_YEAR, ArrayRecord, Floats, OptionChain, by_maturity, tally
from payoffs.models import Model
from payoffs.models.base import parameters_by_name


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


_ERRORS = ("price RMSE", "volatility RMSE", "inside spread")


def name_of(fit: FitRecord) -> str:
    return type(fit.model).__name__


def fit_as_text(fit: FitRecord) -> str:
    parameters = ", ".join(f"{name}={value:.6g}" for name, value in parameters_by_name(fit.model).items())
    left_out = f", leaving out {tally(fit.left_out)}" if fit.left_out else ""
    rows = [
        [
            str(e.expiry or "-"),
            f"{e.maturity * DAYS_IN_A_YEAR:.4g}",
            f"{e.forward:#.6g}",
            f"{e.discount:.5f}",
            f"{e.quotes:,}",
            *_errors(e),
        ]
        for e in fit.expiries
    ]
    header = ["expiry", "days", "forward", "discount", "quotes", *_ERRORS]
    total = ["all", "", "", "", f"{len(fit.chain):,}", *_errors(fit)]
    summary = f"Fitted to {len(fit.chain):,} quotes in {fit.objective}{left_out}: {_outcome(fit)}."
    return "\n".join([f"{name_of(fit)}({parameters})", summary, "", *_table([header, *rows, total])])


def comparison(fits: Sequence[FitRecord]) -> str:
    """One row for each fit of one chain, the best by their objective first."""
    ranked = sorted(fits, key=lambda fit: fit.rmse if fit.objective == "price" else fit.volatility_rmse or 0)
    rows = [["model", "parameters", *_ERRORS]]
    rows += [[name_of(fit), str(len(parameters_by_name(fit.model))), *_errors(fit)] for fit in ranked]
    outcomes = ["outcome", *map(_outcome, ranked)]
    return "\n".join(f"{line}  {outcome}" for line, outcome in zip(_table(rows), outcomes, strict=True))


def fit_as_dict(fit: FitRecord) -> dict[str, Any]:
    return {
        "model": name_of(fit),
        "parameters": dict(parameters_by_name(fit.model)),
        "objective": fit.objective,
        "quotes": len(fit.chain),
        "left_out": dict(fit.left_out),
        "rmse": fit.rmse,
        "volatility_rmse": fit.volatility_rmse,
        "inside_spread": fit.inside_spread,
        "converged": fit.converged,
        "edges": list(fit.edges),
        "expiries": [asdict(row) | {"expiry": row.expiry and str(row.expiry)} for row in fit.expiries],
    }


def chain_as_dict(chain: OptionChain) -> dict[str, Any]:
    return {
        "source": chain.source,
        "date": chain.date and str(chain.date),
        "spot": chain.spot,
        "quotes": len(chain),
        "left_out": dict(chain.left_out),
        "notes": list(chain.notes),
    }


def _outcome(fit: FitRecord) -> str:
    edges = f" on the edge{'s' * (len(fit.edges) > 1)} {' and '.join(fit.edges)}" if fit.edges else ""
    return f"converged{edges}" if fit.converged else f"did not converge{edges and ', and stopped' + edges}"


def _errors(of: FitRecord | ExpiryErrors) -> list[str]:
    volatility = "-" if of.volatility_rmse is None else f"{of.volatility_rmse:.2%}"
    return [f"{of.rmse:#.4g}", volatility, "-" if of.inside_spread is None else f"{of.inside_spread:.0%}"]


def _table(rows: Sequence[Sequence[str]]) -> Iterator[str]:
    """The first column is set to the left, and the others to the right."""
    first, *others = (max(map(len, column)) for column in zip(*rows, strict=True))
    for label, *cells in rows:
        yield "  ".join([label.ljust(first), *map(str.rjust, cells, others)])
