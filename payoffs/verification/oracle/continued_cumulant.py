"""A model's cumulant exactly as it is written, with its logarithms continued analytically along a path.

The evaluators rewrite a cumulant so that its principal logarithms cannot jump. Here each logarithm is instead
given the multiple of 2πi that brings it closest to its linear extrapolation from the previous point.
"""

from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache
from typing import Any, NamedTuple, Protocol

import sympy

from mellin.runtime.arithmetic.precision import mp
from payoffs.models import Model
from payoffs.models.base import parameter_names
from payoffs.models.symbolic import symbolic, tau, z
from payoffs.verification.oracle.oracle_inputs import CALL, function_of

_PERIODIC = sympy.exp, sympy.cos, sympy.sin, sympy.cosh, sympy.sinh
"""The functions that can make a cumulant periodic along a line."""

_QUOTIENTS = {
    sympy.tan: lambda w: sympy.sin(w) / sympy.cos(w),
    sympy.cot: lambda w: sympy.cos(w) / sympy.sin(w),
    sympy.sec: lambda w: 1 / sympy.cos(w),
    sympy.csc: lambda w: 1 / sympy.sin(w),
    sympy.tanh: lambda w: sympy.sinh(w) / sympy.cosh(w),
    sympy.coth: lambda w: sympy.cosh(w) / sympy.sinh(w),
    sympy.sech: lambda w: 1 / sympy.cosh(w),
}
"""These are written as quotients, so that the search for zeros of denominators finds their poles."""

_SEARCH_EXTENT = 10_000
"""Singularities off the real axis are looked for between 1/10,000 and 10,000 times the distance of the
strip's end from 1/2. The cost grows with its logarithm."""

_TRIED_MULTIPLES = 0, 1, 4, 16, 64
"""The multiples of that distance that are tried as the Im z above which a path may incline. If none is above
the singularities, the path stays vertical, which is right but slow."""

_MAX_STEPS = 2_000
"""The steps about one triangle. A polynomial takes about 80, and a Gamma function a few hundred."""


class Logarithms(NamedTuple):
    """The value and the slope at `place` of each logarithm in a cumulant, in the order of evaluation."""

    place: Any
    values: Sequence[Any]
    slopes: Sequence[Any]


class PathCumulant(Protocol):
    """What Fourier inversion needs of a cumulant over its maturity, which is ψ for a Lévy process.

    `strip` has the ends of the real interval on which it is finite. If it `oscillates`, the characteristic
    function may become small and then rise again. A branch records the `place` at which it was taken, and
    whatever is needed to continue the cumulant from there.
    """

    strip: tuple[Any, ...]
    oscillates: bool

    def may_incline_above(self, side: int) -> Any:
        """The Im z above which a path may incline by 30° to the left (-1) or the right (1)."""

    def __call__(self, at: Any, near: Any = None) -> Any:
        """The value on the principal branch, or else continued from a branch nearby."""

    def branch_at(self, place: Any, near: Any = None) -> Any:
        """The principal branch at this place, or else the continuation of a branch nearby."""


