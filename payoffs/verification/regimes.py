"""The seeded grid of markets: ordinary ones for any model, and those where a built-in model is hard."""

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
from payoffs.models.base import parameter_names, unchecked_instance
from payoffs.verification.oracle.continued_cumulant import FollowedCumulant, bulk
from payoffs.verification.oracle.one_asset_oracle import ExactMarket

_FARTHEST = 200
"""The log price beyond which a cube would overflow float64."""


@dataclass(frozen=True)
class Scenario:
    """A market, the prices at which a payoff should break there, and how far apart in log price.

    If `principal`, the payoff's parameters are to be positive, as the printed formula assumes.
    """

    regime: str
    market: ExactMarket
    targets: tuple[float, ...]
    deviation: float
    principal: bool = False


def decimal(number: float, digits: int = 4) -> Fraction:
    """Short decimals, so that a reported case can be typed again."""
    return Fraction(f"{number:.{digits}g}")


class Draw:
    """Random markets of one model."""

    def __init__(self, model: Any, fixed: Mapping[str, Fraction] | None, random: Random) -> None:
        self._model, self._fixed, self._random = model, fixed, random

    def between(self, low: float, high: float) -> Fraction:
        return decimal(self._random.uniform(low, high))

    def about(self, low: float, high: float) -> Fraction:
        """Uniform in the logarithm."""
        return decimal(low * (high / low) ** self._random.random())

    def multiple(self, low: int, high: int) -> int:
        return self._random.randint(low, high)

    def market(self, low: float = 0.25, high: float = 2, /, **parameters: Fraction) -> ExactMarket:
        """Typical parameters but for those given, at a maturity between the bounds."""
        spot, maturity = self.about(2, 5000), self.about(low, high)
        rate, dividend = self.between(-0.01, 0.08), self.between(0, 0.04)
        return ExactMarket(self._model, {**self._typical(), **parameters}, spot, maturity, rate, dividend)

    def sides(self, low: float = 0.2, high: float = 1.8) -> tuple[Fraction, Fraction]:
        return -self.between(low, high), self.between(low, high)

    def _typical(self) -> Mapping[str, Fraction]:
        if self._fixed is not None:
            return self._fixed
        for _ in range(1000):
            drawn = {name: self.between(*self._range(name)) for name in parameter_names(self._model)}
            if all(unchecked_instance(self._model, drawn).domain().values()):
                return drawn
        raise InputError(f"the `typical` ranges of {self._model.__name__} are outside its domain")

    def _range(self, name: str) -> tuple[float, float]:
        if name not in getattr(self._model, "typical", {}):
            raise InputError(f"{self._model.__name__}.typical needs a range for {name}")
        return self._model.typical[name]


def scenes(model: type[Model], fixed: Mapping[str, Fraction] | None, seed: int) -> list[Scenario]:
    """The grid of a model. With `fixed` parameters, the part of it that does not need others."""
    draw = Draw(model, fixed, Random(f"{seed} {model.__name__}"))
    found = [*_ordinary(draw), *(_HARD[model](draw) if model in _HARD else ())]
    return [scene for scene in found if fixed is None or scene.market.parameters == fixed]


def _shape(market: ExactMarket) -> tuple[float, float, float]:
    """The log price where X = 0, and roughly the mean and the deviation of X."""
    with working_precision(50):
        per_unit = FollowedCumulant(market.model, {n: rounded(v) for n, v in market.parameters.items()})
        tau = rounded(market.maturity)
        drift = rounded(market.rate - market.dividend) - mp.re(per_unit(mp.one))
        mean, deviation = bulk(lambda z: tau * per_unit(z))
        return float(mp.log(rounded(market.spot)) + drift * tau), float(mean), float(deviation)


def _at(regime: str, market: ExactMarket, *places: Fraction | float) -> Scenario:
    """Breaks at these values of X."""
    origin, _, deviation = _shape(market)
    logs = [origin + x for x in places]
    return Scenario(regime, market, tuple(math.exp(log) for log in logs if abs(log) < _FARTHEST), deviation)


def _around(regime: str, market: ExactMarket, *deviations: Fraction | float) -> Scenario:
    """Breaks at these many deviations from the mean."""
    _, mean, deviation = _shape(market)
    return _at(regime, market, *(mean + z * deviation for z in deviations))


