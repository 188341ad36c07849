"""Plans each scenario of a forecast, or each of some values, and sets the roadmaps side by side."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd
from pyomo.common.gc_manager import PauseGC

from wfopt._core.issues import InfeasibleError, InputError, Issue, Place, SolverError, refusal, suggest, warning
from wfopt._core.progress import SILENT, Listener, Progress
from wfopt._core.words import amount, counted, some
from wfopt._core.workers import Workers
from wfopt._inputs.forecast_file import LoadedForecast, load_forecast
from wfopt._model.column import Column
from wfopt._model.columns import BUDGET, COMPANY_LIMITS, OVERRIDABLE
from wfopt._model.forecast_rows import VARIED_OPTIONS, written
from wfopt._model.naming import year_name
from wfopt._model.organization import Organization, require_organization
from wfopt._model.overrides import FACTOR, Override, parse_override
from wfopt._model.scenarios import chosen_scenario, scenario_names
from wfopt._report.tree import Block, Detail, Front, Headline, Remark, Section
from wfopt._report.wording import staff_count, total_money
from wfopt._roadmap import front_page as front
from wfopt._roadmap import side_by_side as both
from wfopt._roadmap.advice import in_words
from wfopt._roadmap.front_page import Shown
from wfopt._roadmap.handouts import ACTIONS
from wfopt._roadmap.horizon import Horizon
from wfopt._roadmap.inputs import read_loaded
from wfopt._roadmap.request import ForecastSource, PlanSource, Request
from wfopt._roadmap.result import Roadmap
from wfopt._roadmap.side_by_side import Case, SideBySide
from wfopt._roadmap.study import plan_roadmap
from wfopt._steady.today import PopulationSource

MOST_CASES = 100
_VARY = Place(column="vary")
_SAME = 1e-6  # Costs that differ by less than this share are the same.
_SAME_TODAY = 1e-3
_MOST_NAMED = 6

Outcome = Roadmap | InfeasibleError | SolverError


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class WhatIf(SideBySide):
    """Holds the recommended plan of each of the `cases`.

    `in_every_case` has, for each level, the whole people whom all the plans hire, move and shed in the coming year.
    `interrupted` is true if Ctrl-C ended the work early, so that some cases are missing.
    """

    _kind = "whatif"

    interrupted: bool

    @property
    def in_every_case(self) -> pd.DataFrame | None:
        if not (tables := [each.next_year for each in self._shown]):
            return None
        least = {name: np.min([table[name] for table in tables], axis=0) for name in ACTIONS}
        return tables[0][["year", "unit", "level"]].assign(**least)

    def to_dict(self) -> dict[str, Any]:
        shared = self.in_every_case
        return super().to_dict() | {"in_every_case": None if shared is None else shared.to_dict("records")}

    def _summary(self) -> list[Block]:
        usual = [f"'{case.name}'" for case in self.cases if case.is_baseline]
        first = f"These are for '{self._shown[0].name}'." if self._shown else ""
        return [
            Front(
                Remark(_what_differs(self), "lead"),
                Remark(f"Interrupted after {counted(len(self.cases), 'finished case')}.", "alert")
                if self.interrupted
                else None,
                *_in_every_case(self),
                Detail(both.outcomes(self)),
                f"For {some(usual, _MOST_NAMED)}, business as usual is as good as any plan found, and is shown."
                if usual
                else None,
                both.not_proved(self),
                front.what_is_counted(self.organization),
                front.about_usual(),
                front.could_change(self._shown, first),
            ),
            Headline(f"{self.organization.name or 'What if'}: {counted(len(self.cases), 'case')} side by side"),
            Section("Side by side", *both.overview(self)),
            both.next_year(self),
            both.year_by_year(self),
            *both.closing(self, both.check_of(self)),
        ]


class _Asked(NamedTuple):
    """Holds one case as it was read. `values` are its scenario and its value of each key that varies."""

    name: str
    values: dict[str, Any]
    horizon: Horizon
    request: Request


def whatif(
    org: Organization,
    forecast: ForecastSource | None = None,
    *,
    vary: Mapping[str, Iterable[float | str]] | None = None,
    growth: float | str | None = None,
    budget: float | str | None = None,
    scenario: str | None = None,
    years: int | None = None,
    lookahead: int = Request.lookahead,
    initial: PopulationSource | None = None,
    discount_rate: float | str = Request.discount_rate,
    first_year: int | None = None,
    steadiness: float = Request.steadiness,
    max_layoffs: float | None = None,
    minimise: Literal["cost", "layoffs"] = Request.minimise,
    fix: PlanSource | None = None,
    moves: PlanSource | None = None,
    starts: int = Request.starts,
    seed: int = Request.seed,
    verify: bool = Request.verify,
    ipopt_options: Mapping[str, Any] | None = None,
    jobs: int | None = None,
    executor: Executor | None = None,
    progress: Listener | None = None,
) -> WhatIf:
    """Plan a roadmap for each scenario of the forecast, and for every combination of the values in `vary`.

    Its keys are those of `Organization.override`, or growth, budget, discount_rate, steadiness or max_layoffs. The
    other keywords are those of `roadmap`. The cases share the machine's cores, or run in so many `jobs` or on an
    `executor`. A case that has no plan stays in the result, with the reason. After Ctrl-C, the result has the finished
    cases.
    """
    arguments, workers, whole = locals().copy(), Workers(jobs, executor), Progress(progress)
    require_organization(org)
    loaded = load_forecast(forecast, org._levels, needs_scenarios=scenario is None)
    with PauseGC():
        axes = _axes(org, loaded, scenario, vary)
        cases = list(_read_cases(org, arguments, axes, loaded))
        whole(f"planning '{cases[0].name}'")
        first = _outcome(cases[0], None)
        # The first plan is near the others, so they start from it.
        tasks = [partial(_outcome, case, first if isinstance(first, Roadmap) else None) for case in cases[1:]]
        try:
            others, interrupted = workers.run_until_interrupted(
                tasks, lambda done: whole("planning the other cases", (done + 1) / len(cases))
            )
        except KeyboardInterrupt:
            others, interrupted = {}, True
    finished = [(cases[0], first), *((cases[at + 1], outcome) for at, outcome in others.items())]
    noted = {
        case.name: outcome.issues if isinstance(outcome, Roadmap) else case.request.issues for case, outcome in finished
    }
    asked, varied = (
        Request.of(org, arguments),
        [f"{key}={','.join(map(_written, values))}" for key, values in axes.items() if key != "scenario"],
    )
    request = replace(
        asked,
        organization=replace(org, _sources=cases[0].request.organization._sources),
        forecast=written(loaded.rows),
        starts_from=cases[0].request.starts_from,
    )
    return WhatIf(
        cases=tuple(Case.of(case.name, outcome) for case, outcome in finished),
        interrupted=interrupted,
        _issues=(*both.issues_of_cases(noted), *_keys_without_effect(finished), *_unlike_cases(finished, loaded)),
        **both.as_asked(
            request,
            "whatif",
            {"vary": varied or None},
            has_award=any((case.horizon.forecast.price_index != 1).any() for case in cases),
        ),
    )


def varied_column(change: Override) -> Column:
    """Find the declaration by which a varied key's values are read, or refuse the key."""
    columns = OVERRIDABLE | (VARIED_OPTIONS if change.is_plain else {})
    if change.key not in columns:
        remedy = f"Write limits.{change.key}." if change.key in COMPANY_LIMITS else suggest(change.key, columns)
        raise refusal("unknown_key", f"Cannot vary '{change.key}'.", remedy, Place(column=change.key))
    return FACTOR if change.multiplies else columns[change.key]


