"""wfopt beside its peers. Prints the tables of docs/performance.md.

    python benchmarks/run.py [--huge] [--targets-only]

This process imports nothing large, because a child's peak memory starts from its parent's.
"""

import argparse
import json
import math
import tempfile
from pathlib import Path

from measure import Measured, median_processes, process

HERE = Path(__file__).parent
PEERS = ("conic", "genalg", "differential_evolution", "slsqp")
SECONDS_ALLOWED = 60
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
    models = [("Table 3", HERE / "table_3.csv", HERE / "table_3.csv", ())]
    for units in (10, 100, 1000):
        at = company(folder, units)
        models.append((f"{10 * units:,} levels, free", at / "free.toml", at / "levels.csv", ()))
        models.append((f"{10 * units:,} levels, capped", at / "capped.toml", at / "levels.csv", (CAP,)))

    header(
        "Model",
        "Optimum",
        "wfopt, 4 starts",
        "Clarabel script",
        "The paper's GA",
        "Differential evolution",
        "SLSQP, 4 starts",
    )
    too_slow: set[tuple[str, tuple[float, ...]]] = set()
    for name, model, table, cap in models:
        [ours] = median_processes(("-m", "wfopt", "solve", model, "--json"), repeats=1)
        result = json.loads(ours.output)
        cells = [f"{usage(ours)}; gap {result['gap']:.0e}"]
        for peer in PEERS:
            command = (HERE / "conic.py", table, *cap) if peer == "conic" else (HERE / "methods.py", peer, model)
            if (peer, cap) in too_slow or (run := process(*command, limit=SECONDS_ALLOWED)) is None:
                cells.append("not run" if (peer, cap) in too_slow else f"over {SECONDS_ALLOWED} s")
                too_slow.add((peer, cap))
                continue
            excess = float(run.output) / result["cost"] - 1
            cells.append(f"{usage(run)}; " + ("no feasible plan" if math.isnan(excess) else f"{excess:.0e}"))
        row(name, f"{result['cost']:,.0f}", *cells)


def targets(folder: Path, huge: bool) -> None:
    def solve(units: int) -> tuple[object, ...]:
        return "-m", "wfopt", "solve", company(folder, units) / "capped.toml", "--starts", 1

    def conic(units: int) -> tuple[object, ...]:
        return HERE / "conic.py", folder / str(units) / "levels.csv", CAP

    def compare(what: str, ours: float, other: str, theirs: float, most: float | None) -> None:
        aim = "none" if most is None else f"at most {most:g}: {'met' if ours <= most * theirs else 'MISSED'}"
        row(what, f"{ours:.3g} s", f"{other}, {theirs:.3g} s", f"{ours / theirs:.2g}", aim)

    roster = folder / "roster.csv"
    warm = json.loads(median_processes((HERE / "warm.py", roster), repeats=1)[0].output)
    small, large, peer = median_processes(solve(100), solve(1000), conic(1000), repeats=7)
    header("Task", "wfopt", "Against", "Ratio", "Aim")
    compare("Table 3, 4 starts, warm", warm["solve"], "differential evolution to 1e-6", warm["evolution"], 0.1)
    compare("Table 3, 4 starts, warm", warm["solve"], "Clarabel script", warm["conic"], 3)
    compare("200 premiums on Table 3, warm", warm["sweep"], "200 Clarabel solves", warm["conic_sweep"], 1)
    compare(
        f"10,000 levels, capped, 1 start ({large.megabytes:,.0f} MB)", large.seconds, "Clarabel script", peer.seconds, 4
    )
    compare("10,000 levels, capped, 1 start", large.seconds, "wfopt on 1,000 levels", small.seconds, 13)
    if huge:
        vast, peer = median_processes(solve(10_000), conic(10_000), repeats=1)
        what = f"100,000 levels, capped, 1 start ({vast.megabytes:,.0f} MB)"
        compare(what, vast.seconds, f"Clarabel script ({peer.megabytes:,.0f} MB)", peer.seconds, None)
    columns = ("--unit", "unit", "--level", "level", "--wage", "wage", "--years-in-level", "years", "--left", "left")
    whole, reading, helping, bare = median_processes(
        ("-m", "wfopt", "calibrate", roster, *columns, "--out", folder / "model.toml"),
        ("-c", "import pandas, sys; pandas.read_csv(sys.argv[1])", roster),
        ("-m", "wfopt", "--help"),
        ("-c", ""),
        repeats=3,
    )
    compare("Calibrating 1,000,000 rows, warm", warm["calibrate"], "`pandas.read_csv`", warm["read_csv"], 10)
    compare(
        f"Calibrating 1,000,000 rows ({whole.megabytes:,.0f} MB)",
        whole.seconds,
        "`pandas.read_csv`",
        reading.seconds,
        10,
    )
    compare(
        "`wfopt --help`",
        helping.seconds,
        "bare Python",
        bare.seconds,
        None,
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="wfopt beside its peers")
    parser.add_argument("--huge", action="store_true", help="also solve 100,000 levels, once")
    parser.add_argument("--targets-only", action="store_true", help="skip the heuristics")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        targets(Path(scratch), options.huge)
        if not options.targets_only:
            print()
            side_by_side(Path(scratch))
