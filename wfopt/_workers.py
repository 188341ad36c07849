"""Runs work on a pool that Ctrl-C stops at once, and explains the pool's failures.

Workers import this first, so it imports nothing heavy.
"""

import ctypes
import multiprocessing
import os
import signal
import sys
import threading
import uuid
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import BrokenExecutor, CancelledError, Executor, Future, ProcessPoolExecutor
from contextlib import AbstractContextManager, contextmanager
from functools import partial
from queue import Empty, SimpleQueue
from typing import Any

from wfopt._errors import InputError, SolverError, require_whole

_MOST_JOBS = 256
# A process pool on Windows can wait for at most this many workers.
_MOST_ON_WINDOWS = 61
# On Windows, Ctrl-C is noticed only when a wait ends, so waits are kept this short.
_SECONDS_PER_WAIT = 0.5
# This number is from Linux's prctl.h.
_PR_SET_PDEATHSIG = 1


def require_workers(jobs: int, executor: Executor | None) -> None:
    """Check a caller's choice of processes or of an executor."""
    require_whole("jobs", jobs, 1, _MOST_JOBS)
    if executor is not None and (jobs != 1 or not hasattr(executor, "submit")):
        raise InputError("Give either jobs, or an executor with a submit method, and not both.")


def as_finished(
    workers: AbstractContextManager[Executor], work: Callable[[Any], Any], items: Iterable[Any]
) -> Generator[tuple[int, Any], None, None]:
    """Yield results with their items' positions. A dead worker or a cancelled task raises a SolverError.

    This avoids `concurrent.futures.wait`, which keeps its locks if interrupted, so that the pool cannot shut down.
    """
    pending: dict[Future[Any], int] = {}
    finished: SimpleQueue[Future[Any]] = SimpleQueue()
    try:
        with _failures_explained(), workers as pool:
            for number, item in enumerate(items):
                with interrupt_put_off():
                    future = pool.submit(partial(_task, work, uuid.uuid4().hex), item)
                    pending[future] = number
                    future.add_done_callback(finished.put)
            while pending:
                try:
                    future = finished.get(timeout=_SECONDS_PER_WAIT)
                except Empty:
                    continue
                yield pending.pop(future), future.result()
    finally:
        # Cancelling comes last, because a process pool that loses a worker fails on futures already cancelled.
        with interrupt_put_off():
            for future in pending:
                future.cancel()


def _task(work: Callable[[Any], Any], _unique: str, item: Any) -> Any:
    """Do the work, as a task that equals no other.

    Dask names a task by a hash of its function and arguments, and cancels by name. Without `_unique`, the
    cancellation of an interrupted run would also hit the same tasks of the next run.
    """
    return work(item)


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
def processes(count: int) -> Iterator[Executor]:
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
    end_with_parent_on_linux()
    threading.Thread(target=_end_after_parent, daemon=True).start()
    if "fork" in multiprocessing.get_all_start_methods():
        # Pyomo makes a lock on import. Under this method it has no name, so a terminated worker cannot leak it.
        multiprocessing.set_start_method("fork", force=True)


def end_with_parent_on_linux() -> None:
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
