"""Writes a hedge for a board, as one self-contained HTML page that starts with what to do next year."""

from __future__ import annotations

from wfopt._presentation.charts import inline_chart
from wfopt._presentation.html import render
from wfopt._presentation.inputs import inputs_of
from wfopt._studies.hedge import charts, grids, sentences
from wfopt._studies.hedge.budget_summary import budget_blocks, overrun_sentences
from wfopt._studies.hedge.figures import HedgeFigures
from wfopt._studies.hedge.summary import risk_blocks, staff_sentence
from wfopt._studies.roadmap.page import MOST_LEVELS_LISTED, forecast_grid
from wfopt._studies.roadmap.sentences import TODAYS_STAFF


def page(hedge: HedgeFigures) -> str:
    """Fill the page's template with the hedge's sentences, grids and charts."""
    draws = {"staff": charts.draw_staff, "hires": charts.draw_hires, "cost": charts.draw_cost}
    return render(
        __package__,
        "page.html",
        result=hedge,
        version=hedge.wfopt_version,
        solver=hedge.solver,
        heading=sentences.title(hedge),
        what_to_do=sentences.what_to_do(hedge),
        worth=[*sentences.worth(hedge), *overrun_sentences(hedge)],
        budgets=budget_blocks(hedge),
        decisions=grids.decision_grids(hedge, MOST_LEVELS_LISTED),
        staff_sentence=staff_sentence(hedge),
        staff=grids.staff_grid(hedge),
        costs=grids.cost_grid(hedge),
        cost_sentences=sentences.cost_sentences(hedge),
        charts={name: inline_chart(draw, hedge) for name, draw in draws.items()},
        by_year={scenario.name: grids.year_grid(scenario) for scenario in hedge.scenarios},
        first_years=grids.first_year_grid(hedge),
        about_regrets=sentences.about_regrets(hedge),
        regrets=grids.regret_grid(hedge),
        regret_sentences=sentences.regret_sentences(hedge),
        ranges=risk_blocks(hedge),
        not_proved=sentences.not_proved(hedge),
        proof=sentences.proof_sentences(hedge),
        today=TODAYS_STAFF[hedge.starts_from],
        forecast=forecast_grid(hedge.organization, hedge.settings, hedge.scenarios[0].years.year[1]),
        **inputs_of(hedge.organization),
    )
