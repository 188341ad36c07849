"""Puts a roadmap's sentences and grids in the order in which the terminal shows them."""

from __future__ import annotations

from wfopt._presentation.blocks import (
    Block,
    Heading,
    shortened,
)
from wfopt._studies.roadmap.figures import RoadmapFigures
from wfopt._studies.roadmap.grids import cost_grid, next_year_grid, staff_grid
from wfopt._studies.roadmap.risk_summary import risk_grid, risk_sentences
from wfopt._studies.roadmap.sentences import (
    check_sentence,
    coming_year,
    oddities,
    price_caveat,
    saving_sentences,
    status_sentence,
    today_sentence,
    verdict,
)
from wfopt._studies.roadmap.whole_people import in_whole_people

_MOST_PRICES = 6


def summarise(roadmap: RoadmapFigures) -> list[Block]:
    """List the summary's blocks, starting with the verdict and what to do in the coming year."""
    whole = in_whole_people(roadmap.levels, roadmap.organization._levels)
    blocks: list[Block] = [
        verdict(roadmap),
        Heading(f"{roadmap.organization.name or 'Roadmap'}: what to do in {coming_year(roadmap)}"),
        next_year_grid(roadmap, whole),
        Heading("Year by year"),
        staff_grid(whole),
        cost_grid(roadmap),
        *saving_sentences(roadmap),
        *oddities(roadmap),
        status_sentence(roadmap),
        check_sentence(roadmap),
        today_sentence(roadmap),
    ]
    if roadmap.risk:
        blocks += [Heading("How sure it is"), risk_grid(roadmap.risk), *risk_sentences(roadmap, roadmap.risk)]
    prices = [price.sentence for price in roadmap.shadow_prices]
    if prices:
        blocks += [Heading("Limits that bind"), *shortened(prices, _MOST_PRICES), price_caveat(roadmap)]
    return blocks
