"""Reads a caller's arguments into the futures of a hedge, and builds the Pyomo model of them."""

from __future__ import annotations

from typing import Any, NamedTuple

from wfopt._errors import require_whole
from wfopt._inputs.forecast_file import load_forecast
from wfopt._organization.forecast_rows import written
from wfopt._organization.organization import Organization, require_organization, with_sources
from wfopt._organization.scenarios import probabilities
from wfopt._programs.hedge.model import Future, hedge_model, sharing
from wfopt._studies.roadmap.request import (
    DEFAULT_DISCOUNT_RATE,
    DEFAULT_LOOKAHEAD,
    MOST_STEPS,
    ForecastSource,
    Options,
    Request,
    fine_without_a_check,
    read_request,
    refuse_vast,
    with_budget,
)
from wfopt._studies.today import PopulationSource
from wfopt._values import Caution

ONLY_FUTURE = "forecast"  # the name of the one scenario of a forecast that names none
_NO_SCENARIOS = (
    "The forecast has no scenarios, so there is nothing to hedge, and this is its roadmap. Give it the columns "
    "'scenario' and 'probability', or give a workbook with a sheet for each scenario and none named Forecast."
)


class Futures(NamedTuple):
    """Holds `each` scenario, the number of years that they share, and the `request` for them all."""

    each: list[Future]
    commit_years: int
    request: Request


def build_hedge(
    org: Organization,
    forecast: ForecastSource | None = None,
    *,
    commit_years: int = 1,
    growth: float | str | None = None,
    budget: float | str | None = None,
    years: int | None = None,
    lookahead: int = DEFAULT_LOOKAHEAD,
    initial: PopulationSource | None = None,
    discount_rate: float | str = DEFAULT_DISCOUNT_RATE,
    first_year: int | None = None,
    steadiness: float = 1.0,
    steps_a_year: int | None = None,
) -> Any:
    """Build the hedge's program as a plain Pyomo model. Hand it to `hedge`.

    `model.scenario[name]` is a block like the model of `build_roadmap`, and `model.probability[name]` its weight.
    The objective `total_cost` is `expected_discounted_cost + expected_unsteadiness`. The keywords are those of `hedge`,
    and `steps_a_year` that of `build_roadmap`.
    """
    import pyomo.environ  # noqa: F401  (Pyomo's writers and solvers, which our own solve does without)

    options = Options(
        forecast=forecast,
        growth=growth,
        budget=budget,
        years=years,
        lookahead=lookahead,
        initial=initial,
        discount_rate=discount_rate,
        first_year=first_year,
        steadiness=steadiness,
    )
    futures, commit_years, request = read_futures(org, options, commit_years)
    if steps_a_year is None:
        steps_a_year = max(fine_without_a_check(sharing(each, futures, commit_years, 1)).steps for each in futures)
    require_whole("steps_a_year", steps_a_year, 1, MOST_STEPS)
    return hedge_model(futures, commit_years, int(steps_a_year), request)


def read_futures(org: Organization, options: Options, commit_years: int) -> Futures:
    """Check the options, and read each scenario as `roadmap` would read it alone."""
    require_organization(org)
    loaded = load_forecast(options.forecast, org._levels, needs_scenarios=True)
    notes: list[str] = []
    chances = probabilities([org._forecast, loaded.rows], notes)
    futures = [
        Future(name, probability, *read_request(org, options._replace(scenario=name), loaded))
        for name, probability in chances.items()
    ]
    if not futures:
        futures.append(Future(ONLY_FUTURE, 1.0, *read_request(org, options, loaded)))
        notes.append(Caution(_NO_SCENARIOS))
    first = futures[0]
    require_whole("commit_years", commit_years, 1, first.horizon.forecast.shown)
    refuse_vast(org._levels, len(first.horizon.forecast), len(futures))
    request = first.request._replace(
        organization=with_sources(with_budget(org, options), options.forecast, options.initial),
        settings={key: value for key, value in first.request.settings.items() if key != "scenario"}
        | {"forecast": written(loaded.rows)},
        notes=(*notes, *dict.fromkeys(note for future in futures for note in future.request.notes)),
    )
    return Futures(futures, int(commit_years), request)
