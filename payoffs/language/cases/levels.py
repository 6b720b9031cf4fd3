"""The sign of a sum as the price rises: its breakpoints, found by solving."""

from collections.abc import Callable, Sequence
from functools import reduce
from itertools import pairwise, permutations
from math import lcm
from operator import mul

import sympy

from mellin.syntax import bounded_arithmetic
from payoffs.language.cases.coefficient_algebra import expanded, factored, factors, times
from payoffs.language.cases.parameter_signs import PLUS, Facts, Sign, either
from payoffs.language.cases.power_sums import PowerSum, Shape
from payoffs.language.cases.sign_conditions import FALSE, NEGATIVE, NONZERO, POSITIVE, ZERO, Condition
from payoffs.language.levels import Levels
from payoffs.language.payoff_limits import MAX_WHOLE_POWER, Outside
from payoffs.language.payoff_printer import excerpt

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
