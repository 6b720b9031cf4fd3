"""Polynomials in several variables, cut off at the exponents that a residue needs."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence

import sympy

Exponents = tuple[int, ...]
Polynomial = dict[Exponents, sympy.Expr]
Keep = Callable[[Exponents], bool]


def below(tops: Sequence[Exponents] | Polynomial) -> Keep:
    """The test for exponents that exceed one of the tops in no variable."""
    return lambda exponents: any(all(map(int.__le__, exponents, top)) for top in tops)


def linear(gradient: Sequence[sympy.Expr]) -> Polynomial:
    """gradient · y."""
    return {tuple(int(j == k) for j in range(len(gradient))): g for k, g in enumerate(gradient) if g}


def times(left: Polynomial, right: Polynomial, keep: Keep) -> Polynomial:
    """The product."""
    terms = defaultdict(list)
    for a, p in left.items():
        for b, q in right.items():
            if keep(exponents := tuple(map(int.__add__, a, b))):
                terms[exponents].append(p * q)
    return {exponents: total for exponents, parts in terms.items() if (total := sympy.Add(*parts))}


def powers_of(small: Polynomial, folds: int, keep: Keep) -> Iterator[Polynomial]:
    """1, p, p², … for a polynomial without a constant term, for as long as anything is kept."""
    power: Polynomial = {(0,) * folds: sympy.S.One}
    while power:
        yield power
        power = times(power, small, keep)


def composed(coefficients: Sequence[sympy.Expr], small: Polynomial, folds: int, keep: Keep) -> Polynomial:
    """The power series with these coefficients, at a polynomial without a constant term."""
    total: Polynomial = defaultdict(lambda: sympy.S.Zero)
    for coefficient, power in zip(coefficients, powers_of(small, folds, keep), strict=False):
        for exponents, part in power.items():
            total[exponents] += coefficient * part
    return total
