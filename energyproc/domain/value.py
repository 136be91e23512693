"""What all domain values share: equality by content, safe pickling and short reprs."""

from collections.abc import Iterator, Mapping
from typing import Any, Generic, TypeVar

import attrs
import numpy as np

T = TypeVar("T")

_MOST_SHOWN = 4
"""How many items of a list or a mapping a repr shows."""


class FrozenMap(Mapping[str, T], Generic[T]):
    """A read-only mapping that pickles."""

    def __init__(self, items: Mapping[str, T]) -> None:
        self._items = dict(items)

    def __getitem__(self, key: str) -> T:
        return self._items[key]

    def __iter__(self) -> Iterator[str]:
        return iter(self._items)

    def __len__(self) -> int:
        return len(self._items)

    def __repr__(self) -> str:
        return short_repr(self)


class Value:
    """The base of attrs classes declared with `eq=False, repr=False` because they hold arrays."""

    __slots__ = ()

    def _fields(self) -> list[tuple["attrs.Attribute[Any]", Any]]:
        cls: Any = type(self)
        return [(field, getattr(self, field.name)) for field in attrs.fields(cls) if field.init]

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Value) or type(other) is not type(self):
            return NotImplemented
        pairs = zip(self._fields(), other._fields(), strict=True)
        return all(same(mine, theirs) for (field, mine), (_, theirs) in pairs if field.eq)

    def __hash__(self) -> int:
        return hash((type(self), *(v for _, v in self._fields() if isinstance(v, str | float))))

    def __reduce__(self) -> tuple[Any, ...]:
        # Unpickled arrays are writable, so a value is rebuilt by its constructor.
        return _rebuild, (type(self), arguments_of(self))

    def __repr__(self) -> str:
        shown = [
            f"{field.alias}={short_repr(value)}"
            for field, value in self._fields()
            if not same(value, field.default)
        ]
        return f"{type(self).__name__}({', '.join(shown)})"


class Term(Value):
    """An argument of a component that is an object itself. A case file names it by `type`."""

    __slots__ = ()


def arguments_of(value: object) -> dict[str, Any]:
    """What an object was made from, by the names of its arguments, if its class is of attrs."""
    kind: Any = type(value)
    if not attrs.has(kind):
        return {}
    return {field.alias: getattr(value, field.name) for field in attrs.fields(kind) if field.init}


def _rebuild(cls: type[T], arguments: dict[str, Any]) -> T:
    return cls(**arguments)


def same(left: object, right: object) -> bool:
    """Equality of two fields, which may hold arrays."""
    if isinstance(left, np.ndarray) or isinstance(right, np.ndarray):
        return type(left) is type(right) and np.array_equal(left, right)  # type: ignore[arg-type]
    if isinstance(left, Mapping) and isinstance(right, Mapping):
        return left.keys() == right.keys() and all(same(left[key], right[key]) for key in left)
    return bool(left == right)


def overrides(instance: object, base: type, *methods: str) -> bool:
    """Whether an object has its own version of any of some methods of a base class."""
    return any(getattr(type(instance), name) is not getattr(base, name) for name in methods)


def plain(value: Any) -> Any:
    """A numpy scalar as Python's own, whose repr is the bare number."""
    return value.item() if isinstance(value, np.number | np.bool_ | np.str_) else value


def short_repr(value: object) -> str:
    """A repr that stays short whatever the size of the value."""
    value = plain(value)
    if isinstance(value, np.ndarray) and not value.ndim:
        return short_repr(value.item())
    if isinstance(value, np.ndarray):
        return f"<array {'x'.join(map(str, value.shape))}>"
    if isinstance(value, float):
        return f"{value:.10g}"
    if isinstance(value, Mapping):
        first_items = list(value.items())[:_MOST_SHOWN]
        items = [f"{key!r}: {short_repr(item)}" for key, item in first_items]
        if len(value) > _MOST_SHOWN:
            items.append("...")
        return "{" + ", ".join(items) + "}"
    if isinstance(value, tuple | list):
        items = [short_repr(item) for item in value[:_MOST_SHOWN]]
        if len(value) > _MOST_SHOWN:
            items.append(f"... {len(value)} in all")
        return "[" + ", ".join(items) + "]"
    text = repr(value)
    return text if len(text) <= 120 else text[:117] + "..."


def _default(field: "attrs.Attribute[Any]") -> Any:
    default: Any = field.default
    return default.factory() if hasattr(default, "factory") else default


def extended(cls: type[T]) -> type[T]:
    """Let a frozen class unpickle from before it had its last fields, which take their defaults."""
    restore = cls.__setstate__  # type: ignore[attr-defined]
    fields = attrs.fields(cls)  # type: ignore[arg-type]

    def restore_all(self: T, state: dict[str, Any]) -> None:
        defaults = {field.name: _default(field) for field in fields if field.name not in state}
        restore(self, state | defaults)

    cls.__setstate__ = restore_all  # type: ignore[attr-defined]
    return cls
