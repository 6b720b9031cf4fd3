"""A cumulant as a model states it, rewritten so that it can be computed along a complex contour.

1. Off the real axis, the principal logarithm of a cosine or of a product may jump by 2πi. So `analytic_form`
   splits each logarithm into those of its factors, and puts each of these in a form that cannot jump. Where
   no such form is known, the cumulant is made NaN near the branch cut, so that no price is taken across it.
2. Every cumulant is analytic in the vertical strip on which it is finite. An inclined contour leaves that
   strip, and may do so only beyond the last singularity. So their distance from the real axis is bounded
   here. What is not recognised may be singular anywhere, and then the runtime counts the zeros of its
   `singular_factors` beside each path.
3. `with_tempered_limits` removes the poles of Γ(-Y) from the terms of a tempered stable law.
"""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import sympy

from mellin.runtime.errors import InputError
from payoffs.generation.price_printer import (
    TINY,
    box_cox,
    log_besselk,
    log_cos,
    log_gamma,
    nan_near_cut,
)
from payoffs.models.symbolic import z

Sample = Mapping[sympy.Symbol, sympy.Expr]

_OSCILLATING = sympy.exp, sympy.cos, sympy.sin, sympy.tan
"""The functions that oscillate or grow exponentially along a vertical line."""

_REWRITTEN_AS = {
    **dict.fromkeys((sympy.cosh, sympy.sinh, sympy.tanh, sympy.coth, sympy.sech), sympy.exp),
    sympy.sec: sympy.cos,
    sympy.csc: sympy.sin,
    sympy.cot: sympy.tan,
    **dict.fromkeys((sympy.atanh, sympy.asinh, sympy.acosh), sympy.log),
    **dict.fromkeys((sympy.beta, sympy.factorial), sympy.gamma),
}
"""Further functions that a cumulant may use, each with the one in terms of which it is computed."""

_COMPENSATED_FROM = sympy.Rational(3, 4)
"""From this Y on, the linear part of a tempered stable term is left out. The plain form has a pole at Y = 1
and the other at Y = 0, so any value that is well away from both would serve."""


class AnalyticCumulant(NamedTuple):
    """A rewritten cumulant, and the arguments of those logarithms and roots in it that may jump.

    It `has_vertical_cut` if such an argument is a quadratic without a zero on each side of the strip. That is
    negative on a vertical line outside the strip, so it cannot jump on a path that stays inside.
    `harmless` are the radicands whose zeros the strip may pass. The others mean what they do in `Law`.
    """

    expression: sympy.Expr
    has_polynomial_growth: bool
    singularity_distance: sympy.Expr
    may_jump_in: tuple[sympy.Expr, ...]
    has_vertical_cut: bool
    harmless: tuple[sympy.Expr, ...] = ()

    @property
    def cut_test(self) -> sympy.Expr:
        """What is added to the cumulant where it is computed: 0, or NaN near a branch cut."""
        return sympy.Add(*map(nan_near_cut, self.may_jump_in))

    @property
    def needs_path_scan(self) -> bool:
        """Whether it may grow faster than a power, or has two terms of which either could dominate."""
        return not self.has_polynomial_growth or may_cancel(self.expression)


def analytic_form(cumulant: sympy.Expr, sample: Sample) -> AnalyticCumulant:
    """The same function on the strip. The sample tells the signs of factors, and where their zeros lie."""
    if (cumulant := in_basic_functions(cumulant)).has(sympy.I):
        raise InputError("holds the imaginary unit: write it in real terms")
    rewriter = _BranchRewriter(sample)
    rewritten = rewriter.expression(cumulant)
    distance = _singularity_distance(rewritten, sample)
    arguments = {part.args[0] for part in parts_in_z(rewritten) if has_cut(part)}
    unproven = {x for x in arguments if _cut_distance(x, {**sample, z: sympy.S.Half}) is sympy.oo}
    quadratics = {x for x in unproven if x.is_polynomial(z) and sympy.degree(x, z) == 2}
    may_jump_in = tuple(sympy.ordered(unproven - quadratics))
    has_polynomial_growth = rewriter.has_polynomial_growth and distance == 0
    return AnalyticCumulant(rewritten, has_polynomial_growth, distance, may_jump_in, bool(quadratics))


