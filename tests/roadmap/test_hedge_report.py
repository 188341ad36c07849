"""A hedge's command, files and page."""

import json

import openpyxl
import pytest
from helpers import MODELS, firm, opened, refusal

import wfopt

NAME = "=<b>Boom</b>"
ROWS = [
    {"scenario": NAME, "probability": 0.3, "year": 2027, "growth": 0.15},
    {"scenario": "Bust", "probability": 0.7, "year": 2027, "growth": -0.1},
    {"year": 2029, "growth": 0},
]
OPTIONS = {"years": 4, "lookahead": 2, "starts": 1}


@pytest.fixture(scope="module")
def hedge():
    org = firm(headcount=[300, 80], wage=[30_000, 50_000], attrition=0.1, temp_premium=[0.4, None], layoff_cost=9000)
    return wfopt.hedge(org, ROWS, runs=20, jobs=1, **OPTIONS)


@pytest.mark.slow
def test_a_stored_hedge_opens_whole(hedge, tmp_path):
    hedge.save(tmp_path / "hedge.json")
    stored = wfopt.load_result(tmp_path / "hedge.json")
    assert (stored.to_dict(), str(stored)) == (hedge.to_dict(), str(hedge))
    for suffix in ("html", "xlsx", "csv", "png"):
        stored.save(tmp_path / f"again.{suffix}")
    document = hedge.to_dict()
    del document["scenarios"][0]["levels"][3]
    (tmp_path / "damaged.json").write_text(json.dumps(document))
    assert "are not the model's" in refusal(wfopt.load_result, tmp_path / "damaged.json")


@pytest.mark.slow
def test_the_workbook_can_be_planned_again(hedge, tmp_path):
    hedge.save(tmp_path / "hedge.xlsx")
    book = openpyxl.load_workbook(tmp_path / "hedge.xlsx")
    assert {"Decisions", "Scenarios", "Regrets", "Years"} <= set(book.sheetnames)
    assert (book["Scenarios"]["A2"].value, book["Scenarios"]["A2"].data_type) == (NAME, "s")
    again = wfopt.hedge(wfopt.load(tmp_path / "hedge.xlsx", sheet="Model"), jobs=1, **OPTIONS)
    assert again.expected_discounted_cost == pytest.approx(hedge.expected_discounted_cost)


@pytest.mark.slow
def test_the_page(hedge, tmp_path):
    hedge.save(tmp_path / "hedge.html")
    for page, _ in opened(tmp_path / "hedge.html"):
        assert "In 2027, whichever future comes" in page.inner_text(".front")
        assert f"If you plan for 'Bust' and '{NAME}' comes, that breaks a limit" in page.inner_text("body")
        assert page.locator("img").count() == 3


@pytest.mark.slow
def test_the_command(cli):
    arguments = ("hedge", MODELS / "growing.toml", "--forecast", MODELS / "futures.csv", "--years", 3, "--lookahead", 0)
    arguments += ("--starts", 1)
    document = cli(*arguments, "--json")
    assert [each["name"] for each in document["scenarios"]] == ["Boom", "Steady", "Slump"]
    assert len(document["regrets"]) == 9
    alone = cli("roadmap", *arguments[1:], "--scenario", "slump", "--json")
    assert alone["discounted_cost"] == pytest.approx(document["scenarios"][2]["own_discounted_cost"])
    assert "max_temporary" in cli(*arguments, "--set", "max_temporary=0", status=3).output


def test_the_report_opens_with_what_to_do_and_says_why_a_regret_is_missing(hedge):
    shown, hires = " ".join(repr(hedge).split()), hedge.decisions.external_hires.sum()
    assert f"In 2027, whichever future comes, hire {hires}" in shown.partition("───")[0]
    assert f"If you plan for 'Bust' and '{NAME}' comes, that breaks a limit" in shown


def test_the_plot_has_each_scenarios_cost(hedge):
    drawn = [line.get_ydata().tolist() for line in hedge.plot().axes[2].lines]
    assert drawn == [scenario.years.cost.tolist() for scenario in hedge.scenarios]
