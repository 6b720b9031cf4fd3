"""Logarithms, exponentials and powers of a sum, where the result is again in the class."""

from dataclasses import replace

import sympy

from mellin.syntax import bounded_arithmetic, constant_signs
from payoffs.language.cases.case_arithmetic import Partition
from payoffs.language.cases.coefficient_algebra import expanded, factored, factors, shortest_form, times
from payoffs.language.cases.levels import Levels
from payoffs.language.cases.parameter_signs import Facts
from payoffs.language.cases.power_sums import ONE, ZERO_SUM, Bend, PowerSum, Radical, Shape, single_term
from payoffs.language.cases.sign_conditions import NONZERO, POSITIVE, TRUE, ZERO
from payoffs.language.payoff import CurveProfile
from payoffs.language.payoff_limits import MAX_WHOLE_POWER, Outside

_LOG = Shape(logs=1)


def logarithm(argument: PowerSum, facts: Facts) -> PowerSum:
    if not argument:
        raise Outside("it takes the logarithm of zero")
    if _is_binomial(argument):
        return _logarithm_of_binomial(argument, facts)
    (shape, coefficient), *others = argument.terms
    if others or shape != Shape(shape.power):
        raise Outside("only c·S^p, or the sum of two such terms, can stand under a logarithm")
    facts.require(coefficient, POSITIVE, "it takes the logarithm of a number that is not positive")
    return single_term(shape.power, _LOG) + single_term(log_of_constant(coefficient, facts))


def log_of_constant(constant: sympy.Expr, facts: Facts) -> sympy.Expr:
    """The logarithm of a positive constant, factor by factor, so that equal logarithms look equal."""
    parts = []
    for base, count in factors(constant):
        if base.is_Rational:
            primes = (
                sympy.factorrat(abs(base), limit=2**10)
                if max(abs(base.p), base.q) < 10**30
                else {abs(base): 1}
            )
            parts += [
                count * n * constant_signs.signed_logarithm(sympy.S(prime)) for prime, n in primes.items()
            ]
        elif isinstance(base, sympy.exp):
            parts.append(count * base.exp)
        elif base.is_Pow and facts.possible(base.base) == POSITIVE:
            parts.append(count * base.exp * log_of_constant(base.base, facts))
        else:
            parts.append(count * constant_signs.signed_logarithm(facts.modulus(base)))
    return expanded(sympy.Add(*parts))


def exponential(argument: PowerSum, facts: Facts) -> PowerSum:
    curved = [(shape, c) for shape, c in argument.terms if shape not in (Shape(), _LOG)]
    plain = single_term(bounded_arithmetic.exponential(argument[Shape()]), Shape(argument[_LOG]))
    if not curved:
        return plain
    (shape, coefficient), *others = curved
    if others or shape != Shape(shape.power) or _written_sign(coefficient) > 0:
        raise Outside("an exponent can depend on S only as a·log(S) + b - c·S^p")
    return plain * _curve(CurveProfile.EXPONENTIAL, -coefficient, shape.power, sympy.S.One, facts)


def hyperbolic_tangent(argument: PowerSum, levels: Levels) -> Partition:
    """From tanh(w) = 1 - 2/(1 + exp(2w))."""
    if any(shape not in (Shape(), _LOG) for shape, _ in argument.terms):
        raise Outside("the argument of tanh can depend on S only as a·log(S) + b")
    below = ONE + exponential(argument + argument, levels.facts)
    return tuple((where, ONE - part - part) for where, part in power(below, -ONE, levels))


def power(base: PowerSum, exponent: PowerSum, levels: Levels, is_cut: bool = False) -> Partition:
    """The base `is_cut` if it is one case among several, as in max(S - K, 0)."""
    facts, real = levels.facts, exponent.constant
    if real is None:
        return ((TRUE, exponential(exponent * logarithm(base, facts), facts)),)
    if not base:
        facts.require(real, POSITIVE, "it divides by zero")
        return ((TRUE, ZERO_SUM),)
    if len(base.terms) == 1 and not base.terms[0][0].logs:
        return ((TRUE, _power_of_term(*base.terms[0], real, facts)),)
    if real.is_Integer and real >= 0:
        return ((TRUE, _whole_power(base, int(real), facts)),)
    if _is_binomial(base):
        return ((TRUE, _power_of_binomial(base, real, facts, is_cut)),)
    return _power_of_logarithm(base, real, levels)


def _whole_power(base: PowerSum, count: int, facts: Facts) -> PowerSum:
    if count > MAX_WHOLE_POWER:
        raise Outside(f"a whole power of a sum may be at most {MAX_WHOLE_POWER}")
    result = ONE
    for _ in range(count):
        facts.budget.spend(5 * result.size * base.size)
        result *= base
    return result


