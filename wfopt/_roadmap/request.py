"""Declares each option of a roadmap or a hedge once, with its default, its help and its check.

The commands are made from these declarations, and `wfopt --help` must start at once. So this imports nothing that is
slow, and the checks import what they need when they are called.
"""

from __future__ import annotations

import shlex
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from os import PathLike, fspath
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, NamedTuple, TypeAlias

from wfopt._core.issues import Issue, Place, refusal, require_whole, suggest
from wfopt._core.words import Unasked, as_percent
from wfopt._model.column import Column, ShareOfToday, read_argument

if TYPE_CHECKING:
    import pandas as pd

    from wfopt._model.organization import Organization
    from wfopt._solver.multistart import Search
    from wfopt._steady.today import PopulationSource

ForecastSource: TypeAlias = "str | PathLike[str] | pd.DataFrame | Sequence[Mapping[str, Any]]"
PlanSource: TypeAlias = "str | PathLike[str] | pd.DataFrame | Sequence[Mapping[str, Any]] | Any"
Check: TypeAlias = Callable[[str, Any], Any]  # It gets an option's name and value, and gives the value as it is kept.

STUDIES = ("roadmap", "hedge", "evaluate", "whatif", "tradeoff")
MOST_RUNS = 100_000
MOST_STEPS = 16  # A year is cut into at most this many steps.


def _all_but(*studies: str) -> tuple[str, ...]:
    return tuple(study for study in STUDIES if study not in studies)


class Option(NamedTuple):
    """Describes an option. The commands have a flag for it if it has `help`.

    `typed_as` is the flag's type, and `metavar` stands for its value in the help. An option that is `built_in` shapes
    the program, so a Pyomo model has it already. `studies` are those that take it, and one that is `recorded` is among
    their results' `settings`. A form calls it by its `label`, if its name is not plain enough.
    """

    help: str = ""
    metavar: str = ""
    typed_as: Any = str
    check: Check | None = None
    built_in: bool = True
    studies: tuple[str, ...] = STUDIES
    recorded: bool = False
    label: str = ""


def option(default: Any, *arguments: Any, **keywords: Any) -> Any:
    """Declare a field of the Request as an Option."""
    return field(default=default, metadata={"option": Option(*arguments, **keywords)})


def _whole(least: int, most: int | None = None) -> Check:
    def check(name: str, value: Any) -> int:
        require_whole(name, value, least, most)
        return int(value)

    return check


def _years_from(least: int) -> Check:
    """Check a number of years, which may be so few that a roadmap of one year is left, or so many."""

    def check(name: str, value: Any) -> int:
        from wfopt._model.forecast_rows import LONGEST_ROADMAP

        return _whole(least, LONGEST_ROADMAP - 1 + least)(name, value)

    return check


def _one_of(*choices: str | bool) -> Check:
    def check(name: str, value: Any) -> str | bool:
        if not isinstance(value, str | bool) or value not in choices:
            raise refusal("bad_option", f"{name} is {value!r}.", suggest(value, map(str, choices)), Place(column=name))
        return value

    return check


def _number(column: Column) -> Check:
    return lambda name, value: read_argument(name, value, column)


def _a_roadmap(name: str, value: Any) -> Any:
    if getattr(value, "_kind", None) != "roadmap":
        remedy = "Give the result of wfopt.roadmap, or of wfopt.load_result on a roadmap's JSON."
        raise refusal("bad_option", f"{name} is a {type(value).__name__}.", remedy, Place(column=name))
    return value


def _as_in_a_forecast(key: str) -> Check:
    def check(name: str, value: Any) -> float:
        from wfopt._model.forecast_rows import FORECAST_VALUES

        return read_argument(name, value, FORECAST_VALUES[key])

    return check


