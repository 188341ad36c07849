"""An override replaces or multiplies a value, everywhere or where it says."""

import pytest
from helpers import MODELS, PAPER, firm, issues_of

import wfopt
from wfopt._steady.sensitivity import sensitivities


@pytest.mark.parametrize("change", [{"attrition": "x2"}, {"attrition": "2x"}, {"attrition*": 2}, {"attrition": "*2"}])
def test_an_override_multiplies(paper, change):
    assert list(paper.override(change).to_frame().attrition) == pytest.approx(list(2 * paper.to_frame().attrition))


@pytest.mark.parametrize(
    ("scope", "where"),
    [
        ("Operations", {"unit": "Operations"}),
        ("Senior", {"level": "Senior"}),
        ("Operations/Senior", {"unit": "Operations", "level": "Senior"}),
    ],
)
def test_an_override_names_its_place(company, scope, where):
    changed = company.override({f"min_years@{scope}": 1.25}).to_dict()
    assert changed == company.override({"min_years": 1.25}, **where).to_dict() != company.to_dict()


def test_a_factor_follows_the_way_that_pay_is_stated():
    org = firm(headcount=[10], attrition=0.1, pay_scale="10; 12; 13", temp_wage=15)
    assert list(org.override({"wage": "x2"}).to_frame().pay_scale[0]) == [20, 24, 26]
    assert list(org.override({"wage_growth": "x2"}).to_frame().pay_scale[0]) == [10, 14, 16]
    assert org.override({"temp_premium": "x2"}).to_frame().temp_wage[0] == 20


def test_the_models_own_forecast_is_multiplied_too():
    model = firm(headcount=[100], attrition=0.1, wage=5).to_dict() | {"forecast": [{"year": 2, "attrition": 0.15}]}
    org = wfopt.Organization.from_dict(model).override({"attrition": "x2"})
    assert list(wfopt.roadmap(org, years=2, lookahead=0, starts=1).years.external_hires) == pytest.approx([0, 20, 30])


@pytest.mark.parametrize(
    ("change", "code", "said"),
    [
        ({"attrition@Operation": 0.1}, "unknown_level", "Operations"),
        ({"attrition": "xx"}, "bad_option", "attrition"),
        ({"attrition": "x-1"}, "bad_option", "attrition"),
        ({"layoff_cost": "x2"}, "missing_value", "layoff_cost"),
        ({"limits.max_temporary_share@Senior": 0.1}, "misplaced_key", "@Senior"),
        ({"max_temporary_share": 0.1}, "company_wide", "limits.max_temporary_share"),
    ],
)
def test_refusals(company, change, code, said):
    [issue] = issues_of(company.override, change)
    assert issue.code == code and said in str(issue)


def test_an_override_that_spoils_a_row_names_its_level():
    [issue] = issues_of(firm(headcount=[10, 5], attrition=0.1, wage=5).override, {"wage_growth@2": 0.2})
    assert (issue.code, issue.place.level, issue.place.column) == ("infinite_wage", "2", "wage_growth")
    assert str(issue).startswith("level '2': wage_growth")


@pytest.mark.slow
def test_a_sweep_of_factors_in_one_unit(cli, company):
    points = cli("sweep", MODELS / "company.toml", "--vary", "attrition@Operations=x0.8:x1.2:3", "--json")["points"]
    expected = [wfopt.solve(company.override({"attrition*": f}, unit="Operations")).cost for f in (0.8, 1, 1.2)]
    assert [point["cost"] for point in points] == pytest.approx(expected)
    assert "both ends" in cli("sweep", PAPER, "--vary", "attrition=x1:0.2:3", status=2).stderr


@pytest.mark.slow
def test_set_multiplies(cli, paper):
    assert cli("solve", PAPER, "--set", "wage*=2", "--json")["cost"] == pytest.approx(2 * wfopt.solve(paper).cost)


@pytest.mark.slow
def test_the_loss_from_a_wrong_input():
    """Permanent staff cost 10 · 0.1 / (0.1 − 0.02) = 12.5, against 12 for temporary staff: the plan has none."""
    result = wfopt.solve(firm(headcount=[100], attrition=0.1, wage=10, wage_growth=0.02, temp_wage=12))
    found = {each.key: each for each in sensitivities(result)}
    assert found["wage"].outcomes[0].loss == pytest.approx(1200 - 1000, abs=0.01)
    assert found["wage_growth"].outcomes[0].loss == pytest.approx(1200 - 100 / 0.084, abs=0.01)
    assert found["temp_premium"].outcomes[1][1:] == pytest.approx((40, 0), abs=0.01)
    assert list(found)[:2] == ["wage", "wage_growth"]
    assert "hiring_cost" not in found


@pytest.mark.slow
def test_the_report_says_why_attrition_saves(paper, tmp_path):
    wfopt.solve(paper).save(tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "If the inputs are wrong" in page and "not lost experience" in page
