"""From a function by cases to its value below every level and its jump at each.

The jumps telescope in whatever order the levels come, so no order is ever enumerated: the jump at one
level only asks, of the levels that share a case with it, which come before.
"""

from collections.abc import Iterable
from dataclasses import replace
from itertools import product
from math import prod

import sympy

from payoffs.language.cases.case_arithmetic import Case, Layers
from payoffs.language.cases.coefficient_algebra import factors, node_count, shortest_form
from payoffs.language.cases.levels import Levels, levels_in
from payoffs.language.cases.parameter_signs import boolean
from payoffs.language.cases.power_sums import ZERO_SUM, Bend, PowerSum, Radical, Shape
from payoffs.language.cases.sign_conditions import (
    FALSE,
    TRUE,
    ZERO,
    Condition,
    Literal,
    Variable,
    all_of,
    any_of,
    given,
    literal,
    shortened,
)
from payoffs.language.payoff import Breakpoint, PowerTerm
from payoffs.language.payoff_limits import MAX_STEPS, MAX_WEIGHT, too_intricate

_MAX_CELLS = 81


def base(cases: list[Case], levels: Levels, origin: sympy.Expr) -> tuple[PowerTerm, ...]:
    """The function below every level, with logarithms measured from `origin`."""
    gathered: dict[tuple[sympy.Expr, int], sympy.Expr] = {}
    for where, value in _below(cases, levels):
        for monomial in monomials(value, origin):
            shape = monomial.power, monomial.logs
            coefficient = sympy.Piecewise((monomial.coefficient, boolean(where)), (0, True))
            gathered[shape] = gathered.get(shape, 0) + coefficient
    return tuple(
        PowerTerm(coefficient, *shape) for shape, coefficient in gathered.items() if coefficient != 0
    )


def steps(cases: list[Case], levels: Levels, origin: sympy.Expr) -> tuple[Breakpoint, ...]:
    jumps = [(level, jump) for level in _levels_of(cases) for jump in _jumps(cases, level, levels)]
    if len(jumps) > MAX_STEPS or sum(_weight(where) for _, (where, _) in jumps) > MAX_WEIGHT:
        raise too_intricate()
    return tuple(
        Breakpoint(levels.price(level.subject), monomials(value, origin), boolean(where))
        for level, (where, value) in jumps
    )


def cases_with(radical: Radical | Bend | None, function: Layers) -> list[Case]:
    """The terms that hold this radical, or none, without it. These cases overlap and add up."""
    parts = [
        (
            where,
            PowerSum.of(
                (replace(shape, radical=None), c) for shape, c in value.terms if shape.radical == radical
            ),
        )
        for layer in function
        for where, value in layer
    ]
    return [(where, value) for where, value in parts if value]


def everywhere_alike(cases: list[Case], levels: Levels) -> list[Case] | None:
    """The cases with conditions on the parameters alone, or None if their sum changes at some level."""
    return None if any(_jumps(cases, level, levels) for level in _levels_of(cases)) else _below(cases, levels)


def on_one_side(cases: list[Case], beyond: Condition, levels: Levels) -> list[Case] | None:
    """The same for a sum that has to be zero except where `beyond` holds, on one side of a level."""
    [own] = levels_in(beyond)
    is_above = levels.beside(beyond, None) == FALSE
    factors = [(where, value if is_above else -value) for where, value in _jumps(cases, own, levels)]
    rest = cases + [(all_of(where, beyond), -value) for where, value in factors]
    return factors if everywhere_alike(rest, levels) == [] else None


def _weight(condition: Condition) -> int:
    """How many operations an evaluator spends on the condition."""
    if isinstance(condition, Literal):
        return node_count(condition.variable.subject)
    return sum(map(_weight, condition.parts))


def _levels_of(cases: list[Case]) -> list[Variable]:
    return levels_in(*(where for where, _ in cases))


def _below(cases: list[Case], levels: Levels) -> list[Case]:
    return _fewest(((levels.beside(where, None), value) for where, value in cases), levels)


def _jumps(cases: list[Case], level: Variable, levels: Levels) -> list[Case]:
    finite, changes = levels.is_finite(level.subject), []
    for where, value in cases:
        if level in where.variables:
            after, before = (given(where, {level: side}) for side in level.signs)
            starts, stops = shortened(all_of(after, ~before)), shortened(all_of(before, ~after))
            changes += [(starts, value), (stops, -value)]
    return _fewest(((all_of(finite, levels.beside(where, level)), value) for where, value in changes), levels)


def _fewest(cases: Iterable[Case], levels: Levels) -> list[Case]:
    """The same sum of overlapping cases, in as few as can be found."""
    totals: dict[Condition, PowerSum] = {}
    for where, value in cases:
        levels.facts.budget.spend(5 + where.size)
        where = shortened(where)
        totals[where] = totals.get(where, ZERO_SUM) + value
    kept = [(where, value) for where, value in totals.items() if value and where != FALSE]
    variables = sorted({variable for where, _ in kept for variable in where.variables})
    cells = prod(len(variable.signs) for variable in variables)
    if not variables or cells > _MAX_CELLS:
        return kept
    levels.facts.budget.spend(cells * len(kept))
    return min(kept, _tabulated(kept, variables), key=len)


def _tabulated(cases: list[Case], variables: list[Variable]) -> list[Case]:
    """Cases that exclude one another, found sign by sign. A tie joins a case that agrees with it there."""
    cells = [dict(zip(variables, signs, strict=True)) for signs in product(*(v.signs for v in variables))]
    places: dict[PowerSum, list[Condition]] = {ZERO_SUM: []}
    for cell in sorted(cells, key=lambda cell: list(cell.values()).count(ZERO)):
        total = sum((value for where, value in cases if given(where, cell) == TRUE), ZERO_SUM)
        if total not in places:
            ties = [variable.subject for variable, sign in cell.items() if sign == ZERO]
            total = next((other for other in places if _vanishes(total - other, ties)), total)
        places.setdefault(total, []).append(all_of(*(literal(*side) for side in cell.items())))
    return [(shortened(any_of(*conditions)), value) for value, conditions in places.items() if value]


def _vanishes(total: PowerSum, ties: list[sympy.Expr]) -> bool:
    """Whether each coefficient is a multiple of one of the expressions that are zero."""
    return all(any(base in ties and count > 0 for base, count in factors(c)) for _, c in total.terms)


def monomials(value: PowerSum, origin: sympy.Expr) -> tuple[PowerTerm, ...]:
    terms = sorted(value.shifted(origin).terms, key=lambda term: _importance(term[0]), reverse=True)
    return tuple(
        PowerTerm(shortest_form(coefficient), shape.power, shape.logs) for shape, coefficient in terms
    )


def _importance(shape: Shape) -> tuple[bool, sympy.Expr, int]:
    return not shape.power.is_Rational, shape.power.as_coeff_Add(rational=True)[0], shape.logs
