"""Works out what a result shows of a Solution: its tables, which start with today, and its caveats."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from wfopt._core.arrays import Array
from wfopt._core.issues import Issue, Place, note, warning
from wfopt._core.words import amount, counted, some
from wfopt._model.levels import Levels
from wfopt._model.limit_names import unit_in_block
from wfopt._model.naming import level_name
from wfopt._model.organization import Organization
from wfopt._report.tables import move_table, stacked_table
from wfopt._report.wording import money, total_money
from wfopt._roadmap.cost import CostParts, mean_pay_today
from wfopt._roadmap.fixed import fixed_table
from wfopt._roadmap.horizon import Horizon
from wfopt._roadmap.plan import YearlyPlan, at_start
from wfopt._roadmap.solution import CostedPlan, Solution, budget_of
from wfopt._simulation.replay import seniorities

DECIDED = ("external_hires", "floater_hires", "promotions", "redeployed", "layoffs", "voluntary_exits", "cut")
AS_GOOD = 1e-3  # A saving below this share is within what the simulator confirms.
SHOWN_AS_ZERO = 5e-5  # A share below this prints as 0.00%.
FEWEST_USED = 0.01  # Fewer temporary staff than this are the solver's residue.


_MOST_LEVELS = 10
_NOTABLE = 0.5  # people
_LAST_BAND, _LONGEST_SERVICE = 50, 1000  # years. A steady state has a thin tail of people who never leave.
_NOBODY = 1e-12  # of a level's staff
_NO_GROWTH, _MOST_GROWTH = 1e-9, 600.0  # These keep a division and an exponential finite.
STOCKS = ("permanent", "floaters", "temporary", "vacant", "surplus", "short_time")
FLOWS = (
    "external_hires",
    "floater_hires",
    "promotions",
    "layoffs",
    "leavers",
    "redeployed",
    "voluntary_exits",
    "lost",
    "floaters_in",
    "floaters_out",
)
_MONEY = (*(f"cost_{part}" for part in CostParts._fields), "cash")

# Programs may count a table's columns, so those that came later stand at its end.
LATER_COLUMNS = (
    "voluntary_exits",
    "short_time",
    "cut",
    "lost",
    "cost_voluntary_exits",
    "trainees",
    "floaters_in",
    "floaters_out",
)

Figures = dict[int, dict[str, Array]]  # by year and column, with an entry for each level


def tables_of(blocks: Sequence[CostedPlan], org: Organization) -> dict[str, Any]:
    """Make the tables `years`, `levels`, `baseline_levels` and `moves`, of some blocks that make up `org`."""
    forecast, names = blocks[0].horizon.forecast, org._levels
    own = [_figures_by_year(block.horizon, block.plan, block.cost, block.cost_today) for block in blocks]
    usual = [_figures_by_year(block.horizon, block.baseline, block.baseline_cost, block.cost_today) for block in blocks]
    levels, baseline = (_yearly_level_table(names, figures) for figures in (own, usual))
    years, budget = year_table(levels, baseline), budget_of(blocks)
    plans, usual_plans = [block.plan for block in blocks], [block.baseline for block in blocks]
    as_usual = {"baseline_external_hires": baseline.external_hires, "baseline_promotions": baseline.promotions}
    moves = yearly_move_table(names, forecast.years[1 : forecast.shown + 1], plans, usual_plans)
    tables = {
        "years": years if np.isnan(budget).all() else years.assign(budget=budget),
        "levels": levels.assign(**as_usual),
        "baseline_levels": baseline,
        "moves": moves.assign(lost=moves.people * np.tile(names.paths.loss * forecast.has_rules, forecast.shown)),
    }
    return {name: table[sorted(table, key=LATER_COLUMNS.__contains__)] for name, table in tables.items()}


def _yearly_level_table(levels: Levels, blocks: Sequence[Figures]) -> pd.DataFrame:
    """Make the table of all `levels`, from the figures of the blocks that they are in."""
    slices = {
        year: {name: np.concatenate([block[year][name] for block in blocks]) for name in columns}
        for year, columns in blocks[0].items()
    }
    return stacked_table(levels, "year", slices)


def _figures_by_year(horizon: Horizon, plan: YearlyPlan, cost: CostParts, cost_today: CostParts) -> Figures:
    """Collect today and the years shown.

    `leavers` are the permanent staff and floaters who go of their own accord, with the hires who leave at once.
    Without the rules on layoffs, they include those who set out for the level and did not arrive.
    """
    forecast, nobody = horizon.forecast, np.zeros(len(horizon.levels))
    employees = plan.permanent + plan.floaters
    early_leavers = plan.external_hires * horizon.levels.early_leavers
    joined = plan.arrivals + early_leavers + plan.floaters_placed - plan.exits
    joined += horizon.levels.paths.into(plan.on_paths * (horizon.levels.paths.loss - forecast.counted_loss))
    leavers = np.maximum(at_start(employees, horizon.permanent_today + forecast.floaters_today) + joined - employees, 0)
    ahead = plan._asdict() | {"headcount": forecast.posts[1:] - plan.cut, "leavers": leavers} | _money(horizon, cost)
    ahead["ready"] = np.maximum(plan.ready, 0)  # a pool that layoffs have overdrawn is empty
    ahead["trainees"] = plan.permanent * horizon.levels.is_trainee
    today = horizon.mismatch_today._asdict()
    today |= {
        "headcount": forecast.posts[0],
        "permanent": horizon.permanent_today,
        "floaters": forecast.floaters_today,
        "trainees": horizon.permanent_today * horizon.levels.is_trainee,
        "ready": horizon.ready_today,
    }
    today |= _money(horizon, cost_today)

    names = ("headcount", *STOCKS, *FLOWS, "cut", "trainees", "ready", "cost", *_MONEY)
    slices = {int(forecast.years[0]): {name: today.get(name, nobody) for name in names}}
    for year in range(forecast.shown):
        slices[int(forecast.years[year + 1])] = {name: ahead[name][year] for name in names}
    return slices


def _money(horizon: Horizon, cost: CostParts) -> dict[str, Array]:
    cash = cost.cash(horizon.levels.paid_periods_per_year)
    return {"cost": cost.total} | dict(zip(_MONEY, (*cost, cash), strict=True))


def yearly_move_table(
    levels: Levels, years: Array, plans: Sequence[YearlyPlan], usual: Sequence[YearlyPlan]
) -> pd.DataFrame:
    """Make the table of the people on each path in these coming `years`, from each block's plan and its usual one."""

    def on_paths(blocks: Sequence[YearlyPlan]) -> Array:
        by_kind = [*(plan.moves for plan in blocks), *(plan.redeployments for plan in blocks)]
        return np.hstack(by_kind)[: len(years)].ravel()

    paths = move_table(levels, {"people": np.zeros(len(levels.paths))})
    table = pd.concat([paths] * len(years), ignore_index=True)
    table.insert(0, "year", np.repeat(years, len(paths)))
    return table.assign(people=on_paths(plans), baseline_people=on_paths(usual))


