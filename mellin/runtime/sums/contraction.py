"""A series in several indices summed by convolutions, where that is cheaper than term by term."""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import dataclass

from mellin.runtime.arithmetic.precision import LOG_2, mp
from mellin.runtime.refinement import Approximation, power_of_two_above
from mellin.runtime.sums.convolution_sums import Network, Windows
from mellin.runtime.sums.elimination import axis
from mellin.runtime.sums.term_selection import MAX_INDEX, MAX_TERMS, Lattice, OutOfReach, Survey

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
