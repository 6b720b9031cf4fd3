"""The functions of one affine form that a term is made of: how large each is, and its recurrence."""

import math
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from mellin.runtime.arithmetic.precision import log_modulus, mp
from mellin.runtime.sums.index_forms import Line, double, whole


class Special(Protocol):
    """A function of one variable. Its value at a pole is None."""

    def __hash__(self) -> int:
        """Equal functions share their tables."""

    def size(self, x: Any, line: Line, power: int) -> Any:
        """A smooth upper bound on log |f(x)^power|, where the floats x are values of `line`."""

    def value(self, x: Any) -> Any:
        """f(x)."""

    def following(self, x: Any, step: int, known: list[Any]) -> Any:
        """f(x + step) for a step of ±1 away from the origin, where `known` ends in f(x)."""


def ladder(function: Special, start: Any, length: int) -> list[Any]:
    """f(start), f(start + 1), …, by recurrence outwards from the origin, which is the stable way."""
    if (integer := whole(start)) is not None:
        start = mp.mpf(integer)
    centre = min(max(int(mp.ceil(0.5 - start.real)), 0), length - 1)
    up = [function.value(start + centre)]
    down = up.copy()
    for rung in range(centre, length - 1):
        up.append(function.following(start + rung, 1, up))
    for rung in range(centre, 0, -1):
        down.append(function.following(start + rung, -1, down))
    return down[:0:-1] + up


def _is_pole(x: Any) -> bool:
    return x.real < 0.5 and abs(x.imag) < 1 and whole(x) is not None


def _log_gamma(x: Any) -> Any:
    """log |Γ(x)| for Re x ≥ 1/2, by Stirling's formula: good to 10⁻³, and SciPy is slow to import."""
    z = x + 1
    return ((z - 0.5) * np.log(z) - z + 1 / (12 * z)).real - np.log(abs(x)) + math.log(2 * math.pi) / 2


def _log_sine(x: Any) -> Any:
    """log |sin πx|, kept off its zeros."""
    height = math.pi * np.maximum(abs(x.imag), 1e-9)
    wave = np.sin(math.pi * x.real) ** 2 * np.exp(-2 * np.minimum(height, 300))
    return height + np.log(wave + np.expm1(-2 * height) ** 2 / 4) / 2


@dataclass(frozen=True)
class Identity:
    """x itself."""

    def size(self, x: Any, line: Line, power: int) -> Any:
        modulus, blurred = abs(x), 1e-6
        sizes = np.log(np.maximum(modulus, blurred))
        return power * (sizes if power > 0 else np.where(modulus > blurred, sizes, line.log_gap))

    def value(self, x: Any) -> Any:
        return mp.zero if abs(x) < 0.5 and whole(x) == 0 else x

    def following(self, x: Any, step: int, known: list[Any]) -> Any:
        return x + step


@dataclass(frozen=True)
class Gamma:
    """Γ(x)."""

    def size(self, x: Any, line: Line, power: int) -> Any:
        left = x.real < 0.5
        sizes = _log_gamma(np.where(left, 1 - x, x))
        sine = self._worst_log_sine(line, power) if line.is_level else _log_sine(x)
        return power * np.where(left, math.log(math.pi) - sine - sizes, sizes)

    def _worst_log_sine(self, line: Line, power: int) -> float:
        """log |sin πx| at its worst: least in a numerator and greatest in a denominator."""
        if line.is_integral and whole(line.offset) is not None:
            return 0 if power > 0 else -math.inf
        if line.is_integral:
            return log_modulus(mp.sinpi(line.offset))
        height = mp.pi * line.offset.imag
        return max(line.log_gap, log_modulus(mp.sinh(height))) if power > 0 else log_modulus(mp.cosh(height))

    def value(self, x: Any) -> Any:
        return None if _is_pole(x) else mp.gamma(x)

    def following(self, x: Any, step: int, known: list[Any]) -> Any:
        if step > 0:
            return known[-1] * x
        return None if known[-1] is None or x == 1 else known[-1] / (x - 1)


@dataclass(frozen=True)
class Polygamma:
    """ψ⁽ᵒʳᵈᵉʳ⁾(x)."""

    order: int

    def size(self, x: Any, line: Line, power: int) -> Any:
        if not line.is_level:
            distance = np.maximum(abs(x - np.minimum(np.rint(x.real), 0)), 1e-300)
            far = 2 / (1 + distance) ** self.order if self.order else np.log(abs(x) + 3) + 2
            return power * (
                math.lgamma(self.order + 1)
                + np.logaddexp(-(self.order + 1) * np.log(distance), np.log(far + 1e-300))
            )
        near = np.where(x.real < 0.5, max(-line.log_gap, 1), 1) * (self.order + 1)
        return power * (near + math.lgamma(self.order + 1) + np.log(np.log(abs(x) + 3)))

    def value(self, x: Any) -> Any:
        if _is_pole(x):
            return None
        if (integer := whole(x)) is not None and integer < 10**4:
            return self._at_integer(integer)
        # mpmath would climb from a negative argument one step at a time.
        if x.real < -100 and not self.order:
            return mp.psi(0, 1 - x) - mp.pi * mp.cospi(x) / mp.sinpi(x)
        return mp.psi(self.order, x)

    def _at_integer(self, integer: int) -> Any:
        """A harmonic number, which at high precision is far cheaper than mpmath's general method."""
        order = self.order
        harmonic = mp.fsum(mp.one / k ** (order + 1) for k in range(1, integer))
        return (
            (-1) ** order * math.factorial(order) * (harmonic - (mp.zeta(order + 1) if order else mp.euler))
        )

    def following(self, x: Any, step: int, known: list[Any]) -> Any:
        lower = x if step > 0 else x - 1
        if known[-1] is None or not lower:
            return None
        return known[-1] + step * (-1) ** self.order * math.factorial(self.order) / lower ** (self.order + 1)


@dataclass(frozen=True)
class BesselOfOrder:
    """K of order x."""

    argument: Any

    def size(self, x: Any, line: Line, power: int) -> Any:
        """The leading term of Debye's expansion, with a margin for where it is poor."""
        z, order = complex(double(self.argument)), np.where(x.real < 0, -x, x) + 0j
        root = np.sqrt(order**2 + z**2)
        root = np.where((root * np.conj(order + z)).real < 0, -root, root)
        exponent = (order * (np.log(order + root) - np.log(z)) - root).real
        return power * (exponent - np.log(np.maximum(abs(root), min(abs(z), 1))) / 2 + 3)

    def value(self, x: Any) -> Any:
        return mp.besselk(x, self.argument)

    def following(self, x: Any, step: int, known: list[Any]) -> Any:
        if len(known) < 2:
            return self.value(x + step)
        return known[-2] + 2 * step * x / self.argument * known[-1]
