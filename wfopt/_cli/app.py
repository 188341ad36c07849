"""Registers the commands, and sets up the process before any of them runs."""

import errno
import gc
import io
import os
import sys
from contextlib import suppress
from typing import Annotated

import typer
from typer import Option

import wfopt
from wfopt._cli import long_run, modelling, planning
from wfopt._cli.running import CheckedCommand, say

_CANNOT_WRITE = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EIO, errno.EPIPE)

app = typer.Typer(
    help=(
        "Plan whom to hire, promote and contract, at the least cost.\n\n"
        "wfopt app does it all in a browser. In a terminal, first make a model of your organisation: "
        "calibrate estimates one from HR's files, and new writes one to fill "
        "in. Then roadmap plans the coming years. To see a command's options, run wfopt COMMAND --help."
    ),
    epilog=(
        "The exit status is 0 when done, 1 if the output's reader closed it early, 2 for bad input, 3 if no plan meets "
        "the limits, 4 if the solver or the check failed, and 130 after Ctrl-C."
    ),
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)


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


for command in (
    modelling.app,
    modelling.calibrate,
    modelling.new,
    planning.roadmap,
    planning.evaluate,
    planning.whatif,
    planning.tradeoff,
    planning.hedge,
    long_run.solve,
    long_run.sweep,
    long_run.transition,
    long_run.simulate,
    long_run.compare,
    long_run.paper,
):
    app.command(cls=CheckedCommand)(command)


def main() -> None:
    """Run the command line. A full disk or a closed pipe ends it without a traceback."""
    # The linear algebra is thousands of tiny blocks, for which threads only cost time.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")
    # Imports and large models are millions of lasting objects; sweeping them for cycles, at exit too, is wasted.
    gc.set_threshold(500_000)
    try:
        _run_and_flush()
    except OSError as error:
        if error.errno not in _CANNOT_WRITE:
            raise
        os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # Python flushes once more as it exits
        if error.errno == errno.EPIPE:
            sys.exit(1)
        with suppress(OSError):
            say(f"Error: the output could not be written ({error.strerror}). Free some space, or send it elsewhere.")
        sys.exit(2)
    finally:
        gc.freeze()


def _run_and_flush() -> None:
    """Run the command and flush its output, so that a failure to write is raised here and not at exit."""
    try:
        app(prog_name="wfopt")
    finally:
        if sys.stdout:
            sys.stdout.flush()
