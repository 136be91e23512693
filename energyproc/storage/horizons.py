"""A horizon as JSON."""

from typing import Any

from energyproc.domain.time.calendar import Calendar
from energyproc.domain.time.horizon import Horizon, dates_of
from energyproc.storage.components import decode, encode


def horizon_entries(horizon: Horizon) -> dict[str, Any]:
    dates = dates_of(horizon)
    return {
        "periods": horizon.periods,
        "blocks": horizon.blocks,
        "hours": None if horizon.hours is None else horizon.hours.tolist(),
        "dates": dates and _date_entries(dates),
    }


def _date_entries(dates: Calendar) -> dict[str, object]:
    peak = {} if dates.peak_hours is None else {"peak_hours": dates.peak_hours}
    return {"start": dates.start, "tz": dates.tz, "tariff": encode(dates.tariff), **peak}


def horizon_from(document: Any) -> Horizon:
    periods, calendar = document["periods"], None
    if dates := document.get("dates"):
        tariff = decode(dates["tariff"])
        calendar = Calendar.monthly(
            dates["start"], len(periods), tariff, dates["tz"], dates.get("peak_hours")
        )
    return Horizon(periods, document["blocks"], document["hours"], calendar=calendar)
