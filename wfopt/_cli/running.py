"""Does what every command needs around its work: loading, progress, printing and exit statuses."""

import ctypes
import os
import sys
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from copy import copy
from dataclasses import dataclass, replace
from importlib import import_module
from inspect import Parameter, Signature, signature
from pathlib import Path
from time import monotonic
from typing import TYPE_CHECKING, Any

import typer
from typer.core import TyperCommand, TyperOption

import wfopt
from wfopt._cli.options import Encoding, Json, Model, Out, OutWithPage, Paths, Set, Sheet
from wfopt._core.issues import (
    InfeasibleError,
    InputError,
    Issue,
    Place,
    SolverError,
    WfoptError,
    refusal,
    texts,
    warning,
)
from wfopt._core.progress import Listener
from wfopt._core.words import likeness, shortened

if TYPE_CHECKING:
    from wfopt._model.organization import Organization
    from wfopt._report.output import Output

# Each kind of error has an exit status, and a word for the JSON document.
_EXITS = {InputError: (2, "bad_input"), InfeasibleError: (3, "infeasible"), SolverError: (4, "failed")}
INTERRUPTED = 130
_SECONDS_BETWEEN_LINES = 5  # of progress, where there is no terminal
_MOST_NOTES_SAID = 20
# These notes were printed as the model was loaded, so the summary need not repeat them.
_notes_said: list[str] = []
# These are about the command line itself. They go beside the result, or before the error.
_option_warnings: list[Issue] = []


@dataclass
class Call:
    """Holds the arguments that every command on a model has. Its fields, but the last, are their flags."""

    model: Model
    out: list[Path]
    paths: Paths = None
    settings: Set = None
    sheet: Sheet = None
    encoding: Encoding = None
    as_json: Json = False
    progress: Listener | None = None

    def load(self) -> "Organization":
        """Load the model with the overrides of `--set`, and print its notes."""
        overrides = assignments("--set", self.settings)
        org = wfopt.load(self.model, sheet=self.sheet, paths=self.paths, overrides=overrides, encoding=self.encoding)
        # These are said at once, since they may be why no result follows.
        _notes_said[:] = shortened([f"Note: {note}" for note in org.notes], _MOST_NOTES_SAID)
        for note in _notes_said:
            say(note)
        return org

    def warn_of_replaced_settings(self, flag: str, keys: Collection[str]) -> None:
        """Warn of each `--set` that has no effect, because another `flag` gives these `keys` their values."""
        for given, value in assignments("--set", self.settings).items():
            if given.partition("@")[0].removesuffix("*") in keys or given in keys:
                message = f"--set {given}={value} has no effect, because {flag} gives that figure too."
                _option_warnings.append(warning("option_replaced", message, place=Place(column="--set")))

    def varied(self, vary: Sequence[str] | None, column_of: Callable[[Any], Any]) -> dict[str, list[Any]]:
        """Read the flags `--vary`. `column_of` gives the declaration by which an override's values are read."""
        from wfopt._model.overrides import parse_override

        values = {key: _values(key, text, column_of) for key, text in assignments("--vary", vary).items()}
        replaced = [key for key, own in values.items() if not any(parse_override(key, each).multiplies for each in own)]
        self.warn_of_replaced_settings("--vary", replaced)
        return values


def _values(key: str, text: str, column_of: Callable[[Any], Any]) -> list[Any]:
    """Read the values of `--vary`, written as LOW:HIGH:COUNT or as a list A,B,C."""
    from wfopt._model.column import read_argument
    from wfopt._model.overrides import parse_override
    from wfopt._steady.sweep import MOST_POINTS

    if ":" not in text:
        return list(text.split(","))
    *ends, count = text.split(":")
    if len(ends) != 2 or not count.strip().isdecimal() or not 1 <= int(count[:12]) <= MOST_POINTS:
        advice = f"write LOW:HIGH:COUNT with a COUNT of 1 to {MOST_POINTS:,}, like 5%:40%:8."
        raise bad_flag("--vary", f"{key}={text}", advice)
    changes = [parse_override(key, end) for end in ends]
    if changes[0].multiplies != changes[1].multiplies:
        raise bad_flag("--vary", f"{key}={text}", "write both ends as factors, like x0.5:x2:4, or neither.")
    column, times = column_of(changes[0]), changes[0].multiplies
    low, high = (read_argument(f"--vary {key}", change.value, column) for change in changes)
    values = (low + (high - low) * step / max(int(count) - 1, 1) for step in range(int(count)))
    return [f"x{value:.12g}" if times else column.write(float(f"{value:.12g}")) for value in values]


