"""A model's cumulant exactly as it is written, with its logarithms followed from point to point."""

from collections.abc import Callable, Mapping, Sequence
from functools import cache
from itertools import count
from typing import Any, NamedTuple, Protocol

import sympy

from mellin.runtime.arithmetic.precision import mp
from payoffs.models import Model
from payoffs.models.base import parameter_names
from payoffs.models.symbolic import symbolic, z
from payoffs.verification.oracle.oracle_inputs import function_of

_PERIODIC = sympy.exp, sympy.cos, sympy.sin, sympy.cosh, sympy.sinh
_QUOTIENTS = {
    sympy.tan: lambda w: sympy.sin(w) / sympy.cos(w),
    sympy.cot: lambda w: sympy.cos(w) / sympy.sin(w),
    sympy.sec: lambda w: 1 / sympy.cos(w),
    sympy.csc: lambda w: 1 / sympy.sin(w),
    sympy.tanh: lambda w: sympy.sinh(w) / sympy.cosh(w),
    sympy.coth: lambda w: sympy.cosh(w) / sympy.sinh(w),
    sympy.sech: lambda w: 1 / sympy.cosh(w),
}
_CALL = sympy.Function("call")

_SPAN = 10_000
"""Singularities off the real axis are looked for out to this many times the distance of the strip's end."""

_HEIGHTS = 0, 1, 4, 16, 64
"""The multiples of that distance from which on a path may be allowed to lean. Higher ones take too long."""

_MOST_STEPS = 2_000
"""For one triangle. It takes about 80 for a polynomial, and a few hundred for a Gamma function."""


class Logarithms(NamedTuple):
    """The value and the slope at `place` of each logarithm in a cumulant, in the order of evaluation."""

    place: Any
    values: Sequence[Any]
    slopes: Sequence[Any]


class Followed(Protocol):
    """What Fourier inversion needs of a cumulant. A branch has the `place` at which it was taken."""

    strip: tuple[Any, ...]
    oscillates: bool

    def clear_from(self, side: int) -> Any:
        """The height from which a path may lean by 30° to the left (-1) or the right (1)."""

    def __call__(self, at: Any, near: Any = None) -> Any: ...

    def branch_at(self, place: Any, near: Any = None) -> Any: ...


