"""Reading a model file. docs/model-files.md describes the format."""

import os
import re
import reprlib
import tomllib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from tailwave.base import checks
from tailwave.base.arrays import Real
from tailwave.base.errors import InputError
from tailwave.files import families, text
from tailwave.files.line_table import names_families, portfolio_from
from tailwave.files.table import from_frame, open_sheet
from tailwave.models.portfolio import Portfolio
from tailwave.models.risk import DEFAULT_RTOL
from tailwave.models.shock import Shock

if TYPE_CHECKING:
    import pandas as pd

FORMAT = 1
DEFAULT_LEVELS = (0.99, 0.995)

MOST_BYTES = 64 * 2**20
MOST_LINES = 200_000
MOST_NESTING = 16
MOST_CLAIMS_READ = 50_000_000  # from all the files that one model names

_TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".xls", ".parquet", ".pq")
_TOP_KEYS = dict.fromkeys(("format", "title", "levels", "thresholds", "rtol", "lines", "shocks"), False)
_FILE_OPTIONS = {"decimal": str, "encoding": str, "sheet": str, "drop_invalid": bool}
_NESTED = {"frequency", "severity", "count", "x", "body", "tail", "initial", "offspring"}
_KEY = r"""(?:[\w-]++|"[^"\n]*+"|'[^'\n]*+')"""
# tomllib takes quadratic time over a long dotted key, so one is refused before it gets there.
_LONG_KEY = re.compile(rf"(?:^|[\[{{,])[ \t]*+(?:{_KEY}[ \t]*+\.[ \t]*+){{{4 * MOST_NESTING}}}", re.MULTILINE)


@dataclass(frozen=True)
class ModelFile:
    """A portfolio, what its file asks of it, and what was assumed in reading."""

    portfolio: Portfolio
    title: str
    levels: tuple[float, ...] = DEFAULT_LEVELS
    thresholds: tuple[float, ...] = ()
    notes: list[str] = field(default_factory=list)
    claim_files: tuple[Path, ...] = ()


