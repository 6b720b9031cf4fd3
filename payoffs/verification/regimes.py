"""The seeded grid of markets: ordinary ones for any model, and those where a built-in model is hard.

The ranges in this file are the definitions of the regimes, which docs/verification.md lists.
"""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import partial
from random import Random
from typing import Any

from mellin.runtime.arithmetic.precision import mp, rounded, working_precision
from mellin.runtime.errors import InputError
from payoffs import models
from payoffs.models import Model
from payoffs.models.base import is_levy, parameter_names, unchecked_instance
from payoffs.models.joint import GeometricAverage, JointKind, joint_kind, parameter_holder
from payoffs.verification.oracle.continued_cumulant import ContinuedCumulant, rough_mean_and_deviation
from payoffs.verification.oracle.joint_oracle import JointMarket
from payoffs.verification.oracle.oracle_inputs import ExactMarket, all_rounded

NEAR_THE_MONEY = "near the money"
"""The regime in which every series converges, so that each is compared at least once."""

WITHIN_REACH = "within the series' reach"
"""The regime of the short maturities at which the tempered stable series can be summed in seconds."""

ORDINARY_REGIMES = "ordinary", NEAR_THE_MONEY
"""The regimes with typical parameters, maturities and strikes. All others are hard ones."""

_MAX_LOG_PRICE = 200
"""No level lies beyond this log price. The cube of a price overflows float64 from 236 on."""

_MAX_DRAWS = 1000
"""If so many draws from a model's `typical` ranges all miss its domain, the ranges are taken to be wrong."""

_MAX_HALVINGS = 10
"""So many halvings take a maturity of a year down to hours."""

_MOMENT_DIGITS = 50
"""The precision of a market's mean and deviation. It is a safe margin for the cancellation in a cumulant near
its Gaussian limit, and in the second difference."""


@dataclass(frozen=True)
class Scenario:
    """A market of one asset, and the `targets`: the prices at which a payoff's first level is to lie.

    Each target gives one case. `deviation` is the scale, in log price, on which further levels are spread.
    `positive_parameters` asks that those of the payoff be positive, as the printed formula assumes. If
    it `has_many_folds`, a series would take minutes and is not tried.
    """

    regime: str
    market: ExactMarket
    targets: tuple[float, ...]
    deviation: float
    positive_parameters: bool = False
    has_many_folds: bool = False


@dataclass(frozen=True)
class JointScenario:
    """A market of two prices, and how many deviations away the boundaries are to be: at least and at most.

    One that `is_for_spreads` is left out for any payoff without a spread.
    """

    regime: str
    market: JointMarket
    distances: tuple[float, float]
    is_for_spreads: bool = False


def scenarios(
    model: Any, fixed: Mapping[str, Fraction] | None, seed: int
) -> list[Scenario] | list[JointScenario]:
    """The grid of a model. With `fixed` parameters, the part of it that does not need others."""
    if joint_kind(model) is not None:
        return _joint_scenarios(model, fixed, seed)
    draw = _MarketSampler(model, fixed, Random(f"{seed} {model.__name__}"))
    found = [*_ordinary(draw), *(_HARD_REGIMES[model](draw) if model in _HARD_REGIMES else ())]
    if any(scenario.regime == WITHIN_REACH for scenario in found):
        found = [replace(x, has_many_folds=x.regime not in (WITHIN_REACH, "short")) for x in found]
    return [scenario for scenario in found if fixed is None or scenario.market.parameters == fixed]


def short_decimal(number: float, digits: int = 4) -> Fraction:
    """The number with few digits, so that a reported case can be typed again."""
    return Fraction(f"{number:.{digits}g}")


