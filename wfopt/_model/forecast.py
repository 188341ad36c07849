"""Gives an organisation's figures year by year, from its forecasts, and merges several forecasts into one.

It also says how an employer shares out a year's hires and temporary staff when the limits allow fewer than it wants.
Business as usual and the runs by chance both follow that rule.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import Any, SupportsIndex

import numpy as np

from wfopt._core.arrays import Array, accumulated
from wfopt._core.issues import InputError, Issue, Place, note, refusal
from wfopt._model.columns import (
    BUDGET,
    COLUMNS,
    COMPANY_LIMITS,
    COSTS,
    MOST_LEVELS,
    OVERRIDABLE,
    SETTINGS,
    is_company_wide,
)
from wfopt._model.doubts import differences_in_pools
from wfopt._model.forecast_rows import FIRST_CALENDAR_YEAR, PATH_VALUES, TOPICS, ForecastRows, covered
from wfopt._model.levels import COMPANY_WIDE, Levels, column_of, temporary_wage, without_trainees
from wfopt._model.limits import PATH_LIMITS, Choices, in_force
from wfopt._model.naming import year_name
from wfopt._model.organization import Organization
from wfopt._model.rows import Row

_NEVER_ABSENT = ("headcount", "attrition")
_MOST_PRICE_CHANGE = 1_000_000


_NO_LEVELS = np.zeros(0, dtype=int)


@dataclass(frozen=True, eq=False)
class Forecast:
    """A forecast holds arrays with a row for each coming year and a column for each level.

    `years` and `posts` have one row more, for today. The first `shown` years are followed by the look-ahead. A layoff
    or vacancy cost of NaN rules those out. `promotion_rate` is max_promotion_rate with its default at every level,
    the top too. `premium_is_guessed` says where the price of temporary staff is only a guess of calibrate's.
    `path_cost` and `path_limits` have a column for each path.

    Wages and costs are in today's money. `pay_award` has an entry for each year, and `price_index` follows from it.
    `budget` is the most cash in each year, in that year's money. It is NaN where there is none, as in the look-ahead.
    """

    levels: Levels
    years: Array
    shown: int
    posts: Array
    attrition: Array
    temp_wage: Array
    premium_is_guessed: Array
    costs: Mapping[str, Array]
    promotion_rate: Array
    limits: Mapping[str, Array]
    company_limits: Mapping[str, Array]
    path_cost: Array
    path_limits: Mapping[str, Array]
    pay_award: Array
    budget: Array
    notes: tuple[Issue, ...]
    # These three differ from none, none and 1 only if today is a year's end in an earlier roadmap.
    floaters_today: Array
    floater_pay_today: Array  # in entry wages
    price_today: float = 1.0  # as a multiple of the model's prices
    scenario: str | None = None  # its name, if it is planned together with others
    cut_years: int = 0  # how many of the first years may cut posts
    has_rules: bool = True  # whether the rules on layoffs hold

    @property
    def price_index(self) -> Array:
        """The factor that turns the model's prices into each year's."""
        return self.price_today * np.cumprod(1 + self.pay_award)

    @property
    def counted_loss(self) -> Array:
        """The share of each path's people who count as laid off."""
        return self.levels.paths.loss * self.has_rules

    def without(self, cut: Array) -> Forecast:
        """Take so many posts away in each coming year, for good."""
        return replace(self, posts=np.maximum(self.posts - np.pad(cut, ((1, 0), (0, 0))), 0), cut_years=0)

    def __len__(self) -> int:
        return len(self.attrition)

    def year_name(self, index: SupportsIndex) -> str:
        """Name the coming year with this index, counted from 0."""
        return year_name(int(self.years[1:][index]))


