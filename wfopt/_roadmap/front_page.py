"""Words a report's first page, which stands alone: the cash, the people affected, and what could change the answer.

Every yearly result shows its plans as `Shown`. "Spend" and "save" are kept for money that is paid.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from wfopt._core.arrays import Array, accumulated
from wfopt._core.words import counted, some
from wfopt._model.naming import year_name
from wfopt._model.organization import Organization
from wfopt._report.tree import Block, Bullets, Detail, KeyFigures, Remark, Section
from wfopt._report.wording import staff_count, total_money
from wfopt._roadmap.whole_people import WholePeople, in_whole_people, people_on_paths

# These are the kinds of cash, by their columns.
CASH = {
    "cost_pay": "Pay",
    "cost_temporary": "Temporary staff",
    "cost_hiring": "Hiring",
    "cost_layoffs": "Layoffs",
    "cost_voluntary_exits": "Paid exits",
    "cost_moves": "Moves",
}
_THE_SAME = 5e-4  # Sums of cash that differ by less than this share are called the same.
_MISLEADING = 0.1  # the share of a change in cash from which its one-off costs are named
_FEWER_LEAVERS = 0.2
_OFF_BY = 0.1  # the share by which a price may well be wrong
_THINGS = 3
_MOST_NAMED = 4


@dataclass(frozen=True, eq=False)
class Shown:
    """Holds one plan as its reader sees it. `years`, `levels` and `moves` are as in a roadmap."""

    name: str
    organization: Organization
    years: pd.DataFrame
    levels: pd.DataFrame
    moves: pd.DataFrame
    is_baseline: bool = False

    @cached_property
    def in_whole_people(self) -> WholePeople:
        return in_whole_people(self.levels, people_on_paths(self.moves, self.years), self.organization._levels)

    @property
    def whole(self) -> pd.DataFrame:
        return self.in_whole_people.levels

    @cached_property
    def totals(self) -> pd.DataFrame:
        """The whole people by year, from today. `staff` are the employees."""
        totals = self.whole.groupby("year").sum(numeric_only=True)
        return totals.assign(staff=totals.permanent + totals.floaters)

    @property
    def next_year(self) -> pd.DataFrame:
        return self.whole[self.whole.year == self.years.year[1]].reset_index(drop=True)

    @property
    def cash(self) -> float:
        """The money that is spent in all the years shown."""
        return float(self.years.cash[1:].sum())

    @property
    def usual_cash(self) -> float:
        return float(self.years.baseline_cash[1:].sum())

    @property
    def lost_work(self) -> float:
        """The value of the empty posts in all the years shown."""
        return float(self.years.cost_vacancies[1:].sum()) * self.organization.paid_periods_per_year

    @property
    def last_year(self) -> str:
        return year_name(int(self.years.year.iloc[-1]))

    @property
    def span(self) -> str:
        return counted(len(self.years) - 1, "year")

    def by_level(self, column: str) -> Array:
        """Lay a column out by year from today, and by level. An older result may lack one, which is then zero."""
        values = self.levels[column].to_numpy(float) if column in self.levels else np.zeros(len(self.levels))
        return values.reshape(len(self.years), -1)

    def money(self, amount: float, digits: int = 3) -> str:
        return total_money(self.organization, amount, digits)


def cash_and_staff(plan: Shown, subject: str) -> str:
    """Say where the cash and the staff go, from today to the last year shown."""
    (today, last), (employed, left) = plan.years.cash.iloc[[0, -1]], plan.totals.staff.iloc[[0, -1]]
    return f"{subject} {cash_from_to(plan, today, last)}, and {staff_from_to(plan.organization, employed, left)}."


def cash_from_to(plan: Shown, today: float, last: float) -> str:
    if abs(last - today) <= _THE_SAME * today:
        return f"spends {plan.money(last)} a year in {plan.last_year}, as today"
    change = f" ({_percent(abs(last / today - 1))} {'more' if last > today else 'less'})" if today else ""
    digits = 3 if plan.money(today) != plan.money(last) else 5
    return (
        f"takes cash from {plan.money(today, digits)} a year today to {plan.money(last, digits)} in "
        f"{plan.last_year}{change}"
    )


def staff_from_to(org: Organization, today: float, last: float) -> str:
    if today == last:
        return f"keeps the staff at {staff_count(org, last)}"
    return f"takes the staff from {today:,} to {staff_count(org, last)}"


def _percent(share: float) -> str:
    return f"{share:.0%}" if share >= 0.0995 else f"{share:.1%}"


def against_usual(plan: Shown) -> str:
    """Give the cash of all the years, and its difference from business as usual."""
    spent, saved = f"Over {plan.span} it spends {plan.money(plan.cash, 4)}", plan.usual_cash - plan.cash
    if plan.is_baseline:
        return f"{spent}."
    if abs(saved) <= _THE_SAME * plan.usual_cash:
        return f"{spent}, about as much as business as usual."
    share = f" ({_percent(abs(saved) / plan.usual_cash)})" if plan.usual_cash else ""
    return (
        f"{spent}, which is {plan.money(abs(saved))}{share} {'less' if saved > 0 else 'more'} than business as usual."
    )


def people_affected(plan: Shown) -> str:
    """Say how many lose their job and by when, and how many are moved or idle."""
    org, totals = plan.organization, plan.totals[1:]
    sentence = "Nobody is laid off."
    if totals.layoffs.any():
        sentence = f"It lays off {staff_count(org, totals.layoffs.sum())} in all, {_when_laid_off(plan)}."
    others = {
        "Paid exits come to {}.": totals.voluntary_exits.sum(),
        "It redeploys {}.": (totals.redeployed - totals.lost).sum(),
        "Short time takes the hours of up to {}.": totals.short_time.max(),
        "It keeps up to {} on full pay without a post.": totals.surplus.max(),
    }
    return " ".join([sentence, *(text.format(staff_count(org, count)) for text, count in others.items() if count)])


def _when_laid_off(plan: Shown) -> str:
    years = plan.totals.index[plan.totals.layoffs > 0]
    if not len(years):
        return f"over {plan.span}"
    return f"{'in' if len(years) == 1 else 'by the end of'} {year_name(int(years[-1]))}"


def one_off_cash(plan: Shown) -> str | None:
    """Say how much of the last year's cash is of a kind that today's figure lacks, if that could mislead."""
    today, last = plan.years.iloc[0], plan.years.iloc[-1]
    one_off = last.cash - (last.cost_pay + last.cost_temporary) * plan.organization.paid_periods_per_year
    if one_off <= max(_THE_SAME * today.cash, _MISLEADING * abs(last.cash - today.cash)):
        return None
    return (
        f"Today's cash is pay alone. That of {plan.last_year} includes {plan.money(one_off, 2)} for hiring and other "
        "one-off costs."
    )


def lost_work(plan: Shown) -> str | None:
    """Give the value of the empty posts, apart from the cash."""
    usual = plan.years.baseline_cost[1:].sum() * plan.organization.paid_periods_per_year - plan.usual_cash
    if max(plan.lost_work, usual) <= _THE_SAME / 10 * plan.cash:
        return None

    def valued(amount: float) -> str:
        return plan.money(amount) if amount > _THE_SAME / 10 * plan.cash else "nothing"

    as_usual = "" if plan.is_baseline else f" (as usual: {valued(usual)})"
    most = plan.totals.vacant[1:].max()
    empty = (
        f"Up to {counted(most, 'post')} {'stands' if most == 1 else 'stand'} empty."
        if most
        else "No post stands empty."
    )
    return (
        f"{empty} That lost work is valued at {valued(plan.lost_work)} over {plan.span}{as_usual}, which is not cash."
    )


def key_figures(plan: Shown) -> Block:
    """Show the cash and the people large."""
    org, (today, last), saved = plan.organization, plan.years.cash.iloc[[0, -1]], plan.usual_cash - plan.cash
    figures = [(f"Cash in {plan.last_year}", plan.money(last), f"a year; {plan.money(today)} today")]
    if not plan.is_baseline and abs(saved) > _THE_SAME * plan.usual_cash:
        label = "Cash saved" if saved > 0 else "Extra cash spent"
        figures.append((label, plan.money(abs(saved)), f"over {plan.span}, against business as usual"))
    employed, left = plan.totals.staff.iloc[[0, -1]]
    figures.append((f"Staff in {plan.last_year}", f"{left:,}", f"{org.counts}; {employed:,} today"))
    figures.append(("Laid off", f"{plan.totals.layoffs.sum():,}", f"{org.counts}, {_when_laid_off(plan)}"))
    return Detail(KeyFigures(figures))


def what_is_counted(org: Organization) -> Block:
    return None if org.counts == "people" else Remark("Staff and posts are in full-time equivalents (FTE).", "quiet")


def about_usual() -> Block:
    return Detail(
        Remark(
            (
                "Cash is all that is paid for staff, with hiring and layoffs. Business as usual means refilling "
                "every post that remains, and laying nobody off."
            ),
            "quiet",
        )
    )


def could_change(plans: Sequence[Shown], about: str = "") -> Block:
    """List the three doubts that put the most money at stake. They are for the first of the plans."""
    if not plans:
        return None
    return Section(
        "What could change the answer",
        Detail(lambda: [Bullets(doubts(plans[0])), Remark(about, "quiet") if about else None]),
    )


def doubts(plan: Shown) -> list[str]:
    """Word the three largest doubts. Inputs that are only guessed come first."""
    found = sorted([*_guesses(plan), *_in_the_future(plan), *_in_the_prices(plan)], key=lambda each: -each[0])
    return [sentence for _, sentence in found[:_THINGS]]


def _guesses(plan: Shown) -> Iterator[tuple[float, str]]:
    org = plan.organization
    guessed = dict.fromkeys(key for row in org._rows for key, _ in row.get("guessed", ()))
    if not plan.totals.temporary.any():
        guessed.pop("temp_premium", None)
    if guessed:
        yield np.inf, f"Some inputs are only guesses: {some(list(guessed), _MOST_NAMED)}. Give the real figures."


def _in_the_future(plan: Shown) -> Iterator[tuple[float, str]]:
    """Size up fewer leavers, a higher pay award and more posts. Each doubt comes with the money at stake."""
    org, cash, staff = (
        plan.organization,
        plan.years.cash.to_numpy(),
        plan.by_level("permanent") + plan.by_level("floaters"),
    )
    pay = cash[-1] / max(staff[-1].sum(), 1)
    extra = _kept_by_fewer_leavers(plan, staff).sum(axis=1)
    if extra.max() >= 1:
        when = year_name(int(plan.years.year[int(extra.argmax())]))
        # The plan rests on those leavers, so this comes before anything that only changes its price.
        yield (
            np.finfo(float).max,
            (
                f"If a fifth fewer staff leave than expected, up to {staff_count(org, extra.max())} more are left "
                f"without a post in {when}, even if no more are hired than needed. They cost about "
                f"{plan.money(extra.max() * pay, 2)} a year, unless they are laid off."
            ),
        )
    else:
        more = _FEWER_LEAVERS * plan.years.leavers[1:].mean()
        yield (
            more * pay,
            f"If a fifth more staff leave than expected, about {staff_count(org, more)} more must be hired each year.",
        )
    award = cash[1:] * (1.01 ** np.arange(1, len(cash)) - 1)
    yield (
        award.sum(),
        (
            f"Each 1% a year of pay award beyond what is assumed adds {plan.money(award[-1], 2)} to the cash of "
            f"{plan.last_year}, as much as {staff_count(org, award[-1] / (pay or np.inf))} cost."
        ),
    )
    yield plan.cash / 1000, f"Each 1% more posts than planned adds about {plan.money(cash[-1] / 100, 2)} a year."


def _kept_by_fewer_leavers(plan: Shown, staff: Array) -> Array:
    """Count, by year and level, the further staff that fewer leavers would leave if only the hiring gave way."""
    leavers, extra = plan.by_level("leavers"), np.zeros(staff.shape)
    promoted_in = plan.organization._levels.paths.into(people_on_paths(plan.moves, plan.years))
    room = plan.by_level("external_hires") + plan.by_level("floater_hires") + promoted_in
    for year in range(1, len(staff)):
        rate = (1 - _FEWER_LEAVERS) * leavers[year] / np.maximum((staff[year - 1] + staff[year]) / 2, 1)
        gain = (_FEWER_LEAVERS * leavers[year] - room[year]) * accumulated(rate, 1.0)
        extra[year] = np.maximum(extra[year - 1] * np.exp(-rate) + gain, 0)
    return extra


def _in_the_prices(plan: Shown) -> Iterator[tuple[float, str]]:
    """Size up the choices that rest on a price, or on other people's willingness."""
    org, totals = plan.organization, plan.totals[1:]
    paid = {name: plan.years[name][1:].sum() * org.paid_periods_per_year for name in CASH if name in plan.years}
    if layoffs := totals.layoffs.sum():
        each = plan.money(paid["cost_layoffs"] / plan.years.layoffs.sum(), 2)
        yield (
            paid["cost_layoffs"],
            (
                f"A layoff is priced at {each} on average, with no notice period. At a higher price, fewer than "
                f"{layoffs:,} may be best."
            ),
        )
    if volunteers := totals.voluntary_exits.sum():
        yield (
            2 * paid["cost_voluntary_exits"],
            f"It counts on {staff_count(org, volunteers)} taking a paid exit. Any who do not must be kept or laid off.",
        )
    if temporary := totals.temporary.max():
        yield (
            _OFF_BY * paid["cost_temporary"],
            f"It counts on finding up to {temporary:,} temporary staff, who do the work as well as anyone.",
        )
    if totals.vacant.any():
        yield (
            plan.lost_work,
            "The value of an empty post's lost work is a judgement. At another value, other posts would stay empty.",
        )
