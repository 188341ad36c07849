"""Runs tasks side by side, in such a way that Ctrl-C stops them at once and no worker outlives its parent.

Tasks run on an executor, which may be a pool of new processes, or in forks. A fork shares its parent's program, which
is slow to rebuild and cannot be pickled. New processes import this file first, so it imports nothing heavy.
"""

from __future__ import annotations

import ctypes
import gc
import itertools
import multiprocessing
import os
import signal
import sys
import threading
import uuid
import warnings
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import BrokenExecutor, CancelledError, Executor, Future, ProcessPoolExecutor
from contextlib import (
    AbstractContextManager,
    closing,
    contextmanager,
    nullcontext,
    redirect_stderr,
    redirect_stdout,
    suppress,
)
from functools import partial
from multiprocessing.connection import Connection, wait
from queue import Empty, SimpleQueue
from typing import Any, TextIO

from wfopt._core.issues import Place, SolverError, WfoptError, refusal, require_whole

_MOST_JOBS = 256
# A process pool on Windows can wait for at most this many workers.
_MOST_ON_WINDOWS = 61
# On Windows, Ctrl-C is noticed only when a wait ends, so waits are kept this short.
_SECONDS_PER_WAIT = 0.5
# This number is from Linux's prctl.h.
_PR_SET_PDEATHSIG = 1

# Each child holds a factorisation of its own, so memory limits how many run at once.
_MOST_FORKS = 4
_is_child = threading.Event()  # set in a forked child, whose siblings have the other cores

Task = Callable[[], Any]
Finished = Generator[tuple[int, Any], None, None]  # tasks' positions and outcomes, as they finish


class Workers:
    """Runs tasks on the `executor`, or in so many `jobs`. Given neither, it forks where that is safe.

    Each way of running takes a function to `report` to. It hears how many tasks are done, also while it waits.
    """

    def __init__(self, jobs: int | None = None, executor: Executor | None = None) -> None:
        if jobs is not None:
            require_whole("jobs", jobs, 1, _MOST_JOBS)
        if executor is not None and (jobs not in (None, 1) or not hasattr(executor, "submit")):
            message = "Give either jobs, or an executor with a submit method, and not both."
            raise refusal("bad_option", message, place=Place(column="executor"))
        self._jobs, self._executor = jobs, executor

    def would_share(self, count: int) -> bool:
        """Tell whether so many tasks would go to workers, rather than be done here in turn."""
        if self._executor is not None:
            return True
        return min(count, _usable_cores()) > 1 if self._jobs is None else self._jobs > 1

    def run(self, tasks: Sequence[Task], report: Callable[[int], None]) -> list[Any]:
        """Give the tasks' results in order. Of their errors, that of the earliest task is raised."""
        with closing(self.outcomes(tasks, report)) as outcomes:
            return [_result(outcome) for outcome in outcomes]

    def outcomes(self, tasks: Sequence[Task], report: Callable[[int], None]) -> Generator[Any, None, None]:
        """Yield each task's result or its WfoptError, in order."""
        early, due = {}, 0
        with closing(self._as_finished(tasks, report)) as finished:
            for number, outcome in finished:
                early[number] = outcome
                while due in early:
                    yield early.pop(due)
                    due += 1

    def run_until_interrupted(
        self, tasks: Sequence[Task], report: Callable[[int], None]
    ) -> tuple[dict[int, Any], bool]:
        """Give the results of the tasks that finish, by position and in order, and whether Ctrl-C ended the work.

        Ctrl-C is raised as usual if no task has finished, and a task's error is raised at once.
        """
        results, interrupted = {}, False
        try:
            with closing(self._as_finished(tasks, report)) as finished:
                for number, outcome in finished:
                    results[number] = _result(outcome)
        except KeyboardInterrupt:
            if not results:
                raise
            interrupted = True
        return dict(sorted(results.items())), interrupted

    def _as_finished(self, tasks: Sequence[Task], report: Callable[[int], None]) -> Finished:
        """Yield each task's position and outcome as it finishes. What no worker has done is done here."""
        done: set[int] = set()
        report(0)
        with closing(self._by_workers(tasks, lambda: report(len(done)))) as by_workers:
            here = ((number, _outcome(task)) for number, task in enumerate(tasks) if number not in done)
            for number, outcome in itertools.chain(by_workers, here):
                done.add(number)
                yield number, outcome
                report(len(done))

    def _by_workers(self, tasks: Sequence[Task], while_waiting: Callable[[], None]) -> Finished:
        if not self.would_share(len(tasks)):
            return
        if self._executor is not None:
            yield from _on_executor(nullcontext(self._executor), tasks, while_waiting)
        elif self._jobs is not None:
            yield from _on_executor(_processes(self._jobs), tasks, while_waiting)
        else:
            yield from _in_forks(tasks, while_waiting)


