"""Breakpoints as variables of conditions, and the order in which a rising price passes them.

The sign of a sum as the price rises: its breakpoints, found by solving.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import reduce
from itertools import pairwise, permutations
from math import lcm
from operator import mul

import sympy

from mellin.syntax import bounded_arithmetic
from payoffs.language.cases.coefficient_algebra import expanded, factored, factors, shortest_form, times
from payoffs.language.cases.parameter_signs import PLUS, Facts, Sign, either
from payoffs.language.cases.power_sums import PowerSum, Shape
from payoffs.language.cases.sign_conditions import (
    FALSE,
    NEGATIVE,
    NONZERO,
    POSITIVE,
    TRUE,
    ZERO,
    Condition,
    Literal,
    Variable,
    all_of,
    any_of,
    literal,
    replaced,
    shortened,
)
from payoffs.language.payoff_limits import MAX_WHOLE_POWER, Outside
from payoffs.language.payoff_printer import excerpt


@dataclass(frozen=True)
class Level:
    """The price at which S^power = root. If root ≤ 0 it is zero, or infinite for a negative power."""

    power: sympy.Expr
    root: sympy.Expr


def levels_in(*conditions: Condition) -> list[Variable]:
    """The variables that stand for the sign of S - level, oldest first."""
    return sorted(
        {v for condition in conditions for v in condition.variables if isinstance(v.subject, Level)}
    )


class Levels:
    """The breakpoints of one payoff. Ties are broken once and for all, so that their order is strict."""

    def __init__(self, facts: Facts) -> None:
        self.facts = facts
        self._powers: list[sympy.Expr] = []
        self._precedence: dict[tuple[Variable, Variable], Condition] = {}

    def crossing(self, power: sympy.Expr, root: sympy.Expr) -> Sign:
        """The sign of S^power - root, for a power that is not zero."""
        if not self.facts.possible(root) & POSITIVE:
            return Sign(TRUE, FALSE)
        level = Level(power, shortest_form(root))
        if power.is_number and root.is_number:
            level = Level(sympy.S.One, self.price(level))
        if level.power not in self._powers:
            self._powers.append(level.power)
        above = literal(self.facts.variable(level, NONZERO), POSITIVE)
        return Sign(above, ~above) * self.facts.sign(level.power)

    def log_crossing(self, root: sympy.Expr) -> Sign:
        """The sign of log(S) - root."""
        return self.crossing(sympy.S.One, bounded_arithmetic.exponential(expanded(root)))

    def price(self, level: Level) -> sympy.Expr:
        if level.power == 1:
            return level.root
        base, exponent = level.root.as_base_exp()
        if self.facts.possible(base) == POSITIVE:
            return bounded_arithmetic.power(base, exponent / level.power)
        return bounded_arithmetic.power(self.facts.nonnegative_part(level.root), 1 / level.power)

    def is_finite(self, level: Level) -> Condition:
        return any_of(
            self.facts.sign(level.power).among(POSITIVE | ZERO), self.facts.sign(level.root).positive
        )

    def beside(self, condition: Condition, level: Variable | None, above: bool = True) -> Condition:
        """The condition on the parameters alone that holds just beside a level, or else below them all."""

        def decided(part: Literal) -> Condition:
            if not isinstance(part.variable.subject, Level):
                return part
            if level is None or part.variable == level:
                passed: Condition = TRUE if level and above else FALSE
            else:
                passed = self.precedes(part.variable, level)
            return passed if part.signs == POSITIVE else ~passed

        self.facts.budget.spend(condition.size)
        return replaced(condition, decided)

    def can_hold(self, condition: Condition) -> bool:
        """False if the condition plainly holds at no price."""
        return any(self.beside(condition, level) != FALSE for level in [None, *levels_in(condition)])

    def without_implied(self, condition: Condition) -> Condition:
        """A conjunction without the bounds on the price that a tighter one makes redundant."""
        if isinstance(condition, Literal) or not condition.needs_all:
            return condition
        bounds = [part for part in condition.parts if isinstance(part, Literal) and levels_in(part)]
        implied = [loose for loose, tight in permutations(bounds, 2) if self._implies(tight, loose)]
        return all_of(*(part for part in condition.parts if part not in implied))

    def _implies(self, tight: Literal, loose: Literal) -> bool:
        wanted = TRUE if tight.signs == POSITIVE else FALSE
        return tight.signs == loose.signs and self.precedes(loose.variable, tight.variable) == wanted

    def precedes(self, first: Variable, second: Variable) -> Condition:
        """Where the first level is passed before the second."""
        if self._rank(second) < self._rank(first):
            return ~self.precedes(second, first)
        if (first, second) not in self._precedence:
            self.facts.budget.spend(40)
            order = self._order(first.subject, second.subject)
            self._precedence[first, second] = shortened(order.among(NEGATIVE | ZERO))
        return self._precedence[first, second]

    def _rank(self, level: Variable) -> tuple[int, int]:
        # Levels of one power are compared by their roots, even where both are 0: no other may come between.
        return self._powers.index(level.subject.power), level.index

    def _order(self, first: Level, second: Level) -> Sign:
        if first.power == second.power:
            return self.facts.sign(expanded(first.root - second.root)) * self.facts.sign(first.power)
        # An infinite level is not left to arithmetic, in which a root of -0.0 would make it -inf.
        left, right = self.is_finite(first), self.is_finite(second)
        finite = self.facts.order(self.price(first), self.price(second))
        return either(
            (all_of(left, right), finite), (all_of(~left, right), PLUS), (all_of(left, ~right), -PLUS)
        )

    def is_last_passed(self, level: Variable | None, among: list[Variable]) -> Condition:
        """Where the price is between this level and the next, or else below them all."""
        if level is None:
            return all_of(*(literal(other, NEGATIVE) for other in among))
        others = (any_of(literal(o, NEGATIVE), self.precedes(o, level)) for o in among if o != level)
        return all_of(literal(level, POSITIVE), *others)


Crossing = Callable[[sympy.Expr], Sign]
"""For a root, the sign of the unknown minus that root."""


def sign_of(total: PowerSum, levels: Levels) -> Sign:
    """Where the sum is positive and where negative, away from its breakpoints."""
    if not total:
        return Sign(FALSE, FALSE)
    if len(total.terms) == 1 and not total.terms[0][0].logs:
        return levels.facts.sign(total.terms[0][1])
    if any(shape.radical for shape, _ in total.terms):
        raise Outside("a curve or a fractional power can be cut off only at its zero, before the power")
    simple = len(total.terms) == 2 and not any(shape.logs for shape, _ in total.terms)
    parts = [(total, 1)] if simple else _factors(total, levels.facts)
    signs = [sign**count for part, count in parts if (sign := _solved(part, levels))]
    sign = reduce(mul, signs, PLUS) if len(signs) == len(parts) else _solved(total, levels)
    if sign is None:
        raise Outside(f"its breakpoints, where {excerpt(total.as_sympy())} = 0, have no closed form")
    return sign


def _solved(total: PowerSum, levels: Levels) -> Sign | None:
    powers = list(dict.fromkeys(shape.power for shape, _ in total.terms))
    if len(powers) == 1:
        return _in_logarithm({shape.logs: c for shape, c in total.terms}, levels)
    if len(powers) > 3 or any(shape.logs for shape, _ in total.terms):
        return None
    for ordered in permutations(powers):
        steps = {higher - lower for higher, lower in pairwise(ordered)}
        if len(steps) == 1:
            return _in_power(steps.pop(), [total[Shape(power)] for power in ordered], levels)
    return None


def _in_power(step: sympy.Expr, coefficients: list[sympy.Expr], levels: Levels) -> Sign:
    """A polynomial in S^step, highest term first."""
    facts = levels.facts
    signs = facts.possible(step) & NONZERO
    if signs == NEGATIVE or (signs != POSITIVE and step.could_extract_minus_sign()):
        return _in_power(-step, coefficients[::-1], levels)
    flat = facts.sign(step).zero
    return _by_cases(
        (~flat, lambda: _polynomial(coefficients, lambda root: levels.crossing(step, root), facts)),
        (flat, lambda: facts.sign(sympy.Add(*coefficients))),
    )


def _in_logarithm(coefficients: dict[int, sympy.Expr], levels: Levels) -> Sign | None:
    lowest, highest = min(coefficients), max(coefficients)
    stride = int(sympy.igcd(0, *(degree - lowest for degree in coefficients))) or 1
    dense = [coefficients.get(degree, sympy.S.Zero) for degree in range(highest, lowest - 1, -stride)]
    if len(dense) > 3:
        return None
    sign = _polynomial(dense, lambda root: _log_power_crossing(stride, root, levels), levels.facts)
    return sign * levels.log_crossing(sympy.S.Zero) if lowest % 2 else sign


def _log_power_crossing(degree: int, root: sympy.Expr, levels: Levels) -> Sign:
    """The sign of log(S)^degree - root."""
    if degree == 1:
        return levels.log_crossing(root)
    sign = levels.facts.sign(root)
    size = bounded_arithmetic.power(levels.facts.modulus(root), sympy.Rational(1, degree))
    if degree % 2:
        return _by_cases(
            (sign.positive, lambda: levels.log_crossing(size)),
            (~sign.positive, lambda: levels.log_crossing(-size)),
        )
    return _by_cases(
        (sign.positive, lambda: levels.log_crossing(size) * levels.log_crossing(-size)),
        (~sign.positive, lambda: PLUS),
    )


def _polynomial(coefficients: Sequence[sympy.Expr], crossing: Crossing, facts: Facts) -> Sign:
    """The sign of a polynomial of degree two at most, whose leading coefficient may vanish."""
    leading = facts.sign(coefficients[0])
    if len(coefficients) == 1:
        return leading
    return _by_cases(
        (leading.among(NONZERO), lambda: leading * _monic(coefficients, crossing, facts)),
        (leading.among(ZERO), lambda: _polynomial(coefficients[1:], crossing, facts)),
    )


def _monic(coefficients: Sequence[sympy.Expr], crossing: Crossing, facts: Facts) -> Sign:
    if len(coefficients) == 2:
        return crossing(factored(factored(-coefficients[1]) / factored(coefficients[0])))
    a, b, c = coefficients
    discriminant = times(b, b) - 4 * times(a, c)
    centre = factored(-b) / factored(2 * a)
    content, primitive = discriminant.primitive()
    root = bounded_arithmetic.power(facts.nonnegative_part(primitive), sympy.S.Half)
    width = root * bounded_arithmetic.power(content, sympy.S.Half) / facts.modulus(factored(2 * a))
    real = facts.sign(discriminant).positive
    return _by_cases(
        (real, lambda: crossing(centre - width) * crossing(centre + width)), (~real, lambda: PLUS)
    )


def _by_cases(*cases: tuple[Condition, Callable[[], Sign]]) -> Sign:
    """A sign by cases, each worked out only if it can arise."""
    return either(*((where, sign()) for where, sign in cases if where != FALSE))


def _factors(total: PowerSum, facts: Facts) -> list[tuple[PowerSum, int]]:
    """The factors of the sum as a polynomial in log(S) and in powers of S, leaving out positive ones."""
    facts.budget.spend(100 * total.size)
    exponents = [shape.power.as_coefficients_dict() for shape, _ in total.terms]
    bases = sorted({basis for exponent in exponents for basis in exponent}, key=sympy.default_sort_key)
    logarithm = sympy.Symbol(" log")
    monomials = [logarithm**shape.logs for shape, _ in total.terms]
    units = {}
    for index, basis in enumerate(bases):
        multiples = [sympy.Rational(exponent.get(basis, 0)) for exponent in exponents]
        scale, letter = lcm(*(multiple.q for multiple in multiples)), sympy.Symbol(f" power{index}")
        degrees = [(multiple - min(multiples)) * scale for multiple in multiples]
        if max(degrees) > MAX_WHOLE_POWER:
            return [(total, 1)]
        units[letter] = basis / scale
        monomials = [monomial * letter**degree for monomial, degree in zip(monomials, degrees, strict=True)]
    polynomial = sympy.Add(*(times(c, m) for (_, c), m in zip(total.terms, monomials, strict=True)))
    return [(_as_sum(base, logarithm, units), count) for base, count in factors(polynomial)]


def _as_sum(
    polynomial: sympy.Expr, logarithm: sympy.Symbol, units: dict[sympy.Symbol, sympy.Expr]
) -> PowerSum:
    terms = []
    for monomial in sympy.Add.make_args(expanded(polynomial)):
        coefficient, rest = monomial.as_independent(logarithm, *units, as_Add=False)
        degrees = rest.as_powers_dict()
        power = expanded(sympy.Add(*(unit * degrees[letter] for letter, unit in units.items())))
        terms.append((Shape(power, int(degrees[logarithm])), coefficient))
    return PowerSum.of(terms)