def parts_in_z(expression: sympy.Basic) -> set[sympy.Expr]:
    """The powers and the calls of functions in it that depend on z."""
    return {part for part in expression.atoms(sympy.Pow, sympy.Function) if part.has(z)}


def has_cut(part: sympy.Expr) -> bool:
    """Whether it is a logarithm or a root."""
    return isinstance(part, sympy.log) or (part.is_Pow and not part.exp.is_Integer)


def in_basic_functions(cumulant: sympy.Expr) -> sympy.Expr:
    """The cumulant in real terms if it can be, and without the functions of `_REWRITTEN_AS`."""
    # A characteristic function at u = -iz is real once its arguments are multiplied out.
    if cumulant.has(sympy.I):
        cumulant = cumulant.replace(sympy.cosh, lambda w: sympy.cos(sympy.expand(sympy.I * w)))
        cumulant = cumulant.replace(lambda part: part.is_Pow and part.exp == 2, sympy.expand)
    for function, target in _REWRITTEN_AS.items():
        cumulant = cumulant.xreplace({call: call.rewrite(target) for call in cumulant.atoms(function)})
    return cumulant


class _BranchRewriter:
    """Rewrites an expression from the outside in, and notes whether it is of polynomial growth."""

    def __init__(self, sample: Sample) -> None:
        # Every strip holds [0, 1], since the asset has a mean.
        self._inside = {**sample, z: sympy.S.Half}
        self.has_polynomial_growth = True

    def expression(self, part: sympy.Expr) -> sympy.Expr:
        """The same function on the strip, with no logarithm or power that can jump."""
        if isinstance(part, sympy.log):
            return self._logarithm(part.args[0])
        if isinstance(part, sympy.loggamma):
            return log_gamma(0, self.expression(part.args[0]))
        if isinstance(part, sympy.besselk) or (isinstance(part, sympy.gamma) and part.has(z)):
            self.has_polynomial_growth &= not part.has(z)
            return sympy.exp(self._logarithm(part))
        if not (part.has(z, sympy.besselk, sympy.loggamma) and part.args):
            return part
        if part.is_Pow and not part.exp.is_Integer and (part.exp.has(z) or not self._is_principal(part.base)):
            self.has_polynomial_growth &= not part.exp.has(z)
            return sympy.exp(self.expression(part.exp) * self._logarithm(part.base))
        if part.is_Function and not isinstance(part, _OSCILLATING) and part.has(z):
            raise InputError(f"uses {type(part).__name__}, which an evaluator cannot compute")
        self.has_polynomial_growth &= not (isinstance(part, _OSCILLATING) and part.has(z))
        return part.func(*map(self.expression, part.args))

    def _is_principal(self, argument: sympy.Expr) -> bool:
        """Whether it is never negative off the real axis, so that its principal logarithm cannot jump there.

        That holds for a linear function of z, and for a quadratic with a zero on each side of the strip.
        """
        if not argument.has(z):
            return not argument.has(sympy.besselk)
        degree = sympy.degree(argument, z) if argument.is_polynomial(z) else None
        return degree == 1 or (
            degree == 2 and bool((argument.diff(z, 2) * argument).xreplace(self._inside) < 0)
        )

    def _logarithm(self, argument: sympy.Expr) -> sympy.Expr:
        """The sum of the logarithms of the factors, with those that are constant gathered in one."""
        if self._is_principal(argument):
            return sympy.log(argument)
        if argument.is_Add and argument.is_rational_function(z):
            argument = sympy.factor(argument)
        constant, logarithms = sympy.S.One, []
        for factor in sympy.Mul.make_args(argument):
            base, exponent = factor.args if factor.is_Pow else (factor, sympy.S.One)
            scale, logarithm = self._factor_logarithm(base)
            constant *= scale**exponent
            logarithms.append(self.expression(exponent) * logarithm)
        return sympy.log(self.expression(constant)) + sympy.Add(*logarithms)

    def _factor_logarithm(self, factor: sympy.Expr) -> tuple[sympy.Expr, sympy.Expr]:
        """A constant, and the logarithm of the factor over it."""
        one = sympy.S.One
        if isinstance(factor, sympy.besselk) and not factor.order.has(z):
            w = self.expression(factor.argument)
            # Only a root of a principal argument is sure to stay in the right half-plane.
            are_roots = [f.is_Pow and f.exp == sympy.S.Half for f in sympy.Mul.make_args(w) if f.has(z)]
            self.has_polynomial_growth &= len(are_roots) < 2 and all(are_roots)
            return one, log_besselk(0, factor.order, w) - w
        if not factor.has(z):
            return factor, sympy.S.Zero
        if isinstance(factor, sympy.exp):
            return one, self.expression(factor.exp)
        if isinstance(factor, sympy.gamma):
            return one, log_gamma(0, self.expression(factor.args[0]))
        if isinstance(factor, sympy.cos | sympy.sin) and _is_linear(factor.args[0]):
            start, at_zero = factor.args[0].subs(z, 0), factor.subs(z, 0)
            phase = start - sympy.pi / 2 if isinstance(factor, sympy.sin) else start
            if at_zero != 0:
                return at_zero, log_cos(sympy.expand(factor.args[0] - start), phase)
        sign = -one if sympy.re(factor.xreplace(self._inside).evalf()) < 0 else one
        self.has_polynomial_growth &= self._is_principal(factor)
        return sign, sympy.log(self.expression(sign * factor))


