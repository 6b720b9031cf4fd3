"""The printed integrals of one part as code: those along lines, and the means over the dates of an average.

`mellin.runtime.pricing.formula.line_quadrature` integrates that code as it stands.
"""

from collections.abc import Iterator
from functools import cached_property

import sympy

from mellin.codegen import source
from mellin.engine.display.arrangement import Equation
from payoffs.derivation.formula.part_formula import PartFormula
from payoffs.derivation.formula.statement import shorthand_of
from payoffs.derivation.notation import Call, Cumulant, LineIntegral
from payoffs.generation.formula_code_printer import FormulaCodePrinter, MeanBetween
from payoffs.generation.law.analytic_cumulant import analytic_form, in_basic_functions
from payoffs.generation.price_printer import log_gamma
from payoffs.models.symbolic import z

_POINT = sympy.Dummy("w")
"""The argument of the model's cumulant, in its mean along a segment."""


class IntegralWriter:
    """Defines the integrals of a part, under `names`, and rewrites its expressions so that they call them."""

    def __init__(self, part: PartFormula, suffix: str) -> None:
        self._part, self._z = part, part.notation.translate(z)
        closed = [part.closed, *(branch.closed for leg in part.legs for branch in leg.branches)]
        integrals = dict.fromkeys(x for expression in closed for x in _outermost_integrals(expression))
        self.names = {integral: f"integral{suffix}_{n}" for n, integral in enumerate(integrals, start=1)}

    def computable(self, expression: sympy.Basic) -> sympy.Basic:
        """The expression with each integral as a call, in functions that the runtime has."""
        expression = expression.xreplace({x: self._call(x) for x in self.names if expression.has(x)})
        if self._part.is_sampled:
            expression = self._with_means(expression.replace(Cumulant, self._sampled_cumulant))
        return in_basic_functions(expression)

    def definitions(self, printer: FormulaCodePrinter) -> Iterator[str]:
        """For each integral, the function of its integrand and its record."""
        for integral, name in self.names.items():
            integrand, variables, _ = _unnested(integral)
            call, symbol, meaning = self._cumulant_in(integrand)
            integrand = integrand.xreplace({call: symbol})
            # That of a Greek has a derivative of the cumulant in a factor, which must be continuous too.
            if self._part.variables:
                integrand = sympy.Mul(
                    *(self._continuous(x) if x.is_Add else x for x in sympy.Mul.make_args(integrand))
                )
            # A double integral is summed in float64, where a Gamma function alone would underflow.
            if len(variables) > 1:
                integrand = _with_log_gammas(integrand)
            body = [f"{printer.doprint(symbol)} = {printer.doprint(meaning)}"]
            body += [f"return {printer.doprint(integrand)}"]
            arguments, summary = [*variables, *self._parameters(integral)], f"The integrand of `{name}`."
            yield source.function_of(printer, f"{name}_integrand", arguments, summary, body)
            folds = f", folds={len(variables)}" if len(variables) > 1 else ""
            yield f"{name} = {printer.runtime_name('NamedIntegral')}({name}_integrand{folds})"

    def _call(self, integral: LineIntegral) -> sympy.Expr:
        _, _, abscissas = _unnested(integral)
        return Call(sympy.Symbol(self.names[integral]), *abscissas, *self._parameters(integral))

    def _parameters(self, integral: LineIntegral) -> list[sympy.Symbol]:
        """The symbols that an integrand needs besides its variables."""
        integrand, variables, _ = _unnested(integral)
        call, symbol, meaning = self._cumulant_in(integrand)
        needed = integrand.xreplace({call: symbol}).free_symbols | meaning.free_symbols
        # A parameter may be a real symbol in the cumulant and a positive one elsewhere, under one name.
        by_name = {s.name: s for s in needed - {symbol, *variables} if not s.is_Dummy}
        return [by_name[name] for name in sorted(by_name)]

    def _cumulant_in(self, integrand: sympy.Expr) -> tuple[sympy.Expr, sympy.Symbol, sympy.Expr]:
        """The call of the cumulant in an integrand, its name, and its value by the printed definition."""
        if not self._part.regions:
            return Cumulant(0, self._z), self._part.notation.cumulant, self._with_means(self._cumulant)
        (call,), (equation,) = integrand.atoms(Call), self._part.joint_cumulant
        return call, call.args[0], _value_of(equation, call)

    @cached_property
    def _printed_cumulants(self) -> list[Equation]:
        """The equation of ψ. For an average, that of the model's own φ may follow."""
        shorthand = shorthand_of([Cumulant(0, self._z)], self._part.notation)
        return [equation for equation in shorthand if not equation.left.is_Symbol]

    @cached_property
    def _cumulant(self) -> sympy.Expr:
        psi = self._printed_cumulants[0].closed
        return psi if self._part.is_sampled else self._continuous(psi)

    @cached_property
    def _model_cumulant(self) -> sympy.Expr:
        return self._continuous(self._printed_cumulants[-1].closed)

    def _continuous(self, cumulant: sympy.Expr) -> sympy.Expr:
        """A printed cumulant is meant to be continuous on the line, but a principal logarithm may jump."""
        rewritten = analytic_form(cumulant.xreplace({self._z: z}), self._part.notation.model.sample)
        return (rewritten.expression + rewritten.cut_test).xreplace({z: self._z})

    def _sampled_cumulant(self, order: sympy.Integer, at: sympy.Expr) -> sympy.Expr:
        """A derivative of ψ. The law of the module has only those of φ."""
        return self._with_model_cumulant(self._cumulant).diff(self._z, order).xreplace({self._z: at})

    def _with_model_cumulant(self, expression: sympy.Basic) -> sympy.Basic:
        """The expression with φ written out."""
        name = self._printed_cumulants[-1].left.args[0]
        calls = (call for call in expression.atoms(Call) if call.args[0] == name)
        return expression.xreplace({c: self._model_cumulant.xreplace({self._z: c.args[1]}) for c in calls})

    def _with_means(self, expression: sympy.Basic) -> sympy.Basic:
        """The expression with φ written out, and each integral over the dates as a mean along a segment."""

        def mean(integral: sympy.Integral) -> sympy.Expr:
            (share, first, last), term = integral.limits[0], integral.function
            if not isinstance(term, Call):
                return MeanBetween(term, share, first, last)
            name, weight = term.args
            return MeanBetween(
                Call(name, _POINT), _POINT, weight.subs(share, first), weight.subs(share, last)
            )

        means = {integral: mean(integral) for integral in expression.atoms(sympy.Integral)}
        return self._with_model_cumulant(expression.xreplace(means))


