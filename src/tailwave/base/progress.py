"""A line of progress for long loops, shown only in a terminal and only once they prove slow."""

import sys
import time
from collections.abc import Iterable, Iterator
from typing import TypeVar

Item = TypeVar("Item")

QUIET_SECONDS = 1.0


def tracked(items: Iterable[Item], total: int, label: str) -> Iterator[Item]:
    """`items`, with the share done written to standard error and wiped at the end."""
    due, shown = time.monotonic() + QUIET_SECONDS, ""
    try:
        for done, item in enumerate(items):
            if total > 1 and time.monotonic() >= due and sys.stderr is not None and sys.stderr.isatty():
                shown, due = f"{label}: {done / total:4.0%}", time.monotonic() + 0.1
                print(f"\r{shown}", end="", file=sys.stderr, flush=True)
            yield item
    finally:
        if shown:
            print(f"\r{' ' * len(shown)}\r", end="", file=sys.stderr, flush=True)
