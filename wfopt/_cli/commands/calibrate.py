"""Defines the command `wfopt calibrate`."""

import os
from pathlib import Path
from typing import Annotated, Any

from typer import Option

import wfopt
from wfopt._cli.options import Encoding, Json, Set, Sheet, column_option, file_argument, out_option
from wfopt._cli.running import assignments, run
from wfopt._errors import InputError


def calibrate(
    roster: Annotated[Path, file_argument("ROSTER", "A table with a row per person, leavers included; or a history.")],
    level: Annotated[str, column_option("the level, or the job title")],
    out: Annotated[list[Path], out_option("toml for the model; json, csv, xlsx for the estimates")],
    wage: Annotated[str | None, column_option("the wage; or give pay in --levels")] = None,
    left: Annotated[str | None, column_option("a status for having left; with --from, of the leaving date")] = None,
    years_in_level: Annotated[str | None, column_option("the years in the level")] = None,
    entered: Annotated[
        str | None, column_option("the date of entering the level, instead; in a log, of the action")
    ] = None,
    unit: Annotated[str | None, column_option("the business unit")] = None,
    person: Annotated[str | None, Option("--id", metavar="COL", help="Column of the person, in a history.")] = None,
    as_of: Annotated[str | None, column_option("the snapshot's date or year")] = None,
    fte: Annotated[str | None, column_option("the share of a full post")] = None,
    hired: Annotated[str | None, column_option("the date of hiring, or the years of service")] = None,
    born: Annotated[str | None, column_option("the date of birth, or the age")] = None,
    left_words: Annotated[str | None, Option(metavar="A,B", help="The statuses that mean having left.")] = None,
    window_years: Annotated[float | None, Option(metavar="Y", help="Years that the flag covers; 1 by default.")] = None,
    window_start: Annotated[str | None, Option("--from", metavar="DATE", help="First day of the window.")] = None,
    window_end: Annotated[str | None, Option("--to", metavar="DATE", help="Last day of the window.")] = None,
    order: Annotated[str | None, Option(metavar="A,B,C", help="Named levels, lowest first.")] = None,
    levels: Annotated[Path | None, Option(metavar="TABLE", help="Levels, lowest first, with their titles.")] = None,
    date_order: Annotated[str | None, Option(metavar="dmy|mdy", help="If the dates do not settle it.")] = None,
    decimal: Annotated[str | None, Option(metavar="MARK", help="'.' or ',', if the numbers do not settle it.")] = None,
    settings: Set = None,
    sheet: Sheet = None,
    encoding: Encoding = None,
    as_json: Json = False,
) -> None:
    """Estimate a model from an employee list."""
    from wfopt._inputs.roster.ladder import UnorderedLevels
    from wfopt._studies.calibrate.result import Calibration

    def work(progress: Any) -> Any:
        try:
            return wfopt.calibrate(
                roster,
                level=level,
                wage=wage,
                left=left,
                years_in_level=years_in_level,
                entered=entered,
                unit=unit,
                id=person,
                as_of=as_of,
                fte=fte,
                hired=hired,
                born=born,
                left_words=left_words,
                window_years=window_years,
                window_start=window_start,
                window_end=window_end,
                order=order or None,
                levels=levels,
                overrides=assignments("--set", settings),
                sheet=sheet,
                decimal=decimal,
                date_order=date_order,
            )
        except UnorderedLevels as fault:
            raise InputError([*fault.problems, _offer(fault.draft, out[0])]) from None

    run(Calibration, work, out, as_json, encoding)


def _offer(draft: str, beside: Path) -> str:
    """Write a draft table of levels and say how to use it. One that exists is kept, as it may have been edited."""
    from wfopt._presentation.files import csv_bytes, write_whole

    path = beside.with_name(f"{beside.stem}_levels.csv")
    if os.path.lexists(path):
        return f"{path} is there already. To use it, add --levels {path}"
    write_whole({path: csv_bytes(draft)})
    return f"Wrote a draft of that table. Order its rows, give like titles one level, and add --levels {path}"
