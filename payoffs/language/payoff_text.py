"""The vocabulary of a typed payoff.

A payoff given as a SymPy object, rebuilt from the parts that a typed one may have.
"""

from collections.abc import Callable, Iterable, Mapping
from functools import partial, reduce

import sympy
from sympy.logic import boolalg
from sympy.logic.boolalg import Boolean

from mellin.runtime.errors import InputError
from mellin.syntax import bounded_arithmetic, constant_signs
from mellin.syntax.constant_signs import certain_sign
from mellin.syntax.expression_builder import Function, Vocabulary, build
from mellin.syntax.integrand_text import exact_floats
from mellin.syntax.tokens import MAX_NAME, plain_name, tokenize
from payoffs.language.cases.translation import can_hold
from payoffs.language.payoff import S
from payoffs.language.payoff_limits import check_parts, check_size
from payoffs.language.payoff_printer import excerpt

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
    return sympy.Piecewise((1, condition), (0, True), evaluate=not _is_tangled(condition))


def _is_tangled(*parts: sympy.Basic) -> bool:
    """Whether comparisons of comparisons are compared, which SymPy takes exponential time to simplify."""
    return any(sign.args[0].has(sympy.sign) for part in parts for sign in part.atoms(sympy.sign))


def real(value: sympy.Expr) -> sympy.Expr:
    """The value, unless it is plainly complex or infinite. A constant must have a certain sign."""
    if bounded_arithmetic.checked(value).has(sympy.I):
        raise InputError("this is not real")
    return sympy.S.Zero if value.is_number and certain_sign(value) == 0 else value


def total(*terms: sympy.Expr) -> sympy.Expr:
    value = bounded_arithmetic.total(*terms)
    return real(value) if value.is_number else value


def natural_logarithm(argument: sympy.Expr) -> sympy.Expr:
    return real(constant_signs.logarithm(argument))


def extreme(function: type[sympy.Expr], *operands: sympy.Expr) -> sympy.Expr:
    """Max or Min, without SymPy's slow search for an order among the operands."""
    flat = [part for x in operands for part in (x.args if isinstance(x, function) else [x])]
    if all(x.is_number for x in flat):
        side = 1 if function is sympy.Max else -1
        return reduce(lambda best, x: x if certain_sign(x - best) == side else best, flat)
    return function(*flat, evaluate=False)


def modulus(operand: sympy.Expr) -> sympy.Expr:
    return certain_sign(operand) * operand if operand.is_number else sympy.Abs(operand, evaluate=False)


def signum(operand: sympy.Expr, evaluate: bool = False) -> sympy.Expr:
    if operand.is_number:
        return sympy.Integer(certain_sign(operand))
    return sympy.sign(operand, evaluate=evaluate and _has_only_fractions(operand))


def relation(kind: type[sympy.Rel], left: sympy.Expr, right: sympy.Expr, evaluate: bool = True) -> Boolean:
    if (difference := left - right).is_number:
        return kind(certain_sign(difference), 0)
    return kind(left, right, evaluate=evaluate and _has_only_fractions(left, right))


def _has_only_fractions(*parts: sympy.Expr) -> bool:
    """Whether every constant is rational. SymPy would compare any others in floating point."""
    nodes = (node for part in parts for node in sympy.preorder_traversal(part))
    return all(node.is_Rational for node in nodes if isinstance(node, sympy.Expr) and node.is_number)


def _name(name: str) -> sympy.Expr:
    if name in _RESERVED:
        raise InputError(f"{name} needs its argument in parentheses")
    if name.lower() in ("inf", "infinity", "oo", "nan"):
        raise InputError(f"{name} is not a finite number")
    return sympy.pi if name in ("pi", "π") else symbol(name)


def _comparison(kind: type[sympy.Rel], left: sympy.Expr, right: sympy.Expr) -> sympy.Expr:
    for side in left, right:
        check_parts(side)
    # SymPy would fold a Piecewise inside a condition into every combination of its cases.
    left, right = (
        side.replace(sympy.Piecewise, lambda first, _: _by_signs(first[1])) for side in (left, right)
    )
    try:
        return indicator(relation(kind, left, right, evaluate=not _is_tangled(left, right)))
    except TypeError:
        raise InputError("this compares numbers that are not real") from None


