"""What a sheet says of a block or a PPA beside its size: volume, tolerance and hours."""

import numpy as np

from energyproc.app.readers.commercial import band_hours, remarks
from energyproc.app.readers.commercial.offer_rows import OfferRows
from energyproc.app.readers.tables.vocabulary import says, words_of
from energyproc.domain.time.calendar import Calendar
from energyproc.domain.time.horizon import calendar_of, dates_of
from energyproc.domain.time.spans import ONE_MONTH
from energyproc.domain.time.tariffs import WORKDAYS
from energyproc.errors import InputError

_SLACK = 0.01
"""Covers a leap day, and a weekday more or less in a year."""


def restated(offer: OfferRows, kind: str) -> set[str]:
    """The terms of full supply that only repeat what a forward or a PPA is anyway."""
    if kind not in ("Forward", "PPA"):
        return set()
    tolerance, losses = offer.text("tolerance") or "", offer.text("losses") or ""
    is_as_produced = says(tolerance, "as_produced") or says(tolerance, "unlimited")
    terms = {"volume", "annual_volume"}
    if remarks.is_firm(tolerance) if kind == "Forward" else is_as_produced:
        terms.add("tolerance")
    if remarks.is_included(losses):
        terms.add("losses")
    return terms


def is_firm(offer: OfferRows) -> bool:
    """Whether a block is for all of its MW or none."""
    is_sized = offer.has("mw") and offer.has("volume", "annual_volume")
    return offer.has("tolerance") or is_sized


def check_volume(offer: OfferRows, mw: float, profile: str) -> None:
    """A block's MWh must be its MW in each of its hours, or else it has another shape."""
    months = offer.months or offer.periods
    for field in ("volume", "annual_volume"):
        if (stated := offer.number(field)) is None:
            continue
        years = max(len(months) / 12, 1) if field == "annual_volume" else 1
        delivered = mw * _hours(calendar_of(offer.tender.horizon), months, profile) / years
        if not np.isclose(stated, delivered, rtol=_SLACK):
            raise offer.error(
                f"{offer.name!r} has a volume of {stated:,.10g} MWh, but {mw:g} MW of {profile} "
                f"come to {delivered:,.0f} MWh. Correct one, or its 'profile', or the horizon's "
                "peak_hours. For full supply, leave the MW blank."
            )


def _hours(calendar: Calendar, months: list[str], profile: str) -> int:
    import pandas as pd

    wanted = np.array(months, "datetime64[M]")
    clock = pd.date_range(wanted.min(), wanted.max() + ONE_MONTH, freq="h", inclusive="left")
    delivers = np.isin(clock.to_numpy().astype("datetime64[M]"), wanted)
    return int((delivers & calendar.is_peak(clock) if profile == "peak" else delivers).sum())


def check_peak(offer: OfferRows) -> None:
    """A peak forward delivers in the horizon's peak hours, whatever the sheet says."""
    if (calendar := dates_of(offer.tender.horizon)) is None:
        return
    if doubt := calendar.peak_doubt():
        offer.warnings.append(doubt)
    hours = list(calendar.peak_rule.hours)
    usual = f"{hours[0]:02}:00-{hours[-1] + 1:02}:00"
    own = [text for column in offer.filled("hours") for text in offer.texts(column)]
    around = [r for r in offer.remarks() if band_hours.names_hours(r) and "peak" in words_of(r)]
    for remark in own + around:
        on_hours = band_hours.sentences_on_hours(remark)
        text = " ".join(on_hours)
        if remarks.is_on_block(text):
            text = text.partition(":")[2]
        if _is_on_weekdays(text, usual):
            offer.used.update(on_hours)
        else:
            offer.warn(
                f"is taken to deliver from Monday to Friday {usual}, holidays included, which "
                f"{remark!r} may not mean. For other hours, give the horizon's peak_hours."
            )


def _is_on_weekdays(text: str, between: str) -> bool:
    try:
        hours = band_hours.hours_in(text, "" if band_hours.names_hours(text) else "high")
    except InputError:
        return False
    rules = [(r.days, r.between, len(r.months)) for r in hours.rules if r.block == "high"]
    return rules == [(WORKDAYS, between, 12)] and not hours.has_holidays


def note_output(offer: OfferRows) -> None:
    """A PPA's MWh are those of its series, which the reader does not see."""
    for field, per in (("volume", "in all"), ("annual_volume", "a year")):
        if (stated := offer.number(field)) is not None:
            offer.warn(
                f"delivers what the series {offer.text('output')!r} holds. Check that this is "
                f"about {stated:,.10g} MWh {per}."
            )
    if offer.has("volume", "annual_volume", "tolerance") and not offer.has("min_share"):
        offer.warn("may be taken in any share. If it is all or nothing, give a 'min_share' of 1.")
