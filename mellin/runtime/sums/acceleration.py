"""Two methods for series that converge too slowly to be summed, or that diverge.

Both start from a_d, the sum of the terms whose indices add up to the *degree* d. The series is then the value
at λ = 1 of the power series Σ a_d·λ^d, which has some radius of convergence R.

`sum_by_conformal_map` substitutes λ = 4Rw/(1 - w)², which maps the unit disc onto the plane cut from -R to
-∞. If the singularities all lie on that cut, the series in w converges at the image of λ = 1, to the analytic
continuation along real λ. Whether it does so is seen from its terms.

`sum_by_extrapolation` is for R = 1, where a_d falls only as a power of d. It applies Levin and Sidi's d
transformation to the partial sums. Just off the radius that would seem to converge, but to a wrong value, so
the caller must know that R is exactly 1.

The numbers that are not derived below are rules of thumb.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from itertools import accumulate, pairwise
from typing import Any

import numpy as np

from mellin.runtime.arithmetic.precision import LOG_2, LOG_10, log_modulus, mp, working_precision
from mellin.runtime.refinement import UNKNOWN, Approximation
from mellin.runtime.sums.index_forms import Points
from mellin.runtime.sums.lattice_sums import MAX_DIGIT_TERMS, AccuracyGoal, chunk_length
from mellin.runtime.sums.term_selection import (
    FAR_INDEX,
    MAX_TERMS,
    SECONDS_PER_TERM,
    TOO_MANY_TERMS,
    Lattice,
    OutOfReach,
    SampledLattice,
    sample_points,
)

_MAX_DEGREE = 2000
"""The substitution takes degree² operations on long numbers. This is an arbitrary bound on its time."""

_TAIL_LENGTH = 8
"""The error is estimated from the largest of so many last terms, since one may be small by chance."""

_TRIAL_DIGITS = 12
"""A cheap first run to so many digits shows whether the map suits the series."""

_DEGREE_FACTORS = (1.15, 2)
"""The degrees tried, as multiples of that at which wᵈ reaches the tolerance. They allow for a power of d."""

_RELATIVE_TERM_COST = 6
"""The cost of a term here against that in a plain sum, for two runs at high precision."""

_LOG_ERROR_GROWTH = math.log(3 + math.sqrt(8))
"""The substitution multiplies rounding errors by 3 + √8 for each degree, since w = 3 - √8 has |λ| = R."""

_MAX_EXTRAPOLATED_TERMS = 400_000
_MAX_UNKNOWNS = 100
"""Arbitrary bounds on the time of an extrapolation: for its terms, and for the size of its linear system."""

_SLOWEST_DECAY = -1.03
"""Terms must fall faster than this power of the degree: -1, with a margin for the error of the estimate."""


def log_radius(sampled: SampledLattice) -> float:
    """log R, by the root test on the furthest samples. R is the radius of absolute convergence."""
    degrees = _sample_degrees(sampled)
    far = degrees > FAR_INDEX
    return float(-(sampled.log_bounds[far] / degrees[far]).max(initial=-math.inf))


def _sample_degrees(sampled: SampledLattice) -> Any:
    return np.sum(sample_points(sampled.lattice.counts)[0].columns, axis=0)


def _sums_by_degree(lattice: Lattice, degree: int, guard: int) -> Iterator[Approximation]:
    """a₀, a₁, …, up to this degree."""
    points = np.zeros((1, 0), int)
    for count in lattice.counts:
        choices = np.minimum(degree + 1 - points.sum(axis=1), count or degree + 1)
        column = np.arange(choices.sum()) - np.repeat(np.cumsum(choices) - choices, choices)
        points = np.column_stack([np.repeat(points, choices, axis=0), column])
    points = points[np.argsort(points.sum(axis=1), kind="stable")]
    starts = np.searchsorted(points.sum(axis=1), np.arange(degree + 2))
    # Computing the terms on the axes first fills the tables in one go, instead of degree by degree.
    lattice.term.values(Points(tuple(points[points.max(axis=1) == points.sum(axis=1)].T)))
    degrees_at_once = max(chunk_length() // np.diff(starts).max(), 1)
    for first in range(0, degree + 1, degrees_at_once):
        ends = starts[first : first + degrees_at_once + 1]
        terms = lattice.terms_at(Points(tuple(points[ends[0] : ends[-1]].T)))
        yield from (terms.take(slice(*run)).total(guard) for run in pairwise(ends - ends[0]))


def sum_by_conformal_map(
    build: Callable[[], Lattice], goal: AccuracyGoal, allows_seconds: Callable[[float], bool]
) -> Approximation:
    """The analytic continuation of an infinite series. It may have fewer digits than the goal.

    `allows_seconds` tells whether the caller is willing to spend so much time.
    """
    with working_precision(goal.initial_digits):
        sampled = SampledLattice.of(build())
    if sampled.diverges and sampled.log_largest == -math.inf:
        raise OutOfReach("has terms that vanish outside their region")
    # Any radius below the true one is valid, and an entire series has an infinite one.
    radius = math.exp(min(log_radius(sampled), 1))
    # This is -log w at λ = 1, by which the terms fall with each degree. The 1e-9 keeps it from being 0.
    decay_rate = max(math.log(1 + 2 * radius + 2 * math.sqrt(radius * (1 + radius))), 1e-9)
    degree, dimension = int(goal.log_accuracy / decay_rate), len(sampled.lattice.counts)
    work = _RELATIVE_TERM_COST * math.comb(degree + dimension, dimension) + degree**2
    if not allows_seconds(work * SECONDS_PER_TERM):
        raise OutOfReach("takes longer than another method")

    def attempt(aim: AccuracyGoal, factor: float) -> Approximation:
        last_degree = int(factor * aim.log_accuracy / decay_rate) + 3 * _TAIL_LENGTH
        return _mapped_sum(build, sampled, radius, last_degree, aim)

    estimate = attempt(goal._replace(digits=min(goal.digits, _TRIAL_DIGITS)), _DEGREE_FACTORS[0])
    with suppress(OutOfReach):
        for factor in _DEGREE_FACTORS:
            # Without even two digits, the series in w does not converge, and a longer run would not help.
            if estimate.has(2) and not estimate.has(goal.digits):
                estimate = attempt(goal, factor)
    return estimate


def _mapped_sum(
    build: Callable[[], Lattice], sampled: SampledLattice, radius: float, degree: int, goal: AccuracyGoal
) -> Approximation:
    """The series in w, summed to this degree."""
    dimension = len(sampled.lattice.counts)
    # Twice the accuracy allows for a sum that is much smaller than its terms.
    digits = goal.working_digits(2 * goal.log_accuracy + _LOG_ERROR_GROWTH * degree)
    max_terms = min(MAX_TERMS, MAX_DIGIT_TERMS / digits) / 2
    if degree > _MAX_DEGREE or math.comb(degree + dimension, dimension) > max_terms:
        raise OutOfReach(TOO_MANY_TERMS)
    if _rises_later(sampled, radius, degree):
        raise OutOfReach("has terms that rise again")
    with working_precision(digits):
        lattice, r = build(), mp.mpf(radius)
        sums = list(_sums_by_degree(lattice, degree, goal.guard))
        w = 1 / (1 + 2 * r + 2 * mp.sqrt(r * (1 + r)))
        terms = _terms_in_w([a.value * (4 * r) ** d for d, a in enumerate(sums)], w)
        rounding = max(a.error * r**d for d, a in enumerate(sums)) * mp.exp(_LOG_ERROR_GROWTH * degree)
        last = max(map(abs, terms[-_TAIL_LENGTH:]))
        earlier = max(map(abs, terms[-3 * _TAIL_LENGTH : -2 * _TAIL_LENGTH]))
        # The terms must fall at no less than half of the rate that the map predicts.
        if last > rounding and log_modulus(last / earlier) > _TAIL_LENGTH * math.log(w):
            raise OutOfReach("cannot be continued")
        return Approximation(mp.fsum(terms), (last + rounding) * degree)


def _rises_later(sampled: SampledLattice, radius: float, degree: int) -> bool:
    """Whether a_d·R^d grows beyond this degree by more than a power of d would explain.

    The power 20 and the factor e⁵ are generous margins. Degrees above 10⁶ are left out, because R is known
    only from the furthest samples, and its error matters there.
    """
    degrees = _sample_degrees(sampled)
    logs = sampled.log_bounds + degrees * math.log(radius)
    later = (degrees > degree) & (degrees < 1e6)
    log_power_law = 20 * np.log(degrees[later] / degree)
    return bool((logs[later] - log_power_law).max() > logs[degrees <= degree].max() + 5)


def _terms_in_w(coefficients: list[Any], w: Any) -> list[Any]:
    """The terms, in powers of w, of Σ coefficients[d]·(w/(1 - w)²)^d.

    This is Horner's rule on power series, in which a division by 1 - w is a cumulative sum.
    """
    series = np.zeros(0, object)
    for coefficient in reversed(coefficients):
        series = np.concatenate([[coefficient], series.cumsum().cumsum()])
    return [coefficient * w**k for k, coefficient in enumerate(series)]


def sum_by_extrapolation(build: Callable[[], Lattice], goal: AccuracyGoal) -> Approximation:
    """The sum of an infinite series on its radius of convergence. It may have fewer digits than the goal.

    The transformation of order m suits terms that are a sum of m asymptotic series, each with its own power
    of the degree. The order is not known, so the first three are tried.
    """
    best = UNKNOWN
    for order in (1, 2, 3):
        # Order 1 gains about a digit for each unknown and higher orders gain less.
        # Each unknown takes three degrees, and the ill-conditioned linear system takes three digits for it.
        unknowns = min((goal.digits + 10) * (order + 1) // 2 + 8 * order, _MAX_UNKNOWNS)
        digits = goal.working_digits(goal.log_accuracy + 3 * unknowns * LOG_10)
        with working_precision(digits), suppress(ZeroDivisionError):
            lattice, degree = build(), 3 * unknowns
            if math.comb(degree + len(lattice.counts), degree) > _MAX_EXTRAPOLATED_TERMS:
                break
            terms = [a.value for a in _sums_by_degree(lattice, degree, goal.guard)]
            _check_convergence(terms)
            best = min(best, _extrapolated(terms, order, unknowns), key=lambda estimate: estimate.error)
        if best.has(goal.digits):
            break
    return best


def _check_convergence(terms: Sequence[Any]) -> None:
    """Refuse a divergent series, to which the transformation would also give a value.

    The terms are added in pairs, in case they alternate. The power with which those fall is measured over two
    octaves. Its error is proportional to 1/d, which one step of Richardson extrapolation removes.
    """
    degrees = [(len(terms) - 2) // 8 * 2**k for k in (1, 2, 3)]
    logs = [log_modulus(terms[d] + terms[d + 1]) for d in degrees]
    earlier, later = ((b - a) / LOG_2 for a, b in pairwise(logs))
    if not 2 * later - earlier < _SLOWEST_DECAY or abs(terms[degrees[2]]) > abs(terms[degrees[1]]):
        raise OutOfReach("does not converge on its radius")


def _extrapolated(terms: Sequence[Any], order: int, unknowns: int) -> Approximation:
    """The limit, with an error from two cruder ones: with 2/3 of the unknowns, and with 2/3 of the terms.

    The 4 is a margin, and the linear system is taken to keep only a third of the working precision.
    """
    value = _d_transformation(terms, order, unknowns // order)
    cruder = (
        _d_transformation(terms, order, unknowns * 2 // 3 // order),
        _d_transformation(terms[: len(terms) * 2 // 3], order, unknowns // order),
    )
    rounding = mp.ldexp(abs(value), -mp.prec // 3)
    return Approximation(value, 4 * max(abs(value - other) for other in cruder) + rounding)


def _d_transformation(terms: Sequence[Any], order: int, length: int) -> Any:
    """The limit S, from the equations Sₙ = S + Σₖ nᵏ⁺¹·Δᵏaₙ·Pₖ(1/n) for the last partial sums Sₙ.

    Here k < order, Δ is the forward difference, and each polynomial Pₖ has `length` unknown coefficients.
    """
    sums, differences = list(accumulate(terms)), [list(terms)]
    for _ in range(order - 1):
        differences.append([b - a for a, b in pairwise(differences[-1])])
    last = len(terms) - order
    degrees = range(last - order * length, last + 1)

    def equation(n: int) -> list[Any]:
        return [mp.one] + [
            difference[n] / difference[last] * (mp.mpf(n) / last) ** (k + 1 - i)
            for k, difference in enumerate(differences)
            for i in range(length)
        ]

    return mp.lu_solve(mp.matrix(list(map(equation, degrees))), mp.matrix([sums[n] for n in degrees]))[0]
