"""A date whose year, month and day each have a column."""

from energyproc.hookspecs import Rows, hookimpl

_PARTS = (
    ("year", "anno", "jahr", "année", "annee", "año", "ano"),
    ("month", "mese", "monat", "mois", "mes"),
    ("day", "giorno", "tag", "jour", "día", "dia"),
)


@hookimpl
def energyproc_read_layout(rows: Rows) -> Rows | None:
    for place, row in enumerate(rows[:20]):
        headers = [str(cell).strip().casefold() for cell in row]
        parts = [
            next((i for i, header in enumerate(headers) if header in names), -1) for names in _PARTS
        ]
        if min(parts) >= 0 and "date" not in headers:
            body = [row for row in rows[place:] if len(row) > max(parts)]
            dates = [
                "date",
                *("-".join(str(row[i]).removesuffix(".0") for i in parts) for row in body[1:]),
            ]
            rest = ([cell for i, cell in enumerate(row) if i not in parts] for row in body)
            return [
                *rows[:place],
                *([date, *cells] for date, cells in zip(dates, rest, strict=True)),
            ]
    return None
