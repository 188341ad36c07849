"""Columns that a roster's reading does not use, but that could change the answer."""

import re
import shlex
from datetime import date

import numpy as np
import pandas as pd
import pytest
from helpers import DATA

import wfopt

DOWNLOADS = DATA / "downloads"
FOREIGN = {"level": "Nível", "wage": "Remuneração"}
GIVEN = {"wage": 40000, "attrition": "10%"}


def case(name):
    return pd.read_csv(DOWNLOADS / f"{name}.csv", sep=None, engine="python", dtype=str, keep_default_na=False)


def totals(fit):
    return fit.estimates.headcount.sum(), fit.estimates.payroll.sum()


def about(fit, heading):
    return [warning for warning in fit.warnings if heading in warning]


def advised(fit, heading):
    """Turn the options that end the one warning about a column into keywords."""
    (warning,) = about(fit, heading)
    words, keywords = shlex.split(re.search(r"--.*?(?=, with|\. |\.$)", warning)[0]), {}
    for flag, value in zip(words[::2], words[1::2], strict=True):
        if flag == "--where":
            name, _, wanted = value.partition("=")
            keywords.setdefault("where", {}).setdefault(name, []).append(wanted)
        else:
            keywords[flag[2:].replace("-", "_")] = value
    return keywords


def test_a_warning_is_in_the_summary_the_json_and_the_model_file(cli, tmp_path):
    command = ["calibrate", DOWNLOADS / "leaving_dates_under_foreign_heading.csv", "--set", "attrition=10%"]
    command += ["--level", "Nível", "--wage", "Remuneração"]
    said = " ".join(cli(*command, "--out", "model.toml").output.split())
    assert "--left Desligamento" in said.partition("Estimates")[0]
    assert "--left Desligamento" in " ".join((tmp_path / "model.toml").read_text("utf-8").replace("#", "").split())
    assert "--left Desligamento" in " ".join(cli(*command, "--out", "other.toml", "--json")["warnings"])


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
    assert not about(fit, "DataFrame")


@pytest.mark.parametrize("spelled", ["%Y-%m-%d", "%d/%m/%Y"])
def test_hiring_dates_shorten_the_time_at_risk(spelled):
    staff = case("everyone_at_risk_for_whole_window")
    staff["Admissão"] = pd.to_datetime(staff["Admissão"]).dt.strftime(spelled)
    staff["Nascimento"] = [f"{1960 + at % 35}-03-15" for at in range(len(staff))]
    fit = wfopt.calibrate(staff, **FOREIGN, left="Desligamento", window_end="2023-12-31")
    levels = fit.estimates
    assert levels.leavers.sum() / (levels.leavers / levels.attrition).sum() == pytest.approx(0.0818, abs=5e-5)
    assert advised(fit, "Admissão") == {"hired": "Admissão"}
    assert not about(wfopt.calibrate(staff, **FOREIGN, left="Desligamento", hired="Admissão"), "DataFrame")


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
    assert "9 people" in about(fit, f"'{status[0]}'")[0]


@pytest.mark.parametrize("status", [("Stan", "Zwolniony", "Pracuje"), ("Kod", "3", "1"), ("状態", "退職", "在籍")])
def test_a_status_in_unknown_words_is_known_by_the_leaving_dates(status):
    staff = with_status(*status)
    assert totals(wfopt.calibrate(staff, **advised(wfopt.calibrate(staff), f"'{status[0]}'"))) == (99, 4_359_900)


def test_a_status_under_any_heading_is_picked_by_its_words():
    staff = with_status("Statut", "Sorti", "Actif").drop(columns="Termination Date")
    fit = wfopt.calibrate(staff, overrides={"attrition": "10%"})
    assert totals(fit) == (99, 4_359_900)
    assert advised(fit, "'Statut'") == {"left": "Statut"}


def test_active_people_with_a_leaving_date_are_warned_of():
    staff = case("left_status_without_date")
    staff.loc[:1, "Status"] = "Active"
    assert any("2 count as leavers" in warning for warning in wfopt.calibrate(staff).warnings)


def test_other_words_raise_no_alarm():
    staff = case("left_status_without_date").query("Status == 'Active' or `Termination Date` != ''").copy()
    random = np.random.default_rng(0)
    staff["Marital"] = random.choice(["Married", "Single", "Separated"], len(staff))
    staff["Source"] = random.choice(["Agency", "Referral", "Web"], len(staff))
    staff["Team"] = random.choice(["Retirement", "Claims", "Sales"], len(staff))
    staff["Children"] = random.integers(0, 4, len(staff))
    assert not about(wfopt.calibrate(staff), "DataFrame")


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
    mended = wfopt.calibrate(history, **advised(wfopt.calibrate(history), f"'{heading}'"))
    assert mended.estimates.headcount[0] == 60
    assert mended.estimates.attrition[0] == pytest.approx(0.105, abs=5e-4)
    assert not about(mended, f"'{heading}'")


