"""A model's domain as quantities that must each stay within an interval."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cache
from typing import Any, NamedTuple

import numpy as np
import sympy

from mellin.runtime.precision import turn
from payoffs.chains.chain import Floats
from payoffs.models import Model
from payoffs.models.base import names_of
from payoffs.models.symbolic import symbolic

NEAREST, FARTHEST = 1e-6, 200
"""How near the search goes to an open edge and how far from any, relative to a typical distance."""

_SOFTNESS = 0.01
"""Nearer to an edge than this share of a typical distance, a coordinate turns from logarithmic to linear."""


class SearchEdge(NamedTuple):
    """One end of an interval, and what to call it in a report."""

    value: float
    words: str


class Quantity(NamedTuple):
    """A parameter, or the margin by which a condition holds. `evaluate` gives it and its gradient.

    Its coordinate u is defined by value = origin + scale·sinh(u).
    """

    evaluate: Callable[..., Sequence[float]]
    lower: SearchEdge
    upper: SearchEdge
    origin: float
    scale: float

    def coordinate(self, value: Any) -> Any:
        return np.arcsinh((value - self.origin) / self.scale)


class SearchDomain(NamedTuple):
    """`margins` has the conditions that are no bounds on one parameter. Each row of `typical` is a range."""

    parameters: tuple[Quantity, ...]
    margins: tuple[Quantity, ...]
    typical: Floats


class _Bound(NamedTuple):
    value: float
    words: str
    is_closed: bool


@cache
def domain_of(model: type[Model]) -> SearchDomain:
    """A condition that is no inequality is left to the model's own check, which rejects a step across it."""
    with turn:
        stated = symbolic(model)
        symbols = [sympy.Dummy(real=True) for _ in stated.parameters]
        renamed = dict(zip(names_of(model), symbols, strict=True))
        typical = np.array([model.typical[name] for name in renamed], float)
        lower: dict[Any, list[_Bound]] = {symbol: [] for symbol in symbols}
        upper: dict[Any, list[_Bound]] = {symbol: [] for symbol in symbols}
        margins = []
        for words, margin, is_closed in _inequalities(stated.domain, renamed):
            slopes = [slope for symbol in symbols if (slope := margin.diff(symbol)) != 0]
            if len(slopes) == 1 and slopes[0].is_number:
                (symbol,) = margin.free_symbols
                bound = _Bound(float(-margin.subs(symbol, 0) / slopes[0]), words, is_closed)
                (lower if slopes[0] > 0 else upper)[symbol].append(bound)
            elif slopes:
                evaluate = _with_gradient(margin, symbols)
                size = evaluate(*typical.mean(1))[0] or 1.0
                margins.append(
                    _quantity(f"the margin of {words}", evaluate, (size, size), _Bound(0, words, False), None)
                )
        parameters = [
            _quantity(
                name,
                _with_gradient(s, symbols),
                ends,
                max(lower[s], default=None),
                min(upper[s], default=None),
            )
            for (name, s), ends in zip(renamed.items(), typical, strict=True)
        ]
    return SearchDomain(tuple(parameters), tuple(margins), typical)


def _inequalities(domain: Mapping[str, Any], renamed: Mapping[str, Any]) -> Iterator[tuple[str, Any, bool]]:
    """The words of each, an expression that is positive where it holds, and whether that may be zero."""
    for words, condition in domain.items():
        for part in sympy.And.make_args(condition):
            if hasattr(part, "gts"):
                margin = (part.gts - part.lts).xreplace({s: renamed[s.name] for s in part.free_symbols})
                yield words, margin, "=" in part.rel_op


def _with_gradient(expression: Any, symbols: Sequence[Any]) -> Callable[..., Sequence[float]]:
    return sympy.lambdify(symbols, [expression, *map(expression.diff, symbols)], "scipy")


def _quantity(
    name: str, evaluate: Callable[..., Any], typical: Any, lower: _Bound | None, upper: _Bound | None
) -> Quantity:
    middle = (typical[0] + typical[1]) / 2
    if lower and upper:
        size = (upper.value - lower.value) / 2
        origin, scale = lower.value, min(size, abs(middle - lower.value) or size) / 2
    elif bound := lower or upper:
        size = abs(middle - bound.value) or 1.0
        origin, scale = bound.value, _SOFTNESS * size
    else:
        size = abs(typical[1] - typical[0]) or abs(middle) or 1.0
        origin, scale = middle, size / 2

    def edge(bound: _Bound | None, outward: int) -> SearchEdge:
        if bound:
            return SearchEdge(bound.value - outward * NEAREST * size * (not bound.is_closed), bound.words)
        return SearchEdge(
            origin + math.copysign(FARTHEST * size, outward), f"{name} → {'−' * (outward < 0)}∞"
        )

    return Quantity(evaluate, edge(lower, -1), edge(upper, 1), origin, scale)
