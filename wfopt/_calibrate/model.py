"""Turns a roster's estimates into a model, and into the table of them that users get."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from wfopt._calibrate.attrition import UNKNOWN, Hazard, future_attrition
from wfopt._calibrate.careers import Careers
from wfopt._calibrate.habits import Habits, path_rows
from wfopt._calibrate.levels import LevelEstimate
from wfopt._calibrate.roster.ladder import LadderLevel
from wfopt._calibrate.roster.roles import mentions_pay
from wfopt._calibrate.roster.table import Roster, StaffTable
from wfopt._calibrate.track_record import level_spread
from wfopt._core.arrays import Array
from wfopt._core.issues import InputError, Issue
from wfopt._core.words import some
from wfopt._model.columns import ALTERNATIVES, COLUMNS
from wfopt._model.moves import Moves
from wfopt._model.naming import level_name
from wfopt._model.organization import Organization
from wfopt._model.population import payroll_of
from wfopt._model.rows import trend_of
from wfopt._steady.today import model_population

# A model needs these values, and gets them as guesses where neither the roster nor the user gives one.
GUESSES = {"min_years": 2, "temp_premium": "25%"}
_MOST_PROMOTED = 0.3  # No level is taken to have a higher yearly rate of promotion.


def estimated_model(
    roster: Roster, estimates: list[LevelEstimate], shared_spread: float | None, habits: Habits | None
) -> tuple[dict[str, Any], dict[str, Any]]:
    """Build the model, laid out like its file, and return it with those of GUESSES that some level needs."""
    _require_pay_and_attrition(roster.table, estimates)
    # A level that promotes along a path is no top, wherever it stands in its ladder.
    promoting = [route.source for route in habits.routes if not route.is_unused] if habits else []
    is_top = ~_moves(estimates).has_way_out & ~np.isin(np.arange(len(estimates)), promoting)
    waits_were_seen = any(estimate.min_years is not None for estimate in estimates)
    rows, guessed = [], set[str]()
    for estimate, top in zip(estimates, is_top, strict=True):
        given = {*roster.request.given, *estimate.level.columns}
        row, guesses = _row(estimate, given, never_waits=top and waits_were_seen)
        # A rate that is given has no error from being estimated.
        spread = round(level_spread(shared_spread, math.inf if "attrition" in given else estimate.leavers), 3)
        row.setdefault("attrition_spread", COLUMNS["attrition_spread"].write(spread))
        rows.append(row)
        guessed |= guesses.keys()
    model: dict[str, Any] = {"levels": rows, "paths": path_rows(habits, estimates) if habits else []}
    if "fte" in roster.table.columns:
        model["counts"] = "FTE"
    return model, {key: guess for key, guess in GUESSES.items() if key in guessed}


def forecast_rows(
    roster: Roster, careers: Careers, estimates: list[LevelEstimate], hazard: Hazard
) -> list[dict[str, Any]]:
    """List each level's attrition year by year, as the staff grow older, except where the user gives it."""
    # With a single band, attrition does not depend on the clock, and each level keeps its own estimate.
    if len(hazard.bands) < 2 or "attrition" in roster.request.given:
        return []
    estimated = [estimate.level_index for estimate in estimates]
    promotion_rate = np.zeros(len(roster.levels))
    promotion_rate[estimated] = promotion_rates(estimates, careers.is_history)
    return [
        attrition_row(year, estimate, rate)
        for year, rates in enumerate(future_attrition(hazard, roster, careers, promotion_rate)[:, estimated], 1)
        for estimate, rate in zip(estimates, rates, strict=True)
        if not np.isnan(rate) and "attrition" not in estimate.level.columns
    ]


def attrition_row(year: int, estimate: LevelEstimate, rate: float) -> dict[str, Any]:
    return {"year": year, **_names(estimate), "attrition": _rate(rate)}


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
    rows = []
    for estimate in estimates:
        curve = estimate.curve
        unit, level = key = estimate.key
        headcount = int(estimate.headcount) if estimate.headcount.is_integer() else estimate.headcount
        row: dict[str, Any] = {"unit": unit, "level": level, "headcount": headcount, "leavers": estimate.leavers}
        entry = curve.entry if curve else UNKNOWN._replace(value=entry_wages[key])
        if curve and curve.shape == "pay scale":
            entry = entry._replace(value=estimate.pay[0])
        rate, modelled = estimate.attrition, modelled_attrition[key]
        is_given = "attrition" in {*overrides, *estimate.level.columns} or not math.isclose(
            modelled, float(COLUMNS["attrition"].read(_rate(rate.value)))
        )
        for name, (value, low, high) in (
            ("attrition", rate._replace(value=modelled) if math.isnan(rate.value) else rate),
            ("wage", entry),
            ("wage_growth", curve.growth if curve else UNKNOWN),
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
            "warnings": "; ".join(estimate.doubts),
        }
        rows.append(row)
    return pd.DataFrame(rows)


