"""Estimates the seniority of staff who were in their level before a history began.

All that the history shows of them is a lower bound. Taken as it stands, that would put the pay of twenty years' service
into a scale's fourth year.
"""

from __future__ import annotations

import numpy as np

from wfopt._arrays import Array

_FEWEST_KNOWN = 8  # It takes this many people of known seniority to tell how pay rises with it.
_SURE = 2.0  # A rise counts if it is at least this many times its standard error.
_LONGEST = 40.0  # years; nobody is taken to have been in a level for longer, unless the history shows it


def likely_seniority(seniority: Array, is_bound: Array, wage: Array, service: Array, outflow: float) -> Array:
    """Raise each lower bound in one level to a likely seniority, but never above the person's years of `service`.

    Where pay rises with seniority among the others, it tells how long these have served, and it tells them apart as far
    as it is reliable. Otherwise they get the mean further time in a level that people leave at the rate `outflow`.
    """
    most = np.fmax(np.fmin(service, _LONGEST), seniority)
    likely = seniority + np.minimum(1 / outflow, (most - seniority) / 2)
    known, paid = ~is_bound & ~np.isnan(seniority + wage), is_bound & ~np.isnan(wage)
    if known.sum() >= _FEWEST_KNOWN and paid.any() and np.ptp(seniority[known]) > 0 and np.ptp(wage[known]) > 0:
        slope, entry_wage = np.polyfit(seniority[known], wage[known], 1)
        explained = np.corrcoef(seniority[known], wage[known])[0, 1] ** 2
        if slope > 0 and explained * (known.sum() - 2) >= _SURE**2 * (1 - explained):
            by_pay = (wage[paid] - entry_wage) / slope
            likely[paid] = by_pay.mean() + explained * (by_pay - by_pay.mean())
    return np.where(is_bound, np.clip(likely, seniority, most), seniority)
