"""Checks on arguments, with messages that name the thing, the rule and the value received."""

import math
from collections.abc import Callable, Collection, Iterable, Mapping
from numbers import Integral, Real
from typing import Any

import numpy as np
from attrs import Attribute
from numpy.typing import ArrayLike

from energyproc._arrays import Array, read_only
from energyproc.domain.value import plain, short_repr
from energyproc.errors import InputError, suggest

LARGEST = 1e15
"""Solvers treat much larger numbers as infinite."""

LEVEL_TOLERANCE = 1e-9
"""A probability may miss its level by this much."""

COVER_TOLERANCE = 1e-6
"""A cell counts as covered if it lacks no more MWh than this."""

_MOST_BITS = 1000
"""A whole number with more than about this many is too large for a float."""

Validator = Callable[[Any, "Attribute[Any]", Any], None]


def name_of(given: object) -> object:
    """The name of something that a user gave, and that is not checked yet; `None` without one."""
    return getattr(given, "name", None)


def owner(instance: object) -> str:
    """How a message names an object, such as `Contract 'A'`."""
    name = name_of(instance)
    return type(instance).__name__ + (f" {name!r}" if isinstance(name, str) else "")


def validator(check: Callable[..., object], *, optional: bool = False, **rule: Any) -> Validator:
    """Turn `check(value, what, **rule)` into an attrs validator."""

    def validate(instance: object, field: "Attribute[Any]", value: object) -> None:
        value = plain(value)
        object.__setattr__(instance, field.name, value)
        if value is not None or not optional:
            check(value, f"{owner(instance)}: {field.alias}", **rule)

    return validate


def number(value: object, what: str, least: float = -LARGEST, most: float = LARGEST) -> float:
    if isinstance(value, int) and value.bit_length() > _MOST_BITS:
        raise InputError(f"{what} is far too large. It must be at most {most:g}.")
    if isinstance(value, bool) or not isinstance(value, Real) or not math.isfinite(value):
        raise InputError(f"{what} must be a finite number, not {short_repr(value)}.")
    if float(value) < least:
        raise InputError(f"{what} must be at least {least:g}, not {value}.")
    if float(value) > most:
        raise InputError(f"{what} must be at most {most:g}, not {value}.")
    return float(value)


def positive(value: object, what: str) -> float:
    if (checked := number(value, what)) <= 0:
        raise InputError(f"{what} must be above 0, not {value}.")
    return checked


def count(value: object, what: str, least: int = 0) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise InputError(
            f"{what} must be a whole number of at least {least}, not {short_repr(value)}."
        )
    return int(value)


def fraction(value: object, what: str, *, zero: bool = True, one: bool = True) -> float:
    """A number between 0 and 1; `zero` and `one` say whether the ends are allowed."""
    x = number(value, what)
    if not (0 < x < 1 or (zero and x == 0) or (one and x == 1)):
        interval = f"{'[' if zero else '('}0, 1{']' if one else ')'}"
        hint = f" For {x:g}%, write {x / 100:g}." if 1 < x <= 100 else ""
        raise InputError(f"{what} must be in {interval}, not {x:g}.{hint}")
    return x


def rate(value: object, what: str) -> float:
    """A yearly rate of interest or growth."""
    if not -1 < (x := number(value, what)) < 1:
        raise InputError(
            f"{what} must lie between -1 and 1, not {x:g}. For {x:g}%, write {x / 100:g}."
        )
    return x


def text(value: object, what: str) -> None:
    if not isinstance(value, str) or not value.strip():
        raise InputError(f"{what} must be a non-empty string, not {short_repr(value)}.")


def instance(value: object, what: str, kind: type, example: str) -> None:
    if not isinstance(value, kind):
        article = "an" if kind.__name__[0] in "AEIOU" else "a"
        raise InputError(
            f"{what} must be {article} {kind.__name__} such as {example}, not {short_repr(value)}."
        )


def names(values: str | Iterable[str]) -> tuple[str, ...]:
    """Converter: one name or several."""
    many = isinstance(values, Iterable) and not isinstance(values, str)
    return tuple(map(str, values)) if many else (str(values),)


def several(parts: Any) -> tuple[Any, ...]:
    """Converter: nothing, one part or several."""
    if parts is None:
        return ()
    return tuple(parts) if isinstance(parts, Iterable) and not isinstance(parts, str) else (parts,)


