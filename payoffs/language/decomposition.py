"""Decomposes an expression into a `Payoff`: a base, steps, real powers of logarithms, and curves.

The expression first becomes a function by cases. Its plain terms c·S^p·log(S)^m give the base, which is their
value below all levels, and the jump at each level. Its terms with a further factor give the other two kinds.

The jumps telescope in whatever order the levels come, so the orders are never enumerated. The jump at one
level depends only on which of the levels that share a case with it come before it.

A list of cases in this file is a sum: the cases may overlap, and there their values add up.
"""

from collections.abc import Collection, Iterable, Iterator
from functools import lru_cache
from itertools import product
from math import prod
from typing import TypeVar

import sympy

from mellin.runtime.errors import InputError
from mellin.syntax import bounded_arithmetic as bounded
from payoffs import catalogue
from payoffs.language.cases.case_arithmetic import Case, CaseFunction, levels_of
from payoffs.language.cases.coefficient_algebra import expanded, factored, factors, node_count, shortest_form
from payoffs.language.cases.elementary_functions import log_of_constant
from payoffs.language.cases.levels import Levels, levels_in
from payoffs.language.cases.parameter_signs import ParameterFacts, as_boolean
from payoffs.language.cases.power_sums import ZERO_SUM, CurveFactor, FurtherFactor, LogFactor, PowerSum, Shape
from payoffs.language.cases.sign_conditions import (
    FALSE,
    NEGATIVE,
    NONZERO,
    POSITIVE,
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
from payoffs.language.cases.translation import Translation
from payoffs.language.payoff import Breakpoint, Curve, CurveProfile, LogPower, Payoff, PowerTerm, S
from payoffs.language.payoff_limits import (
    CONDITION_COST,
    MAX_CONDITION_NODES,
    MAX_PARAMETERS,
    MAX_STEPS,
    MAX_SYMBOLIC_POWER,
    MAX_WHOLE_POWER,
    Unsupported,
    too_large_error,
    unsupported_error,
)

_MAX_TABULATED_CELLS = 3**4
"""The most choices of signs over which a jump is tabulated: three each for four variables. It was not tuned.

Each further variable triples the work. A jump past the limit is only left in more cases than it needs.
"""

_Factor = TypeVar("_Factor", LogFactor, CurveFactor)


@lru_cache(maxsize=256)
def decomposed(expression: sympy.Expr, name: str | None = None) -> Payoff:
    """An expression in `S` as a `Payoff`. `name` is that of a built-in payoff."""
    parameters = parameters_of(expression, [S])
    facts = _built_in_facts(parameters) if name else ParameterFacts()
    translation = Translation(levels := Levels(facts))
    function = translation.function(expression)
    if any(_factors_of_kind(function, CurveFactor)):
        # A curve requires signs of its parameters. The comparisons that were translated before it did not
        # know those signs, so the expression is translated once more.
        translation = Translation(levels := Levels(facts))
        function = translation.function(expression)
    plain_cases = _cases_with_factor(function, factor=None)
    log_reference = log_of_constant(translation.reference, facts)
    # These add to the requirements, so they are found first.
    log_powers = tuple(_log_powers(function, levels))
    curves = tuple(_curves(function, levels))
    return Payoff(
        name=name,
        expression=expression,
        parameters=parameters,
        requirements=tuple(facts.requirements.values()),
        reference=translation.reference,
        base=_base_terms(plain_cases, levels, log_reference),
        steps=_steps(plain_cases, levels, log_reference),
        log_powers=log_powers,
        curves=curves,
    )


def parameters_of(expression: sympy.Expr, prices: Collection[sympy.Symbol]) -> tuple[sympy.Symbol, ...]:
    """The symbols of a payoff other than its prices, in the order of their names."""
    parameters = tuple(sorted(expression.free_symbols - set(prices), key=lambda parameter: parameter.name))
    if len(parameters) > MAX_PARAMETERS:
        raise InputError(f"the payoff has {len(parameters)} parameters, past the limit of {MAX_PARAMETERS}")
    return parameters


def _built_in_facts(parameters: tuple[sympy.Symbol, ...]) -> ParameterFacts:
    """What a built-in payoff requires: no strike or trigger is negative, and the power is not zero."""
    facts = ParameterFacts()
    for parameter in parameters:
        keyword = catalogue.ARGUMENTS.get(parameter.name, parameter.name)
        if keyword in catalogue.NONNEGATIVE:
            facts.require(parameter, POSITIVE | ZERO, "a level is negative")
        if keyword == "power":
            facts.require(parameter, NONZERO, "a power is zero")
    return facts


def _base_terms(cases: list[Case], levels: Levels, log_reference: sympy.Expr) -> tuple[PowerTerm, ...]:
    """The function below all levels, in powers of S and of log(S) - log_reference."""
    gathered: dict[tuple[sympy.Expr, int], sympy.Expr] = {}
    for where, value in _below_all_levels(cases, levels):
        for term in _power_terms(value, log_reference):
            shape = term.power, term.logs
            coefficient = sympy.Piecewise((term.coefficient, as_boolean(where)), (0, True))
            gathered[shape] = gathered.get(shape, 0) + coefficient
    return tuple(PowerTerm(total, *shape) for shape, total in gathered.items() if total != 0)


def _steps(cases: list[Case], levels: Levels, log_reference: sympy.Expr) -> tuple[Breakpoint, ...]:
    """The jump at each level, with one `Breakpoint` for each case of the parameters."""
    jumps = [(level, jump) for level in levels_of(cases) for jump in _jump_at(cases, level, levels)]
    operations = sum(_operation_count(where) for _, (where, _) in jumps)
    if len(jumps) > MAX_STEPS or operations > MAX_CONDITION_NODES:
        raise too_large_error()
    return tuple(
        Breakpoint(levels.price(level.subject), _power_terms(value, log_reference), as_boolean(where))
        for level, (where, value) in jumps
    )


def _cases_with_factor(function: CaseFunction, factor: FurtherFactor) -> list[Case]:
    """What multiplies a `LogFactor` or a `CurveFactor`. The plain terms have the factor None."""
    cases = [(where, value.multiplier_of(factor)) for partition in function for where, value in partition]
    return [(where, value) for where, value in cases if value]


def _if_without_jumps(cases: list[Case], levels: Levels) -> list[Case] | None:
    """The cases with conditions on the parameters alone, or None if their sum jumps at some level."""
    has_jump = any(_jump_at(cases, level, levels) for level in levels_of(cases))
    return None if has_jump else _below_all_levels(cases, levels)


def _if_one_sided(cases: list[Case], on_side: Condition, levels: Levels) -> list[Case] | None:
    """What the cases pay where `on_side` holds, which is one side of a level.

    It is None unless their sum is zero on the other side, and jumps at no other level.
    """
    [level] = levels_in(on_side)
    is_above = levels.below_all(on_side) == FALSE
    multipliers = [(where, value if is_above else -value) for where, value in _jump_at(cases, level, levels)]
    rest = cases + [(all_of(where, on_side), -value) for where, value in multipliers]
    return multipliers if _if_without_jumps(rest, levels) == [] else None


def _operation_count(condition: Condition) -> int:
    """How many operations an evaluator spends on the condition."""
    if isinstance(condition, Literal):
        return node_count(condition.variable.subject)
    return sum(map(_operation_count, condition.operands))


def _below_all_levels(cases: list[Case], levels: Levels) -> list[Case]:
    return _fewest_cases(((levels.below_all(where), value) for where, value in cases), levels)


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


def _power_terms(value: PowerSum, log_reference: sympy.Expr) -> tuple[PowerTerm, ...]:
    """The terms of a sum in powers of log(S) - log_reference, from the highest power of S down."""
    terms = sorted(value.shifted(log_reference).terms, key=lambda term: _term_order(term[0]), reverse=True)
    return tuple(PowerTerm(shortest_form(c), shape.power, shape.logs) for shape, c in terms)


def _term_order(shape: Shape) -> tuple[bool, sympy.Expr, int]:
    """The key that sorts terms: symbolic powers count as the highest."""
    return not shape.power.is_Rational, shape.power.as_coeff_Add(rational=True)[0], shape.logs


def profile_at(profile: CurveProfile, x: sympy.Expr, exponent: sympy.Expr) -> sympy.Expr:
    if profile is CurveProfile.BINOMIAL:
        return (1 + x) ** exponent
    if profile is CurveProfile.CUT_OFF:
        return sympy.Max(1 - x, 0, evaluate=False) ** exponent
    return (sympy.exp(-x) if profile is CurveProfile.EXPONENTIAL else sympy.log(1 + x) / x) ** exponent


def _factors_of_kind(function: CaseFunction, kind: type[_Factor]) -> Iterator[tuple[_Factor, list[Case]]]:
    """Each distinct factor of this kind, with the cases of what multiplies it."""
    shapes = (shape for partition in function for _, value in partition for shape, _ in value.terms)
    for factor in dict.fromkeys(shape.factor for shape in shapes if isinstance(shape.factor, kind)):
        yield factor, _cases_with_factor(function, factor)


def _log_powers(function: CaseFunction, levels: Levels) -> Iterator[LogPower]:
    """The terms with a real power of a logarithm, each of which must be paid on just one side of its zero."""
    for factor, cases in _factors_of_kind(function, LogFactor):
        level, side = _level_from_log(factor.log_level), factor.side
        above = levels.sign_of_log_minus(factor.log_level)
        multipliers = _if_one_sided(cases, above.positive if side > 0 else above.negative, levels)
        if multipliers is None:
            raise unsupported_error(
                sympy.log((S / level) ** side) ** factor.exponent,
                "a real power of a logarithm must be cut off at its zero and nowhere else,"
                " as in max(log(S/K), 0)^(3/2)",
            )
        for where, value in multipliers:
            for term in _power_terms(value, factor.log_level):
                # The whole power of the same logarithm in the term joins the real one.
                coefficient, exponent = term.coefficient * side**term.logs, factor.exponent + term.logs
                yield LogPower(coefficient, term.power, level, side, exponent, as_boolean(where))


def _curves(function: CaseFunction, levels: Levels) -> Iterator[Curve]:
    for curve, cases in _factors_of_kind(function, CurveFactor):
        try:
            yield from _terms_with_curve(curve, cases, levels)
        except Unsupported as fault:
            raise unsupported_error(_as_expression(curve), fault) from None


def _terms_with_curve(curve: CurveFactor, cases: list[Case], levels: Levels) -> Iterator[Curve]:
    """The terms with one curve, which must be paid at every price at which it is real."""
    is_cut_off = curve.profile is CurveProfile.CUT_OFF
    multipliers = (
        _cut_off_multipliers(curve, cases, levels) if is_cut_off else _if_without_jumps(cases, levels)
    )
    if multipliers is None:
        raise Unsupported(
            "a curve cannot be cut off, except a power of a difference at its zero, as in max(S - K, 0)^p"
        )
    if any(shape.logs for _, value in multipliers for shape, _ in value.terms):
        raise Unsupported("a curve can be multiplied by a power of S, but not by a logarithm")
    _require_exponent(curve, levels.facts)
    log_level, exponent = curve.log_level, curve.exponent
    if curve.profile is CurveProfile.EXPONENTIAL:
        # exp(-x)^g is exp(-g·x), so the exponent only moves the level.
        log_level, exponent = log_level - log_of_constant(exponent, levels.facts) / curve.slope, sympy.S.One
    for where, value in multipliers:
        for term in _power_terms(value, sympy.S.Zero):
            level, when = _level_from_log(log_level), as_boolean(where)
            yield Curve(term.coefficient, term.power, level, curve.slope, curve.profile, exponent, when)


def _cut_off_multipliers(curve: CurveFactor, cases: list[Case], levels: Levels) -> list[Case] | None:
    """What multiplies a power of 1 - x where x < 1, or None if it is not cut off just there.

    The level at which x = 1 must be one that the conditions of the cases have already.
    """
    facts = levels.facts
    for level in levels_of(cases):
        power, root = level.subject.power, level.subject.root
        if factored(expanded(log_of_constant(root, facts) - power * curve.log_level)) == 0:
            above = levels.sign_of_power_minus(power, root) * facts.sign(power)
            x_rises = facts.possible_signs(curve.slope) == POSITIVE
            return _if_one_sided(cases, above.negative if x_rises else above.positive, levels)
    return None


def _require_exponent(curve: CurveFactor, facts: ParameterFacts) -> None:
    """Require a curve's exponent to be in the range that the evaluators can price."""
    exponent = curve.exponent
    if curve.profile is CurveProfile.LOGARITHM and exponent != 1:
        raise Unsupported("the logarithm of a sum has no powers in the class")
    if curve.profile is not CurveProfile.BINOMIAL:
        facts.require(exponent, POSITIVE, "it divides by a curve that vanishes")
    elif facts.possible_signs(exponent) & ~(NEGATIVE | ZERO):
        limit = MAX_WHOLE_POWER if exponent.is_number else MAX_SYMBOLIC_POWER
        facts.require(limit - exponent, POSITIVE, f"its exponent has to be below {limit}")


def _level_from_log(log_level: sympy.Expr) -> sympy.Expr:
    return shortest_form(bounded.exponential(log_level))


def _as_expression(curve: CurveFactor) -> sympy.Expr:
    """A curve as it was probably typed, for a message."""
    level, slope = _level_from_log(curve.log_level), curve.slope
    if curve.profile is CurveProfile.CUT_OFF:
        is_falling = slope.could_extract_minus_sign()
        return (S**-slope - level**-slope if is_falling else level**slope - S**slope) ** curve.exponent
    x = (S / level) ** slope
    if curve.profile is CurveProfile.LOGARITHM:
        return sympy.log(1 + x)
    return profile_at(curve.profile, x, curve.exponent)
