"""Seeded random options, from ordinary to extreme.

Each function of `DRAWS` gives a model and its approximate variance per year, which scales the strike.
"""

import math

import payoffs
from payoffs.catalogue import PAYOFFS


def log_uniform(random, low, high):
    return math.exp(random.uniform(math.log(low), math.log(high)))


def variance_gamma(random, maturity, extreme):
    sigma = log_uniform(random, *((0.005, 1.5) if extreme else (0.08, 0.6)))
    nu = log_uniform(random, *((1e-6, 5) if extreme else (0.05, 1)))
    theta = random.choice([0, 1, 1]) * random.uniform(-0.5, 0.2)
    kind = random.random() if extreme else 1
    if kind < 0.3:
        nu = (
            2
            * maturity
            / random.randint(1, 30)
            * (1 + random.choice([0, 1]) * log_uniform(random, 1e-15, 1e-2))
        )
    elif kind < 0.4:
        theta = (1 - log_uniform(random, 1e-6, 0.1)) / max(nu, 0.3) - sigma**2 / 2
        nu = max(nu, 0.3)
    theta = min(theta, (1 - 1e-6) / nu - sigma**2 / 2)
    return payoffs.VarianceGamma(sigma, nu, theta), sigma**2 + nu * theta**2


def black_scholes(random, maturity, extreme):
    sigma = log_uniform(random, *((0.001, 3) if extreme else (0.05, 0.7)))
    return payoffs.BlackScholes(sigma), sigma**2


def nig(random, maturity, extreme):
    alpha = log_uniform(random, *((1.5, 1e7) if extreme else (5, 40)))
    beta = (
        random.choice([0, 1, 1]) * random.uniform(-0.99, 0.99) * min(alpha - 1, 200) * (1 if extreme else 0.6)
    )
    variance = log_uniform(random, 0.05, 0.6) ** 2
    return payoffs.NormalInverseGaussian(
        alpha, beta, variance * (alpha**2 - beta**2) ** 1.5 / alpha**2
    ), variance


def fmls(random, maturity, extreme):
    alpha = random.choice(
        [1.5, 2, 2 - log_uniform(random, 1e-9, 0.1), random.uniform(1.01, 2), random.uniform(1.01, 2)]
    )
    sigma, alpha = log_uniform(random, 0.03, 0.5), alpha if extreme else random.uniform(1.4, 1.95)
    return payoffs.FiniteMomentLogStable(sigma, alpha), 2 * sigma**2 * maturity ** (2 / alpha - 1)


def _decays(random, extreme):
    return log_uniform(random, *((0.5, 300) if extreme else (4, 20))), 1 + log_uniform(
        random, *((0.2, 300) if extreme else (4, 30))
    )


def _index(random, extreme):
    return (
        random.choice([0, 1, random.uniform(-1, 1.9), random.uniform(0, 1)])
        if extreme
        else random.uniform(0.2, 1.5)
    )


def _activity(random, decay, index):
    """A C for which the jumps of one side have an ordinary variance."""
    return log_uniform(random, 0.03, 0.4) ** 2 * decay ** (2 - index) / math.gamma(2 - index)


def bilateral_gamma(random, maturity, extreme):
    G, M = _decays(random, extreme)
    up, down = _activity(random, M, 0), _activity(random, G, 0)
    return payoffs.BilateralGamma(up, down, G, M), up / M**2 + down / G**2


def tempered_stable(random, maturity, extreme):
    (G, M), indices = _decays(random, extreme), (_index(random, extreme), _index(random, extreme))
    activities = _activity(random, M, indices[0]), _activity(random, G, indices[1])
    return payoffs.TemperedStable(*activities, G, M, *indices), 0.05


def cgmy(random, maturity, extreme):
    (G, M), index = _decays(random, extreme), _index(random, extreme)
    return payoffs.CGMY(_activity(random, min(G, M), index), G, M, index), 0.03


def merton(random, maturity, extreme):
    sigma, intensity = (
        log_uniform(random, 0.03, 0.5),
        log_uniform(random, *((0.01, 20) if extreme else (0.1, 2))),
    )
    mean, deviation = random.uniform(-0.3, 0.1), log_uniform(random, 0.01 if extreme else 0.05, 0.4)
    return payoffs.Merton(sigma, intensity, mean, deviation), sigma**2 + intensity * (mean**2 + deviation**2)


def kou(random, maturity, extreme):
    sigma, intensity = (
        log_uniform(random, 0.03, 0.5),
        log_uniform(random, *((0.01, 20) if extreme else (0.1, 2))),
    )
    down, up = _decays(random, extreme)
    model = payoffs.Kou(sigma, intensity, random.uniform(0.1, 0.9), up, down)
    return model, sigma**2 + intensity * (1 / up**2 + 1 / down**2)


def meixner(random, maturity, extreme):
    alpha, beta = log_uniform(random, *((0.01, 1.5) if extreme else (0.1, 0.6))), random.uniform(-2.5, 1)
    variance = log_uniform(random, 0.05, 0.6) ** 2
    return payoffs.Meixner(alpha, beta, 2 * variance * (math.cos(beta / 2) / alpha) ** 2), variance


DRAWS = {"vg": variance_gamma, "black_scholes": black_scholes, "nig": nig, "fmls": fmls}
LEVY_DRAWS = {draw.__name__: draw for draw in (bilateral_gamma, tempered_stable, cgmy, merton, kou, meixner)}
"""The models that are priced by the contour, and take longer at a high precision."""


def option(random, model_name, extreme=True):
    """A built-in payoff, a model and the keywords of a price."""
    maturity = log_uniform(random, *((1e-5, 30) if extreme else (0.02, 5)))
    model, variance = (DRAWS | LEVY_DRAWS)[model_name](random, maturity, extreme)
    distance = random.gauss(0, 1) * (log_uniform(random, 1e-3, 20) if extreme else 1)
    spot = log_uniform(random, 1, 5000)
    level = spot * math.exp(max(-20, min(20, distance * math.sqrt(variance * maturity))))
    market = {"spot": spot, "maturity": maturity, "rate": random.uniform(-0.01, 0.08), "strike": level}
    market["dividend"] = random.choice([0, random.uniform(0, 0.04)])
    payoff = random.choice(list(PAYOFFS))
    if payoff.startswith("gap"):
        market |= {"trigger": level, "strike": level * random.uniform(0.8, 1.2)}
    if payoff.startswith("power"):
        power = random.uniform(0.5, 3) * (random.choice([1, 1, 1, -1]) if extreme else 1)
        market |= {"power": power, "strike": level**power}
    return payoff, model, market
