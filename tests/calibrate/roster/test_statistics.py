"""Statistics count everyone once, and in people."""

import pandas as pd
import pytest
from rosters import DOWNLOADS, GIVEN, GRADES, PARTS, WHOLE, about, advised, figures, refused, totals

import wfopt


@pytest.mark.parametrize("name", ["Total", "All regions", "Ruritania"])
def test_a_total_is_never_added_to_its_parts(name):
    assert figures(wfopt.calibrate(pd.concat([WHOLE.assign(Region=name), PARTS]))) == figures(wfopt.calibrate(WHOLE))


def test_dates_are_never_added_together():
    years = pd.concat([GRADES.assign(Year=2023), WHOLE.assign(Year=2024)])
    assert "--where Census_year=2024" in refused(years.rename(columns={"Year": "Census_year"}), "unlike_rows").remedy
    three_grades = pd.concat([years, years[years.Grade == 2].assign(Grade=3)])
    assert wfopt.calibrate(three_grades).estimates.headcount.tolist() == [433, 66, 66]


def test_different_measures_are_never_added_together():
    both = pd.concat([GRADES.assign(Type="Headcount"), GRADES.assign(Type="FTE")])
    assert "--where Type=Headcount" in refused(both, "unlike_rows").remedy


def test_counts_in_thousands():
    fit = wfopt.calibrate(DOWNLOADS / "counts_in_thousands.csv", count="value", overrides=GIVEN)
    assert fit.estimates.headcount.tolist() == [41_300, 27_800, 6_400]


@pytest.mark.parametrize(
    ("count", "others"),
    [
        ("Headcount (000s)", {}),
        ("Staff, thousands", {}),
        ("Beschäftigte in 1000", {}),
        ("Effectifs (en milliers)", {}),
        ("OBS_VALUE", {"UNIT_MULT": 3}),
        ("VALUE", {"SCALAR_FACTOR": "thousands"}),
        ("value", {"unit": "Thousand persons"}),
    ],
)
def test_thousands_are_known_by_a_heading_or_a_column_of_units(count, others):
    table = pd.DataFrame({"Grade": [1, 2, 3], count: [41.3, 27.8, 6.4], **others})
    assert totals(wfopt.calibrate(table, count=count, overrides=GIVEN))[0] == 75_500


def test_each_row_may_have_its_own_unit():
    table = pd.DataFrame({"Grade": [1, 2], "value": [41.3, 640], "unit": ["Thousands", "Persons"]})
    assert totals(wfopt.calibrate(table, count="value", overrides=GIVEN))[0] == 41_940


def test_a_code_of_1000_multiplies_nothing_and_unexplained_fractions_are_warned_of():
    table = pd.DataFrame({"Grade": [1, 2, 3], "value": [41.3, 27.8, 6.4], "Unit": 1000})
    fit = wfopt.calibrate(table, count="value", overrides=GIVEN)
    assert totals(fit)[0] == pytest.approx(75.5)
    assert advised(fit, "value") == {"set": "headcount=x1000"}
    mended = wfopt.calibrate(table, count="value", overrides=GIVEN | {"headcount": "x1000"})
    assert sum(level["headcount"] for level in mended.organization.to_dict()["levels"]) == pytest.approx(75_500)
    assert not about(wfopt.calibrate(table.rename(columns={"value": "FTE"}), overrides=GIVEN), "FTE")


def test_thousands_are_multiplied_out_once_where_pay_orders_the_grades():
    table = pd.DataFrame({"Grade": ["Senior", "Junior"], "Staff (000s)": [2.5, 41.3], "Pay": [50_000, 30_000]})
    assert wfopt.calibrate(table, overrides={"attrition": "10%"}).estimates.headcount.tolist() == [41_300, 2_500]
