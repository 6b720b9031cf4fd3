"""The residue series of a block, and the terms of a formula that call it.

A block is the integral of a `Weight` against one side of a model's density. It is a function A(κ, λ, m) of
the distance κ of the level, the growth rate λ of the exponential and the exponent m. Since it holds nothing
else of the payoff, it is derived once for each model and shared by all payoffs.
"""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache

import sympy
from sympy.logic.boolalg import Boolean

from mellin.engine.display.arrangement import ArrangedSeries, Summation, arranged
from mellin.engine.integral import Integral
from mellin.engine.integrand.gamma_product import Affine, Product
from mellin.engine.integrand.simplification import simplify_term, with_duplication_formula
from mellin.engine.poles.assumptions import HashableValues
from mellin.engine.poles.collisions import Regular
from mellin.engine.poles.pole_records import Family
from mellin.engine.residues.closed_folds import with_hh, with_incomplete_gamma
from mellin.engine.residues.residue_series import ResidueSeries, cones_of, series_of
from mellin.numerics.summation.convergence import convergence_region, converges_if_decidable
from mellin.runtime.errors import InputError
from payoffs.derivation.legs.factorization import Factorization, SampleValues, Span, Weight, factorize
from payoffs.derivation.notation import DISTANCE, EXPONENT, GROWTH_RATE, Notation
from payoffs.models.base import Density, integral_on

_SAMPLE_EXPONENT = sympy.Rational(17, 13)
"""The value of a symbolic exponent m at which the engine decides on which side of the contour a pole lies.

It is an arbitrary positive number. Its denominator is a prime that a model's sample is unlikely to hold, so
that no poles collide by accident, as they would at a whole or a half-whole m.
"""

_NEAR_THE_MONEY = sympy.Rational(1, 10**6)
"""An arbitrary small κ and λ, within any ordinary radius of convergence, at which a series is tested."""

_MOST_PLAIN_INDICES = 3
"""A series with more indices has the fold of its exponential summed. With fewer that is not worth a further
special function, and the series stays in the form of the paper."""


class NoSeriesFound(Exception):
    """No series is found for a block, so the formula will be an integral. The message says why."""


@dataclass(frozen=True)
class Block:
    """The integral of `weight` against `density`, with its series in rising powers of λ.

    `name` is that of the density in print, and the series was derived at `sample`. Two blocks of one integral
    are equal if they have the same `choice` of a cone and of the sides of the poles.

    `spacing_parameters` multiply a variable in a Gamma function, and so set the distance between its poles,
    as CGMY's Y does. At every rational value of them some poles collide. That is not made a condition of the
    series, which is meant as its limit there.

    `elementary` is the sum of the series in exponentials and powers, in a special case that has one.
    """

    density: Integral
    weight: Weight
    choice: Hashable
    name: str = field(compare=False)
    sample: SampleValues = field(compare=False)
    factorization: Factorization = field(compare=False)
    series: ResidueSeries = field(compare=False)
    spacing_parameters: frozenset[sympy.Symbol] = field(compare=False)
    elementary: sympy.Expr | None = None

    @property
    def has_limit(self) -> bool:
        """Whether the series is in rising powers of κ, and so holds at κ = 0. A density may be infinite."""
        is_integral = self.weight.span is not Span.POINT
        return is_integral and has_rising_powers(self.series, DISTANCE, dict(self.series.cone.sample))

    @property
    def is_of_mixture(self) -> bool:
        """Whether the density depends on the index of a mixture."""
        return any(parameter.is_integer for parameter in self.density.parameters)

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

    def with_weight(self, weight: Weight) -> Block:
        return derive_block(self.density, weight, self.sample, self.name)

    def subs(self, values: SampleValues, sample: SampleValues) -> Block:
        """The block derived anew with some parameters replaced, as it must be at a resonance."""
        density = self.density.subs({s: values[s] for s in self.density.parameters if s in values})
        # A number for a spacing parameter may let Gammas be joined, which leaves far fewer families.
        if self.spacing_parameters.intersection(values):
            density = density.with_product(with_duplication_formula(density.product))
        weight = replace(self.weight, exponent=self.weight.exponent.xreplace(values))
        return derive_block(density, weight, {**self.sample, **sample}, self.name)


