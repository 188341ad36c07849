"""Opens a user's file, and decodes text however it was saved."""

from __future__ import annotations

import codecs
import gzip
import io
import zlib
from collections.abc import Iterable
from os import PathLike
from pathlib import Path

from wfopt._errors import InputError
from wfopt._tables.code_pages import from_code_page

MOST_BYTES = 500_000_000

_HEAD_BYTES = 2000  # This much of a file is searched for the zero bytes of UTF-16.
_GZIP = b"\x1f\x8b"
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def as_path(given: object) -> Path:
    if not isinstance(given, str | PathLike):
        raise InputError(f"Expected the path of a file, not {type(given).__name__}.")
    return Path(given)


def read_bytes(path: Path, most: int = MOST_BYTES) -> bytes:
    """Read a file of at most `most` bytes, and unpack it if it is gzipped."""
    try:
        too_large = path.stat().st_size > most
        with path.open("rb") as file:
            content = b"" if too_large else file.read(None if path.is_file() else most + 1)
        if content.startswith(_GZIP):
            content = gzip.GzipFile(fileobj=io.BytesIO(content)).read(most + 1)
    except (EOFError, zlib.error, gzip.BadGzipFile):
        raise InputError(f"{path}: it is a damaged gzip file. Compress or fetch it again.") from None
    except FileNotFoundError:
        raise InputError(f"{path}: there is no such file. Check the name and the folder.") from None
    except (OSError, ValueError) as reason:
        raise InputError(
            f"{path}: cannot be read ({getattr(reason, 'strerror', reason)}). Give a readable file."
        ) from None
    if too_large or len(content) > most:
        raise InputError(f"{path}: the file is past the limit of {most // 10**6} MB. Drop unused columns, or split it.")
    return content


def decode(content: bytes, source: str, notes: list[str], expected: Iterable[str] = ()) -> str:
    """Decode text to plain newlines and no byte-order mark. `expected` words help to tell code pages apart."""
    encoding = _wide_encoding(content)
    text: str | None
    try:
        text = content.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        is_binary = encoding is not None or b"\0" in content
        text = None if is_binary else from_code_page(content, source, notes, expected)
    if text is None or "\0" in text:
        raise InputError(f"{source}: this is not a text file. Save it as UTF-8 text, or as an xlsx workbook.")
    text = text.lstrip("\ufeff").rstrip("\x1a")
    return text.replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text


def _wide_encoding(content: bytes) -> str | None:
    """Recognise UTF-16 or UTF-32 by its byte-order mark, or UTF-16 by its many zero bytes."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if content.startswith(mark):
            return encoding
    head = content[:_HEAD_BYTES]
    if head.count(0) > len(head) / 4:
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    return None
