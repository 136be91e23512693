"""An offer's terms beside its price: fees, losses, tolerance and how long it binds."""

import datetime as dt
import re

import numpy as np

from energyproc.app.readers.commercial import dates, remarks
from energyproc.app.readers.commercial.offer_rows import OfferRows
from energyproc.app.readers.tables import scaling, vocabulary
from energyproc.app.readers.tables.vocabulary import unaccented
from energyproc.domain.sources.supply import Tolerance
from energyproc.domain.time.horizon import dates_of
from energyproc.domain.time.spans import ONE_MONTH

_NUMBER = r"(\d{1,3}(?:[.,]\d+)?)"
_SAYS_ONCE = re.compile(
    r"fixed.cost|fixkosten|^fee|fixed fee|cost[eo]s? fi|couts? fixe|costi fissi"
)


def fixed_cost(offer: OfferRows, meters: int) -> float:
    """All its fees, over its delivery within the horizon."""
    total, parts = 0.0, []
    for column in offer.filled("fixed_cost"):
        amount, header = offer.value(column) or 0.0, offer.tender.named.table.headers[column]
        beside = " ".join(offer.amounts.beside[column][row] for row in offer.rows)
        per = vocabulary.per_time(beside) or vocabulary.per_time(header)
        each_meter = vocabulary.is_per_meter(f"{beside} {header}")
        total += amount * _times(offer, per) * (meters if each_meter else 1)
        part = f"{amount:,.10g} a {per}" if per else f"{amount:,.10g} once"
        if each_meter:
            part += f" for each of {meters} {'meters' if meters > 1 else 'meter'}"
        parts.append(part)
        if amount and not per and not _SAYS_ONCE.search(unaccented(header)):
            offer.warn(f"pays {header!r} once. If it recurs, add 'per month' or 'per year' to it.")
    if total:
        offer.said["fee"] = f"a fee of {' and '.join(parts)}, {total:,.2f} in all"
    return total


def _times(offer: OfferRows, per: str | None) -> float:
    """How often a fee falls due, if it is for each day, month, quarter or year."""
    if not per:
        return 1
    if per != "day":
        return len(offer.periods) / {"month": 1, "quarter": 3, "year": 12}[per]
    if dates_of(offer.tender.horizon) is None:
        raise offer.error("a fee for each day needs dates. Make the horizon with Horizon.monthly.")
    months = np.array(offer.periods, "datetime64[M]")
    return float(((months + ONE_MONTH).astype("datetime64[D]") - months).astype(int).sum())


def losses(offer: OfferRows) -> float:
    """The share that comes on top of the price. "excluded" takes it from a remark."""
    clauses = [clause for remark in offer.remarks() for clause in remarks.on_losses(remark)]
    if offer.has("price"):
        formulas = [
            s for r in offer.remarks() for s in remarks.sentences_of(r) if remarks.losses_on(s)
        ]
        clauses = [clause for clause in clauses if not any(clause in f for f in formulas)]
    plain = [clause for clause in clauses if not remarks.is_qualified(clause)]
    remedy = "Give them in a column 'losses', like 3.8%, or as 'included' if the price covers them."
    if (said := offer.text("losses")) is None:
        if extra := [clause for clause in clauses if not remarks.is_included(clause)]:
            raise offer.error(
                f"{extra[0]!r} speaks of losses, but {offer.name!r} has none. {remedy}"
            )
        return 0.0
    if remarks.reads_two_ways(said):
        raise offer.error(
            f"the losses of {offer.name!r} are {said!r}, which could be in its price or on top of "
            "it. In the column 'losses', write just 'included', or just a rate like 3.8%."
        )
    if (included := remarks.is_included(said)) is None:
        rate = offer.number("losses") or 0.0
        for clause in plain:
            stated = remarks.percentages(clause)
            if len(stated) == 1 and np.isclose(stated[0], rate):
                offer.used.add(clause)
    elif included:
        offer.said["losses"] = "losses included"
        return 0.0
    else:
        rates = set(remarks.percentages(said) or remarks.percentages(" ".join(clauses)))
        if len(rates) != 1:
            raise offer.error(
                f"the losses of {offer.name!r} are {said!r}, at no one rate. {remedy}"
            )
        if not remarks.percentages(said):
            offer.used.update(plain)
        rate = rates.pop()
    if rate:
        _check_not_included(offer, rate)
    return rate


def _check_not_included(offer: OfferRows, rate: float) -> None:
    """Refuse losses that the offer's own note may put within its price.

    A title or a footnote may be meant for other offers. It is left unused, and so gets a warning.
    """
    for remark in offer.remarks():
        for clause in filter(remarks.may_be_included, remarks.on_losses(remark)):
            offer.used.discard(clause)
            if remark in offer.notes():
                raise offer.error(
                    f"{offer.name!r} has losses of {100 * rate:g}% on top, but {clause!r} may say "
                    "that its price covers them. Write 'included' in the column 'losses', or "
                    "remove the note."
                )


def losses_on(offer: OfferRows) -> str | None:
    """What the sheet's formula puts an indexed offer's losses on, if it has just one."""
    found = {
        sentence: basis
        for remark in offer.remarks()
        for sentence in remarks.sentences_of(remark)
        if (basis := remarks.losses_on(sentence))
    }
    own = {s: basis for s, basis in found.items() if offer.is_meant_by(s)}
    if len(set(own.values())) == 1 and not offer.has("cap", "floor"):
        offer.used.update(own)
        return next(iter(own.values()))
    for sentence in found:
        offer.warn(
            f"bears losses on its spread too: the formula {sentence!r} is not applied to it."
        )
    return None


