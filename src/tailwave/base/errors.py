"""What tailwave raises and what it warns."""

import inspect
import warnings
from pathlib import Path


class InputError(ValueError):
    """An argument, a file or a question that has no answer. The message names the cause."""


class AccuracyWarning(UserWarning):
    """A figure could not be brought within its tolerance. The message says how far off it may be."""


def warn_inaccurate(message: str) -> None:
    """Issue an `AccuracyWarning` that points at the first caller outside this package."""
    warn(message, AccuracyWarning)


def warn(message: str, category: type[Warning] = UserWarning) -> None:
    """Issue a warning that points at the first caller outside this package."""
    package = str(Path(__file__).parents[1])
    frame, depth = inspect.currentframe(), 1
    while frame and frame.f_back and frame.f_code.co_filename.startswith(package):
        frame, depth = frame.f_back, depth + 1
    warnings.warn(message, category, stacklevel=depth)