def block_of(density: Density, sample: SampleValues, side: int, weight: Weight) -> Block:
    """The block on the right (1) or on the left (-1) of a density. Equal sides share one."""
    integral = integral_on(density, side)
    assert integral is not None
    return derive_block(integral, weight, {**sample, EXPONENT: _SAMPLE_EXPONENT}, name_of_side(density, side))


def name_of_side(density: Density, side: int) -> str:
    """f, or f_right and f_left if the sides differ."""
    if None in (density.right, density.left) or density.left == density.right:
        return "f"
    return "f_right" if side > 0 else "f_left"


def derive_block(density: Integral, weight: Weight, sample: SampleValues, name: str) -> Block:
    """The block whose series converges near the money, if one does."""
    return _cached_block(density, weight, tuple(sample.items()), name)


@lru_cache(maxsize=512)
def _cached_block(density: Integral, weight: Weight, values: HashableValues, name: str) -> Block:
    sample = dict(values)
    try:
        factorization = factorize(density, weight, sample)
        series = _preferred_series(candidate_series(factorization, sample), sample)
    except InputError as refusal:
        raise NoSeriesFound(str(refusal)) from refusal
    if series is None:
        raise NoSeriesFound("the residues of the model's density do not converge")
    # The bypassed poles can simply be left out only if the density is one power series near x = 0.
    if factorization.bypassed and (
        len(density.variables) > 1 or not has_rising_powers(series, DISTANCE, sample)
    ):
        raise NoSeriesFound(
            "that of the density cannot be integrated from x = 0, as a fractional power needs"
        )
    return with_series(Block(density, weight, None, name, sample, factorization, series, frozenset()), series)


def with_series(block: Block, series: ResidueSeries) -> Block:
    """The block with this series of its integral."""
    spacing_parameters = frozenset().union(*map(_spacing_parameters, series.assumptions))
    assumptions = tuple(a for a in series.assumptions if not _spacing_parameters(a))
    return replace(
        block,
        choice=(series.cone.direction, assumptions),
        series=replace(series, assumptions=assumptions),
        spacing_parameters=spacing_parameters,
    )


def _spacing_parameters(assumption: Boolean) -> set[sympy.Symbol]:
    """The symbols in the slopes of a `Regular`, which says that offset + slopes·n is never at a pole."""
    if not isinstance(assumption, Regular):
        return set()
    _offset, slopes, *_ = assumption.args
    return set(slopes.free_symbols)


def candidate_series(factorization: Factorization, sample: SampleValues) -> Iterator[ResidueSeries]:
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
    exponent = notation.translate(block.weight.exponent)
    distance = sympy.S.Zero if at_zero else notation.translate(DISTANCE)
    return BlockTerm(sympy.S.One, block, distance, notation.translate(GROWTH_RATE), exponent)


def arranged_term(term: BlockTerm, notation: Notation) -> ArrangedSeries:
    """A term with its series written out, as it is printed."""
    series = _arranged_block(term.block, term.distance == 0)
    series = series.mapped(lambda expression: notation.translate(expression, term.arguments))
    return replace(series, front=term.coefficient * series.front)


@lru_cache(maxsize=512)
def _arranged_block(block: Block, at_zero: bool) -> ArrangedSeries:
    """The series, with an index summed as Hh, or as an incomplete Gamma function if there are too many."""
    if block.elementary is not None:
        closed = block.elementary.xreplace({DISTANCE: sympy.S.Zero} if at_zero else {})
        return ArrangedSeries(closed, (Summation(sympy.S.One, (), ()),))
    families: Sequence[Family] = (block.limit if at_zero else block.series).families
    if block.is_of_mixture:
        families = list(map(with_hh, families))
    if any(len(family.indices) > _MOST_PLAIN_INDICES for family in families):
        families = list(map(with_incomplete_gamma, families))
    return arranged(families, (DISTANCE, GROWTH_RATE), block.first_indices)
