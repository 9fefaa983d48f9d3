"""Reading a model file. docs/model-files.md describes the format."""

import os
import re
import reprlib
import tomllib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from tailwave.base import checks
from tailwave.base.errors import InputError
from tailwave.dependence.copulas import Copula
from tailwave.dependence.factors import FrequencyFactor, SeverityFactor
from tailwave.files import advice, claim_files, dependence, event_tables, families
from tailwave.files.claim_files import ClaimFiles, column_name
from tailwave.files.families import typed
from tailwave.files.fitted import Fitted, fitted_from
from tailwave.files.line_table import names_families, portfolio_from
from tailwave.files.pricing import Pricing, pricing_from
from tailwave.files.tables import text
from tailwave.files.tables.options import Options, RowNumbers
from tailwave.files.tables.reader import from_frame, open_table
from tailwave.files.tables.table import Table
from tailwave.models.event_table import EventTable
from tailwave.models.portfolio import Portfolio
from tailwave.models.risk import DEFAULT_RTOL
from tailwave.models.scenarios import Scenarios
from tailwave.models.shock import Shock
from tailwave.reinsurance.reinsured import Reinsured
from tailwave.reinsurance.treaties import Treaty
from tailwave.solver.sampled import SAMPLING_TOLERANCE

if TYPE_CHECKING:
    import pandas as pd

FORMAT = 1
DEFAULT_LEVELS = (0.99, 0.995)

MOST_BYTES = 64 * 2**20
MOST_LINES = 200_000
MOST_NESTING = 16

_TABLE_SUFFIX = re.compile(r"\.(?:[ct]sv|txt|xls[xm]?|ods|parquet|pq|gz|bz2|xz|zip)", re.IGNORECASE)
_TOP_KEYS = dict.fromkeys(("format", "title", "levels", "thresholds", "rtol", "lines", "shocks", "treaties"), False)
_TOP_KEYS |= dict.fromkeys(("factors", "copula", "scenarios", "sampling_rtol", "fitted"), False)
_TOP_KEYS |= dict.fromkeys(("pricing", "allocations"), False)
_NESTED = {"frequency", "severity", "count", "x", "body", "tail", "initial", "offspring"}
_KEY = r"""(?:[\w-]++|"[^"\n]*+"|'[^'\n]*+')"""
# tomllib takes quadratic time over a long dotted key, so one is refused before it gets there.
_LONG_KEY = re.compile(rf"(?:^|[\[{{,])[ \t]*+(?:{_KEY}[ \t]*+\.[ \t]*+){{{4 * MOST_NESTING}}}", re.MULTILINE)


@dataclass(frozen=True)
class ModelFile:
    """A portfolio, what its file asks of it, and the other files that it was read from."""

    portfolio: Portfolio | Scenarios | Reinsured
    title: str
    levels: tuple[float, ...] = DEFAULT_LEVELS
    thresholds: tuple[float, ...] = ()
    claim_files: tuple[Path, ...] = ()
    scenario_names: tuple[str, ...] = ()
    fitted: Fitted = field(default_factory=Fitted)
    pricing: Pricing | None = None
    allocations: bool = False

    @property
    def notes(self) -> tuple[str, ...]:
        return self.portfolio.notes


def read_model(
    path: "str | os.PathLike[str] | pd.DataFrame",
    *,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    header_row: int | None = None,
    skip_rows: RowNumbers = None,
    one_currency: bool = False,
    ignore_columns: Sequence[str] = (),
) -> Portfolio | Scenarios | Reinsured:
    """The portfolio in a TOML model file, or in a table with a row to a line.

    A file with scenarios gives `Scenarios`, and one with treaties gives the net.
    What was left out or assumed in reading is listed in the portfolio's `notes`.

    Parameters
    ----------
    path
        A model file; a table that `read_table` reads, by its suffix; or a DataFrame.
    decimal, encoding, sheet, header_row, skip_rows, one_currency
        As for `read_table`.
    ignore_columns
        Columns of a table that are to be left out, though their names suggest that they matter.
    """
    options = Options(decimal, None, False, encoding, sheet, header_row, skip_rows, None, one_currency)
    ignored = [ignore_columns] if isinstance(ignore_columns, str) else list(map(str, ignore_columns))
    if isinstance(path, str | os.PathLike):
        return open_model(Path(path), options, ignored).portfolio
    if not hasattr(path, "columns"):
        raise InputError(f"path must be a file's path or a DataFrame, got {reprlib.repr(path)}")
    return _of_table(from_frame(path, options, names_families), "", ignored).portfolio


def open_model(path: Path, options: Options | None = None, ignored: Sequence[str] = ()) -> ModelFile:
    """`options` and the `ignored` columns are for a table of lines."""
    options = options or Options()
    if _TABLE_SUFFIX.fullmatch(path.suffix) and ".toml" not in map(str.lower, path.suffixes):
        return _of_table(open_table(path, options, names_families), path.stem, ignored)
    content = text.read_bytes(path, MOST_BYTES)
    try:
        source, notes = text.decode(content, options.encoding)
        return _Reader(path, notes).model(_parse(source))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _of_table(table: Table, title: str, ignored: Sequence[str]) -> ModelFile:
    return ModelFile(portfolio_from(table, ignored).with_notes(table.notes), title)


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


