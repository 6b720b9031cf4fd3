"""The families of a series, as lattices of terms that the runtime can sum."""

from dataclasses import dataclass, field
from functools import cached_property, reduce
from typing import Any

import sympy

from mellin.engine.integrand.parameter_values import Values
from mellin.engine.poles.pole_records import Family
from mellin.engine.series import ResidueSeries
from mellin.numerics.expression_values import Reader
from mellin.runtime.arithmetic.precision import mp
from mellin.runtime.refinement import Approximation
from mellin.runtime.sums.lattice_sums import AccuracyGoal, sum_lattices
from mellin.runtime.sums.term_algebra import SHARED_BITS, TermProduct, as_product, indices
from mellin.runtime.sums.term_selection import Lattice


@dataclass(frozen=True)
class GeneralTerms:
    """The general terms of a series, which remember whatever no argument enters.

    With `upto`, no index goes beyond it. `fixed` are parameters whose values never change.
    """

    series: ResidueSeries
    upto: int | None = None
    fixed: Values = field(default_factory=dict)
    _known: dict[tuple[int, int], dict[Any, Any]] = field(default_factory=dict)

    def sum(self, values: Values, goal: AccuracyGoal) -> Approximation:
        """The sum of all families."""
        return sum_lattices(lambda: self.lattices(values), goal)

    def lattices(self, values: Values) -> list[Lattice]:
        """The families that are not empty, at the precision in force."""
        lattices = [self.lattice(place, values) for place in range(len(self.series.families))]
        return [lattice for lattice in lattices if 0 not in lattice.counts]

    def lattice(self, place: int, values: Values) -> Lattice:
        """One family, at the precision in force."""
        family, key = self.series.families[place], (place, mp.prec)
        known = self._known.get(key)
        read = Reader(self.fixed | values if self.fixed else values, known or _bound_indices(family))
        counts = tuple([self._count(index.count, read) for index in family.indices])
        if 0 in counts:
            return Lattice(as_product(0), counts)
        term = reduce(TermProduct.times, map(as_product, map(read, self._factors[place])))
        if known is None and mp.prec <= SHARED_BITS:
            lasting = {*_bound_indices(family), *self.fixed}
            self._known[key] = {e: v for e, v in read.known.items() if e.free_symbols <= lasting}
        return Lattice(term, counts or (1,))

    @cached_property
    def _factors(self) -> list[list[sympy.Expr]]:
        """Each term as one factor that no argument enters, which is read only once, and the others."""
        arguments = set(self.series.integral.parameters) - self.fixed.keys()
        splits = (family.term.as_independent(*arguments, as_Add=False) for family in self.series.families)
        return [[lasting, *sympy.Mul.make_args(rest)] for lasting, rest in splits]

    def _count(self, count: sympy.Expr | None, read: Reader) -> int | None:
        cut = None if self.upto is None else self.upto + 1
        if count is None:
            return cut
        whole = max(int(mp.nint(read(count))), 0)
        return whole if cut is None else min(whole, cut)


def _bound_indices(family: Family) -> dict[sympy.Symbol, Any]:
    return dict(zip((index.symbol for index in family.indices), indices(len(family.indices)), strict=True))
