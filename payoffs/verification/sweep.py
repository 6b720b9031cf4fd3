"""Verification from end to end: choose the cases, run them on any executor, and report."""

import numbers
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import Executor, as_completed
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import partial
from itertools import chain
from random import Random
from typing import Any

from mellin.runtime.arithmetic.precision import checked_digits, exact, mpmath_lock
from mellin.runtime.errors import InputError
from payoffs import catalogue
from payoffs.claims import AnyClaim, read_claim
from payoffs.generation.folder_writer import is_fresh
from payoffs.language.payoff_names import arguments_by_letter
from payoffs.models import MODEL_NAMES, MODELS
from payoffs.models.base import parameters_by_name
from payoffs.models.joint import joint_kind, parameter_holder
from payoffs.verification.comparison import Task, model_name, payoff_name, run_task
from payoffs.verification.grid_cases import Case, cases
from payoffs.verification.oracle.textbook_densities import method_in_words
from payoffs.verification.regimes import scenarios
from payoffs.verification.report import PRECISE_METHODS, SERIES_METHODS, Check, Report

Progress = Callable[[int, int], object]
"""Called with the number of markets done and their total: first with 0, then after each."""


def verify(
    payoff: Any = None,
    model: Any = None,
    *,
    digits: int = 30,
    executor: Executor | None = None,
    seed: int = 0,
    progress: Progress | None = None,
) -> Report:
    """Compare evaluators with quadrature on a seeded grid of markets, each method separately.

    `payoff` is a name, a line of text or a derived formula; by default, every built-in one. `model` is a
    class, its name on the command line, or an instance, whose parameters are then the only ones used; by
    default, the formula's own or else every built-in one. The report does not depend on the executor.
    """
    return verify_evaluator(
        None, payoff, model, digits=digits, executor=executor, seed=seed, progress=progress
    )


def verify_evaluator(
    evaluator: Any,
    payoff: Any,
    model: Any,
    *,
    arguments: Mapping[str, Any] | None = None,
    digits: int = 30,
    executor: Executor | None = None,
    seed: int = 0,
    progress: Progress | None = None,
) -> Report:
    """`verify` for the source of a module or an object with `evaluate`; None stands for the product's own.

    `arguments` fixes some or all of the payoff's parameters, by keyword.
    """
    subjects, digits = _subjects(payoff, model, arguments or {}), checked_digits(digits)
    if not isinstance(seed, numbers.Integral):
        raise InputError(f"seed must be a whole number, not {seed!r:.60}")
    if executor is not None and not isinstance(executor, Executor):
        raise InputError(f"executor must be a concurrent.futures.Executor, not {type(executor).__name__}")
    run = partial(_run_all, executor=executor, progress=progress or (lambda done, total: None))
    return _sweep(subjects, evaluator, digits, int(seed), run)


@dataclass(frozen=True)
class _Subject:
    """The payoffs to check under one model, with the model's `parameters` and their `arguments` if fixed."""

    model: Any
    parameters: Mapping[str, Fraction] | None
    payoffs: tuple[Any, ...]
    arguments: Mapping[str, Fraction]

    def grid(self, seed: int) -> Iterator[tuple[Case, ...]]:
        """The cases of each market. Those of a payoff do not depend on which others are checked."""
        model = parameter_holder(self.model).__name__
        streams = [(payoff, Random(f"{seed} {model} {payoff_name(payoff)}")) for payoff in self.payoffs]
        for scenario in scenarios(self.model, self.parameters, seed):
            each = (cases(payoff, scenario, self.arguments, random) for payoff, random in streams)
            if found := tuple(chain.from_iterable(each)):
                yield found


def _subjects(payoff: Any, model: Any, arguments: Mapping[str, Any]) -> list[_Subject]:
    if payoff is None and isinstance(joint_kind(model), type):
        raise InputError("a model of two assets has no built-in payoffs: give one in S1 and S2")
    if model is None and isinstance(payoff, AnyClaim):
        model = payoff.model
    payoffs = catalogue.PAYOFFS if payoff is None else [payoff]
    return [_subject(each, payoffs, arguments) for each in (MODELS.values() if model is None else [model])]


def _subject(model: Any, given: Iterable[Any], arguments: Mapping[str, Any]) -> _Subject:
    claims, holder = [read_claim(payoff, model) for payoff in given], parameter_holder(model)
    fixed = None
    if not isinstance(holder, type | str):  # An instance of a model fixes its parameters.
        fixed = {name: exact(name, value) for name, value in parameters_by_name(holder).items()}
    payoffs = tuple(claim.payoff for claim in claims)
    return _Subject(claims[0].model, fixed, payoffs, arguments_by_letter(payoffs[0], arguments))


