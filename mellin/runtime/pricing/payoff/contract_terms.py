"""What a contract pays, and its terms, with their rounding under control."""

import math
from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import lru_cache, partial
from typing import Any

import numpy as np

from mellin.runtime import functions
from mellin.runtime.arithmetic.linking import Linker
from mellin.runtime.arithmetic.multiprecision_primitives import MPMATH
from mellin.runtime.arithmetic.numpy_primitives import TINY, log1p
from mellin.runtime.arithmetic.precision import digits_to_write, exact, mp, rounded, working_precision
from mellin.runtime.arithmetic.running_error import (
    Comparison,
    ErrorBounded,
    as_error_bounded,
    error_bounded_functions,
    rounding_error_of,
    where,
)
from mellin.runtime.errors import InputError
from mellin.runtime.functions import Number
from mellin.runtime.pricing.drivers.array_batch import take
from mellin.runtime.pricing.flat_rows import is_reachable
from mellin.runtime.pricing.law_and_contract import Contract, Monomial, Step, Terms
from mellin.runtime.refinement import Approximation, refine

TERM_ROUNDING_LIMIT = 32
"""By how many roundings a term in float64 may be off. The error bounds of the kernels leave room for that."""

SPARE_DIGITS = 700
"""A difference that cancels by this many more digits is zero: the numbers in a typed payoff are shorter."""


def float_payoff(contract: Contract, inputs: Sequence[Number]) -> tuple[Number, Number]:
    """What is paid at the spot, which comes before the parameters, and its error."""
    paid = as_error_bounded(link_with_error_bounds(contract.pays)(*map(rounded_input, inputs)))
    return paid.value + 0.0, paid.error


def exact_payoff(contract: Contract, inputs: Sequence[Fraction]) -> Number:
    """What is paid at the spot, to the working precision."""
    _, (paid,) = _exactly(contract.pays, inputs, lambda paid: [as_error_bounded(paid)])
    _check_finite([paid])
    return paid


def float_terms(contract: Contract, parameters: Sequence[Number]) -> Terms:
    """For a delicate contract. The options whose terms lose digits get them at a higher precision."""
    terms = link_with_error_bounds(contract.terms)(*(ErrorBounded(x, given=True) for x in parameters))
    entries, accurate = _entries(terms), np.True_
    for entry in entries:
        accurate = accurate & is_within_tolerance(entry, TERM_ROUNDING_LIMIT * 2.0**-53)
    return _refilled(
        terms, recompute_inaccurate(entries, accurate, partial(_rounded_entries, contract), parameters)
    )


def recompute_inaccurate(
    entries: Sequence[ErrorBounded],
    accurate: Any,
    precisely: Callable[[list[Fraction]], Sequence[Number]],
    inputs: Sequence[Number],
) -> list[Number]:
    """The values of the entries. For each option that is not `accurate` they come from `precisely`."""
    values = [entry.value for entry in entries]
    if accurate.all():
        return values
    table = np.array(np.broadcast_arrays(*values, accurate), float)[:-1]
    columns = table.reshape(len(values), -1)
    for i in np.flatnonzero(~np.broadcast_to(accurate, table.shape[1:])):
        columns[:, i] = precisely([exact("an input", x) for x in take(inputs, i)])
    return list(table)


def _rounded_entries(contract: Contract, parameters: Sequence[Fraction]) -> list[Number]:
    """For one option. Where a float cannot hold them, NaN coefficients leave it to a higher precision."""
    with working_precision(20):
        terms = _refilled(*_exactly(contract.terms, parameters, _entries))
        sizes = [abs(entry.value) for entry in _entries(terms)]
        if any(0 < size < TINY or 1 / TINY < size < math.inf for size in sizes):
            terms = terms._replace(monomials=tuple(m._replace(base=math.nan) for m in terms.monomials))
        return [entry.value for entry in _entries(terms)]


def exact_terms(contract: Contract, parameters: Sequence[Fraction]) -> Terms:
    """To the working precision, however much cancels."""
    terms = _refilled(*_exactly(contract.terms, parameters, _entries))
    _check_finite([m.base for m in terms.monomials] + [x for step in terms.steps for x in step.weights])
    return terms


