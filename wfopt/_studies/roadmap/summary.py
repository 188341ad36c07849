"""Puts a roadmap's sentences and grids in the order in which the terminal shows them."""

from __future__ import annotations

from wfopt._presentation.blocks import PROOF, Block, Heading, shortened
from wfopt._studies.roadmap.advice import advice_sentences, advise, title
from wfopt._studies.roadmap.budget_summary import budget_grid, budget_sentences, has_budget, own_overrun, usual_overrun
from wfopt._studies.roadmap.figures import RoadmapFigures
from wfopt._studies.roadmap.grids import cost_grid, next_year_grids, next_year_moves, staff_grid
from wfopt._studies.roadmap.risk_summary import chance_sentences, risk_grid, risk_sentences
from wfopt._studies.roadmap.sentences import (
    check_sentence,
    cost_sentences,
    not_proved,
    paths_worth_opening,
    plan_set_aside,
    price_caveat,
    status_sentence,
    today_sentence,
    verdict,
)

_MOST_PRICES = 6


def summarise(roadmap: RoadmapFigures) -> list[Block]:
    """List the summary's blocks, starting with the verdict and what to do in the coming year."""
    advice = advise(roadmap)
    shown = advice.shown
    blocks: list[Block] = [
        *([f"This is for scenario '{roadmap.scenario}'."] if roadmap.scenario else []),
        verdict(roadmap),
        *usual_overrun(roadmap),
        *advice_sentences(advice),
        *own_overrun(shown),
        *not_proved(shown),
        *(f"Note: {caveat}" for caveat in roadmap.caveats),
        Heading(title(roadmap)),
        *next_year_grids(advice),
        *next_year_moves(advice),
        Heading("Year by year"),
        staff_grid(advice.whole),
        Heading("What it costs"),
        cost_grid(shown),
        *cost_sentences(shown),
        today_sentence(roadmap),
    ]
    if has_budget(shown):
        blocks += [Heading("Cash and budget"), budget_grid(shown), *budget_sentences(shown)]
    if shown.risk:
        blocks += [Heading("How sure it is"), risk_grid(shown.risk), *risk_sentences(shown, shown.risk)]
    if advice.sets_plan_aside:
        blocks += [Heading("The plan that was found"), *plan_set_aside(roadmap), *chance_sentences(roadmap)]
    prices = [price.sentence for price in roadmap.shadow_prices]
    if prices:
        heading = "What the limits cost" + (" in the plan that was found" if advice.sets_plan_aside else "")
        paths = shortened(paths_worth_opening(roadmap), _MOST_PRICES)
        blocks += [Heading(heading), *paths, *shortened(prices, _MOST_PRICES), price_caveat(roadmap)]
    return [*blocks, PROOF, status_sentence(roadmap), check_sentence(roadmap)]
