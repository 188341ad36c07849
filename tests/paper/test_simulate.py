import numpy as np
import pandas as pd
import pytest
from helpers import firm, issues_of

import wfopt

NAN = np.nan
QUANTITIES = ["promotion_rate", "hiring_rate", "mean_wait", "ready_share"]
TABLE_1 = firm(headcount=[5500, 5200, 3800, 1800, 500], attrition=[0.08] * 4 + [0.5], wage=1, min_years=4)
TABLE_2 = firm(headcount=[8000, 4000, 2500, 1200, 500], attrition=[0.16] * 4 + [0.5], wage=1, min_years=4)
EXACT_1 = [
    [5, 0.5034, 0.2793, 0.5540, NAN],
    [0.2804, 0.0022, 0, 0, 0],
    [0.1969, 1.7141, 2.7832, 1.5773, 2],
    [0.0401, 0.2667, 0.3712, 0.2507, 0.1353],
]
EXACT_2 = [
    [3.717, 5, 2.4793, 5, NAN],
    [0.3236, 0, 0.0496, 0, 0.0988],
    [0.2579, 0.1938, 0.3789, 0.1938, 2],
    [0.0440, 0.0334, 0.0633, 0.0334, 0.1353],
]


def population(org, seniorities):
    frame = org.to_frame()[["level", "headcount"]].merge(pd.DataFrame({"years_in_level": seniorities}), how="cross")
    return frame.assign(people=frame.pop("headcount") / len(seniorities))


