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
from payoffs.language.payoff import Breakpoint, Curve, LogPower, Payoff

_Record = TypeVar("_Record", LogPower, Curve)
_Key = TypeVar("_Key")


@dataclass(frozen=True)
class Jump:
    """Where `when` holds, the payoff gains `size` for S > level."""

    level: sympy.Expr
    size: PowerSum
    when: Boolean


Component = Jump | LogPower | Curve
"""What a payoff adds at one level. Each component becomes one leg of the formula."""


@dataclass(frozen=True)
class PrintedCase:
    """A payoff where the conditions `assumed` hold, under which every level is positive.

    `base` is what is paid at every price, each sum with the condition on the parameters under which it is
    paid. The logarithms in `base` and in `jumps` are of S/reference.
    """

    parameters: tuple[sympy.Symbol, ...]
    assumed: tuple[Boolean, ...]
    reference: sympy.Expr
    base: tuple[tuple[Boolean, PowerSum], ...]
    jumps: tuple[Jump, ...]
    log_powers: tuple[LogPower, ...]
    curves: tuple[Curve, ...]

    @property
    def components(self) -> list[Component]:
        return [*self.jumps, *self.log_powers, *self.curves]


def printed_case(payoff: Payoff) -> PrintedCase:
    """The payoff in positive symbols, without whatever is then never paid."""
    positive = _positive_parameters(payoff)

    def in_case(expression: Any) -> Any:
        return expression.xreplace(positive)

    jumps = [_jump(step, in_case) for step in payoff.steps if in_case(step.when) != sympy.false]
    base = [
        (when, single_term(coefficient, Shape(in_case(monomial.power), monomial.logs)))
        for monomial in payoff.base
        for coefficient, when in _conditional_terms(in_case(monomial.coefficient))
    ]
    # Every price exceeds a level that is not positive.
    base += [(jump.when, jump.size) for jump in jumps if jump.level.is_nonpositive]
    jumps = [jump for jump in jumps if not jump.level.is_nonpositive]
    log_powers = [_mapped(one, in_case) for one in payoff.log_powers if in_case(one.when) != sympy.false]
    curves = [_mapped(one, in_case) for one in payoff.curves if in_case(one.when) != sympy.false]
    assumed = [
        *(symbol > 0 for symbol in positive),
        *map(in_case, payoff.requirements),
        *(~jump.when | (jump.level > 0) for jump in jumps),
        *(~sympy.Contains(log_power.exponent, sympy.S.Integers) for log_power in log_powers),
        *(condition for curve in curves for condition in curve_assumptions(curve)),
    ]
    sizes = _totals_by_key(((jump.level, jump.when), jump.size) for jump in jumps)
    return PrintedCase(
        parameters=tuple(map(in_case, payoff.parameters)),
        assumed=distinct_conditions(assumed),
        reference=in_case(payoff.reference),
        base=_totals_by_key(base),
        jumps=tuple(Jump(level, size, when) for (level, when), size in sizes),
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


def _jump(step: Breakpoint, in_case: Callable[[Any], Any]) -> Jump:
    size = sum(
        (single_term(in_case(m.coefficient), Shape(in_case(m.power), m.logs)) for m in step.jump), ZERO_SUM
    )
    return Jump(in_case(step.level), size, in_case(step.when))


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