def _outcome(task: Task, _unique: str = "") -> Any:
    """Give a task's result, or its error, so that which error is reported does not depend on the workers.

    Dask names a task by a hash of its function and arguments, and cancels by name. Without `_unique`, the
    cancellation of an interrupted run would also hit the same tasks of the next run.
    """
    try:
        return task()
    except WfoptError as error:
        return error
    finally:
        gc.collect(0)  # Studies pause the collector, and a Pyomo model is full of cycles.


def _result(outcome: Any) -> Any:
    if isinstance(outcome, WfoptError):
        raise outcome
    return outcome


@contextmanager
def interrupt_put_off() -> Iterator[None]:
    """Put Ctrl-C off until the end of the block, so that it leaves no lock held."""
    handler = signal.getsignal(signal.SIGINT)
    if threading.current_thread() is not threading.main_thread() or not callable(handler):
        yield
        return
    interrupts = []
    signal.signal(signal.SIGINT, lambda *arguments: interrupts.append(arguments))
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)
        if interrupts:
            handler(*interrupts[0])


def _on_executor(
    executor: AbstractContextManager[Executor], tasks: Sequence[Task], while_waiting: Callable[[], None]
) -> Finished:
    """Do the tasks on an executor. A dead worker or a cancelled task raises a SolverError.

    This avoids `concurrent.futures.wait`, which keeps its locks if interrupted, so that the pool cannot shut down.
    """
    pending: dict[Future[Any], int] = {}
    finished: SimpleQueue[Future[Any]] = SimpleQueue()
    try:
        with _failures_explained(), executor as pool:
            for number, task in enumerate(tasks):
                with interrupt_put_off():
                    future = pool.submit(partial(_outcome, _unique=uuid.uuid4().hex), task)
                    pending[future] = number
                    future.add_done_callback(finished.put)
            while pending:
                try:
                    future = finished.get(timeout=_SECONDS_PER_WAIT)
                except Empty:
                    while_waiting()
                else:
                    yield pending.pop(future), future.result()
    finally:
        # Cancelling comes last, because a process pool that loses a worker fails on futures already cancelled.
        with interrupt_put_off():
            for future in pending:
                future.cancel()


@contextmanager
def _failures_explained() -> Iterator[None]:
    """Turn an executor's own failures into a SolverError that says what to do."""
    try:
        yield
    except BrokenExecutor as error:
        raise SolverError(
            'A worker process died. In a script, call wfopt under `if __name__ == "__main__":`; '
            "if memory ran out, use fewer jobs."
        ) from error
    except CancelledError as error:
        raise SolverError(
            "The executor cancelled a task, as it does when it is shut down or restarted, or loses its cluster. "
            "Check that it is running, and run again."
        ) from error
    except Exception as error:
        # wfopt does not depend on Dask. If the error is Dask's, the caller has imported it.
        if not isinstance(error, getattr(sys.modules.get("distributed"), "KilledWorker", ())):
            raise
        raise SolverError(
            "A Dask worker died each time that it was given one of the tasks; the workers' logs say why. "
            "If memory ran out, give each worker more memory. Every worker needs this version of wfopt."
        ) from error


class _Pool(ProcessPoolExecutor):
    """Starts its workers with Ctrl-C blocked, which would end them in a traceback until they have set it aside."""

    def submit(self, *arguments: Any, **keywords: Any) -> Future[Any]:
        if sys.platform == "win32":
            return super().submit(*arguments, **keywords)
        blocked = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
        try:
            return super().submit(*arguments, **keywords)  # A worker starts here, and inherits the mask.
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, blocked)


@contextmanager
def _processes(count: int) -> Iterator[Executor]:
    """Open a pool of `count` processes, which are terminated at once if the block fails or is interrupted."""
    context = multiprocessing.get_context("spawn")  # A fork is unsafe beside BLAS and progress-bar threads.
    if sys.platform == "win32":
        count = min(count, _MOST_ON_WINDOWS)
    pool = _Pool(max_workers=count, mp_context=context, initializer=_prepare)
    try:
        yield pool
    except BaseException:
        # The pool's own list spares the program's other children. Only Python 3.14 has a public way to it.
        for worker in list((pool._processes or {}).values()):
            worker.terminate()
        raise
    finally:
        pool.shutdown(cancel_futures=True)