@pytest.mark.slow
@pytest.mark.parametrize(("org", "exact"), [(TABLE_1, EXACT_1), (TABLE_2, EXACT_2)])
def test_the_default_run_settles_on_tables_1_and_2(org, exact):
    run = wfopt.simulate(org)
    assert run.settled
    np.testing.assert_allclose(run.final[QUANTITIES].T, exact, atol=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize("method", ["characteristics", "upwind"])
@pytest.mark.parametrize("tau", [0, 0.02, 2.73])
@pytest.mark.parametrize("seniorities", [None, [0, 0.4, 7.3, 31]])
def test_headcount_is_conserved_and_density_not_negative(method, tau, seniorities):
    org = TABLE_2.override({"min_years": tau, "max_promotion_rate": 50})
    run = wfopt.simulate(org, years=20, method=method, initial=seniorities and population(org, seniorities))
    posts = org.to_frame().set_index("level").headcount
    np.testing.assert_allclose(run.series.headcount, posts[run.series.level], rtol=1e-10)
    np.testing.assert_allclose(run.profiles.groupby(["time", "level"]).people.sum().unstack(), [posts] * 4, rtol=1e-10)
    assert run.profiles.people.min() >= 0
    assert run.series.external_hires.min() >= 0
    assert run.series.promotion_rate.max() <= 50 * (1 + 1e-12)


@pytest.mark.slow
def test_upwind_converges_at_first_order():
    runs = [wfopt.simulate(TABLE_2, method="upwind", step=step, years=70).final for step in (0.1, 0.05, 0.025)]
    exact = wfopt.simulate(TABLE_2).final.ready_share
    errors = np.array([(run.ready_share - exact).abs().max() for run in runs])
    assert errors[:-1] / errors[1:] == pytest.approx(2, abs=0.1)


@pytest.mark.slow
def test_both_methods_agree_on_the_way(paper):
    choices = {"years": 6, "initial": population(paper, np.arange(0.01, 12, 0.02))}
    coarse, fine = (
        wfopt.simulate(paper, method="upwind", step=step, **choices).final[QUANTITIES] for step in (0.02, 0.01)
    )
    # Extrapolating to a step of zero removes the upwind scheme's first-order error.
    np.testing.assert_allclose(wfopt.simulate(paper, **choices).final[QUANTITIES], 2 * fine - coarse, rtol=0.005)


def test_a_short_run_has_not_settled():
    assert not any(wfopt.simulate(TABLE_1, years=years).settled for years in (0.001, 8))


def test_cfl_condition():
    [issue] = issues_of(wfopt.simulate, TABLE_1, method="upwind", step=0.1, seniority_step=0.05)
    assert (issue.code, issue.place.column) == ("bad_option", "step") and "seniority_step 0.05" in str(issue)
    assert wfopt.simulate(TABLE_1, method="upwind", step=0.025, seniority_step=0.05, years=1).step == 0.025


def test_proposition_2_1(paper):
    initial = population(paper, [1, 5, 9, 14])
    conditions = wfopt.well_posedness(paper, initial)
    assert conditions.well_posed.all()
    ready = wfopt.simulate(paper, years=12, initial=initial).series.pivot(index="time", columns="level", values="ready")
    np.testing.assert_allclose(ready[ready.index > 4], [conditions.steady_ready] * (ready.index > 4).sum(), rtol=1e-10)
    assert (np.ptp(ready[ready.index < 4].to_numpy(), axis=0) > 10).all()
    np.testing.assert_allclose(ready.min(), conditions.least_ready, rtol=0.05)


@pytest.mark.slow
def test_proposition_2_3(paper):
    def last_profile(years):
        profiles = wfopt.simulate(paper, years=years, initial=population(paper, [1, 5, 9, 14])).profiles
        return profiles[profiles.time == years].pivot(index="seniority", columns="level", values="people")

    steady, mu = last_profile(300), paper.to_frame().attrition.to_numpy()
    early, late = ((last_profile(years) - steady).abs().sum().to_numpy() for years in (4, 9))
    assert (early > 100).all()
    assert (late <= early * np.exp(-5 * mu) * (1 + 1e-3)).all()
    stationary = wfopt.stationary_profiles(paper, seniority=steady.index[:-1] + 0.125)
    midpoints = stationary.pivot(index="seniority", columns="level", values="density")
    np.testing.assert_allclose(steady[:-1] / 0.25, midpoints, rtol=0.01, atol=1e-6)


def test_ill_posed_initial_data(paper):
    assert not wfopt.well_posedness(paper, population(paper, [0.5])).well_posed[:4].any()


def test_least_hiring_ratios():
    least = wfopt.least_hiring_ratios(TABLE_2).hiring_ratio
    assert least[4] == pytest.approx(np.expm1(0.64) * 0.5 * 500 / (0.16 * 1200))
    assert (wfopt.well_posedness(TABLE_2, None, least * 1.001).steady_ready > 0).all()
    with pytest.raises(wfopt.InfeasibleError, match="level '4'"):
        wfopt.stationary_profiles(TABLE_2, least.where(least.index != 4, least * 0.99) * 1.001)
    capped = wfopt.least_hiring_ratios(TABLE_2, capped=True)
    np.testing.assert_allclose(capped.promotions, wfopt.simulate(TABLE_2).final.promotions, rtol=1e-5)


@pytest.mark.slow
def test_an_imposed_share_of_external_hiring():
    final = wfopt.simulate(TABLE_1, external_share="25%").final
    hired, promoted_in = final.external_hires[1:].to_numpy(), final.promotions[:-1].to_numpy()
    assert hired / (hired + promoted_in) == pytest.approx(0.25)


def test_bad_requests(paper):
    [issue] = issues_of(wfopt.simulate, paper, method="upwnd")
    assert (issue.code, issue.place.column) == ("bad_option", "method") and "'upwind'" in str(issue)
    [issue] = issues_of(wfopt.simulate, paper, years=float("nan"))
    assert (issue.code, issue.place.column) == ("bad_option", "years")
    [issue] = issues_of(wfopt.simulate, paper, step=1e-9)
    assert issue.code == "too_large"
    [issue] = issues_of(wfopt.simulate, paper, external_share=25)
    assert (issue.code, issue.place.column) == ("bad_option", "external_share") and "25%" in str(issue)
    [issue] = issues_of(wfopt.simulate, paper, initial=population(paper, [1])[:4])
    assert (issue.code, issue.place.level) == ("staff_and_posts_differ", "5")
