"""Looks for options that were given twice, of which the parser would keep only the last."""

from __future__ import annotations

from copy import copy
from pathlib import Path
from typing import Any

from typer.core import TyperCommand, TyperOption

from wfopt._cli.running import errors_as_exits, option_warnings
from wfopt._errors import InputError
from wfopt._values import likeness


class CheckedCommand(TyperCommand):
    """Stops at two scenarios or two files for one option, and warns of any other option that is given twice."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        option_warnings.clear()
        rest = super().parse_args(ctx, list(args))
        with errors_as_exits(bool(ctx.params.get("as_json"))):
            for option, values in self._repeated(ctx, args):
                option_warnings.append(_warning(option, values))
        return rest

    def _repeated(self, ctx: Any, args: list[str]) -> list[tuple[TyperOption, list[Any]]]:
        """Parse the arguments again as if every option could be repeated, and list those that should not have been."""
        single = [copy(each) for each in self.params if isinstance(each, TyperOption) and not each.multiple]
        parser = self.make_parser(ctx)
        for option in single:
            option.multiple = True
            option.add_to_parser(parser, ctx)
        given, _, _ = parser.parse_args(list(args))
        return [(option, values) for option in single if len(values := given.get(str(option.name), [])) > 1]


def _warning(option: TyperOption, values: list[Any]) -> str:
    """Word the warning about a repeated option, or raise InputError if the result would answer only half the call."""
    flag = option.opts[0]
    if option.is_flag:
        values = [flag if value else option.secondary_opts[0] for value in values]
    given = f"{flag} is given {len(values)} times ({', '.join(map(repr, values))})"
    if flag == "--scenario" and len(set(map(likeness, values))) > 1:
        raise InputError(f"{given}, but a roadmap is for one scenario. Run it once for each, or use wfopt hedge.")
    if option.metavar in ("TABLE", "FILE") and len({Path(value).absolute() for value in values}) > 1:
        raise InputError(f"{given}, but it takes one file. Put the rows in one table, or run it once for each.")
    return f"{given}. Only the last, {values[-1]!r}, is used."
