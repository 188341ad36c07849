"""wfopt beside its peers. Prints the figures of docs/performance.md.

    python benchmarks/run.py [--huge] [--only PART] [--levels N ...]

This process imports nothing large, because a child's peak memory starts from its parent's.
"""

import argparse
import json
import math
import re
import tempfile
from pathlib import Path

from measure import Measured, median_processes, process

HERE = Path(__file__).parent
PEERS = ("conic", "genalg", "differential_evolution", "slsqp")
SECONDS_ALLOWED = 30
CAP = 0.05


def company(folder: Path, units: int) -> Path:
    process(HERE / "make_company.py", units, 10, folder / str(units))
    return folder / str(units)


def row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def header(*cells: str) -> None:
    row(*cells)
    print("|---" * len(cells) + "|")


def usage(run: Measured) -> str:
    return f"{run.seconds:.1f} s, {run.megabytes:,.0f} MB"


def side_by_side(folder: Path) -> None:
    models = [("5 levels", HERE / "table_3.csv", HERE / "table_3.csv", ())]
    for units, kind in ((10, "free"), (10, "capped"), (100, "free")):
        at, cap = company(folder, units), (CAP,) * (kind == "capped")
        models.append((f"{10 * units:,} levels, {kind}", at / f"{kind}.toml", at / "levels.csv", cap))

    header(
        "Model",
        "Optimum",
        "wfopt",
        "Clarabel script",
        "The paper's GA",
        "Differential evolution",
        "SLSQP, 4 starts",
    )
    for name, model, table, cap in models:
        [ours] = median_processes(("-m", "wfopt", "solve", model, "--json"), repeats=1)
        result = json.loads(ours.output)
        is_timed_elsewhere = model == table  # whole_solves times the paper's firm, with repeats
        cells = [("" if is_timed_elsewhere else f"{usage(ours)}; ") + f"gap {result['gap']:.0e}"]
        for peer in PEERS:
            command = (HERE / "conic.py", table, *cap) if peer == "conic" else (HERE / "methods.py", peer, model)
            if (run := process(*command, limit=SECONDS_ALLOWED)) is None:
                cells.append(f"over {SECONDS_ALLOWED} s")
                continue
            excess = float(run.output) / result["cost"] - 1
            used = "" if is_timed_elsewhere and peer == "conic" else f"{usage(run)}; "
            cells.append(used + ("no feasible plan" if math.isnan(excess) else f"{excess:.0e}"))
        row(name, f"{result['cost']:,.0f}", *cells)


def compare(what: str, ours: float, other: str, theirs: float) -> None:
    row(what, f"{ours:.3g} s", f"{other}, {theirs:.3g} s", f"{ours / theirs:.2g}")


def figures_of(script: str, *arguments: object) -> dict:
    return json.loads(process(HERE / script, *arguments).output)


def whole_solves(folder: Path, huge: bool) -> None:
    solve, table = ("-m", "wfopt", "solve"), HERE / "table_3.csv"
    as_json, in_words, peer = median_processes(
        (*solve, table, "--json"), (*solve, table), (HERE / "conic.py", table), repeats=11
    )
    compare("5 levels, `--json`", as_json.seconds, "Clarabel script", peer.seconds)
    compare("5 levels, in words, with the payback", in_words.seconds, "Clarabel script", peer.seconds)
    for units, repeats in [(100, 3), (1000, 5), *[(10_000, 1)] * huge]:
        at = company(folder, units)
        ours, peer = median_processes(
            (*solve, at / "capped.toml", "--json"), (HERE / "conic.py", at / "levels.csv", CAP), repeats=repeats
        )
        what = f"{10 * units:,} levels, capped, `--json` ({ours.megabytes:,.0f} MB)"
        compare(what, ours.seconds, f"Clarabel script ({peer.megabytes:,.0f} MB)", peer.seconds)
    four = process(*solve, folder / "1000" / "capped.toml", "--json", "--starts", 4)
    row("10,000 levels, with `--starts 4`", f"{four.seconds:.3g} s", "", "")


