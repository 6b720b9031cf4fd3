"""The vocabulary of a typed payoff."""

from collections.abc import Callable, Iterable
from functools import partial

import sympy
from sympy.logic.boolalg import Boolean

from mellin.runtime.errors import InputError
from mellin.syntax import arithmetic
from mellin.syntax.builder import Function, Vocabulary, build
from mellin.syntax.tokens import tokenize
from payoffs.language.payoff import S

UNDERLYING = ("S", "S_T")


def parse_payoff(text: str) -> sympy.Expr:
    """The expression typed, in `S` and real parameters, with each comparison as a `Piecewise`."""
    expression = build(text, _VOCABULARY)
    check_underlying(token.text for token in tokenize(text))
    return expression


def check_underlying(names: Iterable[str]) -> None:
    """Beside S_T, an S most likely means the spot."""
    if set(UNDERLYING) <= set(names):
        raise InputError("ambiguous: S and S_T both mean the price at maturity; name a starting price S_0")


def symbol(name: str) -> sympy.Symbol:
    return S if name in UNDERLYING else sympy.Symbol(name, real=True)


def indicator(condition: Boolean) -> sympy.Expr:
    return sympy.Piecewise((1, condition), (0, True))


def real(value: sympy.Expr) -> sympy.Expr:
    """The value, unless it is plainly complex or infinite."""
    if arithmetic.checked(value).has(sympy.I) or (value.is_number and not value.evalf(5).is_real):
        raise InputError("this is not real")
    return value


def extreme(function: type[sympy.Expr], *operands: sympy.Expr) -> sympy.Expr:
    """Max or Min, without SymPy's slow search for an order among the operands."""
    flat = [part for x in operands for part in (x.args if isinstance(x, function) else [x])]
    try:
        return function(*flat, evaluate=all(x.is_number for x in flat))
    except ValueError:
        raise InputError("this compares numbers that are not real") from None


def modulus(operand: sympy.Expr) -> sympy.Expr:
    return sympy.Abs(operand, evaluate=operand.is_number)


def _name(name: str) -> sympy.Expr:
    if name in _VOCABULARY.functions:
        raise InputError(f"{name} needs its argument in parentheses")
    if name.lower() in ("inf", "infinity", "oo", "nan"):
        raise InputError(f"{name} is not a finite number")
    return sympy.pi if name in ("pi", "π") else symbol(name)


def _comparison(relation: type[sympy.Rel], left: sympy.Expr, right: sympy.Expr) -> sympy.Expr:
    # SymPy would fold a Piecewise inside a condition into every combination of its cases.
    left, right = (
        side.replace(sympy.Piecewise, lambda first, _: _by_signs(first[1])) for side in (left, right)
    )
    try:
        return indicator(relation(left, right))
    except TypeError:
        raise InputError("this compares numbers that are not real") from None


def _by_signs(condition: Boolean) -> sympy.Expr:
    """The indicator of a condition, without `Piecewise`."""
    if isinstance(condition, sympy.And | sympy.Or):
        return extreme(
            sympy.Min if isinstance(condition, sympy.And) else sympy.Max, *map(_by_signs, condition.args)
        )
    if condition.rel_op in ("<=", ">="):
        return 1 - _by_signs(condition.negated)
    return extreme(sympy.Max, sympy.sign(condition.gts - condition.lts, evaluate=False), sympy.S.Zero)


def _logical(connective: Callable[..., Boolean], *operands: sympy.Expr) -> sympy.Expr:
    return indicator(connective(*map(_condition, operands)).to_nnf(simplify=False))


def _condition(operand: sympy.Expr) -> Boolean:
    if operand in (0, 1):
        return sympy.true if operand else sympy.false
    if not isinstance(operand, sympy.Piecewise):
        raise InputError("a comparison is needed here, such as S > K")
    return operand.args[0].cond


_MAX, _MIN = Function(partial(extreme, sympy.Max), None), Function(partial(extreme, sympy.Min), None)
_VOCABULARY = Vocabulary(
    subject="a payoff",
    name=_name,
    functions={
        **dict.fromkeys(("max", "Max", "MAX"), _MAX),
        **dict.fromkeys(("min", "Min", "MIN"), _MIN),
        **dict.fromkeys(("abs", "Abs", "ABS"), Function(modulus)),
        **dict.fromkeys(("log", "ln", "Log", "Ln", "LN"), Function(lambda x: real(sympy.log(x)))),
        **dict.fromkeys(("exp", "Exp", "EXP"), Function(lambda x: real(arithmetic.exponential(x)))),
        **dict.fromkeys(
            ("sqrt", "Sqrt", "SQRT"), Function(lambda x: real(arithmetic.power(x, sympy.S.Half)))
        ),
        "Heaviside": Function(lambda x: (1 + sympy.sign(x, evaluate=x.is_number)) / 2),
        "sign": Function(lambda x: sympy.sign(x, evaluate=x.is_number)),
    },
    operations={
        "power": lambda base, exponent: real(arithmetic.power(base, exponent)),
        "positive part": lambda x: extreme(sympy.Max, x, sympy.S.Zero),
        "negative part": lambda x: extreme(sympy.Max, -x, sympy.S.Zero),
        "indicator": partial(_logical, sympy.And),
        "and": partial(_logical, sympy.And),
        "or": partial(_logical, sympy.Or),
        "not": partial(_logical, sympy.Not),
        "<": partial(_comparison, sympy.Lt),
        "<=": partial(_comparison, sympy.Le),
        ">": partial(_comparison, sympy.Gt),
        ">=": partial(_comparison, sympy.Ge),
    },
)
