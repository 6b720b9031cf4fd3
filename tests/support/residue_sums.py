"""Plain sums of a series' terms and a plain trapezoid rule, which share no code with `mellin.numerics`."""

import itertools
import math

import mpmath
import numpy as np
import sympy
from scipy.special import loggamma


def gamma_or_infinity(z):
    """Γ, with a value at its poles whose reciprocal is 0."""
    reciprocal = mpmath.rgamma(z)
    return 1 / reciprocal if reciprocal else mpmath.inf


def terms(family, values, degree, condition=True):
    """The terms whose unbounded indices add up to less than `degree`, and meet a condition."""
    symbols = [index.symbol for index in family.indices]
    names = {"gamma": gamma_or_infinity, "factorial": lambda n: gamma_or_infinity(n + 1)}
    term = sympy.lambdify([*symbols, *values], family.term, [names, "mpmath"], docstring_limit=0)
    wanted = sympy.lambdify(symbols, condition, "math", docstring_limit=0)
    numbers = [mpmath.mpmathify(sympy.N(value, mpmath.mp.dps + 5)) for value in values.values()]
    counts = [None if i.count is None else int(i.count.subs(values)) for i in family.indices]
    for point in itertools.product(*(range(degree if count is None else count) for count in counts)):
        if sum(n for n, count in zip(point, counts, strict=True) if count is None) < degree and wanted(
            *point
        ):
            yield term(*map(mpmath.mpf, point), *numbers)


def partial_sum(series, values, degree=40, digits=30):
    """The series cut off at a total degree. `values` maps symbols or their names to numbers."""
    named = {str(key): sympy.sympify(value, rational=True) for key, value in values.items()}
    values = {parameter: named[parameter.name] for parameter in series.integral.parameters}
    with mpmath.workdps(digits):
        return mpmath.fsum(term for family in series.families for term in terms(family, values, degree))


def trapezoid(gammas, linears, logs, point, step, cutoff):
    """The integral of ∏Γ(a·s + b)^p ∏(a·s + b)^p exp(-logs·s), and that of its modulus.

    Each factor is (a, b, p) with a in halves, so that it takes few values on the grid.
    """
    size = round(cutoff / step)
    grid = np.meshgrid(*[np.arange(-size, size + 1)] * len(point), indexing="ij", sparse=True)
    total = -sum(log * (float(c) + 1j * step * k) for log, c, k in zip(logs, point, grid, strict=True))
    for function, factors in ((loggamma, gammas), (np.log, linears)):
        for slopes, offset, power in factors:
            halves = sum(int(2 * a) * k for a, k in zip(slopes, grid, strict=True) if a)
            on_contour = complex(offset + sum(a * c for a, c in zip(slopes, point, strict=True)))
            table = function(on_contour + 0.5j * step * np.arange(halves.min(), halves.max() + 1))
            total = total + power * table[halves - halves.min()]
    integrand = np.exp(total) * (step / (2 * math.pi)) ** len(point)
    return integrand.sum(), abs(integrand).sum()


def relative_error(value, expected):
    """The error of a value, relative to the expected one."""
    return abs(value - expected) / abs(expected)
