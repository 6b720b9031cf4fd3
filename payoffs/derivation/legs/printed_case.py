"""The one case of a payoff that its formula is printed for.

A `Payoff` holds for all real values of its parameters, and a strike may even be negative. A formula for all
of those would be unreadable. So it assumes that each parameter in a level or in a condition is positive, and
it states that assumption among its conditions.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, fields, replace
from typing import Any, TypeVar

import sympy
from sympy.logic.boolalg import Boolean

from payoffs.derivation.legs.curve_transforms import curve_assumptions
from payoffs.language.cases.power_sums import ZERO_SUM, PowerSum, Shape, single_term
from payoffs.language.payoff import Breakpoint, Curve, LogPower, Payoff, PowerTerm

_Record = TypeVar("_Record", LogPower, Curve)
_Key = TypeVar("_Key")


@dataclass(frozen=True)
class PrintedStep:
    """A `Breakpoint` in the printed case, with its jump as a sum on which arithmetic can be done."""

    level: sympy.Expr
    jump: PowerSum
    when: Boolean


Component = PrintedStep | LogPower | Curve
"""What a payoff adds at one level. Each component becomes one leg of the formula."""


@dataclass(frozen=True)
class PrintedCase:
    """A payoff where the conditions `assumed` hold, under which every level is positive.

    `base` is what is paid at every price, each sum with the condition on the parameters under which it is
    paid. The logarithms in `base` and in `steps` are of S/reference.
    """

    parameters: tuple[sympy.Symbol, ...]
    assumed: tuple[Boolean, ...]
    reference: sympy.Expr
    base: tuple[tuple[Boolean, PowerSum], ...]
    steps: tuple[PrintedStep, ...]
    log_powers: tuple[LogPower, ...]
    curves: tuple[Curve, ...]

    @property
    def components(self) -> list[Component]:
        return [*self.steps, *self.log_powers, *self.curves]


def printed_case(payoff: Payoff) -> PrintedCase:
    """The payoff in positive symbols, without whatever is then never paid."""
    positive = _positive_parameters(payoff)

    def in_case(expression: Any) -> Any:
        return expression.xreplace(positive)

    def as_sum(coefficient: sympy.Expr, term: PowerTerm) -> PowerSum:
        return single_term(coefficient, Shape(in_case(term.power), term.logs))

    steps = []
    for step in payoff.steps:
        if (when := in_case(step.when)) != sympy.false:
            jump = sum((as_sum(in_case(term.coefficient), term) for term in step.jump), ZERO_SUM)
            steps.append(PrintedStep(in_case(step.level), jump, when))
    base = [
        (when, as_sum(coefficient, term))
        for term in payoff.base
        for coefficient, when in _conditional_terms(in_case(term.coefficient))
    ]
    # Every price exceeds a level that is not positive.
    base += [(step.when, step.jump) for step in steps if step.level.is_nonpositive]
    steps = [step for step in steps if not step.level.is_nonpositive]
    log_powers = [_mapped(one, in_case) for one in payoff.log_powers if in_case(one.when) != sympy.false]
    curves = [_mapped(one, in_case) for one in payoff.curves if in_case(one.when) != sympy.false]
    assumed = [
        *(symbol > 0 for symbol in positive),
        *map(in_case, payoff.requirements),
        *(~step.when | (step.level > 0) for step in steps),
        *(~sympy.Contains(log_power.exponent, sympy.S.Integers) for log_power in log_powers),
        *(condition for curve in curves for condition in curve_assumptions(curve)),
    ]
    jumps = _totals_by_key(((step.level, step.when), step.jump) for step in steps)
    return PrintedCase(
        parameters=tuple(map(in_case, payoff.parameters)),
        assumed=distinct_conditions(assumed),
        reference=in_case(payoff.reference),
        base=_totals_by_key(base),
        steps=tuple(PrintedStep(level, jump, when) for (level, when), jump in jumps),
        log_powers=tuple(log_powers),
        curves=tuple(curves),
    )


def distinct_conditions(conditions: Iterable[Boolean]) -> tuple[Boolean, ...]:
    """Each condition once, in order, without those that always hold."""
    return tuple(dict.fromkeys(condition for condition in conditions if condition != sympy.true))


def _positive_parameters(payoff: Payoff) -> dict[sympy.Symbol, sympy.Symbol]:
    """A positive symbol for each parameter in a level or a condition, unless the payoff forbids that sign."""
    at_levels: list[Breakpoint | LogPower | Curve] = [*payoff.steps, *payoff.log_powers, *payoff.curves]
    expressions = [payoff.reference, *(one.level for one in at_levels), *(one.when for one in at_levels)]
    expressions += [curve.slope for curve in payoff.curves]
    expressions += [when for monomial in payoff.base for _, when in _conditional_terms(monomial.coefficient)]
    symbols = set().union(*(expression.free_symbols for expression in expressions))
    chosen: dict[sympy.Symbol, sympy.Symbol] = {}
    for symbol in (symbol for symbol in payoff.parameters if symbol in symbols):
        trial = chosen | {symbol: sympy.Symbol(symbol.name, positive=True)}
        if all(requirement.xreplace(trial) != sympy.false for requirement in payoff.requirements):
            chosen = trial
    return chosen


def _conditional_terms(coefficient: sympy.Expr) -> list[tuple[sympy.Expr, Boolean]]:
    """The terms of a coefficient of the base, each with the condition under which it counts."""
    terms = (addend.as_coeff_Mul() for addend in sympy.Add.make_args(coefficient))
    return [
        (number * rest.args[0].expr, rest.args[0].cond) if rest.is_Piecewise else (number * rest, sympy.true)
        for number, rest in terms
    ]


def _mapped(record: _Record, change: Callable[[Any], Any]) -> _Record:
    """The record with a substitution applied to each of its expressions."""
    values = {field.name: getattr(record, field.name) for field in fields(record)}
    return replace(record, **{name: change(x) for name, x in values.items() if isinstance(x, sympy.Basic)})


def _totals_by_key(entries: Iterable[tuple[_Key, PowerSum]]) -> tuple[tuple[_Key, PowerSum], ...]:
    """The total of the sums that have the same key, unless it is 0."""
    totals: dict[_Key, PowerSum] = {}
    for key, value in entries:
        totals[key] = totals.get(key, ZERO_SUM) + value
    return tuple((key, value) for key, value in totals.items() if value)