def with_paths(folder: Path) -> None:
    at = company(folder, 100)
    process(HERE / "make_paths.py", at, 2000)
    for kind in ("free", "capped"):
        solve = ("-m", "wfopt", "solve", at / f"{kind}.toml", "--json")
        ours, without = median_processes((*solve, "--paths", at / "paths.csv"), solve, repeats=5)
        compare(f"1,000 levels, {kind}, with 2,000 paths", ours.seconds, "without paths", without.seconds)


def warm_solves() -> None:
    warm = figures_of("warm.py")
    compare("5 levels, warm", warm["solve"], "Clarabel script", warm["conic"])
    compare("5 levels, warm", warm["solve"], "differential evolution to 1e-6", warm["evolution"])
    compare("A sweep of 200 premiums, warm", warm["sweep"], "200 Clarabel solves", warm["conic_sweep"])
    compare("`fitness` of 100,000 plans of 5 levels, warm", warm["fitness"], "`evaluate` of one", warm["evaluate"])


def roadmaps(folder: Path) -> None:
    warm = figures_of("roadmaps.py", company(folder, 1) / "free.toml")
    compare("A cut of 10 levels from `start`, with 2% more attrition, warm", warm["again"], "without", warm["cold"])
    [whole] = median_processes(("-m", "wfopt", "roadmap", HERE.parent / "models" / "paper.toml"), repeats=3)
    compare("Roadmap of 5 levels, 120 years, warm", warm["paper_120_years"], "30 years", warm["paper"])
    compare("1,000 runs of 5 levels, warm", warm["runs"], "the roadmap's whole command", whole.seconds)
    compare("The same with 1,000 times the people", warm["runs_large_firm"], "the firm as it is", warm["runs"])


