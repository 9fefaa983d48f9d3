"""Tables whose columns already have names and types: DataFrames, and Parquet files."""

import io
from typing import TYPE_CHECKING, Any

import numpy as np

from tailwave.base.errors import InputError
from tailwave.files.tables import limits
from tailwave.files.tables.column import Column
from tailwave.files.tables.extras import needed
from tailwave.files.tables.grid import Grid
from tailwave.files.tables.header import Name

if TYPE_CHECKING:
    import pandas as pd


def grid_of(frame: "pd.DataFrame") -> tuple[Grid, list[Name]]:
    """A named index counts as a column."""
    limits.check_shape(*frame.shape)
    index = [(name, frame.index.get_level_values(i)) for i, name in enumerate(frame.index.names) if name is not None]
    named = [*((name, values) for name, values in index if name not in frame.columns), *frame.items()]
    return Grid([_column(values) for _, values in named], np.arange(1, len(frame) + 1)), [_name(n) for n, _ in named]


def _name(label: Any) -> Name:
    parts = [" ".join(str(part).split()) for part in (label if isinstance(label, tuple) else [label])]
    parts = [part for part in parts if not part.startswith("Unnamed: ")]
    return Name(" ".join(parts).strip(), tuple(parts))


def _column(values: Any) -> Column:
    if isinstance(values.dtype, np.dtype) and values.dtype.kind in "iuf" and not values.hasnans:
        return Column.of_values(values.to_numpy())
    if values.dtype.kind == "M":
        values = getattr(values, "dt", values).tz_localize(None)
        values = getattr(values, "dt", values).normalize()
    try:
        codes, distinct = values.factorize()
    except (TypeError, NotImplementedError):  # lists in cells
        codes, distinct = values.map(str).factorize()
    cells = distinct.to_numpy() if distinct.dtype.kind in "iuf" else distinct.to_numpy(object)
    return Column.of_values(cells, codes)


def parquet(content: bytes) -> "pd.DataFrame":
    """Text stays dictionary-encoded, so that its unpacked size is known without unpacking it."""
    arrow, reader = needed("pyarrow", "parquet"), needed("pyarrow.parquet", "parquet")
    try:
        about = reader.read_metadata(io.BytesIO(content))
        limits.check_shape(about.num_rows, about.num_columns)
        chunks = [about.row_group(i).column(j) for i in range(about.num_row_groups) for j in range(about.num_columns)]
        widths = {column.path: max(column.length or 0, 8) for column in about.schema}
        limits.check_unpacked(sum(chunk.total_uncompressed_size for chunk in chunks))
        limits.check_unpacked(sum(chunk.num_values * widths[chunk.path_in_schema] for chunk in chunks))
        by_delta = {chunk.path_in_schema for chunk in chunks if any("DELTA" in name for name in chunk.encodings)}
        texts = {chunk.path_in_schema for chunk in chunks if chunk.physical_type == "BYTE_ARRAY"}
        file = reader.ParquetFile(io.BytesIO(content), read_dictionary=sorted(texts - by_delta))
        batches, size = [], 0
        for batch in file.iter_batches(256 if texts & by_delta else 2**20):
            limits.check_unpacked(size := size + sum(_unpacked_size(column) for column in batch.columns))
            batches.append(batch)
        frame: pd.DataFrame = arrow.Table.from_batches(batches, file.schema_arrow).to_pandas()
    except InputError:
        raise
    except (OSError, ValueError, KeyError, TypeError, arrow.ArrowException) as error:
        raise InputError(f"it is not a readable Parquet file: {error}") from None
    return frame


def _unpacked_size(column: Any) -> int:
    compute, types = needed("pyarrow.compute", "parquet"), needed("pyarrow.types", "parquet")
    if types.is_nested(column.type):
        raise InputError("it has a column of lists or records; save it with one value to a cell")
    if not types.is_dictionary(column.type) or types.is_primitive(column.type.value_type):
        return int(column.nbytes)
    return int(compute.sum(compute.binary_length(column.dictionary).take(column.indices)).as_py() or 0)
