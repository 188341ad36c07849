"""Lists the headings that HR gives to a model's columns, each with the column that it means."""

from __future__ import annotations

NAME_HEADINGS = {
    **dict.fromkeys(("grade", "band", "rank", "job level", "job grade", "pay band", "pay grade"), "level"),
    **dict.fromkeys(("department", "dept", "division", "business unit"), "unit"),
}
FIGURE_HEADINGS = {
    **dict.fromkeys(("FTE", "FTEs", "posts", "positions", "staff", "employees", "staff in post"), "headcount"),
    **dict.fromkeys(
        ("turnover", "turnover rate", "staff turnover", "annual turnover", "attrition rate", "leaving rate"),
        "attrition",
    ),
}
PAY_HEADINGS = dict.fromkeys(
    ("salary", "pay", "annual salary", "base salary", "starting salary", "entry salary", "entry wage"), "wage"
)
