"""Calling foreign code without its warnings, while other threads keep theirs.

`warnings.catch_warnings` cannot do this. It swaps the filters of the whole process, so it silences every thread,
and two threads that overlap in it put back each other's filters.
"""

import os
import re
import sys
import threading
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

import numpy as np

# Seconds that a thread waits for its turn. The limit frees code that itself waits for a thread in the queue.
_LONGEST_WAIT = 2.0

_ANY_MESSAGE, _NO_MESSAGE = re.compile(""), re.compile("(?!)")


class _ThreadPattern(threading.local):
    """A filter's pattern that matches every message in a quiet thread and none in the others.

    `match` is not Python code, so no other thread can change the filters while a warning is checked against them.
    """

    pattern = _NO_MESSAGE.pattern
    match: Any = _NO_MESSAGE.match


_pattern = _ThreadPattern()
_FILTER = ("ignore", _pattern, Warning, None, 0)
_turn = threading.RLock()


@contextmanager
def quietly() -> Iterator[None]:
    """Ignore this thread's warnings and floating-point errors, and leave the filters as they were.

    Threads take turns, since the code that they call may use `warnings.catch_warnings` itself.
    """
    with ExitStack() as stack:
        stack.enter_context(np.errstate(all="ignore"))
        if _turn.acquire(timeout=_LONGEST_WAIT):
            stack.callback(_turn.release)
        if getattr(sys.flags, "context_aware_warnings", False):  # from Python 3.14, filters may be a thread's own
            stack.enter_context(warnings.catch_warnings(action="ignore"))
        else:
            stack.enter_context(_filtered())
        yield


@contextmanager
def _filtered() -> Iterator[None]:
    filters: Any = warnings.filters
    before, _pattern.match = _pattern.match, _ANY_MESSAGE.match
    filters.insert(0, _FILTER)
    try:
        yield
    finally:
        _pattern.match = before
        with suppress(ValueError):  # the filters have been reset meanwhile
            filters.remove(_FILTER)


def _renew_turn() -> None:
    """A forked child has none of the threads that could give the turn back."""
    global _turn
    _turn = threading.RLock()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_renew_turn)
