"""Writes the functions of one law, in a form that also holds where its jumps are switched off.

A *switch* is a parameter that makes a term of the cumulant vanish at a closed bound of its domain, as an
intensity of 0 does. There the term must not be computed as zero times infinity, and its singularities no
longer end the strip.
"""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import sympy

from mellin.codegen import source
from mellin.codegen.term_ratios import n
from payoffs.generation.law.analytic_cumulant import multiplied_out
from payoffs.generation.law.density_recurrences import m, shorthand_of
from payoffs.generation.price_printer import PricePrinter, expm1, log0, log1p, modulus
from payoffs.models.symbolic import SymbolicModel, tau, z

_where = sympy.Function("where")
"""The runtime's `where`. SymPy leaves it alone, whereas it would multiply a `Piecewise` out."""


class Switch(NamedTuple):
    """A parameter, and the whole number at which a term with jumps vanishes."""

    parameter: sympy.Symbol
    off: sympy.Integer

    def annuls(self, expression: sympy.Expr) -> bool:
        return bool(expression.replace(modulus, sympy.Abs).subs(self.parameter, self.off) == 0)


class LawWriter:
    """Collects the `functions` of one model by their names, as source."""

    def __init__(self, stated: SymbolicModel, cumulant: sympy.Expr) -> None:
        self.stated, self.shorthand = stated, shorthand_of(stated)
        self.switches = switches_of(stated, cumulant)
        self.printer = PricePrinter([z, tau, m, n, *stated.parameters, *self.shorthand.meanings])
        self.functions: dict[str, str] = {}

    def define(self, signature: str, summary: str, uses: Iterable[sympy.Basic], body: Sequence[str]) -> None:
        """Add a function that starts by defining the parameters and the shorthand that occur in `uses`."""
        needed = set().union(*(sympy.S(expression).free_symbols for expression in uses))
        lines: list[str] = []
        for symbol, meaning in reversed(list(self.shorthand.meanings.items())):
            if symbol in needed:
                needed |= meaning.free_symbols
                assignment = f"{self.printer.doprint(symbol)} = {self.printer.doprint(with_expm1(meaning))}"
                lines.insert(0, assignment + self._comment_on(symbol))
        names = [self.printer.doprint(p) if p in needed else "_" for p in self.stated.parameters]
        unpack = [f"{self.printer.tuple_of(names)[1:-1]} = model"] if set(names) != {"_"} else []
        name, _, _ = signature.partition("(")
        self.functions[name] = source.function(signature, summary, [*unpack, *lines, *body])

    def _comment_on(self, symbol: sympy.Symbol) -> str:
        """A comment that ties a shorthand to the printed formula, if that has another symbol for it."""
        for printed, value in self.shorthand.change.items():
            if value.has(symbol):
                return f"  # {sympy.Symbol(self.printer.doprint(printed)) + symbol - value} of the formula"
        return "  # ζ of the formula, whose q is the dividend yield" if symbol.name == "q" else ""

    def common_subexpressions(self, expressions: Sequence[sympy.Basic]) -> tuple[list[str], list[str]]:
        """`source.common_subexpressions`, in a form that holds where jumps are switched off."""
        return source.common_subexpressions(
            self.printer, [guarded(sympy.S(x), self.switches) for x in expressions]
        )

    def returning(self, expressions: Sequence[sympy.Basic]) -> list[str]:
        """The lines that compute these expressions and return them."""
        lines, results = self.common_subexpressions(expressions)
        return [*lines, f"return {', '.join(results)}"]

    def define_as(self, signature: str, summary: str, expressions: Sequence[sympy.Basic]) -> None:
        """Add a function that returns these expressions."""
        self.define(signature, summary, expressions, self.returning(expressions))


def in_stable_functions(expression: sympy.Expr) -> sympy.Expr:
    """With `log1p` for log(1 + x), `log0` where z^a·log z needs its limit at z = 0, and `expm1`."""

    def logarithm(argument: sympy.Expr) -> sympy.Expr:
        if argument.is_Add and argument.as_coeff_Add()[0] == 1:
            return log1p(argument - 1)
        return log0(argument) if argument.xreplace({z: sympy.S.Zero}) == 0 else sympy.log(argument)

    return with_expm1(expression.replace(sympy.log, logarithm))


