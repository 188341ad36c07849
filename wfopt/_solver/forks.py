"""Long starts on several cores. A fork shares the program, which is slow to rebuild and cannot be pickled."""

from __future__ import annotations

import multiprocessing
import os
import signal
import sys
import threading
import warnings
from collections.abc import Callable, Sequence
from contextlib import suppress
from multiprocessing.connection import Connection, wait
from typing import Any

_MOST_AT_ONCE = 4  # each holds a factorisation of its own
_SECONDS_BETWEEN_REPORTS = 0.5


def side_by_side(work: Callable[[Any], Any], items: Sequence[Any], report: Callable[[int], None]) -> dict[int, Any]:
    """Results by position. Those that failed, or all where forking is no option, are left for the caller to do."""
    at_once = min(len(items), _usable_cores(), _MOST_AT_ONCE)
    results: dict[int, Any] = {}
    if at_once < 2:
        return results
    waiting = list(enumerate(items))
    running: dict[Any, tuple[int, Any]] = {}
    try:
        while waiting or running:
            while waiting and len(running) < at_once:
                number, item = waiting.pop(0)
                with suppress(OSError):  # no memory for another process
                    pipe, child = _started(work, item)
                    running[pipe] = number, child
            report(len(results))
            ready: list[Any] = wait(list(running), _SECONDS_BETWEEN_REPORTS)
            for pipe in ready:
                number, child = running[pipe]
                with suppress(EOFError, OSError):
                    results[number] = pipe.recv()
                child.join()
                pipe.close()
                del running[pipe]
    finally:
        for _, child in running.values():
            child.kill()
            child.join()
    return results


def _usable_cores() -> int:
    """Only Linux forks safely. A caller that is itself a worker has its own use for the cores."""
    if sys.platform != "linux" or multiprocessing.parent_process():
        return 1
    return len(os.sched_getaffinity(0)) if threading.current_thread() is threading.main_thread() else 1


def _started(work: Callable[[Any], Any], item: Any) -> tuple[Any, Any]:
    context = multiprocessing.get_context("fork")
    receiver, sender = context.Pipe(duplex=False)
    child = context.Process(target=_send, args=(work, item, sender, receiver), daemon=True)
    # Python warns of forking beside threads, such as a progress bar's. The child touches nothing of theirs.
    with sender, warnings.catch_warnings(action="ignore", category=DeprecationWarning):
        child.start()
    return receiver, child


def _send(work: Callable[[Any], Any], item: Any, sender: Connection, receiver: Connection) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent decides what Ctrl-C does
    receiver.close()  # or sending would wait for ever on a parent that was killed
    with suppress(Exception):  # the parent meets the same error when it does the work itself
        sender.send(work(item))
