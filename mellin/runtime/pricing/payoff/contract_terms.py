"""Evaluating a `Contract` without losing digits: its terms, and what it pays at maturity.

The kernels take the levels and weights of a payoff to be right to a few roundings. One that is computed from
the parameters, such as a root of a quadratic, need not be. So the contract's functions are run with running
error bounds (`ErrorBounded`), and again at a higher precision wherever those bounds are too large.
"""

import math
from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import lru_cache, partial
from operator import add
from typing import Any

import numpy as np

from mellin.runtime import functions
from mellin.runtime.arithmetic.linking import Linker
from mellin.runtime.arithmetic.multiprecision_primitives import MPMATH
from mellin.runtime.arithmetic.numpy_primitives import TINY, log1p
from mellin.runtime.arithmetic.precision import digits_to_write, exact, mp, rounded, working_precision
from mellin.runtime.arithmetic.running_error import (
    UNIT_ROUNDOFF,
    Comparison,
    ErrorBounded,
    as_error_bounded,
    error_bounded_functions,
    rounding_error_of,
    where,
)
from mellin.runtime.errors import InputError
from mellin.runtime.functions import Number
from mellin.runtime.pricing.law_and_contract import Contract, Monomial, Step, Terms
from mellin.runtime.pricing.packs import is_reachable, take
from mellin.runtime.refinement import Approximation, refine

TERM_ROUNDING_LIMIT = 32
"""The relative error, in units of 2⁻⁵³, up to which a float among the terms is used as it is.

It is a round number that a formula of a dozen operations without cancellation stays below, and that the error
bounds of the kernels leave room for. A smaller one would send more options to mpmath.
"""

CANCELLATION_DIGITS = 700
"""A difference that cancels by this many digits, beyond twice those of the inputs and the result, is zero.

The range of floats spans 632 digits, and the numbers that are typed in a payoff are shorter than that.
"""


def float_terms(contract: Contract, parameters: Sequence[Number]) -> Terms:
    """The terms of a contract that `may_cancel`, in float64. Those that lose digits are recomputed."""
    terms = link_with_error_bounds(contract.terms)(*(ErrorBounded(x, is_input=True) for x in parameters))
    entries, accurate = _entries(terms), np.True_
    for entry in entries:
        accurate = accurate & is_within_tolerance(entry, TERM_ROUNDING_LIMIT * UNIT_ROUNDOFF)
    values = recompute_inaccurate(entries, accurate, partial(_entries_for_floats, contract), parameters)
    return _with_entries(terms, values)


def float_payoff(contract: Contract, inputs: Sequence[Number]) -> tuple[Number, Number]:
    """What is paid at maturity, and its error. The inputs are the final price and then the parameters."""
    paid = as_error_bounded(link_with_error_bounds(contract.pays)(*map(rounded_input, inputs)))
    return paid.value + 0.0, paid.error


def exact_terms(contract: Contract, parameters: Sequence[Fraction]) -> Terms:
    """The terms to the working precision, however much cancels."""
    terms = _with_entries(*_to_working_precision(contract.terms, parameters, _entries))
    _check_finite([m.base for m in terms.monomials] + [x for step in terms.steps for x in step.weights])
    return terms


def exact_payoff(contract: Contract, inputs: Sequence[Fraction]) -> Number:
    """What is paid at maturity, to the working precision."""
    _, (paid,) = _to_working_precision(contract.pays, inputs, lambda paid: [as_error_bounded(paid)])
    _check_finite([paid])
    return paid


def merge_equal_steps(terms: Terms) -> Terms:
    """Add up the steps of one kind at one level. At a cusp, each alone may have infinite derivatives."""
    steps: dict[Any, Step] = {}
    for step in terms.steps:
        kind = step.level, step.poles, step.side, step.exponent, step.gammas
        if other := steps.get(kind):
            weights, jump = map(add, step.weights, other.weights), map(add, step.jump, other.jump)
            step = step._replace(weights=tuple(weights), jump=tuple(jump))
        steps[kind] = step
    return terms._replace(steps=tuple(steps.values()))


@lru_cache(maxsize=512)
def link_with_error_bounds(function: Callable[..., Any]) -> Any:
    """A copy of a generated function that computes with `ErrorBounded` floats and arrays."""
    return Linker(error_bounded_functions(vars(functions) | {"log1p": log1p}), float64=True)(function)


def run_with_error_bounds(function: Callable[..., Any], inputs: Sequence[Fraction], **names: Any) -> Any:
    """Call a generated function at exact inputs, in `ErrorBounded` numbers of the working precision."""
    linked = Linker(error_bounded_functions(MPMATH) | names)(function)
    return linked(*(rounded_input(rounded(x)) for x in inputs))


