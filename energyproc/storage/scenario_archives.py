"""A scenario set with its intervals, still factored, in numpy's `.npz`. Reading it runs no code.

The entry `index` is JSON. It holds the horizon, and for each quantity the names of the entries with
its values by cell and with the parts of its trace. A shape that several parts share is stored once.
"""

import io
import json
import zipfile
import zlib
from tokenize import TokenError
from typing import Any

import numpy as np
from numpy.lib.npyio import NpzFile

from energyproc._arrays import Array
from energyproc._files import PathLike, read_file, write_file
from energyproc.domain import checks
from energyproc.domain.intervals import sums, trace
from energyproc.domain.intervals.shapes import MOST_VALUES, Library, Shape
from energyproc.domain.intervals.trace import Part, Trace
from energyproc.domain.scenarios.placement import Marginals, Placed
from energyproc.domain.scenarios.scenario_set import (
    ScenarioSet,
    forwards_of,
    from_quantities,
    quantities_of,
)
from energyproc.domain.time.horizon import Horizon, calendar_of, check_same
from energyproc.domain.time.spans import MINUTE
from energyproc.domain.time.steps import Steps
from energyproc.domain.value import arguments_of
from energyproc.errors import InputError
from energyproc.storage.components import UnknownError
from energyproc.storage.horizons import horizon_entries, horizon_from

FORMAT, VERSION = "energyproc-scenarios", 2
"""Version 2 adds forwards, and indices, which a reader of version 1 would take for energy."""
MOST_BYTES = 2 << 30


def write_archive(scenarios: ScenarioSet, path: PathLike) -> None:
    arrays: dict[str, Any] = {}
    shapes: dict[int, dict[str, str]] = {}
    steps = trace.steps_of(scenarios.intervals.demand)

    def stored(array: Any) -> str:
        arrays[name := f"array {len(arrays)}"] = array
        return name

    def shape_entry(shape: Shape) -> dict[str, str]:
        if id(shape) not in shapes:
            library = _as_library(shape, len(steps or ()))
            shapes[id(shape)] = {"data": stored(library.data), "pick": stored(library.pick)}
        return shapes[id(shape)]

    def entry(placed: Placed) -> dict[str, Any]:
        parts = placed.trace and [
            {"scale": stored(part.scale), "shapes": [shape_entry(s) for s in part.shapes]}
            for part in trace.parts_of(placed.trace)
        ]
        return {"cells": stored(placed.data), "parts": parts}

    weights, forwards = arguments_of(scenarios)["probability"], forwards_of(scenarios)
    index = {
        "format": FORMAT,
        "version": VERSION,
        **horizon_entries(scenarios.horizon),
        "step": steps and steps.step,
        "probability": weights and [stored(weights.first), stored(weights.second)],
        "quantities": {name: entry(placed) for name, placed in quantities_of(scenarios).items()},
        "forwards": {date: stored(forwards.on_axes(i)) for i, date in enumerate(forwards)},
    }
    if sum(array.nbytes for array in arrays.values()) > MOST_BYTES - (1 << 20):
        raise InputError(f"{scenarios} passes the {MOST_BYTES >> 30} GiB of a file. Take fewer.")
    content = io.BytesIO()
    np.savez(content, index=np.frombuffer(json.dumps(index).encode(), np.uint8), **arrays)
    write_file(path, content.getvalue())


def _as_library(shape: Shape, intervals: int) -> Library:
    """A shape that is worked out when it is read has to be written out."""
    if isinstance(shape, Library):
        return shape
    examples, kind = sums.examples_of(shape.kinds)
    if len(examples) * intervals > MOST_VALUES:
        raise InputError(f"A series has more than {MOST_VALUES:,} values. Save fewer scenarios.")
    return Library(np.array(shape.rows(examples)), kind)


def read_archive(path: PathLike, horizon: Horizon | None) -> ScenarioSet:
    content = read_file(path, MOST_BYTES)
    try:
        entries = zipfile.ZipFile(io.BytesIO(content)).infolist()
        if sum(entry.file_size for entry in entries) > MOST_BYTES:
            raise InputError(f"unpacked, it passes the limit of {MOST_BYTES >> 30} GiB.")
        with NpzFile(io.BytesIO(content), allow_pickle=False) as archive:
            scenarios = _Reader(archive).scenarios()
        if horizon is not None:
            check_same(scenarios.horizon, horizon, "the horizon given is")
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except (*_DAMAGE, UnknownError) as error:
        raise InputError(
            f"{path} is not a whole file of scenarios ({error}). Give one from ScenarioSet.save."
        ) from None
    return scenarios


_DAMAGE = (
    *(ValueError, TypeError, LookupError, AttributeError, ArithmeticError, RuntimeError),
    *(OSError, EOFError, MemoryError, SyntaxError, TokenError, zipfile.BadZipFile, zlib.error),
)


class _Reader:
    def __init__(self, archive: NpzFile) -> None:
        self._archive, self._index = archive, json.loads(archive["index"].tobytes())
        if self._index["format"] != FORMAT:
            raise ValueError("it has another format")
        if self._index["version"] not in range(1, VERSION + 1):
            raise InputError("its format is newer than this release reads. Upgrade energyproc.")
        self._horizon = horizon_from(self._index)
        self._steps, self._shapes = None, dict[str, Library]()
        if step := self._index["step"]:
            if step % MINUTE:
                raise ValueError("its intervals are no whole minutes")
            self._steps = Steps.of(calendar_of(self._horizon), step)

    def scenarios(self) -> ScenarioSet:
        placed = {name: self._placed(entry) for name, entry in self._index["quantities"].items()}
        weights: Any = self._index["probability"]
        if weights is not None:
            sides = (self._numbers(name) for name in weights)
            weights = Marginals(
                *(checks.probabilities(p, len(p), "the probability") for p in sides)
            )
        dated = self._index.get("forwards", {})
        forwards = {date: Placed(self._numbers(name)) for date, name in dated.items()}
        return from_quantities(self._horizon, placed, weights, forwards)

    def _placed(self, entry: dict[str, Any]) -> Placed:
        cells = self._numbers(entry["cells"])
        if entry["parts"] is None:
            return Placed(cells)
        parts = tuple(
            Part(self._numbers(part["scale"]), tuple(map(self._shape, part["shapes"])))
            for part in entry["parts"]
        )
        values = Trace(self._steps, parts)
        if np.broadcast_shapes(values.total().shape, cells.shape) != cells.shape:
            raise ValueError("its intervals do not fit its cells")
        return Placed(cells, values)

    def _shape(self, entry: dict[str, str]) -> Library:
        if entry["data"] not in self._shapes:
            data, pick = self._numbers(entry["data"]), self._archive[entry["pick"]].astype(np.intp)
            if (
                data.shape[1:] != (len(self._steps or ()),)
                or pick.min() < 0
                or pick.max() >= len(data)
            ):
                raise ValueError("a shape does not fit its intervals")
            self._shapes[entry["data"]] = Library(data, pick)
        return self._shapes[entry["data"]]

    def _numbers(self, name: str) -> Array:
        return checks.numbers(self._archive[name], "a value")
