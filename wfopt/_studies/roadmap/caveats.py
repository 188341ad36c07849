"""Words what must be read beside a roadmap's advice on temporary staff."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from wfopt._errors import some
from wfopt._organization.naming import level_name
from wfopt._organization.organization import Organization
from wfopt._organization.population import payroll_of
from wfopt._presentation.blocks import counted
from wfopt._presentation.wording import amount, money, total_money
from wfopt._programs.limits import unit_in_block
from wfopt._studies.roadmap.checking import Costed
from wfopt._studies.roadmap.figures import FEWEST_USED, SHOWN_AS_ZERO

_MOST_LEVELS = 10


def guessed_premium(blocks: Sequence[Costed], org: Organization, saving: float | None, cost: float) -> Iterator[str]:
    """Say what temporary staff would save on the `cost` if their guessed premium were true, and how to replace it."""
    if not any(block.horizon.forecast.premium_is_guessed.any() for block in blocks):
        return
    horizon = counted(blocks[0].horizon.forecast.shown, "year")
    if saving is None:
        outcome = "What they would save if it were true was not worked out."
    elif saving <= SHOWN_AS_ZERO * cost:
        outcome = f"If it were true, using them freely would save nothing over {horizon}."
    else:
        outcome = f"If it were true, using them freely would save {total_money(org, saving)} over {horizon}."
    is_forced = any(
        (block.baseline.temporary * block.horizon.forecast.premium_is_guessed > FEWEST_USED).any() for block in blocks
    )
    use = "are used only where a limit forces it" if is_forced else "are not chosen on it"
    yield (
        f"temp_premium is a guess, so temporary staff {use}. {outcome} Give the real figure with --set temp_premium=…"
    )


def cheap_temporary_staff(blocks: Sequence[Costed], org: Organization) -> Iterator[str]:
    """Name the levels where the plan uses temporary staff whose given wage is below the mean pay there today."""
    places: dict[str, None] = {}  # Each is named once, although several scenarios may have it.
    for block in blocks:
        horizon, forecast = block.horizon, block.horizon.forecast
        staff = horizon.permanent_today
        mean_pay = payroll_of(horizon.today, horizon.levels) / np.where(staff > 0, staff, np.inf)
        is_used = (block.plan.temporary > FEWEST_USED) & ~forecast.premium_is_guessed
        is_cheap = (is_used & (forecast.temp_wage < mean_pay))[: forecast.shown]
        for at in np.flatnonzero(is_cheap.any(axis=0)):
            unit, level = horizon.levels.keys[at]
            wage = forecast.temp_wage[is_cheap[:, at].argmax(), at]
            place = level_name(str(unit_in_block(block.name, unit)), level)
            places[f"{place} ({money(org, wage)} against {amount(mean_pay[at])})"] = None
    if places:
        yield (
            "The plan found uses temporary staff who cost less than the level's mean pay today, at "
            f"{some(list(places), _MOST_LEVELS)}. Check that they can be had at that price, and do the work as well."
        )
