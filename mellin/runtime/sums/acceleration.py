"""Series on or beyond their radius of convergence, continued by a conformal map.

Weight each term by λ to the sum of its indices. If that power series has radius R, then λ = 4Rw/(1 - w)²
maps the unit disc onto the plane cut from -R to -∞. Where the series in w converges at λ = 1, which is seen
from its terms, its sum is the continuation along real λ.
"""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import pairwise
from typing import Any

import numpy as np

from mellin.runtime.arithmetic.precision import log_modulus, mp, working_precision
from mellin.runtime.refinement import Approximation
from mellin.runtime.sums.index_forms import Points
from mellin.runtime.sums.lattice_sums import MAX_WORK, AccuracyGoal, chunk_length, rounded_sum, values_at
from mellin.runtime.sums.term_selection import MAX_TERMS, Lattice, OutOfReach, Survey, probes

MAX_DEGREE = 2000

_LAST = 8
_PILOT_DIGITS = 12
_DEARER = 6
"""A term here costs about so many plain ones, for the pilot run and the higher precision."""
_AMPLIFICATION = math.log(3 + math.sqrt(8))
"""Of rounding errors, for each degree: λ = -R is as far from 0 as w = 3 - √8 is."""


def log_radius(survey: Survey) -> float:
    """The logarithm of the radius of absolute convergence in λ, from the furthest probes."""
    degrees = np.sum(probes(survey.lattice.counts)[0].columns, axis=0)
    far = degrees > 1e8
    return float(-(survey.sizes[far] / degrees[far]).max(initial=-math.inf))


def accelerate(
    build: Callable[[], Lattice], goal: AccuracyGoal, affords: Callable[[float], bool]
) -> Approximation:
    """The continued sum of a lattice without end. It may fall short of the goal.

    `affords` tells whether the work of so many plain terms is worth its while.
    """
    with working_precision(goal.quick_digits):
        survey = Survey.of(build())
    if survey.diverges and survey.peak == -math.inf:
        raise OutOfReach("has terms that vanish outside their region")
    radius = math.exp(min(log_radius(survey), 1))
    gain = max(math.log(1 + 2 * radius + 2 * math.sqrt(radius * (1 + radius))), 1e-9)
    degree, dimension = int(goal.depth / gain), len(survey.lattice.counts)
    if not affords(_DEARER * math.comb(degree + dimension, dimension) + degree**2):
        raise OutOfReach("takes longer than another method")

    def attempt(aim: AccuracyGoal, patience: float) -> Approximation:
        return _continued(build, survey, radius, int(patience * aim.depth / gain) + 3 * _LAST, aim)

    # A short pilot run shows cheaply whether the map suits the series at all.
    estimate = attempt(goal._replace(digits=min(goal.digits, _PILOT_DIGITS)), 1.15)
    with suppress(OutOfReach):
        for patience in (1.15, 2):
            if estimate.has(2) and not estimate.has(goal.digits):
                estimate = attempt(goal, patience)
    return estimate


def _continued(
    build: Callable[[], Lattice], survey: Survey, radius: float, degree: int, goal: AccuracyGoal
) -> Approximation:
    dimension = len(survey.lattice.counts)
    digits = goal.working_digits(2 * goal.depth + _AMPLIFICATION * degree)
    most = min(MAX_TERMS, MAX_WORK / digits) / 2
    if degree > MAX_DEGREE or math.comb(degree + dimension, dimension) > most:
        raise OutOfReach("needs more terms than the limit")
    if _rises_later(survey, radius, degree):
        raise OutOfReach("has terms that rise again")
    with working_precision(digits):
        lattice, r = build(), mp.mpf(radius)
        sums = list(shells(lattice, degree, goal.guard))
        w = 1 / (1 + 2 * r + 2 * mp.sqrt(r * (1 + r)))
        terms = _mapped([shell.value * (4 * r) ** d for d, shell in enumerate(sums)], w)
        rounding = max(shell.error * r**d for d, shell in enumerate(sums)) * mp.exp(_AMPLIFICATION * degree)
        last, before = (max(map(abs, part)) for part in (terms[-_LAST:], terms[-3 * _LAST : -2 * _LAST]))
        if last > rounding and log_modulus(last / before) > _LAST * math.log(w):
            raise OutOfReach("cannot be continued")
        return Approximation(mp.fsum(terms), (last + rounding) * degree)


def _rises_later(survey: Survey, radius: float, degree: int) -> bool:
    """Whether the terms that are not looked at hold more than a power law would."""
    degrees = np.sum(probes(survey.lattice.counts)[0].columns, axis=0)
    sizes = survey.sizes + degrees * math.log(radius)
    later = (degrees > degree) & (degrees < 1e6)
    return bool(
        (sizes[later] - 20 * np.log(degrees[later] / degree)).max() > sizes[degrees <= degree].max() + 5
    )


def shells(lattice: Lattice, degree: int, guard: int) -> Iterator[Approximation]:
    """The sums of the terms whose indices add up to 0, 1, …, degree."""
    rows = np.zeros((1, 0), int)
    for count in lattice.counts:
        room = np.minimum(degree + 1 - rows.sum(axis=1), count or degree + 1)
        column = np.arange(room.sum()) - np.repeat(np.cumsum(room) - room, room)
        rows = np.column_stack([np.repeat(rows, room, axis=0), column])
    rows = rows[np.argsort(rows.sum(axis=1), kind="stable")]
    ends = np.searchsorted(rows.sum(axis=1), np.arange(degree + 2))
    # One pass over every value of each index fills the tables at once, rather than shell by shell.
    lattice.term.values(Points(tuple(rows[rows.max(axis=1) == rows.sum(axis=1)].T)))
    together = max(chunk_length() // np.diff(ends).max(), 1)
    for first in range(0, degree + 1, together):
        bounds = ends[first : first + together + 1]
        values = values_at(lattice, Points(tuple(rows[bounds[0] : bounds[-1]].T)))
        yield from (rounded_sum(values.take(slice(*run)), guard) for run in pairwise(bounds - bounds[0]))


def _mapped(coefficients: list[Any], w: Any) -> list[Any]:
    """The terms, in powers of w, of Σ coefficients[d]·(w/(1 - w)²)^d."""
    series = np.zeros(0, object)
    for coefficient in reversed(coefficients):
        series = np.concatenate([[coefficient], series.cumsum().cumsum()])
    return [coefficient * w**k for k, coefficient in enumerate(series)]
