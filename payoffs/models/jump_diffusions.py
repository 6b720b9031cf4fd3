"""Jump diffusions: Brownian motion, with jumps at the times of a Poisson process."""

from collections.abc import Mapping
from dataclasses import dataclass
from math import inf, prod
from typing import Any, ClassVar, NamedTuple

from payoffs.models.base import Density, Expression, MixtureTerm, Model


@dataclass(frozen=True)
class Merton(Model):
    """Merton's jump diffusion: Brownian motion with the volatility `sigma`, plus normal jumps.

    There are `intensity` jumps a year on average. Each adds to the logarithm of the price a normal variable
    with the mean `jump_mean` and the standard deviation `jump_std`.
    """

    sigma: Any
    intensity: Any
    jump_mean: Any
    jump_std: Any

    typical: ClassVar = {
        "sigma": (0.1, 0.3),
        "intensity": (0.2, 2),
        "jump_mean": (-0.25, 0.05),
        "jump_std": (0.1, 0.3),
    }

    def domain(self) -> Mapping[str, Any]:
        return {
            "sigma > 0": self.sigma > 0,
            "intensity >= 0": self.intensity >= 0,
            "jump_std >= 0": self.jump_std >= 0,
        }

    def cumulant(self, z: Expression) -> Expression:
        from sympy import exp

        jumps = exp(self.jump_mean * z + self.jump_std**2 * z**2 / 2) - 1
        return self.sigma**2 * z**2 / 2 + self.intensity * jumps

    def strip(self) -> tuple[Any, Any]:
        return -inf, inf

    def slope_bound(self, z: Expression, y: Expression) -> tuple[Any, Any]:
        from sympy import exp

        mean, std = self.jump_mean, self.jump_std
        return self.sigma**2 * z, self.intensity * (abs(mean) + 2 * std) * exp(mean**2 / (2 * std**2))

    def density(self, x: Expression, tau: Expression) -> list[MixtureTerm]:
        """After n jumps the law is normal, and n has Poisson's law."""
        from sympy import Symbol, exp, factorial

        n, expected = Symbol("n", integer=True, nonnegative=True), self.intensity * tau
        mean, variance = n * self.jump_mean, self.sigma**2 * tau + n * self.jump_std**2
        poisson = exp(-expected) * expected**n / factorial(n)
        return [MixtureTerm(poisson, lambda z: mean * z + variance * z**2 / 2, index=n)]


@dataclass(frozen=True)
class Kou(Model):
    """Kou's jump diffusion: Brownian motion with the volatility `sigma`, plus exponential jumps.

    There are `intensity` jumps a year on average, and each is upward with the probability `p_up`. The size of
    a jump in the logarithm of the price is exponential, with the mean 1/`eta_up` upward and 1/`eta_down`
    downward.
    """

    sigma: Any
    intensity: Any
    p_up: Any
    eta_up: Any
    eta_down: Any

    typical: ClassVar = {
        "sigma": (0.1, 0.25),
        "intensity": (0.3, 3.5),
        "p_up": (0.25, 0.6),
        "eta_up": (9, 40),
        "eta_down": (4, 20),
    }

    def domain(self) -> Mapping[str, Any]:
        return {
            "sigma > 0": self.sigma > 0,
            "intensity >= 0": self.intensity >= 0,
            "p_up >= 0": self.p_up >= 0,
            "p_up <= 1": self.p_up <= 1,
            "eta_up > 1": self.eta_up > 1,
            "eta_down > 0": self.eta_down > 0,
        }

    def cumulant(self, z: Expression) -> Expression:
        # The usual p·η₊/(η₊ - z) + (1 - p)·η₋/(η₋ + z) - 1, with the 1 taken off each fraction.
        jumps = self.p_up / (self.eta_up - z) - (1 - self.p_up) / (self.eta_down + z)
        return self.sigma**2 * z**2 / 2 + self.intensity * z * jumps

    def strip(self) -> tuple[Any, Any]:
        return -self.eta_down, self.eta_up

    def slope_bound(self, z: Expression, y: Expression) -> tuple[Any, Any]:
        rates = self.p_up * self.eta_up + (1 - self.p_up) * self.eta_down
        return self.sigma**2 * z, self.intensity * rates / y**2

    def density(self, x: Expression, tau: Expression) -> list[MixtureTerm]:
        """The jumps add up to nothing, or to n exponential ones in one direction (Kou, 2002, appendix B)."""
        from sympy import Symbol, exp, sqrt, symbols

        deviation, expected = Symbol("sigma_tau", positive=True), self.intensity * tau
        rises = _ExponentialJumps(1, self.eta_up, *symbols("lambda_up a_up", nonnegative=True))
        falls = _ExponentialJumps(-1, self.eta_down, *symbols("lambda_down a_down", nonnegative=True))
        shorthand = {deviation: self.sigma * sqrt(tau)}
        for jumps, probability in (falls, 1 - self.p_up), (rises, self.p_up):
            shorthand[jumps.expected] = expected * probability
            shorthand[jumps.shorter] = jumps.expected * jumps.rate / (self.eta_up + self.eta_down)
        return [
            MixtureTerm(exp(-expected), lambda z: (deviation * z) ** 2 / 2, shorthand=shorthand),
            _normal_and_erlang(x, deviation, rises, falls),
            _normal_and_erlang(x, deviation, falls, rises),
        ]


class _ExponentialJumps(NamedTuple):
    """The jumps upward (1) or downward (-1), whose mean size is 1/`rate`.

    `expected` is their mean number, and `shorter` that of those that are shorter than an opposite one.
    """

    direction: int
    rate: Expression
    expected: Expression
    shorter: Expression


def _normal_and_erlang(
    x: Expression, deviation: Expression, own: _ExponentialJumps, other: _ExponentialJumps
) -> MixtureTerm:
    """The law of a normal variable and n jumps of one direction, which outlast all those of the other.

    The weight comes from the partial fractions of E[exp(z·X)]. In it, j jumps of the other direction have
    cancelled i of this one. The density is exp(η·x)·Hh(n - 1, x/deviation) up to a factor, with x measured
    against the jumps, since Hh has a Mellin transform on that side.
    """
    from sympy import Sum, Symbol, exp, factorial, gamma, log, oo, sqrt, symbols

    from mellin import MellinBarnes

    (n, i, j), s = symbols("n i j", integer=True, nonnegative=True), Symbol("s_1")
    scaled_rate, powers = deviation * own.rate, own.shorter**i * other.shorter**j
    cancelled = powers * factorial(i + j - 1) / prod(map(factorial, (n + i, i, j, j - 1)))
    count = own.expected**n * (1 / factorial(n) + Sum(cancelled, (i, 0, oo), (j, 1, oo)))
    norm = (scaled_rate / sqrt(2)) ** n * exp(-(scaled_rate**2) / 2) / (sqrt(2) * deviation)
    hh = gamma(s) / gamma((s + n + 1) / 2) * (sqrt(2) * x / deviation) ** -s
    return MixtureTerm(
        weight=exp(-own.expected - other.expected) * count,
        cumulant=lambda z: (deviation * z) ** 2 / 2 - n * log(1 - own.direction * z / own.rate),
        index=n,
        first=1,
        density=Density(MellinBarnes(norm * hh, contour={s: 1}), tilt=own.rate),
        location=own.direction * deviation**2 * own.rate,
        reflected=own.direction > 0,
    )