def forecast_for(
    org: Organization, forecasts: Sequence[ForecastRows], first_year: int, shown: int, lookahead: int
) -> Forecast:
    """Work out the figures of each year. Later `forecasts` win over earlier ones."""
    levels, count = org._levels, shown + lookahead
    timeline = _Timeline(org, forecasts, first_year, count)
    temp_wage = temporary_wage(levels.wages.entry, *timeline.values("temp_wage", "temp_premium").values())
    company_limits = {key: timeline.of(f"limits.{key}")[:, 0] for key in COMPANY_LIMITS}
    budget = company_limits.pop(BUDGET)
    budget[shown:] = np.nan

    guessed_premium = np.array([dict(row.get("guessed", ())).get("temp_premium", np.nan) for row in org._rows])
    choices = Choices(temp_wage > 0, levels.has_floaters, levels.moves.has_way_in, levels.moves.has_way_out)
    posts = timeline.posts(shown)
    if not (posts <= COLUMNS["headcount"].most).all():
        message = "The growth takes the posts past any real number."
        raise refusal("too_high", message, "Give less growth, or end it with 0%.", Place(column="growth"))
    forecast = Forecast(
        levels=levels,
        years=first_year + np.arange(-1, count),
        shown=shown,
        posts=posts,
        attrition=timeline.of("attrition"),
        temp_wage=temp_wage,
        premium_is_guessed=timeline.of("temp_premium") == guessed_premium,
        costs={key: timeline.of(key) for key in COSTS},
        promotion_rate=timeline.of("max_promotion_rate"),
        limits=in_force(timeline.of, choices),
        company_limits={key: limit for key, limit in company_limits.items() if not np.isnan(limit).all()},
        path_cost=np.nan_to_num(timeline.of_paths("cost")),
        path_limits={key: timeline.of_paths(key) for key in PATH_LIMITS},
        pay_award=timeline.of("pay_award")[:, 0],
        budget=budget,
        notes=tuple(timeline.notes),
        floaters_today=np.zeros(len(levels)),
        floater_pay_today=np.zeros(len(levels)),
    )
    _require_room_to_hire(forecast)
    _require_same_kinds_of_staff(forecast)
    if not (np.abs(np.log(forecast.price_index)) <= np.log(_MOST_PRICE_CHANGE)).all():
        message = f"The pay_award changes prices over {_MOST_PRICE_CHANGE:,}-fold by the end of the look-ahead."
        remedy = "It holds every year until the next value, so give a smaller one, or end it with 0%."
        raise refusal("too_high", message, remedy, Place(column="pay_award"))
    return forecast


def forecasts_of(org: Organization, growth: float | None, table: ForecastRows) -> list[ForecastRows]:
    """List what a roadmap is told of the future, from the weakest to the strongest."""
    return [org._forecast, () if growth is None else ({"year": 1, "growth": growth},), table]


def years_after(forecasts: Sequence[ForecastRows], first_year: int, count: int) -> list[int]:
    """List the years, as written, of the rows that lie after the first `count` years."""
    return sorted({row["year"] for rows in forecasts for row in rows if _index(row, first_year) >= count})


def first_year_of(forecasts: Sequence[ForecastRows]) -> int:
    """Find the earliest calendar year, or 1 if there is none."""
    return min((row["year"] for rows in forecasts for row in rows if row["year"] >= FIRST_CALENDAR_YEAR), default=1)


def length_of(forecasts: Sequence[ForecastRows], first_year: int) -> int:
    """Count the years up to the last one that has a row."""
    return max((_index(row, first_year) + 1 for rows in forecasts for row in rows), default=0)


def _require_room_to_hire(forecast: Forecast) -> None:
    """Refuse a floor on hires that lies above their cap, where different rows give the two."""
    fewest, most = forecast.limits["min_hires"], forecast.limits["max_hires"]
    for year, level in np.argwhere(fewest > most)[:1]:
        raise refusal(
            "floor_above_cap",
            f"At {forecast.levels.label(level)} in {forecast.year_name(year)}, min_hires ({fewest[year, level]:g}) is "
            f"above max_hires ({most[year, level]:g}).",
            "Each holds until the forecast changes it, so give both for that year.",
            forecast.levels.place(level, "min_hires").at(year=int(forecast.years[year + 1])),
        )


