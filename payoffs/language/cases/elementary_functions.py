"""Logarithms, exponentials, tanh and powers of a sum, wherever the result is a supported payoff.

Each function records what it requires of the parameters, and raises `Unsupported` for any other argument. A
binomial is a sum of two terms without logarithms, a·S^p + b·S^q. Its powers and its logarithm are curves.
"""

from dataclasses import replace

import sympy

from mellin.syntax import bounded_arithmetic as bounded
from mellin.syntax.constant_signs import signed_logarithm
from payoffs.language.cases.case_arithmetic import Partition
from payoffs.language.cases.coefficient_algebra import (
    expanded,
    expanded_product,
    factored,
    factors,
    shortest_form,
)
from payoffs.language.cases.levels import Levels
from payoffs.language.cases.parameter_signs import ParameterFacts
from payoffs.language.cases.power_sums import (
    ONE,
    ZERO_SUM,
    CurveFactor,
    LogFactor,
    PowerSum,
    Shape,
    single_term,
)
from payoffs.language.cases.sign_conditions import NONZERO, POSITIVE, TRUE, ZERO
from payoffs.language.payoff import CurveProfile
from payoffs.language.payoff_limits import MAX_WHOLE_POWER, TERM_PRODUCT_COST, Unsupported

_LOG = Shape(logs=1)

# The logarithm of a fraction is split over the small primes, so that log(4) - 2·log(2) cancels. The bounds
# are arbitrary. Larger ones would make more terms, and smaller ones would let fewer logarithms cancel.
_LARGEST_SPLIT_PRIME = 2**10
_LARGEST_SPLIT_NUMBER = 10**30


def logarithm(argument: PowerSum, facts: ParameterFacts) -> PowerSum:
    """The logarithm of c·S^p, or of a binomial."""
    if not argument:
        raise Unsupported("it takes the logarithm of zero")
    if _is_binomial(argument):
        return _logarithm_of_binomial(argument, facts)
    (shape, coefficient), *others = argument.terms
    if others or shape != Shape(shape.power):
        raise Unsupported("only c·S^p, or the sum of two such terms, can stand under a logarithm")
    facts.require(coefficient, POSITIVE, "it takes the logarithm of a number that is not positive")
    return single_term(shape.power, _LOG) + single_term(log_of_constant(coefficient, facts))


def log_of_constant(constant: sympy.Expr, facts: ParameterFacts) -> sympy.Expr:
    """The logarithm of a positive constant, factor by factor, so that equal logarithms look equal."""
    terms = []
    for base, count in factors(constant):
        if base.is_Rational:
            is_small = max(abs(base.p), base.q) < _LARGEST_SPLIT_NUMBER
            primes = sympy.factorrat(abs(base), limit=_LARGEST_SPLIT_PRIME) if is_small else {abs(base): 1}
            terms += [count * n * signed_logarithm(sympy.S(prime)) for prime, n in primes.items()]
        elif isinstance(base, sympy.exp):
            terms.append(count * base.exp)
        elif base.is_Pow and facts.possible_signs(base.base) == POSITIVE:
            terms.append(count * base.exp * log_of_constant(base.base, facts))
        else:
            terms.append(count * signed_logarithm(facts.absolute_value(base)))
    return expanded(sympy.Add(*terms))


def exponential(argument: PowerSum, facts: ParameterFacts) -> PowerSum:
    """The exponential of a·log(S) + b - c·S^p. The last term, if there is one, gives a curve."""
    curved = [(shape, c) for shape, c in argument.terms if shape not in (Shape(), _LOG)]
    plain = single_term(bounded.exponential(argument[Shape()]), Shape(argument[_LOG]))
    if not curved:
        return plain
    (shape, coefficient), *others = curved
    if others or shape != Shape(shape.power) or _sign_as_written(coefficient) > 0:
        raise Unsupported("an exponent can depend on S only as a·log(S) + b - c·S^p")
    return plain * _curve(CurveProfile.EXPONENTIAL, -coefficient, shape.power, sympy.S.One, facts)


