"""Calibrating again never loses what the user has edited."""

import shutil
import warnings
from pathlib import Path

import openpyxl
import pytest
from helpers import DATA

import wfopt

ROSTER = DATA / "downloads" / "rare_grade_skip_becomes_the_rule.csv"
NAMES = ["model.toml", "model.xlsx", "model.csv"]


@pytest.fixture(scope="module")
def fit():
    return wfopt.calibrate(ROSTER)


@pytest.fixture(scope="module")
def earlier():
    return wfopt.calibrate(ROSTER, window_end="2023-12-31")


def retype(path, old, new):
    text = path.read_text()
    assert old in text
    path.write_text(text.replace(old, new, 1))


def set_headcount(path, people):
    """Edit the 150 posts of the first level."""
    if path.suffix != ".xlsx":
        old = "headcount = 150" if path.suffix == ".toml" else ",150,"
        return retype(path, old, old.replace("150", str(people)))
    book = openpyxl.load_workbook(path)
    next(cell for cell in book["Model"][2] if cell.value == 150).value = people
    book.save(path)


def warning_on_saving(fit, path):
    before = path.read_bytes()
    with pytest.warns(UserWarning, match="is kept as") as caught:
        fit.save(path)
    assert path.with_stem("model.kept-1").read_bytes() == before != path.read_bytes()
    return str(caught[0].message)


@pytest.mark.parametrize("name", NAMES)
def test_an_unedited_file_is_just_replaced(fit, earlier, name, tmp_path):
    earlier.save(tmp_path / name)
    before = (tmp_path / name).read_bytes()
    with warnings.catch_warnings(action="error"):
        fit.save(tmp_path / name)
    assert [path.name for path in tmp_path.iterdir()] == [name]
    assert (tmp_path / name).read_bytes() != before


@pytest.mark.slow
@pytest.mark.parametrize("name", NAMES)
def test_the_command_keeps_each_edited_file_and_lists_its_edits(cli, name):
    path, edited = Path(name), []
    cli("calibrate", ROSTER, "--out", name)
    set_headcount(path, 141)
    edited.append(path.read_bytes())
    assert "carried over: headcount = 141 (" in " ".join(cli("calibrate", ROSTER, "--out", name).stdout.split())
    set_headcount(path, 142)
    edited.append(path.read_bytes())
    warning = cli("calibrate", ROSTER, "--out", name, "--json")["warnings"][0]
    assert f"model.kept-2{path.suffix}" in warning
    assert warning.endswith("level 1; now 150).") and warning.count(" = ") == 1
    assert [kept.read_bytes() for kept in sorted(Path().glob("model.kept-*"))] == edited


@pytest.mark.parametrize("name", NAMES[:2])
def test_figures_that_a_newer_roster_moved_are_no_edits(fit, earlier, name, tmp_path):
    earlier.save(tmp_path / name)
    set_headcount(tmp_path / name, 141)
    edits = warning_on_saving(fit, tmp_path / name).partition("These edits are not carried over: ")[2]
    assert edits.startswith("headcount = 141") and edits.count("now") == 1


def test_what_was_added_or_deleted_is_listed_and_what_is_set_again_is_not(fit, tmp_path):
    path = tmp_path / "model.toml"
    fit.save(path)
    path.chmod(0o600)
    retype(path, "max_arrival_share = 0.24", "")
    retype(path, "# paid_periods_per_year", "paid_periods_per_year")
    retype(path, "headcount = 150", 'headcount = 150\non_costs = "20%"\nmisspelt = 1')
    warning = warning_on_saving(wfopt.calibrate(ROSTER, overrides={"on_costs": 0.2}), path)
    assert warning.endswith(
        "paid_periods_per_year = 12 (now not given), misspelt = 1 (levels: level 1; now not given), "
        "max_arrival_share deleted (paths: from 1, to 3; now 0.24)."
    )
    assert path.with_stem("model.kept-1").stat().st_mode == path.stat().st_mode


def test_a_comment_is_an_edit(fit, tmp_path):
    fit.save(tmp_path / "model.toml")
    retype(tmp_path / "model.toml", "[defaults]", "# Agreed with finance.\n[defaults]")
    assert "comments and layout are not carried over" in warning_on_saving(fit, tmp_path / "model.toml")


@pytest.mark.parametrize("suffix", [".toml", ".xlsx"])
def test_a_model_of_an_earlier_release_is_kept(fit, suffix, tmp_path):
    path = shutil.copy(DATA / "format_1" / f"calibrated{suffix}", tmp_path / f"model{suffix}")
    warning = warning_on_saving(fit, path)
    assert "cannot be told from earlier estimates" in warning and "headcount = 82" in warning


@pytest.mark.parametrize("name", NAMES)
def test_a_file_that_cannot_be_read_is_kept(fit, name, tmp_path):
    (tmp_path / name).write_bytes(b"\xff\x00 = = [notes")
    assert "carried over" in warning_on_saving(fit, tmp_path / name)
