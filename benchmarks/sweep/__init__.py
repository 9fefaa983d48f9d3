"""The accuracy sweep: drawn models against exact answers.

    python -m benchmarks.sweep [--models 5000] [--first 0] [--kind NAME] [--workers 1] [--verbose]

Each seed draws one model and asks for tail probabilities on both sides, VaR, TVaR, CTE and the allocations of a
portfolio; one model in five is asked for `bounds` too. A silent miss is a figure outside its tolerance without a
warning. To repeat one model, give its kind, its seed as `--first`, and `--models 1`.
"""

from benchmarks.sweep.examination import Outcome, examine
from benchmarks.sweep.kinds import KINDS

__all__ = ["KINDS", "Outcome", "examine"]
