"""An offer's kind and profile, from a type such as "forward" or "Bandlieferung Base Cal-27"."""

import re

from energyproc.app.readers.commercial.offer_rows import OfferRows
from energyproc.app.readers.tables.vocabulary import (
    band_of,
    is_profile,
    kind_of,
    mean_of,
    pricing_of,
    says,
    unaccented,
    words_of,
)
from energyproc.domain.time import deliveries
from energyproc.errors import InputError

_DURATION = re.compile(r"\b(\d+) ?(?:m|months?|monate|mesi|mois|meses|maanden|miesi\w+|man\w*)\b")
_DELIVERY = re.compile(r"\b(?:[a-z]+[1-4]?[- ]?(?:20)?\d\d|20\d\d)\b")
_HARMLESS = re.compile(r"\b\d (?:periodos|fasce|postes|rates?)\b|\bpass(?=.pool)")
_PLANT = re.compile(r"pay.as.produced|\d[\d.,]* ?[km]w[pc]?\b")
_OFFPEAK = re.compile(r"\b(?:off|fuori|hors)[- ](?:peak|picco|pointe)")
_TYPES = "'full supply', 'spot', 'tranches', 'forward', 'PPA' or 'contract'"


def kind(offer: OfferRows) -> str:
    """The name of its class."""
    found = _stated(offer)
    for column, header in enumerate(offer.tender.headers):
        if header.kind and offer.texts(column):
            if found not in (None, header.kind):
                raise offer.error(
                    f"{offer.name!r} is a {found}, but has something under "
                    f"{offer.tender.named.table.headers[column]!r}. Move that, or give another "
                    "'type'."
                )
            found = header.kind
    if found:
        return found
    if offer.has("max_mw", "mw"):
        return "Forward"
    is_supply = offer.has("annual_volume", "tolerance", "losses") or bool(pricing(offer))
    return "FullSupply" if is_supply and not offer.has("max_volume") else "Contract"


def pricing(offer: OfferRows) -> set[str | None]:
    """What its type says of the price: "fixed", "market", both or neither."""
    return {pricing_of(word) for word in words_of(offer.text("type") or "")} & {"fixed", "market"}


def is_in_tranches(offer: OfferRows) -> bool:
    """Only a type that says no more, beside a spread, leaves no doubt about what is fixed how."""
    return says(offer.text("type") or "", "tranches") and offer.has("spread")


def profile(offer: OfferRows) -> str:
    said, own = offer.text("type") or "", offer.text("profile")
    named = [word for word in words_of(said) if is_profile(word) and not pricing_of(word)]
    named += [text for text in (said,) if is_profile(text)] + ([own] if own else [])
    profiles = list(dict.fromkeys(map(deliveries.profile, named)))
    if len(profiles) > 1:
        raise offer.error(f"{offer.name!r} is both {' and '.join(profiles)}. Give one profile.")
    return profiles[0] if profiles else "base"


def _stated(offer: OfferRows) -> str | None:
    """The kind that its type names; `None` if that is left to its other terms."""
    if (said := offer.text("type")) is None:
        return None
    if is_in_tranches(offer):
        return "FullSupply"
    if is_profile(said) or (says(said, "block") and offer.has("mw", "max_mw")):
        return "Forward"
    if found := kind_of(said):
        return found
    words = _words(offer, said)
    rest = [word for word in words if not pricing_of(word) and not mean_of(word)]
    if found := kind_of(" ".join(rest)):
        return found
    kinds = _kinds(offer, words)
    unknown = [word for word in rest if not _is_known(word, kinds, offer)]
    is_shaped = "Forward" in kinds or offer.has("mw", "max_mw")
    is_told = kinds or pricing(offer) or "name" not in offer.tender.named.fields
    is_other = any(says(word, "other_product") for word in words)
    if len(kinds) > 1 or is_other or not is_told or (unknown and is_shaped):
        raise _unknown(offer, said)
    if unknown:
        offer.warn(
            f"is priced by its columns alone: {' '.join(unknown)!r} in its type is not "
            "understood. If that changes a cost, give it in a column."
        )
    return next(iter(kinds), None)


def _words(offer: OfferRows, said: str) -> list[str]:
    """Without the length and the months of its delivery, which must be those of its columns."""

    def duration(match: re.Match[str]) -> str:
        return checked(int(match[1]) == len(offer.months), match[0])

    def delivery(match: re.Match[str]) -> str:
        months = deliveries.months(match[0])
        if not months and re.search(r"20\d\d$", match[0]):
            checked(match[0][-4:] in "".join(offer.months), match[0][-4:])
            return match[0][:-4]
        return checked(months == offer.months, match[0]) if months else match[0]

    def checked(fits: bool, part: str) -> str:
        if not fits:
            raise offer.error(
                f"{offer.name!r} has {part!r} in its type, which is not its delivery. Give the "
                "same months in a column 'delivery', or take that out."
            )
        return " "

    text = _OFFPEAK.sub("offpeak", _HARMLESS.sub(" ", unaccented(said)))
    text = _PLANT.sub(" ", text) if "ppa" in words_of(text) else text
    text = _DELIVERY.sub(delivery, _DURATION.sub(duration, text))
    return [word for word in words_of(text) if word != str(len(offer.months))]


def _kinds(offer: OfferRows, words: list[str]) -> set[str]:
    """Beside a market's name, "block" is a mean. Beside off-peak, "peak" is a band."""
    is_mean = "market" in pricing(offer) and not offer.has("mw", "max_mw")
    kinds = set()
    for word in words:
        is_band = word == "peak" and "offpeak" in words
        if pricing_of(word) or is_band or (is_mean and mean_of(word)):
            continue
        if word == "band" and offer.has("max_volume"):
            kinds.add("Contract")
        elif says(word, "block") or is_profile(word):
            kinds.add("Forward")
        elif (found := kind_of(word)) and found != "Contract":
            kinds.add(found)
    return kinds


def _is_known(word: str, kinds: set[str], offer: OfferRows) -> bool:
    if kind_of(word) or is_profile(word) or says(word, "block"):
        return True
    if "PPA" in kinds:
        return says(word, "plant")
    is_band = bool(band_of(word)) or says(word, "supply")
    return is_band and "Forward" not in kinds and not offer.has("mw", "max_mw")


def _unknown(offer: OfferRows, said: str) -> InputError:
    return offer.error(
        f"{offer.name!r} has the unknown type {said!r}. If it is one of these, write {_TYPES} in "
        "a column 'type'."
    )
