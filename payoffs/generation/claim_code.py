"""A whole module for a joint claim, and the formulas in it."""

import textwrap
from collections.abc import Iterator
from itertools import groupby

import sympy

from mellin.codegen import source
from mellin.numerics.expression_values import longest_number_digits
from payoffs.claims import JointClaim, market_keywords, title_of
from payoffs.derivation.display.formula_printers import Call
from payoffs.derivation.formula.part_formula import PartFormula
from payoffs.derivation.joint.assembly import SAMPLED, Portion, portions_of
from payoffs.derivation.joint.region_prices import RegionLayout
from payoffs.derivation.joint.views import joint_text
from payoffs.generation.contract_code import keywords_of
from payoffs.generation.formula_code import FormulaWriter, no_series, written_series
from payoffs.generation.joint_code import part_definitions
from payoffs.generation.law.law_code import law_of
from payoffs.generation.module_writer import (
    AS_PRINTED,
    EXPORTS,
    command_of,
    formula_parts,
    module,
    orders_for,
)
from payoffs.generation.price_printer import Definitions
from payoffs.models.base import Model, parameter_names
from payoffs.models.joint import GeometricAverage, parameter_holder

_OTHERWISE = (
    "Otherwise a part that reduces to one asset is priced as that asset is, and regions of the plane by a "
    "quadrature over the clock and one asset."
)


def law_needed(claim: JointClaim) -> tuple[type[Model], int]:
    """The model of one asset that the lines build on, and how many derivatives of its cumulant they need."""
    model = claim.model.model if isinstance(claim.model, GeometricAverage) else claim.model.marginal
    return model, orders_for([line.payoff for line in claim.payoff.lines])


def joint_standalone(claim: JointClaim) -> str:
    """A module that needs only the runtime."""
    portions = portions_of(claim)
    formulas = [formula_of(claim, portion, f"_{n}") for n, portion in enumerate(portions, start=1)]
    names = "".join(f"FORMULA_{n}, " for n in range(1, len(portions) + 1)).strip()
    record = f"EVALUATOR = JointEvaluator(LAW, UNDERLYINGS, CONTRACT, PARTS, ({names}))\n{EXPORTS}"
    parts = [part for formula in formulas for part in formula] + [
        law_of(*law_needed(claim)),
        *part_definitions(claim),
    ]
    keywords = ", ".join(
        [
            *market_keywords(claim.model),
            *parameter_names(parameter_holder(claim.model)),
            *keywords_of(claim.payoff).values(),
        ]
    )
    usage = f"`price`, `evaluate` and `greeks` take {keywords}, and optionally digits and method."
    usage += f" {AS_PRINTED} {_OTHERWISE}"
    head = source.header(
        title_of(claim), f"{joint_text(portions)}\n\n{textwrap.fill(usage, 110)}", command_of(claim)
    )
    return module(head, [*parts, Definitions((record,), frozenset({"JointEvaluator"}))])


def formula_of(claim: JointClaim, portion: Portion, ending: str = "") -> list[Definitions]:
    """The formula of one part, after the functions that it calls."""
    layout = portion.layout
    if portion.notation.projection.sampled:
        return [no_series(SAMPLED, ending)]
    if isinstance(layout, PartFormula):
        return formula_parts(layout, ending)
    if layout.no_series:
        return [no_series(layout.no_series, ending)]
    return list(_RegionWriter(layout, ending).parts([*layout.notation.inputs, *claim.payoff.parameters]))


class _RegionWriter(FormulaWriter):
    def __init__(self, layout: RegionLayout, ending: str) -> None:
        self._layout, self._hidden = layout, layout.quadrants.hidden if layout.quadrants else []
        called = [equation.left.args[0] for equation in layout.functions]
        self._names = {
            name: sympy.Symbol(f"probability_{n}") for n, name in enumerate(dict.fromkeys(called), start=1)
        }
        super().__init__(layout.notation, map(str, self._names.values()), ending)

    def parts(self, inputs: list[sympy.Symbol]) -> Iterator[Definitions]:
        layout, functions, longest = self._layout, [], 1
        for left, equations in groupby(layout.functions, key=lambda equation: equation.left):
            (first, *others), name = equations, self._names[left.args[0]].name
            arguments, shown = [*left.args[1:], *self._hidden], self._show.doprint(left)
            if first.series:
                longest = longest_number_digits(first.series.parts)
                yield written_series(first.series, arguments, name, shown, layout.notation)
            else:
                cases = [(e.when, f"return {self._with_calls(e.closed)}") for e in (first, *others)]
                functions.append(
                    source.function_of(self.printer, name, arguments, f"{shown}.", list(self.by_cases(cases)))
                )
        found = self.definitions(inputs, layout.conditions.payoff, self._price(), longest)
        yield Definitions((*functions, *found.blocks), found.used)

    def _price(self) -> Iterator[str]:
        yield from self.finite(self._layout.conditions.moments)
        yield from self.convergent(self._layout.conditions)
        yield f"return {self._with_calls(self._layout.price)}"

    def _with_calls(self, expression: sympy.Expr) -> str:
        return self.code(
            expression.replace(Call, lambda name, *xs: Call(self._names[name], *xs, *self._hidden))
        )
