import json
import os
import shutil
from contextlib import contextmanager
from pathlib import Path

import pandas as pd
import pytest

import wfopt

ROOT = Path(__file__).parent.parent
MODELS = ROOT / "models"
PAPER = MODELS / "paper.toml"
DATA = ROOT / "tests" / "data"
CASES = {case["name"]: case for case in map(json.loads, (DATA / "optima.jsonl").read_text().splitlines())}
FEASIBLE = [name for name, case in CASES.items() if case["cost"] is not None]
INFEASIBLE = [name for name, case in CASES.items() if case["cost"] is None]


def case(name):
    return wfopt.Organization.from_dict(CASES[name]["model"])


def firm(limits=None, **columns):
    """One unit from columns: a list gives each level its value, anything else is a default."""
    lists = {key: value for key, value in columns.items() if isinstance(value, list)}
    rows = [
        {"level": number, **{key: value for key, value in zip(lists, values, strict=True) if value is not None}}
        for number, values in enumerate(zip(*lists.values(), strict=True), 1)
    ]
    defaults = {key: value for key, value in columns.items() if key not in lists}
    return wfopt.Organization.from_dict({"defaults": defaults, "levels": rows, "limits": limits or {}})


def with_limit(org, constraint, unit, level, limit):
    return org.override({("limits." if level is None else "") + constraint: limit}, unit=unit, level=level)


def refusal(call, *arguments, **keywords):
    with pytest.raises(wfopt.InputError) as caught:
        call(*arguments, **keywords)
    return str(caught.value)


GENALG_RUNS = pd.read_csv(DATA / "genalg_runs.csv")


ROADMAPS = {case["name"]: case for case in map(json.loads, (DATA / "roadmaps.jsonl").read_text().splitlines())}
PATH_OPTIMA, PATH_ROADMAPS, EXITS = (
    {case["name"]: case for case in map(json.loads, (DATA / name).read_text().splitlines())}
    for name in ("path_optima.jsonl", "path_roadmaps.jsonl", "exits.jsonl")
)


def roadmap_case(name):
    """The organisation, and the keywords of `roadmap`."""
    case = (ROADMAPS | PATH_ROADMAPS | EXITS)[name]
    org = wfopt.Organization.from_dict(case["model"])
    forecast = [
        {"year": year, "unit": unit, "level": level, "headcount": count}
        for (unit, level), posts in zip(org._levels.keys, case["posts"], strict=True)
        for year, count in enumerate(posts[1:], 1)
    ]
    forecast += [
        {"year": y, "limits.max_external_hires": cap} for y, cap in enumerate(case.get("max_external_hires", ()), 1)
    ]
    forecast += [{"year": year, "limits.budget": budget} for year, budget in enumerate(case.get("budget", ()), 1)]
    forecast += [{"year": 1, "pay_award": case["pay_award"]}] if "pay_award" in case else []
    return org, {"forecast": forecast, "lookahead": 0, "discount_rate": case["discount"]}


@contextmanager
def chromium():
    """A browser. Without one the test is skipped, except in CI."""
    from playwright.sync_api import sync_playwright

    program = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if not program and not os.environ.get("WFOPT_REQUIRE_BROWSER"):
        pytest.skip("no Chromium on PATH")
    with sync_playwright() as playwright:
        quiet = ["--disable-background-networking", "--disable-component-update"]
        yield playwright.chromium.launch(executable_path=program or "chromium", args=quiet)


def opened(path):
    """The page in Chromium, at a desk's width and a phone's. It may not fetch, raise a dialog or cut a table."""
    with chromium() as browser:
        for width in (1280, 375):
            page, events = browser.new_page(viewport={"width": width, "height": 800}, offline=True), []
            page.on("request", lambda request, events=events: events.append(request.url))
            page.on("dialog", lambda dialog, events=events: events.append(dialog.dismiss()))
            page.goto(path.as_uri())
            assert [url for url in events if not str(url).startswith("data:")] == [path.as_uri()]
            yield page, width
            page.evaluate("document.querySelectorAll('details').forEach(part => part.open = true)")
            assert page.evaluate("[...document.querySelectorAll('.scroll')].every(e => e.scrollWidth <= e.clientWidth)")


def two_units(*paths, forecast=(), **defaults):
    """Units A and B of two levels each, on flat wages unless the defaults say otherwise."""
    levels = [("A", 1, 1000, 30_000), ("A", 2, 200, 45_000), ("B", 1, 400, 32_000), ("B", 2, 300, 50_000)]
    return wfopt.Organization.from_dict(
        {
            "defaults": {"attrition": 0.1} | defaults,
            "levels": [dict(zip(("unit", "level", "headcount", "wage"), row, strict=True)) for row in levels],
            "paths": list(paths),
            "forecast": list(forecast),
        }
    )


def path(source, target, **keys):
    return {"from": source, "to": target, **keys}


def moved(result, source, target, column="people"):
    """The people on a path: a number in a steady state, and a list by year in a roadmap."""
    rows = result.moves[(result.moves["from"] == source) & (result.moves["to"] == target)][column]
    return rows.tolist() if "year" in result.moves else rows.item()


def issues_of(call, *arguments, **keywords):
    """The issues with which a call is refused."""
    with pytest.raises(wfopt.InputError) as caught:
        call(*arguments, **keywords)
    return caught.value.issues


def codes(issues):
    """The codes of some issues, or of those that a result, a model or an error holds."""
    return [issue.code for issue in getattr(issues, "issues", issues)]


def cells(issues):
    """The code, row and column of some issues, or of those that a result or a model holds."""
    return [(issue.code, issue.place.row, issue.place.column) for issue in getattr(issues, "issues", issues)]


def slow_but(values, *quick):
    """Give the values of a parametrised test, all marked as slow but for the `quick` ones."""
    assert set(quick) <= set(values)
    return [pytest.param(value, marks=() if value in quick else pytest.mark.slow) for value in values]


def read_roadmap(org, forecast=None, **options):
    """The horizon that these keywords of `roadmap` give, and the request as it was read."""
    from wfopt._roadmap.inputs import read
    from wfopt._roadmap.request import Request

    return read(Request.of(org, {"forecast": forecast} | options))


def council(name=""):
    """The council's model, or the path of one of its other tables, such as "cuts"."""
    return MODELS / "council" / f"{name}.csv" if name else wfopt.load(MODELS / "council" / "levels.csv")


def column(result, name, level=None):
    """A column of a yearly result's levels, by coming year and level, or by coming year for one level's position."""
    table = result.levels[name].to_numpy().reshape(len(result.years), -1)[1:]
    return table if level is None else table[:, level]
