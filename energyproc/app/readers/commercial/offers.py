"""Offers from a table."""

import datetime as dt
import logging
from collections.abc import Iterator
from typing import Any, Literal, TypeAlias

import numpy as np
from attrs import asdict, evolve, frozen

from energyproc._files import PathLike
from energyproc.app.readers.commercial import (
    offer_blocks,
    offer_prices,
    offer_terms,
    offer_types,
    remarks,
    sentences,
)
from energyproc.app.readers.commercial.offer_rows import Amounts, OfferRows
from energyproc.app.readers.commercial.tenders import Tender
from energyproc.app.readers.tables.provenance import Provenance
from energyproc.domain import checks
from energyproc.domain.rules.policies import Requires
from energyproc.domain.sources.contracts import Contract
from energyproc.domain.sources.hedges import PPA, Forward
from energyproc.domain.sources.supply import FullSupply
from energyproc.domain.time.cells import MW
from energyproc.domain.time.horizon import Horizon
from energyproc.errors import Faults

log = logging.getLogger(__name__)

Offer: TypeAlias = Contract | Forward | FullSupply | PPA

_CLASSES: dict[str, type[Offer]] = {
    "Contract": Contract,
    "Forward": Forward,
    "FullSupply": FullSupply,
    "PPA": PPA,
}
_SHARES = ("min_share", "max_share")
_NUMBERS = {
    "Contract": ("min_total", "max_total", "take_or_pay"),
    "Forward": ("min_mw", "max_mw", "lot"),
    "FullSupply": _SHARES,
    "PPA": (*_SHARES, "curtail_below", "pay_curtailed"),
}
_OTHER_TERMS = {
    "Contract": ("min_volume", "max_volume"),
    "Forward": ("mw", "profile", "side"),
    "FullSupply": (
        "volume",
        "annual_volume",
        "tolerance",
        "tolerance_fee",
        "tolerance_gains",
        "losses",
    ),
    "PPA": ("output",),
}
_TERMS = {kind: {*_NUMBERS[kind], *_OTHER_TERMS[kind]} for kind in _CLASSES}
_NEEDED = {
    "Contract": ("max_volume", "the most that it delivers in a block of a month"),
    "Forward": ("max_mw", "the most that you may buy, such as your peak load"),
    "PPA": ("output", "the name of the plant's series"),
}


@frozen
class OffersRead(Provenance):
    """With each offer's name and how it was understood, and what the buyer should look at."""

    understood: tuple[tuple[str, str], ...] = ()
    warnings: tuple[str, ...] = ()
    requirements: tuple[Requires, ...] = ()


def read_contracts(
    path: PathLike,
    horizon: Horizon | None = None,
    *,
    unit: str | None = None,
    decimal: Literal[".", ","] | None = None,
    sheet: str | None = None,
    meters: int = 1,
) -> list[Offer]:
    r"""Read the suppliers' offers from a tender's table.

    The table has a name and a `price` or a `spread` for each offer, and further terms that the
    manual's section on offers lists. Periods and blocks may run down the rows or across the
    columns. How each offer was understood is logged, and anything doubtful gets a warning.

    Args:
        path: A CSV file or a workbook.
        horizon: The periods and blocks to plan for. By default the table's columns `period` and
            `block` make a horizon, which has no dates.
        unit: What the prices are per: `"MWh"`, `"kWh"` or `"ct/kWh"`. By default it is the unit
            that the file names, or else MWh.
        decimal: The decimal mark. By default it is told from the numbers, and a doubtful number is
            refused.
        sheet: The name of a workbook's sheet. It is needed only if several hold such a table.
        meters: The number of meters, which multiplies a fee that is for each meter.

    Returns:
        A `FullSupply`, `Forward`, `PPA` or `Contract` for each offer, by its `type` or its terms.

    Raises:
        InputError: With all the table's faults.

    Example:
        ```python
        from pathlib import Path

        rows = ["offer,type,price (ct/kWh),fixed cost per month", "North,fixed,9.5,25"]
        Path("offers.csv").write_text("\n".join(rows))
        offers = ep.read_contracts("offers.csv", ep.Horizon.monthly("2027-01", 12, tz="UTC"))
        assert offers == [ep.FullSupply("North", price=95, fixed_cost=300)]
        ```
    """
    offers, file = offers_in(path, horizon, unit, decimal, sheet, meters)
    for name, sentence in file.understood:
        log.info("%s: %s", name, sentence)
    for warning in file.warnings:
        log.warning("%s", warning)
    if file.requirements:
        rules = ", ".join(f"Requires({r.source!r}, {list(r.needs)})" for r in file.requirements)
        log.warning("%s has a column 'through'. Add to the constraints: %s.", file.file, rules)
    return offers


