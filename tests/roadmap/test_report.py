"""A roadmap's command, files and page."""

import json
from pathlib import Path

import openpyxl
import pandas as pd
import pytest
from helpers import MODELS, PAPER, firm, opened

import wfopt
from wfopt._report.tree import Chart, Section
from wfopt._roadmap.cost import CostParts, Costs

SHRINKING = ("roadmap", MODELS / "shrinking.toml", "--forecast", MODELS / "shrinking_forecast.csv", "--starts", 1)

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def growing():
    return wfopt.roadmap(wfopt.load(MODELS / "growing.toml", overrides={"name": "<b>R&D</b>"}), starts=1, runs=100)


def test_the_command_prints_and_writes(cli):
    shown = cli(
        *SHRINKING, *(f"--out=out.{suffix}" for suffix in ("json", "csv", "xlsx", "png", "html")), "--runs=20"
    ).stdout
    assert max(map(len, shown.splitlines())) <= 80
    assert all(phrase in shown for phrase in ("what to do in 2027", "Today", "Status: local", "Check: passed"))
    document = json.loads(Path("out.json").read_text())
    assert [year["year"] for year in document["years"]] == list(range(2026, 2037))
    assert document["years"][2]["headcount"] == pytest.approx(2170 * 0.895**2)
    discounted = sum(year["baseline_cost"] / 1.05**number for number, year in enumerate(document["years"]) if number)
    assert document["baseline_discounted_cost"] == pytest.approx(discounted)
    pd.testing.assert_frame_equal(pd.read_csv("out.csv"), pd.DataFrame(document["levels"]))
    assert {"Levels", "Years", "About", "Model"} <= set(openpyxl.load_workbook("out.xlsx").sheetnames)
    assert Path("out.png").read_bytes().startswith(b"\x89PNG")


def test_exit_statuses(cli, monkeypatch):
    Path("freeze.csv").write_text("year,limits.max_external_hires\n1,0\n")
    short = ("roadmap", PAPER, "--years", 2, "--lookahead", 0, "--forecast", "freeze.csv")
    assert "is an input" in cli(*short, "--out", "freeze.csv", status=2).stderr
    assert cli(*short, "--set", "temp_premium=none", "--json", status=3)["conflict"][0]["year"] in (1, 2)
    right = Costs.of
    monkeypatch.setattr(Costs, "of", lambda *given: CostParts(*(part * 1.0015 for part in right(*given))))
    assert "year 1, cost" in cli(*short, "--out", "plan.json", status=4).stderr
    assert not Path("plan.json").exists()


def test_the_workbook_holds_the_model_with_its_forecast(growing, tmp_path):
    growing.save(tmp_path / "plan.xlsx")
    again = wfopt.load(tmp_path / "plan.xlsx").to_dict()
    assert [again[key] for key in ("levels", "forecast")] == [
        growing.organization.to_dict()[key] for key in ("levels", "forecast")
    ]


def test_the_page_starts_with_next_year(growing, tmp_path):
    growing.save(tmp_path / "page.html")
    hires = growing.baseline_levels.query("year == 2027").external_hires.sum()
    for page, width in opened(tmp_path / "page.html"):
        assert page.inner_text("h1") == "<b>R&D</b>: what to do in 2027"
        assert page.inner_text("body > .figures b") == f"{hires:.0f}"
        assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0)")
        assert page.evaluate("document.documentElement.scrollWidth") == width


def test_the_page_has_no_chart_of_nothing(growing):
    usual = wfopt.roadmap(firm(headcount=[100, 20], attrition=0.1, wage=[30, 40]), years=3, lookahead=0, starts=1)
    for plan in (usual, growing):
        sections = [block for block in plan._report(for_a_page=True).in_full() if isinstance(block, Section)]
        charts = " ".join(block.description for each in sections for block in each.blocks if isinstance(block, Chart))
        assert ("Each year's saving" in charts) == ("range of empty posts" in charts) == (plan is growing)
