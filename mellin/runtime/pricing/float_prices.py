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
from mellin.runtime.pricing.drivers.array_batch import Row, take
from mellin.runtime.pricing.drivers.further_passes import cancelled
from mellin.runtime.pricing.drivers.kernel_choice import Kernel
from mellin.runtime.pricing.flat_rows import MATURITY
from mellin.runtime.pricing.inputs import index_in_words
from mellin.runtime.pricing.payoff.contract_terms import float_payoff
from mellin.runtime.pricing.pricing_problem import Answers, PricingProblem
from mellin.runtime.pricing.requests import Request
from mellin.runtime.pricing.tolerances import CONTOUR, PAYOFF, UNRESOLVED, is_accurate

CHUNK = 8192
"""Options per piece of work, which bounds the working memory."""


class Job(NamedTuple):
    """One call. `shape` is that of its broadcast inputs, by which an error names the option at fault."""

    problem: PricingProblem
    kernel: Kernel
    request: Request
    shape: tuple[int, ...]


def in_float64(job: Job, inputs: Sequence[Number], count: int) -> Answers:
    """The answers for all the options.

    Only the kernel runs in other threads, and it stops after the pass in hand once the caller has stopped.
    Arbitrary precision stays in the caller's thread, where Ctrl-C reaches it.
    """
    size = count, job.request.outputs
    answers = Answers(np.empty(size), np.empty(size), np.empty(count, np.int8))
    if 0 < count <= CHUNK:
        _chunk(job, _stretch(inputs, job.shape, 0, count), answers, 0)
        return answers
    cores = os.cpu_count() or 1
    stopped, stride = Event(), 4 * cores * CHUNK
    pool = ThreadPoolExecutor(cores, initializer=cancelled.set, initargs=(stopped,))
    job = job._replace(kernel=partial(_on_all_cores, job.kernel, pool))
    try:
        for start in range(0, count, stride):
            lines = answers.lines(slice(start, start + stride))
            _chunk(job, _stretch(inputs, job.shape, start, start + stride), lines, start)
    finally:
        stopped.set()
        pool.shutdown(wait=False, cancel_futures=True)
    return answers


def _on_all_cores(
    kernel: Kernel,
    pool: Executor,
    common: Row,
    own: Row,
    values: Any,
    errors: Any,
    methods: Any,
    *flags: bool,
) -> int:
    @np.errstate(all="ignore")
    def work(start: int) -> int:
        lines = slice(start, start + CHUNK)
        outputs = values[lines], errors[lines], methods[lines]
        return kernel(take(common, lines), take(own, lines), *outputs, *flags)

    return sum(pool.map(work, range(0, len(methods), CHUNK)))


def _stretch(inputs: Sequence[Number], shape: tuple[int, ...], start: int, stop: int) -> list[Number]:
    """Part of the broadcast inputs, without building the whole of them."""
    return [value if type(value) is float else _part(value, shape, start, stop) for value in inputs]


def _part(array: Number, shape: tuple[int, ...], start: int, stop: int) -> Number:
    if array.size == 1:
        return array.item()
    return array[start:stop] if len(shape) == 1 else np.broadcast_to(array, shape).flat[start:stop]


@np.errstate(all="ignore")
def _chunk(job: Job, inputs: list[Number], answers: Answers, start: int) -> None:
    ordinary = _are_ordinary(job.problem, inputs)
    unresolved = _ordinary(job, inputs, answers) if ordinary else _mixed(job, inputs, answers, start)
    if unresolved:
        _rescue(job, inputs, answers, start)


def _rescue(job: Job, inputs: list[Number], answers: Answers, start: int) -> None:
    """Compute again, at a higher precision, each option that float64 left unresolved and has no NaN input."""
    known = ~np.isnan(sum(0 * x for x in inputs))
    # A caller who asks for a series has chosen to wait for it.
    work = FALLBACK_WORK if job.request.method in (None, CONTOUR) else math.inf
    for i in np.flatnonzero((answers.methods == UNRESOLVED) & known).tolist():
        option = [exact("an input", x) for x in take(inputs, i)]
        with work_limit(work):
            values, errors, answers.methods[i] = job.problem.solve(option, job.request, start + i, job.shape)
        answers.values[i] = values
        answers.errors[i] = np.array(errors, float) + np.nan_to_num(np.spacing(abs(answers.values[i])))


def _are_ordinary(problem: PricingProblem, inputs: Sequence[Number]) -> bool:
    """Whether all the options are valid and have time left. This runs on every call, and avoids ufuncs."""
    try:
        conditions = problem.holds(inputs)
    except ArithmeticError:
        return False
    for holds in (inputs[MATURITY] > 0, *conditions):
        # A zero byte is a False, and is found sooner than by `all`.
        if holds is not True and (holds is False or 0 in holds.tobytes()):
            return False
    total = 0.0
    for x in inputs:
        total += x if type(x) is float else float(x.dot(x))
    return math.isfinite(total)


def _ordinary(job: Job, inputs: Sequence[Number], answers: Answers) -> int:
    """Run the kernel on valid options that have time left, and return how many it leaves unresolved."""
    return job.problem.in_floats(job.kernel, inputs, job.request, answers)


def _mixed(job: Job, inputs: list[Number], answers: Answers, start: int) -> int:
    """Some options are invalid, have a NaN among their inputs or are at maturity."""
    problem, outputs = job.problem, job.request.outputs
    answers.values[:], answers.errors[:], answers.methods[:] = math.nan, math.nan, UNRESOLVED
    full = np.broadcast_arrays(*inputs, answers.methods)[:-1]
    valid = np.isfinite(full).all(0) & np.all(np.broadcast_arrays(*problem.holds(full)), 0)
    expired = valid & (full[MATURITY] == 0)
    refused = (~valid & ~np.isnan(full).any(0)) | (expired & (outputs > 1))
    if refused.any():
        i = int(refused.argmax())
        raise InputError(f"{problem.refusal(take(full, i), outputs)}{index_in_words(start + i, job.shape)}")
    unresolved = 0
    for chosen, method, given in (expired, _at_maturity, full), (valid & ~expired, _ordinary, inputs):
        if chosen.any():
            part = answers.lines(chosen)
            unresolved += method(job, take(given, chosen), part)
            answers.values[chosen], answers.errors[chosen], answers.methods[chosen] = part
    return unresolved


def _at_maturity(job: Job, inputs: Sequence[Number], answers: Answers) -> int:
    payoff = float_payoff(job.problem.contract, job.problem.paid_on(inputs))
    answers.values[:, 0], answers.errors[:, 0] = payoff
    accurate = is_accurate(answers.values[:, 0], answers.errors[:, 0], 0)
    answers.methods[accurate] = PAYOFF
    return int((~accurate).sum())
