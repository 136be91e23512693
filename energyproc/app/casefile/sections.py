"""Checked access to the tables of a case file, and the objects that they name."""

import inspect
import os
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar

from attrs import define, evolve, field, frozen

from energyproc._files import matching
from energyproc._registry import registry
from energyproc.app.readers.tables.provenance import Provenance, check_currency
from energyproc.domain.risk.base import RiskMeasure
from energyproc.domain.value import extended, short_repr
from energyproc.errors import InputError, suggest

T = TypeVar("T")
_KINDS = {str: "text in quotes", int: "a whole number", float: "a number", bool: "true or false"}
_UNQUOTED = re.compile(r"true|false|-?\d+(\.\d+)?(e-?\d+)?")
_LEFT_OUT = object()
_CONTROL_CHARACTER = re.compile(r"[\x00-\x1f]")
BACKSLASH_REMEDY = (
    "Between double quotes, a backslash starts an escape. Write a path with forward slashes, as "
    "in \"data/load.csv\", or between single quotes, as in 'data\\load.csv'."
)


class _LocatedError(InputError):
    """Its message already says where in the case file."""


@define
class Log:
    """The files that have been read for a case, by table, name and column."""

    currencies: frozenset[str] = frozenset()
    files: dict[tuple[str, str, str], Provenance] = field(factory=dict)


