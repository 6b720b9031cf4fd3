"""The record of a fit with its errors, and its report as plain text or as a dictionary for JSON."""

import datetime
import math
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from payoffs.chains.chain import DAYS_IN_A_YEAR, ArrayRecord, Floats, OptionChain, by_maturity
from payoffs.chains.reading_log import tally
from payoffs.models import Model
from payoffs.models.base import parameters_by_name

_ERROR_HEADINGS = ("price RMSE", "volatility RMSE", "inside spread")


@dataclass(frozen=True)
class ExpiryErrors:
    """How well the quotes of one expiry are fitted. The errors are defined as in `FitRecord`."""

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
    """`chain` holds the quotes that were fitted, and each array has an element for each of them.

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

    def as_dict(self) -> dict[str, Any]:
        """The report, ready for `json.dumps`."""
        return {
            "model": type(self.model).__name__,
            "parameters": dict(parameters_by_name(self.model)),
            "objective": self.objective,
            "quotes": len(self.chain),
            "left_out": dict(self.left_out),
            "rmse": self.rmse,
            "volatility_rmse": self.volatility_rmse,
            "inside_spread": self.inside_spread,
            "converged": self.converged,
            "edges": list(self.edges),
            "expiries": [asdict(row) | {"expiry": row.expiry and str(row.expiry)} for row in self.expiries],
        }

    def __str__(self) -> str:
        values = ", ".join(f"{name}={x:.6g}" for name, x in parameters_by_name(self.model).items())
        left_out = f", leaving out {tally(self.left_out)}" if self.left_out else ""
        rows = [[*_market_cells(e), f"{e.quotes:,}", *_error_cells(e)] for e in self.expiries]
        header = ["expiry", "days", "forward", "discount", "quotes", *_ERROR_HEADINGS]
        total = ["all", "", "", "", f"{len(self.chain):,}", *_error_cells(self)]
        summary = f"Fitted to {len(self.chain):,} quotes in {self.objective}{left_out}: {_outcome(self)}."
        call = f"{type(self.model).__name__}({values})"
        return "\n".join([call, summary, "", *_table([header, *rows, total])])

    def _of_expiry(self, quotes: Any) -> ExpiryErrors:
        columns = self.chain.expiry, self.chain.maturity, self.chain.forward, self.chain.discount
        expiry, maturity, forward, discount = (column[quotes[0]].item() for column in columns)
        return ExpiryErrors(expiry, maturity, forward, discount, len(quotes), *self._errors(quotes))

    def _errors(self, quotes: Any) -> tuple[float, float | None, float | None]:
        """`rmse`, `volatility_rmse` and `inside_spread` of some of the quotes."""
        price, bid, ask = self.price[quotes], self.chain.bid[quotes], self.chain.ask[quotes]
        residuals = (self.volatility - self.market_volatility)[quotes]
        residuals = residuals[~np.isnan(residuals)]
        is_inside = ((bid <= price) & (price <= ask))[~np.isnan(bid)]
        return (
            math.sqrt(np.mean((price - self.chain.price[quotes]) ** 2)),
            math.sqrt(np.mean(residuals**2)) if residuals.size else None,
            float(np.mean(is_inside)) if is_inside.size else None,
        )


def comparison(fits: Sequence[FitRecord]) -> str:
    """One row for each fit of one chain, the best by their objective first."""
    ranked = sorted(fits, key=lambda fit: fit.rmse if fit.objective == "price" else fit.volatility_rmse or 0)
    rows = [["model", "parameters", *_ERROR_HEADINGS]]
    for fit in ranked:
        rows.append([type(fit.model).__name__, str(len(parameters_by_name(fit.model))), *_error_cells(fit)])
    outcomes = ["outcome", *map(_outcome, ranked)]
    return "\n".join(f"{line}  {outcome}" for line, outcome in zip(_table(rows), outcomes, strict=True))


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
    if not fit.edges:
        return "converged" if fit.converged else "did not converge"
    edges = f"on the {'edges' if len(fit.edges) > 1 else 'edge'} {' and '.join(fit.edges)}"
    return f"converged {edges}" if fit.converged else f"did not converge, and stopped {edges}"


def _market_cells(row: ExpiryErrors) -> list[str]:
    days = row.maturity * DAYS_IN_A_YEAR
    return [str(row.expiry or "-"), f"{days:.4g}", f"{row.forward:#.6g}", f"{row.discount:.5f}"]


def _error_cells(of: FitRecord | ExpiryErrors) -> list[str]:
    volatility = "-" if of.volatility_rmse is None else f"{of.volatility_rmse:.2%}"
    return [f"{of.rmse:#.4g}", volatility, "-" if of.inside_spread is None else f"{of.inside_spread:.0%}"]


def _table(rows: Sequence[Sequence[str]]) -> Iterator[str]:
    """The first column is aligned left, and the others right."""
    first, *others = (max(map(len, column)) for column in zip(*rows, strict=True))
    for label, *cells in rows:
        yield "  ".join([label.ljust(first), *map(str.rjust, cells, others)])
