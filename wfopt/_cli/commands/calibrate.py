"""wfopt calibrate"""

import csv
from pathlib import Path
from typing import Annotated, Any

from typer import Option

import wfopt
from wfopt._cli.options import Json, Set, Sheet, column_option, file_argument, out_option
from wfopt._cli.running import assignments, run


def calibrate(
    roster: Annotated[Path, file_argument("ROSTER", "A table with a row per person, leavers included.")],
    level: Annotated[str, column_option("the level")],
    wage: Annotated[str, column_option("the wage")],
    left: Annotated[str, column_option("a flag for having left; with --from, of the leaving date")],
    out: Annotated[list[Path], out_option("toml for the model; json, csv, xlsx for the estimates")],
    years_in_level: Annotated[str | None, column_option("the years in the level")] = None,
    entered: Annotated[str | None, column_option("the date of entering the level, instead; needs --to")] = None,
    unit: Annotated[str | None, column_option("the business unit")] = None,
    window_years: Annotated[float | None, Option(metavar="Y", help="Years that the flag covers; 1 by default.")] = None,
    window_start: Annotated[str | None, Option("--from", metavar="DATE", help="First day of the window.")] = None,
    window_end: Annotated[str | None, Option("--to", metavar="DATE", help="Last day of the window.")] = None,
    order: Annotated[str | None, Option(metavar="A,B,C", help="Named levels, lowest first.")] = None,
    date_order: Annotated[str | None, Option(metavar="dmy|mdy", help="If the dates do not settle it.")] = None,
    decimal: Annotated[str | None, Option(metavar="MARK", help="'.' or ',', if the numbers do not settle it.")] = None,
    settings: Set = None,
    sheet: Sheet = None,
    as_json: Json = False,
) -> None:
    """Estimate a model from an employee list."""
    from wfopt._studies.calibrate.result import Calibration

    def work(progress: Any) -> Any:
        return wfopt.calibrate(
            roster,
            level=level,
            wage=wage,
            left=left,
            years_in_level=years_in_level,
            entered=entered,
            unit=unit,
            window_years=window_years,
            window_start=window_start,
            window_end=window_end,
            order=next(csv.reader([order], skipinitialspace=True)) if order else None,
            overrides=assignments("--set", settings),
            sheet=sheet,
            decimal=decimal,
            date_order=date_order,
        )

    run(Calibration, work, out, as_json)
