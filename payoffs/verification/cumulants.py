"""A model's cumulant exactly as it is written, with its logarithms followed from point to point."""

from collections.abc import Callable, Mapping, Sequence
from functools import cache
from itertools import count
from typing import Any, NamedTuple, Protocol

import sympy

from mellin.runtime.precision import mp
from payoffs.models import Model
from payoffs.models.base import names_of
from payoffs.models.symbolic import symbolic, z
from payoffs.verification.expressions import function_of

_PERIODIC = sympy.exp, sympy.cos, sympy.sin, sympy.cosh, sympy.sinh
_CALL = sympy.Function("call")


class Logarithms(NamedTuple):
    """The value and the slope at `place` of each logarithm in a cumulant, in the order of evaluation."""

    place: Any
    values: Sequence[Any]
    slopes: Sequence[Any]


class Followed(Protocol):
    """What Fourier inversion needs of a cumulant. A branch has the `place` at which it was taken."""

    strip: tuple[Any, ...]
    oscillates: bool

    def __call__(self, at: Any, near: Any = None) -> Any: ...

    def branch_at(self, place: Any, near: Any = None) -> Any: ...


class FollowedCumulant:
    """The cumulant per unit of time at given parameters, and the ends of its `strip`.

    If it `oscillates`, the characteristic function may die down and rise again.
    """

    def __init__(self, model: type[Model], parameters: Mapping[str, Any]) -> None:
        self._function, ends = _statements(model)
        self.oscillates = any(call.has(z) for call in symbolic(model).cumulant.atoms(*_PERIODIC))
        self._values, self._extra_bits = [parameters[name] for name in names_of(model)], 0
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

    cumulant = stated.cumulant.replace(_has_branches, followed)
    return (
        function_of([logarithm, z, *stated.parameters], cumulant),
        function_of(stated.parameters, sympy.Tuple(*stated.strip)),
    )


def _has_branches(part: sympy.Basic) -> bool:
    is_root = part.is_Pow and not part.exp.is_Integer
    return (is_root or isinstance(part, sympy.log)) and bool(part.args[0].has(z))
