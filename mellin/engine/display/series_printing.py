"""The engine's results as text and as LaTeX: a series, an expansion in ε, and the steps of the method."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from decimal import Decimal
from itertools import groupby

import sympy
from sympy.logic.boolalg import Boolean
from sympy.printing.latex import LatexPrinter
from sympy.printing.str import StrPrinter

from mellin.engine.display.arrangement import Summation
from mellin.engine.display.paragraphs import Paragraph, Piece, listed, sentence
from mellin.engine.display.typesetting import LatexTypesetter
from mellin.engine.integral import Integral
from mellin.engine.integrand.gamma_product import Affine
from mellin.engine.poles.assumptions import tightest_conditions
from mellin.engine.poles.pole_records import Divisor, Family
from mellin.engine.residues.epsilon_expansion import LaurentSeries
from mellin.engine.residues.residue_series import ResidueSeries, geometry_of

_LONG_NUMBER_BITS = 10_000
"""A number of this many bits (3,011 digits) is printed as a `Decimal`, since Python refuses to turn a whole
number of over 4,300 digits into text."""

Show = Callable[[sympy.Basic], str]
Translation = Callable[[sympy.Basic], sympy.Basic]


class _LongNumbers:
    """Lets a SymPy printer print rational numbers of any length."""

    def _print_Rational(self, number: sympy.Rational) -> str:
        if max(abs(number.p), number.q).bit_length() < _LONG_NUMBER_BITS:
            return str(super()._print_Rational(number))  # type: ignore[misc]
        return f"{Decimal(number.p):f}" + ("" if number.q == 1 else f"/{Decimal(number.q):f}")

    _print_Integer = _print_Rational


class _AsciiPrinter(_LongNumbers, StrPrinter):
    pass


class _SeriesLatexPrinter(_LongNumbers, LatexPrinter):
    def _print_polygamma(self, function: sympy.Function, exp: str | None = None) -> str:
        order, argument = map(self._print, function.args)
        name = r"\psi" if order == "0" else rf"\psi^{{({order})}}"
        return rf"{name}\left({argument}\right)" + (f"^{{{exp}}}" if exp else "")


def series_text(families: Sequence[Family]) -> str:
    """A series with one line for each family."""
    return "\n+ ".join(map(_family_text, families)) or "0"


def _family_text(family: Family) -> str:
    """Text such as `sum over m, n >= 0 of  term`, whose general term can be pasted into SymPy."""
    term, ranges = str(_AsciiPrinter().doprint(family.term)), []
    for last, alike in groupby(family.limits, key=lambda limits: limits[-1]):
        indices = ", ".join(str(index) for index, _, _ in alike)
        ranges.append(f"{indices} >= 0" if last is sympy.oo else f"{indices} = 0..{last}")
    return f"sum over {'; '.join(ranges)} of  {term}" if ranges else term


def series_latex(families: Sequence[Family]) -> str:
    """A series with one sum for each family, on lines of their own where there are more than two."""
    latex = LatexTypesetter(_SeriesLatexPrinter())
    first, *rest = [_family_latex(family, latex) for family in families] or ["0"]
    sums = [first, *map(latex.signed, rest)]
    return " ".join(sums) if len(sums) <= 2 else _left_aligned(sums)


def _family_latex(family: Family, latex: LatexTypesetter) -> str:
    if not family.indices:
        return latex.factor(family.term)
    constant, term = family.term.as_independent(*family.product.variables, as_Add=False)
    return latex.summation(Summation(constant, family.limits, (term,)))


def expansion_text(expansion: LaurentSeries) -> str:
    """A Laurent series, with a line for the closed part of each coefficient and one for each integral."""
    lines = []
    for power, term in expansion.terms:
        terms = [str(_AsciiPrinter().doprint(term.closed))] if term.closed or not term.integrals else []
        for integral in term.integrals:
            terms.append(f"integral over {_contour(integral, 'Re', str)} of  {integral.integrand}")
        lines.append(f"{expansion.symbol}^{power}:  " + "\n    + ".join(terms))
    if any(term.integrals for _, term in expansion.terms):
        lines.append("with a factor 1/(2*pi*I) for each fold")
    if expansion.assumptions:
        lines.append("where " + ", ".join(map(condition_text, expansion.assumptions)))
    return "\n".join(lines)


def expansion_latex(expansion: LaurentSeries) -> str:
    """A Laurent series with each power on a line of its own."""
    latex, symbol, lines = LatexTypesetter(_SeriesLatexPrinter()), expansion.symbol, []
    for power, term in expansion.terms:
        terms = [latex.show(term.closed)] if term.closed else []
        terms += [_integral_latex(integral, latex) for integral in term.integrals]
        if terms:
            lines.append(rf"{latex.show(symbol**power) if power else ''} \left[{' + '.join(terms)}\right]")
    first, *rest = [*lines, rf"O\left({latex.show(symbol ** (expansion.order + 1))}\right)"]
    return _left_aligned([first, *(f"+ {line}" for line in rest)])


def _left_aligned(lines: Iterable[str]) -> str:
    return r"\begin{aligned} & " + r" \\ & ".join(lines) + r" \end{aligned}"


def _contour(integral: Integral, real_part: str, show: Show) -> str:
    return ", ".join(f"{real_part} {show(s)} = {show(value)}" for s, value in integral.contour.items())


def _integral_latex(integral: Integral, latex: LatexTypesetter) -> str:
    measure = " ".join(rf"\frac{{d{latex.show(variable)}}}{{2 \pi i}}" for variable in integral.variables)
    contour = _contour(integral, r"\operatorname{Re}", latex.show)
    integrand = latex.factor(integral.integrand)
    if integrand.startswith("-"):
        integrand = rf"\left({integrand}\right)"
    return rf"\int_{{{contour}}} {measure} \, {integrand}"


def condition_text(condition: Boolean) -> str:
    """A condition of a series as ASCII text. One about integers is put in words."""
    if condition is sympy.false:
        return "its terms decay geometrically, which is nowhere"
    if isinstance(condition, sympy.Not) and isinstance(member := condition.args[0], sympy.Contains):
        number, numbers = member.args
        if numbers is sympy.S.Integers:
            return f"{number} is not an integer"
        return f"{-number} is not 0, -1, -2, ..."
    if isinstance(condition, sympy.Eq | sympy.Ne):
        return f"{condition.lhs} {'=' if isinstance(condition, sympy.Eq) else '!='} {condition.rhs}"
    return str(condition)


def method_steps(
    series: ResidueSeries, origin: Sequence[Piece], translate: Translation, bypassed: Affine | None = None
) -> Iterator[Paragraph]:
    """The steps that lead from an integral to its series, in the order of the paper.

    They give the integrand, the contour, its polyhedron, the characteristic vector Δ, the admissible
    half-space, the cone and the families of poles. `origin` says how the integral arises, and `translate`
    puts an expression into the caller's symbols. If `bypassed` is given, the contour is bent so that it has
    every pole of Γ(bypassed) on its right.
    """
    integral, variables = series.integral, series.integral.variables
    geometry = geometry_of(integral, dict(series.cone.sample))

    def at(point: Sequence[sympy.Expr], left: sympy.Basic | None = None) -> sympy.Basic:
        return sympy.Eq(left or translate(_vector(variables)), translate(_vector(point)), evaluate=False)

    yield Paragraph(origin, "Factorization")
    yield Paragraph([translate(integral.product.as_sympy())], "Integrand")
    yield Paragraph(["Re ", at(geometry.point)], "Contour")
    if bypassed:
        gamma = translate(sympy.gamma(bypassed.at(variables)))
        yield Paragraph(["bent so as to keep every pole of ", gamma, " on its right"], "")
    yield Paragraph(listed(map(translate, tightest_conditions(geometry.polyhedron)), ";  "), "Polyhedron")
    yield Paragraph([at(integral.characteristic_vector, sympy.Symbol("Δ"))], "Characteristic")
    yield Paragraph(
        ["all" if geometry.half_space == sympy.true else translate(geometry.half_space)], "Half-space"
    )
    cones = (
        [" ∪ ", "{", *listed(_faces(basis, variables, translate), ", "), "}"] for basis in series.cone.bases
    )
    yield Paragraph([piece for cone in cones for piece in cone][1:], "Cone")
    yield sentence("Families of poles")
    for number, family in enumerate(series.families, start=1):
        singular = listed(map(translate, family.singular), " and ")
        order = "" if family.order == 1 else f", of order {family.order}"
        yield Paragraph([f"{number}. ", *singular, " singular at ", at(family.location), order], indent=4)
        yield Paragraph(["residue ", translate(family.term)], indent=7)


def _faces(
    basis: Sequence[Divisor], variables: Sequence[sympy.Symbol], translate: Translation
) -> Iterator[Boolean]:
    """The inequalities of the simplicial cone in which the poles of these divisors lie."""
    for divisor in basis:
        _, form = divisor.form.primitive(signed=False)
        real_part = sympy.re(translate(form.at(variables)), evaluate=False)
        yield (sympy.Le if divisor.sign > 0 else sympy.Ge)(real_part, 0, evaluate=False)


def _vector(entries: Sequence[sympy.Expr]) -> sympy.Basic:
    return entries[0] if len(entries) == 1 else sympy.Tuple(*entries)
