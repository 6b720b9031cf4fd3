"""Each figure of the paper's tables beside its recomputed value, and the tables as plain text."""

import csv
import math
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache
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

_STRIKE, _RATE, _SIGMA, _NU = 4000, 0.01, 0.2, 0.85
"""The parameters that all of the paper's tables share."""

_LEWIS = {
    "cash_or_nothing_call": rivals.lewis_cash_or_nothing,
    "asset_or_nothing_call": rivals.lewis_asset_or_nothing,
}

_STANDARD_ERRORS = 3
"""A printed simulation agrees if it is within this many standard errors, as 99.7% of right ones are."""

_LONG_RUN_PATHS = 100_000
"""The paths from which a standard error is estimated: ten times the most in the tables."""

_EXTRA_DECIMALS = 2
"""The decimals that are shown beyond the paper's, so that its rounding can be seen."""

_HEADINGS = {
    "series": "series to {}",
    "lewis": "Lewis",
    "carr_madan": "Carr-Madan to {}",
    "gauss_laguerre": "Laguerre, {} nodes",
    "monte_carlo": "{} paths",
}
"""The heading of each method's column, with a place for its truncation."""


@dataclass(frozen=True)
class TableCell:
    """One figure of a table, with its inputs as the paper gives them.

    `truncation` is the upper limit of every index, the limit of integration, or the number of nodes or of
    paths. Where `printed` ends in %, the figure is the method's relative error. A simulation has a 95%
    `interval`. The printed figure `agrees` if it is within one unit of its last digit. That of a simulation,
    which had other random numbers, agrees if it is within three standard errors of the true price.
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
    return tuple(_recomputed_cell(row, seed) for row in rows if int(row["table"]) in chosen)


def _decimals(printed: str) -> int:
    """The number of decimals in a printed figure."""
    return -int(Decimal(printed.removesuffix("%")).as_tuple().exponent)


@dataclass(frozen=True)
class _Option:
    """One row of a table. Its spot may be "atm", which stands for the one at which the moneyness is 0."""

    payoff: str
    theta: str
    maturity: str
    spot: str

    @property
    def model(self) -> Model:
        theta = float(self.theta)
        return VarianceGamma(_SIGMA, _NU, theta) if theta else SymmetricVarianceGamma(_SIGMA, _NU)

    @property
    def market(self) -> dict[str, Any]:
        tau = float(Fraction(self.maturity))
        # This is the martingale adjustment.
        omega = math.log1p(-_NU * (float(self.theta) + _SIGMA**2 / 2)) / _NU
        spot = _STRIKE * math.exp(-(_RATE + omega) * tau) if self.spot == AT_THE_MONEY else float(self.spot)
        return {"spot": spot, "strike": _STRIKE, "maturity": tau, "rate": _RATE}

    @property
    def true_price(self) -> float:
        return float(price(self.payoff, self.model, digits=15, **self.market))


def _recomputed_cell(row: Mapping[str, str], seed: int) -> TableCell:
    option = _Option(row["payoff"], row["theta"], row["maturity"], row["spot"])
    method, printed = row["method"], row["printed"]
    truncation = int(row["truncation"]) if row["truncation"] else None
    given = int(row["table"]), option.payoff, option.theta, option.maturity, option.spot, method, truncation
    if method == "monte_carlo":
        paths = int(row["truncation"])
        estimate = rivals.monte_carlo(option.payoff, option.model, paths=paths, seed=seed, **option.market)
        allowed = _STANDARD_ERRORS * _standard_error(option, paths)
        agrees = abs(float(printed) - option.true_price) <= allowed
        return TableCell(*given, printed, estimate.value, agrees, (estimate.low, estimate.high))
    value = _value_by_method(option, method, truncation)
    if printed.endswith("%"):
        value = 100 * abs(value / option.true_price - 1)
    agrees = abs(float(printed.removesuffix("%")) - value) <= 10.0 ** -_decimals(printed)
    return TableCell(*given, printed, value, agrees)


@lru_cache(maxsize=512)
def _value_by_method(option: _Option, method: str, truncation: Any) -> float:
    """The recomputed figure. It is cached because some occur in two tables."""
    model, market = option.model, option.market
    match method:
        case "series":
            # The spot and the maturity are passed as text, so that "atm" and 1/12 are exact.
            inputs = market | parameters_by_name(model) | {"spot": option.spot, "maturity": option.maturity}
            return truncated_price(one_asset_claim(option.payoff, model), inputs, truncation)
        case "carr_madan":
            return rivals.carr_madan(model, limit=truncation, damping=1, **market)
        case "gauss_laguerre":
            return rivals.gauss_laguerre(model, nodes=truncation, **market)
    return _LEWIS[option.payoff](model, **market)


def _standard_error(option: _Option, paths: int) -> float:
    """From a long run of its own, so that the verdict on a figure does not depend on the seed."""
    long_run = rivals.monte_carlo(option.payoff, option.model, paths=_LONG_RUN_PATHS, **option.market)
    return long_run.standard_error * math.sqrt(_LONG_RUN_PATHS / paths)


def render(cells: Iterable[TableCell]) -> str:
    """Each table with two more decimals than the paper, and beneath it the printed figures that differ."""
    listed = list(cells)
    opening = f"Variance Gamma with sigma = {_SIGMA}, nu = {_NU}; strike = {_STRIKE}, rate = {_RATE}."
    tables = ("\n".join(_table_lines(table)) for table in _groups(listed, lambda cell: cell.table))
    wrong = sum(not cell.agrees for cell in listed)
    closing = f"* The print differs in {wrong} of {len(listed)} cells."
    if any(cell.interval for cell in listed):
        closing += " A simulation shows its 95% interval, and the paper's own run in brackets."
    return "\n\n".join([opening, *tables, closing])


def _groups(items: Iterable, key: Callable[..., Hashable]) -> list[list]:
    groups: dict[Hashable, list] = defaultdict(list)
    for item in items:
        groups[key(item)].append(item)
    return list(groups.values())


def _table_lines(cells: Sequence[TableCell]) -> Iterator[str]:
    yield f"Table {cells[0].table}"
    lines = _groups(cells, _line_of)
    for block in _groups(lines, lambda line: (_caption(line[0]), *map(_heading, line))):
        yield f"\n  {_caption(block[0][0])}"
        yield from _aligned(block)
    for cell in (cell for cell in cells if not cell.agrees):
        place = f"maturity {cell.maturity}, spot {cell.spot}, {_heading(cell)}"
        yield f"  * {place}: printed {cell.printed}, recomputed {_figure(cell)}"


def _line_of(cell: TableCell) -> tuple[str, ...]:
    """What the cells of one line of text share. Lewis's single column goes with the series."""
    return _caption(cell), "series" if cell.method == "lewis" else cell.method, cell.maturity, cell.spot


def _caption(cell: TableCell) -> str:
    return f"{cell.payoff}, theta = {cell.theta}" + (", relative error" if "%" in cell.printed else "")


def _heading(cell: TableCell) -> str:
    return _HEADINGS[cell.method].format(cell.truncation)


def _aligned(block: Sequence[Sequence[TableCell]]) -> Iterator[str]:
    rows = [["maturity", "spot", *(f"{_heading(cell)} " for cell in block[0])]]
    rows += [[line[0].maturity, line[0].spot, *map(_entry, line)] for line in block]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        yield "  " + "  ".join(text.rjust(width) for text, width in zip(row, widths, strict=True)).rstrip()


def _entry(cell: TableCell) -> str:
    return _figure(cell) + (" " if cell.agrees else "*")


def _figure(cell: TableCell) -> str:
    decimals = _decimals(cell.printed)
    if cell.interval:
        return f"{cell.value:.{decimals}f} ± {cell.interval[1] - cell.value:.{decimals}f} ({cell.printed})"
    return f"{cell.value:.{decimals + _EXTRA_DECIMALS}f}" + ("%" if cell.printed.endswith("%") else "")
