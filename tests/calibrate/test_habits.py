"""A model from a history behaves as its employer does."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import DATA, moved
from hypothesis import given, settings
from hypothesis import strategies as st

import wfopt

TOP_HIRED = DATA / "downloads" / "top_level_hired_from_outside.csv"
RARE_SKIP = DATA / "downloads" / "rare_grade_skip_becomes_the_rule.csv"


def filled_history(seed, posts, sources, years=8):
    """Yearly snapshots at constant posts. `sources` gives, for a level, the chance of filling it from each other."""
    rng = np.random.default_rng(seed)
    levels = list(posts)
    level = np.repeat(np.arange(len(levels)), list(posts.values()))
    person, served, snapshots = np.arange(len(level)), rng.integers(0, 12, len(level)), []
    for year in range(2015, 2015 + years):
        is_empty, served = rng.random(len(level)) < 0.12, served + 1
        for slot in range(len(level) - 1, -1, -1):
            if is_empty[slot]:
                chances = sources.get(levels[level[slot]], {})
                at = np.searchsorted(np.cumsum(list(chances.values())), rng.random())
                source = levels.index(list(chances)[at]) if at < len(chances) else -1
                ready = np.flatnonzero((level == source) & ~is_empty & (served >= 2))
                if len(ready):
                    chosen = rng.choice(ready)
                    person[slot], is_empty[chosen] = person[chosen], True
                else:
                    person[slot] = 10_000 * year + slot
                served[slot] = 0
        unit, grade = (np.array([key[part] for key in levels])[level] for part in (0, 1))
        columns = {"id": person.copy(), "year": year, "unit": unit, "grade": grade, "years": served.copy()}
        snapshots.append(pd.DataFrame(columns | {"pay": 20_000 * (1 + grade) + 300 * served}))
    return pd.concat(snapshots)


@pytest.fixture(scope="module")
def held():
    return wfopt.calibrate(RARE_SKIP).organization


@pytest.mark.slow
def test_business_as_usual_is_like_the_history():
    fit = wfopt.calibrate(TOP_HIRED)
    plan = (
        wfopt.roadmap(fit.organization, years=3, starts=1)
        .levels.query("year > 0")
        .groupby("level")
        .mean(numeric_only=True)
    )
    assert plan.baseline_external_hires.tolist() == pytest.approx([13, 0, 13], abs=1.6)
    assert plan.baseline_promotions.tolist() == pytest.approx([4.4, 0, 0], abs=0.3)
    assert plan.promotions["2"] == pytest.approx(0, abs=1e-6)
    assert fit.habits.external_hires.tolist() == pytest.approx([12.6, 0, 13], abs=0.01)
    assert fit.habits.promoted_in.tolist() == pytest.approx([0, 4.4, 0], abs=0.01)


def test_routes_across_units_and_past_a_grade():
    posts = {("A", 1): 900, ("B", 1): 400, ("A", 2): 400, ("B", 2): 200, ("A", 3): 200}
    sources = {("A", 2): {("A", 1): 0.5, ("B", 1): 0.3}, ("B", 2): {("B", 1): 0.9}, ("A", 3): {("A", 1): 0.4}}
    fit = wfopt.calibrate(filled_history(1, posts, sources), unit="unit")
    paths = {(row["from"], row["to"]): row for row in fit.organization.to_dict()["paths"]}
    shares = {("A/1", "A/2"): 0.5, ("B/1", "A/2"): 0.3, ("B/1", "B/2"): 0.9, ("A/1", "A/3"): 0.4, ("A/2", "A/3"): 0}
    assert {ends: row["usual_share"] for ends, row in paths.items()} == pytest.approx(shares, abs=0.08)
    assert [ends for ends, row in paths.items() if row.get("max_people") == 0] == [("A/2", "A/3")]
    assert fit.share_of_moves_on_paths == 1
    assert moved(wfopt.solve(fit.organization), "A/2", "A/3") == pytest.approx(0, abs=1e-6)


@pytest.mark.slow
def test_observed_limits_are_marked_priced_and_optional(cli):
    roster = filled_history(2, {("A", 1): 600, ("A", 2): 300}, {("A", 2): {("A", 1): 0.5}})
    roster.to_csv("history.csv", index=False)
    cli("calibrate", "history.csv", "--out", "habits.toml")
    cli("calibrate", "history.csv", "--out", "free.toml", "--no-observed-limits")
    upper = wfopt.load("habits.toml").to_dict()["levels"][1]
    assert 1.3 < upper["min_hiring_ratio"] < 2 < upper["max_hiring_ratio"] < 3
    assert Path("habits.toml").read_text().count("# observed: a habit") == 2
    assert "hiring_ratio" not in Path("free.toml").read_text()
    kept, loose = (wfopt.roadmap(wfopt.load(name), years=3, starts=1) for name in ("habits.toml", "free.toml"))
    assert any("hiring_ratio" in price.constraint for price in kept.shadow_prices)
    assert loose.discounted_cost < kept.discounted_cost


def share_of_skips(plan, people="people", hires="external_hires"):
    """Each year's share of grade 3's arrivals who come from grade 1."""
    moves = plan.moves[plan.moves["to"] == "all/3"].pivot(index="year", columns="from", values=people)
    hired = plan.levels.query("level == '3' and year > 0").set_index("year")[hires]
    return (moves["all/1"] / (moves.sum(axis=1) + hired)).to_numpy()


@pytest.mark.slow
@pytest.mark.parametrize("growth", ["0%", "4%", "-3%"])
def test_a_rare_skip_stays_near_its_share_as_posts_change(held, growth):
    assert [row.get("max_arrival_share") for row in held.to_dict()["paths"]] == [None, 0.24, None]  # 3 of 21 skipped
    plan = wfopt.roadmap(held, years=3, lookahead=5, starts=1, growth=growth)
    assert plan.verification.passed and not plan.baseline_breaks
    assert share_of_skips(plan).max() == pytest.approx(0.24, abs=1e-5)


def test_business_as_usual_keeps_to_the_share_when_hires_are_capped(held):
    org = held.override({"min_hiring_ratio": None, "max_hires@3": 0})
    org = org.override({"max_promotion_rate@2": 0.01, "vacancy_cost": 1e5})
    plan = wfopt.roadmap(org, years=2, lookahead=0, starts=1)
    assert not plan.baseline_breaks
    assert share_of_skips(plan, "baseline_people", "baseline_external_hires") == pytest.approx(0.24)


@pytest.mark.slow
def test_a_roadmap_says_what_opening_a_path_is_worth(cli):
    assert "--no-observed-limits opens" in " ".join(cli("calibrate", RARE_SKIP, "--out", "held.toml").stdout.split())
    text = Path("held.toml").read_text()
    assert "max_arrival_share = 0.24  # observed: a habit" in text
    Path("wider.toml").write_text(text.replace("max_arrival_share = 0.24", "max_arrival_share = 0.25"))
    held, wider = (
        wfopt.roadmap(wfopt.load(name), years=4, lookahead=0, starts=1) for name in ("held.toml", "wider.toml")
    )
    worth = -0.1 * sum(price.price for price in held.shadow_prices if price.constraint == "max_arrival_share")
    assert worth == pytest.approx(10 * (held.objective - wider.objective), rel=0.02)
    held.save("plan.html")
    for shown in (repr(held), Path("plan.html").read_text()):
        assert f"in which it is full, would save about {float(f'{worth:.3g}'):,.0f}." in " ".join(shown.split())
    steady = wfopt.solve(wfopt.load("held.toml"))
    assert moved(steady, "all/1", "all/3") == pytest.approx(0.24 * 70 * 0.0631516)


@pytest.mark.slow
def test_the_user_can_open_the_path(held):
    assert "max_arrival_share" not in str(wfopt.calibrate(RARE_SKIP, observed_limits=False).organization.to_dict())
    model = held.to_dict()
    del model["paths"][1]["max_arrival_share"]
    org = wfopt.Organization.from_dict(model)
    assert share_of_skips(wfopt.roadmap(org, years=3, lookahead=5, starts=1)).max() > 0.5


def test_a_rare_step_of_the_ladder_is_held_too():
    posts = {("A", 1): 600, ("A", 2): 300, ("A", 3): 300}
    sources = {("A", 2): {("A", 1): 0.8}, ("A", 3): {("A", 2): 0.1, ("A", 1): 0.6}}
    paths = wfopt.calibrate(filled_history(3, posts, sources)).organization.to_dict()["paths"]
    assert [row.get("max_arrival_share") for row in paths] == pytest.approx([None, 0.64, 0.13], abs=0.06)


@pytest.mark.slow
@settings(max_examples=10)
@given(st.integers(0, 1000), st.lists(st.integers(3, 120), min_size=3, max_size=3), st.floats(0, 1), st.floats(0, 1))
def test_a_calibrated_model_has_a_roadmap_at_constant_posts(seed, posts, second, third):
    keys = [("A", 1), ("A", 2), ("A", 3)]
    sources = {keys[1]: {keys[0]: second}, keys[2]: {keys[1]: third, keys[0]: (1 - third) / 2}}
    fit = wfopt.calibrate(filled_history(seed, dict(zip(keys, posts, strict=True)), sources, years=6))
    plan = wfopt.roadmap(fit.organization, years=3, lookahead=5, starts=1)
    assert plan.verification.passed
    assert plan.saving is not None
    assert not plan.baseline_breaks
