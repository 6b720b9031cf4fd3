"""Random integrands, most of them resonant or on split contours, against independent values."""

import math
import random

import mpmath
import numpy as np
import pytest
import sympy
from residue_sums import partial_sum, terms, trapezoid
from sympy import Rational

from mellin import MellinBarnes

S, X = sympy.symbols("s1:4"), sympy.symbols("x1:4", positive=True)
HALF = Rational(1, 2)
SLOPES = {1: [1, 1, 1, -1, -1, 2, HALF, -HALF, 3 * HALF], 2: [0, 1, 1, -1, -1, 0, 2], 3: [0, 1, 1, -1]}
OFFSETS = [0, 0, 1, 1, 2, -1, HALF, 3 * HALF]


def form(slopes, offset):
    return offset + sum(a * s for a, s in zip(slopes, S, strict=False))


def build(gammas, linears, point):
    factors = [sympy.gamma(form(a, b)) ** p for a, b, p in gammas]
    factors += [form(a, b) ** p for a, b, p in linears]
    factors += [x**-s for x, s, _ in zip(X, S, point, strict=False)]
    return MellinBarnes(sympy.Mul(*factors), dict(zip(S, point, strict=False)))


def draw(rng, folds):
    """Factors (slopes, offset, power) whose product decays along the contour and has no pole near it."""
    axes = np.eye(folds, dtype=int).tolist()
    while True:
        point = [Rational(rng.randint(-14, 14), 10) for _ in range(folds)]
        slopes = [[rng.choice(SLOPES[folds]) for _ in range(folds)] for _ in range(4)]
        factors = [(a, rng.choice(OFFSETS)) for a in axes + slopes]
        gammas = [(a, b, rng.choice([1, 1, 2] if folds < 3 else [1])) for a, b in factors[: folds + 2]]
        gammas += [(*factors[-2], -1)] * rng.randint(0, 1)
        linears = [(*factors[-1], rng.choice([-1, -1, -2, 1]))] * rng.randint(0, 1)
        arguments = [(form(a, b).subs(zip(S, point, strict=False)), a) for a, b, _ in gammas + linears]
        # The poles stay about 0.2 from the contour, where a step of 0.04 errs by exp(-2π·0.19/0.04) ≈ 1e-13.
        clear = all(any(a) and abs(h - min(round(h), 0)) >= 0.19 * max(map(abs, a)) for h, a in arguments)
        if clear and decay(gammas, folds) > 0.9:
            return gammas, linears, point


def decay(gammas, folds):
    """The least of Σ p·|a·t| over random directions t. The integrand falls like exp(-π/2 times that)."""
    directions = np.random.default_rng(0).normal(size=(400, folds))
    rates = sum(p * abs(directions @ np.array(a, float)) for a, _, p in gammas)
    return (rates / abs(directions).max(axis=1)).min()


def least_damping(cone):
    """The least rate at which the cone's direction damps the indices of its bases."""
    normals = ([[d.sign * a for a in d.form.slopes] for d in basis] for basis in cone.bases)
    return min(np.linalg.solve(np.array(n, float).T, np.array(cone.direction, float)).min() for n in normals)


def check_against_trapezoid(seed, folds):
    gammas, linears, point = draw(rng := random.Random(seed), folds)
    integral = build(gammas, linears, point)
    cone = rng.choice(integral.cones())
    series = integral.series(cone)
    # Move out along the cone until the series has converged, since the rule loses digits far out.
    for damping in (1.5, 3, 4.5, 6, 8):
        logs = [-damping * float(x) / least_damping(cone) for x in cone.direction]
        values = {x: Rational(math.exp(log)) for x, log in zip(X, logs, strict=False)}
        rough, value = (partial_sum(series, values, degree) for degree in ((24, 30), (10, 13))[folds - 1])
        if abs(rough - value) <= 1e-7 * abs(value):
            break
    sizes = {
        cutoff: trapezoid(gammas, linears, logs, point, 0.5, cutoff)[1] for cutoff in (12, 17, 24, 34, 60)
    }
    cutoff = next(cutoff for cutoff, size in sizes.items() if size > (1 - 1e-10) * sizes[60])
    expected, size = trapezoid(gammas, linears, logs, point, 0.04, cutoff)
    assert abs(value - expected) <= 1e-6 * abs(expected) + 1e-9 * size, integral


