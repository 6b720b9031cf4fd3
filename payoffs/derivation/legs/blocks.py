"""The residue series of a block, and the terms of a formula that call it.

A block is the integral of a `Weight` against one side of a model's density. It is a function A(κ, λ, m) of
the distance κ of the level, the growth rate λ of the exponential and the exponent m. Since it holds nothing
else of the payoff, it is derived once for each model and shared by all payoffs.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache

import sympy
from sympy.logic.boolalg import Boolean

from mellin.engine.display.arrangement import ArrangedSeries, arranged
from mellin.engine.integral import Integral
from mellin.engine.integrand.gamma_product import Affine, Product
from mellin.engine.integrand.simplification import simplify_term
from mellin.engine.poles.collisions import Regular
from mellin.engine.poles.pole_records import Family
from mellin.engine.residues.residue_series import ResidueSeries, cones_of, series_of
from mellin.numerics.summation.convergence import convergence_region, converges_if_decidable
from mellin.runtime.errors import InputError
from payoffs.derivation.legs.factorization import Factorization, SampleValues, Weight, factorize
from payoffs.derivation.notation import DISTANCE, EXPONENT, GROWTH_RATE, Notation
from payoffs.models.base import Model, integral_on
from payoffs.models.symbolic import symbolic

_SAMPLE_EXPONENT = sympy.Rational(17, 13)
"""The value of a symbolic exponent m at which the engine decides on which side of the contour a pole lies.

It is an arbitrary positive number. Its denominator is a prime that a model's sample is unlikely to hold, so
that no poles collide by accident, as they would at a whole or a half-whole m.
"""

_NEAR_THE_MONEY = sympy.Rational(1, 10**6)
"""An arbitrary small κ and λ, within any ordinary radius of convergence, at which a series is tested."""


@dataclass(frozen=True)
class Block:
    """The integral of `weight` against `density`, with its series in rising powers of λ.

    `spacing_parameters` multiply a variable in a Gamma function, and so set the distance between its poles,
    as CGMY's Y does. At every rational value of them some poles collide. That is not made a condition of the
    series, which is meant as its limit there.
    """

    density: Integral
    weight: Weight
    factorization: Factorization = field(compare=False)
    series: ResidueSeries = field(compare=False)
    spacing_parameters: frozenset[sympy.Symbol] = field(compare=False)

    @property
    def has_limit(self) -> bool:
        """Whether the series is in rising powers of κ, and so holds at the money."""
        return has_rising_powers(self.series, DISTANCE, dict(self.series.cone.sample))

    @cached_property
    def limit(self) -> ResidueSeries:
        """The series at κ = 0, which has one index fewer."""
        return limit_at_zero(self.series, DISTANCE)

    def first_indices(self, family: Family) -> tuple[int, ...]:
        """Where each index is printed to start. That of exp(λu) - 1 starts at 1, to be the power of λ."""
        variable, variables = self.factorization.exponential_variable, self.series.integral.variables
        power = -family.location[variables.index(variable)] if variable else None
        first = self.weight.first_power
        return tuple(first if power == index.symbol + first else 0 for index in family.indices)

    def at_values(self, values: SampleValues) -> Block:
        """The block derived anew for one market, at which its poles may collide or change sides.

        The parameters that place the poles are replaced by their values, where those are rational.
        """
        product = self.density.product
        forms = [factor.form.at(product.variables) for factor in product.gammas + product.linears]
        in_poles = [EXPONENT, *(s for s in self.density.parameters if any(form.has(s) for form in forms))]
        exact = {s: value for s, value in values.items() if s in in_poles and value.is_Rational}
        return self.subs(exact, {s: value for s, value in values.items() if s != DISTANCE})

    def subs(self, values: SampleValues, sample: SampleValues) -> Block:
        """The block derived anew with some parameters replaced, as it must be at a resonance."""
        density = self.density.subs({s: values[s] for s in self.density.parameters if s in values})
        weight = replace(self.weight, exponent=self.weight.exponent.xreplace(values))
        return _derive_block(density, weight, sample)


@lru_cache(maxsize=512)
def block_of(model_class: type[Model], side: int, weight: Weight) -> Block:
    """The block on the right (1) or on the left (-1) of a model's density. Equal sides share one."""
    model = symbolic(model_class)
    density = integral_on(model.density, side)
    assert density is not None
    if side < 0 and density == model.density.right:
        return block_of(model_class, 1, weight)
    return _derive_block(density, weight, {**model.sample, EXPONENT: _SAMPLE_EXPONENT})


def _derive_block(density: Integral, weight: Weight, sample: SampleValues) -> Block:
    factorization = factorize(density, weight, sample)
    series = _preferred_series(_candidate_series(factorization, sample), sample)
    if series is None:
        raise InputError("the residues of the model's density do not converge")
    spacing_parameters = frozenset().union(*map(_spacing_parameters, series.assumptions))
    assumptions = tuple(a for a in series.assumptions if not _spacing_parameters(a))
    return Block(density, weight, factorization, replace(series, assumptions=assumptions), spacing_parameters)


def _spacing_parameters(assumption: Boolean) -> set[sympy.Symbol]:
    """The symbols in the slopes of a `Regular`, which says that offset + slopes·n is never at a pole."""
    if not isinstance(assumption, Regular):
        return set()
    _offset, slopes, *_ = assumption.args
    return set(slopes.free_symbols)


