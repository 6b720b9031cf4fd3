"""Verification from end to end: choose the cases, run them on any executor, and report."""

import numbers
from collections.abc import Callable, Generator, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import Executor, as_completed
from contextlib import closing
from dataclasses import dataclass, replace
from fractions import Fraction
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
from payoffs.verification.comparison import Origin, Task, model_name, payoff_name, run
from payoffs.verification.grid_cases import Case, cases
from payoffs.verification.joint_placement import joint_cases, joint_scenes
from payoffs.verification.oracle.textbook_densities import source_of
from payoffs.verification.regimes import scenes
from payoffs.verification.report import PRECISE, Check, Report

_GRIDS: dict[bool, tuple[Any, Any]] = {False: (scenes, cases), True: (joint_scenes, joint_cases)}
"""What draws the markets and the cases, by whether the model is a joint one."""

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
    return _sweep(_subjects(payoff, model), _Options(digits, seed, executor, progress))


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
    return _sweep(_subjects(payoff, model, arguments), _Options(digits, seed, executor, progress), evaluator)


@dataclass(frozen=True)
class _Options:
    digits: int
    seed: int
    executor: Executor | None
    progress: Progress | None

    def __post_init__(self) -> None:
        checked_digits(self.digits)
        if not isinstance(self.seed, numbers.Integral):
            raise InputError(f"seed must be a whole number, not {self.seed!r:.60}")
        if self.executor is not None and not isinstance(self.executor, Executor):
            kind = type(self.executor).__name__
            raise InputError(f"executor must be a concurrent.futures.Executor, not {kind}")


@dataclass(frozen=True)
class _Subject:
    """The payoffs to check under one model, and the parameters of each that are fixed."""

    model: Any
    parameters: Mapping[str, Fraction] | None
    payoffs: tuple[Any, ...]
    arguments: Mapping[str, Fraction]

    def grid(self, seed: int) -> Iterator[tuple[Case, ...]]:
        """The cases of each market. Those of a payoff do not depend on which others are checked."""
        randoms = [
            Random(f"{seed} {parameter_holder(self.model).__name__} {payoff_name(payoff)}")
            for payoff in self.payoffs
        ]
        scenes_of, cases_of = _GRIDS[joint_kind(self.model) is not None]
        for scene in scenes_of(self.model, self.parameters, seed):
            each = (cases_of(p, scene, self.arguments, r) for p, r in zip(self.payoffs, randoms, strict=True))
            if found := tuple(chain.from_iterable(each)):
                yield found


def _subjects(payoff: Any, model: Any, arguments: Mapping[str, Any] | None = None) -> list[_Subject]:
    if payoff is None and isinstance(joint_kind(model), type):
        raise InputError("a model of two assets has no built-in payoffs: give one in S1 and S2")
    if model is None:
        models = [payoff.model] if isinstance(payoff, AnyClaim) else list(MODELS.values())
    else:
        models = [model]
    return [
        _subject(each, catalogue.PAYOFFS if payoff is None else [payoff], arguments or {}) for each in models
    ]


def _subject(model: Any, given: Iterable[Any], arguments: Mapping[str, Any]) -> _Subject:
    claims, holder = [read_claim(payoff, model) for payoff in given], parameter_holder(model)
    fixed = (
        None
        if isinstance(holder, type | str)
        else {n: exact(n, x) for n, x in parameters_by_name(holder).items()}
    )
    payoffs = tuple(claim.payoff for claim in claims)
    return _Subject(claims[0].model, fixed, payoffs, arguments_by_letter(payoffs[0], arguments))


