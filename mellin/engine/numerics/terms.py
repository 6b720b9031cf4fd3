"""The families of a series, as lattices of terms that the runtime can sum."""

from dataclasses import dataclass, field
from typing import Any

import sympy

from mellin.engine.numerics.reader import Reader
from mellin.engine.series import Series
from mellin.engine.values import Values
from mellin.runtime.precision import mp
from mellin.runtime.sums.plan import Lattice
from mellin.runtime.sums.summation import Estimate, Goal, add_up
from mellin.runtime.sums.terms import SHARED_BITS, as_product, indices


@dataclass(frozen=True)
class Terms:
    """The general terms of a series, which remember whatever no argument enters.

    With `upto`, no index goes beyond it. `fixed` are parameters whose values never change.
    """

    series: Series
    upto: int | None = None
    fixed: Values = field(default_factory=dict)
    _known: dict[tuple[int, int], dict[Any, Any]] = field(default_factory=dict)

    def sum(self, values: Values, goal: Goal) -> Estimate:
        """The sum of all families."""
        return add_up(lambda: self.lattices(values), goal)

    def lattices(self, values: Values) -> list[Lattice]:
        """The families that are not empty, at the precision in force."""
        lattices = (self.lattice(place, values) for place in range(len(self.series.families)))
        return [lattice for lattice in lattices if 0 not in lattice.counts]

    def lattice(self, place: int, values: Values) -> Lattice:
        """One family, at the precision in force."""
        family, key = self.series.families[place], (place, mp.prec)
        symbols = [index.symbol for index in family.indices]
        known = self._known.get(key) or dict(zip(symbols, indices(len(symbols)), strict=True))
        read = Reader(self.fixed | values, known)
        counts = tuple(self._count(index.count, read) for index in family.indices)
        lattice = Lattice(as_product(0 if 0 in counts else read(family.term)), counts or (1,))
        if key not in self._known and mp.prec <= SHARED_BITS:
            lasting = {*symbols, *self.fixed}
            self._known[key] = {e: v for e, v in read.known.items() if e.free_symbols <= lasting}
        return lattice

    def _count(self, count: sympy.Expr | None, read: Reader) -> int | None:
        cut = None if self.upto is None else self.upto + 1
        if count is None:
            return cut
        whole = max(int(mp.nint(read(count))), 0)
        return whole if cut is None else min(whole, cut)
