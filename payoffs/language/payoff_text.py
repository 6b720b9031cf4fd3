"""Turns the text of a payoff, or a SymPy object, into a checked SymPy expression.

Both go through the same functions, which keep to the limits on arithmetic and never leave the sign of a
constant to SymPy. In the result, the price is `S`, every parameter is a real symbol, every number is exact,
and a condition is its indicator, Piecewise((1, condition), (0, True)).
"""

from collections.abc import Callable, Iterable, Mapping
from functools import partial, reduce

import sympy
from sympy.logic import boolalg
from sympy.logic.boolalg import Boolean

from mellin.runtime.errors import InputError
from mellin.syntax import bounded_arithmetic as bounded
from mellin.syntax import constant_signs
from mellin.syntax.constant_signs import certain_sign
from mellin.syntax.expression_builder import Function, Vocabulary, build_expression
from mellin.syntax.integrand_text import exact_floats
from mellin.syntax.tokens import MAX_NAME, plain_name, tokenize
from payoffs.language.cases.translation import can_hold
from payoffs.language.payoff import S
from payoffs.language.payoff_limits import check_size, check_tree_size
from payoffs.language.payoff_printer import excerpt

PRICE_NAMES = ("S", "S_T")
_CONNECTIVES = (boolalg.And, boolalg.Or, boolalg.Not, boolalg.ITE, boolalg.Xor, boolalg.Implies)
_RELATIONS = (sympy.Lt, sympy.Le, sympy.Gt, sympy.Ge, sympy.Eq, sympy.Ne)


def parse_payoff(text: str) -> sympy.Expr:
    expression = build_expression(text, _VOCABULARY)
    _check_price_names(token.text for token in tokenize(text))
    return expression


def _check_price_names(names: Iterable[str]) -> None:
    """Refuse a payoff with both S and S_T, in which S most likely means the spot."""
    if set(PRICE_NAMES) <= set(names):
        raise InputError("ambiguous: S and S_T both mean the price at maturity; name a starting price S_0")


def payoff_symbol(name: str) -> sympy.Symbol:
    return S if name in PRICE_NAMES else sympy.Symbol(name, real=True)


def indicator(condition: Boolean) -> sympy.Expr:
    """1 where the condition holds, and 0 elsewhere."""
    return sympy.Piecewise((1, condition), (0, True), evaluate=not _has_nested_signs(condition))


def _has_nested_signs(*operands: sympy.Basic) -> bool:
    """Whether a sign function stands inside another. SymPy takes exponential time on those."""
    return any(sign.args[0].has(sympy.sign) for operand in operands for sign in operand.atoms(sympy.sign))


def _checked_real(value: sympy.Expr) -> sympy.Expr:
    """The value, unless it is plainly complex or infinite. The sign of a constant must be decidable."""
    if bounded.checked(value).has(sympy.I):
        raise InputError("this is not real")
    return sympy.S.Zero if value.is_number and certain_sign(value) == 0 else value


def _sum(*terms: sympy.Expr) -> sympy.Expr:
    value = bounded.total(*terms)
    return _checked_real(value) if value.is_number else value


def _natural_logarithm(argument: sympy.Expr) -> sympy.Expr:
    return _checked_real(constant_signs.logarithm(argument))


def _max_or_min(function: type[sympy.Expr], *operands: sympy.Expr) -> sympy.Expr:
    """Max or Min, without SymPy's slow search for an order among the operands."""
    flat = [inner for x in operands for inner in (x.args if isinstance(x, function) else [x])]
    if all(x.is_number for x in flat):
        side = 1 if function is sympy.Max else -1
        return reduce(lambda best, x: x if certain_sign(x - best) == side else best, flat)
    return function(*flat, evaluate=False)


_max, _min = partial(_max_or_min, sympy.Max), partial(_max_or_min, sympy.Min)


def _absolute_value(operand: sympy.Expr) -> sympy.Expr:
    return certain_sign(operand) * operand if operand.is_number else sympy.Abs(operand, evaluate=False)


def _sign(operand: sympy.Expr, evaluate: bool = False) -> sympy.Expr:
    """sign(operand). With `evaluate`, SymPy may simplify it where it cannot get a sign wrong."""
    if operand.is_number:
        return sympy.Integer(certain_sign(operand))
    return sympy.sign(operand, evaluate=evaluate and _has_only_rational_constants(operand))


def _relation(kind: type[sympy.Rel], left: sympy.Expr, right: sympy.Expr, evaluate: bool = True) -> Boolean:
    """A comparison. Where the sides differ by a constant, it is decided by that constant's sign."""
    if (difference := left - right).is_number:
        return kind(certain_sign(difference), 0)
    return kind(left, right, evaluate=evaluate and _has_only_rational_constants(left, right))


def _has_only_rational_constants(*operands: sympy.Expr) -> bool:
    """Whether every constant is rational. SymPy would compare any others in floating point."""
    nodes = (node for operand in operands for node in sympy.preorder_traversal(operand))
    return all(node.is_Rational for node in nodes if isinstance(node, sympy.Expr) and node.is_number)


