"""Seeded markets under the six models that proofs must cover: ordinary, extreme and in the wrong units."""

import math

from random_markets import DRAWS, log_uniform

import payoffs
from mellin import InputError
from payoffs.catalogue import PAYOFFS
from payoffs.models import MODELS
from payoffs.models.base import parameter_names


def bilateral_gamma(random, maturity, wild):
    up, down = (log_uniform(random, *((0.01, 1e4) if wild else (1, 8))) for _ in range(2))
    g, m = (log_uniform(random, *((0.3, 2000) if wild else (8, 40))) for _ in range(2))
    return payoffs.BilateralGamma(up, down, g, 1 + m), up / (1 + m) ** 2 + down / g**2


def cgmy(random, maturity, wild):
    near = random.choice([0, 1]) + random.choice([-1, 0, 1]) * log_uniform(random, 1e-10, 1e-2)
    y = (
        random.choice([near, random.uniform(-2, 1.99), random.uniform(0, 2)])
        if wild
        else random.uniform(0.1, 1.7)
    )
    g, m = (log_uniform(random, *((0.5, 300) if wild else (4, 20))) for _ in range(2))
    variance = log_uniform(random, 0.05, 0.6) ** 2
    c = variance / (math.gamma(2 - y) * (g ** (y - 2) + (1 + m) ** (y - 2)))
    return payoffs.CGMY(c, g, 1 + m, y), variance


LAWS = DRAWS | {"bilateral_gamma": bilateral_gamma, "cgmy": cgmy}
KINDS = ("ordinary", "extreme", "wrong units")


def market(random, name, kind):
    """A built-in payoff, a model and the keywords of a price."""
    if kind == "wrong units":
        return _in_wrong_units(random, MODELS[name])
    wild = kind == "extreme"
    maturity = log_uniform(random, *((1e-5, 30) if wild else (0.02, 5)))
    model, variance = LAWS[name](random, maturity, wild)
    distance = random.gauss(0, 1) * (log_uniform(random, 1e-3, 20) if wild else 1)
    spot = log_uniform(random, 1, 5000)
    level = spot * math.exp(max(-20, min(20, distance * math.sqrt(variance * maturity))))
    rates = {"rate": random.uniform(-0.01, 0.08), "dividend": random.choice([0, random.uniform(0, 0.04)])}
    payoff, terms = _contract(random, level, wild)
    return payoff, model, {"spot": spot, "maturity": maturity, **rates, **terms}


def _contract(random, level, wild):
    payoff = random.choice(list(PAYOFFS))
    if payoff.startswith("gap"):
        return payoff, {"trigger": level, "strike": level * random.uniform(0.8, 1.2)}
    if payoff.startswith("power"):
        power = random.uniform(0.5, 3) * (random.choice([1, 1, 1, -1]) if wild else 1)
        return payoff, {"power": power, "strike": level**power}
    return payoff, {"strike": level}


def _in_wrong_units(random, kind):
    """Days for years and percent for fractions, each with an even chance."""

    def typed(number, *factors):
        return float(f"{number * random.choice([1, *factors]):.3g}")

    model = None
    while model is None:
        values = {name: random.uniform(*kind.typical[name]) for name in parameter_names(kind)}
        try:
            model = kind(
                **{name: typed(x, 1, 100, log_uniform(random, 0.05, 100)) for name, x in values.items()}
            )
        except InputError:
            continue
    rates = {
        "rate": typed(random.uniform(-0.01, 0.08), 100),
        "dividend": typed(random.uniform(0, 0.02), 0, 100),
    }
    payoff, terms = _contract(random, round(log_uniform(random, 40, 250)), wild=False)
    return (
        payoff,
        model,
        {"spot": 100, "maturity": typed(log_uniform(random, 0.02, 2), 365), **rates, **terms},
    )
