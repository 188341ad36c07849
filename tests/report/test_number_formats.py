"""A workbook's cell formats follow from the declarations of the columns."""

import pytest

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
