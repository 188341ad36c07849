"""What a roadmap has and a steady state does not: levels without posts, redeployments, a pay award and a budget."""

from __future__ import annotations

from dataclasses import replace
from itertools import compress, pairwise
from typing import Any

import numpy as np

from wfopt._errors import InputError
from wfopt._organization.columns import BUDGET, ENDS
from wfopt._organization.forecast_rows import covered, is_about_a_path
from wfopt._organization.organization import Organization, require_organization
from wfopt._organization.paths import REDEPLOYMENT
from wfopt._organization.rows import Row
from wfopt._values import Caution

_NO_AWARD = "This result is in today's money. The pay_award counts only in a roadmap."
_NO_REDEPLOYMENT = "Nobody is without a post in a steady state, so the redeployment paths count only in a roadmap."
_NO_BUDGET = "This result may cost more than limits.budget, which holds only in a roadmap."


def for_a_steady_state(org: Any) -> Organization:
    """Require an Organization, and give it without what a steady state cannot have, with a note of each such thing."""
    require_organization(org)
    notes = [_NO_AWARD] * bool(org._settings.get("pay_award")) + [Caution(_NO_BUDGET)] * (BUDGET in org.limits)
    notes += [_NO_REDEPLOYMENT] * bool(len(org._levels.paths.redeployments))
    if unsaid := [note for note in notes if note not in org.notes]:
        org = replace(org, notes=(*org.notes, *unsaid))
    return _without_empty_levels(org)


def on_ladders(org: Any, study: str) -> Organization:
    """Give the organisation as the paper's studies see it: in a steady state, and with a warning if it loses paths."""
    require_organization(org)
    if org._paths:
        warning = Caution(f"{study} knows only each unit's ladder, so this result leaves out the model's paths.")
        forecast = tuple(row for row in org._forecast if not is_about_a_path(row))
        org = replace(org, _paths=(), _forecast=forecast, notes=(*org.notes, warning))
    return for_a_steady_state(org)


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
    kept = list(compress(levels.keys, has_posts))
    remaining, steps = set(kept), {(low, high) for low, high in pairwise(kept) if low[0] == high[0]}

    def stays(row: Row) -> bool:
        if not is_about_a_path(row):
            return bool((covered(levels, row.get("unit"), row.get("level")) & has_posts).any())
        return all(row[end] in remaining for end in ENDS)

    # A redeployment over a level that is left out would take the place of the ladder's new step.
    paths = [
        row
        for row in org._paths
        if stays(row) and not (row.get("kind") == REDEPLOYMENT and (row["from"], row["to"]) in steps)
    ]
    if len(paths) < len(org._paths):
        note += " So are the paths that lead to it or from it."
    return replace(
        org,
        _rows=tuple(compress(org._rows, has_posts)),
        _paths=tuple(paths),
        _forecast=tuple(filter(stays, org._forecast)),
        notes=(*org.notes, note),
    )
