"""Attrition by service or age."""

import ageing
import careers
import numpy as np
import pandas as pd
import pytest
from rosters import DOWNLOADS, FLAGS, SNAPSHOTS

import wfopt
from wfopt._calibrate.attrition import band_starts


@pytest.mark.slow
def test_a_retirement_wave_is_foreseen():
    def hazard(level, service, time):
        return np.where(service < 2, 0.15, np.where(service < 25, 0.02, 0.4))

    def bulge(rng, count):
        return np.where(rng.random(count) < 0.5, rng.uniform(11, 13, count), rng.uniform(0, 28, count))

    snapshots, log = careers.simulate(1, 20, hazard, bulge)
    fit = wfopt.calibrate(snapshots.query("year < 2010"), **SNAPSHOTS, hired="hired")
    forecast = pd.DataFrame(fit.organization.to_dict()["forecast"]).pivot(
        index="year", columns="level", values="attrition"
    )
    foreseen = forecast.to_numpy() @ careers.POSTS
    happened = (
        pd.to_datetime(log.query("action == 'Resigned'").when).dt.year.value_counts().sort_index().loc[2010:].to_numpy()
    )
    assert fit.attrition_by == "length of service"
    assert foreseen.max() > 2 * foreseen[0]
    assert abs(foreseen.argmax() - happened.argmax()) <= 1
    assert foreseen.sum() == pytest.approx(happened.sum(), rel=0.08)
    assert fit.estimates.attrition @ careers.POSTS * 10 < 0.75 * happened.sum()
    assert wfopt.roadmap(fit.organization, lookahead=0, starts=1).years.leavers[1:].to_numpy() == pytest.approx(
        foreseen, rel=0.1
    )


def test_attrition_by_age_from_a_single_list():
    rng = np.random.default_rng(0)
    age = rng.integers(45, 63, 4000)
    roster = pd.DataFrame(
        {"grade": 1, "pay": 100, "years": 10, "age": age, "left": rng.random(4000) < np.where(age >= 60, 0.4, 0.02)}
    )
    fit = wfopt.calibrate(roster, **FLAGS, born="age")
    assert fit.attrition_by == "age"
    assert fit.attrition_bands.attrition.iloc[-1] > 10 * fit.attrition_bands.attrition.iloc[0]


def test_no_band_of_attrition_rests_on_a_handful():
    fit = wfopt.calibrate(DOWNLOADS / "roster_flat_attrition.csv", hired="service")
    [level] = fit.organization.to_dict()["levels"]
    rates = [row["attrition"] for row in fit.organization.to_dict().get("forecast", ())]
    assert [level["attrition"], *rates] == pytest.approx([0.134] * (1 + len(rates)), abs=0.005)


@pytest.mark.parametrize(
    ("size", "old", "rate", "keywords"),
    [
        (1700, 28, ageing.wave(0.5), {}),
        (200, 15, ageing.wave(0.8), {}),
        (1700, 28, ageing.wave_beside_early_leaving, {"hired": "hired"}),
    ],
    ids=["a large list", "under twenty leavers", "beside early leaving"],
)
def test_a_sharp_rise_in_a_small_group_is_found(size, old, rate, keywords):
    assert ageing.share_of(range(20), ageing.finds_the_wave, size, old, rate, **keywords) >= 0.7


@pytest.mark.parametrize("rate", [ageing.wave(0.06), ageing.flat_in_each_grade], ids=["flat", "flat in each grade"])
def test_flat_attrition_rarely_has_bands(rate):
    assert ageing.share_of(range(20), ageing.finds_bands, 1700, 28, rate) <= 0.05


def test_chance_alone_rarely_makes_a_band():
    rng, exposure = np.random.default_rng(0), np.append(np.full(38, 45.0), [12, 8, 4, 2])
    assert np.mean([len(band_starts(rng.poisson(0.07 * exposure), exposure)) > 1 for _ in range(300)]) < 0.03


@pytest.mark.parametrize(("year", "starts"), [(0, [0, 1]), (30, [0, 30, 31]), (39, [0, 39])])
def test_a_peak_among_a_few_people_is_found_in_any_year(year, starts):
    leavers, exposure = np.full(40, 2.0), np.full(40, 40.0)
    leavers[year], exposure[year] = 8, 10
    assert band_starts(leavers, exposure) == starts


def test_no_band_rests_on_under_five_leavers():
    assert band_starts(np.append(np.full(39, 2.0), 4), np.append(np.full(39, 40.0), 1)) == [0]
