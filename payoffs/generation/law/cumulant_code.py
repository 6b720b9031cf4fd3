"""The functions of a `Law` that come from the model's domain and cumulant. `Law` says what each is for."""

from collections.abc import Sequence

import sympy

from mellin.codegen.source import indented
from payoffs.generation.law.analytic_cumulant import AnalyticCumulant, may_cancel, oscillating_terms
from payoffs.generation.law.law_writer import LawWriter, wide_strip
from payoffs.generation.price_printer import TINY, log0, log1p, modulus
from payoffs.models.symbolic import z


def write_cumulant(writer: LawWriter, computed: AnalyticCumulant, most_logs: int) -> None:
    """Write these functions for payoffs with up to this power of log S. The contour needs ψ″ in any case."""
    cumulant = computed.expression
    derivatives = derivatives_of(cumulant, max(most_logs, 2))
    _domain(writer)
    _singularities(writer, computed)
    _cumulant(writer, derivatives)
    _sensitivity(writer, derivatives[: most_logs + 1])
    _cancellation(writer, derivatives[0])
    _curvature(writer, derivatives)
    if may_cancel(stable := with_stable_logarithms(cumulant)):
        summary = "The magnitude of the terms of the cumulant, which sets its rounding."
        writer.define_as("term_size(z: Number, model: Number) -> Number", summary, [_magnitude(stable)])
    if oscillating := oscillating_terms(cumulant):
        _oscillation_depth(writer, oscillating)


def _domain(writer: LawWriter) -> None:
    # The conditions are in symbols of no known sign, or SymPy would have decided some of them.
    by_name = {parameter.name: parameter for parameter in writer.stated.parameters}
    conditions, names = list(writer.stated.domain.values()), writer.printer.names
    unsigned = {symbol: by_name[symbol.name] for condition in conditions for symbol in condition.free_symbols}
    names |= {symbol: names[parameter] for symbol, parameter in unsigned.items()}
    signature, body = "domain(model: Number) -> Number", [f"return {writer.printer.tuple_of(conditions)}"]
    writer.define(signature, "Whether each condition holds.", unsigned.values(), body)


def _singularities(writer: LawWriter, computed: AnalyticCumulant) -> None:
    strip, distance = writer.stated.strip, computed.singularity_distance
    summary = "The interval of z on which the cumulant is finite."
    writer.define_as("strip(model: Number) -> Number", summary, strip)
    if writer.switches and (wide := wide_strip(writer.stated, computed.expression, writer.switches)) != strip:
        summary = "The same interval, without the jumps that are switched off."
        writer.define_as("wide_strip(model: Number) -> Number", summary, wide)
    if distance != 0:
        summary = "No pole or branch cut of the cumulant is farther than this from the real axis."
        writer.define_as("singular_height(model: Number) -> Number", summary, [distance])


def _cumulant(writer: LawWriter, derivatives: Sequence[sympy.Expr]) -> None:
    signature = "cumulant(order: int, z: Number, model: Number) -> Number"
    summary = "log E[exp(z X)] per unit of time, differentiated `order` times."
    body = _by_order([writer.returning([with_stable_logarithms(derivative)]) for derivative in derivatives])
    writer.define(signature, summary, derivatives, body)


def _sensitivity(writer: LawWriter, derivatives: Sequence[sympy.Expr]) -> None:
    signature = "sensitivity(out: Number, order: int, z: Number, model: Number) -> None"
    summary, branches, uses = "The same, differentiated in each parameter.", [], []
    for derivative in derivatives:
        slopes = [with_stable_logarithms(sympy.powsimp(derivative.diff(p))) for p in writer.stated.parameters]
        lines, results = writer.common_subexpressions(slopes)
        uses += slopes
        branches.append([*lines, *(f"out[{i}] = {slope}" for i, slope in enumerate(results)), "return"])
    # The last branch needs no `return`.
    writer.define(signature, summary, uses, _by_order(branches)[:-1])


def _cancellation(writer: LawWriter, cumulant: sympy.Expr) -> None:
    signature = "cancellation(z: Number, model: Number) -> Number"
    summary = "How far the terms of those derivatives exceed their sums."
    slopes = [with_stable_logarithms(cumulant.diff(parameter)) for parameter in writer.stated.parameters]
    sums = [slope for slope in slopes if slope.is_Add or may_cancel(slope)]
    worst = sympy.Add(1, *(_magnitude(slope, term_by_term=True) / (_modulus(slope) + TINY) for slope in sums))
    writer.define_as(signature, summary, [worst])


