"""The functions of a `Law` that come from the model's domain and cumulant. `Law` says what each is for."""

from collections.abc import Sequence

import sympy

from mellin.codegen.source import indented
from payoffs.generation.law.analytic_cumulant import AnalyticCumulant, may_cancel, oscillating_terms
from payoffs.generation.law.chain_rule import derivative, modulus_of, rounding_bound
from payoffs.generation.law.law_writer import LawWriter, in_stable_functions, wide_strip
from payoffs.generation.law.singular_factors import (
    axis_values,
    can_count_zeros,
    logarithms_of,
    past_harmless_zeros,
    singular_factors,
)
from payoffs.generation.price_printer import TINY
from payoffs.models.symbolic import tau, z

_MARKET = "tau: Number, model: Number"
"""The last two arguments of each function but `domain`."""


def write_cumulant(writer: LawWriter, computed: AnalyticCumulant, most_logs: int, has_checks: bool) -> None:
    """Write these functions for payoffs with up to this power of log S. The contour needs Ψ″ in any case.

    A law that `has_checks` gets `axis_values`, and bounds on its rounding that follow every operation.
    """
    cumulant = computed.expression
    derivatives = derivatives_of(cumulant, max(most_logs, 2))
    _domain(writer)
    _singularities(writer, computed)
    if can_count_zeros(computed):
        _factor_logarithms(writer, cumulant)
    if has_checks and (values := axis_values(computed).in_order):
        _axis_values(writer, values)
    if computed.harmless:
        _root_distance(writer, computed.harmless)
    _cumulant(writer, derivatives, computed)
    _sensitivity(writer, derivatives[: most_logs + 1], computed)
    if has_checks:
        _rounding_bounds(writer, derivatives[0], computed)
    else:
        _cancellation(writer, derivatives[0])
    _curvature(writer, derivatives)
    if not has_checks and may_cancel(stable := in_stable_functions(cumulant)):
        _term_size(writer, _magnitude(stable))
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
    summary = "An interval of z on which the cumulant is finite."
    writer.define_as(f"strip({_MARKET}) -> Number", summary, strip)
    if writer.switches and (wide := wide_strip(writer.stated, computed.expression, writer.switches)) != strip:
        summary = "The same interval, without the jumps that are switched off."
        writer.define_as(f"wide_strip({_MARKET}) -> Number", summary, wide)
    if distance != 0:
        summary = "No pole or branch cut of the cumulant is farther than this from the real axis."
        writer.define_as(f"singular_height({_MARKET}) -> Number", summary, [distance])


def _factor_logarithms(writer: LawWriter, cumulant: sympy.Expr) -> None:
    logarithms = logarithms_of(singular_factors(cumulant))
    lines, results = writer.common_subexpressions(logarithms)
    summary = "The logarithm of each factor whose zeros are singularities of the cumulant."
    body = [*lines, f"return {writer.printer.tuple_of(results)}"]
    writer.define(f"factor_logarithms(z: Number, {_MARKET}) -> Number", summary, logarithms, body)


def _axis_values(writer: LawWriter, values: Sequence[sympy.Expr]) -> None:
    lines, results = writer.common_subexpressions(values)
    summary = (
        "The arguments, the phases and the slopes that show the zeros of the factors which end the strip."
    )
    body = [*lines, *(f"out[{i}] = ({value}).imag" for i, value in enumerate(results))]
    writer.define(f"axis_values(out: Number, z: Number, {_MARKET}) -> None", summary, values, body)


def _root_distance(writer: LawWriter, radicands: Sequence[sympy.Expr]) -> None:
    steps = [modulus_of(x) / (modulus_of(derivative(x, z)) + TINY) for x in radicands]
    summary = "The length of Newton's step toward the nearest zero of a radicand, up to 1."
    writer.define_as(
        f"root_distance(z: Number, {_MARKET}) -> Number", summary, [sympy.Min(1, *steps, evaluate=False)]
    )


def _cumulant(writer: LawWriter, derivatives: Sequence[sympy.Expr], computed: AnalyticCumulant) -> None:
    signature = f"cumulant(order: int, z: Number, {_MARKET}) -> Number"
    summary = "log E[exp(z X)] at the maturity, differentiated `order` times."
    values = [_computable(x, computed) for x in (derivatives[0] + computed.cut_test, *derivatives[1:])]
    writer.define(signature, summary, values, _by_order([writer.returning([x]) for x in values]))


def _computable(expression: sympy.Expr, cumulant: AnalyticCumulant) -> sympy.Expr:
    """The cumulant or a derivative of it, in the form that is computed anywhere on the strip."""
    return past_harmless_zeros(in_stable_functions(expression), _stable_radicands(cumulant))


def _stable_radicands(cumulant: AnalyticCumulant) -> list[sympy.Expr]:
    return list(map(in_stable_functions, cumulant.harmless))


def _sensitivity(writer: LawWriter, derivatives: Sequence[sympy.Expr], computed: AnalyticCumulant) -> None:
    signature = f"sensitivity(out: Number, order: int, z: Number, {_MARKET}) -> None"
    summary, branches = "The same, differentiated in each parameter and then in the maturity.", []
    for in_z in derivatives:
        slopes = [_computable(derivative(in_z, x), computed) for x in (*writer.stated.parameters, tau)]
        lines, results = writer.common_subexpressions(slopes)
        branches.append([*lines, *(f"out[{i}] = {slope}" for i, slope in enumerate(results)), "return"])
    # The last branch needs no `return`.
    writer.define(signature, summary, derivatives, _by_order(branches)[:-1])