def _axes(org: Organization, loaded: LoadedForecast, scenario: str | None, vary: Any) -> dict[str, list[Any]]:
    """List the values of all that differs between the cases, beginning with the scenarios."""
    forecasts = [org._forecast, loaded.rows]
    axes: dict[str, list[Any]] = {}
    if scenario is None and len(names := scenario_names(forecasts)) > 1:
        axes["scenario"] = names
    chosen_scenario(forecasts, scenario)
    if not isinstance(vary, Mapping | None) or not (axes or vary):
        remedy = "Give a forecast with several scenarios, or values to vary, as in --vary attrition=5%,10%."
        raise refusal("nothing_to_vary", "There is nothing to compare.", remedy, _VARY)
    for key, values in (vary or {}).items():
        varied_column(parse_override(key, None))
        axes[key] = (
            []
            if isinstance(values, str) or not isinstance(values, Iterable)
            else list(itertools.islice(values, MOST_CASES + 1))
        )
        if not axes[key] or len(set(map(_written, axes[key]))) < len(axes[key]):
            message = f"The values of {key} must be a list without repeats, such as [0.1, 0.2]."
            raise refusal("bad_option", message, place=Place(column=key))
    if (count := math.prod(map(len, axes.values()))) > MOST_CASES:
        raise refusal("too_large", f"That makes {count:,} cases.", f"Ask for at most {MOST_CASES}.", _VARY)
    return axes


def _read_cases(
    org: Organization, arguments: Mapping[str, Any], axes: dict[str, list[Any]], loaded: LoadedForecast
) -> Iterator[_Asked]:
    """Read every case before any is planned, so that a bad value stops the work at once."""
    for combination in itertools.product(*axes.values()):
        values = dict(zip(axes, combination, strict=True))
        name = ", ".join(value if key == "scenario" else f"{key}={_written(value)}" for key, value in values.items())
        options = {key: value for key, value in values.items() if key in ("scenario", *VARIED_OPTIONS)}
        if f"limits.{BUDGET}" in values:
            options[BUDGET] = None
        try:
            changes = {key: value for key, value in values.items() if key not in options}
            request = Request.of(org.override(changes) if changes else org, {**arguments, **options})
        except InputError as error:
            raise InputError([issue.at(Place(scenario=name)) for issue in error.issues]) from None
        yield _Asked(name, values, *read_loaded(request, loaded))


