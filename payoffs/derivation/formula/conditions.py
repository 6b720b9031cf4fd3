"""Where one part of a formula holds, without the conditions that others imply."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import sympy
from sympy.logic.boolalg import Boolean

from mellin.numerics.summation.convergence import closing_region, convergence_region
from payoffs.derivation.formula.part_formula import PartFormula
from payoffs.derivation.joint.quadrant_series import wedge_series
from payoffs.derivation.legs.blocks import BlockTerm
from payoffs.derivation.notation import DISTANCE, GROWTH_RATE, Notation
from payoffs.language.cases.coefficient_algebra import expanded, factored


@dataclass(frozen=True)
class Conditions:
    """Where a formula holds, by the reason for each condition.

    `fixed` are the equations of a special case. `moments` pairs each quantity that needs a finite mean with
    the condition for that. `poles` keep each pole on its side of the contour, and apart from the others.
    `has_unknown_region` says that a series has a region of convergence without a closed form, so that
    `convergence` is incomplete.
    """

    fixed: tuple[Boolean, ...]
    payoff: tuple[Boolean, ...]
    model: tuple[Boolean, ...]
    moments: tuple[tuple[sympy.Expr, Boolean], ...]
    poles: tuple[Boolean, ...]
    convergence: tuple[Boolean, ...]
    has_unknown_region: bool

    def __iter__(self) -> Iterator[Boolean]:
        finite = (condition for _, condition in self.moments)
        return iter(
            dict.fromkeys((*self.fixed, *self.payoff, *self.model, *finite, *self.poles, *self.convergence))
        )


def formula_conditions(part: PartFormula) -> Conditions:
    """Where a part holds. Conditions on its blocks that the model's domain plainly implies are left out."""
    # The limit of a series at κ = 0 adds no condition to the series, unless it is all that the formula has.
    terms = [term for term in part.block_terms if term.distance != 0] or part.block_terms
    return Conditions(
        fixed=part.fixed,
        payoff=part.assumed,
        model=part.notation.domain,
        moments=part.moment_conditions,
        poles=_without_implied_resonances(_pole_conditions(part, terms)),
        convergence=part.regions.convergence if part.regions else _convergence_conditions(part, terms),
        has_unknown_region=any(convergence_region(term.series) is None for term in terms),
    )


def _pole_conditions(part: PartFormula, terms: Sequence[BlockTerm]) -> list[Boolean]:
    if part.regions and part.regions.probabilities:
        quadrants = part.regions.quadrants
        return [quadrants.translate(a) for a in wedge_series(quadrants.has_clock).assumptions]
    notation = part.notation
    stated = dict.fromkeys(notation.translate(a, t.arguments) for t in terms for a in t.series.assumptions)
    return _without_products([c for c in stated if c not in part.assumed and not _is_implied(c, notation)])


def _convergence_conditions(part: PartFormula, terms: Sequence[BlockTerm]) -> tuple[Boolean, ...]:
    regions = []
    for term in terms:
        # Where the whole region has no closed form, some of its inequalities may still have one.
        whole = convergence_region(term.series)
        if (known := closing_region(term.series) if whole is None else whole) is not None:
            # A power series converges in a disc, so only the moduli of its arguments count.
            moduli = {s: abs(value) for s, value in term.arguments.items() if s in (DISTANCE, GROWTH_RATE)}
            regions.append(part.notation.translate(known, term.arguments | moduli))
    branched = (leg for leg in part.legs if len(leg.branches) > 1)
    beyond = {
        c.gts
        for joined in regions
        for c in sympy.And.make_args(joined)
        if isinstance(c, sympy.Gt | sympy.Lt) and c.lts.is_positive
    }
    without_limit = (leg.moneyness for leg in branched if not leg.has_branch_at_the_money)
    regions += [sympy.Ne(k, 0) for k in without_limit if abs(k) not in beyond]
    single = dict.fromkeys(c for joined in regions for c in sympy.ordered(sympy.And.make_args(joined)))
    return tuple(c for c in single if not (_is_implied(c, part.notation) or _follows_from_domain(c, part)))


