"""What a proof takes from a model: its cumulant Ψ at the maturity, its strip, and its bound on Ψ′."""

import math
from dataclasses import dataclass
from functools import lru_cache
from itertools import chain, islice, pairwise, product

import sympy

from mellin.proof.balls import acb, arb, fmpq
from mellin.proof.exact_constants import Constants, Scalar
from mellin.proof.holomorphic import Holomorphic, holomorphic, possibly_singular_boxes, taylor_coefficients
from mellin.runtime.errors import AccuracyError, InputError
from mellin.syntax.integrand_text import exact_floats
from payoffs.models import MODELS
from payoffs.models.base import (
    Model,
    called_at,
    is_levy,
    member_error,
    stated_cumulant,
    takes_maturity,
    unchecked_instance,
)
from payoffs.models.symbolic import needs_checks, symbolic, tau, z

_IMAGINARY_PART = sympy.Dummy("y", positive=True)
"""The y = Im z of a model's `slope_bound(z, y)`."""

_TESTED_IMAGINARY_PARTS = [2 ** (n / 2) for n in range(-12, 61)]
"""The Im z at which a user's bound is tested: from 1/64 to 10⁹, past the scales of any practical law."""

_TESTED_RATIOS = (-0.577, -0.2, 0.2, 0.577)
"""The Re z/Im z at which it is tested. The outer two are just inside the sector, as tan 30° = 0.57735…"""

_MAX_REFINED_POINTS = 1000
"""How many further points are tested where a singularity may be. They take about a tenth of a second."""

Powers = tuple[tuple[sympy.Expr, sympy.Expr], ...]
"""A sum of powers, as the coefficient and the exponent of each."""


@dataclass(frozen=True)
class BallLaw:
    """A model at its parameters and maturity, with Ψ as an `expression` and on balls.

    None is an infinite end of `strip`.

    The sector is the set of points within 30° of the positive imaginary axis. THE MODEL'S BOUND states that
    |Ψ′(z) - Σ a·z^p| ≤ Σ b·(Im z)^q there, with (a, p) from `leading` and (b, q) from `remainder`. A model
    that `is_built_in` is known to be analytic off the real axis.
    """

    name: str
    expression: sympy.Expr
    cumulant: Holomorphic
    strip: tuple[sympy.Expr | None, sympy.Expr | None]
    leading: tuple[tuple[acb, fmpq], ...]
    remainder: tuple[tuple[arb, fmpq], ...]
    is_built_in: bool
    needs_strip_check: bool

    def check_bound(self, at: acb) -> None:
        """Refuse a bound that is provably false at this point of the sector."""
        gap = taylor_coefficients(self.cumulant, at, 2)[1] - sum(a * at ** acb(p) for a, p in self.leading)
        if abs(gap) > sum((b * at.imag ** arb(q) for b, q in self.remainder), arb(0)):
            raise InputError(f"{self.name}.slope_bound does not hold at z = {at.str(5, radius=False)}")

    def check_strip_up_to(self, point: arb) -> None:
        """Refuse a strip that depends on the maturity, unless Ψ is analytic from 1/2 to this real point."""
        if self.needs_strip_check:
            singular = possibly_singular_boxes(self.cumulant, [acb(point.union(arb(1) / 2))])
            if next(islice(singular, _MAX_REFINED_POINTS, None), None) is not None:
                raise AccuracyError(
                    f"{self.name}.strip is too wide at this market, or else the cumulant as it is written "
                    f"cannot be shown to be analytic up to z = {float(point):.6g}"
                )

    def check_sector(self) -> None:
        """Test the bound on a grid, and ever closer to any pole or cut between its points."""
        grid = [acb(ratio * y, y) for y, ratio in product(_TESTED_IMAGINARY_PARTS, _TESTED_RATIOS)]
        boxes = (
            acb(arb(0, high * _TESTED_RATIOS[-1]), arb(low).union(high))
            for low, high in pairwise(_TESTED_IMAGINARY_PARTS)
        )
        singular = islice(possibly_singular_boxes(self.cumulant, boxes), _MAX_REFINED_POINTS)
        for point in chain(grid, filter(is_in_sector, (box.mid() for box in singular))):
            self.check_bound(point)


def is_in_sector(point: acb) -> bool:
    """Whether it is certainly within 30° of the positive imaginary axis."""
    return bool(point.imag > 0 and point.imag**2 >= 3 * point.real**2)


def assumptions_of(model: type[Model]) -> tuple[str, ...]:
    """What a proof assumes of a model. For the built-in models, docs/proofs.md derives all of it."""
    if model in MODELS.values():
        return ()
    kind = "a Lévy process" if is_levy(model) else "a law at each maturity"
    return (
        f"{model.__name__}.cumulant is that of {kind}, and is finite on {model.__name__}.strip",
        f"{model.__name__}.slope_bound holds in its whole sector; it was tested at some points only",
    )


def law_at(model: type[Model], constants: Constants) -> BallLaw:
    """The model at these constants. The bound of a user's model is tested before it is used."""
    stated, (leading, remainder) = symbolic(model), slope_bound_of(model)
    terms = sympy.Add.make_args(stated.psi)
    expression = tau * sympy.Add(*(_limit_at_gamma_pole(term, constants) for term in terms))
    lower, upper = (None if end.is_infinite else end for end in stated.strip)
    law = BallLaw(
        name=model.__name__,
        expression=expression,
        cumulant=holomorphic(expression, z, constants),
        strip=(lower, upper),
        leading=_powers_at(model, leading, constants),
        remainder=tuple((abs(b), q) for b, q in _powers_at(model, remainder, constants)),
        is_built_in=model in MODELS.values(),
        needs_strip_check=needs_checks(model),
    )
    if not law.is_built_in:
        law.check_sector()
    return law


