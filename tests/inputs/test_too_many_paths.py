"""A refusal of too many paths blames the paths."""

from dataclasses import replace
from itertools import combinations

import pandas as pd
import pytest
from helpers import firm, refusal

import wfopt
from wfopt._inputs import level_table
from wfopt._inputs import plan_file as moves_file
from wfopt._model import path_rows

LEVELS = pd.DataFrame({"level": [1, 2, 3, 4], "headcount": [90, 40, 20, 7], "attrition": 0.1, "wage": [1, 2, 3, 4]})
PATHS = pd.DataFrame(combinations(LEVELS.level, 2), columns=["from", "to"])


@pytest.fixture
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(path_rows, "MOST_PATHS", 5)
    for module, name in ((level_table, "_PATH_LAYOUT"), (moves_file, "_MOVES_LAYOUT")):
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
        lambda: moves_file.read_moves("paths.csv", wfopt.load("levels.csv")._levels, []),
    ],
)
def test_every_reader(files, read):
    message = refusal(read)
    assert "past the limit of 5 paths" in message or "6 paths is past the limit of 5" in message
    assert "calibrate" not in message


def test_no_fault_of_the_paths_points_to_calibrate(files):
    assert "calibrate" not in refusal(wfopt.load, "levels.csv", paths=LEVELS)


@pytest.mark.parametrize("study", [wfopt.roadmap, wfopt.hedge])
def test_a_roadmap(study):
    org = firm(headcount=[10] * 50, wage=100, attrition=0.1)
    paths = [{"from": low, "to": high} for low, high in combinations(range(1, 51), 2)]
    message = refusal(study, wfopt.Organization.from_dict(org.to_dict() | {"paths": paths}), years=180)
    assert message.startswith("1,225 paths over 200 years")
    assert "at most 1,125 paths" in message
    assert "levels" not in message