class ContinuedCumulant:
    """The `PathCumulant` of a model at given parameters and maturity. A Lévy process needs no maturity."""

    def __init__(self, model: type[Model], parameters: Mapping[str, Any], maturity: Any = 1) -> None:
        self._function, ends = _cumulant_and_strip(model)
        self.oscillates = any(call.has(z) for call in symbolic(model).psi.atoms(*_PERIODIC))
        self._values = [mp.convert(maturity), *(parameters[name] for name in parameter_names(model))]
        self._extra_bits = 0
        self._thresholds: dict[int, Any] = {}
        self.strip = tuple(mp.mpf(end) for end in ends(*self._values))
        try:
            self(mp.mpf(0.5))  # Every strip holds 0 and 1, and so this point.
        except (ArithmeticError, ValueError):
            # The cumulant is meant as a limit here, as that of CGMY at Y = 1. So the parameters are moved by
            # one rounding error, and the precision is tripled to make up for the terms that then cancel.
            step, self._extra_bits = mp.ldexp(1, -mp.prec), 2 * mp.prec
            with mp.extraprec(self._extra_bits):
                self._values = [value + step for value in self._values]

    def __call__(self, at: Any, near: Logarithms | None = None) -> Any:
        return self._evaluate(at, near)[0] if at else mp.zero

    def branch_at(self, place: Any, near: Logarithms | None = None) -> Logarithms:
        # The slopes need only be rough, so a forward difference with a relative step of 1e-9 serves.
        values, step = self._evaluate(place, near)[1], mp.mpc(0, 1 + abs(place)) / 10**9
        moved = self._evaluate(place + step, Logarithms(place, values, [0] * len(values)))[1]
        return Logarithms(place, values, [(new - old) / step for new, old in zip(moved, values, strict=True)])

    def may_incline_above(self, side: int) -> Any:
        if mp.isinf(end := self.strip[1] if side > 0 else self.strip[0]):
            return 0
        if side not in self._thresholds:
            candidates = (abs(end - 0.5) * multiple for multiple in _TRIED_MULTIPLES)
            self._thresholds[side] = next(
                (y for y in candidates if self._is_analytic_above(end, side, y)), mp.inf
            )
        return self._thresholds[side]

    def _is_analytic_above(self, end: Any, side: int, imaginary_part: Any) -> bool:
        """Whether a triangle above this end of the strip is free of singularities, by the argument principle.

        Its lowest corner has the given imaginary part, and it opens by 45° away from the strip. Each
        logarithm is continued once around it. One that encloses a zero comes back changed by 2πi, so any
        threshold between 0 and 2π tells the two cases apart. A step is at most half the distance to the end.
        """
        scale = abs(end - 0.5)
        start, top = end - side * scale / _SEARCH_EXTENT, mp.j * scale * _SEARCH_EXTENT
        branch = first = self.branch_at(start)
        corners = [start + mp.j * imaginary_part, start + top + side * abs(top), start + top, start]
        share = 0.5
        for _ in range(_MAX_STEPS):
            way, longest = corners[0] - branch.place, share * abs(branch.place - end)
            place = corners[0] if abs(way) <= longest else branch.place + longest * mp.sign(way)
            ahead = self.branch_at(place, branch)
            if not _is_short_step(branch, ahead):
                share /= 2
                continue
            branch, share = ahead, min(2 * share, 0.5)
            if branch.place == corners[0] and not (corners := corners[1:]):
                return all(abs(new - old) < 1 for new, old in zip(branch.values, first.values, strict=True))
        return False

    def _evaluate(self, at: Any, near: Logarithms | None) -> tuple[Any, list[Any]]:
        """The cumulant, and the value that each of its logarithms took."""
        logarithms: list[Any] = []

        def logarithm(argument: Any) -> Any:
            value, number = mp.log(argument), len(logarithms)
            if near:
                extrapolated = near.values[number] + near.slopes[number] * (at - near.place)
                if windings := mp.nint((extrapolated - value).imag / (2 * mp.pi)):
                    value += mp.mpc(0, 2 * mp.pi * windings)
            logarithms.append(value)
            return value

        with mp.extraprec(self._extra_bits):
            return self._function(logarithm, at, *self._values), logarithms


def _is_short_step(before: Logarithms, after: Logarithms) -> bool:
    """Whether the slope at either end predicts the change of each logarithm to within 1, well below π."""
    step = after.place - before.place
    changes = [new - old for old, new in zip(before.values, after.values, strict=True)]
    return all(
        abs(change - slope * step) < 1
        for end in (before, after)
        for change, slope in zip(changes, end.slopes, strict=True)
    )


def rough_mean_and_deviation(cumulant: Callable[[Any], Any]) -> tuple[Any, Any]:
    """The mean and the standard deviation under the tilt exp(X/2), which are finite for every model.

    They are central differences of the cumulant at 1/2. They only set scales, so the step is arbitrary.
    """
    step = mp.mpf(1) / 64
    before, middle, after = (mp.re(cumulant(0.5 + j * step)) for j in (-1, 0, 1))
    return (after - before) / (2 * step), mp.sqrt(before - 2 * middle + after) / step


@lru_cache(maxsize=64)
def _cumulant_and_strip(model: type[Model]) -> tuple[Callable[..., Any], Callable[..., Any]]:
    """ψ as a function of (logarithm, z, tau, parameters), and the strip as one of tau and the parameters.

    Every logarithm and every root of an expression in z goes through the function `logarithm`.
    """
    stated, logarithm = symbolic(model), sympy.Symbol("_logarithm")

    def through_logarithm(e: sympy.Expr) -> sympy.Expr:
        if isinstance(e, sympy.log):
            return CALL(logarithm, e.args[0])
        return sympy.exp(e.exp * CALL(logarithm, e.base))

    cumulant = stated.psi
    for function, quotient in _QUOTIENTS.items():
        cumulant = cumulant.replace(function, quotient)
    cumulant = cumulant.replace(_needs_continuation, through_logarithm)
    return (
        function_of((logarithm, z, tau, *stated.parameters), cumulant),
        function_of((tau, *stated.parameters), sympy.Tuple(*stated.strip)),
    )


def _needs_continuation(e: sympy.Basic) -> bool:
    """Whether it is a logarithm or a root of an expression in z, or a denominator.

    A denominator counts because its zeros are singularities, unless it is linear and so has a real zero.
    """
    is_root = e.is_Pow and (not e.exp.is_Integer or (e.exp < 0 and e.base.diff(z).has(z)))
    return (is_root or isinstance(e, sympy.log)) and bool(e.args[0].has(z))