def among(given: str | Iterable[str], known: Collection[str], who: str) -> tuple[str, ...]:
    """The names of some of a problem's sources."""
    for name in (chosen := names(given)):
        if name not in known:
            raise InputError(f"{who}: there is no source {name!r}. {suggest(name, known)}")
    return chosen


def distinct(values: Iterable[str], what: str) -> None:
    seen: set[str] = set()
    for value in values:
        if value in seen:
            raise InputError(f"{what} has the duplicate name {value!r}. Give each its own name.")
        seen.add(value)
    if not seen:
        raise InputError(f"{what} is empty. Give at least one.")


def numbers(values: object, what: str, largest: float = LARGEST) -> Array:
    """A read-only float copy of an array whose entries are all finite."""
    try:
        if np.ma.is_masked(values) or np.iscomplexobj(values):  # type: ignore[arg-type]
            raise TypeError
        array = read_only(values)  # type: ignore[arg-type]
    except (TypeError, ValueError, OverflowError):
        raise InputError(
            f"{what} must be a rectangular array of real numbers, not {short_repr(values)}."
        ) from None
    no_flags(values, what)
    if array.size and not (array.min() >= -largest and array.max() <= largest):
        place = tuple(int(i) for i in np.argwhere(~(np.abs(array) <= largest))[0])
        found = "NaN" if np.isnan(array[place]) else f"{array[place]:g}"
        where = f" at index {place}" if place else ""
        raise InputError(
            f"{what} is {found}{where}. Every value must be finite and within {largest:g} of zero."
        )
    return array


def no_flags(values: object, what: str) -> None:
    if holds_flags(values):
        raise InputError(
            f"{what} takes numbers, not true or false. Give the amount, or write 1 and 0 if those "
            "are meant."
        )


def holds_flags(values: object) -> bool:
    """Whether a value is true or false, or has such an entry, which numpy would take for 1 or 0."""
    if isinstance(values, Mapping):
        values = list(values.values())
    if not isinstance(values, list | tuple):
        array = np.asarray(values)
        if array.dtype != object:
            return array.dtype.kind == "b"
        return not {bool, np.bool_}.isdisjoint(map(type, array.flat))
    is_plain = set(map(type, values)) <= {float, int}
    return not is_plain and any(map(holds_flags, values))


def probabilities(values: ArrayLike | None, size: int, what: str) -> Array:
    """Checked probabilities, rescaled to sum to 1; equal ones for `None`."""
    if values is None:
        return read_only(np.full(size, 1 / size))
    array = numbers(values, what)
    if array.shape != (size,):
        raise InputError(f"{what} has shape {array.shape}; give one for each of {size} scenarios.")
    if array.min() < 0:
        raise InputError(f"{what} is negative ({array.min():g}) for scenario {array.argmin()}.")
    total = array.sum()
    if abs(total - 1) > 1e-6:
        raise InputError(f"{what} must sum to 1, but sums to {total:.9g}. Divide it by its sum.")
    return array if abs(total - 1) < 1e-13 else read_only(array / total)


def exceeds(value: ArrayLike, limit: ArrayLike) -> Any:
    """Whether a figure of a plan passes a limit by more than rounding explains."""
    return ~(np.asarray(value) <= np.add(limit, COVER_TOLERANCE + 1e-10 * np.abs(limit)))


def meets(value: float, limit: float) -> bool:
    """Whether a figure of a plan is at a limit, for reporting."""
    return math.isclose(value, limit, rel_tol=1e-4, abs_tol=COVER_TOLERANCE)


def ordered(instance: object, low: str, high: str) -> None:
    """Refuse two numeric fields that cross. `None` is no limit."""
    least, most = getattr(instance, low), getattr(instance, high)
    if least is not None and most is not None and least > most:
        raise InputError(f"{owner(instance)}: {low} {least:g} exceeds {high} {most:g}.")


def choice(value: object, what: str, options: tuple[str, ...]) -> None:
    if not isinstance(value, str) or value not in options:
        raise InputError(f"{what} cannot be {short_repr(value)}. {suggest(value, options)}")


def one_of(*options: str) -> Validator:
    return validator(choice, options=options)


def flag(value: object, what: str) -> None:
    if not isinstance(value, bool):
        raise InputError(f"{what} must be True or False, not {short_repr(value)}.")


is_name = validator(text)
is_number = validator(number)
is_amount = validator(number, least=0)
is_optional_amount = validator(number, optional=True, least=0)
is_fraction = validator(fraction)