class FollowedCumulant:
    """The cumulant per unit of time at given parameters, and the ends of its `strip`.

    If it `oscillates`, the characteristic function may die down and rise again.
    """

    def __init__(self, model: type[Model], parameters: Mapping[str, Any]) -> None:
        self._function, ends = _statements(model)
        self.oscillates = any(call.has(z) for call in symbolic(model).cumulant.atoms(*_PERIODIC))
        self._values, self._extra_bits = [parameters[name] for name in parameter_names(model)], 0
        self._clear: dict[int, Any] = {}
        self.strip = tuple(mp.mpf(end) for end in ends(*self._values))
        try:
            self(mp.mpf(0.5))
        except (ArithmeticError, ValueError):
            # The cumulant is meant as a limit here, as that of CGMY at Y = 1, so it is taken close by.
            nudge, self._extra_bits = mp.ldexp(1, -mp.prec), 2 * mp.prec
            with mp.extraprec(self._extra_bits):
                self._values = [value + nudge for value in self._values]

    def __call__(self, at: Any, near: Logarithms | None = None) -> Any:
        """With principal logarithms, or else with those that continue a branch nearby."""
        return self._evaluate(at, near)[0] if at else mp.zero

    def branch_at(self, place: Any, near: Logarithms | None = None) -> Logarithms:
        values, nudge = self._evaluate(place, near)[1], mp.mpc(0, 1 + abs(place)) / 10**9
        moved = self._evaluate(place + nudge, Logarithms(place, values, [0] * len(values)))[1]
        return Logarithms(
            place, values, [(new - old) / nudge for new, old in zip(moved, values, strict=True)]
        )

    def clear_from(self, side: int) -> Any:
        if mp.isinf(end := self.strip[side > 0]):
            return 0
        if side not in self._clear:
            heights = (abs(end - 0.5) * multiple for multiple in _HEIGHTS)
            self._clear[side] = next((y for y in heights if self._is_clear(end, side, y)), mp.inf)
        return self._clear[side]

    def _is_clear(self, end: Any, side: int, height: Any) -> bool:
        """The argument principle for each logarithm and denominator, on a triangle above an end."""
        size = abs(end - 0.5)
        foot, top = end - side * size / _SPAN, mp.j * size * _SPAN
        branch = first = self.branch_at(foot)
        corners, share = [foot + mp.j * height, foot + top + side * abs(top), foot + top, foot], 0.5
        for _ in range(_MOST_STEPS):
            way, longest = corners[0] - branch.place, share * abs(branch.place - end)
            ahead = self.branch_at(
                corners[0] if abs(way) <= longest else branch.place + longest * mp.sign(way), branch
            )
            if not _is_smooth(branch, ahead):
                share /= 2
                continue
            branch, share = ahead, min(2 * share, 0.5)
            if branch.place == corners[0] and not (corners := corners[1:]):
                return all(abs(new - old) < 1 for new, old in zip(branch.values, first.values, strict=True))
        return False

    def _evaluate(self, at: Any, near: Logarithms | None) -> tuple[Any, list[Any]]:
        logarithms, numbers = [], count()

        def logarithm(argument: Any) -> Any:
            value, number = mp.log(argument), next(numbers)
            if near:
                foreseen = near.values[number] + near.slopes[number] * (at - near.place)
                if turns := mp.nint((foreseen - value).imag / (2 * mp.pi)):
                    value += mp.mpc(0, 2 * mp.pi * turns)
            logarithms.append(value)
            return value

        with mp.extraprec(self._extra_bits):
            return self._function(logarithm, at, *self._values), logarithms


def _is_smooth(before: Logarithms, after: Logarithms) -> bool:
    """Whether the slopes at both ends of a step account for the change of each logarithm."""
    step, changes = (
        after.place - before.place,
        [b - a for a, b in zip(before.values, after.values, strict=True)],
    )
    return all(
        abs(change - slope * step) < 1
        for end in (before, after)
        for change, slope in zip(changes, end.slopes, strict=True)
    )


def bulk(cumulant: Callable[[Any], Any]) -> tuple[Any, Any]:
    """Roughly the mean and the deviation: those under the tilt exp(X/2), which every model has."""
    nudge = mp.mpf(1) / 64
    before, middle, after = (mp.re(cumulant(0.5 + j * nudge)) for j in (-1, 0, 1))
    return (after - before) / (2 * nudge), mp.sqrt(before - 2 * middle + after) / nudge


@cache
def _statements(model: type[Model]) -> tuple[Callable[..., Any], Callable[..., Any]]:
    """The cumulant takes the function that serves as the logarithm of whatever holds z, and then z."""
    stated, logarithm = symbolic(model), sympy.Symbol("_logarithm")

    def followed(part: sympy.Expr) -> sympy.Expr:
        if isinstance(part, sympy.log):
            return _CALL(logarithm, part.args[0])
        return sympy.exp(part.exp * _CALL(logarithm, part.base))

    cumulant = stated.cumulant
    for function, quotient in _QUOTIENTS.items():
        cumulant = cumulant.replace(function, quotient)
    cumulant = cumulant.replace(_has_branches, followed)
    return (
        function_of([logarithm, z, *stated.parameters], cumulant),
        function_of(stated.parameters, sympy.Tuple(*stated.strip)),
    )


def _has_branches(part: sympy.Basic) -> bool:
    """A denominator is followed too, since its zeros count, unless it is a line, whose zero is real."""
    is_root = part.is_Pow and (not part.exp.is_Integer or (part.exp < 0 and part.base.diff(z).has(z)))
    return (is_root or isinstance(part, sympy.log)) and bool(part.args[0].has(z))
