"""The rules on layoffs, worked out from a roadmap's tables alone."""

import numpy as np


def by_level(plan, column):
    return plan.levels[column].to_numpy().reshape(len(plan.years), -1)


def broken_rules(plan, attrition=None):
    """`attrition` is by year and level, if the forecast changes it."""
    model = plan.organization.to_frame()
    posts, years = by_level(plan, "headcount"), len(plan.years) - 1
    attrition = np.broadcast_to(model.attrition.to_numpy() if attrition is None else attrition, (years, len(model)))
    few = 1e-6 * np.maximum(posts.max(axis=0), 1)
    names = (plan.levels.unit + "/" + plan.levels.level)[: len(model)]
    has_way_in = names.isin(plan.moves["to"]).to_numpy()
    excused = {(entry.year, entry.unit, entry.level) for entry in plan.rules_given_way}
    broken, full = [], np.maximum(by_level(plan, "permanent")[0], posts[0])
    for year in range(1, years + 1):
        rate = attrition[year - 1]
        full = np.maximum(full * np.exp(-rate), posts[year])
        now = {name: by_level(plan, name)[year] for name in plan.levels.columns[3:]}
        moves = plan.moves[plan.moves.year == plan.years.year[year]]
        moved_in = moves.groupby("to").people.sum().reindex(names, fill_value=0).to_numpy()
        shed = now["layoffs"] + now["redeployed"]
        intake = now["external_hires"] + now["floater_hires"] + moved_in + now["temporary"] + now["vacant"]
        left_over = full - posts[year]
        rules = {
            "lays off or redeploys people who have a post": shed * -np.expm1(-rate) / rate - left_over,
            "takes people in": np.minimum(shed + now["surplus"], intake) * (left_over > few),
            "has people without a post": (now["surplus"] - left_over) * has_way_in,
        }
        for rule, excess in rules.items():
            for at in np.flatnonzero(excess > few):
                place = tuple(plan.levels.iloc[year * len(model) + at][["year", "unit", "level"]])
                if place not in excused or rule.startswith("lays"):
                    broken.append((*place, rule, excess[at]))
    return broken