def year_table(levels: pd.DataFrame, baseline_levels: pd.DataFrame) -> pd.DataFrame:
    """Sum the levels by year, and add the cost and the cash of business as usual."""
    table = levels.groupby("year", as_index=False)[
        ["cost", "headcount", *STOCKS, *FLOWS, "cut", "trainees", *_MONEY]
    ].sum()
    baseline = baseline_levels.groupby("year")[["cost", "cash"]].sum()
    table.insert(2, "baseline_cost", baseline.cost.to_numpy())
    return table.assign(baseline_cash=baseline.cash.to_numpy())


def staff_table(solution: Solution, years: int) -> pd.DataFrame:
    """Tabulate the staff by seniority after so many years: by month while that matters to pay, and then by year."""
    levels, forecast = solution.request.organization._levels, solution.horizon.forecast
    by_month_until = math.ceil(max(levels.min_years.max(), levels.wages.rise_year.max(initial=0))) + 1
    by_year_until = max(by_month_until, _LAST_BAND)
    edges = np.append(np.arange(12 * by_year_until) / 12, np.arange(by_year_until, _LONGEST_SERVICE))
    middles = (edges + np.append(edges[1:], _LONGEST_SERVICE)) / 2
    bands = np.flatnonzero((edges < by_month_until) | ((edges % 1 == 0) & (edges <= by_year_until)))
    since_edge = middles - edges[bands].repeat(np.diff([*bands, len(edges)]))
    counts = [
        seniorities(block.horizon.forecast, block.horizon.today, block.plan.decisions, years, edges)
        for block in solution.blocks
    ]
    permanent, floaters = map(np.vstack, zip(*counts, strict=True))
    posts = np.concatenate([block.horizon.forecast.without(block.plan.cut).posts[years] for block in solution.blocks])

    parts = []
    for name, people, wages in (("people", permanent, levels.wages), ("floaters", floaters, levels.floater_wages)):
        # A band's people are placed at the seniority at which they earn what they do together.
        growth = np.maximum(wages.growth, _NO_GROWTH)[:, None]
        more_pay = people * np.expm1(np.minimum(growth * since_edge, _MOST_GROWTH))
        count, more = np.add.reduceat(people, bands, axis=1), np.add.reduceat(more_pay, bands, axis=1)
        is_listed = count > _NOBODY * count.sum(axis=1, keepdims=True)
        is_listed[:, 0] |= ~is_listed.any(axis=1) & (name == "people")  # Every level needs a row for its posts.
        level, band = np.nonzero(is_listed)
        seniority = edges[bands] + np.log1p(more / np.where(count > 0, count, 1)) / growth
        parts.append(pd.DataFrame({"at": level, "years_in_level": seniority[level, band], name: count[level, band]}))
    table = pd.concat(parts).fillna(0.0).sort_values("at", kind="stable", ignore_index=True)
    at = table.pop("at").to_numpy()
    table.insert(0, "level", np.array(levels.names, dtype=object)[at])
    table.insert(0, "unit", np.array(levels.units, dtype=object)[at])
    price_index = np.append(forecast.price_today, forecast.price_index)[years]
    return table.assign(at_end_of=int(forecast.years[years]), posts=posts[at], price_index=price_index)


