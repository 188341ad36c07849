"""Reads a yearly plan: what somebody has decided, by year and level. A cell that is empty or absent is undecided.

A table may have a row for each year and level. Or it has the years across the top, and names each decision in a column,
in its headings or by its sheets. A roadmap's own workbook, CSV or JSON is such a plan too.
"""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import fields, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from wfopt._core.issues import InputError, Issue, Place, refusal, suggest, warning
from wfopt._core.words import some
from wfopt._inputs.headings import NAME_HEADINGS
from wfopt._inputs.plan_file import is_json, part_of_result, without_rounding
from wfopt._inputs.totals import NAME_COLUMNS, settle_names
from wfopt._model.column import Column, fault_in
from wfopt._model.columns import ENDS, NAMES, PATH_COLUMNS
from wfopt._model.forecast_rows import LONGEST_ROADMAP, as_in_the_model, covered, is_year
from wfopt._model.levels import Levels
from wfopt._model.naming import year_name
from wfopt._model.path_rows import EndNames, written_end
from wfopt._model.rows import INVALID, missing, read_values
from wfopt._tables.cells import read_rows
from wfopt._tables.dates import read_years
from wfopt._tables.layout import Layout, in_brackets, squeezed, with_second_row
from wfopt._tables.numbers import is_blank, looks_numeric
from wfopt._tables.reading import read_table, sheet_names
from wfopt._tables.table import Table, sounds_like_a_total

ON_PATHS = "on_paths"  # the key of the people a year on a path
DECISIONS = {
    "external_hires": Column("number", "People hired from outside as permanent staff."),
    "floater_hires": Column("number", "People hired as floaters."),
    "promotions": Column("number", "People promoted out of the level."),
    "redeployed": Column("number", "People redeployed out of the level."),
    "layoffs": Column("number", "People laid off."),
    "temporary": Column("number", "Temporary staff at the year's end."),
    "voluntary_exits": Column("number", "People who take a paid exit."),
    "short_time": Column("number", "Full-time posts' worth of hours given up, at the year's end."),
    "cut": Column("number", "Posts abolished so far, at the year's end."),
    "floaters_in": Column("number", "Floaters who come from another level of their pool."),
    "floaters_out": Column("number", "Floaters who go to another level of their pool."),
}
_OTHER_NAMES = {
    "external_hires": ("hire", "new hires", "recruits", "recruitment", "joiners", "starters", "intake"),
    "promotions": ("promote", "promoted", "promote out", "promotions out"),
    "redeployed": ("redeploy", "redeployments"),
    "layoffs": ("lay off", "laid off", "redundancies", "compulsory redundancies"),
    "temporary": ("temps", "temporary staff", "agency staff", "contractors"),
    "voluntary_exits": ("voluntary redundancies", "voluntary severance", "buyouts"),
    "cut": ("posts cut",),
    "year": ("FY", "fiscal year", "financial year"),
    "decision": ("action", "measure", "metric", "item", "movement", "type", "what"),
}
# A table with one of these columns and one row for each level is a steady plan, whatever else it has.
_STEADY = ("permanent_share", "floater_share", "temporary_share", "permanent", "floaters", "hiring_ratio")
# A roadmap's own tables have these columns, and others that begin so. They follow from its decisions.
_OUTCOMES = (
    "permanent",
    "floaters",
    "vacant",
    "surplus",
    "leavers",
    "ready",
    "lost",
    "trainees",
    "cash",
    "scenario",
    "kind",
    "rules",
    "plan",
)
_OUTCOME_STARTS = ("cost", "baseline")
_PLAN_SHEETS = ("decisions", "ownplan", "myplan", "yearlyplan", "plan")
_MOST_WORDS = 6  # of a heading
_MOST_ROWS = 500_000
_DASHES = ("-", "–", "—")
_MOST_LISTED = 10


class Decision(NamedTuple):
    """Says that so many `people` are decided in a `year`, at the level or on the path with the position `at`."""

    key: str
    year: int
    at: int
    people: float
    place: Place