def test_choosing_every_kind_of_contract_ends_the_warning():
    fit = wfopt.calibrate(DOWNLOADS / "contract_type_ignored.csv", where={"Contract": ["Permanent", "Secondee"]})
    assert totals(fit)[0] == 92
    assert not about(fit, "'Contract'")


@pytest.mark.parametrize("kinds", [("Permanent", "Fixed-term"), ("Active", "Resigned")])
def test_statistics_that_add_up_others_than_permanent_staff_are_warned_of(kinds):
    table = pd.DataFrame({"Grade": [1, 1, 2, 2], "Kind": kinds * 2, "Headcount": [90, 20, 40, 5]})
    (warning,) = about(wfopt.calibrate(table, overrides=GIVEN), "'Kind'")
    assert f"--where Kind={kinds[0]}." in warning


def test_the_only_figure_of_a_table_by_level_is_its_count():
    fit = wfopt.calibrate(DOWNLOADS / "counts_read_as_one_person_each.csv", overrides=GIVEN)
    assert totals(fit)[0] == 12_940
    assert advised(fit, "'Regulars'") == {"count": "Regulars"}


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
    assert advised(fit, "'value'") == {"set": "headcount=x1000"}
    mended = wfopt.calibrate(table, count="value", overrides=GIVEN | {"headcount": "x1000"})
    assert sum(level["headcount"] for level in mended.organization.to_dict()["levels"]) == pytest.approx(75_500)
    assert not about(wfopt.calibrate(table.rename(columns={"value": "FTE"}), overrides=GIVEN), "'FTE'")


def as_serials(days):
    return [str((date.fromisoformat(day) - date(1899, 12, 30)).days) if day else "" for day in days]


def test_serial_dates_give_the_same_model():
    staff = case("left_status_without_date")
    serials = staff.assign(**{name: as_serials(staff[name]) for name in ("Hire Date", "Termination Date")})
    pd.testing.assert_frame_equal(wfopt.calibrate(serials).estimates, wfopt.calibrate(staff).estimates)


def test_serial_dates_under_foreign_headings():
    staff = case("leaving_dates_under_foreign_heading")
    staff = staff.assign(**{name: as_serials(staff[name]) for name in ("Admissão", "Desligamento")})
    fit = wfopt.calibrate(staff, **FOREIGN, overrides={"attrition": "10%"})
    mended = wfopt.calibrate(staff, **FOREIGN, **advised(fit, "Desligamento"))
    assert totals(mended) == (95, 4_020_000)
    assert "--hired Admissão" in mended.command


def test_a_count_that_is_withheld_in_places_is_still_a_count():
    table = pd.DataFrame({"Grade": [1, 1, 2, 2, 3, 3], "Sex": ["F", "M"] * 3, "Headcount": [50, 40, 30, 20, 10, "[c]"]})
    fit = wfopt.calibrate(table, overrides=GIVEN)
    assert totals(wfopt.calibrate(table, overrides=GIVEN, **advised(fit, "Headcount")))[0] == 150


@pytest.mark.parametrize("headings", ["Staff in post (thousands)\n\nGrade,Staff\n", "Grade,Staff\n,thousands\n"])
def test_thousands_in_a_title_or_a_row_of_units_are_warned_of(tmp_path, headings):
    (tmp_path / "staff.csv").write_text(f"{headings}1,41\n2,28\n3,6\n")
    fit = wfopt.calibrate(tmp_path / "staff.csv", count="Staff", overrides=GIVEN)
    assert "--set headcount=x1000" in about(fit, "thousands")[0]


@pytest.mark.parametrize("hired", [["2019-03-01", "2023-12-31", "2024-02-01"], [2019, 2023, 2024]])
def test_people_hired_after_the_window_are_not_staff(hired):
    roster = pd.DataFrame({"Grade": 1, "Pay": 30000, "Hired": hired * 10, "Left": ["2023-06-30", *[""] * 29]})
    fit = wfopt.calibrate(
        roster,
        level="Grade",
        wage="Pay",
        hired="Hired",
        left="Left",
        window_start="2023-01-01",
        window_end="2023-12-31",
    )
    assert totals(fit) == (19, 570_000)


def test_the_summary_counts_the_staff_of_the_model_as_it_was_set():
    table = pd.DataFrame({"Grade": [1, 2], "value": [41, 28]})
    assert "a staff of 69,000" in repr(wfopt.calibrate(table, count="value", overrides=GIVEN | {"headcount": "x1000"}))
