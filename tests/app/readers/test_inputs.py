"""Files as they arrive: each row of inputs/expected.csv gives its values, or a refusal.

`file` is one name, or several joined by "+". `arguments` are the reader's, as JSON; a horizon is
[start, months, tariff, tz]. `expected` is one of:

    refused=WORD        an InputError whose message, leaving out the files' names, has WORD in it
    total=X, mean=X     MWh, or the price per MWh; first=STAMP is when the first interval starts
    NAME.FIELD=X ...    a term of a contract. A field with cells takes .mean, .sum or .PERIOD.BLOCK,
                        and its volumes count as 0 outside the cells of delivery. A price includes
                        its losses. `spread`, `factor` and `delivery` (1 or 0) have cells too;
                        `tolerance` takes the name of a part
    FROM/TO.PROFILE=X   for quotes: the mean over those months of their curve on the horizon

WORD may be several, joined by "|", of which one will do. Where `refused` stands beside values,
either that refusal or those values pass.
"""

import csv
import json
import math
from pathlib import Path

import pandas as pd
import pytest

import energyproc as ep

INPUTS = Path(__file__).parent / "inputs"
with open(INPUTS / "expected.csv", encoding="utf-8", newline="") as file:
    ROWS = list(csv.DictReader(file))


def of_series(series, name):
    if name == "first":
        return series.index[0].tz_convert("UTC")
    return {"total": series.sum, "mean": series.mean}[name](skipna=False)


def of_contracts(contracts, horizon, name):
    owner, field, *part = name.split(".")
    contract = {contract.name: contract for contract in contracts}[owner]
    if not part:
        return getattr(contract, field)
    if field == "tolerance":
        return getattr(contract.tolerance, part[0])
    cells = {
        "price": lambda: horizon.cells(contract.price) * (1 + getattr(contract, "losses", 0)),
        "factor": lambda: horizon.cells(getattr(contract.price, "factor", 1)),
        "spread": lambda: horizon.cells(contract.price.spread),
        "delivery": lambda: horizon.select(contract.delivery),
        "min_volume": lambda: contract.band(horizon)[0],
        "max_volume": lambda: contract.band(horizon)[1],
    }[field]()
    if len(part) == 1:
        return {"mean": cells.mean, "sum": cells.sum}[part[0]]()
    return cells[horizon.periods.index(part[0]), horizon.blocks.index(part[1])]


def of_quotes(quotes, horizon, name):
    span, profile = name.split(".")
    first, last = span.split("/")
    months = [period for period in horizon.periods if first <= period <= last]
    hours = horizon.hours * horizon.select(months if profile == "base" else [*months, profile])
    return (ep.forward_curve(horizon, quotes) * hours).sum() / hours.sum()


def agrees(name, got, wanted):
    if name == "first":
        return got == pd.Timestamp(wanted)
    return got is not None and math.isclose(got, float(wanted), rel_tol=1e-6, abs_tol=1e-12)


def fault(folder, row):
    """What came out, if it is not what the row expects."""
    paths = [folder / name for name in row["file"].split("+")]
    arguments = json.loads(row["arguments"])
    expected = dict(item.split("=") for item in row["expected"].split())
    words = expected.pop("refused").split("|") if "refused" in expected else []
    horizon = ep.Horizon.monthly(*arguments.pop("horizon")) if "horizon" in arguments else None
    if horizon and row["reader"] != "quotes":
        arguments["horizon"] = horizon
    read = getattr(ep, f"read_{row['reader']}")
    try:
        result = read(paths if len(paths) > 1 else paths[0], **arguments)
    except ep.InputError as error:
        message = str(error)
        for name in (*map(str, paths), *(path.name for path in paths)):
            message = message.replace(name, "FILE")
        helps = any(word in message.lower() for word in words)
        return None if helps else f"a refusal: {message}"
    if not expected:
        if isinstance(result, list):
            return f"no refusal, and {len(result)} {row['reader']}"
        return f"no refusal, and {len(result)} values with the mean {result.mean():g}"
    if isinstance(result, list):
        of = {"contracts": of_contracts, "quotes": of_quotes}[row["reader"]]
        got = {name: of(result, horizon, name) for name in expected}
    else:
        got = {name: of_series(result, name) for name in expected}
    return " ".join(f"{n}={got[n]}" for n in expected if not agrees(n, got[n], expected[n]))


@pytest.mark.parametrize("row", ROWS, ids=[row["file"] for row in ROWS])
def test_a_file_is_read_or_refused_as_expected(row):
    assert not fault(INPUTS, row), row["expected"]
