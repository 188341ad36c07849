"""A study's tables mean in the grids what they mean in files, and nothing of the user's is lost."""

import shutil
from pathlib import Path

import pandas as pd
import pytest
from helpers import DATA, MODELS, codes, issues_of
from hypothesis import given
from hypothesis import strategies as st

import wfopt
from wfopt._app.cells import Cell, cell_of_limit, cells_of
from wfopt._app.grids import TABLES, Grid, as_text
from wfopt._app.sources import example, model_in, tables_in
from wfopt._app.study import STUDY, Study
from wfopt._model.rows import TREND
from wfopt._tables.cells import number_in

LEVELS = TABLES["levels"]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copytree(MODELS, "models")


def whole(org):
    rows = [{key: value for key, value in row.items() if key != TREND} for row in org._rows]
    return rows, org._settings, org._limits, org._paths, org._forecast


@pytest.mark.parametrize(
    "model",
    [*sorted(MODELS.glob("*.toml")), MODELS / "council" / "levels.csv", *sorted((DATA / "format_1").rglob("*.toml"))],
    ids=lambda path: f"{path.parent.name}/{path.name}",
)
def test_a_model_is_the_same_once_it_is_tables(model):
    STUDY.begin(model_in(model)[0])
    assert STUDY.has_model and whole(wfopt.load("model.toml")) == whole(wfopt.load(model))


@pytest.mark.slow
def test_a_workbook_keeps_its_paths_its_forecast_and_its_file():
    plan = wfopt.roadmap(wfopt.load("models/two_tracks.toml"), years=2, lookahead=0, starts=1)
    plan.save(book := Path("plan.xlsx"))
    before = book.read_bytes()
    STUDY.begin(model_in(book)[0])
    org = wfopt.load("model.toml")
    assert (whole(org), book.read_bytes()) == (whole(wfopt.load(book)), before)
    for name, grid in tables_in("plan", book)[0].items():
        STUDY.save(name, grid)
    own = wfopt.evaluate(org, "plan.csv", moves="moves.csv", years=2, lookahead=0, optimum=False)
    assert own.discounted_cost == pytest.approx(plan.discounted_cost, rel=1e-3)


def test_what_the_commands_refuse_is_not_made_to_look_right():
    Path("long.csv").write_text("level,headcount,attrition,wage\nA,100,0.1,30,000\nB,10,0.1,40000\n")
    STUDY.begin(model_in(Path("long.csv"))[0])
    STUDY.save("levels", STUDY.grid("levels").with_column("max_cut"))
    assert [(issue.code, issue.place.row) for issue in STUDY.check().issues] == [("long_row", 2)]
    STUDY.save("levels", STUDY.grid("levels").typed([(0, 3, "30000"), (0, 5, "")]))
    assert STUDY.check().organization.to_frame().wage.tolist() == [30_000, 40_000]

    levels = {"level": ["A", "B"], "headcount": 10, "attrition": 0.1, "wage": ["30.000", "45.000"]}
    pd.DataFrame(levels).to_excel("text.xlsx", index=False)
    assert set(codes(issues_of(model_in, Path("text.xlsx")))) == {"ambiguous_number"}


def test_a_forecast_that_lay_in_the_folder_is_left_alone_and_is_not_used_unasked():
    Path("forecast.csv").write_text(mine := "year,growth\n2027,-5%\n")
    STUDY.begin(model_in(Path("models/council/levels.csv"))[0])
    STUDY.save("settings", STUDY.grid("settings").typed([(0, 0, "A name")]))
    assert (Path("forecast.csv").read_text(), STUDY.check().organization._forecast) == (mine, ())
    assert "left_out" in codes(STUDY.check())
    STUDY.save("forecast", STUDY.grid("forecast"))
    assert STUDY.check().organization._forecast and "left_out" not in codes(STUDY.check())


def test_another_model_leaves_none_of_the_last_ones_tables_but_keeps_them_all():
    STUDY.begin(example())
    before = {name: STUDY.content(name) for name in TABLES}
    kept = Study(STUDY.begin(model_in(Path("models/paper.toml"))[0]))
    assert {name: kept.content(name) for name in TABLES} == before
    assert list(filter(STUDY.has_rows, TABLES)) == ["levels", "settings"]


def test_a_table_that_cannot_be_read_is_one_mistake_and_is_kept_when_it_is_replaced():
    STUDY.begin(example())
    Path("plan.csv").write_text(damaged := 'year,level\n"2027,a')
    assert STUDY.check().organization and codes(STUDY.grid("plan").faults) == ["damaged_file"]
    STUDY.save("plan", example()["plan"])
    assert Path("kept/1/plan.csv").read_text() == damaged


def test_a_model_file_with_comments_is_kept_before_it_is_replaced():
    original = Path(shutil.copy("models/two_tracks.toml", "model.toml")).read_bytes()
    assert not STUDY.has_model
    assert (STUDY.begin(model_in(Path("model.toml"))[0]) / "model.toml").read_bytes() == original
    Path("model.toml").write_text(commented := "# Agreed in May\n" + Path("model.toml").read_text())
    STUDY.save("levels", STUDY.grid("levels").typed([(0, 2, "7")]))
    assert Path("model.toml").read_text() == commented
    STUDY.save("settings", STUDY.grid("settings").typed([(0, 0, "Another name")]))
    assert Path("kept/2/model.toml").read_text() == commented


