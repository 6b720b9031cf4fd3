"""The record of a fit with its errors, and its report as plain text or as a dictionary for JSON."""

import datetime
import math
import textwrap
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from payoffs.chains.chain import DAYS_IN_A_YEAR, ArrayRecord, Floats, OptionChain, by_maturity
from payoffs.chains.reading_log import tally
from payoffs.models import Model
from payoffs.models.base import is_levy, parameters_by_name

_ERROR_HEADINGS = ("price RMSE", "volatility RMSE", "inside spread")

_FAR_OUTSIDE, _FEW_INSIDE = 3, 0.5
"""A fit is poor if its error is over this many half spreads, and under this share of its prices are inside.

These and the next are judgements. They only decide whether the report gives advice.
"""

_POOR_VOLATILITY_ERROR = 0.01
"""Without spreads, a fit is poor if it is off by more than one point of volatility."""

_LINE_LENGTH = 100
"""The advice is wrapped at about the width of the table above it."""


@dataclass(frozen=True)
class ExpiryErrors:
    """How well the quotes of one expiry are fitted. The errors are defined as in `FitErrors`."""

    expiry: datetime.date | None
    maturity: float
    forward: float
    discount: float
    quotes: int
    rmse: float
    volatility_rmse: float | None
    inside_spread: float | None


class FitErrors(ABC):
    """The errors of one fit, or of several that share out the expiries of `chain` between them."""

    chain: OptionChain

    @abstractmethod
    def parts(self) -> Sequence["FitRecord"]:
        """The fits, in the order of their quotes."""

    @property
    def model_name(self) -> str:
        return type(self.parts()[0].model).__name__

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

    @property
    def advice(self) -> str:
        """If the fit is poor, two sentences that say so and name what would help. Otherwise it is empty."""
        finding, first = self._finding(), self.parts()[0]
        if not finding:
            return ""
        remedies = ["fewer fixed parameters"] if first.fixed else []
        if len(first.expiries) == 1:
            remedies += "a model with more parameters", "a narrower range of strikes (--moneyness)"
            return f"{finding}. What would help: {', or '.join(remedies)}."
        if is_levy(type(first.model)):
            finding += ": a Lévy model cannot fit several expiries at once"
            remedies.append("a law that depends on the maturity (--model sato_vg, or Heston's)")
        remedies += "a fit for each expiry (--each-expiry)", "fewer quotes (--days, --moneyness)"
        return f"{finding}. What would help: {', or '.join(remedies)}."

    def joined(self, name: str) -> Floats:
        """The array of this name, with an element for each quote of `chain`."""
        return np.concatenate([getattr(part, name) for part in self.parts()])

    def _finding(self) -> str:
        if self.inside_spread is None:
            is_poor = (self.volatility_rmse or 0) > _POOR_VOLATILITY_ERROR
            return f"The error is {self.volatility_rmse:.1%} in volatility, which is large" if is_poor else ""
        half_spread = math.sqrt(np.nanmean((self.chain.ask - self.chain.bid) ** 2)) / 2
        if self.inside_spread < _FEW_INSIDE and self.rmse > _FAR_OUTSIDE * half_spread:
            return (
                f"The error of {self.rmse:.3g} is far outside the spreads, which are about ±{half_spread:.2g}"
            )
        return ""

    def _of_expiry(self, quotes: Any) -> ExpiryErrors:
        columns = self.chain.expiry, self.chain.maturity, self.chain.forward, self.chain.discount
        expiry, maturity, forward, discount = (column[quotes[0]].item() for column in columns)
        return ExpiryErrors(expiry, maturity, forward, discount, len(quotes), *self._errors(quotes))

    def _errors(self, quotes: Any) -> tuple[float, float | None, float | None]:
        """`rmse`, `volatility_rmse` and `inside_spread` of some of the quotes."""
        price, bid, ask = self.joined("price")[quotes], self.chain.bid[quotes], self.chain.ask[quotes]
        residuals = (self.joined("volatility") - self.joined("market_volatility"))[quotes]
        residuals = residuals[~np.isnan(residuals)]
        is_inside = ((bid <= price) & (price <= ask))[~np.isnan(bid)]
        return (
            math.sqrt(np.mean((price - self.chain.price[quotes]) ** 2)),
            math.sqrt(np.mean(residuals**2)) if residuals.size else None,
            float(np.mean(is_inside)) if is_inside.size else None,
        )


