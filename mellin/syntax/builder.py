"""From a syntax tree to SymPy, in a vocabulary that the caller chooses."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial
from operator import neg

import sympy

from mellin.runtime.errors import InputError
from mellin.syntax import arithmetic
from mellin.syntax.parser import Node, parse
from mellin.syntax.tokens import located

Operation = Callable[..., sympy.Expr]

_ARITHMETIC: Mapping[str, Operation] = {
    "sum": arithmetic.total,
    "product": arithmetic.product,
    "minus": neg,
    "reciprocal": partial(arithmetic.power, exponent=sympy.S.NegativeOne),
    "power": arithmetic.power,
}


@dataclass(frozen=True)
class Function:
    """What a call builds, from `arity` arguments, or from two or more where that is None."""

    build: Operation
    arity: int | None = 1


@dataclass(frozen=True)
class Vocabulary:
    """The meaning of names, of calls, and of the kinds of node beyond arithmetic."""

    subject: str
    name: Callable[[str], sympy.Expr]
    functions: Mapping[str, Function]
    operations: Mapping[str, Operation] = field(default_factory=dict)


def build(text: str, vocabulary: Vocabulary) -> sympy.Expr:
    """The expression that the text stands for."""
    if not text.strip():
        raise InputError(f"{vocabulary.subject} cannot be empty")

    def value(node: Node) -> sympy.Expr:
        operands = [value(operand) for operand in node.operands]
        try:
            return _operation(node, vocabulary)(*operands)
        except InputError as error:
            raise located(str(error), text, node.start) from None

    return value(parse(text))


def _operation(node: Node, vocabulary: Vocabulary) -> Operation:
    if node.kind == "number":
        return lambda: arithmetic.decimal(node.text)
    if node.kind == "name":
        return lambda: vocabulary.name(node.text)
    if node.kind == "call":
        return _function(node, vocabulary)
    operation = vocabulary.operations.get(node.kind) or _ARITHMETIC.get(node.kind)
    if operation is None:
        raise InputError(f"{node.kind!r} has no meaning in {vocabulary.subject}")
    return operation


def _function(call: Node, vocabulary: Vocabulary) -> Operation:
    function, count = vocabulary.functions.get(call.text), len(call.operands)
    if function is None:
        raise InputError(
            f"{call.text}(...) is not a function of {vocabulary.subject}: {_hint(call, vocabulary)}"
        )
    if count != (function.arity or max(count, 2)):
        wanted = {None: "two or more arguments", 1: "one argument"}.get(function.arity)
        raise InputError(f"{call.text} takes {wanted or f'{function.arity} arguments'}, not {count}")
    return function.build


def _hint(call: Node, vocabulary: Vocabulary) -> str:
    if len(call.text) <= 2 or not call.text.isalpha():
        return f"for a product, write {call.text}*(...)"
    names = (name for name in vocabulary.functions if name.islower())
    return f"a product needs *, and the functions are {', '.join(names)}"
