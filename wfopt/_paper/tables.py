"""Recomputes Tables 1, 2 and 4 of Perthame, Ribes, Touahri and Salort, beside the printed values."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from wfopt._core.issues import Issue
from wfopt._model.organization import Organization
from wfopt._paper.simulate import simulate
from wfopt._report.files import TABLE_FILES
from wfopt._report.output import Output
from wfopt._report.tree import Block, Grid, Section, figure, share
from wfopt._steady.evaluate import evaluate_steady
from wfopt._steady.flows import all_permanent_plan
from wfopt._steady.plan import plan_columns

_POSTS = (5500, 5200, 3800, 1800, 500)
_ENTRY_WAGES = (35, 49, 69, 96, 134)
_QUANTITIES = ("promotion_rate", "hiring_rate", "mean_wait", "ready_share")
_PRINTED_1 = (
    (4.42, 0.52, 0.28, 0.54, np.nan),
    (0.28, 0, 0, 0, 0),
    (0.33, 1.78, 2.9, 1.72, 2.1),
    (0.045, 0.26, 0.38, 0.26, 0.14),
)
_PRINTED_2 = (
    (3.37, 5, 2.32, 5, np.nan),
    (0.32, 0, 0.05, 0, 0.1),
    (0.39, 0.30, 0.51, 0.30, 2.1),
    (0.05, 0.03, 0.07, 0.03, 0.14),
)
# By premium: the printed cost, permanent shares, and hiring ratios from level 2 up.
_PRINTED_4 = {
    None: (1.13e6, (1, 1, 1, 1, 1), (1, 1, 1, 1)),
    0.2: (1.10e6, (0.23, 0.22, 0.22, 0.39, 0.99), (1.32, 1.04, 1.02, 1)),
    0.1: (1.04e6, (0.02, 0.075, 0.07, 0.20, 0.99), (3.89, 1.02, 1.851, 1.29)),
    0.05: (0.99e6, (0.03, 0.06, 0.07, 0.18, 0.99), (2.31, 1.08, 1.75, 1.42)),
}


@dataclass(frozen=True, eq=False, repr=False)
class Paper(Output):
    """Tables 1 and 2 give printed, exact and upwind values; Table 4 gives costs under both readings."""

    _kind = "paper"
    _main_table = "table_4"
    _suffixes = TABLE_FILES

    table_1: pd.DataFrame
    table_2: pd.DataFrame
    table_4: pd.DataFrame
    organization: Organization
    _issues: tuple[Issue, ...] = ()

    def _summary(self) -> list[Block]:
        def dynamics(table: Any, headers: list[str]) -> Grid:
            rows = [
                [quantity, level, f"{printed:g}", *map(figure, computed)]
                for quantity, level, printed, *computed in table.dropna(subset="printed").itertuples(index=False)
            ]
            return Grid(["Quantity", "Level", "Printed", "Exact", "Upwind", *headers], rows)

        costs = [
            [
                "none" if np.isnan(row.premium) else share(row.premium),
                row.reading,
                f"{row.printed / 1e6:.2f} M",
                f"{row.optimum:,.2f}",
                f"{row.printed_plan_cost:,.2f}{' ' if row.printed_plan_feasible else '*'}",
            ]
            for row in self.table_4.itertuples()
        ]
        return [
            Section(
                "Table 1: low turnover",
                dynamics(self.table_1, []),
                "Upwind is scheme (33) with both steps 0.05. The paper does not state its grid.",
            ),
            Section(
                "Table 2: high turnover, with 1,200 posts at level 4 (inferred; 1,000 is printed)",
                dynamics(self.table_2, ["Exact, 1,000"]),
            ),
            Section(
                "Table 4: cost in USD an hour",
                Grid(["Premium", "Reading", "Printed", "Optimum", "Printed plan"], costs, 2),
                "* As rounded, the printed plan has a negative ready pool, so it is infeasible.",
                "The printed costs fit a top level with no wage growth (inferred).",
            ),
        ]


def paper() -> Paper:
    """Recompute the paper's tables. Attrition in Tables 1 and 2 is read as 0.08, 0.16 and 0.5."""
    low_turnover = _firm(_POSTS, 0.08, 0.5)
    printed_size, fitting_size = (_firm((8000, 4000, 2500, posts, 500), 0.16, 0.5) for posts in (1000, 1200))
    table_2 = _dynamics(fitting_size, _PRINTED_2).assign(exact_as_stated=_exact(printed_size))
    table_3 = _firm(_POSTS, 0.08, 0.2).override(
        {"wage_growth": 0.04, "temp_premium": 0.2, "currency": "USD", "paid_periods_per_year": 2080}
    )
    table_4 = pd.DataFrame([row for premium in _PRINTED_4 for row in _costs(table_3, premium)])
    return Paper(table_1=_dynamics(low_turnover, _PRINTED_1), table_2=table_2, table_4=table_4, organization=table_3)


def _firm(posts: Sequence[int], attrition: float, top_attrition: float) -> Organization:
    """Make the paper's organisation of five levels, with these posts and rates of attrition."""
    levels = [
        {
            "level": level,
            "headcount": count,
            "attrition": attrition if level < 5 else top_attrition,
            "wage": wage,
        }
        for level, (count, wage) in enumerate(zip(posts, _ENTRY_WAGES, strict=True), 1)
    ]
    return Organization.from_dict({"defaults": {"min_years": 4}, "levels": levels})


def _exact(org: Organization) -> Any:
    """Work out the `_QUANTITIES` of the steady state from its formulas, one quantity after another."""
    steady = plan_columns(org._levels, all_permanent_plan(org._levels))
    per_post = steady["external_hires"] / steady["headcount"], steady["ready"] / steady["headcount"]
    return np.concatenate([steady["promotion_rate"], per_post[0], steady["mean_wait"], per_post[1]])


def _dynamics(org: Organization, printed: Any) -> pd.DataFrame:
    """Set the printed values of Table 1 or 2 beside the exact ones and those of the upwind scheme."""
    upwind = simulate(org, method="upwind", step=0.05).final
    return pd.DataFrame(
        {
            "quantity": np.repeat(_QUANTITIES, len(upwind)),
            "level": list(upwind.level) * len(_QUANTITIES),
            "printed": np.ravel(printed),
            "exact": _exact(org),
            "upwind": upwind[list(_QUANTITIES)].to_numpy().T.ravel(),
        }
    )


def _costs(table_3: Organization, premium: float | None) -> list[dict[str, Any]]:
    """Recompute one premium's row of Table 4, under both readings of the top level's wage."""
    printed, shares, ratios = _PRINTED_4[premium]
    plan = pd.DataFrame({"level": range(1, 6), "permanent_share": shares, "hiring_ratio": (None, *ratios)})
    stated = table_3.override({"temp_premium": premium})
    rows = []
    for reading, org in (
        ("as stated", stated),
        ("top wage flat", stated.override({"wage_growth": 0}, level=5)),
    ):
        found = evaluate_steady(org, plan)
        rows.append(
            {
                "premium": premium,
                "reading": reading,
                "printed": printed,
                "optimum": found.optimum,
                "printed_plan_cost": found.cost,
                "printed_plan_feasible": found.feasible,
            }
        )
    return rows
