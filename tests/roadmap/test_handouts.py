import html
import re

import numpy as np
import openpyxl
import pytest
from helpers import codes, column, council, firm, issues_of, opened, path, slow_but, two_units

import wfopt
from wfopt._report.files import file_names

SHORT = {"years": 3, "lookahead": 1}
WAYS = {"layoff_cost": 15_000, "hiring_cost": 3000, "voluntary_exit_cost": 9000, "max_voluntary_exits": 0.02}
ORG = two_units(path("A/1", "B/1", kind="redeployment", loss=0.2), path("A/1", "B/2"), **WAYS, early_leavers=0.1)
DOWN = [{"year": 2027, "unit": "A", "growth": -0.2}]
FUTURES = [DOWN[0] | {"scenario": "Cut"}, {"year": 2027, "scenario": "Deep", "unit": "A", "growth": -0.3}]
STUDIES = {
    "roadmap": lambda: wfopt.roadmap(ORG, DOWN, budget="200%", **SHORT),
    "hedge": lambda: wfopt.hedge(ORG, FUTURES, **SHORT),
    "evaluate": lambda: wfopt.evaluate(ORG, [{"year": 2027, "unit": "A", "level": 1, "layoffs": 9}], DOWN, **SHORT),
    "whatif": lambda: wfopt.whatif(ORG, FUTURES, **SHORT),
    "tradeoff": lambda: wfopt.tradeoff(ORG, DOWN, plans=3, **SHORT),
}


@pytest.fixture(scope="module", params=slow_but(list(STUDIES), "roadmap"))
def handed_on(request, tmp_path_factory):
    """A result, and the folder with its page, its workbook and its packs."""
    result, folder = STUDIES[request.param](), tmp_path_factory.mktemp(request.param)
    for name in ("all.html", "all.xlsx", "packs/{unit}.html", "packs/{unit}.xlsx"):
        result.save(folder / name)
    return result, folder


def lines(file, sheet, label):
    """The stored figures of the rows with a label, by year from today."""
    rows = openpyxl.load_workbook(file, data_only=True)[sheet].iter_rows(values_only=True)
    return np.array([row[1:-1] for row in rows if row[0] == label], dtype=float)


def words(file):
    return " ".join(html.unescape(re.sub(r"<style>.*?</style>|<[^>]+>", " ", file.read_text(), flags=re.S)).split())


def plans_of(result):
    return getattr(result, "scenarios", None) or getattr(result, "cases", None) or [result]


def test_the_first_sheets_agree_with_the_json(handed_on):
    result, folder = handed_on
    assert openpyxl.load_workbook(folder / "all.xlsx").sheetnames[:3] == ["Cash", "Staff", "Assumptions"]
    assert lines(folder / "all.xlsx", "Cash", "Total cash") == pytest.approx(
        np.array([each.years.cash for each in plans_of(result)])
    )
    closing = [[each.years.permanent, *each.levels.permanent.to_numpy().reshape(4, -1).T] for each in plans_of(result)]
    assert lines(folder / "all.xlsx", "Staff", "Closing staff") == pytest.approx(np.vstack(closing), abs=1e-4)


def test_every_total_is_a_formula_that_gives_its_stored_value(handed_on):
    for file in (handed_on[1] / "all.xlsx", handed_on[1] / "packs" / "A.xlsx"):
        written, stored = (openpyxl.load_workbook(file, data_only=values) for values in (False, True))
        for name in ("Cash", "Staff"):
            assert written[name].sheet_properties.pageSetUpPr.fitToPage
            for label, *cells in written[name].iter_rows():
                if str(label.value).startswith(("Total", "Closing", "Saved")):
                    assert all(cell.data_type == "f" for cell in cells[:-1])
                for cell in (cell for cell in cells if cell.data_type == "f"):
                    if summed := re.fullmatch(r"=SUM\((.*)\)", cell.value):
                        value = sum(each.value or 0 for each in stored[name][summed[1]][0])
                    else:
                        terms = re.findall(r"([=+-])(\w+)", cell.value)
                        value = sum((stored[name][at].value or 0) * (-1 if sign == "-" else 1) for sign, at in terms)
                    assert value == pytest.approx(stored[name][cell.coordinate].value, abs=1e-6)