def read_model(
    path: "str | os.PathLike[str] | pd.DataFrame",
    *,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> Portfolio:
    """The portfolio in a TOML model file, or in a table with a row to a line.

    Parameters
    ----------
    path
        A model file; a CSV, TSV, text, xlsx or Parquet file, by its suffix; or a DataFrame.
    decimal, encoding, sheet
        As for `read_table`.
    """
    if isinstance(path, str | os.PathLike):
        return open_model(Path(path), decimal=decimal, encoding=encoding, sheet=sheet).portfolio
    if not hasattr(path, "columns"):
        raise InputError(f"path must be a file's path or a DataFrame, got {reprlib.repr(path)}")
    return portfolio_from(from_frame(path, "the table", names_families))


def open_model(path: Path, **table_options: Any) -> ModelFile:
    if path.suffix.lower() in _TABLE_SUFFIXES and ".toml" not in map(str.lower, path.suffixes):
        sheet = open_sheet(path, is_data=names_families, **table_options)
        return ModelFile(portfolio_from(sheet), path.stem, notes=sheet.notes)
    content = text.read_bytes(path, MOST_BYTES)
    try:
        source, notes = text.decode(content, table_options.get("encoding"))
        return _Reader(path, notes).model(_parse(source))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _parse(source: str) -> dict[str, Any]:
    try:
        if _LONG_KEY.search(source):
            raise RecursionError
        return tomllib.loads(source)
    except RecursionError:
        raise InputError(f"it nests deeper than the limit of {MOST_NESTING} levels") from None
    except ValueError as error:
        found = re.search(r"at line (\d+)", str(error))
        line = source.split("\n")[int(found[1]) - 1].strip() if found else ""
        hint = ". Use straight quotation marks" if re.search("[\u2018\u2019\u201c\u201d]", line) else ""
        hint = hint or (". Replace the no-break space with a plain one" if "\xa0" in line else "")
        hint = hint or (". Write a path with / or in 'single quotes'" if "\\" in line else "")
        raise InputError(f"it is not valid TOML: {error}{f': {line[:80]}' if line else ''}{hint}") from None


class _Placed(InputError):
    """An error that already says where in the file it arose."""


@contextmanager
def _within(place: str) -> Iterator[None]:
    try:
        yield
    except _Placed:
        raise
    except InputError as error:
        raise _Placed(f"{place}: {error}") from None


def _typed(name: str, value: Any, kind: type) -> Any:
    if not isinstance(value, kind):
        words = {dict: "a table", list: "a list", str: "text in quotation marks", bool: "true or false"}
        raise InputError(f"{name} must be {words[kind]}, got {reprlib.repr(value)}")
    return value


class _Reader:
    def __init__(self, path: Path, notes: list[str]) -> None:
        self.path, self.notes = path, notes
        self._sheets: dict[tuple[Any, ...], Any] = {}
        self._claims_read = 0

    def model(self, document: dict[str, Any]) -> ModelFile:
        if (version := checks.whole("format", document.get("format", FORMAT), at_least=1)) > FORMAT:
            raise InputError(f"it has format {version}, and this version of tailwave reads format {FORMAT}: upgrade")
        families.check_keys(document, _TOP_KEYS)
        lines = _typed("lines", document.get("lines", {}), dict)
        shocks = _typed("shocks", document.get("shocks", []), list)
        if len(lines) + len(shocks) > MOST_LINES:
            raise InputError(f"it has more than the limit of {MOST_LINES:,} lines")
        levels = checks.levels(document.get("levels", DEFAULT_LEVELS)).reshape(-1)
        thresholds = checks.points("thresholds", document.get("thresholds", ())).reshape(-1)
        portfolio = Portfolio(
            {name: self.build(spec, f"lines.{name}", 0) for name, spec in lines.items()},
            [self.shock(spec, f"shock {number}") for number, spec in enumerate(shocks, 1)],
            document.get("rtol", DEFAULT_RTOL),
        )
        title = _typed("title", document.get("title", self.path.stem), str)
        read = tuple(path for path, *_ in self._sheets)
        return ModelFile(portfolio, title, tuple(levels.tolist()), tuple(thresholds.tolist()), self.notes, read)

    def shock(self, spec: Any, place: str) -> Shock:
        with _within(place):
            families.check_keys(_typed("it", spec, dict), {"frequency": True, "severity": True})
            frequency = self.build(spec["frequency"], f"{place}, frequency", 1)
            severity = _typed("severity", spec["severity"], dict)
            if isinstance(severity.get("family"), str):
                return Shock(frequency, self.build(severity, f"{place}, severity", 1))
            return Shock(
                frequency,
                {line: self.build(own, f"{place}, severity.{line}", 1) for line, own in severity.items()},
            )

    def build(self, spec: Any, place: str, depth: int) -> Any:
        """The object that a table describes. One without a family is a `Compound`."""
        if depth > MOST_NESTING:
            raise InputError(f"it nests deeper than the limit of {MOST_NESTING} levels")
        with _within(place):
            arguments = dict(_typed('it (write { family = "...", ... })', spec, dict))
            if "family" not in arguments and depth and not arguments.keys() & {"frequency", "severity"}:
                raise InputError("family must be given")
            family = checks.one_of("family", arguments.pop("family", "compound"), [*families.FAMILIES, "scipy"])
            if family == "scipy":
                return families.from_scipy(arguments)
            if family in ("empirical", "joint") and arguments.keys() & {"file", "column", "columns"}:
                arguments = self._from_file(family, arguments)
            kind = families.FAMILIES[family]
            allowed = {key: required for key, required in families.parameters(kind).items() if key != "rtol"}
            families.check_keys(arguments, allowed | ({"file": False} if family in ("empirical", "joint") else {}))
            for key, value in arguments.items():
                if key in _NESTED:
                    arguments[key] = self.build(value, f"{place}.{key}", depth + 1)
                elif key == "components":
                    parts = enumerate(_typed(key, value, list), 1)
                    arguments[key] = [self.build(part, f"{place}, component {i}", depth + 1) for i, part in parts]
            return kind(**arguments)

    def _from_file(self, family: str, spec: dict[str, Any]) -> dict[str, Any]:
        selector = "column" if family == "empirical" else "columns"
        families.check_keys(spec, {"file": True, selector: True} | dict.fromkeys(_FILE_OPTIONS, False))
        options = {key: _typed(key, spec[key], kind) for key, kind in _FILE_OPTIONS.items() if key in spec}
        drop_invalid = options.pop("drop_invalid", False)
        name = _typed("file", spec["file"], str)
        path = self.path.parent / name
        path = path if path.exists() else self.path.parent / name.replace("\\", "/")
        if (key := (path, *options.items())) not in self._sheets:
            self._sheets[key] = open_sheet(path, **options)
        sheet = self._sheets[key]
        chosen = [spec[selector]] if family == "empirical" else spec[selector]
        if not isinstance(chosen, dict):
            chosen = {_typed(selector, column, str): column for column in _typed(selector, chosen, list)}
        self._claims_read += len(chosen) * sheet.rows.size
        if self._claims_read > MOST_CLAIMS_READ:
            raise InputError(f"the model reads more than the limit of {MOST_CLAIMS_READ:,} claims")
        table: dict[str, Real] = {}
        dropped = np.zeros(sheet.rows.size, bool)
        for line, column in chosen.items():
            table[line], bad = sheet.amounts(_typed(selector, column, str))
            if not drop_invalid:
                sheet.reject(column, bad, "an amount of zero or more", "drop_invalid = true")
            dropped |= bad
        notes = sheet.notes + [f"{dropped.sum():,} rows without a valid amount were dropped"] * bool(dropped.any())
        self.notes += [line for note in notes if (line := f"{name}: {note}") not in self.notes]
        table = {line: values[~dropped] for line, values in table.items()}
        return {"losses": next(iter(table.values()), [])} if family == "empirical" else {"table": table}
