"""Which of the series in some files are added: only those that measure the same thing."""

import logging
import re
from collections.abc import Iterable, Iterator

import numpy as np

from energyproc._arrays import Array
from energyproc.app.readers.series import quantities
from energyproc.app.readers.series.columns import is_beside
from energyproc.app.readers.series.options import Options
from energyproc.app.readers.series.pieces import Piece
from energyproc.app.readers.series.quantities import NEVER_USE, Quantity
from energyproc.app.readers.tables import units
from energyproc.app.readers.tables.table import key, words
from energyproc.errors import Faults, InputError, suggest

log = logging.getLogger(__name__)

_SHOWN = 12
_METER_NAME = re.compile(r"\d{3}|\b(m|meter|zähler|compteur|contatore|contador) ?\d")
_POWER = re.compile(r"demand|power|peak|leistung|puissance|poten[zc]i?a|vermogen|effekt|\bmoc\b")
_NUMBER = re.compile(r"\b(number|no|nr|n°|code|numero|número|numéro)\b|nummer|#")
_PLACE = re.compile(r"hall|house|building|office|\blab|shop|store|dept|boiler|pump|lager|büro")
"""An "export warehouse" or a "steam boiler" may well use electricity."""
_CHOOSE = "Name the meters to add with meters=[...], or choose one with column=."


def chosen(pieces: list[Piece], options: Options) -> tuple[list[Piece], str]:
    """The pieces to read, and in words what is added and what is left."""
    if not options.is_load:
        return pieces, ""
    kept = _listed(pieces, options.listed_meters) if options.listed_meters else pieces
    left = {piece: "not listed" for piece in pieces if piece not in kept}
    if options.meters == ("sum",):
        left = _not_alike(pieces, options)
        kept = [piece for piece in pieces if piece not in left]
    _check_use(kept, options)
    if not options.meters:
        return kept, ""

    remark = f"added {_listing(repr(piece.label) for piece in kept)}"
    reasons = [f"{piece.label!r} ({why})" for piece, why in left.items()]
    reasons += [f"{header!r} (not a meter's use)" for header in _passed_over(kept)]
    if reasons:
        remark += f"; left out {_listing(reasons)}"
    log.log(
        logging.WARNING if left and not options.listed_meters else logging.INFO,
        "meters: %s.",
        remark,
    )
    return kept, remark


def _passed_over(pieces: list[Piece]) -> Iterator[str]:
    """The columns of numbers that were never taken for values, such as costs and ids."""
    read = {piece.readings.header for piece in pieces}
    for table in {piece.readings.table.origin: piece.readings.table for piece in pieces}.values():
        for column, header in enumerate(table.headers):
            if header not in read and is_beside(header, is_load=True) and table.is_numeric(column):
                yield header


def _listing(items: Iterable[str]) -> str:
    listed = list(dict.fromkeys(items))
    more = len(listed) - _SHOWN
    shown = ", ".join(listed[:_SHOWN])
    return f"{shown} and {more:,} more" if more > 0 else shown


def _quantity(piece: Piece) -> Quantity:
    """A row's label of "export" outweighs a header of "consumption"."""
    order = (*NEVER_USE[::-1], Quantity.OUTPUT, Quantity.DERIVED, Quantity.USE)
    return next((kind for kind in order if kind in piece.said.values()), Quantity.UNNAMED)


def _listed(pieces: list[Piece], meters: tuple[str, ...]) -> list[Piece]:
    ids = [
        {key(form) for part in piece.name.split("\n") for form in (part, part.partition(" (")[0])}
        for piece in pieces
    ]
    for meter in meters:
        if not any(key(meter) in own for own in ids):
            known = (piece.name.strip().partition("\n")[0] for piece in pieces)
            raise InputError(
                f"meters: there is no meter {meter!r}. {suggest(meter, dict.fromkeys(known))}"
            )
    wanted = set(map(key, meters))
    return [piece for piece, own in zip(pieces, ids, strict=True) if own & wanted]


def _check_use(pieces: list[Piece], options: Options) -> None:
    """What is not use is read only where it is asked for, and never together with use."""
    refused = {
        "demand": (*NEVER_USE, Quantity.OUTPUT),
        "output": (Quantity.FUEL, Quantity.REACTIVE),
        None: NEVER_USE,
    }[options.role]
    faults = Faults()
    is_mixed = len({_quantity(piece) for piece in pieces}) > 1
    for piece in pieces:
        for text, kind in piece.said.items():
            if kind not in refused or (kind is Quantity.OUTPUT and options.meters):
                continue
            if is_mixed and kind in NEVER_USE:
                fault = f"{text!r} is {kind.value}, which is never read together with use. "
                fault += "Leave it out, or choose the use with column=."
            elif text not in piece.asked:
                fault = f"{text!r} is {kind.value}, and not the use of electricity. Give the "
                fault += "file of the use, or choose these values on purpose with column=."
            else:
                continue
            faults.add(str(piece.readings.table.error(None, fault)))
    faults.raise_any()


