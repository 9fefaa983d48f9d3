"""What a programme of treaties does: gross, ceded and net, and each treaty's price and worth."""

import math
from collections.abc import Sequence
from itertools import product
from typing import Any

import numpy as np

from tailwave.models.events import Events, level_of
from tailwave.models.model import Model
from tailwave.reinsurance.reinsured import Reinsured

Row = dict[str, Any]

_JUST_BELOW = 1 - 1e-10
_OF_A_CHANCE = 1e-4


def parts(net: Reinsured, levels: Sequence[float]) -> list[Row]:
    """The mean, VaR and TVaR of the gross, of what each treaty pays, and of the net."""
    risks = [("gross", net.gross), *((f"ceded to {name}", risk) for name, risk in net.ceded.items()), ("net", net)]
    return [{"level": x, "part": name, "mean": risk.mean(), **capital(risk, x)} for x in levels for name, risk in risks]


def treaties(net: Reinsured) -> list[Row]:
    """A rate on line, and a chance of exhausting, are NaN for a treaty that has no such limit."""
    rows = []
    for name, premium in zip(net.treaties, net.premiums().tolist(), strict=True):
        cover, subject = net.cover(name), net.subject(name)
        limit, is_capped = min(cover.limit, cover.cap), cover.cap < math.inf
        row = {"treaty": str(name), "expected_recovery": net.ceded[name].mean(), "premium": premium}
        row["rate_on_line"] = premium / (cover.share * limit) if limit < math.inf else math.nan
        row["attaches"] = _chance_above(subject, cover.deductible)
        row["exhausts"] = (
            _chance_above(subject, (cover.deductible + cover.cap) * _JUST_BELOW) if is_capped else math.nan
        )
        rows.append(row)
    return rows


def savings(net: Reinsured, levels: Sequence[float]) -> list[Row]:
    """How much more capital the net would need without each treaty, if the others stayed."""
    others = {str(name): net.without(name) for name in net.treaties}
    return [{"level": x, "treaty": name} | saved(without, net, x) for x in levels for name, without in others.items()]


def saved(before: Model, after: Model, level: float) -> Row:
    """The fall in VaR and TVaR."""
    more, less, row = capital(before, level), capital(after, level), {}
    for name, key in ("var_saved", "value_at_risk"), ("tvar_saved", "tvar"):
        fall, error = more[key] - less[key], more[f"{key}_error"] + less[f"{key}_error"]
        row[name], row[f"{name}_error"] = 0.0 if abs(fall) <= 1e-12 * less[key] < math.inf else fall, error
    return row


def exceedance(risk: Model, periods: Sequence[float]) -> list[Row]:
    """The `curves`, gross and net."""
    risks = {"gross": risk.gross, "net": risk} if isinstance(risk, Reinsured) else {"total": risk}
    return [{"part": part} | row for part, own in risks.items() for row in curves(own, periods)]


def curves(risk: Model, periods: Sequence[float]) -> list[Row]:
    """AEP and OEP by return period. Under annual terms the OEP is NaN."""
    rows: list[Row] = [{"period": period} for period in periods]
    largest = risk.largest_event() if periods and isinstance(risk, Events) and risk.has_largest else None
    for row, (name, curve) in product(rows, {"aep": risk, "oep": largest}.items()):
        found = capital(curve, level_of(row["period"])).values() if curve else [math.nan] * 4
        row |= dict(zip((name, f"{name}_error", f"{name}_tvar", f"{name}_tvar_error"), found, strict=True))
    return rows


def capital(risk: Model, level: float) -> Row:
    """VaR and TVaR, each with its error."""
    row = {}
    for name in "value_at_risk", "tvar":
        row[name], row[f"{name}_error"] = (part.item() for part in risk.answers.at_levels(name, np.array([level])))
    return row


@np.errstate(all="ignore")
def _chance_above(risk: Model, x: float) -> float:
    """To the few digits that anyone reads of it."""
    return float(risk.source.read(np.array([x]), lambda r: (_OF_A_CHANCE * r.sf + 1e-12, math.inf)).sf[0])
