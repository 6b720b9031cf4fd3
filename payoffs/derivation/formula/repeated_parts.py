"""Names for the long parts that a cumulant repeats, such as the root d(z) in Heston's, in print."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace

import sympy

from mellin.engine.display.arrangement import Equation
from payoffs.derivation.notation import Call, Cumulant, Notation
from payoffs.models.symbolic import z

_FEWEST_OPERATIONS_NAMED = 6
"""A shorter part is easier to read where it stands than to look up. The figure was chosen by eye."""


def with_repeated_parts_named(equations: Sequence[Equation], notation: Notation) -> list[Equation]:
    """The same equations, and after them the definitions of the functions of z that they now call."""
    own_z, found, definitions = notation.translate(z), list(equations), list[Equation]()
    if notation.underlying.sampled or _innermost_repeated([notation.printed_cumulant], own_z) is None:
        return found
    at_one = -Cumulant(0, 1)
    if any(equation.left == Cumulant(0, own_z) for equation in found):
        found = [
            replace(x, closed=at_one) if x.left == notation.omega and x.closed != 0 else x for x in found
        ]
    while (part := _innermost_repeated([x.closed for x in found], own_z)) is not None:
        powers = (p for x in found for p in x.closed.atoms(sympy.Pow) if p.base == part)
        is_radicand = any(getattr(power.exp, "q", 1) == 2 for power in powers)
        name = notation.free_name(f"{'d' if is_radicand else 'w'}{_subscript(definitions, is_radicand)}")
        call, positive = Call(sympy.Symbol(name), own_z), sympy.Dummy(positive=True)
        # As the square of a positive symbol, a radicand leaves whole powers of its root.
        named = {part: positive**2 if is_radicand else positive}
        found = [replace(x, closed=x.closed.xreplace(named).xreplace({positive: call})) for x in found]
        definitions.insert(0, Equation(call, sympy.sqrt(part) if is_radicand else part))
    return [*found, *definitions]


def _subscript(definitions: Sequence[Equation], is_radicand: bool) -> str:
    """The first root and the first other part have none."""
    count = sum(definition.closed.is_Pow == is_radicand for definition in definitions)
    return f"_{count}" if count else ""


def _innermost_repeated(expressions: Iterable[sympy.Expr], variable: sympy.Symbol) -> sympy.Expr | None:
    """The shortest sum in the variable that is long enough to name, and occurs twice."""
    parts = (part for expression in expressions for part in sympy.preorder_traversal(expression))
    repeated = (part for part, count in Counter(x for x in parts if x.is_Add).items() if count > 1)
    long = [x for x in repeated if x.has(variable) and sympy.count_ops(x) >= _FEWEST_OPERATIONS_NAMED]
    return min(sympy.ordered(long), key=sympy.count_ops, default=None)
