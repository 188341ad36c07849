"""The check of a roadmap must be able to fail."""

import numpy as np
import pytest
from helpers import firm, read_roadmap

import wfopt
from wfopt._simulation.replay import YearlyDecisions
from wfopt._simulation.yearly_check import Claims, Leeway, YearlyCheck

OPTIONS = {"growth": "5%", "years": 4, "lookahead": 0}


@pytest.fixture(scope="module")
def figures(company):
    org = company.override({"floater_wage": 30_000, "temp_premium": 0}, level="Associate")
    plan = wfopt.roadmap(org, starts=1, **OPTIONS)
    return org, {name: plan.levels[name].to_numpy().reshape(5, -1)[1:] for name in plan.levels.columns[3:]}


def failures(org, figures):
    horizon, _ = read_roadmap(org, **OPTIONS)
    figures = figures | {"moves": figures["promotions"][:, org._levels.moves.source], "redeployments": np.zeros((4, 0))}
    decisions, claims = (kind(*map(figures.get, kind._fields)) for kind in (YearlyDecisions, Claims))
    check = YearlyCheck(horizon.forecast, horizon.today, decisions, claims)
    return " ".join([*check.wrong_costs(), *check.wrong_staff(), *check.broken_limits(Leeway())])


@pytest.mark.parametrize(
    "name", ["cost", "permanent", "floaters", "ready", "temporary", "external_hires", "floater_hires", "promotions"]
)
def test_a_figure_a_fifth_of_a_percent_off(figures, name):
    org, right = figures
    assert not failures(org, right)
    assert "year 3" in failures(org, right | {name: right[name] * np.array([1, 1, 1.002, 1])[:, None]})


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("min_permanent", 0.99),
        ("max_permanent", 0.6),
        ("max_temporary", 0.01),
        ("max_floater", 0.01),
        ("min_hiring_ratio", 1.5),
        ("max_hiring_ratio", 1),
        ("max_promotion_rate", 0.01),
        ("max_wait", 1),
        ("min_hires", 500),
        ("max_hires", 10),
        ("temp_wage", None),
        ("floater_wage", None),
        ("limits.max_temporary_share", 0.001),
        ("limits.max_floater_share", 0.05),
        ("limits.max_external_hires", 100),
    ],
)
def test_every_limit_is_known(figures, key, value):
    org, right = figures
    if key == "max_hiring_ratio":
        right = right | {"external_hires": right["external_hires"] + 1}
    tighter = org.override({key: value} | ({"temp_premium": None} if key == "temp_wage" else {}))
    assert f"break {key.removeprefix('limits.')}" in failures(tighter, right)


@pytest.mark.parametrize(
    ("name", "rules"), [("layoffs", ("layoff_cost", "posts that are gone")), ("vacant", ("vacancy_cost",))]
)
def test_layoffs_and_vacancies_need_leave(figures, name, rules):
    org, right = figures
    assert all(rule in failures(org, right | {name: right[name] + 1}) for rule in rules)


@pytest.mark.parametrize(
    ("hires", "layoffs", "rule"),
    [
        ([[0, 0], [0, 0]], [[0, 25], [0, 0]], "layoffs and redeployments are for posts that are gone"),
        ([[0, 1], [0, 0]], [[0, 10], [0, 0]], "takes nobody in"),
        ([[0, 0], [0, 30]], [[0, 0], [0, 0]], "moved to a post that does not exist"),
        ([[30, 0], [0, 0]], [[0, 0], [5, 0]], "moved to a post that does not exist"),
    ],
)
def test_each_rule_on_layoffs_is_checked(hires, layoffs, rule):
    org = firm(headcount=[100, 50], attrition=0.1, wage=[10, 20], layoff_cost=1)
    cuts = [{"year": 1, "level": 2, "headcount": 30}, {"year": 2, "level": 1, "headcount": 60}]
    horizon, _ = read_roadmap(org, cuts, years=2, lookahead=0)
    nobody = np.zeros((2, 2))

    def broken(hires, layoffs):
        decisions = YearlyDecisions(
            np.array(hires),
            nobody,
            np.zeros((2, 1)),
            np.array(layoffs),
            nobody,
            nobody,
            np.zeros((2, 0)),
            *[nobody] * 5,
        )
        return " ".join(
            YearlyCheck(horizon.forecast, horizon.today, decisions, Claims(*[nobody] * 5)).broken_limits(Leeway())
        )

    assert not broken(nobody, [[0, 10], [0, 0]])
    assert rule in broken(hires, layoffs)


def test_more_temporary_staff_than_posts_cannot_be_set_off_against_surplus_staff(figures):
    org, right = figures
    more = 2 * right["headcount"]
    wrong = right | {"temporary": right["temporary"] + more, "surplus": right["surplus"] + more}
    assert "surplus staff are permanent staff" in failures(org, wrong)
