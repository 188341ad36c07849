"""A roadmap's workbook plans the same again."""

import random

import numpy as np
import pytest
from helpers import DATA, firm, read_roadmap

import wfopt
from wfopt._core.issues import NOWHERE
from wfopt._model.forecast import merged_forecast
from wfopt._model.forecast_rows import read_forecast
from wfopt._model.rows import rows_of
from wfopt._report.tree import Report
from wfopt._report.workbook import Sheets, as_xlsx

LEVELS, GROWING = DATA / "cases" / "three_levels.csv", DATA / "cases" / "forecast_growing.csv"
QUICK = ("--years", 3, "--lookahead", 1, "--starts", 1, "--json")


@pytest.mark.parametrize(
    ("options", "posts"),
    [
        (("--forecast", GROWING), [160, 192, 224, 224]),
        (("--growth", "10%"), [160, 176, 193.6, 212.96]),
        (("--forecast", GROWING, "--growth", "10%", "--first-year", 2026), [160, 176, 192, 224]),
    ],
)
@pytest.mark.slow
def test_a_workbook_plans_the_same_again(cli, options, posts):
    first = cli("roadmap", LEVELS, *options, *QUICK, "--out", "plan.xlsx")
    again = cli("roadmap", "plan.xlsx", *QUICK)
    assert "forecast" not in first["organization"]
    assert [year["headcount"] for year in again["years"]] == pytest.approx(posts)
    assert [year["year"] for year in again["years"]] == [year["year"] for year in first["years"]]
    assert again["discounted_cost_with_lookahead"] == pytest.approx(first["discounted_cost_with_lookahead"])


ORG = firm(
    {"max_floater_share": 0.5, "max_external_hires": 90},
    unit=["North", "North", "South", "South"],
    level=["Clerk", "Lead"] * 2,
    headcount=[100, 20, 70, 9],
    attrition=0.1,
    wage=[10, 20, 11, 22],
    temp_wage=[15, None, None, None],
    temp_premium=[None, None, 0.3, None],
    layoff_cost=[5, None, 6, None],
)
FIGURES = [
    {"growth": [-0.2, 0, 0.07, "150%"], "headcount": [0, 33, 120.5]},
    {"attrition": [0.05, 0.1, 0.3]},
    {"temp_wage": [15, 40], "temp_premium": [0.3, "120%"]},
    {"hiring_cost": [0, 3]},
    {"layoff_cost": [0, 5, 1234.567]},
    {"vacancy_cost": [50]},
    {"max_promotion_rate": [0.2, 3]},
    {"max_temporary": [0, 0.1, 1]},
    {"limits.max_external_hires": [0, 90, 200]},
    {"limits.max_temporary_share": [0.2]},
]


def random_rows(rng):
    start, rows = rng.choice([1, 2027]), {}
    for _ in range(rng.choice([0, 1, 6, 25])):
        topic = rng.choice([0, 0, rng.randrange(len(FIGURES)), rng.randrange(len(FIGURES))])
        key, values = rng.choice(list(FIGURES[topic].items()))
        names = {"unit": rng.choice(["North", "South"]), "level": rng.choice(["Clerk", "Lead"])}
        scope = {k: v for k, v in names.items() if key == "headcount" or ("." not in key and rng.random() < 0.5)}
        year = start + rng.randrange(8)
        rows[year, *scope.values(), topic] = {"year": year, **scope, key: rng.choice([*values, "none"])}
    return list(rows.values())


def figures(forecast):
    arrays = {key: value for key, value in vars(forecast).items() if isinstance(value, np.ndarray)}
    return arrays | dict(forecast.limits) | dict(forecast.company_limits)


@pytest.mark.parametrize("seed", [*range(5), *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(5, 60))])
def test_any_forecasts_give_the_same_yearly_figures_from_a_workbook(tmp_path, seed):
    rng = random.Random(seed)
    org = wfopt.Organization.from_dict(ORG.to_dict() | {"forecast": random_rows(rng)})
    span = {"years": rng.randint(1, 9), "lookahead": rng.choice([0, 2, 8])}
    growth, first_year = rng.choice([None, None, 0.05, -0.1]), rng.choice([None, None, 2025, 2027, 2030])
    horizon, request = read_roadmap(org, random_rows(rng), growth=growth, first_year=first_year, **span)
    before = figures(horizon.forecast)

    table = read_forecast(rows_of(request.settings("roadmap"), "forecast", NOWHERE), org._levels, [])
    forecast = merged_forecast(org, growth, table, int(before["years"][1]), *span.values())
    (path := tmp_path / "plan.xlsx").write_bytes(as_xlsx(Sheets({}, {}, forecast), Report([]), org))
    after = figures(read_roadmap(wfopt.load(path), **span)[0].forecast)
    if not forecast:  # there is then no row to name the first year
        del before["years"], after["years"]
    assert after.keys() == before.keys()
    for key in before:
        np.testing.assert_allclose(after[key], before[key], rtol=1e-14, err_msg=key)


def test_a_forecast_changes_the_models_own_company_limit_in_a_workbook_too(tmp_path):
    org = ORG.override({"limits.max_external_hires": 90})
    rows = ({"year": 2, "limits.max_external_hires": 200.0},)
    (path := tmp_path / "plan.xlsx").write_bytes(as_xlsx(Sheets({}, {}, rows), Report([]), org))
    after = read_roadmap(wfopt.load(path), years=3, lookahead=0)[0].forecast
    assert after.company_limits["max_external_hires"].tolist() == [90, 200, 200]


def test_a_lone_forecast_stays_as_written_and_late_rows_are_kept():
    table = ({"year": 2027, "growth": 0.1}, {"year": 2040, "unit": "North", "level": "Lead", "attrition": 0.2})
    assert merged_forecast(ORG, None, table, 2027, 2, 0) == table
    assert 0.2 in [row.get("attrition") for row in merged_forecast(ORG, 0.05, table, 2027, 2, 0) if row["year"] == 2040]
