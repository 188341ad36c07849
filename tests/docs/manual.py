"""Reads the manual's pages and the examples in them."""

import math
import re
from typing import NamedTuple

from helpers import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


class Example(NamedTuple):
    language: str
    label: str  # what follows the language: a file's name, or "printed"
    text: str


class Command(NamedTuple):
    line: str
    shown: str
    status: int


def name_of(page):
    return page.relative_to(ROOT).as_posix()


def examples(page):
    blocks = re.findall(r"^```(\w+) ?(\S*)\n(.*?)^```", page.read_text(encoding="utf-8"), re.MULTILINE | re.DOTALL)
    return [Example(*block) for block in blocks]


def commands(console):
    """Split a console block into its commands, each with the output and the exit status that it shows."""
    found = []
    for entry in re.split(r"^\$ ", console.replace("\\\n", ""), flags=re.MULTILINE)[1:]:
        line, _, shown = entry.partition("\n")
        if line == "echo $?":
            found[-1] = found[-1]._replace(status=int(shown))
        else:
            found.append(Command(line, shown, 0))
    return found


def missing_from(actual, shown):
    """Give the first passage that is shown but not there, or None. Passages lie between lines of "...", in order."""
    rest = actual.split()
    for passage in re.split(r"^\.\.\.$", shown, flags=re.MULTILINE):
        words = passage.split()
        starts = range(len(rest) - len(words) + 1)
        start = next((at for at in starts if all(map(_is_same, words, rest[at : at + len(words)]))), None)
        if start is None:
            return " ".join(words)
        rest = rest[start + len(words) :]
    return None


def _is_same(shown, actual):
    """Compare two words. The last digits of a long sum in a table depend on the processor, so it has a tolerance."""
    if all(re.fullmatch(r"\d{3},\d{3}|\d{1,3}(,\d{3}){2,}", word) for word in (shown, actual)):
        return math.isclose(*(int(word.replace(",", "")) for word in (shown, actual)), rel_tol=1e-5, abs_tol=500)
    return shown == actual
