"""The subscripts that tie a moneyness and a part of the price to their level."""

import re
from collections.abc import Iterable, Sequence
from itertools import count

import sympy


def level_subscripts(
    levels: Iterable[sympy.Expr], parameters: Sequence[sympy.Symbol]
) -> dict[sympy.Expr, str]:
    """Each level with the ending of its symbols, in the order in which they are shown.

    A level such as K3 keeps its own number, so that k_3 belongs to it. The others take the numbers that no
    parameter has, in ascending order where the levels are numbers themselves.
    """
    ordered = sorted(set(levels), key=_rank)
    if len(ordered) == 1:
        return {ordered[0]: ""}
    claims = [_number_of(level) for level in ordered]
    taken = {_number_of(parameter) for parameter in parameters}
    free = (number for number in count(1) if number not in taken)
    numbers = [next(free) if own is None or claims.count(own) > 1 else own for own in claims]
    return {level: f"_{number}" for number, level in sorted(zip(numbers, ordered, strict=True))}


def _number_of(level: sympy.Expr) -> int | None:
    """The number of the one numbered parameter in a level, as in K3 or K3^(1/p)."""
    endings = [found for symbol in level.free_symbols if (found := re.search(r"[0-9]+$", symbol.name))]
    return int(endings[0].group()) if len(endings) == 1 else None


def _rank(level: sympy.Expr) -> tuple[object, ...]:
    return (0, level.evalf()) if level.is_number else (1, sympy.count_ops(level), str(level))
