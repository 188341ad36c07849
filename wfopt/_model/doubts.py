"""Finds what concerns several levels at once: settings that contradict each other, and likely mistakes.

The warnings stand beside every result.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from wfopt._core.arrays import Array, sums
from wfopt._core.issues import Issue, Place, note, warning
from wfopt._core.words import likeness, some
from wfopt._model.columns import COLUMNS, ONLY_WITH_POSTS
from wfopt._model.levels import NO_POOL, Levels, column_of, entry_wages
from wfopt._model.moves import Moves
from wfopt._model.rows import Row, order_by_wage

# A temporary or floater wage is suspect outside these multiples of the entry wage. From _PROHIBITIVE on, it is taken
# as a way of ruling such staff out.
_TOO_LOW, _TOO_HIGH, _PROHIBITIVE = 0.4, 4.0, 1e4
_MUCH_HIGHER = 1.2  # A redeployment is suspect if it multiplies the entry wage by more than this.
_IF_SIDEWAYS = 'Check its direction. If it is for people who have lost their posts, give it kind = "redeployment".'
_IF_UPWARD = "That is a promotion which skips min_years. If it should not skip them, remove its kind."
_TOTAL_TOLERANCE = 1e-3  # A total may differ by this share from the sum of its rounded parts.

FEWEST_BEHIND_A_FIGURE = 5  # people; the pay of fewer shows what each of them earns

_ALIKE = 1e-9  # Figures agree if they differ by less than this share.


def warnings_about(rows: Sequence[Row], levels: Levels) -> tuple[Issue, ...]:
    return (*likely_mistakes(rows, levels), *_guesses(rows, levels), *_pay_of_a_few(rows, levels))


def likely_mistakes(rows: Sequence[Row], levels: Levels) -> tuple[Issue, ...]:
    return (
        *_pay_cuts(rows, levels),
        *_odd_paths(rows, levels),
        *_other_periods(rows, levels),
        *_like_units(levels),
        *_large_units(levels),
    )


def _guesses(rows: Sequence[Row], levels: Levels) -> Iterator[Issue]:
    """Warn of each value that calibration guessed and the user has not replaced."""
    places: dict[str, list[int]] = {}
    values: dict[str, set[float]] = {}
    for at, row in enumerate(rows):
        for key, guess in row.get("guessed", ()):
            places.setdefault(key, []).append(at)
            values.setdefault(key, set()).add(guess)
    for key, guessed_at in places.items():
        guess, *others = values[key]
        if others:
            value = ""
        elif COLUMNS[key].takes_percent:
            value = f" = {100 * guess:.3g}%"
        else:
            value = f" = {guess:g}"
        if len(guessed_at) == len(rows):
            where, place = "", Place(column=key)
        else:
            where, place = f" at {levels.some_of(guessed_at)}", levels.place(guessed_at[0], key)
        message = f"{key}{value}{where} is only a guess, and this result rests on it."
        yield warning("guessed", message, "Set your own.", place)


def _pay_of_a_few(rows: Sequence[Row], levels: Levels) -> Iterator[Issue]:
    """Warn of levels with so few people that a result shows what each of them earns."""
    people = np.array([sum(row["today"]) if "today" in row else row["headcount"] for row in rows])
    # Today's staff may be spread over the years in fractions, which need not add up to exactly five.
    few = np.flatnonzero((people > 0) & (people.round(3) < FEWEST_BEHIND_A_FIGURE))
    if len(few):
        names = some([levels.label(at) for at in few], 10)
        each_of = "each of " if len(few) > 1 else ""
        message = f"Fewer than five {levels.counts} are at {each_of}{names}, so this result shows their pay:"
        yield warning("pay_of_a_few", message, "take care whom you share it with.", levels.place(few[0]))


def _pay_cuts(rows: Sequence[Row], levels: Levels) -> Iterator[Issue]:
    """Warn of promotions that lower the entry wage, because the levels may be out of order."""
    entry, moves = entry_wages(rows), Moves.ladders(levels.units)
    is_open = levels.paths.limits["max_people"][levels.paths.is_step] != 0
    is_cut = (entry[moves.target] < entry[moves.source]) & is_open
    if not is_cut.any():
        return
    sources, cuts = moves.source[is_cut], moves.target[is_cut]
    first = f"into {levels.label(cuts[0])}, entry pay falls from {entry[sources[0]]:,.6g} to {entry[cuts[0]]:,.6g}"
    if is_cut.all():
        message = f"Every promotion is a pay cut: {first}."
        remedy = "If the lowest number is the top grade, number the levels from the bottom."
    else:
        others = f", and so at {len(cuts) - 1:,} more" if len(cuts) > 1 else ""
        unit = [at for at, name in enumerate(levels.units) if name == levels.units[cuts[0]]]
        order = order_by_wage([levels.names[at] for at in unit], entry[unit].tolist())
        message = f"A promotion is a pay cut: {first}{others}."
        remedy = f"Check the order: the wages suggest {order}. If these are two career tracks, give each a unit."
    yield warning("pay_cut", message, remedy, levels.place(cuts[0], "wage"))


def _odd_paths(rows: Sequence[Row], levels: Levels) -> Iterator[Issue]:
    """Warn of a path that promotes to lower pay, and of one that redeploys to much higher pay."""
    paths = levels.paths
    if not paths.are_given:
        return
    entry, is_promotion = entry_wages(rows), np.arange(len(paths)) < paths.promotion_count
    before, after = entry[paths.source], entry[paths.target]
    falls, leaps = after < before, after > _MUCH_HIGHER * before
    for is_odd, code, what, remedy in (
        (is_promotion & ~paths.is_step & falls, "pay_cut", "A promotion is a pay cut", _IF_SIDEWAYS),
        (~is_promotion & leaps, "upward_redeployment", "A redeployment leads to much higher pay", _IF_UPWARD),
    ):
        if len(odd := np.flatnonzero(is_odd)):
            others = f", and likewise on {len(odd) - 1:,} more" if len(odd) > 1 else ""
            change = f"entry pay goes from {before[odd[0]]:,.6g} to {after[odd[0]]:,.6g}"
            message = f"{what}: on {levels.path_label(odd[0])}, {change}{others}."
            yield warning(code, message, remedy, levels.place(paths.source[odd[0]], "kind"))


def _other_periods(rows: Sequence[Row], levels: Levels) -> Iterator[Issue]:
    """Warn of a temporary or floater wage that seems to be for another period than the permanent wage."""
    entry = entry_wages(rows)
    for key in ("temp_wage", "floater_wage"):
        ratio = column_of(rows, key) / entry
        odd = np.flatnonzero((ratio < _TOO_LOW) | ((ratio > _TOO_HIGH) & (ratio < _PROHIBITIVE)))
        if len(odd):
            message = (
                f"{key} at {levels.some_of(odd)} is {rows[odd[0]][key]:,.6g}, against a wage of "
                f"{entry[odd[0]]:,.6g}. It looks like the pay for another period, such as a day; "
                "if so, this result is wrong."
            )
            yield warning("other_period", message, "Give both for the same period.", levels.place(odd[0], key))


def _like_units(levels: Levels) -> Iterator[Issue]:
    """Warn of units whose names differ so little that they may be one."""
    spellings: dict[str, str] = {}
    for unit in dict.fromkeys(levels.units):
        first = spellings.setdefault(likeness(unit), unit)
        if first != unit:
            message = f"Units '{first}' and '{unit}' are taken as two, with separate careers."
            yield warning("like_units", message, "If they are one, spell them alike.", Place(column="unit", unit=unit))


def _large_units(levels: Levels) -> Iterator[Issue]:
    """Warn of a first or last unit that is as large as all the others together, because it may be their total."""
    if levels.unit_number[-1] < 2:
        return
    codes = np.unique(levels.names, return_inverse=True)[1]
    is_half = np.isclose(2 * levels.posts, sums(codes, levels.posts, len(levels))[codes], rtol=_TOTAL_TOLERANCE)
    for unit in (levels.units[0], levels.units[-1]):
        if is_half[np.equal(levels.units, unit)].all():
            message = f"Unit '{unit}' has as many posts at each level as all the others together."
            yield warning("possible_total", message, "If it is their total, remove it.", Place(unit=unit))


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
