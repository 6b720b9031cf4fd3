"""Runs the work of each market, in this process or on any executor."""

from collections.abc import Callable, Sequence
from concurrent.futures import Executor, as_completed
from typing import TypeVar

from mellin.runtime.errors import InputError

Progress = Callable[[int, int], object]
"""Called with the number of tasks done and their total: first with 0, then after each."""

Finding = TypeVar("Finding")


class TaskRunner:
    def __init__(self, executor: Executor | None, progress: Progress | None) -> None:
        if executor is not None and not isinstance(executor, Executor):
            raise InputError(f"executor must be a concurrent.futures.Executor, not {type(executor).__name__}")
        self._executor, self._progress = executor, progress or (lambda done, total: None)

    def __call__(self, tasks: Sequence[Callable[[], Sequence[Finding]]]) -> list[Finding]:
        """The findings in the order of the tasks. An exception cancels the tasks that have not started."""
        self._progress(0, len(tasks))
        if self._executor is None:
            findings: list[Finding] = []
            for done, task in enumerate(tasks, 1):
                findings += task()
                self._progress(done, len(tasks))
            return findings
        futures = [self._executor.submit(task) for task in tasks]
        try:
            for done, future in enumerate(as_completed(futures), 1):
                future.result()  # This raises the task's exception without waiting for the others.
                self._progress(done, len(tasks))
        finally:
            for future in futures:
                future.cancel()
        return [finding for future in futures for finding in future.result()]
