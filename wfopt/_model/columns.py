"""Every key that a model may hold, each declared once. The limits are declared in `limits.py`."""

from __future__ import annotations

from wfopt._model.column import LONGEST_SCALE, Column
from wfopt._model.limits import LIMITS, PATH_LIMITS

MODEL_FORMAT = 1
MOST_LEVELS = 250_000
MOST_PATHS = 100_000
DEFAULT_UNIT = "all"
BUDGET = "budget"
NAMES = ("unit", "level")  # the columns that say where a row belongs


def _wage(meaning: str, *, in_forecast: bool = False, replaces: tuple[str, ...] = ()) -> Column:
    return Column(
        "number", meaning, positive=True, least=1e-9, per_period=True, in_forecast=in_forecast, replaces=replaces
    )


_LEVEL_COLUMNS = {
    "unit": Column("name", "Business unit. Leave it out if there is only one."),
    "level": Column(
        "name",
        "Name of the level. Whole numbers are ordered by value; list other names lowest first.",
        is_required=True,
    ),
    "headcount": Column(
        "number",
        "Posts to fill. It may be 0 for a level that opens later.",
        positive=True,
        may_be_zero=True,
        least=1e-12,
        is_required=True,
    ),
    "attrition": Column(
        "rate",
        "Leavers a year per head, such as 8%.",
        positive=True,
        least=1e-6,
        most=50,
        is_required=True,
        in_forecast=True,
    ),
    "attrition_spread": Column(
        "rate", "How far attrition may turn out from that, as a share of it.", most=3, default=0.2, since=2
    ),
    "min_years": Column("number", "Years in the level before promotion.", most=100, default=0),
    "wage": _wage("Entry wage, per wage period.", replaces=("pay_scale",)),
    "wage_growth": Column(
        "rate",
        "Continuous yearly growth of the wage with seniority.",
        most=50,
        default=0,
        replaces=("pay_scale", "top_wage", "years_to_top"),
    ),
    "pay_scale": Column(
        "scale",
        "Instead of wage: the wage in each year of seniority, the last for ever.",
        positive=True,
        least=1e-9,
        per_period=True,
        replaces=("wage", "wage_growth", "top_wage", "years_to_top"),
    ),
    "top_wage": _wage(
        "Instead of wage_growth: the wage reached by equal yearly steps.", replaces=("pay_scale", "wage_growth")
    ),
    "years_to_top": Column(
        "whole", "Years from wage to top_wage.", least=1, most=LONGEST_SCALE - 1, replaces=("pay_scale", "wage_growth")
    ),
    "on_costs": Column(
        "rate",
        "What the employer pays on top of permanent staff's and floaters' wages, such as 25%.",
        most=10,
        default=0,
        since=3,
    ),
    "temp_wage": _wage(
        "All-in cost of a temporary worker. Without it or temp_premium, no temporary staff.",
        in_forecast=True,
        replaces=("temp_premium",),
    ),
    "temp_premium": Column(
        "rate",
        "Instead of temp_wage: the premium on the entry wage with on-costs, such as 20%.",
        most=1e4,
        in_forecast=True,
        replaces=("temp_wage",),
    ),
    "floater_wage": _wage("Floaters' entry wage. Without it, no floaters."),
    "floater_wage_growth": Column("rate", "Growth of floaters' wage. Default wage_growth.", most=50),
    "floater_pool": Column("name", "Levels with the same name here share their floaters.", may_be_none=True, since=4),
    "trainee": Column("flag", "true for a level without posts, whose size the plan chooses.", since=4),
    "hiring_cost": Column("number", "One-off cost of an external hire.", default=0, in_forecast=True, is_cost=True),
    "early_leavers": Column(
        "share", "Share of external permanent hires who leave at once.", most=0.99, default=0, since=3
    ),
    "layoff_cost": Column(
        "number",
        "One-off cost of a layoff, in a roadmap. Without it, nobody is laid off.",
        in_forecast=True,
        is_cost=True,
        since=2,
    ),
    "vacancy_cost": Column(
        "number",
        "Cost of an empty post per wage period, in a roadmap. Without it, none is empty.",
        in_forecast=True,
        is_cost=True,
        per_period=True,
        since=2,
    ),
    "voluntary_exit_cost": Column(
        "number",
        "One-off cost of a paid leaver, in a roadmap. It needs max_voluntary_exits.",
        in_forecast=True,
        is_cost=True,
        since=4,
    ),
    "short_time_pay": Column(
        "share",
        "Share of their pay that hours on short time still get. It is below 100%.",
        most=0.9999,
        in_forecast=True,
        is_cost=True,
        since=4,
    ),
    "today": Column("counts", "Today's permanent staff in each whole year of seniority, from the first.", since=2),
} | {key: kind.column for key, kind in LIMITS.items() if not kind.is_company_wide}

