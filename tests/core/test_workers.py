"""Forks and workers neither hang nor outlive their parent. Each case is a program of its own, so that it can die."""

import os
import select
import signal
import subprocess
import sys
from contextlib import contextmanager, suppress

import pytest

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks")

PATIENCE = 30  # seconds, spent only if a test fails

BUSY_STREAM = """
import io, os, sys, threading
from wfopt._solver import forks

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
    return -item

name, talks = sys.argv[1:]
stream = io.TextIOWrapper((io.BufferedReader if name == "stdin" else io.BufferedWriter)(Slow()))
setattr(sys, name, stream)
os.register_at_fork(before=hold_the_lock, after_in_parent=forked.release)
forks._usable_cores = lambda: 2
print(sorted(forks.side_by_side(work, [1, 2], lambda done: None).items()), file=sys.__stdout__)
"""

ENDLESS_WORK = """
import ctypes, os, sys, time
from wfopt import _workers
from wfopt._solver import forks

kind = sys.argv[1]
if kind == "workers without Linux":
    _workers.end_with_parent_on_linux = lambda: None

def work(seconds):
    os.write(1, b"working\\n")
    # PyDLL keeps the interpreter's lock, as IPOPT does while it factorises.
    (time if kind == "workers without Linux" else ctypes.PyDLL(None)).sleep(seconds)

if __name__ == "__main__":
    if kind == "forks":
        forks._usable_cores = lambda: 2
        forks.side_by_side(work, [600, 600], lambda done: None)
    else:
        list(_workers.as_finished(_workers.processes(2), work, [600, 600]))
"""

PARENT_DIES_AT_THE_FORK = """
import os, time
from wfopt._solver import forks

def wait_until_orphaned():
    while os.getppid() == parent:
        time.sleep(0.01)

parent = os.getpid()
os.register_at_fork(after_in_parent=lambda: os._exit(7), after_in_child=wait_until_orphaned)
forks._usable_cores = lambda: 2
forks.side_by_side(time.sleep, [600, 600], lambda done: None)
"""

BYSTANDER = """
import multiprocessing, time
from contextlib import suppress
from wfopt import _workers

if __name__ == "__main__":
    context = multiprocessing.get_context("spawn")
    ours, theirs = context.Pipe()
    bystander = context.Process(target=theirs.recv)
    with suppress(KeyboardInterrupt), _workers.processes(1) as pool:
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


@pytest.mark.parametrize("talks", ["silent", "talks"])
@pytest.mark.parametrize("stream", ["stdout", "stderr", "stdin"])
def test_a_fork_ends_though_another_thread_was_using_a_stream(tmp_path, stream, talks):
    with running(tmp_path, BUSY_STREAM, stream, talks) as program:
        output, _ = program.communicate(timeout=PATIENCE)
    assert output.splitlines()[-1] == b"[(0, -1), (1, -2)]"


@pytest.mark.parametrize("death", ["SIGTERM", "SIGKILL"])
@pytest.mark.parametrize("kind", ["forks", "workers", "workers without Linux"])
def test_busy_children_end_with_their_parent(tmp_path, kind, death):
    with running(tmp_path, ENDLESS_WORK, kind) as program:
        assert next_line(program) == next_line(program) == b"working\n"
        program.send_signal(signal.Signals[death])
        program.communicate(timeout=PATIENCE)
    assert program.returncode == -signal.Signals[death]


def test_a_fork_does_no_work_for_a_parent_that_is_already_dead(tmp_path):
    with running(tmp_path, PARENT_DIES_AT_THE_FORK) as program:
        program.communicate(timeout=PATIENCE)
    assert program.returncode == 7


def test_a_cancelled_pool_ends_its_own_workers_and_no_other_child(tmp_path):
    with running(tmp_path, BYSTANDER) as program:
        output, _ = program.communicate(timeout=PATIENCE)
    assert output.split() == [b"-15", b"0"]
