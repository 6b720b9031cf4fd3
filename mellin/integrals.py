"""The public classes for integrals: `MellinBarnes`, its `Series` and its `Laurent` expansion.

Each extends a plain record of the engine with methods. A method checks what the user passed and calls one
stage, and no stage imports this module. Stages that only some users need are imported when they are called.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import sympy
from sympy.logic.boolalg import Boolean

from mellin.engine.display.series_printing import (
    condition_text,
    expansion_latex,
    expansion_text,
    series_latex,
    series_text,
)
from mellin.engine.integral import Contour, Integral
from mellin.engine.integrand.meijer import fox_h, meijer_g
from mellin.engine.integrand.parameter_values import (
    UserValues,
    keyed_by_symbol,
    name_of,
    parameter_values,
    sample_values,
)
from mellin.engine.poles.pole_records import Cone, Geometry
from mellin.engine.residues.epsilon_expansion import LaurentSeries, expand
from mellin.engine.residues.residue_series import (
    ResidueSeries,
    cones_of,
    derived_anew,
    geometry_of,
    series_of,
)
from mellin.numerics.array_evaluation import evaluate_arrays, evaluate_expansion_arrays, has_arrays
from mellin.numerics.evaluation import evaluate, evaluate_expansion
from mellin.numerics.quadrature.rule_choice import quadrature
from mellin.numerics.summation.convergence import conditions_of, convergence_region, converges_if_decidable
from mellin.numerics.summation.representations import preferred_series
from mellin.proof.enclosure import Enclosure
from mellin.runtime.arithmetic.precision import under_lock
from mellin.runtime.errors import InputError
from mellin.runtime.result import Result
from mellin.syntax.integrand_text import OVERRIDABLE_CONSTANTS, parse_integrand

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


@dataclass(frozen=True, init=False)
class MellinBarnes(Integral):
    """(2πi)^-N times the integral of `integrand` along a contour, where N is the number of variables.

    If the contour is a list of the variables, it is the one that separates the poles, and bends where it
    must. If it is a mapping, it is straight and has the given real part for each variable, which may hold
    parameters. None there stands for a value at which the argument of every Gamma of the numerator is
    positive.
    """

    # The parsed text is kept if it has a name such as Pi, which is a constant unless it is given a value.
    _text: str | None = field(default=None, repr=False, compare=False)

    @classmethod
    @under_lock
    def parse(cls, text: str, contour: Contour) -> MellinBarnes:
        """The integral of an integrand given as text."""
        variables = [str(key) for key in contour] if isinstance(contour, Mapping | Sequence) else []
        separating = variables if isinstance(contour, Sequence) else []
        integral = cls(parse_integrand(text, variables, separating), contour)
        if any(name in text for name in OVERRIDABLE_CONSTANTS):
            integral.__dict__["_text"] = text
        return integral

    @classmethod
    @under_lock
    def meijer_g(cls, a: Any, b: Any = None, z: Any = None) -> MellinBarnes:
        """Meijer's G, with the lists of `mpmath.meijerg`, or from one `sympy.meijerg`."""
        return cls(a) if isinstance(a, sympy.meijerg) and b is z is None else cls(*meijer_g(a, b, z))

    @classmethod
    @under_lock
    def fox_h(cls, a: Any, b: Any, z: Any) -> MellinBarnes:
        """Fox's H. The lists are those of `meijer_g`, with a pair (a, A) for each parameter."""
        return cls(*fox_h(a, b, z))

    def _reparsed_for(self, given: UserValues) -> MellinBarnes:
        """The integral, parsed again if a name such as Pi is given a value and so is a parameter."""
        names = [str(key) for key in given] if self._text and isinstance(given, Mapping) else []
        if self._text is None or not OVERRIDABLE_CONSTANTS.keys() & names:
            return self
        contour = list(self.variables) if self.bends else self.given_contour
        variables = list(map(str, self.variables))
        integrand = parse_integrand(self._text, names + variables, variables if self.bends else [])
        return MellinBarnes(integrand, contour)

    @under_lock
    def subs(self, values: Mapping[Any, Any]) -> MellinBarnes:
        """The integral with numbers, or expressions in the parameters, in place of some parameters."""
        return Integral.subs(self._reparsed_for(values), values)

    @under_lock
    def geometry(self, at: UserValues = None) -> Geometry:
        """The divisors, the polyhedron that holds the contour, and the half-space of Δ."""
        integral = self._reparsed_for(at)
        return geometry_of(integral, sample_values(at, integral.parameters))

    @under_lock
    def cones(self, at: UserValues = None, *, asymptotic: bool = False) -> tuple[Cone, ...]:
        """The cones that are compatible with Δ, one for each convergent series representation.

        With `asymptotic`, the other cones follow them. Their series are only asymptotic.
        """
        integral = self._reparsed_for(at)
        return cones_of(integral, sample_values(at, integral.parameters), asymptotic)

    @under_lock
    def series(self, cone: Cone | None = None, at: UserValues = None) -> Series:
        """The residue series of a cone. By default, the first that converges at `at`, or the first."""
        integral, cone = self._reparsed_for(at), _checked_cone(cone)
        values = sample_values(at, integral.parameters)
        return _as_series(series_of(integral, cone, values) if cone else preferred_series(integral, values))

    @under_lock
    def evaluate(self, parameters: UserValues = None, digits: int = 15) -> Result:
        """The value to this many digits, by the cheapest method. Arrays give arrays of floats."""
        integral = self._reparsed_for(parameters)
        if has_arrays(parameters):
            return evaluate_arrays(integral, parameters, digits)
        return evaluate(integral, parameter_values(parameters, integral.parameters), digits)

    @under_lock
    def enclose(self, parameters: UserValues = None, digits: int = 30) -> Enclosure:
        """Bounds that are proven to hold the value, for one fold with exponential decay."""
        from mellin.proof.integral_enclosure import enclose_integral

        return enclose_integral(self._reparsed_for(parameters), parameters, digits)

    @under_lock
    def quadrature(self, parameters: UserValues = None, digits: int = 15) -> Result:
        """The value by integration along the contour, which uses no series."""
        integral = self._reparsed_for(parameters)
        return quadrature(integral, parameter_values(parameters, integral.parameters), digits)

    @under_lock
    def expand(self, parameter: Any, order: int = 0, at: UserValues = None) -> Laurent:
        """The Laurent series in a parameter, through the power `order`.

        If the poles depend on other parameters, the contours of the coefficients are chosen at `at`.
        """
        integral = self._reparsed_for({name_of(parameter): 0})._reparsed_for(at)
        (symbol,) = keyed_by_symbol({parameter: 0}, list(integral.parameters))
        record = expand(integral, symbol, order, sample_values(at, integral.parameters))
        return Laurent(integral, symbol, record.order, record.terms, record.assumptions)

    def plot(
        self, at: UserValues = None, *, cone: Cone | None = None, kind: str = "poles", ax: Axes | None = None
    ) -> Figure:
        """A picture of the "poles" of a cone, or of the "regions" in which the series converge."""
        from mellin.plots.pictures import plot_integral

        return plot_integral(self._reparsed_for(at), at, _checked_cone(cone), kind, ax)


