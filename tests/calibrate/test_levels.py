"""Each level's estimates, with their intervals and their warnings."""

import numpy as np
import pandas as pd
import pytest
from helpers import codes
from rosters import DATES, FLAGS, TRUTH, column, dated_roster, flag_roster

import wfopt


@pytest.mark.slow
@pytest.mark.parametrize(
    "fit",
    [
        lambda seed: wfopt.calibrate(flag_roster(seed), **FLAGS),
        lambda seed: wfopt.calibrate(flag_roster(seed, window=2.5), window_years=2.5, **FLAGS),
        lambda seed: wfopt.calibrate(dated_roster(seed), **DATES),
    ],
)
def test_intervals_hold_the_known_parameters(fit):
    estimates = [fit(seed).estimates for seed in range(30)]
    for name, truth in TRUTH.items():
        covered = np.mean([(e[f"{name}_low"] <= truth) & (truth <= e[f"{name}_high"]) for e in estimates])
        assert 0.88 <= covered < 1
        np.testing.assert_allclose(np.mean([e[name] for e in estimates], axis=0), truth, rtol=0.04)


@pytest.mark.parametrize(
    ("pay", "curve", "doubt"),
    [
        (lambda years: 100 * np.exp(0.3 * years), "pay scale", "attrition"),
        (lambda years: np.where(years < 2, 100, 140), "pay scale", "does not rise at one steady rate"),
        (lambda years: 100 - years, "flat", "fall with seniority"),
    ],
)
def test_shapes_of_the_wage_curve(pay, curve, doubt):
    roster = flag_roster()
    fit = wfopt.calibrate(roster.assign(pay=pay(roster.years)), **FLAGS)
    assert set(fit.estimates.curve) == {curve}
    assert fit.estimates.warnings.str.contains(doubt).any()
    assert "weak_estimate" in codes(fit)
    assert wfopt.solve(fit.organization).status == "optimal"


def test_thin_levels_reveal_nobody(tmp_path):
    chief = pd.DataFrame({"grade": [4], "pay": [187_654.0], "years": [3], "left": ["No"], "team": ["a"]})
    roster = pd.concat([flag_roster(size=300).assign(team="a"), chief, chief.assign(grade=1, pay=31_337, team="b")])
    fit = wfopt.calibrate(roster, unit="team", **FLAGS)
    fit.save(tmp_path / "model.toml")
    written = (tmp_path / "model.toml").read_text()
    assert "187654" not in written
    assert "31337" not in written
    [chiefs] = [each for each in fit.issues if (each.code, each.place.level) == ("weak_estimate", "4")]
    assert str(chiefs) == (
        "unit 'a', level '4': it is thin (headcount 1), so its estimates are weak; it has no leaver, so its "
        "attrition is a guess (half a leaver); its wage is flat, and so few earn it that it shows roughly "
        "what each does."
    )
    assert wfopt.load(tmp_path / "model.toml") == fit.organization


def test_lower_bounds_do_not_squeeze_the_pay_scale(calibrated):
    fit = calibrated("short_history_with_hire_date", "--hired hired")
    scale = fit["organization"]["levels"][1]["pay_scale"]
    assert [scale[3], scale[-1]] == pytest.approx([77_000, 98_000], rel=0.01)
    assert column(fit, "modelled_payroll")[1] == pytest.approx(9_883_000, abs=100)


def test_without_seniority_wages_are_flat(calibrated):
    fit = calibrated("no_seniority_column")
    assert [round(level["wage"]) for level in fit["organization"]["levels"]] == [44_667, 65_068, 94_933]
    assert "flat_wages" in [each["code"] for each in fit["issues"]]