def test_a_table_from_elsewhere_keeps_its_title_its_other_columns_and_its_meaning():
    text = "Staff of 2026\n\nGrade;Posts;Attrition;Salary;Owner\nCafé;300;7,5%;1 234,5;North\nChef;90;8%;2000;\n"
    Path("own.csv").write_bytes(text.encode("cp1252"))
    STUDY.begin(model_in(Path("own.csv"))[0])
    assert whole(wfopt.load("model.toml")) == whole(wfopt.load("own.csv"))
    STUDY.save("levels", STUDY.grid("levels").typed([(1, 2, "often")]))
    assert "Staff of 2026" in (saved := Path("levels.csv").read_text()) and "North" in saved
    places = [issue.place for issue in STUDY.check().issues if issue.severity == "error"]
    assert list(cells_of(places)) == [Cell("levels", 1, "attrition")]


def test_a_list_of_staff_is_not_taken_for_a_model():
    assert issues_of(tables_in, "levels", Path("models/staff.csv"))[0].code == "staff_file"


@given(st.floats(0, 1e15) | st.integers(0, 10**6).map(lambda thousandths: thousandths / 1000))
def test_a_figure_is_read_back_exactly(figure):
    assert number_in(as_text(figure)) == figure


def test_text_that_a_spreadsheet_would_run_is_stored_as_text_and_shown_as_typed():
    rows = [["=1+1", "5", "10%", "30000"], ["@x", "5", "10%", "40000"]]
    STUDY.begin({"levels": Grid(LEVELS, ["level", "headcount", "attrition", "wage"], rows)})
    assert "\n'=1+1," in Path("levels.csv").read_text()
    assert (STUDY.grid("levels").rows, wfopt.load("model.toml")._levels.names[0]) == (rows, "=1+1")


def test_a_pasted_block_goes_by_its_place_or_by_its_headings():
    grid = example()["levels"]
    assert [row["attrition"] for row in grid.pasted("1\t2%\r\n3\t4%\r\n", 4, 2).records] == [
        "9%",
        "6%",
        "5%",
        "4%",
        "2%",
        "4%",
    ]
    assert grid.pasted("Max cut\tAttrition\n5%\t1%\n", 1, 0).records[1].items() >= {
        ("max_cut", "5%"),
        ("attrition", "1%"),
    }
    by_name = grid.pasted("Unit\tLevel\tHeadcount\nCorporate\tmanager\t1\nCare\tOfficer\t2\n", 0, 0).records
    assert [row["headcount"] for row in by_name] == ["2", "300", "60", "400", "220", "1"]
    assert codes(issues_of(grid.pasted, "Level\tHeadcount\nSenior\t1\n", 0, 0)) == ["bad_block"]
    whole_table = "Grade\tPosts\tSalary\nA\t2\t3\n"
    assert grid.pasted(whole_table, 6, 3).records == [*grid.records, {"level": "A", "headcount": "2", "wage": "3"}]
    assert Grid.of(LEVELS, []).pasted(whole_table, 1, 1).headings == ["Grade", "Posts", "Salary"]
    assert [issue.code for issue in issues_of(grid.pasted, "1\t2\n", 0, grid.shown[-1])] == ["block_too_wide"]


def test_the_model_names_a_table_only_while_it_has_rows():
    STUDY.begin(example())
    assert wfopt.load("model.toml")._forecast
    STUDY.save("forecast", Grid(TABLES["forecast"], ["year", "growth"]))
    assert not wfopt.load("model.toml")._forecast


@pytest.mark.parametrize(
    ("limit", "cell"),
    [
        (
            {"constraint": "max_temporary", "unit": "Corporate", "level": "Senior", "year": 2027},
            ("levels", 4, "max_temporary"),
        ),
        ({"constraint": "max_hires", "unit": "Care", "level": "Senior", "year": 2031}, ("forecast", 1, "max_hires")),
        ({"constraint": "max_hires", "unit": "Care", "level": "Senior", "year": 2027}, ("levels", 1, "max_hires")),
        ({"constraint": "budget", "unit": None, "level": None, "year": 2027}, ("settings", 0, "limits.budget")),
        ({"constraint": "fix", "row": 5, "decision": "layoffs", "level": "Officer"}, ("plan", 3, "layoffs")),
        (
            {"constraint": "max_people", "unit": "Care", "level": "Senior", "to": "Corporate/Senior"},
            ("paths", 0, "max_people"),
        ),
    ],
)
def test_a_limit_leads_to_the_cell_that_sets_it(limit, cell):
    forecast = [{"year": year, "unit": "Care", "max_hires": 1.0} for year in (2028, 2030, 2033)]
    paths = Grid.of(TABLES["paths"], [{"from": "Care/Senior", "to": "Corporate/Senior"}])
    STUDY.begin(example() | {"forecast": Grid.of(TABLES["forecast"], forecast), "paths": paths})
    assert cell_of_limit(limit, ["forecast"]) == cell
