"""Write files whole or not at all."""

import os
import re
import stat
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ritz.errors import InputError

_NOT_TEXT = {
    ".xls", ".xlsx", ".xlsm", ".xlsb", ".ods", ".numbers", ".doc", ".docx", ".odt", ".pdf", ".png", ".jpg", ".jpeg",
    ".svg", ".parquet", ".feather", ".h5", ".mat", ".npy", ".npz", ".zip", ".gz",
}  # fmt: skip
_STREAM = re.compile(r"/dev/(stdout|stderr|null|fd/\d+)|/proc/self/fd/\d+")


def as_path(path: Any) -> Path:
    if not isinstance(path, str | os.PathLike) or "\0" in str(path):
        raise InputError(f"A file name must be a string or a path, not {path!r}.")
    return Path(path)


def require_text_name(path: Any, kind: str) -> None:
    """Refuse a name that promises another format."""
    if (suffix := as_path(path).suffix.lower()) in _NOT_TEXT:
        raise InputError(f"{path}: ritz writes {kind} here, not {suffix}. Give the file a name that fits.")


def is_standard_output(path: Any) -> bool:
    try:
        return str(path) == "-" or os.path.samestat(os.stat(path), os.fstat(1))
    except OSError:
        return False


def _is_stream(path: Any) -> bool:
    """Whether it is open already, so that replacing it would lose what it holds."""
    return is_standard_output(path) or bool(_STREAM.fullmatch(os.path.abspath(path)))


def write_whole(contents: Mapping[Any, bytes]) -> None:
    """Write each file beside its place, and move them into place only once all are complete."""
    staged: dict[Path, Path] = {}
    streams = [path for path in contents if _is_stream(as_path(path))]
    path = None
    try:
        for path, data in contents.items():
            if path not in streams:
                target = _writable(path)
                staged[target] = target.with_name(f".ritz-{os.urandom(6).hex()}.part")
                _stage(staged[target], target, data)
        for path in streams:
            _append(path, contents[path])
        for path, part in staged.items():
            part.replace(path)
    except BrokenPipeError:
        raise
    except OSError as problem:
        raise InputError(f"{path}: cannot be written: {problem.strerror}.") from None
    finally:
        for part in staged.values():
            if os.path.lexists(part):
                part.unlink()


def _stage(part: Path, target: Path, data: bytes) -> None:
    """The replacement of a file is private until it is complete, and then takes on that file's group and mode."""
    old = target.stat() if target.exists() else None
    mode = 0o600 if old else 0o666
    with open(part, "xb", opener=lambda name, flags: os.open(name, flags, mode)) as stream:
        stream.write(data)
    if old is None:
        return
    mode = stat.S_IMODE(old.st_mode)
    if part.stat().st_gid != old.st_gid:
        try:
            os.chown(part, -1, old.st_gid)
        except OSError:  # The rights of one group must not pass to another.
            mode &= ~stat.S_IRWXG
    part.chmod(mode)


def _writable(path: Any) -> Path:
    target = Path(os.path.realpath(path))
    if os.path.lexists(target):
        mode = target.stat().st_mode
        if not stat.S_ISREG(mode):
            raise InputError(f"{path}: cannot be written: it is not a regular file.")
        if not mode & 0o222 or not os.access(target, os.W_OK):
            raise InputError(f"{path}: cannot be written: it is read-only.")
    return target


def _append(path: Any, data: bytes) -> None:
    if not is_standard_output(path):
        with open(path, "ab") as stream:
            stream.write(data)
    elif sys.stdout is None:
        raise InputError("Standard output is closed.")
    elif hasattr(sys.stdout, "buffer"):
        sys.stdout.flush()
        sys.stdout.buffer.write(data)
        sys.stdout.buffer.flush()
    else:
        sys.stdout.write(data.decode(errors="replace"))
