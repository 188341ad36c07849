"""Columns that a roster's reading does not use, but that could change the answer."""

from datetime import date

import numpy as np
import pandas as pd
import pytest
from rosters import DOWNLOADS, FLAGS, GIVEN, about, advised, case, flag_roster, issue, refused, totals

import wfopt

FOREIGN = {"level": "Nível", "wage": "Remuneração"}


def suspicions(fit):
    """The warnings on how the file was read."""
    return [each for each in fit.issues if each.severity == "warning" and each.place.file]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("spelled", "none"),
    [
        *((form, "") for form in ("%Y-%m-%d", "%d.%m.%Y", "%m/%d/%y", "%Y%m%d", "%d-%b-%Y", "%Y年%m月%d日")),
        *(("%Y-%m-%d", none) for none in ("9999-12-31", "1900-01-01", "0000-00-00", "-", "NULL")),
        *((form, "") for form in ("%Y", "%Y-%m", "%d de março de %Y")),
    ],
)
def test_leaving_dates_are_known_by_their_cells(spelled, none):
    staff = case("leaving_dates_under_foreign_heading")
    staff["Desligamento"] = [date.fromisoformat(day).strftime(spelled) if day else none for day in staff.Desligamento]
    for roster in (staff, staff.drop(columns="Admissão")):
        fit = wfopt.calibrate(roster, **FOREIGN, overrides={"attrition": "10%"})
        mended = wfopt.calibrate(roster, **FOREIGN, overrides={"attrition": "10%"}, **advised(fit, "Desligamento"))
        assert totals(mended) == (95, 4_020_000)
        assert not about(fit, "Admissão")


def test_leavers_who_stay_listed_in_snapshots_are_warned_of():
    history = case("contract_type_ignored").query("Contract == 'Permanent'").copy()
    gone = history.id.isin(history.query("year == '2024'").id[:7])
    history["Kilépés"] = np.where(gone, "2024-06-30", "")
    assert totals(wfopt.calibrate(history, **advised(wfopt.calibrate(history), "Kilépés")))[0] == 73


def test_other_dates_raise_no_alarm():
    staff = case("leaving_dates_under_foreign_heading")
    staff = staff.rename(columns={"Desligamento": "Last promotion"})
    staff["Nascimento"] = [f"{1960 + at % 40}-03-15" if at % 5 else "" for at in range(len(staff))]
    staff["Próxima avaliação"] = [f"{date.today().year + 1}-03-15" if at % 2 else "" for at in range(len(staff))]
    fit = wfopt.calibrate(staff, **FOREIGN, overrides={"attrition": "10%"})
    assert not suspicions(fit)


@pytest.mark.parametrize("spelled", ["%Y-%m-%d", "%d/%m/%Y"])
def test_hiring_dates_shorten_the_time_at_risk(spelled):
    staff = case("everyone_at_risk_for_whole_window")
    staff["Admissão"] = pd.to_datetime(staff["Admissão"]).dt.strftime(spelled)
    staff["Nascimento"] = [f"{1960 + at % 35}-03-15" for at in range(len(staff))]
    fit = wfopt.calibrate(staff, **FOREIGN, left="Desligamento", window_end="2023-12-31")
    levels = fit.estimates
    assert levels.leavers.sum() / (levels.leavers / levels.attrition).sum() == pytest.approx(0.0818, abs=5e-5)
    assert advised(fit, "Admissão") == {"hired": "Admissão"}
    assert not suspicions(wfopt.calibrate(staff, **FOREIGN, left="Desligamento", hired="Admissão"))


def test_of_two_columns_that_could_be_hiring_neither_is_picked():
    staff = case("everyone_at_risk_for_whole_window")
    staff["Contrato"] = (pd.to_datetime(staff["Admissão"]) - pd.Timedelta(days=20)).dt.strftime("%Y-%m-%d")
    fit = wfopt.calibrate(staff, **FOREIGN, left="Desligamento")
    assert "--hired" not in fit.command
    assert [advised(fit, name) for name in ("Admissão", "Contrato")] == [{"hired": "Admissão"}, {"hired": "Contrato"}]


def with_status(heading, left, stayed):
    staff = case("left_status_without_date")
    staff[heading] = np.where(staff.pop("Status") == "Terminated", left, stayed)
    return staff


@pytest.mark.parametrize(
    "status",
    [
        ("Status", "Terminated", "Active"),
        ("Status", "T", "A"),
        ("Active", "No", "Yes"),
        ("Terminated", "1", "0"),
        ("Reason", "Resigned", ""),
        ("Situação", "Desligado", "Ativo"),
    ],
)
def test_leavers_without_a_date_are_not_staff(status):
    fit = wfopt.calibrate(with_status(*status))
    assert totals(fit) == (99, 4_359_900)
    assert fit.estimates.leavers.sum() == 21
    assert about(fit, status[0]) == [issue(fit, "undated_leavers")]
    assert "9 people" in issue(fit, "undated_leavers").message


@pytest.mark.parametrize("status", [("Stan", "Zwolniony", "Pracuje"), ("Kod", "3", "1"), ("状態", "退職", "在籍")])
def test_a_status_in_unknown_words_is_known_by_the_leaving_dates(status):
    staff = with_status(*status)
    assert totals(wfopt.calibrate(staff, **advised(wfopt.calibrate(staff), status[0]))) == (99, 4_359_900)


