"""The commands and their options. Everything heavy is imported by the command that needs it."""

import gc
import io
import os
import sys
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument, Option

import wfopt
from wfopt._cli.running import INTERRUPTED, assignments, errors_as_exits, load_model, run, say

app = typer.Typer(
    help="The cheapest steady mix of permanent, temporary and floater staff, proved optimal.",
    epilog="Exit status: 0 done, 2 bad input, 3 infeasible, 4 the solver or the check failed.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)


def _out(kinds: str) -> Any:
    return Option("--out", metavar="FILE", help=f"Write a file, by extension: {kinds}. Repeatable.")


def _column(meaning: str) -> Any:
    return Option(metavar="COL", help=f"Column of {meaning}.")


Model = Annotated[Path, Argument(metavar="MODEL", help="A TOML model file, or a table: CSV, TSV, xlsx, xls, ods.")]
Set = Annotated[
    list[str] | None,
    Option(
        "--set",
        metavar="KEY=VALUE",
        help="Override a column in every row, limits.KEY or a setting. Repeatable.",
    ),
]
Sheet = Annotated[str | None, Option(metavar="NAME", help="The workbook's sheet, if several could be meant.")]
Json = Annotated[bool, Option("--json", help="Print one JSON document and nothing else.")]
Out = Annotated[list[Path] | None, _out("json, csv, xlsx, or a plot as png, svg, pdf")]
Seed = Annotated[int, Option(metavar="S", help="Seed of the random numbers.")]
Initial = Annotated[
    Path | None,
    Option(metavar="TABLE", help="Today's permanent staff: columns unit, level, years_in_level, people."),
]


def _print_version(asked: bool) -> None:
    if asked:
        typer.echo(f"wfopt {wfopt.__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, Option("--version", callback=_print_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Options that come before the command."""


@app.command()
def new(file: Annotated[Path, Argument(metavar="FILE", help="Ending in .toml, .xlsx or .csv.")]) -> None:
    """Write a commented starter model."""
    with errors_as_exits():
        from wfopt._reports.model_text import write_starter

        write_starter(file)
    say(f"Wrote {file}. Put in your own figures, then run: wfopt solve {file}")


@app.command()
def solve(
    model: Model,
    starts: Annotated[int, Option(metavar="N", help="Runs of IPOPT, from different starts.")] = 4,
    seed: Seed = 0,
    ipopt: Annotated[list[str] | None, Option(metavar="KEY=VALUE", help="An IPOPT option. Repeatable.")] = None,
    verify: Annotated[bool, Option(help="Check the plan with the simulator.")] = True,
    out: Annotated[list[Path] | None, _out("html, xlsx, csv, json, or a plot as png, svg, pdf")] = None,
    settings: Set = None,
    sheet: Sheet = None,
    as_json: Json = False,
) -> None:
    """Find the cheapest plan, prove it and check it."""

    def work(progress: Any) -> Any:
        from wfopt._cli.values import ipopt_value

        options = {key: ipopt_value(text) for key, text in assignments("--ipopt", ipopt).items()}
        org = load_model(model, sheet, settings)
        return wfopt.solve(org, starts=starts, seed=seed, verify=verify, ipopt_options=options, progress=progress)

    run("result", work, out, as_json)


@app.command()
def evaluate(
    model: Model,
    plan: Annotated[
        Path,
        Argument(metavar="PLAN", help="A table of level, permanent_share, hiring_ratio; or a saved result."),
    ],
    plan_sheet: Annotated[str | None, Option(metavar="NAME", help="The sheet that holds the plan.")] = None,
    out: Out = None,
    settings: Set = None,
    sheet: Sheet = None,
    as_json: Json = False,
) -> None:
    """Cost a plan, and list the limits that it breaks."""
    run(
        "evaluation",
        lambda _: wfopt.evaluate(load_model(model, sheet, settings), plan, sheet=plan_sheet),
        out,
        as_json,
    )


@app.command()
def simulate(
    model: Model,
    years: Annotated[float | None, Option(metavar="Y", help="How long to run. By default, until it settles.")] = None,
    initial: Initial = None,
    external_share: Annotated[
        str | None,
        Option(metavar="SHARE", help="Hire at least this share of each level's arrivals from outside."),
    ] = None,
    method: Annotated[str, Option(metavar="NAME", help="characteristics, or the paper's upwind.")] = "characteristics",
    step: Annotated[float | None, Option(metavar="DT", help="Time step in years; 0.05 by default.")] = None,
    seniority_step: Annotated[float | None, Option(metavar="DS", help="Of upwind; at least the time step.")] = None,
    out: Out = None,
    settings: Set = None,
    sheet: Sheet = None,
    as_json: Json = False,
) -> None:
    """Run an all-permanent organisation forward in time."""
    choices: dict[str, Any] = {
        "external_share": external_share,
        "method": method,
        "seniority_step": seniority_step,
    }
    run(
        "simulation",
        lambda _: wfopt.simulate(
            load_model(model, sheet, settings), years=years, initial=initial, step=step, **choices
        ),
        out,
        as_json,
    )


@app.command()
def transition(
    model: Model,
    years: Annotated[int, Option(metavar="Y", help="Years to follow.")] = 60,
    initial: Initial = None,
    discount_rate: Annotated[str, Option(metavar="RATE", help="A year.")] = "5%",
    out: Out = None,
    settings: Set = None,
    sheet: Sheet = None,
    as_json: Json = False,
) -> None:
    """Go from today to the optimum, year by year."""
    run(
        "transition",
        lambda _: wfopt.transition(
            load_model(model, sheet, settings), years=years, initial=initial, discount_rate=discount_rate
        ),
        out,
        as_json,
    )


@app.command()
def compare(
    model: Model,
    runs: Annotated[int, Option(metavar="N", help="Runs of each heuristic.")] = 5,
    seed: Seed = 0,
    out: Out = None,
    settings: Set = None,
    sheet: Sheet = None,
    as_json: Json = False,
) -> None:
    """Set IPOPT against the paper's GA and another heuristic."""
    run(
        "comparison",
        lambda progress: wfopt.compare(load_model(model, sheet, settings), runs=runs, seed=seed, progress=progress),
        out,
        as_json,
    )
    if not out and not as_json:
        say("For the convergence plot, add --out convergence.png")


@app.command()
def sweep(
    model: Model,
    vary: Annotated[
        list[str],
        Option(metavar="KEY=LOW:HIGH:COUNT", help="A column or limits.KEY; or KEY=A,B,C. Repeat it for a grid."),
    ],
    jobs: Annotated[int, Option(metavar="N", help="Processes to use.")] = 1,
    out: Out = None,
    settings: Set = None,
    sheet: Sheet = None,
    as_json: Json = False,
) -> None:
    """Solve over a range of values."""

    def work(progress: Any) -> Any:
        from wfopt._cli.values import sweep_values

        values = {key: sweep_values(key, text) for key, text in assignments("--vary", vary).items()}
        return wfopt.sweep(load_model(model, sheet, settings), values, jobs=jobs, progress=progress)

    grid = run("sweep", work, out, as_json)
    if grid.interrupted or (grid.points.status == "failed").any():
        raise typer.Exit(INTERRUPTED if grid.interrupted else 4)


@app.command()
def calibrate(
    roster: Annotated[Path, Argument(metavar="ROSTER", help="A table with a row per person, leavers included.")],
    level: Annotated[str, _column("the level")],
    wage: Annotated[str, _column("the wage")],
    left: Annotated[str, _column("a flag for having left; with --from, of the leaving date")],
    out: Annotated[list[Path], _out("toml for the model; json, csv, xlsx for the estimates")],
    years_in_level: Annotated[str | None, _column("the years in the level")] = None,
    entered: Annotated[str | None, _column("the date of entering the level, instead; needs --to")] = None,
    unit: Annotated[str | None, _column("the business unit")] = None,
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

    def work(progress: Any) -> Any:
        import csv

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

    run("calibration", work, out, as_json)


@app.command()
def paper(
    out: Annotated[list[Path] | None, _out("json, xlsx, or csv for Table 4")] = None, as_json: Json = False
) -> None:
    """Recompute the paper's Tables 1, 2 and 4."""
    run("paper", lambda _: wfopt.paper(), out, as_json)


def main() -> None:
    # The linear algebra is thousands of tiny blocks, for which threads only cost time.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")
    # Imports and large models are millions of lasting objects; sweeping them for cycles, at exit too, is wasted.
    gc.set_threshold(500_000)
    try:
        app(prog_name="wfopt")
    finally:
        gc.freeze()