def offers_in(
    path: PathLike,
    horizon: Horizon | None,
    unit: str | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
    meters: int = 1,
    today: dt.date | None = None,
) -> tuple[list[Offer], OffersRead]:
    """As `read_contracts`, but the warnings are returned for the caller to give."""
    checks.count(meters, "read_contracts: meters", least=1)
    faults = Faults()
    read: list[tuple[OfferRows, Offer]] = []
    with faults.collecting():
        tender = Tender.read(path, horizon, unit, decimal, sheet, faults)
        amounts = Amounts.of(tender, faults)
        for name, rows in tender.offers.items():
            offer = OfferRows(tender, amounts, name, rows)
            with faults.collecting():
                if (source := _source(offer, meters, today or dt.date.today())) is not None:
                    read.append((offer, source))
    faults.raise_any()
    used = {remark for offer, _ in read for remark in offer.used}
    warnings = [w for offer, _ in read for w in (*offer.warnings, *_unused(offer, used))]
    file = OffersRead(
        **asdict(tender.named.provenance(f"{len(read)} offers"), recurse=False),
        understood=tuple((offer.name, sentences.sentence(offer, own)) for offer, own in read),
        warnings=tuple(dict.fromkeys(warnings)),
        requirements=tuple(_requirement(offer) for offer, _ in read if offer.has("through")),
    )
    return [source for _, source in read], file


def _requirement(offer: OfferRows) -> Requires:
    """The column `through` names one agreement, or several with semicolons between them."""
    needs = [name.strip() for name in (offer.text("through") or "").split(";") if name.strip()]
    with offer.tender.named.table.blamed(offer.rows[0]):
        return Requires(offer.name, needs)


def _source(offer: OfferRows, meters: int, today: dt.date) -> Offer | None:
    """The source that an offer describes; `None` if its delivery or a column is at fault.

    Each term is tried on its own, so that all faults are listed at once.
    """
    faults = Faults()
    kind = ""
    terms: dict[str, Any] = {}
    with faults.collecting():
        kind = offer_types.kind(offer)
        _check_terms(offer, kind)
    if kind == "FullSupply" or (not kind and offer.has("tolerance", "losses")):
        with faults.collecting():
            terms["losses"] = offer_terms.losses(offer)
        with faults.collecting():
            band, gains = offer_terms.tolerance(offer), offer.choice("tolerance_gains", "yes", "no")
            terms["tolerance"] = band and evolve(band, gains=gains != "no")
    if len(offer.scopes) < len(offer.rows):
        faults.raise_any()
        return None
    if not offer.cells.any():
        periods = offer.tender.horizon.periods
        raise offer.error(
            f"{offer.name!r} delivers in no period or block of the horizon, {periods[0]} to "
            f"{periods[-1]}. Remove it, or change the horizon."
        )
    with faults.collecting():
        if offer_prices.is_blank(offer) and _has_unknown_amounts(offer):
            offer_prices.hours_of_bands(
                offer
            )  # its prices may be by band, so list those faults too
        else:
            terms["price"] = offer_prices.price(offer, kind, terms.get("losses", 0.0))
    with faults.collecting():
        terms["fixed_cost"] = offer_terms.fixed_cost(offer, meters)
    with faults.collecting():
        terms |= _sizes(offer, kind)
    faults.raise_any()
    if "price" not in terms or _lacks_size(offer, kind):
        return None
    offer_terms.note_validity(offer, today)
    offer_terms.note_years(offer)
    if not offer.cells.all():
        terms["delivery"] = offer.tender.horizon.frame(1.0 * offer.cells)
    if set(offer.months) - set(offer.periods) and offer.has("volume", "min_total", "max_total"):
        offer.warn(
            "delivers beyond the horizon, but its whole volume is taken to be for the part within. "
            "Give that part's volume, or an 'annual volume'."
        )
    with offer.tender.named.table.blamed(offer.rows[0]):
        return _CLASSES[kind](offer.name, **terms)


