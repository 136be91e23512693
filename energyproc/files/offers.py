"""Contract offers from a table."""

from typing import Literal

import numpy as np

from energyproc._files import PathLike
from energyproc.domain.contracts import Contract
from energyproc.domain.horizon import Horizon
from energyproc.errors import InputError, suggest
from energyproc.files.long_tables import LongTable
from energyproc.files.tables import key, read_named

_TERMS = ("fixed_cost", "min_total", "max_total", "take_or_pay")
_COLUMNS = (
    "contract",
    "period",
    "month",
    "block",
    "price",
    "min_volume",
    "max_volume",
    *_TERMS,
    "note",
)


def read_contracts(
    path: PathLike,
    horizon: Horizon | None = None,
    *,
    decimal: Literal[".", ","] | None = None,
    sheet: str | None = None,
) -> list[Contract]:
    """Contracts from a table with a row for each contract and cell.

    The columns are `contract`, `period` (or `month`), `block`, `price` and `max_volume`, and
    optionally `min_volume`, `fixed_cost`, `min_total`, `max_total`, `take_or_pay` and `note`.
    Given a `horizon`, months may be named ("Jan"), and `period` or `block` may be left out.
    """
    table = read_named(path, ("contract", "price", "max_volume"), sheet)
    for column, header in enumerate(table.headers):
        # Remarks are passed over, but a misspelt fee must not vanish.
        if header and key(header) not in map(key, _COLUMNS) and table.is_numeric(column):
            choices = suggest(header, _COLUMNS)
            raise table.error(None, f"the column {header!r} is unknown. {choices}")
    rows = LongTable(table, "contract", horizon, decimal)
    price, low, high = (
        rows.by_cell("price"),
        rows.by_cell("min_volume", 0),
        rows.by_cell("max_volume"),
    )
    terms, frame = {name: rows.by_item(name) for name in _TERMS}, rows.horizon.frame
    try:
        return [
            Contract(
                name,
                frame(price[i]),
                min_volume=frame(low[i]),
                max_volume=frame(high[i]),
                **{
                    term: float(values[i])
                    for term, values in terms.items()
                    if not np.isnan(values[i])
                },
            )
            for i, name in enumerate(rows.items)
        ]
    except InputError as error:
        raise table.error(None, str(error)) from None
