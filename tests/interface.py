"""Lists the public interface. `python tests/interface.py` prints it, to pin a release in tests/data."""

import inspect
import json
import tempfile
from dataclasses import fields, is_dataclass
from functools import cache
from pathlib import Path

import pandas as pd
import typer
from typer.testing import CliRunner

import wfopt
from wfopt._cli.app import app

STORED = Path(__file__).parent / "data" / "format_1"
MODEL = STORED / "model.toml"
YEARLY = STORED / "yearly.toml"
BANK, SCENARIOS = STORED / "099e502" / "model.toml", STORED / "099e502" / "scenarios.csv"
HISTORY = STORED.parent / "accepted" / "snapshots.csv"
HISTORY_COLUMNS = {"level": "grade", "wage": "pay", "id": "person", "as_of": "year"}
SHORT = {"years": 2, "lookahead": 0}
CUT = {"max_cut": "20%", "limits.budget": "98%"}
DECIDED = [{"year": 1, "level": "", "layoffs": 0}]
COUNCIL, OWN_PLAN = (
    Path(__file__).parent.parent / "models" / "council" / name for name in ("levels.csv", "own_plan.csv")
)
ROSTER_COLUMNS = {"level": "grade", "wage": "pay", "years_in_level": "years", "left": "left"}


def parameters(function):
    return [
        {"name": p.name, "kind": p.kind.name, "default": "required" if p.default is p.empty else repr(p.default)}
        for p in inspect.signature(function).parameters.values()
        if not p.name.startswith("_")
    ]


def signatures():
    public = {name: getattr(wfopt, name) for name in wfopt.__all__}
    functions = {name: value for name, value in public.items() if inspect.isfunction(value)}
    for owner in (wfopt.Organization, wfopt.Result):
        methods = inspect.getmembers(owner, inspect.isfunction)
        functions |= {f"{owner.__name__}.{name}": method for name, method in methods if not name.startswith("_")}
    for made_by_users in (wfopt.Result, wfopt.InputError, wfopt.InfeasibleError):
        functions[made_by_users.__name__] = made_by_users
    return {name: parameters(function) for name, function in functions.items()}


def attribute_paths(value, path):
    """Dotted names of everything public that can be reached from a result."""
    yield path
    if isinstance(value, pd.DataFrame):
        yield from (f"{path}.{column}" for column in value)
    elif isinstance(value, list | tuple):
        for item in value:
            yield from attribute_paths(item, path)
    elif is_dataclass(value):
        for name in {*dir(value), *(field.name for field in fields(value))}:
            if not name.startswith("_"):
                yield from attribute_paths(getattr(value, name), f"{path}.{name}")


def key_paths(value, path):
    yield path
    if isinstance(value, dict):
        for key, item in value.items():
            yield from key_paths(item, f"{path}.{key}")
    elif isinstance(value, list):
        for item in value:
            yield from key_paths(item, path)


def attributes():
    org, bank = wfopt.load(MODEL), wfopt.load(BANK)
    results = {
        "load": org,
        "solve": wfopt.solve(org),
        "evaluate": wfopt.evaluate(org.override({"max_temporary": 0}), STORED / "plan.csv"),
        "simulate": wfopt.simulate(org, years=2),
        "transition": wfopt.transition(org, years=2),
        "compare": wfopt.compare(wfopt.load(STORED / "starter.csv"), runs=1),
        "sweep": wfopt.sweep(org, {"temp_premium": [0.2]}),
        "calibrate": wfopt.calibrate(STORED / "roster.csv", **ROSTER_COLUMNS),
        "roadmap": wfopt.roadmap(org, years=2, lookahead=0, starts=1, runs=5),
        "build_roadmap": wfopt.roadmap(wfopt.build_roadmap(wfopt.load(YEARLY), years=2, lookahead=0), starts=1),
        "bank_solve": wfopt.solve(bank),
        "bank_roadmap": wfopt.roadmap(bank, SCENARIOS, scenario="Fast", **SHORT, starts=1, runs=5),
        "hedge": wfopt.hedge(bank, SCENARIOS, **SHORT, starts=1, runs=5, jobs=1),
        "fixed_roadmap": wfopt.roadmap(org, fix=DECIDED, **SHORT, starts=1),
        "yearly_evaluate": wfopt.evaluate(wfopt.load(COUNCIL).override({"max_hires": 60}), OWN_PLAN, **SHORT, starts=1),
        "whatif": wfopt.whatif(bank, SCENARIOS, **SHORT, starts=1, jobs=1),
        "tradeoff": wfopt.tradeoff(wfopt.load(COUNCIL).override(CUT), **SHORT, plans=2, starts=1, jobs=1),
        "load_result": wfopt.load_result(BANK.with_name("hedge.json")),
        "history": wfopt.calibrate(HISTORY, **HISTORY_COLUMNS),
        "paper": wfopt.paper(),
        "least_hiring_ratios": wfopt.least_hiring_ratios(org),
        "stationary_profiles": wfopt.stationary_profiles(org),
        "well_posedness": wfopt.well_posedness(org),
    }
    return sorted({path for name, result in results.items() for path in attribute_paths(result, name)})


