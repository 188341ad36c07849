"""Explains a conflict that lies in years which the user never asked to see."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

from wfopt._errors import InfeasibleError
from wfopt._organization.forecast import Forecast
from wfopt._organization.naming import year_name


@contextmanager
def explaining_late_conflicts(forecast: Forecast) -> Iterator[None]:
    """Add to an InfeasibleError why it names years of the look-ahead, if it does."""
    try:
        yield
    except InfeasibleError as error:
        last_shown = int(forecast.years[forecast.shown])
        if all((entry.get("year") or 0) <= last_shown for entry in error.conflict):
            raise
        remark = (
            f"The years after {year_name(last_shown)} are the look-ahead, in which that year's posts and limits go on. "
            "If a limit will not last, write 'none' for it in the forecast, in the year when it ends."
        )
        raise InfeasibleError(f"{error}\n{remark}", error.conflict, error.remedy, error.proved) from None
