"""Tells whether a status, such as "resigned" or "on leave", means that someone has left, or is not permanent."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from wfopt._arrays import Array
from wfopt._tables.cells import name_in
from wfopt._values import likeness

_YES = ("yes", "y", "true", "t", "1", "1.0", "x", "ja", "oui")
_NO = ("no", "n", "false", "f", "0", "0.0", "nein", "non")
_LEFT = re.compile(
    r"\b(left|leavers?|quit|fired|laid|died|former|inactive|exit(ed)?|term|termed|death|layoff|expired"
    r"|end of contract|contract end(ed)?"
    r"|(terminat|resign|retire|dismiss|separat|redundan|deceas|depart(ed|ure)|attrit|discharg)\w*"
    r"|ina[ck]?ti[vf][oae]?|ausge(schieden|treten)|gekündigt|sortie?|démission\w*|(desliga|demiti|despedi|cesa)d[oa]"
    r"|cessat[oa]|uit dienst)\b"
)
_STAYED = re.compile(
    r"\b(active|employed|current|stay\w*|working|leave|loa|absen\w*|maternity|paternity|parental|sabbatical|sick\w*"
    r"|furlough\w*|suspen\w*|second(ed|ment)|probation\w*|notice|in post"
    r"|a[ck]?ti[vf][oa]?|attiv[oa]|actief|in dienst)\b"
)
_TEMPORARY = re.compile(
    r"\b(temp|tempor\w+|fixed term|ftc|limited term|second(ee|ed|ment)s?|agency|casual|seasonal|interim|locum|interns?"
    r"|contractors?|contingent|freelance\w*|non permanent|cdd|int[ée]rim\w*|befristet|tijdelijk"
    r"|determina[dt]o)\b|^contract$"
)
_PERMANENT = re.compile(
    r"(?<!non )\b(perm|permanente?|regular|indefini\w+|open ended|ongoing|substantive|employee|full time|cdi"
    r"|unbefristet|vast|indetermina[dt]o)\b"
)
_NOT = re.compile(r"\b(not|no longer|non|never)\b")


class Statuses(NamedTuple):
    """Says of each row whether the person has left, or whether that is unknown.

    The phrases are the statuses that were read each way, other than a plain yes or no.
    """

    left: Array
    unknown: Array
    leaving_phrases: list[str]
    staying_phrases: list[str]


def read_statuses(cells: Array, left_words: Sequence[str] | None = None) -> Statuses:
    """Read a column of statuses. A blank means "stayed" only where no row says so outright.

    With `left_words`, those statuses mean leaving and all others mean staying.
    """
    codes, distinct = pd.factorize(cells)
    names = [name_in(cell) for cell in distinct]
    words = ["" if name is None else likeness(str(name)) for name in names]
    words.append("")  # A missing cell has the code −1, which picks this last entry.
    if left_words is None:
        meanings = [_meaning(word) for word in words]
        if False not in meanings:
            meanings = [False if not word else meaning for word, meaning in zip(words, meanings, strict=True)]
    else:
        meanings = [word in {likeness(str(given)) for given in left_words} for word in words]
    left, stayed = (np.array([meaning is sense for meaning in meanings]) for sense in (True, False))
    phrased = [
        (str(cell).strip(), meaning)
        for cell, word, meaning in zip(distinct, words, meanings, strict=False)
        if word and (left_words or word not in _YES + _NO)
    ]
    return Statuses(
        left=left[codes],
        unknown=~(left | stayed)[codes],
        leaving_phrases=[phrase for phrase, meaning in phrased if meaning is True],
        staying_phrases=[phrase for phrase, meaning in phrased if meaning is False],
    )


def temporary_kinds(names: Sequence[str]) -> Array:
    """Tell which of a column's values are kinds of temporary contract. Among many other words, "Agency" is none."""
    phrases = [re.sub(r"[\W_]+", " ", likeness(name)) for name in names]
    are_contracts = len(names) == 2 or any(map(_PERMANENT.search, phrases))
    return np.array([are_contracts and bool(_TEMPORARY.search(phrase)) for phrase in phrases])


def _meaning(phrase: str) -> bool | None:
    """Tell whether a phrase means having left, or return None if it says neither, or both."""
    if phrase in _YES or phrase in _NO:
        return phrase in _YES
    phrase = re.sub(r"[\W_]+", " ", phrase).replace("long term", "").replace("short term", "").replace("fixed term", "")
    left, stayed = bool(_LEFT.search(phrase)), bool(_STAYED.search(phrase))
    if left and stayed and "inactive" in phrase:
        return False  # Someone who is inactive while on leave is still employed.
    if left == stayed:
        return None
    return stayed if _NOT.search(phrase) else left
