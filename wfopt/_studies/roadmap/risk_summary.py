"""Describes a roadmap's ranges in sentences and a grid."""

from __future__ import annotations

from wfopt._arrays import Array
from wfopt._errors import some
from wfopt._organization.columns import COLUMNS
from wfopt._organization.levels import column_of
from wfopt._organization.naming import level_name
from wfopt._organization.organization import Organization
from wfopt._organization.what_if import WHY_ATTRITION_SAVES
from wfopt._presentation.blocks import MOST_YEARS, Grid, counted, money, people, share, thinned
from wfopt._presentation.wording import total_money
from wfopt._studies.roadmap.figures import RoadmapFigures
from wfopt._studies.roadmap.risk import ENOUGH_RUNS, PERCENTILES, Risk

_NOTABLE_CHANCE = 0.05  # A level is named from this chance that too few are ready for promotion.
_MOST_LEVELS = 5


def _spread_of(org: Organization) -> Array:
    return column_of(org._rows, "attrition_spread", COLUMNS["attrition_spread"].default)


def ranges_sentences(org: Organization, risk: Risk) -> list[str]:
    """Say what the ranges hold, and what they leave out."""
    spread = _spread_of(org)
    low, high = f"{spread.min():.0%}", f"{spread.max():.0%}"
    size = low if low == high else f"{low} to {high}"
    source = (
        "an assumption; set attrition_spread to change it" if risk.spread_is_assumed else "the model's attrition_spread"
    )
    sentences = [
        f"The ranges hold the middle 80% of {counted(risk.runs, 'run')} with whole people. In each run, attrition is "
        f"higher or lower than expected in all years, typically by {size} of its rate ({source}). Nothing else is "
        "uncertain in them."
    ]
    if risk.runs < ENOUGH_RUNS:
        sentences.append(f"With under {ENOUGH_RUNS} runs, the ranges are too narrow and the chances rough.")
    return sentences


def risk_sentences(roadmap: RoadmapFigures, risk: Risk) -> list[str]:
    """Explain the ranges, the chance of a saving, and where too few may be ready for promotion."""
    org = roadmap.organization
    spread, sentences = _spread_of(org), [*ranges_sentences(org, risk), *chance_sentences(roadmap)]
    short = risk.levels[risk.levels.chance_short >= _NOTABLE_CHANCE].sort_values("chance_short", ascending=False)
    if len(short):
        places = [f"{level_name(row.unit, row.level)} ({share(row.chance_short)})" for row in short.itertuples()]
        sentences.append(f"The chance that in some year too few are ready for promotion: {some(places, _MOST_LEVELS)}.")
    elif len(risk.levels):
        sentences.append(
            f"At every level, the chance that too few are ready for promotion is under {_NOTABLE_CHANCE:.0%}."
        )
    if spread.any() and (org._levels.wages.growth.any() or len(org._levels.wages.rise)):
        sentences.append(WHY_ATTRITION_SAVES)
    return sentences


def chance_sentences(roadmap: RoadmapFigures) -> list[str]:
    """Say how often the roadmap costs less than business as usual and by how much, if they differ and were played."""
    risk = roadmap.risk
    if risk is None or risk.chance_of_saving is None:
        return []
    horizon = counted(len(roadmap.years) - 1, "year")
    low, high = (
        f"{total_money(roadmap.organization, abs(saved))} {'more' if saved < 0 else 'less'}"
        for saved in sorted((risk.saving_p10, risk.saving_p90), key=abs)
    )
    return [
        f"The plan and business as usual were simulated with the same attrition, {counted(risk.runs, 'time')}. "
        f"The plan costs less over {horizon} in {share(risk.chance_of_saving)} of the runs. "
        f"In the middle 80%, it costs from {low} to {high}."
    ]


def risk_grid(risk: Risk, most: int = MOST_YEARS) -> Grid:
    """Show the low, middle and high cost, hires and vacancies of each coming year."""
    rows = [
        [
            str(row["year"]),
            *(money(row[f"cost_p{at}"]) for at in PERCENTILES),
            *("/".join(people(row[f"{name}_p{at}"]) for at in PERCENTILES) for name in ("external_hires", "unfilled")),
        ]
        for row in risk.years.to_dict("records")
    ]
    headers = ["Year", "Cost\nlow", "Cost\nmiddle", "Cost\nhigh", "Hires\nlow/mid/high", "Empty posts\nlow/mid/high"]
    return Grid(headers, thinned(rows, most)[1:])
