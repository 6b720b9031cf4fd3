"""A payoff at its parameters: the monomials that it pays near S = 0, and a leg for each level."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, fields
from itertools import groupby
from math import perm

import sympy

from mellin.proof.balls import fmpq
from mellin.proof.exact_constants import Constants, Scalar, is_zero, log, power
from mellin.runtime.errors import InputError
from payoffs.language.payoff import Breakpoint, LogPower, Payoff, PowerTerm

_DESCRIPTIVE_FIELDS = ("name", "typed", "expression", "parameters", "requirements", "reference")
"""The fields of a `Payoff` that say nothing of what it pays."""

_COVERED_FIELDS = {"base": PowerTerm, "steps": Breakpoint, "log_powers": LogPower}
"""The fields for which there is a proof, with the class of their entries. Any other field must be empty."""


@dataclass(frozen=True)
class TransformTerm:
    """weight/(side·(z - pole))^order, a term of a Laplace transform in y = log(S/level)."""

    weight: Scalar
    pole: sympy.Expr
    order: Scalar
    side: int = 1


@dataclass(frozen=True)
class ExactLeg:
    """What is paid on one side of a positive level.

    A step adds the monomials of `jump` above the level, and its path may pass between any two poles. A real
    power of the logarithm has no such monomials, and its path must pass on the `side` of its branch point.
    """

    level: sympy.Expr
    transform: tuple[TransformTerm, ...]
    jump: tuple[PowerTerm, ...] = ()
    side: int = 0


def check_payoff_is_covered(payoff: Payoff) -> None:
    """Refuse a payoff that has any term other than the three kinds for which there is a proof."""
    others = {field.name for field in fields(payoff)} - {*_DESCRIPTIVE_FIELDS, *_COVERED_FIELDS}
    is_known = all(type(x) is kind for name, kind in _COVERED_FIELDS.items() for x in getattr(payoff, name))
    if any(getattr(payoff, name) for name in others) or not is_known:
        raise InputError(
            "proofs cover only payoffs that are sums of powers and logarithms between breakpoints"
        )


def base_and_legs(payoff: Payoff, constants: Constants) -> tuple[tuple[PowerTerm, ...], tuple[ExactLeg, ...]]:
    """The base and the legs. Steps at one level are joined, so that those which cancel leave nothing."""
    base = list(payoff.base)
    jumps: dict[sympy.Expr, list[PowerTerm]] = defaultdict(list)
    levels: list[sympy.Expr] = []
    for step in payoff.steps:
        if constants.holds(step.when):
            if constants.sign(step.level) <= 0:
                base += step.jump
            else:
                jumps[_representative(step.level, levels, constants)] += step.jump
    legs = [
        _step_leg(level, collect_like_terms(jump, constants), payoff.reference, constants)
        for level, jump in jumps.items()
    ]
    legs += [_log_power_leg(paid, constants) for paid in payoff.log_powers if constants.holds(paid.when)]
    return tuple(base), tuple(leg for leg in legs if leg.transform)


def collect_like_terms(terms: Iterable[PowerTerm], constants: Constants) -> tuple[PowerTerm, ...]:
    """The same sum with like terms joined, and without those that are certainly zero."""
    powers: list[sympy.Expr] = []
    like = defaultdict(list)
    for term in terms:
        like[_representative(term.power, powers, constants), term.logs].append(term.coefficient)
    joined = (PowerTerm(sympy.Add(*coefficients), *shape) for shape, coefficients in like.items())
    return tuple(term for term in joined if not is_zero(constants.value(term.coefficient)))


def leading_terms_at_infinity(transform: Iterable[TransformTerm]) -> Iterator[TransformTerm]:
    """What the transform of a leg approaches for large z: every pole moved to 0, and like terms joined."""
    by_order = sorted(transform, key=lambda term: term.order)
    for (order, side), terms in groupby(by_order, lambda term: (term.order, term.side)):
        if not is_zero(weight := sum(term.weight for term in terms)):
            yield TransformTerm(weight, sympy.S.Zero, order, side)


def _representative(number: sympy.Expr, seen: list[sympy.Expr], constants: Constants) -> sympy.Expr:
    """The first expression seen that is certainly equal to this one. If there is none, this one is added."""
    value = constants.value(number)
    for other in seen:
        if constants.ball(other).overlaps(constants.ball(number)) and (
            constants.value(other) == value or is_zero(constants.value(other - number))
        ):
            return other
    seen.append(number)
    return number


def _step_leg(
    level: sympy.Expr, jump: tuple[PowerTerm, ...], reference: sympy.Expr, constants: Constants
) -> ExactLeg:
    """A monomial is scale·exp(py)·(y + shift)^m, and y^j·exp(py) has the transform j!/(z - p)^(j + 1)."""
    at, terms = constants.value(level), []
    for term in jump:
        scale = constants.value(term.coefficient) * power(at, constants.value(term.power))
        shift = log(at / constants.value(reference)) if term.logs else fmpq(0)
        for j in range(term.logs + 1):
            weight = scale * perm(term.logs, j) * power(shift, fmpq(term.logs - j))
            terms.append(TransformTerm(weight, term.power, fmpq(j + 1)))
    return ExactLeg(level, tuple(term for term in terms if not is_zero(term.weight)), jump)


def _log_power_leg(paid: LogPower, constants: Constants) -> ExactLeg:
    """exp(py)·(±y)^a, paid for ±y > 0, has the transform Γ(a + 1)/(±(z - p))^(a + 1)."""
    value = constants.value
    scale = value(paid.coefficient) * power(value(paid.level), value(paid.power))
    order = value(paid.exponent) + 1
    term = TransformTerm(scale * constants.ball(paid.exponent + 1).gamma(), paid.power, order, paid.side)
    return ExactLeg(paid.level, () if is_zero(scale) else (term,), side=paid.side)
