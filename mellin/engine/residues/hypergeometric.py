"""Families of residues as the hypergeometric functions of one and two variables."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import replace
from itertools import product as choices
from math import lcm, prod
from typing import Any

import sympy

from mellin.engine.integrand.gamma_product import Affine, Factor, Product, canonical, merged
from mellin.engine.poles.pole_records import Family
from mellin.runtime.arithmetic.precision import mp, working_precision
from mellin.runtime.sums.elimination import Direction, primitive

_MOST_CLASSES = 24
_LONGEST_WRITTEN_OUT = 40

Pochhammers = dict[Direction, Counter[sympy.Expr]]
"""For each sum d·n of indices, the power of each (a)_(d·n) in a term."""


class _Appell(sympy.Function):
    """SymPy has only F₁. The others take their arguments in mpmath's order."""

    def _eval_evalf(self, prec: int) -> sympy.Expr | None:
        digits = int(prec * 0.302) + 5
        parts = [argument.evalf(digits).as_real_imag() for argument in self.args]
        if not all(part.is_Number for pair in parts for part in pair):
            return None
        with working_precision(digits):
            value = getattr(mp, type(self).__name__)(
                *(mp.mpc(str(x), str(y)) if y else mp.mpf(str(x)) for x, y in parts)
            )
            return sympy.Float(str(value.real), digits) + sympy.I * sympy.Float(str(value.imag), digits)

    def _latex(self, printer: Any) -> str:
        return rf"F_{type(self).__name__[-1]}\left({', '.join(map(printer.doprint, self.args))}\right)"


class appellf2(_Appell):
    """F₂(a, b₁, b₂, c₁, c₂, x, y)."""


class appellf3(_Appell):
    """F₃(a₁, a₂, b₁, b₂, c, x, y)."""


class appellf4(_Appell):
    """F₄(a, b, c₁, c₂, x, y)."""


_APPELL = {
    ((1, 1), (1, 0)): sympy.appellf1,
    ((1, 0), (1, 1)): appellf2,
    ((0, 1), (2, 0)): appellf3,
    ((2, 0), (0, 1)): appellf4,
}
"""By the number of symbols above and below the line: those of m + n, and those of each index alone."""


class NotHypergeometric(Exception):
    """The terms have logarithms or irrational slopes, or their function has no name."""


def hypergeometric(family: Family) -> sympy.Expr:
    """The sum of a family. An index that ends is written out, and fractional slopes split an index."""
    term = family.product
    endless = [index.count is None for index in family.indices]
    if any(endless) and (term.bessels or not term.bracket.is_polynomial(*term.variables)):
        raise NotHypergeometric
    starts = [
        range(_period(term, k) if i.count is None else _written_count(i.count))
        for k, i in enumerate(family.indices)
    ]
    if prod(map(len, starts)) > (_MOST_CLASSES if any(endless) else _LONGEST_WRITTEN_OUT):
        raise NotHypergeometric
    kept = [k for k, is_endless in enumerate(endless) if is_endless]

    def part(first: tuple[int, ...]) -> Product:
        steps = (tuple(sympy.Integer(len(starts[k]) * (j == k)) for j in kept) for k in range(len(first)))
        forms = [Affine(step, sympy.Integer(n)) for step, n in zip(steps, first, strict=True)]
        return term.after(forms, tuple(term.variables[k] for k in kept)) if forms else term

    return sympy.Add(*(_named(one) for first in choices(*starts) for one in _monomials(part(first))))


def _period(term: Product, place: int) -> int:
    slopes = [gamma.form.slopes[place] for gamma in term.gammas]
    if not all(slope.is_Rational for slope in slopes):
        raise NotHypergeometric
    return lcm(*(slope.q for slope in slopes))


def _written_count(count: sympy.Expr) -> int:
    if not count.is_Integer:
        raise NotHypergeometric
    return int(count)


def _monomials(term: Product) -> Iterator[Product]:
    """The term, or if its bracket holds an index, one term for each falling factorial in the bracket."""
    if len(term.variables) == 1:
        # As a ratio of Pochhammer symbols, a factor such as n - 3 would end the series at its zero.
        zeros = [
            f
            for f in term.linears
            if f.power > 0 and f.form.slopes[0] and (f.form.offset / f.form.slopes[0]).is_negative
        ]
        bracket = sympy.Mul(term.bracket, *(f.form.at(term.variables) ** f.power for f in zeros))
        term = replace(term, linears=tuple(f for f in term.linears if f not in zeros), bracket=bracket)
    if not term.bracket.has(*term.variables):
        yield term
        return
    if len(term.variables) > 1:
        raise NotHypergeometric
    (n,), rest = term.variables, term.bracket
    plain = replace(term, bracket=sympy.S.One)
    for k in range(sympy.degree(rest, n) + 1):
        weight = canonical(rest.xreplace({n: sympy.Integer(k)}) / sympy.factorial(k))
        rest = sympy.expand(rest - weight * sympy.ff(n, k))
        # n(n - 1)⋯(n - k + 1) is 0 below k, and (m + k)!/m! at n = m + k.
        ratio = (
            Factor(Affine((sympy.S.One,), sympy.Integer(j + 1)), power) for j, power in ((k, 1), (0, -1))
        )
        if weight:
            yield plain.after([Affine((sympy.S.One,), sympy.Integer(k))], (n,)) * Product(
                (n,), weight, merged(ratio)
            )


