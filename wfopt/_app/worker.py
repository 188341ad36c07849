"""Does one run in a process of its own, by the same public functions that the commands call.

It is given the run's folder, reads run.json there, and writes the results beside it.
"""

from __future__ import annotations

import os
import shutil
import sys
import threading
from contextlib import suppress
from dataclasses import replace
from itertools import takewhile
from pathlib import Path
from typing import Any

import wfopt
from wfopt._app.grids import TABLES, as_text
from wfopt._app.questions import NOT_USED, in_the_apps_words
from wfopt._app.runs import CALIBRATED, ORDER, OUTCOME, PAGE, PROGRESS, WORKBOOK, write_json
from wfopt._calibrate.options import OPTIONS
from wfopt._calibrate.request import Request
from wfopt._calibrate.roster.files import read_download
from wfopt._calibrate.roster.ladder import UnorderedLevels
from wfopt._calibrate.roster.picking import read_files
from wfopt._calibrate.study import has_given_pay, ladder_of
from wfopt._core.issues import InfeasibleError, InputError, WfoptError
from wfopt._report.files import write_whole
from wfopt._report.output import EACH_UNIT, plain, save
from wfopt._report.page import as_page
from wfopt._report.tree import Remark, Report
from wfopt._tables.text import read_json, reading_within

_FIRST_ROWS = 5
_SOLVING = 0.85  # the share of the progress that comes before the files are written
_NICENESS = 10
_NO_MEMORY = "The computer ran out of memory. Close other programs, or plan fewer years, levels or scenarios."


def main(folder: Path) -> None:
    root = Path.cwd().resolve()
    os.chdir(folder)
    _give_way_to_the_app()
    threading.Thread(target=_end_with_the_app, daemon=True).start()
    outcome: dict[str, Any] = {"status": "failed"}
    with reading_within(root):
        order = read_json(Path(ORDER))
        try:
            (_read_staff if order["study"] == "calibrate" else _answer)(order, outcome)
            outcome["status"] = "done"
        except InputError as error:
            outcome |= {"status": "bad_input", "issues": plain(error.issues)}
        except InfeasibleError as error:
            outcome |= {"status": "infeasible", "error": str(error), **plain(vars(error))}
        except WfoptError as error:
            outcome["error"] = str(error)
        except MemoryError:
            outcome["error"] = _NO_MEMORY
        except Exception as error:  # Its own words are left out, because they might quote a roster.
            outcome["error"] = f"wfopt has a fault of its own ({type(error).__name__})."
    write_json(Path(OUTCOME), outcome)


def _give_way_to_the_app() -> None:
    """Leave the app the processor and, on Linux, be the process that is ended if memory runs out."""
    with suppress(AttributeError, OSError):
        os.nice(_NICENESS)
        Path("/proc/self/oom_score_adj").write_text("1000")


def _end_with_the_app() -> None:
    os.read(0, 1)
    os._exit(1)


def _report_progress(share: float, stage: str) -> None:
    write_json(Path(PROGRESS), {"percent": round(100 * share), "stage": stage})


