"""An Organization keeps what was noted of it, and a warning names what `to_frame` leaves behind."""

from dataclasses import replace

import pytest
from helpers import MODELS, codes

import wfopt
from wfopt import Organization
from wfopt._core.issues import note, warning

LEVELS = [{"level": name, "headcount": 10, "attrition": 0.1, "wage": wage} for name, wage in (("A", 3e4), ("B", 4e4))]


@pytest.mark.parametrize(
    ("rest", "named"),
    [
        ({"limits": {"max_temporary_share": 0.1}}, "limits.max_temporary_share = 0.1"),
        ({"paid_periods_per_year": 12}, "paid_periods_per_year = 12"),
        ({"pay_award": 0.03}, "pay_award = 0.03"),
        ({"paths": [{"from": "A", "to": "B", "cost": 5}]}, "paths"),
        ({"forecast": [{"year": 1, "level": "A", "headcount": 12}]}, "forecast"),
    ],
)
def test_what_a_frame_leaves_behind_is_named(rest, named):
    frame = Organization.from_dict({"levels": LEVELS, **rest}).to_frame()
    edited = frame.assign(hiring_cost=100)[frame.headcount > 0]
    [issue] = [issue for issue in Organization.from_frame(edited).issues if issue.severity == "warning"]
    assert issue.code == "left_behind" and issue.message.endswith(f" {named}.")


def test_nothing_is_named_that_was_given_again_or_makes_no_difference(company):
    frame = company.to_frame()
    again = Organization.from_frame(frame, limits=company.limits)
    assert wfopt.solve(again, starts=1).cost == pytest.approx(239_774_981.06)
    in_columns = Organization.from_frame(frame.assign(**{f"limits.{key}": at for key, at in company.limits.items()}))
    plain = Organization.from_dict({"name": "Plain", "paid_periods_per_year": 1, "levels": LEVELS})
    for org in (
        again,
        in_columns,
        Organization.from_frame(frame, limits={}),
        Organization.from_frame(plain.to_frame()),
    ):
        assert "left_behind" not in codes(org)


@pytest.mark.parametrize("path", sorted(MODELS.glob("*.toml")), ids=lambda path: path.stem)
def test_the_levels_come_back_as_they_were(path):
    org = wfopt.load(path)
    assert Organization.from_frame(org.to_frame()).to_dict()["levels"] == org.to_dict()["levels"]


def test_a_readers_warning_is_a_note_too_and_survives_an_override(paper):
    issues = (note("plain", "A plain note."), warning("doubt", "A doubt."))
    org = replace(paper, _issues=issues).override({"min_years": 3})
    assert (org.notes, org.warnings) == (("A plain note.", "A doubt."), ("A doubt.",))
