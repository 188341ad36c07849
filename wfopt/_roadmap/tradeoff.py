"""Plans a cut several times, from the fewest layoffs to the cheapest, and says what each layoff avoided costs."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from pyomo.common.gc_manager import PauseGC

from wfopt._core.issues import InfeasibleError, Issue, SolverError, require_whole, warning
from wfopt._core.progress import SILENT, Listener, Progress
from wfopt._core.words import Unasked, counted
from wfopt._core.workers import Workers
from wfopt._model.naming import under
from wfopt._model.organization import Organization
from wfopt._report.charts import side_by_side
from wfopt._report.tree import Block, Chart, Detail, Front, Grid, Headline, Remark, Section, money
from wfopt._report.wording import total_money
from wfopt._roadmap import charts
from wfopt._roadmap import front_page as front
from wfopt._roadmap import side_by_side as both
from wfopt._roadmap.advice import span_of
from wfopt._roadmap.horizon import Horizon
from wfopt._roadmap.inputs import read, with_most_layoffs
from wfopt._roadmap.request import ForecastSource, PlanSource, Request
from wfopt._roadmap.result import Roadmap
from wfopt._roadmap.side_by_side import Case, SideBySide
from wfopt._roadmap.study import plan_roadmap
from wfopt._steady.today import PopulationSource

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_PLANS = 20
_FEWER = 0.5  # A plan is worth showing if it lays off this many fewer than the next cheaper one.
_AS_GOOD = 1e-7  # Objectives that differ by less than this share are the same.


@dataclass(frozen=True, eq=False)
class TradeoffCase(Case):
    """Holds a plan, with the `objective` by which it is ranked and the `command` that plans it in full.

    The last two are what it takes to avoid one more layoff than the next case does, over the years shown.
    """

    objective: float = math.nan
    posts_lost: float = 0.0
    command: str = ""
    cash_per_layoff_avoided: float | None = None
    posts_per_layoff_avoided: float | None = None


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Tradeoff(SideBySide):
    """Holds `cases` from the fewest layoffs to the cheapest. None is worse than another on both counts."""

    _kind = "tradeoff"

    cases: tuple[TradeoffCase, ...]

    def _summary(self) -> list[Block]:
        first, (table, pictures) = self._shown[0], _prices(self)
        commands = [block for case in self.cases for block in (f"{case.name}:", Remark(case.command, "command"))]
        return [
            Front(
                Remark(front.cash_and_staff(first, "The plan with the fewest layoffs"), "lead"),
                front.against_usual(first),
                *_verdict(self),
                front.people_affected(first),
                front.lost_work(first),
                Detail(*table),
                both.not_proved(self),
                front.what_is_counted(self.organization),
                front.about_usual(),
                front.could_change([first], f"These are for '{first.name}'."),
            ),
            Headline(
                f"{self.organization.name or 'Trade-off'}: the price of fewer layoffs{under(self.settings['scenario'])}"
            ),
            Detail(*pictures, brief=table),
            Section("Side by side", *both.overview(self)),
            both.next_year(self),
            both.year_by_year(self),
            Section("To plan one in full", *commands),
            *both.closing(self, both.check_of(self)),
        ]

    def plot(self) -> Figure:
        return side_by_side(self, partial(charts.draw_tradeoff, "cash"), partial(charts.draw_tradeoff, "posts"))


def tradeoff(
    org: Organization,
    forecast: ForecastSource | None = None,
    *,
    plans: int = 6,
    growth: float | str | None = None,
    budget: float | str | None = None,
    scenario: str | None = None,
    years: int | None = None,
    lookahead: int = Request.lookahead,
    initial: PopulationSource | None = None,
    discount_rate: float | str = Request.discount_rate,
    first_year: int | None = None,
    steadiness: float = Request.steadiness,
    fix: PlanSource | None = None,
    moves: PlanSource | None = None,
    starts: int = Request.starts,
    seed: int = Request.seed,
    verify: bool = Request.verify,
    ipopt_options: Mapping[str, Any] | None = None,
    jobs: int | None = None,
    executor: Executor | None = None,
    progress: Listener | None = None,
) -> Tradeoff:
    """Find up to so many `plans`, from the fewest layoffs to the cheapest. The other keywords are those of `whatif`.

    Raises InfeasibleError or SolverError as `roadmap` does, if there is no cheapest plan.
    """
    arguments, workers, whole = locals().copy(), Workers(jobs, executor), Progress(progress)
    require_whole("plans", plans, 2, _MOST_PLANS)
    with PauseGC():
        horizon, request = read(Request.of(org, arguments))
        ends = [partial(_planned, horizon, request, change) for change in ({}, {"minimise": "layoffs"})]
        cheapest, fewest = workers.run(ends, lambda done: whole("planning the two ends", done / 4))
        caps = _caps_between(_all_layoffs(fewest), _all_layoffs(cheapest), plans - 2)
        # One start each keeps the work short. The commands say so, and give the very same plans.
        changes = [{"max_layoffs": cap} | ({"starts": 1} if isinstance(starts, Unasked) else {}) for cap in caps]
        tasks = [partial(_planned, horizon, request, change) for change in changes]
        between = list(
            workers.outcomes(tasks, lambda done: whole("planning between them", 0.5 + done / (2 * len(caps) or 1)))
        )
    found: list[tuple[str, Any, Roadmap]] = [
        ("Fewest layoffs", {"minimise": "layoffs"}, fewest),
        ("Cheapest", {}, cheapest),
    ]
    issues: list[Issue] = []
    for cap, change, plan in zip(caps, changes, between, strict=True):
        if isinstance(plan, InfeasibleError | SolverError):
            issues.append(
                warning(
                    "case_not_found", f"No plan was found with at most {counted(cap, 'layoff')}, so it is left out."
                )
            )
        else:
            found.append((f"At most {cap:,}", change, plan))
    best = _best_of(found)
    if len(best) == 1 and cheapest.years.layoffs.sum() < _FEWER:
        best = found[1:2]
    return Tradeoff(
        cases=tuple(
            _with_prices([_case(name, plan, request.command("roadmap", change)) for name, change, plan in best])
        ),
        _issues=(*both.issues_of_cases({name: plan.issues for name, _, plan in best}), *issues),
        **both.as_asked(request, "tradeoff", {"plans": plans}, has_award=cheapest.money_basis == "each year"),
    )


def _planned(horizon: Horizon, request: Request, change: dict[str, Any]) -> Roadmap:
    horizon = replace(horizon, forecast=with_most_layoffs(horizon.forecast, change.get("max_layoffs")))
    return plan_roadmap(horizon, replace(request, **change), SILENT, priced=False)


def _all_layoffs(plan: Roadmap) -> float:
    return float(plan._solution.blocks[0].plan.layoffs.sum())


def _caps_between(fewest: float, most: float, count: int) -> list[int]:
    """Spread whole numbers evenly between two numbers of layoffs."""
    caps = np.linspace(fewest, most, count + 2)[1:-1].round().astype(int).tolist()
    return sorted({cap for cap in caps if fewest + _FEWER < cap < most - _FEWER})


def _best_of(found: Sequence[tuple[str, Any, Roadmap]]) -> list[tuple[str, Any, Roadmap]]:
    """Keep the plans that no other beats on both layoffs and the objective, with the fewest layoffs first."""

    def counts(plan: Roadmap) -> tuple[float, float]:
        return plan.years.layoffs.sum(), plan._solution.usual_objective

    kept: list[tuple[str, Any, Roadmap]] = []
    # Of two plans that are as good, the one without a cap is the simpler to ask for.
    for entry in sorted(found, key=lambda entry: counts(entry[2])[1] * (1 + _AS_GOOD * bool(entry[1]))):
        if not kept or counts(entry[2])[0] < counts(kept[-1][2])[0] - _FEWER:
            kept.append(entry)
    return kept[::-1]


def _posts_lost(years: pd.DataFrame) -> float:
    """Count the posts that are gone by the last year. Those that are cut count even where others are added."""
    return float(max(years.headcount.iloc[0] - years.headcount.iloc[-1], years.cut.iloc[-1]))


def _case(name: str, plan: Roadmap, command: str) -> TradeoffCase:
    case = vars(Case.of(name, plan, as_found=plan.years.layoffs.sum() >= _FEWER))
    return TradeoffCase(
        **case, objective=plan._solution.usual_objective, posts_lost=_posts_lost(plan.years), command=command
    )


def _with_prices(cases: list[TradeoffCase]) -> Iterator[TradeoffCase]:
    for fewer, more in pairwise(cases):
        cash, posts = _per_layoff(fewer, more)
        yield replace(fewer, cash_per_layoff_avoided=cash, posts_per_layoff_avoided=posts)
    yield cases[-1]


def _per_layoff(fewer: Any, more: Any) -> tuple[float, float]:
    """Give the cash that one case spends more than another, and the posts that it loses more, per layoff avoided."""
    avoided = more.layoffs - fewer.layoffs
    return float((fewer.years.cash - more.years.cash).sum() / avoided), (fewer.posts_lost - more.posts_lost) / avoided


def _verdict(result: Tradeoff) -> list[Block]:
    """Say how few layoffs will do, and what that takes."""
    first, last, span = result._shown[0], result._shown[-1], span_of(result._shown[0].years)
    fewest, most = (each.totals.layoffs.sum() for each in (first, last))
    if first is last:
        why = "lays nobody off" if not most else f"lays off {most:,}, and no plan was found that lays off fewer"
        return [Remark(f"There is nothing to trade: the cheapest plan {why}.", "lead")]
    more, posts = first.cash - last.cash, round(_posts_lost(first.totals) - _posts_lost(last.totals))
    cash = f"{total_money(result.organization, abs(more))} {'more' if more > 0 else 'less'} cash over {span}"
    lost = f", and loses {counted(abs(posts), 'post')} {'more' if posts > 0 else 'fewer'}" if posts else ""
    least = f"Layoffs can come down to {fewest:,}" if fewest else "It can be done with no layoffs"
    about = "The plans are ranked by cost together with the work that is lost, so the cheapest may spend more cash."
    return [
        Remark(f"{least}, against {most:,} in the cheapest plan. That takes {cash}{lost}.", "lead"),
        about if more < 0 or posts else None,
    ]


def _prices(result: Tradeoff) -> tuple[list[Block], list[Block]]:
    """Show each plan's layoffs, cash and posts, and what each layoff costs that it avoids."""
    if len(result.cases) == 1:
        return [], []
    has_posts = bool(np.ptp([case.posts_lost for case in result.cases]) >= _FEWER)
    rows = [
        [
            case.name,
            f"{shown.totals.layoffs.sum():,}",
            money(shown.cash),
            f"{_posts_lost(shown.totals):,.0f}",
            money(case.cash_per_layoff_avoided),
            *["-" if case.posts_per_layoff_avoided is None else f"{case.posts_per_layoff_avoided:.2f}"] * has_posts,
        ]
        for case, shown in zip(result.cases, result._shown, strict=True)
    ]
    headers = [
        "Plan",
        "Laid\noff",
        f"Cash over\n{span_of(result._shown[0].years)}",
        "Posts\nlost",
        "Cash for each\nlayoff avoided",
    ]
    return [
        Grid([*headers, *["Posts for each\nlayoff avoided"] * has_posts], rows),
        Remark("Each price is against the plan in the row below.", "quiet"),
    ], [
        Chart(partial(charts.draw_tradeoff, "cash"), result, "Each plan's cash against its layoffs"),
        Chart(partial(charts.draw_tradeoff, "posts"), result, "Each plan's lost posts against its layoffs")
        if has_posts
        else None,
    ]
