"""Values for the parameters of an integral, as exact SymPy numbers.

This module reads the values that a user gives and substitutes them. `with_symbolic_slopes` does the reverse:
it turns slopes with many digits into parameters with values.
"""

from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import replace
from functools import lru_cache
from typing import Any

import sympy

from mellin.engine.integrand.gamma_product import LARGEST_EVALUATED_ARGUMENT, Affine, Factor, Product
from mellin.runtime.errors import InputError, unknown_name
from mellin.syntax.bounded_arithmetic import product_of_powers
from mellin.syntax.constant_signs import apply_checking_signs
from mellin.syntax.integrand_text import parse_number
from mellin.syntax.mathematica import canonical_spelling

Values = dict[sympy.Symbol, sympy.Expr]
"""An exact number for each of some parameters."""
UserValues = Mapping[Any, Any] | None
"""Values as a user passes them. The keys are names or symbols, and the values any kind of number or text."""


def parameter_values(given: UserValues, parameters: Iterable[sympy.Symbol]) -> Values:
    """An exact number for every parameter. Keys are names or symbols, and are matched by name."""
    values = keyed_by_symbol(given, list(parameters), complete=True)
    return {symbol: _exact_value(symbol, value) for symbol, value in values.items()}


def sample_values(given: UserValues, parameters: Iterable[sympy.Symbol]) -> Values:
    """Exact numbers for some of the parameters.

    One sample may serve several integrals, so a key that is no parameter is usually ignored. It is refused as
    misspelt if it is text and some parameter is still without a value.
    """
    wanted, given = list(parameters), _checked_mapping(given)
    names = {symbol.name for symbol in wanted}
    meant = {key: matching_name(key, names) for key in given}
    complete = names <= set(meant.values())
    kept = {k: v for k, v in given.items() if meant[k] in names or (isinstance(k, str) and not complete)}
    return {symbol: _exact_value(symbol, value) for symbol, value in keyed_by_symbol(kept, wanted).items()}


def keyed_by_symbol(
    given: UserValues, parameters: list[sympy.Symbol], complete: bool = False
) -> dict[sympy.Symbol, Any]:
    """The given values with the parameters as keys, in their order. If `complete`, none may be missing."""
    known = [symbol.name for symbol in parameters]
    named = {matching_name(key, known): value for key, value in _checked_mapping(given).items()}
    for name in named:
        if not known:
            raise InputError(f"unknown parameter {name!r}: the integral has no parameters")
        if name not in known:
            raise unknown_name("parameter", name, known)
    if complete and (missing := [name for name in known if name not in named]):
        noun = "parameters" if len(missing) > 1 else "parameter"
        raise InputError(f"missing a value for the {noun} {', '.join(missing)}")
    return {symbol: named[symbol.name] for symbol in parameters if symbol.name in named}


def substituted(expression: sympy.Expr, values: Mapping[sympy.Symbol, sympy.Expr]) -> sympy.Expr:
    """The expression at these values, without evaluating a long number such as Γ(1600)."""
    if expression.is_Symbol or expression.free_symbols.isdisjoint(values):
        return values.get(expression, expression)
    operands = [substituted(operand, values) for operand in expression.args]
    if expression.is_Pow:
        return apply_checking_signs(lambda b, e: product_of_powers((b, e)), *operands, needs_proof=False)
    if isinstance(expression, sympy.Abs | sympy.log):
        return apply_checking_signs(expression.func, *operands, needs_proof=False)
    if _has_long_value(expression.func, operands[-1]):
        return expression.func(*operands, evaluate=False)
    return expression.func(*operands)


def _has_long_value(function: type, x: sympy.Expr) -> bool:
    """Whether SymPy would turn function(x) into a number of very many digits."""
    if not (x.is_Rational and abs(x) > LARGEST_EVALUATED_ARGUMENT):
        return False
    is_gamma = function in (sympy.gamma, sympy.factorial, sympy.polygamma)
    is_pole = x.is_Integer and x < 0
    return function is sympy.zeta or (is_gamma and not is_pole)


def name_of(key: object) -> str:
    if isinstance(key, sympy.Symbol):
        return str(key.name)
    if isinstance(key, str):
        return key
    raise InputError(f"expected a name or a symbol, not {key!r:.60}")


def matching_name(key: object, names: Collection[str]) -> str:
    """The one name that differs from the key at most in how Greek letters are spelt, or else the key's."""
    name = name_of(key)
    if name in names:
        return name
    alike = [known for known in names if canonical_spelling(known) == canonical_spelling(name)]
    return alike[0] if len(alike) == 1 else name


def _checked_mapping(given: UserValues) -> Mapping[Any, Any]:
    if given is not None and not isinstance(given, Mapping):
        raise InputError(f"expected a mapping from names to values, not {given!r:.60}")
    return given or {}


def _exact_value(symbol: sympy.Symbol, value: Any) -> sympy.Expr:
    try:
        number = parse_number(value)
    except InputError as error:
        raise InputError(f"{symbol.name}: {error}") from None
    return checked_against_declarations(symbol, number)


def checked_against_declarations(symbol: sympy.Symbol, number: sympy.Expr) -> sympy.Expr:
    """The number, which is refused if it contradicts a declaration of the symbol such as `positive=True`.

    SymPy has already used the declarations to simplify the integrand, so such a value would be wrong.
    """
    for fact in _declarations(symbol):
        if getattr(number, f"is_{fact}") is False:
            raise InputError(f"{symbol.name} is declared {fact}, and {number} is not")
    return number


@lru_cache(maxsize=256)
def _declarations(symbol: sympy.Symbol) -> list[str]:
    facts = ("real", "integer", "positive", "negative", "nonnegative", "nonpositive", "even", "odd")
    return [fact for fact in facts if getattr(symbol, f"is_{fact}")]


def is_simple_slope(slope: sympy.Expr, limit: int) -> bool:
    """Whether a slope is irrational, symbolic, or a fraction p/q with |p| + q within the limit."""
    return not slope.is_Rational or abs(slope.p) + slope.q <= limit


def with_symbolic_slopes(
    product: Product, limit: int, symbol: Callable[[int], sympy.Symbol]
) -> tuple[sympy.Expr, Values]:
    """The integrand with symbols in place of slopes such as 0.7123, and the values of those symbols.

    Such a slope takes thousands of families to say where poles collide, which is mostly far past the last
    term that matters. With a symbol there are few families, and they hold up to the first collision. Slopes
    with a simple ratio share a symbol. `symbol(k)` must make the k-th new symbol, declared positive.
    """
    values: Values = {}

    def symbolic(slope: sympy.Expr) -> sympy.Expr:
        if is_simple_slope(slope, limit):
            return slope
        if not any(is_simple_slope(slope / value, limit) for value in values.values()):
            values[symbol(len(values))] = abs(slope)
        return next(slope / value * s for s, value in values.items() if is_simple_slope(slope / value, limit))

    gammas = tuple(
        Factor(Affine(tuple(map(symbolic, gamma.form.slopes)), gamma.form.offset), gamma.power)
        for gamma in product.gammas
    )
    return replace(product, gammas=gammas).as_sympy_keeping_sides(), values
