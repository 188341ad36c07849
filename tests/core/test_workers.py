"""Workers give the same results in every way, and neither hang nor outlive their parent.

A case in which the parent must die is a program of its own.
"""

import os
import select
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from functools import partial
from operator import neg, truediv
from types import SimpleNamespace

import pytest
from helpers import issues_of

import wfopt
from wfopt._core import workers
from wfopt._core.issues import require_whole
from wfopt._core.workers import Workers

linux_only = pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks")

PATIENCE = 30  # seconds, spent only if a test fails

BUSY_STREAM = """
import io, os, sys, threading
from functools import partial
from wfopt._core import workers

inside, forked = threading.Semaphore(0), threading.Semaphore(0)

class Slow(io.RawIOBase):
    readable = writable = lambda self: True

    def write(self, data):
        inside.release()
        forked.acquire()
        return len(data)

    def readinto(self, buffer):
        self.write(b"")
        return 0

def hold_the_lock():
    use = stream.readline if name == "stdin" else lambda: print("busy", file=stream, flush=True)
    threading.Thread(target=use).start()
    inside.acquire()

def work(item):
    if talks == "talks":
        print("out", flush=True)
        print("err", file=sys.stderr, flush=True)
    return -item if os.getpid() != parent else None

parent, name, talks = os.getpid(), *sys.argv[1:]
stream = io.TextIOWrapper((io.BufferedReader if name == "stdin" else io.BufferedWriter)(Slow()))
setattr(sys, name, stream)
os.register_at_fork(before=hold_the_lock, after_in_parent=forked.release)
workers._usable_cores = lambda: 2
print(workers.Workers().run([partial(work, 1), partial(work, 2)], lambda done: None), file=sys.__stdout__)
"""

ENDLESS_WORK = """
import ctypes, os, sys, time
from functools import partial
from wfopt._core import workers

kind = sys.argv[1]
if kind == "workers without Linux":
    workers._end_with_parent_on_linux = lambda: None

def work(seconds):
    os.write(1, b"working\\n")
    # PyDLL keeps the interpreter's lock, as IPOPT does while it factorises.
    (time if kind == "workers without Linux" else ctypes.PyDLL(None)).sleep(seconds)

if __name__ == "__main__":
    workers._usable_cores = lambda: 2
    workers.Workers(None if kind == "forks" else 2).run([partial(work, 600)] * 2, lambda done: None)
"""

PARENT_DIES_AT_THE_FORK = """
import os, time
from functools import partial
from wfopt._core import workers

def wait_until_orphaned():
    while os.getppid() == parent:
        time.sleep(0.01)

parent = os.getpid()
os.register_at_fork(after_in_parent=lambda: os._exit(7), after_in_child=wait_until_orphaned)
workers._usable_cores = lambda: 2
workers.Workers().run([partial(time.sleep, 600)] * 2, lambda done: None)
"""

BYSTANDER = """
import multiprocessing, time
from contextlib import suppress
from wfopt._core import workers

if __name__ == "__main__":
    context = multiprocessing.get_context("spawn")
    ours, theirs = context.Pipe()
    bystander = context.Process(target=theirs.recv)
    with suppress(KeyboardInterrupt), workers._processes(1) as pool:
        pool.submit(time.sleep, 600)
        [worker] = multiprocessing.active_children()
        bystander.start()
        raise KeyboardInterrupt
    ours.send("You may end now.")
    bystander.join()
    print(worker.exitcode, bystander.exitcode)
"""


@contextmanager
def running(folder, source, *arguments):
    """Run a program. Its children share its output, so `communicate` returns only when all of them have ended."""
    (folder / "program.py").write_text(source)
    command = [sys.executable, folder / "program.py", *arguments]
    with subprocess.Popen(command, stdout=subprocess.PIPE, bufsize=0, start_new_session=True) as program:
        try:
            yield program
        finally:
            with suppress(ProcessLookupError):
                os.killpg(program.pid, signal.SIGKILL)


def next_line(program):
    assert select.select([program.stdout], [], [], PATIENCE)[0]
    return program.stdout.readline()


@pytest.mark.slow
@linux_only
@pytest.mark.parametrize("talks", ["silent", "talks"])
@pytest.mark.parametrize("stream", ["stdout", "stderr", "stdin"])
def test_a_fork_ends_though_another_thread_was_using_a_stream(tmp_path, stream, talks):
    with running(tmp_path, BUSY_STREAM, stream, talks) as program:
        output, _ = program.communicate(timeout=PATIENCE)
    assert output.splitlines()[-1] == b"[-1, -2]"


@pytest.mark.slow
@linux_only
@pytest.mark.parametrize("death", ["SIGTERM", "SIGKILL"])
@pytest.mark.parametrize("kind", ["forks", "workers", "workers without Linux"])
def test_busy_children_end_with_their_parent(tmp_path, kind, death):
    with running(tmp_path, ENDLESS_WORK, kind) as program:
        assert next_line(program) == next_line(program) == b"working\n"
        program.send_signal(signal.Signals[death])
        program.communicate(timeout=PATIENCE)
    assert program.returncode == -signal.Signals[death]


