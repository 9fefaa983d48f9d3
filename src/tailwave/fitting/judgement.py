"""The choice of one line's count and claim size, and what is to be said against it."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property

from tailwave.base.errors import InputError
from tailwave.fitting import doubts
from tailwave.fitting.candidates import Candidate, candidates
from tailwave.fitting.experience import Experience
from tailwave.fitting.frequency import FrequencyComparison, FrequencyFit, compare_frequencies
from tailwave.models.compound import Compound

LEVEL = 0.995
"""At which candidates are compared."""

_ROUGHLY = 1e-3


@dataclass(frozen=True)
class Judgement:
    """`frequency` and `severity` are the names of families, or ``"best"``."""

    past: Experience
    frequency: str
    severity: str
    splice_at: float | None

    @cached_property
    def sizes(self) -> list[Candidate]:
        return candidates(self.past, self.splice_at)

    @cached_property
    def faults(self) -> dict[str, list[str]]:
        """Those of each claim size by itself."""
        return {own.name: [*doubts.of_the_mean(own.fit), *doubts.of_the_tail(own.fit)] for own in self.sizes}

    @cached_property
    def _sound(self) -> list[Candidate]:
        """Those without a fault, best first. One that loses clearly to the first of them is left out."""
        sound = [own for own in self.sizes if not self.faults[own.name]]
        return [own for own in sound if not own.aic > sound[0].aic + doubts.CLEARLY]

    @cached_property
    def size(self) -> Candidate:
        if self.severity == "best" and self.sizes:
            possible = (
                own for own in self._sound if not any(doubts.of_the_periods(self.past, self._count_for(own), own.fit))
            )
            return next(possible, (self._sound or self.sizes)[0])
        found = next((own for own in self.sizes if own.name == self.severity), None)
        if found is None:
            self.past.fitted("lognormal" if self.severity == "best" else self.severity, self.splice_at)  # says why not
            raise InputError(f"{self.severity} cannot be fitted to these losses")
        return found

    @cached_property
    def _comparisons(self) -> dict[bytes, FrequencyComparison]:
        return {}

    def _counts_for(self, size: Candidate) -> FrequencyComparison:
        exposure = self.past.exposure_under(size.fit.reported)
        if (key := exposure.tobytes()) not in self._comparisons:
            self._comparisons[key] = compare_frequencies(self.past.counts, exposure=exposure)
        return self._comparisons[key]

    def _count_for(self, size: Candidate) -> FrequencyFit:
        fits = self._counts_for(size).fits
        return _sound_counts(fits.values())[0] if self.frequency == "best" else fits[self.frequency]

    @property
    def counts(self) -> FrequencyComparison:
        return self._counts_for(self.size)

    @property
    def count(self) -> FrequencyFit:
        return self._count_for(self.size)

    @property
    def line(self) -> Compound:
        return Compound(self.count.distribution, self.size.fit.reported)

    def capital(self, count: FrequencyFit | None = None, size: Candidate | None = None) -> tuple[float, float]:
        """VaR and TVaR with another count or claim size, to three digits; or NaN where they cannot be had."""
        size = size or self.size
        key = count.family if count else self._count_for(size).family, size.name
        if key not in self._capitals:
            try:
                model = Compound(self._counts_for(size).fits[key[0]].distribution, size.fit.reported, _ROUGHLY)
                found = (model.answers.at_level(name, LEVEL) for name in ("value_at_risk", "tvar"))
                var, tvar = (x if x == math.inf or error <= 10 * _ROUGHLY * x else math.nan for x, error in found)
                self._capitals[key] = var, tvar
            except InputError:
                self._capitals[key] = math.nan, math.nan
        return self._capitals[key]

    @cached_property
    def _capitals(self) -> dict[tuple[str, str], tuple[float, float]]:
        return {}

    @cached_property
    def warnings(self) -> list[str]:
        """Each says what to try."""
        others = [own.options for own in self._sound if own is not self.size]
        instead = f"Try {' or '.join(others[:2])}" if others else "No other claim size does better on these data"
        instead += ". If claims have a largest possible size, put that limit in the model"
        return [
            *doubts.of_the_losses(self.past),
            *doubts.of_a_threshold(self.past, self.sizes),
            *doubts.of_a_limit(self.past),
            *(f"{fault}. {instead}" for fault in self.faults[self.size.name]),
            *(f"{fault}. Try --frequency negative_binomial, or more periods" for fault in doubts.of_theta(self.count)),
            *self._losing(),
            *(
                f"{fault}. If it is a part of a period, choose others with --first and --last. Else try --inflation, "
                "--exposure, or a wider count or claim size"
                for fault in doubts.of_the_periods(self.past, self.count, self.size.fit)
            ),
        ]

    def _losing(self) -> Iterator[str]:
        count = _sound_counts(self.counts.fits.values())[0]
        if (gap := self.count.aic - count.aic) > doubts.CLEARLY:
            words = self._loses("count", self.count.family, count.family, gap, self.capital(count=count)[1])
            yield f"{words}. Try --frequency {count.family}"
        if self._sound and (gap := self.size.aic - (size := self._sound[0]).aic) > doubts.CLEARLY:
            words = self._loses("claim size", self.size.name, size.name, gap, self.capital(size=size)[1])
            yield f"{words}. Try {size.options}"

    def _loses(self, kind: str, chosen: str, better: str, gap: float, tvar: float) -> str:
        change = round(self.capital()[1] / (tvar or math.nan) - 1, 2)
        effect = (
            f", and its TVaR is {abs(change):.0%} {'higher' if change > 0 else 'lower'}"
            if 0 < abs(change) < math.inf
            else ""
        )
        return f"the {chosen} {kind} loses to {better} by {gap:.1f} in AIC{effect}"


def _sound_counts(fits: Iterable[FrequencyFit]) -> list[FrequencyFit]:
    """Best first. The Poisson and the negative binomial are always among them."""
    return [fit for fit in fits if not any(doubts.of_theta(fit))]
