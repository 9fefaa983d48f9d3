"""Gathering the warnings of a run, and saying what each is about."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from tailwave.base.errors import AccuracyWarning, warn_inaccurate

FROM_THE_FIT = "from the fit: "


@contextmanager
def collected_warnings() -> Iterator[list[str]]:
    """A list that, once the block ends, holds the distinct accuracy warnings raised in it."""
    messages: list[str] = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", AccuracyWarning)
        yield messages
    messages.extend(dict.fromkeys(str(w.message) for w in caught if w.category is AccuracyWarning))


@contextmanager
def about(subject: str) -> Iterator[None]:
    """Puts a `subject` before the block's warnings, which would else be taken for those of the model's own figures."""
    with collected_warnings() as messages:
        yield
    pass_on(messages, subject)


def pass_on(messages: list[str], subject: str) -> None:
    for message in messages:
        warn_inaccurate(f"{subject}: {message}" if subject else message)
