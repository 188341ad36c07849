"""A model's rows are laid over its defaults, and a key with a dot is read wherever the quoted key is."""

import pytest
from helpers import cells, firm, issues_of

import wfopt

MODEL = "[[levels]]\nlevel = 1\nheadcount = 9\nattrition = 0.1\nwage = 5\n[[forecast]]\nyear = 1\n"


@pytest.fixture
def load(tmp_path):
    def read(text, **keywords):
        (tmp_path / "model.toml").write_text(text)
        return wfopt.load(tmp_path / "model.toml", **keywords)

    return read


def test_a_row_overrides_a_default_of_the_other_alternative():
    org = firm(headcount=[9, 9], attrition=0.1, wage=5, wage_growth=0.02, temp_premium=0.2)
    model = {
        "defaults": {"wage": 5, "wage_growth": 0.02, "temp_premium": 0.2, "headcount": 9, "attrition": 0.1},
        "levels": [{"level": 2, "pay_scale": [7, 8], "temp_wage": 9}, {"level": 1}],
    }
    low, high = wfopt.Organization.from_dict(model).to_dict()["levels"]
    assert low == org.to_dict()["levels"][0]
    assert high == {"level": "2", "headcount": 9, "attrition": 0.1, "pay_scale": [7, 8], "temp_wage": 9}


def test_rates_above_one_are_written_as_percentages():
    org = firm(headcount=[9], attrition="120%", wage=5)
    assert org._levels.attrition == 1.2
    assert wfopt.Organization.from_dict(org.to_dict()) == org


def test_a_gap_in_the_numbers_is_noted():
    rows = [{"level": level, "headcount": 9, "attrition": 0.1, "wage": 5} for level in (1, 2, 4)]
    assert cells(wfopt.Organization.from_dict({"levels": rows})) == [("gap_in_levels", 3, "level")]


@pytest.mark.parametrize(
    "lines",
    [
        'limits.budget = 5e6\nlimits.max_external_hires = "none"',
        'limits.budget = 5e6\n"limits.max_external_hires" = "none"',
        'limits = {budget = 5e6, max_external_hires = "none"}',
        '[forecast.limits]\nbudget = 5e6\nmax_external_hires = "none"',
    ],
)
def test_dotted_keys_in_a_forecast(load, lines):
    forecast = [{"year": 1, "limits.budget": 5e6, "limits.max_external_hires": "none"}]
    assert load(MODEL + lines).to_dict()["forecast"] == forecast


def test_dotted_keys_in_overrides(load):
    org = load("limits.budget = 7\n" + MODEL + "limits.budget = 8")
    for value in (9, "x2"):
        assert org.override({"limits": {"budget": value}}) == org.override({"limits.budget": value}) != org
    assert load(MODEL, overrides={"limits": {"budget": 9}}).limits == {"budget": 9}


@pytest.mark.parametrize(
    ("lines", "code", "column"),
    [
        ('limits.budget = 1\n"limits.budget" = 2', "given_twice", "limits.budget"),
        ("limits.budgt = 1", "unknown_key", "limits.budgt"),
        ("level = 1\nlimits.budget = 1", "company_wide", "limits.budget"),
    ],
)
def test_faults_name_the_whole_key(load, lines, code, column):
    [issue] = issues_of(load, MODEL + lines)
    assert (issue.code, issue.place.column, issue.place.section, issue.place.line) == (code, column, "[[forecast]]", 6)
    assert "limits.budget" in str(issue)
