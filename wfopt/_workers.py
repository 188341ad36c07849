"""A pool of processes that Ctrl-C stops at once. Workers import this first, so it imports nothing heavy."""

import multiprocessing
import signal
import sys
from collections.abc import Iterator
from concurrent.futures import Executor, ProcessPoolExecutor
from contextlib import contextmanager

_MOST_ON_WINDOWS = 61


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
