"""Whether an integrand decays along its contour.

Far out along the imaginary direction t, the modulus is r^exponent · exp(-rate·r). The rate is linear in t
between the hyperplanes on which a factor is constant, so it is enough to look where those meet.
"""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import sympy

from mellin.engine.integrand.gamma_product import Affine, Product
from mellin.engine.integrand.polynomial_factors import bracket_terms
from mellin.numerics.expression_values import Reader
from mellin.runtime.arithmetic.precision import mp
from mellin.runtime.errors import InputError

MAX_RAYS = 200_000
FLAT = 1e-12
"""Rates and slopes below this are rounding errors."""


class Divergent(InputError):
    """The integral does not converge along its straight contour."""


def slopes_of(forms: Sequence[Affine], dimension: int) -> Any:
    """The slopes, which must be numbers, as one row of floats for each form."""
    return np.array([[float(slope) for slope in form.slopes] for form in forms]).reshape(-1, dimension)


@dataclass(frozen=True)
class Decay:
    """The decay of an integrand whose slopes are numbers. Arrays have one entry for each of `rays`."""

    integrand: Product

    def _slopes(self, forms: Sequence[Affine]) -> Any:
        return slopes_of(forms, len(self.integrand.variables))

    @cached_property
    def rays(self) -> Any:
        """The directions along which as many factors are constant as can be."""
        product, dimension = self.integrand, len(self.integrand.variables)
        forms = [factor.form for factor in product.gammas] + [bessel.order for bessel in product.bessels]
        walls = _distinct(np.vstack([self._slopes(forms), np.eye(dimension)]))
        if dimension == 1:
            return np.array([[1.0], [-1.0]])
        if math.comb(len(walls), dimension - 1) > MAX_RAYS:
            raise InputError(f"the Gammas meet in more than {MAX_RAYS} directions, which is the limit")
        _, singular, axes = np.linalg.svd(np.array(list(itertools.combinations(walls, dimension - 1))))
        lines = _distinct(axes[singular[:, -1] > 1e-9, -1])
        return np.vstack([lines, -lines])

    def _along(self, forms: Sequence[Affine]) -> Any:
        speeds = self.rays @ self._slopes(forms).T
        return np.where(abs(speeds) > FLAT, speeds, 0)

    @cached_property
    def _gammas(self) -> tuple[Any, Any]:
        gammas = self.integrand.gammas
        return self._along([gamma.form for gamma in gammas]), np.array([gamma.power for gamma in gammas])

    @cached_property
    def _orders(self) -> Any:
        return abs(self._along([bessel.order for bessel in self.integrand.bessels]))

    @cached_property
    def _exponents(self) -> Any:
        return self._along([power.exponent for power in self.integrand.powers])

    @cached_property
    def _plain_rates(self) -> Any:
        speeds, powers = self._gammas
        return math.pi / 2 * (abs(speeds) @ powers + self._orders.sum(axis=1))

    @cached_property
    def has_sector(self) -> bool:
        """Whether the decay is exponential for positive arguments, so that the integral is analytic."""
        return bool(self._plain_rates.min() > FLAT)

    def rates(self, read: Reader) -> Any:
        """The rate of exponential decay."""
        bases = [float(mp.arg(read(power.base))) for power in self.integrand.powers]
        arguments = [abs(float(mp.arg(read(bessel.argument)))) for bessel in self.integrand.bessels]
        return self._plain_rates + self._exponents @ bases - self._orders @ arguments

    def exponents(self, read: Reader, point: Sequence[sympy.Expr]) -> Any:
        """The power of r, on the contour through `point`."""
        product, (speeds, powers) = self.integrand, self._gammas
        gammas = [float(read(gamma.form.at(point)).real) - 0.5 for gamma in product.gammas]
        orders = [abs(float(read(bessel.order.at(point)).real)) - 0.5 for bessel in product.bessels]
        linears = (self._along([f.form for f in product.linears]) != 0) @ [f.power for f in product.linears]
        degree = max(term.degree for term in bracket_terms(product.bracket, product.variables))
        return (speeds != 0) @ (powers * gammas) + (self._orders != 0) @ orders + linears + degree

    def check(self, read: Reader, point: Sequence[sympy.Expr]) -> bool:
        """Refuse an integral that diverges, and tell whether the decay is exponential in every direction."""
        rates = self.rates(read)
        if rates.min() > FLAT:
            return True
        if rates.min() < -FLAT:
            raise Divergent(f"the integral diverges: {self._cause(read)}")
        if None in point:
            raise Divergent("the integrand does not decay exponentially, and has no straight contour")
        speeds, powers = self._gammas
        # Where the phase turns faster and faster, even a constant modulus can be integrated.
        allowed = np.where(abs(speeds @ powers) > FLAT, FLAT, -FLAT)
        if (self.exponents(read, point) > allowed)[rates < FLAT].any():
            raise Divergent("the integral diverges: the integrand does not decay along this contour")
        return False

    def _cause(self, read: Reader) -> str:
        bases = [power.base for power in self.integrand.powers] + [b.argument for b in self.integrand.bessels]
        turned = [str(base) for base in bases if mp.arg(read(base))]
        if turned and self._plain_rates.min() > -FLAT:
            return f"the phase of {', '.join(turned)} is outside the sector of convergence"
        return "the integrand grows exponentially along the contour"


def _distinct(vectors: Any) -> Any:
    """One unit vector for each line. A slope that is 0 gives none."""
    vectors = vectors[vectors.any(axis=1)]
    units = vectors / np.linalg.norm(vectors, axis=1, keepdims=True)
    units *= np.sign(units[np.arange(len(units)), (abs(units) > 1e-9).argmax(axis=1)])[:, None]
    return units[np.unique(units.round(10) + 0.0, axis=0, return_index=True)[1]]
