"""Series, expansions and their conditions, as text and as LaTeX."""

from collections.abc import Callable, Sequence
from decimal import Decimal
from itertools import groupby

import sympy
from sympy.logic.boolalg import Boolean
from sympy.printing.latex import LatexPrinter
from sympy.printing.str import StrPrinter

from mellin.engine.integral import Integral
from mellin.engine.poles.pole_records import Family, Index
from mellin.engine.residues.epsilon_expansion import LaurentSeries


def series_text(families: Sequence[Family]) -> str:
    """One line for each family."""
    return "\n+ ".join(map(_family_text, families)) or "0"


def series_latex(families: Sequence[Family]) -> str:
    """One sum for each family, on lines of their own where there are more than two."""
    sums = [_family_latex(family) for family in families] or ["0"]
    signed = [sums[0], *(text if text.startswith("-") else f"+ {text}" for text in sums[1:])]
    if len(sums) <= 2:
        return " ".join(signed)
    return r"\begin{aligned} & " + r" \\ & ".join(signed) + r" \end{aligned}"


def expansion_text(expansion: LaurentSeries) -> str:
    """One line for the closed part of each coefficient, and one for each of its integrals."""
    lines = []
    for power, term in expansion.terms:
        closed = [str(_Text().doprint(term.closed))] * bool(term.closed or not term.integrals)
        integrals = (
            f"integral over {_contour(one, 'Re {} = {}', str)} of  {one.integrand}" for one in term.integrals
        )
        lines.append(f"{expansion.symbol}^{power}:  " + "\n    + ".join([*closed, *integrals]))
    if any(term.integrals for _, term in expansion.terms):
        lines.append("with a factor 1/(2*pi*I) for each fold")
    if expansion.assumptions:
        lines.append("where " + ", ".join(map(condition_text, expansion.assumptions)))
    return "\n".join(lines)


def expansion_latex(expansion: LaurentSeries) -> str:
    """Each power on a line of its own."""
    symbol, lines = expansion.symbol, []
    for power, term in expansion.terms:
        parts = [_latex(term.closed)] * bool(term.closed) + list(map(_integral_latex, term.integrals))
        lines += [rf"{_latex(symbol**power) if power else ''} \left[{' + '.join(parts)}\right]"] * bool(parts)
    lines.append(rf"O\left({_latex(symbol ** (expansion.order + 1))}\right)")
    return r"\begin{aligned} & " + r" \\ & + ".join(lines) + r" \end{aligned}"


def _contour(integral: Integral, template: str, show: Callable[[sympy.Expr], str]) -> str:
    return ", ".join(
        template.format(show(variable), show(real)) for variable, real in integral.contour.items()
    )


def _integral_latex(integral: Integral) -> str:
    measure = " ".join(rf"\frac{{d{_latex(variable)}}}{{2 \pi i}}" for variable in integral.variables)
    contour = _contour(integral, r"\operatorname{{Re}} {} = {}", _latex)
    return rf"\int_{{{contour}}} {measure} \, {_factor_latex(integral.integrand, signed=False)}"


def condition_text(condition: Boolean) -> str:
    """A condition, with those on integers in words."""
    if condition is sympy.false:
        return "its terms decay geometrically, which is nowhere"
    if isinstance(condition, sympy.Not) and isinstance(member := condition.args[0], sympy.Contains):
        number, numbers = member.args
        return (
            f"{number} is not an integer"
            if numbers is sympy.S.Integers
            else f"{-number} is not 0, -1, -2, ..."
        )
    if isinstance(condition, sympy.Eq | sympy.Ne):
        return f"{condition.lhs} {'=' if isinstance(condition, sympy.Eq) else '!='} {condition.rhs}"
    return str(condition)


def _family_text(family: Family) -> str:
    ranges = (
        f"{', '.join(str(index.symbol) for index in run)} {'>= 0' if count is None else f'= 0..{count - 1}'}"
        for count, run in groupby(family.indices, key=lambda index: index.count)
    )
    term = str(_Text().doprint(family.term))
    return f"sum over {'; '.join(ranges)} of  {term}" if family.indices else term


def _family_latex(family: Family) -> str:
    if not family.indices:
        return f"\\left({_latex(family.term)}\\right)" if family.term.is_Add else _latex(family.term)
    constant, term = family.term.as_independent(*family.product.variables, as_Add=False)
    front = {1: "", -1: "- "}.get(constant) if constant in (1, -1) else _factor_latex(constant) + " "
    return f"{front}{' '.join(map(_sum_latex, family.indices))} {_factor_latex(term, signed=False)}"


class _LongNumbers:
    """Python refuses to turn a whole number of over 4,300 digits into text, but not a `Decimal`."""

    def _print_Rational(self, number: sympy.Rational) -> str:
        if max(abs(number.p), number.q).bit_length() < 10_000:
            return str(super()._print_Rational(number))  # type: ignore[misc]
        return f"{Decimal(number.p):f}" + f"/{Decimal(number.q):f}" * (number.q != 1)

    _print_Integer = _print_Rational


class _Text(_LongNumbers, StrPrinter):
    pass


class _Latex(_LongNumbers, LatexPrinter):
    def _print_polygamma(self, function: sympy.Function, exp: str | None = None) -> str:
        order, argument = map(self._print, function.args)
        name = r"\psi" if order == "0" else rf"\psi^{{({order})}}"
        return rf"{name}\left({argument}\right)" + (f"^{{{exp}}}" if exp else "")


def _latex(expression: sympy.Basic) -> str:
    return str(_Latex().doprint(expression))


def _sum_latex(index: Index) -> str:
    top = sympy.oo if index.count is None else index.count - 1
    return rf"\sum_{{{_latex(index.symbol)}=0}}^{{{_latex(top)}}}"


def _factor_latex(factor: sympy.Expr, signed: bool = True) -> str:
    text = _latex(factor)
    return rf"\left({text}\right)" if factor.is_Add or (text.startswith("-") and not signed) else text
