"""Time and peak memory of a process (Linux or macOS), and time of a call."""

import os
import statistics
import subprocess
import sys
import tempfile
import threading
from collections.abc import Callable
from time import perf_counter
from typing import NamedTuple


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
        seconds = perf_counter() - began
        timer.cancel()
        output.seek(0)
        errors.seek(0)
        if seconds >= limit:
            return None
        if child.returncode:
            raise SystemExit(f"{arguments} failed:\n{errors.read()}")
        return Measured(seconds, usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3), output.read())


def median_process(*arguments: object, repeats: int = 3) -> Measured:
    return sorted(filter(None, (process(*arguments) for _ in range(repeats))))[repeats // 2]


def warm(call: Callable[[], object], repeats: int) -> float:
    """Median seconds, after one call that is not counted."""
    call()
    times = []
    for _ in range(repeats):
        began = perf_counter()
        call()
        times.append(perf_counter() - began)
    return statistics.median(times)
