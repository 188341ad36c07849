"""What a director must find at the top of a result, and the remedies that must work when they are followed."""

import openpyxl
import pytest
from helpers import MODELS, firm

import wfopt

COUNCIL = """\
level,headcount,attrition,min_years,wage,wage_growth,on_costs,hiring_cost,layoff_cost,vacancy_cost,temp_premium,max_temporary,min_hires
Officer,900,9%,3,30000,1%,28%,4000,18000,55000,30%,10%,20
Senior officer,300,7%,3,42000,1%,28%,7000,30000,80000,40%,10%,
Head,60,8%,,65000,1%,28%,15000,55000,130000,,,
"""


def words(result):
    return " ".join(repr(result).split())


def opening(result):
    return words(result).partition("what to do in")[0]


@pytest.mark.parametrize("budget", [59_558_000, 59_564_000])
@pytest.mark.slow
def test_a_budget_just_above_the_least_is_met_too(budget, tmp_path):
    """Business as usual fits the larger budget, but only by hiring beside people who have no post."""
    (tmp_path / "council.csv").write_text(COUNCIL)
    forecast = [
        {"year": 1, "growth": "-10%", "limits.budget": budget},
        {"year": 2, "growth": 0, "limits.budget": 58_280_000},
    ]
    plan = wfopt.roadmap(wfopt.load(tmp_path / "council.csv"), forecast, years=5, lookahead=5)
    assert plan.verification.passed
    assert plan.years.cash[1] <= budget * (1 + 1e-8)


def clerks(**columns):
    return firm(headcount=[1000], attrition=0.1, wage=50_000, wage_growth=0, **columns)


def test_a_roadmap_opens_with_its_own_chance_of_an_overrun():
    plan = wfopt.roadmap(clerks(vacancy_cost=150_000), budget=49e6, years=1, lookahead=0, runs=200)
    chance = f"{plan.risk.years.chance_over_budget[1]:.0%}"
    assert opening(plan).startswith("This plan takes cash from 50 million a year today to 49 million in year 1")
    assert "With lost work counted and later years discounted, its cost is 3.9% above" in opening(plan)
    assert f"This plan's chance of an overrun is highest in year 1, at {chance}" in opening(plan)


@pytest.mark.slow
def test_a_hedge_shows_its_cash_and_its_chance_of_an_overrun(tmp_path):
    futures = [
        {"scenario": "Kept", "probability": 0.6, "year": 1, "limits.budget": 60e6},
        {"scenario": "Cut", "probability": 0.4, "year": 1, "limits.budget": 49e6},
    ]
    hedge = wfopt.hedge(clerks(vacancy_cost=150_000), futures, years=1, lookahead=0, runs=200)
    chance = f"{hedge.scenarios[1].risk.years.chance_over_budget[1]:.0%}"
    warning = f"If 'Cut' comes, the chance of an overrun is highest in year 1, at {chance}"
    assert warning in opening(hedge)
    assert "If 'Kept' comes, the chance" not in words(hedge)
    assert f"Kept 1 60,000,000 49,000,000 0% Cut 1 49,000,000 49,000,000 {chance}" in words(hedge)
    hedge.save(tmp_path / "page.html")
    page = (tmp_path / "page.html").read_text(encoding="utf-8").replace("&#39;", "'")
    assert warning in page and "<h2>Cash and budget</h2>" in page


def test_a_later_wave_of_temporary_staff_is_told_at_the_top():
    org = clerks(temp_premium=0.25).override({"limits.max_external_hires": 120})
    plan = wfopt.roadmap(org, [{"year": 3, "headcount": 1300}], years=4, lookahead=0)
    assert plan.years.temporary.idxmax() == 3
    assert f"Temporary staff rise to {plan.years.temporary[3]:.0f} in year 3." in opening(plan)


@pytest.mark.parametrize(("years", "is_late"), [(1, True), (30, False)])
@pytest.mark.slow
def test_a_conflict_in_the_look_ahead_is_explained(years, is_late):
    org = clerks(temp_premium=0.25, max_temporary=0.2).override({"limits.max_external_hires": 50})
    with pytest.raises(wfopt.InfeasibleError) as raised:
        wfopt.roadmap(org, years=years, lookahead=30 - years)
    assert ("The years after year 1 are the look-ahead" in str(raised.value)) == is_late
    assert raised.value.conflict and raised.value.remedy


@pytest.mark.slow
def test_on_costs_are_not_taken_for_a_gap_to_the_payroll():
    fit = wfopt.calibrate(MODELS / "insurer" / "staff.csv", unit="Department", overrides={"on_costs": "25%"})
    assert not [warning for warning in fit.warnings if "payroll" in warning]


def test_a_workbook_opens_at_its_cash_and_keeps_its_settings_below_any_summary(tmp_path):
    org = clerks().override({"pay_award": 0.03, "currency": "EUR"})
    wfopt.roadmap(org, years=1, lookahead=0).save(tmp_path / "plan.xlsx")
    book = openpyxl.load_workbook(tmp_path / "plan.xlsx")
    labels = [row[0] for row in book["About"].values]
    assert (book.active.title, labels[0][:17]) == ("Cash", "Business as usual")
    assert "Year by year" not in labels  # Its table is on another sheet.

    book["About"].insert_rows(2, 200)  # as many warnings would
    book.save(tmp_path / "long.xlsx")
    again = wfopt.load(tmp_path / "long.xlsx")
    assert (again.currency, again.to_dict()["pay_award"]) == ("EUR", 0.03)
