"""Declares the options that several commands share."""

from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument, Option


def out_option(kinds: str) -> Any:
    return Option(
        "--out", metavar="FILE", help=f"Write the result to a file that ends in {kinds}. Repeat this for more files."
    )


def column_option(meaning: str) -> Any:
    return Option(metavar="COL", help=f"The column that holds {meaning}.")


def file_argument(name: str, meaning: str) -> Any:
    """Declare a required argument that names a file."""

    def required(value: Any) -> Any:
        # Typer 0.16, with Click 8.3 or later, hands a missing argument on as None.
        if not value:
            raise typer.BadParameter(f"it is missing. {meaning}", param_hint=f"'{name}'")
        return value

    return Argument(metavar=name, help=meaning, callback=required)


Model = Annotated[
    Path,
    file_argument("MODEL", "A TOML model file, or a table with a row for each level (CSV, TSV, xlsx, xls or ods)."),
]


Set = Annotated[
    list[str] | None,
    Option(
        "--set",
        metavar="KEY=VALUE",
        help="Change a figure of the model, as in attrition=12% or limits.max_external_hires=50. "
        "attrition=x2 doubles it, and attrition@Sales=12% changes one unit or level. Repeat this for more figures.",
    ),
]

Sheet = Annotated[
    str | None, Option(metavar="NAME", help="The sheet to read, if a workbook has several that could be meant.")
]

Paths = Annotated[
    Path | None,
    Option(metavar="TABLE", help="A table of further ways to move between levels, with the columns from and to."),
]

Encoding = Annotated[
    str | None, Option(metavar="NAME", help="The encoding of text files that are not Unicode, such as cp1250.")
]
Json = Annotated[bool, Option("--json", help="Print one JSON document and nothing else.")]

Out = Annotated[list[Path] | None, out_option(".xlsx, .csv or .json, or in .png, .svg or .pdf for a plot")]

Seed = Annotated[int, Option(metavar="S", help="The seed of the random numbers.")]


Initial = Annotated[
    Path | None,
    Option(
        metavar="TABLE",
        help="A table of today's permanent staff, with the columns unit, level, years_in_level and people.",
    ),
]
OutWithPage = Annotated[
    list[Path] | None, out_option(".html (a report), .xlsx, .csv or .json, or in .png, .svg or .pdf for a plot")
]
Starts = Annotated[
    int, Option(metavar="N", help="How many starting plans the solver tries. More may find a cheaper plan.")
]
Ipopt = Annotated[
    list[str] | None,
    Option(metavar="KEY=VALUE", help="Pass an option to the solver, IPOPT. Repeat this for more options."),
]
DiscountRate = Annotated[str, Option(metavar="RATE", help="The yearly rate at which later costs are discounted.")]
Forecast = Annotated[
    Path | None, Option(metavar="TABLE", help="A table of the posts, attrition, costs or limits of the coming years.")
]
Growth = Annotated[
    str | None, Option(metavar="RATE", help="Change every level's posts by this much a year, such as 10% or -5%.")
]
Budget = Annotated[
    str | None, Option(metavar="AMOUNT", help="The most cash to spend in each year shown, such as 49000000.")
]
YearsShown = Annotated[
    int | None,
    Option(metavar="Y", help="How many years to show. The default is 10, or the forecast's length if that is more."),
]
Lookahead = Annotated[
    int, Option(metavar="Y", help="How many more years to plan, so that the years shown cannot save at their expense.")
]
FirstYear = Annotated[int | None, Option(metavar="YEAR", help="The first year to plan, such as 2027.")]
Steadiness = Annotated[
    float, Option(metavar="W", help="How much to prefer even hiring to hiring in waves. 0 turns this off.")
]
