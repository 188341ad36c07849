"""Levels and paths are read from every kind of table, and a refusal of too many paths blames the paths."""

from dataclasses import replace
from itertools import combinations

import pandas as pd
import pytest
from helpers import DATA, codes, firm, issues_of, path, refusal, two_units

import wfopt
from wfopt._inputs import level_table, plan_file
from wfopt._model import path_rows

LEVELS = pd.DataFrame({"level": [1, 2, 3, 4], "headcount": [90, 40, 20, 7], "attrition": 0.1, "wage": [1, 2, 3, 4]})
PATHS = pd.DataFrame(combinations(LEVELS.level, 2), columns=["from", "to"])


@pytest.mark.slow
def test_every_source_gives_the_same_model(tmp_path, cli):
    org = two_units(
        path("A/1", "B/2", cost=4000, max_share="5%"), path("A/2", "B/1", kind="Redeployment", max_people=10)
    )
    table = pd.DataFrame(org.to_dict()["paths"])
    org.to_frame().to_csv(tmp_path / "levels.csv", index=False)
    table.to_csv(tmp_path / "paths.csv", index=False)
    with pd.ExcelWriter(tmp_path / "model.xlsx") as book:
        org.to_frame().to_excel(book, sheet_name="Levels", index=False)
        table.rename(columns=str.title).to_excel(book, sheet_name="paths", index=False)
    (tmp_path / "model.toml").write_text('table = "levels.csv"\npaths = "paths.csv"')
    assert wfopt.Organization.from_dict(org.to_dict()) == org != two_units()
    assert wfopt.Organization.from_dict(org.to_dict() | {"paths": table}) == org
    assert wfopt.Organization.from_frame(org.to_frame(), paths=table) == org
    assert wfopt.load(tmp_path / "levels.csv", paths=tmp_path / "paths.csv") == org
    assert wfopt.load(tmp_path / "model.xlsx") == wfopt.load(tmp_path / "model.toml") == org
    assert cli("solve", "levels.csv", "--paths", "paths.csv", "--starts=1", "--json")["organization"] == org.to_dict()
    assert "input" in cli("solve", "levels.csv", "--paths", "paths.csv", "--out", "paths.csv", status=2).stderr


@pytest.mark.parametrize("sheet", [{"From": ["London"], "To": ["Leeds"]}, {"Folder": ["C:/HR"]}])
def test_an_older_workbooks_sheet_of_other_paths_is_ignored_with_a_warning(tmp_path, sheet):
    with pd.ExcelWriter(tmp_path / "model.xlsx") as book:
        two_units().to_frame().to_excel(book, sheet_name="Levels", index=False)
        pd.DataFrame(sheet).to_excel(book, sheet_name="Paths", index=False)
    org = wfopt.load(tmp_path / "model.xlsx")
    assert org == two_units() and [(issue.code, issue.severity) for issue in org.issues] == [
        ("ignored_sheet", "warning")
    ]


def test_a_column_that_resembles_a_newer_one_is_still_read_past(tmp_path):
    (tmp_path / "paths.csv").write_text("from,to,max_arrivals\n1,3,7\n")
    org = wfopt.load(DATA / "accepted" / "levels.csv", paths=tmp_path / "paths.csv")
    assert org.to_dict()["paths"] == [{"from": "1", "to": "3"}]
    assert "max_arrivals" in org.warnings[0]


@pytest.fixture
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(path_rows, "MOST_PATHS", 5)
    for module, name in ((level_table, "PATH_LAYOUT"), (plan_file, "_MOVES_LAYOUT")):
        monkeypatch.setattr(module, name, replace(getattr(module, name), most_rows=5))
    LEVELS.to_csv("levels.csv", index=False)
    PATHS.assign(people=0).to_csv("paths.csv", index=False)
    with pd.ExcelWriter("both.xlsx") as book:
        LEVELS.to_excel(book, sheet_name="Model", index=False)
        PATHS.to_excel(book, sheet_name="Paths", index=False)
    sections = "".join(f"[[paths]]\nfrom = {low}\nto = {high}\n" for low, high in PATHS.to_numpy())
    (tmp_path / "listed.toml").write_text(f'table = "levels.csv"\n{sections}')
    (tmp_path / "named.toml").write_text('table = "levels.csv"\npaths = "paths.csv"')


@pytest.mark.parametrize(
    "read",
    [
        *(lambda paths=paths: wfopt.load("levels.csv", paths=paths) for paths in ("paths.csv", "both.xlsx", PATHS)),
        *(lambda file=file: wfopt.load(file) for file in ("both.xlsx", "listed.toml", "named.toml")),
        lambda: wfopt.Organization.from_frame(LEVELS, paths=PATHS),
        lambda: plan_file.read_moves("paths.csv", wfopt.load("levels.csv")._levels, []),
    ],
)
def test_every_reader(files, read):
    [issue] = issues_of(read)
    assert issue.code == "too_large" and "paths" in issue.message and "limit of 5" in issue.message


def test_no_fault_of_the_paths_points_to_calibrate(files):
    assert "staff_file" not in codes(issues_of(wfopt.load, "levels.csv", paths=LEVELS))


@pytest.mark.parametrize("study", [wfopt.roadmap, wfopt.hedge])
@pytest.mark.slow
def test_a_roadmap(study):
    org = firm(headcount=[10] * 50, wage=100, attrition=0.1)
    paths = [{"from": low, "to": high} for low, high in combinations(range(1, 51), 2)]
    message = refusal(study, wfopt.Organization.from_dict(org.to_dict() | {"paths": paths}), years=180)
    assert message.startswith("1,225 paths over 200 years")
    assert "at most 1,125 paths" in message
    assert "levels" not in message
