"""A model that counts FTE says so wherever it goes, and no output calls its figures people."""

import re

import pandas as pd
import pyomo.environ as pyo
import pytest
from helpers import issues_of
from matplotlib.text import Text
from rosters import SNAPSHOTS, snapshots

import wfopt
from wfopt._model.limits import EVERY_LIMIT
from wfopt._report.wording import plain_price, price_sentence

PEOPLE = re.compile(r"\b(people|person)\b", re.IGNORECASE)
LEVELS = pd.DataFrame(
    {"level": ["Junior", "Senior", "Lead"], "headcount": [100, 40, 4], "wage": [30_000, 45_000, 60_000]}
).assign(attrition=0.1, wage_growth=0.04, min_years=2, temp_premium=0.6)


@pytest.fixture(scope="module")
def org():
    model = wfopt.Organization.from_frame(LEVELS, counts="fte").to_dict()
    for row in model["levels"]:
        row["today"] = [row["headcount"] / 4] * 4
    paths = [{"from": "Junior", "to": "Lead", "max_people": 0.2}]
    return wfopt.Organization.from_dict(model | {"paths": paths, "limits": {"max_external_hires": 14}})


@pytest.fixture(scope="module")
def result(org):
    return wfopt.solve(org)


@pytest.mark.parametrize("suffix", [".toml", ".xlsx", ".json"])
def test_calibrate_writes_the_setting(suffix, tmp_path):
    fit = wfopt.calibrate(snapshots().assign(fte=0.8), **SNAPSHOTS, fte="fte")
    fit.save(tmp_path / f"model{suffix}")
    if suffix == ".json":
        assert '"counts": "FTE"' in (tmp_path / "model.json").read_text()
    else:
        assert wfopt.load(tmp_path / f"model{suffix}").counts == "FTE"


def test_a_calibration_tells_heads_from_fte():
    text = repr(wfopt.calibrate(snapshots().assign(fte=0.8), **SNAPSHOTS, fte="fte"))
    assert "a staff of 96 FTE" in text
    assert (text.count("(FTE)"), text.count("(heads)")) == (4, 5)
    assert "counts" not in wfopt.calibrate(snapshots(), **SNAPSHOTS).organization.to_dict()


def test_a_result_carries_the_setting(result, tmp_path):
    result.save(tmp_path / "result.xlsx")
    assert wfopt.load(tmp_path / "result.xlsx").counts == "FTE"
    assert set(pd.read_excel(tmp_path / "result.xlsx", "Model", engine="openpyxl")["counts"]) == {"FTE"}
    assert wfopt.Organization.from_dict(result.to_dict()["organization"]).counts == "FTE"


def test_a_bare_table_has_a_column_for_it(tmp_path):
    LEVELS.assign(counts=["FTE", "fte", None]).to_csv(tmp_path / "levels.csv", index=False)
    assert wfopt.load(tmp_path / "levels.csv").counts == "FTE"
    [fault] = issues_of(wfopt.Organization.from_frame, LEVELS.assign(counts=["FTE", "people", "FTE"]))
    assert fault.code == "given_twice"


@pytest.mark.parametrize("other", [{"counts": [3, 0, 1]}, {"Count": [3, 0, 1]}, {"County": "Kent"}])
def test_a_column_with_a_like_name_and_another_use_is_ignored(other):
    org = wfopt.Organization.from_frame(LEVELS.assign(**other))
    assert org.counts == "people"
    assert ("unused_columns" in {issue.code for issue in org.issues}) == ("counts" not in other)


def test_a_frame_leaves_it_behind_with_a_warning():
    frame = wfopt.Organization.from_frame(LEVELS, counts="FTE").to_frame()
    assert any("counts = FTE" in text for text in wfopt.Organization.from_frame(frame).warnings)
    assert "left_behind" not in {issue.code for issue in wfopt.Organization.from_frame(frame, counts="FTE").issues}


def test_blocks_in_people_and_in_fte_cannot_be_added():
    model = pyo.ConcreteModel()
    model.one, model.two = pyo.Block(), pyo.Block()
    for block, counts in ((model.one, "FTE"), (model.two, None)):
        wfopt.build_model(wfopt.Organization.from_frame(LEVELS, counts=counts), block=block)
    model.total = pyo.Objective(expr=model.one.cost + model.two.cost)
    assert [fault.code for fault in issues_of(wfopt.solve, model)] == ["mixed_counts"]


@pytest.mark.parametrize(
    "study",
    [
        lambda org, result: result,
        lambda org, result: wfopt.evaluate(org, result),
        lambda org, result: wfopt.transition(result, years=5),
        lambda org, result: wfopt.simulate(org, years=5),
    ],
    ids=["solve", "evaluate", "transition", "simulate"],
)
def test_summaries_and_charts_are_in_fte(study, org, result):
    output = study(org, result)
    drawn = " ".join(text.get_text() for text in output.plot().findobj(Text))
    assert "(FTE)" in repr(output)
    assert "FTE" in drawn
    assert not PEOPLE.findall(f"{output!r} {drawn}")


def test_the_page_is_in_fte(result, tmp_path):
    result.save(tmp_path / "page.html")
    page = (tmp_path / "page.html").read_text()
    assert not PEOPLE.findall(page)
    of_staff = [
        head for head in re.findall(r"<thead>.*?</thead>", page, re.DOTALL) if re.search("Perm|From|headc", head)
    ]
    assert len(of_staff) >= 5
    assert all("FTE" in head for head in of_staff)


@pytest.mark.parametrize("key", EVERY_LIMIT)
def test_every_price_is_in_fte(key):
    for sentence in (plain_price(key, "", 5.0, str, "FTE"), price_sentence(key, "", 5.0, "a year", "FTE")):
        assert not PEOPLE.search(sentence)
        assert "FTE" in sentence or EVERY_LIMIT[key].base is not None
