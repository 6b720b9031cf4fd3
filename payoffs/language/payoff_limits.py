"""The limits on the size of a payoff, and the error for one that is not supported.

These add to the limits that `mellin.syntax` puts on any text. They make sure that a payoff is read or refused
within seconds. Unless a comment derives it, a limit is a round number far beyond any traded payoff, and was
not tuned. With a larger one a huge payoff would take longer to be refused, and with a smaller one more
payoffs would be refused.
"""

import sympy

from mellin.runtime.errors import InputError
from payoffs.language.payoff_printer import excerpt

MAX_PARAMETERS = 64
MAX_NODES = 2000  # Names, numbers and operations in the expression.
MAX_DEPTH = 64  # Of the expression, over which SymPy and `cases.translation` recurse.
MAX_NUMBER_DIGITS = 300  # Of a numerator or a denominator, so that it fits a float64 (up to 1.8e308).
MAX_LOGS = 8  # The whole power m of log(S), which gives the payoff's transform a pole of order m + 1.
MAX_WHOLE_POWER = 24  # The power of a sum that is multiplied out, and the degree that is factorized.
MAX_TERMS = 300  # In the sum that one case pays, with its coefficients multiplied out.
MAX_CONDITION_SIZE = 1500  # Comparisons and connectives in the condition of one case.
MAX_STEPS = 400  # Each case of the parameters at a level is a step of its own.
MAX_CONDITION_NODES = 100_000  # Operations in the conditions of all steps, which every price evaluates.

MAX_SYMBOLIC_POWER = 6
"""The bound on an exponent g in (1 + x)^g that holds a parameter.

An evaluator takes this many terms out of such a curve whatever the value of g, so a higher bound would slow
down all of them.
"""

MAX_WORK = 150_000
"""The most work that finding the cases of one payoff may take, in the units below: several seconds."""

# What each operation takes from `MAX_WORK`, in units of visiting one node of a condition. The figures are
# rough guesses at relative times. They decide only which very large payoffs are refused, and never a result.
TERM_PRODUCT_COST = 5  # Multiplying one pair of terms.
CONDITION_COST = 5  # Simplifying a condition, beyond one unit for each of its nodes.
SIGN_COST = 20  # Finding the sign of a coefficient by factorizing it, for each of its operands.
LEVEL_ORDER_COST = 40  # Comparing two levels.
FACTORIZATION_COST = 100  # Factorizing a sum as a polynomial in S and log(S), for each of its terms.


class Unsupported(InputError):
    """The result of an operation is not supported. The code that catches this names the expression."""


def unsupported_error(expression: sympy.Basic, reason: object) -> InputError:
    return InputError(f"{excerpt(expression)} is outside the class of payoffs: {reason}")


def too_large_error() -> InputError:
    return InputError("the payoff has more terms or cases than the limit allows: price its parts apart")


def check_size(expression: sympy.Basic) -> None:
    """Refuse an expression that is too large or too deep, or that holds too long a number."""
    check_tree_size(expression)
    if any(max(abs(n.p), n.q) > 10**MAX_NUMBER_DIGITS for n in expression.atoms(sympy.Rational)):
        raise InputError(f"a number in a payoff may take at most {MAX_NUMBER_DIGITS} digits to write out")


def check_tree_size(expression: sympy.Basic) -> None:
    """Refuse an expression that is too large or too deep. This does not recurse, so any depth is safe."""
    at_depth, nodes = [expression], 0
    for _ in range(MAX_DEPTH):
        nodes += len(at_depth)
        if nodes > MAX_NODES:
            raise InputError(f"the payoff has more parts than the limit of {MAX_NODES}")
        at_depth = [child for parent in at_depth for child in parent.args]
    if at_depth:
        raise InputError(f"the payoff is nested deeper than the limit of {MAX_DEPTH}")


class WorkBudget:
    """Counts operations instead of seconds, so that the same payoffs are refused on every machine."""

    def __init__(self) -> None:
        self._left = MAX_WORK

    def spend(self, work: int) -> None:
        self._left -= work
        if self._left < 0:
            raise too_large_error()
