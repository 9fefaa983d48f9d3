"""Distortions: functions that turn P(S > x) into a weight that takes the tail more seriously."""

import math
import reprlib
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from scipy import special

from tailwave.base import checks
from tailwave.base.errors import InputError
from tailwave.base.value import Value

_TRIED = np.concatenate([[0], np.geomspace(1e-12, 0.01, 21), np.linspace(0.02, 1, 50)])
_AROUND_ROUNDING, _SOUND = np.array([1e-18, 1e-14]), 1e-8  # at the last, 1 - s still has eight of the digits of s


class Distortion(Value):
    """A rising function g from [0, 1] onto it. Call it on probabilities.

    For your own, any such function of a NumPy array will do in its place.
    """

    power_at_zero: float = 1.0

    @property
    def kinks(self) -> list[float]:
        """The probabilities at which it bends."""
        return []

    def __call__(self, s: Any) -> Any:
        raise NotImplementedError


class Calibrated(Distortion):
    """A distortion with one parameter."""

    @classmethod
    def of_strength(cls, strength: float) -> Self:
        """From 0, which is no distortion, towards 1."""
        raise NotImplementedError

    @classmethod
    def calibrated(cls, risk: Any, *, premium: float, assets: float = math.inf) -> Self:
        """The one whose `distorted_mean` of a risk, with these assets, is this premium."""
        from scipy import optimize

        if not hasattr(risk, "distorted_mean"):
            raise InputError(f"risk must be a Compound or a Portfolio, got {reprlib.repr(risk)}")
        premium, assets = checks.number("premium", premium, above=0), checked_assets(assets)

        def excess(strength: float) -> float:
            return float(min(risk.distorted(cls.of_strength(strength), assets).figure.value / premium, 10) - 1)

        if (least := excess(0.0)) > risk.source.tolerance:
            expected = risk.distorted(cls.of_strength(0.0), assets).figure.value
            raise InputError(f"the premium must be at least the expected loss, {expected:.12g}, got {premium:.12g}")
        high = next((own for own in (0.2, 0.5, 0.8, 0.95, 1 - 1e-3, 1 - 1e-9) if excess(own) >= 0), None)
        strength = 0.0 if least >= 0 else high and optimize.brentq(excess, 0, high, xtol=1e-13)
        if strength is None or abs(excess(strength)) > 1e-5 + 10 * risk.source.tolerance:
            raise InputError(
                f"no {cls.__name__} gives a premium of {premium:.12g}. It must be below the assets and the largest "
                "possible total, and a cost of capital needs finite assets"
            )
        risk.distorted_mean(found := cls.of_strength(strength), assets)  # which warns if it is not sure
        return found


@dataclass(frozen=True)
class ProportionalHazard(Calibrated):
    """g(s) = s^r, for r above 0 and at most 1."""

    r: float

    def __post_init__(self) -> None:
        self._set(r=checks.number("r", self.r, above=0, at_most=1))

    def __call__(self, s: Any) -> Any:
        return np.power(s, self.r)

    @property
    def power_at_zero(self) -> float:  # type: ignore[override]
        return self.r

    @classmethod
    def of_strength(cls, strength: float) -> Self:
        return cls(1 - strength)


@dataclass(frozen=True)
class Wang(Calibrated):
    """g(s) = Phi(Phi^-1(s) + shift), for a shift of 0 or more. It moves a normal total by so many deviations."""

    shift: float

    def __post_init__(self) -> None:
        self._set(shift=checks.number("shift", self.shift, at_least=0))

    def __call__(self, s: Any) -> Any:
        return special.ndtr(special.ndtri(s) + self.shift)

    @classmethod
    def of_strength(cls, strength: float) -> Self:
        return cls(min(strength / (1 - strength), 30))


@dataclass(frozen=True)
class DualPower(Calibrated):
    """g(s) = 1 - (1 - s)^m, for m of 1 or more: the mean of the worst of m years."""

    m: float

    def __post_init__(self) -> None:
        self._set(m=checks.number("m", self.m, at_least=1))

    def __call__(self, s: Any) -> Any:
        return -special.expm1(special.xlog1py(self.m, np.negative(s)))

    @classmethod
    def of_strength(cls, strength: float) -> Self:
        return cls(1 / (1 - strength))


@dataclass(frozen=True)
class CostOfCapital(Calibrated):
    """g(s) = (s + rate) / (1 + rate) for s above 0: every layer of capital earns this rate. It needs finite assets."""

    rate: float

    def __post_init__(self) -> None:
        self._set(rate=checks.number("rate", self.rate, at_least=0))

    def __call__(self, s: Any) -> Any:
        return np.add(s, self.rate) / (1 + self.rate) * np.greater(s, 0)

    @property
    def power_at_zero(self) -> float:  # type: ignore[override]
        return 0.0 if self.rate else 1.0

    @classmethod
    def of_strength(cls, strength: float) -> Self:
        return cls(strength / (1 - strength))


@dataclass(frozen=True, kw_only=True)
class RangeVaR(Distortion):
    """The mean of VaR between the levels `low` and `high`. With a `high` of 1 it is TVaR."""

    low: float
    high: float

    def __post_init__(self) -> None:
        self._set(low=checks.number("low", self.low, at_least=0, below=1))
        self._set(high=checks.number("high", self.high, above=self.low, at_most=1))

    def __call__(self, s: Any) -> Any:
        return np.clip(np.subtract(s, 1 - self.high) / (self.high - self.low), 0, 1)

    @property
    def power_at_zero(self) -> float:  # type: ignore[override]
        return 1.0 if self.high == 1 else math.inf

    @property
    def kinks(self) -> list[float]:
        return [1 - level for level in (self.low, self.high) if 0 < level < 1]


class _Own(Distortion):
    """A user's function, which may take only one number at a time."""

    def __init__(self, function: Callable[[Any], Any]) -> None:
        self.function, self._least = function, 0.0
        try:
            values = self(_TRIED)
        except (TypeError, ValueError):
            self.function = np.vectorize(function, [float])
            values = self(_TRIED)
        if abs(values[-1] - 1) > 1e-9 or not (np.diff(values) >= -1e-12).all() or abs(values[0]) > 0:
            raise InputError("a distortion must rise from 0 at 0 to 1 at 1, and never fall")
        # A formula such as 1 - (1 - s)^2 loses a small s in rounding, so the power is read where it is still sound,
        # and the function is continued by that power below it.
        pairs = (self(np.array([s, s / 100])) for s in (1e-250, 1e-7))
        self.power_at_zero = next((round(math.log(a / b, 100), 6) for a, b in pairs if b), math.inf)
        lost, kept = self(_AROUND_ROUNDING)
        self._least = _SOUND * (lost == 0 < kept)

    @np.errstate(all="ignore")
    def __call__(self, s: Any) -> Any:
        values = np.zeros(np.shape(s)) + self.function(np.maximum(s, self._least))
        return values * np.minimum(s / self._least, 1) ** self.power_at_zero if self._least else values


def as_distortion(given: Any) -> Distortion:
    if type(given).__module__ == __name__:
        found: Distortion = given
        return found
    if not callable(given) or isinstance(given, type):
        raise InputError(f"distortion must be one such as Wang(0.3), or a function, got {reprlib.repr(given)}")
    return _Own(given)


def checked_assets(assets: Any) -> float:
    return checks.number("assets", assets, above=0, below=None)
