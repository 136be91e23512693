"""The units that a document states beside its fields, moved to where a table has them."""

import re
from typing import Any

from energyproc.app.readers.tables import units
from energyproc.app.readers.tables.documents.field_names import Columns, Facts, spaced
from energyproc.app.readers.tables.units import Unit
from energyproc.errors import InputError

_UNIT_WORDS = frozenset(
    [
        "unit",
        "units",
        "uom",
        "einheit",
        "unité",
        "unite",
        "unidad",
        "unità",
        "enhet",
        "eenheid",
        "currency",
        "währung",
    ]
)
_FILLERS = frozenset(["of", "measure", "measurement", "code", "name", "symbol", "outer"])
_SCALE = re.compile(r"\b(scale|scaling|multiplier|divisor|exponent|(?<!power )factor)\b")
_DOCUMENTED = {"value_exc_vat": "p/kWh", "value_inc_vat": "p/kWh"}
"""Fields whose unit is only in their service's manual, and is not per MWh: those of Octopus."""


def is_unit_name(name: str) -> bool:
    return not _UNIT_WORDS.isdisjoint(spaced(name).split())


def is_scale_name(name: str) -> bool:
    return _SCALE.search(spaced(name)) is not None


def with_units(columns: Columns, facts: Facts) -> Columns:
    """With the unit of one field in its header, and a unit for all fields in a column."""
    count = len(next(iter(columns.values())))
    given = {key: [value] for key, value in facts.items() if key not in columns} | columns
    _check_unscaled(given)
    stated = {name: values for name, values in given.items() if _states_unit(name, values)}
    fields = [name for name in columns if name not in stated]
    own = {name: [_unit_in_name(name)] for name in fields}
    for_all: Columns = {}
    for name, values in stated.items():
        owners = [field for field in fields if _is_about(name, field)]
        if owners and len(set(values)) == 1:
            for field in owners:
                own[field].append(values[0])
        else:
            for_all[name] = values
    headers = {name: _header(name, own[name]) for name in fields}
    _check_understood(for_all, stated, list(headers.values()))
    table = {headers[name]: columns[name] for name in fields}
    for name, values in for_all.items():
        table[name] = values if len(values) == count else values * count
    return table


def names_energy(columns: Columns, facts: Facts) -> bool:
    """Whether anything in a table names a unit of energy or power."""
    texts = [*columns, *(values[0] for values in columns.values()), *facts.values()]
    return any(isinstance(text, str) and units.named(text[:200]).mega for text in texts)


def _states_unit(name: str, values: list[Any]) -> bool:
    """A field such as "unit_price" holds numbers."""
    first = next((value for value in values if value is not None), None)
    return is_unit_name(name) and isinstance(first, str) and bool(re.match(r"[^\d+-]", first))


def _is_about(unit_name: str, field: str) -> bool:
    """As "priceUnit" and "units price" are about "price"."""
    subject = set(spaced(unit_name).split()) - _UNIT_WORDS - _FILLERS
    words = set(spaced(field).split())
    return bool(subject and words) and (subject <= words or words <= subject)


def _unit_in_name(name: str) -> str:
    """The unit that a name such as "SpotPriceEUR" shows only once it is in words."""
    unit = units.named(spaced(name))
    is_hidden = unit != units.named(name) and unit != Unit()
    return _DOCUMENTED.get(name) or (spaced(name) if is_hidden else "")


def _header(name: str, said: list[str]) -> str:
    _check_agreed(said)
    return f"{name} ({' '.join(said).strip()})" if any(said) else name


def _check_agreed(said: list[str]) -> None:
    named = {text: unit for text in said if (unit := units.named(text[:200])).mega}
    if len({(unit.mega, unit.is_power, unit.money) for unit in named.values()}) > 1:
        raise InputError(
            f"it states the units {list(named)}, and not which is for which field. Remove the "
            "one that is not for the values to be read."
        )


def _check_understood(for_all: Columns, stated: Columns, headers: list[str]) -> None:
    """Prices without a unit are taken per MWh, so an unknown unit must not pass for none."""
    _check_agreed([str(values[0]) for values in for_all.values()])
    texts = {str(value)[:200] for values in stated.values() for value in set(values) if value}
    if any(units.named(text).mega for text in (*headers, *texts)):
        return
    for text in sorted(texts):
        is_currency = re.fullmatch("[A-Z]{3}", text) is not None
        if re.search(r"\w", units.without_units(text)) and not is_currency:
            raise InputError(
                f"it states the unit {text!r}, which is not one of electricity. Check that this "
                "is the right file, or write the unit like 'kWh' or 'EUR/MWh'."
            )


def _check_unscaled(given: Columns) -> None:
    """A factor that varies by row, such as one of emissions, is a series of its own."""
    for name, values in given.items():
        if not is_scale_name(name):
            continue
        is_power_of_ten = re.search("exponent|ten", name.lower()) is not None
        neutral = (None, "", *((0, "0") if is_power_of_ten else (1, "1")))
        is_series = "factor" in name.lower() and len(set(values)) > 1
        if not is_series and (odd := [value for value in values if value not in neutral]):
            raise InputError(
                f"{name!r} is {odd[0]!r}, and may scale the values. Apply it to them if it does, "
                "and remove it."
            )