def hyperbolic_tangent(argument: PowerSum, levels: Levels) -> Partition:
    """tanh(w) = 1 - 2/(1 + exp(2w)), for w = a·log(S) + b."""
    if any(shape not in (Shape(), _LOG) for shape, _ in argument.terms):
        raise Unsupported("the argument of tanh can depend on S only as a·log(S) + b")
    denominator = ONE + exponential(argument + argument, levels.facts)
    return tuple((where, ONE - inverse - inverse) for where, inverse in power(denominator, -ONE, levels))


def power(base: PowerSum, exponent: PowerSum, levels: Levels, is_cut_off: bool = False) -> Partition:
    """base**exponent. The base `is_cut_off` if it is one case among several, as in max(S - K, 0)."""
    facts, constant = levels.facts, exponent.constant
    if constant is None:
        return ((TRUE, exponential(exponent * logarithm(base, facts), facts)),)
    if not base:
        facts.require(constant, POSITIVE, "it divides by zero")
        return ((TRUE, ZERO_SUM),)
    if len(base.terms) == 1 and not base.terms[0][0].logs:
        return ((TRUE, _power_of_term(*base.terms[0], constant, facts)),)
    if constant.is_Integer and constant >= 0:
        return ((TRUE, _whole_power(base, int(constant), facts)),)
    if _is_binomial(base):
        return ((TRUE, _power_of_binomial(base, constant, facts, is_cut_off)),)
    return _power_of_logarithm(base, constant, levels)


def _whole_power(base: PowerSum, count: int, facts: ParameterFacts) -> PowerSum:
    if count > MAX_WHOLE_POWER:
        raise Unsupported(f"a whole power of a sum may be at most {MAX_WHOLE_POWER}")
    result = ONE
    for _ in range(count):
        facts.budget.spend(TERM_PRODUCT_COST * result.size * base.size)
        result *= base
    return result


def _power_of_term(
    shape: Shape, coefficient: sympy.Expr, exponent: sympy.Expr, facts: ParameterFacts
) -> PowerSum:
    """A real power of one term that has no whole power of log(S)."""
    if not exponent.is_Integer:
        may_vanish = exponent.is_number and facts.possible_signs(exponent) == POSITIVE
        facts.require(coefficient, POSITIVE | ZERO if may_vanish else POSITIVE, "it is not real")
    elif exponent < 0:
        facts.require(coefficient, NONZERO, "it divides by zero")
    factor = shape.factor
    if factor:
        if isinstance(factor, LogFactor):
            facts.require(exponent, POSITIVE, "it divides by a logarithm")
        factor = replace(factor, exponent=expanded_product(factor.exponent, exponent))
    size = bounded.power(shortest_form(coefficient), exponent)
    return single_term(size, Shape(expanded_product(shape.power, exponent), 0, factor))


def _power_of_logarithm(base: PowerSum, exponent: sympy.Expr, levels: Levels) -> Partition:
    """A real power of c · S^p · (log(S) - log_level)^m.

    For an odd m it is real on one side of the level, which the sign of c decides. For an even m it has a case
    for each side.
    """
    facts = levels.facts
    shape, scale = max(base.terms, key=lambda term: term[0].logs)
    # With m = shape.logs, the two leading terms of scale·(log(S) - log_level)^m determine the level.
    next_coefficient = base[Shape(shape.power, shape.logs - 1)]
    log_level = expanded(factored(-next_coefficient) / factored(max(shape.logs, 1) * scale))
    if shape.factor or not shape.logs or not _is_zero(base.shifted(log_level) - single_term(scale, shape)):
        raise Unsupported(
            "only c·S^p, the sum of two such terms and c·S^p·log(S/K) have powers that are negative,"
            " fractional or symbolic"
        )
    facts.require(exponent, POSITIVE, "it divides by a logarithm")
    _require_nonzero_denominators(log_level, facts)
    if not shape.logs % 2:
        facts.require(scale, POSITIVE | ZERO, "it is not real")
    sides = facts.sign(scale) if shape.logs % 2 else levels.sign_of_log_minus(log_level)

    def one_sided(side: int) -> PowerSum:
        factor = LogFactor(log_level, side, shape.logs * exponent)
        size = bounded.power(facts.absolute_value(shortest_form(scale)), exponent)
        return single_term(size, Shape(expanded_product(shape.power, exponent), 0, factor))

    return (sides.positive, one_sided(1)), (sides.negative, one_sided(-1)), (sides.zero, ZERO_SUM)