def _sweep(subjects: Sequence[_Subject], evaluator: Any, digits: int, seed: int, run: Callable) -> Report:
    stale = [subject for subject in subjects if evaluator is None and _is_stale(subject)]

    def tasks(chosen: Iterable[_Subject], methods: tuple[str, ...], derives_anew: bool = False) -> list[Task]:
        markets = (found for subject in chosen for found in subject.grid(seed))
        return [Task(found, methods, digits, evaluator, derives_anew) for found in markets]

    # Arrays run on compiled code, and the check of a single payoff should not wait for the compiler.
    in_floats = ("float64", "array") if len(subjects[0].payoffs) > 1 else ("float64",)
    planned = tasks(subjects, (*PRECISE_METHODS, *in_floats))
    # What `derive` prints is derived now, so it is checked too where the stored evaluator differs from it.
    planned += tasks(stale, SERIES_METHODS, derives_anew=True)
    checks = run(planned)
    _require_a_price(checks)
    if freed := _freed_for_formula(subjects, checks):
        checks += run(tasks(freed, ("formula",)))
    kept, notes = _checks_and_notes(checks, subjects)
    notes += (
        f"{model_name(subject.model)}: `generated/` is out of date, so the formula was also derived anew"
        for subject in stale
    )
    return Report(digits, seed, tuple(kept), tuple(notes))


def _require_a_price(checks: Sequence[Check]) -> None:
    if not any(check.outcome in ("agreed", "failed") for check in checks):
        reason = "it needs a moment that is infinite, or parameters that it forbids"
        reason = next((check.note for check in checks if check.method == "contour"), reason)
        raise InputError(f"the payoff has no price at any market of the grid: {reason}")


def _freed_for_formula(subjects: Sequence[_Subject], checks: Sequence[Check]) -> list[_Subject]:
    """The subjects whose formula declined every market, without the parameters that the user has fixed.

    Those may be outside the conditions of the formula, which can then still be compared at others.
    """
    skipped = {check.model for check in checks if check.method == "formula" and check.outcome == "skipped"}
    compared = {check.model for check in checks if check.method == "formula" and check.outcome != "skipped"}
    return [
        replace(subject, parameters=None, arguments={})
        for subject in subjects
        if model_name(subject.model) in skipped - compared and (subject.arguments or subject.parameters)
    ]


def _is_stale(subject: _Subject) -> bool:
    """Whether the subject's evaluators in `generated/` differ from what the generator writes now."""
    with mpmath_lock:
        return subject.model in MODEL_NAMES and bool(subject.payoffs[0].name) and not is_fresh(subject.model)


def _checks_and_notes(checks: Sequence[Check], subjects: Sequence[_Subject]) -> tuple[list[Check], list[str]]:
    """Leave out, with a note, the payoffs that have no price and the methods that do not exist."""
    tried = {_key(check) for check in checks if check.outcome in ("agreed", "failed")}
    lacking = {_key(c): c.note for c in checks if c.outcome == "unavailable" and _key(c) not in tried}
    notes, left_out = [], set(lacking)
    for subject in subjects:
        model = model_name(subject.model)
        notes.append(f"{model}: {_reference_method(subject)}")
        for name in map(payoff_name, subject.payoffs):
            if (model, name, "contour") not in tried:
                notes.append(f"{model}: {name} is left out, having no finite price on the grid")
                left_out |= {(model, name, check.method) for check in checks} - tried
    notes += [
        f'{model}: {name} has no method "{method}": {why}' for (model, name, method), why in lacking.items()
    ]
    kept = [check for check in checks if _key(check) not in left_out and check.outcome != "unavailable"]
    return kept, notes


def _reference_method(subject: _Subject) -> str:
    """What the prices are compared with, in words."""
    if not joint_kind(subject.model):
        return method_in_words(subject.model)
    if any(payoff.remainder != 0 for payoff in subject.payoffs):
        return "quadrature along circles against the joint density"
    return "Fourier inversion of the joint cumulant along a polyline"


def _key(check: Check) -> tuple[str, str, str]:
    return check.model, check.payoff, check.method


def _run_all(tasks: Sequence[Task], executor: Executor | None, progress: Progress) -> list[Check]:
    """The checks in the order of the tasks. An exception cancels the tasks that have not started."""
    progress(0, len(tasks))
    if executor is None:
        checks: list[Check] = []
        for done, task in enumerate(tasks, 1):
            checks += run_task(task)
            progress(done, len(tasks))
        return checks
    futures = [executor.submit(run_task, task) for task in tasks]
    try:
        for done, future in enumerate(as_completed(futures), 1):
            future.result()  # This raises the task's exception without waiting for the others.
            progress(done, len(tasks))
    finally:
        for future in futures:
            future.cancel()
    return [check for future in futures for check in future.result()]
