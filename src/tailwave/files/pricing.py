"""What a model file, or the command line, asks by way of pricing."""

from typing import Any, NamedTuple

from tailwave.base import checks
from tailwave.base.errors import InputError
from tailwave.files import families
from tailwave.risk.distortions import (
    Calibrated,
    CostOfCapital,
    Distortion,
    DualPower,
    ProportionalHazard,
    RangeVaR,
    Wang,
)

_KINDS: dict[str, type] = {
    families.family_name(kind): kind for kind in (CostOfCapital, DualPower, ProportionalHazard, Wang)
}
_KINDS |= {"range_var": RangeVaR}


class Pricing(NamedTuple):
    """A distortion, or its family and the `premium` to calibrate it to. Without `assets` they are VaR at each level."""

    stated: Distortion | type[Calibrated]
    premium: float | None = None
    assets: float | None = None

    def distortion(self, risk: Any, assets: float) -> Distortion:
        if isinstance(self.stated, Distortion):
            return self.stated
        return self.stated.calibrated(risk, premium=self.premium or 0.0, assets=assets)


def pricing_from(spec: Any) -> Pricing:
    kind, given = families.chosen(spec, _KINDS)
    assets = checks.number("assets", given.pop("assets"), above=0, below=None) if "assets" in given else None
    if "premium" not in given:
        families.check_keys(given, families.parameters(kind) | {"premium": False, "assets": False})
        return Pricing(kind(**given), None, assets)
    if len(given) > 1 or not issubclass(kind, Calibrated):
        raise InputError("give the distortion's parameters; or, if it has only one, the premium to calibrate it to")
    return Pricing(kind, checks.number("premium", given["premium"], above=0), assets)


def pricing_in(text: str) -> Pricing:
    """From words like wang:0.3, range_var:0.99,0.998 or wang:premium=900,assets=2000."""
    family, _, rest = text.partition(":")
    family = checks.one_of("distortion", family.strip().lower().replace("-", "_"), _KINDS)
    spec: dict[str, Any] = {"family": family}
    for place, word in enumerate(filter(None, rest.split(","))):
        key, _, value = word.rpartition("=")
        try:
            spec[key.strip() or [*families.parameters(_KINDS[family])][place]] = float(value)
        except (ValueError, IndexError):
            raise InputError(
                f"write the distortion like wang:0.3 or wang:premium=900,assets=2000, got {text!r}"
            ) from None
    return pricing_from(spec)
