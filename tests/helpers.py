import json
from pathlib import Path

import pandas as pd
import pytest

import wfopt

ROOT = Path(__file__).parent.parent
MODELS = ROOT / "models"
PAPER = MODELS / "paper.toml"
DATA = ROOT / "tests" / "data"
CASES = {case["name"]: case for case in map(json.loads, (DATA / "optima.jsonl").read_text().splitlines())}
FEASIBLE = [name for name, case in CASES.items() if case["cost"] is not None]
INFEASIBLE = [name for name, case in CASES.items() if case["cost"] is None]


def case(name):
    return wfopt.Organization.from_dict(CASES[name]["model"])


def firm(limits=None, **columns):
    """One unit from columns: a list gives each level its value, anything else is a default."""
    lists = {key: value for key, value in columns.items() if isinstance(value, list)}
    rows = [
        {"level": number, **{key: value for key, value in zip(lists, values, strict=True) if value is not None}}
        for number, values in enumerate(zip(*lists.values(), strict=True), 1)
    ]
    defaults = {key: value for key, value in columns.items() if key not in lists}
    return wfopt.Organization.from_dict({"defaults": defaults, "levels": rows, "limits": limits or {}})


def with_limit(org, constraint, unit, level, limit):
    return org.override({("limits." if level is None else "") + constraint: limit}, unit=unit, level=level)


def refusal(call, *arguments, **keywords):
    with pytest.raises(wfopt.InputError) as caught:
        call(*arguments, **keywords)
    return str(caught.value)


GENALG_RUNS = pd.read_csv(DATA / "genalg_runs.csv")
