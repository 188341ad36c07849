"""What a roadmap recommends agrees with the figures that it shows."""

import re
from dataclasses import replace

import numpy as np
import openpyxl
import pandas as pd
import pytest
from helpers import DATA, MODELS, firm

import wfopt
from wfopt._roadmap.advice import advise, cash_parts
from wfopt._roadmap.front_page import CASH
from wfopt._roadmap.solution import RuleGivenWay
from wfopt._roadmap.whole_people import in_whole_people

SHORT = {"starts": 1, "years": 3, "lookahead": 2}


def said(plan):
    return " ".join(repr(plan).split())


def outputs(plan, folder):
    """The text of the terminal, the JSON, the page, the workbook's summary and the plot."""
    for suffix in ("json", "html", "xlsx", "svg"):
        plan.save(folder / f"out.{suffix}")
    about = " ".join(str(row[0]) for row in openpyxl.load_workbook(folder / "out.xlsx")["About"].values)
    files = [(folder / f"out.{suffix}").read_text(encoding="utf-8") for suffix in ("json", "html", "svg")]
    return [said(plan), about, *files]


@pytest.fixture(scope="module")
def cut():
    org = firm(headcount=[1000, 200], attrition=0.05, wage=[30000, 45000], layoff_cost=9000, hiring_cost=2000)
    return wfopt.roadmap(org, [{"year": 1, "growth": -0.3}, {"year": 2, "growth": 0}], runs=20, **SHORT)


def test_the_first_lines_agree_with_the_table(cut):
    layoffs = (
        in_whole_people(cut.levels, cut._on_paths(), cut.organization._levels).levels.query("year == 1").layoffs.sum()
    )
    assert cut.to_dict()["recommended"] == "roadmap"
    assert f"differently in year 1: lay off {layoffs} (instead of none)" in said(cut)
    assert re.search(rf"^Total .* {layoffs}$", repr(cut), re.MULTILINE)


def test_the_parts_add_up_as_printed(cut):
    random, last = np.random.default_rng(0), cut.levels.index == cut.levels.index[-1]
    for _ in range(40):
        parts = random.normal(size=len(CASH)) * 10 ** random.uniform(0, 8)
        more = {name: cut.levels[name] + part * last for name, part in zip(CASH, parts, strict=True)}
        [sentence] = cash_parts(replace(cut, baseline_levels=cut.levels.assign(**more, cash=0.0)))
        printed = [
            float(figure.replace(",", "")) * (1e6 if million else 1) * (1 if way == "less" else -1)
            for figure, million, way in re.findall(r"([\d,.]+)( million)? (less|more)", sentence)
        ]
        assert sum(printed) == pytest.approx(float(f"{parts.sum():.3g}"), rel=1e-9)


@pytest.mark.slow
def test_business_as_usual_comes_first_where_it_is_as_good(cut, tmp_path):
    plan = replace(cut, discounted_cost_with_lookahead=cut.baseline_discounted_cost_with_lookahead * 0.9995)
    terminal, about, _, page, _ = outputs(plan, tmp_path)
    assert plan.recommended == "baseline"
    for text in (terminal, about):
        assert text.startswith("Business as usual takes cash from")
        assert "without a post" in text.split("The plan that was found")[0]
    assert "Lay" not in terminal.split("The plan that was found")[0]
    assert "Lay off" not in page
    pd.testing.assert_frame_equal(advise(plan).shown.risk.years, cut.risk.baseline_years)
    loaded = wfopt.load_result(tmp_path / "out.json")
    assert (loaded.to_dict(), repr(loaded)) == (plan.to_dict(), repr(plan))
    assert loaded.levels.layoffs.sum() > 100


@pytest.mark.slow
def test_nothing_is_called_a_saving_against_a_broken_limit(cut, tmp_path):
    terminal, about, _, page, plot = outputs(replace(cut, baseline_breaks=("a limit",)), tmp_path)
    assert not any(re.search(r"\bsav(ing|es)\b", text, re.IGNORECASE) for text in (terminal, about, page, plot))


@pytest.mark.slow
def test_a_guessed_premium_is_one_line_in_every_output(tmp_path):
    org = wfopt.calibrate(
        MODELS / "staff.csv", level="Grade", wage="Salary", years_in_level="Years in grade", left="Status"
    ).organization
    plan = wfopt.roadmap(org, runs=5, **SHORT)
    assert [text.count("temp_premium is a guess") for text in outputs(plan, tmp_path)] == [
        1,
        1,
        3,
        1,
        1,
    ]  # The JSON has three lists.
    assert "Give the real figure in the model." in plan.caveats[0]
    assert not any("temp_premium" in warning for warning in plan.warnings)
    assert any("temp_premium" in warning for warning in wfopt.solve(org).warnings)


@pytest.mark.parametrize("premium", [0.05, 1.0])
@pytest.mark.slow
def test_temporary_staff_below_the_mean_pay_are_pointed_out(premium, tmp_path):
    org = firm(headcount=[100], attrition=0.1, pay_scale=[[1000, 2000]], today=[[0, 100]], temp_premium=premium)
    for text in outputs(wfopt.roadmap(org, runs=5, **SHORT), tmp_path):
        assert ("1,050" in text and "2,000)" in text) == (premium < 1)


def test_the_workbook_has_its_prices_and_the_rules_that_gave_way(cut, tmp_path):
    rule = RuleGivenWay("surplus", "", "1", 1, 2.0, ("one", "two"), "It gave way.")
    replace(cut, shadow_prices=(), rules_given_way=(rule,)).save(tmp_path / "out.xlsx")
    book = openpyxl.load_workbook(tmp_path / "out.xlsx")
    [headings] = book["Shadow prices"].values
    assert {"constraint", "price"} <= set(headings)
    assert "one; two" in list(book["Rules given way"].values)[1]


def test_an_old_file_says_that_it_lacks_what_it_recommends():
    old = wfopt.load_result(DATA / "format_1" / "ac0c05c" / "roadmap.json")
    old = replace(old, is_baseline=False, baseline_breaks=(), discounted_cost=old.baseline_discounted_cost)
    assert "Plan again to see" in said(old)
    assert "what to do" not in said(old)