def _not_alike(pieces: list[Piece], options: Options) -> dict[Piece, str]:
    """The pieces that plainly are no further meter, with the reason. A doubt is refused."""
    kinds = {piece: _quantity(piece) for piece in pieces}
    foreign = NEVER_USE[1:] if options.role == "output" else NEVER_USE
    left = {piece: kind.value for piece, kind in kinds.items() if kind in foreign}
    if len(left) == len(pieces):
        return {}

    doubts = {
        piece: f"perhaps {why}, and perhaps a place"
        for piece, why in left.items()
        if _PLACE.search(words(piece.label))
    }
    files: dict[str, list[Piece]] = {}
    for piece in pieces:
        if piece not in left:
            files.setdefault(piece.readings.table.origin, []).append(piece)
    for own in files.values():
        for sort_out in (_by_unit, _by_total, _by_name, _by_shape):
            if len(rest := [p for p in own if p not in left and p not in doubts]) > 1:
                plain, doubtful = sort_out(rest)
                left |= plain
                doubts |= doubtful
    if len(files) > 1 and not doubts:  # a total may also have a file of its own
        plain, doubts = _by_total([piece for piece in pieces if piece not in left])
        left |= plain
    rest = [piece for piece in pieces if piece not in left]
    usual = (Quantity.USE, Quantity.UNNAMED)
    if options.role == "output":
        is_unlike = {kinds[piece] for piece in rest} >= {Quantity.EXPORT, Quantity.OUTPUT}
        doubts |= {p: "export" for p in rest if is_unlike and kinds[p] is Quantity.EXPORT}
    elif len({kinds[piece] for piece in rest}) > 1:
        doubts |= {piece: kinds[piece].value for piece in rest if kinds[piece] not in usual}

    faults = Faults()
    for piece, why in doubts.items():
        fault = f"{piece.label!r} is {why}, so meters='sum' does not add it. {_CHOOSE}"
        faults.add(str(piece.readings.table.error(None, fault)))
    faults.raise_any()
    return left


_Exclusions = tuple[dict[Piece, str], dict[Piece, str]]
"""What is left out and what is in doubt, each with the reason."""


def _by_unit(pieces: list[Piece]) -> _Exclusions:
    """Beside energy, power is mostly the same meter again, and a bare number is no meter."""
    named = {piece: _unit(piece) for piece in pieces}
    energy = [piece for piece, unit in named.items() if unit.mega and not unit.is_power]
    has_units = any(unit.mega for unit in named.values())
    left, doubts = {}, {}
    for piece, unit in named.items():
        values, header = piece.readings.value, words(piece.readings.header)
        if not unit.mega and values[0] > 999 and (values == values[0]).all() and len(values) > 3:
            left[piece] = "the same number in every row"
        elif not unit.mega and has_units:
            doubts[piece] = "in no named unit"
        elif not unit.mega and _NUMBER.search(header) and not re.search(r"\d", header):
            doubts[piece] = "perhaps an id"
        elif unit.is_power and energy:
            if _POWER.search(words(" ".join(piece.said))) and len(energy) == 1:
                left[piece] = "power beside energy"
            else:
                doubts[piece] = f"in {unit}, and perhaps the power of a meter beside it"
    return left, doubts


def _unit(piece: Piece) -> units.Unit:
    return next((unit for text in piece.said if (unit := units.named(text)).mega), units.Unit())


def _by_total(pieces: list[Piece]) -> _Exclusions:
    """A total is known by its name and by its values. One of the two leaves a doubt."""
    named = [piece for piece in pieces if quantities.TOTAL.search(words(piece.label))]
    named = named if len(named) < len(pieces) else []
    summed = None
    if (values := _side_by_side(pieces)) is not None:
        largest = int(values.sum(axis=1).argmax())
        total, parts = values[largest], values.sum(axis=0) - values[largest]
        is_telling = pieces[largest] in named or (len(pieces) > 2 and np.ptp(total) > 0)
        if is_telling and np.abs(total - parts).sum() < 0.005 * np.abs(total).sum():
            summed = pieces[largest]
    if summed is not None and named == [summed]:
        return {summed: "the total of the others"}, {}
    doubts = dict.fromkeys(named, "perhaps a total that includes the others")
    return {}, doubts | ({summed: "the total of the others"} if summed else {})


def _by_name(pieces: list[Piece]) -> _Exclusions:
    """Where a file calls some columns use, one that it calls otherwise may be anything."""
    codes = {piece: words(piece.label).partition(" ")[0] for piece in pieces}
    if "e1" in codes.values():  # Australia's channels
        return {}, {p: "perhaps export" for p, c in codes.items() if re.fullmatch(r"[bkq]\d", c)}
    if not any(quantities.quantity_of(piece.label) is Quantity.USE for piece in pieces):
        return {}, {}
    return {}, {
        piece: "not named as use, as others are"
        for piece in pieces
        if quantities.quantity_of(piece.label) is Quantity.UNNAMED
        and not _METER_NAME.search(words(piece.label))
    }


def _by_shape(pieces: list[Piece]) -> _Exclusions:
    """Whatever its language, export gives itself away: it runs only while import is low."""
    kinds = {quantities.quantity_of(piece.label) for piece in pieces}
    if kinds != {Quantity.UNNAMED} or (values := _side_by_side(pieces)) is None:
        return {}, {}
    total = values.sum(axis=0)
    doubts = {}
    for piece, own in zip(pieces, values, strict=True):
        runs, others = own != 0, total - own
        if runs.any() and (own <= 0).all():
            doubts[piece] = "never positive, as export may be"
        elif 0 < runs.mean() < 0.7 and own.sum() <= others.sum():
            is_opposite = others[runs].mean() < 0.5 * others[~runs].mean()
            if is_opposite:
                doubts[piece] = "above zero only while the others are low, as export is"
    return {}, doubts


def _side_by_side(pieces: list[Piece]) -> Array | None:
    """The values as (piece, time), if all are for the same times."""
    first = pieces[0].readings.start
    if not all(np.array_equal(piece.readings.start, first) for piece in pieces):
        return None
    return np.nan_to_num([piece.readings.value for piece in pieces])
