"""An offer's price: fixed, by the supplier's own hours, or following the market."""

from collections.abc import Iterable

import numpy as np

from energyproc._arrays import BLOCK, Array
from energyproc.app.readers.commercial import (
    band_hours,
    band_prices,
    offer_terms,
    offer_types,
    remarks,
    sentences,
)
from energyproc.app.readers.commercial.band_hours import BandHours
from energyproc.app.readers.commercial.offer_rows import OfferRows
from energyproc.app.readers.tables.vocabulary import band_of, mean_of, pricing_of, words_of
from energyproc.domain.sources.prices import Indexed, Price
from energyproc.domain.sources.time_of_use import TimeOfUse
from energyproc.domain.sources.tranches import Tranches
from energyproc.domain.time.cells import PerCell
from energyproc.domain.time.horizon import dates_of
from energyproc.domain.time.spans import ONE_MONTH
from energyproc.errors import InputError


def price(offer: OfferRows, kind: str, losses: float) -> Price:
    """With any surcharges, which bear no losses."""
    if offer_types.is_in_tranches(offer):
        return _in_tranches(offer, _surcharges(offer) / (1 + losses))
    if offer.has("base_weight", "peak_weight"):
        raise offer.error(
            f"{offer.name!r} has weights, but is not of the type 'tranches'. Remove them."
        )
    is_indexed, pricing = _is_indexed(offer), offer_types.pricing(offer)
    if is_blank(offer):
        raise offer.error(
            f"price is blank for {offer.name!r}. Give it in a column 'price', or what it adds to "
            "the market's price in a column 'spread'."
        )
    if offer.has("price") and (is_indexed or offer.has("cap", "floor", "index_mean")):
        raise offer.error(
            f"the price of {offer.name!r} stands beside a spread, factor, index, cap or floor. "
            "For a fixed price leave those blank, and for one on the market leave the price blank."
        )
    if pricing and pricing != {"market" if is_indexed else "fixed"}:
        raise offer.error(
            f"{offer.name!r} is of the type {offer.text('type')!r}, but has a "
            f"{'spread' if is_indexed else 'fixed price'}. Give a spot offer only a 'spread', and "
            "a fixed one only a 'price'."
        )
    basis = offer_terms.losses_on(offer) if is_indexed and losses else None
    _note_fees(offer, is_unsettled=bool(losses) and basis is None)
    fees = sum(offer.value(column) or 0.0 for column in offer.fees_on_energy())
    on_fees = fees * losses if basis == "all" and not offer.has("spread") else 0.0
    added = (_surcharges(offer) + on_fees) / (1 + losses)
    if not is_indexed:
        return _fixed(offer, kind, added)
    if basis == "index":
        offer.said["losses"] = f"with {100 * losses:g}% for losses on the market's price only"
    return _indexed(offer, kind, added, 1 / (1 + losses) if basis == "index" else 1.0)


def _in_tranches(offer: OfferRows, added: float) -> Tranches:
    spread, is_markup = offer.number("spread") or 0.0, _factor(offer) != 1
    if is_markup or offer.has("price", "cap", "floor", "index_mean", "escalation"):
        raise offer.error(
            f"{offer.name!r} is fixed in tranches, at the quotes plus a spread in money. Leave its "
            "price, factor, index, cap, floor and escalation blank."
        )
    given = {name: offer.number(f"{name}_weight") for name in ("base", "peak")}
    weights = {name: weight for name, weight in given.items() if weight}
    quote = " and ".join(
        f"{weight:g} times that of {name} load" for name, weight in weights.items()
    )
    offer.said["price"] = (
        f"fixed in tranches at the quote of the day, {quote or 'that of base load'}, plus "
        f"{spread:,.10g} a MWh"
    )
    return Tranches(spread=spread + added, weights=weights or None)


def is_blank(offer: OfferRows) -> bool:
    return not offer.has("price") and not _is_indexed(offer)


def _is_indexed(offer: OfferRows) -> bool:
    """The supplier's fee on each MWh stands for the spread of an offer that names a market."""
    names_market = offer.has("index_mean") or "market" in offer_types.pricing(offer)
    has_fee_alone = bool(offer.fees_on_energy()) and not offer.has("price")
    return offer.has("spread", "factor") or (names_market and has_fee_alone)


def _note_fees(offer: OfferRows, is_unsettled: bool) -> None:
    """`is_unsettled` if it has losses, and no formula says what they apply to."""
    for column in filter(offer.value, offer.fees_on_energy()):
        header = offer.tender.named.table.headers[column]
        if offer.has("price", "spread"):
            offer.warn(f"pays {header!r} on top. If its price includes that, head it 'note'.")
        elif is_unsettled:
            offer.warn(f"pays no losses on {header!r}. If it should, head that 'spread'.")


def per_cell(offer: OfferRows, values: Array, kind: str) -> PerCell:
    """One number if that will do, or else a labelled table."""
    delivered = values[offer.cells]
    is_level = kind != "Contract" and np.ptp(delivered) == 0
    return float(delivered[0]) if is_level else offer.tender.horizon.frame(values)


