"""Markets in which days were typed for years, or percent for a fraction. Their scales overflow a float."""

import math
import random
from contextlib import suppress

import pytest
from mistyped import mp, priced, wild_market, wild_model

import payoffs
from mellin import AccuracyError
from payoffs.generation.in_memory import run
from payoffs.models import MODELS


def check_market(model, market, kind):
    """Check the bounds and the parity of a call and a put, and return how many of the two were refused."""
    tau, strike = mp.mpf(repr(market["maturity"])), mp.mpf(repr(market["strike"]))
    asset, cash = (mp.exp(-mp.mpf(repr(market[name])) * tau) for name in ("dividend", "rate"))
    asset *= 100
    # Parity says that call + sign·put = parity.
    upper_bounds, sign, parity = {
        "european": ((asset, strike * cash), -1, asset - strike * cash),
        "cash_or_nothing": ((cash, cash), 1, cash),
        "asset_or_nothing": ((asset, min(asset, strike * cash)), 1, asset),
    }[kind]
    lower_bounds = (max(parity, 0), max(-parity, 0)) if sign < 0 else (0, 0)
    call, put = found = [priced(f"{kind}_{side}", model, market) for side in ("call", "put")]
    for price, lower, upper in zip(found, lower_bounds, upper_bounds, strict=True):
        assert not price or lower - price[1] <= price[0] <= upper + price[1], (kind, model, market, found)
    assert not (call and put) or abs(call[0] + sign * put[0] - parity) <= call[1] + put[1], (
        kind,
        model,
        market,
    )
    return found.count(None)


def case_with_a_mean(rng, kind):
    """A Lévy model without a mean cannot be made, but Sato's loses its mean at some maturity."""
    while True:
        model, market = wild_model(rng, kind), wild_market(rng)
        if kind is not payoffs.SatoVarianceGamma:
            return model, market
        scale = mp.mpf(market["maturity"]) ** model.hurst
        if model.nu * (model.theta * scale + (model.sigma * scale) ** 2 / 2) < 1:
            return model, market


def check_markets(name, seed, count):
    rng, refused = random.Random(f"{name} {seed}"), 0
    for _ in range(count):
        kind = rng.choice(["european", "european", "cash_or_nothing", "asset_or_nothing"])
        refused += check_market(*case_with_a_mean(rng, MODELS[name]), kind)
    assert refused < 0.1 * count


@pytest.mark.parametrize("name", MODELS)
@pytest.mark.slow
def test_prices_keep_their_bounds_and_their_parity(name):
    check_markets(name, 0, 120)


@pytest.mark.slow
@pytest.mark.xdist_group("compiled")
def test_compiled_prices_keep_their_bounds_and_their_parity(compiled):
    check_markets("vg", 1, 300)


@pytest.mark.sweep
@pytest.mark.parametrize("seed", range(10))
@pytest.mark.parametrize("name", MODELS)
def test_a_hundred_thousand_markets(name, seed):
    check_markets(name, 100 + seed, math.ceil(10_000 / len(MODELS)))


def test_a_path_that_cannot_be_inclined_converges_slowly():
    market = {"spot": 100, "strike": 50.1, "maturity": 13.3, "rate": -0.102, "dividend": 0.00769}
    model = payoffs.TemperedStable(0.823, 1.37, 614, 6.73, 0.0521, 0.677)
    assert not check_market(model, market, "cash_or_nothing")


def test_a_small_tail_that_oscillates_fast_is_resolved():
    market = {"spot": 100, "strike": 102, "maturity": 11.2, "rate": 0.00449, "dividend": 0.0235}
    assert not check_market(payoffs.TemperedStable(1.45, 3.45, 573, 12.6, 0.277, 0.678), market, "european")


def black_scholes(sign, sigma, strike, maturity, rate):
    sigma, strike, maturity, rate = (mp.mpf(repr(x)) for x in (sigma, strike, maturity, rate))
    width, discounted = sigma * mp.sqrt(maturity), strike * mp.exp(-rate * maturity)
    d_1 = mp.log(100 / discounted) / width + width / 2
    return sign * (100 * mp.ncdf(sign * d_1) - discounted * mp.ncdf(sign * (d_1 - width)))


@pytest.mark.parametrize("digits", [None, 20])
@pytest.mark.parametrize(
    ("payoff", "sign", "sigma", "market"),
    [
        ("european_call", 1, 23.3, {"strike": 193, "maturity": 21.9, "rate": -0.00186}),
        ("european_put", -1, 30, {"strike": 130, "maturity": 12.5, "rate": 0.00382}),
    ],
)
def test_a_volatility_in_percent(payoff, sign, sigma, market, digits):
    found = payoffs.evaluate(payoff, payoffs.BlackScholes(sigma), spot=100, digits=digits, **market)
    assert abs(found.value - black_scholes(sign, sigma, **market)) <= found.error < 1e-8


def test_a_put_whose_discount_underflows():
    model, market = payoffs.FiniteMomentLogStable(0.15, 1.7), {"strike": 100, "maturity": 365, "rate": 5}
    assert payoffs.price("european_put", model, spot=100, **market) == 0
    assert 0 < payoffs.price("european_put", model, spot=100, digits=20, **market) < 100 * mp.exp(-1825)


def test_a_call_whose_discount_underflows():
    market = {"strike": 52.8, "maturity": 328, "rate": 2.97, "dividend": 2}
    found = payoffs.price("european_call", payoffs.VarianceGamma(0.0541, 0.0457, 0), spot=100, **market)
    # The call is so far in the money that it is worth its forward.
    assert abs(found / (100 * mp.exp(-656)) - 1) < 1e-10


@pytest.mark.parametrize("options", [{}, {"digits": 15}])
def test_a_volatility_near_the_largest_float(options):
    market = {"spot": 100, "strike": 110, "maturity": 1, **options}
    assert payoffs.price("european_call", payoffs.BlackScholes(1e300), **market) == 100


@pytest.mark.parametrize("change", [{"sigma": 1e300}, {"rate": -1e300}, {"rate": 1e300}, {"dividend": 1e300}])
@pytest.mark.parametrize("function", [payoffs.price, payoffs.greeks])
def test_huge_exponents_give_a_possible_price_or_a_refusal(function, change):
    market = {"spot": 100, "strike": 110, "maturity": 1, "sigma": 0.2} | change
    with suppress(AccuracyError):
        found = function("european_call", payoffs.BlackScholes(market.pop("sigma")), **market)
        assert (found["value"] if function is payoffs.greeks else found) in (0, 100)


def test_a_tiny_price_is_not_zero_among_the_greeks():
    """Over a short time a call out of the money is worth τ times its payoff against the Lévy measure."""
    found = payoffs.greeks("european_call", payoffs.VarianceGamma(0.2, 0.5), spot=1, strike=2, maturity=1e-90)
    jumps = mp.quad(lambda x: (mp.exp(x) - 2) * 2 * mp.exp(-10 * x) / x, [mp.log(2), 2, 20])
    assert abs(found["value"] / (1e-90 * jumps) - 1) < 1e-9


@pytest.mark.parametrize("digits", [None, 20])
def test_a_price_that_its_payoff_rules_out_is_refused(digits):
    """The weights of this contract are those of a thousand calls, and its jumps those of one."""
    source = payoffs.derive("european_call", "black_scholes").to_python()
    price = run(source.replace("weights=(0, K)", "weights=(0, 1000*K)"))["price"]
    with pytest.raises(AccuracyError, match="which its payoff rules out"):
        price(spot=100, strike=110, maturity=1, sigma=0.2, digits=digits)
