"""Turns a roster's estimates into a model, and into the tables that users get."""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from wfopt._calibrate.attrition import FORECAST_YEARS, Ageing, Band, Estimate, Hazard, fit_hazard, future_attrition
from wfopt._calibrate.careers import Careers
from wfopt._calibrate.levels import LevelEstimate
from wfopt._calibrate.roster.rows import Roster
from wfopt._calibrate.track_record import level_spread
from wfopt._core.arrays import Array
from wfopt._model.columns import ALTERNATIVES, COLUMNS, DEFAULT_UNIT, NAMES
from wfopt._model.moves import Moves
from wfopt._model.organization import Organization
from wfopt._model.population import payroll_of
from wfopt._model.rows import trend_of
from wfopt._steady.today import model_population

# A model needs these values, and gets them as guesses where neither the roster nor the user gives one.
GUESSES = {"min_years": 2, "temp_premium": "25%"}


class AttritionForecast(NamedTuple):
    """Holds a fitted hazard, and the `rates` of attrition that it forecasts by year and estimated level."""

    hazard: Hazard
    rates: Array


def forecast_attrition(roster: Roster, careers: Careers, estimates: list[LevelEstimate]) -> AttritionForecast | None:
    """Forecast attrition from the staff's service or age, or return None if the roster does not show enough."""
    hazard = fit_hazard(roster.level_index, len(roster.levels), careers.spells, careers.origins)
    if hazard is None:
        if careers.origins:
            roster.table.notes.append(
                "There are too few leavers for attrition by service or age, so each level has one rate."
            )
        return None
    row = careers.staff.row
    staff = Ageing(
        level_index=roster.level_index[row],
        clock=careers.now - careers.origins[hazard.clock][row],
        seniority=careers.staff.seniority,
        weight=roster.fte[row],
    )
    estimated = [estimate.level_index for estimate in estimates]
    promotion_rate = np.zeros(len(roster.levels))
    promotion_rate[estimated] = _promotion_rates(estimates, careers.is_history)
    return AttritionForecast(hazard, future_attrition(hazard, staff, promotion_rate, FORECAST_YEARS)[:, estimated])


def _promotion_rates(estimates: list[LevelEstimate], is_history: bool) -> Array:
    """Find each level's rate of promotion: that seen in a history, or else what fills all posts above from within."""
    if is_history:
        return np.array([estimate.promotions / max(estimate.exposure, 1.0) for estimate in estimates])
    moves = _moves(estimates)
    headcount = np.array([estimate.headcount for estimate in estimates])
    leavers = headcount * np.array([estimate.attrition.value for estimate in estimates])
    promotions = moves.fill(leavers, share=np.ones(len(moves)))
    return moves.out_of(promotions) / headcount


def _moves(estimates: list[LevelEstimate]) -> Moves:
    return Moves.ladders([estimate.level.unit for estimate in estimates])


def estimated_model(
    estimates: list[LevelEstimate],
    overrides: Mapping[str, Any],
    forecast: AttritionForecast | None,
    shared_spread: float | None,
    promoting: Collection[int],
) -> tuple[dict[str, Any], dict[str, Any]]:
    """Build the model, laid out like its file, and return it with those of GUESSES that some level needs.

    The levels that are `promoting` along a path are no tops, wherever they stand in their ladders.
    """
    is_top = ~_moves(estimates).has_way_out & ~np.isin(np.arange(len(estimates)), list(promoting))
    waits_were_seen = any(estimate.min_years is not None for estimate in estimates)
    rows = [
        _row(estimate, overrides, is_top=top, waits_were_seen=waits_were_seen)
        for estimate, top in zip(estimates, is_top, strict=True)
    ]
    spread = COLUMNS["attrition_spread"]
    for row, estimate in zip(rows, estimates, strict=True):
        # A rate that is given has no error from being estimated.
        is_given = "attrition" in {*overrides, *estimate.level.columns}
        estimated = round(level_spread(shared_spread, math.inf if is_given else estimate.leavers), 3)
        row.setdefault("attrition_spread", spread.write(estimated))
    guesses = {
        key: guess for key, guess in GUESSES.items() if any(f"{key} =" in row.get("guessed", "") for row in rows)
    }
    model = {"levels": rows}
    # With a single band, attrition does not depend on the clock, and each level keeps its own estimate.
    if forecast and len(forecast.hazard.bands) > 1 and "attrition" not in overrides:
        forecast_rows = _forecast_rows(rows, estimates, forecast)
        if forecast_rows:
            model["forecast"] = forecast_rows
    return model, guesses


def _forecast_rows(
    rows: list[dict[str, Any]], estimates: list[LevelEstimate], forecast: AttritionForecast
) -> list[dict[str, Any]]:
    """List each level's attrition year by year, except where the table of levels gives the attrition."""
    return [
        {"year": year, **{key: row[key] for key in NAMES if key in row}, "attrition": _rate(rate)}
        for year, rates in enumerate(forecast.rates, 1)
        for row, estimate, rate in zip(rows, estimates, rates, strict=True)
        if not np.isnan(rate) and "attrition" not in estimate.level.columns
    ]