def _sweep(subjects: Sequence[_Subject], options: _Options, evaluator: Any = None) -> Report:
    digits, seed = int(options.digits), int(options.seed)
    stale = [subject for subject in subjects if evaluator is None and _is_stale(subject)]
    evaluator = Origin.PRODUCT if evaluator is None else evaluator

    def tasks(chosen: Iterable[_Subject], methods: tuple[str, ...], checked: Any) -> list[Task]:
        return [Task(found, methods, digits, checked) for subject in chosen for found in subject.grid(seed)]

    # One formula should not wait for a compiler.
    every = tasks(subjects, (*PRECISE, "float64", *["array"] * (len(subjects[0].payoffs) > 1)), evaluator)
    # What `derive` prints is derived now, so it is checked too where the stored evaluator differs from it.
    checks = _run_all(every + tasks(stale, ("formula", "series"), Origin.DERIVED_NOW), options)
    if not any(check.outcome in ("agreed", "failed") for check in checks):
        reason = "it needs a moment that is infinite, or parameters that it forbids"
        reason = next((check.note for check in checks if check.method == "contour"), reason)
        raise InputError(f"the payoff has no price at any market of the grid: {reason}")
    # Parameters that the user has fixed may be outside the conditions of the formula, which others are not.
    skipped = {check.model for check in checks if check.method == "formula" and check.outcome == "skipped"}
    compared = {check.model for check in checks if check.method == "formula" and check.outcome != "skipped"}
    unmet = [
        s for s in subjects if model_name(s.model) in skipped - compared and (s.arguments or s.parameters)
    ]
    if unmet:
        freed = [replace(subject, parameters=None, arguments={}) for subject in unmet]
        checks += _run_all(tasks(freed, ("formula",), evaluator), options)
    notes = [
        f"{model_name(s.model)}: `generated/` is out of date, so the formula was also derived anew"
        for s in stale
    ]
    return _report(checks, subjects, Report(digits, seed, (), tuple(notes)))


def _is_stale(subject: _Subject) -> bool:
    with mpmath_lock:
        return subject.model in MODEL_NAMES and bool(subject.payoffs[0].name) and not is_fresh(subject.model)


def _report(checks: Sequence[Check], subjects: Sequence[_Subject], blank: Report) -> Report:
    """Leave out, with a note, the payoffs that have no price and the methods that do not exist."""
    tried = {_key(check) for check in checks if check.outcome in ("agreed", "failed")}
    lacking = {_key(c): c.note for c in checks if c.outcome == "unavailable" and _key(c) not in tried}
    notes, excused = [], set(lacking)
    for subject in subjects:
        model = model_name(subject.model)
        notes.append(f"{model}: {_source(subject)}")
        for name in map(payoff_name, subject.payoffs):
            if (model, name, "contour") not in tried:
                notes.append(f"{model}: {name} is left out, having no finite price on the grid")
                excused |= {(model, name, check.method) for check in checks} - tried
    notes += [
        f'{model}: {name} has no method "{method}": {why}' for (model, name, method), why in lacking.items()
    ]
    kept = (check for check in checks if _key(check) not in excused and check.outcome != "unavailable")
    return replace(blank, checks=tuple(kept), notes=(*notes, *blank.notes))


def _source(subject: _Subject) -> str:
    if not joint_kind(subject.model):
        return source_of(subject.model)
    if any(payoff.remainder != 0 for payoff in subject.payoffs):
        return "quadrature along circles against the joint density"
    return "Fourier inversion of the joint cumulant along a polyline"


def _key(check: Check) -> tuple[str, str, str]:
    return check.model, check.payoff, check.method


def _run_all(tasks: Sequence[Task], options: _Options) -> list[Check]:
    progress = options.progress or (lambda done, total: None)
    results: dict[int, tuple[Check, ...]] = {}
    progress(0, len(tasks))
    with closing(_completions(tasks, options.executor)) as completions:
        for index, checks in completions:
            results[index] = checks
            progress(len(results), len(tasks))
    return [check for index in range(len(tasks)) for check in results[index]]


def _completions(
    tasks: Sequence[Task], executor: Executor | None
) -> Generator[tuple[int, tuple[Check, ...]], None, None]:
    if executor is None:
        yield from enumerate(map(run, tasks))
        return
    futures = {executor.submit(run, task): index for index, task in enumerate(tasks)}
    try:
        yield from ((futures[future], future.result()) for future in as_completed(futures))
    finally:
        for future in futures:
            future.cancel()
