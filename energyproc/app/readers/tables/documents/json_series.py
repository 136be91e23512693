"""Finding the series in a JSON document, whatever its shape and its keys."""

import logging
from collections.abc import Iterator
from itertools import islice
from typing import Any

from attrs import evolve, frozen

from energyproc.app.readers.tables import numbers
from energyproc.app.readers.tables.documents import field_times
from energyproc.app.readers.tables.documents.field_names import Columns, Facts, spaced
from energyproc.app.readers.tables.documents.field_units import is_unit_name
from energyproc.app.readers.tables.documents.fields import is_telling, rows_of
from energyproc.app.readers.tables.limits import MOST_VALUES
from energyproc.errors import InputError
from energyproc.hookspecs import Rows

log = logging.getLogger(__name__)

MOST_FIELDS = 2000
MOST_SERIES = 20_000
_LONGEST_NAME = 300
_HEADER_KEYS = ("columns", "fields", "headers", "header")


@frozen(eq=False)
class _Series:
    """Some columns, the keys that lead to them, and the facts around them, outermost first."""

    columns: Columns
    keys: tuple[str, ...] = ()
    around: tuple[Facts, ...] = ()

    def __len__(self) -> int:
        return len(next(iter(self.columns.values())))

    @property
    def name(self) -> str:
        return " ".join(key for key in self.keys if not field_times.is_time("", key))

    @property
    def facts(self) -> Facts:
        return {key: value for facts in self.around for key, value in facts.items()}


def sheets_of(document: Any, origin: str) -> dict[str, Rows]:
    """A sheet for each kind of series. Those with the same fields stand one under the other."""
    found = _series_in(document)
    # Beside its prices, a service may list their means over days or blocks.
    found = [series for series in found if not field_times.are_long(series.columns)] or found
    _check_cells(
        sum(len(series) * len(series.columns) + sum(map(len, series.around)) for series in found)
    )
    kinds: dict[frozenset[str], list[_Series]] = {}
    for series in found:
        kinds.setdefault(frozenset(series.columns), []).append(series)
    if len(kinds) > MOST_FIELDS:
        raise InputError(f"it has more than {MOST_FIELDS:,} kinds of series. Split the file.")
    sheets: dict[str, Rows] = {}
    for number, alike in enumerate(kinds.values(), 1):
        name = alike[0].name or "series"
        name = f"{name} {number}" if name in sheets else name
        sheets[name] = rows_of(*_stacked(alike, origin), origin)
    return {"": next(iter(sheets.values()))} if len(sheets) == 1 else sheets


def _stacked(alike: list[_Series], origin: str) -> tuple[Columns, Facts]:
    """The columns end to end, with one more for each fact that tells the series apart."""
    columns = {
        name: [value for series in alike for value in series.columns[name]]
        for name in alike[0].columns
    }
    each = [series.facts | {"series": series.name} for series in alike]
    keys = dict.fromkeys(key for facts in each for key in facts)
    _check_fields(len(keys))
    _check_cells(len(keys) * len(alike))
    shared: Facts = {}
    for key in keys:
        values = [facts.get(key) for facts in each]
        if len(set(values)) == 1:
            shared[key] = values[0]
        elif is_telling(key, values) or is_unit_name(key):
            _check_cells(sum(map(len, alike)) * (len(columns) + 1))
            columns[f"outer {key}" if key in columns else key] = [
                value
                for series, value in zip(alike, values, strict=True)
                for _ in range(len(series))
            ]
    names = list(dict.fromkeys(series.name for series in alike))
    if len(names) > 1 and not field_times.repeat(columns):
        log.warning("%s: the lists %s are read as one series.", origin, names[:10])
    _name_values(columns, shared)
    return columns, shared


def _name_values(columns: Columns, facts: Facts) -> None:
    """The key above a list, such as "export" or "prices_ct_per_kwh", says what its values are."""
    if "value" in columns and facts.get("series"):
        columns[f"value ({facts.pop('series')})"] = columns.pop("value")


