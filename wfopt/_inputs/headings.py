"""The headings that HR gives to a model's columns."""

from __future__ import annotations


def _meaning(key: str, *headings: str) -> dict[str, str]:
    return dict.fromkeys(headings, key)


NAME_HEADINGS = _meaning(
    "level", "grade", "band", "rank", "job level", "job grade", "pay band", "pay grade"
) | _meaning("unit", "department", "dept", "division", "business unit")
FIGURE_HEADINGS = _meaning(
    "headcount", "FTE", "FTEs", "posts", "positions", "staff", "employees", "staff in post"
) | _meaning(
    "attrition", "turnover", "turnover rate", "staff turnover", "annual turnover", "attrition rate", "leaving rate"
)
PAY_HEADINGS = _meaning(
    "wage", "salary", "pay", "annual salary", "base salary", "starting salary", "entry salary", "entry wage"
)