def _require_same_kinds_of_staff(forecast: Forecast) -> None:
    """Refuse a forecast that gives posts to trainees, or different attrition to the levels of one pool."""
    levels = forecast.levels
    for year, at in np.argwhere(forecast.posts[1:] * levels.is_trainee)[:1]:
        message = (
            f"The forecast gives posts to {levels.label(at)} in {forecast.year_name(year)}, which is for trainees."
        )
        remedy = "Remove them, or trainee. For a fixed intake, give min_hires and max_hires."
        raise refusal(
            "contradiction", message, remedy, levels.place(at, "headcount").at(year=int(forecast.years[year + 1]))
        )
    for year, attrition in enumerate(forecast.attrition):
        if faults := list(differences_in_pools(levels, "attrition", attrition, f" in {forecast.year_name(year)}")):
            raise InputError(faults)


def require_terms_of_schemes(forecast: Forecast) -> None:
    """Refuse voluntary exits without their share, and short time without its pay."""
    costs, limits = forecast.costs, forecast.limits
    has_cost, has_share = (
        ~np.isnan(each).all(axis=0) for each in (costs["voluntary_exit_cost"], limits["max_voluntary_exits"])
    )
    unpaid = ((limits["max_short_time"] > 0) & np.isnan(costs["short_time_pay"])).any(axis=0)
    for given, lacking, where in (
        ("voluntary_exit_cost", "max_voluntary_exits", has_cost & ~has_share),
        ("max_short_time", "short_time_pay", unpaid),
    ):
        if len(at := np.flatnonzero(where)):
            message = f"At {forecast.levels.some_of(at)}, {given} is given without {lacking}."
            raise refusal(
                "missing_value", message, f"Add it: {COLUMNS[lacking].meaning}", forecast.levels.place(at[0], lacking)
            )


def _index(row: Row, first_year: int) -> int:
    """Count a row's year from 0, whether it is a calendar year or not. Beside a calendar, the coming year is 1."""
    return row["year"] - (1 if row["year"] < FIRST_CALENDAR_YEAR <= first_year else first_year)


class _Timeline:
    """A timeline lays forecasts over a model, to give each figure in each of `count` coming years."""

    def __init__(self, org: Organization, forecasts: Sequence[ForecastRows], first_year: int, count: int) -> None:
        self._org, self._forecasts, self._first_year, self._count = org, forecasts, first_year, count
        self._covered = cache(partial(covered, org._levels))
        self.notes: dict[Issue, None] = {}

    def of(self, key: str) -> Array:
        """Give one column's value in each year and level, with its default where there is none."""
        return np.nan_to_num(self.values(key)[key], nan=OVERRIDABLE[key].default)

    def of_paths(self, key: str) -> Array:
        """Give one of a path's values in each year and for each path, with NaN where there is none."""
        levels = self._org._levels
        values = np.tile(self.paths_in_model(key), (self._count, 1))
        for forecast in self._forecasts:
            for row in sorted((row for row in forecast if key in row), key=lambda row: row["year"]):
                since, path = max(_index(row, self._first_year), 0), levels.path_between(row["from"], row["to"])
                values[since:, path] = np.nan if row[key] is None else row[key]
        return values

    def paths_in_model(self, key: str) -> Array:
        paths = self._org._levels.paths
        return paths.cost if key == "cost" else paths.limits[key]

    def posts(self, shown: int) -> Array:
        """Work out the posts of today and of each year. They stop growing after the years shown or forecast."""
        headcount, growth = self.values("headcount", "growth").values()
        growth[max(shown, length_of(self._forecasts, self._first_year)) :] = np.nan
        posts = [self._org._levels.posts]
        with np.errstate(over="ignore", invalid="ignore"):
            for given, rate in zip(headcount, np.nan_to_num(growth), strict=True):
                posts.append(np.where(np.isnan(given), posts[-1] * (1 + rate), given))
        return np.array(posts)

    def values(self, *keys: str) -> dict[str, Array]:
        """Give the model's values for the keys of one topic, overlaid with each scope's, the most specific last."""
        values = {key: np.tile(self.in_model(key), (self._count, 1)) for key in keys}
        for forecast in self._forecasts:
            scopes: dict[tuple[Any, Any], list[Row]] = {}
            for row in sorted(forecast, key=lambda row: row["year"]):
                if any(key in row for key in keys):
                    scopes.setdefault((row.get("unit"), row.get("level")), []).append(row)
            for unit, level in sorted(scopes, key=lambda scope: (scope[1] is not None, scope[0] is not None)):
                self._overlay(values, scopes[unit, level], self._covered(unit, level))
        return {key: without_trainees(key, own, self._org._levels.is_trainee) for key, own in values.items()}

    def in_model(self, key: str) -> Array:
        """Give the model's own value at each level, or NaN. Today's headcount does not count as one."""
        if key.startswith("limits."):
            return np.full(len(self._org._rows), self._org.limits.get(key.removeprefix("limits."), np.nan))
        if key in SETTINGS:
            return np.full(len(self._org._rows), self._org._settings.get(key, np.nan))
        return np.full(len(self._org._rows), np.nan) if key == "headcount" else column_of(self._org._rows, key)

    def _overlay(self, values: dict[str, Array], rows: list[Row], levels: Array) -> None:
        """Write the rows of one scope into `values`, each from its year on."""
        beneath = {key: array[:, levels] for key, array in values.items()}
        for row in rows:
            since = max(_index(row, self._first_year), 0)
            lifted = all(row.get(key) is None for key in values)
            for key, array in values.items():
                if lifted and TOPICS[key] in _NEVER_ABSENT:
                    array[since:, levels] = beneath[key][since:]
                else:
                    array[since:, levels] = np.nan if row.get(key) is None else row[key]
                    if lifted and row is not rows[0] and not np.isnan(self.in_model(key)[levels]).all():
                        message = f"From {year_name(row['year'])}, 'none' lifts the model's own {key} too."
                        self.notes[note("lifted", message, place=Place(column=key, year=row["year"]))] = None