def _surcharges(offer: OfferRows) -> float:
    headers = offer.tender.named.table.headers
    amounts = [(headers[c], offer.value(c) or 0.0) for c in offer.filled("surcharge")]
    if amounts:
        listed = (f"{amount:,.10g} a MWh for {header!r}" for header, amount in amounts)
        offer.said["surcharges"] = f"plus {' and '.join(listed)}"
    return sum(amount for _, amount in amounts)


def _indexed(offer: OfferRows, kind: str, added: float, scale: float) -> Indexed:
    """`scale` takes the losses off a spread that bears none, since they multiply all the price."""
    if offer.number("escalation"):
        raise offer.error(f"{offer.name!r} follows the market, so it has no escalation. Remove it.")
    spread, cap, floor = (offer.by_cell(field) for field in ("spread", "cap", "floor"))
    factor, mean = _factor(offer), _mean(offer, kind)
    offer.said["price"] = sentences.indexed(offer, factor, mean, spread, floor, cap)
    spread = None if spread is None else spread * scale

    def with_surcharges(term: Array | None) -> PerCell | None:
        return None if term is None else per_cell(offer, term + added, kind)

    paid_spread = added if spread is None else per_cell(offer, spread + added, kind)
    limits = with_surcharges(cap), with_surcharges(floor)
    with offer.tender.named.table.blamed(offer.rows[0]):
        return Indexed(paid_spread, *limits, mean, factor)


def _factor(offer: OfferRows) -> float:
    """A spread of 4% is a factor of 1.04."""
    factor = offer.number("factor")
    markups = np.array([offer.amounts.markups[c][offer.rows] for c in offer.filled("spread")])
    shares = markups[~np.isnan(markups)]
    if len(shares) and (factor is not None or np.ptp(shares) or np.isnan(markups).any()):
        raise offer.error(
            f"{offer.name!r} has a spread in percent beside another spread or a factor. Give the "
            "percentage as one 'factor', like 1.04, and the 'spread' in money."
        )
    if factor is not None and not 0.5 <= factor <= 2:
        offer.warn(f"pays {factor:g} times the market's price. For 4% on top, write 1.04.")
    if len(shares):
        return 1 + float(shares[0])
    return 1.0 if factor is None else factor


def _mean(offer: OfferRows, kind: str) -> str:
    said = offer.text("index_mean") or ""
    if whole := mean_of(said):
        return whole
    means = {mean_of(word) for word in words_of(f"{said} {offer.text('type') or ''}")} - {None}
    if kind == "Forward" and not said:
        means = set()  # the type "block" is no mean
    is_by_band = means == {"period", "cell"}
    has_unknown = any(not mean_of(word) and not pricing_of(word) for word in words_of(said))
    if has_unknown or (len(means) > 1 and not is_by_band):
        raise offer.error(
            f"{offer.name!r} follows the unknown mean {said!r}. If it follows the case's spot "
            "prices, write interval, hour, block or month."
        )
    default = "cell" if kind == "Contract" else "interval"
    return "cell" if is_by_band else next(filter(None, means), default)


def _fixed(offer: OfferRows, kind: str, added: float) -> Price:
    horizon, rise = offer.tender.horizon, _escalation(offer)
    by_band = _by_band(offer)
    if not by_band or _are_bands_equal(by_band):
        if by_band:
            values = np.broadcast_to(by_band["high"][:, None], horizon.shape)
        else:
            stated = offer.by_cell("price")
            assert stated is not None
            values = stated
        offer.said["price"] = f"at {sentences.by_block(offer, values)}"
        return per_cell(offer, values * rise[:, None] + added, kind)
    needs_hours = by_band.keys() <= band_prices.DAY_AND_NIGHT | band_prices.FRENCH
    hours = hours_of_bands(offer) if needs_hours else BandHours()
    prices = {band: values * rise + added for band, values in by_band.items()}
    offer.said["price"] = f"at {sentences.by_band(offer, by_band)}"
    if not hours.rules and _is_ht_and_nt(offer):
        offer.warn(
            "gives no hours for HT and NT, so they are taken as the horizon's peak and off-peak. "
            f"If the supplier's differ: {band_prices.REMEDY}"
        )
        offer.said["price"] += ", taken as the horizon's peak and off-peak"
        columns = [prices[band_of(block) or ""] for block in horizon.blocks]
        return per_cell(offer, np.column_stack(columns), kind)
    try:
        tariff = band_prices.tariff_for(by_band, hours, horizon)
    except InputError as error:
        raise offer.error(f"{offer.name!r} {error}") from None
    offer.said["price"] += f" ({band_prices.described(tariff)})"
    found = band_prices.price_by(tariff, prices, horizon)
    return found if isinstance(found, TimeOfUse) else per_cell(offer, found, kind)


def _are_bands_equal(by_band: dict[str, Array]) -> bool:
    """Whether day and night have the same price, so that their hours do not matter."""
    has_two = by_band.keys() == band_prices.DAY_AND_NIGHT
    return has_two and np.array_equal(by_band["high"], by_band["low"])