def test_the_packs_add_up_to_the_whole_and_hold_no_other_units_figures(handed_on):
    folder = handed_on[1]
    own, other = (lines(folder / "packs" / f"{unit}.xlsx", "Cash", "Total cash") for unit in "AB")
    assert own + other == pytest.approx(whole := lines(folder / "all.xlsx", "Cash", "Total cash"))
    book = openpyxl.load_workbook(folder / "packs" / "A.xlsx", data_only=True)
    assert set(book.sheetnames) <= {"Cash", "Staff", "Actions", "Moves", "About"}
    figures = np.array(
        [cell for sheet in book for row in sheet.values for cell in row if isinstance(cell, int | float)]
    )
    assert not np.isclose(figures[:, None], np.append(other, whole)).any()
    page = words(folder / "packs" / "A.html")
    assert f"{own[0, 1] / 1000:,.0f}" in page
    assert f"{other[0, 1] / 1000:,.0f}" not in page
    assert "A/1 B/1 redeployment" in page


def test_the_page_puts_cash_first_and_the_solver_last(handed_on):
    page = words(handed_on[1] / "all.html")
    before, _ = page.split("Proof and check")
    assert not re.search(r"Status|IPOPT|HiGHS|\bgap\b|\bstarts? converged|wage period|as if wages", before)
    assert before.lower().index("cash") < before.index("discounted")
    front = re.search(r'<section class="front">(.*?)</section>', (handed_on[1] / "all.html").read_text(), re.S)[1]
    assert front.count("<li>") == 3


@pytest.mark.slow
def test_the_first_page_of_the_councils_cut_prints_alone(tmp_path):
    plan = wfopt.roadmap(
        council().override({"max_cut": 0.25}),
        council("budget"),
        first_year=2027,
        years=4,
        lookahead=2,
        starts=1,
        runs=100,
    )
    plan.save(tmp_path / "cut.html")
    for page, width in opened(tmp_path / "cut.html"):
        front = page.inner_text(".front")
        assert f"lays off {plan.years.layoffs.sum():.0f} people" in front
        assert f"{(plan.years.baseline_cash - plan.years.cash).sum() / 1e6:.3g} million" in front
        if width > 1000:
            page.emulate_media(media="print")
            page.set_viewport_size({"width": 673, "height": 1000})  # what A4 has within its margins
            assert page.locator(".front").bounding_box()["y"] + page.locator(".front").bounding_box()["height"] < 1000


def test_spending_is_cash_and_lost_work_stands_apart():
    plan = wfopt.roadmap(
        firm(headcount=[1000], attrition=0.1, wage=50_000, vacancy_cost=200_000), budget="97%", **SHORT
    )
    text = " ".join(repr(plan).split())
    assert plan.saving < 0
    assert f"which is {(plan.years.baseline_cash - plan.years.cash).sum() / 1e6:.3g} million (3.6%) less" in text
    assert "lost work is valued at" in text
    assert "would save" not in text


@pytest.mark.parametrize(("changes", "is_yearly"), [({}, True), ({"wage": 3000}, False), ({"currency": "INR"}, False)])
def test_only_wages_that_are_plainly_yearly_go_without_a_note(changes, is_yearly):
    plan = wfopt.roadmap(firm(headcount=[50], attrition=0.1, wage=50_000, hiring_cost=1).override(changes), **SHORT)
    assert bool(plan.notes) != is_yearly


