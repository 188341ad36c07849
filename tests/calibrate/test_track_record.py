"""A history's earlier years forecast its later ones, within a range that holds as often as it says."""

import numpy as np
import pandas as pd
import pytest
from rosters import SNAPSHOTS

import wfopt
from wfopt._calibrate.careers import Careers, Spells
from wfopt._calibrate.track_record import track_record

DRIFTS = {
    "constant": lambda rng, years: np.ones(years),
    "good and bad years": lambda rng, years: rng.lognormal(-0.02, 0.2, years),
    "random walk": lambda rng, years: np.exp(np.cumsum(rng.normal(0, 0.08, years))),
}


def history(rng, factors, size=1000):
    people, known, snapshots = np.arange(size), size, []
    for year, factor in enumerate(factors, 2000):
        snapshots.append(pd.DataFrame({"id": people.copy(), "year": year, "grade": 1, "pay": 5}))
        leaving = rng.random(size) < -np.expm1(-0.1 * factor)
        people[leaving] = known + np.arange(leaving.sum())
        known += leaving.sum()
    return pd.concat(snapshots)


def record_of(staff):
    """Give the track record of such a history without the rest of a calibration, which takes ten times as long."""
    ids = staff.id.to_numpy().reshape(staff.year.nunique(), -1)
    snapshots = staff.year.unique().astype(float)
    start, left = np.repeat(snapshots[:-1], ids.shape[1]), (ids[1:] != ids[:-1]).ravel()
    stop = start + np.where(left, 0.5, 1)
    spells = Spells(np.arange(len(left)), start, stop, left, np.zeros_like(left), np.full(len(left), np.nan))
    careers = Careers(None, spells, snapshots[-1], origins={}, method="", is_history=True, snapshots=snapshots)
    return pd.DataFrame(track_record(careers, np.zeros(len(left), dtype=int)))


def test_a_calibration_has_that_record():
    staff = history(np.random.default_rng(0), np.linspace(0.7, 1.3, 14))
    calibrated, direct = wfopt.calibrate(staff, **SNAPSHOTS).track_record, record_of(staff)
    assert list(calibrated.actual) == list(direct.actual)
    # Calendar years differ by a leap day, which can move a bound by one person.
    assert list(calibrated.forecast) == pytest.approx(list(direct.forecast), rel=0.004)
    assert np.abs(calibrated[["low", "high"]] - direct[["low", "high"]]).max(axis=None) <= 1


@pytest.mark.slow
@pytest.mark.parametrize("drift", DRIFTS)
def test_the_range_holds_the_truth_70_to_90_percent_of_the_time(drift):
    rng = np.random.default_rng(0)
    record = pd.concat(record_of(history(rng, DRIFTS[drift](rng, 14))) for _ in range(200))
    assert 0.7 <= record.actual.between(record.low, record.high).mean() <= 0.9


def test_the_forecast_does_not_see_the_later_years(cli):
    history(np.random.default_rng(0), [1] * 5 + [2] * 6).to_csv("history.csv", index=False)
    command = ("calibrate", "history.csv", "--level", "grade", "--wage", "pay", "--id", "id", "--as-of", "year")
    record = pd.DataFrame(cli(*command, "--out", "a.toml", "--json")["track_record"])
    assert list(record.year) == list(range(2006, 2011))
    assert list(record.forecast) == pytest.approx([91] * 5, rel=0.1)
    assert (record.actual > record.high).all()
    assert "in 0 of 5 years" in " ".join(cli(*command, "--out", "b.toml").stdout.split())


@pytest.mark.parametrize(("years", "recorded"), [(5, 0), (6, 2)])
def test_a_record_takes_six_years(years, recorded):
    assert len(wfopt.calibrate(history(np.random.default_rng(0), [1] * years), **SNAPSHOTS).track_record) == recorded


@pytest.mark.slow
def test_the_spread_is_estimated_and_written(tmp_path):
    def spread(factors, **keywords):
        wfopt.calibrate(history(rng, factors, 5000), **SNAPSHOTS, **keywords).save(tmp_path / "model.toml")
        return wfopt.load(tmp_path / "model.toml").to_frame().attrition_spread[0]

    rng = np.random.default_rng(0)
    assert spread([1] * 12) < 0.05
    assert spread([0.8, 1.2] * 6) == pytest.approx(0.25, abs=0.05)
    assert spread([1] * 2) == pytest.approx(np.hypot(0.2, 476**-0.5), abs=0.002)
    assert spread([1] * 12, overrides={"attrition_spread": "35%"}) == 0.35
