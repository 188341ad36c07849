"""Lays out the sheets that finance reads: the cash by unit and kind, the walk of the staff, and the assumptions."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from wfopt._core.arrays import Array
from wfopt._model.columns import BUDGET
from wfopt._model.levels import Levels
from wfopt._model.naming import year_name
from wfopt._model.organization import Organization
from wfopt._report.wording import counted_in
from wfopt._report.workbook import Line, Statement
from wfopt._roadmap.front_page import CASH, Shown
from wfopt._roadmap.whole_people import people_on_paths

_MONEY, _PEOPLE = "#,##0;-#,##0;0", "#,##0.0;-#,##0.0;0.0"
_NOBODY = 1e-6  # people
_ALWAYS = ("hires", "leavers")
_ALSO_AT_THE_END = {
    "headcount": "Posts",
    "temporary": "Temporary staff",
    "vacant": "Empty posts",
    "surplus": "Staff without a post",
    "short_time": "Posts' worth of short time",
}


def units_of(levels: Levels) -> dict[str, Array]:
    """Give the positions of each unit's levels."""
    return dict(
        zip(
            dict.fromkeys(levels.units),
            np.split(np.arange(len(levels)), np.flatnonzero(np.diff(levels.unit_number)) + 1),
            strict=True,
        )
    )


def cash_by_kind(plan: Shown, at: Array) -> dict[str, Array]:
    """Add up the money a year that some levels spend, for pay and for each other kind that they have."""
    periods = plan.organization.paid_periods_per_year
    kinds = {label: plan.by_level(name)[:, at].sum(axis=1) * periods for name, label in CASH.items()}
    return {label: amounts for label, amounts in kinds.items() if label == "Pay" or np.abs(amounts).max() >= _NOBODY}


def statement(
    name: str, plans: Sequence[Shown], sentences: Sequence[str], lines: Sequence[Sequence[Line]]
) -> Statement:
    """Put the `lines` of each plan on the sheet "Cash" or "Staff", under the plan's name if there are several."""
    org, columns = plans[0].organization, ["Today", *(year_name(year).capitalize() for year in plans[0].years.year[1:])]
    corner, number_format = (
        (f"{org.currency or 'Cash'} a year", _MONEY) if name == "Cash" else (counted_in(org), _PEOPLE)
    )
    titles = [[Line.heading(""), Line.heading(plan.name, "title")] * (len(plans) > 1) for plan in plans]
    return Statement(
        name,
        sentences,
        corner,
        columns,
        number_format,
        [line for own in zip(titles, lines, strict=True) for part in own for line in part],
    )


def cash_lines(plan: Shown) -> list[Line]:
    """List the whole organisation's cash against the budget and business as usual, and then each unit's by kind."""
    levels, years = plan.organization._levels, plan.years
    by_unit = {
        unit: [Line(kind, amounts, is_flow=True) for kind, amounts in cash_by_kind(plan, at).items()]
        for unit, at in units_of(levels).items()
    }
    kinds = next(iter(by_unit.values()))
    if levels.has_units:
        alike = {
            kind: [line for lines in by_unit.values() for line in lines if line.label == kind] for kind in CASH.values()
        }
        kinds = [Line.total(kind, lines, style="plain") for kind, lines in alike.items() if lines]
    cash = Line.total("Total cash", kinds)
    usual = Line("Business as usual", years.baseline_cash.to_numpy(float), is_flow=True)
    lines = [
        Line.heading("Whole organisation"),
        *kinds,
        cash,
        usual,
        Line.total("Saved against business as usual", [usual], [cash]),
    ]
    if BUDGET in years:
        budget = Line("Budget", years[BUDGET].to_numpy(float), is_flow=True)
        lines += [budget, Line.total("Left of the budget", [budget], [cash])]
    if years.cost_vacancies.any():
        lost = years.cost_vacancies.to_numpy(float) * plan.organization.paid_periods_per_year
        lines.append(Line("Lost work of empty posts (not cash)", lost, "memo", is_flow=True))
    for unit, own in by_unit.items() if levels.has_units else ():
        lines += [Line.heading(unit), *own, Line.total(f"Total {unit}", own)]
    return lines


