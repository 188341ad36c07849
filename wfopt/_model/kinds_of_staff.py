"""Checks what a model says of its trainees and its pools of floaters, which concerns several levels at once."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from wfopt._core.arrays import Array
from wfopt._core.issues import Issue, note, warning
from wfopt._model.columns import ONLY_WITH_POSTS
from wfopt._model.levels import NO_POOL, Levels
from wfopt._model.rows import Row

_ALIKE = 1e-9  # Figures agree if they differ by less than this share.


def contradictions(rows: Sequence[Row], levels: Levels) -> Iterator[Issue]:
    """List the settings that cannot hold together."""
    for at in np.flatnonzero(levels.is_trainee).tolist():
        name, ways = levels.label(at), levels.paths.redeployments
        # What every level has is a default, which passes over the trainees.
        for key in (key for key in ONLY_WITH_POSTS if key in rows[at] and not all(key in row for row in rows)):
            message = f"{key} is given at {name}, which is for trainees and has no posts."
            yield Issue("contradiction", message, f"Remove {key} there, or trainee.", levels.place(at, key))
        if not levels.moves.has_way_out[at]:
            message, remedy = f"The trainees at {name} have no level to be promoted to.", "Add one, or remove trainee."
            yield Issue("contradiction", message, remedy, levels.place(at, "trainee"))
        if ways.has_way_in[at] or ways.has_way_out[at]:
            message = f"A redeployment leads to or from {name}, which is for trainees."
            yield Issue("contradiction", message, "Remove that path, or trainee.", levels.place(at, "trainee"))
    for at in np.flatnonzero((levels.floater_pool != NO_POOL) & ~levels.has_floaters).tolist():
        message, remedy = (
            f"There is a floater_pool at {levels.label(at)}, but no floater_wage.",
            "Give both or neither.",
        )
        yield Issue("contradiction", message, remedy, levels.place(at, "floater_wage"))
    yield from differences_in_pools(levels, "floater_wage with its on_costs", levels.floater_wages.entry)
    yield from differences_in_pools(levels, "floater_wage_growth", levels.floater_wages.growth)
    yield from differences_in_pools(levels, "attrition", levels.attrition)


def differences_in_pools(levels: Levels, name: str, values: Array, when: str = "") -> Iterator[Issue]:
    """Report each pool whose levels differ in a figure that its floaters take with them."""
    for pool in levels.pools:
        first, *others = pool[levels.has_floaters[pool]].tolist() or [0]
        for at in [at for at in others if abs(values[at] - values[first]) > _ALIKE * values[first]][:1]:
            message = (
                f"The floaters of {levels.label(first)} and of {levels.label(at)} are in one pool, but {name} is "
                f"{values[first]:,.6g} at the first and {values[at]:,.6g} at the second{when}."
            )
            remedy = "Give them the same, or separate pools."
            yield Issue("contradiction", message, remedy, levels.place(at, name.split()[0]))


def todays_trainees(rows: Sequence[Row], levels: Levels) -> Iterator[Issue]:
    for at in (at for at in np.flatnonzero(levels.is_trainee).tolist() if rows[at]["headcount"]):
        use = (
            "is not used" if "today" in rows[at] else "is taken for today's trainees, spread evenly over their training"
        )
        yield note(
            "trainees_today",
            f"Trainees have no posts, so the headcount of {levels.label(at)} {use}.",
            place=levels.place(at, "headcount"),
        )


def pools_of_one(levels: Levels) -> Iterator[Issue]:
    """Warn of each pool that no other level shares, since its name is probably misspelt."""
    for at in (int(pool[0]) for pool in levels.pools if len(pool) == 1):
        message = f"No other level has the floater_pool of {levels.label(at)}, so its floaters are not shared."
        remedy = "Spell the pool's name alike at each of its levels."
        yield warning("no_effect", message, remedy, levels.place(at, "floater_pool"))


def likely_trainees(levels: Levels, has_posts: Array, cannot_hire: Array) -> Iterator[Issue]:
    """Warn of each level without posts that feeds one which cannot hire."""
    moves = levels.moves
    is_cut_off = ~(has_posts | levels.is_trainee)[moves.source] & (has_posts & cannot_hire)[moves.target]
    for source, target in zip(moves.source[is_cut_off], moves.target[is_cut_off], strict=True):
        above, below = levels.label(target), levels.label(source)
        message = f"Nobody can be recruited for {above}: it cannot hire, and {below} has no posts."
        yield warning(
            "likely_trainee",
            message,
            "If that is where they are trained, give it trainee = true.",
            levels.place(source, "trainee"),
        )