def _delivers_in_every_block(offer: OfferRows) -> bool:
    """Whether each month of its delivery is whole."""
    return np.array_equal(offer.cells.any(axis=BLOCK), offer.cells.all(axis=BLOCK))


def _by_band(offer: OfferRows) -> dict[str, Array]:
    """Its prices by period for each band of its own; none if it keeps to the horizon's blocks."""
    horizon, bands = offer.tender.horizon, offer.bands("price")
    if bands == {""}:
        values = offer.by_cell("price")
        has_two = {band_of(block) for block in horizon.blocks} == band_prices.DAY_AND_NIGHT
        if values is None or not has_two or not np.ptp(values, axis=BLOCK).any():
            return {}
        delivers_both = _delivers_in_every_block(offer)
        if not delivers_both or dates_of(horizon) is None or not hours_of_bands(offer).rules:
            return {}
        return {band_of(b) or "": own for b, own in zip(horizon.blocks, values.T, strict=True)}
    if "" in bands:
        raise offer.error(
            f"{offer.name!r} has prices for bands of its own, and another beside them. Keep one "
            "kind, or give each offer a name of its own."
        )
    tables = {band: offer.by_cell("price", band) for band in sorted(bands)}
    if not _delivers_in_every_block(offer):
        raise offer.error(
            f"{offer.name!r} has bands of its own, so it must deliver in every block."
        )
    return {band: values[:, 0] for band, values in tables.items() if values is not None}


def _is_ht_and_nt(offer: OfferRows) -> bool:
    tender = offer.tender
    labels = [label for c in offer.filled("price") for label in tender.headers[c].labels]
    labels += [text for column in offer.filled("block") for text in offer.texts(column)]
    is_named = {"HT", "NT"} <= {label.upper() for label in labels}
    return is_named and set(tender.horizon.blocks) == {"peak", "offpeak"}


def hours_of_bands(offer: OfferRows) -> BandHours:
    """The hours from its own column, or else its notes, or else the headers and footnotes."""
    tender, cells = offer.tender, offer.tender.named.table.cells
    blocks = tender.columns_of("block")

    def band(column: int, row: int) -> str:
        labels = [*tender.headers[column].labels, *(str(cells[row, c]) for c in blocks)]
        named = next(filter(None, map(band_of, labels)), "")
        return {"hph": "high", "hpe": "high", "hch": "low", "hce": "low"}.get(named, named)

    # Each is a list of texts, with the band that a text is about until it names one.
    in_columns = [(str(cells[r, c]), band(c, r)) for c in offer.filled("hours") for r in offer.rows]
    priced = [column for column in offer.filled("price") if tender.headers[column].hours]
    in_headers = [(tender.headers[c].hours, band(c, offer.rows[0])) for c in priced]
    in_notes = _on_hours(offer.notes())
    around = _on_hours(line for line in offer.remarks() if not remarks.is_on_block(line))
    found = []
    for text, own in dict.fromkeys(in_columns or in_notes or in_headers + around):
        try:
            found.append(band_hours.hours_in(text, own))
        except InputError as error:
            raise tender.named.table.error(
                None, f"the hours in {text!r} are not understood: {error}. {band_prices.REMEDY}"
            ) from None
        offer.used.update(remarks.sentences_of(text))
    for own in band_prices.DAY_AND_NIGHT:
        versions = {tuple(r for r in hours.rules if r.block == own) for hours in found} - {()}
        if len(versions) > 1:
            raise offer.error(f"{offer.name!r} has two sets of hours. {band_prices.REMEDY}")
    rules = tuple(rule for hours in found for rule in hours.rules)
    return BandHours(rules, any(hours.has_holidays for hours in found))


def _on_hours(lines: Iterable[str]) -> list[tuple[str, str]]:
    """The part of each remark that gives hours. It must name its own band, so that is blank."""
    texts = (" ".join(band_hours.sentences_on_hours(line)) for line in lines)
    return [(text, "") for text in texts if band_hours.names_hours(text)]


def _escalation(offer: OfferRows) -> Array:
    """By period, the factor on the price: it rises after each twelve months of delivery."""
    horizon = offer.tender.horizon
    if not (rate := offer.number("escalation")):
        return np.ones(len(horizon.periods))
    has_one_start = len({scope.months for scope in offer.scopes}) == 1 and not any(
        offer.tender.columns[column].months for column in offer.filled("price")
    )
    if dates_of(horizon) is None or not has_one_start or abs(rate) >= 0.25:
        raise offer.error(
            f"{offer.name!r} has an escalation of {100 * rate:g}% a year. That must be below 25%, "
            "and needs one first price and a horizon with dates. Write it like 2%, or give each "
            "year's price."
        )
    first = np.datetime64((offer.months or offer.periods)[0])
    years = (np.array(horizon.periods, "datetime64[M]") - first).astype(int) // 12
    first_rise = first + 12 * ONE_MONTH
    offer.said["escalation"] = f"rising by {100 * rate:g}% a year, first in {first_rise}"
    return np.asarray((1 + rate) ** years.clip(min=0))
