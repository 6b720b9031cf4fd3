"""The residue series of a block, which every payoff that holds the block shares."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache

import sympy

from mellin.engine.integral import Integral
from mellin.engine.integrand.gamma_product import Affine, Product
from mellin.engine.integrand.simplification import simplify_term
from mellin.engine.poles.collisions import Regular
from mellin.engine.poles.pole_records import Family
from mellin.engine.residues.residue_series import ResidueSeries, cones_of, series_of
from mellin.numerics.summation.convergence import convergence_region, converges_if_decidable
from mellin.runtime.errors import InputError
from payoffs.derivation.legs.factorization import (
    DISTANCE,
    EXPONENT,
    GROWTH_RATE,
    Factorization,
    Weight,
    factorize,
)
from payoffs.models.base import Model, integral_on
from payoffs.models.symbolic import symbolic

_GENERIC_EXPONENT = sympy.Rational(17, 13)
_SMALL = sympy.Rational(1, 10**6)

Sample = Mapping[sympy.Symbol, sympy.Expr]


@dataclass(frozen=True)
class Block:
    """The integral of a kernel against one side of a density, in rising powers of the rate.

    `slopes` are the parameters that set the distance between poles. Some poles collide at each rational value
    of them, so that is no condition of the series, which is then meant as its limit.
    """

    density: Integral
    kernel: Weight
    factorization: Factorization = field(compare=False)
    series: ResidueSeries = field(compare=False)
    slopes: frozenset[sympy.Symbol] = field(compare=False)

    @property
    def has_limit(self) -> bool:
        """Whether the series is in rising powers of the distance, and so holds at the money."""
        return rises(self.series, DISTANCE, dict(self.series.cone.sample))

    @cached_property
    def limit(self) -> ResidueSeries:
        """The series at distance 0, which has one fold less."""
        return limit_at_zero(self.series, DISTANCE)

    def starts(self, family: Family) -> tuple[int, ...]:
        """Where each index begins, if that of the exponential is to count the powers of its rate."""
        fold, variables = self.factorization.fold, self.series.integral.variables
        power = -family.location[variables.index(fold)] if fold else None
        first = self.kernel.first_power
        return tuple(first if power == index.symbol + first else 0 for index in family.indices)

    def pinned(self, values: Sample) -> Block:
        """The block derived anew at these values, with those in its Gammas put in where they are exact."""
        product = self.density.product
        forms = [factor.form.at(product.variables) for factor in product.gammas + product.linears]
        placing = [EXPONENT, *(s for s in self.density.parameters if any(form.has(s) for form in forms))]
        moves = {s: value for s, value in values.items() if s in placing and value.is_Rational}
        return self.subs(moves, {s: value for s, value in values.items() if s != DISTANCE})

    def subs(self, moves: Sample, sample: Sample) -> Block:
        """The block derived anew with some parameters replaced, as a resonance needs."""
        density = self.density.subs({s: moves[s] for s in self.density.parameters if s in moves})
        return _derived(density, replace(self.kernel, exponent=self.kernel.exponent.xreplace(moves)), sample)


@lru_cache(maxsize=512)
def block_of(model: type[Model], side: int, kernel: Weight) -> Block:
    """The block on the right (1) or left (-1) of a model's density."""
    stated = symbolic(model)
    density = integral_on(stated.density, side)
    assert density is not None
    if side < 0 and density == stated.density.right:
        return block_of(model, 1, kernel)
    return _derived(density, kernel, {**stated.sample, EXPONENT: _GENERIC_EXPONENT})


def limit_at_zero(series: ResidueSeries, argument: sympy.Symbol) -> ResidueSeries:
    """The limit of a series in rising powers of an argument, as that goes to 0."""
    families = (_free_of(argument, family) for family in series.families)
    return replace(series, families=tuple(family for family in families if family))


