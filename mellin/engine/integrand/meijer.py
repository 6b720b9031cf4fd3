"""The Mellin-Barnes integrands of Meijer's G function and of Fox's H function.

As in `mpmath.meijerg`, the upper parameters `a` and the lower parameters `b` are each given as two lists:
those whose Gammas are in the numerator, and those whose Gammas are in the denominator.
"""

from collections.abc import Iterable, Mapping, Sequence
from itertools import count, islice
from typing import Any

import sympy
from sympy import gamma

from mellin.engine.integrand.parameter_values import name_of
from mellin.engine.size_limits import MAX_FOLDS, PARAMETER_LIMIT
from mellin.runtime.errors import InputError
from mellin.runtime.parameter_grids import is_array
from mellin.syntax.integrand_text import parse_expression

Pair = tuple[sympy.Expr, sympy.Expr]
"""A parameter of Fox's H with its slope, (a, A) or (b, B). Meijer's G has all slopes equal to 1."""


def meijer_g(a: Any, b: Any, z: Any) -> tuple[sympy.Expr, list[sympy.Symbol]]:
    """The integrand of G and its variable, as in DLMF 16.17.1."""
    upper, lower = ([[(x, 1) for x in group] for group in _two_lists(row)] for row in (a, b))
    integrand, (s,) = fox_h(upper, lower, z)
    return integrand.xreplace({s: -s}), [s]


def fox_h(a: Any, b: Any, z: Any) -> tuple[sympy.Expr, list[sympy.Symbol]]:
    """The integrand of H and its variable. The numerator has Γ(b + Bs), Γ(1 - a - As) and z^-s."""
    upper, lower = ([list(map(_read_pair, group)) for group in _two_lists(row)] for row in (a, b))
    if is_array(z):
        raise InputError(
            'the argument must be one number or a name such as "x", to which `evaluate` gives an array'
        )
    argument = parse_expression(z)
    if argument.is_zero:
        raise InputError("the argument must not be 0")
    s = _unused_variable(argument, *(x for group in (*upper, *lower) for pair in group for x in pair))
    return _fox_integrand(upper, lower, argument, s), [s]


def without_meijer_g(integrand: sympy.Expr, contour: Any) -> tuple[sympy.Expr, Any]:
    """The integrand and the contour, with each factor `sympy.meijerg` replaced with one more fold.

    Its variable takes a name that the contour lists and the integrand does not use, or else a new name.
    """
    if not integrand.has(sympy.meijerg):
        return integrand, contour
    if isinstance(contour, str) or not isinstance(contour, Sequence | None):
        raise InputError(
            "a meijerg has the contour that separates its poles: list only the names of the variables"
        )
    names, taken = list(map(name_of, contour or ())), {symbol.name for symbol in integrand.free_symbols}
    spare, factors = [name for name in names if name not in taken], []
    for factor in sympy.Mul.make_args(integrand):
        function, power = factor.as_base_exp()
        if not (isinstance(function, sympy.meijerg) and power.is_Integer and power > 0):
            factors.append(factor)
            continue
        for _ in range(power):
            if len(names) > MAX_FOLDS:
                raise InputError(f"the integral has more than {MAX_FOLDS} folds, which is the limit")
            in_use = (integrand, *map(sympy.Symbol, names))
            s = sympy.Symbol(spare.pop(0)) if spare else _unused_variable(*in_use)
            rows = ((function.an, function.aother), (function.bm, function.bother))
            upper, lower = ([[(x, sympy.S.One) for x in group] for group in row] for row in rows)
            factors.append(_fox_integrand(upper, lower, function.argument, -s))
            if s.name not in names:
                names.append(s.name)
    if any(factor.has(sympy.meijerg) for factor in factors):
        raise InputError("a meijerg must be a factor of the whole integrand")
    return sympy.Mul(*factors), names


def _fox_integrand(a: list[list[Pair]], b: list[list[Pair]], z: sympy.Expr, s: sympy.Expr) -> sympy.Expr:
    PARAMETER_LIMIT.check(sum(map(len, (*a, *b))))
    numerator = [*(x + slope * s for x, slope in b[0]), *(1 - x - slope * s for x, slope in a[0])]
    denominator = [*(1 - x - slope * s for x, slope in b[1]), *(x + slope * s for x, slope in a[1])]
    # SymPy marks the sheet of the logarithm that an argument lies on with exp_polar.
    rest, polar = z.as_independent(sympy.exp_polar, as_Add=False)
    polar_exponent = sympy.Add(*(factor.args[0] for factor in polar.atoms(sympy.exp_polar)))
    power = rest**-s * sympy.exp(-s * polar_exponent) if isinstance(polar, sympy.exp_polar) else z**-s
    return sympy.Mul(*map(gamma, numerator), power) / sympy.Mul(*map(gamma, denominator))


def _unused_variable(*expressions: sympy.Basic) -> sympy.Symbol:
    """The first of s, s1, s2, … that is in none of the expressions."""
    taken = {symbol.name for symbol in sympy.Tuple(*expressions).free_symbols}
    return sympy.Symbol(next(name for k in count() if (name := f"s{k or ''}") not in taken))


def _two_lists(row: Any) -> list[list[Any]]:
    groups = [_as_list(group) for group in _as_list(row)]
    if len(groups) != 2:
        raise InputError(f"expected two lists of parameters, as in [[a1], [a2]], not {row!r:.60}")
    return groups


def _as_list(entries: Any) -> list[Any]:
    """The entries as a list. Only one more than the limit is read, since an iterator may be infinite."""
    if isinstance(entries, str | Mapping) or not isinstance(entries, Iterable):
        raise InputError(f"expected two lists of parameters, as in [[a1], [a2]], and found {entries!r:.60}")
    listed = list(islice(entries, PARAMETER_LIMIT.most + 1))
    PARAMETER_LIMIT.check(len(listed))
    return listed


def _read_pair(entry: Any) -> Pair:
    if isinstance(entry, str) or not isinstance(entry, Iterable) or len(pair := list(islice(entry, 3))) != 2:
        raise InputError(f"a parameter of Fox's H is a pair (a, A), not {entry!r:.60}")
    offset, slope = map(parse_expression, pair)
    if slope.is_positive is False:
        raise InputError(f"the slope in a pair of Fox's H must be positive, not {slope}")
    return offset, slope
