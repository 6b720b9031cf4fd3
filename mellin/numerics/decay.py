"""How an integrand decays along its contour, and whether the integral converges.

By Stirling's formula, |Γ(x + iy)| is about |y|^(x - 1/2)·exp(-π|y|/2) for large y (DLMF 5.11.9). So at a
large distance r in an imaginary direction, the modulus of the integrand is r^exponent·exp(-rate·r). As a
function of the direction, the rate is linear between the hyperplanes on which a factor is constant. Its least
value is therefore on one of the rays in which those hyperplanes meet.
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
from mellin.numerics.expression_values import ExpressionValues
from mellin.runtime.arithmetic.precision import mp
from mellin.runtime.errors import InputError

NEGLIGIBLE_RATE = 1e-12
"""A rate or a slope below this is taken to be 0. It is a margin of 10⁴ over the rounding of a float."""

_NEGLIGIBLE_COMPONENT = 1e-9
"""The same for singular values and unit vectors. It is wider, as nearly dependent slopes magnify rounding."""

_MAX_RAYS = 200_000
"""Each ray takes a singular value decomposition. This is an arbitrary bound on the time and the memory."""


class Divergent(InputError):
    """The integral does not converge along its straight contour."""


@dataclass(frozen=True)
class Decay:
    """The decay of an integrand whose slopes are numbers. Arrays have one row for each of the `rays`."""

    integrand: Product

    @cached_property
    def rays(self) -> Any:
        """The unit vectors along which the N folds have N - 1 independent factors or variables constant."""
        product, folds = self.integrand, len(self.integrand.variables)
        if folds == 1:
            return np.array([[1.0], [-1.0]])
        forms = [gamma.form for gamma in product.gammas] + [bessel.order for bessel in product.bessels]
        normals = _distinct_directions(np.vstack([self._slopes(forms), np.eye(folds)]))
        if math.comb(len(normals), folds - 1) > _MAX_RAYS:
            raise InputError(f"the Gammas meet in more than {_MAX_RAYS} directions, which is the limit")
        # The last right singular vector of N - 1 independent normals is orthogonal to all of them.
        subsets = np.array(list(itertools.combinations(normals, folds - 1)))
        _, singular_values, vectors = np.linalg.svd(subsets)
        lines = _distinct_directions(vectors[singular_values[:, -1] > _NEGLIGIBLE_COMPONENT, -1])
        return np.vstack([lines, -lines])

    @cached_property
    def has_sector(self) -> bool:
        """Whether the decay is exponential for positive arguments.

        The integral then converges, and is analytic, in a sector of arguments about the positive axis.
        """
        return bool(self._rates_at_positive_arguments.min() > NEGLIGIBLE_RATE)

    def rates(self, value_of: ExpressionValues) -> Any:
        """The rate of exponential decay, which depends on the phases of the arguments."""
        of_bases = [float(mp.arg(value_of(power.base))) for power in self.integrand.powers]
        of_bessels = [abs(float(mp.arg(value_of(bessel.argument)))) for bessel in self.integrand.bessels]
        of_phases = self._exponent_slopes @ of_bases
        return self._rates_at_positive_arguments + of_phases - self._order_slopes @ of_bessels

    def exponents(self, value_of: ExpressionValues, point: Sequence[sympy.Expr]) -> Any:
        """The power of r, on the contour whose real part is `point`."""
        product, (slopes, powers) = self.integrand, self._gamma_slopes_and_powers
        of_gammas = [float(value_of(gamma.form.at(point)).real) - 0.5 for gamma in product.gammas]
        of_bessels = [abs(float(value_of(bessel.order.at(point)).real)) - 0.5 for bessel in product.bessels]
        linear_slopes = self._slopes_along_rays([linear.form for linear in product.linears])
        return (
            (slopes != 0) @ (powers * of_gammas)
            + (self._order_slopes != 0) @ of_bessels
            + (linear_slopes != 0) @ [linear.power for linear in product.linears]
            + max(term.degree for term in bracket_terms(product.bracket, product.variables))
        )

    def is_exponential(self, value_of: ExpressionValues, point: Sequence[sympy.Expr]) -> bool:
        """Whether the decay is exponential in every direction. A divergent integral raises `Divergent`."""
        rates = self.rates(value_of)
        if rates.min() > NEGLIGIBLE_RATE:
            return True
        if rates.min() < -NEGLIGIBLE_RATE:
            raise Divergent(f"the integral diverges: {self._cause_of_growth(value_of)}")
        if None in point:
            raise Divergent("the integrand does not decay exponentially, and has no straight contour")
        slopes, powers = self._gamma_slopes_and_powers
        # Unless the slopes cancel, the phase grows like r log r, and even a constant modulus is integrable.
        oscillates = abs(slopes @ powers) > NEGLIGIBLE_RATE
        largest_exponents = np.where(oscillates, NEGLIGIBLE_RATE, -NEGLIGIBLE_RATE)
        if (self.exponents(value_of, point) > largest_exponents)[rates < NEGLIGIBLE_RATE].any():
            raise Divergent("the integral diverges: the integrand does not decay along this contour")
        return False

    def _cause_of_growth(self, value_of: ExpressionValues) -> str:
        not_positive = [str(x) for x in arguments_of(self.integrand) if mp.arg(value_of(x))]
        if not_positive and self._rates_at_positive_arguments.min() > -NEGLIGIBLE_RATE:
            return f"the phase of {', '.join(not_positive)} is outside the sector of convergence"
        return "the integrand grows exponentially along the contour"

    def _slopes(self, forms: Sequence[Affine]) -> Any:
        rows = [[float(slope) for slope in form.slopes] for form in forms]
        return np.array(rows).reshape(-1, len(self.integrand.variables))

    def _slopes_along_rays(self, forms: Sequence[Affine]) -> Any:
        slopes = self.rays @ self._slopes(forms).T
        return np.where(abs(slopes) > NEGLIGIBLE_RATE, slopes, 0)

    @cached_property
    def _gamma_slopes_and_powers(self) -> tuple[Any, Any]:
        gammas = self.integrand.gammas
        return self._slopes_along_rays([g.form for g in gammas]), np.array([g.power for g in gammas])

    @cached_property
    def _order_slopes(self) -> Any:
        return abs(self._slopes_along_rays([bessel.order for bessel in self.integrand.bessels]))

    @cached_property
    def _exponent_slopes(self) -> Any:
        return self._slopes_along_rays([power.exponent for power in self.integrand.powers])

    @cached_property
    def _rates_at_positive_arguments(self) -> Any:
        """π/2 for each unit of slope. K of an imaginary order decays at the same rate as a Gamma."""
        slopes, powers = self._gamma_slopes_and_powers
        return math.pi / 2 * (abs(slopes) @ powers + self._order_slopes.sum(axis=1))


def arguments_of(integrand: Product) -> list[sympy.Expr]:
    """The bases of the powers and the arguments of the Bessel functions."""
    return [power.base for power in integrand.powers] + [bessel.argument for bessel in integrand.bessels]


def _distinct_directions(vectors: Any) -> Any:
    """One unit vector for each line through the origin that the nonzero vectors span."""
    vectors = vectors[vectors.any(axis=1)]
    units = vectors / np.linalg.norm(vectors, axis=1, keepdims=True)
    first_nonzero = (abs(units) > _NEGLIGIBLE_COMPONENT).argmax(axis=1)
    units *= np.sign(units[np.arange(len(units)), first_nonzero])[:, None]
    # Vectors that agree to ten decimals are the same. Adding 0 turns -0 into +0.
    return units[np.unique(units.round(10) + 0.0, axis=0, return_index=True)[1]]