def staff_lines(plan: Shown, at: Array, whole: str) -> list[Line]:
    """Walk each of the levels `at` from its opening to its closing staff, after their sum under the name `whole`."""
    levels, column = plan.organization._levels, plan.by_level
    paths, moved = levels.paths, people_on_paths(plan.moves, plan.years)
    arrived = moved - people_on_paths(plan.moves, plan.years, "lost") if "lost" in plan.moves else moved
    joiners = {
        "hires": column("external_hires"),
        "floaters hired": column("floater_hires"),
        "promotions in": paths.promotions.into(arrived[:, : paths.promotion_count]),
        "redeployments in": paths.redeployments.into(arrived[:, paths.promotion_count :]),
        "floaters moved in": column("floaters_in"),
    }
    leavers = {
        "leavers": column("leavers"),
        "promotions out": column("promotions"),
        "redeployments out": column("redeployed") - column("lost"),
        "floaters moved out": column("floaters_out"),
        "paid exits": column("voluntary_exits"),
        "layoffs": column("layoffs"),
    }
    memos = {label: column(name) for name, label in _ALSO_AT_THE_END.items()}
    used = [
        {label: people for label, people in each.items() if label in _ALWAYS or people[:, at].max() > _NOBODY}
        for each in (joiners, leavers, memos)
    ]
    staff = column("permanent") + column("floaters")
    walks = [
        _walk(staff[:, level], *({label: people[:, level] for label, people in each.items()} for each in used))
        for level in at
    ]
    names = [f"{unit}: {name}" if levels.has_units else name for unit, name in (levels.keys[level] for level in at)]
    lines = [line for name, walk in zip(names, walks, strict=True) for line in (Line.heading(name), *walk)]
    if len(walks) == 1:
        return lines
    sums = [Line.total(alike[0].label, alike, style=alike[0].style) for alike in zip(*walks, strict=True)]
    return [Line.heading(whole), *sums, *lines]


def _walk(
    staff: Array, joiners: Mapping[str, Array], leavers: Mapping[str, Array], memos: Mapping[str, Array]
) -> list[Line]:
    """Make one level's lines. Each year opens where the one before closed."""

    def flows(people: Mapping[str, Array], sign: str) -> list[Line]:
        return [Line(f"{sign} {label}", np.append(np.nan, own[1:]), is_flow=True) for label, own in people.items()]

    coming, going = flows(joiners, "Plus"), flows(leavers, "Less")
    closing = staff[0] + np.cumsum(
        np.nansum([line.values for line in coming] + [-line.values for line in going], axis=0)
    )
    opening = Line("Opening staff", np.append(staff[0], closing[:-1]))
    opening.carried = Line.total("Closing staff", [opening, *coming], going)
    return [
        opening,
        *coming,
        *going,
        opening.carried,
        *(Line(label, people, "memo") for label, people in memos.items()),
    ]


def assumption_rows(result: Any, plan_held: str, assumed: Sequence[str]) -> Iterator[tuple[str, str]]:
    """List what a result rests on: its plan, its inputs, its options, what was guessed, and the command for it."""
    org: Organization = result.organization
    yield "Plan", plan_held
    yield "Scenario", result.settings.get("scenario") or "none chosen"
    yield "Command", result.command or "It was solved from a Pyomo model, or stored without its command."
    yield "Files", "; ".join(dict.fromkeys(path.name for path in org._sources)) or "none"
    yield "Inputs", "The sheet Model has every level's inputs. Any paths and forecast have a sheet each, after it."
    options = {"discount_rate": result.discount_rate, "lookahead": result.lookahead} | result.settings
    options |= {key: value for key, value in org._settings.items() if key != "name"}
    options |= {f"limits.{key}": value for key, value in org.to_dict()["limits"].items()}
    for name, value in options.items():
        if isinstance(value, str | int | float) and name not in ("scenario", "steps_a_year"):
            yield name, f"{value:,.10g}" if isinstance(value, float) else str(value)
    guesses = [str(issue) for issue in result.issues if issue.code == "guessed"]
    yield from (("Guessed", sentence) for sentence in guesses or ["Nothing in the model is marked as a guess."])
    yield from (("Assumed", sentence) for sentence in assumed)