def _written(value: Any) -> str:
    return f"{value:.12g}" if isinstance(value, float) else str(value).strip()


def _outcome(case: _Asked, start: Roadmap | None) -> Outcome:
    try:
        return plan_roadmap(case.horizon, replace(case.request, start=start), SILENT, priced=False)
    except (InfeasibleError, SolverError) as error:
        return error


def _keys_without_effect(finished: Sequence[tuple[_Asked, Outcome]]) -> Iterator[Issue]:
    """Warn of each key that leaves the cost as it is while the others are held still."""
    for key in finished[0][0].values:
        costs: dict[str, list[float]] = {}
        for case, outcome in finished:
            others = repr([value for other, value in case.values.items() if other != key])
            costs.setdefault(others, []).append(outcome.discounted_cost if isinstance(outcome, Roadmap) else math.nan)
        if any(len(own) > 1 for own in costs.values()) and all(np.ptp(own) <= _SAME * own[0] for own in costs.values()):
            what = "The scenarios all cost the same." if key == "scenario" else f"Varying {key} changes nothing."
            remedy = (
                "" if key == "scenario" else "If the forecast gives that figure, it wins, so vary it there by scenario."
            )
            yield warning("no_effect", what, remedy, Place(column=key))


def _unlike_cases(finished: Sequence[tuple[_Asked, Outcome]], loaded: LoadedForecast) -> Iterator[Issue]:
    """Warn where the cases differ by less than the varied figure, or by more."""
    for key in finished[0][0].values:
        column = f"limits.{BUDGET}" if key == BUDGET else key.partition("@")[0].removesuffix("*")
        if key != "scenario" and any(column in row for row in loaded.rows):
            message = f"The forecast gives {key} too. Where it does, its figure holds, whichever value is tried."
            yield warning("forecast_wins", message, place=Place(column=key))
    today = [float(each.years.cash[0]) for _, each in finished if isinstance(each, Roadmap)]
    if today and np.ptp(today) > _SAME_TODAY * today[0]:
        yield warning(
            "todays_differ",
            f"What is varied changes today too: its cash runs from {amount(min(today))} to {amount(max(today))}, and "
            "the first case's is the one given.",
            "To change only the coming years, give the values as scenarios.",
            _VARY,
        )


def _what_differs(result: WhatIf) -> str:
    """Give the range of the cash and of the layoffs, with the cases at each end."""
    shown, lacking = result._shown, [f"'{case.name}'" for case in result.cases if case.reason]
    without = f" There is no plan for {some(lacking, _MOST_NAMED)}." if lacking else ""
    if not shown:
        return "No case has a plan."

    def span(figures: dict[Shown, float], write: Any, same: str, differ: str) -> str:
        low, high = min(figures, key=figures.__getitem__), max(figures, key=figures.__getitem__)
        if write(figures[low]) == write(figures[high]):
            return f"{same} {write(figures[low])}{' in every case' * (len(shown) > 1)}."
        return f"{differ} from {write(figures[low])} ('{low.name}') to {write(figures[high])} ('{high.name}')."

    first, in_money = shown[0], partial(total_money, result.organization)
    cash = span({each: each.years.cash.iloc[-1] for each in shown}, in_money, "it is", "it runs")
    staff = span({each: each.totals.staff.iloc[-1] for each in shown}, "{:,}".format, "are", "run")
    layoffs = span(
        {each: each.totals.layoffs.sum() for each in shown},
        lambda count: f"{count:,}" if count else "none",
        "are",
        "run",
    )
    return (
        f"Cash is {in_money(first.years.cash[0])} a year today, and in {first.last_year} {cash} The staff are "
        f"{staff_count(result.organization, first.totals.staff.iloc[0])} today, and then {staff} Layoffs over "
        f"{first.span} {layoffs}{without}"
    )


def _in_every_case(result: WhatIf) -> list[Block]:
    """Say what all the plans do in the coming year."""
    if (shared := result.in_every_case) is None or len(result._shown) < 2:
        return []
    which = "every case" + " that has a plan" * (len(result._shown) < len(result.cases))
    when, totals = year_name(int(shared.year[0])), shared[list(ACTIONS)].sum()
    if all((each.next_year[totals.index] == shared[totals.index]).all(axis=None) for each in result._shown):
        return [f"In {when}, {which} does the same: {in_words(dict(totals))}."]
    if not totals.any():
        return [f"In {when}, the plans have no hire, move or layoff in common."]
    return [f"In {when}, in {which}: {in_words(dict(totals), 'at least ')}. The rest depends on the case."]
