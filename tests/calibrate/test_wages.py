"""A calibrated pay scale has its trend beside it, as wage and wage_growth, and only the scale is costed.

Its steps rest on enough people to keep a settled payroll level.
"""

import numpy as np
import pandas as pd
import pytest
from helpers import codes, firm, issues_of
from rosters import FLAGS, issue

import wfopt

PAY = ["wage", "wage_growth", "pay_scale"]


def roster(pay, years=None):
    years = np.linspace(0.01, 7.99, 200) if years is None else years
    return pd.DataFrame({"grade": 1, "pay": pay(years), "years": years, "left": np.arange(len(years)) % 8 == 0})


def exponential(years):
    return 30_000 * np.exp(0.02 * years)


@pytest.fixture(scope="module")
def fit():
    grades = [roster(exponential), roster(lambda years: 45_000 + 0 * years), roster(lambda y: 6e4 + 2e4 * (y > 1))]
    return wfopt.calibrate(pd.concat(part.assign(grade=at) for at, part in enumerate(grades, 1)), **FLAGS)


def without_trend(org):
    model = org.to_dict()
    for row in model["levels"]:
        if "pay_scale" in row:
            row.pop("wage", None), row.pop("wage_growth", None)
    return wfopt.Organization.from_dict(model)


def test_each_shape_has_its_keys(fit):
    rows = fit.to_dict()["organization"]["levels"]
    assert [[key for key in PAY if key in row] for row in rows] == [PAY, PAY[:2], PAY[2:]]
    assert (rows[1]["wage"], rows[1]["wage_growth"]) == (45_000, 0)