def rounded_input(value: Number) -> ErrorBounded:
    """An input, with the error of rounding its decimal form to binary."""
    return ErrorBounded(value, rounding_error_of(value), is_input=True)


def approximation_of(number: Number) -> Approximation:
    """An `ErrorBounded` number, or a whole constant, in the form that `refine` takes."""
    bounded = as_error_bounded(number)
    return Approximation(mp.convert(bounded.value), mp.convert(bounded.error))


def is_within_tolerance(entry: ErrorBounded, relative_tolerance: Number) -> Any:
    return (entry.error <= relative_tolerance * abs(entry.value)) & (entry.error < math.inf)


def recompute_inaccurate(
    entries: Sequence[ErrorBounded],
    accurate: Any,
    precisely: Callable[[list[Fraction]], Sequence[Number]],
    inputs: Sequence[Number],
) -> list[Number]:
    """The values of the entries. For each option that is not `accurate`, they are `precisely(its inputs)`."""
    values = [entry.value for entry in entries]
    if accurate.all():
        return values
    table = np.array(np.broadcast_arrays(*values, accurate), float)[:-1]
    columns = table.reshape(len(values), -1)
    for i in np.flatnonzero(~np.broadcast_to(accurate, table.shape[1:])):
        columns[:, i] = precisely([exact("an input", x) for x in take(inputs, i)])
    return list(table)


def _entries_for_floats(contract: Contract, parameters: Sequence[Fraction]) -> list[Number]:
    """The entries of one option, to a few more digits than a float has."""
    with working_precision(20):
        terms = _with_entries(*_to_working_precision(contract.terms, parameters, _entries))
        sizes = [abs(entry.value) for entry in _entries(terms)]
        if any(0 < size < TINY or 1 / TINY < size < math.inf for size in sizes):
            # A float cannot hold them. NaN makes the kernel leave the option to a higher precision.
            terms = terms._replace(monomials=tuple(m._replace(base=math.nan) for m in terms.monomials))
        return [entry.value for entry in _entries(terms)]


def _to_working_precision(
    function: Callable[..., Any], inputs: Sequence[Fraction], entries_of: Callable[[Any], list[ErrorBounded]]
) -> tuple[Any, list[Number]]:
    """The result of a generated function, and its entries with every digit of the working precision right."""
    digits, results = mp.dps, []

    def attempt(precision: float) -> list[Approximation]:
        with working_precision(math.ceil(precision)):
            results.append(run_with_error_bounds(function, inputs))
            return [approximation_of(entry) for entry in entries_of(results[-1])]

    # The first attempt has 30 digits to spare, an arbitrary margin that is cheap and nearly always enough.
    found = refine(attempt, digits, digits + 30, 2 * (digits + digits_to_write(inputs)) + CANCELLATION_DIGITS)
    return results[-1], [mp.nan if value.imag else +value.real for value, _ in found]


def _check_finite(numbers: Sequence[Number]) -> None:
    """This can fail although the domain was checked, since in float64 a divisor 0.1 + 0.2 - 0.3 is not 0."""
    if not all(map(mp.isfinite, numbers)):
        raise InputError("the payoff is not a real number at these values of its parameters")


def _entries(terms: Terms) -> list[ErrorBounded]:
    """The numbers among the terms that may depend on the parameters, as one list.

    The weights of a step at an unreachable level, and the jumps of one that is never paid, are set to 0.
    """
    entries = [terms.reference, *(x for monomial in terms.monomials for x in (monomial.power, monomial.base))]
    for step in terms.steps:
        level = as_error_bounded(step.level).value
        entries += step.level, step.exponent, *step.poles
        entries += (where(Comparison(is_reachable(level), False), weight, 0) for weight in step.weights)
        entries += (where(Comparison(level != math.inf, False), jump, 0) for jump in step.jump)
        entries += step.gammas
    return list(map(as_error_bounded, entries))


def _with_entries(terms: Terms, entries: Sequence[Number]) -> Terms:
    """The same terms with other numbers, which are in the order of `_entries`."""
    numbers = iter(entries)

    def as_many(old: Sequence[Number]) -> tuple[Number, ...]:
        return tuple(next(numbers) for _ in old)

    def step(old: Step) -> Step:
        level, exponent = next(numbers), next(numbers)
        poles, weights, jump, gammas = map(as_many, (old.poles, old.weights, old.jump, old.gammas))
        return Step(level, poles, weights, jump, old.side, exponent, gammas)

    reference = next(numbers)
    monomials = tuple(Monomial(next(numbers), old.logs, next(numbers)) for old in terms.monomials)
    return Terms(monomials, tuple(map(step, terms.steps)), reference, terms.sign)
