"""A residue series: its families of poles, and where it holds."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

import sympy
from sympy.logic.boolalg import Boolean

from mellin.engine.display import condition_text, series_latex, series_text
from mellin.engine.records import Cone, Family, Index
from mellin.engine.turns import in_turn
from mellin.engine.values import Values, parameter_values, sample_values

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from mellin.engine.integral import MellinBarnes

__all__ = ["Cone", "Family", "Index", "Series"]


@dataclass(frozen=True)
class Series:
    """The sum of the residues of `integral` in one cone, symbolic in every parameter.

    `assumptions` are the conditions under which these are the residues: the sides of poles, the signs of
    slopes, and that no expression in `resonances` is an integer.

    `_vanished` are families whose residues are 0 only because arguments are tied or fixed, like log(x)·xⁿ at
    x = 1. They add nothing where they would converge, and elsewhere the series is not the integral.
    """

    integral: MellinBarnes = field(repr=False)
    cone: Cone
    families: tuple[Family, ...]
    assumptions: tuple[Boolean, ...]
    resonances: tuple[sympy.Expr, ...]
    _vanished: tuple[Family, ...] = field(default=(), repr=False)

    @property
    def asymptotic(self) -> bool:
        """Whether the series diverges everywhere, and is only an asymptotic expansion."""
        return self.cone.asymptotic

    @property
    @in_turn
    def conditions(self) -> tuple[Boolean, ...]:
        """Where the series holds: the assumptions, then the region of convergence if it has a closed form."""
        return self.assumptions if self._region in (None, sympy.true) else (*self.assumptions, self._region)

    @cached_property
    def _region(self) -> Boolean | None:
        from mellin.engine.numerics.convergence import region

        return region(self)

    @in_turn
    def converges(self, values: Mapping[Any, Any] | None = None) -> bool:
        """Whether the series converges at these values. Those that do not matter may be left out."""
        verdict = self._verdict(sample_values(values, self.integral.parameters))
        if verdict is None:
            return bool(self._verdict(parameter_values(values, self.integral.parameters)))
        return verdict

    def _verdict(self, at: Values) -> bool | None:
        """Whether the series converges, or None if that takes more values."""
        from mellin.engine.numerics.convergence import converges

        if all(parameter in at for parameter in self.integral.parameters):
            return converges(self, at)
        decided = None if self._region is None else self._region.xreplace(at)
        return bool(decided) if decided in (sympy.true, sympy.false) else None

    def subs(self, values: Mapping[Any, Any], at: Mapping[Any, Any] | None = None) -> Series:
        """The series of the same cone derived anew, as at a resonance, with these values put in."""
        return self.integral.subs(values).series(self.cone, at)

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

    def plot(
        self, at: Mapping[Any, Any] | None = None, *, kind: str = "poles", ax: Axes | None = None
    ) -> Figure:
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
        if self._region is None:
            lines.append("in a region of convergence that has no closed form: ask `converges`")
        return "\n".join(lines)

    def _repr_latex_(self) -> str:
        return rf"$\displaystyle {self.latex()}$"
