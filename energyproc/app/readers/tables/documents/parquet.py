"""Parquet, through pyarrow, which is an extra."""

import json
import logging
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from energyproc.app.readers.tables import limits
from energyproc.app.readers.tables.documents import field_times
from energyproc.app.readers.tables.documents.field_names import Columns, Facts
from energyproc.app.readers.tables.documents.fields import plain_rows, rows_of
from energyproc.app.readers.tables.documents.json_series import MOST_FIELDS
from energyproc.errors import InputError, blamed
from energyproc.hookspecs import Rows, hookimpl

log = logging.getLogger(__name__)

_MARK = b"PAR1"
_ROW_NUMBERS = "__index_level_0__"
_BATCH = 1 << 17
_FREE_CELLS, _CELLS_PER_BYTE = 1_000_000, 10
"""Real readings do not pack tighter than this. One value that is repeated does."""
_EXACT = 10**15
_OWN_NOTES = ("pandas", "ARROW:", "org.apache.", "writer.")


@hookimpl
def energyproc_read_table(path: Path, content: bytes) -> Mapping[str, Rows] | None:
    if not content.startswith(_MARK) or content[4:5].isalnum() or content[4:5] in b",; \t":
        return None
    try:
        import pyarrow
        import pyarrow.parquet
    except ImportError:
        raise InputError(
            f"{path} is a Parquet file, which needs the extra 'parquet'. Install it with "
            'pip install "energyproc[parquet]", or save the table as CSV.'
        ) from None
    try:
        columns, facts = _read(path, content)
    except InputError:
        raise
    except (pyarrow.ArrowException, OSError, ValueError, LookupError, OverflowError) as error:
        raise InputError(
            f"{path} is not a whole Parquet file ({str(error).strip()[:200]}). Export it again."
        ) from None
    if not field_times.time_names(columns):
        return {"": plain_rows(columns)}
    with blamed(str(path)):
        return {"": rows_of(columns, facts, str(path))}


def _read(path: Path, content: bytes) -> tuple[Columns, Facts]:
    import pyarrow as pa
    from pyarrow.parquet import ParquetFile

    file = ParquetFile(pa.BufferReader(content))
    schema, batch_size = file.schema_arrow, _batch_size(path, file.metadata)
    if file.metadata.num_rows * len(schema) > _FREE_CELLS + _CELLS_PER_BYTE * len(content):
        raise InputError(
            f"{path} unpacks to {file.metadata.num_rows:,} rows, which is too many for a file of "
            "its size. Delete the rows or columns that only repeat, or split the file."
        )
    names = _readable(path, schema)
    leaves = [file.schema.column(place) for place in range(file.metadata.num_columns)]
    if any(leaf.physical_type == "INT96" for leaf in leaves):
        log.warning("%s has times of a type that is mostly in UTC. If so, pass tz='UTC'.", path)
    if batch_size == _BATCH:  # a text that many rows share then stays one text
        texts = [leaf.path for leaf in leaves if leaf.physical_type == "BYTE_ARRAY"]
        file = ParquetFile(pa.BufferReader(content), read_dictionary=texts)
    columns: Columns = {name: [] for name in names}
    cells = unpacked = 0
    for batch in file.iter_batches(batch_size, columns=names, use_threads=False):
        cells, unpacked = cells + batch.num_rows * len(names), unpacked + batch.nbytes
        limits.check_values(path, cells)
        limits.check_unpacked(path, unpacked)
        batch.validate(full=True)
        for name in names:
            columns[name] += _values(batch.column(name))
    if len({len(values) for values in columns.values()}) > 1:
        raise ValueError("its columns differ in length")
    return columns, _facts(schema)


def _batch_size(path: Path, metadata: Any) -> int:
    """How many rows are safe to unpack at once. A file that says it is too large is refused."""
    if metadata.num_columns > MOST_FIELDS:
        raise InputError(f"{path} has more than {MOST_FIELDS:,} columns. Export fewer.")
    limits.check_values(path, metadata.num_rows * metadata.num_columns)
    chunks = [
        metadata.row_group(group).column(column)
        for group in range(metadata.num_row_groups)
        for column in range(metadata.num_columns)
    ]
    limits.check_values(path, sum(chunk.num_values for chunk in chunks))
    limits.check_unpacked(path, sum(chunk.total_uncompressed_size for chunk in chunks))
    # In these encodings no dictionary can be kept, and each text can repeat all of the one before.
    in_differences = sum(
        chunk.total_uncompressed_size
        for chunk in chunks
        if {"DELTA_BYTE_ARRAY", "DELTA_LENGTH_BYTE_ARRAY"} & set(chunk.encodings)
    )
    if not in_differences:
        return _BATCH
    return int(min(_BATCH - 1, max(1, limits.MOST_TEXT // in_differences)))


def _readable(path: Path, schema: Any) -> list[str]:
    from pyarrow import types

    if len(set(schema.names)) < len(schema.names):
        raise InputError(f"{path} has two columns of the same name. Rename one.")
    names, others = list[str](), list[str]()
    for field in schema:
        if field.name == _ROW_NUMBERS and types.is_integer(field.type):
            continue
        is_plain = not (
            types.is_nested(field.type)
            or types.is_fixed_size_binary(field.type)
            or types.is_duration(field.type)
            or hasattr(field.type, "storage_type")
        )
        (names if is_plain else others).append(field.name)
    if others:
        log.warning("%s: the columns %s hold no plain values, and are left out.", path, others)
    if not names:
        raise InputError(f"{path} has no column of times, numbers or text. Flatten the table.")
    return names


def _values(array: Any) -> list[Any]:
    import numpy as np
    import pyarrow as pa
    from pyarrow import types

    if types.is_dictionary(array.type):
        distinct = _values(array.dictionary)
        return [None if place is None else distinct[place] for place in array.indices.to_pylist()]
    if types.is_timestamp(array.type):  # one with a zone is stored in UTC
        times = array.cast(pa.timestamp(array.type.unit)).to_numpy(zero_copy_only=False)
        texts = np.datetime_as_string(times, "s", "UTC" if array.type.tz else "naive")
        return [None if text == "NaT" else text for text in texts.tolist()]
    if types.is_float32(array.type):  # by way of its digits, so that 0.1 stays 0.1
        array = array.cast(pa.string()).cast(pa.float64())
    values: list[Any] = array.to_pylist()
    if types.is_integer(array.type):  # a float would round a meter's long id
        return [v if v is None else float(v) if abs(v) < _EXACT else str(v) for v in values]
    if types.is_floating(array.type) or types.is_decimal(array.type):
        return [None if value is None else float(value) for value in values]
    return [_text(value) for value in values]


def _text(value: object) -> str | None:
    if isinstance(value, bytes):
        return value.decode(errors="replace")
    return None if value is None else str(value)


def _facts(schema: Any) -> Facts:
    """What the file notes about the table and about each column, such as a unit."""
    facts: Facts = {}
    for key, value in (schema.metadata or {}).items():
        if key == b"PANDAS_ATTRS" and isinstance(attrs := json.loads(value), dict):
            facts |= {k: v for k, v in attrs.items() if isinstance(v, str | int | float)}
        elif not key.decode(errors="replace").startswith(_OWN_NOTES):
            facts[key.decode(errors="replace")] = _text(value)
    for field in schema:
        for key, value in (field.metadata or {}).items():
            if key.lower() in (b"unit", b"units", b"currency"):
                facts[f"{field.name} {key.decode()}"] = _text(value)
    return facts
