"""Declares each option of a calibration once, with its help. The command's flags and the app's form follow from it.

`wfopt --help` must start at once, so this imports nothing that is slow.
"""

from __future__ import annotations

from pathlib import Path

from wfopt._core.issues import Place, refusal
from wfopt._roadmap.request import Option

_OTHER_FLAGS = {"years": "years-in-level", "window_start": "from", "window_end": "to", "overrides": "set"}


def _column(label: str, meaning: str, typed_as: object = str) -> Option:
    return Option(f"The column that holds {meaning}.", "COL", typed_as, label=label)


OPTIONS = {
    "level": _column("Level or job title", "the level, or the job title"),
    "wage": _column("Pay", "the wage. It is not needed if --levels gives the pay"),
    "left": _column("Has left", "whether someone has left. With --from, it holds their leaving date"),
    "years_in_level": _column("Years in the level", "the years in the level"),
    "entered": _column(
        "Entered the level", "the date of entering the level. In a log of job actions, it holds the action's date"
    ),
    "unit": _column("Unit", "the business unit"),
    "id": Option(
        "The column that identifies a person in a history. Repeat this for a key of several columns.",
        "COL",
        list[str],
        label="Person",
    ),
    "as_of": _column("Snapshot", "the snapshot's date or year. Or give a date, once for each file", list[str]),
    "fte": _column("FTE", "the share of a full post"),
    "hired": _column("Hired", "the date of hiring, or the years of service"),
    "born": _column("Born", "the date of birth, or the age"),
    "count": _column("Number of people", "the number of people whom a row stands for"),
    "leavers": _column("Leavers", "the leavers in a year, with --count"),
    "attrition": _column("Attrition", "the rate of leaving, with --count"),
    "where": Option(
        "Use only the rows with this value. Repeat this for more values.",
        "COL=VALUE",
        list[str],
        label="Only these rows",
    ),
    "left_words": Option("The statuses that mean having left.", "A,B", label="Words for having left"),
    "window_years": Option(
        "How many years of leavers the file holds. The default is 1.", "Y", float, label="Years of leavers"
    ),
    "window_start": Option("The first day on which leavers are counted.", "DATE", label="Leavers from"),
    "window_end": Option("The last day on which leavers are counted.", "DATE", label="Leavers until"),
    "retirement_age": Option("Forecast attrition as if everyone retires at this age. It needs --born.", "AGE", float),
    "order": Option("The names of the levels, lowest first.", "A,B,C"),
    "levels": Option(
        "A table of the levels, lowest first, with their job titles and any figures of your own.",
        "TABLE",
        Path,
        label="Table of titles",
    ),
    "date_order": Option("Whether the day or the month comes first, if the dates do not show it.", "dmy|mdy"),
    "decimal": Option("The decimal mark, '.' or ',', if the numbers do not show it.", "MARK"),
}


def flag(name: str) -> str:
    """Give the command line's flag for a role or an option."""
    return "--" + _OTHER_FLAGS.get(name, name).replace("_", "-")


def conditions(texts: list[str] | None) -> dict[str, list[str]]:
    """Read the texts of --where. A row may have any of the values that are given for one column."""
    wanted: dict[str, list[str]] = {}
    for text in texts or ():
        name, equals, value = (part.strip() for part in text.partition("="))
        if not (name and equals):
            message = f'--where {text}: write it as COLUMN=VALUE, in quotes if it has spaces: "Org name=North".'
            raise refusal("bad_option", message, place=Place(column="where"))
        wanted.setdefault(name, []).append(value)
    return wanted
