"""One face for scipy's two styles of distribution."""

import math
import sys
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from tailwave.base.arrays import Real
from tailwave.base.errors import InputError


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
        with np.errstate(all="ignore"):
            low, high = map(np.asarray, candidate.support())
        if low.size != 1:
            raise InputError(f"{name} must be one distribution, but {view!r} has arrays as parameters")
        if np.isnan(low) or np.isnan(high):
            raise InputError(f"{name} has parameters that scipy does not allow: {view!r}")
        if low < 0:
            raise InputError(f"{name} must not take negative values, but {view!r} starts at {low:g}")
        return view

    def __repr__(self) -> str:
        if not self.frozen:
            return repr(self.distribution)
        given = [
            *map(repr, self.distribution.args),
            *(f"{k}={v!r}" for k, v in self.distribution.kwds.items()),
        ]
        return f"scipy.stats.{self.distribution.dist.name}({', '.join(given)})"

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
        low, high = self.distribution.support()
        return float(low), float(high)

    @property
    def listed(self) -> tuple[Real, Real] | None:
        """The values and probabilities of an ``rv_discrete(values=...)``."""
        if not self.frozen or not hasattr(family := self.distribution.dist, "xk"):
            return None
        return family.xk - family.xk[0] + self.support[0], np.asarray(family.pk, float)

    def family(self) -> tuple[str, dict[str, float]]:
        """The name and all parameters of an unshifted member of one of scipy's own families, else no name."""
        if not self.frozen or not type(family := self.distribution.dist).__module__.startswith("scipy."):
            return "", {}
        names = [*(family.shapes or "").replace(",", " ").split(), "loc", "scale"]
        given = dict(zip(names, self.distribution.args, strict=False)) | self.distribution.kwds
        parameters = {"loc": 0.0, "scale": 1.0} | {name: float(value) for name, value in given.items()}
        return (family.name, parameters) if parameters["loc"] == 0 else ("", {})

    def sf(self, x: Real) -> Real:
        return _quietly(self.distribution.sf if self.frozen else self.distribution.ccdf, x)

    def cdf(self, x: Real) -> Real:
        return _quietly(self.distribution.cdf, x)

    def density(self, x: Real) -> Real:
        return _quietly(self.distribution.pmf if self.discrete else self.distribution.pdf, x)

    def median(self) -> float:
        median = float(_quietly(lambda _: self.distribution.median(), np.zeros(())))
        return median if math.isfinite(median) else max(self.support[0], 1.0)

    def sample(self, size: int, rng: np.random.Generator) -> Real:
        if self.frozen:
            return np.asarray(self.distribution.rvs(size=size, random_state=rng), float)
        return np.asarray(self.distribution.sample(size, rng=rng), float)


def _quietly(function: Callable[[Real], Any], x: Real) -> Real:
    """Far tails make scipy warn of overflows and slow integrals. The values are checked where they are used."""
    with np.errstate(all="ignore"), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return np.asarray(function(x), float)