def with_expm1(expression: sympy.Expr) -> sympy.Expr:
    """With `expm1` for exp(x) - 1 where x holds the maturity, since that cancels as the maturity shrinks."""
    calls = [call for call in expression.atoms(sympy.exp) if call.has(tau)]
    return expression.xreplace({s * (call - 1): s * expm1(call.exp) for call in calls for s in (1, -1)})


def switches_of(stated: SymbolicModel, cumulant: sympy.Expr) -> list[Switch]:
    terms = [term for term in sympy.Add.make_args(multiplied_out(cumulant)) if not term.is_polynomial(z)]
    return [switch for switch in _closed_bounds(stated) if any(map(switch.annuls, terms))]


def _closed_bounds(stated: SymbolicModel) -> Iterator[Switch]:
    """Each condition of the form parameter >= n or parameter <= n, as a candidate for a switch."""
    by_name = {parameter.name: parameter for parameter in stated.parameters}
    for condition in stated.domain.values():
        for bound in sympy.And.make_args(condition):
            if isinstance(bound, sympy.GreaterThan | sympy.LessThan):
                symbol, value = bound.canonical.args
                if symbol.is_Symbol and value.is_Integer:
                    yield Switch(by_name[symbol.name], value)


def guarded(expression: sympy.Expr, switches: Sequence[Switch]) -> sympy.Expr:
    """The same function. What a switch multiplies by zero is taken at z = 1/2, where it cannot overflow."""
    if not (switches and expression.has(z) and isinstance(expression, sympy.Add | sympy.Mul | modulus)):
        return expression
    parts = [guarded(part, switches) for part in expression.args]
    if expression.is_Mul and (active := [s for s in switches if any(map(s.annuls, expression.args))]):
        safe = {z: _where(sympy.Eq(_zero_when_off(active), 0), sympy.S.Half, z)}
        parts = [part if _is_rational(part) else part.xreplace(safe) for part in parts]
    return expression.func(*parts)


def _is_rational(expression: sympy.Expr) -> bool:
    return bool(expression.replace(modulus, sympy.Id).is_rational_function(z))


def _zero_when_off(switches: Sequence[Switch]) -> sympy.Expr:
    """A product that is zero where any of them is off."""
    return sympy.Mul(*(switch.parameter - switch.off for switch in switches))


def wide_strip(stated: SymbolicModel, cumulant: sympy.Expr, switches: Sequence[Switch]) -> tuple[Any, ...]:
    """The ends of the strip, each at infinity where all the terms that may be singular there are off."""
    terms, ends = sympy.Add.make_args(multiplied_out(cumulant)), []
    for side, end in zip((-1, 1), stated.strip, strict=True):
        singular = [term for term in terms if not _is_analytic_on(side, term)]
        products = [_zero_when_off([s for s in switches if s.annuls(term)]) for term in singular]
        are_off = sympy.And(*(sympy.Eq(product, 0) for product in products)) if products else False
        ends.append(sympy.Piecewise((side * sympy.oo, are_off), (end, True)))
    return tuple(ends)


def _is_analytic_on(side: int, term: sympy.Expr) -> bool:
    """Whether the term is known to have no singularity in the left (-1) or the right (1) half-plane."""

    def is_analytic(part: sympy.Expr) -> bool:
        inner = part.args[0]
        if isinstance(part, sympy.exp):
            return bool(inner.is_polynomial(z))
        is_linear = inner.has(z) and not inner.diff(z).has(z) and not any(x.has(z) for x in part.args[1:])
        return bool(is_linear and (side * inner.subs(z, 0) / inner.diff(z)).is_positive)

    analytic = {
        part: sympy.Dummy() for part in term.atoms(sympy.Pow, sympy.log, sympy.exp) if is_analytic(part)
    }
    return bool(term.xreplace(analytic).is_polynomial(z, *analytic.values()))
