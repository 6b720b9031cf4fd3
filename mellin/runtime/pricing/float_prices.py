"""Any number of options in float64: in chunks, on all cores, with arbitrary precision as the last resort."""

import math
import os
from collections.abc import Sequence
from concurrent.futures import Executor, ThreadPoolExecutor
from functools import partial
from threading import Event
from typing import Any, NamedTuple

import numpy as np

from mellin.runtime.arithmetic.precision import exact
from mellin.runtime.arithmetic.work_limit import FALLBACK_WORK, work_limit
from mellin.runtime.errors import InputError
from mellin.runtime.functions import Number
from mellin.runtime.pricing.drivers.further_passes import cancelled
from mellin.runtime.pricing.drivers.kernel_choice import Kernel
from mellin.runtime.pricing.inputs import index_in_words
from mellin.runtime.pricing.packs import MATURITY, Pack, take
from mellin.runtime.pricing.payoff.contract_terms import float_payoff
from mellin.runtime.pricing.pricing_problem import PricingProblem
from mellin.runtime.pricing.requests import Answers, Request, empty_answers
from mellin.runtime.pricing.tolerances import CONTOUR, PAYOFF, UNRESOLVED, is_accurate

CHUNK = 8192
"""The most options in one call of a kernel, which bounds its working memory and the wait after Ctrl-C.

It is a round number at which the fixed cost of a call, about that of 150 options, no longer matters.
"""

_CHUNKS_PER_CORE = 4
"""How many chunks for each core are prepared at once. A few even out their unequal running times, and more
would only take memory."""


class FloatJob(NamedTuple):
    """One call of an evaluator. `shape` is that of its broadcast inputs."""

    problem: PricingProblem
    kernel: Kernel
    request: Request
    shape: tuple[int, ...]


def answers_in_float64(job: FloatJob, inputs: Sequence[Number]) -> Answers:
    """The answers for all the options.

    Only the kernel runs in other threads. If the caller is interrupted, each of those stops after its current
    pass. Arbitrary precision stays in the caller's thread, where Ctrl-C reaches it.
    """
    count = math.prod(job.shape)
    answers = empty_answers(count, job.request.outputs)
    if 0 < count <= CHUNK:
        _price_range(job, inputs, answers, 0, count)
        return answers
    cores = os.cpu_count() or 1
    stopped, stride = Event(), _CHUNKS_PER_CORE * cores * CHUNK
    pool = ThreadPoolExecutor(cores, initializer=cancelled.set, initargs=(stopped,))
    job = job._replace(kernel=partial(_on_all_cores, job.kernel, pool))
    try:
        for start in range(0, count, stride):
            _price_range(job, inputs, answers.subset(slice(start, start + stride)), start, start + stride)
    finally:
        stopped.set()
        pool.shutdown(wait=False, cancel_futures=True)
    return answers


def _on_all_cores(kernel: Kernel, pool: Executor, shared_pack: Pack, option_pack: Pack, *rest: Any) -> int:
    """With its first two arguments bound, a `Kernel` that prices each chunk in a thread of the pool."""
    values, errors, methods, use_series, use_contour = rest

    @np.errstate(all="ignore")
    def price_chunk(start: int) -> int:
        chunk = slice(start, start + CHUNK)
        packs = take(shared_pack, chunk), take(option_pack, chunk)
        return kernel(*packs, values[chunk], errors[chunk], methods[chunk], use_series, use_contour)

    return sum(pool.map(price_chunk, range(0, len(methods), CHUNK)))


@np.errstate(all="ignore")
def _price_range(job: FloatJob, inputs: Sequence[Number], answers: Answers, start: int, stop: int) -> None:
    """Fill in the answers of the options from `start` to `stop`, counted in the flattened broadcast."""
    inputs = [x if type(x) is float else _flat_slice(x, job.shape, start, stop) for x in inputs]
    if _all_valid_and_unexpired(job.problem, inputs):
        unresolved = job.problem.part.in_floats(job.kernel, inputs, job.request, answers)
    else:
        unresolved = _price_by_case(job, inputs, answers, start)
    if unresolved:
        _fall_back_on_precision(job, inputs, answers, start)


