"""Starts, watches and ends runs. Each is a process of its own, and all that is known of it is in its folder.

The app writes run.json, which says what to do. The process writes progress.json as it goes, and outcome.json last.
"""

from __future__ import annotations

import json
import os
import subprocess
import sys
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any

from wfopt._app.study import STUDY, inside
from wfopt._core.issues import InputError, Issue, Place, refusal
from wfopt._report.files import write_whole
from wfopt._tables.text import read_json

ORDER, PROGRESS, OUTCOME = "run.json", "progress.json", "outcome.json"
PAGE, WORKBOOK, CALIBRATED = "report.html", "workbook.xlsx", "calibrated.toml"
RUNS = "runs"
_MOST_AT_ONCE = max(os.cpu_count() or 0, 2)


def write_json(path: Path, document: dict[str, Any]) -> None:
    write_whole({path: json.dumps(document, indent=1).encode()})


def _document(folder: Path, name: str) -> dict[str, Any]:
    """Read one of a run's files. It is empty if the file is not there yet, or is damaged."""
    with suppress(InputError):
        if isinstance(document := read_json(inside(folder, name)), dict):
            return document
    return {}


@dataclass(frozen=True)
class Run:
    """Holds a run as it stands.

    Its status is "running", "done", that of a command's error, "cancelled" by the user, "interrupted" as the app
    stopped, or "stopped" from outside.
    """

    folder: Path
    order: dict[str, Any]
    outcome: dict[str, Any]

    @property
    def number(self) -> str:
        return self.folder.name

    @property
    def status(self) -> str:
        return self.outcome["status"]

    @property
    def started(self) -> str:
        return f"{datetime.fromisoformat(self.order['started']):%d %b %Y, %H:%M}"

    @property
    def issues(self) -> list[Issue]:
        return [Issue(**each | {"place": Place(**each["place"])}) for each in self.outcome.get("issues", ())]

    @property
    def changed(self) -> list[str]:
        """Name the tables that it was made from, and that have changed since."""
        return [name for name, version in self.order["versions"].items() if STUDY.grid(name).meaning != version]


class Runs:
    """Holds the processes of the runs that are going."""

    def __init__(self) -> None:
        self._processes: dict[Path, subprocess.Popen[bytes]] = {}

    def require_room(self) -> None:
        if sum(process.poll() is None for process in self._processes.values()) >= _MOST_AT_ONCE:
            message = f"{_MOST_AT_ONCE} runs are going, which is all that this computer has room for."
            raise refusal("busy", message, "Wait for one to end, or cancel one.")

    def start(self, folder: Path, order: dict[str, Any]) -> None:
        versions = {name: STUDY.grid(name).meaning for name in order["tables"]}
        for name in (OUTCOME, PROGRESS):
            inside(folder, name).unlink(missing_ok=True)
        write_json(inside(folder, ORDER), order | {"versions": versions, "started": datetime.now().isoformat()})
        self._processes[folder] = subprocess.Popen(
            # Without -P, a file in the folder could take the place of a library.
            [sys.executable, "-P", "-m", "wfopt._app.worker", str(folder)],
            stdin=subprocess.PIPE,  # It closes when the app ends, in whatever way, and the run then ends too.
            stdout=subprocess.DEVNULL,  # A library's message might quote a roster.
            stderr=subprocess.DEVNULL,
            start_new_session=True,  # Ctrl-C is for the app, which then ends its runs.
        )

    def at(self, folder: Path) -> Run | None:
        """Give the run in a folder, if there is one. One that left no outcome was stopped from outside."""
        is_going = folder in self._processes and self._processes[folder].poll() is None
        order, outcome = _document(folder, ORDER), _document(folder, OUTCOME)
        if outcome.get("status") == "done" and not (inside(folder, PAGE).is_file() and outcome.keys() > {"status"}):
            outcome = {"status": "failed", "error": "This run's files are missing or damaged."}
        if "status" not in outcome:
            progress = {"percent": 0, "stage": "starting"} | _document(folder, PROGRESS)
            outcome = progress | {"status": "running" if is_going else "stopped"}
        return Run(folder, order, outcome) if order.keys() >= {"study", "typed", "versions", "started"} else None

    def listed(self) -> list[Run]:
        """List the runs of the questions, the latest first."""
        folders = [folder for folder in inside(RUNS).glob("*") if folder.name.isascii() and folder.name.isdecimal()]
        return [run for folder in sorted(folders, key=lambda each: -int(each.name)) if (run := self.at(folder))]

    def end(self, folder: Path, status: str = "cancelled") -> None:
        if process := self._processes.pop(folder, None):
            was_going = process.poll() is None
            process.kill()
            process.communicate()
            if was_going and not _document(folder, OUTCOME):
                write_json(inside(folder, OUTCOME), {"status": status})

    def end_all(self) -> None:
        for folder in list(self._processes):
            with suppress(InputError):
                self.end(folder, "interrupted")
