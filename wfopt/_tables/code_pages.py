"""Text that is neither UTF-8 nor UTF-16. A few names are little to go on, so every guess is noted."""

from __future__ import annotations

import io
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from wfopt._errors import InputError

_WESTERN = "cp1252"
# Where the detector cannot choose, the first wins.
_LATIN = ("cp1250", "cp1254", "cp1257", "mac_roman", "cp850")
_OTHERS = ("cp932", "cp1251", "cp949", "gbk", "cp950", "cp1253", "cp1255", "cp1256", "cp874")
# Windows extends these two standards with so many rare characters that almost any bytes can be read as them.
_EVERYDAY_PART = {"cp949": "euc_kr", "gbk": "gb2312"}
_SAMPLE_BYTES = 50_000
# Read as Western text, other scripts give runs of accents, and other Latin ones put signs inside words.
_ANOTHER_SCRIPT = re.compile(r"[^\x00-\x7f\xa0]{3}")
_ANOTHER_LATIN = re.compile(
    r"[a-z][\ufffd¹³±¼½¾¿¯£¥¦¶‡„†‰ÐÞ][a-z]|[\ufffd£¯¥ÐÞ][a-z]{2}|[a-z]{2}[\ufffd¹³±¿¾]|\b[A-Z][³¹¿][a-z]"
)
# Korean puts its own syllables after Chinese characters, but seldom straight before them.
_CHINESE_READ_AS_KOREAN = re.compile(r"[\uac00-\ud7a3]+[\u4e00-\u9fff\uf900-\ufaff]+")

_stated: ContextVar[str | None] = ContextVar("encoding", default=None)


@contextmanager
def reading_as(encoding: str | None) -> Iterator[None]:
    """Within this, any file that is not Unicode has this encoding."""
    try:
        if encoding is not None:
            b"a".decode(encoding, errors="ignore")
    except (LookupError, TypeError, ValueError):
        raise InputError(f"There is no encoding {encoding!r}. Give one such as cp1250, cp1251 or shift_jis.") from None
    token = _stated.set(encoding or _stated.get())
    try:
        yield
    finally:
        _stated.reset(token)


def from_code_page(content: bytes, source: str, notes: list[str], expected: Iterable[str]) -> str:
    if stated := _stated.get():
        try:
            return content.decode(stated)
        except UnicodeError:
            raise InputError(
                f"{source}: it is not {stated} text. Give another --encoding, or save it as UTF-8."
            ) from None
    mostly = content.decode("utf-8", errors="replace")
    if 3 * (strays := mostly.count("\ufffd")) <= len(mostly) - len(
        mostly.encode("ascii", errors="ignore")
    ) - strays and not _ANOTHER_SCRIPT.search(mostly[:_SAMPLE_BYTES]):
        notes.append(f"{source} is UTF-8 but for {strays:,} stray bytes. If a name shows \ufffd, type it again.")
        return mostly
    encoding = _guess(content, [word for word in expected if not word.isascii()])
    name = f"Windows-{encoding[2:]}" if encoding.startswith("cp125") else encoding
    notes.append(f"{source} is not UTF-8 and was read as {name}. If names look wrong, give --encoding, such as cp1250.")
    return content.decode(encoding, errors="replace")


def _guess(content: bytes, expected: list[str]) -> str:
    lines = (line for line in io.BytesIO(content[: 200 * _SAMPLE_BYTES]) if not line.isascii())
    sample = b"".join(dict.fromkeys(lines))[:_SAMPLE_BYTES].rpartition(b"\n")[0] or content[:_SAMPLE_BYTES]
    for encoding in (_WESTERN, *_LATIN, *_OTHERS) if expected else ():
        if all(word.casefold() in sample.decode(encoding, errors="replace").casefold() for word in expected):
            return encoding

    western = sample.decode(_WESTERN, errors="replace")
    candidates: tuple[str, ...] = _OTHERS if _ANOTHER_SCRIPT.search(western) else ()
    candidates += _LATIN if candidates or _ANOTHER_LATIN.search(western) else ()
    if not candidates:
        return _WESTERN
    from charset_normalizer import from_bytes

    mess = {
        name: match.chaos
        for name in candidates
        for match in from_bytes(sample + b"\n" + sample, cp_isolation=[name], threshold=0.3)
    }

    def doubt(name: str) -> float:
        """Signs, half-width kana and rare characters are what a wrong code page makes of letters."""
        text = sample.decode(name, errors="replace")
        letters = [
            sign.isalpha() and not "\uff61" <= sign <= "\uff9f" and not _is_rare(sign, name)
            for sign in text
            if not sign.isascii()
        ]
        odd = letters.count(False) + sum(map(len, _CHINESE_READ_AS_KOREAN.findall(text)))
        return round(mess[name] + odd / max(len(letters), 1), 1)

    return min(mess, key=doubt, default=_WESTERN)


def _is_rare(sign: str, encoding: str) -> bool:
    """Tell whether a character lies outside the two-byte characters of the standard that the encoding extends."""
    return encoding in _EVERYDAY_PART and len(sign.encode(_EVERYDAY_PART[encoding], errors="ignore")) != 2
