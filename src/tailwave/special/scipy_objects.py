"""One face for scipy's two styles of distribution."""

import math
import sys
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from tailwave.base.arrays import Real
from tailwave.base.display import readable
from tailwave.base.errors import InputError
from tailwave.special.quiet import quietly


@dataclass(frozen=True)
class ScipyView:
    """A frozen or a new-style scipy distribution on [0, inf), under the frozen one's method names."""

    distribution: Any

    @classmethod
    def of(cls, candidate: Any, name: str) -> "ScipyView | None":
        """The view of `candidate`, or None if it is not one of scipy's. `name` is the argument's name."""
        stats = sys.modules.get("scipy.stats")  # whoever made the object has imported it
        if stats is None:
            return None
        if isinstance(candidate, stats.rv_continuous | stats.rv_discrete):
            if candidate.numargs:
                raise InputError(f"{name} needs its parameters: call it, as in {candidate.name}({candidate.shapes})")
            candidate = candidate()
        elif not (hasattr(candidate, "dist") and hasattr(candidate, "ppf")) and not hasattr(candidate, "iccdf"):
            return None
        view = cls(candidate)
        with quietly():
            low, high = map(np.asarray, candidate.support())
        if low.size != 1:
            raise InputError(f"{name} must be one distribution, but {view!r} has arrays as parameters")
        if np.isnan(low) or np.isnan(high):
            raise InputError(f"{name} has parameters that scipy does not allow: {view!r}")
        if low < 0:
            raise InputError(f"{name} must not take negative values, but {view!r} starts at {low:g}")
        return view

    def __repr__(self) -> str:
        return readable(self.distribution)

    @property
    def frozen(self) -> bool:
        return hasattr(self.distribution, "dist")

    @property
    def discrete(self) -> bool:
        """New-style distributions all have a pmf, so the class has to tell."""
        kind = type(self.distribution.dist if self.frozen else self.distribution)
        return any(base.__name__ in ("rv_discrete", "DiscreteDistribution") for base in kind.__mro__)

    @property
    def support(self) -> tuple[float, float]:
        with quietly():
            low, high = self.distribution.support()
        return _number(low), _number(high)

    @property
    def listed(self) -> tuple[Real, Real] | None:
        """The values and probabilities of an ``rv_discrete(values=...)``."""
        if not self.frozen or not hasattr(family := self.distribution.dist, "xk"):
            return None
        return family.xk - family.xk[0] + self.support[0], np.asarray(family.pk, float)

    def _parameters(self) -> dict[str, Any]:
        """Those of a frozen distribution, by name."""
        names = [*(self.distribution.dist.shapes or "").replace(",", " ").split(), "loc", "scale"]
        return dict(zip(names, self.distribution.args, strict=False)) | dict(self.distribution.kwds)

    def family(self) -> tuple[str, dict[str, float]]:
        """The name of one of scipy's own families and the parameters that are single numbers, else no name."""
        if type(self.distribution) is getattr(sys.modules["scipy.stats"], "Binomial", None):
            return "binom", {"n": _number(self.distribution.n), "p": _number(self.distribution.p), "loc": 0.0}
        if not self.frozen or not type(family := self.distribution.dist).__module__.startswith("scipy."):
            return "", {}
        numbers = {name: _number(value) for name, value in self._parameters().items() if np.size(value) == 1}
        return family.name, {"loc": 0.0, "scale": 1.0} | numbers

    @property
    def location(self) -> float:
        """scipy's `loc`: the amount that was added to the distribution last."""
        return _number(self._parameters().get("loc", 0) if self.frozen else getattr(self.distribution, "loc", 0))

    def located(self, location: float) -> "ScipyView":
        """The same distribution with another `loc`. It may take negative values."""
        if location == self.location:
            return self
        with quietly():
            if self.frozen:
                return ScipyView(self.distribution.dist(**self._parameters() | {"loc": location}))
            return ScipyView(self.distribution - self.location + location)

    def sf(self, x: Real) -> Real:
        if self._has_only_cdf:
            return 1 - self.cdf(x)
        return _values(self.distribution.sf if self.frozen else self.distribution.ccdf, x)

    @cached_property
    def _has_only_cdf(self) -> bool:
        """Whether it is new-style with a formula for the cdf alone, so that scipy would integrate at each far point."""

        def has_formula(function: Callable[..., Any]) -> bool:
            try:
                with quietly():
                    function(self.support[0] + 1, method="formula")
            except NotImplementedError:
                return False
            return True

        return not self.frozen and has_formula(self.distribution.cdf) and not has_formula(self.distribution.ccdf)

    def cdf(self, x: Real) -> Real:
        return _values(self.distribution.cdf, x)

    def density(self, x: Real) -> Real:
        return _values(self.distribution.pmf if self.discrete else self.distribution.pdf, x)

    def log_pmf(self, x: Real) -> Real:
        return _values(self.distribution.logpmf, x)

    def quantile(self, level: float) -> float:
        """scipy's quantile of a continuous distribution, or where scipy fails to find it, one by bisection."""
        with suppress(TypeError, ValueError, RuntimeError):
            found = _number(_values(self.distribution.ppf if self.frozen else self.distribution.icdf, np.array(level)))
            if math.isfinite(found):
                return found
        low, width = self.support[0], 1.0
        while low + width < math.inf and not self.cdf(np.array(low + width)) >= level:
            low, width = low + width, 2 * width
        high = low + width
        while low < (middle := (low + high) / 2) < high:
            low, high = (low, middle) if self.cdf(np.array(middle)) >= level else (middle, high)
        return high

    def sample(self, size: int, rng: np.random.Generator) -> Real:
        with quietly():
            if self.frozen:
                return np.asarray(self.distribution.rvs(size=size, random_state=rng), float)
            return np.asarray(self.distribution.sample(size, rng=rng), float).reshape(size)


def _number(value: Any) -> float:
    return float(np.asarray(value).item())


def _values(function: Callable[[Real], Any], x: Real) -> Real:
    """The function at x, with NaN where it overflows.

    Far tails make scipy warn of overflows and slow integrals. The values are checked where they are used.
    """
    flat = np.reshape(x, -1)
    if not flat.size:
        return np.zeros(np.shape(x))
    try:
        with quietly():
            return np.asarray(function(flat), float).reshape(np.shape(x))
    except OverflowError:
        halves = [_values(function, half) for half in np.array_split(flat, 2)] if flat.size > 1 else [[math.nan]]
        return np.concatenate(halves).reshape(np.shape(x))
