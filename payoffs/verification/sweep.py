"""Verification from end to end: choose the cases, run them on any executor, and report."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from mellin.runtime.arithmetic.precision import checked_digits, mpmath_lock
from mellin.runtime.errors import InputError
from payoffs.claims import AnyClaim
from payoffs.generation.folder_writer import is_fresh
from payoffs.models import MODEL_NAMES
from payoffs.models.joint import joint_kind
from payoffs.verification.comparison import (
    DOUBLE_INTEGRAL_DIGITS,
    Task,
    claim_checks,
    formula_is_an_integral,
    greek_checks,
    price_checks,
)
from payoffs.verification.derived_formulas import cases_for
from payoffs.verification.grid_cases import Case, has_spread
from payoffs.verification.pricers.pricer_checks import verify_pricer
from payoffs.verification.regimes import ORDINARY_REGIMES
from payoffs.verification.report import PRECISE_METHODS, PRICE_METHODS, SERIES_METHODS, Check, Report
from payoffs.verification.subjects import (
    Subject,
    checked_seed,
    model_name,
    no_price_error,
    payoff_name,
    read_subjects,
)
from payoffs.verification.task_runner import Progress, TaskRunner

_GREEK_CASES, _JOINT_GREEK_CASES = 2, 1
"""At how many cases the Greeks of a payoff are checked, each at the cost of about ten reference prices. The
first two of the grid are ordinary, one on either side of the money. On two prices only the first is."""

_DERIVED_METHODS = "formula", "contour", "float64"

Work = Callable[[], list[Check]]


def verify(
    payoff: Any = None,
    model: Any = None,
    *,
    digits: int = 30,
    executor: Executor | None = None,
    seed: int = 0,
    progress: Progress | None = None,
    pricer: Callable[..., Any] | None = None,
    tolerance: float | None = None,
) -> Report:
    """Compare evaluators with quadrature on a seeded grid of markets, each method and each Greek separately.

    `payoff` is a name, a line of text or a derived formula; by default, every built-in one. `model` is a
    class, its name on the command line, or an instance, whose parameters are then the only ones used; by
    default, the formula's own or else every built-in one. The report does not depend on the executor.

    With `pricer`, that function is compared in place of the evaluator. It takes one market as floats by
    keyword, and must be within the relative `tolerance`, which is 1e-10 by default.
    """
    if pricer is not None:
        return verify_pricer(
            pricer, payoff, model, tolerance, checked_seed(seed), TaskRunner(executor, progress)
        )
    if tolerance is not None:
        raise InputError("a tolerance is for a pricer of your own: the evaluators are checked to `digits`")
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
    is_brief: bool = False,
) -> Report:
    """`verify` for the source of a module or an object like its evaluator; None stands for the product's own.

    `arguments` fixes some or all of the payoff's parameters, by keyword. With `is_brief`, a formula that is
    an integral is compared in the ordinary regimes alone: it has no cases, so a fault shows in any market.
    """
    subjects, digits = read_subjects(payoff, model, arguments or {}), checked_digits(digits)
    plan, run = _Plan(evaluator, digits, checked_seed(seed), is_brief), TaskRunner(executor, progress)
    if derived := subjects[0].derived:
        return _derived_report(derived, subjects[0], plan, run)
    stale = [subject for subject in subjects if evaluator is None and _is_stale(subject)]
    checks: list[Check] = run([task for x in subjects for task in plan.tasks(x, is_stale=x in stale)])
    _require_a_price(checks)
    if freed := _freed_for_formula(subjects, checks):
        checks += run([plan.prices(cases, "formula") for x in freed for cases in x.grid(plan.seed)])
    kept, notes = _checks_and_notes(checks, subjects, digits)
    notes += (
        f"{model_name(subject.model)}: `generated/` is out of date, so the formula was also derived anew"
        for subject in stale
    )
    return Report(digits, plan.seed, tuple(kept), tuple(notes))


@dataclass(frozen=True)
class _Plan:
    """Makes the tasks of a run, from the arguments of `verify_evaluator`."""

    evaluator: Any
    digits: int
    seed: int
    is_brief: bool

    def tasks(self, subject: Subject, is_stale: bool) -> Iterator[Work]:
        grid = list(subject.grid(self.seed))
        # The Greeks come first, so that no long task is left for the end.
        for cases in _cases_for_greeks(subject, grid):
            yield partial(greek_checks, Task(cases, (), self.digits, self.evaluator))
        # Arrays run on compiled code, and the check of a single payoff should not wait for the compiler.
        in_floats = ("float64", "array") if len(subject.payoffs) > 1 else ("float64",)
        yield from (self.prices(cases, *PRECISE_METHODS, *in_floats) for cases in grid)
        # What `derive` prints is derived now, so it is checked too where the stored evaluator differs.
        if is_stale:
            yield from (self.prices(cases, *SERIES_METHODS, derives_anew=True) for cases in grid)

    def prices(self, cases: tuple[Case, ...], *methods: str, derives_anew: bool = False) -> Work:
        if self.is_brief and cases[0].regime not in ORDINARY_REGIMES and formula_is_an_integral(cases[0]):
            methods = tuple(method for method in methods if method != "formula")
        return partial(price_checks, Task(cases, methods, self.digits, self.evaluator, derives_anew))


def _derived_report(claim: AnyClaim, subject: Subject, plan: _Plan, run: TaskRunner) -> Report:
    """The report on a Greek or a special case. Its other methods are those of the general price."""
    cases = cases_for(claim, subject, plan.seed)
    if not cases:
        raise InputError("no market of the grid can be moved into this special case: derive it with `at=`")
    tasks = (Task((case,), _DERIVED_METHODS, plan.digits, plan.evaluator, claim=claim) for case in cases)
    checks = run([partial(claim_checks, task) for task in tasks])
    return Report(plan.digits, plan.seed, tuple(checks), (subject.reference_note,))


def _cases_for_greeks(subject: Subject, grid: Iterable[tuple[Case, ...]]) -> Iterator[tuple[Case, ...]]:
    """The first few cases of each payoff, market by market."""
    most, taken = _JOINT_GREEK_CASES if joint_kind(subject.model) else _GREEK_CASES, Counter[Any]()
    for market in grid:
        chosen = []
        for case in market:
            taken[case.payoff] += 1
            chosen += [case] if taken[case.payoff] <= most else []
        if chosen:
            yield tuple(chosen)


def _require_a_price(checks: Sequence[Check]) -> None:
    if not any(check.outcome in ("agreed", "failed") for check in checks):
        raise no_price_error(*[check.note for check in checks if check.method == "contour"][:1])


def _freed_for_formula(subjects: Sequence[Subject], checks: Sequence[Check]) -> list[Subject]:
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


def _is_stale(subject: Subject) -> bool:
    """Whether the subject's evaluators in `generated/` differ from what the generator writes now."""
    with mpmath_lock:
        return subject.model in MODEL_NAMES and bool(subject.payoffs[0].name) and not is_fresh(subject.model)