def on_a_model(
    result: str,
    *,
    has_page: bool = False,
    solves: bool = True,
    more: Iterable[Parameter] = (),
    then: Callable[[Any, Call], None] | None = None,
) -> Callable[[Callable[..., Any]], Callable[..., None]]:
    """Make a command of a function that takes a Call and its own options, and gives the public class `result`.

    `more` are the flags that the function takes as further keywords. `then` is called once the result is printed.
    """

    def make_command(work: Callable[..., Any]) -> Callable[..., None]:
        model, out, *shared, _ = signature(Call).parameters.values()
        own = [each for each in list(signature(work).parameters.values())[1:] if each.kind != each.VAR_KEYWORD]
        out = out.replace(annotation=OutWithPage if has_page else Out, default=None)

        def command(**given: Any) -> None:
            call = Call(**{each.name: given.pop(each.name) for each in (model, out, *shared)})
            call.out = call.out or []
            if solves:
                import_solver()

            def with_progress(progress: Listener) -> Any:
                return work(replace(call, progress=progress), **given)

            output = run(getattr(wfopt, result), with_progress, call.out, call.as_json, call.encoding)
            if then:
                then(output, call)

        # Typer makes the flags from this signature.
        flags = [each.replace(kind=Parameter.KEYWORD_ONLY) for each in (model, *more, *own, out, *shared)]
        vars(command)["__signature__"] = Signature(flags)
        command.__name__, command.__doc__ = work.__name__, work.__doc__
        return command

    return make_command


def run(
    kind: "type[Output]",
    work: Callable[[Listener], "Output"],
    out: Sequence[Path] | None,
    as_json: bool,
    encoding: str | None = None,
) -> Any:
    """Do the work, write the files and print the result."""
    with errors_as_exits(as_json):
        from wfopt._report import files
        from wfopt._report.output import require_destination, save
        from wfopt._tables.text import reading_as

        _notes_said.clear()
        for path in out or ():
            require_destination(kind, path)
        with reading_as(encoding), _stdout_to_stderr(), _progress() as progress:
            output: Any = work(progress)
            if _option_warnings:
                output = replace(output, _issues=(*_option_warnings, *output._issues))
            if out:
                progress(1, 1, "writing files")
                out = save(output, *out)
        if as_json:
            sys.stdout.write(files.as_json(output.to_dict()))
        else:
            output._print(_notes_said)
        for path in out or ():
            say(f"Wrote {path}")
    return output


@contextmanager
def errors_as_exits(as_json: bool = False) -> Iterator[None]:
    """Turn wfopt's errors and Ctrl-C into a message and an exit status."""
    try:
        yield
    except WfoptError as error:
        code, status = next(outcome for kind, outcome in _EXITS.items() if isinstance(error, kind))
        say_option_warnings()
        say(str(error) if isinstance(error, InfeasibleError) else f"Error: {error}")
        if as_json:
            from wfopt._report.files import as_json as dump
            from wfopt._report.output import RESULT_FORMAT, plain

            document = {"format": RESULT_FORMAT, "kind": "error", "status": status, "error": str(error)}
            document |= vars(error)
            if _option_warnings:
                issues = [*getattr(error, "issues", ()), *_option_warnings]
                document |= {"warnings": texts(_option_warnings), "issues": issues}
            sys.stdout.write(dump(plain(document)))
        raise typer.Exit(code) from None
    except KeyboardInterrupt:
        say("Interrupted.")
        raise typer.Exit(INTERRUPTED) from None


def say_option_warnings() -> None:
    for doubt in _option_warnings:
        say(f"Warning: {doubt}")


def say(text: str) -> None:
    """Print to standard error, without the control characters that a name might hold."""
    typer.echo("".join(c if c.isprintable() or c == "\n" else " " for c in text), err=True)


def bad_flag(flag: str, text: str, advice: str) -> InputError:
    """Make the error for a flag whose value cannot be read."""
    return refusal("bad_option", f"{flag} {text}:", advice, Place(column=flag))