def as_flags(keywords):
    return [f"--{key.replace('_', '-')}={value}" for key, value in keywords.items()]


@cache
def json_keys():
    columns = as_flags(ROSTER_COLUMNS)
    short = [*as_flags(SHORT), "--starts=1"]
    cut = [f"--set={key}={value}" for key, value in CUT.items()]
    bank = [BANK, f"--forecast={SCENARIOS}", *short, "--runs=5"]
    with tempfile.TemporaryDirectory() as folder:
        pd.DataFrame(DECIDED).to_csv(decided := Path(folder) / "decided.csv", index=False)
        commands = {
            "solve": ["solve", MODEL],
            "evaluate": ["evaluate", MODEL, STORED / "plan.csv", "--set=max_temporary=0"],
            "simulate": ["simulate", MODEL, "--years=2"],
            "transition": ["transition", MODEL, "--years=2"],
            "compare": ["compare", STORED / "starter.csv", "--runs=1"],
            "sweep": ["sweep", MODEL, "--vary=temp_premium=0.2"],
            "calibrate": ["calibrate", STORED / "roster.csv", *columns, f"--out={folder}/model.toml"],
            "roadmap": ["roadmap", MODEL, "--years=2", "--lookahead=0", "--starts=1", "--runs=5"],
            "yearly_roadmap": ["roadmap", YEARLY, "--years=2", "--lookahead=0", "--starts=1"],
            "bank_solve": ["solve", BANK],
            "bank_roadmap": ["roadmap", *bank, "--scenario=Fast"],
            "hedge": ["hedge", *bank, "--jobs=1"],
            "fixed_roadmap": ["roadmap", MODEL, f"--fix={decided}", *short],
            "yearly_evaluate": ["evaluate", COUNCIL, OWN_PLAN, "--set=max_hires=60", *short],
            "whatif": ["whatif", BANK, f"--forecast={SCENARIOS}", *short, "--jobs=1"],
            "tradeoff": ["tradeoff", COUNCIL, *cut, *short, "--plans=2", "--jobs=1"],
            "history": ["calibrate", HISTORY, *as_flags(HISTORY_COLUMNS), f"--out={folder}/history.toml"],
            "paper": ["paper"],
            "bad_input": ["solve", MODEL, "--set=wage=-1"],
            "infeasible": ["solve", MODEL, "--set=limits.max_external_hires=0"],
        }
        printed = {
            name: CliRunner().invoke(app, [*map(str, words), "--json"]).stdout for name, words in commands.items()
        }
    return sorted({path for name, text in printed.items() for path in key_paths(json.loads(text), name)})


def command_parameters():
    top = typer.main.get_command(app)
    return [
        (name, parameter) for name, command in {"wfopt": top, **top.commands}.items() for parameter in command.params
    ]


def flags():
    return sorted(f"{name} {flag}" for name, p in command_parameters() for flag in (*p.opts, *p.secondary_opts))


def required_flags():
    return sorted(f"{name} {p.opts[0]}" for name, p in command_parameters() if p.required)


def components(model):
    return sorted(f"{part.ctype.__name__} {part.name}[{part.dim()}]" for part in model.component_objects())


LISTS = {
    "names": lambda: sorted(wfopt.__all__),
    "attributes": attributes,
    "json_keys": json_keys,
    "flags": flags,
    "components": lambda: components(wfopt.build_model(wfopt.load(MODEL))),
    "roadmap_components": lambda: components(wfopt.build_roadmap(wfopt.load(YEARLY), years=2, lookahead=0)),
    "bank_components": lambda: components(wfopt.build_model(wfopt.load(BANK))),
    "hedge_components": lambda: components(wfopt.build_hedge(wfopt.load(BANK), SCENARIOS, **SHORT)),
}

if __name__ == "__main__":
    pinned = {name: listing() for name, listing in LISTS.items()}
    print(json.dumps(pinned | {"required_flags": required_flags(), "signatures": signatures()}, indent=1))