def about_the_fixed(horizon: Horizon, costs: ArrayLike, free: ArrayLike | None) -> dict[str, Any]:
    """Give the fixed decisions, and what they add to the discounted costs of the plan that is `free` of them."""
    if not horizon.decided:
        return {}
    shown, in_all = (None, None) if free is None else np.subtract(costs, free).tolist()
    return {
        "fixed": fixed_table(horizon.decided, horizon.levels),
        "cost_of_fix": shown,
        "cost_of_fix_with_lookahead": in_all,
    }


def caveats_of(solution: Solution) -> tuple[Issue, ...]:
    """Word what must be read beside the advice on temporary staff."""
    return (*_guessed_premium(solution), *_cheap_temporary_staff(solution.blocks, solution.request.organization))


def doubts_about(blocks: Sequence[CostedPlan]) -> Iterator[Issue]:
    """Warn of short time that lasts, and of people who are shed from a level that is about to gain posts."""
    for block in blocks:
        forecast, plan, levels = block.horizon.forecast, block.plan, block.horizon.levels
        is_short, posts = plan.short_time >= _NOTABLE, forecast.without(plan.cut).posts[1:]
        later = [np.vstack([posts[ahead:], *posts[[-1] * ahead]])[: len(posts)] for ahead in (1, 2)]
        doubts = {
            "long_short_time": (
                is_short[:-2] & is_short[1:-1] & is_short[2:],
                "Short time lasts over two years on end at {place}, from {year}.",
                "Check that the staff and the law allow that, or end max_short_time in the forecast.",
            ),
            "sheds_then_grows": (
                (plan.layoffs + plan.voluntary_exits >= _NOTABLE) & (np.maximum(*later) - posts >= _NOTABLE),
                "Staff are shed at {place} in {year}, although it gains posts again within two years.",
                "See what keeping them would cost, by fixing those layoffs at 0.",
            ),
        }
        for code, (where, message, remedy) in doubts.items():
            for at in np.flatnonzero(where[: forecast.shown].any(axis=0)).tolist():
                year, (unit, level) = int(where[:, at].argmax()), levels.keys[at]
                place = levels.place(at).at(year=int(forecast.years[year + 1]), scenario=forecast.scenario)
                name = level_name(str(unit_in_block(block.name, unit)), level)
                yield warning(code, message.format(place=name, year=forecast.year_name(year)), remedy, place)


def _guessed_premium(solution: Solution) -> Iterator[Issue]:
    """Say what temporary staff would save if their guessed premium were true, and how to replace it."""
    blocks, org, saving = solution.blocks, solution.request.organization, solution.saving_if_guesses_hold
    if not any(block.horizon.forecast.premium_is_guessed.any() for block in blocks):
        return
    horizon = counted(blocks[0].horizon.forecast.shown, "year")
    if saving is None:
        outcome = "What they would save if it were true was not worked out."
    elif saving <= SHOWN_AS_ZERO * sum(block.discounted_costs[0] for block in blocks):
        outcome = f"If it were true, using them freely would save nothing over {horizon}."
    else:
        outcome = f"If it were true, using them freely would save {total_money(org, saving)} over {horizon}."
    is_forced = any(
        (block.baseline.temporary * block.horizon.forecast.premium_is_guessed > FEWEST_USED).any() for block in blocks
    )
    use = "are used only where a limit forces it" if is_forced else "are not chosen on it"
    yield note(
        "guessed_premium",
        f"temp_premium is a guess, so temporary staff {use}. {outcome}",
        "Give the real figure in the model.",
        Place(column="temp_premium"),
    )


def _cheap_temporary_staff(blocks: Sequence[CostedPlan], org: Organization) -> Iterator[Issue]:
    """Name the levels where the plan uses temporary staff whose given wage is below the mean pay there today."""
    places: dict[str, None] = {}  # Each is named once, although several scenarios may have it.
    for block in blocks:
        horizon, forecast = block.horizon, block.horizon.forecast
        mean_pay = mean_pay_today(horizon) * (horizon.permanent_today > 0)
        is_used = (block.plan.temporary > FEWEST_USED) & ~forecast.premium_is_guessed
        is_cheap = (is_used & (forecast.temp_wage < mean_pay))[: forecast.shown]
        for at in np.flatnonzero(is_cheap.any(axis=0)):
            unit, level = horizon.levels.keys[at]
            wage = forecast.temp_wage[is_cheap[:, at].argmax(), at]
            place = level_name(str(unit_in_block(block.name, unit)), level)
            places[f"{place} ({money(org, wage)} against {amount(mean_pay[at])})"] = None
    if places:
        yield note(
            "cheap_temporary_staff",
            "The plan found uses temporary staff who cost less than the level's mean pay today, at "
            f"{some(list(places), _MOST_LEVELS)}.",
            "Check that they can be had at that price, and do the work as well.",
        )