def _power_of_term(shape: Shape, coefficient: sympy.Expr, exponent: sympy.Expr, facts: Facts) -> PowerSum:
    if not exponent.is_Integer:
        may_vanish = exponent.is_number and facts.possible(exponent) == POSITIVE
        facts.require(coefficient, POSITIVE | ZERO if may_vanish else POSITIVE, "it is not real")
    elif exponent < 0:
        facts.require(coefficient, NONZERO, "it divides by zero")
    radical = shape.radical
    if radical:
        if isinstance(radical, Radical):
            facts.require(exponent, POSITIVE, "it divides by a logarithm")
        radical = replace(radical, exponent=times(radical.exponent, exponent))
    return single_term(
        bounded_arithmetic.power(shortest_form(coefficient), exponent),
        Shape(times(shape.power, exponent), 0, radical),
    )


def _power_of_logarithm(base: PowerSum, exponent: sympy.Expr, levels: Levels) -> Partition:
    """A real power of c · S^p · (log(S) - root)^degree."""
    facts = levels.facts
    shape, scale = max(base.terms, key=lambda term: term[0].logs)
    slope = base[Shape(shape.power, shape.logs - 1)]
    root = expanded(factored(-slope) / factored(max(shape.logs, 1) * scale))
    if shape.radical or not shape.logs or not _vanishes(base.shifted(root) - single_term(scale, shape)):
        raise Outside(
            "only c·S^p, the sum of two such terms and c·S^p·log(S/K) have powers that are negative,"
            " fractional or symbolic"
        )
    facts.require(exponent, POSITIVE, "it divides by a logarithm")
    for divisor in (factor for factor, count in factors(root) if count < 0):
        facts.require(divisor, NONZERO, "it divides by zero")
    if not shape.logs % 2:
        facts.require(scale, POSITIVE | ZERO, "it is not real")
    sides = facts.sign(scale) if shape.logs % 2 else levels.log_crossing(root)

    def one_sided(side: int) -> PowerSum:
        radical = Radical(root, side, shape.logs * exponent)
        size = bounded_arithmetic.power(facts.modulus(shortest_form(scale)), exponent)
        return single_term(size, Shape(times(shape.power, exponent), 0, radical))

    return (sides.positive, one_sided(1)), (sides.negative, one_sided(-1)), (sides.zero, ZERO_SUM)


def _is_binomial(total: PowerSum) -> bool:
    return len(total.terms) == 2 and all(shape == Shape(shape.power) for shape, _ in total.terms)


def _written_sign(coefficient: sympy.Expr) -> int:
    """The sign for positive parameters, or 0 if a factor such as 1 - w leaves it open."""
    sign = 1
    for base, count in factors(coefficient):
        written = {-1 if part.could_extract_minus_sign() else 1 for part in sympy.Add.make_args(base)}
        sign *= sum(written) ** (count % 2)
    return sign


def _binomial(total: PowerSum) -> tuple[PowerSum, sympy.Expr, sympy.Expr]:
    """The sum as first·(1 + ratio·S^slope). Of a difference, the positive term is the first."""
    (lead, a), (other, b) = sorted(
        total.terms, key=lambda t: (-_written_sign(t[1]), t[0].power != 0, str(t[0].power))
    )
    return single_term(a, lead), factored(b) / factored(a), expanded(other.power - lead.power)


def _power_of_binomial(base: PowerSum, exponent: sympy.Expr, facts: Facts, is_cut: bool) -> PowerSum:
    """Where the coefficients leave it open, a base that is cut off is a difference and any other a sum."""
    first, ratio, slope = _binomial(base)
    size, sign = _power_of_term(*first.terms[0], exponent, facts), _written_sign(ratio)
    if sign < 0 or (sign == 0 and is_cut):
        facts.require(exponent, POSITIVE, "it divides by a difference that vanishes")
        facts.require(-slope if slope.could_extract_minus_sign() else slope, POSITIVE, "it has no breakpoint")
        return size * _curve(CurveProfile.CUT_OFF, -ratio, slope, exponent, facts)
    return size * _curve(CurveProfile.BINOMIAL, ratio, slope, exponent, facts)


def _logarithm_of_binomial(argument: PowerSum, facts: Facts) -> PowerSum:
    first, ratio, slope = _binomial(argument)
    if _written_sign(ratio) < 0:
        raise Outside("it takes the logarithm of a difference, which is not positive at every price")
    x = single_term(ratio, Shape(slope))
    return logarithm(first, facts) + x * _curve(CurveProfile.LOGARITHM, ratio, slope, sympy.S.One, facts)


def _curve(
    profile: CurveProfile, scale: sympy.Expr, slope: sympy.Expr, exponent: sympy.Expr, facts: Facts
) -> PowerSum:
    """A power of a profile at x = scale·S^slope."""
    facts.require(slope, NONZERO, "it does not depend on the price")
    for base, count in factors(scale):
        if count < 0:
            facts.require(base, NONZERO, "it divides by zero")
    facts.require(scale, POSITIVE, "the coefficient of its power of S has the wrong sign")
    root = expanded(factored(-log_of_constant(scale, facts)) / factored(slope))
    return single_term(sympy.S.One, Shape(radical=Bend(profile, root, slope, exponent)))


def _vanishes(total: PowerSum) -> bool:
    return all(factored(coefficient) == 0 for _, coefficient in total.terms)
