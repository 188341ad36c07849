"""TOML makes a table of a key with a dot. That is read wherever the quoted key is."""

import pytest
from helpers import refusal

import wfopt

MODEL = "[[levels]]\nlevel = 1\nheadcount = 9\nattrition = 0.1\nwage = 5\n[[forecast]]\nyear = 1\n"


@pytest.fixture
def load(tmp_path):
    def read(text, **keywords):
        (tmp_path / "model.toml").write_text(text)
        return wfopt.load(tmp_path / "model.toml", **keywords)

    return read


@pytest.mark.parametrize(
    "lines",
    [
        'limits.budget = 5e6\nlimits.max_external_hires = "none"',
        'limits.budget = 5e6\n"limits.max_external_hires" = "none"',
        'limits = {budget = 5e6, max_external_hires = "none"}',
        '[forecast.limits]\nbudget = 5e6\nmax_external_hires = "none"',
    ],
)
def test_in_a_forecast(load, lines):
    forecast = [{"year": 1, "limits.budget": 5e6, "limits.max_external_hires": "none"}]
    assert load(MODEL + lines).to_dict()["forecast"] == forecast


def test_in_overrides(load):
    org = load("limits.budget = 7\n" + MODEL + "limits.budget = 8")
    for value in (9, "x2"):
        assert org.override({"limits": {"budget": value}}) == org.override({"limits.budget": value}) != org
    assert load(MODEL, overrides={"limits": {"budget": 9}}).limits == {"budget": 9}


def test_faults_name_the_whole_key(load):
    assert "limits.budget is given twice" in refusal(load, MODEL + 'limits.budget = 1\n"limits.budget" = 2')
    assert "unknown key 'limits.budgt'. Did you mean 'limits.budget'?" in refusal(load, MODEL + "limits.budgt = 1")
    assert "for the whole company" in refusal(load, MODEL + "level = 1\nlimits.budget = 1")
