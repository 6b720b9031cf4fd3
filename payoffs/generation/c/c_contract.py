"""The payoff's part of a C file, and the test of a market's validity."""

from collections.abc import Iterator, Mapping, Sequence
from functools import partial

import sympy

from payoffs.catalogue import MARKET
from payoffs.claims import Claim
from payoffs.generation.c.c_names import local_names
from payoffs.generation.c.c_printers import DoublePrinter, NumberPrinter, c_function
from payoffs.generation.contract_code import PayoffTerms, StepTerms
from payoffs.language.payoff import S
from payoffs.models.base import parameter_names
from payoffs.models.symbolic import symbolic

_NO_MONOMIAL = (sympy.S.Zero, 0, sympy.S.Zero)
"""Stands in where a payoff has none, since C has no empty arrays."""


def market_source(claim: Claim, fields: Mapping[str, str]) -> list[str]:
    """`is_valid` and `has_same_law`."""
    conditions = [*symbolic(claim.model).domain.values(), *claim.payoff.requirements]
    keywords = {p: claim.payoff.keyword(p.name) for p in claim.payoff.parameters}
    symbols = sympy.Tuple(*conditions).free_symbols
    printer = DoublePrinter({s: f"market->{fields[keywords.get(s, s.name)]}" for s in symbols})
    tests = [
        *(f"isfinite(market->{field})" for field in fields.values()),
        "market->spot > 0",
        "market->maturity >= 0",
    ]
    valid = " && ".join([*tests, *map(printer.doprint, conditions)])
    shared = [fields[keyword] for keyword in (*MARKET[1:], *parameter_names(claim.model))]
    same = " && ".join(f"a->{field} == b->{field}" for field in shared)
    return [
        c_function(
            "int is_valid(const inputs *market)",
            "The conditions of the market, the model and the payoff.",
            [f"return {valid};"],
        ),
        c_function(
            "int has_same_law(const inputs *a, const inputs *b)",
            "Whether two markets can share their work.",
            [f"return {same};"],
        ),
    ]


def payoff_source(claim: Claim, terms: PayoffTerms, fields: Mapping[str, str]) -> list[str]:
    """`payoff_at`, `payoff_monomials` and `payoff_step`."""
    payoff = claim.payoff
    names = dict(zip(payoff.parameters, local_names(p.name for p in payoff.parameters), strict=True))
    values = {name: f"input(market->{fields[payoff.keyword(p.name)]})" for p, name in names.items()}
    printer = NumberPrinter(names | {S: "S"}, doubts=True)
    function = partial(c_function, kind="number", values=values)
    monomials = [
        f"out[{i}].power = {printer.doprint(p)}, out[{i}].logs = {logs}, "
        f"out[{i}].base = {printer.doprint(base)};"
        for i, (p, logs, base) in enumerate(terms.monomials or [_NO_MONOMIAL])
    ]
    steps = []
    for index, step in enumerate(terms.steps):
        test = f"index == {index}" + ("" if step.when == sympy.true else f" && {printer.doprint(step.when)}")
        steps += printer.conditional(test, list(_step_lines(printer, step)))
    return [
        function(
            "number payoff_at(number S, const inputs *market, int *doubt)",
            "The payoff at maturity. A comparison that rounding leaves open sets `doubt`.",
            [f"return {printer.doprint(payoff.expression)};"],
        ),
        function(
            "number payoff_monomials(const inputs *market, monomial *out, int *doubt)",
            "Fills in the monomials, and returns the reference of their logarithms.",
            [*monomials, f"return {printer.doprint(payoff.reference)};"],
        ),
        function(
            "void payoff_step(int index, const inputs *market, step *out, int *doubt)",
            "Fills in what is not 0 of one step, if it is paid.",
            steps,
        ),
    ]


def _step_lines(printer: NumberPrinter, step: StepTerms) -> Iterator[str]:
    def entries(name: str, values: Sequence[sympy.Expr]) -> list[str]:
        return [f"out->{name}[{i}] = {printer.doprint(sympy.S(x))}" for i, x in enumerate(values) if x != 0]

    yield f"out->level = {printer.doprint(step.level)}, out->pole_count = {len(step.poles)};"
    if step.side:
        yield f"out->side = {step.side}, out->exponent = {printer.doprint(step.exponent)};"
    for name in "poles", "weights", "jump":
        if assignments := entries(name, getattr(step, name)):
            yield f"{', '.join(assignments)};"
