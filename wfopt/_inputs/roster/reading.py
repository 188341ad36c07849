"""Reads a roster's files into one table, and picks the columns that the user left unnamed."""

from __future__ import annotations

from dataclasses import replace
from typing import Any, NamedTuple

from wfopt._errors import InputError
from wfopt._inputs.roster.download import column_named, read_download
from wfopt._inputs.roster.files import choose_rows, one_table
from wfopt._inputs.roster.ladder import about_other_titles, from_table
from wfopt._inputs.roster.options import RosterOptions
from wfopt._inputs.roster.picking import Picker
from wfopt._inputs.roster.roles import Cells, candidates
from wfopt._inputs.roster.rows import names_of
from wfopt._inputs.roster.unused import Unused
from wfopt._organization.naming import names_no_level
from wfopt._tables.table import Table


class Downloads(NamedTuple):
    """Holds the files as they were read, and the `options` with whatever was picked."""

    tables: list[Table]
    options: RosterOptions
    not_chosen: int  # the number of rows that `where` leaves out

    def joined(self) -> Table:
        table = one_table(self.tables, self.options)
        if self.options.levels is not None:
            titles = names_of(table.columns["level"], names_no_level)[1]
            table.notes += about_other_titles(from_table(self.options.levels, []), titles)
        Unused(table, self.options).warn()
        return table


def read_files(options: RosterOptions, *, has_pay: bool) -> Downloads:
    """Read the files and choose their rows. `has_pay` says that pay is given in some other way than by a column."""
    is_enough = _names_enough(options, has_pay=has_pay)
    takes_all = not is_enough or len(options.files) > 1 or "count" in options.columns
    names = [
        name for role, own in options.columns.items() for name in own if role != "as_of" or len(options.files) == 1
    ]
    level = next(iter(options.columns.get("level", ())), None)
    tables = [
        read_download(file, [*names, *options.where], level, options.sheet, takes_all=takes_all)
        for file in options.files
    ]
    rows_read = sum(map(len, tables))
    for table in tables:
        choose_rows(table, options)
    if len(tables) > 1 and "as_of" not in options.columns:
        options = _dated_by_a_column(tables, options)
    if not is_enough:
        # The last file is usually the latest, whose headings are today's.
        options = Picker(tables[-1], options).completed(has_pay=has_pay)
    return Downloads(tables, options, rows_read - sum(map(len, tables)))


def _names_enough(options: RosterOptions, *, has_pay: bool) -> bool:
    """Tell whether the named columns show levels, pay, seniority and leavers. Nothing is picked if they do."""
    named = options.columns.keys()
    has_seniority = len(options.files) > 1 or not named.isdisjoint({"years", "entered", "as_of"})
    shows_leavers = "left" in named or options.is_history
    return (
        "level" in named and "count" not in named and (has_pay or "wage" in named) and has_seniority and shows_leavers
    )


def _dated_by_a_column(tables: list[Table], options: RosterOptions) -> RosterOptions:
    """Name the column that dates the rows, if the files have one in common that tells them apart."""
    last = tables[-1]
    for key in candidates("as_of", last.headings, lambda key: Cells(last.columns[key])):
        keys = [column_named(table, last.headings[key]) for table in tables]
        if all(keys):
            dates = [set(table.columns[str(own)].tolist()) for table, own in zip(tables, keys, strict=True)]
            if len(set().union(*dates)) >= len(tables):
                return replace(options, columns={**options.columns, "as_of": [last.headings[key]]})
    return options


def command_for(path: Any, sheet: str | None) -> str | None:
    """Write the calibrate command for a file that is no model, or give None if it is no staff file either."""
    try:
        options = read_files(RosterOptions([path], sheet=sheet), has_pay=False).options
    except InputError:
        return None
    return f"{options.command()} --out model.toml" if len(options.columns) > 1 else None