@dataclass(frozen=True)
class Series(ResidueSeries):
    """The sum of the residues of `integral` in one cone, symbolic in every parameter."""

    integral: MellinBarnes = field(repr=False)

    @property
    @under_lock
    def conditions(self) -> tuple[Boolean, ...]:
        """Where the series holds: the assumptions, then the region of convergence if it has a closed form."""
        return conditions_of(self)

    @under_lock
    def converges(self, values: UserValues = None) -> bool:
        """Whether the series converges at these values. Those that do not matter may be left out."""
        found = converges_if_decidable(self, sample_values(values, self.integral.parameters))
        if found is None:
            return bool(converges_if_decidable(self, parameter_values(values, self.integral.parameters)))
        return found

    @under_lock
    def subs(self, values: Mapping[Any, Any], at: UserValues = None) -> Series:
        """The series of the same cone, derived anew with these values put in. A resonance needs this."""
        return _as_series(derived_anew(self, values, at))

    @under_lock
    def as_sympy(self) -> sympy.Expr:
        """The series as a sum of `sympy.Sum`."""
        return sympy.Add(*(family.as_sympy() for family in self.families))

    @under_lock
    def latex(self) -> str:
        """The series in LaTeX."""
        return series_latex(self.families)

    @under_lock
    def closed_form(self) -> sympy.Expr | None:
        """The sum in named functions, checked against the terms, or None if no such form is found."""
        from mellin.closed_forms import closed_form

        return closed_form(self)

    @under_lock
    def to_python(self) -> str:
        """The source of a module that evaluates the series."""
        from mellin.codegen.series_source import to_python

        return to_python(self)

    def plot(self, at: UserValues = None, *, kind: str = "poles", ax: Axes | None = None) -> Figure:
        """A picture of the "poles" that are summed, or of the error against "truncation"."""
        from mellin.plots.pictures import plot_series

        return plot_series(self, at, kind, ax)

    @under_lock
    def __str__(self) -> str:
        lines = [series_text(self.families)]
        if self.asymptotic:
            lines.append("an asymptotic expansion only")
        if conditions := self.assumptions if self.asymptotic else self.conditions:
            lines.append("where " + ", ".join(map(condition_text, conditions)))
        if convergence_region(self) is None:
            lines.append("in a region of convergence that has no closed form: ask `converges`")
        return "\n".join(lines)

    def _repr_latex_(self) -> str:
        return rf"$\displaystyle {self.latex()}$"


@dataclass(frozen=True)
class Laurent(LaurentSeries):
    """The Laurent series of `integral` in `symbol`. A coefficient is a closed term plus integrals."""

    integral: MellinBarnes = field(repr=False)

    @under_lock
    def evaluate(self, parameters: UserValues = None, digits: int = 15) -> dict[int, Result]:
        """Each power with the value of its coefficient."""
        integral = self.integral._reparsed_for(parameters)
        laurent = self if integral is self.integral else integral.expand(self.symbol, self.order)
        if has_arrays(parameters):
            return evaluate_expansion_arrays(laurent, parameters, digits)
        return evaluate_expansion(laurent, parameter_values(parameters, laurent.parameters), digits)

    @under_lock
    def as_sympy(self) -> sympy.Expr:
        """The sum of the powers with their coefficients, without a term for the remainder."""
        return sympy.Add(*(term.as_sympy() * self.symbol**power for power, term in self.terms))

    @under_lock
    def latex(self) -> str:
        """The series in LaTeX."""
        return expansion_latex(self)

    @under_lock
    def __str__(self) -> str:
        return expansion_text(self)

    def _repr_latex_(self) -> str:
        return rf"$\displaystyle {self.latex()}$"


def _as_series(record: ResidueSeries) -> Series:
    return Series(**vars(record))


def _checked_cone(cone: object) -> Cone | None:
    if not isinstance(cone, Cone | None):
        raise InputError(f"expected one of the integral's cones, not {cone!r:.60}; a sample goes in `at`")
    return cone