def _candidate_series(factorization: Factorization, sample: SampleValues) -> Iterator[ResidueSeries]:
    """The series of each cone that is in rising powers of λ. Each is derived only when it is asked for."""
    integral = factorization.integral
    for cone in cones_of(integral, dict(sample)):
        series = _without_bypassed_poles(series_of(integral, cone, dict(sample)), factorization.bypassed)
        if has_rising_powers(series, GROWTH_RATE, sample):
            yield series


def _without_bypassed_poles(series: ResidueSeries, bypassed: Affine | None) -> ResidueSeries:
    """The series without the poles of Γ(bypassed), which belong on the other side of the contour."""
    if bypassed is None:
        return series
    gamma = sympy.gamma(bypassed.at(series.integral.variables))
    families = tuple(family for family in series.families if gamma not in family.singular)
    # The bounds on m only said how many of those poles were on the left.
    assumptions = tuple(a for a in series.assumptions if not (a.is_Relational and a.has(EXPONENT)))
    return replace(series, families=families, assumptions=assumptions)


def _preferred_series(candidates: Iterable[ResidueSeries], sample: SampleValues) -> ResidueSeries | None:
    """Of those that converge anywhere, first one that does so near the money, then one that rises in κ."""
    near_the_money = {**sample, DISTANCE: _NEAR_THE_MONEY, GROWTH_RATE: _NEAR_THE_MONEY}
    by_merit: dict[tuple[bool, bool], ResidueSeries] = {}
    for series in (series for series in candidates if convergence_region(series) != sympy.false):
        converges = bool(converges_if_decidable(series, near_the_money))
        merit = converges, has_rising_powers(series, DISTANCE, sample)
        if all(merit):
            return series
        by_merit.setdefault(merit, series)
    return by_merit[max(by_merit)] if by_merit else None


def has_rising_powers(series: ResidueSeries, argument: sympy.Symbol, sample: SampleValues) -> bool:
    """Whether the power of an argument never falls as an index of the series grows."""
    exponents = (exponent_of(argument, family.product) for family in series.families)
    return all(slope.xreplace(sample) >= 0 for exponent in exponents for slope in exponent.slopes)


def exponent_of(argument: sympy.Symbol, product: Product) -> Affine:
    """The power of an argument in a general term, as an affine form in the indices."""
    fixed = product.constant.as_powers_dict()[argument]
    varying = (power.exponent for power in product.powers if power.base in (argument, -argument))
    return next(varying, Affine((sympy.S.Zero,) * len(product.variables), sympy.S.Zero)).shifted(fixed)


def limit_at_zero(series: ResidueSeries, argument: sympy.Symbol) -> ResidueSeries:
    """The limit of a series in rising powers of an argument, as that goes to 0."""
    families = (_terms_free_of(argument, family) for family in series.families)
    return replace(series, families=tuple(family for family in families if family))


def _terms_free_of(argument: sympy.Symbol, family: Family) -> Family | None:
    """The terms of a family that hold no power of the argument: each index that raises the power is 0."""
    exponent = exponent_of(argument, family.product)
    if exponent.offset != 0:
        return None
    kept = [place for place, slope in enumerate(exponent.slopes) if not slope]
    old = family.product.variables
    # A lone index drops its subscript.
    names = [old[0].name.partition("_")[0]] if len(kept) == 1 else [old[place].name for place in kept]
    new = tuple(sympy.Symbol(name, integer=True, nonnegative=True) for name in names)
    old_in_new = [
        Affine(tuple(sympy.Integer(int(k == place)) for k in kept), sympy.S.Zero) for place in range(len(old))
    ]
    values = {index: form.at(new) for index, form in zip(old, old_in_new, strict=True)}
    return replace(
        family,
        location=tuple(coordinate.xreplace(values) for coordinate in family.location),
        indices=tuple(replace(family.indices[k], symbol=s) for k, s in zip(kept, new, strict=True)),
        product=simplify_term(family.product.after(old_in_new, new)),
    )


@dataclass(frozen=True)
class BlockTerm:
    """coefficient · A(distance, growth_rate, exponent), where A is the series of `block`."""

    coefficient: sympy.Expr
    block: Block
    distance: sympy.Expr
    growth_rate: sympy.Expr
    exponent: sympy.Expr

    @property
    def series(self) -> ResidueSeries:
        return self.block.limit if self.distance == 0 else self.block.series

    @property
    def arguments(self) -> dict[sympy.Symbol, sympy.Expr]:
        """The value of each of κ, λ and m that the block depends on."""
        given = {DISTANCE: self.distance, GROWTH_RATE: self.growth_rate, EXPONENT: self.exponent}
        return {s: value for s, value in given.items() if s in self.block.series.integral.parameters}


def symbolic_term(block: Block, notation: Notation, at_zero: bool = False) -> BlockTerm:
    """A(κ, λ, m) itself, or A(0, λ, m), as it stands on the left of its definition."""
    exponent = notation.translate(EXPONENT) if block.weight.exponent == EXPONENT else block.weight.exponent
    distance = sympy.S.Zero if at_zero else notation.translate(DISTANCE)
    return BlockTerm(sympy.S.One, block, distance, notation.translate(GROWTH_RATE), exponent)


def arranged_term(term: BlockTerm, notation: Notation) -> ArrangedSeries:
    """A term with its series written out, as it is printed."""
    series = arranged(term.series.families, (DISTANCE, GROWTH_RATE), term.block.first_indices)
    series = series.mapped(lambda expression: notation.translate(expression, term.arguments))
    return replace(series, front=term.coefficient * series.front)