@pytest.mark.parametrize("years", [np.linspace(0.01, 7.99, 200), np.arange(200) // 25])
def test_the_trend_is_the_curve_that_paid_the_staff(years):
    row = wfopt.calibrate(roster(exponential, years), **FLAGS).organization.to_frame().iloc[0]
    assert (row.wage, row.wage_growth) == pytest.approx((30_000, 0.02), rel=5e-4)


def test_a_level_that_fits_only_with_its_leavers_keeps_its_wage():
    people = roster(lambda years: exponential(years) * (1 + 0.05 * (years > 1)))
    people.loc[people.left, "pay"] *= np.resize([0.6, 1 / 0.6], people.left.sum())
    found = wfopt.calibrate(people, **FLAGS)
    assert found.estimates.curve[0] == "pay scale"
    assert set(PAY) <= set(found.organization.to_frame())


@pytest.mark.slow
@pytest.mark.parametrize("name", ["model.toml", "model.xlsx"])
@pytest.mark.parametrize(
    "overrides", [{}, {"wage": "x1.1"}, {"wage_growth": "x2"}, {"wage": 5e4}, {"pay_scale": [5, 6, 8]}]
)
def test_the_model_loads_back(name, overrides, tmp_path):
    found = wfopt.calibrate(roster(exponential), overrides=overrides, **FLAGS)
    found.save(tmp_path / name)
    org = found.organization
    for loaded in (wfopt.load(tmp_path / name), wfopt.Organization.from_dict(org.to_dict())):
        pd.testing.assert_frame_equal(loaded.to_frame(), org.to_frame())
        assert loaded.warnings == org.warnings


@pytest.mark.slow
@pytest.mark.parametrize(
    "change",
    [
        {},
        {"wage": 40_000},
        {"wage": "x1.1"},
        {"wage_growth": "x2"},
        {"wage_growth": "1%"},
        {"top_wage": 9e4, "years_to_top": 4},
        {"floater_wage": 20_000},
    ],
)
def test_the_trend_changes_no_cost(fit, change, tmp_path):
    fit.save(tmp_path / "model.toml")
    expected = wfopt.solve(without_trend(fit.organization).override(change)).cost
    for org in (fit.organization.override(change), wfopt.load(tmp_path / "model.toml", overrides=change)):
        assert wfopt.solve(org).cost == pytest.approx(expected, rel=1e-12)
        assert "stale_trend" not in codes(org)


def test_the_trend_follows_the_scale(fit):
    before, after = (org.to_frame().iloc[0] for org in (fit.organization, fit.organization.override({"wage": "x1.1"})))
    assert (after.wage, after.wage_growth) == pytest.approx((1.1 * before.wage, before.wage_growth), rel=1e-5)


@pytest.mark.parametrize("key", PAY)
def test_an_edit_to_one_of_the_three_is_warned_of(fit, key):
    model = fit.organization.to_dict()
    row = model["levels"][0]
    row[key] = (np.array(row[key]) * 1.001).tolist()
    result = wfopt.solve(wfopt.Organization.from_dict(model))
    assert issue(result, "stale_trend").place.level == "1"
    kept = result.organization.to_dict()["levels"][0]
    assert {key: kept[key] for key in PAY if key in kept} == {"pay_scale": row["pay_scale"]}


@pytest.mark.parametrize("other", [{"wage": [31]}, {"wage_growth": [0.01]}, {"top_wage": [50], "years_to_top": [2]}])
def test_one_figure_that_disagrees_with_a_scale_is_refused(other):
    assert "alternatives" in codes(issues_of(firm, headcount=[9], attrition=0.1, pay_scale=[(30, 33, 36)], **other))


def professors(seed, staff, years, rise, scatter):
    """Snapshots of a settled workforce, with a level payroll. Pay rises for 15 years, and a few earn far more."""
    rng = np.random.default_rng(seed)

    def own_pay():
        return 1e5 * rng.lognormal(0, scatter, staff) * np.where(rng.random(staff) < scatter / 5, 1.9, 1)

    person, served, pay, snapshots = np.arange(staff), rng.geometric(0.08, staff) - 1, own_pay(), []
    for year in range(2010, 2010 + years):
        is_new = rng.random(staff) < 0.08
        person = np.where(is_new, 10_000 * year + np.arange(staff), person)
        served, pay = np.where(is_new, 0, served + 1), np.where(is_new, own_pay(), pay)
        wage = np.round(pay * (1 + rise * np.minimum(served, 15)))
        snapshots.append(pd.DataFrame({"id": person, "year": year, "grade": 1, "pay": wage}))
    return pd.concat(snapshots)


def usual_payrolls(fit):
    """Business as usual's payroll in each of three years, as a share of the real one."""
    return fit.reconciliation.query("kind == 'usual'").payroll.to_numpy() / fit.estimates.payroll.sum()


@pytest.mark.slow
@pytest.mark.parametrize("shape", [(500, 10, 0.015, 0.25), (500, 4, 0.03, 0.1), (2000, 6, 0.02, 0.2)])
def test_estimated_seniorities_do_not_move_the_payroll(shape):
    for seed in range(8):
        found = wfopt.calibrate(professors(seed, *shape))
        assert found.estimates.modelled_payroll[0] == pytest.approx(found.estimates.payroll[0], rel=1e-5)
        assert usual_payrolls(found) == pytest.approx(1, abs=0.025)


def test_a_few_high_earners_make_no_step_for_all_behind_them():
    years = np.repeat(np.arange(9), [*[40] * 7, 120, 6])
    scatter = np.random.default_rng(0).lognormal(0, 0.2, len(years))
    found = wfopt.calibrate(roster(lambda y: (1e5 + 2e3 * y + 1.2e5 * (y == 8)) * scatter, years), **FLAGS)
    assert found.estimates.curve[0] == "pay scale"
    assert usual_payrolls(found) == pytest.approx(1, abs=0.025)


def test_a_thin_step_of_a_real_scale_stays():
    years = np.repeat(np.arange(9), [*[40] * 7, 120, 6])
    found = wfopt.calibrate(roster(lambda y: 4e4 + 1e4 * (y > 1) + 2e4 * (y == 8), years), **FLAGS)
    assert found.organization.to_frame().pay_scale[0] == [4e4] * 2 + [5e4] * 6 + [7e4]
