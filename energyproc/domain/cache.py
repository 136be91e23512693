"""Results that are kept for as long as the immutable objects that they come from."""

import weakref
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

T = TypeVar("T")

_kept: dict[tuple[object, ...], tuple[Any, object]] = {}


def remember(what: str, owners: Sequence[object], make: Callable[[], T]) -> T:
    """`make()`, once for these very objects. The result must not refer to all of them."""
    key = (what, *map(id, owners))
    if (entry := _kept.get(key)) is None:
        kept = _kept  # at exit, the module's names go before the owners do
        watchers = [weakref.ref(owner, lambda _: kept.pop(key, None)) for owner in owners]
        entry = _kept[key] = make(), watchers
    result: T = entry[0]
    return result
