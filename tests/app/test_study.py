"""A study's tables mean in the grids what they mean in files, and nothing of the user's is lost."""

import shutil
from pathlib import Path

import pytest
from helpers import DATA, MODELS, issues_of
from hypothesis import given
from hypothesis import strategies as st

import wfopt
from wfopt._app.cells import Cell, cell_of_limit, cells_of
from wfopt._app.grids import TABLES, Grid, as_text
from wfopt._app.sources import example, model_in, table_in
from wfopt._app.study import STUDY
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
    grid, _ = table_in("plan", book, org)
    assert sum(float(row["external_hires"]) for row in grid.records) == pytest.approx(plan.years.external_hires.sum())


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
    assert [issue.code for issue in issues_of(model_in, Path("models/staff.csv"))] == ["staff_file"]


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
    assert grid.pasted("Grade\tPosts\tSalary\nA\t2\t3\n", 3, 3).records == [
        {"level": "A", "headcount": "2", "wage": "3"}
    ]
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
