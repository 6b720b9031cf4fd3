"""Random models and markets in which days were typed for years, or percent for a fraction."""

import mpmath

import payoffs
from mellin import AccuracyError, InputError
from payoffs.models.base import parameter_names

mp = mpmath.MPContext()
mp.dps = 60
SMALLEST = mp.mpf("1e-300")
"""The absolute tolerance of a float price."""


def log_uniform(rng, low, high):
    """A random number of three digits whose logarithm is uniform."""
    return float(f"{low * (high / low) ** rng.random():.3g}")


def wild_model(rng, model):
    """Each parameter is typical, or up to a hundred times that, as a percentage would be."""
    while True:
        values = {name: rng.uniform(*model.typical[name]) for name in parameter_names(model)}
        values = {
            name: float(f"{x * rng.choice([1, log_uniform(rng, 0.05, 100)]):.3g}")
            for name, x in values.items()
        }
        try:
            if values.get("sigma", 0) <= 40:
                return model(**values)
        except InputError:
            continue


def wild_market(rng):
    return {
        "spot": 100,
        "strike": log_uniform(rng, 40, 250),
        "maturity": log_uniform(rng, 0.01, 730) if rng.random() < 0.7 else log_uniform(rng, 100, 730),
        "rate": rng.choice(
            [0, -log_uniform(rng, 1e-3, 1), log_uniform(rng, 1e-3, 8), log_uniform(rng, 0.5, 8)]
        ),
        "dividend": rng.choice([0, log_uniform(rng, 1e-3, 2), log_uniform(rng, 0.3, 2)]),
    }


def priced(payoff, model, market):
    """The value and its error, or None for a refusal. Any other exception fails the test."""
    try:
        result = payoffs.evaluate(payoff, model, **market)
    except (AccuracyError, InputError):
        return None
    assert result.error <= 1e-10 * abs(result.value) + 1e-299, (payoff, model, market, result)
    return mp.mpf(result.value), mp.mpf(result.error) + SMALLEST