COLUMNS = _LEVEL_COLUMNS | {
    "guessed": Column(
        "guesses",
        "Values that calibrate could only guess. Results say so until they are changed.",
        since=2,
        guessable={key: column for key, column in _LEVEL_COLUMNS.items() if column.is_number},
    )
}
COMPANY_LIMITS = {key: kind.column for key, kind in LIMITS.items() if kind.is_company_wide} | {
    # Every other limit is on people and linear. This one is on the cost, so a roadmap handles it apart from them.
    BUDGET: Column(
        "number",
        "Most cash spent in a year, in a roadmap. 88% means that share of today's.",
        in_forecast=True,
        may_be_share=True,
        since=3,
    )
}
SETTINGS = {
    "name": Column("name", "Title of reports."),
    "currency": Column("name", "Label of money, such as GBP."),
    "counts": Column(
        "name",
        "What the figures of staff count: people, which is the default, or FTE.",
        choices=("people", "FTE"),
        since=4,
    ),
    "paid_periods_per_year": Column("number", "Wage periods in a year.", positive=True, least=1e-3, most=1e6),
    "pay_award": Column(
        "rate",
        "Yearly rise of every wage and price, in a roadmap.",
        least=-0.5,
        most=1,
        default=0,
        in_forecast=True,
        since=3,
    ),
}

# These are about posts, or about people who have lost theirs, so they mean nothing for trainees.
ONLY_WITH_POSTS = (
    *("temp_wage", "temp_premium", "floater_wage", "floater_pool", "vacancy_cost", "layoff_cost"),
    *("voluntary_exit_cost", "max_voluntary_exits", "short_time_pay", "max_short_time", "max_cut"),
    *("min_permanent", "max_permanent", "max_temporary", "max_floater"),
)

ENDS = ("from", "to")  # the columns that say which path a row is about
PATH_COLUMNS = {
    "from": Column("name", "The level that people leave, as UNIT/LEVEL or LEVEL.", is_required=True, since=3),
    "to": Column("name", "The level that they join.", is_required=True, since=3),
    "kind": Column("name", "promotion, which is the default, or redeployment.", since=3),
    "cost": Column("number", "One-off cost of a person who takes the path.", default=0, in_forecast=True, since=3),
    **{key: kind.column for key, kind in PATH_LIMITS.items()},
    "loss": Column(
        "share", "Share of those redeployed who leave instead of arriving.", most=0.9999, default=0, since=4
    ),
    "usual_share": Column("share", "Share of the destination's arrivals who usually come this way.", since=3),
}

# All that follows is worked out from the declarations.
COLUMNS_AND_LIMITS = COLUMNS | COMPANY_LIMITS
COSTS = tuple(key for key, column in COLUMNS.items() if column.is_cost)
# These are the columns for what holds company-wide, so that a bare table can be a whole model.
COMPANY_COLUMNS = ("paid_periods_per_year", "counts", *(f"limits.{key}" for key in COMPANY_LIMITS))
OVERRIDABLE = (
    {key: column for key, column in _LEVEL_COLUMNS.items() if key not in NAMES}
    | {f"limits.{key}": column for key, column in COMPANY_LIMITS.items()}
    | SETTINGS
)
ALTERNATIVES = {key: column.replaces for key, column in COLUMNS.items() if column.replaces}


def is_share(key: str) -> bool:
    return key in COLUMNS_AND_LIMITS and COLUMNS_AND_LIMITS[key].kind == "share"


def is_company_wide(key: str) -> bool:
    """Tell whether a key of a forecast or an override holds for the whole company, and not for a level."""
    return key.startswith("limits.") or key in SETTINGS
