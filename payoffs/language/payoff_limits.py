"""The limits on a payoff, beyond those on any text, and the refusal of what is outside the class."""

import sympy

from mellin.runtime.errors import InputError

MAX_PARAMETERS = 64
MAX_NODES = 2000
MAX_DEPTH = 64
MAX_NUMBER_DIGITS = 300
MAX_LOGS = 8
MAX_WHOLE_POWER = 24
MAX_SYMBOLIC_POWER = 6
MAX_TERMS = 300
MAX_CONDITION = 1500
MAX_STEPS = 400
MAX_WEIGHT = 100_000
MAX_WORK = 150_000


class Outside(InputError):
    """An operation leaves the class of payoffs. Whoever catches this names the part at fault."""


def too_intricate() -> InputError:
    return InputError("the payoff has more terms or cases than the limit allows: price its parts apart")


def check_size(expression: sympy.Basic) -> None:
    """Refuse a tree past the limits."""
    check_parts(expression)
    if any(max(abs(n.p), n.q) > 10**MAX_NUMBER_DIGITS for n in expression.atoms(sympy.Rational)):
        raise InputError(f"a number in a payoff may take at most {MAX_NUMBER_DIGITS} digits to write out")


def check_parts(expression: sympy.Basic) -> None:
    """Refuse a tree that is too large or too deep, without recursion."""
    generation, nodes = [expression], 0
    for _ in range(MAX_DEPTH):
        nodes += len(generation)
        if nodes > MAX_NODES:
            raise InputError(f"the payoff has more parts than the limit of {MAX_NODES}")
        generation = [child for parent in generation for child in parent.args]
    if generation:
        raise InputError(f"the payoff is nested deeper than the limit of {MAX_DEPTH}")


class Budget:
    """Counts work, so that a payoff past the limit is refused soon and alike on every machine."""

    def __init__(self) -> None:
        self._left = MAX_WORK

    def spend(self, work: int) -> None:
        self._left -= work
        if self._left < 0:
            raise too_intricate()
