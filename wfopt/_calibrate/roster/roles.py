"""Says what a staff file's columns may be for, and how each is known by its heading and by its cells."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping
from functools import lru_cache
from typing import Any, Literal, NamedTuple

from wfopt._calibrate.roster.cells import Cells
from wfopt._core.arrays import Array
from wfopt._tables.layout import squeezed, without_brackets

THOUSANDS = re.compile(
    r"\b(thousands?|ths|tsd|tausend|milliers|miles de \w+|milhares|migliaia|(in|en|x) ?1[ ,.]?000|000s)\b"
    r"|['’(]000\b|\((1[ ,.]?000s?|k|miles)\)|千人",
    re.IGNORECASE,
)

_STEP = "(level|grade|band|rank)"
_JOB = "(job|role|position|post|title)"
_OF = "(job|pay|salary|staff|employee|emp|academic|faculty|current|career|position|afc|civilservice|responsibility)*"
_LABEL = "(name|code|title|desc|description|number|no)?"
_PLAIN = "(annual|yearly|monthly|base|basic|mean|median|average|avg|current|employee|fte|fulltime|actual|rateof)*"
_PAY = "(salary|salaries|pay|wages?|income)"
_IN = "(rate|amount|annual|peryear|perannum|permonth|pa|gbp|usd|eur)*"
_NOT_PAY = (
    "(?!.*(band|grade|level|range|scale|step|type|hike|increase|overtime|bonus|other|frequency|period|date|id$|code"
    "|min|max|floor|ceiling|gap|basis|benefit|longevity|ratio|percent|group))"
)
_STAFF = "(staff|employees|people|posts|positions|jobs|workers)"
_NOT_STAFF = "(?!.*(pay|salary|cost|report|manag|supervis|leav|join|percent|rate|vacan|change))"
_LEAVING = "(termination|terminated|term|leaving|leave|left|exit|separation|resignation|end)"
_LEAVERS = "(leaver|exit|separation|departure|termination)s?"
_RATE = "(rate|percent)"
_ON = "(date|dt|on)(key)?"
_NUMBER = "(id|no|nr|num|number|code|key)?"
# A roster may be refused over a column with one of these headings, so they are only the plainest of their signs.
_PLAIN_ID = f"(emp|empl|employee|person|personnel|staff|worker|payroll|unique){_NUMBER}|u?id"
_PLAIN_SNAPSHOT = (
    "(fiscal|calendar|status|report|reporting|snapshot|record|data)?(year|quarter|month|period)"
    "|(snapshot|asof|report|record|extract)(date)?(key)?|fy"
)


class _Sign(NamedTuple):
    """A heading's letters match the `pattern` whole, and the column's cells `fit`."""

    pattern: str
    fit: Callable[[Cells], bool]


# For each role, the signs come from the surest to the weakest. A column that has a surer one wins over the others.
SIGNS: dict[str, tuple[_Sign, ...]] = {
    "level": (
        _Sign(f"{_OF}{_STEP}{_LABEL}|payscale|niveau|grado|stufe|entgeltgruppe", Cells.is_filled),
        _Sign(f"({_OF}|working|class|payroll)({_JOB}s?|designation|classification|class){_LABEL}s?", Cells.is_filled),
    ),
    "wage": (
        _Sign(f"{_PLAIN}{_PAY}{_IN}|salaire|salario|gehalt", Cells.are_amounts),
        _Sign(f"{_NOT_PAY}.*({_PAY}|earnings|compensation|remuneration|(annual|hourly)(rate|rt)).*", Cells.are_amounts),
    ),
    "id": (
        _Sign(f"{_PLAIN_ID}|badge{_NUMBER}|matricule", Cells.is_filled),
        _Sign("(full|employee|staff)?name", Cells.is_filled),
        _Sign("(player|member|officer|teacher|nurse|user|associate|agent)(id|no|number)", Cells.is_filled),
    ),
    "as_of": (
        _Sign(
            "(fiscal|financial|academic|calendar|status|report|reporting|snapshot|record|data|pay|time)?"
            "(year|yr|quarter|month|period)(ending|end)?|(snapshot|asof|asat|census|report|record|extract)(date)?(key)?"
            "|fy|time|date|jahr|année|año",
            Cells.are_snapshots,
        ),
    ),
    "left": (
        _Sign(
            "(has|is)?(left|leaver|terminated|termd|exit|exited|resigned|quit)(company|flag)?|attrition|turnover|churn"
            "|leaveornot|(employment|employee|emp|current)?status|(is)?active",
            Cells.are_statuses,
        ),
    ),
    "left on": (_Sign(f"{_LEAVING}{_ON}|dateof{_LEAVING}|exit|left", Cells.are_times),),
    "action": (_Sign("(job|hr)?(action|event)(type|name|desc|description)?", Cells.are_actions),),
    "acted on": (_Sign(f"(effective|action|event){_ON}|effdt|when|date", Cells.are_times),),
    "years": (
        _Sign(f"(years|yrs|time|tenure)(in|at)(current)?{_STEP}(years)?|years|seniority", Cells.are_years),
        _Sign(f"(years|yrs|time|tenure)(in(current)?{_JOB}|since(last)?promotion)(years)?", Cells.are_years),
    ),
    "entered": (
        _Sign(
            f"(in{_STEP})?since|entered|({_STEP}|{_JOB})(entry|start|entered|since)({_ON})?"
            f"|date(in|into|entered|ofentryto|appointedto)(current)?({_STEP}|{_JOB})",
            Cells.are_times,
        ),
    ),
    "hired": (
        _Sign(
            f"(orig|original|first)?(hired?|join|joined|joining|start)({_ON}|year|yr)?|date(of|first)?(hired?|joining|joined)"
            "|(year|yr)(of)?hired?|joiningyear",
            Cells.are_times,
        ),
        _Sign("(lengthof|yearsof|yrs|years)?service|yearsatcompany|tenure|timespendcompany", Cells.are_years),
    ),
    "born": (
        _Sign(f"born|dob|birth({_ON}|year)|(date|year)ofbirth", Cells.are_times),
        _Sign("age", Cells.are_ages),
    ),
    "fte": (_Sign("fte|fulltimeequivalent", Cells.are_shares),),
    "count": (
        _Sign(
            "(total)?(headcount|hc|count|staff|staffinpost|employees|posts|people)"
            f"|(number|no)of{_STAFF}|(staff|employee)count",
            Cells.are_counts,
        ),
        _Sign("(total)?(fte|ftes|fulltimeequivalents?)", Cells.are_counts),
        _Sign(f"{_NOT_STAFF}(.*(headcount|(number|no)of{_STAFF}).*|{_STAFF}(in)?fte)", Cells.are_counts),
        _Sign("(obs)?value|number|n", Cells.are_counts),
    ),
    "leavers": (_Sign(f"(numberof|total)?{_LEAVERS}", Cells.are_amounts),),
    "attrition": (
        _Sign(f"(annual|staff)?((attrition|turnover){_RATE}*|({_LEAVERS}|leaving){_RATE}+)", Cells.are_amounts),
        _Sign(_LEAVERS, lambda cells: cells.are_amounts() and bool(cells.numbers.max() < 1)),
    ),
}
for _role in ("left on", "acted on", "entered", "hired", "born"):
    SIGNS[_role] += (_Sign(f"(?=.*(date|dt|dob|since))({SIGNS[_role][0].pattern})", Cells.are_serial_dates),)


def candidates(role: str, columns: Mapping[str, Array], headings: Mapping[str, str]) -> list[str]:
    """List the keys of those `headings` whose columns have the surest sign of a role that any has."""
    for pattern, fit in SIGNS[role]:
        found = [key for key in headings if re.fullmatch(pattern, letters(headings[key])) and fit(Cells(columns[key]))]
        if found:
            return found
    return []


def has_sign(heading: Any, *roles: str) -> bool:
    """Tell whether a heading is one that a column with any of these roles may have."""
    word = letters(heading)
    return any(re.fullmatch(sign.pattern, word) for role in roles for sign in SIGNS[role])


@lru_cache(maxsize=4096)  # The search for a file's headings asks this of every cell in its first rows, several times.
def has_a_role(heading: str) -> bool:
    return has_sign(heading, *SIGNS)


def is_plainly_headed(heading: str, role: Literal["id", "as_of"]) -> bool:
    """Tell whether a heading leaves no doubt that its column identifies people, or dates snapshots."""
    pattern = f"{_PLAIN_ID}|(full|employee)name" if role == "id" else _PLAIN_SNAPSHOT
    return bool(re.fullmatch(pattern, squeezed(heading)))


def names_a_step(heading: Any) -> bool:
    """Tell a heading for steps of a ladder, such as "Grade", from one for jobs, such as "Title"."""
    return bool(re.fullmatch(SIGNS["level"][0].pattern, letters(heading)))


def mentions_pay(heading: Any) -> bool:
    return bool(re.search(f"{_PAY}|earnings|compensation|remuneration|^base$", letters(heading)))


def letters(heading: Any) -> str:
    """Reduce a heading to its letters, without its part in brackets. A percent sign is spelled out at the end."""
    return re.sub(r"[\W\d_]", "", without_brackets(heading).casefold()) + "percent" * ("%" in str(heading))
