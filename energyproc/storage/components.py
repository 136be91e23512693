"""Components as JSON. Only classes that plugins offer are stored, so reading one runs no code."""

from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np

from energyproc._registry import registry
from energyproc.domain.risk.base import WeightedSum
from energyproc.domain.rules.fixed_past import FixedPast
from energyproc.domain.rules.trials import Unsigned
from energyproc.domain.site.plants import Commissioned
from energyproc.domain.sources.later import NotSaved
from energyproc.domain.sources.positions import Placeholder
from energyproc.domain.time.cells import Labelled
from energyproc.domain.time.labels import LabelledArray
from energyproc.domain.time.tariffs import Tariff, TariffRule
from energyproc.domain.value import plain


class UnknownError(Exception):
    """A class that no active plugin offers, or a value that JSON cannot hold."""


DAMAGE = (ValueError, TypeError, LookupError, AttributeError, ArithmeticError, RecursionError)
"""What reading a damaged document can raise."""


def _classes() -> dict[str, Any]:
    of_a_replan = (Commissioned, FixedPast, Placeholder, Unsigned)
    unlisted = (*of_a_replan, Labelled, LabelledArray, NotSaved, Tariff, TariffRule, WeightedSum)
    own = {kind.__name__: kind for kind in unlisted}
    return registry.named("components") | own


def encode(value: Any) -> Any:
    if isinstance(value := plain(value), str | int | float | None):
        return value
    if isinstance(value, np.ndarray) and value.dtype.kind in "biuf":
        return {"array": value.tolist()}
    if isinstance(value, list | tuple):
        items = [encode(item) for item in value]
        return {"list": items} if isinstance(value, list) else items
    if isinstance(value, Mapping) and all(isinstance(key, str) for key in value):
        return {"mapping": {key: encode(item) for key, item in value.items()}}
    if callable(value) and not isinstance(value, NotSaved):
        raise UnknownError("a function cannot be stored")
    name = next((name for name, kind in _classes().items() if kind is type(value)), None)
    if name is None or not attrs.has(type(value)):
        raise UnknownError(
            f"no active plugin offers the class {type(value).__name__} through "
            "energyproc_components"
        )
    fields = (field for field in attrs.fields(type(value)) if field.init)
    return {"type": name, "arguments": {f.alias: encode(getattr(value, f.name)) for f in fields}}


def decode(stored: Any) -> Any:
    if isinstance(stored, list):
        return tuple(map(decode, stored))
    if not isinstance(stored, dict):
        return stored
    if "array" in stored:
        return np.array(stored["array"])
    if "list" in stored:
        return [decode(item) for item in stored["list"]]
    if "mapping" in stored:
        return {key: decode(item) for key, item in stored["mapping"].items()}
    if stored["type"] not in (classes := _classes()):
        raise UnknownError(f"no active plugin offers the class {stored['type']}")
    return classes[stored["type"]](
        **{key: decode(item) for key, item in stored["arguments"].items()}
    )