def _series_in(node: Any, names: list[str] | None = None) -> list[_Series]:
    """`names` are those that a document gives for the places in each row."""
    if isinstance(node, dict):
        return _in_object(node)
    if not isinstance(node, list) or not node:
        return []
    if all(isinstance(item, list) and not _is_nested(item) for item in node):
        return _timed(_from_rows(node, names))
    inner: list[_Series] = []
    for item in node:
        if _is_nested(item):
            inner += _series_in(item)
            _check_count(inner)
    return inner or _timed(_from_records(node))


def _in_object(node: dict[str, Any]) -> list[_Series]:
    names = _names_in(node)
    index = node.get("index")
    is_indexed = isinstance(index, list) and index and field_times.is_time("time", index[0])
    if names and is_indexed and isinstance(node.get("data"), list):
        node = _with_index(node)
        names = ["index time" if "time" in names else "time", *names]
    own = _timed(_from_arrays(node)) or _timed(_from_timed_keys(node))
    found, rest = list(own), {}
    for key, child in node.items():
        inner = _series_in(child, names) if isinstance(child, list) or _is_nested(child) else []
        if isinstance(child, dict) and not inner:
            inner = _timed(_from_timed_keys(child))
        found += [evolve(series, keys=(_joined("", key), *series.keys)) for series in inner]
        _check_count(found)
        if not inner and not (own and field_times.is_time("", key)):
            rest[key] = child
    facts = _flat(rest) if found else {}
    return [evolve(series, around=(facts, *series.around)) for series in found]


def _is_nested(node: Any) -> bool:
    children = node.values() if isinstance(node, dict) else node if isinstance(node, list) else ()
    return any(isinstance(child, dict | list) for child in children)


def _timed(columns: Columns) -> list[_Series]:
    is_series = len(columns) > 1 and field_times.time_names(columns)
    return [_Series(columns)] if is_series else []


def _names_in(node: dict[str, Any]) -> list[str] | None:
    for key in _HEADER_KEYS:
        if isinstance(listed := node.get(key), list):
            names = [" ".join(_labels(item)) if isinstance(item, dict) else item for item in listed]
            if names and all(name and isinstance(name, str) for name in names):
                return [_joined("", name) for name in names]
    return None


def _with_index(node: dict[str, Any]) -> dict[str, Any]:
    """pandas keeps the times of its rows in a list of their own."""
    times, rows = node["index"], node["data"]
    if len(times) != len(rows) or not all(isinstance(row, list) for row in rows):
        raise InputError("'index' and 'data' do not have the same rows. Export the table again.")
    return node | {"index": None, "data": [[t, *row] for t, row in zip(times, rows, strict=True)]}


def _from_records(records: list[Any]) -> Columns:
    """`[{"start": ..., "price": ...}, ...]`"""
    flat = [_flat(record) for record in records if isinstance(record, dict)]
    names = dict.fromkeys(name for record in flat for name in record)
    _check_fields(len(names))
    _check_cells(len(names) * len(flat))
    columns = {name: [record.get(name) for record in flat] for name in names}
    if len(flat) < len(records) - records.count(None) and _timed(columns):
        raise InputError("a list of records also holds something that is no record. Remove it.")
    return columns


def _from_rows(rows: list[list[Any]], names: list[str] | None) -> Columns:
    """`[[time, value], ...]`, perhaps under a row of headers."""
    first = rows[0]
    if all(isinstance(c, str) and not field_times.is_time("", c) for c in first) and rows[1:]:
        names, rows = [_joined("", name) for name in first], rows[1:]
    width = len(rows[0])
    if not any(field_times.is_time("time", cell) for cell in rows[0]):
        return {}
    _check_fields(width)
    if names is None:
        others = ["value"] if width == 2 else [f"column {n}" for n in range(2, width + 1)]
        is_first = field_times.is_time("time", rows[0][0])
        names = ["time", *others] if is_first else [*others, "time"]
    for number, row in enumerate(rows, 1):
        if len(row) != len(set(names)) or len(row) != len(names):
            raise InputError(
                f"entry {number} has {len(row)} values for the fields {names[:10]}. Correct it."
            )
    return dict(zip(names, map(list, zip(*rows, strict=True)), strict=True))