def _by_signs(condition: Boolean) -> sympy.Expr:
    """The indicator of a condition, without `Piecewise`."""
    if isinstance(condition, sympy.And | sympy.Or):
        return extreme(
            sympy.Min if isinstance(condition, sympy.And) else sympy.Max, *map(_by_signs, condition.args)
        )
    if condition.rel_op in ("<=", ">=", "=="):
        return 1 - _by_signs(condition.negated)
    if condition.rel_op == "!=":
        return modulus(sympy.sign(condition.lhs - condition.rhs, evaluate=False))
    return extreme(sympy.Max, sympy.sign(condition.gts - condition.lts, evaluate=False), sympy.S.Zero)


def _logical(connective: Callable[..., Boolean], *operands: sympy.Expr) -> sympy.Expr:
    return indicator(connective(*map(_condition, operands)).to_nnf(simplify=False))


def _condition(operand: sympy.Expr) -> Boolean:
    if operand in (0, 1):
        return sympy.true if operand else sympy.false
    if not isinstance(operand, sympy.Piecewise):
        raise InputError("a comparison is needed here, such as S > K")
    return operand.args[0].cond


def _choice(*operands: sympy.Expr) -> sympy.Expr:
    """The value after the first condition that holds, or else the last value, which is 0 if left out."""
    chosen = operands[-1] if len(operands) % 2 else sympy.S.Zero
    for test, value in reversed(list(zip(operands[:-1:2], operands[1::2], strict=True))):
        holds, fails = _logical(sympy.And, test), _logical(sympy.Not, test)
        chosen = bounded_arithmetic.total(
            bounded_arithmetic.product(holds, value), bounded_arithmetic.product(fails, chosen)
        )
        check_parts(chosen)
    return chosen


def _cases(*operands: sympy.Expr) -> sympy.Expr:
    """LaTeX's cases, which say nothing of the prices that they leave out."""
    chosen = _choice(*operands)
    if len(operands) % 2 == 0 and can_hold(_logical(sympy.Not, _logical(sympy.Or, *operands[::2]))):
        raise InputError(r"these conditions leave cases out: end them with \text{otherwise}")
    return chosen


def _power(base: sympy.Expr, exponent: sympy.Expr) -> sympy.Expr:
    return real(bounded_arithmetic.power(base, exponent))


def _logarithm(argument: sympy.Expr, base: sympy.Expr | None = None) -> sympy.Expr:
    """A logarithm to a stated base."""
    if base is None:
        raise InputError("ambiguous: a spreadsheet's LOG has base 10; write LN or LOG10")
    return bounded_arithmetic.product(
        natural_logarithm(argument), _power(natural_logarithm(base), sympy.S.NegativeOne)
    )


_MAX, _MIN = Function(partial(extreme, sympy.Max), None), Function(partial(extreme, sympy.Min), None)
_SIGN = Function(signum)
_RESERVED = {
    **dict.fromkeys(("max", "Max", "MAX"), _MAX),
    **dict.fromkeys(("min", "Min", "MIN"), _MIN),
    **dict.fromkeys(("abs", "Abs", "ABS"), Function(modulus)),
    **dict.fromkeys(("log", "ln", "Log", "Ln", "LN"), Function(natural_logarithm)),
    **dict.fromkeys(("exp", "Exp", "EXP"), Function(lambda x: real(bounded_arithmetic.exponential(x)))),
    **dict.fromkeys(("sqrt", "Sqrt", "SQRT"), Function(lambda x: _power(x, sympy.S.Half))),
    "Heaviside": Function(lambda x: (1 + _SIGN.build(x)) / 2),
    "sign": _SIGN,
}
"""The functions whose names no parameter can take. Adding to them would break payoffs that work."""
_UNRESERVED = {
    **dict.fromkeys(("IF", "If", "if"), Function(_choice, 3, optional=True)),
    **dict.fromkeys(("AND", "And", "and"), Function(partial(_logical, sympy.And), None)),
    **dict.fromkeys(("OR", "Or", "or"), Function(partial(_logical, sympy.Or), None)),
    **dict.fromkeys(("NOT", "Not"), Function(partial(_logical, sympy.Not))),
    **dict.fromkeys(("POWER", "pow"), Function(_power, 2)),
    **dict.fromkeys(("LOG10", "log10"), Function(partial(_logarithm, base=sympy.Integer(10)))),
    "log2": Function(partial(_logarithm, base=sympy.Integer(2))),
    "LOG": Function(_logarithm, 2, optional=True),
    **dict.fromkeys(("tanh", "Tanh", "TANH"), Function(sympy.tanh)),
    "log1p": Function(lambda x: natural_logarithm(total(sympy.S.One, x))),
    "SIGN": _SIGN,
    "where": Function(_choice, 3),
    "maximum": Function(_MAX.build, 2),
    "minimum": Function(_MIN.build, 2),
    "clip": Function(lambda x, low, high: _MIN.build(_MAX.build(x, low), high), 3),
}
"""The functions whose names are parameters wherever no bracket follows."""
_VOCABULARY = Vocabulary(
    subject="a payoff",
    name=_name,
    functions=_RESERVED | _UNRESERVED,
    operations={
        "sum": total,
        "power": _power,
        "if": _choice,
        "cases": _cases,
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
        "==": partial(_comparison, sympy.Eq),
        "!=": partial(_comparison, sympy.Ne),
    },
)


