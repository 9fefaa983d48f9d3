"""The tables that a model file names, each read once."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from tailwave.base.arrays import Real
from tailwave.base.errors import InputError
from tailwave.dependence.correlation import Correlations
from tailwave.files.correlations import read_correlations
from tailwave.files.families import typed
from tailwave.files.listing import invalid_rows, summed_amounts
from tailwave.files.tables.options import Options
from tailwave.files.tables.reader import open_table
from tailwave.files.tables.table import Table

MOST_CLAIMS_READ = 50_000_000  # from all the files that one model names

_OPTIONS: dict[str, type] = {"decimal": str, "encoding": str, "sheet": str, "drop_invalid": bool, "one_currency": bool}
_OPTIONS |= dict.fromkeys(("header_row", "skip_rows", "keep_rows"), object)
KEYS = {"file": True} | dict.fromkeys(_OPTIONS, False)
"""Those that say which file and how to read it, and whether each is required."""


class ClaimFiles:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._tables: dict[tuple[Path, str], tuple[str, Table]] = {}
        self._claims_read = 0
        self._others: dict[Path, list[str]] = {}

    @property
    def paths(self) -> tuple[Path, ...]:
        return *(path for path, _ in self._tables), *self._others

    @property
    def notes(self) -> list[str]:
        of_tables = (f"{name}: {note}" for name, table in self._tables.values() for note in table.notes)
        return list(dict.fromkeys([*of_tables, *(note for notes in self._others.values() for note in notes)]))

    def _located(self, spec: Mapping[str, Any]) -> tuple[str, Path, Options]:
        options = Options(**{key: typed(key, spec[key], kind) for key, kind in _OPTIONS.items() if key in spec})
        path = self.folder / (name := typed("file", spec["file"], str))
        return name, path if path.exists() else self.folder / name.replace("\\", "/"), options

    def correlations(self, spec: Mapping[str, Any], lines: Sequence[str]) -> Correlations:
        name, path, options = self._located(spec)
        matrix, notes = read_correlations(path, options, lines)
        self._others[path] = [f"{name}: {note}" for note in notes]
        return matrix

    def table(self, spec: Mapping[str, Any], columns: int) -> Table:
        """The table that `spec` names, of which so many columns will be read."""
        name, path, options = self._located(spec)
        if (key := (path, repr([options, spec.get("sample_type"), spec.get("summaries")]))) not in self._tables:
            self._tables[key] = name, open_table(path, options)
        table = self._tables[key][1]
        self._claims_read += columns * table.rows.size
        if self._claims_read > MOST_CLAIMS_READ:
            raise InputError(f"the model reads more than the limit of {MOST_CLAIMS_READ:,} claims")
        return table

    def amounts(self, spec: Mapping[str, Any], columns: Mapping[str, Any]) -> dict[str, Real]:
        """Some columns of amounts, under new names, from the rows in which all are valid."""
        table = self.table(spec, len(columns))
        names = {line: column_name(column) for line, column in columns.items()}
        table.check_currency([table.find(name) for name in names.values()])
        read = {line: summed_amounts(table, [name]) for line, name in names.items()}
        invalid = invalid_rows(table, [fault for _, faults in read.values() for fault in faults], "drop_invalid = true")
        return {line: values[~invalid] for line, (values, _) in read.items()}


def column_name(given: Any) -> str:
    """A column goes by its name or by its number."""
    return str(given if type(given) is int else typed("column", given, str))