def _row(
    estimate: LevelEstimate, overrides: Mapping[str, Any], *, is_top: bool, waits_were_seen: bool
) -> dict[str, Any]:
    """Build one level's row of the model. What was given wins over what was estimated, and that over a guess."""
    level, given = estimate.level, {*estimate.level.columns, *overrides}
    row: dict[str, Any] = {"unit": level.unit} if level.unit else {}
    row |= {"level": level.name, "headcount": round(estimate.headcount, 6)}
    if not math.isnan(estimate.attrition.value):
        row["attrition"] = _rate(estimate.attrition.value)
    if estimate.pay and not level.has_given_pay:
        row |= _pay_columns(estimate)
    if estimate.today is not None:
        row["today"] = [round(people, 6) for people in estimate.today]
    if estimate.min_years is not None or (is_top and waits_were_seen):
        row["min_years"] = estimate.min_years or 0.0

    guesses = {
        key: guess for key, guess in GUESSES.items() if key not in row and not {key, *ALTERNATIVES.get(key, ())} & given
    }
    if estimate.attrition.low == 0 and "attrition" not in given:
        guesses["attrition"] = row["attrition"]
    marked = {"guessed": "; ".join(f"{key} = {guess}" for key, guess in guesses.items())} if guesses else {}
    return row | guesses | marked | level.columns


def _pay_columns(estimate: LevelEstimate) -> dict[str, Any]:
    """Give a level's pay as a flat wage, or as a pay scale with its trend if it has one."""
    if set(ALTERNATIVES["pay_scale"]) & estimate.level.columns.keys():
        return {"wage": estimate.pay[0]}  # The table of levels says how it rises.
    if len(estimate.pay) == 1:
        return {"wage": estimate.pay[0], "wage_growth": 0.0}
    trend = {} if estimate.trend_meets_at is None else trend_of(estimate.pay, estimate.trend_meets_at)
    return {key: COLUMNS[key].write(value) for key, value in trend.items()} | {"pay_scale": estimate.pay}


def _rate(value: float) -> Any:
    """Write a rate of attrition to six digits, within the range that a model allows."""
    column = COLUMNS["attrition"]
    return column.write(float(np.clip(float(f"{value:.6g}"), column.least, column.most)))


def estimates_table(
    estimates: list[LevelEstimate], org: Organization, overrides: Mapping[str, Any], *, is_history: bool
) -> pd.DataFrame:
    """Tabulate each level's estimates and intervals. `modelled_payroll` is the model's wages applied to its `today`.

    `given_attrition` is the model's, where the user gave it. It stands in for `attrition` if no leavers are shown.
    """
    levels = org._levels
    with_on_costs = 1 + levels.on_costs  # A roster's pay is without them.
    payrolls = dict(zip(levels.keys, payroll_of(model_population(org)[0], levels) / with_on_costs, strict=True))
    entry_wages = dict(zip(levels.keys, levels.wages.entry / with_on_costs, strict=True))
    modelled_attrition = dict(zip(levels.keys, levels.attrition.tolist(), strict=True))
    unknown, rows = Estimate(math.nan, math.nan, math.nan), []
    for estimate in estimates:
        curve = estimate.curve
        unit, level = key = (estimate.level.unit or DEFAULT_UNIT, estimate.level.name)
        headcount = int(estimate.headcount) if estimate.headcount.is_integer() else estimate.headcount
        row: dict[str, Any] = {"unit": unit, "level": level, "headcount": headcount, "leavers": estimate.leavers}
        entry = curve.entry if curve else unknown._replace(value=entry_wages[key])
        if curve and curve.shape == "pay scale":
            entry = entry._replace(value=estimate.pay[0])
        rate, modelled = estimate.attrition, modelled_attrition[key]
        is_given = "attrition" in {*overrides, *estimate.level.columns} or not math.isclose(
            modelled, float(COLUMNS["attrition"].read(_rate(rate.value)))
        )
        for name, (value, low, high) in (
            ("attrition", rate._replace(value=modelled) if math.isnan(rate.value) else rate),
            ("wage", entry),
            ("wage_growth", curve.growth if curve else unknown),
        ):
            row |= {name: value, f"{name}_low": low, f"{name}_high": high}
        row |= {
            "given_attrition": modelled if is_given else math.nan,
            "first_year_wage": entry_wages[key],
            "payroll": estimate.payroll,
            "modelled_payroll": payrolls[key],
            "person_years": estimate.exposure,
            "promotions": estimate.promotions if is_history else math.nan,
            "min_years": math.nan if estimate.min_years is None else estimate.min_years,
            "curve": curve.shape if curve else "given",
            "warnings": "; ".join(estimate.warnings),
        }
        rows.append(row)
    return pd.DataFrame(rows)


def bands_table(forecast: AttritionForecast | None) -> pd.DataFrame:
    """Tabulate the observed attrition in each band of service or age."""
    table = pd.DataFrame(forecast.hazard.bands if forecast else [], columns=Band._fields)
    return table.assign(attrition=table.leavers / table.person_years)