class _MarketSampler:
    """Random markets of one model."""

    def __init__(self, model: Any, fixed: Mapping[str, Fraction] | None, random: Random) -> None:
        self._model, self._fixed, self._random = model, fixed, random

    def uniform(self, low: float, high: float) -> Fraction:
        return short_decimal(self._random.uniform(low, high))

    def log_uniform(self, low: float, high: float) -> Fraction:
        return short_decimal(low * (high / low) ** self._random.random())

    def integer(self, low: int, high: int) -> int:
        return self._random.randint(low, high)

    def market(self, shortest: float = 0.25, longest: float = 2, /, **parameters: Fraction) -> ExactMarket:
        """Typical parameters but for those given, at a maturity between the bounds."""
        spot, maturity = self.log_uniform(2, 5000), self.log_uniform(shortest, longest)
        rate, dividend = self.uniform(-0.01, 0.08), self.uniform(0, 0.04)
        market = ExactMarket(self._model, {**self._typical(), **parameters}, spot, maturity, rate, dividend)
        return _with_a_mean(market) if issubclass(self._model, Model) and not is_levy(self._model) else market

    def both_signs(self, low: float, high: float) -> tuple[Fraction, Fraction]:
        """A negative and a positive number, each with a modulus between the bounds."""
        return -self.uniform(low, high), self.uniform(low, high)

    def two_sided(self, regime: str, market: ExactMarket, low: float = 0.2, high: float = 1.8) -> Scenario:
        """A target on each side of the mean, between `low` and `high` standard deviations from it."""
        return _at_deviations(regime, market, *self.both_signs(low, high))

    def _typical(self) -> Mapping[str, Fraction]:
        if self._fixed is not None:
            return self._fixed
        names = parameter_names(self._model)
        if missing := [name for name in names if name not in getattr(self._model, "typical", {})]:
            raise InputError(f"{self._model.__name__}.typical needs a range for {missing[0]}")
        for _ in range(_MAX_DRAWS):
            drawn = {name: self.uniform(*self._model.typical[name]) for name in names}
            if all(unchecked_instance(self._model, drawn).domain().values()):
                return drawn
        raise InputError(f"the `typical` ranges of {self._model.__name__} are outside its domain")


def _with_a_mean(market: ExactMarket) -> ExactMarket:
    """The market, with its maturity halved until E[S] is finite. The domain of a model cannot ensure that."""
    for _ in range(_MAX_HALVINGS):
        with working_precision(_MOMENT_DIGITS):
            law = ContinuedCumulant(market.model, all_rounded(market.parameters), rounded(market.maturity))
            if law.strip[1] > 1:
                return market
        market = replace(market, maturity=market.maturity / 2)
    raise InputError(
        f"the parameters of {market.model.__name__} make E[S] infinite at every ordinary maturity"
    )


def _origin_mean_deviation(market: ExactMarket) -> tuple[float, float, float]:
    """The log price where X = 0, and roughly the mean and the deviation of X."""
    with working_precision(_MOMENT_DIGITS):
        tau = rounded(market.maturity)
        per_unit = ContinuedCumulant(market.model, all_rounded(market.parameters), tau)
        drift = rounded(market.rate - market.dividend) - mp.re(per_unit(mp.one))
        mean, deviation = rough_mean_and_deviation(lambda z: tau * per_unit(z))
        return float(mp.log(rounded(market.spot)) + drift * tau), float(mean), float(deviation)


def _at_x(regime: str, market: ExactMarket, *places: Fraction | float) -> Scenario:
    """Targets at these values of X, the random part of the log price."""
    origin, _, deviation = _origin_mean_deviation(market)
    targets = tuple(math.exp(origin + x) for x in places if abs(origin + x) < _MAX_LOG_PRICE)
    return Scenario(regime, market, targets, deviation)


def _at_deviations(regime: str, market: ExactMarket, *deviations: Fraction | float) -> Scenario:
    """Targets at these many deviations from the mean."""
    _, mean, deviation = _origin_mean_deviation(market)
    return _at_x(regime, market, *(mean + z * deviation for z in deviations))


def _at_zero_moneyness(market: ExactMarket) -> Scenario:
    """For parameters with no martingale adjustment: the moneyness is exactly 0."""
    return _at_x("at the money", replace(market, spot=Fraction(1), dividend=market.rate), 0)