@lru_cache(maxsize=256)
def cumulant_derivative(cumulant: sympy.Expr, order: int) -> sympy.Expr:
    """A derivative as an expression. Powers of one base are joined, so that z^α/z has a value at z = 0."""
    if not order:
        return sympy.expand_power_base(cumulant)
    return sympy.powsimp(cumulant_derivative(cumulant, order - 1).diff(z), combine="exp")


@lru_cache(maxsize=64)
def slope_bound_of(model: type[Model]) -> tuple[Powers, Powers]:
    """The two sums at the maturity, provided that the model stated them for its own cumulant."""
    defining_class = next((kind for kind in model.__mro__ if "slope_bound" in vars(kind)), None)
    signature = f"slope_bound(z, y{', tau' if takes_maturity(model.cumulant, 1) else ''})"
    if defining_class is None or not callable(vars(defining_class)["slope_bound"]):
        raise InputError(
            f"{model.__name__} states no {signature}, the bound on the derivative of its cumulant that"
            " a proof needs: see docs/proofs.md"
        )
    symbols = {symbol.name: symbol for symbol in symbolic(model).parameters}
    if defining_class is not model and not _shares_cumulant(model, defining_class, symbols):
        raise InputError(
            f"{model.__name__} changes the cumulant of {defining_class.__name__}, so a proof needs a"
            f" {signature} of its own: see docs/proofs.md"
        )
    try:
        # It is called on the class that defines it, since a subclass may have changed what it calls.
        instance: Model = unchecked_instance(defining_class, symbols)
        stated = called_at(tau, vars(defining_class)["slope_bound"], instance, z, _IMAGINARY_PART)
        # The bound is on the cumulant as the model states it: at the maturity, or per unit of time.
        factor = 1 if takes_maturity(model.cumulant, 1) else tau
        leading, remainder = (factor * exact_floats(sympy.sympify(total, strict=True)) for total in stated)
        return _as_powers(leading, z), _as_powers(remainder, _IMAGINARY_PART)
    except Exception as error:
        raise member_error(model, "slope_bound", error) from error


def _shares_cumulant(model: type[Model], defining_class: type, symbols: dict[str, sympy.Symbol]) -> bool:
    try:
        base: Model = unchecked_instance(defining_class, symbols)
        return bool(
            stated_cumulant(base, z, tau) == stated_cumulant(unchecked_instance(model, symbols), z, tau)
        )
    except (AttributeError, TypeError):
        return False


def _as_powers(total: sympy.Expr, variable: sympy.Symbol) -> Powers:
    """The terms of a sum of powers of the variable. The caller completes the message of the error."""
    terms = []
    for term in sympy.Add.make_args(total):
        coefficient, rest = term.as_independent(z, _IMAGINARY_PART, as_Add=False)
        base, exponent = sympy.powsimp(rest).as_base_exp()
        if rest.is_Add:
            terms += [(coefficient * a, p) for a, p in _as_powers(rest, variable)]
        elif not term.has(z, _IMAGINARY_PART):
            terms.append((term, sympy.S.Zero))
        elif base == variable and not exponent.has(z, _IMAGINARY_PART):
            terms.append((coefficient, exponent))
        else:
            raise InputError(f"must return a sum of powers of z and a sum of powers of y, but holds {rest}")
    return tuple(terms)


def _powers_at(model: type[Model], powers: Powers, constants: Constants) -> tuple[tuple[acb, fmpq], ...]:
    terms: list[tuple[acb, Scalar]] = [(constants.ball(a), constants.value(p)) for a, p in powers]
    if not all(isinstance(p, fmpq) and p <= 1 for _, p in terms):
        raise InputError(f"the exponents in {model.__name__}.slope_bound must be rational and at most 1")
    if not all(a.is_finite() for a, _ in terms):
        raise AccuracyError(f"{model.__name__}.slope_bound is infinite at these parameters")
    return tuple((a, p) for a, p in terms if not a.is_zero())


def _limit_at_gamma_pole(term: sympy.Expr, constants: Constants) -> sympy.Expr:
    """The limit of a term Γ(w)·f at a pole w = -n where f vanishes, and any other term as it is.

    CGMY has such terms at Y = 0 and Y = 1. The residue of Γ is (-1)ⁿ/n!, so the limit is that times df/dw.
    """
    for factor in sympy.Mul.make_args(term):
        if not isinstance(factor, sympy.gamma) or factor.has(z) or len(factor.free_symbols) != 1:
            continue
        [argument], [parameter] = factor.args, factor.free_symbols
        if isinstance(w := constants.value(argument), fmpq) and w.q == 1 and w <= 0:
            rest, value, n = term / factor, constants.value(parameter), -int(w.p)
            if sympy.expand(rest.xreplace({parameter: sympy.Rational(int(value.p), int(value.q))})) != 0:
                raise AccuracyError(f"the cumulant is infinite as it is written, at {parameter} = {value}")
            return (-1) ** n * rest.diff(parameter) / (math.factorial(n) * argument.diff(parameter))
    return term