@extended
@frozen
class Section:
    """A table of a case file."""

    path: Path
    name: str
    table: Mapping[str, Any]
    log: Log = field(factory=Log, eq=False, repr=False)

    def record(self, file: Provenance) -> None:
        """Note a file as read under this table. All of a case's files share one currency."""
        self.log.files[self.name, file.file, file.column] = file
        with self.blamed():
            check_currency(
                [
                    Provenance(str(self.path), currencies=self.log.currencies),
                    *self.log.files.values(),
                ]
            )

    def __contains__(self, key: str) -> bool:
        return key in self.table

    def error(self, message: str) -> InputError:
        return _LocatedError(f"{self.path}{f', [{self.name}]' if self.name else ''}: {message}")

    @contextmanager
    def blamed(self) -> Iterator[None]:
        """Say that bad input met inside comes from this table."""
        try:
            yield
        except _LocatedError:
            raise
        except (ValueError, TypeError, OverflowError) as error:
            located = self.error(str(error))
            located.faults = tuple(str(self.error(each)) for each in getattr(error, "faults", ()))
            raise located from error

    def allow(self, *keys: str) -> "Section":
        for key in self.table:
            if key not in keys:
                raise self.error(f"the key {key!r} is unknown. {suggest(key, keys)}")
        return self

    def need(self, key: str, kind: type[T]) -> T:
        if key not in self:
            raise self.error(f"the key {key!r} is missing. Add it.")
        value = self.table[key]
        if type(value) is not kind and not (kind is float and type(value) is int):
            is_quoted = isinstance(value, str) and _UNQUOTED.fullmatch(value)
            remedy = " Remove the quotes around it." if is_quoted else ""
            raise self.error(f"{key} must be {_KINDS[kind]}, not {short_repr(value)}.{remedy}")
        return value  # type: ignore[return-value]

    def get(self, key: str, kind: type[T], default: T) -> T:
        return self.need(key, kind) if key in self else default

    def given(self, kinds: Mapping[str, type]) -> dict[str, Any]:
        """Those of some keys that are present."""
        return {key: self.need(key, kind) for key, kind in kinds.items() if key in self}

    def section(self, key: str) -> "Section":
        """A table within this one; empty if it is absent."""
        return self._child(key, self.table.get(key, {}))

    def sections(self, key: str) -> list["Section"]:
        """A list of tables, which may also be written as one."""
        value = self.table.get(key, [])
        if not isinstance(value, list):
            return [self._child(key, value)]
        return [
            self._child(f"{key} {place}", item)
            for place, item in enumerate(value, 1)
            if item is not _LEFT_OUT
        ]

    def one_at_a_time(self, key: str) -> Iterator["Section"]:
        """For each table under a key, this section with no other. Each keeps its number."""
        value = self.table.get(key, [])
        if not isinstance(value, list):
            yield evolve(self, table={key: value})
            return
        for place, item in enumerate(value):
            yield evolve(self, table={key: [*[_LEFT_OUT] * place, item]})

    def files(self, key: str) -> list[Path]:
        """One path or several, relative to the case file. Each may be a pattern with `*`."""
        names = self.table[key] if isinstance(self.table.get(key), list) else [self.need(key, str)]
        found = []
        for name in (str(name).replace("\\", "/") for name in names):
            exact = self.path.parent / name
            is_there = os.path.exists(exact)
            if not is_there and _CONTROL_CHARACTER.search(name):  # such as the \r of data\readings
                raise self.error(f"{key} holds {name!r}, which is no path. {BACKSLASH_REMEDY}")
            matches = [exact] if is_there else matching(name, self.path.parent)
            if not matches:
                raise self.error(
                    f"no file matches {exact}. Paths start from the case file's folder."
                )
            found += matches
        return found

    def call(self, make: Callable[..., T], without: Iterable[str] = ()) -> T:
        """`make`, with this table's keys as its arguments."""
        parameters = inspect.signature(make).parameters
        self.allow(*parameters, *without)
        for key, parameter in parameters.items():
            if parameter.default is parameter.empty and key not in self:
                raise self.error(f"the key {key!r} is missing. Add it.")
        with self.blamed():
            made = make(**{key: self.value(key) for key in self.table if key not in without})
        for key in self.table.keys() & parameters.keys():
            self._check_kind(key, parameters[key].annotation)
        return made

    def _check_kind(self, key: str, annotation: object) -> None:
        """A plugin's class may take any value, and fail only once it is computed with."""
        kinds = set(re.findall(r"\w+", inspect.formatannotation(annotation)))
        kinds -= {"None", "typing", "Optional"}
        if kinds == {"bool"}:
            self.need(key, bool)
        elif kinds and kinds <= {"float", "int"}:
            is_whole = not self.need(key, float) % 1
            self.need(key, float if is_whole or "float" in kinds else int)

    def component(self, kind: type = object, *without: str) -> Any:
        """The object of the class that `type` names. Only classes that plugins offer are made."""
        known = {name: c for name, c in registry.named("components").items() if issubclass(c, kind)}
        if (name := self.need("type", str)) not in known:
            raise self.error(
                f"the type {name!r} is unknown here. {suggest(name, known)} If it is a plugin's, "
                f"check with `energyproc plugins` that the plugin is active.{registry.failures()}"
            )
        return self.call(known[name], ("type", *without))

    def risk(self, key: str) -> RiskMeasure:
        """The sum of some measures, each with an optional `factor`."""
        terms: list[RiskMeasure] = []
        for term in self.sections(key):
            measure = term.component(RiskMeasure, "factor")
            with term.blamed():
                terms.append(
                    measure if "factor" not in term else term.need("factor", float) * measure
                )
        if not terms:
            raise self.error(f"{key} is empty. Name a measure, such as CVaR.")
        return sum(terms[1:], terms[0])

    def value(self, key: str) -> Any:
        """A plain value; or an object, for a table with a `type`; or a measure, for several."""
        value = self.table.get(key)
        if isinstance(value, list) and value and all(isinstance(row, list) for row in value):
            return [[self._entry(key, item) for item in row] for row in value]
        tables: list[Any] = value if isinstance(value, list) and value else [value]
        if not all(isinstance(table, dict) and "type" in table for table in tables):
            return value
        kind = registry.named("components").get(str(tables[0]["type"]), object)
        is_sum = isinstance(value, list) or (
            "factor" in tables[0] and issubclass(kind, RiskMeasure)
        )
        return self.risk(key) if is_sum else self.section(key).component()

    def _entry(self, key: str, item: object) -> object:
        """Of a list of lists, such as the price in a pair of `fixings`."""
        return self._child(key, item).component() if isinstance(item, dict) else item

    def _child(self, key: str, value: object) -> "Section":
        if not isinstance(value, dict):
            raise self.error(f"{key} must be a table, not {short_repr(value)}.")
        return Section(self.path, f"{self.name}.{key}" if self.name else key, value, self.log)
