"""Each printed figure beside its value."""

import csv
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from functools import cache
from importlib.resources import files
from typing import Any

from mellin.runtime.errors import InputError
from payoffs import rivals
from payoffs.claims import one_asset_claim
from payoffs.derivation.formula.market_values import AT_THE_MONEY
from payoffs.generation.in_memory import truncated_price
from payoffs.models import Model, SymmetricVarianceGamma, VarianceGamma
from payoffs.models.base import parameters_by_name
from payoffs.pricing import price

TABLES = range(1, 8)
STRIKE, RATE, SIGMA, NU = 4000, 0.01, 0.2, 0.85

_LEWIS = {
    "cash_or_nothing_call": rivals.lewis_cash_or_nothing,
    "asset_or_nothing_call": rivals.lewis_asset_or_nothing,
}


@dataclass(frozen=True)
class TableCell:
    """One figure of a table, with its inputs as the paper gives them.

    `truncation` is the upper limit of every index, the limit of integration, or the number of nodes or of
    paths. Where `printed` ends in %, the figure is the method's relative error. A simulation has a 95%
    `interval`. The print `agrees` if it is within one unit of its last digit; that of a simulation, which
    had other random numbers, if it is within three standard errors of the true price.
    """

    table: int
    payoff: str
    theta: str
    maturity: str
    spot: str
    method: str
    truncation: int | None
    printed: str
    value: float
    agrees: bool
    interval: tuple[float, float] | None = None


def recompute(tables: Iterable[int] = TABLES, *, seed: int = 0) -> tuple[TableCell, ...]:
    """The cells of these tables, in the paper's order. `seed` is that of the simulations."""
    chosen = list(tables)
    if unknown := [table for table in chosen if table not in TABLES]:
        raise InputError(f"the tables are numbered {TABLES[0]} to {TABLES[-1]}, not {unknown[0]!r}")
    rows = csv.DictReader(files(__package__).joinpath("printed.csv").read_text("utf-8").splitlines())
    return tuple(_cell(row, seed) for row in rows if int(row["table"]) in chosen)


def last_place(printed: str) -> int:
    """The number of decimals."""
    return -int(Decimal(printed.removesuffix("%")).as_tuple().exponent)


@dataclass(frozen=True)
class _Option:
    payoff: str
    theta: str
    maturity: str
    spot: str

    @property
    def model(self) -> Model:
        theta = float(self.theta)
        return VarianceGamma(SIGMA, NU, theta) if theta else SymmetricVarianceGamma(SIGMA, NU)

    @property
    def market(self) -> dict[str, Any]:
        tau = float(Fraction(self.maturity))
        omega = math.log1p(-NU * (float(self.theta) + SIGMA**2 / 2)) / NU
        spot = STRIKE * math.exp(-(RATE + omega) * tau) if self.spot == AT_THE_MONEY else float(self.spot)
        return {"spot": spot, "strike": STRIKE, "maturity": tau, "rate": RATE}

    @property
    def true_price(self) -> float:
        return float(price(self.payoff, self.model, digits=15, **self.market))


def _cell(row: Mapping[str, str], seed: int) -> TableCell:
    option = _Option(row["payoff"], row["theta"], row["maturity"], row["spot"])
    method, printed = row["method"], row["printed"]
    truncation = int(row["truncation"]) if row["truncation"] else None
    given = int(row["table"]), option.payoff, option.theta, option.maturity, option.spot, method, truncation
    if method == "monte_carlo":
        estimate = rivals.monte_carlo(
            option.payoff, option.model, paths=truncation or 0, seed=seed, **option.market
        )
        agrees = abs(float(printed) - option.true_price) <= 3 * _standard_error(option, truncation or 0)
        return TableCell(*given, printed, estimate.value, agrees, (estimate.low, estimate.high))
    value = _value(option, method, truncation)
    if printed.endswith("%"):
        value = 100 * abs(value / option.true_price - 1)
    return TableCell(
        *given, printed, value, abs(float(printed.removesuffix("%")) - value) <= 10.0 ** -last_place(printed)
    )


@cache
def _value(option: _Option, method: str, truncation: Any) -> float:
    model, market = option.model, option.market
    match method:
        case "series":
            exactly = {"spot": option.spot, "maturity": option.maturity}
            return truncated_price(
                one_asset_claim(option.payoff, model),
                market | parameters_by_name(model) | exactly,
                truncation,
            )
        case "carr_madan":
            return rivals.carr_madan(model, limit=truncation, damping=1, **market)
        case "gauss_laguerre":
            return rivals.gauss_laguerre(model, nodes=truncation, **market)
    return _LEWIS[option.payoff](model, **market)


def _standard_error(option: _Option, paths: int) -> float:
    """From a long run of its own, so that the verdict on a print does not depend on the seed."""
    many = 100_000
    return rivals.monte_carlo(
        option.payoff, option.model, paths=many, **option.market
    ).standard_error * math.sqrt(many / paths)