def _flat_slice(array: Number, shape: tuple[int, ...], start: int, stop: int) -> Number:
    """A slice of the flattened broadcast of an input, without building the whole of it."""
    if array.size == 1:
        return array.item()
    return array[start:stop] if len(shape) == 1 else np.broadcast_to(array, shape).flat[start:stop]


def _all_valid_and_unexpired(problem: PricingProblem, inputs: Sequence[Number]) -> bool:
    """This runs on every call, and so avoids NumPy's reductions, which are slow on short arrays."""
    try:
        conditions = problem.domain(inputs)
    except ArithmeticError:
        return False
    for holds in (inputs[MATURITY] > 0, *conditions):
        # A zero byte in an array of booleans is a False.
        if holds is not True and (holds is False or 0 in holds.tobytes()):
            return False
    # The total is finite only if every input is.
    total = 0.0
    for x in inputs:
        total += x if type(x) is float else float(x.dot(x))
    return math.isfinite(total)


def _price_by_case(job: FloatJob, inputs: list[Number], answers: Answers, start: int) -> int:
    """Refuse an invalid option, give NaN for a NaN input, and price the expired and the others apart.

    Returns how many options are left unresolved.
    """
    problem, outputs = job.problem, job.request.outputs
    answers.values[:], answers.errors[:], answers.methods[:] = math.nan, math.nan, UNRESOLVED
    full = np.broadcast_arrays(*inputs, answers.methods)[:-1]
    valid = np.isfinite(full).all(0) & np.all(np.broadcast_arrays(*problem.domain(full)), 0)
    expired = valid & (full[MATURITY] == 0)
    refused = (~valid & ~np.isnan(full).any(0)) | (expired & (outputs > 1))
    if refused.any():
        i = int(refused.argmax())
        reason = problem.reason_to_refuse(take(full, i), outputs)
        raise InputError(f"{reason}{index_in_words(start + i, job.shape)}")
    unresolved = 0
    if expired.any():
        found = answers.subset(expired)
        unresolved += _pay_at_maturity(problem, take(full, expired), found)
        answers.values[expired], answers.errors[expired], answers.methods[expired] = found
    if (unexpired := valid & ~expired).any():
        found = answers.subset(unexpired)
        unresolved += problem.part.in_floats(job.kernel, take(inputs, unexpired), job.request, found)
        answers.values[unexpired], answers.errors[unexpired], answers.methods[unexpired] = found
    return unresolved


def _pay_at_maturity(problem: PricingProblem, inputs: Sequence[Number], answers: Answers) -> int:
    """Fill in the payoff itself, and return for how many options it has lost too many digits."""
    payoff = float_payoff(problem.contract, problem.payoff_arguments(inputs))
    answers.values[:, 0], answers.errors[:, 0] = payoff
    accurate = is_accurate(answers.values[:, 0], answers.errors[:, 0], 0)
    answers.methods[accurate] = PAYOFF
    return int((~accurate).sum())


def _fall_back_on_precision(job: FloatJob, inputs: list[Number], answers: Answers, start: int) -> None:
    """Compute again, at a higher precision, each option that float64 left unresolved and has no NaN input."""
    known = ~np.isnan(sum(0 * x for x in inputs))
    # A caller who asks for a series has chosen to wait for it.
    work = FALLBACK_WORK if job.request.method in (None, CONTOUR) else math.inf
    for i in np.flatnonzero((answers.methods == UNRESOLVED) & known).tolist():
        option = [exact("an input", x) for x in take(inputs, i)]
        with work_limit(work):
            values, errors, answers.methods[i] = job.problem.solve(option, job.request, start + i, job.shape)
        answers.values[i] = values
        # Rounding the value to a float adds up to a unit in its last place.
        answers.errors[i] = np.array(errors, float) + np.nan_to_num(np.spacing(abs(answers.values[i])))
