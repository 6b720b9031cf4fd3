"""Summing a term in several indices by convolutions: the ranges to sum, the cost, and the rounding error.

`FactoredTerm` puts a term into the form that `elimination` takes, and serves series and quadrature alike.
`ConvolutionSum` applies it to a series, where that is cheaper than adding the terms one by one.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property, reduce
from typing import Any

import numpy as np

from mellin.runtime.arithmetic.precision import LOG_2, log_modulus, mp
from mellin.runtime.refinement import Approximation, power_of_two_above
from mellin.runtime.sums.elimination import (
    Direction,
    FiniteSequence,
    RemainingIndices,
    axis_direction,
    coupled_among,
    primitive,
    remaining_indices,
    sum_by_elimination,
)
from mellin.runtime.sums.index_forms import Points
from mellin.runtime.sums.number_arrays import BigFloats, Doubles, LogModuli
from mellin.runtime.sums.term_algebra import AffineTerm, TermProduct, function_of
from mellin.runtime.sums.term_selection import (
    DIVERGENT_OR_TOO_MANY_TERMS,
    EDGE_SHARE,
    MAX_INDEX,
    MAX_TERMS,
    TOO_MANY_TERMS,
    Lattice,
    OutOfReach,
    SampledLattice,
)

Ranges = Mapping[Direction, range]
"""The values that each index takes. A coupled direction may have a range too, which cuts the box further."""

Face = tuple[Direction, int]
"""The lower (-1) or the upper (1) end of the range of a direction."""

_FEWEST_TERMS = 20_000
"""A sum with fewer terms takes under 0.04 s one by one, so it is not worth looking for convolutions."""

_MAX_BITS = 10_000
"""The highest precision of a convolution. It is a round number below the 13,000 bits that a sum may have."""

_LEAST_SHARE_OF_BOX = 1 / 30
"""A rule of thumb for the cost of the bound on a term, as a share of the cost of its value."""


@dataclass(frozen=True)
class FactoredTerm:
    """A term as a sum of products. Each has a coefficient, and a term in one index for each direction."""

    products: tuple[tuple[Any, dict[Direction, TermProduct]], ...]
    remaining: RemainingIndices

    @staticmethod
    def of(term: TermProduct, dimension: int) -> FactoredTerm | None:
        """None if the slopes of a factor have no common step, or if the indices are too closely coupled."""
        products = []
        for coefficient, tables in term.multiplied_out() or ():
            factors = defaultdict(lambda: TermProduct(mp.one))
            for k in range(dimension):
                ratios = {0: term.ratios[k]} if k in term.ratios else {}
                factors[axis_direction(k, dimension)] = TermProduct(mp.one, ratios)
            for table in tables:
                group, *others = table.form.slope_groups
                if others:
                    return None
                scale, direction = primitive(group.multiples)
                argument = AffineTerm([group.step * scale], table.form.offset)
                factor = function_of(table.function, argument, table.power)
                factors[direction] = factors[direction].times(factor)
            products.append((coefficient, dict(factors)))
        remaining = remaining_indices(coupled_among(d for _, factors in products for d in factors))
        return FactoredTerm(tuple(products), remaining) if remaining and products else None

    @cached_property
    def directions(self) -> list[Direction]:
        """The directions that occur in any of the products."""
        return list(dict.fromkeys(direction for _, factors in self.products for direction in factors))

    def sum(self, ranges: Ranges, guard: int) -> Approximation:
        """The sum at the working precision, of which `guard` digits are taken to be lost."""
        sums = [(c, _eliminate(factors, ranges, _as_big_floats).total(guard)) for c, factors in self.products]
        return Approximation.total([Approximation(c * value, abs(c) * error) for c, (value, error) in sums])

    def sum_in_doubles(self, ranges: Ranges, log_l1_norm: float) -> Approximation:
        """The sum in double precision, given the logarithm of the sum of the moduli."""
        value = mp.fsum(c * _eliminate(factors, ranges, _as_doubles).number() for c, factors in self.products)
        return Approximation(value, power_of_two_above(log_l1_norm + self.log_rounding_in_doubles))

    @property
    def log_rounding_in_doubles(self) -> float:
        """The error relative to the sum of the moduli: two machine epsilons for each direction."""
        return math.log(2 * len(self.directions)) - 52 * LOG_2

    def log_l1_norm(self, ranges: Ranges) -> float:
        """The logarithm of a bound on the sum of the moduli."""
        logs = [
            log_modulus(c) + _eliminate(factors, ranges, _as_log_moduli).logs[0]
            for c, factors in self.products
        ]
        return float(np.logaddexp.reduce(logs))

    def log_rounding_scale(self, ranges: Ranges) -> float:
        """The logarithm of the size to which the rounding error of `sum` is proportional.

        It is the product of the largest value and the length of every sequence. That can far exceed the
        largest term, because a convolution gives all its elements the error of the largest.
        """
        log_scales = []
        for coefficient, factors in self.products:
            moduli = (sequence.values for sequence in _sequences(factors, ranges, _as_log_moduli).values())
            log_product = sum(sequence.logs.max() + math.log(sequence.length) for sequence in moduli)
            log_scales.append(log_modulus(coefficient) + log_product)
        return float(max(log_scales))

    def work(self, ranges: Ranges, bits: float | None) -> float:
        """The rough time of the sum, in units of `SECONDS_PER_TERM`. `bits` is None for double precision.

        The three parts are the overhead of each elimination step, the direct sum, and the convolutions. Those
        are quadratic in the lengths for doubles, and about linear for long integers. The coefficients are
        rules of thumb, which affect only the choice of a method and where it gives up.
        """
        dimension, (outer, direct) = len(self.directions[0]), self.remaining
        lengths = [len(ranges[axis_direction(k, dimension)]) for k in range(dimension)]
        direct_products = math.prod(lengths[k] for k in direct) * len(self.directions) if direct else 0
        total_length, steps = sum(lengths), dimension - len(outer)
        if bits is None:
            inner = 30 * steps + direct_products / 600 + steps * max(lengths) * total_length / 6000
        else:
            inner = 60 * steps + (direct_products / 4 + steps * total_length) * max(bits / 300, 1) ** 1.3
        return float(len(self.products) * math.prod(lengths[k] for k in outer) * inner)

    def widened(self, ranges: Ranges, faces: list[Face], log_tolerance: float) -> Ranges:
        """The ranges, lengthened by a sixth at a time until the terms next to these faces are negligible."""
        log_negligible = log_tolerance - math.log(EDGE_SHARE)
        while True:
            # A range may run to both sides of 0.
            if max(map(len, ranges.values())) > 2 * MAX_INDEX or self.work(ranges, None) > MAX_TERMS:
                raise OutOfReach(DIVERGENT_OR_TOO_MANY_TERMS)
            too_near = [face for face in faces if self._log_l1_norm_at_face(ranges, *face) > log_negligible]
            if not too_near:
                return ranges
            for direction, end in too_near:
                old, more = ranges[direction], len(ranges[direction]) // 6 + 2
                longer = range(old.start - more, old.stop) if end < 0 else range(old.start, old.stop + more)
                ranges = {**ranges, direction: longer}

    def _log_l1_norm_at_face(self, ranges: Ranges, direction: Direction, end: int) -> float:
        """Only the products that have a factor in this direction count, since its range cuts no others."""
        products = tuple(product for product in self.products if direction in product[1])
        width = max(len(ranges[direction]) // EDGE_SHARE, 2)
        edge = ranges[direction][-width:] if end > 0 else ranges[direction][:width]
        return FactoredTerm(products, self.remaining).log_l1_norm({**ranges, direction: edge})


def range_along(direction: Direction, ranges: Ranges) -> range:
    """The values that a combination of the indices takes within the ranges. It is never empty."""
    of_indices = (ranges[axis_direction(k, len(direction))] for k in range(len(direction)))
    ends = [sorted((m * values[0], m * values[-1])) for m, values in zip(direction, of_indices, strict=True)]
    implied = range(sum(low for low, _ in ends), sum(high for _, high in ends) + 1)
    given = ranges.get(direction, implied)
    return range(max(given.start, implied.start), min(given.stop, implied.stop)) or given[:1]


_Tabulate = Callable[[TermProduct, range], Any]
"""Computes a term in one index over a range, as one of the arrays of `number_arrays`."""


def _eliminate(factors: Mapping[Direction, TermProduct], ranges: Ranges, tabulate: _Tabulate) -> Any:
    return sum_by_elimination(_sequences(factors, ranges, tabulate))


def _sequences(
    factors: Mapping[Direction, TermProduct], ranges: Ranges, tabulate: _Tabulate
) -> dict[Direction, FiniteSequence]:
    along = {direction: range_along(direction, ranges) for direction in factors}
    return {d: FiniteSequence(along[d].start, tabulate(factor, along[d])) for d, factor in factors.items()}


def _as_log_moduli(term: TermProduct, indices: range) -> LogModuli:
    return LogModuli(np.broadcast_to(term.log_bounds(Points((np.array(indices),))), len(indices)))


def _as_big_floats(term: TermProduct, indices: range) -> BigFloats:
    """Unlike `TermProduct.values`, this allows negative indices."""
    ratio, points = term.ratios.get(0, mp.one), Points((np.array(indices),))
    powers = BigFloats.powers(ratio, len(indices)).take(slice(len(indices)))
    first = BigFloats.of([term.coefficient * ratio**indices.start])
    return reduce(BigFloats.times, (factor.values(points) for factor in term.factors), powers.times(first))


def _as_doubles(term: TermProduct, indices: range) -> Doubles:
    return Doubles.of(_as_big_floats(term, indices))


@dataclass(frozen=True)
class ConvolutionSum:
    """The box of indices over which a series is summed by convolutions, for a given tolerance."""

    ranges: Ranges
    log_tolerance: float
    log_rounding_scale: float

    @staticmethod
    def of(sampled: SampledLattice, log_tolerance: float) -> ConvolutionSum | None:
        """None where it is better to add the terms one by one."""
        if found := _if_cheaper(sampled, log_tolerance):
            factored, ranges, _ = found
            faces = [(d, 1) for d, count in zip(ranges, sampled.lattice.counts, strict=True) if count is None]
            with suppress(OutOfReach):
                ranges = factored.widened(ranges, faces, log_tolerance)
                return ConvolutionSum(ranges, log_tolerance, factored.log_rounding_scale(ranges))
        return None

    def total(self, lattice: Lattice, guard: int) -> Approximation:
        """The sum of the lattice, which has been built again at the working precision."""
        if (factored := FactoredTerm.of(lattice.term, len(lattice.counts))) is None:
            raise OutOfReach(TOO_MANY_TERMS)
        value, error = factored.sum(self.ranges, guard)
        # One tolerance is omitted beyond each outer face, and the 4 is a margin.
        omitted = power_of_two_above(self.log_tolerance + math.log(4 * len(self.ranges)))
        return Approximation(value, error + omitted)


def summation_work(sampled: SampledLattice, log_tolerance: float) -> float:
    """The time of the cheaper way to sum, in units of `SECONDS_PER_TERM`. It is infinite past the limits."""
    found = _if_cheaper(sampled, log_tolerance)
    return found[2] if found else _term_by_term_work(sampled, log_tolerance)


def _term_by_term_work(sampled: SampledLattice, log_tolerance: float) -> float:
    """The terms that matter fill about a simplex, 1/n! of their box. The rest of it needs only bounds."""
    share = max(1 / math.factorial(len(sampled.lattice.counts)), _LEAST_SHARE_OF_BOX)
    return sampled.box_size(log_tolerance) * share


def _if_cheaper(sampled: SampledLattice, log_tolerance: float) -> tuple[FactoredTerm, Ranges, float] | None:
    """The factored term, a first box and the work, if convolutions are cheaper and within the limits."""
    counts, plain_work = sampled.lattice.counts, _term_by_term_work(sampled, log_tolerance)
    if len(counts) == 1 or plain_work < _FEWEST_TERMS or sampled.diverges:
        return None
    extents = [count or extent for count, extent in zip(counts, sampled.extents(log_tolerance), strict=True)]
    if max(extents) > MAX_INDEX or not (factored := FactoredTerm.of(sampled.lattice.term, len(counts))):
        return None
    ranges = {axis_direction(k, len(counts)): range(extent) for k, extent in enumerate(extents)}
    # Half of the present precision stands for the guard digits, and the 3 for filling the tables again.
    bits = max(factored.log_rounding_scale(ranges) - log_tolerance, 0) / LOG_2 + mp.prec / 2
    work = 3 * factored.work(ranges, bits)
    return (factored, ranges, work) if work < min(plain_work, MAX_TERMS) and bits < _MAX_BITS else None
