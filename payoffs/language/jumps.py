"""Turns a function by cases into its value below all levels and its jump at each level.

The jumps telescope in whatever order the levels come, so the orders are never enumerated. The jump at one
level depends only on which of the levels that share a case with it come before it.

A list of cases in this file is a sum: the cases may overlap, and there their values add up.
"""

from collections.abc import Iterable
from itertools import product
from math import prod

import sympy

from payoffs.language.cases.case_arithmetic import Case, CaseFunction, levels_of
from payoffs.language.cases.coefficient_algebra import factors, node_count, shortest_form
from payoffs.language.cases.levels import Levels, levels_in
from payoffs.language.cases.parameter_signs import as_boolean
from payoffs.language.cases.power_sums import ZERO_SUM, FurtherFactor, PowerSum, Shape
from payoffs.language.cases.sign_conditions import (
    FALSE,
    TRUE,
    ZERO,
    Condition,
    Literal,
    SignVariable,
    all_of,
    any_of,
    literal,
    restricted,
    shortened,
)
from payoffs.language.payoff import Breakpoint, PowerTerm
from payoffs.language.payoff_limits import CONDITION_COST, MAX_CONDITION_NODES, MAX_STEPS, too_large_error

_MAX_TABULATED_CELLS = 3**4
"""The most choices of signs over which a jump is tabulated: four variables of three signs.

The size is a choice, and was not tuned. Each further variable triples the work, and a jump past the limit is
only left in more cases than it needs.
"""


def base_terms(cases: list[Case], levels: Levels, origin: sympy.Expr) -> tuple[PowerTerm, ...]:
    """The function below all levels, in powers of S and of log(S) - origin."""
    gathered: dict[tuple[sympy.Expr, int], sympy.Expr] = {}
    for where, value in _below_all_levels(cases, levels):
        for term in power_terms(value, origin):
            shape = term.power, term.logs
            coefficient = sympy.Piecewise((term.coefficient, as_boolean(where)), (0, True))
            gathered[shape] = gathered.get(shape, 0) + coefficient
    return tuple(PowerTerm(total, *shape) for shape, total in gathered.items() if total != 0)


def steps(cases: list[Case], levels: Levels, origin: sympy.Expr) -> tuple[Breakpoint, ...]:
    """The jump at each level, with one `Breakpoint` for each case of the parameters."""
    jumps = [(level, jump) for level in levels_of(cases) for jump in _jump_at(cases, level, levels)]
    operations = sum(_operation_count(where) for _, (where, _) in jumps)
    if len(jumps) > MAX_STEPS or operations > MAX_CONDITION_NODES:
        raise too_large_error()
    return tuple(
        Breakpoint(levels.price(level.subject), power_terms(value, origin), as_boolean(where))
        for level, (where, value) in jumps
    )


def cases_with_factor(factor: FurtherFactor, function: CaseFunction) -> list[Case]:
    """What multiplies a `LogFactor` or a `CurveFactor`, or for None the terms that have neither."""
    parts = [(where, value.multiplier_of(factor)) for partition in function for where, value in partition]
    return [(where, value) for where, value in parts if value]


def if_without_jumps(cases: list[Case], levels: Levels) -> list[Case] | None:
    """The cases with conditions on the parameters alone, or None if their sum jumps at some level."""
    has_jump = any(_jump_at(cases, level, levels) for level in levels_of(cases))
    return None if has_jump else _below_all_levels(cases, levels)


def if_one_sided(cases: list[Case], on_side: Condition, levels: Levels) -> list[Case] | None:
    """What the cases pay where `on_side` holds, which is one side of a level.

    It is None unless their sum is zero on the other side, and jumps at no other level.
    """
    [level] = levels_in(on_side)
    is_above = levels.just_above(on_side, None) == FALSE
    multipliers = [(where, value if is_above else -value) for where, value in _jump_at(cases, level, levels)]
    rest = cases + [(all_of(where, on_side), -value) for where, value in multipliers]
    return multipliers if if_without_jumps(rest, levels) == [] else None