def exponent_of(argument: sympy.Symbol, product: Product) -> Affine:
    """The power of an argument in a general term, as a form in the indices."""
    fixed = product.constant.as_powers_dict()[argument]
    moving = (power.exponent for power in product.powers if power.base in (argument, -argument))
    return next(moving, Affine((sympy.S.Zero,) * len(product.variables), sympy.S.Zero)).shifted(fixed)


def _derived(density: Integral, kernel: Weight, sample: Sample) -> Block:
    factorization = factorize(density, kernel, sample)
    found = _preferred(_in_rising_rate(factorization, sample), sample)
    if found is None:
        raise InputError("the residues of the model's density do not converge")
    collisions = [a for a in found.assumptions if isinstance(a, Regular) and a.args[1].free_symbols]
    slopes = frozenset().union(*(collision.args[1].free_symbols for collision in collisions))
    assumptions = tuple(a for a in found.assumptions if a not in collisions)
    return Block(density, kernel, factorization, replace(found, assumptions=assumptions), slopes)


def _in_rising_rate(factorization: Factorization, sample: Sample) -> Iterator[ResidueSeries]:
    integral = factorization.integral
    for cone in cones_of(integral, dict(sample)):
        series = _without_bypassed(series_of(integral, cone, dict(sample)), factorization.bypassed)
        if rises(series, GROWTH_RATE, sample):
            yield series


def rises(series: ResidueSeries, argument: sympy.Symbol, sample: Sample) -> bool:
    """Whether the series runs in rising powers of an argument."""
    exponents = (exponent_of(argument, family.product) for family in series.families)
    return all(slope.xreplace(sample) >= 0 for exponent in exponents for slope in exponent.slopes)


def _preferred(candidates: Iterable[ResidueSeries], sample: Sample) -> ResidueSeries | None:
    """One that converges near the money at the sample, or else anywhere; in rising powers if there is one."""
    near_the_money = {**sample, DISTANCE: _SMALL, GROWTH_RATE: _SMALL}
    by_merit: dict[tuple[bool, bool], ResidueSeries] = {}
    for series in (series for series in candidates if convergence_region(series) != sympy.false):
        merit = bool(converges_if_decidable(series, near_the_money)), rises(series, DISTANCE, sample)
        # The candidates are derived as they are asked for, so it pays to stop early.
        if all(merit):
            return series
        by_merit.setdefault(merit, series)
    return by_merit[max(by_merit)] if by_merit else None


def _without_bypassed(series: ResidueSeries, form: Affine | None) -> ResidueSeries:
    """Less the poles of Γ(1 - w), which are on the left of a straight contour but belong on its right."""
    if form is None:
        return series
    pole = sympy.gamma(form.at(series.integral.variables))
    families = tuple(family for family in series.families if pole not in family.singular)
    # Bounds on the exponent only counted those poles.
    assumptions = tuple(a for a in series.assumptions if not (a.is_Relational and a.has(EXPONENT)))
    return replace(series, families=families, assumptions=assumptions)


def _free_of(argument: sympy.Symbol, family: Family) -> Family | None:
    """The terms of a family that hold no power of the argument."""
    exponent = exponent_of(argument, family.product)
    if exponent.offset != 0:
        return None
    kept = [place for place, slope in enumerate(exponent.slopes) if not slope]
    old = family.product.variables
    names = [old[0].name.partition("_")[0]] if len(kept) == 1 else [old[place].name for place in kept]
    symbols = tuple(sympy.Symbol(name, integer=True, nonnegative=True) for name in names)
    forms = [
        Affine(tuple(sympy.Integer(int(k == place)) for k in kept), sympy.S.Zero) for place in range(len(old))
    ]
    moves = {index: form.at(symbols) for index, form in zip(old, forms, strict=True)}
    return replace(
        family,
        location=tuple(coordinate.xreplace(moves) for coordinate in family.location),
        indices=tuple(replace(family.indices[k], symbol=s) for k, s in zip(kept, symbols, strict=True)),
        product=simplify_term(family.product.after(forms, symbols)),
    )
