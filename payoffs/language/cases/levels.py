"""Solves for the levels at which a sum changes its sign, and finds the order of those levels.

Each level becomes a variable of conditions, which stands for the sign of S - level. That sign is never zero,
since the cases describe a payoff only away from its levels.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial, reduce
from itertools import pairwise, permutations
from math import lcm
from operator import mul

import sympy

from mellin.syntax import bounded_arithmetic as bounded
from payoffs.language.cases.coefficient_algebra import (
    expanded,
    expanded_product,
    factored,
    factors,
    shortest_form,
)
from payoffs.language.cases.parameter_signs import PLUS, ParameterFacts, Sign, sign_by_cases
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
    SignVariable,
    all_of,
    any_of,
    literal,
    replaced,
    shortened,
)
from payoffs.language.payoff_limits import FACTORIZATION_COST, LEVEL_ORDER_COST, MAX_WHOLE_POWER, Unsupported
from payoffs.language.payoff_printer import excerpt


@dataclass(frozen=True)
class Level:
    """The price at which S^power = root. If root ≤ 0 it is zero, or infinite for a negative power."""

    power: sympy.Expr
    root: sympy.Expr


def levels_in(*conditions: Condition) -> list[SignVariable]:
    """The variables of these conditions that are levels, in the order in which they were met."""
    return sorted(
        {v for condition in conditions for v in condition.variables if isinstance(v.subject, Level)}
    )


class Levels:
    """The levels of one payoff.

    Their order depends on the parameters. Equal levels are ordered by a fixed rank, so the order is always
    strict, and a rising price passes them one at a time.
    """

    def __init__(self, facts: ParameterFacts) -> None:
        self.facts = facts
        self._powers: list[sympy.Expr] = []
        self._precedence: dict[tuple[SignVariable, SignVariable], Condition] = {}

    def sign_of_power_minus(self, power: sympy.Expr, root: sympy.Expr) -> Sign:
        """The sign of S^power - root, for a power that is not zero."""
        if not self.facts.possible_signs(root) & POSITIVE:
            return PLUS
        level = Level(power, shortest_form(root))
        if power.is_number and root.is_number:
            level = Level(sympy.S.One, self.price(level))
        if level.power not in self._powers:
            self._powers.append(level.power)
        above = literal(self.facts.variable(level, NONZERO), POSITIVE)
        return Sign(above, ~above) * self.facts.sign(level.power)

    def sign_of_log_minus(self, root: sympy.Expr) -> Sign:
        return self.sign_of_power_minus(sympy.S.One, bounded.exponential(expanded(root)))

    def price(self, level: Level) -> sympy.Expr:
        """The level as a price: root^(1/power)."""
        if level.power == 1:
            return level.root
        base, exponent = level.root.as_base_exp()
        if self.facts.possible_signs(base) == POSITIVE:
            return bounded.power(base, exponent / level.power)
        return bounded.power(self.facts.nonnegative_part(level.root), 1 / level.power)

    def is_finite(self, level: Level) -> Condition:
        """The condition on the parameters under which the level is not infinite."""
        return any_of(
            self.facts.sign(level.power).among(POSITIVE | ZERO), self.facts.sign(level.root).positive
        )

    def below_all(self, condition: Condition) -> Condition:
        """What a condition asks of the parameters where the price is below every level."""
        return self.just_above(condition, None)

    def just_above(self, condition: Condition, level: SignVariable | None) -> Condition:
        """What a condition asks of the parameters just above a level, or for None below all levels."""

        def decided(comparison: Literal) -> Condition:
            if not isinstance(comparison.variable.subject, Level):
                return comparison
            if level is None or comparison.variable == level:
                passed: Condition = TRUE if level else FALSE
            else:
                passed = self.precedes(comparison.variable, level)
            return passed if comparison.signs == POSITIVE else ~passed

        self.facts.budget.spend(condition.size)
        return replaced(condition, decided)

    def can_hold(self, condition: Condition) -> bool:
        """Whether the condition may hold at some price. False is certain, and True is not."""
        return any(self.just_above(condition, level) != FALSE for level in [None, *levels_in(condition)])

    def without_implied(self, condition: Condition) -> Condition:
        """An And without those of its bounds on the price that a tighter one makes redundant."""
        if isinstance(condition, Literal) or not condition.needs_all:
            return condition
        literals = [operand for operand in condition.operands if isinstance(operand, Literal)]
        bounds = [comparison for comparison in literals if levels_in(comparison)]
        implied = [loose for loose, tight in permutations(bounds, 2) if self._implies(tight, loose)]
        return all_of(*(operand for operand in condition.operands if operand not in implied))

    def _implies(self, tight: Literal, loose: Literal) -> bool:
        wanted = TRUE if tight.signs == POSITIVE else FALSE
        return tight.signs == loose.signs and self.precedes(loose.variable, tight.variable) == wanted

    def precedes(self, first: SignVariable, second: SignVariable) -> Condition:
        """The condition on the parameters under which a rising price passes `first` before `second`."""
        if self._rank(second) < self._rank(first):
            return ~self.precedes(second, first)
        if (first, second) not in self._precedence:
            self.facts.budget.spend(LEVEL_ORDER_COST)
            order = self._sign_of_difference(first.subject, second.subject)
            self._precedence[first, second] = shortened(order.among(NEGATIVE | ZERO))
        return self._precedence[first, second]

    def _rank(self, level: SignVariable) -> tuple[int, int]:
        """The place of a level among those that equal it."""
        # Levels of one power are compared by their roots, even where both prices are 0. For the order to be
        # transitive, a tie must then not put a level of another power between them. So the power ranks first.
        return self._powers.index(level.subject.power), level.index

    def _sign_of_difference(self, first: Level, second: Level) -> Sign:
        if first.power == second.power:
            return self.facts.sign(expanded(first.root - second.root)) * self.facts.sign(first.power)
        # Infinite levels are ordered by conditions. In floating point, a root of -0.0 would give -inf.
        left, right = self.is_finite(first), self.is_finite(second)
        finite = self.facts.sign_of_difference(self.price(first), self.price(second))
        return sign_by_cases(
            (all_of(left, right), finite), (all_of(~left, right), PLUS), (all_of(left, ~right), -PLUS)
        )

    def is_highest_below_price(self, level: SignVariable | None, among: list[SignVariable]) -> Condition:
        """The condition that the price is between this level and the next, or for None below all."""
        if level is None:
            return all_of(*(literal(other, NEGATIVE) for other in among))
        others = (any_of(literal(o, NEGATIVE), self.precedes(o, level)) for o in among if o != level)
        return all_of(literal(level, POSITIVE), *others)


_SignMinusRoot = Callable[[sympy.Expr], Sign]
"""For a root of a polynomial, gives the sign of its unknown minus that root."""


def sign_of_sum(total: PowerSum, levels: Levels) -> Sign:
    """The sign of a sum, away from its levels. A sum whose zeros have no closed form is refused."""
    if not total:
        return Sign(FALSE, FALSE)
    if len(total.terms) == 1 and not total.terms[0][0].logs:
        return levels.facts.sign(total.terms[0][1])
    if any(shape.factor for shape, _ in total.terms):
        raise Unsupported("a curve or a fractional power can be cut off only at its zero, before the power")
    is_binomial = len(total.terms) == 2 and not any(shape.logs for shape, _ in total.terms)
    factor_list = [(total, 1)] if is_binomial else _polynomial_factors(total, levels.facts)
    signs = [sign**count for factor, count in factor_list if (sign := _sign_by_solving(factor, levels))]
    sign = reduce(mul, signs, PLUS) if len(signs) == len(factor_list) else _sign_by_solving(total, levels)
    if sign is None:
        raise Unsupported(f"its breakpoints, where {excerpt(total.as_sympy())} = 0, have no closed form")
    return sign


def _sign_by_solving(total: PowerSum, levels: Levels) -> Sign | None:
    """The sign of a polynomial of degree two at most in a power of S or of log(S), or else None."""
    powers = list(dict.fromkeys(shape.power for shape, _ in total.terms))
    if len(powers) == 1:
        return _sign_in_logarithm({shape.logs: c for shape, c in total.terms}, levels)
    # Up to three powers in arithmetic progression make a linear or quadratic polynomial in S^step.
    if len(powers) > 3 or any(shape.logs for shape, _ in total.terms):
        return None
    for ordered in permutations(powers):
        steps = {higher - lower for higher, lower in pairwise(ordered)}
        if len(steps) == 1:
            return _sign_in_power(steps.pop(), [total[Shape(power)] for power in ordered], levels)
    return None


def _sign_in_power(step: sympy.Expr, coefficients: list[sympy.Expr], levels: Levels) -> Sign:
    """The sign of a polynomial in S^step, whose coefficients are given from the highest degree down."""
    facts = levels.facts
    # A negative step is turned round, by dividing by the highest power. That does not change the sign.
    signs = facts.possible_signs(step) & NONZERO
    if signs == NEGATIVE or (signs != POSITIVE and step.could_extract_minus_sign()):
        return _sign_in_power(-step, coefficients[::-1], levels)
    is_constant, sign_minus = facts.sign(step).zero, partial(levels.sign_of_power_minus, step)
    return _sign_by_lazy_cases(
        (~is_constant, lambda: _polynomial_sign(coefficients, sign_minus, facts)),
        (is_constant, lambda: facts.sign(sympy.Add(*coefficients))),
    )


def _sign_in_logarithm(coefficients: dict[int, sympy.Expr], levels: Levels) -> Sign | None:
    """The sign of a polynomial in log(S), whose coefficients are given by degree.

    It is None unless the polynomial is a power of log(S) times one of degree two at most in such a power.
    """
    lowest, highest = min(coefficients), max(coefficients)
    stride = int(sympy.igcd(0, *(degree - lowest for degree in coefficients))) or 1
    dense = [coefficients.get(degree, sympy.S.Zero) for degree in range(highest, lowest - 1, -stride)]
    if len(dense) > 3:  # The degree is above two.
        return None
    sign = _polynomial_sign(dense, lambda root: _sign_of_log_power_minus(stride, root, levels), levels.facts)
    return sign * levels.sign_of_log_minus(sympy.S.Zero) if lowest % 2 else sign


def _sign_of_log_power_minus(degree: int, root: sympy.Expr, levels: Levels) -> Sign:
    if degree == 1:
        return levels.sign_of_log_minus(root)
    sign = levels.facts.sign(root)
    size = bounded.power(levels.facts.absolute_value(root), sympy.Rational(1, degree))
    if degree % 2:
        return _sign_by_lazy_cases(
            (sign.positive, lambda: levels.sign_of_log_minus(size)),
            (~sign.positive, lambda: levels.sign_of_log_minus(-size)),
        )
    return _sign_by_lazy_cases(
        (sign.positive, lambda: levels.sign_of_log_minus(size) * levels.sign_of_log_minus(-size)),
        (~sign.positive, lambda: PLUS),
    )


def _polynomial_sign(
    coefficients: Sequence[sympy.Expr], sign_minus: _SignMinusRoot, facts: ParameterFacts
) -> Sign:
    """The sign of a polynomial of degree two at most, whose leading coefficient may vanish."""
    leading = facts.sign(coefficients[0])
    if len(coefficients) == 1:
        return leading
    return _sign_by_lazy_cases(
        (leading.among(NONZERO), lambda: leading * _monic_sign(coefficients, sign_minus, facts)),
        (leading.among(ZERO), lambda: _polynomial_sign(coefficients[1:], sign_minus, facts)),
    )


def _monic_sign(
    coefficients: Sequence[sympy.Expr], sign_minus: _SignMinusRoot, facts: ParameterFacts
) -> Sign:
    """The sign of a linear or quadratic polynomial divided by its leading coefficient."""
    if len(coefficients) == 2:
        return sign_minus(factored(factored(-coefficients[1]) / factored(coefficients[0])))
    a, b, c = coefficients
    discriminant = expanded_product(b, b) - 4 * expanded_product(a, c)
    centre = factored(-b) / factored(2 * a)
    content, primitive = discriminant.primitive()
    root = bounded.power(facts.nonnegative_part(primitive), sympy.S.Half)
    width = root * bounded.power(content, sympy.S.Half) / facts.absolute_value(factored(2 * a))
    real = facts.sign(discriminant).positive
    return _sign_by_lazy_cases(
        (real, lambda: sign_minus(centre - width) * sign_minus(centre + width)), (~real, lambda: PLUS)
    )


def _sign_by_lazy_cases(*cases: tuple[Condition, Callable[[], Sign]]) -> Sign:
    """`sign_by_cases`, where each sign is worked out only if its case can arise."""
    return sign_by_cases(*((where, sign()) for where, sign in cases if where != FALSE))


def _polynomial_factors(total: PowerSum, facts: ParameterFacts) -> list[tuple[PowerSum, int]]:
    """The factors of a sum, as a polynomial in log(S) and in powers of S, with their exponents.

    A common power of S is left out, since it is positive. Exponents such as p + 1/2 are split over a basis,
    here p and 1, and each element of the basis gives the polynomial one variable.
    """
    facts.budget.spend(FACTORIZATION_COST * total.size)
    exponents = [shape.power.as_coefficients_dict() for shape, _ in total.terms]
    bases = sorted({basis for exponent in exponents for basis in exponent}, key=sympy.default_sort_key)
    # The space in these names keeps them apart from every parameter.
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
    polynomial = sympy.Add(*map(expanded_product, (c for _, c in total.terms), monomials))
    return [(_as_power_sum(base, logarithm, units), count) for base, count in factors(polynomial)]


def _as_power_sum(
    polynomial: sympy.Expr, logarithm: sympy.Symbol, units: dict[sympy.Symbol, sympy.Expr]
) -> PowerSum:
    """A factor of that polynomial as a sum. Each variable in `units` stands for that power of S."""
    terms = []
    for monomial in sympy.Add.make_args(expanded(polynomial)):
        coefficient, rest = monomial.as_independent(logarithm, *units, as_Add=False)
        degrees = rest.as_powers_dict()
        power = expanded(sympy.Add(*(unit * degrees[letter] for letter, unit in units.items())))
        terms.append((Shape(power, int(degrees[logarithm])), coefficient))
    return PowerSum.of(terms)