def _ordinary(draw: _MarketSampler) -> Iterator[Scenario]:
    for low, high in ((0.25, 0.8), (0.8, 2.5)):
        scenario = draw.two_sided("ordinary", draw.market(low, high))
        yield replace(scenario, targets=(*scenario.targets, float(scenario.market.spot)))
    market = draw.market(0.5, 1.5)
    scenario = _at_x(NEAR_THE_MONEY, market, -draw.log_uniform(1e-6, 1e-3), draw.log_uniform(1e-6, 1e-3))
    # The further levels must lie close to X = 0 too.
    yield replace(scenario, deviation=scenario.deviation / 20, positive_parameters=True)


def _variance_gamma(draw: _MarketSampler) -> Iterator[Scenario]:
    """The regimes are set by τ/ν, the shape of the Gamma clock."""

    def with_shape(shape: Fraction) -> ExactMarket:
        market = draw.market()
        return replace(market, maturity=shape * market.parameters["nu"])

    yield draw.two_sided("resonant", with_shape(Fraction(1, 2)))
    yield draw.two_sided("resonant", with_shape(draw.integer(1, 5) + Fraction(1, 2)))
    yield draw.two_sided("resonant", with_shape(Fraction(draw.integer(1, 6))))
    for fraction, exponent in ((Fraction(1, 2), -draw.integer(4, 11)), (Fraction(1), -draw.integer(4, 11))):
        offset = (-1) ** draw.integer(0, 1) * Fraction(10) ** exponent
        yield draw.two_sided("near-resonant", with_shape(draw.integer(0, 4) + fraction + offset))
    yield _at_x("short", with_shape(draw.log_uniform(1e-4, 1e-3)), *draw.both_signs(0.002, 0.05))
    yield _at_x("short", with_shape(draw.log_uniform(0.01, 0.3)), *draw.both_signs(0.002, 0.05))
    yield draw.two_sided("tail", with_shape(draw.log_uniform(0.5, 10)), 7, 16)
    yield draw.two_sided("near-Gaussian", draw.market(1, 3, nu=draw.log_uniform(1e-4, 1e-3)))
    yield draw.two_sided("near-Gaussian", draw.market(0.5, 2, nu=draw.log_uniform(3e-3, 2e-2)))


def _moment_edge(draw: _MarketSampler, **theta: Fraction) -> Scenario:
    """A Variance Gamma market in which E[S] is barely finite: 1 − θν − σ²ν/2 is a few hundredths."""
    sigma, margin = draw.uniform(0.9, 1.2), draw.log_uniform(0.01, 0.05)
    nu = short_decimal(float((1 - margin) / (theta.get("theta", 0) + sigma**2 / 2)))
    return draw.two_sided("moment edge", draw.market(0.1, 1.5, sigma=sigma, nu=nu, **theta), 0.2, 1)


def _symmetric_variance_gamma(draw: _MarketSampler) -> Iterator[Scenario]:
    yield from _variance_gamma(draw)
    yield _moment_edge(draw)


def _asymmetric_variance_gamma(draw: _MarketSampler) -> Iterator[Scenario]:
    yield from _variance_gamma(draw)
    yield _moment_edge(draw, theta=draw.uniform(-0.1, 0.4))
    for theta in (-draw.uniform(0.15, 0.45), draw.uniform(0.1, 0.3)):
        market = draw.market(0.1, 2, sigma=draw.uniform(0.01, 0.05), theta=theta)
        yield draw.two_sided("skewed", market, 0.2, 1.2)
    yield _at_zero_moneyness(draw.market(0.7, 1.5, sigma=Fraction(1, 4), theta=Fraction(-1, 32)))


def _sato_variance_gamma(draw: _MarketSampler) -> Iterator[Scenario]:
    """The regimes are set by 1/ν, which is the shape of the Gamma clock at every maturity."""
    for nu in Fraction(2), Fraction(2, 5), Fraction(1, 2):
        yield draw.two_sided("resonant", draw.market(0.1, 1, nu=nu))
    yield draw.two_sided(
        "near-resonant", draw.market(nu=Fraction(2, 5) + Fraction(1, 10 ** draw.integer(5, 11)))
    )
    yield from _short_and_tail(draw)
    yield draw.two_sided(
        "long", draw.market(8, 15, sigma=draw.uniform(0.1, 0.2), theta=-draw.uniform(0.1, 0.3))
    )
    yield draw.two_sided("near-Gaussian", draw.market(nu=draw.log_uniform(1e-4, 1e-3)))


