"""Policy and reinsurance terms, on each claim or on the year's total."""

import math
from abc import abstractmethod
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import Any

import numpy as np

from tailwave.base import checks
from tailwave.base.arrays import Real
from tailwave.base.display import readable
from tailwave.base.distribution import Cumulants
from tailwave.models import nesting
from tailwave.models.model import Model
from tailwave.models.nesting import Nesting
from tailwave.models.risk import DEFAULT_RTOL, Risk
from tailwave.severity.conversion import as_severity
from tailwave.severity.payout import Payout
from tailwave.severity.severity import Severity
from tailwave.solver.payout import ClaimSource, PayoutSource
from tailwave.solver.source import Source


@dataclass(frozen=True, repr=False)
class Terms(Model):
    """What `Layer` and `Retained` have in common: all but the slopes of what they pay."""

    x: Any
    _: KW_ONLY
    limit: float = math.inf
    attachment: float = 0.0
    share: float = 1.0

    def __post_init__(self) -> None:
        self._set(limit=checks.number("limit", self.limit, above=0, below=None))
        self._set(attachment=checks.number("attachment", self.attachment, at_least=0))
        self._set(share=checks.number("share", self.share, above=0, at_most=1))
        _ = self.nesting
        as_severity(self.x, "x")

    def __repr__(self) -> str:
        defaults = {"limit": math.inf, "attachment": 0, "share": 1}
        given = [f"{name}={value!r}" for name, usual in defaults.items() if (value := getattr(self, name)) != usual]
        return f"{type(self).__name__}({', '.join([readable(self.x), *given])})"

    @property
    @abstractmethod
    def _payout(self) -> Payout: ...

    @cached_property
    def nesting(self) -> Nesting:
        return nesting.of_terms(self.x)

    @cached_property
    def per_claim(self) -> bool:
        return self.x.per_claim if isinstance(self.x, Terms) else not isinstance(self.x, Risk)

    @cached_property
    def as_claim(self) -> Severity:
        return self._payout.of(as_severity(self.x))

    @cached_property
    def source(self) -> Source:
        if self.per_claim:
            return ClaimSource(self.as_claim, DEFAULT_RTOL)
        return PayoutSource(self.x.source, self._payout, self.as_claim)

    @cached_property
    def cumulants(self) -> Cumulants:
        return self.as_claim.cumulants

    def mean(self) -> float:
        """The expected value, or infinity where there is none."""
        return float(self.stop_loss(0))

    def draw(self, size: int, rng: np.random.Generator) -> Real:
        if not self.per_claim and self.x.whole:
            return np.asarray(self._payout(self.x.draw(size, rng)))
        return self.as_claim.draw(size, rng)


class Layer(Terms):
    """What a layer pays: ``share * min(max(x - attachment, 0), limit)``.

    Given a severity, this is a deductible and a limit on each claim, and the result is a severity. Given a `Compound`
    or a `Portfolio`, it is an annual aggregate deductible and limit, and the result can be a portfolio's line.

    Parameters
    ----------
    x
        The loss: a severity or a risk.
    limit
        The width of the layer. Unlimited by default.
    attachment
        Where the layer starts: the deductible or the retention.
    share
        The part of the layer that is taken, above 0 and at most 1.
    """

    @property
    def _payout(self) -> Payout:
        return Payout(self.attachment, self.limit, inside=self.share, outside=0.0)


class Retained(Terms):
    """What is left of a loss once the `Layer` with the same arguments has paid."""

    @property
    def _payout(self) -> Payout:
        return Payout(self.attachment, self.limit, inside=1 - self.share, outside=1.0)