def _prepare() -> None:
    """Set a new worker up to ignore Ctrl-C and to end with its parent."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # The parent decides what Ctrl-C does.
    _end_with_parent_on_linux()
    threading.Thread(target=_end_after_parent, daemon=True).start()
    if "fork" in multiprocessing.get_all_start_methods():
        # Pyomo makes a lock on import. Under this method it has no name, so a terminated worker cannot leak it.
        multiprocessing.set_start_method("fork", force=True)


def _end_with_parent_on_linux() -> None:
    """Have Linux kill this process when the thread that started it ends, however it ends.

    A thread of our own could not act in time, because IPOPT keeps the interpreter's lock while it factorises.
    The caller must see to a parent that is dead already.
    """
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, ctypes.c_ulong(signal.SIGKILL))


def _end_after_parent() -> None:
    """Wait for the parent's end, and exit. This serves other systems, and a parent that died while we started."""
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


def _in_forks(tasks: Sequence[Task], while_waiting: Callable[[], None]) -> Finished:
    """Do each task in a child process. One that fails there is left out, for the caller to do."""
    # A few tasks all run at once and share the cores. In turns, the last would leave a core idle.
    at_once = len(tasks) if len(tasks) <= _MOST_FORKS else min(_usable_cores(), _MOST_FORKS)
    waiting = list(enumerate(tasks))
    running: dict[Connection, tuple[int, int]] = {}
    try:
        while waiting or running:
            while waiting and len(running) < at_once:
                number, task = waiting.pop(0)
                with interrupt_put_off(), suppress(OSError):  # There may be no memory for another process
                    pipe, child = _start_child(task)
                    running[pipe] = number, child
            while_waiting()
            ready: list[Any] = wait(list(running), _SECONDS_PER_WAIT)
            for pipe in ready:
                number, child = running[pipe]
                received = []
                with suppress(EOFError, OSError):
                    received.append((number, pipe.recv()))
                with interrupt_put_off():
                    del running[pipe]
                    _end_child(pipe, child)
                yield from received
    finally:
        with interrupt_put_off():
            for pipe, (_, child) in running.items():
                _end_child(pipe, child)


def _usable_cores() -> int:
    """Count the cores to fork onto. Only Linux forks safely, and a worker or thread already shares the cores."""
    if sys.platform != "linux" or multiprocessing.parent_process() or _is_child.is_set():
        return 1
    return len(os.sched_getaffinity(0)) if threading.current_thread() is threading.main_thread() else 1


def _start_child(task: Task) -> tuple[Connection, int]:
    """Fork a child to do the task. Return the pipe that its outcome comes through, and its process id.

    A lock that another thread holds at the fork stays locked in the child for ever, and each standard stream has one.
    So this is no `multiprocessing.Process`, which closes stdin as it starts and flushes the others as it ends.
    """
    parent = os.getpid()
    receiver, sender = multiprocessing.Pipe(duplex=False)
    # Python warns of forking beside threads, such as a progress bar's. The child touches nothing of theirs.
    with sender, warnings.catch_warnings(action="ignore", category=DeprecationWarning):
        child = os.fork()
        if child:
            return receiver, child
        try:
            signal.signal(signal.SIGINT, signal.SIG_IGN)  # The parent decides what Ctrl-C does.
            receiver.close()
            _is_child.set()
            _end_with_parent_on_linux()
            if os.getppid() == parent:  # Otherwise the parent died before Linux was asked.
                with redirect_stdout(_unshared(1)), redirect_stderr(_unshared(2)):
                    sender.send(_outcome(task))
        finally:
            os._exit(0)  # Any other error ends here. The parent meets it when it does the task itself.


def _unshared(descriptor: int) -> TextIO:
    """Open a standard stream anew, with a lock of its own."""
    return open(descriptor, "w", buffering=1, errors="backslashreplace", closefd=False)


def _end_child(pipe: Connection, child: int) -> None:
    pipe.close()
    with suppress(ProcessLookupError, ChildProcessError):  # If SIGCHLD is ignored, there is no child to wait for.
        os.kill(child, signal.SIGKILL)
        os.waitpid(child, 0)


def interruptibly(work: Task) -> Any:
    """Do long work in compiled code, which Ctrl-C would have to wait for, in a thread that can be left behind."""
    result: Future[Any] = Future()

    def run() -> None:
        try:
            result.set_result(work())
        except Exception as error:
            result.set_exception(error)

    (thread := threading.Thread(target=run, daemon=True)).start()
    while thread.is_alive():
        thread.join(_SECONDS_PER_WAIT)
    return result.result()
