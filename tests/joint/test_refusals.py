"""What the pricing of two assets and of averages refuses: an input, and words of the message."""

import pytest

import payoffs
from mellin import AccuracyError, InputError
from mellin.runtime.joint import average_parts

SPREAD = {"payoff": "max(S1 - S2 - K, 0)", "spot1": 100, "spot2": 90, "K": 3, "maturity": 1}
TWINS = {"payoff": "S1*(S1 > K) - S2*(S2 > K)", "spot1": 100, "spot2": 100, "K": 90, "maturity": 1}


@pytest.mark.parametrize(
    ("rho", "arguments", "words"),
    [
        (0.5, SPREAD | {"digits": 70}, "gives 60 digits at most"),
        (0.5, SPREAD | {"method": "series"}, "no series was found"),
        (1 - 1e-12, SPREAD, "needs too many nodes"),
        (0, TWINS | {"digits": 10}, "the parts of the price cancel by over 40 digits"),
    ],
)
def test_a_price_of_two_assets_that_is_out_of_reach(rho, arguments, words):
    with pytest.raises(AccuracyError, match=words):
        payoffs.price(model=payoffs.BivariateBlackScholes(0.2, 0.2, rho), **arguments)


def test_a_continuous_average_that_does_not_converge_within_the_limit(monkeypatch):
    monkeypatch.setattr(average_parts, "_MOST_REFINEMENTS", 0)
    model = payoffs.GeometricAverage(payoffs.VarianceGamma(0.2, 0.4))
    with pytest.raises(AccuracyError, match="the mean over the dates does not reach"):
        payoffs.price("european_call", model, spot=100, strike=100, maturity=1, digits=2)


@pytest.mark.parametrize(
    ("fixings", "market", "words"),
    [
        ([2, 3], {"spot": 100, "strike": 100}, "missing argument: maturity"),
        (3, {"spot": -1, "strike": -1, "maturity": 1}, "need strike >= 0"),
        (3, {"spot": -1, "strike": 1, "maturity": 1}, "need spot > 0"),
    ],
)
def test_a_bad_market_for_an_average(fixings, market, words):
    with pytest.raises(InputError, match=words):
        payoffs.price("european_call", payoffs.GeometricAverage(payoffs.BlackScholes(0.2), fixings), **market)
