"""Declares the questions that the app asks, makes their forms from the declared options, and reads what was typed."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from wfopt._app.grids import TABLES, label_of
from wfopt._app.study import MODEL, Checked, Study
from wfopt._calibrate import options as calibration
from wfopt._core.issues import InputError, Issue, Place, refusal
from wfopt._core.words import Unreadable
from wfopt._model.column import ShareOfToday
from wfopt._model.columns import BUDGET, COLUMNS, COMPANY_LIMITS, OVERRIDABLE, SETTINGS
from wfopt._model.forecast import first_year_of
from wfopt._model.forecast_rows import VARIED_OPTIONS
from wfopt._model.organization import Organization
from wfopt._model.scenarios import scenario_names
from wfopt._roadmap.request import OPTIONS, Option, Request, default_as_typed
from wfopt._tables.cells import number_in

NOT_USED = "(none)"  # in the place of a column's heading
TARGET_FILE = "target.csv"
_LEAST_LIKELY_BUDGET = 0.4  # of today's cash. A smaller share is more likely the saving.
_BETWEEN_VALUES = re.compile(r";|,\s|(?<=%),")
_FLAG_OR_KEY = re.compile(r"--[a-z]+(-[a-z]+)*|(?<![\w'])[a-z]+([._][a-z]+)+")


class Question(NamedTuple):
    """Describes a question, which the public function `study` answers. Its `common` fields are shown first."""

    title: str
    about: str
    study: str
    common: Sequence[str] = ()


_OF_A_CUT = ("budget", "budget_from", "max_cut", "first_year", "years")
QUESTIONS = {
    "roadmap": Question(
        "What should we do each year?",
        "The roadmap says whom to hire, promote and let go, and what that saves against business as usual.",
        "roadmap",
        ("first_year", "years", "scenario", "fix"),
    ),
    "evaluate": Question(
        "What does my own plan cost?",
        "Your plan is costed, checked against the limits, and set beside the best one.",
        "evaluate",
        ("first_year", "years", "scenario"),
    ),
    "whatif": Question(
        "What if things turn out otherwise?",
        "Each scenario, or each value of a figure that you doubt, is planned. The plans stand side by side.",
        "whatif",
        ("scenarios", "vary", "values", "first_year", "years"),
    ),
    "cut": Question(
        "How do we cut to a target?",
        "The plan meets a budget by choosing which posts go, by attrition first.",
        "roadmap",
        (*_OF_A_CUT, "max_layoffs"),
    ),
    "tradeoff": Question(
        "What do fewer layoffs cost?",
        "Several plans run from the fewest layoffs to the cheapest, with the price of each layoff avoided.",
        "tradeoff",
        _OF_A_CUT,
    ),
    "hedge": Question(
        "What should we do now, not knowing the future?",
        "The hedge is one plan for next year that can be followed whichever of your scenarios comes.",
        "hedge",
        ("first_year", "years", "commit_years"),
    ),
    "solve": Question(
        "Which mix is cheapest in the long run?",
        "It weighs promoting against hiring, and permanent against other staff. That mix may take decades to reach.",
        "solve",
    ),
}


class Field(NamedTuple):
    """Describes one field of a form. It is a list if it has `choices`, which are labels by value, or else a line."""

    name: str
    label: str
    help: str
    placeholder: str = ""
    choices: Mapping[str, str] | None = None
    is_box: bool = False  # whether it is a box to tick


def _field(name: str, option: Option, placeholder: Any = None) -> Field:
    choices = {each: each for each in option.metavar.split("|")} if "|" in option.metavar else None
    label = option.label or label_of(name)
    return Field(name, label, option.help, str(placeholder or ""), choices and {"": str(placeholder or "")} | choices)


def in_the_apps_words(text: str) -> str:
    """Call each option and each column in a sentence by its label in the app, and not by its flag or its key."""
    return _FLAG_OR_KEY.sub(lambda word: _labels().get(word[0], word[0]), text)


@cache
def _labels() -> dict[str, str]:
    options = {
        calibration.flag(name): _field(name, each).label for name, each in (OPTIONS | calibration.OPTIONS).items()
    }
    keys = [key for table in TABLES.values() for key in table.columns]
    columns = {key: label_of(key) for key in (*keys, *COMPANY_LIMITS)}
    return {word: f"“{label}”" for word, label in (options | columns).items()}


def lacking(name: str, study: Study) -> tuple[str, str] | None:
    """Name the table that a question cannot do without, and say why, if it is not filled in yet."""
    if name == "evaluate" and not study.has_rows("plan"):
        return "plan", "It needs your own plan."
    if name == "hedge" and len(_scenarios(study.check())) < 2:
        return "scenarios", "It needs two scenarios or more."
    return None


def _scenarios(checked: Checked) -> list[str]:
    return scenario_names([checked.organization._forecast if checked.organization else (), checked.scenarios])


def fields_of(name: str, study: Study) -> list[Field]:
    """List the fields of a question's form, with the common ones first."""
    question, checked = QUESTIONS[name], study.check()
    # A run takes one table beside the model's forecast, and that of a cut is its target.
    scenarios = _scenarios(checked._replace(scenarios=()) if "budget_from" in question.common else checked)
    fields = {
        key: _field(key, option, default_as_typed(key))
        for key, option in OPTIONS.items()
        if option.help and question.study in option.studies and option.typed_as is not Path
    }
    if (scenario := fields.pop("scenario", None)) and scenarios and name != "whatif":
        fields["scenario"] = scenario._replace(choices={"": "The forecast alone"} | {each: each for each in scenarios})
    if question.study in OPTIONS["fix"].studies and study.has_rows("plan"):
        fields["fix"] = Field("fix", "Keep what my plan decides", "Only the rest is then planned.", is_box=True)
    varied = {key: label_of(key) for key, column in (VARIED_OPTIONS | OVERRIDABLE).items() if column.is_number}
    del varied[f"limits.{BUDGET}"]  # The option of that name does the same.
    varied["limits.max_layoffs"] += " in a year"
    own = [
        Field("budget_from", "Budget from", "The first year in which the budget holds.", "The first year"),
        Field("max_cut", label_of("max_cut"), f"{COLUMNS['max_cut'].help} It holds for every level.", "Such as 20%"),
        Field(
            "vary",
            "Figure to vary",
            "It is changed at every level, except where a scenario gives its own.",
            choices={"": "None"} | varied,
        ),
        Field("values", "Its values", "Put semicolons between them. x2 doubles a figure.", "Such as 5%; 8%; 12%"),
        *[Field("scenarios", "Plan each scenario", ", ".join(scenarios) + ".", is_box=True)] * bool(checked.scenarios),
    ]
    fields |= {field.name: field for field in own if field.name in question.common}
    return [fields[key] for key in dict.fromkeys([*question.common, *fields]) if key in fields]


