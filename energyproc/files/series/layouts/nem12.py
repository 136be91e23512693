"""NEM12, of the Australian market: a record 200 names a channel, and records 300 are its days."""

from energyproc.errors import InputError
from energyproc.hookspecs import Rows, hookimpl

_KINDS = {"B": "export", "E": "import", "K": "reactive export", "Q": "reactive import"}


@hookimpl
def energyproc_read_layout(rows: Rows) -> Rows | None:
    if not any(
        len(row) > 8 and _record(row[0]) == "200" and _record(row[8]) in ("5", "15", "30")
        for row in rows[:2]
    ):
        return None
    table: list[tuple[str | float, ...]] = [
        ("date (UTC+10)", "time", "NMI", "channel", "unit", "value")
    ]
    minutes = 0
    for number, row in enumerate(rows, 1):
        record = _record(row[0]) if len(row) else ""
        if record == "200":
            if len(row) < 9 or _record(row[8]) not in ("5", "15", "30"):
                raise InputError(f"NEM12, row {number}: the record 200 has no interval length.")
            minutes, suffix = int(_record(row[8])), str(row[4])
            channel = (_record(row[1]), f"{suffix} ({_KINDS.get(suffix[:1], 'other')})", row[7])
        elif record == "300" and minutes:
            values, quality = (
                row[2 : 2 + 1440 // minutes],
                "".join(map(str, row[2 + 1440 // minutes :][:1])),
            )
            if not quality[:1].isalpha():
                raise InputError(
                    f"NEM12, row {number}: the day does not have {1440 // minutes} values."
                )
            for place, value in enumerate(values):
                time = "{:02}:{:02}".format(*divmod(place * minutes, 60))
                table.append((_record(row[1]), time, *channel, "" if quality == "N" else value))
    return table


def _record(cell: str | float) -> str:
    return str(cell).strip().removesuffix(".0")
