"""Words a hedge: what to do, what that costs, and what hedging is worth."""

from __future__ import annotations

import math

from wfopt._organization.naming import year_name
from wfopt._presentation.blocks import counted
from wfopt._presentation.wording import total_money
from wfopt._studies.hedge.figures import DECIDED, HedgeFigures
from wfopt._studies.roadmap.advice import in_words
from wfopt._studies.roadmap.figures import AS_GOOD, SHOWN_AS_ZERO
from wfopt._studies.roadmap.sentences import MONEY_BASIS, cost_error_text
from wfopt._studies.starts import converged, proof_sentence


def coming_year(hedge: HedgeFigures) -> str:
    return year_name(int(hedge.scenarios[0].years.year[1]))


def title(hedge: HedgeFigures) -> str:
    return f"{hedge.organization.name or 'Hedge'}: what to do in {coming_year(hedge)}"


def what_to_do(hedge: HedgeFigures) -> list[str]:
    """Say what to do in each of the shared years."""
    totals = hedge.decisions.groupby("year")[list(DECIDED)].sum()
    return [
        f"In {year_name(int(str(year)))}, whichever future comes, {in_words(dict(people))}."
        for year, people in totals.iterrows()
    ]


def worth(hedge: HedgeFigures) -> list[str]:
    """Compare the hedge with the best first year that was planned for one scenario alone."""
    if len(hedge.scenarios) == 1:
        return ["There is only one scenario, so hedging is worth nothing, and this is its roadmap."]
    in_the_end = hedge._expected_following("discounted_cost_with_lookahead")
    complete = {name: cost for name, cost in in_the_end.items() if not math.isnan(cost)}
    outcomes = hedge.regrets.groupby("follow", sort=False).outcome.agg(set)
    unknown = [f"'{name}'" for name, own in outcomes.items() if "not found" in own and "breaks a limit" not in own]
    if not complete:
        risk = "leaves no plan that was found" if unknown else "would break a limit"
        return [f"Hedging matters here: each scenario's own {_first(hedge)} {risk} in some other future."]
    best = min(complete, key=complete.__getitem__)
    sentences = [_against(hedge, best, complete[best])]
    if unknown:
        sentences.append(
            f"Planning for {' or '.join(unknown)} alone is not safe: for some other future, no plan was then found."
        )
    return sentences


def _against(hedge: HedgeFigures, best: str, cost_in_the_end: float) -> str:
    """Word the difference from planning for the `best` scenario, which has a plan in every future."""
    cost, org, horizon = hedge._expected_following()[best], hedge.organization, _horizon(hedge)
    saving = cost - hedge.expected_discounted_cost
    later_saving = cost_in_the_end - hedge.expected_discounted_cost_with_lookahead
    share, later_share = saving / (cost or math.inf), later_saving / (cost_in_the_end or math.inf)
    rival = f"planning for '{best}' alone"

    def change(amount: float, part: float) -> str:
        if abs(part) < SHOWN_AS_ZERO:
            return "the same"
        return f"{total_money(org, abs(amount))} ({abs(part):.2%}) {'more' if amount > 0 else 'less'}"

    costs = f"on average, {rival} costs {change(saving, share)} over {horizon}"
    if hedge.lookahead and change(later_saving, later_share) != change(saving, share):
        costs += f", and {change(later_saving, later_share)} with the look-ahead"
    if not hedge.minimises_cost:
        return f"This hedge is the best found for the objective that was set in Pyomo. Against it, {costs}."
    if later_share <= -SHOWN_AS_ZERO:
        verdict = "Hedging is worth next to nothing here" if later_share > -AS_GOOD else "Hedging does not pay here"
        return f"{verdict}: {costs}. {_why_it_is_cheaper(hedge, best)}"
    if later_share < AS_GOOD:
        return f"Hedging is worth next to nothing here: {costs}."
    when = "" if share >= AS_GOOD else ", but only after the years shown"
    return f"Hedging pays{when}: {costs}. That is the best of the scenarios to plan for."


def _why_it_is_cheaper(hedge: HedgeFigures, best: str) -> str:
    if any(scenario.name == best and scenario.sheds_more_alone for scenario in hedge.scenarios):
        return (
            "That plan is cheaper because it lays off or redeploys people at once. The hedge keeps them until the "
            "future is known, since another scenario has posts for them."
        )
    if hedge.embedded:
        return "That plan does not follow any edits that were made in Pyomo."
    if _has_guessed_premium(hedge):
        return "That plan may rest on temporary staff at a guessed premium, which the hedge avoids where it can."
    return "The hedge also weighs steady hiring, keeps its rules in every future, and may not be the cheapest there is."


def _has_guessed_premium(hedge: HedgeFigures) -> bool:
    return any("temp_premium" in dict(row.get("guessed", ())) for row in hedge.organization._rows)


def not_proved(hedge: HedgeFigures) -> list[str]:
    return [] if hedge.status == "optimal" else ["This is the best hedge found, not proved to be the cheapest."]


def cost_sentences(hedge: HedgeFigures) -> list[str]:
    """Explain the table of each future's cost."""
    sentences = [
        f"Costs are summed over {_horizon(hedge)} and discounted at {100 * hedge.discount_rate:.3g}% a year. "
        "'If known' is the cost of the roadmap that knew that future from the start.",
        MONEY_BASIS[hedge.money_basis],
    ]
    if hedge.lookahead and any(
        each.discounted_cost < each.own_discounted_cost * (1 - 1e-6) for each in hedge.scenarios
    ):
        sentences.insert(1, "Both plans also look beyond these years, so within them the hedge can cost less.")
    if hedge.embedded:
        sentences.append("The costs if known, and the regrets, leave out any edits that were made in Pyomo.")
    return sentences


def about_regrets(hedge: HedgeFigures) -> str:
    return (
        f"Each row below fixes the {_first(hedge)}, and plans the rest once the future is known. The figures are its "
        "cost above having known that future from the start."
    )


def regret_sentences(hedge: HedgeFigures) -> list[str]:
    """Say why each gap in the table of regrets is there."""
    sentences = []
    for row in hedge.regrets[hedge.regrets.outcome != "planned"].itertuples():
        what = "that breaks a limit" if row.outcome == "breaks a limit" else "no plan was found"
        sentences.append(f"If you plan for '{row.follow}' and '{row.happens}' comes, {what}: {row.reason}.")
    return sentences


def proof_sentences(hedge: HedgeFigures) -> list[str]:
    """Say what is proved about the hedge, and what the simulator confirms."""
    starts = converged(hedge.starts)
    status = f"Status: local. No proof rules out a cheaper hedge; {starts}."
    errors = [scenario.verification.cost_error for scenario in hedge.scenarios if scenario.verification]
    check = "Check: skipped. The simulator has not confirmed this hedge."
    if errors:
        check = (
            "Check: passed. In every scenario, an independent simulation confirms the staff, the limits, and each "
            f"year's cost to {cost_error_text(max(errors))}. The shared decisions are equal."
        )
    return [status if hedge.status == "local" else proof_sentence(hedge.status, hedge.gap, starts), check]


def _first(hedge: HedgeFigures) -> str:
    return "first year" if hedge.commit_years == 1 else f"first {hedge.commit_years} years"


def _horizon(hedge: HedgeFigures) -> str:
    return counted(len(hedge.scenarios[0].years) - 1, "year")
