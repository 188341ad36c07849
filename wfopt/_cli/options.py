"""Declares the options that several commands share."""

from inspect import Parameter
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument, Option

from wfopt._roadmap.request import OPTIONS
from wfopt._roadmap.request import Option as Declared


def out_option(kinds: str) -> Any:
    return Option(
        "--out", metavar="FILE", help=f"Write the result to a file that ends in {kinds}. Repeat this for more files."
    )


def declared_flag(name: str, option: Declared, *spelled: str, default: Any = None) -> Parameter:
    """Make the parameter from which Typer makes a declared option's flag. One that is not given is None."""
    text = option.help if default is None else f"{option.help}  [default: {default}]"
    flag = Annotated[option.typed_as | None, Option(*spelled, metavar=option.metavar, help=text)]  # type: ignore[name-defined]
    return Parameter(name, Parameter.KEYWORD_ONLY, default=None, annotation=flag)


def _as_in_a_roadmap(name: str) -> Any:
    return Option(metavar=OPTIONS[name].metavar, help=OPTIONS[name].help)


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

OutWithPage = Annotated[
    list[Path] | None,
    out_option(
        ".html (a report), .xlsx, .csv or .json, or in .png, .svg or .pdf for a plot. For a plan by year, "
        "a name such as packs/{unit}.html gives each unit its own page or workbook"
    ),
]
Ipopt = Annotated[
    list[str] | None,
    Option(metavar="KEY=VALUE", help="Pass an option to the solver, IPOPT. Repeat this for more options."),
]
Seed = Annotated[int, _as_in_a_roadmap("seed")]
Initial = Annotated[Path | None, _as_in_a_roadmap("initial")]
DiscountRate = Annotated[str, _as_in_a_roadmap("discount_rate")]
