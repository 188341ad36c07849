"""Runs long solves on several cores. A fork shares the program, which is slow to rebuild and cannot be pickled."""

from __future__ import annotations

import multiprocessing
import os
import signal
import sys
import threading
import warnings
from collections.abc import Callable, Sequence
from contextlib import redirect_stderr, redirect_stdout, suppress
from multiprocessing.connection import Connection, wait
from typing import Any, TextIO

from wfopt._workers import end_with_parent_on_linux, interrupt_put_off

# Each child holds a factorisation of its own, so memory limits how many run at once.
_MOST_AT_ONCE = 4
_SECONDS_BETWEEN_REPORTS = 0.5
_is_child = threading.Event()  # set in a forked child, whose siblings have the other cores


def side_by_side(work: Callable[[Any], Any], items: Sequence[Any], report: Callable[[int], None]) -> dict[int, Any]:
    """Do the work on each item in a child process, and return the results by position.

    Items that failed are left out for the caller to do, and so are all of them where forking is no option.
    """
    cores = _usable_cores()
    results: dict[int, Any] = {}
    if min(len(items), cores) < 2:
        return results
    # A few items all run at once and share the cores. In turns, the last would leave a core idle.
    at_once = len(items) if len(items) <= _MOST_AT_ONCE else min(cores, _MOST_AT_ONCE)
    waiting = list(enumerate(items))
    running: dict[Connection, tuple[int, int]] = {}
    try:
        while waiting or running:
            while waiting and len(running) < at_once:
                number, item = waiting.pop(0)
                with interrupt_put_off(), suppress(OSError):  # There may be no memory for another process
                    pipe, child = _start_child(work, item)
                    running[pipe] = number, child
            report(len(results))
            ready: list[Any] = wait(list(running), _SECONDS_BETWEEN_REPORTS)
            for pipe in ready:
                number, child = running[pipe]
                with suppress(EOFError, OSError):
                    results[number] = pipe.recv()
                with interrupt_put_off():
                    del running[pipe]
                    _end_child(pipe, child)
    finally:
        with interrupt_put_off():
            for pipe, (_, child) in running.items():
                _end_child(pipe, child)
    return results


def _usable_cores() -> int:
    """Count the cores to fork onto. Only Linux forks safely, and a worker or thread already shares the cores."""
    if sys.platform != "linux" or multiprocessing.parent_process() or _is_child.is_set():
        return 1
    return len(os.sched_getaffinity(0)) if threading.current_thread() is threading.main_thread() else 1


def _start_child(work: Callable[[Any], Any], item: Any) -> tuple[Connection, int]:
    """Fork a child to do the work. Return the pipe that its result comes through, and its process id.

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
            end_with_parent_on_linux()
            if os.getppid() == parent:  # Otherwise the parent died before Linux was asked.
                with redirect_stdout(_unshared(1)), redirect_stderr(_unshared(2)):
                    sender.send(work(item))
        finally:
            os._exit(0)  # An error ends here too. The parent meets it when it does the work itself.


def _unshared(descriptor: int) -> TextIO:
    """Open a standard stream anew, with a lock of its own."""
    return open(descriptor, "w", buffering=1, errors="backslashreplace", closefd=False)


def _end_child(pipe: Connection, child: int) -> None:
    pipe.close()
    with suppress(ProcessLookupError, ChildProcessError):  # If SIGCHLD is ignored, there is no child to wait for.
        os.kill(child, signal.SIGKILL)
        os.waitpid(child, 0)