class GivenPlan(NamedTuple):
    """Holds a plan's decisions, the `posts` that it says it is for, and what was noted in reading it.

    Only the plan of a solved program `has_lookahead`: decisions for the years after those shown.
    """

    decisions: tuple[Decision, ...]
    posts: tuple[Decision, ...] = ()
    notes: tuple[Issue, ...] = ()
    has_lookahead: bool = False

    @property
    def first_year(self) -> int:
        """Give the earliest year in which the plan does anything. A roadmap's own table begins with an idle today."""
        years = sorted({each.year for each in self.decisions})
        is_idle = not any(each.people for each in self.decisions if each.year == years[0] and each.key != "temporary")
        return years[1] if self.posts and is_idle and len(years) > 1 else years[0]


class _PlanLayout(Layout):
    """Also reads headings that are years, or a decision and a year, which may stand in two rows."""

    def header(self, head: Sequence[list[Any]], at: int, where: Place, notes: list[Issue]) -> list[Any]:
        below = head[at + 1] if at + 1 < len(head) else []
        joined, divided = with_second_row(head[at], head[at - 1] if at else [], below)
        if not any(map(_decision_and_year, joined)):
            return head[at]
        if divided:
            below.clear()  # It is no entry.
        return joined

    def match(self, header: Sequence[Any], where: Place, problems: list[Issue], notes: list[Issue]) -> dict[str, int]:
        """Find each column's position. One with a year has the key "DECISION YEAR", or else " YEAR"."""
        dated = {at: f" {year.number}" for at, year in enumerate(read_years(header)) if year and is_year(year.number)}
        dated |= {at: key for at, key in enumerate(map(_decision_and_year, header)) if key}
        undated = [
            "" if at in dated or _is_outcome(each) or _is_total(each) else each for at, each in enumerate(header)
        ]
        positions = super().match(undated, where, problems, notes)
        for at, key in dated.items():
            if positions.setdefault(key, at) != at:
                message = f"'{header[positions[key]]}' and '{header[at]}' are for the same year."
                problems.append(Issue("duplicate_column", message, "Give each year's total in one column.", where))
        if any(
            re.search(r"\bin(to)?\b", str(header[at]).lower()) for key, at in positions.items() if key == "promotions"
        ):
            remedy = "Give the promotions out of each level, or the moves along each path with --moves."
            problems.append(Issue("promotions_in", "its promotions are those into a level.", remedy, where))
        for key, at in positions.items():
            if key in DECISIONS and "%" in str(header[at]):
                message = f"column '{header[at]}' is in percent."
                problems.append(Issue("other_units", message, "Give numbers of people.", where.at(column=key)))
        return positions


def _is_outcome(heading: Any) -> bool:
    return squeezed(heading) in _OUTCOMES or squeezed(heading).startswith(_OUTCOME_STARTS)


def _is_total(heading: Any) -> bool:
    """Tell a heading such as "Total hires" or "Hires (Total)"."""
    return sounds_like_a_total(heading) or sounds_like_a_total(in_brackets(heading))


def _decision(name: Any) -> str | None:
    key = _NAMES.key(name) or _NAMES.alias(name)
    return key if key in DECISIONS else None


def _decision_and_year(heading: Any) -> str | None:
    """Read a heading such as "Hires 2027" or "FY28 (layoffs)" as its key."""
    words = re.findall(r"[^\s()_:]+", heading) if isinstance(heading, str) else []
    for cut in range(1, len(words) if len(words) <= _MOST_WORDS else 0):
        left, right = " ".join(words[:cut]), " ".join(words[cut:])
        for name, when in ((left, right), (right, left)):
            if (key := _decision(name)) and (year := read_years([when])[0]) and is_year(year.number):
                return f"{key} {year.number}"
    return None


def _dated_key(heading: Any) -> str | None:
    """Tell a heading with a year from the others, in the search for the row of headings."""
    year = read_years([heading])[0]
    return "hires by year" if _decision_and_year(heading) else "years" if year and is_year(year.number) else None