def _operation_count(condition: Condition) -> int:
    """How many operations an evaluator spends on the condition."""
    if isinstance(condition, Literal):
        return node_count(condition.variable.subject)
    return sum(map(_operation_count, condition.parts))


def _below_all_levels(cases: list[Case], levels: Levels) -> list[Case]:
    return _fewest_cases(((levels.just_above(where, None), value) for where, value in cases), levels)


def _jump_at(cases: list[Case], level: SignVariable, levels: Levels) -> list[Case]:
    """What the sum gains as the price passes a level, by cases of the parameters."""
    finite, changes = levels.is_finite(level.subject), []
    for where, value in cases:
        if level in where.variables:
            after, before = (restricted(where, {level: side}) for side in level.signs)
            starts, stops = shortened(all_of(after, ~before)), shortened(all_of(before, ~after))
            changes += [(starts, value), (stops, -value)]
    return _fewest_cases(
        ((all_of(finite, levels.just_above(where, level)), value) for where, value in changes), levels
    )


def _fewest_cases(cases: Iterable[Case], levels: Levels) -> list[Case]:
    """The same sum of overlapping cases, in as few as can be found."""
    totals: dict[Condition, PowerSum] = {}
    for where, value in cases:
        levels.facts.budget.spend(CONDITION_COST + where.size)
        where = shortened(where)
        totals[where] = totals.get(where, ZERO_SUM) + value
    kept = [(where, value) for where, value in totals.items() if value and where != FALSE]
    variables = sorted({variable for where, _ in kept for variable in where.variables})
    cells = prod(len(variable.signs) for variable in variables)
    if not variables or cells > _MAX_TABULATED_CELLS:
        return kept
    levels.facts.budget.spend(cells * len(kept))
    return min(kept, _tabulated(kept, variables), key=len)


def _tabulated(cases: list[Case], variables: list[SignVariable]) -> list[Case]:
    """The same sum as cases that exclude one another, found by trying every choice of signs.

    A choice in which some expression is zero is a tie. It joins an earlier case whose value agrees with its
    own at that tie, so that K > H and K = H become K >= H.
    """
    cells = [dict(zip(variables, signs, strict=True)) for signs in product(*(v.signs for v in variables))]
    by_value: dict[PowerSum, list[Condition]] = {ZERO_SUM: []}
    for cell in sorted(cells, key=lambda cell: list(cell.values()).count(ZERO)):
        total = sum((value for where, value in cases if restricted(where, cell) == TRUE), ZERO_SUM)
        if total not in by_value:
            ties = [variable.subject for variable, sign in cell.items() if sign == ZERO]
            total = next((other for other in by_value if _is_zero_at_ties(total - other, ties)), total)
        by_value.setdefault(total, []).append(all_of(*(literal(*side) for side in cell.items())))
    return [(shortened(any_of(*conditions)), value) for value, conditions in by_value.items() if value]


def _is_zero_at_ties(total: PowerSum, ties: list[sympy.Expr]) -> bool:
    """Whether each coefficient is a multiple of one of the expressions that are zero."""
    return all(any(base in ties and count > 0 for base, count in factors(c)) for _, c in total.terms)


def power_terms(value: PowerSum, origin: sympy.Expr) -> tuple[PowerTerm, ...]:
    """The terms of a sum in powers of log(S) - origin, from the highest power of S down."""
    terms = sorted(value.shifted(origin).terms, key=lambda term: _term_order(term[0]), reverse=True)
    return tuple(PowerTerm(shortest_form(c), shape.power, shape.logs) for shape, c in terms)


def _term_order(shape: Shape) -> tuple[bool, sympy.Expr, int]:
    """The key that sorts terms: symbolic powers count as the highest."""
    return not shape.power.is_Rational, shape.power.as_coeff_Add(rational=True)[0], shape.logs
