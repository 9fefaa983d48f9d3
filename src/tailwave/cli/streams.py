"""Standard output and error that outlast a closed pipe or a full disk, so that the files still get written."""

import os
from collections.abc import Callable
from contextlib import suppress
from typing import Any, TextIO


class Lasting:
    """A text stream that notes its first `failure`, and discards all that follows."""

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream
        self.failure: OSError | None = None
        if hasattr(stream, "reconfigure"):  # a line's name must not fail on a console that lacks its letters
            stream.reconfigure(errors="backslashreplace")

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, text: str) -> int:
        self._attempt(lambda: self._stream.write(text))
        return len(text)

    def flush(self) -> None:
        self._attempt(lambda: self._stream.flush())

    def _attempt(self, action: Callable[[], object]) -> None:
        if self.failure or self._stream is None:
            return
        try:
            action()
        except OSError as error:
            self.failure = error
            with suppress(OSError), open(os.devnull, "wb") as nowhere:  # or Python would try again as it exits
                os.dup2(nowhere.fileno(), self._stream.fileno())
