"""Read text as people save it, and write files whole or not at all."""

import codecs
import os
import re
import shutil
import stat
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ritz.errors import InputError
from ritz.inputs import limits

# UTF-32 comes first, since its little-endian mark begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def as_path(path: Any) -> Path:
    if not isinstance(path, str | os.PathLike) or "\0" in str(path):
        raise InputError(f"A file name must be a string or a path, not {path!r}.")
    return Path(path)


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
    if encoding is None and data[:200].count(0) > len(data[:200]) // 4:
        encoding = "utf-16-le" if data[1:200:2].count(0) > data[0:200:2].count(0) else "utf-16-be"
    try:
        return data.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        if encoding:
            raise InputError(f"is not valid {encoding.upper()} text. Save it as UTF-8 text.") from None
        # Keys and numbers are ASCII in every code page, so a wrong guess can touch only a title or a comment.
        if re.search(rb"[\x80-\xff]{3}", data):
            warnings.warn(
                "A file does not say its code page, and its text may show wrongly. Save it as UTF-8.", stacklevel=2
            )
        return data.decode("cp1252", errors="replace")


def write_whole(contents: Mapping[Any, bytes]) -> None:
    """Write each file beside its place, and move them into place only once all are complete."""
    staged: dict[Path, Path] = {}
    path = None
    try:
        for path, data in contents.items():
            target = as_path(path).resolve()
            if target.exists() and not stat.S_ISREG(target.stat().st_mode):
                raise InputError(f"{path}: cannot be written: it is not a regular file.")
            staged[target] = target.with_name(f".ritz-{os.urandom(6).hex()}.part")
            staged[target].write_bytes(data)
            if target.exists():
                shutil.copymode(target, staged[target])
        for path, part in staged.items():
            part.replace(path)
    except OSError as problem:
        raise InputError(f"{path}: cannot be written: {problem.strerror}.") from None
    finally:
        for part in staged.values():
            if os.path.lexists(part):
                part.unlink()
