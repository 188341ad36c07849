"""The check must be able to fail."""

import pytest
from helpers import PAPER, firm

import wfopt
from wfopt._steady import cost
from wfopt._steady import plan as plan_table
from wfopt._steady.plan import plan_columns


def check_plan(levels, columns):
    return plan_table.check_plan(levels, columns, columns["promotions"][levels.moves.source])


def columns_of(org):
    plan = wfopt.solve(org)._steady
    return {name: column.copy() for name, column in plan_columns(org._levels, plan).items()}


@pytest.mark.parametrize(
    "column", ["cost", "ready", "promotions", "permanent", "floaters", "temporary", "external_hires"]
)
def test_check_fails_on_a_figure_half_a_percent_off(company, column):
    columns = columns_of(company)
    assert check_plan(company._levels, columns).passed
    at = columns[column].argmax()
    columns[column][at] *= 1.005
    check = check_plan(company._levels, columns)
    assert not check.passed
    assert company._levels.label(at) in " ".join(check.failures)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("min_permanent", 0.6),
        ("max_permanent", 0.9),
        ("max_temporary", 0.3),
        ("max_floater", 0.4),
        ("min_hiring_ratio", 1.1),
        ("max_hiring_ratio", 1.0),
        ("max_wait", 9),
        ("min_hires", 1),
        ("max_hires", 50),
        ("limits.max_temporary_share", 0.119),
        ("limits.max_floater_share", 0.099),
        ("limits.max_external_hires", 350),
        ("max_promotion_rate", 0.1),
    ],
)
def test_check_and_evaluate_know_every_limit(company, key, value):
    org = company.override({"min_hiring_ratio": 1.05}) if key == "max_hiring_ratio" else company
    tighter, name = company.override({key: value}), key.removeprefix("limits.")
    failures = " ".join(check_plan(tighter._levels, columns_of(org)).failures)
    assert ("promotions" if key == "max_promotion_rate" else name) in failures
    assert {violation.constraint for violation in wfopt.evaluate(tighter, wfopt.solve(org)).violations} == {name}


def test_a_wrong_cost_formula_is_exit_4_with_the_level(cli, monkeypatch):
    right = cost.wage_when_ready
    monkeypatch.setattr(cost, "wage_when_ready", lambda levels: right(levels) * [1, 1, 1, 1, 1.005])
    assert "level '5', cost" in cli("solve", PAPER, "--out", "plan.json", status=4).stderr
    assert cli("solve", PAPER, "--no-verify", "--json")["verification"] is None


@pytest.mark.parametrize("tau", [0, 0.013, 2.7183, 11])
@pytest.mark.parametrize("growth", [0, 0.0799, 0.0799999])
def test_check_stays_accurate(tau, growth):
    org = firm(
        headcount=[100, 4000, 60],
        attrition=0.08,
        wage=[30, 40, 50],
        wage_growth=growth,
        min_years=tau,
        max_promotion_rate=50,
    )
    result = wfopt.solve(org)
    assert result.verification.cost_error < 1e-7
    if growth and tau > 2:
        assert result.plan.promotion_rate[0] == pytest.approx(50, rel=1e-4)