def _is_binomial(total: PowerSum) -> bool:
    return len(total.terms) == 2 and all(shape == Shape(shape.power) for shape, _ in total.terms)


def _sign_as_written(coefficient: sympy.Expr) -> int:
    """The sign if all parameters are positive, or 0 if a factor such as 1 - w leaves it open."""
    sign = 1
    for base, count in factors(coefficient):
        written = {-1 if term.could_extract_minus_sign() else 1 for term in sympy.Add.make_args(base)}
        # A base with terms of both signs gives 1 - 1 = 0. An even power is positive in any case.
        sign *= sum(written) ** (count % 2)
    return sign


def _factored_binomial(total: PowerSum) -> tuple[PowerSum, sympy.Expr, sympy.Expr]:
    """A binomial as first·(1 + ratio·S^slope). Of a difference, the positive term is the first."""
    (lead, a), (other, b) = sorted(
        total.terms, key=lambda t: (-_sign_as_written(t[1]), t[0].power != 0, str(t[0].power))
    )
    return single_term(a, lead), factored(b) / factored(a), expanded(other.power - lead.power)


def _power_of_binomial(
    base: PowerSum, exponent: sympy.Expr, facts: ParameterFacts, is_cut_off: bool
) -> PowerSum:
    """A real power of a binomial, as a term times the curve (1 + x)^g or max(1 - x, 0)^g.

    If the coefficients leave the sign open, a base that is cut off is taken for a difference, and any other
    for a sum.
    """
    first, ratio, slope = _factored_binomial(base)
    size, sign = _power_of_term(*first.terms[0], exponent, facts), _sign_as_written(ratio)
    if sign < 0 or (sign == 0 and is_cut_off):
        facts.require(exponent, POSITIVE, "it divides by a difference that vanishes")
        facts.require(-slope if slope.could_extract_minus_sign() else slope, POSITIVE, "it has no breakpoint")
        return size * _curve(CurveProfile.CUT_OFF, -ratio, slope, exponent, facts)
    return size * _curve(CurveProfile.BINOMIAL, ratio, slope, exponent, facts)


def _logarithm_of_binomial(argument: PowerSum, facts: ParameterFacts) -> PowerSum:
    """log(first·(1 + x)) = log(first) + x·(log(1 + x)/x), whose last factor is a curve."""
    first, ratio, slope = _factored_binomial(argument)
    if _sign_as_written(ratio) < 0:
        raise Unsupported("it takes the logarithm of a difference, which is not positive at every price")
    x = single_term(ratio, Shape(slope))
    return logarithm(first, facts) + x * _curve(CurveProfile.LOGARITHM, ratio, slope, sympy.S.One, facts)


def _curve(
    profile: CurveProfile, scale: sympy.Expr, slope: sympy.Expr, exponent: sympy.Expr, facts: ParameterFacts
) -> PowerSum:
    """A power of a profile at x = scale·S^slope."""
    facts.require(slope, NONZERO, "it does not depend on the price")
    _require_nonzero_denominators(scale, facts)
    facts.require(scale, POSITIVE, "the coefficient of its power of S has the wrong sign")
    log_level = expanded(factored(-log_of_constant(scale, facts)) / factored(slope))
    return single_term(sympy.S.One, Shape(factor=CurveFactor(profile, log_level, slope, exponent)))


def _require_nonzero_denominators(expression: sympy.Expr, facts: ParameterFacts) -> None:
    for base, count in factors(expression):
        if count < 0:
            facts.require(base, NONZERO, "it divides by zero")


def _is_zero(total: PowerSum) -> bool:
    return all(factored(coefficient) == 0 for _, coefficient in total.terms)
