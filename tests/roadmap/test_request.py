"""A request that makes no sense, or is too large, is refused before anything is solved."""

import inspect

import pytest
from helpers import codes, firm, issues_of, refusal

import wfopt
from wfopt._roadmap.request import OPTIONS, Request


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("years", 0),
        ("lookahead", -1),
        ("growth", 10),
        ("growth", "-150%"),
        ("budget", -1),
        ("discount_rate", float("nan")),
        ("first_year", 27),
        ("steadiness", -1),
        ("starts", 0),
        *(("runs", runs) for runs in (-1, 2.5, 10**9, "many")),
    ],
)
@pytest.mark.parametrize("function", ["roadmap", "hedge"])
def test_a_bad_option_is_refused_by_its_name(paper, function, name, value):
    [issue] = issues_of(getattr(wfopt, function), paper, **{name: value})
    assert (issue.severity, issue.place.column) == ("error", name)


def test_a_refusal_reads_as_a_fault_and_its_remedy(paper):
    assert refusal(wfopt.roadmap, paper, years=0) == "years is 0. Give a whole number from 1 to 300."
    assert "did you mean 10%" in refusal(wfopt.roadmap, paper, growth=10)


def test_too_many_years_or_levels_are_refused(paper):
    assert codes(issues_of(wfopt.roadmap, paper, years=290)) == ["too_many_years"]
    [issue] = issues_of(wfopt.roadmap, firm(headcount=[10] * 2600, attrition=0.1, wage=5))
    assert (issue.code, "at most 2,500 levels" in issue.remedy) == ("too_many_levels", True)


def test_the_size_limit_admits_two_thousand_levels():
    rows = [{"unit": at // 10, "level": at % 10, "headcount": 9, "wage": 1, "attrition": 0.1} for at in range(2000)]
    org = wfopt.Organization.from_dict({"levels": rows})
    assert "too_many_levels" not in codes(issues_of(wfopt.roadmap, org, scenario="checked after the size"))
    assert codes(issues_of(wfopt.roadmap, org, years=30)) == ["too_many_levels"]


@pytest.mark.parametrize("name", ["roadmap", "hedge", "build_roadmap", "build_hedge"])
def test_each_keyword_is_a_declared_option_with_its_default(name):
    """A keyword that the Request does not declare would be ignored in silence."""
    _, *keywords = inspect.signature(getattr(wfopt, name)).parameters.values()
    options = [each for each in keywords if each.name not in ("block", "jobs", "executor", "progress")]
    assert {each.name for each in options} <= OPTIONS.keys()
    assert [each.default for each in options] == [getattr(Request, each.name) for each in options]


@pytest.mark.parametrize("study", ["roadmap", "hedge"])
def test_each_flag_is_a_keyword_of_its_function(study):
    flags = {name for name, option in OPTIONS.items() if option.help and study in option.studies}
    assert flags <= inspect.signature(getattr(wfopt, study)).parameters.keys()