def _check_terms(offer: OfferRows, kind: str) -> None:
    """Refuse the terms of other kinds, and the lack of the one that gives its size."""
    faults = Faults()
    allowed = _TERMS[kind] | offer_blocks.restated(offer, kind)
    allowed |= {
        f for f in ("min_volume", "max_volume") if _is_in_mw(offer, f) and kind == "Forward"
    }
    if foreign := [f for f in sorted(set().union(*_TERMS.values()) - allowed) if offer.has(f)]:
        message = (
            f"{offer.name!r} is a {kind}, which has no {' or '.join(foreign)}. Leave that blank, "
            "or give another 'type'."
        )
        faults.add(str(offer.error(message)))
    if _lacks_size(offer, kind) and (kind == "PPA" or not _has_unknown_amounts(offer)):
        needed, meaning = _NEEDED[kind]
        other = ", or another type: 'full supply' in a column 'type' needs no size"
        if kind == "PPA":
            other = ""
        message = (
            f"{needed} is blank for the {kind} {offer.name!r}. Give {meaning}, in a column "
            f"{needed!r}{other}."
        )
        faults.add(str(offer.error(message)))
    faults.raise_any()


def _lacks_size(offer: OfferRows, kind: str) -> bool:
    if kind == "Forward" and (offer.has("mw") or _is_in_mw(offer, "max_volume")):
        return False
    return kind in _NEEDED and not offer.has(_NEEDED[kind][0])


def _has_unknown_amounts(offer: OfferRows) -> bool:
    """What it lacks may then be under a header that is refused already."""
    return any(map(offer.texts, offer.tender.named.refused))


def _is_in_mw(offer: OfferRows, field: str) -> bool:
    kinds = {column in offer.amounts.in_mw for column in offer.filled(field)}
    if len(kinds) > 1:
        raise offer.error(f"{field} is in both MW and MWh for {offer.name!r}. Give one unit.")
    return True in kinds


def _sizes(offer: OfferRows, kind: str) -> dict[str, Any]:
    """The arguments that say how much it delivers."""
    horizon = offer.tender.horizon
    sizes: dict[str, Any] = {f: offer.number(f) for f in _NUMBERS.get(kind, ()) if offer.has(f)}
    if kind == "PPA":
        sizes["output"] = offer.text("output")
        offer_blocks.note_output(offer)
    if kind == "Forward":
        sizes.setdefault("max_mw", offer.number("mw"))
        sizes["profile"] = offer_types.profile(offer)
        sizes["side"] = offer.choice("side", "buy", "sell") or "buy"
    for field in ("min_volume", "max_volume"):
        values = offer.by_cell(field)
        if kind == "Contract":
            table = horizon.frame(np.zeros(horizon.shape) if values is None else values)
            sizes[field] = MW(table) if _is_in_mw(offer, field) else table
        elif kind == "Forward" and values is not None:
            sizes[field.replace("volume", "mw")] = float(values[offer.cells].min())
    if kind == "Forward" and sizes["max_mw"] is not None:
        offer_blocks.check_volume(offer, sizes["max_mw"], sizes["profile"])
        if sizes["profile"] == "peak":
            offer_blocks.check_peak(offer)
        elif offer.has("hours"):
            offer.warn("is taken to deliver in all hours. If not, give it the 'profile' peak.")
        if offer_blocks.is_firm(offer) and not offer.has("lot"):
            sizes.setdefault("min_mw", sizes["max_mw"])
    return sizes


def _unused(offer: OfferRows, used: set[str]) -> Iterator[str]:
    """Warnings of the remarks that could change its cost, and did not."""
    origin = offer.tender.named.table.origin
    for whole in offer.remarks():
        if whole in used:
            continue
        unread = [part for part in remarks.sentences_of(whole) if part not in used]
        # If only one offer excludes a charge, the others may include it, so that is warned of.
        if whole in offer.tender.titles_and_footnotes:
            unread = [part for part in unread if not remarks.excludes_regulated_charges(part)]
        remark = " ".join(unread)
        if remarks.may_cost(remark) or remarks.names_losses(remark):
            yield (
                f"{origin}: the remark {remark!r} is not part of any cost. If it should be, give "
                "it in a column, such as 'surcharge', 'fixed cost', 'delivery' or 'index mean'."
            )