def check_against_nearby_generic_series(seed):
    """With its offsets moved apart, the integrand has simple poles only, and their sum has the same limit."""
    gammas, linears, point = draw(rng := random.Random(seed), 3)
    integral = build(gammas, linears, point)
    cone = rng.choice(integral.cones(asymptotic=True))
    perturbations = (Rational(1, 10**20 * p) for p in (101, 103, 107, 109, 113, 127, 131, 137))
    apart = [
        [(a, b + next(perturbations), p // abs(p)) for a, b, p in fs for _ in range(abs(p))]
        for fs in (gammas, linears)
    ]
    generic = build(*apart, point).series(cone)
    assert {family.order for family in generic.families} <= {1}
    assert_same_poles(integral.series(cone), generic, {})


def assert_same_poles(first, second, at):
    """Both series are cut off by one plane, so that neither has to converge."""
    values = dict(zip(X, (HALF, Rational(1, 3), Rational(7, 5)), strict=True)) | at
    direction, families = first.cone.direction, first.families + second.families
    distances = {
        f: -sum(x * s for x, s in zip(direction, f.location, strict=True)).subs(at) for f in families
    }
    limit = min((lowest_left_out(f, distances[f], at, 5) for f in families), default=0) - Rational(1, 97)
    with mpmath.workdps(160):
        kept, expected = (
            [
                term
                for family in series.families
                for term in terms(family, values, 5, distances[family] < limit)
            ]
            for series in (first, second)
        )
        assert abs(mpmath.fsum(kept) - mpmath.fsum(expected)) <= 1e-14 * (1 + sum(map(abs, kept))), (
            first.integral
        )


def lowest_left_out(family, distance, at, degree):
    """A distance along the cone that is less than that of every pole that a sum to this degree leaves out."""
    steps = [distance.coeff(index.symbol) for index in family.indices if index.count is None]
    finite = sum(min(distance.coeff(i.symbol) * (i.count.subs(at) - 1), 0) for i in family.indices if i.count)
    return (
        distance.subs({i.symbol: 0 for i in family.indices})
        + finite
        + (degree * min(steps) if steps else 1000)
    )


def check_conditions(seed, folds):
    """Wherever the conditions of a series in a parameter hold, it is the series derived for that value."""
    gammas, linears, point = draw(rng := random.Random(seed), folds)
    p = sympy.Symbol("p", **rng.choice([{}, {"integer": True}]))
    moved = [[(a, b + rng.choice([0, 0, 1, -1, HALF]) * p, k) for a, b, k in fs] for fs in (gammas, linears)]
    integral = build(*moved, point)
    at = {p: 0} if p in integral.parameters else {}
    series = integral.series(rng.choice(integral.cones(at)))
    for value in (0, 1, -1, 2) if p.is_integer else (0, HALF, Rational(1, 4), Rational(-1, 30), 1):
        if at and all(condition.subs(p, value) == sympy.true for condition in series.assumptions):
            assert_same_poles(series, series.subs({p: value}), {p: sympy.S(value)})


@pytest.mark.parametrize("seed", [0, pytest.param(1, marks=pytest.mark.sweep), *range(2, 12)])
def test_conditions(seed):
    check_conditions(seed, 1 + seed % 2)


@pytest.mark.parametrize("seed", range(40))
def test_one_fold(seed):
    check_against_trapezoid(seed, 1)


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.slow
def test_two_folds(seed):
    check_against_trapezoid(seed, 2)


@pytest.mark.parametrize("seed", range(6))
def test_three_folds(seed):
    check_against_nearby_generic_series(seed)


@pytest.mark.sweep
@pytest.mark.parametrize("seed", range(200, 260))
def test_sweep(seed):
    check_against_trapezoid(seed, 1)
    check_against_trapezoid(seed, 2)
    check_against_nearby_generic_series(seed)
    check_conditions(seed, 1)
    check_conditions(seed, 2)