def suggested(study: Study) -> dict[str, str]:
    """Give what a form holds before anything is typed."""
    org, scenarios, _ = study.check()
    earliest, coming = first_year_of([org._forecast if org else (), scenarios]), date.today().year + 1
    return {"first_year": str(min(earliest, coming) if earliest > 1 else coming), "scenarios": "on"}


def order_for(name: str, typed: Mapping[str, str], study: Study, org: Organization) -> dict[str, Any]:
    """Turn a form into what a run is to do, or refuse it with each mistake at its field."""
    fields = {field.name: field for field in fields_of(name, study)}
    typed = {key: text.strip() for key, text in typed.items() if key in fields and text.strip()}
    declared = OPTIONS | {"budget_from": OPTIONS["first_year"], "max_cut": Option()}
    options = _values({key: text for key, text in typed.items() if key in declared and key != "fix"}, declared, fields)
    year, overrides = options.pop("budget_from", None), {key: options.pop(key) for key in options.keys() & COLUMNS}
    request = Request.of(org := org.override(overrides), options)
    if isinstance(budget := request.budget, ShareOfToday) and budget < _LEAST_LIKELY_BUDGET:
        remedy = f"To save {budget:.0%}, give {1 - budget:.0%}. If so deep a cut is meant, give it as an amount."
        raise refusal("bad_option", "The budget is what may still be spent.", remedy, Place(column="budget"))

    tables, files = list(MODEL), {}
    if name == "evaluate" or "fix" in typed:
        options["plan" if name == "evaluate" else "fix"] = TABLES["plan"].file
        options |= {"moves": TABLES["moves"].file} if study.has_rows("moves") else {}
        tables += ["plan", "moves"]
    if "budget_from" in fields:
        _require_a_target(name, org, has_budget="budget" in options, has_year=year is not None)
        if year is not None:
            options["forecast"] = TARGET_FILE
            files[TARGET_FILE] = f"year,limits.{BUDGET}\n{year},{options.pop('budget')}\n"
    elif (name == "hedge" or typed.keys() & {"scenario", "scenarios"}) and study.has_rows("scenarios"):
        options["forecast"] = TABLES["scenarios"].file
        tables.append("scenarios")
    if name == "whatif" and (typed.keys() & {"vary", "values"} or not ("scenarios" in typed or _has_scenarios(org))):
        options["vary"] = _varied(typed)
    shown = {fields[key].label: "yes" if fields[key].is_box else text for key, text in typed.items()}
    what = {"question": name, "study": QUESTIONS[name].study, "options": options, "overrides": overrides}
    return what | {"typed": typed, "shown": shown, "tables": tables, "files": files}


