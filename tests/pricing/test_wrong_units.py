"""Markets in which days were typed for years, or percent for a fraction. Their scales overflow a float."""

import random

import mpmath

import payoffs
from mellin import AccuracyError, InputError
from payoffs.models import MODELS
from payoffs.models.base import names_of

mp = mpmath.MPContext()
mp.dps = 60
SMALLEST = mp.mpf("1e-300")


def about(rng, low, high):
    return float(f"{low * (high / low) ** rng.random():.3g}")


def wild_model(rng, model):
    """Each parameter is typical, or up to a hundred times that, as a percentage would be."""
    while True:
        values = {name: rng.uniform(*model.typical[name]) for name in names_of(model)}
        values = {
            name: float(f"{x * rng.choice([1, about(rng, 0.05, 100)]):.3g}") for name, x in values.items()
        }
        try:
            if values.get("sigma", 0) <= 40:
                return model(**values)
        except InputError:
            continue


def wild_market(rng):
    return {
        "spot": 100,
        "strike": about(rng, 40, 250),
        "maturity": about(rng, 0.01, 730) if rng.random() < 0.7 else about(rng, 100, 730),
        "rate": rng.choice([0, -about(rng, 1e-3, 1), about(rng, 1e-3, 8), about(rng, 0.5, 8)]),
        "dividend": rng.choice([0, about(rng, 1e-3, 2), about(rng, 0.3, 2)]),
    }


def priced(payoff, model, market):
    """The value and its error, or None for a refusal. Any other exception fails the test."""
    try:
        result = payoffs.evaluate(payoff, model, **market)
    except (AccuracyError, InputError):
        return None
    assert result.error <= 1e-10 * abs(result.value) + 1e-299, (payoff, model, market, result)
    return mp.mpf(result.value), mp.mpf(result.error) + SMALLEST


def check_market(model, market, kind):
    """Returns how many of the call and the put were refused."""
    tau, strike = mp.mpf(repr(market["maturity"])), mp.mpf(repr(market["strike"]))
    asset, cash = (mp.exp(-mp.mpf(repr(market[name])) * tau) for name in ("dividend", "rate"))
    asset *= 100
    # The most that the call and the put are worth, the sign of the put in their parity, and its other side.
    tops, sign, parity = {
        "european": ((asset, strike * cash), -1, asset - strike * cash),
        "cash_or_nothing": ((cash, cash), 1, cash),
        "asset_or_nothing": ((asset, min(asset, strike * cash)), 1, asset),
    }[kind]
    bottoms = (max(parity, 0), max(-parity, 0)) if sign < 0 else (0, 0)
    call, put = found = [priced(f"{kind}_{side}", model, market) for side in ("call", "put")]
    for price, bottom, top in zip(found, bottoms, tops, strict=True):
        assert not price or bottom - price[1] <= price[0] <= top + price[1], (kind, model, market, found)
    assert not (call and put) or abs(call[0] + sign * put[0] - parity) <= call[1] + put[1], (
        kind,
        model,
        market,
    )
    return found.count(None)


def check_markets(name, seed, count):
    rng, refused = random.Random(f"{name} {seed}"), 0
    for _ in range(count):
        kind = rng.choice(["european", "european", "cash_or_nothing", "asset_or_nothing"])
        refused += check_market(wild_model(rng, MODELS[name]), wild_market(rng), kind)
    assert refused < 0.1 * count
