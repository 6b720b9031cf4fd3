"""A term in many indices as rows to eliminate: their sum, the stretch of each that matters, and the cost.

A series in several indices summed by convolutions, where that is cheaper than term by term.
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
    Course,
    Direction,
    Row,
    axis,
    coupled_among,
    course,
    eliminated,
    primitive,
)
from mellin.runtime.sums.index_forms import Points
from mellin.runtime.sums.number_arrays import Doubles, Floats, LogModuli
from mellin.runtime.sums.power_series import multiplied_out
from mellin.runtime.sums.term_algebra import AffineTerm, TermProduct, applied
from mellin.runtime.sums.term_selection import MAX_INDEX, MAX_TERMS, Lattice, OutOfReach, Survey

Windows = Mapping[Direction, range]
"""The values of each index that are summed, and of any combination that is cut shorter than they imply."""
Face = tuple[Direction, int]
"""The lower (-1) or upper (1) end of a window."""


@dataclass(frozen=True)
class Network:
    """A term as a sum of products, each with a coefficient and a function of one index for each direction."""

    products: tuple[tuple[Any, dict[Direction, TermProduct]], ...]
    course: Course

    @staticmethod
    def of(term: TermProduct, dimension: int) -> Network | None:
        """None if the slopes of a factor have no common step, or the indices are too closely coupled."""
        monomials, products = multiplied_out(term), []
        for coefficient, tables in monomials or ():
            rows = defaultdict(lambda: TermProduct(mp.one))
            for k in range(dimension):
                rows[axis(k, dimension)] = TermProduct(
                    mp.one, {0: term.ratios[k]} if k in term.ratios else {}
                )
            for table in tables:
                ruler, *others = table.line.rulers
                if others:
                    return None
                size, direction = primitive(ruler.multiples)
                along = AffineTerm([ruler.step * size], table.line.offset)
                rows[direction] = rows[direction].times(applied(table.function, along, table.power))
            products.append((coefficient, dict(rows)))
        way = course(coupled_among(direction for _, rows in products for direction in rows))
        return Network(tuple(products), way) if way and products else None

    @cached_property
    def directions(self) -> list[Direction]:
        """Those of all products."""
        return list(dict.fromkeys(direction for _, rows in self.products for direction in rows))

    def precise(self, windows: Windows, guard: int) -> Approximation:
        """The sum at the precision in force."""
        sums = [(c, eliminated(_rows(rows, windows, _values)).total()) for c, rows in self.products]
        lost = int(guard * math.log2(10)) - mp.prec
        return Approximation.total(
            [Approximation(c * x, mp.ldexp(abs(c) * bulk, lost)) for c, (x, bulk) in sums]
        )

    def in_doubles(self, windows: Windows, mass: float) -> Approximation:
        """The sum in double precision, given the logarithm of the sum of the moduli."""

        def rounded(row: TermProduct, window: range) -> Doubles:
            return Doubles.of(_values(row, window))

        value = mp.fsum(c * eliminated(_rows(rows, windows, rounded)).number() for c, rows in self.products)
        return Approximation(value, power_of_two_above(mass + self.log_rounding))

    @property
    def log_rounding(self) -> float:
        """The error of a sum in double precision, against the sum of the moduli."""
        return math.log(2 * len(self.directions)) - 52 * LOG_2

    def mass(self, windows: Windows) -> float:
        """The logarithm of a bound on the sum of the moduli."""
        sizes = [
            log_modulus(c) + eliminated(_rows(rows, windows, _sizes)).logs[0] for c, rows in self.products
        ]
        return float(np.logaddexp.reduce(sizes))

    def bound(self, windows: Windows) -> float:
        """The logarithm of the product of the rows' largest values, from which rounding errors count."""
        tops = ((c, _rows(rows, windows, _sizes).values()) for c, rows in self.products)
        return float(
            max(
                log_modulus(c) + sum(r.values.logs.max() + math.log(r.values.length) for r in rows)
                for c, rows in tops
            )
        )

    def work(self, windows: Windows, bits: float | None) -> float:
        """About the time of a sum with so many bits, or None for doubles, as a number of plain terms."""
        size = len(self.directions[0])
        lengths = [len(windows[axis(k, size)]) for k in range(size)]
        dense = (
            math.prod(lengths[k] for k in self.course.dense) * len(self.directions) * bool(self.course.dense)
        )
        longest, steps = sum(lengths), size - len(self.course.held)
        if bits is None:
            once = 30 * steps + dense / 600 + steps * max(lengths) * longest / 6000
        else:
            once = 60 * steps + (dense / 4 + steps * longest) * max(bits / 300, 1) ** 1.3
        return float(len(self.products) * math.prod(lengths[k] for k in self.course.held) * once)

    def widened(self, windows: Windows, faces: list[Face], floor: float) -> Windows:
        """The windows made wider until the outermost sixteenth at each face holds next to nothing."""
        while True:
            if max(map(len, windows.values())) > 2 * MAX_INDEX or self.work(windows, None) > MAX_TERMS:
                raise OutOfReach("diverges, or needs more terms than the limit")
            heavy = [face for face in faces if self._face_mass(windows, *face) > floor - math.log(16)]
            if not heavy:
                return windows
            for direction, end in heavy:
                window, more = windows[direction], len(windows[direction]) // 6 + 2
                windows = {
                    **windows,
                    direction: range(window.start - more * (end < 0), window.stop + more * (end > 0)),
                }

    def _face_mass(self, windows: Windows, direction: Direction, end: int) -> float:
        """A window cuts short only the products that have a row in its direction."""
        window, holding = windows[direction], tuple(one for one in self.products if direction in one[1])
        depth = max(len(window) // 16, 2)
        return Network(holding, self.course).mass(
            {**windows, direction: window[-depth:] if end > 0 else window[:depth]}
        )


def _rows(
    rows: Mapping[Direction, TermProduct], windows: Windows, numbers: Callable[[TermProduct, range], Any]
) -> dict[Direction, Row]:
    stretches = {direction: stretch(direction, windows) for direction in rows}
    return {d: Row(stretches[d].start, numbers(row, stretches[d])) for d, row in rows.items()}


def stretch(direction: Direction, windows: Windows) -> range:
    """The values that a combination takes within the windows."""
    own = (windows[axis(k, len(direction))] for k in range(len(direction)))
    ends = [
        sorted((multiple * window[0], multiple * window[-1]))
        for multiple, window in zip(direction, own, strict=True)
    ]
    implied = range(sum(low for low, _ in ends), sum(high for _, high in ends) + 1)
    given = windows.get(direction, implied)
    return range(max(given.start, implied.start), min(given.stop, implied.stop)) or given[:1]


def _sizes(row: TermProduct, window: range) -> LogModuli:
    return LogModuli(np.broadcast_to(row.sizes(Points((np.array(window),))), len(window)))


def _values(row: TermProduct, window: range) -> Floats:
    """The powers start at the first value of the window, which may be negative."""
    ratio, points = row.ratios.get(0, mp.one), Points((np.array(window),))
    powers = Floats.powers(ratio, len(window)).take(slice(len(window)))
    first = Floats.of([row.coefficient * ratio**window.start])
    return reduce(Floats.times, (factor.values(points) for factor in row.factors), powers.times(first))


_FEW_TERMS = 20_000


@dataclass(frozen=True)
class Contraction:
    """The box of indices that matters at a floor. Its rounding error counts down from the size `bound`."""

    windows: Windows
    floor: float
    bound: float

    @staticmethod
    def of(survey: Survey, floor: float) -> Contraction | None:
        """None where summing term by term is better."""
        if found := _cheaper(survey, floor):
            network, windows, _ = found
            counts = dict(zip(windows, survey.lattice.counts, strict=True))
            with suppress(OutOfReach):
                windows = network.widened(windows, [(d, 1) for d in windows if counts[d] is None], floor)
                return Contraction(windows, floor, network.bound(windows))
        return None

    def total(self, lattice: Lattice, guard: int) -> Approximation:
        """The sum, at the precision in force."""
        if (network := Network.of(lattice.term, len(lattice.counts))) is None:
            raise OutOfReach("needs more terms than the limit")
        value, error = network.precise(self.windows, guard)
        return Approximation(value, error + power_of_two_above(self.floor + math.log(4 * len(self.windows))))


def effort(survey: Survey, floor: float) -> float:
    """The work of the cheaper way to sum, as a number of plain terms. It is infinite past the limits."""
    found = _cheaper(survey, floor)
    return found[2] if found else _plain_work(survey, floor)


def _plain_work(survey: Survey, floor: float) -> float:
    """The terms that matter fill about a simplex in their box, and the rest of the box is only looked at."""
    return survey.cost(floor) * max(1 / math.factorial(len(survey.lattice.counts)), 1 / 30)


def _cheaper(survey: Survey, floor: float) -> tuple[Network, Windows, float] | None:
    counts, plain = survey.lattice.counts, _plain_work(survey, floor)
    if len(counts) == 1 or plain < _FEW_TERMS or survey.diverges:
        return None
    extents = [count or extent for count, extent in zip(counts, survey.extents(floor), strict=True)]
    if max(extents) > MAX_INDEX or not (network := Network.of(survey.lattice.term, len(counts))):
        return None
    windows = {axis(k, len(counts)): range(extent) for k, extent in enumerate(extents)}
    bits = max(network.bound(windows) - floor, 0) / LOG_2 + mp.prec / 2
    # The tables are at the raised precision too.
    work = 3 * network.work(windows, bits)
    return (network, windows, work) if work < min(plain, MAX_TERMS) and bits < 10_000 else None
