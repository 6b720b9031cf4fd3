"""Series exactly on their radius of convergence, whose terms fall only as a power.

The terms are summed by total degree, and the partial sums are extrapolated by Levin and Sidi's d
transformation. Just off the radius it would seem to converge, and to the wrong value, so the caller must
know.
"""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from itertools import accumulate, pairwise
from typing import Any

from mellin.runtime.arithmetic.precision import LOG_10, log_modulus, mp, working_precision
from mellin.runtime.refinement import UNKNOWN, Approximation
from mellin.runtime.sums.acceleration import shells
from mellin.runtime.sums.lattice_sums import AccuracyGoal
from mellin.runtime.sums.term_selection import Lattice, OutOfReach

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
