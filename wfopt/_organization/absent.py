"""What a roadmap has and a steady state does not: levels without posts, a pay award and a budget."""

from __future__ import annotations

from dataclasses import replace
from itertools import compress
from typing import Any

import numpy as np

from wfopt._errors import InputError
from wfopt._organization.columns import BUDGET
from wfopt._organization.forecast_rows import covered
from wfopt._organization.organization import Organization, require_organization
from wfopt._values import Caution

_NO_AWARD = "This result is in today's money. The pay_award counts only in a roadmap."
_NO_BUDGET = "This result may cost more than limits.budget, which holds only in a roadmap."


def for_a_steady_state(org: Any) -> Organization:
    """Require an Organization, and give it without what a steady state cannot have, with a note of each such thing."""
    require_organization(org)
    notes = [_NO_AWARD] * bool(org._settings.get("pay_award")) + [Caution(_NO_BUDGET)] * (BUDGET in org.limits)
    if unsaid := [note for note in notes if note not in org.notes]:
        org = replace(org, notes=(*org.notes, *unsaid))
    return _without_empty_levels(org)


def _without_empty_levels(org: Organization) -> Organization:
    levels = org._levels
    has_posts = levels.headcount > 0
    if has_posts.all():
        return org
    if not has_posts.any():
        raise InputError("No level has any posts, so there is no steady state. Give a headcount, or use wfopt roadmap.")
    note = f"There are no posts at {levels.some_of(np.flatnonzero(~has_posts))}, so it is left out of a steady state."
    if (~has_posts & levels.moves.has_way_in & levels.moves.has_way_out).any():
        note += " Promotions pass over it."
    forecast = [row for row in org._forecast if (covered(levels, row.get("unit"), row.get("level")) & has_posts).any()]
    return replace(
        org, _rows=tuple(compress(org._rows, has_posts)), _forecast=tuple(forecast), notes=(*org.notes, note)
    )