def companies(folder: Path, sizes: list[int]) -> None:
    """Plan whole companies with the usual starts and the check, beside the bare script's single start."""
    cut = folder / "cut.csv"
    cut.write_text("year,growth,layoff_cost\n1,-30%,20\n2,0,\n")
    cases = {
        "free": ("free", "--growth", "3%"),
        "capped": ("capped", "--growth", "3%"),
        "cut": ("free", "--forecast", cut),
    }
    for levels in sizes:
        at = company(folder, levels // 10)
        for case, (kind, *options) in cases.items():
            ours, peer = median_processes(
                ("-m", "wfopt", "roadmap", at / f"{kind}.toml", *options, "--json"),
                (HERE / "bare_roadmap.py", at / "levels.csv", case),
                repeats=3 if levels == 10 else 1,
            )
            objective = float(re.findall(r'"objective": ([^,]+)', ours.output)[0])
            other = f"CasADi script ({peer.megabytes:,.0f} MB; {float(peer.output) / objective - 1:+.0e})"
            compare(f"Roadmap of {levels} levels, {case} ({ours.megabytes:,.0f} MB)", ours.seconds, other, peer.seconds)


def largest_company(folder: Path) -> None:
    small, large = (
        process("-m", "wfopt", "roadmap", company(folder, units) / "free.toml", "--growth", "3%") for units in (40, 200)
    )
    compare(f"Roadmap of 2,000 levels, free ({large.megabytes:,.0f} MB)", large.seconds, "400 levels", small.seconds)


def hedges(folder: Path) -> None:
    model, forecast = company(folder, 1) / "free.toml", folder / "futures.csv"
    forecast.write_text("scenario,year,growth\nBoom,1,8%\nSteady,1,3%\nSlump,1,-5%\n")
    options = (model, "--forecast", forecast, "--json")
    ours, one = median_processes(
        ("-m", "wfopt", "hedge", *options), ("-m", "wfopt", "roadmap", *options, "--scenario", "Steady"), repeats=3
    )
    compare("Hedge of 3 scenarios and 10 levels", ours.seconds, "one scenario's roadmap", one.seconds)


def what_ifs() -> None:
    """Plan six cases of the council's cuts, beside one of them alone. The aim is at most 3 times, on two cores."""
    council = HERE.parent / "models" / "council"
    options = (council / "levels.csv", "--forecast", council / "cuts.csv", "--json")
    ours, one = median_processes(
        ("-m", "wfopt", "whatif", *options, "--vary", "attrition=x1,x0.7,x0.85,x1.15,x1.3,x1.5"),
        ("-m", "wfopt", "roadmap", *options),
        repeats=3,
    )
    compare("`whatif` of 6 cases and 6 levels, cut", ours.seconds, "the first case's roadmap", one.seconds)


def tradeoffs(folder: Path) -> None:
    """Plan the council's trade-offs, each beside its cheapest roadmap. The aim is at most 4 times, on two cores."""
    council, target = HERE.parent / "models" / "council", folder / "target.csv"
    target.write_text("year,limits.budget\n2029,88%\n", encoding="utf-8")
    cuts = {
        "choosing which posts go": ("--forecast", target, "--set", "max_cut=20%", "--first-year", 2027),
        "cut by the forecast": ("--forecast", council / "cuts.csv"),
    }
    for name, options in cuts.items():
        ours, one = median_processes(
            *(("-m", "wfopt", study, council / "levels.csv", *options, "--json") for study in ("tradeoff", "roadmap")),
            repeats=3,
        )
        shown = len(json.loads(ours.output)["cases"])
        compare(f"`tradeoff` of 6 levels, {name}; plans shown: {shown}", ours.seconds, "one roadmap", one.seconds)


def app(folder: Path) -> None:
    """Time the app's slowest answers, with 200 levels and a run going. The aim is under 200 ms."""
    for what, seconds in figures_of("app_pages.py", company(folder, 20)).items():
        row(f"The app: {what}", f"{1000 * seconds['slowest']:.0f} ms", f"median, {1000 * seconds['median']:.0f} ms", "")


def rosters(folder: Path) -> None:
    for kind, warm in figures_of("rosters.py", folder).items():
        compare(f"Calibrating 1,000,000 rows, {kind}, warm", warm["ours"], "`pandas.read_csv`", warm["read_csv"])
    history = folder / "history.csv"
    columns = ("--unit", "unit", "--level", "level", "--wage", "wage", "--id", "id", "--as-of", "year")
    whole, reading = median_processes(
        ("-m", "wfopt", "calibrate", history, *columns, "--out", folder / "model.toml"),
        ("-c", "import pandas, sys; pandas.read_csv(sys.argv[1])", history),
        repeats=3,
    )
    compare(f"That history ({whole.megabytes:,.0f} MB)", whole.seconds, "`pandas.read_csv`", reading.seconds)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="wfopt beside its peers")
    parser.add_argument("--huge", action="store_true", help="also solve 100,000 levels, and plan 2,000")
    parser.add_argument("--levels", type=int, nargs="+", default=[10, 100, 400], help="the sizes of the companies")
    parser.add_argument(
        "--only",
        choices=["solves", "paths", "roadmaps", "companies", "hedges", "whatif", "tradeoff", "app", "rosters", "peers"],
        help="run one part",
    )
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        if options.only != "peers":
            header("Task", "wfopt", "Against", "Ratio")
        if options.only in (None, "solves"):
            whole_solves(folder, options.huge)
            warm_solves()
        if options.only in (None, "paths"):
            with_paths(folder)
        if options.only in (None, "roadmaps"):
            roadmaps(folder)
        if options.only in (None, "companies"):
            companies(folder, options.levels)
            if options.huge:
                largest_company(folder)
        if options.only in (None, "hedges"):
            hedges(folder)
        if options.only in (None, "whatif"):
            what_ifs()
        if options.only in (None, "tradeoff"):
            tradeoffs(folder)
        if options.only in (None, "app"):
            app(folder)
        if options.only in (None, "rosters"):
            rosters(folder)
        if options.only in (None, "peers"):
            print()
            side_by_side(folder)
