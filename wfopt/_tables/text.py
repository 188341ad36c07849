"""Opens a user's file, and decodes text however it was saved."""

from __future__ import annotations

import codecs
import gzip
import io
import json
import os
import re
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from os import PathLike
from pathlib import Path
from typing import Any

from wfopt._core.issues import Issue, Place, note, refusal

MOST_BYTES = 500_000_000

_HEAD_BYTES = 2000  # This much of a file is searched for the zero bytes of UTF-16.
_GZIP = b"\x1f\x8b"
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)

_WESTERN = "cp1252"
# Where the detector cannot choose, the first wins.
_LATIN = ("cp1250", "cp1254", "cp1257", "mac_roman", "cp850")
_OTHERS = ("cp932", "cp1251", "cp949", "gbk", "cp950", "cp1253", "cp1255", "cp1256", "cp874")
# Windows extends these two standards with so many rare characters that almost any bytes can be read as them.
_EVERYDAY_PART = {"cp949": "euc_kr", "gbk": "gb2312"}
_SAMPLE_BYTES = 50_000  # A guess rests on this much text.
_SEARCHED_BYTES = 10_000_000  # The sample is drawn from this much of the file.
_MOST_CHAOS = 0.3  # The detector rules out a code page under which the text is messier than this, from 0 to 1.
_SOUND_PER_DAMAGED = 3  # Damaged UTF-8 still has this many sound non-ASCII characters for each damaged one.
# Read as Western text, other scripts give runs of accents, and other Latin ones put signs inside words.
_ANOTHER_SCRIPT = re.compile(r"[^\x00-\x7f\xa0]{3}")
_ANOTHER_LATIN = re.compile(
    r"[a-z][\ufffd¹³±¼½¾¿¯£¥¦¶‡„†‰ÐÞ][a-z]|[\ufffd£¯¥ÐÞ][a-z]{2}|[a-z]{2}[\ufffd¹³±¿¾]|\b[A-Z][³¹¿][a-z]"
)
# Korean puts its own syllables after Chinese characters, but seldom straight before them.
_CHINESE_READ_AS_KOREAN = re.compile(r"[\uac00-\ud7a3]+[\u4e00-\u9fff\uf900-\ufaff]+")

_stated: ContextVar[str | None] = ContextVar("encoding", default=None)
_only_folder: ContextVar[Path | None] = ContextVar("folder", default=None)


def as_path(given: object) -> Path:
    if not isinstance(given, str | PathLike):
        raise refusal("wrong_type", f"Expected the path of a file, not {type(given).__name__}.")
    return Path(given)


@contextmanager
def reading_within(folder: Path) -> Iterator[None]:
    """Refuse to read any file outside a folder, whatever a model or a link names."""
    token = _only_folder.set(folder)
    try:
        yield
    finally:
        _only_folder.reset(token)


def require_within(folder: Path, path: Path) -> None:
    """Refuse a path that leads out of a folder, or to something such as a pipe, which may never end."""
    try:
        target = Path(os.path.realpath(path))
        is_sound = target.is_relative_to(folder) and (target.is_file() or target.is_dir() or not target.exists())
    except (OSError, ValueError):
        is_sound = False
    if not is_sound:
        message = "it is not an ordinary file inside the study's folder."
        raise refusal("outside_the_folder", message, "Put a copy of the file there.", Place(str(path)))


def read_bytes(path: Path, most: int = MOST_BYTES) -> bytes:
    """Read a file of at most `most` bytes, and unpack it if it is gzipped."""
    place = Place(str(path))
    if folder := _only_folder.get():
        require_within(folder, path)
    try:
        too_large = path.stat().st_size > most
        with path.open("rb") as file:
            content = b"" if too_large else file.read(None if path.is_file() else most + 1)
        if content.startswith(_GZIP):
            content = gzip.GzipFile(fileobj=io.BytesIO(content)).read(most + 1)
    except (EOFError, zlib.error, gzip.BadGzipFile):
        raise refusal("damaged_file", "it is a damaged gzip file.", "Compress or fetch it again.", place) from None
    except FileNotFoundError:
        raise refusal("missing_file", "there is no such file.", "Check the name and the folder.", place) from None
    except (OSError, ValueError) as reason:
        message = f"cannot be read ({getattr(reason, 'strerror', reason)})."
        raise refusal("unreadable_file", message, "Give a readable file.", place) from None
    if too_large or len(content) > most:
        message = f"the file is past the limit of {most // 10**6} MB."
        raise refusal("too_large", message, "Drop unused columns, or split it.", place)
    return content


def read_json(path: Path) -> Any:
    """Read a JSON file that wfopt wrote."""
    place = Place(str(path))
    text = decode(read_bytes(path), place, [])
    try:
        return json.loads(text, parse_constant=int)  # Passing NaN or Infinity to int refuses them.
    except (ValueError, RecursionError) as reason:
        remedy = "Give a file that wfopt solve --out wrote."
        raise refusal("damaged_file", f"not valid JSON ({reason}).", remedy, place) from None


