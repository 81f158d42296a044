"""Read text as people save it."""

import codecs
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ritz.errors import InputError
from ritz.inputs import limits

# UTF-32 comes first, since its little-endian mark begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)

_TWO_BYTE = {"cp932": "\u3040-\u30ff\u4e00-\u9fff", "gbk": "\u4e00-\u9fff", "cp950": "\u4e00-\u9fff"}
_SYMBOLS = "\xa7-\xf7\u0391-\u03c9\u2010-\u26ff\u3000-\u303f\u3200-\u33ff\uff01-\uff5e"
_SNIFFED = 200
"""Bytes from which UTF-16 without a mark is told, by its zeros."""


@contextmanager
def located(place: str) -> Iterator[None]:
    """Put the place in front of any complaint."""
    try:
        yield
    except InputError as problem:
        raise InputError(f"{place}: {problem}") from None


def read_text(path: Path) -> str:
    """The text of a file in UTF-8, UTF-16, UTF-32 or a Windows code page, with plain line ends."""
    try:
        with path.open("rb") as file:
            data = file.read(limits.FILE_BYTES + 1)
    except OSError as problem:
        raise InputError(f"cannot be read: {problem.strerror}.") from None
    if len(data) > limits.FILE_BYTES:
        raise InputError(f"is larger than the limit of {limits.FILE_BYTES:,} bytes.")
    text = _decode(data).lstrip("\ufeff").rstrip("\x1a")
    if "\0" in text:
        raise InputError("is not a text file. Save it as UTF-8 text.")
    if not text.strip():
        raise InputError("is empty.")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _decode(data: bytes) -> str:
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    if encoding is None and data[:_SNIFFED].count(0) > len(data[:_SNIFFED]) // 4:
        encoding = "utf-16-le" if data[1:_SNIFFED:2].count(0) > data[0:_SNIFFED:2].count(0) else "utf-16-be"
    try:
        return data.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        if encoding:
            raise InputError(f"is not valid {encoding.upper()} text. Save it as UTF-8 text.") from None
        # Keys and numbers are ASCII in every code page, so a wrong guess can touch only a title or a comment. But in
        # East Asian ones a letter's second byte may be a backslash or a bar, so those are tried first.
        eastern = _eastern(data)
        if eastern or re.search(rb"[\x80-\xff]{3}", data):
            warnings.warn(
                "A file does not say its code page, and its text may show wrongly. Save it as UTF-8.", stacklevel=2
            )
        return eastern or data.decode("cp1252", errors="replace")


def _eastern(data: bytes) -> str | None:
    """The text in a two-byte code page, if there is one in which it is all words of that script."""
    for encoding, letters in _TWO_BYTE.items():
        try:
            text = data.decode(encoding)
        except UnicodeDecodeError:
            continue
        foreign = "".join(re.findall(r"[^\0-\x7f]+", text))
        words = re.search(f"[{letters}]{{2}}", text) and re.fullmatch(f"[{letters}{_SYMBOLS}]*", foreign)
        if words and (encoding == "cp932" or re.search(rb"[\x81-\xfe][\\|]", data)):
            return text
    return None