def _on_the_origin(market: ExactMarket) -> Scenario:
    """For parameters with no martingale adjustment: the moneyness is exactly 0."""
    return _at("at the money", replace(market, spot=Fraction(1), dividend=market.rate), 0)


def _ordinary(draw: Draw) -> Iterator[Scenario]:
    for low, high in ((0.25, 0.8), (0.8, 2.5)):
        scene = _around("ordinary", draw.market(low, high), *draw.sides())
        yield replace(scene, targets=(*scene.targets, float(scene.market.spot)))
    # With all the breaks close to X = 0 every series converges, so that each is checked.
    scene = _at("near the money", draw.market(0.5, 1.5), -draw.about(1e-6, 1e-3), draw.about(1e-6, 1e-3))
    yield replace(scene, deviation=scene.deviation / 20, principal=True)


def _variance_gamma(draw: Draw) -> Iterator[Scenario]:
    def shaped(shape: Fraction, **parameters: Fraction) -> ExactMarket:
        market = draw.market(**parameters)
        return replace(market, maturity=shape * market.parameters["nu"])

    yield _around("resonant", shaped(Fraction(1, 2)), *draw.sides())
    yield _around("resonant", shaped(draw.multiple(1, 5) + Fraction(1, 2)), *draw.sides())
    yield _around("resonant", shaped(Fraction(draw.multiple(1, 6))), *draw.sides())
    for half, gap in ((Fraction(1, 2), -draw.multiple(4, 11)), (Fraction(1), -draw.multiple(4, 11))):
        nudge = (-1) ** draw.multiple(0, 1) * Fraction(10) ** gap
        yield _around("near-resonant", shaped(draw.multiple(0, 4) + half + nudge), *draw.sides())
    yield _at("short", shaped(draw.about(1e-4, 1e-3)), *draw.sides(0.002, 0.05))
    yield _at("short", shaped(draw.about(0.01, 0.3)), *draw.sides(0.002, 0.05))
    yield _around("tail", shaped(draw.about(0.5, 10)), *draw.sides(7, 16))
    yield _around("near-Gaussian", draw.market(1, 3, nu=draw.about(1e-4, 1e-3)), *draw.sides())
    yield _around("near-Gaussian", draw.market(0.5, 2, nu=draw.about(3e-3, 2e-2)), *draw.sides())


def _moment_edge(draw: Draw, **theta: Fraction) -> Scenario:
    """1 − θν − σ²ν/2 is a few hundredths."""
    sigma, room = draw.between(0.9, 1.2), draw.about(0.01, 0.05)
    nu = decimal(float((1 - room) / (theta.get("theta", 0) + sigma**2 / 2)))
    return _around("moment edge", draw.market(0.1, 1.5, sigma=sigma, nu=nu, **theta), *draw.sides(0.2, 1))


def _symmetric(draw: Draw) -> Iterator[Scenario]:
    yield from _variance_gamma(draw)
    yield _moment_edge(draw)


def _asymmetric(draw: Draw) -> Iterator[Scenario]:
    yield from _variance_gamma(draw)
    yield _moment_edge(draw, theta=draw.between(-0.1, 0.4))
    for theta in (-draw.between(0.15, 0.45), draw.between(0.1, 0.3)):
        market = draw.market(0.1, 2, sigma=draw.between(0.01, 0.05), theta=theta)
        yield _around("skewed", market, *draw.sides(0.2, 1.2))
    yield _on_the_origin(draw.market(0.7, 1.5, sigma=Fraction(1, 4), theta=Fraction(-1, 32)))


def _gaussian(draw: Draw) -> Iterator[Scenario]:
    yield _around("short", draw.market(1e-4, 1e-2), *draw.sides())
    yield _around("tail", draw.market(), *draw.sides(5, 12))


def _inverse_gaussian(draw: Draw) -> Iterator[Scenario]:
    for regime, low, high in (("|k| < δτ", 0.1, 0.7), ("|k| near δτ", 0.9, 1.1), ("|k| > δτ", 1.3, 4)):
        market = draw.market(0.05, 0.4)
        width = market.parameters["delta"] * market.maturity
        # Near the Gaussian limit the radius is beyond any price.
        if width * market.parameters["alpha"] < 100:
            yield _at(regime, market, *(width * share for share in draw.sides(low, high)))
    market = draw.market()
    # A radius wide enough for breaks that cannot be moved together.
    maturity = decimal(min(max(1, 6 / float(market.parameters["delta"])), 50))
    yield _at("long", replace(market, maturity=maturity), draw.between(-0.3, 0.3))
    yield _around("short", draw.market(1e-3, 1e-2), *draw.sides())
    yield _around("tail", draw.market(), *draw.sides(6, 12))
    yield _around("symmetric", draw.market(beta=Fraction(0)), *draw.sides())
    alpha = draw.about(1e5, 1e6)
    market = draw.market(alpha=alpha, delta=decimal(float(alpha * draw.between(0.02, 0.2))))
    yield _around("near-Gaussian", market, *draw.sides())
    yield _on_the_origin(draw.market(beta=Fraction(-1, 2)))


