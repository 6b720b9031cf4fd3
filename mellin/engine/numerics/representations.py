"""The series that may give the value of an integral, each derived when it is first needed."""

from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache

import sympy

from mellin.engine.derivation import cones_of, series_of
from mellin.engine.integral import Integral
from mellin.engine.numerics.convergence import decays, of_closing, of_integrand, of_vanished, verdict
from mellin.engine.numerics.horn import Growth
from mellin.engine.numerics.problem import PlacedIntegral
from mellin.engine.numerics.reader import Reader
from mellin.engine.numerics.terms import GeneralTerms
from mellin.engine.records import Cone
from mellin.engine.series import ResidueSeries
from mellin.engine.slopes import is_simple, with_symbolic_slopes
from mellin.engine.values import Values
from mellin.runtime.errors import InputError

_SIMPLE = 40
"""A fraction p/q is simple if p + q is at most this."""


@dataclass(frozen=True)
class Representation:
    """A compatible cone of a shape. Its series is that of `integral`, in which `slopes` stay symbols."""

    shape: PlacedIntegral
    cone: Cone
    integral: Integral
    slopes: Values = field(default_factory=dict)

    def may_hold(self, read: Reader) -> bool:
        """Whether the series is worth deriving at these arguments.

        Many folds have many cones, and the integrand rules most of them out for less than a derivation.
        """
        return _all_decay(self._required, read)

    def terms(self, read: Reader) -> GeneralTerms | None:
        """None past the limits of a derivation, and where residues that vanish hide part of the integral."""
        return self._terms if _all_decay(self._vanished, read) else None

    @cached_property
    def _required(self) -> list[Growth]:
        integral = self.shape.integral
        closing = of_closing(integral, self.cone, {}, {})
        return closing or (of_integrand(integral.product, self.cone) if len(integral.variables) > 2 else [])

    @cached_property
    def _terms(self) -> GeneralTerms | None:
        with suppress(InputError):
            series = series_of(self.integral, self.cone, self.slopes)
            # An equation between slopes is a coincidence of which the symbols know nothing.
            if not any(isinstance(assumption, sympy.Eq) for assumption in series.assumptions):
                return GeneralTerms(series, fixed=self.slopes)
        return None

    @cached_property
    def _vanished(self) -> list[Growth]:
        return of_vanished(self._terms.series, self.slopes) if self._terms else []


def preferred_series(integral: Integral, at: Values) -> ResidueSeries:
    """The first series that is known to converge at a sample, or else the first."""
    cones = cones_of(integral, at)
    if not cones:
        raise InputError("no cone is compatible with the characteristic vector: no series converges")
    has_choice = len(cones) > 1 and (at or not integral.parameters)
    candidates = (series_of(integral, cone, at) for cone in cones if has_choice)
    return next((s for s in candidates if verdict(s, at)), None) or series_of(integral, cones[0], at)


@lru_cache(maxsize=64)
def representations(shape: PlacedIntegral) -> list[Representation]:
    """One for each compatible cone."""
    with suppress(InputError):
        return [Representation(shape, cone, shape.integral) for cone in cones_of(shape.integral, {})]
    return []


@lru_cache(maxsize=64)
def generic_representations(shape: PlacedIntegral) -> list[Representation]:
    """The same with symbols for slopes like 0.7123, if there are any.

    Where poles collide among the terms that matter, summing meets the collision and refuses.
    """
    product = shape.integral.product
    if all(is_simple(x, _SIMPLE) for gamma in product.gammas if gamma.power > 0 for x in gamma.form.slopes):
        return []
    integrand, slopes = with_symbolic_slopes(
        product, _SIMPLE, lambda n: sympy.Dummy(f"slope {n}", positive=True)
    )
    generic = Integral(integrand, shape.integral.contour)
    return [replace(one, integral=generic, slopes=slopes) for one in representations(shape)]


def _all_decay(growths: list[Growth], read: Reader) -> bool:
    return not growths or all(decays(growth, read) for growth in growths)
