"""A date whose year, month and day each have a column. A typical year has no year."""

from collections.abc import Sequence

from energyproc.app.readers.series.layouts import typical_year
from energyproc.app.readers.tables.stamps import STAMP
from energyproc.hookspecs import Rows, hookimpl

_YEAR = ("year", "anno", "jahr", "année", "annee", "año", "ano", "jaar", "år", "rok", "年")
_MONTH = (
    "month",
    "mese",
    "monat",
    "mois",
    "mes",
    "mês",
    "maand",
    "månad",
    "måned",
    "miesiąc",
    "月",
)
_DAY = ("day", "giorno", "tag", "jour", "día", "dia", "dag", "dzień", "日")
_HOUR = ("hour", "ora", "stunde", "heure", "hora", "uur", "godzina", "時")
_MINUTE = ("minute", "minuto", "minuut", "minuta", "分")
_DATE = ("date", "datum", "data", "fecha", "timestamp", "datetime")


@hookimpl
def energyproc_read_layout(rows: Rows) -> Rows | None:
    for place, row in enumerate(rows[:50]):
        headers = [str(cell).strip().casefold() for cell in row]
        year, month, day, hour, minute = (
            next((i for i, header in enumerate(headers) if header in names), -1)
            for names in (_YEAR, _MONTH, _DAY, _HOUR, _MINUTE)
        )
        if min(month, day) < 0 or "date" in headers:
            continue
        clock = [hour, minute] if min(hour, minute) >= 0 else []
        parts = [year, month, day, *clock]
        body = [row for row in rows[place + 1 :] if len(row) > max(parts)]
        title, typical = list(rows[:place]), ""
        if year < 0:
            if not body or set(headers) & set(_DATE) or _has_date(body[0]):
                return None
            days = {(_whole(row[month]), _whole(row[day])) for row in body}
            if not (days := {pair for pair in days if "".join(pair).isdigit()}):
                return None
            typical = typical_year.year_for(days, title)
            title.insert(0, (typical_year.TYPICAL,))

        rest = [i for i in range(max(map(len, [row, *body]))) if i not in parts]
        table = [*title, ["date", *(row[i] for i in rest if i < len(row))]]
        for cells in body:
            stamp = _stamp([typical if i < 0 else _whole(cells[i]) for i in parts])
            table.append([stamp, *(cells[i] for i in rest if i < len(cells))])
        return table
    return typical_year.with_year(rows)


def _whole(cell: str | float) -> str:
    return str(cell).strip().removesuffix(".0")


def _has_date(row: Sequence[str | float]) -> bool:
    return any(STAMP.fullmatch(str(cell).strip()) for cell in row)


def _stamp(parts: list[str]) -> str:
    """A row of totals keeps its name, and repeated headers stay the same as the first."""
    year, month, day, *clock = parts
    if day.casefold() in _DAY:
        return "date"
    if not day.isdigit() and not month.isdigit():
        return " ".join(part for part in parts if not part.isdigit()).strip()
    return f"{year}-{month}-{day}" + (f" {clock[0]}:{clock[1]:0>2}" if clock else "")