def merge_equal_steps(terms: Terms) -> Terms:
    """With steps of one kind at one level added up, since at a cusp each alone has infinite derivatives."""
    steps: dict[Any, Step] = {}
    for step in terms.steps:
        kind = step.level, step.poles, step.side, step.exponent, step.gammas
        if twin := steps.get(kind):
            step = step._replace(weights=_sums(step.weights, twin.weights), jump=_sums(step.jump, twin.jump))
        steps[kind] = step
    return terms._replace(steps=tuple(steps.values()))


def _sums(left: Sequence[Number], right: Sequence[Number]) -> tuple[Number, ...]:
    return tuple(a + b for a, b in zip(left, right, strict=True))


@lru_cache(maxsize=512)
def link_with_error_bounds(function: Callable[..., Any]) -> Any:
    """A generated function for `ErrorBounded` floats and arrays."""
    return Linker(error_bounded_functions(vars(functions) | {"log1p": log1p}), float64=True)(function)


def rounded_input(value: Number) -> ErrorBounded:
    return ErrorBounded(value, rounding_error_of(value), given=True)


def is_within_tolerance(entry: ErrorBounded, tolerance: Number) -> Any:
    """Whether its relative error is."""
    return (entry.error <= tolerance * abs(entry.value)) & (entry.error < math.inf)


def _exactly(
    function: Callable[..., Any], inputs: Sequence[Fraction], entries_of: Callable[[Any], list[ErrorBounded]]
) -> tuple[Any, list[Number]]:
    """The function's result, and the numbers in it to the working precision."""
    digits, results = mp.dps, []

    def attempt(precision: float) -> list[Approximation]:
        with working_precision(math.ceil(precision)):
            results.append(run_with_error_bounds(function, inputs))
            return [approximation_of(entry) for entry in entries_of(results[-1])]

    found = refine(attempt, digits, digits + 30, 2 * (digits + digits_to_write(inputs)) + SPARE_DIGITS)
    return results[-1], [mp.nan if value.imag else +value.real for value, _ in found]


def run_with_error_bounds(function: Callable[..., Any], inputs: Sequence[Fraction], **names: Any) -> Any:
    """A generated function at exact inputs, in `ErrorBounded` numbers of the working precision."""
    linked = Linker(error_bounded_functions(MPMATH) | names)(function)
    return linked(*(rounded_input(rounded(x)) for x in inputs))


def approximation_of(number: Number) -> Approximation:
    """A tracked number, or a whole constant, with its error."""
    return Approximation(
        mp.convert(as_error_bounded(number).value), mp.convert(as_error_bounded(number).error)
    )


def _check_finite(numbers: Sequence[Number]) -> None:
    """The domain was checked in float64, where a divisor such as 0.1 + 0.2 - 0.3 is not zero."""
    if not all(map(mp.isfinite, numbers)):
        raise InputError("the payoff is not a real number at these values of its parameters")


def _entries(terms: Terms) -> list[ErrorBounded]:
    """The numbers that may depend on the parameters. Those that a step's level leaves unused are zero."""
    entries = [terms.reference, *(x for monomial in terms.monomials for x in (monomial.power, monomial.base))]
    for step in terms.steps:
        level = as_error_bounded(step.level).value
        entries += step.level, step.exponent, *step.poles
        entries += (where(Comparison(is_reachable(level), False), weight, 0) for weight in step.weights)
        entries += (where(Comparison(level != math.inf, False), jump, 0) for jump in step.jump)
        entries += step.gammas
    return list(map(as_error_bounded, entries))


def _refilled(terms: Terms, entries: Sequence[Number]) -> Terms:
    """The same terms with other numbers, in the order of `_entries`."""
    reference, *rest = entries
    supply = iter(rest)

    def like(old: Sequence[Number]) -> tuple[Number, ...]:
        return tuple(next(supply) for _ in old)

    def step(old: Step) -> Step:
        level, exponent = next(supply), next(supply)
        return Step(
            level, like(old.poles), like(old.weights), like(old.jump), old.side, exponent, like(old.gammas)
        )

    monomials = tuple(Monomial(next(supply), old.logs, next(supply)) for old in terms.monomials)
    return Terms(monomials, tuple(map(step, terms.steps)), reference, terms.sign)
