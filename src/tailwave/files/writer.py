"""Writing models as TOML, in the form that `model_file` reads and with a key to a row, so that a person can edit it."""

import textwrap
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import tomlkit
from tomlkit.items import Array, Table, Trivia

from tailwave.files import families
from tailwave.files.fitted import Fitted
from tailwave.files.model_file import DEFAULT_LEVELS, FORMAT
from tailwave.models.compound import Compound

_TO_A_ROW = 8


def model_text(
    title: str, comments: Iterable[str], lines: Mapping[str, tuple[Compound, Iterable[str]]], fitted: Fitted
) -> str:
    """A model file of these lines, each under its own comments."""
    document, tables = tomlkit.document(), tomlkit.table(is_super_table=True)
    _comment(document, comments)
    document.update(format=FORMAT, title=title, levels=list(DEFAULT_LEVELS))
    for name, (line, own) in lines.items():
        tables[name] = table = tomlkit.table(is_super_table=False)
        _comment(table, own)
        table.update(frequency=_table(line.frequency), severity=_table(line.severity))
    document["lines"] = tables
    document["fitted"] = table = tomlkit.table()
    _comment(table, ["The report repeats these warnings and cautions. Delete one once you have dealt with it."])
    warnings, cautions = (tomlkit.item(list(own)).multiline(True) for own in (fitted.warnings, fitted.cautions))
    table.update(source=fitted.source, assumed=fitted.assumed, warnings=warnings, cautions=cautions)
    table["draws"] = tomlkit.aot()
    for name, of, values in fitted.drawn:
        own = tomlkit.table()
        _comment(own, ["Parameters that the same data might as well have given, for tailwave run --uncertainty."])
        columns = tomlkit.table()
        columns.update({key: _Numbers([float(f"{row[key]:.10g}") for row in values]) for key in values[0]})
        own.update(line=name, of=_table(of), values=columns)
        table["draws"].append(own)
    return document.as_string()


def _comment(within: Any, comments: Iterable[str]) -> None:
    for comment in comments:
        for row in textwrap.wrap("".join(c if c.isprintable() else " " for c in comment), 108, subsequent_indent="  "):
            within.add(tomlkit.comment(row))


def _table(distribution: Any) -> Table:
    kind: type = type(distribution)
    table = tomlkit.table().add("family", families.family_name(kind))
    for name in families.parameters(kind):
        value = getattr(distribution, name)
        if name == "components":
            table[name] = parts = tomlkit.aot()
            parts.extend(map(_table, value))
            continue
        is_list = isinstance(value, np.ndarray | tuple)
        table[name] = _Numbers(value) if is_list else value if isinstance(value, float | int) else _table(value)
    return table


class _Numbers(Array):
    """A list that is only ever written. tomlkit's own would make several objects of each of a million losses."""

    def __init__(self, numbers: Any) -> None:
        super().__init__([], Trivia())
        self.numbers = list(map(repr, np.asarray(numbers).tolist()))

    def as_string(self) -> str:
        rows = [", ".join(self.numbers[start : start + _TO_A_ROW]) for start in range(0, len(self.numbers), _TO_A_ROW)]
        return f"[{rows[0]}]" if len(rows) == 1 else "[\n  " + ",\n  ".join(rows) + ",\n]"