def _answer(order: dict[str, Any], outcome: dict[str, Any]) -> None:
    """Answer a question, write its files, and put into `outcome` what the lists of runs show of it."""
    from wfopt._roadmap.side_by_side import totals_of

    said: list[tuple[int, str]] = []

    def progress(done: int, total: int, stage: str) -> None:
        if said[-1:] != [(done, stage)]:
            said.append((done, stage))
            _report_progress(_SOLVING * done / total, stage)

    model, options = TABLES["settings"].file, order["options"]
    if order["study"] in ("hedge", "whatif", "tradeoff") and sys.platform != "linux":
        options["jobs"] = os.cpu_count()  # Only Linux forks.
    org = wfopt.load(model, overrides=order["overrides"])
    result = getattr(wfopt, order["study"])(org, **options, progress=progress)

    _report_progress(_SOLVING, "writing the report")
    if order["study"] == "roadmap" and "runs" not in options:
        result = result._with_risk()
    save(result, PAGE, WORKBOOK, "result.json")
    if result._pack_suffixes and org._levels.has_units and result._shown:
        _report_progress((1 + _SOLVING) / 2, "writing the units' packs")
        save(result, *(f"packs/{EACH_UNIT}{suffix}" for suffix in result._pack_suffixes))
        shutil.make_archive("packs", "zip", "packs")
    report = result._report()
    opening = takewhile(lambda block: isinstance(block, str | Remark), report.in_brief())
    outcome |= {
        "title": report.title,
        "opening": [block if isinstance(block, str) else block.text for block in opening],
        "warnings": len(result.warnings),
        "command": getattr(result, "command", "") or f"wfopt {order['study']} {model}",
        "totals": {
            plan.name: {label: float(total) for label, total in totals_of(plan).items()}
            for plan in getattr(result, "_shown", ())
        },
    }


def _read_staff(order: dict[str, Any], outcome: dict[str, Any]) -> None:
    """Estimate a model from HR's files. The first rows and the picks go into `outcome` even if that then fails."""
    files, options = order["rosters"], order["options"] | {"overrides": order["overrides"]}
    _report_progress(0.1, "reading the files")
    table = read_download(files[-1], Request(files, sheet=options.get("sheet")), takes_all=True)
    rows = zip(*(cells[:_FIRST_ROWS].tolist() for cells in table.columns.values()), strict=True)
    outcome["headings"] = [table.headings[key] for key in table.columns]
    outcome |= {"first_rows": [list(map(as_text, row)) for row in rows], "row_count": len(table)}

    unused = [name for name, value in options.items() if value == NOT_USED]
    options = {name: value for name, value in options.items() if name not in unused}
    _report_progress(0.3, "picking the columns")
    outcome["picked"], picks = {}, _picks(files, options)
    for name, value in picks.items():
        if name not in options:
            outcome["picked"][name] = " and ".join(value) if isinstance(value, list) else value
    outcome["picked"] |= {key: as_text(value) for key, value in picks["overrides"].items()}
    if unused:  # Once the other columns are all named, no more are picked.
        options = {name: value for name, value in (options | picks).items() if name not in unused}
        if kept := [name for name in unused if name in _picks(files, options)]:
            remedy = "Choose another column, or take that one out of the file."
            raise InputError(
                [
                    wfopt.Issue("needed_column", "This column cannot be left out.", remedy, wfopt.Place(column=name))
                    for name in kept
                ]
            )

    _report_progress(0.5, "estimating the model")
    try:
        fit = wfopt.calibrate(files, **options)
    except UnorderedLevels as fault:
        outcome["draft"] = fault.draft
        raise
    outcome["levels"] = fit.organization._levels.keys
    levels = fit.estimates.level.drop_duplicates()
    outcome["draft"] = levels.to_frame().assign(titles=levels).to_csv(index=False)
    issues = [replace(issue, remedy=in_the_apps_words(issue.remedy)) for issue in fit.issues]
    blocks = [in_the_apps_words(block) if isinstance(block, str) else block for block in fit._summary()]
    page = as_page(Report(blocks, issues))
    write_whole({Path(CALIBRATED): fit._render(".toml"), Path(PAGE): page.encode()})


def _picks(files: list[str], options: dict[str, Any]) -> dict[str, Any]:
    """Give the keywords of `calibrate` for the columns and the window, whether they were given or picked."""
    defaults = dict.fromkeys(OPTIONS)
    given = Request.of(files, **defaults | options)
    request = read_files(given, has_pay=has_given_pay(given, ladder_of(given)))[1]
    picks = {"years_in_level" if role == "years" else role: list(names) for role, names in request.columns.items()}
    window = {name: getattr(request, name) for name in ("window_start", "window_end") if getattr(request, name)}
    return picks | window | {"overrides": dict(request.overrides)}


if __name__ == "__main__":
    main(Path(sys.argv[1]))
