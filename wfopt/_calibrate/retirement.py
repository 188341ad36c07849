"""Counts who reaches an age in each coming year, and forecasts attrition if everyone retires at that age."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from wfopt._calibrate.attrition import FORECAST_YEARS, NO_TIME, RECENT_ARRIVAL, Hazard, fit_hazard, from_person_years
from wfopt._calibrate.careers import Careers, Spells
from wfopt._calibrate.levels import LevelEstimate, group_by_level
from wfopt._calibrate.model import attrition_row, promotion_rates
from wfopt._calibrate.roster.cells import ROUNDING, day_of, moment
from wfopt._calibrate.roster.table import Roster
from wfopt._core.arrays import Array, sums
from wfopt._core.issues import Issue, Place, refusal, warning
from wfopt._model.doubts import FEWEST_BEHIND_A_FIGURE
from wfopt._model.organization import Organization
from wfopt._model.overrides import in_scope, parse_override

_COLUMNS = ["unit", "level", "age", "year", "people", "fte"]
_STEPS_A_YEAR = 12
_STEPS = FORECAST_YEARS * _STEPS_A_YEAR
# Whoever left within this many years of the age has retired. A status or a whole age is no more exact than that.
_NEAR_THE_AGE = 0.5
_MANY_PAST = 0.02  # If a larger share of the staff is past the age, it is probably not the age at which they retire.
_PLACE = Place(column="retirement_age")


def require_ages(roster: Roster, careers: Careers) -> None:
    """Refuse a retirement age for a roster that does not say how old its staff are."""
    if roster.request.retirement_age is None:
        return
    if "count" in roster.table.columns:
        message = "--retirement-age needs each person's age, but with --count a row is a group of people."
        raise refusal("bad_option", message, "Leave it out, and give the wave in a forecast.", _PLACE)
    if "born" not in careers.origins or np.isnan(careers.origins["born"][careers.staff.row]).all():
        remedy = "Name their column with --born. For dates, give the day of the list with --to."
        raise refusal("bad_option", "--retirement-age needs the staff's dates of birth, or their ages.", remedy, _PLACE)


def retirements_table(
    roster: Roster, careers: Careers, estimates: list[LevelEstimate], age: float | None
) -> pd.DataFrame:
    """Count each level's staff who reach the age in each year. Year 0 has those who have reached it already.

    A level with only a few known ages has no figures, because they would tell how old each of its people is.
    """
    if age is None:
        return pd.DataFrame(columns=_COLUMNS)
    rows = careers.staff.row[~np.isnan(careers.origins["born"][careers.staff.row])]
    width = FORECAST_YEARS + 2  # The last place is for all later years.
    cell = roster.level_index[rows] * width + _year_of_reaching(age, careers.origins["born"][rows], careers.now)
    people, fte = (
        sums(cell, weights[rows], len(roster.levels) * width).reshape(-1, width).astype(float)
        for weights in (roster.people, roster.fte)
    )
    are_few = people.sum(axis=1) < FEWEST_BEHIND_A_FIGURE
    people[are_few] = fte[are_few] = np.nan
    lines = [
        (*each.key, age, year, people[each.level_index, year], round(fte[each.level_index, year], 6))
        for each in estimates
        for year in range(FORECAST_YEARS + 1)
    ]
    return pd.DataFrame(lines, columns=_COLUMNS)


def retirement_warnings(careers: Careers, age: float) -> Iterator[Issue]:
    """Warn if many are past the age already, or if many have no age."""
    born = careers.origins["born"][careers.staff.row]
    past, unknown = int((_year_of_reaching(age, born, careers.now) == 0).sum()), int(np.isnan(born).sum())
    if past >= max(FEWEST_BEHIND_A_FIGURE, _MANY_PAST * len(born)):
        message = f"{past:,} of the {len(born):,} people are {age:g} or older already, and all retire in year 1."
        yield warning("past_retirement_age", message, "If people work on past it, give a later age.", _PLACE)
    if unknown > _MANY_PAST * len(born):
        message = (
            f"{unknown:,} of the {len(born):,} people have no known age. They retire as the others in their level do, "
            "and never if no age is known there."
        )
        yield warning("ages_unknown", message, "Fill those cells.", Place(column="born"))


def forecast_with_retirement(
    roster: Roster, careers: Careers, estimates: list[LevelEstimate], org: Organization, age: float
) -> list[dict[str, Any]]:
    """List each level's attrition year by year: its retirements, and its leaving for other reasons.

    That other leaving is as given, or else is estimated below the age, so that no retirement counts twice.
    """
    spells = _before_retirement(careers.spells, careers.origins["born"][careers.spells.row] + age)
    hazard = fit_hazard(roster.level_index, spells, careers.origins)
    spell_level, count = roster.level_index[spells.row], len(roster.levels)
    leavers, exposure = sums(spell_level, spells.left, count), sums(spell_level, spells.stop - spells.start, count)
    promotion = np.nan_to_num(promotion_rates(estimates, careers.is_history))
    position = {key: at for at, key in enumerate(org._levels.keys)}
    is_given, members, by_level = _has_given_rate(roster, org), group_by_level(roster, careers.staff.row), []
    for each, promoted in zip(estimates, promotion, strict=True):
        index, at = each.level_index, position[each.key]
        rate, own_hazard = float(org._levels.attrition[at]), None
        if not is_given[at] and "attrition" not in each.level.columns:
            factor = rate / each.attrition.value  # It is 1, unless an override multiplies attrition.
            if exposure[index] >= 1:
                rate = factor * from_person_years(int(leavers[index]), float(exposure[index])).value
            if hazard and len(hazard.bands) > 1:
                own_hazard = hazard._replace(factor=factor * hazard.factor[[index]])
        by_level.append(_Level(roster, careers, members[index], age, rate, own_hazard, promoted).attrition())
    return [
        attrition_row(year + 1, each, rates[year])
        for year in range(FORECAST_YEARS)
        for each, rates in zip(estimates, by_level, strict=True)
    ]


def _year_of_reaching(age: float, born: Array, now: float) -> Array:
    """Find the year in which each person reaches the age: 0 if they have, and one past the forecast's last if later."""
    years = np.arange(FORECAST_YEARS + 1)
    latest_birth = now + years - age
    if now:  # The roster has a date, and a birthday at a year's very end must not slip over it with the leap days.
        today = pd.Timestamp(day_of(now))
        days = [(today + pd.DateOffset(months=round(12 * (year - age)))).toordinal() for year in years]
        latest_birth = moment(np.array(days) + 1) - 2 * ROUNDING
    return np.searchsorted(latest_birth + ROUNDING, born)