@dataclass(frozen=True, eq=False)
class Request:
    """Holds what was asked: the organisation, and every option of `roadmap`, `hedge` and their builders.

    `inputs.read` reads the files that it names, and returns it with the last fields filled in. The `forecast` is then
    a list of rows, and the `organization` has the `budget` among its limits.
    """

    organization: Organization

    forecast: ForecastSource | None = option(
        None, "A table of the posts, attrition, costs or limits of the coming years.", "TABLE", Path, recorded=True
    )
    scenario: str | None = option(
        None, "The scenario to plan, if the forecast has several.", "NAME", studies=_all_but("hedge"), recorded=True
    )
    commit_years: int = option(
        1,
        "How many years must be decided before the future is known.",
        "Y",
        int,
        studies=("hedge",),
        label="Years decided now",
    )
    growth: float | None = option(
        None,
        "Change every level's posts by this much a year, such as 10% or -5%.",
        "RATE",
        check=_as_in_a_forecast("growth"),
        recorded=True,
    )
    budget: float | None = option(
        None,
        "The most cash to spend in each year shown, such as 49000000, or 88% of today's.",
        "AMOUNT",
        check=_as_in_a_forecast("limits.budget"),
    )
    years: int | None = option(
        None,
        "How many years to show. The default is 10, or the forecast's length if that is more.",
        "Y",
        int,
        _years_from(1),
        label="Years to show",
    )
    lookahead: int = option(
        20,
        "How many more years to plan, so that the years shown cannot save at their expense.",
        "Y",
        int,
        _years_from(0),
        label="Look-ahead",
    )
    initial: PopulationSource | None = option(
        None,
        "A table of today's permanent staff, with the columns unit, level, years_in_level and people.",
        "TABLE",
        Path,
    )
    discount_rate: float = option(
        0.05, "The yearly rate at which later costs are discounted.", "RATE", check=_number(Column("rate", most=1))
    )
    first_year: int | None = option(None, "The first year to plan, such as 2027.", "YEAR", int)
    steadiness: float = option(
        1.0,
        "How much to prefer even hiring to hiring in waves. 0 turns this off.",
        "W",
        float,
        _number(Column("number", most=1e4)),
        recorded=True,
    )
    max_layoffs: float | None = option(
        None,
        "The most layoffs in all the years planned, the look-ahead included.",
        "N",
        check=_number(Column("number")),
        studies=_all_but("tradeoff"),
        recorded=True,
    )
    minimise: Literal["cost", "layoffs"] = option(
        "cost",
        "What to make least: cost, or layoffs and then cost.",
        "cost|layoffs",
        check=_one_of("cost", "layoffs"),
        studies=_all_but("tradeoff", "evaluate"),
        recorded=True,
    )
    rules: bool = option(True, check=_one_of(True, False), studies=("roadmap",), recorded=True)
    fix: PlanSource | None = option(
        None,
        "A table of what is decided already, with the columns year, level and any of hires, promotions and layoffs.",
        "TABLE",
        Path,
        studies=_all_but("evaluate"),
    )
    moves: PlanSource | None = option(
        None,
        "A table of the moves that are decided, with the columns year, from, to and people.",
        "TABLE",
        Path,
        studies=_all_but("evaluate"),
    )
    steps_a_year: int | None = option(None, check=_whole(1, MOST_STEPS))
    either_or: Literal["binary", "product"] | None = option(None, check=_one_of("binary", "product"))

    runs: int = option(
        0,
        "Simulate the plan N times with chance leavers, to get ranges. A roadmap's report does so by default.",
        "N",
        int,
        _whole(0, MOST_RUNS),
        built_in=False,
        studies=("roadmap", "hedge"),
    )
    # The next three are checked together, as they are for a steady solve.
    starts: int = option(
        Unasked(3), "How many starting plans the solver tries. More may find a cheaper plan.", "N", int, built_in=False
    )
    seed: int = option(0, "The seed of the random numbers.", "S", int, built_in=False)
    ipopt_options: Mapping[str, Any] | None = option(None, built_in=False)
    verify: bool = option(True, built_in=False)
    start: Any = option(None, check=_a_roadmap, built_in=False)

    starts_from: Literal["initial", "today", "steady state"] = "steady state"
    issues: tuple[Issue, ...] = ()  # what was noted in reading
    asked: Mapping[str, Any] = field(default_factory=dict)  # the options before they were read
    loaded_as: tuple[str, ...] = ()  # the words of a command that load the organisation as it was given
    embedded: bool = False  # whether the user built the Pyomo model, and so may have edited it
    objective: Literal["cost", "layoffs", "own"] = "cost"  # It is "own" if the user replaced or edited it in Pyomo.

    @staticmethod
    def of(organization: Organization, arguments: Mapping[str, Any]) -> Request:
        """Check the options among a public function's `arguments`, which may be all of its `locals()`."""
        options = _checked(arguments)
        asked = {name: options[name] for name in options if name != "start"}
        return Request(organization, **options, asked=asked, loaded_as=getattr(organization, "_loaded_as", ()))

    def for_built_model(self, arguments: Mapping[str, Any], builder: str) -> Request:
        """Add to the request from which a Pyomo model was built the `arguments` with which it is now solved."""
        for name in filter(arguments.__contains__, OPTIONS):
            if OPTIONS[name].built_in and not _is_default(name, arguments[name]):
                remedy = "Fix the model's variables." if name in ("fix", "moves") else f"Give it to {builder} instead."
                raise refusal("built_in", f"{name} is built into a Pyomo model.", remedy, Place(column=name))
        solving = {name: value for name, value in _checked(arguments).items() if not OPTIONS[name].built_in}
        return replace(self, embedded=True, **solving)

    @property
    def search(self) -> Search:
        """Say how hard the solver is to look."""
        return _search(self.starts, self.seed, self.ipopt_options)

    def command(self, study: str, extra: Mapping[str, Any]) -> str:
        """Write the command that runs a study as was asked, with some `extra` options. Those in capitals are arguments.

        If an input is no file, it is a call in Python.
        """
        given = {
            name: value
            for name, value in self.asked.items()
            if study in OPTIONS[name].studies and OPTIONS[name].help and not _is_default(name, value)
        } | {name: value for name, value in extra.items() if value is not None}
        if self.ipopt_options:
            given["ipopt"] = [f"{key}={value}" for key, value in self.ipopt_options.items()]
        words = {
            name: [_as_typed(name, each) for each in (value if name in ("vary", "ipopt") else [value])]
            for name, value in given.items()
        }
        if not self.loaded_as or any(None in each for each in words.values()):
            keywords = (
                f"{name.lower()}={name.lower() if None in words[name] else repr(_plain(given[name]))}" for name in given
            )
            return f"wfopt.{study}({', '.join(['org', *keywords])})"
        flags = (
            word if name.isupper() else f"--{name.replace('_', '-')}={word}" for name in words for word in words[name]
        )
        return shlex.join(["wfopt", study, *self.loaded_as, *map(str, flags)])

    def settings(self, study: str) -> dict[str, Any]:
        """Give what a result records of the request, beside the model."""
        search = self.search
        asked = {name: getattr(self, name) for name, each in OPTIONS.items() if each.recorded and study in each.studies}
        return asked | {"starts": search.starts, "seed": search.seed, "ipopt_options": search.options}