_NAMES = Layout(
    columns={key: key for key in ("year", *NAMES, "decision", "headcount", *DECISIONS)} | {"hires": "external_hires"},
    needed=[("level", "unit"), ("year", "years", "hires by year", *DECISIONS)],
    most_rows=_MOST_ROWS,
    names=NAMES,
    anchors=("year", "decision", "level", "unit"),
    texts=("year", "decision"),
    aliases=NAME_HEADINGS | {name: key for key, names in _OTHER_NAMES.items() for name in names},
    sheet="Levels",
    newer=("headcount", "decision"),
    keeps_others=True,
)
PLAN_LAYOUT = replace(
    _PlanLayout(**{each.name: getattr(_NAMES, each.name) for each in fields(_NAMES)}), key_by_rule=_dated_key
)
_STEADY_LAYOUT = Layout(
    columns={key: key for key in (*NAMES, *_STEADY)},
    needed=[("level",), _STEADY],
    most_rows=_MOST_ROWS,
    names=NAMES,
    aliases=NAME_HEADINGS,
    aliases_are_newer=True,
)
MOVE_COLUMNS = {end: PATH_COLUMNS[end] for end in ENDS} | {"people": Column("number", "People a year on the path.")}
MOVES_LAYOUT = Layout(
    columns={key: key for key in ("year", *MOVE_COLUMNS)},
    needed=[("year",), ("from",), ("to",), ("people",)],
    most_rows=_MOST_ROWS,
    names=ENDS,
    anchors=ENDS,
    texts=("year",),
    sheet="Moves",
    passed_over=("kind", "baseline_people", "lost", "plan"),
)


def is_yearly(given: Any, sheet: str | None, levels: Levels) -> bool:
    """Tell a yearly plan from a steady one. What cannot be read at all is left for the steady reader to refuse."""
    if hasattr(given, "_kind"):
        return given._kind in ("roadmap", "yearly_evaluation", "hedge")
    given = _rows_as_a_frame(given)
    staff = _table_of_staff(given, sheet)
    if staff is not None and not pd.DataFrame(staff.columns).filter(NAMES).duplicated().any():
        return False
    try:
        table = _tables(given, sheet)[0]
    except InputError as error:
        return any(issue.code == "ambiguous_sheet" for issue in error.issues)
    if any(key == "year" or " " in key for key in table.columns):
        # One year of every level's temporary staff is a steady plan with a date.
        is_dated = len(set(map(str, table.columns.get("year", ())))) == 1 and len(table) == len(levels)
        return not (
            is_dated and {"temporary"} <= table.columns.keys() & DECISIONS.keys() <= {"temporary", "promotions"}
        )
    # Hires alone make no steady plan, so the user is better told that the year is missing.
    return staff is None and "external_hires" in table.columns and "temporary" not in table.columns


def _rows_as_a_frame(given: Any) -> Any:
    return pd.DataFrame(list(given)) if isinstance(given, list | tuple) else given


def _table_of_staff(given: Any, sheet: str | None) -> Table | None:
    """Find a table that has the shares or the people of a steady plan."""
    try:
        if is_json(given):
            table = _json_table(given, ("plan",), _STEADY_LAYOUT)
        else:
            table = read_table(given, _STEADY_LAYOUT, sheet)
    except InputError:
        return None
    return None if table is None or table.columns.keys().isdisjoint(_STEADY) else table


