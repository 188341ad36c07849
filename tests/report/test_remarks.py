"""What was noted about the input stands in every output of every result."""

import json
from pathlib import Path

import pandas as pd
import pytest

LEVELS = "level,headcount,attrition,wage,Owner\nCaf\xe9,300,10%,40000,Ann\nChef,90,8%,55000,Bo\nTotal,390,,,\n"
NOTES = ("ignored column 'Owner'", "skipped as a total", "read as Windows-1252")
COMMANDS = [
    ("solve",),
    ("roadmap", "--years", 2, "--lookahead", 0, "--runs", 10),
    ("evaluate", "plan.csv"),
    ("simulate", "--years", 2),
    ("transition", "--years", 2),
    ("compare", "--runs", 1),
    ("sweep", "--vary", "min_years=1,2"),
]


@pytest.mark.parametrize("command", COMMANDS, ids=lambda command: command[0])
def test_notes_on_the_input_are_in_every_output(cli, command):
    Path("levels.csv").write_bytes(LEVELS.encode("cp1252"))
    Path("plan.csv").write_text("level,permanent_share\nCaf\xe9,1\nChef,1\n", encoding="utf-8")
    name, *options = command
    files = ["out.json", "out.xlsx", "out.svg", *["out.html"] * (name in ("solve", "roadmap"))]
    done = cli(name, "levels.csv", *options, *(word for file in files for word in ("--out", file)))
    outputs = [
        done.output,
        " ".join(json.loads(Path("out.json").read_text())["notes"]),
        " ".join(map(str, pd.read_excel("out.xlsx", "About", header=None, engine="calamine")[0])),
        *(Path(file).read_text(encoding="utf-8").replace("&#39;", "'") for file in files[2:]),
    ]
    for text in outputs:
        assert [note for note in NOTES if note not in " ".join(text.split())] == []


def test_notes_are_said_even_if_there_is_no_result(cli):
    Path("levels.csv").write_bytes(LEVELS.encode("cp1252"))
    said = cli("solve", "levels.csv", "--set", "limits.max_external_hires=0", status=3).stderr
    assert [note for note in NOTES if note not in said] == []
