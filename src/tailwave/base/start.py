"""Ctrl-C while the command is still loading its libraries. The package imports this module before any other."""

import os
import signal
import sys
import threading
from pathlib import Path

INTERRUPTED = 130


def _leave(*_: object) -> None:
    os._exit(INTERRUPTED)


def _is_the_command() -> bool:
    """As a script or with ``python -m``. A program that merely imports the package keeps its own handling."""
    before_arguments = sys.orig_argv[: len(sys.orig_argv) - len(sys.argv) + 1]
    is_module = sys.argv[:1] == ["-m"] and before_arguments[-1:] in (["tailwave"], ["-mtailwave"])
    return is_module or any(Path(name).name in ("tailwave", "tailwave.exe") for name in sys.argv[:1])


def loaded() -> None:
    """From now on Ctrl-C raises KeyboardInterrupt, so that a file that is being written is cleared away."""
    if signal.getsignal(signal.SIGINT) is _leave:
        signal.signal(signal.SIGINT, signal.default_int_handler)


_is_usual = signal.getsignal(signal.SIGINT) is signal.default_int_handler
if _is_the_command() and _is_usual and threading.current_thread() is threading.main_thread():
    signal.signal(signal.SIGINT, _leave)
