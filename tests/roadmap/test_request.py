"""A request that makes no sense, or is too large, is refused before anything is solved."""

import pytest
from helpers import firm, refusal

import wfopt


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"years": 0}, "whole number"),
        ({"years": 290}, "past a roadmap's limits"),
        ({"lookahead": -1}, "whole number"),
        ({"growth": 10}, "did you mean 10%"),
        ({"growth": "-150%"}, "-100% or more"),
        ({"discount_rate": float("nan")}, "finite"),
        ({"first_year": 27}, "from 1900"),
        ({"steadiness": -1}, "0 or more"),
    ],
)
def test_bad_requests(paper, options, message):
    assert message in refusal(wfopt.roadmap, paper, **options)


def test_too_many_levels_are_refused():
    assert "at most 2,500 levels" in refusal(wfopt.roadmap, firm(headcount=[10] * 2600, attrition=0.1, wage=5))


def test_the_size_limit_admits_two_thousand_levels():
    rows = [{"unit": at // 10, "level": at % 10, "headcount": 9, "wage": 1, "attrition": 0.1} for at in range(2000)]
    org = wfopt.Organization.from_dict({"levels": rows})
    assert "has no scenario" in refusal(wfopt.roadmap, org, scenario="checked after the size")
    assert "past a roadmap's limits" in refusal(wfopt.roadmap, org, years=30)


@pytest.mark.parametrize("runs", [-1, 2.5, 10**9, "many"])
def test_bad_runs(paper, runs):
    assert "runs" in refusal(wfopt.roadmap, paper, runs=runs)
