"""A cumulant as it is written, made into one whose logarithms and powers stay on their branch.

A contour leaves the real axis, where the principal logarithm of a cosine or of a product may jump by 2πi.
So each logarithm is split into those of its factors, and each of these is put in a form that cannot jump.
"""

from collections.abc import Mapping
from typing import NamedTuple

import sympy

from mellin.runtime.errors import InputError
from payoffs.generation.singularities import singular_height
from payoffs.generation.special import log_besselk, log_cos, log_gamma
from payoffs.models.symbolic import z

_WAVES = sympy.exp, sympy.cos, sympy.sin, sympy.tan
_IN_OTHER_TERMS = {
    sympy.cosh: sympy.exp,
    sympy.sinh: sympy.exp,
    sympy.tanh: sympy.exp,
    sympy.coth: sympy.exp,
    sympy.sech: sympy.exp,
    sympy.sec: sympy.cos,
    sympy.csc: sympy.sin,
    sympy.cot: sympy.tan,
    sympy.atanh: sympy.log,
    sympy.asinh: sympy.log,
    sympy.acosh: sympy.log,
    sympy.beta: sympy.gamma,
    sympy.factorial: sympy.gamma,
}


class Analytic(NamedTuple):
    """The cumulant, with `tame` and `singular_height` in the sense of `Law`."""

    cumulant: sympy.Expr
    tame: bool
    singular_height: sympy.Expr


def analytic(cumulant: sympy.Expr, sample: Mapping[sympy.Symbol, sympy.Expr]) -> Analytic:
    """The same function on the strip. The sample tells the signs of factors, and where their zeros lie."""
    rewriter = _Rewriter(sample)
    rewritten = rewriter.expression(_in_few_functions(cumulant))
    height = singular_height(rewritten, sample)
    return Analytic(rewritten, rewriter.tame and height == 0, height)


def _in_few_functions(cumulant: sympy.Expr) -> sympy.Expr:
    """A characteristic function at u = -iz is real once its arguments are multiplied out."""
    if cumulant.has(sympy.I):
        cumulant = cumulant.replace(sympy.cosh, lambda w: sympy.cos(sympy.expand(sympy.I * w)))
        cumulant = cumulant.replace(lambda part: part.is_Pow and part.exp == 2, sympy.expand)
    if cumulant.has(sympy.I):
        raise InputError("holds the imaginary unit: write it in real terms")
    for function, target in _IN_OTHER_TERMS.items():
        cumulant = cumulant.xreplace({call: call.rewrite(target) for call in cumulant.atoms(function)})
    return cumulant


class _Rewriter:
    def __init__(self, sample: Mapping[sympy.Symbol, sympy.Expr]) -> None:
        self._inside = {**sample, z: sympy.S.Half}
        self.tame = True

    def expression(self, part: sympy.Expr) -> sympy.Expr:
        if isinstance(part, sympy.log):
            return self._logarithm(part.args[0])
        if isinstance(part, sympy.loggamma):
            return log_gamma(0, self.expression(part.args[0]))
        if isinstance(part, sympy.besselk) or (isinstance(part, sympy.gamma) and part.has(z)):
            self.tame &= not part.has(z)
            return sympy.exp(self._logarithm(part))
        if not (part.has(z, sympy.besselk, sympy.loggamma) and part.args):
            return part
        if part.is_Pow and not part.exp.is_Integer and (part.exp.has(z) or not self._is_principal(part.base)):
            self.tame &= not part.exp.has(z)
            return sympy.exp(self.expression(part.exp) * self._logarithm(part.base))
        if part.is_Function and not isinstance(part, _WAVES) and part.has(z):
            raise InputError(f"uses {type(part).__name__}, which an evaluator cannot compute")
        self.tame &= not (isinstance(part, _WAVES) and part.has(z))
        return part.func(*map(self.expression, part.args))

    def _is_principal(self, argument: sympy.Expr) -> bool:
        """Whether it avoids the negative axis: a line does, and a parabola with a zero on each side."""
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
            scale, logarithm = self._of_factor(base)
            constant *= scale**exponent
            logarithms.append(self.expression(exponent) * logarithm)
        return sympy.log(self.expression(constant)) + sympy.Add(*logarithms)

    def _of_factor(self, factor: sympy.Expr) -> tuple[sympy.Expr, sympy.Expr]:
        """A constant, and the logarithm of the factor over it."""
        one = sympy.S.One
        if isinstance(factor, sympy.besselk) and not factor.order.has(z):
            w = self.expression(factor.argument)
            # Only a root of a principal argument is sure to stay in the right half-plane.
            roots = [f for f in sympy.Mul.make_args(w) if f.has(z)]
            self.tame &= len(roots) < 2 and all(f.is_Pow and f.exp == sympy.S.Half for f in roots)
            return one, log_besselk(0, factor.order, w) - w
        if not factor.has(z):
            return factor, sympy.S.Zero
        if isinstance(factor, sympy.exp):
            return one, self.expression(factor.exp)
        if isinstance(factor, sympy.gamma):
            return one, log_gamma(0, self.expression(factor.args[0]))
        if isinstance(factor, sympy.cos | sympy.sin) and not factor.args[0].diff(z).has(z):
            start, at_zero = factor.args[0].subs(z, 0), factor.subs(z, 0)
            phase = start - sympy.pi / 2 * int(isinstance(factor, sympy.sin))
            if at_zero != 0:
                return at_zero, log_cos(sympy.expand(factor.args[0] - start), phase)
        sign = -one if sympy.re(factor.xreplace(self._inside).evalf()) < 0 else one
        self.tame &= self._is_principal(factor)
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


def is_balanced(computed: Analytic) -> bool:
    """Whether the cumulant is tame, and has no two terms of which one could outweigh the other."""
    return computed.tame and not may_cancel(computed.cumulant)


def may_cancel(expression: sympy.Expr) -> bool:
    """Whether it is a sum, or has a sum for a factor, that is more than a polynomial."""
    return any(f.is_Add and not f.is_polynomial(z) for f in sympy.Mul.make_args(expression))


def waves_of(cumulant: sympy.Expr) -> list[sympy.Expr]:
    """The terms that oscillate along a vertical line."""

    def oscillates(term: sympy.Expr) -> bool:
        return any(call.has(z) and call.args[0].is_polynomial(z) for call in term.atoms(*_WAVES))

    return [term for term in sympy.Add.make_args(multiplied_out(cumulant)) if oscillates(term)]