def read_yearly_plan(given: Any, moves: Any, levels: Levels, sheet: str | None = None) -> GivenPlan:
    """Read a plan, and its `moves` along paths. By default, those are the ones that a roadmap's own file holds."""
    if getattr(given, "_kind", None) in ("roadmap", "yearly_evaluation"):
        given, moves = given.levels, given.moves if moves is None else moves
    elif getattr(given, "_kind", None) == "hedge":
        given = given.decisions
    given, moves = _rows_as_a_frame(given), _rows_as_a_frame(moves)
    tables = _tables(given, sheet) if given is not None else []
    found = [each for table in tables for each in _decisions_in(table, levels)]
    if moves is None and levels.paths.are_given and tables and tables[0].source.sheet in (None, PLAN_LAYOUT.sheet):
        moves = _json_table(given, ("moves",), MOVES_LAYOUT) if is_json(given) else None
        moves = given if MOVES_LAYOUT.sheet in sheet_names(given) else moves
    if moves is not None and not (isinstance(moves, pd.DataFrame) and moves.empty):
        tables.append(moves if isinstance(moves, Table) else read_table(moves, MOVES_LAYOUT, entries="moves"))
        found += _moves_in(tables[-1], levels)
    if problems := [*(problem for table in tables for problem in table.problems), *_repeats(found)]:
        raise InputError(list(dict.fromkeys(problems)))
    decisions, posts = (
        tuple(each for each in found if (each.key == "headcount") == wanted) for wanted in (False, True)
    )
    if not decisions:
        remedy = "Fill in a column of hires, promotions, layoffs or temporary staff."
        raise refusal("empty_plan", "the plan decides nothing.", remedy, tables[0].source if tables else Place("plan"))
    return GivenPlan(decisions, posts, tuple(each for table in tables for each in table.notes))


def _tables(given: Any, sheet: str | None) -> list[Table]:
    """Find a plan's table. A workbook may have a sheet for each decision, named after it."""
    if is_json(given):
        if (table := _json_table(given, ("decisions", "levels"), PLAN_LAYOUT)) is None:
            remedy = "Give a file that wfopt roadmap --out wrote."
            raise refusal("wrong_type", "it holds no yearly plan.", remedy, Place(str(given)))
        return [table]
    names = [] if sheet else sheet_names(given)
    sheets = [name for name in names if squeezed(name) in _PLAN_SHEETS][:1] or [
        name for name in names if _decision(name)
    ]
    return [read_table(given, PLAN_LAYOUT, name) for name in sheets] or [read_table(given, PLAN_LAYOUT, sheet)]


def _json_table(path: Any, keys: Sequence[str], layout: Layout) -> Table | None:
    rows = next(filter(None, (part_of_result(path, key, may_be_bare=layout is not MOVES_LAYOUT) for key in keys)), None)
    if rows is None or any(isinstance(cell, list | dict) for row in rows for cell in row.values()):
        return None
    return replace(read_table(pd.DataFrame(rows), layout), source=Place(str(path)))


def _decisions_in(table: Table, levels: Levels) -> Iterator[Decision]:
    """Yield a decision for each filled cell, and record the table's faults in it."""
    settle_names(table, levels)
    totals = {at: cell for at, cell in enumerate(table.columns.get("decision", ())) if sounds_like_a_total(cell)}
    table.skip_totals(list(totals), list(totals.values()))
    _refuse_several_scenarios(table)
    _warn_of_other_columns(table)
    _warn_of_blank_units(table)
    figures = [key for key in table.columns if key in (*DECISIONS, "headcount") or " " in key]
    if "year" not in table.columns and not any(" " in key for key in figures):
        raise table.refusal(
            "missing_column", "there is no 'year' column.", "Add one, or head the columns by year.", "year"
        )
    if any(key[0] == " " for key in figures) and "decision" not in table.columns and not _decision(table.source.sheet):
        remedy = "Add a column 'decision', with words such as hires and layoffs. Posts by year go in a forecast."
        raise table.refusal("missing_column", "it does not say what its figures are.", remedy, "decision")
    if "decision" in table.columns and not any(key[0] == " " for key in figures):
        remedy = "Give each kind of decision a column of its own."
        table.ignore(table.headings["decision"], ", as the headings name the decisions.", remedy)
    for key in figures:
        table.columns[key] = np.array(
            [0 if str(cell).strip() in _DASHES else cell for cell in table.columns[key]], object
        )

    years = _years(table) if "year" in table.columns else [None] * len(table)
    for index, (raw, year) in enumerate(zip(read_rows(table, PLAN_LAYOUT), years, strict=True)):
        faults: list[Issue] = []
        positions = _levels_of(raw, levels, faults)
        for key in (key for key in figures if key in raw):
            name, _, own_year = key.partition(" ")
            name = name or _named_decision(raw.get("decision", table.source.sheet), faults)
            place = table.place(index, name).at(heading=table.headings[key] if own_year else None)
            if name == "headcount" and not (isinstance(raw[key], float) and len(positions) == 1):
                continue
            if name and (when := int(own_year) if own_year else year) is not None:
                people = _people({name: raw[key]}, levels, table, place)
                faults += _misplaced(name, people, positions, levels)
                yield from (Decision(name, when, at, people, place) for at in positions)
            elif name and "year" not in table.columns:
                faults.append(
                    fault_in(name, "missing_value", f"column '{table.headings[key]}' has no year.", "Add it.")
                )
        table.problems += [fault.at(table.place(index)) for fault in faults]


