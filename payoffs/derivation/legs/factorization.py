"""The Mellin-Barnes integral of one block of a payoff against one side of a density.

The density is an integral over powers x^(-w). An exponential is one more fold of such powers, and what is
left of the integral over x is a Beta integral.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from enum import Enum

import sympy
from sympy import gamma

from mellin.engine import mellin_pairs
from mellin.engine.integral import Integral
from mellin.engine.integrand.factoring import read_product
from mellin.engine.integrand.gamma_product import Affine, dot
from mellin.engine.integrand.simplification import with_duplication_formula
from mellin.engine.residues.residue_series import geometry_of
from mellin.runtime.errors import InputError
from payoffs.models.symbolic import x

# The underscore keeps these apart from the names of any model.
DISTANCE = sympy.Symbol("_kappa", positive=True)
GROWTH_RATE = sympy.Symbol("_lambda", real=True)
EXPONENT = sympy.Symbol("_m", positive=True)


class Span(Enum):
    """Over which x a block is integrated, and the u(x) of which it holds a power. κ is `DISTANCE`."""

    TAIL = "u = x - κ on x > κ"
    NEAR = "u = κ - x on 0 < x < κ"
    ACROSS = "u = κ + x on x > 0"


class Exponential(Enum):
    """The exponential factor of a block. λ is `GROWTH_RATE`."""

    NONE = "1"
    FROM_LEVEL = "exp(λu)"
    FROM_LEVEL_LESS_ONE = "exp(λu) - 1"
    MERGED = "exp(λx)"


@dataclass(frozen=True)
class Weight:
    """The function u^exponent · growth on a span."""

    span: Span
    exponent: sympy.Expr
    growth: Exponential

    @property
    def first_power(self) -> int:
        """The lowest power of the rate in the exponential's series."""
        return int(self.growth is Exponential.FROM_LEVEL_LESS_ONE)


@dataclass(frozen=True)
class Factorization:
    """The integral, the variable of its exponential, and a factor whose poles the true contour passes by."""

    integral: Integral
    fold: sympy.Symbol | None
    bypassed: Affine | None


def factorize(density: Integral, kernel: Weight, sample: Mapping[sympy.Symbol, sympy.Expr]) -> Factorization:
    """The integral of the kernel against a density on x > 0."""
    transform, decay = _separated(density)
    w, m, fold = decay.at(density.variables), kernel.exponent, _new_variable(density)
    # The contour of Γ(fold) on the left of its first pole leaves out the first term of the exponential.
    real_part = {} if kernel.growth is Exponential.NONE else {fold: sympy.S.Half - kernel.first_power}
    contour = _moved(density, decay, m + 2 - real_part.get(fold, 0), sample) | real_part
    if None in contour.values() and kernel.growth is Exponential.MERGED:
        contour = _moved_by_exponential(density, decay, m + 2, sample, fold) or contour
    if None in contour.values() and kernel.span is not Span.TAIL:
        raise InputError("the contour of the model's density cannot move far enough for a fractional power")
    if real_part:
        transform *= mellin_pairs.exponential(-GROWTH_RATE, fold)
        w, m = (w + fold, m) if kernel.growth is Exponential.MERGED else (w, m - fold)
    integrand = transform * _BETA[kernel.span](m, w, DISTANCE)
    if kernel.growth is not Exponential.MERGED and (real_part or m == 0):
        integrand = _duplicated(integrand, gamma(w - m - 1), tuple(contour))
    bypassed = None if kernel.span is Span.TAIL else read_product(gamma(1 - w), tuple(contour)).gammas[0].form
    return Factorization(Integral(integrand, contour), fold if real_part else None, bypassed)


def _beta_near(m: sympy.Expr, w: sympy.Expr, kappa: sympy.Expr) -> sympy.Expr:
    """The integral of (κ - x)^m x^(-w) over 0 < x < κ, for Re w < 1."""
    return kappa ** (m + 1 - w) * gamma(m + 1) * gamma(1 - w) / gamma(m + 2 - w)


def _beta_across(m: sympy.Expr, w: sympy.Expr, kappa: sympy.Expr) -> sympy.Expr:
    """The integral of (κ + x)^m x^(-w) over x > 0, for m + 1 < Re w < 1 and by continuation in m."""
    return kappa ** (m + 1 - w) * gamma(1 - w) * gamma(w - m - 1) / gamma(-m)


_BETA = {Span.TAIL: mellin_pairs.beta_tail, Span.NEAR: _beta_near, Span.ACROSS: _beta_across}


def _separated(density: Integral) -> tuple[sympy.Expr, Affine]:
    """The integrand as a transform times x^(-w): the transform, and w."""
    product = density.product
    rest = replace(product, powers=tuple(power for power in product.powers if power.base != x)).as_sympy()
    exponents = [power.exponent for power in product.powers if power.base == x]
    if rest.has(x) or not exponents:
        raise InputError("the integrand of a model's density must hold x only as a power")
    return rest, exponents[0].scaled(-1)


def _new_variable(density: Integral) -> sympy.Symbol:
    names = {symbol.name for symbol in (*density.variables, *density.parameters)}
    candidates = (f"s_{number}" for number in range(len(density.variables) + 1, len(names) + 9))
    return sympy.Symbol(next(name for name in candidates if name not in names))


def _moved(
    density: Integral, decay: Affine, target: sympy.Expr, sample: Mapping[sympy.Symbol, sympy.Expr]
) -> dict[sympy.Symbol, sympy.Expr | None]:
    """The contour moved to where w = target. If that would cross a pole, the engine is left to place it."""
    old = _point(density, sample)
    stride = (target - decay.at(old)) / dot(decay.slopes, decay.slopes)
    new = [
        sympy.expand(coordinate + stride * slope) for coordinate, slope in zip(old, decay.slopes, strict=True)
    ]
    forms = [factor.form for factor in density.product.gammas if factor.power > 0]
    forms += [factor.form for factor in density.product.linears if factor.power < 0]
    heights = ([sympy.re(form.at(point).xreplace(sample)) for point in (old, new)] for form in forms)
    crosses = any(min(pair) <= 0 and pair[0] != pair[1] for pair in heights)
    return dict.fromkeys(density.variables) if crosses else dict(zip(density.variables, new, strict=True))


def _moved_by_exponential(
    density: Integral,
    decay: Affine,
    target: sympy.Expr,
    sample: Mapping[sympy.Symbol, sympy.Expr],
    fold: sympy.Symbol,
) -> dict[sympy.Symbol, sympy.Expr | None]:
    """The density's own contour, with the exponential's fold making up the rest of w, if that is positive."""
    old = _point(density, sample)
    rest = target - decay.at(old)
    return {**dict(zip(density.variables, old, strict=True)), fold: rest} if rest.xreplace(sample) > 0 else {}


def _point(density: Integral, sample: Mapping[sympy.Symbol, sympy.Expr]) -> list[sympy.Expr]:
    given = list(density.contour.values())
    return list(geometry_of(density, dict(sample)).point) if None in given else given


def _duplicated(integrand: sympy.Expr, kept: sympy.Expr, variables: tuple[sympy.Symbol, ...]) -> sympy.Expr:
    """Legendre's duplication on the other Gammas, before `kept` can cancel against one of them."""
    return with_duplication_formula(read_product(integrand / kept, variables)).as_sympy() * kept
