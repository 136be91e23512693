"""Which column of a table holds the values, and which only say whose they are."""

import re

from energyproc.errors import InputError
from energyproc.files.series.options import Options
from energyproc.files.tables import units
from energyproc.files.tables.scaling import PRICE_WORDS
from energyproc.files.tables.table import Table, words

METER = re.compile(
    r"\b(id|ptid|mp[ar]n|nmi|pod|ean|cups|prm|pdl|malo|melo|serial|account|site|standort)\b"
    r"|^(meter|compteur|contatore|contador|z(ä|ae)hler)s?"
    r"( ?(no|nr|number|nummer|#|point|name)\.?)?$"
    r"|z(ä|ae)hlpunkt|marktlokation|messlokation|metering point|matricola"
)
EXPORT = re.compile(
    r"export|feed|einspeis|immess|inject|vertid|terug|oddan|received|generat|erzeug|produ[czk]|2\.(8|29)\.\d|\ba-"
)
REACTIVE = re.compile(r"[km]?varh?(?![a-z])|[km]vah?(?![a-z])|rea[ck]tiv|réactiv|reattiv|blind")
_OTHER = re.compile(
    r"\b(status|quality|qualität|flag|dst|version|temp\w*|voltage|power factor)\b|°"
)
_MONEY = re.compile(r"\b(costs?|kosten|costo|coût|coste|importe|importo|charges?|amount)\b")
_PARTS = re.compile(r"\b(loss|losses|congestion)\b")


class SeveralError(InputError):
    """Several columns could hold the values."""

    headers: list[str]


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


def value_column(table: Table, among: list[int], options: Options) -> int:
    if len(options.column) > 1:
        raise table.error(
            None, f"column= names {list(options.column)}, of which one is no row's label."
        )
    if options.column:
        return table.find(options.column[0], among)
    numeric = [column for column in among if table.is_numeric(column)]
    numeric = [column for column in numeric if table.headers[column]] or numeric  # no row counter
    numeric = [c for c in numeric if not is_beside(table.headers[c], options.is_load)] or numeric
    if not numeric:
        raise table.error(None, "no column holds numbers. Check the file, or pass column=.")
    if len(numeric) == 1 or (not options.is_load and _agree(table, numeric)):
        return numeric[0]
    headers = [table.headers[column] for column in numeric]
    listed = ", ".join(repr(" ".join(header.split())) for header in headers)
    adding = ", or add them with meters='sum'" * (options.is_load and not mixes_directions(headers))
    error = SeveralError(
        f"{table.origin}: several columns hold numbers ({listed}). Choose with column={adding}."
    )
    error.headers = headers
    raise error


def _agree(table: Table, columns: list[int]) -> bool:
    cells = table.at(slice(None), columns)
    return bool((cells == cells[:, :1]).all())


def mixes_directions(labels: list[str]) -> bool:
    """Whether adding them would add export, or reactive energy, to use."""
    return (
        len({(bool(EXPORT.search(words(x))), bool(REACTIVE.search(words(x)))) for x in labels}) > 1
    )
