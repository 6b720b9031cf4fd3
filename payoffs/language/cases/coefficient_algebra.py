"""Expands and factorizes coefficients, which are expressions in the parameters, within limits.

SymPy's `expand` and `factor` go into every function and every power, and can take any time. Here whatever is
not a small rational function, such as exp(a) or K^p, is an atom, and is left as it is.
"""

from collections.abc import Iterator
from functools import lru_cache

import sympy

from mellin.syntax import bounded_arithmetic
from mellin.syntax.constant_signs import certain_sign
from payoffs.language.payoff_limits import MAX_TERMS, MAX_WHOLE_POWER, too_large_error

# Arbitrary sizes at which SymPy is still quick. Past them an expression is left unexpanded or unfactorized.
# That is still right, but can make more cases than are needed.
_MAX_EXPANDED_POWER = 4
_MAX_FACTORED_TERMS = 40
_MAX_FACTORED_ATOMS = 10


def expanded(expression: sympy.Expr) -> sympy.Expr:
    """The expression with its products of sums multiplied out, but not inside functions."""
    if expression.is_Add:
        return sympy.Add(*map(expanded, expression.args))
    if expression.is_Mul:
        return expanded_product(*map(expanded, expression.args))
    if expression.is_Pow and expression.base.is_Add and expression.exp in range(2, _MAX_EXPANDED_POWER + 1):
        return expanded_product(*[expanded(expression.base)] * int(expression.exp))
    return expression


def expanded_product(*factors: sympy.Expr) -> sympy.Expr:
    """The expanded product of expanded factors."""
    product = factors[0]
    for factor in factors[1:]:
        left, right = sympy.Add.make_args(product), sympy.Add.make_args(factor)
        if len(left) * len(right) > MAX_TERMS:
            raise too_large_error()
        product = bounded_arithmetic.checked(sympy.Add(*(a * b for a in left for b in right)))
    return product


@lru_cache(maxsize=4096)
def factors(expression: sympy.Expr) -> tuple[tuple[sympy.Expr, int], ...]:
    """Pairs of a base and a whole exponent, whose product is the expression. Fractions are added first."""
    if expression.is_Mul:
        return tuple(pair for factor in expression.args for pair in factors(factor))
    if expression.is_Pow and expression.exp.is_Integer:
        return tuple((base, count * int(expression.exp)) for base, count in factors(expression.base))
    if not expression.is_Add:
        return ((expression, 1),)
    atoms = sorted(set(_atoms(expression)), key=sympy.default_sort_key)
    if len(expression.args) > _MAX_FACTORED_TERMS or len(atoms) > _MAX_FACTORED_ATOMS:
        return ((expression, 1),)
    letters = [sympy.Symbol(f"x{index}") for index in range(len(atoms))]
    letter_of, meaning = dict(zip(atoms, letters, strict=True)), dict(zip(letters, atoms, strict=True))
    numerator, denominator = _with_atoms_replaced(expression, letter_of).as_numer_denom()
    found = _irreducible_factors(numerator)
    found += [(base, -count) for base, count in _irreducible_factors(denominator)]
    return tuple(pair for base, count in found for pair in _with_standard_sign(base.xreplace(meaning), count))


def factored(expression: sympy.Expr) -> sympy.Expr:
    """The product of the factors of the expression, with common ones cancelled."""
    return sympy.Mul(*(base**count for base, count in factors(expression)))


def shortest_form(expression: sympy.Expr) -> sympy.Expr:
    """The shorter of the expression and its factored form."""
    return min(expression, factored(expression), key=node_count)


def node_count(expression: sympy.Basic) -> int:
    """The number of symbols, numbers and operations in an expression."""
    return 1 + sum(map(node_count, expression.args))


def _is_rational_operation(expression: sympy.Expr) -> bool:
    """Whether the outermost operation is one of a small rational function."""
    if expression.is_Pow:
        limit = _MAX_EXPANDED_POWER if expression.base.is_Add else MAX_WHOLE_POWER
        return bool(expression.exp.is_Integer and abs(expression.exp) <= limit)
    return bool(expression.is_Add or expression.is_Mul or expression.is_Rational)


def _atoms(expression: sympy.Expr) -> Iterator[sympy.Expr]:
    """The subexpressions in which the expression is a small rational function."""
    if not _is_rational_operation(expression):
        yield expression
        return
    for argument in expression.args:
        yield from _atoms(argument)


def _with_atoms_replaced(expression: sympy.Expr, letters: dict[sympy.Expr, sympy.Symbol]) -> sympy.Expr:
    if expression.is_Rational or not _is_rational_operation(expression):
        return letters.get(expression, expression)
    return expression.func(*(_with_atoms_replaced(argument, letters) for argument in expression.args))


def _irreducible_factors(polynomial: sympy.Expr) -> list[tuple[sympy.Expr, int]]:
    """The factors of a polynomial with their multiplicities. A linear one needs no search."""
    if polynomial.is_Mul:
        return [pair for factor in polynomial.args for pair in _irreducible_factors(factor)]
    if polynomial.is_Pow:
        return [(base, count * int(polynomial.exp)) for base, count in _irreducible_factors(polynomial.base)]
    flat = expanded(polynomial)
    if not flat.is_Add or len(flat.args) > _MAX_FACTORED_TERMS:
        return [(flat, 1)]
    content, primitive = flat.primitive()
    if all(term.as_coeff_Mul()[1].is_Atom for term in primitive.args):
        return [(content, 1), (primitive, 1)]
    constant, found = sympy.factor_list(flat)
    return [(constant, 1), *((base, int(count)) for base, count in found)]


def _with_standard_sign(base: sympy.Expr, count: int) -> list[tuple[sympy.Expr, int]]:
    """A factor with -1 taken out where needed, so that a sum and its negative give one base.

    For a constant that base is the positive one, since SymPy never finishes expanding log(-1/(1 - sqrt(2))).
    """
    sign = certain_sign(base) if base.is_Add and base.is_number else 0
    if base.is_Add and (sign < 0 if sign else base.could_extract_minus_sign()):
        return [(sympy.S.NegativeOne, count), (-base, count)]
    return [(base, count)]
