"""The modules that pickles of earlier releases name, and where their contents are now."""

import importlib
import sys

MOVED = {
    "tailwave.errors": "tailwave.base.errors",
    "tailwave.value": "tailwave.base.value",
    "tailwave.models.as_claim": "tailwave.solver.as_claim",
    "tailwave.models.bounds": "tailwave.risk.bounds",
    "tailwave.models.model_risk": "tailwave.report.model_risk",
}


def keep_importable() -> None:
    """Make each old name stand for its new module."""
    for old, new in MOVED.items():
        sys.modules[old] = module = importlib.import_module(new)
        package, _, name = old.rpartition(".")
        setattr(importlib.import_module(package), name, module)  # as an import from a file would
