"""Defines the commands with which a study starts: `wfopt calibrate`, `wfopt new` and `wfopt app`."""

from __future__ import annotations

import os
from collections.abc import Callable
from dataclasses import replace
from inspect import Parameter, Signature, signature
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import wfopt
from wfopt._calibrate.options import OPTIONS, conditions, flag
from wfopt._cli.options import Encoding, Json, Set, Sheet, declared_flag, file_argument, out_option
from wfopt._cli.running import assignments, errors_as_exits, run, say, say_option_warnings
from wfopt._core.issues import InputError, Issue, note


def calibrate(
    roster: Annotated[
        list[Path], file_argument("ROSTER", "A list of staff, a history in one file or several, or statistics.")
    ],
    out: Annotated[list[Path], out_option(".toml for the model, or in .xlsx, .csv or .json for the estimates")],
    observed_limits: Annotated[
        bool, Option(help="From a history, keep each level's hiring ratio and each path's share near those seen.")
    ] = True,
    overrides: Set = None,
    sheet: Sheet = None,
    encoding: Encoding = None,
    as_json: Json = False,
    **options: Any,
) -> None:
    """Estimate a model from HR's files.

    The file may list people, with those who have left, or hold snapshots of several years, or counts by grade. wfopt
    picks the columns that you do not name, and shows what it picked.

    Example: wfopt calibrate staff.csv --out model.toml
    """
    from wfopt._calibrate.request import quoted
    from wfopt._calibrate.result import Calibration
    from wfopt._calibrate.roster.ladder import UnorderedLevels

    def work(progress: Any) -> Any:
        options.update(where=conditions(options["where"]), order=options["order"] or None)
        try:
            fit = wfopt.calibrate(
                roster,
                observed_limits=observed_limits,
                overrides=assignments("--set", overrides),
                sheet=sheet,
                encoding=encoding,
                **options,
            )
        except UnorderedLevels as fault:
            raise InputError([*fault.issues, _offer(fault.draft, out[0])]) from None
        command = fit.command and fit.command + "".join(f" --out {quoted(str(path))}" for path in out)
        fit = replace(fit, command=command)
        return replace(fit, _issues=(*fit._about_kept(out), *fit._issues))

    run(Calibration, work, out, as_json, encoding)


def _with_declared_flags(command: Callable[..., None]) -> Signature:
    """Put the declared options after a command's files. Typer makes the flags from this signature."""
    roster, out, *others, _ = signature(command, eval_str=True).parameters.values()
    flags = [roster, out, *(declared_flag(name, option, flag(name)) for name, option in OPTIONS.items()), *others]
    return Signature([each.replace(kind=Parameter.KEYWORD_ONLY) for each in flags])


vars(calibrate)["__signature__"] = _with_declared_flags(calibrate)


def _offer(draft: str, beside: Path) -> Issue:
    """Write a draft table of levels and say how to use it. One that exists is kept, as it may have been edited."""
    from wfopt._report.files import csv_bytes, write_whole

    path = beside.with_name(f"{beside.stem}_levels.csv")
    if os.path.lexists(path):
        return note("draft_of_levels", f"{path} is there already.", f"To use it, add --levels {path}")
    write_whole({path: csv_bytes(draft)})
    remedy = f"Order its rows, give like titles one level, and add --levels {path}"
    return note("draft_of_levels", "Wrote a draft of that table.", remedy)


def new(
    file: Annotated[Path, file_argument("FILE", "The file to write. Its name ends in .toml, .xlsx or .csv.")],
) -> None:
    """Write a model for you to fill in.

    Example: wfopt new levels.xlsx
    """
    with errors_as_exits():
        from wfopt._cli.starter import write_starter

        write_starter(file)
    say(f"Wrote {file}. Put in your own figures, then run: wfopt roadmap {file}, or wfopt solve {file}")


def app(
    folder: Annotated[Path, Argument(metavar="[FOLDER]", help="The folder that holds the study's files.")] = Path(),
    port: Annotated[int, Option(metavar="N", min=0, max=65535, help="The port to listen on. 0 takes a free one.")] = 0,
    no_browser: Annotated[bool, Option("--no-browser", help="Only print the app's address.")] = False,
) -> None:
    """Do all of this in a browser, on this computer.

    Example: wfopt app my-study
    """
    say_option_warnings()
    with errors_as_exits():
        from wfopt._app.server import serve

        serve(folder, port, opens_browser=not no_browser)
