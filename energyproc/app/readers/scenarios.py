"""Scenario sets from an archive, or from a table with a row for each scenario and cell."""

from typing import Literal

from energyproc._files import PathLike
from energyproc._text import original
from energyproc.app.readers.tables.header_rows import read_headed
from energyproc.app.readers.tables.long_tables import LongTable
from energyproc.app.readers.tables.table import key
from energyproc.app.readers.tables.vocabulary import field_of
from energyproc.domain.intervals.frames import INDEX
from energyproc.domain.scenarios.scenario_set import KEYS, QUANTITIES, SERIES, ScenarioSet
from energyproc.domain.time.horizon import Horizon
from energyproc.errors import InputError, suggest
from energyproc.storage.scenario_archives import read_archive
from energyproc.storage.scenario_tables import is_archive

_COLUMNS = (*KEYS, "probability", *QUANTITIES)


def read_scenarios(
    path: PathLike,
    horizon: Horizon | None = None,
    *,
    decimal: Literal[".", ","] | None = None,
    sheet: str | None = None,
) -> ScenarioSet:
    r"""Read scenarios from a table or an `.npz` file, such as `ScenarioSet.save` writes.

    A table's columns are `scenario`, `period`, `block`, `demand` in MWh and `buy_price` per MWh.
    It may also have `sell_price`, `probability`, `series:NAME` for each named series, and
    `index:NAME` for each index.

    Args:
        path: A CSV file, a workbook, or a file whose name ends in `.npz`.
        horizon: The periods and blocks that the file is for. By default an `.npz` file gives its
            own, and a table's labels make one, which does not know its hours.
        decimal: The decimal mark. By default it is told from the numbers, and a doubtful number is
            refused.
        sheet: The name of a workbook's sheet. It is needed only if several hold such a table.

    Returns:
        The scenarios, which are equally likely unless the file gives probabilities.

    Raises:
        InputError: If a column is unknown, or a scenario lacks a cell or has one twice.

    Example:
        ```python
        from pathlib import Path

        rows = [
            "scenario,period,block,demand,buy_price",
            "mild,Jan,all,100,80",
            "cold,Jan,all,140,120",
        ]
        Path("scenarios.csv").write_text("\n".join(rows))
        scenarios = ep.read_scenarios("scenarios.csv")
        assert scenarios.demand.mean() == 120
        ```
    """
    if is_archive(path):
        return read_archive(path, horizon)
    required = set(map(key, ("scenario", "demand", "buy_price")))
    table = read_headed(
        path, sheet, lambda row: required <= set(map(key, row)), "scenario, demand, buy_price"
    )
    table, named = table.headed(table.headers), [key(header) for header in table.headers if header]
    if twice := [name for name in named if named.count(name) > 1]:
        raise table.error(None, f"there are two columns {twice[0]!r}. Remove or rename one.")
    series = [header for header in table.headers if key(header).startswith(SERIES)]
    indices = [header for header in table.headers if key(header).startswith(INDEX)]
    for header in filter(None, table.headers):
        if (
            field_of(header) != "note"
            and header not in (*series, *indices)
            and key(header) not in (*map(key, _COLUMNS), "month")
        ):
            choices = suggest(header, (*_COLUMNS, f"{SERIES}NAME", f"{INDEX}NAME"))
            raise table.error(None, f"the column {header!r} is unknown. {choices}")
    rows = LongTable(table, "scenario", horizon, decimal)
    arguments = (
        rows.by_cell("demand"),
        rows.by_cell("buy_price"),
        rows.by_cell("sell_price") if key("sell_price") in rows.columns else None,
        rows.by_item("probability") if "probability" in rows.columns else None,
        {original(name[len(SERIES) :]): rows.by_cell(name) for name in series},
    )
    prices = {original(name[len(INDEX) :]): rows.by_cell(name) for name in indices}
    try:
        return ScenarioSet(rows.horizon, *arguments, indices=prices)
    except InputError as error:
        raise table.error(None, str(error)) from None