def multiplied_out(expression: sympy.Expr) -> sympy.Expr:
    """As a sum of terms, without looking inside any power or function, or any polynomial in z."""
    if expression.is_Add:
        return sympy.Add(*map(multiplied_out, expression.args))
    factors = sympy.Mul.make_args(expression)
    sums = [f for f in factors if f.is_Add and not (f.is_polynomial(z) and f.is_rational_function())]
    if not sums:
        return expression
    return sympy.Add(*(multiplied_out(expression / sums[0] * term) for term in sums[0].args))


def may_cancel(expression: sympy.Expr) -> bool:
    """Whether it is a sum, or has a sum for a factor, that is more than a polynomial."""
    return any(f.is_Add and not f.is_polynomial(z) for f in sympy.Mul.make_args(expression))


def oscillating_terms(cumulant: sympy.Expr) -> list[sympy.Expr]:
    """The terms that oscillate along a vertical line."""

    def oscillates(term: sympy.Expr) -> bool:
        return any(call.has(z) and call.args[0].is_polynomial(z) for call in term.atoms(*_OSCILLATING))

    return [term for term in sympy.Add.make_args(multiplied_out(cumulant)) if oscillates(term)]


def _singularity_distance(cumulant: sympy.Expr, sample: Sample) -> sympy.Expr:
    """A bound on |Im z| over the poles and branch cuts of a cumulant that has been rewritten."""
    inside = {**sample, z: sympy.S.Half}
    distances = {distance for part in parts_in_z(cumulant) for distance in _distances(part, inside)} - {0}
    return sympy.Max(*distances) if distances else sympy.S.Zero


def _distances(part: sympy.Expr, inside: Sample) -> Iterator[sympy.Expr]:
    """For the singularities that the outermost function adds to those of its arguments."""
    if has_cut(part):
        yield _cut_distance(part.args[0], inside)
    elif part.is_Pow and part.exp < 0:
        yield from _zero_distances(part.base, inside)
    elif isinstance(part, sympy.tan | log_cos | log_gamma):
        yield sympy.S.Zero if all(map(_is_linear, part.args)) else sympy.oo
    elif isinstance(part, log_besselk):
        # K has no zero in the right half-plane (DLMF 10.42), where a square root has its values.
        _, root = part.args[-1].as_independent(z, as_Add=False)
        yield sympy.S.Zero if root.is_Pow and root.exp == sympy.S.Half else sympy.oo


def _is_linear(expression: sympy.Expr) -> bool:
    return not expression.diff(z).has(z)


def _zero_distances(function: sympy.Expr, inside: Sample) -> Iterator[sympy.Expr]:
    """Bounds on |Im z| over the zeros of a denominator."""
    if function.is_rational_function(z):
        factors = sympy.Mul.make_args(sympy.factor(sympy.numer(sympy.together(function))))
        yield from (_root_distance(sympy.Poly(f.as_base_exp()[0], z)) for f in factors if f.has(z))
    elif isinstance(function, sympy.cos | sympy.sin) and _is_linear(function.args[0]):
        yield sympy.S.Zero
    else:
        yield _cut_distance(function, inside)


