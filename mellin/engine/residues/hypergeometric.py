"""Writes the sum of a family as a generalised hypergeometric function pFq or an Appell function.

The term is divided by the first term and written in Pochhammer symbols (a)ₙ = Γ(a + n)/Γ(a). Those give the
parameters of the function (DLMF §16.2 and §16.13).
"""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import replace
from itertools import product as choices
from math import lcm, prod
from typing import Any

import sympy

from mellin.engine.integrand.gamma_product import Affine, Factor, Product, canonical, is_gamma_pole
from mellin.engine.poles.pole_records import Family
from mellin.runtime.arithmetic.precision import mp, working_precision
from mellin.runtime.sums.elimination import Direction, primitive

_MOST_FUNCTIONS = 24
_MOST_EXPLICIT_TERMS = 40
"""The most functions into which a family is split, and the most terms of a finite sum that are written out or
leading zeros that are skipped. Both are judgements: past them, the series itself is easier to read."""

Pochhammers = dict[Direction, Counter[sympy.Expr]]
"""For each direction d, the power of each Pochhammer symbol (a)_(d·n) in a term, by its parameter a."""


class _Appell(sympy.Function):
    """An Appell function that SymPy lacks. It is named after that of mpmath, which evaluates it."""

    def _eval_evalf(self, prec: int) -> sympy.Expr | None:
        # A bit is log₁₀ 2 < 0.302 digits, and five more digits guard against rounding.
        digits = int(prec * 0.302) + 5
        parts = [argument.evalf(digits).as_real_imag() for argument in self.args]
        if not all(part.is_Number for pair in parts for part in pair):
            return None
        with working_precision(digits):
            arguments = (mp.mpc(str(x), str(y)) if y else mp.mpf(str(x)) for x, y in parts)
            value = getattr(mp, type(self).__name__)(*arguments)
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
"""The Appell functions, by how many Pochhammer symbols they have in (numerator, denominator): first those in
the sum of the indices, and then those in each single index."""


class NotHypergeometric(Exception):
    """The terms have logarithms or irrational slopes, or their sum is none of the functions known here."""


def hypergeometric(family: Family) -> sympy.Expr:
    """The sum of a family. If it is no such function, `NotHypergeometric` is raised.

    A finite index is written out term by term. An index with fractional slopes is split into its residue
    classes modulo their common denominator, which makes the slopes integers.
    """
    term = family.product
    unbounded = [index.count is None for index in family.indices]
    if any(unbounded) and (term.bessels or not term.bracket.is_polynomial(*term.variables)):
        raise NotHypergeometric
    starts = [
        range(_period(term, k) if i.count is None else _finite_count(i.count))
        for k, i in enumerate(family.indices)
    ]
    if prod(map(len, starts)) > (_MOST_FUNCTIONS if any(unbounded) else _MOST_EXPLICIT_TERMS):
        raise NotHypergeometric
    kept = [k for k, is_unbounded in enumerate(unbounded) if is_unbounded]
    steps = [tuple(sympy.Integer(len(r) if j == k else 0) for j in kept) for k, r in enumerate(starts)]

    def residue_class(first: tuple[int, ...]) -> Product:
        forms = [Affine(step, sympy.Integer(n)) for step, n in zip(steps, first, strict=True)]
        return term.after(forms, tuple(term.variables[k] for k in kept)) if forms else term

    terms = (one for first in choices(*starts) for one in _without_bracket(residue_class(first)))
    return sympy.Add(*map(_as_function, terms))


def _period(term: Product, position: int) -> int:
    """The common denominator of the Gammas' slopes in one index."""
    slopes = [gamma.form.slopes[position] for gamma in term.gammas]
    if not all(slope.is_Rational for slope in slopes):
        raise NotHypergeometric
    return lcm(*(slope.q for slope in slopes))


def _finite_count(count: sympy.Expr) -> int:
    if not count.is_Integer:
        raise NotHypergeometric
    return int(count)


def _without_bracket(term: Product) -> Iterator[Product]:
    """The term as a sum of terms whose brackets hold no index, by Newton's series in falling factorials."""
    if len(term.variables) == 1:
        # As a ratio of Pochhammer symbols, a factor such as n - 3 would end the series at its zero.
        numerators = (f for f in term.linears if f.power > 0 and f.form.slopes[0])
        zeros = [f for f in numerators if (f.form.offset / f.form.slopes[0]).is_negative]
        bracket = sympy.Mul(term.bracket, *(f.form.at(term.variables) ** f.power for f in zeros))
        term = replace(term, linears=tuple(f for f in term.linears if f not in zeros), bracket=bracket)
    if not term.bracket.has(*term.variables):
        yield term
        return
    if len(term.variables) > 1:
        raise NotHypergeometric
    (n,), rest = term.variables, term.bracket
    bare = replace(term, bracket=sympy.S.One)
    for k in range(sympy.degree(rest, n) + 1):
        weight = canonical(rest.xreplace({n: sympy.Integer(k)}) / sympy.factorial(k))
        rest = sympy.expand(rest - weight * sympy.ff(n, k))
        # n(n - 1)⋯(n - k + 1) is 0 below k, and (m + k)!/m! at n = m + k.
        ratio = (Factor(_index_plus(k + 1), 1), Factor(_index_plus(1), -1)) if k else ()
        if weight:
            yield bare.after([_index_plus(k)], (n,)) * Product((n,), weight, ratio)


