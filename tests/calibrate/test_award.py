"""Calibration sees the yearly pay award in snapshots, suggests it, and tests it on the later years."""

import careers
import numpy as np
import pytest
from rosters import SNAPSHOTS, issue

import wfopt


@pytest.fixture(scope="module")
def history():
    """Pay rises by 3% a year for everyone, and by 2% more with each year in the grade."""
    return careers.simulate(0, 16, lambda level, service, time: np.array([0.15, 0.08])[level])[0]


@pytest.fixture(scope="module")
def fit(history):
    return wfopt.calibrate(history, **SNAPSHOTS)


def test_the_award_is_told_from_rises_with_seniority(history, fit):
    assert fit.pay_award == pytest.approx(0.03, abs=5e-4)
    assert fit.pay_award_low < fit.pay_award < fit.pay_award_high
    frozen = history.assign(pay=history.pay / 1.03 ** (history.year - history.year.max()))
    assert wfopt.calibrate(frozen, **SNAPSHOTS).pay_award == pytest.approx(0, abs=5e-4)


def test_the_award_is_only_a_comment_until_the_user_takes_it_up(fit, tmp_path):
    fit.save(path := tmp_path / "model.toml")
    assert "pay_award" not in wfopt.load(path).to_dict()
    path.write_text(path.read_text().replace('# pay_award = "3.0%"', 'pay_award = "3.0%"'))
    assert wfopt.load(path).to_dict()["pay_award"] == 0.03


def test_the_payroll_record_gives_the_error_without_and_with_the_award(history, fit):
    record = fit.payroll_record
    assert record.actual.tolist() == pytest.approx(history.groupby("year").pay.sum()[record.year].tolist())
    assert record.error.to_numpy() == pytest.approx(1.03 ** -np.arange(1, 6) - 1, abs=0.005)
    assert record.error_with_award.to_numpy() == pytest.approx(0, abs=0.005)
    assert "Track record: payroll" in str(fit)


@pytest.mark.slow
def test_the_record_uses_no_award_from_the_years_that_it_forecasts(history):
    last_year = history.year == history.year.max()
    record = wfopt.calibrate(history.assign(pay=history.pay * (1 + 0.2 * last_year)), **SNAPSHOTS).payroll_record
    assert record.pay_award.to_numpy() == pytest.approx(0.03, abs=1e-3)
    assert record.error_with_award.iloc[-1] == pytest.approx(1 / 1.2 - 1, abs=0.005)


def test_too_few_people_give_no_award(history):
    fit = wfopt.calibrate(history[history.id % 400 == 0], **SNAPSHOTS)
    assert fit.pay_award is None
    assert issue(fit, "no_award").severity == "note"


@pytest.mark.slow
def test_on_costs_that_are_given_are_not_taken_for_a_misfit_of_pay(history):
    estimates = wfopt.calibrate(history, **SNAPSHOTS, overrides={"on_costs": "25%"}).estimates
    assert estimates.modelled_payroll.to_numpy() == pytest.approx(estimates.payroll.to_numpy(), rel=1e-4)