def _checks_and_notes(
    checks: Sequence[Check], subjects: Sequence[Subject], digits: int
) -> tuple[list[Check], list[str]]:
    """Leave out, with a note, the payoffs that have no price and the methods that do not exist.

    The checks of prices come before those of Greeks.
    """
    tried = {_key(check) for check in checks if check.outcome in ("agreed", "failed")}
    lacking = {_key(c): c.note for c in checks if c.outcome == "unavailable" and _key(c) not in tried}
    notes, left_out = [], set(lacking)
    for subject in subjects:
        model = model_name(subject.model)
        notes.append(subject.reference_note)
        if digits > DOUBLE_INTEGRAL_DIGITS and any(map(has_spread, subject.payoffs)):
            notes.append(f"{model}: the double integral is checked to {DOUBLE_INTEGRAL_DIGITS} digits only")
        for name in map(payoff_name, subject.payoffs):
            if (model, name, "contour") not in tried:
                notes.append(f"{model}: {name} is left out, having no finite price on the grid")
                left_out |= {(model, name, check.method) for check in checks} - tried
    notes += [
        f'{model}: {name} has no method "{method}": {why}' for (model, name, method), why in lacking.items()
    ]
    kept = [check for check in checks if _key(check) not in left_out and check.outcome != "unavailable"]
    return sorted(kept, key=lambda check: check.method not in PRICE_METHODS), notes


def _key(check: Check) -> tuple[str, str, str]:
    return check.model, check.payoff, check.method