def _index_plus(shift: int) -> Affine:
    return Affine((sympy.S.One,), sympy.Integer(shift))


def _as_function(term: Product) -> sympy.Expr:
    """The sum over all indices, as the first term times a function whose series starts with 1."""
    size = len(term.variables)
    first = term.after([Affine((), sympy.S.Zero)] * size, ()).as_sympy() if size else term.as_sympy()
    if first == 0 and size == 1 and any(_has_leading_zeros(factor) for factor in term.gammas + term.linears):
        return _as_function(term.after([_index_plus(1)], term.variables))
    if not size or (first == 0 and any(_stays_zero(gamma) for gamma in term.gammas)):
        return first
    symbols, arguments = _pochhammers(term)
    axes = [tuple(int(j == k) for j in range(size)) for k in range(size)]
    for axis in axes:  # The definitions of the functions already divide by n! = (1)ₙ.
        symbols[axis][sympy.S.One] += 1
    parameters = {
        d: (list(sympy.ordered((+c).elements())), list(sympy.ordered((-c).elements())))
        for d, c in symbols.items()
    }
    coupled = [d for d, (upper, lower) in parameters.items() if d not in axes and upper + lower]
    if not coupled:
        functions = (sympy.hyper(*parameters[axis], z) for axis, z in zip(axes, arguments, strict=True))
        return first * sympy.Mul(*functions)
    if coupled != [(1,) * size]:
        raise NotHypergeometric
    return first * _coupled_function(parameters[coupled[0]], [parameters[axis] for axis in axes], arguments)


def _has_leading_zeros(factor: Factor) -> bool:
    """Whether a factor may be 0 at the first few values of the index, but is not 0 for ever."""
    starts_near_zero = is_gamma_pole(factor.form.offset) and -factor.form.offset < _MOST_EXPLICIT_TERMS
    return bool(factor.form.slopes[0] and starts_near_zero and not _stays_zero(factor))


def _stays_zero(gamma: Factor) -> bool:
    """Whether the factor is a 1/Γ whose argument starts at a pole and never increases."""
    form = gamma.form
    return gamma.power < 0 and is_gamma_pole(form.offset) and all(x <= 0 for x in form.slopes)


def _pochhammers(term: Product) -> tuple[Pochhammers, list[sympy.Expr]]:
    """The term over the first term, as Pochhammer symbols and one argument for each index.

    Negative slopes use (a)₋ₙ = (-1)ⁿ/(1 - a)ₙ, and slopes above 1 use Gauss's multiplication formula (DLMF
    5.5.6). A linear factor is (a + n)/a = (a + 1)ₙ/(a)ₙ.
    """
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
        form = linear.form.scaled(1 / linear.form.leading_slope)
        if not all(slope.is_Integer for slope in form.slopes):
            raise NotHypergeometric
        symbols[tuple(map(int, form.slopes))][form.offset + 1] += linear.power
        symbols[tuple(map(int, form.slopes))][form.offset] -= linear.power
    return symbols, arguments


Parameters = tuple[list[sympy.Expr], list[sympy.Expr]]
"""The upper and the lower parameters of a hypergeometric function."""


def _coupled_function(shared: Parameters, own: list[Parameters], arguments: list[sympy.Expr]) -> sympy.Expr:
    """The function whose term has the `shared` symbols in the sum of the indices, and `own` ones in each.

    Without symbols of single indices, the multinomial theorem gives a pFq of the sum of the arguments.
    """
    if not any(upper + lower for upper, lower in own):
        return sympy.hyper(*shared, sympy.Add(*arguments))
    for (coupling, each), function in _APPELL.items() if len(own) == 2 else ():
        padded = [_padded(*pair) for pair in zip((shared, *own), (coupling, each, each), strict=True)]
        if all(padded):
            (a, c), (b1, c1), (b2, c2) = filter(None, padded)
            interleaved = [b for pair in zip(b1, b2, strict=True) for b in pair]
            return function(*a, *interleaved, *c, *c1, *c2, *arguments)
    raise NotHypergeometric


def _padded(parameters: Parameters, counts: tuple[int, int]) -> Parameters | None:
    """The parameters in these numbers, with 1 added to both lists where a pair has cancelled, or None."""
    upper, lower = parameters
    missing = counts[0] - len(upper)
    ones = [sympy.S.One] * missing
    return (upper + ones, lower + ones) if 0 <= missing == counts[1] - len(lower) else None
