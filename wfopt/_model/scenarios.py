"""A forecast may hold several scenarios. This reads their probabilities, and takes the rows of one."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

from wfopt._core.arrays import Array
from wfopt._core.issues import InfeasibleError, InputError, Issue, Place, SolverError, refusal, suggest, warning
from wfopt._core.words import likeness, some
from wfopt._model.column import fault_in
from wfopt._model.forecast import Forecast
from wfopt._model.forecast_rows import SCENARIO_COLUMNS, ForecastRows, subjects
from wfopt._model.naming import year_name
from wfopt._model.rows import Row

_MOST_SCENARIOS = 12
_ROUNDING = 0.0015  # Probabilities may miss 100% by this much, as three of 33.3% do.
_BOTH_WAYS = "Plan one with roadmap --scenario NAME, or plan for all of them with hedge."
_SCENARIOS = Place(column="scenario")


class SharedYears(NamedTuple):
    """Says that the decisions of the first `years` are the same whichever of these `forecasts` comes true.

    If those decisions are already made, `shed` has the most people a year that they shed, by year and level.
    """

    years: int
    forecasts: tuple[Forecast, ...]
    shed: Array | None = None


def scenario_names(forecasts: Sequence[ForecastRows]) -> list[str]:
    """List the scenarios in the order of their first rows. Names that differ only in case are one."""
    names: dict[str, str] = {}
    for row in (row for rows in forecasts for row in rows if "scenario" in row):
        names.setdefault(likeness(row["scenario"]), row["scenario"])
    return list(names.values())


def in_scenario(rows: ForecastRows, name: str) -> ForecastRows:
    """Take the rows that hold in one scenario. Its own figure wins over one that is given for all."""
    return _without_scenarios([row for row in rows if "scenario" not in row or _is_of(row, name)])


def chosen_scenario(forecasts: Sequence[ForecastRows], asked: str | None) -> str | None:
    """Name the scenario to plan as the forecast spells it: the one `asked` for, or else the only one that it has."""
    names = scenario_names(forecasts)
    if asked is None:
        return names[0] if len(names) == 1 else None
    for name in names:
        if likeness(name) == likeness(str(asked)):
            return name
    remedy = suggest(asked, names) if names else "Give it a column 'scenario', or leave --scenario out."
    raise refusal("unknown_scenario", f"The forecast has no scenario '{asked}'.", remedy, _SCENARIOS)


@contextmanager
def naming_scenario(name: str | None) -> Iterator[None]:
    """Begin the message of any error with the scenario in which it arose, if that has a name."""
    try:
        yield
    except InputError as error:
        raise InputError([issue.at(Place(scenario=name)) for issue in error.issues]) from None
    except (InfeasibleError, SolverError) as error:
        if name:
            error.args = (f"Scenario '{name}': {error}",)
        raise


def as_one_future(forecasts: Sequence[ForecastRows], name: str | None, notes: list[Issue]) -> list[ForecastRows]:
    """Take the scenario with this `name` from each forecast. Without a name, mix the scenarios if they do not clash."""
    if name is not None:
        return [in_scenario(rows, name) for rows in forecasts]
    names = scenario_names(forecasts)
    if len(names) > 1:
        several = f"The forecast has {len(names)} scenarios ({some(names, _MOST_SCENARIOS)})"
        for rows in forecasts:
            _refuse_clashes(rows, several)
        message = f"{several}, and this roadmap has mixed their rows into one future."
        notes.append(warning("mixed_scenarios", message, _BOTH_WAYS, _SCENARIOS))
    return [_without_scenarios(rows) for rows in forecasts]


def probabilities(forecasts: Sequence[ForecastRows], notes: list[Issue]) -> dict[str, float]:
    """Give each scenario's probability, by its name. They are equal if none is given."""
    names = scenario_names(forecasts)
    if len(names) > _MOST_SCENARIOS:
        message = f"The forecast has {len(names):,} scenarios, and a hedge takes at most {_MOST_SCENARIOS}."
        raise refusal("too_large", message, "Join those that are alike, and add up their probabilities.", _SCENARIOS)
    rows = [row for rows in forecasts for row in rows if row.get("probability") is not None]
    given = {name: sorted({row["probability"] for row in rows if _is_of(row, name)}) for name in names}
    if not rows:
        if len(names) > 1:
            message = "The forecast gives no probability, so its scenarios are taken as equally likely."
            notes.append(warning("assumed", message, place=Place(column="probability")))
        return dict.fromkeys(names, 1 / max(len(names), 1))
    problems = [problem for name, own in given.items() for problem in _faults(name, own)]
    if any("scenario" not in row for row in rows):
        message = "A row of the forecast has a probability but no scenario."
        problems.append(fault_in("scenario", "missing_value", message, "Name its scenario, or clear it."))
    total = sum(own[0] for own in given.values() if own)
    if not problems and abs(total - 1) > _ROUNDING:
        each = ", ".join(f"{name} {_percent(own)}" for name, (own,) in given.items())
        message = f"The probabilities add up to {_percent(total)} ({each})."
        problems.append(fault_in("probability", "bad_sum", message, "Make them add up to 100%."))
    if problems:
        raise InputError(problems)
    return {name: own / (total if abs(total - 1) > 1e-12 else 1) for name, (own,) in given.items()}


def _faults(name: str, given: list[float]) -> Iterator[Issue]:
    """Find what is wrong with the probabilities that one scenario's rows give."""
    if not given:
        message = f"Scenario '{name}' has no probability, although others do."
        yield fault_in("probability", "missing_value", message, "Give it one, on any of its rows.")
    elif len(given) > 1:
        message = f"Scenario '{name}' has the probabilities {' and '.join(map(_percent, given))}."
        yield fault_in("probability", "given_twice", message, "Give it only one.")
    elif given[0] == 0:
        message = f"Scenario '{name}' has a probability of 0."
        yield fault_in("probability", "too_low", message, "Give it a small one, or remove its rows.")


def _percent(share: float) -> str:
    return f"{100 * share:.6g}%"


def _is_of(row: Row, name: str) -> bool:
    return "scenario" in row and likeness(row["scenario"]) == likeness(name)


def _without_scenarios(rows: Sequence[Row]) -> ForecastRows:
    """Make the rows of a plain forecast, without the figures for all scenarios that one scenario replaces."""
    replaced = {subject for row in rows if "scenario" in row for subject in subjects(row).values()}
    plain = []
    for row in rows:
        dropped = [] if "scenario" in row else [key for key, subject in subjects(row).items() if subject in replaced]
        plain.append({key: value for key, value in row.items() if key not in (*SCENARIO_COLUMNS, *dropped)})
    return tuple(plain)


def _refuse_clashes(rows: ForecastRows, several: str) -> None:
    given_by: dict[tuple[Any, ...], str] = {}
    for row in (row for row in rows if "scenario" in row):
        for key, subject in subjects(row).items():
            other = given_by.setdefault(subject, row["scenario"])
            if not _is_of(row, other):
                clash = f"'{other}' and '{row['scenario']}' both give {key} for {year_name(row['year'])}"
                place = Place(column=key, unit=row.get("unit"), level=row.get("level"), year=row["year"])
                raise refusal("mixed_scenarios", f"{several}, and {clash}.", _BOTH_WAYS, place)
