"""A simulated workforce with known parameters, as yearly snapshots or as a log of job actions."""

import numpy as np
import pandas as pd

POSTS, MIN_YEARS, ENTRY_PAY, RAISE = (1500, 500), 3, (30_000, 48_000), 0.02
START, MONTH = 2000, 1 / 12


def as_date(years):
    return pd.Timestamp(START, 1, 1) + pd.to_timedelta(np.asarray(years) * 365.25, "D")


def simulate(seed, years, hazard, service=None, posts=POSTS):
    """Monthly. `hazard` takes the level, the years of service and the time. Vacancies above are filled from below."""
    rng = np.random.default_rng(seed)
    level = np.repeat([0, 1], posts)
    hired = -(rng.exponential(8, len(level)) if service is None else service(rng, len(level)))
    entered, person, known = hired * np.where(level, rng.uniform(size=len(level)), 1), np.arange(len(level)), len(level)
    snapshots, log = [], [pd.DataFrame({"id": person, "grade": level + 1, "when": entered, "action": "Hire"})]

    def record(slots, time, action):
        log.append(pd.DataFrame({"id": person[slots], "grade": level[slots] + 1, "when": time, "action": action}))

    for month in range(1, 12 * years + 1):
        now, time = month * MONTH, (month - 0.5) * MONTH
        leaving = np.flatnonzero(rng.random(len(level)) < -np.expm1(-hazard(level, time - hired, time) * MONTH))
        record(leaving, time, "Resigned")
        above = leaving[level[leaving] == 1]
        ready = np.setdiff1d(np.flatnonzero((level == 0) & (time - entered >= MIN_YEARS - 1e-9)), leaving)
        promoted = rng.choice(ready, len(above), replace=False)
        person[above], hired[above], entered[above] = person[promoted], hired[promoted], time
        record(above, time, "Promotion")
        empty = np.concatenate([leaving[level[leaving] == 0], promoted])
        person[empty], hired[empty], entered[empty] = known + np.arange(len(empty)), time, time
        known += len(empty)
        record(empty, time, "Hire")
        if month % 12 == 0:
            pay = np.take(ENTRY_PAY, level) * np.exp(RAISE * (now - entered)) * 1.03 ** (now - years)
            columns = {"id": person.copy(), "year": START - 1 + month // 12, "grade": level + 1, "pay": pay.round()}
            snapshots.append(pd.DataFrame(columns | {"hired": as_date(hired).date}))
    actions = pd.concat(log, ignore_index=True)
    return pd.concat(snapshots, ignore_index=True), actions.assign(when=as_date(actions.when).date, pay=1000)
