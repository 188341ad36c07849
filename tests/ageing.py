"""Seeded lists of staff with dates of birth, whose rate of leaving by age and service is known.

Run as a script, it measures how often calibrate finds a wave, and how often it finds bands in flat attrition.
"""

import numpy as np
import pandas as pd

import wfopt

END = pd.Timestamp("2025-12-31")
KEYWORDS = {"level": "grade", "wage": "pay", "born": "born", "left": "left", "entered": "entered"}
KEYWORDS |= {"window_start": "2025-01-01", "window_end": END}


def roster(seed, size, old, rate):
    """List a year's staff, of whom `old` are 60 or more at its start. `rate` takes the age, service and grade."""
    rng = np.random.default_rng(seed)
    age = np.append(rng.uniform(22, 59, size - old), rng.uniform(60, 63, old))
    service = np.minimum(rng.exponential(9, size), age - 20)
    grade = 1 + (age + rng.normal(0, 8, size) > 45)
    stay = rng.exponential(np.ones(size) / rate(age, service, grade))

    def before_the_end(years):
        return END - pd.to_timedelta(np.round(years * 365.25), "D")

    left = before_the_end(np.clip(1 - stay, 0, 0.995)).where(stay < 1)
    hired = before_the_end(service + 1)
    columns = {"born": before_the_end(age + 1), "hired": hired, "entered": hired, "left": left}
    return pd.DataFrame({"grade": grade, "pay": 30_000 * grade, **columns})


def wave(high, low=0.06):
    return lambda age, service, grade: np.where(age >= 60, high, low)


def wave_beside_early_leaving(age, service, grade):
    return np.where(age >= 60, 0.5, np.where(service < 2, 0.3, 0.05))


def flat_in_each_grade(age, service, grade):
    return np.where(grade == 1, 0.15, 0.05)


def finds_the_wave(fit):
    bands = fit.attrition_bands
    is_wave = bands.first_year.between(58, 62) & (bands.attrition > 2 * bands.attrition.shift())
    return fit.attrition_by == "age" and bool(is_wave.any())


def finds_bands(fit):
    return len(fit.attrition_bands) > 1


def share_of(seeds, finds, size, old, rate, **keywords):
    fits = (wfopt.calibrate(roster(seed, size, old, rate), **KEYWORDS, **keywords) for seed in seeds)
    return np.mean([finds(fit) for fit in fits])


CASES = {
    "28 of 1,700 leave at 50%": (finds_the_wave, 1700, 28, wave(0.5)),
    "28 of 1,700 leave at 30%": (finds_the_wave, 1700, 28, wave(0.3)),
    "15 of 200 leave at 80%": (finds_the_wave, 200, 15, wave(0.8)),
    "28 of 1,700 at 50%, and newcomers at 30%": (finds_the_wave, 1700, 28, wave_beside_early_leaving),
    "flat, 200": (finds_bands, 200, 15, wave(0.06)),
    "flat, 1,700": (finds_bands, 1700, 28, wave(0.06)),
    "flat, 10,000": (finds_bands, 10_000, 300, wave(0.1, 0.1)),
    "flat in each grade, 1,700": (finds_bands, 1700, 28, flat_in_each_grade),
}

if __name__ == "__main__":
    for name, case in CASES.items():
        both_clocks = {"hired": "hired"} if wave_beside_early_leaving in case else {}
        print(f"{name}: {share_of(range(200), *case, **both_clocks):.1%}", flush=True)
