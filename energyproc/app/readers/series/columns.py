"""Which column of a table holds the values, and which only say whose they are."""

import re
from collections.abc import Sequence

from energyproc.app.readers.series.options import Options
from energyproc.app.readers.series.quantities import REACTIVE, TOTAL, are_alike
from energyproc.app.readers.tables import units
from energyproc.app.readers.tables.scaling import PRICE_WORDS
from energyproc.app.readers.tables.table import Table, words

METER = re.compile(
    r"\b(id|ptid|mp[ar]n|nmi|pod|ean|cups|prm|pdl|malo|melo|serial|account|site|standort)\b"
    r"|^(meter|compteur|contatore|contador|z(ä|ae)hler)s?"
    r"( ?(no|nr|number|nummer|#|point|name)\.?)?$"
    r"|z(ä|ae)hlpunkt|marktlokation|messlokation|metering point|matricola"
    r"|^(customer|client|contract|kunden|vertrags|klant) ?(no|nr|number|nummer)\b"
)
_OTHER = re.compile(
    r"\b(status|quality|qualität|flag|dst|version|temp\w*|voltage|power factor)\b|°"
)
_MONEY = re.compile(r"\b(costs?|kosten|costo|coût|coste|importe|importo|charges?|amount)\b")
_PARTS = re.compile(r"\b(loss|losses|congestion)\b")
_SHOWN = 24


def is_id(header: str) -> bool:
    return bool(METER.search(words(header))) and not units.named(header).mega


def is_beside(header: str, is_load: bool) -> bool:
    """Whether a header plainly says that it is not what is being read."""
    unit, text = units.named(header), words(header)
    if is_id(header) or (_OTHER.search(text) and not unit.mega):
        return True
    if is_load:
        return bool(
            unit.money
            or unit.is_rate
            or REACTIVE.search(text)
            or (_MONEY.search(text) and not unit.mega)
        )
    return bool(
        _PARTS.search(text) or (unit.mega and not (unit.is_rate or PRICE_WORDS.search(text)))
    )


def value_columns(table: Table, among: list[int], options: Options) -> list[int]:
    """The one column of values, or each that could be a meter if the caller expects several."""
    if len(options.column) > 1:
        raise table.error(
            None, f"column= names {list(options.column)}, of which one is no row's label."
        )
    if options.column:
        return [table.find(options.column[0], among)]
    numeric = [column for column in among if table.is_numeric(column)]
    numeric = [column for column in numeric if table.headers[column]] or numeric  # no row counter
    numeric = [c for c in numeric if not is_beside(table.headers[c], options.is_load)] or numeric
    if not numeric:
        raise table.error(None, "no column holds numbers. Check the file, or pass column=.")
    if len(numeric) == 1 or (not options.is_load and _agree(table, numeric)):
        return numeric[:1]
    if options.meters:
        return numeric
    headers = [" ".join(table.headers[column].split()) for column in numeric]
    has_total = any(TOTAL.search(words(header)) for header in headers)
    is_one_unit = len(set(map(units.named, headers))) == 1
    can_add = options.is_load and is_one_unit and are_alike(headers) and not has_total
    adding = ", or add them with meters='sum'" if can_add else ""
    raise table.unsettled(
        None, f"several columns hold numbers ({choices(headers)}). Choose with column={adding}."
    )


def choices(names: Sequence[str]) -> str:
    """Names to choose from, for a message. A long list is cut short."""
    shown = ", ".join(map(repr, names[:_SHOWN]))
    return f"{shown}, ..." if len(names) > _SHOWN else shown


def _agree(table: Table, columns: list[int]) -> bool:
    cells = table.at(slice(None), columns)
    return bool((cells == cells[:, :1]).all())
