"""The modulus of an integrand and the positions of its poles, in double precision.

The quadrature rules choose their contours, steps and ranges from these, before they compute any precise
value. A point z is always measured from the real point of the problem's contour.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from mellin.engine.integrand.gamma_product import Affine
from mellin.engine.integrand.polynomial_factors import bracket_terms, polygammas_in
from mellin.numerics.integral_problem import IntegralProblem
from mellin.runtime.arithmetic.precision import log_modulus, mp
from mellin.runtime.sums.factor_functions import (
    ABOVE_ZERO,
    BesselOfOrder,
    FactorFunction,
    Gamma,
    Identity,
    Polygamma,
)
from mellin.runtime.sums.index_forms import IndexForm, check_coefficient_sizes

_VERTICAL = IndexForm((mp.j,), mp.zero)
"""Tells a factor that its argument varies in the imaginary direction, for a bound point by point."""


@dataclass(frozen=True)
class ModulusFactor:
    """function(slopes · z + offset) ** power.

    `pole_distances` say how far the real part of the argument can move down, and up, before it meets a pole.
    """

    function: FactorFunction
    slopes: Any
    offset: complex
    power: int
    pole_distances: tuple[float, float]

    def log_at(self, z: Any) -> Any:
        x = z @ self.slopes + self.offset
        if isinstance(self.function, Identity):
            return self.power * np.log(np.maximum(abs(x), ABOVE_ZERO))
        return self.function.log_bound(x, _VERTICAL, self.power, is_sample=False)


@dataclass(frozen=True)
class IntegrandModulus:
    """log |integrand| = log_constant + Re(gradient · z) + the `factors` + the polynomial factor.

    The `gradient` comes from the powers x^s. The last part is a polynomial in z and in the `polygammas`, and
    is bounded term by term. Each row of `monomials` is one term: the logarithm of its coefficient, its degree
    in z, and the power of each polygamma.
    """

    log_constant: float
    gradient: Any
    factors: tuple[ModulusFactor, ...]
    polygammas: tuple[ModulusFactor, ...]
    monomials: Any

    @staticmethod
    def of(problem: IntegralProblem) -> IntegrandModulus:
        product, point = problem.integral.product, problem.integral.point
        value_of = problem.expression_values()

        def factor(function: FactorFunction, form: Affine, power: int = 1) -> ModulusFactor:
            offset, slopes = value_of(form.at(point)), np.array([float(value_of(a)) for a in form.slopes])
            check_coefficient_sizes(offset, *slopes)
            distances = _pole_distances(function, offset.real, power)
            return ModulusFactor(function, slopes, complex(offset), power, distances)

        with problem.guarded_precision(20):
            factors = (
                *(factor(Gamma(), gamma.form, gamma.power) for gamma in product.gammas),
                *(factor(Identity(), linear.form, linear.power) for linear in product.linears),
                *(factor(BesselOfOrder(value_of(b.argument)), b.order) for b in product.bessels),
            )
            logs = [(mp.log(value_of(power.base)), power.exponent) for power in product.powers]
            gradient = [sum(log * value_of(e.slopes[k]) for log, e in logs) for k in range(len(point))]
            log_constant = sum(float((log * value_of(exponent.at(point))).real) for log, exponent in logs)
            found = polygammas_in(product.bracket, product.variables).values()
            polygammas = tuple(factor(Polygamma(psi.order), psi.form) for psi in found)
            terms = bracket_terms(product.bracket, product.variables)
            monomials = np.array([[log_modulus(value_of(t.coefficient)), t.degree, *t.powers] for t in terms])
            is_zero = not monomials[:, 0].max() > -math.inf
            log_constant += -math.inf if is_zero else log_modulus(value_of(product.constant))
        return IntegrandModulus(log_constant, np.array(gradient, complex), factors, polygammas, monomials)

    def log_at(self, z: Any) -> Any:
        """log |integrand| at each row of z."""
        logs = np.stack([np.log1p(abs(z).max(axis=-1)), *(psi.log_at(z) for psi in self.polygammas)], axis=-1)
        polynomial = np.logaddexp.reduce(logs @ self.monomials[:, 1:].T + self.monomials[:, 0], axis=-1)
        total = self.log_constant + (z @ self.gradient).real + polynomial
        for factor in self.factors:
            total += factor.log_at(z)
        return total

    def inverse_pole_distances(self, shift: Any) -> Any:
        """One row for each of the nearest hyperplanes of poles, as seen from the real point `shift`.

        The product of a row with a direction is 1 over the distance to that hyperplane in that direction. The
        row is infinite if `shift` lies on or beyond the hyperplane.
        """
        hyperplanes = [
            (side * factor.slopes, distance)
            for factor in self.factors + self.polygammas
            for side, distance in zip((-1, 1), factor.pole_distances, strict=True)
            if distance < math.inf
        ]
        gaps = [(normal, distance - normal @ shift) for normal, distance in hyperplanes]
        # A smaller gap counts as 0, so that products of the inverses cannot overflow.
        rows = [normal / gap if gap > 1e-100 else np.full(len(shift), math.inf) for normal, gap in gaps]
        return np.array(rows).reshape(-1, len(shift))

    def imaginary_parts_of_poles(self) -> list[float]:
        """In one fold, the horizontal lines on which the poles and the zeros lie."""
        return sorted({-f.offset.imag / f.slopes[0] + 0.0 for f in self.factors + self.polygammas})

    @property
    def function_count(self) -> int:
        """The number of functions that are computed at each node."""
        return len(self.factors + self.polygammas)

    @property
    def log_greatest_cancellation(self) -> float:
        """The logarithm of the factor by which a nonzero integral may be smaller than its L1 norm.

        It is a generous rule of thumb, and no proven bound. It allows for the powers x^s over a distance of
        10 plus the offsets to the first pole, and for a factor exp(π·|offset|) from each Gamma.
        """
        slope, offsets = abs(self.gradient).sum(), sum(abs(factor.offset) for factor in self.factors)
        return float(10 * slope + (math.pi + slope) * offsets)


def _pole_distances(function: FactorFunction, x: Any, power: int) -> tuple[float, float]:
    has_poles_of_gamma = isinstance(function, Gamma | Polygamma) and power > 0
    if has_poles_of_gamma and x < 0:
        return float(x - mp.floor(x)), float(mp.ceil(x) - x)
    if has_poles_of_gamma or (isinstance(function, Identity) and power < 0):
        return (float(x), math.inf) if x > 0 else (math.inf, float(-x))
    return math.inf, math.inf