def _black_scholes(draw: _MarketSampler) -> Iterator[Scenario]:
    yield draw.two_sided("short", draw.market(1e-4, 1e-2))
    yield draw.two_sided("tail", draw.market(), 5, 12)


def _inverse_gaussian(draw: _MarketSampler) -> Iterator[Scenario]:
    for regime, low, high in (("|k| < δτ", 0.1, 0.7), ("|k| near δτ", 0.9, 1.1), ("|k| > δτ", 1.3, 4)):
        market = draw.market(0.05, 0.4)
        width = market.parameters["delta"] * market.maturity
        # The series converges for |k| < δτ. Near the Gaussian limit, the tail there is too far out.
        if width * market.parameters["alpha"] < 100:
            yield _at_x(regime, market, *(width * share for share in draw.both_signs(low, high)))
    market = draw.market()
    # δτ is about 6 here, which is wide enough for fixed levels that lie far apart.
    maturity = short_decimal(min(max(1, 6 / float(market.parameters["delta"])), 50))
    yield _at_x("long", replace(market, maturity=maturity), draw.uniform(-0.3, 0.3))
    yield draw.two_sided("short", draw.market(1e-3, 1e-2))
    yield draw.two_sided("tail", draw.market(), 6, 12)
    yield draw.two_sided("symmetric", draw.market(beta=Fraction(0)))
    alpha = draw.log_uniform(1e5, 1e6)
    market = draw.market(alpha=alpha, delta=short_decimal(float(alpha * draw.uniform(0.02, 0.2))))
    yield draw.two_sided("near-Gaussian", market)
    yield _at_zero_moneyness(draw.market(beta=Fraction(-1, 2)))


def _log_stable(draw: _MarketSampler) -> Iterator[Scenario]:
    market = draw.market()
    sigma, alpha = (float(market.parameters[name]) for name in ("sigma", "alpha"))

    def with_cancellation(regime: str, exponent: Fraction, x: Fraction, sides: Sequence[int]) -> Scenario:
        """Targets at side·x, at the maturity at which the terms of the series there grow to exp(exponent)."""
        scale = x / (alpha * (exponent / (alpha - 1)) ** (1 - 1 / alpha))
        maturity = short_decimal(-math.cos(math.pi * alpha / 2) * (scale / sigma) ** alpha)
        return _at_x(regime, replace(market, maturity=maturity), *(side * x for side in sides))

    yield with_cancellation("short", draw.uniform(0.2, 3), draw.uniform(0.01, 0.03), sides=(-1, 1))
    yield with_cancellation("tail", draw.uniform(30, 100), draw.uniform(0.5, 2), sides=(-1, 1))
    yield with_cancellation("far tail", draw.log_uniform(1e8, 1e9), draw.uniform(0.5, 2), sides=(-1,))
    yield draw.two_sided("resonant", draw.market(alpha=Fraction(3, 2)))
    yield draw.two_sided("Gaussian", draw.market(alpha=Fraction(2)))


def _short_and_tail(draw: _MarketSampler) -> Iterator[Scenario]:
    yield draw.two_sided("short", draw.market(1e-3, 1e-2))
    yield draw.two_sided("tail", draw.market(), 5, 10)


def _bilateral_gamma(draw: _MarketSampler) -> Iterator[Scenario]:
    yield from _short_and_tail(draw)
    # The two shapes add up to a whole number: (13/5 + 17/5)/2 = 3.
    activities = {"C_plus": Fraction(13, 5), "C_minus": Fraction(17, 5)}
    yield draw.two_sided("resonant", replace(draw.market(**activities), maturity=Fraction(1, 2)))


