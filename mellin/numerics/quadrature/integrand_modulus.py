"""The modulus of an integrand in double precision, from which quadrature rules are laid out."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from mellin.engine.integrand.gamma_product import Affine
from mellin.engine.integrand.polynomial_factors import bracket_terms, polygammas_in
from mellin.numerics.integral_problem import IntegralProblem
from mellin.runtime.arithmetic.precision import log_modulus, mp, working_precision
from mellin.runtime.sums.factor_functions import BesselOfOrder, Gamma, Identity, Polygamma, Special
from mellin.runtime.sums.index_forms import Line, check_coefficient_sizes

_UPRIGHT = Line((mp.j,), mp.zero)


@dataclass(frozen=True)
class ProfileFactor:
    """function(slopes · z + offset) ** power, where z is measured from the contour's real point.

    The real part of the argument may move by `room`, down and up, before it meets a pole.
    """

    function: Special
    slopes: Any
    offset: complex
    power: int
    room: tuple[float, float]


@dataclass(frozen=True)
class Profile:
    """log |integrand| = level + Re(gradient · z) + the parts + at most the bracket.

    Each row of `bracket` is a monomial: its level, its degree, and the power of each of the `polygammas`.
    """

    level: float
    gradient: Any
    parts: tuple[ProfileFactor, ...]
    polygammas: tuple[ProfileFactor, ...]
    bracket: Any

    @staticmethod
    def of(problem: IntegralProblem) -> Profile:
        """The profile about the contour of a problem."""
        product, point, read = problem.shape.integral.product, problem.shape.point, problem.reader()

        def part(function: Special, form: Affine, power: int) -> ProfileFactor:
            offset, slopes = read(form.at(point)), np.array([float(read(slope)) for slope in form.slopes])
            check_coefficient_sizes(offset, *slopes)
            return ProfileFactor(
                function, slopes, complex(offset), power, _room(function, offset.real, power)
            )

        with working_precision(problem.goal.guard + 20):
            parts = [part(Gamma(), gamma.form, gamma.power) for gamma in product.gammas]
            parts += [part(Identity(), linear.form, linear.power) for linear in product.linears]
            parts += [
                part(BesselOfOrder(read(bessel.argument)), bessel.order, 1) for bessel in product.bessels
            ]
            logs = [(mp.log(read(power.base)), power.exponent) for power in product.powers]
            gradient = [sum(log * read(e.slopes[axis]) for log, e in logs) for axis in range(len(point))]
            level = sum(float((log * read(exponent.at(point))).real) for log, exponent in logs)
            found = polygammas_in(product.bracket, product.variables).values()
            polygammas = tuple(part(Polygamma(one.order), one.form, 1) for one in found)
            terms = bracket_terms(product.bracket, product.variables)
            bracket = np.array([[log_modulus(read(t.coefficient)), t.degree, *t.powers] for t in terms])
            level += log_modulus(read(product.constant)) if bracket[:, 0].max() > -math.inf else -math.inf
        return Profile(level, np.array(gradient, complex), tuple(parts), polygammas, bracket)

    def sizes(self, z: Any) -> Any:
        """log |integrand| at each row of z."""
        total = self.level + (z @ self.gradient).real + self._bracket_sizes(z)
        for part in self.parts:
            x = z @ part.slopes + part.offset
            if isinstance(part.function, Identity):
                total += part.power * np.log(np.maximum(abs(x), 1e-300))
            else:
                total += part.function.size(x, _UPRIGHT, part.power)
        return total

    def _bracket_sizes(self, z: Any) -> Any:
        sizes = [p.function.size(z @ p.slopes + p.offset, _UPRIGHT, 1) for p in self.polygammas]
        terms = np.stack([np.log1p(abs(z).max(axis=-1)), *sizes], axis=-1) @ self.bracket[:, 1:].T
        return np.logaddexp.reduce(terms + self.bracket[:, 0], axis=-1)

    def clearances(self, shift: Any) -> Any:
        """For each wall of poles, its normal over its distance from a real point; infinite beyond it."""
        walls = [
            (side * p.slopes, room)
            for p in self.parts + self.polygammas
            for side, room in zip((-1, 1), p.room, strict=True)
        ]
        gaps = [(normal, room - normal @ shift) for normal, room in walls if room < math.inf]
        rows = [normal / gap if gap > 1e-100 else np.full(len(shift), math.inf) for normal, gap in gaps]
        return np.array(rows).reshape(-1, len(shift))

    @property
    def cancellation(self) -> float:
        """A generous bound on the logarithm by which an integral that is not 0 falls short of its modulus."""
        slope, offsets = abs(self.gradient).sum(), sum(abs(part.offset) for part in self.parts)
        return float(10 * slope + (math.pi + slope) * offsets)

    def heights(self) -> list[float]:
        """The imaginary parts of the rows of poles and zeros of one fold."""
        return sorted({-part.offset.imag / part.slopes[0] + 0.0 for part in self.parts + self.polygammas})


def _room(function: Special, x: Any, power: int) -> tuple[float, float]:
    is_endless = isinstance(function, Gamma | Polygamma) and power > 0
    if is_endless and x < 0:
        return float(x - mp.floor(x)), float(mp.ceil(x) - x)
    if is_endless or (isinstance(function, Identity) and power < 0):
        return (float(x), math.inf) if x > 0 else (math.inf, float(-x))
    return math.inf, math.inf