def _named(term: Product) -> sympy.Expr:
    """The first term times a function whose series starts at 1."""
    size = len(term.variables)
    first = term.after([Affine((), sympy.S.Zero)] * size, ()).as_sympy() if size else term.as_sympy()
    if first == 0 and size == 1 and any(_starts_late(factor) for factor in term.gammas + term.linears):
        return _named(term.after([Affine((sympy.S.One,), sympy.S.One)], term.variables))
    if not size or (first == 0 and any(_stays_zero(gamma) for gamma in term.gammas)):
        return first
    symbols, arguments = _pochhammers(term)
    axes = [tuple(int(j == k) for j in range(size)) for k in range(size)]
    for axis in axes:
        symbols[axis][sympy.S.One] += 1
    rows = {
        d: (list(sympy.ordered((+c).elements())), list(sympy.ordered((-c).elements())))
        for d, c in symbols.items()
    }
    coupled = [d for d, (above, below) in rows.items() if d not in axes and above + below]
    if not coupled:
        return first * sympy.Mul(
            *(sympy.hyper(*rows[axis], z) for axis, z in zip(axes, arguments, strict=True))
        )
    if coupled != [(1,) * size]:
        raise NotHypergeometric
    return first * _of_sum(rows[coupled[0]], [rows[axis] for axis in axes], arguments)


def _starts_late(factor: Factor) -> bool:
    """Whether a factor that is 0 at the first index leaves its zeros."""
    offset = factor.form.offset
    return bool(
        factor.form.slopes[0]
        and offset.is_Integer
        and -_LONGEST_WRITTEN_OUT < offset <= 0
        and not _stays_zero(factor)
    )


def _stays_zero(gamma: Factor) -> bool:
    form = gamma.form
    return bool(
        gamma.power < 0 and form.offset.is_Integer and form.offset <= 0 and all(x <= 0 for x in form.slopes)
    )


def _pochhammers(term: Product) -> tuple[Pochhammers, list[sympy.Expr]]:
    """The term over its first, by (a)₋ₙ = (-1)ⁿ/(1 - a)ₙ and Gauss's multiplication formula."""
    symbols: Pochhammers = defaultdict(Counter)
    arguments = [
        sympy.Mul(*(p.base ** p.exponent.slopes[k] for p in term.powers)) for k in range(len(term.variables))
    ]
    for gamma in (gamma for gamma in term.gammas if not gamma.form.is_constant):
        step, direction = primitive(map(int, gamma.form.slopes))
        start, power = (gamma.form.offset, gamma.power) if step > 0 else (1 - gamma.form.offset, -gamma.power)
        for k in range(abs(step)):
            symbols[direction][canonical((start + k) / abs(step))] += power
        arguments = [
            z * sympy.Integer(step) ** (step * gamma.power * d)
            for z, d in zip(arguments, direction, strict=True)
        ]
    for linear in (linear for linear in term.linears if not linear.form.is_constant):
        lead = next(slope for slope in linear.form.slopes if slope)
        form = linear.form.scaled(1 / lead)
        if not all(slope.is_Integer for slope in form.slopes):
            raise NotHypergeometric
        symbols[tuple(map(int, form.slopes))][form.offset + 1] += linear.power
        symbols[tuple(map(int, form.slopes))][form.offset] -= linear.power
    return symbols, arguments


Parameters = tuple[list[sympy.Expr], list[sympy.Expr]]


def _of_sum(shared: Parameters, own: list[Parameters], arguments: list[sympy.Expr]) -> sympy.Expr:
    """A term coupled through the sum of its indices. Without other symbols, the arguments just add."""
    if not any(above + below for above, below in own):
        return sympy.hyper(*shared, sympy.Add(*arguments))
    for (coupling, each), function in _APPELL.items() if len(own) == 2 else ():
        padded = [_padded(*pair) for pair in zip((shared, *own), (coupling, each, each), strict=True)]
        if all(padded):
            (a, c), (b1, c1), (b2, c2) = filter(None, padded)
            interleaved = [b for pair in zip(b1, b2, strict=True) for b in pair]
            return function(*a, *interleaved, *c, *c1, *c2, *arguments)
    raise NotHypergeometric


def _padded(parameters: Parameters, counts: tuple[int, int]) -> Parameters | None:
    """The symbols, with (1)ₙ put above and below the line where a pair has cancelled."""
    above, below = parameters
    missing = counts[0] - len(above)
    ones = [sympy.S.One] * missing
    return (above + ones, below + ones) if 0 <= missing == counts[1] - len(below) else None