def _meaning_of_name(name: str) -> sympy.Expr:
    if name in _RESERVED_FUNCTIONS:
        raise InputError(f"{name} needs its argument in parentheses")
    if name.lower() in ("inf", "infinity", "oo", "nan"):
        raise InputError(f"{name} is not a finite number")
    return sympy.pi if name in ("pi", "π") else payoff_symbol(name)


def _comparison(kind: type[sympy.Rel], left: sympy.Expr, right: sympy.Expr) -> sympy.Expr:
    """The indicator of a comparison, whose sides may hold indicators themselves."""
    for side in left, right:
        check_tree_size(side)
    # SymPy would fold a Piecewise inside a condition into every combination of its cases.
    left, right = (
        side.replace(sympy.Piecewise, lambda first, _: _indicator_without_piecewise(first[1]))
        for side in (left, right)
    )
    try:
        return indicator(_relation(kind, left, right, evaluate=not _has_nested_signs(left, right)))
    except TypeError:
        raise InputError("this compares numbers that are not real") from None


def _indicator_without_piecewise(condition: Boolean) -> sympy.Expr:
    """The indicator of a condition, written with sign, Max, Min and Abs."""
    if isinstance(condition, sympy.And | sympy.Or):
        indicators = map(_indicator_without_piecewise, condition.args)
        return _min(*indicators) if isinstance(condition, sympy.And) else _max(*indicators)
    if condition.rel_op in ("<=", ">=", "=="):
        return 1 - _indicator_without_piecewise(condition.negated)
    if condition.rel_op == "!=":
        return _absolute_value(sympy.sign(condition.lhs - condition.rhs, evaluate=False))
    return _max(sympy.sign(condition.gts - condition.lts, evaluate=False), sympy.S.Zero)


def _logical(connective: Callable[..., Boolean], *operands: sympy.Expr) -> sympy.Expr:
    """The indicator of And, Or or Not, from the indicators of its operands."""
    return indicator(connective(*map(_condition, operands)).to_nnf(simplify=False))


def _condition(operand: sympy.Expr) -> Boolean:
    """The condition of an indicator. Any other operand is refused."""
    if operand in (0, 1):
        return sympy.true if operand else sympy.false
    if not isinstance(operand, sympy.Piecewise):
        raise InputError("a comparison is needed here, such as S > K")
    return operand.args[0].cond


def _choice(*operands: sympy.Expr) -> sympy.Expr:
    """The value after the first condition that holds, or else the last value, which is 0 if left out.

    The operands are conditions and values in turn.
    """
    chosen = operands[-1] if len(operands) % 2 else sympy.S.Zero
    for test, value in reversed(list(zip(operands[:-1:2], operands[1::2], strict=True))):
        holds, fails = _logical(sympy.And, test), _logical(sympy.Not, test)
        chosen = bounded.total(bounded.product(holds, value), bounded.product(fails, chosen))
        check_tree_size(chosen)
    return chosen


def _latex_cases(*operands: sympy.Expr) -> sympy.Expr:
    """The same for LaTeX's cases, which must cover every price, since they have no default of 0."""
    chosen = _choice(*operands)
    if len(operands) % 2 == 0 and can_hold(_logical(sympy.Not, _logical(sympy.Or, *operands[::2]))):
        raise InputError(r"these conditions leave cases out: end them with \text{otherwise}")
    return chosen


def _power(base: sympy.Expr, exponent: sympy.Expr) -> sympy.Expr:
    return _checked_real(bounded.power(base, exponent))


def _logarithm_to_base(argument: sympy.Expr, base: sympy.Expr | None = None) -> sympy.Expr:
    """The logarithm to a base. A spreadsheet's LOG without one is refused."""
    if base is None:
        raise InputError("ambiguous: a spreadsheet's LOG has base 10; write LN or LOG10")
    return bounded.product(
        _natural_logarithm(argument), _power(_natural_logarithm(base), sympy.S.NegativeOne)
    )


_RESERVED_FUNCTIONS = {
    **dict.fromkeys(("max", "Max", "MAX"), Function(_max, None)),
    **dict.fromkeys(("min", "Min", "MIN"), Function(_min, None)),
    **dict.fromkeys(("abs", "Abs", "ABS"), Function(_absolute_value)),
    **dict.fromkeys(("log", "ln", "Log", "Ln", "LN"), Function(_natural_logarithm)),
    **dict.fromkeys(("exp", "Exp", "EXP"), Function(lambda x: _checked_real(bounded.exponential(x)))),
    **dict.fromkeys(("sqrt", "Sqrt", "SQRT"), Function(lambda x: _power(x, sympy.S.Half))),
    "Heaviside": Function(lambda x: (1 + _sign(x)) / 2),
    "sign": Function(_sign),
}
"""The functions whose names no parameter can take. A new one would break payoffs that use its name."""