def _follows_from_domain(condition: Boolean, part: PartFormula) -> bool:
    """Whether an inequality is one of the domain or of the moments, times or plus something positive."""
    if not isinstance(condition, sympy.Gt | sympy.Lt):
        return False
    larger, smaller = map(part.notation.spelled_out, (condition.gts, condition.lts))

    def is_positive(gap: sympy.Expr) -> bool:
        return any(expanded(gap - x).is_nonnegative or factored(gap / x).is_positive for x in _margins(part))

    if isinstance(smaller, sympy.Abs):
        return is_positive(larger - smaller.args[0]) and is_positive(larger + smaller.args[0])
    return is_positive(larger - smaller) or bool(larger.is_positive and is_positive(larger**2 - smaller**2))


def _margins(part: PartFormula) -> Iterator[sympy.Expr]:
    """What is positive by the domain and by the moments. The domain has a real symbol for each parameter."""
    by_name = {symbol.name: symbol for symbol in part.notation.model.parameters}
    for stated in (*part.notation.domain, *dict(part.moment_conditions).values()):
        for one in (one for one in sympy.And.make_args(stated) if isinstance(one, sympy.Gt | sympy.Lt)):
            yield (one.gts - one.lts).xreplace({s: by_name.get(s.name, s) for s in one.free_symbols})


def _is_implied(condition: Boolean, notation: Notation) -> bool:
    """Whether the lower bounds on the model's parameters show that a condition holds."""
    if isinstance(condition, sympy.Gt | sympy.Lt | sympy.Ge | sympy.Le):
        return bool(_above_lower_bounds(condition.gts - condition.lts, notation).is_positive)
    if isinstance(condition, sympy.Not) and condition.has(sympy.S.Naturals0):
        return bool(_above_lower_bounds(_member(condition), notation).is_negative)
    return bool(condition == sympy.true)


def _member(condition: sympy.Not) -> sympy.Expr:
    """The number of which a condition says that it is not in some set."""
    return condition.args[0].args[0]


def _above_lower_bounds(expression: sympy.Expr, notation: Notation) -> sympy.Expr:
    """The expression with each parameter of the model as its lower bound plus something positive."""
    model = notation.model
    bounds = {c.gts.name: c.lts for c in notation.domain if isinstance(c, sympy.Gt) and c.gts.is_Symbol}
    values = {s: bounds[s.name] + sympy.Dummy(positive=True) for s in model.parameters if s.name in bounds}
    return sympy.factor_terms(sympy.together(notation.spelled_out(expression).xreplace(values)))


def _without_products(conditions: list[Boolean]) -> list[Boolean]:
    """Drop inequalities that are products of others: Y > 0 and Y < 1 imply Y·(1 - Y) > 0 and 1/Y > 0."""
    positive = {c.gts - c.lts for c in conditions if isinstance(c, sympy.Gt | sympy.Lt)}

    def follows(number: sympy.Expr) -> bool:
        sign, rest = sympy.factor(number).as_coeff_Mul()
        for base, exponent in rest.as_powers_dict().items():
            if not (exponent.is_Integer and {base, -base} & (positive - {number})):
                return False
            sign *= 1 if base in positive else (-1) ** exponent
        return bool(sign > 0)

    return [c for c in conditions if not (isinstance(c, sympy.Gt | sympy.Lt) and follows(c.gts - c.lts))]


def _without_implied_resonances(conditions: list[Boolean]) -> tuple[Boolean, ...]:
    """Drop "α is not an integer" where "2α is not an integer" is there too."""
    never_whole = {c: _member(c) for c in conditions if c.has(sympy.S.Integers)}

    def follows(number: sympy.Expr) -> bool:
        return any((other - 2 * number).is_Integer for other in never_whole.values())

    return tuple(c for c in conditions if c not in never_whole or not follows(never_whole[c]))
