import json
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
from helpers import MODELS, PAPER, codes, firm
from matplotlib.font_manager import fontManager
from matplotlib.legend import Legend

import wfopt
from wfopt._report import charts
from wfopt._report.files import as_json
from wfopt._steady.charts import draw_flows, draw_profiles


@pytest.mark.slow
def test_a_solve_imports_little():
    command = [sys.executable, "-X", "importtime", "-m", "wfopt", "solve", PAPER]
    imported = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    assert "scipy.sparse" in imported
    assert [name for name in ("scipy.stats", "scipy.spatial", "scipy.optimize", "matplotlib") if name in imported] == []


def test_json_is_what_the_library_writes(company):
    document = wfopt.solve(company).to_dict() | {"odd": {"": {}, 'a "key"\n': [[], {"x": None}], "empty": []}}
    assert json.loads(as_json(document)) == json.loads(json.dumps(document))


@pytest.mark.slow
@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs /dev/full")
@pytest.mark.parametrize("arguments", [["--help"], ["solve", PAPER], ["solve", PAPER, "--json"]])
def test_a_full_disk_under_standard_output(arguments):
    with Path("/dev/full").open("w") as full:
        done = subprocess.run(
            [sys.executable, "-m", "wfopt", *arguments], stdout=full, stderr=subprocess.PIPE, text=True
        )
    assert (done.returncode, done.stderr.count("\n")) == (2, 1)
    assert "could not be written" in done.stderr


@pytest.mark.slow
def test_a_solved_workbook_keeps_its_name_and_currency(cli):
    cli("solve", MODELS / "company.toml", "--out", "plan.xlsx")
    again = wfopt.load("plan.xlsx")
    assert (again.name, again.currency) == ("Three-unit company", "EUR")
    assert wfopt.load("plan.xlsx", overrides={"currency": "USD"}).currency == "USD"


@pytest.mark.slow
def test_the_page_speaks_a_planners_language(company, tmp_path):
    wfopt.solve(company).save(tmp_path / "page.html")
    page = (tmp_path / "page.html").read_text(encoding="utf-8")
    assert " million EUR a year</b>" in page
    assert "Letting 1% more of all posts be temporary would save about" in page
    assert "a point more of" not in page


@pytest.mark.slow
def test_a_transition_in_which_nothing_changes_is_not_drawn(tmp_path):
    wfopt.solve(firm(headcount=[100, 20], attrition=0.1, wage=[5, 9], wage_growth=0.02)).save(tmp_path / "page.html")
    page = (tmp_path / "page.html").read_text(encoding="utf-8")
    assert "nothing to pay back" in page and "Cost year by year" not in page


def test_a_simulation_names_the_limits_that_it_ignores(paper):
    ignored = wfopt.simulate(paper.override({"limits.max_external_hires": 9}), years=1).issues[-1]
    assert (ignored.code, ignored.place.column) == ("limits_ignored", "max_external_hires")
    assert "limits_ignored" not in codes(wfopt.simulate(paper, years=1))


@pytest.mark.slow
def test_an_unsettled_simulation_says_what_moves_and_plots_it_all():
    org = firm(headcount=[100], attrition=0.02, wage=5)
    run = wfopt.simulate(org, years=60, initial=pd.DataFrame({"level": [1], "years_in_level": [0], "people": [100]}))
    assert "the mean wait has not settled" in " ".join(repr(run).split())
    assert run.plot().axes[0].get_xlim() == (0, 60)


@pytest.mark.slow
@pytest.mark.parametrize("study", [wfopt.simulate, wfopt.solve])
def test_legends_of_long_names_stay_in_the_picture(study):
    rows = [
        {"level": f"{n} WORLDWIDE MANAGEMENT WORKER", "headcount": 99 / n, "attrition": 0.1, "wage": n}
        for n in range(1, 7)
    ]
    result = study(wfopt.Organization.from_dict({"levels": rows}))
    figure = result.plot() if study is wfopt.simulate else charts.side_by_side(result, draw_profiles, draw_flows)
    figure.draw_without_rendering()
    boxes = [legend.get_window_extent() for legend in figure.findobj(Legend)]
    assert boxes and all(box.x0 >= 0 and box.x1 <= figure.bbox.x1 for box in boxes)


@pytest.mark.slow
def test_east_asian_names_use_an_installed_font():
    org = wfopt.Organization.from_dict({"levels": [{"level": "部長", "headcount": 9, "attrition": 0.1, "wage": 5}]})
    has_font = bool(set(charts._FALLBACKS) & set(fontManager.get_font_names()))
    assert charts._saved(wfopt.solve(org).plot(), "png")[1] == (not has_font)
