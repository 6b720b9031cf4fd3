"""At how many ordinary markets the formula of a call is a series, and how long it takes to derive and sum.

Run with: python benchmarks/formulas.py
"""

import csv
import time
from collections import defaultdict
from pathlib import Path
from typing import NamedTuple

import mpmath
import sympy
from rich.console import Console
from rich.table import Table

import payoffs
from payoffs.models import MODELS

REFERENCE = Path(__file__).parents[1] / "tests" / "data" / "formula_reach.csv"
KEYWORDS = "spot", "strike", "maturity", "rate", "dividend"


class Outcome(NamedTuple):
    is_series: bool
    error: float
    seconds: float


def outcome_of(row: dict[str, str]) -> Outcome:
    model = MODELS[row["model"]](**dict(pair.split("=") for pair in row["parameters"].split()))
    market = {keyword: row[keyword] for keyword in KEYWORDS}
    start = time.perf_counter()
    formula = payoffs.derive(row["payoff"], model, at=market)
    value = payoffs.price(formula, model, method="formula", digits=13, **market)
    seconds = time.perf_counter() - start
    error = float(abs(value / mpmath.mpf(row["value"]) - 1))
    return Outcome(not formula.as_sympy().has(sympy.Integral), error, seconds)


def tempered_stable_seconds() -> float:
    """The case of Agazzotti and Aguilar (arXiv 2510.01211), once its formula has been derived."""
    model = payoffs.TemperedStable(0.44, 0.35, 0.4, 1.4, 0.1 + mpmath.e / 10, 0.5 - mpmath.pi / 100)
    market = {"spot": 1, "strike": 1.5, "rate": 0.02, "dividend": 0.05, "maturity": 1.2}
    formula = payoffs.derive("european_call", model)
    start = time.perf_counter()
    payoffs.price(formula, model, method="formula", **market)
    return time.perf_counter() - start


def main() -> None:
    outcomes = defaultdict(list)
    for row in csv.DictReader(REFERENCE.read_text().splitlines()):
        outcomes[row["model"]].append(outcome_of(row))
    table = Table("model", "by series", "by the integral", "worst error", "most seconds")
    for name, found in outcomes.items():
        series = sum(outcome.is_series for outcome in found)
        error, seconds = max(x.error for x in found), max(x.seconds for x in found)
        table.add_row(name, str(series), str(len(found) - series), f"{error:.0e}", f"{seconds:.1f}")
    Console().print(table)
    print(f"the tempered stable case of Agazzotti and Aguilar: {tempered_stable_seconds():.2f} s")


if __name__ == "__main__":
    main()
