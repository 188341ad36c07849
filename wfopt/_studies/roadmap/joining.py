"""Joins the requests of several roadmap blocks, so that their result reads like that of one company."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

from wfopt._inputs.forecast_file import load_forecast
from wfopt._organization.forecast import forecasts_of
from wfopt._organization.merge import in_part, merged
from wfopt._organization.merged_forecast import by_level
from wfopt._organization.rows import Row
from wfopt._programs.roadmap.parts import Part
from wfopt._studies.roadmap.request import Request

_LEAST_KNOWN_FIRST = ("steady state", "today", "initial")


def joined_request(parts: Sequence[Part]) -> Request:
    """Join the blocks' organisations, with units named "block/unit". Each one's forecast becomes the model's own."""
    requests: list[Request] = [part.record.request for part in parts]
    if len(requests) == 1:
        return requests[0]
    organization = merged({str(part.name): part.record.request.organization for part in parts})
    names = [request.settings["scenario"] for request in requests]
    by_block = "; ".join(f"{name} in {part.name}" for part, name in zip(parts, names, strict=True) if name)
    scenario = names[0] if len(set(names)) == 1 else by_block
    return requests[0]._replace(
        organization=replace(organization, _forecast=tuple(row for part in parts for row in _forecast_rows(part))),
        starts_from=min((request.starts_from for request in requests), key=_LEAST_KNOWN_FIRST.index),
        settings=requests[0].settings | {"growth": None, "forecast": [], "scenario": scenario},
        notes=tuple(note for request in requests for note in request.notes),
    )


def _forecast_rows(part: Part) -> Iterator[Row]:
    """Leave out a block's company-wide limits, which would read as limits on all the blocks together."""
    forecast, org, settings = part.horizon.forecast, part.record.request.organization, part.record.request.settings
    forecasts = forecasts_of(org, settings["growth"], load_forecast(settings["forecast"], org._levels)[0])
    for row in by_level(org, forecasts, int(forecast.years[1]), forecast.shown, len(forecast) - forecast.shown):
        if "level" in row:
            yield row | {"unit": f"{part.name}/{row.get('unit', org._levels.units[0])}"}
        elif "from" in row:
            yield in_part(row, str(part.name))
