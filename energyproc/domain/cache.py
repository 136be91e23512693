"""Results that are kept for as long as the immutable objects that they were computed from."""

import weakref
from collections.abc import Callable, Hashable, Sequence
from typing import Generic, TypeVar

from attrs import frozen

T = TypeVar("T")


@frozen
class _Key:
    """Inputs are told apart by identity, since comparing arrays would cost more than it saves."""

    identities: tuple[int, ...]
    variant: Hashable


class Cache(Generic[T]):
    """The results of one computation. The module that does the computation owns its cache.

    A result is dropped as soon as any of its inputs is, so an identity that Python uses again never
    finds an old result. A result that referred to all of its inputs would keep them for ever.
    """

    def __init__(self) -> None:
        self._results: dict[_Key, T] = {}
        self._watchers: dict[_Key, list[weakref.ref[object]]] = {}

    def get(
        self, inputs: Sequence[object], compute: Callable[[], T], variant: Hashable = None
    ) -> T:
        """`compute()`, called once for these very `inputs` and an equal `variant`."""
        key = _Key(tuple(map(id, inputs)), variant)
        if key not in self._results:
            self._keep(key, inputs, compute())
        return self._results[key]

    def has(self, inputs: Sequence[object], variant: Hashable = None) -> bool:
        """Whether `get` would find a result."""
        return _Key(tuple(map(id, inputs)), variant) in self._results

    def put(self, inputs: Sequence[object], result: T, variant: Hashable = None) -> None:
        """Keep a result that was computed together with others."""
        self._keep(_Key(tuple(map(id, inputs)), variant), inputs, result)

    def _keep(self, key: _Key, inputs: Sequence[object], result: T) -> None:
        def forget(_: object) -> None:
            self._results.pop(key, None)
            self._watchers.pop(key, None)

        self._watchers[key] = [weakref.ref(one, forget) for one in inputs]
        self._results[key] = result
