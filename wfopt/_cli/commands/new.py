"""Defines the command `wfopt new`."""

from pathlib import Path
from typing import Annotated

from wfopt._cli.options import file_argument
from wfopt._cli.running import errors_as_exits, say


def new(
    file: Annotated[Path, file_argument("FILE", "The file to write. Its name ends in .toml, .xlsx or .csv.")],
) -> None:
    """Write a model for you to fill in.

    Example: wfopt new levels.xlsx
    """
    with errors_as_exits():
        from wfopt._studies.starter.study import write_starter

        write_starter(file)
    say(f"Wrote {file}. Put in your own figures, then run: wfopt roadmap {file}, or wfopt solve {file}")