def _years(table: Table) -> list[int | None]:
    """Read the column of years. Year 0 is today, in a roadmap that has no calendar."""
    years: list[int | None] = []
    for index, (cell, year) in enumerate(
        zip(table.columns["year"], read_years(list(table.columns["year"])), strict=True)
    ):
        is_today = re.fullmatch(r"0(\.0+)?", str(cell).strip())
        years.append(0 if is_today else year.number if year and is_year(year.number) else None)
        if years[-1] is None:
            fault = fault_in(
                "year", "not_a_year", f"year is '{cell}'.", "Give one such as 2030, or 1 for the coming year."
            )
            table.problems.append((missing("year") if is_blank(cell) else fault).at(table.place(index)))
    return years


def _levels_of(raw: Mapping[str, Any], levels: Levels, faults: list[Issue]) -> list[int]:
    """Find the levels that a row is about. Without a name, it is about all those of its unit or of the company."""
    names = read_values({key: raw[key] for key in NAMES if key in raw}, NAME_COLUMNS, faults)
    if INVALID in names.values():
        return []
    scope, doubts = as_in_the_model(levels, names.get("unit"), names.get("level"))
    faults += doubts or levels.mismatch(*scope)
    return np.flatnonzero(covered(levels, *scope)).tolist()


def _named_decision(name: Any, faults: list[Issue]) -> str:
    """Read a cell that names a decision. A row of something that follows from the decisions is passed over."""
    if key := _decision(name):
        return key
    if name is None:
        faults.append(missing("decision"))
    elif squeezed(name) not in ("posts", "headcount", *_OUTCOMES):
        faults.append(
            fault_in("decision", "unknown_key", f"'{name}' is no decision.", suggest(name, ["hires", *DECISIONS]))
        )
    return ""


def _people(cell: dict[str, Any], levels: Levels, table: Table, place: Place) -> float:
    """Read a number of people. "none" is nobody."""
    faults: list[Issue] = []
    [people] = read_values(without_rounding(cell, levels), dict.fromkeys(cell, MOVE_COLUMNS["people"]), faults).values()
    table.problems += [fault.at(place) for fault in faults]
    return people if isinstance(people, float) else 0.0


def _misplaced(key: str, people: float, positions: list[int], levels: Levels) -> Iterator[Issue]:
    """Refuse people who are not at one level, or who have nowhere to go from it."""
    ways_out = {"promotions": levels.moves, "redeployed": levels.paths.redeployments}.get(key)
    if people and len(positions) > 1:
        lacking = "unit" if len({levels.names[at] for at in positions}) == 1 else "level"
        message = f"its {key} could be at any of {len(positions):,} levels."
        yield fault_in(lacking, "missing_value", message, f"Name the {lacking}. Only 0 can hold for several levels.")
    elif people and positions and ways_out is not None and not ways_out.has_way_out[positions[0]]:
        message = f"no path leads out of {levels.label(positions[0])} for its {key}."
        yield fault_in(key, "no_way_out", message, f"Make {key} 0. They count the people who leave the level.")


def _refuse_several_scenarios(table: Table) -> None:
    """Refuse rows that are alternatives to each other, since they would be added up to one plan."""
    for heading, cells in table.others.items():
        names = list(dict.fromkeys(f"'{cell}'" for cell in cells if not is_blank(cell)))
        if squeezed(heading) == "scenario" and len(names) > 1:
            message = f"it has several scenarios: {some(names, _MOST_LISTED)}."
            raise table.refusal("several_scenarios", message, "Keep the rows of one.", heading)


