"""How far from the real axis a cumulant may have singularities.

Every cumulant is analytic in the vertical strip on which it is finite. A contour that leans leaves that
strip, and may do so only above the last singularity. What is not recognised here may be singular anywhere.
"""

from collections.abc import Iterator, Mapping

import sympy

from payoffs.generation.price_printer import TINY
from payoffs.generation.special import log_besselk, log_cos, log_gamma
from payoffs.models.symbolic import z

Point = Mapping[sympy.Symbol, sympy.Expr]


def singular_height(cumulant: sympy.Expr, sample: Point) -> sympy.Expr:
    """A bound on |Im z| over the poles and branch cuts of a cumulant in the form of `branches.analytic`."""
    inside = {**sample, z: sympy.S.Half}
    parts = (part for part in sympy.preorder_traversal(cumulant) if part.has(z))
    heights = {height for part in parts for height in _heights(part, inside)} - {0}
    return sympy.Max(*heights) if heights else sympy.S.Zero


def _heights(part: sympy.Expr, inside: Point) -> Iterator[sympy.Expr]:
    """For the singularities that the outermost function adds to those of its arguments."""
    if isinstance(part, sympy.log) or (part.is_Pow and not part.exp.is_Integer):
        yield _of_cut(part.args[0], inside)
    elif part.is_Pow and part.exp < 0:
        yield from _of_zeros(part.base, inside)
    elif isinstance(part, sympy.tan | log_cos | log_gamma):
        yield sympy.S.Zero if all(map(_is_linear, part.args)) else sympy.oo
    elif isinstance(part, log_besselk):
        # K has no zero in the right half-plane (DLMF 10.42), where a square root has its values.
        _, root = part.args[-1].as_independent(z, as_Add=False)
        yield sympy.S.Zero if root.is_Pow and root.exp == sympy.S.Half else sympy.oo


def _is_linear(expression: sympy.Expr) -> bool:
    return not expression.diff(z).has(z)


def _of_zeros(function: sympy.Expr, inside: Point) -> Iterator[sympy.Expr]:
    if function.is_rational_function(z):
        factors = sympy.Mul.make_args(sympy.factor(sympy.numer(sympy.together(function))))
        yield from (_of_roots(sympy.Poly(f.as_base_exp()[0], z)) for f in factors if f.has(z))
    elif isinstance(function, sympy.cos | sympy.sin) and _is_linear(function.args[0]):
        yield sympy.S.Zero
    else:
        yield _of_cut(function, inside)


def _of_roots(polynomial: sympy.Poly) -> sympy.Expr:
    """Exact up to degree 2. Beyond it this is Fujiwara's bound on the moduli of the roots."""
    leading, *others = polynomial.all_coeffs()
    size = abs(leading) if leading.is_nonzero else abs(leading) + TINY
    if len(others) > 2:
        bounds = (sympy.root(abs(c) / size, n) for n, c in enumerate(others, start=1) if c != 0)
        return 2 * sympy.Max(*bounds)
    if len(others) == 1 or (discriminant := polynomial.discriminant()).is_nonnegative:
        return sympy.S.Zero
    return sympy.sqrt(sympy.Max(-discriminant, 0)) / (2 * size)


def _of_cut(function: sympy.Expr, inside: Point) -> sympy.Expr:
    """0 if the function is known to keep its sign wherever it is real off the real axis, and otherwise ∞.

    A line is real on the axis alone. A parabola with a zero on each side is real on one vertical line too,
    and grows along it. A logarithm, or a power of at most 1, is real only where its argument is.
    """
    inner = function
    while not inner.is_polynomial(z):
        varying = [argument for argument in inner.args if argument.has(z)]
        is_root = inner.is_Pow and inner.exp.is_number and abs(inner.exp) <= 1
        if len(varying) > 1 or not (is_root or isinstance(inner, sympy.Add | sympy.Mul | sympy.log)):
            return sympy.oo
        (inner,) = varying
    if _is_linear(inner):
        return sympy.S.Zero
    curvature, value, w = inner.diff(z, 2), inner.xreplace(inside), sympy.Dummy()
    outer = function.xreplace({inner: w})
    growth = (outer * outer.diff(w) * w).xreplace({**inside, w: value}).evalf()
    if curvature.has(z) or not growth.is_positive:
        return sympy.oo
    return sympy.Piecewise((0, sympy.sign(value) * curvature <= 0), (sympy.oo, True))
