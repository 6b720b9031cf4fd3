"""A user's values for parameters, as exact SymPy numbers."""

from collections.abc import Iterable, Mapping
from functools import lru_cache
from typing import Any

import sympy

from mellin.runtime.errors import InputError, unknown_name
from mellin.syntax.integrand import parse_number

Values = dict[sympy.Symbol, sympy.Expr]
Given = Mapping[Any, Any] | None
"""Values as a user passes them, by name or by symbol."""


def parameter_values(given: Given, parameters: Iterable[sympy.Symbol]) -> Values:
    """An exact number for every parameter. Keys are names or symbols, and are matched by name."""
    wanted = list(parameters)
    values = {symbol: _number(symbol, value) for symbol, value in by_symbol(given, wanted).items()}
    if missing := [symbol.name for symbol in wanted if symbol not in values]:
        raise InputError(f"missing a value for the parameter{'s' * (len(missing) > 1)} {', '.join(missing)}")
    return values


def sample_values(given: Given, parameters: Iterable[sympy.Symbol]) -> Values:
    """Exact numbers for some of the parameters.

    One sample may serve several integrals, so a spare key is refused only where it looks misspelt: it is
    text, and some parameter has no value.
    """
    wanted, given = list(parameters), _mapping(given)
    names = {symbol.name for symbol in wanted}
    complete = names <= {name_of(key) for key in given}
    kept = {k: v for k, v in given.items() if name_of(k) in names or (isinstance(k, str) and not complete)}
    return {symbol: _number(symbol, value) for symbol, value in by_symbol(kept, wanted).items()}


def by_symbol(given: Given, parameters: list[sympy.Symbol]) -> dict[sympy.Symbol, Any]:
    """The mapping with the parameters themselves as keys, in their order."""
    named = {name_of(key): value for key, value in _mapping(given).items()}
    known = [symbol.name for symbol in parameters]
    for name in named:
        if not known:
            raise InputError(f"unknown parameter {name!r}: the integral has no parameters")
        if name not in known:
            raise unknown_name("parameter", name, known)
    return {symbol: named[symbol.name] for symbol in parameters if symbol.name in named}


def name_of(key: object) -> str:
    """The name that a key stands for."""
    if isinstance(key, sympy.Symbol):
        return str(key.name)
    if isinstance(key, str):
        return key
    raise InputError(f"expected a name or a symbol, not {key!r:.60}")


def _mapping(given: Given) -> Mapping[Any, Any]:
    if given is not None and not isinstance(given, Mapping):
        raise InputError(f"expected a mapping from names to values, not {given!r:.60}")
    return given or {}


def _number(symbol: sympy.Symbol, value: Any) -> sympy.Expr:
    try:
        number = parse_number(value)
    except InputError as error:
        raise InputError(f"{symbol.name}: {error}") from None
    return declared(symbol, number)


def declared(symbol: sympy.Symbol, number: sympy.Expr) -> sympy.Expr:
    """A value for a symbol, refused if it goes against what the symbol declares."""
    # SymPy has already simplified the integrand by what the symbol declares.
    for fact in _facts(symbol):
        if getattr(number, f"is_{fact}") is False:
            raise InputError(f"{symbol.name} is declared {fact}, and {number} is not")
    return number


@lru_cache(maxsize=256)
def _facts(symbol: sympy.Symbol) -> list[str]:
    facts = ("real", "integer", "positive", "negative", "nonnegative", "nonpositive", "even", "odd")
    return [fact for fact in facts if getattr(symbol, f"is_{fact}")]
