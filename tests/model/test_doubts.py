"""Which orders of levels are refused and which are warned of, and the warning about a few people's pay."""

from pathlib import Path

import pytest
from helpers import DATA, firm, refusal

import wfopt

CASES = DATA / "cases"


def ladder(wages):
    levels = [{"level": name, "wage": wage} for name, wage in wages.items()]
    return wfopt.Organization.from_dict({"defaults": {"headcount": 50, "attrition": 0.1}, "levels": levels})


def test_pay_that_falls_once(cli):
    result = cli("solve", CASES / "pay_falls_once.csv", "--json")
    assert result["cost"] == pytest.approx(30_350_000)
    [warning] = result["warnings"]
    assert "pay cut" in warning
    assert "Team lead, Researcher, Manager, Director" in warning


@pytest.mark.parametrize(
    "wages",
    [
        {"Researcher": 70, "Lead": 55, "Manager": 60},
        {"Analyst": 70, "Lead": 55, "Manager": 80},
        {"Junior": 40, "Expert": 90, "Manager": 35, "Director": 120},
        {"Researcher": 70, "Lead": 55, "Fellow": 120, "Manager": 100},
        {"Resident": 60, "Doctor": 80, "Consultant": 100, "Aide": 30, "Nurse": 40, "Matron": 50},
        {"Engineer 1": 50, "Engineer 2": 80, "Engineer 3": 120, "Manager 1": 70, "Manager 2": 130},
        {"Band 5": 50, "Band 6": 30, "Band 7": 60},
    ],
)
def test_a_pay_cut_that_may_be_real_is_a_warning(wages):
    org = ladder(wages)
    assert list(org.to_frame().level) == list(wages)
    assert f"the wages suggest {', '.join(sorted(wages, key=wages.get))}." in org.warnings[0]


@pytest.mark.parametrize(
    ("wages", "cause"),
    [
        ({"Head": 90, "Clerk": 30}, "top first"),
        ({"Head": 90, "Officer": 50, "Clerk": 30, "Aide": 30}, "top first"),
        ({"Head": 90, "Officer": 50, "Clerk": 30, "Not stated": 40}, "top first"),
        ({"Analyst": 40, "Director": 120, "Manager": 80}, "sorted by name"),
        ({"Analyst": 40, "Associate": 50, "Director": 100, "Manager": 80, "Partner": 150}, "sorted by name"),
        ({"Grade 1": 20, "Grade 10": 90, "Grade 2": 25, "Grade 3": 30}, "sorted by name"),
    ],
)
def test_a_ladder_upside_down_or_sorted_by_name_is_refused(wages, cause):
    assert cause in refusal(ladder, wages)


@pytest.mark.parametrize(
    ("headcount", "today", "named"),
    [
        ([50, 5], None, None),
        ([50, 4], None, "at level '2',"),
        ([3, 1], None, "at each of level '1', level '2',"),
        ([50, 9], [1, 2], "at level '2',"),
        ([50, 2], [3, 3], None),
        ([50, 2], [0], None),
    ],
)
def test_a_level_of_under_five_people_shows_their_pay(headcount, today, named):
    org = firm(headcount=headcount, today=[None, today], wage=[30, 50], attrition=0.1)
    assert [named in warning and "shows their pay" in warning for warning in org.warnings] == [True] * bool(named)


def test_a_page_warns_that_it_shows_one_persons_pay(cli):
    columns = ("--level", "grade", "--wage", "pay", "--years-in-level", "years", "--left", "left")
    cli("calibrate", CASES / "roster_level_of_one.csv", *columns, "--out", "model.toml")
    cli("roadmap", "model.toml", "--years=1", "--lookahead=0", "--out", "plan.html")
    assert "so this result shows their pay" in Path("plan.html").read_text(encoding="utf-8")