@dataclass(frozen=True, eq=False, repr=False)
class FitRecord(ArrayRecord, FitErrors):
    """`chain` holds the quotes that were fitted, and each array has an element for each of them.

    `price` and `volatility` are the model's. `edges` names the conditions of the domain, and the limits of
    the search, on which the fit ended. `left_out` counts the usable quotes that were not fitted, by reason.
    `fixed` names the parameters that were held.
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
    fixed: tuple[str, ...] = ()

    def parts(self) -> Sequence["FitRecord"]:
        return (self,)

    def as_dict(self) -> dict[str, Any]:
        """The report, ready for `json.dumps`."""
        return {
            "model": self.model_name,
            "parameters": dict(parameters_by_name(self.model)),
            "fixed": list(self.fixed),
            "objective": self.objective,
            "quotes": len(self.chain),
            "left_out": dict(self.left_out),
            "rmse": self.rmse,
            "volatility_rmse": self.volatility_rmse,
            "inside_spread": self.inside_spread,
            "converged": self.converged,
            "edges": list(self.edges),
            "advice": self.advice,
            "expiries": [asdict(row) | {"expiry": row.expiry and str(row.expiry)} for row in self.expiries],
        }

    def __str__(self) -> str:
        values = ", ".join(f"{name}={x:.6g}" for name, x in parameters_by_name(self.model).items())
        rows = [[*_market_cells(e), f"{e.quotes:,}", *_error_cells(e)] for e in self.expiries]
        header = ["expiry", "days", "forward", "discount", "quotes", *_ERROR_HEADINGS]
        total = ["all", "", "", "", f"{len(self.chain):,}", *_error_cells(self)]
        summary = f"Fitted to {_quotes_in_words(self, self.left_out)}: {_outcome(self)}."
        table = _table([header, *rows, total])
        return "\n".join([f"{self.model_name}({values})", summary, "", *table, *_advice_lines(self)])


def table_of_expiries(fits: FitErrors, left_out: Sequence[tuple[str, int]]) -> str:
    """The report of one fit for each expiry, with a row for each."""
    names = list(parameters_by_name(fits.parts()[0].model))
    rows = [["expiry", "days", "quotes", *names, *_ERROR_HEADINGS]]
    for fit in fits.parts():
        values = (f"{value:.4g}" for value in parameters_by_name(fit.model).values())
        rows.append([*_market_cells(fit.expiries[0])[:2], f"{len(fit.chain):,}", *values, *_error_cells(fit)])
    rows.append(["all", "", f"{len(fits.chain):,}", *[""] * len(names), *_error_cells(fits)])
    summary = f"{fits.model_name}, fitted for each expiry to {_quotes_in_words(fits, left_out)}."
    table = _with_outcomes(rows, [*map(_outcome, fits.parts()), ""])
    return "\n".join([summary, "", *table, *_advice_lines(fits)])


def comparison(fits: Sequence[FitErrors]) -> str:
    """One row for each fit of one chain, the best by their objective first."""
    by_price = fits[0].parts()[0].objective == "price"
    ranked = sorted(fits, key=lambda fit: fit.rmse if by_price else fit.volatility_rmse or 0)
    rows = [["model", "parameters", *_ERROR_HEADINGS]]
    for fit in ranked:
        count = sum(len(parameters_by_name(part.model)) - len(part.fixed) for part in fit.parts())
        rows.append([fit.model_name, str(count), *_error_cells(fit)])
    return "\n".join(_with_outcomes(rows, list(map(_outcome, ranked))))


def chain_as_dict(chain: OptionChain) -> dict[str, Any]:
    return {
        "source": chain.source,
        "date": chain.date and str(chain.date),
        "spot": chain.spot,
        "quotes": len(chain),
        "left_out": dict(chain.left_out),
        "notes": list(chain.notes),
    }


def _quotes_in_words(fits: FitErrors, left_out: Sequence[tuple[str, int]]) -> str:
    first = fits.parts()[0]
    fixed = f" with {' and '.join(first.fixed)} fixed" if first.fixed else ""
    others = f", leaving out {tally(left_out)}" if left_out else ""
    return f"{len(fits.chain):,} quotes in {first.objective}{fixed}{others}"


def _advice_lines(fits: FitErrors) -> list[str]:
    return ["", textwrap.fill(fits.advice, _LINE_LENGTH, break_on_hyphens=False)] if fits.advice else []


def _outcome(fits: FitErrors) -> str:
    converged = all(part.converged for part in fits.parts())
    if not (names := dict.fromkeys(edge for part in fits.parts() for edge in part.edges)):
        return "converged" if converged else "did not converge"
    edges = f"on the {'edges' if len(names) > 1 else 'edge'} {' and '.join(names)}"
    return f"converged {edges}" if converged else f"did not converge, and stopped {edges}"


def _with_outcomes(rows: Sequence[Sequence[str]], outcomes: Sequence[str]) -> Iterator[str]:
    """The table with a last column that is aligned left."""
    return (
        f"{line}  {outcome}".rstrip()
        for line, outcome in zip(_table(rows), ["outcome", *outcomes], strict=True)
    )


def _market_cells(row: ExpiryErrors) -> list[str]:
    days = row.maturity * DAYS_IN_A_YEAR
    return [str(row.expiry or "-"), f"{days:.4g}", f"{row.forward:#.6g}", f"{row.discount:.5f}"]


def _error_cells(of: FitErrors | ExpiryErrors) -> list[str]:
    volatility = "-" if of.volatility_rmse is None else f"{of.volatility_rmse:.2%}"
    return [f"{of.rmse:#.4g}", volatility, "-" if of.inside_spread is None else f"{of.inside_spread:.0%}"]


def _table(rows: Sequence[Sequence[str]]) -> Iterator[str]:
    """The first column is aligned left, and the others right."""
    first, *others = (max(map(len, column)) for column in zip(*rows, strict=True))
    for label, *cells in rows:
        yield "  ".join([label.ljust(first), *map(str.rjust, cells, others)])
