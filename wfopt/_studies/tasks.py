"""Runs a study's separate solves side by side: in forks, in new processes, or on the caller's executor."""

from __future__ import annotations

import gc
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor
from contextlib import closing, nullcontext
from typing import Any

from wfopt._errors import WfoptError
from wfopt._solver.forks import side_by_side
from wfopt._workers import as_finished, processes, require_workers

Task = Callable[[], Any]


class Workers:
    """Runs tasks on the `executor`, or in so many `jobs`. Given neither, it forks where that is safe."""

    def __init__(self, jobs: int | None = None, executor: Executor | None = None) -> None:
        require_workers(1 if jobs is None else jobs, executor)
        self._jobs, self._executor = jobs, executor

    def run(self, tasks: Sequence[Task], report: Callable[[int], None]) -> list[Any]:
        """Give the tasks' results in order, and `report` how many are done. The first task's error is raised first."""
        results = []
        for outcome in self.outcomes(tasks, report):
            if isinstance(outcome, WfoptError):
                raise outcome
            results.append(outcome)
        return results

    def outcomes(self, tasks: Sequence[Task], report: Callable[[int], None]) -> Iterator[Any]:
        """Yield each task's result or its error, in order. What no worker has done is done here."""
        results = dict(self._elsewhere(tasks, report))
        for number, task in enumerate(tasks):
            if number not in results:
                report(len(results))
                results[number] = _outcome(task)
                gc.collect(0)  # Studies pause the collector, and a Pyomo model is full of cycles.
            yield results[number]

    def _elsewhere(self, tasks: Sequence[Task], report: Callable[[int], None]) -> Iterator[tuple[int, Any]]:
        if self._executor is None and self._jobs is None:
            yield from side_by_side(_outcome, tasks, report).items()
        elif self._executor is not None or self._jobs != 1:
            pool = processes(self._jobs or 1) if self._executor is None else nullcontext(self._executor)
            report(0)
            with closing(as_finished(pool, _outcome, tasks)) as finished:
                for done, result in enumerate(finished, 1):
                    report(done)
                    yield result


def _outcome(task: Task) -> Any:
    """Give a task's result, or its error, so that which error is reported does not depend on the workers."""
    try:
        return task()
    except WfoptError as error:
        return error
