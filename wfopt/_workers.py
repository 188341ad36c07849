"""Work on a pool that Ctrl-C stops at once. Workers import this first, so it imports nothing heavy."""

import multiprocessing
import signal
import sys
import threading
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import Executor, Future, ProcessPoolExecutor
from contextlib import AbstractContextManager, contextmanager
from queue import Empty, SimpleQueue
from typing import Any

_MOST_ON_WINDOWS = 61
_SECONDS_OF_DEAFNESS = 0.5  # on Windows, a wait without a timeout does not hear Ctrl-C


def as_finished(
    workers: AbstractContextManager[Executor], work: Callable[[Any], Any], items: Iterable[Any]
) -> Generator[tuple[int, Any], None, None]:
    """Results with their items' positions.

    Not `concurrent.futures.wait`: interrupted, that keeps the futures' locks, and the pool can never shut down.
    """
    pending: dict[Future[Any], int] = {}
    finished: SimpleQueue[Future[Any]] = SimpleQueue()
    try:
        with workers as pool:
            for number, item in enumerate(items):
                with _interrupt_put_off():
                    future = pool.submit(work, item)
                    pending[future] = number
                    future.add_done_callback(finished.put)
            while pending:
                try:
                    future = finished.get(timeout=_SECONDS_OF_DEAFNESS)
                except Empty:
                    continue
                yield pending.pop(future), future.result()
    finally:
        # Only now: a process pool that loses a worker fails on futures that someone else has cancelled.
        with _interrupt_put_off():
            for future in pending:
                future.cancel()


@contextmanager
def _interrupt_put_off() -> Iterator[None]:
    """Ctrl-C takes effect at the end of the block, so that it leaves no lock held."""
    usual = signal.getsignal(signal.SIGINT)
    if threading.current_thread() is not threading.main_thread() or not callable(usual):
        yield
        return
    heard = []
    signal.signal(signal.SIGINT, lambda *arguments: heard.append(arguments))
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, usual)
        if heard:
            usual(*heard[0])


@contextmanager
def processes(count: int) -> Iterator[Executor]:
    others = set(multiprocessing.active_children())
    context = multiprocessing.get_context("spawn")  # a fork would copy BLAS and progress-bar threads
    pool = ProcessPoolExecutor(min(count, _MOST_ON_WINDOWS) if sys.platform == "win32" else count, context, _prepare)
    try:
        yield pool
    except BaseException:
        for worker in set(multiprocessing.active_children()) - others:
            worker.terminate()
        raise
    finally:
        pool.shutdown(cancel_futures=True)


def _prepare() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent decides what Ctrl-C does
    if "fork" in multiprocessing.get_all_start_methods():
        # Pyomo makes a lock on import. Under this method it has no name, so a terminated worker cannot leak it.
        multiprocessing.set_start_method("fork", force=True)
