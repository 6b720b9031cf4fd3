"""The model's part of a C file: its cumulant, the multiplier of a Greek, and the series of its density."""

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import sympy

from mellin.codegen import source
from mellin.codegen.term_ratios import n
from payoffs.claims import Claim
from payoffs.generation.c.c_names import DENSITY_VARIABLES, local_names
from payoffs.generation.c.c_printers import DoublePrinter, NotElementary, NumberPrinter, c_function
from payoffs.generation.contract_code import highest_log_power
from payoffs.generation.law.analytic_cumulant import oscillating_terms
from payoffs.generation.law.chain_rule import derivative
from payoffs.generation.law.cumulant_code import derivatives_of
from payoffs.generation.law.density_code import write_density
from payoffs.generation.law.density_recurrences import m
from payoffs.generation.law.law_code import computed_cumulant, series_by_side
from payoffs.generation.law.law_writer import (
    LawWriter,
    guarded,
    in_stable_functions,
    switches_of,
    wide_strip,
    with_expm1,
)
from payoffs.generation.law.singular_factors import AxisValues, axis_values
from payoffs.generation.price_printer import log_gamma
from payoffs.models.base import parameter_names
from payoffs.models.symbolic import needs_checks, symbolic, tau, z

_RATE, _DIVIDEND = sympy.symbols("rate dividend", real=True, cls=sympy.Dummy)

_DENSITY_SIGNATURES = {
    "shape": "density_side shape(double side, const inputs *market)",
    "resonance": "double resonance(const inputs *market)",
    "density": (
        "int density(double rows[][MOST_TERMS], prefactor *heads, int count, double side, double m, "
        "const inputs *market)"
    ),
    "moments": "double moments(double *row, int count, double side, const inputs *market)",
}


class LawSource(NamedTuple):
    """The functions, and how many constants they have."""

    functions: list[str]
    constants: int


def cumulant_source(claim: Claim, fields: Mapping[str, str]) -> LawSource:
    """`set_model`, `cumulant`, and as needed `axis_values`, `oscillation_depth` and `multiplier`."""
    stated, computed = symbolic(claim.model), computed_cumulant(claim.model)
    if any(call.has(z) for call in computed.expression.atoms(log_gamma)):
        raise NotElementary("a C file cannot compute the Gamma function of z")
    writer, logs = _CumulantWriter(claim, fields), highest_log_power([claim.payoff])
    derivatives = derivatives_of(computed.expression, max(logs, 2))
    values = [derivatives[0] + computed.cut_test, *derivatives[1:]]
    functions = [writer.by_order("cumulant", "log E[exp(z*X)] at the maturity", values)]
    on_axis = axis_values(computed) if needs_checks(claim.model) else AxisValues([], [], [])
    if searches_strip := bool(on_axis.arguments):
        functions.append(writer.axis_values(on_axis))
    if oscillating := oscillating_terms(computed.expression):
        functions.append(writer.oscillation_depth(oscillating))
    if claim.greek_name:
        functions.append(writer.multiplier(claim.greek_name, derivatives[: logs + 1]))
    # The derivative in a parameter has the tails of the jumps even where those are switched off.
    is_wide = writer.switches and claim.greek_name.removeprefix("d_") not in parameter_names(claim.model)
    strip = wide_strip(stated, computed.expression, writer.switches) if is_wide else stated.strip
    setter = writer.set_model(strip, computed.singularity_distance, searches_strip)
    return LawSource([setter, *functions], len(writer.constants))