def _has_scenarios(org: Organization) -> bool:
    return len(scenario_names([org._forecast])) > 1


def _values(typed: Mapping[str, str], declared: Mapping[str, Option], fields: Mapping[str, Field]) -> dict[str, Any]:
    """Read each option's text as a table's cell would be read, if it is to be a figure."""
    values: dict[str, Any] = {}
    faults = []
    for key, text in typed.items():
        option = declared[key]
        is_figure = option.typed_as in (int, float) or option.metavar in ("RATE", "AMOUNT", "N", "")
        value = number_in(text) if is_figure else text
        if isinstance(value, Unreadable):
            faults.append(Issue(value.code, f"{fields[key].label} {value.message}", value.remedy, Place(column=key)))
        values[key] = int(value) if isinstance(value, float) and value.is_integer() else value
    if faults:
        raise InputError(faults)
    return values


def _require_a_target(name: str, org: Organization, *, has_budget: bool, has_year: bool) -> None:
    """Refuse a cut that has no budget, or no posts to choose from. A trade-off may be for a forecast's own cuts."""

    def is_in_the_model(key: str) -> bool:
        return key in org.limits or any(
            row.get(key) or row.get(f"limits.{key}") for row in (*org._rows, *org._forecast)
        )

    if not has_budget and (has_year or (name == "cut" and not is_in_the_model(BUDGET))):
        raise refusal("missing_value", "There is no target.", "Give a budget, such as 88%.", Place(column="budget"))
    if name == "cut" and not is_in_the_model("max_cut"):
        remedy = "Give the share of each level's posts that may go, such as 20%."
        raise refusal("missing_value", "The plan needs to know how many posts may go.", remedy, Place(column="max_cut"))


def _varied(typed: Mapping[str, str]) -> dict[str, list[Any]]:
    for key in ("vary", "values"):
        if key not in typed:
            remedy = "Choose a figure and give its values, or plan each scenario."
            raise refusal("nothing_to_vary", "There is nothing to compare.", remedy, Place(column=key))
    values = []
    for text in filter(None, map(str.strip, _BETWEEN_VALUES.split(typed["values"]))):
        values.append(value := text if text.startswith("x") else number_in(text))
        if isinstance(value, Unreadable):
            raise refusal(value.code, f"One value {value.message}", value.remedy, Place(column="values"))
    return {typed["vary"]: values}


def staff_fields(
    headings: Sequence[str], picked: Mapping[str, str], *, files: int, has_titles: bool
) -> Iterator[Field]:
    """List the fields that say how HR's files are read. `picked` is what was settled on without being asked."""
    for name, option in calibration.OPTIONS.items():
        field = _field(name, option, picked.get(name))
        if name == "levels" and has_titles:
            yield field._replace(label="Use my table of titles", help="", is_box=True)
        elif name == "as_of" and files > 1:
            yield field._replace(help=f"{field.help} Put semicolons between the dates.")
        elif option.metavar == "COL":
            found = f"{picked[name]} (picked)" if name in picked else "Not used"
            others = {NOT_USED: "Not used"} if name in picked else {}
            yield field._replace(choices={"": found} | {heading: heading for heading in headings} | others)
        elif name not in ("levels", "order"):
            yield field._replace(help=field.help.replace("Repeat this for more", "Put semicolons between"))
    yield Field("sheet", "Sheet", "The sheet to read, if a workbook has several that could be meant.")
    key = "paid_periods_per_year"
    yield Field(key, label_of(key), f"{SETTINGS[key].help} It is 12 if the pay is monthly.", picked.get(key, "1"))


def staff_order(typed: Mapping[str, str], fields: Sequence[Field], files: Sequence[str]) -> dict[str, Any]:
    """Turn the form about HR's files into what a run is to do."""
    known = {field.name: field for field in fields}
    typed = {key: text for key, text in typed.items() if key in known and text.strip()}
    declared = calibration.OPTIONS | {"sheet": Option(metavar="NAME"), "paid_periods_per_year": Option()}
    options = _values(typed, declared, known)
    overrides = {key: options.pop(key) for key in options.keys() & SETTINGS}
    if "where" in options:
        options["where"] = calibration.conditions([text for text in options["where"].split(";") if text.strip()])
    if "as_of" in options and len(files) > 1:
        options["as_of"] = [text.strip() for text in options["as_of"].split(";")]
    if "levels" in options:
        options["levels"] = f"../{TABLES['titles'].file}"
    what = {"study": "calibrate", "rosters": list(files), "options": options, "overrides": overrides}
    return what | {"typed": typed, "tables": ["titles"] * ("levels" in options)}
