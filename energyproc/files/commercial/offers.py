"""Offers from a table."""

from typing import Any, Literal, TypeAlias

import numpy as np

from energyproc._arrays import Array, Mask
from energyproc._files import PathLike
from energyproc.domain.sources.contracts import Contract
from energyproc.domain.sources.hedges import PPA, Forward
from energyproc.domain.sources.prices import Indexed
from energyproc.domain.sources.supply import FullSupply, Tolerance
from energyproc.domain.time import deliveries
from energyproc.domain.time.cells import MW
from energyproc.domain.time.horizon import Horizon
from energyproc.errors import InputError, suggest
from energyproc.files.commercial.tenders import BY_CELL, Tender
from energyproc.files.tables.provenance import Provenance
from energyproc.files.tables.vocabulary import KINDS, is_profile, kind_of, mean_of

Offer: TypeAlias = Contract | Forward | FullSupply | PPA

_SHARES = ("min_share", "max_share")
_TOTALS = ("min_total", "max_total", "volume", "annual_volume")
_TERMS = {
    "Contract": ("min_volume", "max_volume", "min_total", "max_total", "take_or_pay"),
    "Forward": ("min_mw", "max_mw", "lot", "profile"),
    "FullSupply": (*_SHARES, "volume", "annual_volume", "tolerance", "tolerance_fee", "losses"),
    "PPA": (*_SHARES, "output"),
}
_SHAPED: dict[str, type[Offer]] = {"Forward": Forward, "FullSupply": FullSupply, "PPA": PPA}
_NEEDED = {
    "Contract": ("max_volume", "the most that it delivers in a block of a month"),
    "Forward": ("max_mw", "the most that you may buy, such as your peak load"),
    "PPA": ("output", "the name of the plant's series"),
}
_COMMON = ("price", "spread", "cap", "floor", "factor", "index_mean", "fixed_cost")
_WORDS = ("type", "profile", "output", "index_mean")


def read_contracts(
    path: PathLike,
    horizon: Horizon | None = None,
    *,
    unit: str | None = None,
    decimal: Literal[".", ","] | None = None,
    sheet: str | None = None,
) -> list[Offer]:
    """Offers from a tender's table: each a `Contract`, unless a column `type` says otherwise.

    The columns are `contract`, `price` and `max_volume`, and others that the manual lists. Periods
    and blocks may run down the rows or across the columns. Without a `horizon`, the columns
    `period` and `block` make one. `unit` is that of the prices, as for `read_prices`.
    """
    return offers_in(path, horizon, unit, decimal, sheet)[0]


def offers_in(
    path: PathLike,
    horizon: Horizon | None,
    unit: str | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
) -> tuple[list[Offer], Provenance]:
    tender = Tender.read(path, horizon, unit, decimal, sheet)
    columns = _Columns(tender)
    offers = [_offer(columns, name) for name in dict.fromkeys(tender.names)]
    return offers, tender.named.provenance(f"{len(offers)} offers")


class _Columns:
    """Every column of amounts, in MWh, MW, currency and fractions."""

    def __init__(self, tender: Tender) -> None:
        self.tender, self.named, self.table = tender, tender.named, tender.named.table
        self.values: dict[int, Array] = {}
        self.in_mw: set[str] = set()
        self.fee_months = np.full(len(self.table), np.nan)
        for column, field in enumerate(self.named.fields):
            if field in ("price", "spread", "cap", "floor", "take_or_pay", "tolerance_fee"):
                self.values[column] = self.named.prices(column, field == "price")
            elif field == "fixed_cost":
                self.values[column], self.fee_months = self.named.money(column)
            elif field in (*_SHARES, "tolerance", "losses", "factor"):
                self.values[column] = self.named.fractions(column)
            elif field in ("min_volume", "max_volume"):
                self.values[column], is_power = self.named.quantities(column, None)
                self.in_mw |= {field} if is_power else set()
            elif field in (*_TOTALS, "min_mw", "max_mw", "mw", "lot"):
                self.values[column] = self.named.quantities(
                    column, "mw" in field or field == "lot"
                )[0]

    def by_cell(self, field: str, rows: Mask, cells: Mask) -> Array | None:
        """A field of one offer in its cells of delivery, and 0 in the others; `None` if blank."""
        tender, found = self.tender, np.full(cells.shape, np.nan)
        columns = [
            c
            for c in self.values
            if self.named.fields[c] == field and not np.isnan(self.values[c][rows]).all()
        ]
        for row, column in ((row, column) for row in np.flatnonzero(rows) for column in columns):
            own, value = tender.rows[row] & tender.columns[column], self.values[column][row]
            if not np.isnan(found[own]).all():
                raise self.table.error(row, "this contract and cell has a row already. Remove one.")
            if np.isnan(value) and field != "min_volume" and own.any():
                raise self.table.error(row, f"{field} is blank. Give a number.")
            found[own] = np.nan_to_num(value)
        if columns and (lacking := cells & np.isnan(found)).any():
            raise self.table.error(
                None,
                f"contract {tender.names[rows][0]!r} has no row for "
                f"{tender.horizon.label(lacking.argmax())}, or no column of {field}. Give every "
                "cell, with zeros where there is nothing.",
            )
        return np.nan_to_num(found) if columns else None

    def single(self, field: str, rows: Mask) -> Any:
        """One value for an offer, given in any or all of its rows; `None` if in none."""
        if (column := self.named.column(field)) is None:
            return None
        values = self.table.texts(column) if field in _WORDS else self.values[column]
        given = np.flatnonzero(rows & (values != "" if field in _WORDS else ~np.isnan(values)))
        if (differs := values[given] != values[given[:1]]).any():
            raise self.table.error(
                given[differs.argmax()],
                f"{field} differs from an earlier row of this contract. Give one.",
            )
        return values[given].tolist()[0] if len(given) else None


