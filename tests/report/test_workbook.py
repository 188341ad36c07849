"""A workbook holds numbers, whose formats follow from the declarations of the columns."""

import openpyxl
import pytest

import wfopt
from wfopt._model.column import Column
from wfopt._report import workbook as spreadsheets


@pytest.mark.parametrize(
    ("column", "expected"),
    [
        (Column("name"), "General"),
        (Column("counts"), "General"),
        (Column("rate"), "0.00%"),
        (Column("whole"), "0"),
        (Column("number", is_cost=True), "#,##0.00"),
        (Column("number", per_period=True), "#,##0.00"),
        (Column("number"), "0.000"),
    ],
)
def test_a_new_column_takes_its_format_from_its_declaration(monkeypatch, column, expected):
    monkeypatch.setitem(spreadsheets._DECLARED, "novel", column)
    assert spreadsheets._number_format("novel") == expected


def test_the_workbook_has_numbers_and_the_whole_model(company, tmp_path):
    result = wfopt.solve(company)
    result.save(tmp_path / "plan.xlsx")
    cells = {column[0].value: column[1] for column in openpyxl.load_workbook(tmp_path / "plan.xlsx")["Plan"].columns}
    assert (cells["permanent_share"].number_format, cells["cost"].number_format) == ("0.00%", "#,##0.00")
    assert cells["cost"].value == pytest.approx(result.plan.cost[0])
    assert wfopt.solve(wfopt.load(tmp_path / "plan.xlsx")).cost == pytest.approx(result.cost)