def _magnitude(expression: sympy.Expr, term_by_term: bool = False) -> sympy.Expr:
    """The expression with the terms of each sum that may cancel replaced by their moduli."""
    if expression.is_Add and (term_by_term or may_cancel(expression)):
        return sympy.Add(*map(_magnitude, expression.args))
    if may_cancel(expression):
        sums = [factor for factor in expression.args if may_cancel(factor)]
        return _modulus(expression / sympy.Mul(*sums)) * sympy.Mul(*map(_magnitude, sums))
    return _modulus(expression)


def _modulus(expression: sympy.Expr) -> sympy.Expr:
    return abs(expression) if expression.is_Number else modulus(expression)


def _oscillation_depth(writer: LawWriter, oscillating: Sequence[sympy.Expr]) -> None:
    lines, terms = writer.common_subexpressions(oscillating)
    body = [*lines, "total = 0*z.real"]
    for term in terms:
        body += f"term = {term}", "total = total + abs(term) - term.real"
    summary = "How far the oscillating terms of the cumulant are below their moduli."
    signature = "ripple(z: Number, model: Number) -> Number"
    writer.define(signature, summary, oscillating, [*body, "return total"])


def _curvature(writer: LawWriter, derivatives: Sequence[sympy.Expr]) -> None:
    signature = "curvature(index: int, z: Number, model: Number) -> Number"
    summary = "The second derivative of the cumulant, differentiated in one parameter. NaN if it may cancel."
    second = _compact_curvature(derivatives[:3])
    slopes = [second.diff(parameter) for parameter in writer.stated.parameters]
    # Factoring an algebraic derivative removes what would cancel in floats. Any other is left out.
    factored = [sympy.factor(slope) if _is_algebraic(slope) else None for slope in slopes] or [None]
    unknown = f"return 0*z*{writer.printer.runtime_name('inf')}" if None in factored else ""
    branches = [[unknown] if slope is None else writer.returning([slope]) for slope in factored]
    writer.define(signature, summary, filter(None, factored), _by_order(branches, "index"))


def _is_algebraic(expression: sympy.Expr) -> bool:
    powers = expression.atoms(sympy.Pow)
    return not expression.has(sympy.Function) and all(power.exp.is_Rational for power in powers)


def derivatives_of(cumulant: sympy.Expr, highest_order: int) -> list[sympy.Expr]:
    """The derivatives from order 0. The powers of z in a term are combined, so that it holds at z = 0."""
    derivatives = [sympy.expand_power_base(cumulant) if _has_power_of_z(cumulant) else cumulant]
    while len(derivatives) <= highest_order:
        last = _compact_curvature(derivatives) if len(derivatives) == 3 else derivatives[-1]
        derivatives.append(sympy.powsimp(last.diff(z), combine="exp", deep=True))
    return derivatives


def _compact_curvature(derivatives: Sequence[sympy.Expr]) -> sympy.Expr:
    """The shorter of two forms of ψ″, from the derivatives up to that order.

    A model may put roots in a denominator so that its cumulant does not cancel, which lengthens its
    derivatives.
    """
    cumulant, _, curvature = derivatives
    if _has_power_of_z(cumulant) or not _is_algebraic(curvature):
        return curvature
    return min(curvature, sympy.factor(sympy.radsimp(cumulant).diff(z, 2)), key=sympy.count_ops)


def _has_power_of_z(cumulant: sympy.Expr) -> bool:
    """Whether a function of z is raised to a power that is a parameter, as in a stable law."""
    return any(power.base.has(z) and power.exp.free_symbols for power in cumulant.atoms(sympy.Pow))


def with_stable_logarithms(expression: sympy.Expr) -> sympy.Expr:
    """With `log1p` for log(1 + x), and with `log0` where z^a·log z needs its limit at z = 0."""

    def logarithm(argument: sympy.Expr) -> sympy.Expr:
        if argument.is_Add and argument.as_coeff_Add()[0] == 1:
            return log1p(argument - 1)
        return log0(argument) if argument.subs(z, 0) == 0 else sympy.log(argument)

    return expression.replace(sympy.log, logarithm)


def _by_order(branches: Sequence[Sequence[str]], name: str = "order") -> list[str]:
    """One branch for each value of a whole argument, from 0."""
    *first, last = branches
    tested = (line for i, lines in enumerate(first) for line in (f"if {name} == {i}:", *indented(lines)))
    return [*tested, *last]
