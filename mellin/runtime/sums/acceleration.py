"""Series on or beyond their radius of convergence, continued by a conformal map.

Weight each term by λ to the sum of its indices. If that power series has radius R, then λ = 4Rw/(1 - w)²
maps the unit disc onto the plane cut from -R to -∞. Where the series in w converges at λ = 1, which is seen
from its terms, its sum is the continuation along real λ.

Series exactly on their radius of convergence, whose terms fall only as a power.

The terms are summed by total degree, and the partial sums are extrapolated by Levin and Sidi's d
transformation. Just off the radius it would seem to converge, and to the wrong value, so the caller must
know.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from itertools import accumulate, pairwise
from typing import Any

import numpy as np

from mellin.runtime.arithmetic.precision import LOG_10, log_modulus, mp, working_precision
from mellin.runtime.refinement import UNKNOWN, Approximation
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


_MOST_TERMS = 400_000
_MOST_UNKNOWNS = 100


def extrapolate(build: Callable[[], Lattice], goal: AccuracyGoal) -> Approximation:
    """The sum of a lattice without end. It may fall short of the goal."""
    best = UNKNOWN
    for kinds in (1, 2, 3):
        unknowns = min((goal.digits + 10) * (kinds + 1) // 2 + 8 * kinds, _MOST_UNKNOWNS)
        with (
            working_precision(goal.working_digits(goal.depth + 3 * unknowns * LOG_10)),
            suppress(ZeroDivisionError),
        ):
            lattice, degree = build(), 3 * unknowns
            if math.comb(degree + len(lattice.counts), degree) > _MOST_TERMS:
                break
            terms = [shell.value for shell in shells(lattice, degree, goal.guard)]
            _check_convergence(terms)
            found = _compared(terms, kinds, unknowns)
            best = min(best, found, key=lambda estimate: estimate.error)
        if best.has(goal.digits):
            break
    return best


def _check_convergence(terms: Sequence[Any]) -> None:
    """The transformation would also give a value to a divergent series.

    Sums of pairs must fall faster than 1/n. The power is extrapolated from two octaves, since it settles as
    1/n.
    """
    degrees = [(len(terms) - 2) // 8 * 2**k for k in (1, 2, 3)]
    sizes = [log_modulus(terms[n] + terms[n + 1]) for n in degrees]
    earlier, later = ((b - a) / math.log(2) for a, b in pairwise(sizes))
    if not 2 * later - earlier < -1.03 or abs(terms[degrees[2]]) > abs(terms[degrees[1]]):
        raise OutOfReach("does not converge on its radius")


def _compared(terms: Sequence[Any], kinds: int, unknowns: int) -> Approximation:
    """The error is the distance from the values with far fewer unknowns and with far earlier terms."""
    value = _limit(terms, kinds, unknowns // kinds)
    rough = (
        _limit(terms, kinds, unknowns * 2 // 3 // kinds),
        _limit(terms[: len(terms) * 2 // 3], kinds, unknowns // kinds),
    )
    return Approximation(
        value, 4 * max(abs(value - other) for other in rough) + mp.ldexp(abs(value), -mp.prec // 3)
    )


def _limit(terms: Sequence[Any], kinds: int, depth: int) -> Any:
    """S in Sₙ = S + Σ n·aₙ₊ₖ·Pₖ(1/n) for k < kinds, with differences for the shifts and Pₖ of this depth."""
    sums, differences = list(accumulate(terms)), [list(terms)]
    for _ in range(kinds - 1):
        differences.append([b - a for a, b in pairwise(differences[-1])])
    last = len(terms) - kinds
    degrees = range(last - kinds * depth, last + 1)
    rows = [
        [
            mp.one,
            *(
                row[n] / row[last] * (mp.mpf(n) / last) ** (k + 1 - i)
                for k, row in enumerate(differences)
                for i in range(depth)
            ),
        ]
        for n in degrees
    ]
    return mp.lu_solve(mp.matrix(rows), mp.matrix([sums[n] for n in degrees]))[0]
