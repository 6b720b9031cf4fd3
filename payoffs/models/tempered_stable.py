"""The tempered stable model, and its special case CGMY."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

from payoffs.models.base import Density, Expression, Model


class _Jumps(NamedTuple):
    """The jumps in one direction. Those of size x arrive at the rate activity·exp(-decay·x)/x^(1 + index)."""

    activity: Any
    decay: Any
    index: Any


@dataclass(frozen=True)
class TemperedStable(Model):
    """A pure jump process whose jumps are those of a stable one, damped exponentially.

    Upward jumps of size x arrive at the rate C_plus·exp(-M·x)/x^(1 + Y_plus), and downward ones at the rate
    C_minus·exp(-G·x)/x^(1 + Y_minus).
    """

    C_plus: Any
    C_minus: Any
    G: Any
    M: Any
    Y_plus: Any
    Y_minus: Any

    typical: ClassVar = {
        "C_plus": (0.3, 1.5),
        "C_minus": (0.3, 1.4),
        "G": (4, 11),
        "M": (5, 20),
        "Y_plus": (0.25, 0.7),
        "Y_minus": (0.27, 0.69),
    }

    def domain(self) -> Mapping[str, Any]:
        return {
            "C_plus > 0": self.C_plus > 0,
            "C_minus > 0": self.C_minus > 0,
            "G > 0": self.G > 0,
            "M > 1": self.M > 1,
            "Y_plus < 2": self.Y_plus < 2,
            "Y_minus < 2": self.Y_minus < 2,
        }

    def cumulant(self, z: Expression) -> Expression:
        up, down = _Jumps(self.C_plus, self.M, self.Y_plus), _Jumps(self.C_minus, self.G, self.Y_minus)
        return _cumulant(up, z) + _cumulant(down, -z)

    def strip(self) -> tuple[Any, Any]:
        return -self.G, self.M

    def slope_bound(self, z: Expression, y: Expression) -> tuple[Any, Any]:
        from sympy import I, exp, gamma, pi

        up, down = _Jumps(self.C_plus, self.M, self.Y_plus), _Jumps(self.C_minus, self.G, self.Y_minus)
        phases = (up, exp(I * pi * (1 - up.index))), (down, -1)
        leading = sum(phase * c * gamma(1 - Y) * z ** (Y - 1) for (c, _, Y), phase in phases)
        return leading, sum(c * gamma(2 - Y) * decay * y ** (Y - 2) for c, decay, Y in (up, down))

    def density(self, x: Expression, tau: Expression) -> Density:
        up, down = _Jumps(self.C_plus, self.M, self.Y_plus), _Jumps(self.C_minus, self.G, self.Y_minus)
        return _density(up, down, x, tau)


@dataclass(frozen=True)
class CGMY(Model):
    """The tempered stable process with one activity `C` and one index `Y` for both directions.

    Upward jumps of size x arrive at the rate C·exp(-M·x)/x^(1 + Y), and downward ones at the rate
    C·exp(-G·x)/x^(1 + Y). At Y = 0 it is Variance Gamma.
    """

    C: Any
    G: Any
    M: Any
    Y: Any

    typical: ClassVar = {"C": (0.3, 1.7), "G": (4, 12), "M": (5, 23), "Y": (0.21, 0.73)}

    def domain(self) -> Mapping[str, Any]:
        return {"C > 0": self.C > 0, "G > 0": self.G > 0, "M > 1": self.M > 1, "Y < 2": self.Y < 2}

    def cumulant(self, z: Expression) -> Expression:
        from sympy import gamma

        powers = (self.M - z) ** self.Y - self.M**self.Y + (self.G + z) ** self.Y - self.G**self.Y
        return self.C * gamma(-self.Y) * powers

    def strip(self) -> tuple[Any, Any]:
        return -self.G, self.M

    def slope_bound(self, z: Expression, y: Expression) -> tuple[Any, Any]:
        from sympy import I, exp, gamma, pi, sinc

        # The two leading terms of the general case, joined so that their poles at Y = 1 cancel.
        size, angle = self.C * gamma(2 - self.Y), pi * (1 - self.Y) / 2
        leading = size * I * pi * exp(I * angle) * sinc(angle) * z ** (self.Y - 1)
        return leading, size * (self.M + self.G) * y ** (self.Y - 2)

    def density(self, x: Expression, tau: Expression) -> Density:
        return _density(_Jumps(self.C, self.M, self.Y), _Jumps(self.C, self.G, self.Y), x, tau)


def _cumulant(jumps: _Jumps, z: Expression) -> Expression:
    """The cumulant of the jumps in one direction, taken as upward."""
    from sympy import gamma

    activity, decay, index = jumps
    return activity * gamma(-index) * ((decay - z) ** index - decay**index)


def _density(up: _Jumps, down: _Jumps, x: Expression, tau: Expression) -> Density:
    """The density for 0 < Y < 1, where X is a difference of two tilted stable subordinators.

    Each subordinator gives the integral one fold. The third fold is that of Tricomi's function, which their
    convolution gives.
    """
    from sympy import Symbol, exp, gamma

    from mellin import MellinBarnes

    s, t, u = (Symbol(f"s_{number}") for number in (1, 2, 3))
    total, norm = Symbol("Lambda", positive=True), Symbol("E", positive=True)
    names = ("c", "c") if (up.activity, up.index) == (down.activity, down.index) else ("c_plus", "c_minus")
    scales = {jumps: Symbol(name, positive=True) for jumps, name in zip((up, down), names, strict=True)}

    def side(own: _Jumps, other: _Jumps) -> MellinBarnes:
        a, b = own.index * t, other.index * u
        stable = gamma(t) * scales[own] ** -t / gamma(a) * gamma(u) * scales[other] ** -u / gamma(b)
        tricomi = gamma(s) * gamma(1 - a - s) * gamma(s + a + b - 1) / gamma(1 - a)
        # There a = 1/2 and b = 2/3, so every Gamma in the numerator has a positive argument.
        contour = {s: "1/4", t: 1 / (2 * own.index), u: 2 / (3 * other.index)}
        return MellinBarnes(norm * stable * tricomi * total ** (1 - a - b - s) * x**-s, contour)

    shorthand = {c: -jumps.activity * tau * gamma(-jumps.index) for jumps, c in scales.items()}
    shorthand[total] = up.decay + down.decay
    shorthand[norm] = exp(sum(c * jumps.decay**jumps.index for jumps, c in scales.items()))
    return Density(side(up, down), side(down, up), tilt=-up.decay, shorthand=shorthand, left_tilt=down.decay)
