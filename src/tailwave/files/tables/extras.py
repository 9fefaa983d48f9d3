"""Libraries that only some formats need."""

import importlib
from typing import Any

from tailwave.base.errors import InputError


def needed(module: str, extra: str) -> Any:
    try:
        return importlib.import_module(module)
    except ImportError:
        package = module.split(".")[0]
        raise InputError(f"reading it needs {package}: pip install {package} (the extra {extra!r})") from None
