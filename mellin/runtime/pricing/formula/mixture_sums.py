"""The sum over the index of a mixture, whose terms are prices with running error bounds."""

from collections.abc import Callable

from mellin.runtime.arithmetic.precision import mp
from mellin.runtime.arithmetic.running_error import ErrorBounded, as_error_bounded
from mellin.runtime.functions import Number
from mellin.runtime.sums.term_selection import OutOfReach

MOST_MIXED_TERMS = 2000
"""The most values of the index of a mixture. It is a round bound on the time, which allows for about 1,500
jumps before maturity."""

_NEGLIGIBLE_RUN = 3
"""So many negligible terms in a row end the sum. One or two could be small only because the sign changes."""

WeightedTerm = Callable[[Number], tuple[Number, Number]]
"""Takes the index, and gives the weight of that law and the term, of which the weight is a factor."""


def sum_of_mixture(term: WeightedTerm, first: int) -> Number:
    """The sum of the terms from the index `first` on.

    `WrittenFormula.total` links the formula with `Sums.of_mixture` in place of this function.
    """
    raise TypeError("a mixture of a formula is summed by `price(..., method='formula')`")


def mixture_terms(term: WeightedTerm, first: int, digits: int, last: int | None = None) -> list[ErrorBounded]:
    """The terms that give the sum to these digits, or else all those up to the index `last`.

    Far from the money the terms go on rising long after the weights have begun to fall, and the first of them
    may be 0. So the sum ends only where the weights and the terms are both negligible, and the terms at least
    halve. All that follows is then less than the last term, which is added to its error.
    """
    tolerance, terms, run = mp.mpf(10) ** -digits, [], 0
    total_weight = total_modulus = previous = mp.zero
    for index in range(first, first + MOST_MIXED_TERMS if last is None else last + 1):
        weight, value = map(as_error_bounded, term(ErrorBounded(mp.mpf(index))))
        terms.append(value)
        if mp.isnan(value.value):
            return terms
        modulus = abs(value.value)
        total_weight, total_modulus = total_weight + abs(weight.value), total_modulus + modulus
        is_small = abs(weight.value) <= tolerance * total_weight and modulus <= tolerance * total_modulus
        run, previous = run + 1 if is_small and 2 * modulus <= previous else 0, modulus
        if run == _NEGLIGIBLE_RUN:
            return [*terms[:-1], ErrorBounded(value.value, value.error + modulus)]
    if last is None:
        raise OutOfReach(f"needs more than {MOST_MIXED_TERMS:,} terms")
    return terms
