"""The reference files as calls to `payoffs`."""

import csv
from dataclasses import dataclass
from pathlib import Path

import mpmath

import payoffs
from payoffs.models import MODELS
from payoffs.models.base import parameter_names

DATA = Path(__file__).parents[1] / "data"
KEYWORDS = (
    "spot",
    "strike",
    "maturity",
    "rate",
    "dividend",
    "power",
    "trigger",
    "spot1",
    "spot2",
    "dividend1",
    "dividend2",
)


@dataclass(frozen=True)
class Case:
    payoff: str
    model: payoffs.Model
    arguments: dict
    row: dict

    def evaluate(self, **options):
        return payoffs.evaluate(self.payoff, self.model, **self.arguments, **options)

    def miss(self, value, column="value"):
        """The absolute and the relative error of a value."""
        with mpmath.workdps(60):
            expected = mpmath.mpf(self.row[column])
            error = abs(value - expected)
            return error, error / abs(expected)


def cases(name, own_models=None):
    with (DATA / f"{name}.csv").open() as file:
        return [_case(row, MODELS | (own_models or {})) for row in csv.DictReader(file)]


def _case(row, models):
    arguments = {key: float(row[key]) for key in KEYWORDS if row.get(key)}
    listed = {
        key: float(value) for key, value in (pair.split("=") for pair in row.get("parameters", "").split())
    }
    if "fixings" in row:
        average = payoffs.GeometricAverage(MODELS[row["model"]](**listed), int(row["fixings"] or 0) or None)
        return Case(row["payoff"], average, arguments, row)
    if "model" in row:
        return Case(row["payoff"], models[row["model"]](**listed), arguments, row)
    if "rho" in row:
        pair = payoffs.BivariateVarianceGamma if float(row["nu"]) else payoffs.BivariateBlackScholes
        model = pair(**{name: float(row[name]) for name in parameter_names(pair)})
        return Case(row["expression"], model, arguments | listed, row)
    model = payoffs.VarianceGamma(*(float(row[key]) for key in ("sigma", "nu", "theta")))
    return Case(row.get("payoff") or row["expression"], model, arguments | listed, row)