def decode(content: bytes, source: Place, notes: list[Issue], expected: Iterable[str] = ()) -> str:
    """Decode text to plain newlines and no byte-order mark. `expected` words help to tell code pages apart."""
    encoding = _wide_encoding(content)
    text: str | None
    try:
        text = content.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        is_binary = encoding is not None or b"\0" in content
        text = None if is_binary else _from_code_page(content, source, notes, expected)
    if text is None or "\0" in text:
        raise refusal("not_text", "this is not a text file.", "Save it as UTF-8 text, or as an xlsx workbook.", source)
    text = text.lstrip("\ufeff").rstrip("\x1a")
    return text.replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text


@contextmanager
def reading_as(encoding: str | None) -> Iterator[None]:
    """Read every file that is not Unicode with this encoding, for as long as the context lasts."""
    try:
        if encoding is not None:
            b"a".decode(encoding, errors="ignore")
    except (LookupError, TypeError, ValueError):
        remedy = "Give one such as cp1250, cp1251 or shift_jis."
        raise refusal("bad_option", f"There is no encoding {encoding!r}.", remedy, Place(column="encoding")) from None
    token = _stated.set(encoding or _stated.get())
    try:
        yield
    finally:
        _stated.reset(token)


def _wide_encoding(content: bytes) -> str | None:
    """Recognise UTF-16 or UTF-32 by its byte-order mark, or UTF-16 by its many zero bytes."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if content.startswith(mark):
            return encoding
    head = content[:_HEAD_BYTES]
    if head.count(0) > len(head) / 4:
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    return None


def _from_code_page(content: bytes, source: Place, notes: list[Issue], expected: Iterable[str]) -> str:
    """Decode text that is not valid UTF-8, with the encoding that the user stated or else a guessed one.

    A few names are little to go on, so every guess is noted.
    """
    if stated := _stated.get():
        try:
            return content.decode(stated)
        except UnicodeError:
            remedy = "Give another --encoding, or save it as UTF-8."
            raise refusal("wrong_encoding", f"it is not {stated} text.", remedy, source) from None
    as_utf8 = content.decode("utf-8", errors="replace")
    damaged = as_utf8.count("\ufffd")
    sound = len(as_utf8) - len(as_utf8.encode("ascii", errors="ignore")) - damaged
    if sound >= _SOUND_PER_DAMAGED * damaged and not _ANOTHER_SCRIPT.search(as_utf8[:_SAMPLE_BYTES]):
        remedy = "If a name shows \ufffd, type it again."
        notes.append(note("stray_bytes", f"it is UTF-8 but for {damaged:,} stray bytes.", remedy, source))
        return as_utf8
    encoding = _guess(content, [word for word in expected if not word.isascii()])
    name = f"Windows-{encoding[2:]}" if encoding.startswith("cp125") else encoding
    remedy = "If names look wrong, give --encoding, such as cp1250."
    notes.append(note("guessed_encoding", f"it is not UTF-8 and was read as {name}.", remedy, source))
    return content.decode(encoding, errors="replace")


def _guess(content: bytes, expected: list[str]) -> str:
    """Guess the code page from the lines that are not ASCII. One that shows all the `expected` words wins."""
    lines = (line for line in io.BytesIO(content[:_SEARCHED_BYTES]) if not line.isascii())
    sample = b"".join(dict.fromkeys(lines))[:_SAMPLE_BYTES].rpartition(b"\n")[0] or content[:_SAMPLE_BYTES]
    if expected:
        for encoding in (_WESTERN, *_LATIN, *_OTHERS):
            text = sample.decode(encoding, errors="replace").casefold()
            if all(word.casefold() in text for word in expected):
                return encoding

    western = sample.decode(_WESTERN, errors="replace")
    if _ANOTHER_SCRIPT.search(western):
        return _likeliest(sample, (*_OTHERS, *_LATIN))
    if _ANOTHER_LATIN.search(western):
        return _likeliest(sample, _LATIN)
    return _WESTERN


def _likeliest(sample: bytes, candidates: Iterable[str]) -> str:
    """Choose the code page under which the sample looks most like ordinary text."""
    from charset_normalizer import from_bytes

    chaos = {
        name: match.chaos
        for name in candidates
        for match in from_bytes(sample + b"\n" + sample, cp_isolation=[name], threshold=_MOST_CHAOS)
    }

    def doubt(name: str) -> float:
        """Score a code page. A wrong one turns letters into signs, half-width kana and rare characters."""
        text = sample.decode(name, errors="replace")
        letters = [
            sign.isalpha() and not "\uff61" <= sign <= "\uff9f" and not _is_rare(sign, name)
            for sign in text
            if not sign.isascii()
        ]
        odd = letters.count(False) + sum(map(len, _CHINESE_READ_AS_KOREAN.findall(text)))
        return round(chaos[name] + odd / max(len(letters), 1), 1)

    return min(chaos, key=doubt, default=_WESTERN)


def _is_rare(sign: str, encoding: str) -> bool:
    """Tell whether a character lies outside the two-byte characters of the standard that the encoding extends."""
    return encoding in _EVERYDAY_PART and len(sign.encode(_EVERYDAY_PART[encoding], errors="ignore")) != 2