OPTIONS: dict[str, Option] = {each.name: each.metadata["option"] for each in fields(Request) if each.metadata}


def default_as_typed(name: str) -> Any:
    """Give an option's default as a user would type it, or None if it has none."""
    default = getattr(Request, name)
    return as_percent(default) if OPTIONS[name].metavar == "RATE" and default else default


def _is_default(name: str, given: Any) -> bool:
    default = getattr(Request, name)
    return given is default or (isinstance(given, int | float | str) and given == default)


def _plain(value: Any) -> Any:
    return (
        as_percent(float(value))
        if isinstance(value, ShareOfToday)
        else fspath(value)
        if isinstance(value, PathLike)
        else value
    )


def _as_typed(name: str, value: Any) -> str | None:
    """Write an option's value as a user would type it. A table that is no file cannot be."""
    if isinstance(value := _plain(value), float):
        return as_percent(value) if name in OPTIONS and OPTIONS[name].metavar == "RATE" else f"{value:.15g}"
    return str(value) if isinstance(value, str | int) else None


def _checked(arguments: Mapping[str, Any]) -> dict[str, Any]:
    values = {}
    for name in filter(arguments.__contains__, OPTIONS):
        value, check = arguments[name], OPTIONS[name].check
        is_left_out = value is None and getattr(Request, name) is None
        values[name] = value if check is None or is_left_out else check(name, value)
    if "starts" in values:
        _search(values["starts"], values.get("seed", Request.seed), values.get("ipopt_options"))
    return values


def _search(starts: int, seed: int, ipopt_options: Mapping[str, Any] | None) -> Search:
    from wfopt._solver.multistart import read_search

    return read_search(starts, seed, ipopt_options)