def _require_pay_and_attrition(table: StaffTable, estimates: list[LevelEstimate]) -> None:
    """Refuse a roster that lacks either for some level, unless the user has given it."""

    def named(levels: list[LadderLevel]) -> str:
        return some([level_name(level.unit, level.name) for level in levels], 10)

    given, problems = table.request.given, []
    unpaid = [each.level for each in estimates if each.curve is None and not each.level.has_given_pay]
    if unpaid and given.isdisjoint({"wage", "pay_scale"}):
        if "wage" in table.headings:
            remedy = f"No row of it has a usable '{table.headings['wage']}'. Give"
        else:
            likely = [f"'{heading}'" for heading in table.others if mentions_pay(heading)]
            remedy = f"Name its column with --wage{f' (perhaps {some(likely, 8)})' if likely else ''}, or give"
        remedy += " a wage in the --levels table, or one for all with --set wage=…"
        problems.append(
            Issue("no_pay", f"there is no pay for {named(unpaid)}.", remedy, table.source.at(column="wage"))
        )
    unknown = [each.level for each in estimates if math.isnan(each.attrition.value)]
    unknown = [level for level in unknown if "attrition" not in level.columns]
    if unknown and "attrition" not in given:
        where = "" if len(unknown) == len(estimates) else f" at {named(unknown)}"
        other = (
            "--leavers or --attrition" if "count" in table.columns else "--left; or, for a history, --id and --as-of"
        )
        message = f"attrition is missing{where}, because it shows only current staff."
        what = "it" if table.request.retirement_age is None else "the rate of leaving before retirement"
        remedy = f"Give {what}, as in --set attrition=10%. If a column does show who has left, name it with {other}."
        problems.append(Issue("no_attrition", message, remedy, table.source.at(column="attrition")))
    if problems:
        raise InputError(problems)


def _row(estimate: LevelEstimate, given: set[str], *, never_waits: bool) -> tuple[dict[str, Any], dict[str, Any]]:
    """Build one level's row of the model, and list its guesses. A key that is `given` wins over an estimate."""
    level, row = estimate.level, _names(estimate) | {"headcount": round(estimate.headcount, 6)}
    if not math.isnan(estimate.attrition.value):
        row["attrition"] = _rate(estimate.attrition.value)
    if estimate.pay and not level.has_given_pay:
        row |= _pay_columns(estimate)
    if estimate.today is not None:
        row["today"] = [round(people, 6) for people in estimate.today]
    if estimate.min_years is not None or never_waits:
        row["min_years"] = estimate.min_years or 0.0

    guesses = {
        key: guess for key, guess in GUESSES.items() if key not in row and not {key, *ALTERNATIVES.get(key, ())} & given
    }
    if estimate.attrition.low == 0 and "attrition" not in given:
        guesses["attrition"] = row["attrition"]
    marked = {"guessed": "; ".join(f"{key} = {guess}" for key, guess in guesses.items())} if guesses else {}
    return row | guesses | marked | level.columns, guesses


def _names(estimate: LevelEstimate) -> dict[str, Any]:
    return ({"unit": estimate.level.unit} if estimate.level.unit else {}) | {"level": estimate.level.name}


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


def promotion_rates(estimates: list[LevelEstimate], is_history: bool) -> Array:
    """Find each level's rate of promotion: that seen in a history, or else what fills all posts above from within."""
    if is_history:
        return np.minimum([each.promotions / max(each.exposure, 1.0) for each in estimates], _MOST_PROMOTED)
    moves = _moves(estimates)
    headcount = np.array([estimate.headcount for estimate in estimates])
    leavers = headcount * np.array([estimate.attrition.value for estimate in estimates])
    promotions = moves.fill(leavers, share=np.ones(len(moves)))
    return np.minimum(moves.out_of(promotions) / headcount, _MOST_PROMOTED)


def _moves(estimates: list[LevelEstimate]) -> Moves:
    return Moves.ladders([estimate.level.unit for estimate in estimates])
