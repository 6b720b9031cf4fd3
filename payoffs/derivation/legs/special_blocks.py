"""A block in a special case: its poles collide, another cone converges, or its sum is elementary.

`known` has what is known of each parameter of the block. That is a number at one market, and an expression in
the other inputs after a substitution.
"""

from dataclasses import replace
from functools import lru_cache

import sympy
from sympy.logic.boolalg import Boolean

from mellin.closed_forms import reduced_closed_form
from mellin.engine import pairs
from mellin.engine.integral import Integral
from mellin.engine.integrand.parameter_values import Values
from mellin.engine.residues.residue_series import ResidueSeries, cones_of, series_of
from mellin.numerics.summation.convergence import converges
from payoffs.derivation.legs.blocks import Block, NoSeriesFound, candidate_series, with_series
from payoffs.derivation.legs.factorization import Exponential, SampleValues, Span, new_variable, split_off_x
from payoffs.derivation.notation import DISTANCE, EXPONENT, GROWTH_RATE
from payoffs.language.cases.coefficient_algebra import factored, shortest_form
from payoffs.models.symbolic import x

Resonance = tuple[sympy.Expr, sympy.Rational]
"""A combination of the parameters of a block, and the value at which its poles collide."""


def with_poles_as_known(
    block: Block, known: SampleValues, sample: SampleValues
) -> tuple[Block, list[Resonance]]:
    """The block derived anew until its assumptions hold, with the resonances that had to be fixed for that.

    Each resonance removes one parameter, and the others stay symbols.
    """
    resonances: list[Resonance] = []
    # A density with spacing parameters, like CGMY's, need not be right where its poles change sides.
    if _failing(block, known) and not block.spacing_parameters:
        block = block.subs({}, sample)
    while failing := _failing(block, known):
        inequalities = [c for c in failing if c.is_Relational and not isinstance(c, sympy.Ne)]
        if inequalities or block.spacing_parameters:
            raise NoSeriesFound(
                f"that of the density needs {[*inequalities, *failing][0]}".replace("**", "^")
            )
        combination = _resonant_combination(failing[0])
        resonances.append((combination, factored(combination.xreplace(known))))
        block = block.subs(_solved(*resonances[-1]), sample)
    return block, resonances


def _failing(block: Block, known: SampleValues) -> list[Boolean]:
    def fails(condition: Boolean) -> bool:
        members = {c.args[0]: factored(c.args[0].xreplace(known)) for c in condition.atoms(sympy.Contains)}
        return bool(condition.xreplace({**known, **members}) == sympy.false)

    return list(filter(fails, block.series.assumptions))


def _resonant_combination(condition: Boolean) -> sympy.Expr:
    """The expression of which a condition says that it avoids some numbers, without its numerical part."""
    member = condition.args[0].args[0] if isinstance(condition, sympy.Not) else condition.args[0]
    member = condition.lhs - condition.rhs if isinstance(condition, sympy.Ne) else member
    combination = member.as_coeff_Add()[1].as_content_primitive()[1]
    return -combination if combination.could_extract_minus_sign() else combination


def _solved(combination: sympy.Expr, value: sympy.Expr) -> SampleValues:
    """One parameter of the combination in terms of the others. That of the payoff is the last choice."""
    for symbol in sorted(combination.free_symbols, key=lambda s: (s != EXPONENT, s.name), reverse=True):
        if (slope := combination.diff(symbol)).is_Rational and value.is_Rational:
            return {symbol: sympy.expand(symbol - (combination - value) / slope)}
    raise NoSeriesFound(f"its poles collide where {combination} = {value}, which fixes no one parameter")


def converging_at(block: Block, values: Values) -> Block:
    """The block with a series that converges at these values. A Bessel function may hide the cone of that.

    The other cones have no limit at λ = 0 term by term, so there the exponential is left out.
    """
    if converges(block.series, values):
        return block
    if block.weight.exponential is Exponential.MERGED and values[GROWTH_RATE] == 0:
        block = block.with_weight(replace(block.weight, exponential=Exponential.NONE))
    factorization = block.factorization
    if (integral := factorization.integral).product.bessels:
        unfolded = pairs.with_bessel_as_fold(integral, new_variable(integral), dict(block.sample))
        factorization = replace(factorization, integral=unfolded)
    for series in () if factorization.bypassed else candidate_series(factorization, block.sample):
        if converges(series, values):
            return with_series(replace(block, factorization=factorization), _with_real_logarithms(series))
    raise NoSeriesFound("none of those of the density converges at this market")


def _with_real_logarithms(series: ResidueSeries) -> ResidueSeries:
    """log|λ| for log(-λ). Where a block exists for λ > 0 it is analytic at 0, so those logarithms cancel."""
    real = {sympy.log(-GROWTH_RATE): sympy.log(abs(GROWTH_RATE))}
    terms = (
        replace(family.product, bracket=family.product.bracket.xreplace(real)) for family in series.families
    )
    return replace(
        series, families=tuple(replace(f, product=t) for f, t in zip(series.families, terms, strict=True))
    )


def with_elementary_sum(block: Block) -> Block:
    """The block with its sum in closed form, if its density is a polynomial times exp(-rate·x)."""
    weight = block.weight
    if weight.span not in (Span.TAIL, Span.POINT) or not weight.exponent.is_Integer:
        return block
    if (found := _polynomial_and_rate(block.density)) is None:
        return block
    (polynomial, rate), m = found, weight.exponent

    def over_tail(growth_rate: sympy.Expr) -> sympy.Expr:
        """The integral of u^m·exp(growth_rate·u) against the density, where u = x - κ."""
        taylor = (polynomial.diff(x, j) / sympy.factorial(j) for j in range(sympy.degree(polynomial, x) + 1))
        return sympy.Add(
            *(c * sympy.factorial(m + j) / (rate - growth_rate) ** (m + j + 1) for j, c in enumerate(taylor))
        )

    total = polynomial if weight.span is Span.POINT else over_tail(sympy.S.Zero)
    if weight.exponential is not Exponential.NONE:
        total = over_tail(GROWTH_RATE) - weight.first_power * total
    decay = rate - GROWTH_RATE if weight.exponential is Exponential.MERGED else rate
    return replace(
        block,
        elementary=(shortest_form(sympy.factor_terms(total)) * sympy.exp(-decay * x)).xreplace({x: DISTANCE}),
    )


@lru_cache(maxsize=128)
def _polynomial_and_rate(density: Integral) -> tuple[sympy.Expr, sympy.Expr] | None:
    """The density is polynomial·exp(-rate·x), by the closed form of its own series. Most are not."""
    is_exponential = density.characteristic_vector == split_off_x(density)[1].slopes
    if len(density.variables) > 1 or density.geometry_parameters or not is_exponential:
        return None
    closed = reduced_closed_form(series_of(density, cones_of(density, {})[0], {}))
    if closed is None:
        return None
    closed = sympy.expand(closed.rewrite([sympy.sinh, sympy.cosh], sympy.exp))
    rates = {-call.exp.diff(x) for call in closed.atoms(sympy.exp) if call.has(x)}
    if len(rates) != 1:
        return None
    polynomial = sympy.expand(closed * sympy.exp((rate := rates.pop()) * x))
    return (polynomial, rate) if polynomial.is_polynomial(x) and not rate.has(x) else None
