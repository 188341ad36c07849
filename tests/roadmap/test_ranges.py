"""A roadmap is played many times, with whole people and uncertain attrition."""

import json
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from helpers import MODELS, firm, opened
from scipy import stats

import wfopt
from wfopt._roadmap.ranges import targets_of, without_chance

SHORT = {"starts": 1, "years": 4, "lookahead": 3}
COMMAND = ("roadmap", MODELS / "growing.toml", "--starts", 1, "--years", 3, "--lookahead", 0)


def one_level(posts, spread=0, **columns):
    return firm(headcount=[posts], attrition=0.1, wage=5, attrition_spread=spread, **columns)


def test_the_mean_is_the_roadmap(paper):
    plan = wfopt.roadmap(paper.override({"attrition_spread": 0}), growth="3%", runs=1000, **SHORT)
    assert list(plan.risk.years.year) == list(plan.years.year)
    assert list(plan.risk.years.cost_mean) == pytest.approx(list(plan.years.cost), rel=1e-3)
    assert list(plan.risk.years.external_hires_mean) == pytest.approx(list(plan.years.external_hires), rel=3e-3)
    assert list(plan.risk.years.leavers_mean) == pytest.approx(list(plan.years.leavers), rel=3e-3)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["paper", "growing", "shrinking", "company"])
def test_the_game_without_chance_needs_little_correction(name):
    forecast = MODELS / "shrinking_forecast.csv" if name == "shrinking" else None
    org = wfopt.load(MODELS / f"{name}.toml")
    plan = wfopt.roadmap(org, forecast, growth="3%" if name == "paper" else None, starts=1, lookahead=0)
    [block] = plan._solution.blocks
    played = without_chance(block.horizon, targets_of(block.horizon, block.plan))
    assert played.cost[:, 0] == pytest.approx(plan.years.cost[1:].to_numpy(), rel=3e-3)
    assert played.external_hires[:, 0] == pytest.approx(plan.years.external_hires[1:], abs=0.5)


def test_a_years_hires_are_poisson():
    years = wfopt.roadmap(one_level(1000), runs=4000, **SHORT).risk.years[1:]
    for percentile in (10, 50, 90):
        expected = stats.poisson(100).ppf(percentile / 100)
        assert list(years[f"external_hires_p{percentile}"]) == pytest.approx([expected] * 4, abs=1)
    assert set(years.unfilled_p90) == {0}


@pytest.mark.parametrize("spread", [None, 0.4])
def test_in_a_large_firm_the_spread_is_all(spread):
    risk = wfopt.roadmap(one_level(10**8, spread or "none"), runs=4000, **SHORT).risk
    sigma = np.sqrt(np.log1p((spread or 0.2) ** 2))
    expected = 1e7 * stats.lognorm(sigma, scale=np.exp(-(sigma**2) / 2)).ppf([0.1, 0.5, 0.9])
    assert [risk.years[f"external_hires_p{at}"][3] for at in (10, 50, 90)] == pytest.approx(expected, rel=0.025)
    assert risk.spread_is_assumed == (spread is None)
    assert risk.chance_of_saving is None


def test_a_cap_on_hires_holds_in_every_run():
    capped = {"limits": {"max_external_hires": 102}}
    years = wfopt.roadmap(one_level(1000, 0.2, **capped), runs=500, **SHORT).risk.years
    assert years.external_hires_p90.max() == 102
    assert years.unfilled_p10[4] == 0 < years.unfilled_p90[1] < years.unfilled_p90[4]
    assert years.cost_p10[4] == pytest.approx(5000)  # an empty post saves nothing
    covered = wfopt.roadmap(one_level(1000, 0.2, temp_premium=0.5, **capped), runs=500, **SHORT).risk.years
    assert (covered.unfilled_p90[4], covered.temporary_p90[4]) == (0, years.unfilled_p90[4])


def test_the_chance_that_a_pool_runs_short():
    def chance(posts_below):
        org = firm(headcount=[posts_below, 100], attrition=0.1, min_years=3, wage=[5, 9])
        return wfopt.roadmap(org, runs=300, **SHORT).risk.levels.chance_short.item()

    assert chance(2000) == 0
    assert chance(42) > 0.3


def test_runs_are_seeded():
    org = one_level(1000, 0.2, temp_wage=4)
    first, again, other = (wfopt.roadmap(org, runs=50, seed=seed, **SHORT).risk for seed in (1, 1, 2))
    pd.testing.assert_frame_equal(first.years, again.years)
    assert first.saving_p50 == again.saving_p50 != other.saving_p50


def test_a_clear_saving_holds_on_the_same_draws():
    org = firm(headcount=[1000], attrition=0.1, wage=5, temp_wage=4)
    plan = wfopt.roadmap(org, runs=300, **SHORT)
    assert plan.risk.chance_of_saving == 1
    assert plan.risk.saving_p10 < plan.risk.saving_p90 == pytest.approx(plan.saving, rel=0.01)


@pytest.mark.slow
def test_the_command_gives_ranges_with_their_caveat(cli):
    assert cli(*COMMAND, "--json")["risk"] is None
    shown = cli(*COMMAND, "--runs", 200, "--out", "out.json", "--out", "out.xlsx").stdout
    assert max(map(len, shown.splitlines())) <= 80
    assert "20% of its rate (an assumption" in " ".join(shown.split())
    risk = json.loads(Path("out.json").read_text())["risk"]
    assert risk["runs"] == 200
    assert all(year["cost_p10"] < year["cost_p50"] < year["cost_p90"] for year in risk["years"][1:])
    assert "Risk by year" in openpyxl.load_workbook("out.xlsx").sheetnames


@pytest.mark.slow
def test_the_page_plays_by_default(cli, tmp_path):
    assert cli(*COMMAND, "--out", "page.html", "--json")["risk"]["runs"] == 1000
    for page, _ in opened(tmp_path / "page.html"):
        assert "middle 80% of 1,000 runs" in page.inner_text("body")


@pytest.mark.parametrize(("runs", "is_warned"), [(5, True), (100, False)])
def test_few_runs_are_called_rough(runs, is_warned):
    plan = wfopt.roadmap(one_level(100), runs=runs, **SHORT)
    assert ("ranges are too narrow" in " ".join(repr(plan).split())) == is_warned