@linux_only
def test_a_fork_does_no_work_for_a_parent_that_is_already_dead(tmp_path):
    with running(tmp_path, PARENT_DIES_AT_THE_FORK) as program:
        program.communicate(timeout=PATIENCE)
    assert program.returncode == 7


@pytest.mark.slow
@linux_only
def test_a_cancelled_pool_ends_its_own_workers_and_no_other_child(tmp_path):
    with running(tmp_path, BYSTANDER) as program:
        output, _ = program.communicate(timeout=PATIENCE)
    assert output.split() == [b"-15", b"0"]


def unheard(done):
    pass


@pytest.fixture
def two_cores(monkeypatch):
    monkeypatch.setattr(workers, "_usable_cores", lambda: 2)


@pytest.fixture(
    params=[
        "here",
        pytest.param("forks", marks=linux_only),
        pytest.param("processes", marks=pytest.mark.slow),
        "executor",
    ]
)
def any_workers(request, two_cores):
    with ThreadPoolExecutor(2) as threads:
        yield Workers(*{"here": [1], "forks": [], "processes": [2], "executor": [None, threads]}[request.param])


def test_results_come_in_order_and_the_count_never_falls(any_workers):
    heard, tasks = [], [partial(time.sleep, 0.1), *(partial(neg, number) for number in range(1, 6))]
    assert any_workers.run(tasks, heard.append) == [None, -1, -2, -3, -4, -5]
    assert heard == sorted(heard) and set(heard) == set(range(7))


def test_errors_are_outcomes_and_the_earliest_is_raised(any_workers):
    tasks = [partial(neg, 1), partial(require_whole, "first", 0, 1), partial(require_whole, "second", 0, 1)]
    result, *errors = any_workers.outcomes(tasks, unheard)
    assert (result, [error.issues[0].place.column for error in errors]) == (-1, ["first", "second"])
    assert issues_of(any_workers.run, tasks, unheard) == errors[0].issues
    assert issues_of(any_workers.run_until_interrupted, tasks[:2], unheard) == errors[0].issues


def test_ctrl_c_keeps_what_has_finished(any_workers):
    def interrupt_at(count, done):
        if done == count:
            raise KeyboardInterrupt

    tasks = [partial(neg, number) for number in range(4)]
    results, interrupted = any_workers.run_until_interrupted(tasks, partial(interrupt_at, 2))
    assert interrupted and len(results) == 2
    assert list(results.items()) == [(number, -number) for number in sorted(results)]
    assert any_workers.run_until_interrupted(tasks, unheard) == ({0: 0, 1: -1, 2: -2, 3: -3}, False)
    with pytest.raises(KeyboardInterrupt):
        any_workers.run_until_interrupted(tasks, partial(interrupt_at, 0))


def test_an_error_in_the_work_is_not_blamed_on_the_workers(any_workers):
    with pytest.raises(ZeroDivisionError):
        any_workers.run([partial(truediv, 1, 0)] * 2, unheard)


def test_a_dead_process_is_a_clear_error():
    with pytest.raises(wfopt.SolverError, match=r"process died.*fewer jobs"):
        Workers(2).run([partial(os._exit, 1)], unheard)


@linux_only
def test_the_task_of_a_dead_fork_is_done_here(two_cores):
    def dies_in_a_fork():
        return parent if os.getpid() == parent else os._exit(1)

    parent = os.getpid()
    forked, redone = Workers().run([os.getpid, dies_in_a_fork], unheard)
    assert forked != redone == parent


@linux_only
def test_an_interrupt_leaves_no_fork_behind(two_cores, monkeypatch):
    children, fork = [], os.fork

    def noted_fork():
        children.append(fork())
        return children[-1]

    def interrupt(done):
        if children:
            raise KeyboardInterrupt

    monkeypatch.setattr(os, "fork", noted_fork)
    with pytest.raises(KeyboardInterrupt):
        Workers().run([partial(time.sleep, 100)] * 2, interrupt)
    assert len(children) == 2
    for child in children:
        with pytest.raises(ChildProcessError):
            os.waitpid(child, os.WNOHANG)


def test_windows_gets_no_more_workers_than_it_allows(monkeypatch):
    monkeypatch.setattr(workers, "sys", SimpleNamespace(platform="win32"))
    with workers._processes(200) as pool:
        assert pool._max_workers == 61


@pytest.mark.parametrize(
    ("jobs", "executor", "option"),
    [(0, None, "jobs"), (2, SimpleNamespace(submit=None), "executor"), (1, 4, "executor")],
)
def test_a_bad_choice_of_workers_is_refused(jobs, executor, option):
    [issue] = issues_of(Workers, jobs, executor)
    assert (issue.code, issue.place.column) == ("bad_option", option)
