"""Declares the options that several commands share."""

from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument, Option


def out_option(kinds: str) -> Any:
    return Option("--out", metavar="FILE", help=f"Write a file, by extension: {kinds}. Repeatable.")


def column_option(meaning: str) -> Any:
    return Option(metavar="COL", help=f"Column of {meaning}.")


def file_argument(name: str, meaning: str) -> Any:
    """Declare a required argument that names a file."""

    def required(value: Any) -> Any:
        # Typer 0.16, with Click 8.3 or later, hands a missing argument on as None.
        if not value:
            raise typer.BadParameter(f"it is missing. {meaning}", param_hint=f"'{name}'")
        return value

    return Argument(metavar=name, help=meaning, callback=required)


Model = Annotated[Path, file_argument("MODEL", "A TOML model file, or a table: CSV, TSV, xlsx, xls, ods.")]


Set = Annotated[
    list[str] | None,
    Option(
        "--set",
        metavar="KEY=VALUE",
        help="Override a column, limits.KEY or a setting. KEY=x2 doubles it; KEY@UNIT/LEVEL says where. Repeatable.",
    ),
]

Sheet = Annotated[str | None, Option(metavar="NAME", help="The workbook's sheet, if several could be meant.")]

Paths = Annotated[
    Path | None, Option(metavar="TABLE", help="Paths between levels, beside the ladders: columns from, to and more.")
]

Encoding = Annotated[str | None, Option(metavar="NAME", help="Of text files that are not Unicode, such as cp1250.")]
Json = Annotated[bool, Option("--json", help="Print one JSON document and nothing else.")]

Out = Annotated[list[Path] | None, out_option("json, csv, xlsx, or a plot as png, svg, pdf")]

Seed = Annotated[int, Option(metavar="S", help="Seed of the random numbers.")]


Initial = Annotated[
    Path | None,
    Option(metavar="TABLE", help="Today's permanent staff: columns unit, level, years_in_level, people."),
]
OutWithPage = Annotated[list[Path] | None, out_option("html, xlsx, csv, json, or a plot as png, svg, pdf")]
Starts = Annotated[int, Option(metavar="N", help="Runs of IPOPT, from different starts.")]
Ipopt = Annotated[list[str] | None, Option(metavar="KEY=VALUE", help="An IPOPT option. Repeatable.")]
DiscountRate = Annotated[str, Option(metavar="RATE", help="A year.")]
Forecast = Annotated[Path | None, Option(metavar="TABLE", help="Posts, attrition, costs and limits by year.")]
Growth = Annotated[str | None, Option(metavar="RATE", help="Yearly change in every level's posts, such as 10%.")]
Budget = Annotated[
    str | None, Option(metavar="AMOUNT", help="Most cash to spend in each year shown, such as 49000000.")
]
YearsShown = Annotated[int | None, Option(metavar="Y", help="Years to show: 10, or the forecast's length.")]
Lookahead = Annotated[int, Option(metavar="Y", help="Years planned beyond those.")]
FirstYear = Annotated[int | None, Option(metavar="YEAR", help="The coming year, such as 2027.")]
Steadiness = Annotated[float, Option(metavar="W", help="Weight against hiring in waves.")]
