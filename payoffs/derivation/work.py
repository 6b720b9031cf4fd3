"""The engine's work on one integral as text: integrand, polyhedron, Δ, cone and families of poles."""

from collections.abc import Iterable, Iterator, Mapping

import sympy

from mellin.engine.integrand.gamma_product import Affine
from mellin.engine.poles.assumptions import tightest_conditions
from mellin.engine.poles.pole_records import Divisor, Family
from mellin.engine.residues.residue_series import ResidueSeries, geometry_of
from payoffs.derivation.display.formula_printers import FormulaTextPrinter
from payoffs.derivation.display.formula_text import equation_lines, wrapped
from payoffs.derivation.formula.statement import Equation
from payoffs.derivation.notation import Notation


class Work:
    """`given` has the symbols that stand for some of the engine's."""

    def __init__(self, notation: Notation, given: Mapping[sympy.Symbol, sympy.Expr] | None = None) -> None:
        self._notation, self._printer, self._given = notation, FormulaTextPrinter(notation), dict(given or {})

    def lines(self, series: ResidueSeries, origin: str, bypassed: Affine | None = None) -> Iterator[str]:
        """`origin` says how the integral arises. The contour passes by the poles of Γ(bypassed)."""
        integral = series.integral
        geometry = geometry_of(integral, dict(series.cone.sample))
        rows = [
            ("Factorization", origin),
            ("Integrand", self.own(integral.product.as_sympy())),
            ("Contour", f"Re {self._vector(integral.variables)} = {self._vector(geometry.point)}"),
            ("Polyhedron", ";  ".join(map(self.own, tightest_conditions(geometry.polyhedron)))),
            ("Characteristic", f"Δ = {self._vector(integral.characteristic_vector)}"),
            ("Half-space", "all" if geometry.half_space == sympy.true else self.own(geometry.half_space)),
            ("Cone", " ∪ ".join(self._simplex(basis, integral.variables) for basis in series.cone.bases)),
        ]
        if bypassed:
            pole = sympy.gamma(bypassed.at(integral.variables))
            rows.insert(3, ("", f"bent so as to keep every pole of {self.own(pole)} on its right"))
        for label, text in rows:
            yield from wrapped(f"  {label:<16}{text}")
        yield "  Families of poles"
        for number, family in enumerate(series.families, start=1):
            yield from self._family(number, family, integral.variables)

    def titled(self, title: str, equation: Equation) -> Iterator[str]:
        yield f"  {title}"
        yield from (f"  {line}" for line in equation_lines([equation], self._printer))

    def _simplex(self, basis: tuple[Divisor, ...], variables: tuple[sympy.Symbol, ...]) -> str:
        faces = (
            f"Re({self.own(d.form.primitive(signed=False)[1].at(variables))}) {'≤' if d.sign > 0 else '≥'} 0"
            for d in basis
        )
        return f"{{{', '.join(faces)}}}"

    def _family(self, number: int, family: Family, variables: tuple[sympy.Symbol, ...]) -> Iterator[str]:
        singular = " and ".join(map(self.own, family.singular))
        order = "" if family.order == 1 else f", of order {family.order}"
        place = f"{self._vector(variables)} = {self._vector(family.location)}"
        yield from wrapped(f"    {number}. {singular} singular at {place}{order}")
        yield from wrapped(f"       residue {self.own(family.term)}")

    def _vector(self, entries: Iterable[sympy.Expr]) -> str:
        texts = [self.own(entry) for entry in entries]
        return texts[0] if len(texts) == 1 else f"({', '.join(texts)})"

    def own(self, expression: sympy.Basic) -> str:
        """An expression of the model or of the engine, as text."""
        return self._printer.doprint(self._notation.own(expression, self._given))
