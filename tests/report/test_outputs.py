import base64
import json
import os
import re
from pathlib import Path
from xml.etree import ElementTree

import openpyxl
import pandas as pd
import pytest
from helpers import DATA, firm, opened, refusal

import wfopt

NAMES = ["<script>alert(1)</script>", "[bold]", "=1+1", "$x^$", "_hidden\x1b[31m"]


@pytest.fixture(scope="module")
def awkward(paper):
    return wfopt.solve(
        wfopt.Organization.from_frame(paper.to_frame().assign(level=NAMES), name="<b>R&D</b>", currency="=$")
    )


def test_json_loads_back_whole(company, tmp_path):
    result = wfopt.solve(company)
    result.save(tmp_path / "result.json")
    loaded = wfopt.load_result(tmp_path / "result.json")
    assert loaded.to_dict() == result.to_dict()
    assert loaded.organization == company
    assert loaded.solver.startswith("IPOPT 3.")
    pd.testing.assert_frame_equal(loaded.plan, result.plan, check_exact=True)


def test_files_of_format_1_still_open():
    stored = json.loads((DATA / "format_1" / "result.json").read_text())
    loaded, org = wfopt.load_result(DATA / "format_1" / "result.json"), wfopt.load(DATA / "format_1" / "model.toml")
    assert loaded.to_dict() == stored
    assert loaded.organization == org
    assert wfopt.solve(org).cost == pytest.approx(stored["cost"], rel=1e-8)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"format": 2}, "Upgrade"),
        ({"cost": "x"}, "cost"),
        ({"plan": []}, "damaged"),
        ({"kind": "sweep"}, "not the result"),
    ],
)
def test_damaged_results(tmp_path, change, message):
    stored = json.loads((DATA / "format_1" / "result.json").read_text())
    (tmp_path / "result.json").write_text(json.dumps(stored | change))
    assert message in refusal(wfopt.load_result, tmp_path / "result.json")


def test_the_workbook_has_numbers_and_the_whole_model(company, tmp_path):
    result = wfopt.solve(company)
    result.save(tmp_path / "plan.xlsx")
    cells = {column[0].value: column[1] for column in openpyxl.load_workbook(tmp_path / "plan.xlsx")["Plan"].columns}
    assert (cells["permanent_share"].number_format, cells["cost"].number_format) == ("0.00%", "#,##0.00")
    assert cells["cost"].value == pytest.approx(result.plan.cost[0])
    assert wfopt.solve(wfopt.load(tmp_path / "plan.xlsx")).cost == pytest.approx(result.cost)


def test_names_stay_text_in_spreadsheets(awkward, tmp_path):
    for name in ("plan.csv", "plan.xlsx"):
        awkward.save(tmp_path / name)
        assert wfopt.evaluate(awkward.organization, tmp_path / name).feasible
    assert ",'=1+1," in (tmp_path / "plan.csv").read_text()
    cells = [cell for sheet in openpyxl.load_workbook(tmp_path / "plan.xlsx") for row in sheet for cell in row]
    assert {cell.data_type for cell in cells if str(cell.value).startswith("=")} == {"s"}


def test_names_stay_text_in_the_terminal_notebook_and_plots(awkward, tmp_path):
    assert all(name in repr(awkward) for name in NAMES[1:4])
    assert "\x1b" not in repr(awkward)
    assert "&lt;script&gt;" in awkward._repr_html_()
    assert "<b>" not in awkward._repr_html_()
    assert awkward.plot()._repr_png_().startswith(b"\x89PNG")
    awkward.save(tmp_path / "page.html")
    pictures = re.findall(r"base64,([^\"]+)", (tmp_path / "page.html").read_text(encoding="utf-8"))
    profile_labels = {text.strip() for text in ElementTree.fromstring(base64.b64decode(pictures[1])).itertext()}
    assert {"[bold]", "=1+1", "$x^$", "_hidden [31m"} <= profile_labels


def test_a_failed_write_loses_nothing(paper, tmp_path, monkeypatch):
    def full_disk(descriptor):
        raise OSError(28, "No space left on device")

    (tmp_path / "plan.csv").write_text("earlier")
    monkeypatch.setattr(os, "fsync", full_disk)
    assert "No space left" in refusal(wfopt.solve(paper).save, tmp_path / "plan.csv")
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("plan.csv", "earlier")]


def test_the_page_of_a_plan_with_nothing_to_change(tmp_path):
    wfopt.solve(firm(headcount=[10], attrition=0.1, wage=5)).save(tmp_path / "page.html")
    assert "All 10 posts stay permanent" in (tmp_path / "page.html").read_text(encoding="utf-8")


def test_the_page_of_an_embedded_model_does_not_solve_another(paper, tmp_path):
    wfopt.solve(wfopt.build_model(paper), verify=False).save(tmp_path / "page.html")
    page = (tmp_path / "page.html").read_text(encoding="utf-8")
    assert "Not drawn" in page
    assert 'class="alert">Check: skipped' in page


def test_the_page_in_a_browser(awkward, tmp_path):
    rows = pd.concat([awkward.organization.to_frame()[:3].assign(unit=f"Unit {number}") for number in range(100)])
    result = wfopt.solve(wfopt.Organization.from_frame(rows, name="<b>R&D</b>", limits={"max_temporary_share": 0.1}))
    result.save(path := Path(tmp_path / "page.html"))
    for page, width in opened(path):
        assert page.inner_text("h1") == "<b>R&D</b>"
        assert f"{result.cost / 1e6:.1f} million" in page.inner_text(".lead")
        assert f"{result.cost:,.0f}" in page.inner_text(".figures")
        assert NAMES[0] in page.inner_text(".mix")
        assert page.locator("h2").count() == 8
        assert page.evaluate("[...document.images].map(image => image.naturalWidth > 0)") == [True] * 6
        assert page.evaluate("document.documentElement.scrollWidth") == width
        assert page.evaluate("document.documentElement.scrollHeight") < 8000


def test_arbitrary_promotions_are_flagged(paper):
    assert "just as cheap" in " ".join(repr(wfopt.solve(paper.override({"wage_growth": 0}))).split())
    assert "just as cheap" not in " ".join(repr(wfopt.solve(paper)).split())


def test_an_extra_cost_is_blamed_on_the_limits_only_if_they_cause_it(paper):
    dear = paper.override({"temp_premium": 0.9})
    assert "ruled out by the limits" in " ".join(repr(wfopt.solve(dear.override({"max_permanent": 0.5}))).split())
    unfinished = " ".join(repr(wfopt.solve(dear, ipopt_options={"tol": 0.1, "compl_inf_tol": 0.1})).split())
    assert "Extra cost" in unfinished
    assert "ruled out" not in unfinished
