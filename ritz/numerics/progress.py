"""A progress line for long work: shown on a terminal after a pause, and nowhere else."""

import sys
import time
from types import TracebackType

PATIENCE = 2.0
"""Seconds before the line is first shown."""
_REDRAW = 0.2
"""Seconds between drawings."""


class Progress:
    """A context in which `advance` counts toward `total`."""

    def __init__(self, label: str, total: float) -> None:
        self.label = label
        self.total = total
        self.done = 0.0
        self.next_drawing = time.monotonic() + PATIENCE
        self.width = 0

    def advance(self, amount: float = 1) -> None:
        self.done += amount
        if time.monotonic() >= self.next_drawing and sys.stderr is not None and sys.stderr.isatty():
            line = f"{self.label}: {min(self.done / self.total, 1):.0%}"
            print("\r" + line, end="", file=sys.stderr, flush=True)
            self.next_drawing = time.monotonic() + _REDRAW
            self.width = len(line)

    def __enter__(self) -> "Progress":
        return self

    def __exit__(self, kind: type | None, error: BaseException | None, trace: TracebackType | None) -> None:
        if self.width:
            print("\r" + " " * self.width + "\r", end="", file=sys.stderr, flush=True)