def _offer(columns: _Columns, name: str) -> Offer:
    tender, table = columns.tender, columns.table
    horizon, rows = tender.horizon, tender.names == name
    has_delivery = tender.named.column("delivery") is not None
    cells = tender.rows[rows].any(axis=0) if has_delivery else np.ones(horizon.shape, dtype=bool)
    terms = {field: columns.by_cell(field, rows, cells) for field in BY_CELL}
    others = {
        "fixed_cost",
        "mw",
        "factor",
        *_WORDS,
        *(field for own in _TERMS.values() for field in own),
    }
    terms |= {field: columns.single(field, rows) for field in sorted(others - {*BY_CELL})}
    terms = {field: value for field, value in terms.items() if value is not None}
    if "fixed_cost" in terms and not np.isnan(per := np.fmax.reduce(columns.fee_months[rows])):
        terms["fixed_cost"] *= cells.any(axis=1).sum() / per
    with table.blamed(rows.argmax()):
        return _built(name, terms, horizon, cells, columns.in_mw)


def _built(
    name: str, terms: dict[str, Any], horizon: Horizon, cells: Mask, in_mw: set[str]
) -> Offer:
    if "mw" in terms:
        terms.setdefault("max_mw", terms.pop("mw"))
    kind = _kind(name, terms)
    if kind == "Forward":
        for volume in in_mw & terms.keys():
            terms[volume.replace("volume", "mw")] = float(terms.pop(volume)[cells].min())
    if extra := sorted(terms.keys() - {*_COMMON, *_TERMS[kind]}):
        raise InputError(f"{name!r} is a {kind}, which has no {extra[0]}. Leave that blank.")
    if kind in _NEEDED and (needed := _NEEDED[kind][0]) not in terms:
        raise InputError(
            f"{needed} is blank for the {kind} {name!r}. Give {_NEEDED[kind][1]}, in a column "
            f"{needed!r}, or another type."
        )

    def given(field: str) -> Any:
        values = terms.pop(field, None)
        if values is None or (kind != "Contract" and np.ptp(values[cells]) == 0):
            return None if values is None else float(values[cells][0])
        return MW(horizon.frame(values)) if field in in_mw else horizon.frame(values)

    is_indexed = bool({"spread", "factor"} & terms.keys())
    if ("price" in terms) == is_indexed or (
        "price" in terms and {"cap", "floor", "index_mean"} & terms.keys()
    ):
        raise InputError(
            f"price is blank for {name!r}, or stands beside a spread, factor, cap or floor. Give "
            "one kind."
        )
    if is_indexed:
        spread, per = given("spread"), _index_mean(name, terms.pop("index_mean", None), kind)
        spread = 0.0 if spread is None else spread
        price = Indexed(spread, given("cap"), given("floor"), per, terms.pop("factor", 1.0))
    else:
        price = given("price")
    if not cells.all():
        terms["delivery"] = horizon.frame(1.0 * cells)
    if kind == "Contract":
        terms.setdefault("min_volume", np.zeros(horizon.shape))
        return Contract(
            name, price, min_volume=given("min_volume"), max_volume=given("max_volume"), **terms
        )
    if "profile" in terms:
        terms["profile"] = deliveries.profile(terms["profile"])
    if {"volume", "annual_volume", "tolerance", "tolerance_fee"} & terms.keys():
        terms["tolerance"] = _tolerance(name, terms)
    return _SHAPED[kind](name, price, **terms)


def _index_mean(name: str, said: str | None, kind: str) -> str:
    if said is None:
        return "cell" if kind == "Contract" else "interval"
    if (mean := mean_of(said)) is None:
        raise InputError(
            f"{name!r} follows the unknown mean {said!r}. Write interval, hour, block or month."
        )
    return mean


def _tolerance(name: str, terms: dict[str, Any]) -> Tolerance:
    """Takes its terms out of an offer's."""
    volumes = {"volume", "annual_volume"} & terms.keys()
    if len(volumes) != 1 or "tolerance" not in terms:
        raise InputError(f"{name!r} needs both a volume and a tolerance, or neither.")
    volume, band = volumes.pop(), terms.pop("tolerance")
    per = "year" if volume == "annual_volume" else "horizon"
    return Tolerance(terms.pop(volume), band, band, terms.pop("tolerance_fee", 0.0), per)


def _kind(name: str, terms: dict[str, Any]) -> str:
    if (said := terms.pop("type", None)) is None:
        return "Forward" if "max_mw" in terms else "Contract"
    if is_profile(said):
        if deliveries.profile(terms.setdefault("profile", said)) != deliveries.profile(said):
            raise InputError(f"{name!r} is both {said} and {terms['profile']}. Give one profile.")
        return "Forward"
    if (kind := kind_of(said)) is None:
        raise InputError(f"{name!r} has the unknown type {said!r}. {suggest(said, KINDS)}")
    return kind