def assignments(option: str, given: Sequence[str] | None) -> dict[str, str]:
    """Read the KEY=VALUE texts of a repeatable option."""
    values = {}
    for text in given or ():
        key, equals, value = (part.strip() for part in text.partition("="))
        if not (key and equals and value):
            raise bad_flag(option, text, "write it as KEY=VALUE, with no spaces.")
        if key in values:
            raise refusal("option_repeated", f"{option} names {key} twice.", "Keep one.", Place(column=option))
        values[key] = value
    return values


@contextmanager
def _stdout_to_stderr() -> Iterator[None]:
    """Send all printing to standard error, even that of IPOPT and HiGHS, so that the result stands alone."""
    sys.stdout.flush()
    saved = os.dup(1)
    os.dup2(2, 1)
    try:
        yield
    finally:
        with suppress(OSError, TypeError, AttributeError):  # Windows has no such handle to the C library
            ctypes.CDLL(None).fflush(None)
        os.dup2(saved, 1)
        os.close(saved)


@contextmanager
def _progress() -> Iterator[Listener]:
    """Show progress as a bar on a terminal, and elsewhere as a line now and then, if it has changed."""
    if not sys.stderr.isatty():
        last, said = monotonic(), ""

        def line(done: int, total: int, text: str) -> None:
            nonlocal last, said
            news = f"{text} ({done / total:.0%} done)"
            if news != said and monotonic() - last >= _SECONDS_BETWEEN_LINES:
                last, said = monotonic(), news
                say(news)

        yield line
        return

    from rich import progress
    from rich.console import Console

    columns = (
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TimeElapsedColumn(),
        "{task.description}",
    )
    with progress.Progress(
        *columns, console=Console(stderr=True, markup=False), transient=True, redirect_stdout=False
    ) as bar:
        task = bar.add_task("working", total=None)
        yield lambda done, total, text: bar.update(task, completed=done, total=total, description=text)


def ipopt_options(given: Sequence[str] | None) -> dict[str, int | float | str]:
    return {key: _ipopt_value(text) for key, text in assignments("--ipopt", given).items()}


def _ipopt_value(text: str) -> int | float | str:
    for kind in (int, float):
        with suppress(ValueError):
            return kind(text)
    return text


def import_solver() -> None:
    """Import Pyomo's dependencies and cyipopt while SciPy is hidden, which saves most of a second per command.

    If they find SciPy, Pyomo imports scipy.stats and cyipopt imports scipy.optimize, so a lazy import of ours would not
    help. Both work without it. This is safe only in the command line's own process: in a user's program, those two may
    well need SciPy.
    """
    if "scipy" in sys.modules:
        return
    sys.modules["scipy"] = None  # type: ignore[assignment]  # None makes an import of SciPy fail.
    try:
        import_module("pyomo.common.dependencies")
        with suppress(Exception):  # The solver then takes the IPOPT in CasADi's wheel.
            import_module("cyipopt")
    finally:
        del sys.modules["scipy"]


class CheckedCommand(TyperCommand):
    """Stops at two scenarios or two files for one option, and warns of any other option that is given twice."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        _option_warnings.clear()
        rest = super().parse_args(ctx, list(args))
        with errors_as_exits(bool(ctx.params.get("as_json"))):
            for option, values in self._repeated(ctx, args):
                _option_warnings.append(_warning(option, values))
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


def _warning(option: TyperOption, values: list[Any]) -> Issue:
    """Word the warning about a repeated option, or raise InputError if the result would answer only half the call."""
    flag = option.opts[0]
    if option.is_flag:
        values = [flag if value else option.secondary_opts[0] for value in values]
    given = f"{flag} is given {len(values)} times ({', '.join(map(repr, values))})"
    place = Place(column=flag)
    if flag == "--scenario" and len(set(map(likeness, values))) > 1:
        remedy = "Run it once for each, or use wfopt whatif or wfopt hedge."
        raise refusal("option_repeated", f"{given}, but a roadmap is for one scenario.", remedy, place)
    if option.metavar in ("TABLE", "FILE") and len({Path(value).absolute() for value in values}) > 1:
        remedy = "Put the rows in one table, or run it once for each."
        raise refusal("option_repeated", f"{given}, but it takes one file.", remedy, place)
    return warning("option_repeated", f"{given}. Only the last, {values[-1]!r}, is used.", place=place)
