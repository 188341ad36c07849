"""A roadmap played with whole people, who leave and are promoted by chance.

Each year the employer recruits toward the staff aimed at, within the limits, replacing newcomers who leave too.
Moves are made in the middle of the year; what attrition takes before and after is set so that, on average, the
staff follow the same equations as with flows that are constant over the year.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from wfopt._core.arrays import Array, accumulated
from wfopt._model.forecast import Forecast, hires_within_limits, temporary_within_limits
from wfopt._model.moves import Paths
from wfopt._model.population import Population
from wfopt._simulation.cohorts import Cohorts, Dice, OpeningsShared
from wfopt._simulation.staff import Turnover, one_off_costs, path_costs, saved_by_short_time, top_up_by_year

_SHORT = 0.05  # a pool falls short if it gives this share fewer promotions than are wanted


class Targets(NamedTuple):
    """What the employer aims at, by year and level."""

    permanent: Array  # at the year's end, like the floaters
    floaters: Array
    move_share: Array  # for each of `Levels.moves`, the share of its target's arrivals who are to come that way
    layoffs: Array  # the most that are made, of people without a post, besides those who are lost on a path
    voluntary_exits: Array  # likewise. They come before the layoffs.
    short_time: Array  # likewise
    redeployments: Array  # likewise, for each of `Paths.redeployments`
    pool_fills: Array  # whether promotions wait for a pool that is empty at the year's start
    vacant_share: Array  # the share of the unfilled posts to leave empty, even if temporary staff could take them


class Played(NamedTuple):
    """What happened, by year and run."""

    cost: Array
    cash: Array
    external_hires: Array
    leavers: Array
    temporary: Array
    unfilled: Array
    surplus: Array
    short: Array  # also by level: whether the ready pool could not give the promotions that were wanted


def play(forecast: Forecast, today: Population, targets: Targets, factors: Array, dice: Dice) -> Played:
    """Play every year of `targets` in each run. `factors` multiply attrition, by run and level."""
    game = _Game(forecast, today, targets, factors, dice)
    years = [game.play(year) for year in range(len(targets.permanent))]
    return Played(*map(np.array, zip(*years, strict=True)))


class _Year:
    """One year's figures while it is played, by run and column. The columns are the levels, then their floaters."""

    def __init__(self, number: int, stays_after: Array, ready_at_start: Array, target: Array, paths: Paths) -> None:
        self.number, self.ready_at_start, self.target = number, ready_at_start, target
        self.stays_after = stays_after  # the chance of staying from the middle of the year to its end
        self.missing, self.arrivals = np.zeros((2, *target.shape))  # at the year's end; and needed to make up for that
        self.promotions, self.shed = np.zeros((2, *ready_at_start.shape))
        self.short = np.zeros(ready_at_start.shape, dtype=bool)
        self.moves = np.zeros((len(target), len(paths.promotions)))
        self.redeployments = np.zeros((len(target), len(paths.redeployments)))
        self.lost = np.zeros((len(target), len(paths)))  # of the people on each path
        self.late_leavers = np.zeros(ready_at_start.shape)  # those of the year's second half


