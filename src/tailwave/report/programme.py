"""What a programme of treaties does: gross, ceded and net, and each treaty's price and worth."""

import math
from collections.abc import Sequence
from itertools import product

import numpy as np

from tailwave.models.events import Events, level_of
from tailwave.models.model import Model
from tailwave.reinsurance.reinsured import Reinsured
from tailwave.report.capital import above_mean, measures
from tailwave.report.cells import Row
from tailwave.report.warned import about

_JUST_BELOW = 1 - 1e-10
_OF_A_CHANCE = 1e-4


def parts(net: Reinsured, levels: Sequence[float]) -> list[Row]:
    """The mean, VaR and TVaR of the gross, of what each treaty pays, and of the net."""
    risks = [("gross", net.gross), *((f"ceded to {name}", risk) for name, risk in net.ceded.items()), ("net", net)]
    rows = []
    for level, (name, risk) in product(levels, risks):
        with about(name * (risk is not net)):
            found = measures(risk, level)
            rows.append({"level": level, "part": name} | found | above_mean(found, risk.mean()))
    return rows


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
    return [
        {"level": level, "treaty": name}
        | saved(without, net, level, "gross" if without is net.gross else f"without {name}")
        for level, (name, without) in product(levels, others.items())
    ]


def saved(before: Model, after: Model, level: float, subject: str = "") -> Row:
    """The `fall` in VaR and TVaR, and in each above the mean. `subject` names the model `before` in its warnings."""
    with about(subject):
        more = measures(before, level)
    row = fall(more, measures(after, level))
    ceded = before.mean() - after.mean() if before.mean() < math.inf else math.nan
    for name in "var_saved", "tvar_saved":
        row |= {f"{name}_above_mean": row[name] - ceded, f"{name}_above_mean_error": row[f"{name}_error"]}
    return row


def fall(more: Row, less: Row) -> Row:
    """From one row's VaR and TVaR to another's."""
    row = {}
    for name, key in ("var_saved", "value_at_risk"), ("tvar_saved", "tvar"):
        drop, error = more[key] - less[key], more[f"{key}_error"] + less[f"{key}_error"]
        row[name], row[f"{name}_error"] = 0.0 if abs(drop) <= 1e-12 * less[key] < math.inf else drop, error
    return row


def exceedance(risk: Model, periods: Sequence[float], with_largest: bool = True) -> list[Row]:
    """The `curves`, gross and net."""
    rows = []
    for part, own in gross_and_net(risk).items():
        with about(part * (own is not risk)):
            rows += [{"part": part} | row for row in curves(own, periods, with_largest)]
    return rows


def gross_and_net(risk: Model) -> dict[str, Model]:
    return {"gross": risk.gross, "net": risk} if isinstance(risk, Reinsured) else {"total": risk}


def curves(risk: Model, periods: Sequence[float], with_largest: bool = True) -> list[Row]:
    """AEP and OEP by return period. Under annual terms the OEP is NaN."""
    rows: list[Row] = [{"period": period} for period in periods]
    largest = risk.largest_event() if with_largest and rows and isinstance(risk, Events) and risk.has_largest else None
    for row, (name, curve) in product(rows, {"aep": risk, "oep": largest}.items()):
        with about("the largest event" * (name == "oep")):
            found = measures(curve, level_of(row["period"])).values() if curve else [math.nan] * 4
        row |= dict(zip((name, f"{name}_error", f"{name}_tvar", f"{name}_tvar_error"), found, strict=True))
    return rows


@np.errstate(all="ignore")
def _chance_above(risk: Model, x: float) -> float:
    """To the few digits that anyone reads of it."""
    return float(risk.source.read(np.array([x]), lambda r: (_OF_A_CHANCE * r.sf + 1e-12, math.inf)).sf[0])
