"""Fitting claim counts, and comparing the fits."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from tailwave.base import checks
from tailwave.base.arrays import Real
from tailwave.base.display import html_table
from tailwave.base.errors import InputError
from tailwave.fitting import posterior
from tailwave.fitting.count_families import FAMILIES
from tailwave.fitting.likelihood import Fit, Problem, maximise

if TYPE_CHECKING:
    import pandas as pd

_MOST_CLASSES = 12


class _Data(NamedTuple):
    """Distinct pairs of a count and an exposure, and how often each was seen."""

    counts: Real
    exposure: Real
    weights: Real

    def problem(self, family: str) -> Problem:
        kind, (n, e, w) = FAMILIES[family], self
        mean = float(w @ n / (w @ e))
        dispersion = max(
            float(w @ ((n - mean * e) ** 2 / e) / w.sum() / mean), 1.05
        )  # every count is possible from here
        search = kind.search(mean, dispersion, float(e.min()))
        return Problem(lambda **parameters: float(w @ kind.logpmf(n, e, **parameters)), search, float(w.sum()))


@dataclass(frozen=True)
class FrequencyFit(Fit):
    """A `Fit` of a count. With exposure, its distribution is that of one unit of it."""

    family: str
    _data: _Data = field(repr=False, compare=False)

    def drawn_parameters(self, size: int, rng: np.random.Generator) -> list[dict[str, float]]:
        return posterior.drawn(self._data.problem(self.family), size, rng)

    def with_exposure(self, exposure: float) -> Any:
        """The count of a period with so much."""
        kind = FAMILIES[self.family]
        return kind.build(**{name: x * exposure if name in kind.growing else x for name, x in self.parameters.items()})

    def counts(self) -> "pd.DataFrame":
        """How often each number of claims was ``observed``, beside the ``fitted`` figure. Long ranges are grouped."""
        import pandas as pd

        n, exposure, weights = self._data
        firsts = _classes(n.min(), float(weights @ n / weights.sum()), n.max())
        levels, places = np.unique(exposure, return_inverse=True)
        below = np.zeros(firsts.size - 1)
        for level, weight in zip(levels.tolist(), np.bincount(places, weights), strict=True):
            with np.errstate(all="ignore"):
                logs = FAMILIES[self.family].logpmf(np.arange(firsts[-1]), level, **self.parameters)
            below += weight * np.cumsum(np.exp(logs))[firsts[1:].astype(int) - 1]
        lasts = np.append(firsts[1:] - 1, n.max())
        labels = [f"{a:.0f}" if a == b else f"{a:.0f}-{b:.0f}" for a, b in zip(firsts, lasts, strict=True)]
        labels[0] = f"up to {lasts[0]:.0f}" if firsts[0] else labels[0]
        labels[-1] = f"{firsts[-1]:.0f} or more" if firsts.size > 1 else "any"
        observed = np.bincount(np.searchsorted(firsts, n, "right") - 1, weights)
        fitted = np.maximum(np.diff(below, prepend=0, append=weights.sum()), 0)
        return pd.DataFrame({"observed": observed, "fitted": fitted}, index=pd.Index(labels, name="claims"))


def _classes(least: float, mean: float, most: float) -> Real:
    """The first count of each. A long range that starts low has the low counts apart."""
    width = (most - least) // _MOST_CLASSES + 1
    if width > 1 and least <= 2:
        spaced = np.geomspace if 5 * mean < most else np.linspace
        return np.unique([0, 1, 2, *spaced(3, most, _MOST_CLASSES - 3, endpoint=False).round()])
    return np.arange(least, most + 1, width)


@dataclass(frozen=True)
class FrequencyComparison:
    """The fits of several families to the same counts, by name and best first."""

    fits: Mapping[str, FrequencyFit]

    def table(self) -> "pd.DataFrame":
        """Each family's log-likelihood and AIC."""
        import pandas as pd

        rows = {name: (len(fit.parameters), fit.log_likelihood, fit.aic) for name, fit in self.fits.items()}
        return pd.DataFrame.from_dict(rows, orient="index", columns=["parameters", "log_likelihood", "aic"])

    def _repr_html_(self) -> str:
        rows = ([name, f"{fit.log_likelihood:.2f}", f"{fit.aic:.2f}"] for name, fit in self.fits.items())
        return html_table("Counts, best first", rows, ["family", "log-likelihood", "AIC"])

    def counts(self) -> "pd.DataFrame":
        """The observed counts beside each family's fitted ones."""
        tables = {name: fit.counts() for name, fit in self.fits.items()}
        return next(iter(tables.values()))[["observed"]].assign(**{name: t["fitted"] for name, t in tables.items()})


def fit_frequency(
    counts: ArrayLike,
    weights: ArrayLike | None = None,
    exposure: ArrayLike | None = None,
    family: str = "generalized_poisson",
) -> FrequencyFit:
    """Fit a count by maximum likelihood.

    Parameters
    ----------
    counts
        The number of claims of each period or policy.
    weights
        How often each count was seen, if they come as a frequency table.
    exposure
        The length or size of each, above 0. It multiplies ``lam``, ``n`` or ``a``, and the Sichel's random mean.
    family
        ``"generalized_poisson"``, ``"poisson"``, ``"negative_binomial"``, ``"generalized_negative_binomial"`` or
        ``"sichel"``.
    """
    kind, data = FAMILIES[checks.one_of("family", family, FAMILIES)], _checked(counts, weights, exposure)
    found = maximise(data.problem(family))
    return FrequencyFit(**vars(replace(found, distribution=kind.build(**found.parameters))), family=family, _data=data)


def compare_frequencies(
    counts: ArrayLike, weights: ArrayLike | None = None, exposure: ArrayLike | None = None
) -> FrequencyComparison:
    """Fit every family that `fit_frequency` knows, and rank them by AIC."""
    fits = {family: fit_frequency(counts, weights, exposure, family) for family in FAMILIES}
    return FrequencyComparison(dict(sorted(fits.items(), key=lambda item: item[1].aic)))


def _checked(counts: ArrayLike, weights: ArrayLike | None, exposure: ArrayLike | None) -> _Data:
    n = checks.counts("counts", counts)
    w, e = (
        np.ones(n.size) if x is None else checks.amounts(name, x)
        for name, x in (("weights", weights), ("exposure", exposure))
    )
    if not n.size == w.size == e.size:
        raise InputError(f"counts, weights and exposure must be equally long, got {n.size}, {w.size} and {e.size}")
    if (bad := np.flatnonzero((e == 0) & (n * w > 0))).size:
        raise InputError(f"exposure must be above 0 where there are claims, got 0 at position {bad[0]}")
    used = (w > 0) & (e > 0)
    if w[used].sum() < 2:
        raise InputError(f"a fit needs at least two observations, got {w[used].sum():g}")
    if not n[used].any():
        raise InputError("all counts are zero, so there is no claim rate to estimate")
    pairs, places = np.unique(n[used] + 1j * e[used], return_inverse=True)
    return _Data(pairs.real, pairs.imag, np.bincount(places, w[used]).astype(float))