def merged_forecast(
    org: Organization, growth: float | None, table: ForecastRows, first_year: int, shown: int, lookahead: int
) -> ForecastRows:
    """Give one forecast with the same yearly figures as the model's own, `growth` and `table` together.

    A lone forecast stays as it was written. Rows of several cannot just be joined: a later forecast wins over an
    earlier one whatever its scope, but within one the more specific row wins. So each level gets rows of its own.
    """
    forecasts = forecasts_of(org, growth, table)
    given = [rows for rows in forecasts if any(key in TOPICS or key in PATH_VALUES for row in rows for key in row)]
    if not given:
        return ()
    if growth is None and not (org._forecast and table) and first_year_of(given) == first_year:
        return given[0]
    return by_level(org, forecasts, first_year, shown, lookahead)


def by_level(
    org: Organization, forecasts: Sequence[ForecastRows], first_year: int, shown: int, lookahead: int
) -> ForecastRows:
    """Write out what the forecasts come to, with a row for each level or path and year in which something changes."""
    # Rows after the last year planned are kept too, as far as a table can hold them.
    levels = org._levels
    count = max(shown + lookahead, min(length_of(forecasts, first_year), MOST_LEVELS // (len(levels) + 1)))
    has_units = len(set(levels.units)) > 1
    scopes = [{"unit": unit, "level": name} if has_units else {"level": name} for unit, name in levels.keys]
    rows: dict[tuple[int, int], Row] = {}
    timeline = _Timeline(org, forecasts, first_year, count)
    for year, at, change in _changes(timeline, shown):
        rows.setdefault((year, at), {"year": first_year + year, **(scopes[at] if at != COMPANY_WIDE else {})}).update(
            change
        )
    for key in PATH_VALUES:
        values = timeline.of_paths(key)
        for year, path in _differences(np.vstack([timeline.paths_in_model(key), values])):
            ends = {"from": levels.keys[levels.paths.source[path]], "to": levels.keys[levels.paths.target[path]]}
            row = rows.setdefault((year, len(levels) + path), {"year": first_year + year, **ends})
            row[key] = None if np.isnan(values[year, path]) else float(values[year, path])
    if not any(year == 0 for year, _ in rows):
        # This row changes nothing, but the earliest row sets the coming year.
        rows[0, COMPANY_WIDE] = {"year": first_year, "growth": 0.0}
    return tuple(rows[key] for key in sorted(rows))


def _changes(timeline: _Timeline, shown: int) -> Iterator[tuple[int, int, dict[str, Any]]]:
    """Find each figure that differs from the year before, with its year from 0 and its level or COMPANY_WIDE."""
    posts = timeline.posts(shown)
    for year, at in _differences(posts):
        if posts[year + 1, at] <= COLUMNS["headcount"].most:  # growth may pass that after the last year planned
            yield year, at, {"headcount": float(posts[year + 1, at])}
    for topic in dict.fromkeys(topic for topic in TOPICS.values() if topic != "headcount"):
        values = timeline.values(*(key for key in TOPICS if TOPICS[key] == topic))
        for_all = is_company_wide(topic)
        changed = {cell for key in values for cell in _differences(np.vstack([timeline.in_model(key), values[key]]))}
        for year, at in changed:
            if at == 0 or not for_all:
                stated = {key: float(array[year, at]) for key, array in values.items() if not np.isnan(array[year, at])}
                yield year, COMPANY_WIDE if for_all else at, stated or {topic: None}


def _differences(figures: Array) -> list[tuple[int, int]]:
    """Find where a figure differs from that above it. The first row is today's."""
    before, after = figures[:-1], figures[1:]
    differs = (before != after) & ~(np.isnan(before) & np.isnan(after))
    return [(year, at) for year, at in np.argwhere(differs).tolist()]


def hires_within_limits(forecast: Forecast, year: int, wanted: Array, floating: Array = _NO_LEVELS) -> Array:
    """Bring the `wanted` hires within each level's floor and cap, and then within the company's cap.

    The last axis of `wanted` has each level's permanent hires, and then the floaters' of the levels in `floating`.
    When the company's hires are capped, they go first to the levels' floors, and to the posts that may not be left
    empty or filled by temporary staff.
    """
    level = np.concatenate([np.arange(len(forecast.levels)), floating])
    wanted, required = _within_levels_limits(forecast, year, wanted, level)
    if "max_external_hires" not in forecast.company_limits:
        return wanted
    cap = forecast.company_limits["max_external_hires"][year]
    temporary_share = np.nan_to_num(forecast.limits["max_temporary"][year], nan=1.0) * (forecast.temp_wage[year] > 0)
    can_go_without = temporary_share * forecast.posts[year + 1] / accumulated(forecast.attrition[year], 1.0)
    can_go_without /= forecast.levels.hires_who_stay
    urgent = np.maximum(wanted - can_go_without[level], 0) * np.isnan(forecast.costs["vacancy_cost"][year, level])
    urgent = np.maximum(urgent, required)
    hires = np.zeros(wanted.shape)
    for claim in (required, urgent - required, wanted - urgent):
        hires += _within(claim, np.maximum(cap - hires.sum(axis=-1, keepdims=True), 0))
    return hires


def _within_levels_limits(forecast: Forecast, year: int, wanted: Array, level: Array) -> tuple[Array, Array]:
    """Keep to min_hires and max_hires, and give with the hires the part of them that min_hires requires.

    A level that wants too few makes them up with permanent staff.
    """
    size, fewest = len(forecast.levels), np.nan_to_num(forecast.limits["min_hires"][year])
    total = wanted[..., :size].copy()
    total[..., level[size:]] += wanted[..., size:]
    lacking = np.maximum(fewest - total, 0)
    wanted, total = np.concatenate([wanted[..., :size] + lacking, wanted[..., size:]], axis=-1), total + lacking

    def part(people: Array) -> Array:
        return wanted * np.divide(people, total, out=np.ones(total.shape), where=total > people)[..., level]

    return part(forecast.limits["max_hires"][year]), part(fewest)


def temporary_within_limits(forecast: Forecast, year: int, wanted: Array) -> Array:
    """Cut the `wanted` temporary staff to each level's limit, and then in proportion to the company's."""
    posts = forecast.posts[year + 1]
    temporary = np.fmin(wanted, forecast.limits["max_temporary"][year] * posts)
    if "max_temporary_share" not in forecast.company_limits:
        return temporary
    return _within(temporary, forecast.company_limits["max_temporary_share"][year] * posts.sum())


def _within(people: Array, most: Array | float) -> Array:
    """Scale the people down so that they add up to `most`, if they are more. NaN stands for no limit."""
    total = people.sum(axis=-1, keepdims=True)
    return people * np.divide(most, total, out=np.ones(total.shape), where=total > most)
