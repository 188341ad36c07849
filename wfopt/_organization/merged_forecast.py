"""Several forecasts can be merged into one, which a model can hold as its own."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from wfopt._arrays import Array
from wfopt._organization.columns import COLUMNS, MOST_LEVELS, is_company_wide
from wfopt._organization.forecast import Timeline, first_year_of, forecasts_of, length_of
from wfopt._organization.forecast_rows import PATH_VALUES, TOPICS, ForecastRows
from wfopt._organization.levels import COMPANY_WIDE
from wfopt._organization.organization import Organization
from wfopt._organization.rows import Row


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
    timeline = Timeline(org, forecasts, first_year, count)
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


def _changes(timeline: Timeline, shown: int) -> Iterator[tuple[int, int, dict[str, Any]]]:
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