def _outermost_integrals(expression: sympy.Basic) -> Iterator[LineIntegral]:
    if isinstance(expression, LineIntegral):
        yield expression
    else:
        for argument in sympy.ordered(expression.args):
            yield from _outermost_integrals(argument)


def _unnested(integral: sympy.Expr) -> tuple[sympy.Expr, list[sympy.Symbol], list[sympy.Expr]]:
    """The integrand of a single or a double integral, its variables and the real part of each."""
    variables, abscissas = [], []
    while isinstance(integral, LineIntegral):
        integral, variable, abscissa = integral.args
        variables.append(variable)
        abscissas.append(abscissa)
    return integral, variables, abscissas


def _value_of(equation: Equation, call: Call) -> sympy.Expr:
    return equation.closed.xreplace(dict(zip(equation.left.args, call.args, strict=True)))


def _with_log_gammas(integrand: sympy.Expr) -> sympy.Expr:
    """The product with its exponentials and Gammas as one exponential."""
    exponent, rest = sympy.S.Zero, sympy.S.One
    for factor in sympy.Mul.make_args(integrand):
        base, power = factor.as_base_exp()
        if base is sympy.E or isinstance(base, sympy.gamma):
            exponent += power if base is sympy.E else power * log_gamma(0, base.args[0])
        else:
            rest *= factor
    return sympy.exp(exponent) * rest