_CONNECTIVES = (boolalg.And, boolalg.Or, boolalg.Not, boolalg.ITE, boolalg.Xor, boolalg.Implies)
_RELATIONS = (sympy.Lt, sympy.Le, sympy.Gt, sympy.Ge, sympy.Eq, sympy.Ne)
_BUILDERS: dict[type, Callable[..., sympy.Basic]] = {
    sympy.Add: total,
    sympy.Mul: bounded_arithmetic.product,
    sympy.Pow: lambda base, exponent: real(bounded_arithmetic.power(base, exponent)),
    sympy.exp: bounded_arithmetic.exponential,
    sympy.log: natural_logarithm,
    constant_signs.log: natural_logarithm,
    sympy.Max: partial(extreme, sympy.Max),
    sympy.Min: partial(extreme, sympy.Min),
    sympy.Abs: modulus,
    sympy.sign: partial(signum, evaluate=True),
    sympy.tanh: sympy.tanh,
    sympy.Heaviside: lambda x, middle: sympy.Piecewise(
        (1, relation(sympy.Gt, x, sympy.S.Zero)),
        (middle, relation(sympy.Ge, x, sympy.S.Zero)),
        (0, True),
    ),
    sympy.Piecewise: sympy.Piecewise,
    sympy.functions.elementary.piecewise.ExprCondPair: sympy.Tuple,
    **{kind: kind for kind in _CONNECTIVES},
    **{kind: partial(relation, kind) for kind in _RELATIONS},
}


def rebuilt_expression(expression: sympy.Basic, values: Mapping[str, sympy.Expr] | None = None) -> sympy.Expr:
    """The expression in `S` and real parameters, with exact numbers. A condition gives its indicator.

    `values` puts numbers for some parameters, within the limits on arithmetic.
    """
    check_size(expression)
    _check_names(expression.free_symbols)
    try:
        rebuilt = _rebuilt(expression, values or {})
    except TypeError:
        raise InputError(f"{excerpt(expression)} compares numbers that are not real") from None
    check_size(rebuilt)
    return rebuilt if isinstance(rebuilt, sympy.Expr) else indicator(rebuilt)


def _check_names(symbols: set[sympy.Basic]) -> None:
    names = sorted(plain_name(str(getattr(symbol, "name", ""))) for symbol in symbols)
    check_underlying(names)
    for name in names:
        if not name.isidentifier() or len(name) > MAX_NAME:
            raise InputError(f"{name[:60]!r} cannot name a parameter: use letters, digits and underscores")
        if names.count(name) > 1:
            raise InputError(f"two different symbols of the payoff are both named {name}")


def _rebuilt(part: sympy.Basic, values: Mapping[str, sympy.Expr]) -> sympy.Basic:
    if isinstance(part, sympy.Symbol):
        return values.get(part.name, symbol(plain_name(part.name)))
    if isinstance(part, sympy.Rational | sympy.Float):
        return bounded_arithmetic.checked(exact_floats(part))
    if part in (sympy.pi, sympy.E, sympy.true, sympy.false):
        return part
    if type(part) not in _BUILDERS:
        raise InputError(
            f"{excerpt(part)!r} is outside the class of payoffs, which are real and finite"
            " and are built with Max, Min, Abs, sqrt, exp, log, tanh, Heaviside and Piecewise"
        )
    return _BUILDERS[type(part)](*(_rebuilt(operand, values) for operand in part.args))