def _from_arrays(node: dict[str, Any]) -> Columns:
    """`{"time": [...], "price": [...]}`"""
    if not field_times.time_names({k: v for k, v in node.items() if _is_array(v)}):
        return {}
    arrays: Columns = {}
    for name, array in _arrays_in(node, ""):
        if name in arrays:
            raise InputError(f"two lists are called {name!r}. Rename or remove one.")
        arrays[name] = array
        _check_fields(len(arrays))
    if not (times := field_times.time_names(arrays)):  # they were in a list of headers
        return {}
    time = max(times, key=lambda name: len(arrays[name]))
    count = len(arrays[time])
    for name, array in arrays.items():
        if len(array) != count and any(map(_is_number, array[:50])) and count > 2:
            raise InputError(
                f"{name!r} has {len(array)} values for the {count} times in {time!r}, so they "
                "cannot be matched. Download the file again, or put null for each missing value."
            )
    return {name: array for name, array in arrays.items() if len(array) == count}


def _arrays_in(node: dict[str, Any], above: str) -> Iterator[tuple[str, list[Any]]]:
    """Also those further in, as in `"series": [{"name": "Load", "data": [...]}]`."""
    for key, child in node.items():
        if _is_array(child):
            if key not in _HEADER_KEYS:
                yield _joined(above, key), child
        elif isinstance(child, dict):
            yield from _arrays_in(child, _joined(above, key, *_labels(child)))
        elif isinstance(child, list):
            for item in child:
                if isinstance(item, dict):
                    yield from _arrays_in(item, _joined(above, *(_labels(item) or [key])))


def _labels(node: dict[str, Any]) -> list[str]:
    return [
        f"({value})" if is_unit_name(key) else value
        for key, value in node.items()
        if isinstance(value, str) and (is_unit_name(key) or spaced(key) in ("name", "label"))
    ]


def _from_timed_keys(node: dict[str, Any]) -> Columns:
    """`{time: value, ...}` or `{time: {"price": ...}, ...}`"""
    if not any(field_times.is_time("", key) for key in islice(node, MOST_FIELDS)):
        return {}
    timed = {key: value for key, value in node.items() if key[:1].isdigit()}
    if any(isinstance(value, list) for value in timed.values()):
        return {}
    records = [value if isinstance(value, dict) else {"value": value} for value in timed.values()]
    return {"time": list(timed)} | _from_records(records)


def _is_array(node: Any) -> bool:
    return isinstance(node, list) and bool(node) and not _is_nested(node)


def _is_number(value: Any) -> bool:
    return isinstance(value, str | float) and numbers.is_number(value)


def _flat(record: dict[str, Any], above: str = "") -> Facts:
    """The single values of an object, and of the objects in it."""
    flat: Facts = {}
    for key, value in record.items():
        if isinstance(value, list) and len(value) == 1:
            value = value[0]
        if isinstance(value, dict):
            flat |= _flat(value, _joined(above, key))
        elif not isinstance(value, list):
            flat[_joined(above, key) if above or len(key) > _LONGEST_NAME else key] = value
        elif is_unit_name(key):
            _check_fields(len(value))
            for place, unit in enumerate(value):
                if isinstance(unit, str):
                    flat[_joined(above, key, f"no{place}")] = unit
        _check_fields(len(flat))
    return flat


def _joined(*keys: str) -> str:
    if len(name := " ".join(keys).strip()) > _LONGEST_NAME:
        raise InputError(f"the key {name[:40]!r}... is over {_LONGEST_NAME} letters. Shorten it.")
    return name


def _check_fields(count: int) -> None:
    if count > MOST_FIELDS:
        raise InputError(f"a series has more than {MOST_FIELDS:,} fields. Export fewer.")


def _check_count(found: list[_Series]) -> None:
    if len(found) > MOST_SERIES:
        raise InputError(f"it holds more than {MOST_SERIES:,} series. Split the file.")


def _check_cells(count: int) -> None:
    if count > MOST_VALUES:
        raise InputError(f"as a table it has more than {MOST_VALUES:,} cells. Split the file.")
