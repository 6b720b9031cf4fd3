"""A block as a Mellin-Barnes integral: the paper's "factorization in the Mellin space".

A block is the integral over x of a weight u(x)^m·exp(λ·…) against one side of a density. The model states
its density as a Mellin-Barnes integral of powers x^(-w). The exponential is such an integral too,
exp(-t) = ∫ Γ(s)·t^(-s) ds/(2πi), and adds one fold. The integral over x that remains is a Beta integral,
which is a ratio of Gamma functions.

That form of the exponential needs t > 0, and so λ < 0. But the series that is kept is the Taylor series in λ,
which holds for either sign wherever it converges.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from enum import Enum
from itertools import count

import sympy
from sympy import gamma

from mellin.engine import pairs
from mellin.engine.integral import Integral
from mellin.engine.integrand.factoring import read_product
from mellin.engine.integrand.gamma_product import Affine, dot
from mellin.engine.integrand.simplification import with_duplication_formula
from mellin.engine.residues.residue_series import geometry_of
from mellin.runtime.errors import InputError
from payoffs.derivation.notation import DISTANCE, GROWTH_RATE
from payoffs.models.symbolic import x

SampleValues = Mapping[sympy.Symbol, sympy.Expr]
"""Ordinary values of the parameters, at which the engine decides on which side of a contour a pole lies."""


class Span(Enum):
    """Over which x a block is integrated, and the distance u(x) from the level. κ is `DISTANCE`.

    `TAIL` lies beyond the level, as seen from X = 0. Its complement falls into two spans: `NEAR` between the
    level and 0, and `ACROSS` on the other side of 0. `POINT` gives the density at the level, for Greeks.
    """

    TAIL = "u = x - κ on x > κ"
    NEAR = "u = κ - x on 0 < x < κ"
    ACROSS = "u = κ + x on x > 0"
    POINT = "x = κ"


class Exponential(Enum):
    """The exponential factor of a block. λ is `GROWTH_RATE`.

    `MERGED` is the product of the payoff's exponential and the density's, and is a function of x.
    """

    NONE = "1"
    FROM_LEVEL = "exp(λu)"
    FROM_LEVEL_LESS_ONE = "exp(λu) - 1"
    MERGED = "exp(λx)"


@dataclass(frozen=True)
class Weight:
    """The function u^exponent · exponential on a span, against which a density is integrated."""

    span: Span
    exponent: sympy.Expr
    exponential: Exponential

    @property
    def first_power(self) -> int:
        """The lowest power of λ in the Taylor series of the exponential factor."""
        return 1 if self.exponential is Exponential.FROM_LEVEL_LESS_ONE else 0


@dataclass(frozen=True)
class Factorization:
    """A block as an integral. `exponential_variable` is the s that its exponential adds, if it has one.

    A Beta integral that starts at x = 0 needs Re w < 1, so every pole of its factor Γ(1 - w) belongs on the
    right of the contour. The straight contour of `integral` has some on its left, and their residues must be
    left out. `bypassed` is then the argument 1 - w.
    """

    integral: Integral
    exponential_variable: sympy.Symbol | None
    bypassed: Affine | None


def factorize(density: Integral, weight: Weight, sample: SampleValues) -> Factorization:
    """The integral of a weight against a density on x > 0."""
    if weight.span is Span.POINT:
        at_level = (
            density.product.as_sympy_keeping_sides() if None in density.point else density.product.as_sympy()
        )
        return Factorization(Integral(at_level.xreplace({x: DISTANCE}), density.contour), None, None)
    transform, w_form = split_off_x(density)
    w, m = w_form.at(density.variables), weight.exponent
    s = None if weight.exponential is Exponential.NONE else new_variable(density)
    contour = _contour(density, w_form, weight, s, sample)
    is_merged = weight.exponential is Exponential.MERGED
    if s is not None:
        # The exponential's power is x^(-s) or u^(-s), and joins that of the density or of the weight.
        transform *= pairs.exponential(-GROWTH_RATE, s)
        w, m = (w + s, m) if is_merged else (w, m - s)
    integrand = transform * _beta_integral(weight.span, m, w)
    # The duplication formula joins the Beta integral's 1/Γ(w) to a density's Γ(w/2), as in the paper's
    # symmetric formulas. It changes only the form, and is left out in two cases:
    # - A merged exponential, as in the Variance Gamma call, has shifted w, so that there is no such pair.
    # - With m > 0 and no exponential, as in the log options, the paper cancels Γ(w - m - 1)/Γ(w) instead.
    if not is_merged and (s is not None or m == 0):
        integrand = _with_duplication(integrand, gamma(w - m - 1), tuple(contour))
    bypassed = None if weight.span is Span.TAIL else read_product(gamma(1 - w), tuple(contour)).gammas[0].form
    return Factorization(Integral(integrand, contour), s, bypassed)


def split_off_x(density: Integral) -> tuple[sympy.Expr, Affine]:
    """The integrand of a density is transform · x^(-w). This returns the transform, and the form of w."""
    product = density.product
    rest = replace(product, powers=tuple(power for power in product.powers if power.base != x)).as_sympy()
    exponents = [power.exponent for power in product.powers if power.base == x]
    if rest.has(x) or not exponents:
        raise InputError("the integrand of a model's density must hold x only as a power")
    return rest, exponents[0].scaled(-1)


def new_variable(density: Integral) -> sympy.Symbol:
    names = {symbol.name for symbol in (*density.variables, *density.parameters)}
    candidates = (f"s_{number}" for number in count(len(density.variables) + 1))
    return sympy.Symbol(next(name for name in candidates if name not in names))


def _beta_integral(span: Span, m: sympy.Expr, w: sympy.Expr) -> sympy.Expr:
    """The integral of u^m·x^(-w) over a span (DLMF 5.12.1 and 5.12.3).

    `TAIL` needs Re w > m + 1, and `NEAR` needs Re w < 1. `ACROSS` needs both, and is continued in m.
    """
    if span is Span.TAIL:
        return pairs.beta_tail(m, w, DISTANCE)
    if span is Span.NEAR:
        return DISTANCE ** (m + 1 - w) * gamma(m + 1) * gamma(1 - w) / gamma(m + 2 - w)
    return DISTANCE ** (m + 1 - w) * gamma(1 - w) * gamma(w - m - 1) / gamma(-m)


def _contour(
    density: Integral, w_form: Affine, weight: Weight, s: sympy.Symbol | None, sample: SampleValues
) -> dict[sympy.Symbol, sympy.Expr | None]:
    """A contour on which the integral over x converges at infinity, which needs Re(w + s) > m + 1.

    It is placed at m + 2, which is an arbitrary distance of 1 from the pole at m + 1. It has the real part of
    each variable, or None to leave that to the engine.
    """
    target = weight.exponent + 2
    # Re s = 1/2 gives the exponential. At -1/2 the line has passed the first pole, whose residue is the 1.
    of_exponential = {} if s is None else {s: sympy.S.Half - weight.first_power}
    old = _contour_point(density, sample)
    if new := _shifted_point(density, w_form, old, target - of_exponential.get(s, 0), sample):
        return dict(zip(density.variables, new, strict=True)) | of_exponential
    # The density's contour cannot move that far. But Γ(s) has no pole on its right, so s can move instead.
    rest = target - w_form.at(old)
    if weight.exponential is Exponential.MERGED and rest.xreplace(sample) > 0:
        return dict(zip(density.variables, old, strict=True)) | {s: rest}
    if weight.span is not Span.TAIL:
        raise InputError("the contour of the model's density cannot move far enough for a fractional power")
    return dict.fromkeys(density.variables) | of_exponential


def _contour_point(density: Integral, sample: SampleValues) -> list[sympy.Expr]:
    """The real parts of the density's contour, as the model states them or else as the engine places them."""
    given = list(density.contour.values())
    return list(geometry_of(density, dict(sample)).point) if None in given else given


def _shifted_point(
    density: Integral, w_form: Affine, old: list[sympy.Expr], target: sympy.Expr, sample: SampleValues
) -> list[sympy.Expr] | None:
    """The point nearest to `old` at which w = target, or None if the way there might cross a pole."""
    step = (target - w_form.at(old)) / dot(w_form.slopes, w_form.slopes)
    new = [sympy.expand(start + step * slope) for start, slope in zip(old, w_form.slopes, strict=True)]
    singular = [factor.form for factor in density.product.gammas if factor.power > 0]
    singular += [factor.form for factor in density.product.linears if factor.power < 0]
    for form in singular:
        before, after = (sympy.re(form.at(point).xreplace(sample)) for point in (old, new))
        if min(before, after) <= 0 and before != after:
            return None
    return new


def _with_duplication(
    integrand: sympy.Expr, kept: sympy.Expr, variables: tuple[sympy.Symbol, ...]
) -> sympy.Expr:
    """Apply Legendre's duplication formula (DLMF 5.5.5) to the other Gammas, before `kept` cancels one."""
    return with_duplication_formula(read_product(integrand / kept, variables)).as_sympy() * kept
