"""Does what every command needs around its work: loading, progress, printing and exit statuses."""

from __future__ import annotations

import ctypes
import os
import sys
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from time import monotonic
from typing import TYPE_CHECKING, Any

import typer

from wfopt._errors import InfeasibleError, InputError, SolverError, WfoptError
from wfopt._values import Caution

if TYPE_CHECKING:
    from wfopt._organization.organization import Organization
    from wfopt._presentation.output import Output
    from wfopt._progress import Progress

# Each kind of error has an exit status, and a word for the JSON document.
_EXITS = {InputError: (2, "bad_input"), InfeasibleError: (3, "infeasible"), SolverError: (4, "failed")}
INTERRUPTED = 130
_SECONDS_BETWEEN_LINES = 5  # of progress, where there is no terminal
_MOST_NOTES_SAID = 20
# These notes were printed as the model was loaded, so the summary need not repeat them.
_notes_said: list[str] = []
# These are about the command line itself. They go beside the result, or before the error.
option_warnings: list[str] = []


def say(text: str) -> None:
    """Print to standard error, without the control characters that a name might hold."""
    typer.echo("".join(c if c.isprintable() or c == "\n" else " " for c in text), err=True)


@contextmanager
def errors_as_exits(as_json: bool = False) -> Iterator[None]:
    """Turn wfopt's errors and Ctrl-C into a message and an exit status."""
    try:
        yield
    except WfoptError as error:
        code, status = next(outcome for kind, outcome in _EXITS.items() if isinstance(error, kind))
        for warning in option_warnings:
            say(f"Warning: {warning}")
        say(str(error) if isinstance(error, InfeasibleError) else f"Error: {error}")
        if as_json:
            from wfopt._presentation.files import as_json as dump
            from wfopt._presentation.output import RESULT_FORMAT

            document = {"format": RESULT_FORMAT, "kind": "error", "status": status, "error": str(error)}
            warnings = {"warnings": option_warnings} if option_warnings else {}
            sys.stdout.write(dump(document | vars(error) | warnings))
        raise typer.Exit(code) from None
    except KeyboardInterrupt:
        say("Interrupted.")
        raise typer.Exit(INTERRUPTED) from None


def run(
    kind: type[Output],
    work: Callable[[Progress], Output],
    out: Sequence[Path] | None,
    as_json: bool,
    encoding: str | None = None,
) -> Any:
    """Do the work, write the files and print the result."""
    with errors_as_exits(as_json):
        from wfopt._presentation import files
        from wfopt._presentation.output import save
        from wfopt._tables.code_pages import reading_as

        _notes_said.clear()
        for path in out or ():
            files.require_writable(path, kind._suffixes, ())
        with reading_as(encoding), _stdout_to_stderr(), _progress() as progress:
            output: Any = work(progress)
            if option_warnings:
                output = replace(output, notes=(*map(Caution, option_warnings), *output.notes))
            if out:
                progress(0, 0, "writing files")
                save(output, *out)
        if as_json:
            sys.stdout.write(files.as_json(output.to_dict()))
        else:
            from rich.console import Console

            from wfopt._presentation.terminal import show

            show([block for block in output._blocks() if block not in _notes_said], Console())
        for path in out or ():
            say(f"Wrote {path}")
    return output


def load_model(path: Path, sheet: str | None, settings: Sequence[str] | None, paths: Path | None) -> Organization:
    """Load a model with the overrides of `--set`, and print its notes."""
    from wfopt._inputs.model_file import load
    from wfopt._presentation.blocks import shortened

    org = load(path, sheet=sheet, paths=paths, overrides=assignments("--set", settings))
    # These are said at once, since they may be why no result follows.
    _notes_said[:] = shortened([f"Note: {note}" for note in org.notes], _MOST_NOTES_SAID)
    for note in _notes_said:
        say(note)
    return org


def warn_of_replaced_settings(settings: Sequence[str] | None, option: str, keys: Collection[str]) -> None:
    """Warn of each `--set` that has no effect, because another `option` gives these `keys` their values."""
    for given, value in assignments("--set", settings).items():
        if given.partition("@")[0].removesuffix("*") in keys or given in keys:
            option_warnings.append(f"--set {given}={value} has no effect, because {option} gives that figure too.")


def assignments(option: str, texts: Sequence[str] | None) -> dict[str, str]:
    """Read the KEY=VALUE texts of a repeatable option."""
    values = {}
    for text in texts or ():
        key, equals, value = (part.strip() for part in text.partition("="))
        if not (key and equals and value):
            raise InputError(f"{option} {text}: write it as KEY=VALUE, with no spaces.")
        if key in values:
            raise InputError(f"{option} names {key} twice. Keep one.")
        values[key] = value
    return values


@contextmanager
def _stdout_to_stderr() -> Iterator[None]:
    """Send all printing to standard error, even that of IPOPT and HiGHS, so that the result stands alone."""
    sys.stdout.flush()
    saved = os.dup(1)
    os.dup2(2, 1)
    try:
        yield
    finally:
        with suppress(OSError, TypeError, AttributeError):  # Windows has no such handle to the C library
            ctypes.CDLL(None).fflush(None)
        os.dup2(saved, 1)
        os.close(saved)


@contextmanager
def _progress() -> Iterator[Progress]:
    """Show progress as a bar on a terminal, and elsewhere as a line now and then, if it has changed."""
    if not sys.stderr.isatty():
        last, said = monotonic(), ""

        def line(done: int, total: int, text: str) -> None:
            nonlocal last, said
            news = f"{text} ({done} of {total} done)" if total else text
            if news != said and monotonic() - last >= _SECONDS_BETWEEN_LINES:
                last, said = monotonic(), news
                say(news)

        yield line
        return

    from rich import progress
    from rich.console import Console

    columns = (
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TimeElapsedColumn(),
        "{task.description}",
    )
    with progress.Progress(
        *columns, console=Console(stderr=True, markup=False), transient=True, redirect_stdout=False
    ) as bar:
        task = bar.add_task("working", total=None)
        yield lambda done, total, text: bar.update(task, completed=done, total=total or None, description=text)


def ipopt_options(texts: Sequence[str] | None) -> dict[str, int | float | str]:
    return {key: _ipopt_value(text) for key, text in assignments("--ipopt", texts).items()}


def _ipopt_value(text: str) -> int | float | str:
    for kind in (int, float):
        with suppress(ValueError):
            return kind(text)
    return text
