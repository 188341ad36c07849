"""Puts a hedge's sentences and grids in the order in which the terminal shows them."""

from __future__ import annotations

from wfopt._presentation.blocks import PROOF, Block, Grid, Heading
from wfopt._studies.hedge import grids, sentences
from wfopt._studies.hedge.budget_summary import budget_blocks, overrun_sentences
from wfopt._studies.hedge.figures import HedgeFigures
from wfopt._studies.roadmap.risk import Risk
from wfopt._studies.roadmap.risk_summary import ranges_sentences, risk_grid
from wfopt._studies.roadmap.sentences import TODAYS_STAFF


def summarise(hedge: HedgeFigures) -> list[Block]:
    """List the summary's blocks: what to do, what it costs in each future, and what other first years would cost."""
    return [
        *sentences.what_to_do(hedge),
        *sentences.worth(hedge),
        *overrun_sentences(hedge),
        *sentences.not_proved(hedge),
        *(f"Note: {caveat}" for caveat in hedge.caveats),
        Heading(sentences.title(hedge)),
        *grids.decision_grids(hedge),
        staff_sentence(hedge),
        grids.staff_grid(hedge),
        Heading("What it costs in each future"),
        grids.cost_grid(hedge),
        *sentences.cost_sentences(hedge),
        TODAYS_STAFF[hedge.starts_from],
        *([Heading("Cash and budget"), *budgets] if (budgets := budget_blocks(hedge)) else []),
        Heading("If you planned for one future alone"),
        grids.first_year_grid(hedge),
        sentences.about_regrets(hedge),
        grids.regret_grid(hedge),
        *sentences.regret_sentences(hedge),
        *([Heading("How sure it is"), *ranges] if (ranges := risk_blocks(hedge)) else []),
        PROOF,
        *sentences.proof_sentences(hedge),
    ]


def staff_sentence(hedge: HedgeFigures) -> str:
    when = "that year" if hedge.commit_years == 1 else "those years"
    return f"At the end of {when}, each future then has these posts and staff. Surplus staff are paid but have no post."


def risk_blocks(hedge: HedgeFigures) -> list[str | Grid]:
    """Give each scenario's ranges, if runs were asked for."""
    risks = {scenario.name: scenario.risk for scenario in hedge.scenarios if scenario.risk}
    if not risks:
        return []
    return [
        *(block for name, risk in risks.items() for block in _titled(name, risk)),
        *ranges_sentences(hedge.organization, next(iter(risks.values()))),
        "In the runs, hiring makes up for chance leavers in every year, the shared ones too.",
    ]


def _titled(name: str, risk: Risk) -> list[str | Grid]:
    return [f"If '{name}' comes:", risk_grid(risk)]
