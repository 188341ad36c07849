"""A third opinion on a roadmap: cohorts, aged one small step at a time. It shares nothing with wfopt."""

import numpy as np


def wage(row, seniority):
    if "pay_scale" in row:
        return np.array(row["pay_scale"])[np.minimum(seniority.astype(int), len(row["pay_scale"]) - 1)]
    if "top_wage" in row:
        risen = np.minimum(np.floor(seniority) / row["years_to_top"], 1)
        return row["wage"] + (row["top_wage"] - row["wage"]) * risen
    return row["wage"] * np.exp(row.get("wage_growth", 0) * seniority)


def payrolls(row, seniority, people, years, steps=400):
    """One level's mean payroll and final staff in each of `years`, given as (attrition, arrivals, exits)."""
    seniority, people, found = np.array(seniority, dtype=float), np.array(people, dtype=float), []
    for attrition, arrivals, exits in years:
        paid = 0.0
        for _ in range(steps):
            # Everything happens in the middle of the step.
            seniority = np.append(seniority + 0.5 / steps, 0.0)
            people = np.append(people * np.exp(-attrition / steps / 2), 0.0)
            paid += people @ wage(row, seniority) / steps / 2
            people[-1] = arrivals / steps
            ready = seniority >= row.get("min_years", 0)
            if exits:
                people[ready] *= 1 - exits / steps / people[ready].sum()
            paid += people @ wage(row, seniority) / steps / 2
            seniority, people = seniority + 0.5 / steps, people * np.exp(-attrition / steps / 2)
        found.append((paid, people.sum()))
    return np.array(found).T