def _warn_of_blank_units(table: Table) -> None:
    """Warn of a level without a unit below one with a unit, since merged cells look like that in a CSV file."""
    if not table.columns.keys() >= set(NAMES):
        return
    units, names = table.columns["unit"], table.columns["level"]
    for index in range(1, len(table)):
        if is_blank(units[index]) and not is_blank(names[index]) and not is_blank(units[index - 1]):
            message = f"it names no unit, so it holds for '{names[index]}' in every unit."
            remedy = f"If it is for '{units[index - 1]}' alone, write that in each row."
            table.notes.append(warning("blank_unit", message, remedy, table.place(index, "unit")))
            return


def _warn_of_other_columns(table: Table) -> None:
    """Warn of columns with figures that are neither decisions nor totals, unless the table is a roadmap's own."""
    has_years_across = any(" " in key for key in table.columns)  # Otherwise a total may be the only figure of its kind.
    is_own = {"cost", "ready"} <= table.others.keys()
    unknown = [
        f"'{heading}'"
        for heading, cells in table.others.items()
        if not (is_own and _is_outcome(heading))
        and not (has_years_across and _is_total(heading))
        and any(map(looks_numeric, cells))
    ]
    if unknown:
        message = f"ignored {some(unknown, _MOST_LISTED)}, so no figure there counts."
        remedy = f"A plan's columns are hires, {', '.join(list(DECISIONS)[1:])}."
        table.notes.append(warning("unused_columns", message, remedy, table.source))


def _moves_in(table: Table, levels: Levels) -> Iterator[Decision]:
    if "year" not in table.columns:
        raise table.refusal("missing_column", "there is no 'year' column.", "A yearly plan's moves need one.", "year")
    names = EndNames(levels.keys)
    for index, (raw, year) in enumerate(zip(read_rows(table, MOVES_LAYOUT), _years(table), strict=True)):
        faults: list[Issue] = []
        row = names.resolved(read_values({end: raw[end] for end in ENDS if end in raw}, MOVE_COLUMNS, faults), faults)
        if year is not None and "people" in raw and INVALID not in row.values():
            place = table.place(index, "people")
            people, path = (
                _people({"people": raw["people"]}, levels, table, place),
                levels.path_between(row["from"], row["to"]),
            )
            if path is not None:
                yield Decision(ON_PATHS, year, path, people, place)
            elif people:
                message = f"the model has no path from '{written_end(row['from'])}' to '{written_end(row['to'])}'."
                faults.append(fault_in("to", "unknown_path", message, "Add that path, or make people 0."))
        table.problems += [fault.at(table.place(index)) for fault in faults]


def _repeats(decisions: Sequence[Decision]) -> Iterator[Issue]:
    first: dict[tuple[Any, ...], Place] = {}
    for key, year, at, _, place in decisions:
        if (earlier := first.setdefault((key, year, at), place)) is not place:
            message = f"{year_name(year)} is given twice here, first at {earlier.at(heading=None)}."
            yield Issue("given_twice", message, "Keep one.", place.at(column="year", heading=None))


def within_years(plan: GivenPlan, years: Sequence[int], shown: int) -> tuple[Decision, ...]:
    """Drop the rows of today, which is the first of the `years`, and refuse a year that is not `shown`."""
    today, first, last = years[0], years[1], years[shown]
    if plan.has_lookahead:
        return tuple(each for each in plan.decisions if first <= each.year <= years[-1])
    has_today = today < plan.first_year
    problems: dict[Issue, None] = {}
    for each in plan.decisions:
        if not first <= each.year <= last and not (has_today and each.year == today):
            is_later = last < each.year < last + LONGEST_ROADMAP
            message = (
                f"{year_name(each.year)} is outside the plan, which runs from {year_name(first)} to {year_name(last)}."
            )
            remedy = f"Correct the year, or give {'more --years' if is_later else '--first-year'}."
            problems[Issue("year_outside_plan", message, remedy, each.place.at(column="year", year=each.year))] = None
    if problems:
        raise InputError(list(problems))
    return tuple(each for each in plan.decisions if each.year != today)
