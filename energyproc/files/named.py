"""Tables whose columns are known by name."""

from collections.abc import Mapping, Sequence

from energyproc.errors import suggest
from energyproc.files.tables import Table, key


def columns_of(table: Table, known: Sequence[str]) -> Mapping[str, int]:
    """The place of each known column. Remarks are passed over, but unknown numbers are refused."""
    for column, header in enumerate(table.headers):
        if header and key(header) not in map(key, known) and table.is_numeric(column):
            raise table.error(None, f"the column {header!r} is unknown. {suggest(header, known)}")
    return {key(header): place for place, header in enumerate(table.headers)}