def _log_stable(draw: Draw) -> Iterator[Scenario]:
    market = draw.market()
    sigma, alpha = (float(market.parameters[name]) for name in ("sigma", "alpha"))

    def at_depth(regime: str, depth: Fraction, x: Fraction, *sides: int) -> Scenario:
        """The maturity at which the terms of the series at x grow to exp(depth)."""
        scale = x / (alpha * (depth / (alpha - 1)) ** (1 - 1 / alpha))
        maturity = decimal(-math.cos(math.pi * alpha / 2) * (scale / sigma) ** alpha)
        return _at(regime, replace(market, maturity=maturity), *(side * x for side in sides))

    yield at_depth("short", draw.between(0.2, 3), draw.between(0.01, 0.03), -1, 1)
    yield at_depth("tail", draw.between(30, 100), draw.between(0.5, 2), -1, 1)
    yield at_depth("far tail", draw.about(1e8, 1e9), draw.between(0.5, 2), -1)
    yield _around("resonant", draw.market(alpha=Fraction(3, 2)), *draw.sides())
    yield _around("Gaussian", draw.market(alpha=Fraction(2)), *draw.sides())


def _any_law(draw: Draw) -> Iterator[Scenario]:
    yield _around("short", draw.market(1e-3, 1e-2), *draw.sides())
    yield _around("tail", draw.market(), *draw.sides(5, 10))


def _bilateral_gamma(draw: Draw) -> Iterator[Scenario]:
    yield from _any_law(draw)
    activities = {"C_plus": Fraction(13, 5), "C_minus": Fraction(17, 5)}
    yield _around("resonant", replace(draw.market(**activities), maturity=Fraction(1, 2)), *draw.sides())


def _tempered_stable(draw: Draw, indices: Sequence[str]) -> Iterator[Scenario]:
    yield from _any_law(draw)
    # The series run in rising powers of the maturity, and in both directions in those of the moneyness.
    scene = _at("within the series' reach", draw.market(1e-4, 3e-4), *draw.sides(0.005, 0.01))
    yield replace(scene, deviation=0.001, principal=True)
    for regime, index in (
        ("Y = 0", 0),
        ("Y = 1", 1),
        ("Y > 1", draw.between(1.1, 1.6)),
        ("Y < 0", -draw.between(0.1, 1.5)),
    ):
        # At Y = 1 the cumulant has a limit only if the activities are equal.
        equal = {"C_plus": Fraction(1, 2), "C_minus": Fraction(1, 2)} if len(indices) > 1 else {}
        yield _around(
            regime,
            draw.market(0.1, 0.5, **dict.fromkeys(indices, Fraction(index)), **equal),
            draw.between(-1, 1),
        )


def _merton(draw: Draw) -> Iterator[Scenario]:
    yield from _any_law(draw)
    narrow = {"jump_mean": -draw.between(0.1, 0.3), "jump_std": draw.about(0.005, 0.03)}
    yield _around("narrow jumps", draw.market(0.1, 1, **narrow), *draw.sides())


_HARD: dict[type[Model], Callable[[Draw], Iterator[Scenario]]] = {
    models.VarianceGamma: _asymmetric,
    models.SymmetricVarianceGamma: _symmetric,
    models.BlackScholes: _gaussian,
    models.NormalInverseGaussian: _inverse_gaussian,
    models.FiniteMomentLogStable: _log_stable,
    models.BilateralGamma: _bilateral_gamma,
    models.TemperedStable: partial(_tempered_stable, indices=("Y_plus", "Y_minus")),
    models.CGMY: partial(_tempered_stable, indices=("Y",)),
    models.Merton: _merton,
    models.Kou: _any_law,
    models.Meixner: _any_law,
}