_UNRESERVED_FUNCTIONS = {
    **dict.fromkeys(("IF", "If", "if"), Function(_choice, 3, optional=True)),
    **dict.fromkeys(("AND", "And", "and"), Function(partial(_logical, sympy.And), None)),
    **dict.fromkeys(("OR", "Or", "or"), Function(partial(_logical, sympy.Or), None)),
    **dict.fromkeys(("NOT", "Not"), Function(partial(_logical, sympy.Not))),
    **dict.fromkeys(("POWER", "pow"), Function(_power, 2)),
    **dict.fromkeys(("LOG10", "log10"), Function(partial(_logarithm_to_base, base=sympy.Integer(10)))),
    "log2": Function(partial(_logarithm_to_base, base=sympy.Integer(2))),
    "LOG": Function(_logarithm_to_base, 2, optional=True),
    **dict.fromkeys(("tanh", "Tanh", "TANH"), Function(sympy.tanh)),
    "log1p": Function(lambda x: _natural_logarithm(_sum(sympy.S.One, x))),
    "SIGN": Function(_sign),
    "where": Function(_choice, 3),
    "maximum": Function(_max, 2),
    "minimum": Function(_min, 2),
    "clip": Function(lambda x, low, high: _min(_max(x, low), high), 3),
}
"""The functions whose names are parameters wherever no bracket follows."""

_VOCABULARY = Vocabulary(
    subject="a payoff",
    name=_meaning_of_name,
    functions=_RESERVED_FUNCTIONS | _UNRESERVED_FUNCTIONS,
    operations={
        "sum": _sum,
        "power": _power,
        "if": _choice,
        "cases": _latex_cases,
        "positive part": lambda x: _max(x, sympy.S.Zero),
        "negative part": lambda x: _max(-x, sympy.S.Zero),
        "indicator": partial(_logical, sympy.And),
        "and": partial(_logical, sympy.And),
        "or": partial(_logical, sympy.Or),
        "not": partial(_logical, sympy.Not),
        **{kind.rel_op: partial(_comparison, kind) for kind in _RELATIONS},
    },
)

_BUILDERS: dict[type, Callable[..., sympy.Basic]] = {
    sympy.Add: _sum,
    sympy.Mul: bounded.product,
    sympy.Pow: _power,
    sympy.exp: bounded.exponential,
    sympy.log: _natural_logarithm,
    constant_signs.log: _natural_logarithm,
    sympy.Max: _max,
    sympy.Min: _min,
    sympy.Abs: _absolute_value,
    sympy.sign: partial(_sign, evaluate=True),
    sympy.tanh: sympy.tanh,
    sympy.Heaviside: lambda x, middle: sympy.Piecewise(
        (1, _relation(sympy.Gt, x, sympy.S.Zero)),
        (middle, _relation(sympy.Ge, x, sympy.S.Zero)),
        (0, True),
    ),
    sympy.Piecewise: sympy.Piecewise,
    sympy.functions.elementary.piecewise.ExprCondPair: sympy.Tuple,
    **{kind: kind for kind in _CONNECTIVES},
    **{kind: partial(_relation, kind) for kind in _RELATIONS},
}
"""For each class of SymPy that a payoff may use, what builds it anew from its checked arguments."""


def rebuilt_expression(expression: sympy.Basic, values: Mapping[str, sympy.Expr] | None = None) -> sympy.Expr:
    """A SymPy object as the expression of a payoff, built anew as if it had been typed.

    A condition gives its indicator. `values` replaces some symbols by name. Unlike `subs`, it keeps to the
    limits on arithmetic.
    """
    check_size(expression)
    _check_symbol_names(expression.free_symbols)
    try:
        rebuilt = _rebuilt(expression, values or {})
    except TypeError:
        raise InputError(f"{excerpt(expression)} compares numbers that are not real") from None
    check_size(rebuilt)
    return rebuilt if isinstance(rebuilt, sympy.Expr) else indicator(rebuilt)


def _check_symbol_names(symbols: set[sympy.Basic]) -> None:
    """Refuse symbols whose names could not have been typed, and two symbols of one name."""
    names = sorted(plain_name(str(getattr(symbol, "name", ""))) for symbol in symbols)
    _check_price_names(names)
    for name in names:
        if not name.isidentifier() or len(name) > MAX_NAME:
            raise InputError(f"{name[:60]!r} cannot name a parameter: use letters, digits and underscores")
        if names.count(name) > 1:
            raise InputError(f"two different symbols of the payoff are both named {name}")


def _rebuilt(node: sympy.Basic, values: Mapping[str, sympy.Expr]) -> sympy.Basic:
    if isinstance(node, sympy.Symbol):
        return values.get(node.name, payoff_symbol(plain_name(node.name)))
    if isinstance(node, sympy.Rational | sympy.Float):
        return bounded.checked(exact_floats(node))
    if node in (sympy.pi, sympy.E, sympy.true, sympy.false):
        return node
    if type(node) not in _BUILDERS:
        raise InputError(
            f"{excerpt(node)!r} is outside the class of payoffs, which are real and finite"
            " and are built with Max, Min, Abs, sqrt, exp, log, tanh, Heaviside and Piecewise"
        )
    return _BUILDERS[type(node)](*(_rebuilt(operand, values) for operand in node.args))