def _cancellation(writer: LawWriter, cumulant: sympy.Expr) -> None:
    signature = f"cancellation(z: Number, {_MARKET}) -> Number"
    summary = "How far the terms of those derivatives exceed their sums."
    # A factor τ changes no such ratio.
    unscaled = cumulant / tau if tau in sympy.Mul.make_args(cumulant) else cumulant
    slopes = [in_stable_functions(derivative(unscaled, x)) for x in writer.stated.parameters]
    sums = [slope for slope in slopes if slope.is_Add or may_cancel(slope)]
    worst = sympy.Add(
        1, *(_magnitude(slope, term_by_term=True) / (modulus_of(slope) + TINY) for slope in sums)
    )
    writer.define_as(signature, summary, [worst])


def _term_size(writer: LawWriter, size: sympy.Expr) -> None:
    summary = "The magnitude of the terms of the cumulant, which sets its rounding."
    writer.define_as(f"term_size(z: Number, {_MARKET}) -> Number", summary, [size])


def _rounding_bounds(writer: LawWriter, cumulant: sympy.Expr, computed: AnalyticCumulant) -> None:
    """`term_size`, and the `sensitivity_sizes` that take the place of `cancellation`."""
    size = rounding_bound(in_stable_functions(cumulant))
    _term_size(writer, past_harmless_zeros(size, _stable_radicands(computed)))
    summary = "No factor is needed beside `sensitivity_sizes`."
    writer.define_as(f"cancellation(z: Number, {_MARKET}) -> Number", summary, [sympy.S.One])
    slopes = (in_stable_functions(derivative(cumulant, x)) for x in (*writer.stated.parameters, tau))
    lines, results = writer.common_subexpressions(list(map(rounding_bound, slopes)))
    body = [*lines, *(f"out[{i}] = {size}" for i, size in enumerate(results))]
    summary = "The error of each of those derivatives of the cumulant, in units of epsilon."
    writer.define(f"sensitivity_sizes(out: Number, z: Number, {_MARKET}) -> None", summary, [cumulant], body)


def _magnitude(expression: sympy.Expr, term_by_term: bool = False) -> sympy.Expr:
    """The expression with the terms of each sum that may cancel replaced by their moduli."""
    if expression.is_Add and (term_by_term or may_cancel(expression)):
        return sympy.Add(*map(_magnitude, expression.args))
    if may_cancel(expression):
        sums = [factor for factor in expression.args if may_cancel(factor)]
        return modulus_of(expression / sympy.Mul(*sums)) * sympy.Mul(*map(_magnitude, sums))
    return modulus_of(expression)


def _oscillation_depth(writer: LawWriter, oscillating: Sequence[sympy.Expr]) -> None:
    lines, terms = writer.common_subexpressions(oscillating)
    body = [*lines, "total = 0*z.real"]
    for term in terms:
        body += f"term = {term}", "total = total + abs(term) - term.real"
    summary = "How far the oscillating terms of the cumulant are below their moduli."
    signature = f"ripple(z: Number, {_MARKET}) -> Number"
    writer.define(signature, summary, oscillating, [*body, "return total"])


def _curvature(writer: LawWriter, derivatives: Sequence[sympy.Expr]) -> None:
    signature = f"curvature(index: int, z: Number, {_MARKET}) -> Number"
    summary = "The second derivative of the cumulant, differentiated in one parameter. NaN if it may cancel."
    second = _compact_curvature(derivatives[:3])
    slopes = [derivative(second, parameter) for parameter in writer.stated.parameters]
    # Factoring an algebraic derivative removes what would cancel in floats. Any other is left out.
    factored = [sympy.factor(slope) if _is_algebraic(slope) else None for slope in slopes] or [None]
    unknown = f"return 0*z*{writer.printer.runtime_name('inf')}" if None in factored else ""
    branches = [[unknown] if slope is None else writer.returning([slope]) for slope in factored]
    writer.define(signature, summary, filter(None, factored), _by_order(branches, "index"))


def _is_algebraic(expression: sympy.Expr) -> bool:
    """Whether it is so as a function of z."""
    parts = expression.atoms(sympy.Pow, sympy.Function)
    return all((part.is_Pow and part.exp.is_Rational) or not part.has(z) for part in parts)


def derivatives_of(cumulant: sympy.Expr, highest_order: int) -> list[sympy.Expr]:
    """The derivatives from order 0. A power of z stands apart from its factors, so that it holds at z = 0."""
    derivatives = [sympy.expand_power_base(cumulant) if _has_power_of_z(cumulant) else cumulant]
    while len(derivatives) <= highest_order:
        last = _compact_curvature(derivatives) if len(derivatives) == 3 else derivatives[-1]
        derivatives.append(derivative(last, z))
    return derivatives


def _compact_curvature(derivatives: Sequence[sympy.Expr]) -> sympy.Expr:
    """The shorter of two forms of Ψ″, from the derivatives up to that order.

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


def _by_order(branches: Sequence[Sequence[str]], name: str = "order") -> list[str]:
    """One branch for each value of a whole argument, from 0."""
    *first, last = branches
    tested = (line for i, lines in enumerate(first) for line in (f"if {name} == {i}:", *indented(lines)))
    return [*tested, *last]
