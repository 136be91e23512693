"""OMIE's marginal prices: year, month, day, period, Portugal and Spain, without headers."""

from energyproc.hookspecs import Rows, hookimpl


@hookimpl
def energyproc_read_layout(rows: Rows) -> Rows | None:
    if not (len(rows) and len(rows[0]) and str(rows[0][0]).upper().startswith("MARGINALP")):
        return None
    return [
        ("date (CET)", "period", "Portugal (EUR/MWh)", "Spain, España (EUR/MWh)"),
        *(
            ("-".join(str(part).removesuffix(".0") for part in row[:3]), *row[3:6])
            for row in rows
            if len(row) > 4 and row[3]
        ),
    ]
