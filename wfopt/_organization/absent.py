"""Levels without posts, which a roadmap may open or close but a steady state does not have."""

from __future__ import annotations

from dataclasses import replace
from itertools import compress
from typing import Any

import numpy as np

from wfopt._errors import InputError
from wfopt._organization.forecast_rows import covered
from wfopt._organization.organization import Organization, require_organization


def for_a_steady_state(org: Any) -> Organization:
    """Require an Organization, and give it without its levels that have no posts, with a note."""
    require_organization(org)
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