def _before_retirement(spells: Spells, retires: Array) -> Spells:
    """Cut each spell short where its person comes near the age."""
    stop = np.fmin(spells.stop, retires - _NEAR_THE_AGE)
    return spells._replace(stop=stop, left=spells.left & (stop == spells.stop)).select(stop >= spells.start)


def _has_given_rate(roster: Roster, org: Organization) -> Array:
    """Mark the model's levels whose attrition an override replaces."""
    is_given = np.zeros(len(org._levels), dtype=bool)
    for key, value in roster.request.overrides.items():
        change = parse_override(key, value)
        if change.key == "attrition" and not change.multiplies:
            is_given |= in_scope(change, org._levels)
    return is_given


class _Level:
    """Follows one level's `members` among the staff, and those who replace them, at constant posts.

    Before they retire, people leave by the `hazard`, which is for this level alone, or else at the `rate`. They are
    `promoted` at a yearly rate too.
    """

    def __init__(
        self,
        roster: Roster,
        careers: Careers,
        members: Array,
        age: float,
        rate: float,
        hazard: Hazard | None,
        promoted: float,
    ) -> None:
        self._rate, self._hazard, self._promoted = rate, hazard, promoted
        rows = careers.staff.row[members]
        members = members[~np.isnan(careers.origins["born"][rows]) & (roster.fte[rows] > 0)]
        rows, self._seniority = careers.staff.row[members], careers.staff.seniority[members]
        if "hired" in careers.origins:
            service = careers.now - careers.origins["hired"][rows]
            self._seniority = np.where(np.isnan(self._seniority), service, self._seniority)
        self._fte, self._years_left = roster.fte[rows], careers.origins["born"][rows] + age - careers.now
        self._clock = careers.now - careers.origins[hazard.clock][rows] if hazard else np.full(len(rows), np.nan)

    def attrition(self) -> Array:
        """Forecast the leavers per post in each year."""
        if not len(self._fte):
            return np.full(FORECAST_YEARS, self._rate)
        leavers, vacated = self._departures(self._fte, self._years_left, self._clock)
        later_leavers, later_vacated = self._departures(*self._arrivals())
        # A step's arrivals come in its middle on average, so they have had half of their first step by its end.
        later_leavers, later_vacated = ((each + np.append(0, each[:-1])) / 2 for each in (later_leavers, later_vacated))
        for step in range(_STEPS):
            arriving = vacated[step] / (1 - later_vacated[0])
            leavers[step:] += arriving * later_leavers[: _STEPS - step]
            vacated[step:] += arriving * later_vacated[: _STEPS - step]
        yearly = leavers.reshape(FORECAST_YEARS, -1).sum(axis=1)
        # Among a few people, the year of a retirement would tell someone's age.
        return np.full(FORECAST_YEARS, yearly.mean()) if len(self._fte) < FEWEST_BEHIND_A_FIGURE else yearly

    def _arrivals(self) -> tuple[Array, Array, Array]:
        """Describe the level's arrivals: as its recent ones were, or else all its staff, or else its youngest third."""
        seniority = self._seniority
        was_younger = (seniority >= 0) & (self._years_left + seniority > 1)
        for chosen in (was_younger & (seniority < RECENT_ARRIVAL), was_younger):
            if chosen.sum() >= FEWEST_BEHIND_A_FIGURE:
                return self._fte[chosen], (self._years_left + seniority)[chosen], (self._clock - seniority)[chosen]
        chosen = self._years_left >= np.quantile(self._years_left, 2 / 3)
        return self._fte[chosen], np.full(chosen.sum(), np.inf), self._clock[chosen]

    def _departures(self, fte: Array, years_left: Array, clock: Array) -> tuple[Array, Array]:
        """Find the share of a group that leaves in each step, and the share that leaves or is promoted."""
        staying, leavers, vacated = fte / fte.sum(), np.zeros(_STEPS), np.zeros(_STEPS)
        # Those who are soon to retire do so from this level, or their retirement would be lost to the forecast.
        promoted = np.where(years_left > FORECAST_YEARS, self._promoted / _STEPS_A_YEAR, 0.0)
        for step in range(_STEPS):
            start, stop = step / _STEPS_A_YEAR, (step + 1) / _STEPS_A_YEAR
            risk = np.full(len(fte), self._rate / _STEPS_A_YEAR)
            if self._hazard:
                by_clock = self._hazard.over(np.array(0), clock + start, clock + stop)
                risk = np.where(clock >= 0, by_clock, risk)
            gone = -staying * np.expm1(-risk - promoted)
            retired = np.where(years_left <= stop, staying - gone, 0.0)
            leavers[step] = (gone * risk / np.maximum(risk + promoted, NO_TIME) + retired).sum()
            vacated[step] = (gone + retired).sum()
            staying = staying - gone - retired
        return leavers, vacated