def test_a_few_peoples_pay_cannot_be_found_by_subtraction(tmp_path):
    sizes = {"A": (40, 3, 20, 2), "B": (2, 1)}
    levels = [
        {"unit": unit, "level": level, "headcount": count, "wage": 31_111 * level}
        for unit, counts in sizes.items()
        for level, count in enumerate(counts, 1)
    ]
    plan = wfopt.roadmap(wfopt.Organization.from_dict({"defaults": {"attrition": 0.1}, "levels": levels}), **SHORT)
    plan.save(tmp_path / "{unit}.xlsx")
    cash = column(plan, "cash")
    assert lines(tmp_path / "A.xlsx", "Cash", "1 and 2")[0, 1:] == pytest.approx(cash[:, :2].sum(axis=1))
    assert lines(tmp_path / "A.xlsx", "Cash", "3 and 4")[0, 1:] == pytest.approx(cash[:, 2:4].sum(axis=1))
    assert np.isnan(lines(tmp_path / "B.xlsx", "Cash", "Total cash")).all()


def test_any_name_gives_a_safe_and_distinct_file():
    names = ["../../etc", "R&D", "R/D", "r d", "R D", "CON", "", "?", "研究", "x" * 300, "x" * 301]
    stems = file_names(names)
    assert len({stem.casefold() for stem in stems}) == len(names)
    assert all(re.fullmatch(r"\w[\w -]{0,55}", stem) for stem in stems)
    assert (stems[5], stems[8]) == ("CON-unit", "研究")


def test_a_users_text_stays_text_beside_the_formulas(tmp_path):
    rows = [
        {"unit": unit, "level": "=1+1", "headcount": 50, "attrition": 0.1, "wage": 30_000}
        for unit in ("=SUM(1)", "<b>")
    ]
    plan = wfopt.roadmap(wfopt.Organization.from_dict({"name": "=HYPERLINK(1)", "levels": rows}), **SHORT)
    for name in ("all.xlsx", "{unit}.xlsx", "{unit}.html"):
        plan.save(tmp_path / name)
    for file in tmp_path.glob("*.xlsx"):
        formulas = [
            cell.value
            for sheet in openpyxl.load_workbook(file)
            for row in sheet
            for cell in row
            if cell.data_type == "f"
        ]
        assert all(re.fullmatch(r"=(SUM\([A-Z]+\d+:[A-Z]+\d+\)|[A-Z]+\d+([+-][A-Z]+\d+)*)", each) for each in formulas)
    assert "&lt;b&gt;" in (tmp_path / "b.html").read_text()


def test_packs_are_pages_or_workbooks(tmp_path):
    assert codes(issues_of(wfopt.roadmap(ORG, **SHORT).save, tmp_path / "{unit}.csv")) == ["unknown_output_kind"]


def test_the_assumptions_hold_the_command_that_makes_it_again(cli, tmp_path):
    ORG.to_frame().to_csv(tmp_path / "model.csv", index=False)
    first = cli("roadmap", "model.csv", "--growth=-5%", "--years=2", "--set=attrition@B=7%", "--json", "--out=a.xlsx")
    command = dict(openpyxl.load_workbook(tmp_path / "a.xlsx")["Assumptions"].values)["Command"]
    assert cli(*command.split()[1:], "--json")["levels"] == first["levels"]


def test_a_model_in_fte_never_speaks_of_people(tmp_path):
    plan = wfopt.roadmap(ORG.override({"counts": "FTE"}), DOWN, max_layoffs=50, **SHORT)
    plan.save(tmp_path / "plan.html")
    plan.save(tmp_path / "{unit}.html")
    for text in (repr(plan), words(tmp_path / "plan.html"), words(tmp_path / "A.html")):
        assert "(FTE)" in text
        assert not re.findall(r".{20}\b(?:[Pp]eople|person)\b", text)


def test_a_rise_in_cash_that_is_only_hiring_is_named_as_that():
    plan = wfopt.roadmap(firm(headcount=[1000], attrition=0.1, wage=50_000, hiring_cost=10_000), **SHORT)
    assert "Today's cash is pay alone. That of year 3 includes 1 million for hiring" in " ".join(repr(plan).split())


def test_todays_cash_warns_of_the_temporary_staff_that_it_only_infers():
    org = firm(headcount=[100], attrition=0.1, wage=50_000, temp_premium=0.2).override({"today": [90]})
    assert any("includes 600,000 for them" in text for text in wfopt.roadmap(org, **SHORT).warnings)
