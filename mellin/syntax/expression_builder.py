"""Turns a syntax tree into a SymPy expression, with a vocabulary that the caller chooses."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial
from keyword import iskeyword
from operator import neg

import sympy

from mellin.runtime.errors import InputError
from mellin.syntax import bounded_arithmetic
from mellin.syntax.parser import parse
from mellin.syntax.tokens import Node, error_at

Operation = Callable[..., sympy.Expr]
"""Builds the expression of a node from those of its operands."""

_ARITHMETIC: Mapping[str, Operation] = {
    "sum": bounded_arithmetic.total,
    "product": bounded_arithmetic.product,
    "minus": neg,
    "reciprocal": partial(bounded_arithmetic.power, exponent=sympy.S.NegativeOne),
    "power": bounded_arithmetic.power,
}
"""The operation for each kind of arithmetic node, unless the vocabulary has its own."""


@dataclass(frozen=True)
class Function:
    """A function of `arity` arguments, or of two or more if that is None. One of them may be `optional`."""

    build: Operation
    arity: int | None = 1
    optional: bool = False


@dataclass(frozen=True)
class Vocabulary:
    """The meaning of names, of calls, and of the kinds of node beyond arithmetic.

    `subject` says in messages what the text is, such as "a payoff". `name` gives the expression for a name.
    `operations` is keyed by the kind of node. `prepare` may add nodes to the tree before it is built.
    """

    subject: str
    name: Callable[[str], sympy.Expr]
    functions: Mapping[str, Function]
    operations: Mapping[str, Operation] = field(default_factory=dict)
    prepare: Callable[[Node], Node] | None = None


def build_expression(text: str, vocabulary: Vocabulary) -> sympy.Expr:
    """The expression that the text stands for. An error names the column of the part at fault."""
    if not text.strip():
        raise InputError(f"{vocabulary.subject} cannot be empty")

    # The middle of a < b < c is one node in two comparisons, and is built once.
    built: dict[int, sympy.Expr] = {}

    def value(node: Node) -> sympy.Expr:
        if id(node) not in built:
            operands = [value(operand) for operand in node.operands]
            try:
                built[id(node)] = _operation(node, vocabulary)(*operands)
            except InputError as error:
                raise error_at(str(error), text, node.start) from None
        return built[id(node)]

    tree = parse(text)
    return value(vocabulary.prepare(tree) if vocabulary.prepare else tree)


def _operation(node: Node, vocabulary: Vocabulary) -> Operation:
    if node.kind == "number":
        return lambda: bounded_arithmetic.decimal(node.text)
    if node.kind == "name":
        return lambda: vocabulary.name(node.text)
    if node.kind == "call":
        return _called_function(node, vocabulary)
    operation = vocabulary.operations.get(node.kind) or _ARITHMETIC.get(node.kind)
    if operation is None:
        raise InputError(f"{node.kind!r} has no meaning in {vocabulary.subject}")
    return operation


def _called_function(call: Node, vocabulary: Vocabulary) -> Operation:
    function, count = vocabulary.functions.get(call.text), len(call.operands)
    if function is None:
        hint = _unknown_function_hint(call, vocabulary)
        raise InputError(f"{call.text}(...) is not a function of {vocabulary.subject}: {hint}")
    arity = function.arity
    if arity is None:
        fits, expected = count >= 2, "two or more arguments"
    elif function.optional:
        fits, expected = count in (arity - 1, arity), f"{arity - 1} or {arity} arguments"
    else:
        fits, expected = count == arity, "one argument" if arity == 1 else f"{arity} arguments"
    if not fits:
        raise InputError(f"{call.text} takes {expected}, not {count}")
    return function.build


def _unknown_function_hint(call: Node, vocabulary: Vocabulary) -> str:
    # A short name, or one such as K_1, is most likely a parameter that lacks its *.
    if len(call.text) <= 2 or not call.text.isalpha():
        return f"for a product, write {call.text}*(...)"
    names = (name for name in vocabulary.functions if name.islower() and not iskeyword(name))
    return f"a product needs *, and the functions are {', '.join(names)}"
