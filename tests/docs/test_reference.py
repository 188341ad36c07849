"""Holds the reference to what the code declares, and every link to its target."""

import math
import re

import interface
import pytest
from helpers import MODELS, ROOT
from manual import PAGES, name_of

import wfopt
from wfopt._model.column import read_number
from wfopt._model.columns import COLUMNS_AND_LIMITS, PATH_COLUMNS, SETTINGS


def reference(name):
    return (ROOT / "docs" / "reference" / name).read_text(encoding="utf-8")


def quoted_words(text):
    return {word for quoted in re.findall(r"`([^`\n]+)`", text) for word in re.findall(r"[\w-]+", quoted)}


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8"), re.MULTILINE)
    return [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]


def links(page):
    found = re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8"))
    return [((page.parent / name).resolve() if name else page, anchor) for name, anchor in found]


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_links_lead_somewhere(page):
    for target, anchor in links(page):
        assert target.is_file()
        assert not anchor or anchor in anchors(target)


def test_the_readme_links_to_every_page():
    assert set(PAGES[1:]) <= {target for target, _ in links(PAGES[0])}


@pytest.mark.parametrize(("page", "declared"), [("model-file.md", COLUMNS_AND_LIMITS), ("paths.md", PATH_COLUMNS)])
def test_columns_are_described_as_they_are_declared(page, declared):
    rows = re.findall(r"^\| `(\w+)` \| .* \| (.*) \| (yes|no) \|$", reference(page), re.MULTILINE)
    assert sorted(key for key, _, _ in rows) == sorted(declared)
    for key, default, by_year in rows:
        column = declared[key]
        assert (default == "required") == column.is_required, key
        # A forecast reads posts by its own rules, so their declaration does not say that it may set them.
        assert (by_year == "yes") == (column.in_forecast or key == "headcount"), key
        shown = read_number(default)[0] if default[0].isdigit() else math.nan
        assert shown == pytest.approx(column.default, nan_ok=True), key


def test_every_setting_is_described():
    assert set(SETTINGS) <= quoted_words(reference("model-file.md"))


def test_every_public_name_is_described():
    assert {name for name in wfopt.__all__ if name[0] != "_"} <= quoted_words(reference("python.md"))


def test_every_command_and_flag_is_described():
    words = {word for flag in interface.flags() for word in flag.split() if word.startswith("--")}
    commands = {name for name, _ in interface.command_parameters()}
    assert (words | commands) - quoted_words(reference("commands.md") + reference("rosters.md")) == set()


@pytest.mark.slow
def test_every_json_key_is_described(cli):
    hedge = cli(
        "hedge",
        MODELS / "growing.toml",
        "--forecast",
        MODELS / "futures.csv",
        "--years=1",
        "--lookahead=0",
        "--starts=1",
        "--json",
    )
    paths = [*interface.json_keys(), *interface.key_paths(hedge, "hedge")]
    # Below these keys stand the names of a model's columns, which have their own page.
    keys = {
        path.split(".")[-1]
        for path in paths
        if "." in path and not re.search(r"\.(organization|assumptions|values|forecast)\.", path)
    }
    described = quoted_words(reference("json.md"))
    endings = "|".join(word for word in described if word.startswith("_"))
    assert {key for key in keys if {key, re.sub(f"({endings})$", "", key)}.isdisjoint(described)} == set()


def test_the_help_and_the_reference_give_the_same_exit_statuses(cli):
    in_reference = re.findall(r"^\| (\d+) \|", reference("commands.md"), re.MULTILINE)
    in_help = re.findall(r"\d+", cli("--help").output.partition("The exit status")[2])
    assert in_reference == in_help == ["0", "1", "2", "3", "4", "130"]
