"""Per-cell arguments, kept as given until a horizon says what their labels mean."""

from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias, cast

import numpy as np
from attrs import field, frozen

from energyproc._arrays import Array, Number, NumberArray, Numbers, read_only
from energyproc._frames import as_cells
from energyproc._pickles import public
from energyproc.domain import checks
from energyproc.domain.time.labels import LabelledArray, is_data_array
from energyproc.domain.value import FrozenMap, Term, Value
from energyproc.errors import InputError


@frozen(eq=False, repr=False)
class Labelled(Value):
    """The content of a DataFrame."""

    rows: tuple[str, ...] = field(converter=checks.names)
    columns: tuple[str, ...] = field(converter=checks.names)
    values: Array = field(converter=read_only)


ByBlock: TypeAlias = Mapping[str, Numbers | Mapping[str, Number]]
"""For each block a number, or one for each period: in order, or by the periods' labels."""

CellTable: TypeAlias = NumberArray | Sequence[Numbers] | ByBlock | Labelled | LabelledArray
"""A value for each cell, written out."""

PerCell: TypeAlias = Number | CellTable
"""A number, a (periods, blocks) array or nested list, a mapping by block, or a labelled table."""

Selection: TypeAlias = str | Sequence[str] | set[str] | frozenset[str] | bool | CellTable
"""Some cells, such as those of a delivery: labels of periods and blocks, or a flag for each."""

FrozenTable: TypeAlias = (
    Array | Mapping[str, float | Array | Mapping[str, float]] | Labelled | LabelledArray
)
Frozen: TypeAlias = float | FrozenTable
"""A `PerCell` as a component holds it."""

FrozenSelection: TypeAlias = tuple[str, ...] | bool | FrozenTable
"""A `Selection` as a component holds it. A single flag is held as the equal 0.0 or 1.0."""


def freeze(value: PerCell) -> Frozen:
    """Converter: an immutable copy. A type checker reads a field's argument from its converter."""
    return cast(Frozen, _copy(value))


def _copy(value: Any, takes_flags: bool = False) -> object:
    """What is not numeric is left as it is, for `check` to describe."""
    value = as_cells(value)
    try:
        if value is None or isinstance(value, Value | str) or np.ma.is_masked(value):
            return value
        is_table = is_data_array(value) or hasattr(value, "columns")
        if hasattr(value, "items") and not is_table:
            checks.distinct((str(key) for key, _ in value.items()), "A mapping by block")
            return FrozenMap({str(key): _copy(item, takes_flags) for key, item in value.items()})
        if np.iscomplexobj(value) or (not takes_flags and checks.holds_flags(value)):
            return value
        if is_data_array(value):
            return LabelledArray.of(value) if value.ndim else float(value)
        if is_table:
            return Labelled(value.index, value.columns, value.to_numpy())
        array = read_only(value)
        return array if array.ndim else float(array)
    except InputError:
        raise
    except (TypeError, ValueError, OverflowError):
        return value


@public
@frozen(eq=False, repr=False)
class MW(Term):
    """A power where an energy is expected: each cell gets this power times its hours.

    Args:
        power: The MW, as a number or a value for each cell.

    Example:
        ```python
        horizon = ep.Horizon.monthly("2027-01", months=2, tz="UTC")
        assert horizon.cells(ep.MW(2)).tolist() == [[2 * 744], [2 * 672]]
        ```
    """

    power: Frozen = field(converter=freeze, validator=checks.validator(checks.no_flags))


Volume: TypeAlias = PerCell | MW
"""The MWh in each cell, or a power in `MW`."""

FrozenVolume: TypeAlias = Frozen | MW


def freeze_volume(value: Volume) -> FrozenVolume:
    return value if isinstance(value, MW) else freeze(value)


def check(value: object, what: str, least: float = -checks.LARGEST, energy: bool = False) -> None:
    """Refuse what is wrong on any horizon."""
    if isinstance(value, MW):
        if not energy:
            raise InputError(f"{what} is not an energy, so it cannot be given in MW.")
        check(value.power, what, least)
    elif isinstance(value, Labelled | LabelledArray):
        check(value.values, what, least)
    elif isinstance(value, Mapping):
        for key, item in value.items():
            check(item, f"{what}[{key!r}]", least)
    elif value is None or isinstance(value, str):
        checks.number(value, what)
    elif (smallest := checks.numbers(value, what).min(initial=np.inf)) < least:
        raise InputError(f"{what} must be at least {least:g}, not {smallest:g}.")


def freeze_selection(value: Selection) -> FrozenSelection:
    """Converter for a choice of cells: labels, or a per-cell argument of ones and zeros."""
    if isinstance(value, str):
        return (value,)
    if isinstance(value, list | tuple | set | frozenset) and all(isinstance(v, str) for v in value):
        return cast(FrozenSelection, tuple(value))
    return cast(FrozenSelection, _copy(value, takes_flags=True))


def as_key(value: object) -> object:
    """A frozen argument in a form that compares and hashes."""
    if isinstance(value, np.ndarray):
        return value.shape, value.tobytes()
    if isinstance(value, Mapping):
        return tuple((key, as_key(item)) for key, item in value.items())
    return value


is_price = checks.validator(check)
is_optional_price = checks.validator(check, optional=True)
is_volume = checks.validator(check, least=0, energy=True)
is_optional_volume = checks.validator(check, optional=True, least=0, energy=True)


def in_words(selection: object) -> str:
    """A selection of cells for a sentence, such as "F1, F2"."""
    if isinstance(selection, str):
        return selection
    if isinstance(selection, tuple) and all(isinstance(label, str) for label in selection):
        return ", ".join(selection)
    return "the chosen periods and blocks"