def _root_distance(polynomial: sympy.Poly) -> sympy.Expr:
    """Exact up to degree 2. Beyond it this is Fujiwara's bound on the moduli of the roots."""
    leading, *others = polynomial.all_coeffs()
    size = abs(leading) if leading.is_nonzero else abs(leading) + TINY
    if len(others) > 2:
        bounds = (sympy.root(abs(c) / size, n) for n, c in enumerate(others, start=1) if c != 0)
        return 2 * sympy.Max(*bounds)
    if len(others) == 1 or (discriminant := polynomial.discriminant()).is_nonnegative:
        return sympy.S.Zero
    return sympy.sqrt(sympy.Max(-discriminant, 0)) / (2 * size)


def _cut_distance(function: sympy.Expr, inside: Sample) -> sympy.Expr:
    """0 if the function is known to keep its sign wherever it is real off the real axis, and otherwise ∞.

    A linear function is real on the axis alone. A quadratic with a zero on each side is real on one vertical
    line too, and grows along it. A logarithm, or a power of at most 1, is real only where its argument is.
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
    # The inner polynomial has to be quadratic, and the outer function has to grow in modulus with it.
    curvature, value, w = inner.diff(z, 2), inner.xreplace(inside), sympy.Dummy()
    outer = function.xreplace({inner: w})
    growth = (outer * outer.diff(w) * w).xreplace({**inside, w: value}).evalf()
    if curvature.has(z) or not growth.is_positive:
        return sympy.oo
    return sympy.Piecewise((0, sympy.sign(value) * curvature <= 0), (sympy.oo, True))


def with_tempered_limits(cumulant: sympy.Expr, may_drop_drift: bool) -> sympy.Expr:
    """The cumulant with each term Γ(-Y)·((b + a·z)^Y - b^Y) in a form that holds at Y = 0 and Y = 1 too.

    At 0 the difference vanishes where Γ has its pole. At 1 the pole multiplies a term that is linear in z.
    That is a drift, which the martingale correction takes out of every price, so it is left out if it may be.
    """
    indices = {-gamma.args[0] for gamma in cumulant.atoms(sympy.gamma) if not gamma.has(z)}
    powers = [power for power in cumulant.atoms(sympy.Pow) if power.exp in indices and _is_affine(power.base)]
    rest, rewritten = multiplied_out(cumulant), []
    for power in sympy.ordered(powers):
        at_zero, index = power.base.subs(z, 0), power.exp
        weight = rest.coeff(power) / sympy.gamma(-index)
        if weight == 0 or weight.has(z, sympy.gamma(-index)):
            return cumulant
        rest -= multiplied_out(weight * sympy.gamma(-index) * (power - at_zero**index))
        u = sympy.expand(power.base / at_zero - 1)
        rewritten.append(weight * at_zero**index * _tempered_term(index, u, may_drop_drift))
    if may_drop_drift:
        # A compensator that is written out has the same poles, and is a drift too.
        terms = sympy.Add.make_args(rest)
        rest = sympy.Add(*(term for term in terms if not term.has(sympy.gamma) or (term / z).has(z)))
    return rest + sympy.Add(*rewritten) if powers else cumulant


def _is_affine(base: sympy.Expr) -> bool:
    """Whether it is b + a·z, with neither a nor b equal to 0."""
    return bool(base.has(z) and _is_linear(base) and base.subs(z, 0) != 0)


def _tempered_term(index: sympy.Expr, u: sympy.Expr, may_drop_drift: bool) -> sympy.Expr:
    """Γ(-Y)·((1 + u)^Y - 1 - h·Y·u), where h is 1 if the drift is left out and 0 if it is kept."""
    h = sympy.Piecewise((1, index > _COMPENSATED_FROM), (0, True)) if may_drop_drift else sympy.S.Zero
    # This is the factor beside Γ(-Y), over Y or Y - 1, whichever vanishes at the pole that is removed.
    quotient = (1 + h * u) * box_cox(0, index - h, sympy.log(1 + u)) - h * u
    return sympy.gamma(1 + h - index) / (h * (index + 1) - 1) * quotient