def test_a_status_under_any_heading_is_picked_by_its_words():
    staff = with_status("Statut", "Sorti", "Actif").drop(columns="Termination Date")
    fit = wfopt.calibrate(staff, overrides={"attrition": "10%"})
    assert totals(fit) == (99, 4_359_900)
    assert advised(fit, "Statut") == {"left": "Statut"}


def test_active_people_with_a_leaving_date_are_warned_of():
    staff = case("left_status_without_date")
    staff.loc[:1, "Status"] = "Active"
    assert issue(wfopt.calibrate(staff), "employed_leavers").message.startswith("2 count")


def test_other_words_raise_no_alarm():
    staff = case("left_status_without_date").query("Status == 'Active' or `Termination Date` != ''").copy()
    random = np.random.default_rng(0)
    staff["Marital"] = random.choice(["Married", "Single", "Separated"], len(staff))
    staff["Source"] = random.choice(["Agency", "Referral", "Web"], len(staff))
    staff["Team"] = random.choice(["Retirement", "Claims", "Sales"], len(staff))
    staff["Children"] = random.integers(0, 4, len(staff))
    assert not suspicions(wfopt.calibrate(staff))


@pytest.mark.parametrize(
    ("heading", "permanent", "temporary"),
    [
        ("Contract", "Permanent", "Secondee"),
        ("Contrat", "CDI", "CDD"),
        ("Vertrag", "unbefristet", "befristet"),
        ("Sözleşme", "Kadrolu", "Geçici"),
        ("EG", "1", "7"),
        ("Flag", "", "x"),
    ],
)
def test_a_kind_of_contract_is_known_by_its_words_or_by_its_leavers(heading, permanent, temporary):
    history = case("contract_type_ignored")
    history[heading] = np.where(history.pop("Contract") == "Permanent", permanent, temporary)
    mended = wfopt.calibrate(history, **advised(wfopt.calibrate(history), heading))
    assert mended.estimates.headcount[0] == 60
    assert mended.estimates.attrition[0] == pytest.approx(0.105, abs=5e-4)
    assert not about(mended, heading)


def test_choosing_every_kind_of_contract_ends_the_warning():
    fit = wfopt.calibrate(DOWNLOADS / "contract_type_ignored.csv", where={"Contract": ["Permanent", "Secondee"]})
    assert totals(fit)[0] == 92
    assert not about(fit, "Contract")


@pytest.mark.parametrize("kinds", [("Permanent", "Fixed-term"), ("Active", "Resigned")])
def test_statistics_that_add_up_others_than_permanent_staff_are_warned_of(kinds):
    table = pd.DataFrame({"Grade": [1, 1, 2, 2], "Kind": kinds * 2, "Headcount": [90, 20, 40, 5]})
    (warning,) = about(wfopt.calibrate(table, overrides=GIVEN), "Kind")
    assert f"--where Kind={kinds[0]}." in warning.remedy


def test_the_only_figure_of_a_table_by_level_is_its_count():
    fit = wfopt.calibrate(DOWNLOADS / "counts_read_as_one_person_each.csv", overrides=GIVEN)
    assert totals(fit)[0] == 12_940
    assert advised(fit, "Regulars") == {"count": "Regulars"}


@pytest.mark.parametrize(
    "table",
    [
        {"Grade": [1, 1, 2, 2, 3, 3], "Kön": ["K", "M"] * 3, "Antal": [50, 40, 30, 20, 9, 1]},
        {"Grade": [1, 2, 3], "Benämning": ["a", "b", "c"], "Antal": [90, 50, 10]},
        {"Grade": [1, 2] * 5, "Befattning": list("abcdefghij"), "Antal": [1, 1, 1, 1, 2, 4, 100, 20, 15, 5]},
    ],
)
def test_rows_that_look_like_groups_are_warned_of(table):
    fit = wfopt.calibrate(pd.DataFrame(table), overrides=GIVEN)
    assert totals(wfopt.calibrate(pd.DataFrame(table), overrides=GIVEN, **advised(fit, "Antal")))[0] == 150


def test_a_figure_of_each_person_is_no_count():
    random = np.random.default_rng(0)
    staff = pd.DataFrame({"Grade": random.integers(1, 4, 60), "Ålder": random.integers(20, 65, 60)})
    fit = wfopt.calibrate(staff, overrides=GIVEN)
    assert totals(fit)[0] == 60
    assert not about(fit, "Ålder")


def test_a_count_that_is_withheld_in_places_is_still_a_count():
    table = pd.DataFrame({"Grade": [1, 1, 2, 2, 3, 3], "Sex": ["F", "M"] * 3, "Headcount": [50, 40, 30, 20, 10, "[c]"]})
    fit = wfopt.calibrate(table, overrides=GIVEN)
    assert totals(wfopt.calibrate(table, overrides=GIVEN, **advised(fit, "Headcount")))[0] == 150


def test_dates_that_contradict_a_flag():
    roster = flag_roster(size=300)
    roster["Ende"] = np.where(roster.left == "Yes", [f"{2019 + at % 4}-06-30" for at in range(300)], "")
    fault = refused(roster, "window_too_short", **FLAGS)
    assert (fault.place.column, "--window-years 4" in fault.remedy) == ("Ende", True)
