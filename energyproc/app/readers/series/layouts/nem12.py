"""NEM12, of the Australian market: a record 200 names a channel, and records 300 are its days.

A record 400 gives the quality of some intervals of the day above it.
"""

from energyproc.errors import InputError
from energyproc.hookspecs import Rows, hookimpl

_KINDS = {
    **dict.fromkeys("AB", "export"),
    **dict.fromkeys("DE", "import"),
    **dict.fromkeys("JKL", "reactive export"),
    **dict.fromkeys("PQR", "reactive import"),
    "C": "export, check meter",
    "F": "check meter",
    "N": "net",
}
"""By the first letter of a channel's suffix, as the site sees the flow."""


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
    minutes, day = 0, range(0)
    for number, row in enumerate(rows, 1):
        record = _record(row[0]) if len(row) else ""
        if record == "200":
            if len(row) < 9 or _record(row[8]) not in ("5", "15", "30"):
                raise InputError(f"NEM12, row {number}: the record 200 has no interval length.")
            day = range(0)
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
            day = range(len(table), len(table) + len(values))
            for place, value in enumerate(values):
                time = "{:02}:{:02}".format(*divmod(place * minutes, 60))
                table.append((_record(row[1]), time, *channel, "" if quality == "N" else value))
        elif record == "400" and len(row) > 3 and _record(row[3]).startswith("N"):
            first, last = (int(n) if n.isdecimal() else 0 for n in map(_record, row[1:3]))
            if not 1 <= first <= last <= len(day):
                raise InputError(
                    f"NEM12, row {number}: the record 400 is not for intervals of the day above. "
                    "Download the file again."
                )
            for place in day[first - 1 : last]:  # null data is written as zeros
                table[place] = (*table[place][:-1], "")
    return table


def _record(cell: str | float) -> str:
    return str(cell).strip().removesuffix(".0")