class _Reader:
    def __init__(self, path: Path, notes: list[str]) -> None:
        self.path, self.notes, self.files = path, notes, ClaimFiles(path.parent)
        self.lines_read = 0

    def model(self, document: dict[str, Any]) -> ModelFile:
        if (version := checks.whole("format", document.get("format", FORMAT), at_least=1)) > FORMAT:
            raise InputError(f"it has format {version}, and this version of tailwave reads format {FORMAT}: upgrade")
        advice.check_top(document)
        families.check_keys(document, _TOP_KEYS)
        levels = checks.levels(document.get("levels", DEFAULT_LEVELS)).reshape(-1)
        thresholds = checks.points("thresholds", document.get("thresholds", ())).reshape(-1)
        scenarios = dependence.scenarios_of(document)
        books = [self.scenario(own) if "scenarios" in document else self.portfolio(document) for own in scenarios]
        title = typed("title", document.get("title", self.path.stem), str)
        with _within("pricing"):
            pricing = pricing_from(document["pricing"]) if "pricing" in document else None
        with _within("fitted"):
            fitted = fitted_from(document.get("fitted", {}), lambda own: self.build(own, "fitted.draws.of", 1))
        books = [book.with_notes(dict.fromkeys([*self.notes, *self.files.notes])) for book in books]
        portfolio = Scenarios(books, [own.probability for own in scenarios]) if len(books) > 1 else books[0]
        treaties = {
            name: self.treaty(spec, f"treaties.{name}")
            for name, spec in typed("treaties", document.get("treaties", {}), dict).items()
        }
        return ModelFile(
            Reinsured(portfolio, treaties) if treaties else portfolio,
            title,
            tuple(levels.tolist()),
            tuple(thresholds.tolist()),
            self.files.paths,
            tuple(own.name for own in scenarios),
            fitted,
            pricing,
            typed("allocations", document.get("allocations", False), bool),
        )

    def scenario(self, scenario: dependence.Scenario) -> Portfolio:
        try:
            return self.portfolio(scenario.document)
        except InputError as error:
            raise InputError(f"{scenario.name}: {error}") from None

    def portfolio(self, document: dict[str, Any]) -> Portfolio:
        lines = typed("lines", document.get("lines", {}), dict)
        shocks = typed("shocks", document.get("shocks", []), list)
        self.lines_read += len(lines) + len(shocks)
        if self.lines_read > MOST_LINES:
            raise InputError(f"it has more than the limit of {MOST_LINES:,} lines")
        factors = typed("factors", document.get("factors", {}), dict)
        return Portfolio(
            {name: self.build(spec, f"lines.{name}", 0) for name, spec in lines.items()},
            [self.shock(spec, f"shock {number}") for number, spec in enumerate(shocks, 1)],
            document.get("rtol", DEFAULT_RTOL),
            factors={name: self.factor(spec, f"factors.{name}") for name, spec in factors.items()},
            copula=self.copula(document["copula"], list(lines)) if "copula" in document else None,
            sampling_rtol=document.get("sampling_rtol", SAMPLING_TOLERANCE),
        )

    def factor(self, spec: Any, place: str) -> FrequencyFactor | SeverityFactor:
        with _within(place):
            return dependence.factor_from(spec, lambda own: self.build(own, f"{place}.distribution", 1))

    def copula(self, spec: Any, lines: list[str]) -> Copula:
        with _within("copula"):
            return dependence.copula_from(spec, lines, self.files, self.notes)

    def treaty(self, spec: Any, place: str) -> Treaty:
        with _within(place):
            kind, arguments = families.chosen(spec, families.TREATIES)
            families.check_keys(arguments, families.parameters(kind))
            treaty: Treaty = kind(**arguments)
            return treaty

    def shock(self, spec: Any, place: str) -> Shock | EventTable:
        with _within(place):
            spec = dict(typed("it", spec, dict))
            if checks.one_of("family", spec.pop("family", "shock"), ("shock", "event_table")) == "event_table":
                return event_tables.shock_from(spec, self.files)
            families.check_keys(spec, {"frequency": True, "severity": True})
            frequency = self.build(spec["frequency"], f"{place}, frequency", 1)
            severity = typed("severity", spec["severity"], dict)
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
            arguments = dict(advice.as_table(spec, place))
            if "family" not in arguments and depth and not arguments.keys() & {"frequency", "severity"}:
                raise InputError(f"family must be given, as in {advice.example(place)}")
            family = checks.one_of("family", arguments.pop("family", "compound"), [*families.FAMILIES, "scipy"])
            if family == "scipy":
                return families.from_scipy(arguments)
            if family in ("empirical", "joint") and arguments.keys() & {"file", "column", "columns"}:
                arguments = self._from_file(family, arguments)
            kind = families.FAMILIES[family]
            if family != "compound" and arguments.keys() & set(families.MOMENTS):
                advice.check_terms(arguments, {}, is_line=False)
                return families.from_moments(kind, arguments)
            allowed = {key: required for key, required in families.parameters(kind).items() if key != "rtol"}
            advice.check_terms(arguments, allowed, is_line=family == "compound")
            families.check_keys(arguments, allowed | ({"file": False} if family in ("empirical", "joint") else {}))
            for key, value in arguments.items():
                if key in _NESTED:
                    arguments[key] = self.build(value, f"{place}.{key}", depth + 1)
                elif key == "components":
                    parts = enumerate(typed(key, value, list), 1)
                    arguments[key] = [self.build(part, f"{place}, component {i}", depth + 1) for i, part in parts]
            return kind(**arguments)

    def _from_file(self, family: str, spec: dict[str, Any]) -> dict[str, Any]:
        selector = "column" if family == "empirical" else "columns"
        families.check_keys(spec, claim_files.KEYS | {selector: True})
        if family == "empirical":
            return self.files.amounts(spec, {"losses": spec[selector]})
        chosen = spec[selector]
        named = chosen if isinstance(chosen, dict) else {column_name(c): c for c in typed(selector, chosen, list)}
        return {"table": self.files.amounts(spec, named)}
