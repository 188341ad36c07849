"""Time and peak memory of a process (Linux or macOS), and time of a call."""

import os
import statistics
import subprocess
import sys
import tempfile
import threading
from collections.abc import Callable, Sequence
from time import perf_counter
from typing import NamedTuple

_MOST_OUTPUT = 2_000_000  # a child's peak memory starts from its parent's, so this process must stay small


class Measured(NamedTuple):
    seconds: float
    megabytes: float
    output: str


def process(*arguments: object, limit: float = 3600) -> Measured | None:
    """Of `python ARGUMENTS`; None if it runs past the limit."""
    with tempfile.TemporaryFile("w+") as output, tempfile.TemporaryFile("w+") as errors:
        began = perf_counter()
        child = subprocess.Popen([sys.executable, *map(str, arguments)], stdout=output, stderr=errors)
        timer = threading.Timer(limit, child.kill)
        timer.start()
        _, child.returncode, usage = os.wait4(child.pid, 0)
        taken = perf_counter() - began
        timer.cancel()
        output.seek(0)
        errors.seek(0)
        if taken >= limit:
            return None
        if child.returncode:
            raise SystemExit(f"{arguments} failed:\n{errors.read()}")
        return Measured(taken, usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3), output.read(_MOST_OUTPUT))


def median_processes(*commands: Sequence[object], repeats: int) -> list[Measured]:
    """Run in turn, so that a machine whose speed drifts treats them alike."""
    rounds = [[process(*command) for command in commands] for _ in range(repeats)]
    return [sorted(filter(None, runs))[repeats // 2] for runs in zip(*rounds, strict=True)]


def seconds(call: Callable[[], object]) -> float:
    began = perf_counter()
    call()
    return perf_counter() - began


def median_calls(repeats: int, **calls: Callable[[], object]) -> dict[str, float]:
    """Seconds of each call, also taken in turn, after one round that is not counted."""
    times: dict[str, list[float]] = {name: [] for name in calls}
    for _ in range(repeats + 1):
        for name, call in calls.items():
            times[name].append(seconds(call))
    return {name: statistics.median(taken[1:]) for name, taken in times.items()}
