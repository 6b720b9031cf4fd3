"""Verification from end to end: choose the cases, run them on any executor, and report."""

import numbers
from collections.abc import Callable, Generator, Iterator, Mapping, Sequence
from concurrent.futures import Executor, as_completed
from contextlib import closing
from dataclasses import dataclass
from fractions import Fraction
from itertools import chain
from random import Random
from typing import Any

from mellin.runtime.errors import InputError, unknown_name
from mellin.runtime.precision import checked_digits, exact
from payoffs import catalogue
from payoffs.language.names import check_names
from payoffs.language.payoff import Payoff
from payoffs.language.reading import read_payoff
from payoffs.models import MODELS, Model
from payoffs.models.base import names_of
from payoffs.verification.cases import Case, cases
from payoffs.verification.checks import Task, model_name, payoff_name, run
from payoffs.verification.laws import source_of
from payoffs.verification.regimes import scenes
from payoffs.verification.report import PRECISE, Check, Report

Progress = Callable[[int, int], object]
"""Called with the number of markets done and their total: first with 0, then after each."""


def verify(
    payoff: Any = None,
    model: type[Model] | Model | str | None = None,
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
    model: type[Model] | Model | str,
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

    model: type[Model]
    parameters: Mapping[str, Fraction] | None
    payoffs: tuple[Payoff, ...]
    arguments: Mapping[str, Fraction]

    def grid(self, seed: int) -> Iterator[tuple[Case, ...]]:
        """The cases of each market. Those of a payoff do not depend on which others are checked."""
        randoms = [Random(f"{seed} {self.model.__name__} {payoff_name(payoff)}") for payoff in self.payoffs]
        for scene in scenes(self.model, self.parameters, seed):
            each = (cases(p, scene, self.arguments, r) for p, r in zip(self.payoffs, randoms, strict=True))
            if found := tuple(chain.from_iterable(each)):
                yield found


def _subjects(payoff: Any, model: Any, arguments: Mapping[str, Any] | None = None) -> list[_Subject]:
    if own := getattr(payoff, "model", None):
        payoff, model = payoff.payoff, own if model is None else model
        if (other := _model_class(model)) is not own:
            raise InputError(f"the formula was derived for {own.__name__}, not for {other.__name__}")
    payoffs = tuple(map(read_payoff, catalogue.PAYOFFS if payoff is None else [payoff]))
    given = _by_letter(payoffs[0], arguments or {})
    return [_subject(each, payoffs, given) for each in (MODELS.values() if model is None else [model])]


def _subject(model: Any, payoffs: tuple[Payoff, ...], arguments: Mapping[str, Fraction]) -> _Subject:
    cls = _model_class(model)
    for payoff in payoffs:
        check_names(payoff, names_of(cls))
    if not isinstance(model, Model):
        return _Subject(cls, None, payoffs, arguments)
    parameters = {name: exact(name, getattr(model, name)) for name in names_of(cls)}
    return _Subject(cls, parameters, payoffs, arguments)


def _model_class(model: Any) -> type[Model]:
    if isinstance(model, str):
        if model not in MODELS:
            raise unknown_name("model", model, MODELS)
        return MODELS[model]
    cls = model if isinstance(model, type) else type(model)
    if not issubclass(cls, Model):
        raise InputError(
            f"model must be a name, a subclass of Model or an instance of one, not {model!r:.60}"
        )
    return cls


def _by_letter(payoff: Payoff, arguments: Mapping[str, Any]) -> dict[str, Fraction]:
    letters = {payoff.keyword(symbol.name): symbol.name for symbol in payoff.parameters}
    if unknown := sorted(arguments.keys() - letters.keys()):
        raise unknown_name("payoff parameter", unknown[0], letters)
    return {letters[keyword]: exact(keyword, value) for keyword, value in arguments.items()}


def _sweep(subjects: Sequence[_Subject], options: _Options, evaluator: Any = None) -> Report:
    digits, seed = int(options.digits), int(options.seed)
    # One formula should not wait for a compiler.
    methods: tuple[str, ...] = (*PRECISE, "float64", *["array"] * (len(subjects[0].payoffs) > 1))
    tasks = [Task(found, methods, digits, evaluator) for subject in subjects for found in subject.grid(seed)]
    checks = tuple(chain.from_iterable(_run_all(tasks, options)))
    if all(check.outcome == "skipped" for check in checks):
        reason = (
            checks[0].note if checks else "it needs a moment that is infinite, or parameters that it forbids"
        )
        raise InputError(f"the payoff has no price at any market of the grid: {reason}")
    return _report(checks, subjects, digits, seed)


def _report(checks: Sequence[Check], subjects: Sequence[_Subject], digits: int, seed: int) -> Report:
    """Leave out, with a note, the methods that a payoff cannot be expected to have under a model."""
    tried = {(check.model, check.payoff, check.method) for check in checks if check.outcome != "skipped"}
    notes, excused = [], set()
    for subject in subjects:
        model = model_name(subject.model)
        notes.append(f"{model}: quadrature against {source_of(subject.model)}")
        for payoff in subject.payoffs:
            name = payoff_name(payoff)
            if (model, name, "contour") not in tried:
                notes.append(f"{model}: {name} is left out, having no finite price on the grid")
                excused |= {(model, name, check.method) for check in checks}
            elif payoff.log_powers and (model, name, "series") not in tried:
                notes.append(
                    f"{model}: {name} has a real power of a logarithm, which only the contour evaluates"
                )
                excused.add((model, name, "series"))
    excused -= tried
    kept = (check for check in checks if (check.model, check.payoff, check.method) not in excused)
    return Report(digits, seed, tuple(kept), tuple(notes))


def _run_all(tasks: Sequence[Task], options: _Options) -> list[tuple[Check, ...]]:
    progress = options.progress or (lambda done, total: None)
    results: dict[int, tuple[Check, ...]] = {}
    progress(0, len(tasks))
    with closing(_completions(tasks, options.executor)) as completions:
        for index, checks in completions:
            results[index] = checks
            progress(len(results), len(tasks))
    return [results[index] for index in range(len(tasks))]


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