class _Game:
    """The staff of every run, played one year after another."""

    def __init__(self, forecast: Forecast, today: Population, targets: Targets, factors: Array, dice: Dice) -> None:
        self._forecast, self._levels, self._targets, self._dice = forecast, forecast.levels, targets, dice
        self._size, self._today = len(self._levels), today
        self._top_ups = np.zeros(
            (len(forecast), len(factors))
        )  # what past redeployments will cost in each year and run
        self._floating = np.flatnonzero(self._levels.has_floaters)
        self._level_of = np.concatenate([np.arange(self._size), self._floating])  # of each column
        self._factors = factors[:, self._level_of]
        self._hires_who_stay = np.concatenate([1 - self._levels.early_leavers, np.ones(len(self._floating))])
        # Fractions of a post are rounded the same way in every year of a run.
        self._offset = dice.uniform(self._factors.shape)
        self._staff = Cohorts(forecast, today, self._floating, dice, self._offset)
        self._short_time_saves, self._saved = saved_by_short_time(forecast, today), np.zeros(len(factors))
        spare = np.maximum(self._spare_posts(0), 0)
        self._temporary, self._vacant = spare * self._levels.has_temporary, spare * ~self._levels.has_temporary

    def play(self, number: int) -> Played:
        """Play one year. Levels take their turns from the top down, since each one's openings are filled from below."""
        staff, moves, size = self._staff, self._levels.moves, self._size
        employed, payroll, staff_at_start = staff.headcount.sum(axis=1), staff.payroll, staff.headcount[:, :size]
        year = self._until_midyear(number)
        self._floaters_leave(year)
        tops = np.flatnonzero(~moves.has_way_out)
        self._take_turn(year, tops, wanted=np.zeros((len(employed), len(tops))))
        sharing = OpeningsShared(self._forecast, number, self._targets.move_share[number], staff_at_start, self._dice)
        for tier in moves.top_down:
            wanted = sharing.wanted(tier, year.arrivals)
            self._take_turn(year, tier.levels, tier.totals(wanted))
            year.moves[:, tier.moves] = sharing.granted(tier, wanted, year.promotions)
        self._redeploy(year, sharing.most[:, len(moves) :])
        on_paths, paths = np.hstack([year.moves, year.redeployments]), self._levels.paths
        if paths.loss[: len(moves)].any():
            year.lost[:, : len(moves)] = self._dice.binomial(year.moves, paths.loss[: len(moves)])
        self._count_floaters_openings(year)
        hires = self._hire(year)

        floater_hires = np.zeros(year.promotions.shape)
        floater_hires[:, self._floating] = hires[:, size:]
        willing = np.nan_to_num(self._forecast.limits["max_voluntary_exits"][number]) * staff_at_start
        volunteers = np.minimum(year.shed, np.minimum(self._targets.voluntary_exits[number], willing))
        layoffs = year.shed - volunteers + paths.out_of(year.lost) * self._forecast.has_rules
        turnover = Turnover(hires[:, :size], floater_hires, year.promotions, layoffs, volunteers)
        one_off = one_off_costs({key: cost[number] for key, cost in self._forecast.costs.items()}, turnover)
        one_off += path_costs(paths, self._forecast.path_cost[number], on_paths)
        spare = self._spare_posts(number + 1)
        temporary_pay, vacancies = self._cover(number, np.maximum(spare, 0))
        periods, prices = self._levels.paid_periods_per_year, self._forecast.price_index[number]
        paid = (payroll + staff.payroll).sum(axis=1) / 2 + one_off.sum(axis=1) / periods + temporary_pay
        hours = np.nan_to_num(self._forecast.limits["max_short_time"][number]) * staff.headcount[:, :size]
        short_time = np.clip(-spare, 0, np.minimum(self._targets.short_time[number], hours))
        saved_before, self._saved = self._saved, short_time @ np.nan_to_num(self._short_time_saves[number])
        paid += self._top_ups[number] - (saved_before + self._saved) / 2
        return Played(
            cost=prices * (paid + vacancies),
            cash=prices * paid * periods,
            external_hires=hires[:, :size].sum(axis=1),
            leavers=employed + hires.sum(axis=1) - (layoffs + volunteers).sum(axis=1) - staff.headcount.sum(axis=1),
            temporary=self._temporary.sum(axis=1),
            unfilled=self._vacant.sum(axis=1),
            surplus=(np.maximum(-spare, 0) - short_time).sum(axis=1),
            short=year.short,
        )

    def _until_midyear(self, number: int) -> _Year:
        """Let the first half of the year's leavers go, and settle the whole numbers of staff to aim at."""
        attrition = self._forecast.attrition[number, self._level_of] * self._factors
        stays_after = accumulated(attrition, 1.0)
        ready, _ = self._staff.pool()
        self._staff.thin(np.exp(-attrition) / stays_after)
        target = np.append(self._targets.permanent[number], self._targets.floaters[number, self._floating])
        whole = self._dice.rounded(np.tile(target, (len(attrition), 1)), self._offset)
        return _Year(number, stays_after, ready[:, : self._size], whole, self._levels.paths)

    def _take_turn(self, year: _Year, at: Array, wanted: Array) -> None:
        """Promote as many as are `wanted` and ready out of these levels, make the layoffs, and count the openings."""
        promotions = year.promotions[:, at] = np.minimum(wanted, self._capacity(year, at))
        year.short[:, at] = promotions < (1 - _SHORT) * wanted
        self._staff.take(promotions, at)
        at_midyear = self._staff.headcount[:, at]
        self._staff.thin(year.stays_after, at)
        year.late_leavers[:, at] = at_midyear - self._staff.headcount[:, at]
        if self._to_shed(year, at).any():
            self._lay_off(year, at)
        self._count_openings(year, at)

    def _to_shed(self, year: _Year, at: Array) -> Array:
        return self._targets.layoffs[year.number, at] + self._targets.voluntary_exits[year.number, at]

    def _lay_off(self, year: _Year, at: Array) -> None:
        """Lay off those who turn out to have no post, up to the number planned.

        The year's leavers are known first, so that a level never lays people off and then has to replace them. Layoffs
        are made during the year, so they also take in some of the leavers of its second half. Those whom the plan
        would redeploy are not laid off.
        """
        stays_after = year.stays_after[:, at]
        planned = self._dice.rounded(self._to_shed(year, at) * stays_after)
        to_redeploy = self._levels.paths.redeployments.out_of(self._targets.redeployments[year.number])[at]
        without_post = -self._spare_posts(year.number + 1)[:, at] - np.rint(to_redeploy * stays_after)
        shed = np.minimum(planned, np.maximum(without_post, 0))
        shed = np.minimum(shed, self._staff.headcount[:, at])
        self._staff.shed(shed, at)
        year.shed[:, at] = shed + self._would_have_left(year, shed, at)

    def _would_have_left(self, year: _Year, shed: Array, at: Array) -> Array:
        """Draw how many of the second half's leavers were shed before they could go, beside the `shed` who stayed."""
        early = np.minimum(self._dice.failures(shed, year.stays_after[:, at]), year.late_leavers[:, at])
        year.late_leavers[:, at] -= early
        return early

    def _redeploy(self, year: _Year, most: Array) -> None:
        """Give the openings that promotion has left to people without a post, up to the numbers planned."""
        paths, planned = self._levels.paths.redeployments, self._targets.redeployments[year.number]
        for path in np.flatnonzero(planned).tolist():
            source, target = paths.source[[path]], paths.target[[path]]
            filled = self._moved_in(year)[:, target]
            number = self._levels.paths.promotion_count + path
            loss = self._levels.paths.loss[number]
            room = np.maximum(year.arrivals[:, target] - filled, 0)
            room = np.minimum(self._dice.rounded(room / (1 - loss)) if loss else room, most[:, [path]])
            without_post = np.clip(-self._spare_posts(year.number + 1)[:, source], 0, self._staff.headcount[:, source])
            wanted = self._dice.rounded(np.minimum(planned[path], room) * year.stays_after[:, source])
            shed = np.minimum(np.minimum(wanted, room), without_post)
            self._staff.shed(shed, source)
            year.redeployments[:, [path]] = np.minimum(shed + self._would_have_left(year, shed, source), room)
            if loss:
                year.lost[:, number] = self._dice.binomial(year.redeployments[:, path], loss)
            per_person = top_up_by_year(self._forecast, self._today, path, year.number)
            self._top_ups += np.outer(per_person, year.redeployments[:, path] - year.lost[:, number])

    def _moved_in(self, year: _Year) -> Array:
        return self._levels.paths.into(np.hstack([year.moves, year.redeployments]) - year.lost)

    def _floaters_leave(self, year: _Year) -> None:
        """Let the rest of the year's floaters go. Those who happen to stay keep their posts from permanent staff."""
        at = np.arange(self._size, len(self._level_of))
        self._staff.thin(year.stays_after, at)
        for pool in self._levels.pools:
            self._staff.even_out(self._size + np.searchsorted(self._floating, pool), year.target)
        stayed = np.maximum(self._staff.headcount - year.target, 0)[:, at]
        year.target[:, self._floating] = np.maximum(year.target[:, self._floating] - stayed, 0)

    def _count_floaters_openings(self, year: _Year) -> None:
        """Count the floaters' openings. Permanent staff who happened to stay keep their posts."""
        at = np.arange(self._size, len(self._level_of))
        stayed = np.maximum(self._staff.headcount - year.target, 0)[:, self._floating]
        year.target[:, at] = np.maximum(year.target[:, at] - stayed, 0)
        self._count_openings(year, at)

    def _count_openings(self, year: _Year, at: Array) -> None:
        """Count the arrivals needed, with those who replace newcomers who leave. A level that lays off needs none."""
        missing = np.maximum(year.target[:, at] - self._staff.headcount[:, at], 0)
        missing = year.missing[:, at] = missing * (year.shed[:, self._level_of[at]] == 0)
        year.arrivals[:, at] = missing + self._dice.failures(missing, year.stays_after[:, at])

    def _capacity(self, year: _Year, at: Array) -> Array:
        """Find the most promotions that stay within max_promotion_rate times the pool at both ends of the year."""
        rate, stays_after = self._forecast.promotion_rate[year.number, at], year.stays_after[:, at]
        eligible = np.add(*self._staff.pool(at))
        by_the_start = np.where(self._targets.pool_fills[year.number, at], np.inf, rate * year.ready_at_start[:, at])
        # With min_years under a year, those who replace the promoted refill the pool in part.
        refill = np.maximum(1 - self._levels.min_years[at], 0)
        by_the_end = rate * stays_after * eligible / (1 + rate * stays_after * (1 - refill))
        return np.minimum(self._dice.rounded(np.minimum(by_the_start, by_the_end)), eligible)

    def _hire(self, year: _Year) -> Array:
        """Hire for the openings that moves have left, within the limits, and add the newcomers to the staff."""
        forecast, size, dice = self._forecast, self._size, self._dice
        moved_in = np.pad(self._moved_in(year), ((0, 0), (0, len(self._floating))))
        joining = np.maximum(year.arrivals - moved_in, 0)
        most = (forecast.limits["max_hiring_ratio"][year.number] - 1) * self._levels.moves.into(year.moves)
        joining[:, :size] = np.minimum(dice.rounded(np.fmin(most, joining[:, :size])), joining[:, :size])
        # Nothing is drawn for a key that the model lacks, so that a seed gives such a model the runs it always had.
        wanted = joining + (dice.failures(joining, self._hires_who_stay) if self._levels.early_leavers.any() else 0)
        allowed = hires_within_limits(forecast, year.number, wanted, self._floating)
        hires = np.minimum(dice.apportioned(allowed), np.maximum(wanted, np.ceil(allowed)))

        for_openings = np.minimum(hires, wanted)
        joined = for_openings * (joining / np.maximum(wanted, 1e-300))
        staying = year.missing * (joined + moved_in) / np.maximum(year.arrivals, 1e-300)
        newcomers = np.minimum(dice.rounded(staying), year.missing)
        if (forecast.limits["min_hires"][year.number] > 0).any():
            newcomers += dice.binomial(hires - for_openings, self._hires_who_stay * year.stays_after)
        self._staff.age(newcomers)
        return hires

    def _spare_posts(self, year: int) -> Array:
        """Count the posts without permanent staff or floaters; negative where there are more staff than posts."""
        employed, offset = self._staff.headcount, self._offset[:, : self._size]
        posts = self._dice.rounded(np.broadcast_to(self._forecast.posts[year], offset.shape), offset)
        spare = posts - employed[:, : self._size]
        spare[:, self._floating] -= employed[:, self._size :]
        return spare * ~self._levels.is_trainee

    def _cover(self, year: int, unfilled: Array) -> tuple[Array, Array]:
        """Give temporary staff the posts that their limits allow, leave the rest vacant, and cost the year of each.

        Without a vacancy_cost, an empty post costs a temporary worker's wage or the entry wage, so that it saves
        nothing.
        """
        forecast, is_offered = self._forecast, self._forecast.temp_wage[year] > 0
        wanted = unfilled * is_offered * (1 - self._targets.vacant_share[year])
        temporary = np.minimum(self._dice.rounded(temporary_within_limits(forecast, year, wanted)), unfilled)
        wage = np.where(is_offered, forecast.temp_wage[year], self._levels.wages.entry)
        vacancy_cost = forecast.costs["vacancy_cost"][year]
        vacancy_cost = np.where(np.isnan(vacancy_cost), wage, vacancy_cost)
        costs = (self._temporary + temporary) @ wage / 2, (self._vacant + unfilled - temporary) @ vacancy_cost / 2
        self._temporary, self._vacant = temporary, unfilled - temporary
        return costs
