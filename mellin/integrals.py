"""The front door to the engine: `MellinBarnes` and its `Series`.

Each is a plain record of the engine with methods added. A method reads what the user passed and calls one
stage; no stage knows of this module. Stages that only some users need are imported when they are called.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import sympy
from sympy.logic.boolalg import Boolean

from mellin.engine.derivation import cones_of, derived_anew, geometry_of, series_of
from mellin.engine.display import condition_text, series_latex, series_text
from mellin.engine.integral import Contour, Integral
from mellin.engine.numerics.convergence import conditions_of, region, verdict
from mellin.engine.numerics.evaluation import evaluate
from mellin.engine.numerics.quadrature import quadrature
from mellin.engine.numerics.representations import preferred_series
from mellin.engine.records import Cone, Geometry
from mellin.engine.series import ResidueSeries
from mellin.engine.turns import in_turn
from mellin.engine.values import Given, parameter_values, sample_values
from mellin.runtime.errors import InputError
from mellin.runtime.result import Result
from mellin.syntax.integrand import parse_integrand

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


@dataclass(frozen=True, init=False)
class MellinBarnes(Integral):
    """(2πi)^-N times the integral of `integrand` over Re s = contour.

    `contour` maps each variable to its real part, which may hold parameters. None, or a plain list of the
    variables, asks for a point at which the argument of every Gamma of the numerator is positive.
    """

    @classmethod
    @in_turn
    def parse(cls, text: str, contour: Contour) -> MellinBarnes:
        """The integral of an integrand given as text."""
        return cls(parse_integrand(text), contour)

    @in_turn
    def geometry(self, at: Given = None) -> Geometry:
        """The divisors, the polyhedron that holds the contour and the admissible half-space."""
        return geometry_of(self, sample_values(at, self.parameters))

    @in_turn
    def cones(self, at: Given = None, *, asymptotic: bool = False) -> tuple[Cone, ...]:
        """The compatible cones, one for each series representation.

        With `asymptotic`, those that Δ does not admit follow them: their series are only asymptotic.
        """
        return cones_of(self, sample_values(at, self.parameters), asymptotic)

    @in_turn
    def series(self, cone: Cone | None = None, at: Given = None) -> Series:
        """The residue series of a cone. By default, of the first that converges at `at`, or the first."""
        values, cone = sample_values(at, self.parameters), _checked(cone)
        return _with_methods(series_of(self, cone, values) if cone else preferred_series(self, values))

    @in_turn
    def evaluate(self, parameters: Given = None, digits: int = 15) -> Result:
        """The value to this many digits, by the best convergent series where there is one."""
        return evaluate(self, parameter_values(parameters, self.parameters), digits)

    @in_turn
    def quadrature(self, parameters: Given = None, digits: int = 15) -> Result:
        """The value by integration straight along the contour, for one or two folds."""
        return quadrature(self, parameter_values(parameters, self.parameters), digits)

    def plot(
        self, at: Given = None, *, cone: Cone | None = None, kind: str = "poles", ax: Axes | None = None
    ) -> Figure:
        """A picture of the "poles" of a cone, or of the "regions" in which the series converge."""
        from mellin.plots.pictures import plot_integral

        return plot_integral(self, at, _checked(cone), kind, ax)


@dataclass(frozen=True)
class Series(ResidueSeries):
    """The sum of the residues of `integral` in one cone, symbolic in every parameter."""

    integral: MellinBarnes = field(repr=False)

    @property
    @in_turn
    def conditions(self) -> tuple[Boolean, ...]:
        """Where the series holds: the assumptions, then the region of convergence if it has a closed form."""
        return conditions_of(self)

    @in_turn
    def converges(self, values: Given = None) -> bool:
        """Whether the series converges at these values. Those that do not matter may be left out."""
        found = verdict(self, sample_values(values, self.integral.parameters))
        if found is None:
            return bool(verdict(self, parameter_values(values, self.integral.parameters)))
        return found

    @in_turn
    def subs(self, values: Mapping[Any, Any], at: Given = None) -> Series:
        """The series of the same cone derived anew, as at a resonance, with these values put in."""
        return _with_methods(derived_anew(self, values, at))

    @in_turn
    def as_sympy(self) -> sympy.Expr:
        """The series as a sum of `sympy.Sum`."""
        return sympy.Add(*(family.as_sympy() for family in self.families))

    @in_turn
    def latex(self) -> str:
        """The series in LaTeX."""
        return series_latex(self.families)

    @in_turn
    def to_python(self) -> str:
        """The source of a module that evaluates the series."""
        from mellin.codegen.series import to_python

        return to_python(self)

    def plot(self, at: Given = None, *, kind: str = "poles", ax: Axes | None = None) -> Figure:
        """A picture of the "poles" that are summed, or of the error against "truncation"."""
        from mellin.plots.pictures import plot_series

        return plot_series(self, at, kind, ax)

    @in_turn
    def __str__(self) -> str:
        lines = [series_text(self.families)]
        if self.asymptotic:
            lines.append("an asymptotic expansion only")
        if conditions := self.assumptions if self.asymptotic else self.conditions:
            lines.append("where " + ", ".join(map(condition_text, conditions)))
        if region(self) is None:
            lines.append("in a region of convergence that has no closed form: ask `converges`")
        return "\n".join(lines)

    def _repr_latex_(self) -> str:
        return rf"$\displaystyle {self.latex()}$"


def _with_methods(record: ResidueSeries) -> Series:
    return Series(**vars(record))


def _checked(cone: object) -> Cone | None:
    if not isinstance(cone, Cone | None):
        raise InputError(f"expected one of the integral's cones, not {cone!r:.60}; a sample goes in `at`")
    return cone