class _CumulantWriter:
    """Writes functions of z. Whatever in them is free of z becomes a constant, computed once for a model."""

    def __init__(self, claim: Claim, fields: Mapping[str, str]) -> None:
        stated = symbolic(claim.model)
        self._parameters = {parameter.name: parameter for parameter in stated.parameters}
        self.switches = switches_of(stated, computed_cumulant(claim.model).expression)
        self._has_harmless_roots = bool(computed_cumulant(claim.model).harmless)
        keywords = {tau: "maturity", _RATE: "rate", _DIVIDEND: "dividend"}
        keywords |= {parameter: parameter.name for parameter in stated.parameters}
        self._fields = {symbol: f"market->{fields[keyword]}" for symbol, keyword in keywords.items()}
        names = dict(zip(keywords, local_names(symbol.name for symbol in keywords), strict=True))
        self._inputs = {names[symbol]: f"input({code})" for symbol, code in self._fields.items()}
        self._printer = NumberPrinter(names | {z: "z"})
        self.constants: dict[sympy.Expr, sympy.Symbol] = {}

    def _with_constants(self, expression: sympy.Basic) -> sympy.Basic:
        if expression == z or expression.is_Number:
            return expression
        if isinstance(expression, sympy.Expr) and not expression.has(z):
            if expression not in self.constants:
                self.constants[expression] = sympy.Symbol(name := f"c[{len(self.constants)}]")
                self._printer.names[self.constants[expression]] = name
            return self.constants[expression]
        if expression.is_Add or expression.is_Mul:
            constant, rest = expression.as_independent(z, as_Add=expression.is_Add)
            return expression.func(*map(self._with_constants, (constant, *expression.func.make_args(rest))))
        return expression.func(*map(self._with_constants, expression.args)) if expression.args else expression

    def _lines(self, expressions: Sequence[sympy.Expr]) -> tuple[list[str], list[str]]:
        """The declarations of common subexpressions, and the code of each expression."""
        stable = (guarded(in_stable_functions(sympy.S(x)), self.switches) for x in expressions)
        lines, results = source.common_subexpressions(self._printer, list(map(self._with_constants, stable)))
        # A repeated comparison is an int, and is the only line that ends in a real part.
        return [f"const {'int' if line.endswith('.re') else 'number'} {line};" for line in lines], results

    def by_order(
        self, name: str, meaning: str, derivatives: Sequence[sympy.Expr], first: Sequence[str] = ()
    ) -> str:
        body = list(first)
        for order, of_order in enumerate(derivatives):
            lines, (result,) = self._lines([of_order])
            # On the real axis the value is real, even where a root in it is not.
            result = f"real_if_real_of(z, {result})" if self._has_harmless_roots else result
            branch, is_last = [*lines, f"return {result};"], order == len(derivatives) - 1
            body += branch if is_last else self._printer.conditional(f"order == {order}", branch)
        summary = f"{meaning}, differentiated `order` times: {sympy.sstr(derivatives[0]).replace('**', '^')}."
        return c_function(f"number {name}(int order, number z, const number *c)", summary, body)

    def oscillation_depth(self, oscillating: Sequence[sympy.Expr]) -> str:
        lines, terms = self._lines(oscillating)
        lines += (f"const number term{i} = {code};" for i, code in enumerate(terms))
        depths = " + ".join(f"hypot(term{i}.re, term{i}.im) - term{i}.re" for i in range(len(terms)))
        summary = "How far the terms of the cumulant that oscillate are below their moduli."
        return c_function(
            "double oscillation_depth(number z, const number *c)", summary, [*lines, f"return {depths};"]
        )

    def axis_values(self, values: AxisValues) -> str:
        lines, results = self._lines(values.in_order)
        lines += (f"out[{i}] = {code}.im;" for i, code in enumerate(results))
        summary = (
            "The arguments, the phases and the slopes that show the zeros of the factors which end the strip."
        )
        factors, angles = len(values.arguments), len(values.arguments) + len(values.phases)
        sizes = f"enum {{ FACTORS = {factors}, FIRST_SLOPE = {angles}, AXIS_VALUES = {len(results)} }};"
        signature = "void axis_values(number z, const number *c, double *out)"
        return f"{sizes}\n{c_function(signature, summary, lines)}"

    def multiplier(self, greek: str, cumulants: Sequence[sympy.Expr]) -> str:
        """As in `mellin.runtime.pricing.greek_multipliers`, with as many derivatives as `cumulants` has."""
        polynomial = {"delta": z, "gamma": z**2 - z, "d_rate": tau * (z - 1)}.get(greek)
        of_law, first = [sympy.S.Zero] * len(cumulants), []
        if polynomial is None:
            variable = tau if greek == "d_maturity" else self._parameters[greek.removeprefix("d_")]
            of_law = [derivative(x, variable) for x in cumulants]
            polynomial = derivative(tau * (z * (_RATE - _DIVIDEND) - _RATE), variable)
            # At z = 1 the martingale correction cancels the part of the law, which must leave no rounding.
            _, (at_one,) = self._lines([polynomial.subs(z, 1)])
            first = self._printer.conditional("order == 0 && is_exactly(z, 1)", [f"return {at_one};"])
            polynomial -= z * of_law[0].xreplace({z: sympy.S.One})
        derivatives = [polynomial.diff((z, order)) + part for order, part in enumerate(of_law)]
        return self.by_order(
            "multiplier", f"The factor that {greek} puts on the integrand", derivatives, first
        )

    def set_model(self, strip: Iterable[sympy.Expr], height: sympy.Expr, searches_strip: bool) -> str:
        lower, upper = (self._printer.doprint(sympy.S(end)) for end in strip)
        body = [
            f"const number lower = {lower}, upper = {upper};",
            "model->lower = lower.re + lower.error, model->upper = upper.re - upper.error;",
            f"model->height = {DoublePrinter(self._fields).doprint(height)};",
            *(f"model->{name} = {self._printer.doprint(value)};" for value, name in self.constants.items()),
            *(
                f"model->{end} = found_end(model->{end}, model->c);"
                for end in ("lower", "upper")
                if searches_strip
            ),
        ]
        summary = "The strip of the cumulant, and the parts of the functions below that are free of z."
        return c_function(
            "void set_model(const inputs *market, law *model)", summary, body, "number", self._inputs
        )


def density_source(claim: Claim, fields: Mapping[str, str]) -> list[str]:
    """`shape`, `resonance`, `density` and `moments`, or nothing if C has no recurrence for the model."""
    writer = _DensityWriter(claim, fields)
    if not any(sides := series_by_side(claim.model)):
        return []
    try:
        write_density(writer, sides)
    except NotElementary:
        return []
    return list(writer.functions.values())


class _DensityWriter(LawWriter):
    """Gives the functions of `density_code` the signatures and the declarations of C."""

    def __init__(self, claim: Claim, fields: Mapping[str, str]) -> None:
        super().__init__(symbolic(claim.model), computed_cumulant(claim.model).expression)
        inputs = {tau: "maturity"} | {parameter: parameter.name for parameter in self.stated.parameters}
        symbols = [*inputs, *self.shorthand.meanings]
        names = dict(zip(symbols, local_names(symbol.name for symbol in symbols), strict=True))
        self.printer = DoublePrinter(names | {m: "m", n: "n"})
        self._values = {names[symbol]: f"market->{fields[keyword]}" for symbol, keyword in inputs.items()}
        self._values |= {
            names[s]: self.printer.doprint(with_expm1(x)) for s, x in self.shorthand.meanings.items()
        }

    def define(self, signature: str, summary: str, uses: Iterable[sympy.Basic], body: Sequence[str]) -> None:
        name = signature.partition("(")[0]
        variables = dict.fromkeys(re.findall(rf"\b({DENSITY_VARIABLES}) =", "\n".join(body)))
        body = [*([f"double {', '.join(variables)};"] if variables else []), *body]
        self.functions[name] = c_function(_DENSITY_SIGNATURES[name], summary, body, "double", self._values)