def tolerance(offer: OfferRows) -> Tolerance | None:
    said = offer.text("tolerance")
    volumes = [field for field in ("volume", "annual_volume") if offer.has(field)]
    is_unlimited = said is not None and vocabulary.says(said, "unlimited")
    if is_unlimited or (said is None and not offer.has("tolerance_fee")):
        # A supplier bears no volume risk at the market's price, so needs no tolerance there.
        if volumes and not is_unlimited and offer.has("price", "cap"):
            offer.warn("has a volume but no tolerance, so its price is taken to hold for any use.")
        return None
    band = None if said is None else _band(offer, said)
    if band is None or len(volumes) != 1:
        raise offer.error(
            f"{offer.name!r} needs both a volume and a tolerance, or neither. Give them in the "
            "columns 'annual volume (MWh)' and 'tolerance'."
        )
    if volumes == ["volume"] and len(offer.periods) > 12:
        offer.warn("has one volume for all its years. If it is for each, head it 'annual volume'.")
    volume, fee = offer.number(volumes[0]) or 0.0, _tolerance_fee(offer)
    with offer.tender.named.table.blamed(offer.rows[0]):
        return Tolerance(volume, *band, fee, "year" if volumes == ["annual_volume"] else "horizon")


def _tolerance_fee(offer: OfferRows) -> float:
    """From its column, or else from the one remark that plainly gives it."""
    if (fee := offer.number("tolerance_fee")) is not None:
        return fee
    stated = [remark for remark in offer.remarks() if remarks.prices_tolerance(remark)]
    is_plain = len(stated) == 1 and len(remarks.sentences_of(stated[0])) == 1
    if is_plain and offer.is_meant_by(stated[0]) and (found := remarks.tolerance_fee(stated[0])):
        amount, unit = found
        fee = amount * scaling.per_mwh(unit)
        offer.tender.named.note("tolerance fee", unit)
        offer.used.add(stated[0])
        message = (
            f"a tolerance fee of {fee:g} a MWh is taken from {stated[0]!r}. If that is wrong for "
            "an offer, give a column 'tolerance fee'."
        )
        offer.warnings.append(str(offer.tender.named.table.error(None, message)))
        return fee
    for remark in stated:
        offer.warn(
            f"has no tolerance fee, despite {remark!r}. Give it in a column 'tolerance fee'."
        )
    return 0.0


def _band(offer: OfferRows, said: str) -> tuple[float, float]:
    """Below and above, from "±10%", "80-120 %" or "-10/+20 %"."""
    table, column = offer.tender.named.table, offer.filled("tolerance")[0]
    scale = 100 if vocabulary.is_percent(said + table.headers[column]) else 1
    text = re.sub(r"[\u2010-\u2015\u2212]|\.\.|\b(?:to|bis|a|tot|do|till)\b", "-", unaccented(said))
    text = re.sub(r"\+/?-|-/\+", "±", re.sub(r"[\s%']", "", text))
    sizes = [round(float(n.replace(",", ".")) / scale, 12) for n in re.findall(_NUMBER, text)]
    form = re.sub(_NUMBER, "n", text)
    is_stored = any(isinstance(cell, float) for cell in table.cells[offer.rows, column])
    if form == "n" and is_stored and scale == 100 and 0 < sizes[0] < 0.01:
        raise offer.error(
            f"the tolerance {said} could be {said}% or {1e4 * sizes[0]:g}%. Write it like ±10%."
        )
    is_commitment = "engagement" in unaccented(table.headers[column])
    if form == "n" and (sizes[0] == 1 or is_commitment):
        raise offer.error(
            f"the tolerance {said!r} could be the least use, or how far the use may vary. Write "
            "it like '±0%', '80-120 %' or 'unlimited'."
        )
    if form in ("n", "±n") and sizes[0] <= 1:
        if form == "n" and 0.5 < sizes[0] < 1:
            offer.warn(f"may use {said} more or less. If that is its least use, write '80-120 %'.")
        return sizes[0], sizes[0]
    if re.fullmatch(r"-n[-/;]?\+n", form):
        return sizes[0], sizes[1]
    if re.fullmatch(r"\+n[/;]?-n", form):
        return sizes[1], sizes[0]
    if form in ("n-n", "n/n") and sizes[0] <= 1 <= sizes[1]:
        return round(1 - sizes[0], 12), round(sizes[1] - 1, 12)
    raise offer.error(
        f"the tolerance {said!r} is not understood. Write it like '±10%', '80-120 %' or "
        "'-10/+20 %', or 'unlimited'."
    )


def note_years(offer: OfferRows) -> None:
    """Warn if it is taken to deliver in years beyond those that its name or a title gives."""
    named = sorted(
        year for text in (offer.name, *offer.remarks()) for year in remarks.years_in(text)
    )
    if named and not offer.months and dates_of(offer.tender.horizon) is not None:
        first, last = offer.periods[0], offer.periods[-1]
        if first[:4] < named[0] or last[:4] > named[-1]:
            offer.warn(
                f"is taken to deliver from {first} to {last}, though the sheet speaks of "
                f"{named[-1]}. Give its months in a column 'delivery'."
            )


def note_validity(offer: OfferRows, today: dt.date) -> None:
    """Say until when it binds, and warn if that has passed."""
    columns = offer.filled("valid_until")
    stated = [text for column in columns for text in offer.texts(column)]
    found = []
    for text in stated or filter(None, map(remarks.binding_date, offer.remarks())):
        written = dates.written_in(text)
        if written and (days := dates.days(written[-1])):
            found.append(days[-1 if offer.tender.is_month_first else 0])
        else:
            offer.warn(f"binds until {text!r}, which is no date. Write it like 2026-12-30.")
    if found:
        offer.said["validity"] = f"binding until {min(found)}"
        if min(found) < today:
            offer.warn(f"was binding until {min(found)}, which has passed. Ask for a new price.")