def _tempered_stable(draw: _MarketSampler, indices: Sequence[str]) -> Iterator[Scenario]:
    yield from _short_and_tail(draw)
    # The series have positive powers of the maturity, and both positive and negative ones of the moneyness.
    # So they are compared where both are small, and the maturity is much the smaller.
    scenario = _at_x(WITHIN_REACH, draw.market(1e-4, 3e-4), *draw.both_signs(0.005, 0.01))
    yield replace(scenario, deviation=0.001, positive_parameters=True)
    above_one, negative = draw.uniform(1.1, 1.6), -draw.uniform(0.1, 1.5)
    for regime, index in (("Y = 0", 0), ("Y = 1", 1), ("Y > 1", above_one), ("Y < 0", negative)):
        # At Y = 1 the cumulant has a limit only if the activities are equal.
        equal = {"C_plus": Fraction(1, 2), "C_minus": Fraction(1, 2)} if len(indices) > 1 else {}
        market = draw.market(0.1, 0.5, **dict.fromkeys(indices, Fraction(index)), **equal)
        yield _at_deviations(regime, market, draw.uniform(-1, 1))
    # Further from the money they reach to maturities of weeks.
    scenario = _at_x(WITHIN_REACH, draw.market(0.02, 0.05), *draw.both_signs(0.08, 0.15))
    yield replace(scenario, deviation=0.01, positive_parameters=True)


def _merton(draw: _MarketSampler) -> Iterator[Scenario]:
    yield from _short_and_tail(draw)
    narrow = {"jump_mean": -draw.uniform(0.1, 0.3), "jump_std": draw.log_uniform(0.005, 0.03)}
    yield draw.two_sided("narrow jumps", draw.market(0.1, 1, **narrow))


_HARD_REGIMES: dict[type[Model], Callable[[_MarketSampler], Iterator[Scenario]]] = {
    models.VarianceGamma: _asymmetric_variance_gamma,
    models.SymmetricVarianceGamma: _symmetric_variance_gamma,
    models.SatoVarianceGamma: _sato_variance_gamma,
    models.BlackScholes: _black_scholes,
    models.NormalInverseGaussian: _inverse_gaussian,
    models.FiniteMomentLogStable: _log_stable,
    models.BilateralGamma: _bilateral_gamma,
    models.TemperedStable: partial(_tempered_stable, indices=("Y_plus", "Y_minus")),
    models.CGMY: partial(_tempered_stable, indices=("Y",)),
    models.Merton: _merton,
    models.Kou: _short_and_tail,
    models.Meixner: _short_and_tail,
}


def _joint_scenarios(kind: JointKind, fixed: Mapping[str, Fraction] | None, seed: int) -> list[JointScenario]:
    """Each price costs seconds, so there is one market of each regime."""
    draw = _MarketSampler(parameter_holder(kind), fixed, Random(f"{seed} {kind}"))
    two_assets = not isinstance(kind, GeometricAverage)

    def market(shortest: float, longest: float, **parameters: Fraction) -> JointMarket:
        one = draw.market(shortest, longest, **({} if fixed else parameters))
        inputs = {name: x for name, x in one.keywords().items() if name not in one.parameters}
        inputs["spot"] = draw.log_uniform(50, 200)
        if two_assets:
            spot, dividend = inputs.pop("spot"), inputs.pop("dividend")
            inputs |= {"spot1": spot, "spot2": spot * draw.uniform(0.9, 1.1), "dividend1": dividend}
            inputs["dividend2"] = draw.uniform(0, 0.04)
        return JointMarket(kind, one.parameters, inputs)

    strong_correlation = {"rho": draw.uniform(0.85, 0.95)} if two_assets else {}
    weak_correlation = {"rho": draw.uniform(-0.3, 0.3)} if two_assets else {}
    found = [
        JointScenario("ordinary", market(0.5, 2), (0.2, 1.5)),
        JointScenario("short", market(0.01, 0.05), (0.2, 1.5)),
        JointScenario("tail", market(0.25, 1, **strong_correlation), (2.5, 4)),
        JointScenario(NEAR_THE_MONEY, market(0.5, 1.5, **weak_correlation), (0.002, 0.004)),
    ]
    if two_assets and "nu" in found[0].market.parameters and not fixed:
        # The double integral of a spread decays as the power -2τ/ν, and is within reach if that is steep.
        steep = market(1, 2, nu=draw.uniform(0.05, 0.08), **weak_correlation)
        found.append(JointScenario(NEAR_THE_MONEY, steep, (0.002, 0.004), is_for_spreads=True))
    return found
