"""Defines the commands that make a model: `wfopt calibrate` and `wfopt new`."""

from __future__ import annotations

import os
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

from typer import Option

import wfopt
from wfopt._cli.options import Encoding, Json, Set, Sheet, column_option, file_argument, out_option
from wfopt._cli.running import assignments, errors_as_exits, run, say
from wfopt._core.issues import InputError, Issue, Place, note, refusal


def calibrate(
    roster: Annotated[
        list[Path], file_argument("ROSTER", "A list of staff, a history in one file or several, or statistics.")
    ],
    out: Annotated[list[Path], out_option(".toml for the model, or in .xlsx, .csv or .json for the estimates")],
    level: Annotated[str | None, column_option("the level, or the job title")] = None,
    wage: Annotated[str | None, column_option("the wage. It is not needed if --levels gives the pay")] = None,
    left: Annotated[
        str | None, column_option("whether someone has left. With --from, it holds their leaving date")
    ] = None,
    years_in_level: Annotated[str | None, column_option("the years in the level")] = None,
    entered: Annotated[
        str | None, column_option("the date of entering the level. In a log of job actions, it holds the action's date")
    ] = None,
    unit: Annotated[str | None, column_option("the business unit")] = None,
    id: Annotated[
        list[str] | None,
        Option(
            "--id",
            metavar="COL",
            help="The column that identifies a person in a history. Repeat this for a key of several columns.",
        ),
    ] = None,
    as_of: Annotated[
        list[str] | None, column_option("the snapshot's date or year. Or give a date, once for each file")
    ] = None,
    fte: Annotated[str | None, column_option("the share of a full post")] = None,
    hired: Annotated[str | None, column_option("the date of hiring, or the years of service")] = None,
    born: Annotated[str | None, column_option("the date of birth, or the age")] = None,
    count: Annotated[str | None, column_option("the number of people whom a row stands for")] = None,
    leavers: Annotated[str | None, column_option("the leavers in a year, with --count")] = None,
    attrition: Annotated[str | None, column_option("the rate of leaving, with --count")] = None,
    where: Annotated[
        list[str] | None,
        Option(metavar="COL=VALUE", help="Use only the rows with this value. Repeat this for more values."),
    ] = None,
    left_words: Annotated[str | None, Option(metavar="A,B", help="The statuses that mean having left.")] = None,
    window_years: Annotated[
        float | None, Option(metavar="Y", help="How many years of leavers the file holds. The default is 1.")
    ] = None,
    window_start: Annotated[
        str | None, Option("--from", metavar="DATE", help="The first day on which leavers are counted.")
    ] = None,
    window_end: Annotated[
        str | None, Option("--to", metavar="DATE", help="The last day on which leavers are counted.")
    ] = None,
    retirement_age: Annotated[
        float | None,
        Option(metavar="AGE", help="Forecast attrition as if everyone retires at this age. It needs --born."),
    ] = None,
    order: Annotated[str | None, Option(metavar="A,B,C", help="The names of the levels, lowest first.")] = None,
    levels: Annotated[
        Path | None,
        Option(
            metavar="TABLE",
            help="A table of the levels, lowest first, with their job titles and any figures of your own.",
        ),
    ] = None,
    observed_limits: Annotated[
        bool, Option(help="From a history, keep each level's hiring ratio and each path's share near those seen.")
    ] = True,
    date_order: Annotated[
        str | None,
        Option(metavar="dmy|mdy", help="Whether the day or the month comes first, if the dates do not show it."),
    ] = None,
    decimal: Annotated[
        str | None, Option(metavar="MARK", help="The decimal mark, '.' or ',', if the numbers do not show it.")
    ] = None,
    overrides: Set = None,
    sheet: Sheet = None,
    encoding: Encoding = None,
    as_json: Json = False,
) -> None:
    """Estimate a model from HR's files.

    The file may list people, with those who have left, or hold snapshots of several years, or counts by grade. wfopt
    picks the columns that you do not name, and shows what it picked.

    Example: wfopt calibrate staff.csv --out model.toml
    """
    # These parameters are the keywords of `wfopt.calibrate`, apart from those that say where the result goes.
    keywords = {name: value for name, value in locals().items() if name not in ("out", "as_json")}

    from wfopt._calibrate.request import quoted
    from wfopt._calibrate.result import Calibration
    from wfopt._calibrate.roster.ladder import UnorderedLevels

    def work(progress: Any) -> Any:
        keywords.update(where=_conditions(where), order=order or None, overrides=assignments("--set", overrides))
        try:
            fit = wfopt.calibrate(**keywords)
        except UnorderedLevels as fault:
            raise InputError([*fault.issues, _offer(fault.draft, out[0])]) from None
        command = fit.command and fit.command + "".join(f" --out {quoted(str(path))}" for path in out)
        fit = replace(fit, command=command)
        return replace(fit, _issues=(*fit._about_kept(out), *fit._issues))

    run(Calibration, work, out, as_json, encoding)


def _conditions(texts: list[str] | None) -> dict[str, list[str]]:
    """Read the texts of --where. A row may have any of the values that are given for one column."""
    wanted: dict[str, list[str]] = {}
    for text in texts or ():
        name, equals, value = (part.strip() for part in text.partition("="))
        if not (name and equals):
            message = f'--where {text}: write it as COLUMN=VALUE, in quotes if it has spaces: "Org name=North".'
            raise refusal("bad_option", message, place=Place(column="where"))
        wanted.setdefault(name, []).append(value)
    return wanted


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
