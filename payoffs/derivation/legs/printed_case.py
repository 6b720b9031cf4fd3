"""The case of a payoff that its formula shows, in which the parameters that place a level are positive."""

from dataclasses import dataclass, fields, replace
from typing import Any, TypeVar

import sympy
from sympy.logic.boolalg import Boolean

from payoffs.language.cases.power_sums import ZERO_SUM, PowerSum, Shape, single_term
from payoffs.language.payoff import Breakpoint, Curve, CurveProfile, LogPower, Payoff

Part = TypeVar("Part", LogPower, Curve)


@dataclass(frozen=True)
class Jump:
    """Where `when` holds, the payoff gains `size` for S > level."""

    level: sympy.Expr
    size: PowerSum
    when: Boolean


@dataclass(frozen=True)
class Principal:
    """A payoff where `assumed` holds. Every level is positive, and logarithms are of S/reference."""

    parameters: tuple[sympy.Symbol, ...]
    assumed: tuple[Boolean, ...]
    reference: sympy.Expr
    base: tuple[tuple[Boolean, PowerSum], ...]
    jumps: tuple[Jump, ...]
    log_powers: tuple[LogPower, ...]
    curves: tuple[Curve, ...]


def principal(payoff: Payoff) -> Principal:
    """The principal case of a payoff."""
    positive = _positive_parameters(payoff)

    def put(expression: Any) -> Any:
        return expression.xreplace(positive)

    jumps = [_jump(step, put) for step in payoff.steps if put(step.when) != sympy.false]
    base = [
        (when, single_term(c, Shape(put(m.power), m.logs)))
        for m in payoff.base
        for c, when in _cases(put(m.coefficient))
    ]
    base += [(jump.when, jump.size) for jump in jumps if jump.level.is_nonpositive]
    jumps = [jump for jump in jumps if not jump.level.is_nonpositive]
    log_powers = [_with_values(part, put) for part in payoff.log_powers if put(part.when) != sympy.false]
    curves = [_with_values(part, put) for part in payoff.curves if put(part.when) != sympy.false]
    assumed = [
        *(symbol > 0 for symbol in positive),
        *map(put, payoff.requirements),
        *(~jump.when | (jump.level > 0) for jump in jumps),
        *(~sympy.Contains(part.exponent, sympy.S.Integers) for part in log_powers),
        *(condition for curve in curves for condition in _assumed_of(curve)),
    ]
    return Principal(
        parameters=tuple(map(put, payoff.parameters)),
        assumed=tuple(dict.fromkeys(condition for condition in assumed if condition != sympy.true)),
        reference=put(payoff.reference),
        base=_gathered(base),
        jumps=_joined(jumps),
        log_powers=tuple(log_powers),
        curves=tuple(curves),
    )


def _positive_parameters(payoff: Payoff) -> dict[sympy.Symbol, sympy.Symbol]:
    """Those in a level or a condition, unless the payoff requires that they are not positive."""
    parts: list[Breakpoint | LogPower | Curve] = [*payoff.steps, *payoff.log_powers, *payoff.curves]
    placing = [payoff.reference, *(part.level for part in parts), *(part.when for part in parts)]
    placing += [curve.slope for curve in payoff.curves]
    placing += [when for monomial in payoff.base for _, when in _cases(monomial.coefficient)]
    symbols = set().union(*(expression.free_symbols for expression in placing))
    chosen: dict[sympy.Symbol, sympy.Symbol] = {}
    for symbol in (symbol for symbol in payoff.parameters if symbol in symbols):
        wider = chosen | {symbol: sympy.Symbol(symbol.name, positive=True)}
        if all(requirement.xreplace(wider) != sympy.false for requirement in payoff.requirements):
            chosen = wider
    return chosen


def _cases(coefficient: sympy.Expr) -> list[tuple[sympy.Expr, Boolean]]:
    """The terms of a coefficient of the base, each with its condition."""
    terms = (part.as_coeff_Mul() for part in sympy.Add.make_args(coefficient))
    return [
        (count * part.args[0].expr, part.args[0].cond) if part.is_Piecewise else (count * part, sympy.true)
        for count, part in terms
    ]


def _jump(step: Breakpoint, put: Any) -> Jump:
    size = sum((single_term(put(m.coefficient), Shape(put(m.power), m.logs)) for m in step.jump), ZERO_SUM)
    return Jump(put(step.level), size, put(step.when))


def _with_values(part: Part, put: Any) -> Part:
    given = {field.name: getattr(part, field.name) for field in fields(part)}
    return replace(part, **{name: put(x) for name, x in given.items() if isinstance(x, sympy.Basic)})


def direction_of(curve: Curve) -> int:
    """The sign of the slope in the principal case."""
    return -1 if curve.slope.could_extract_minus_sign() else 1


def growing_terms(curve: Curve) -> int:
    """How many terms of the expansion about x = 0 grow no faster than the curve, in the principal case."""
    g = curve.exponent
    if curve.profile is not CurveProfile.BINOMIAL or g.could_extract_minus_sign():
        return 0
    return int(sympy.floor(g)) + 1 if g.is_number else 1


def _assumed_of(curve: Curve) -> list[Boolean]:
    count, is_binomial = growing_terms(curve), curve.profile is CurveProfile.BINOMIAL
    exponent = [curve.exponent < count, *[curve.exponent > count - 1] * bool(count)] * is_binomial
    return [direction_of(curve) * curve.slope > 0, *(c for c in exponent if c.free_symbols)]


def _gathered(cases: list[tuple[Any, PowerSum]]) -> tuple[tuple[Any, PowerSum], ...]:
    totals: dict[Any, PowerSum] = {}
    for key, value in cases:
        totals[key] = totals.get(key, ZERO_SUM) + value
    return tuple((key, value) for key, value in totals.items() if value)


def _joined(jumps: list[Jump]) -> tuple[Jump, ...]:
    totals = _gathered([((jump.level, jump.when), jump.size) for jump in jumps])
    return tuple(Jump(level, size, when) for (level, when), size in totals)
