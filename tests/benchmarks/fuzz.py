"""The readers on damaged files: `python -m tests.benchmarks.fuzz [FILES [SEED]]`.

Each must give a result or an `InputError`, within 2 GiB and 10 s of processor time. A file that
does not is kept, and its path printed. It needs Linux or macOS.
"""

import io
import json
import logging
import random
import resource
import shutil
import signal
import sys
import tempfile
import time
import traceback
import warnings
import zipfile
from collections import Counter
from functools import partial
from pathlib import Path

import numpy as np
import xlsxwriter

import energyproc as ep
from tests.app.readers import test_inputs
from tests.app.readers.commercial import test_tenders
from tests.app.readers.series import test_layouts, test_meters, test_readers
from tests.app.readers.tables import samples as formats
from tests.storage import test_scenario_archives

PATCHES = [
    b"",
    b'"',
    b",",
    b";",
    b"\n",
    b"9",
    b"-",
    b":",
    b"e99",
    b"(",
    b"kWh",
    b"%",
    b"\xff",
    b"0",
    *b"[ ] { } null ' + ? < > \\ud800 / . \xc2\xb1 \xc2\xb2 UTC 24:00 1e308 nan".split(),
]
ODD_VALUES = [
    *(None, True, "", "x", "\ud800", "kWh", "2025-01-13", "9999-12-31T23:59Z", "Europe/Rome"),
    *(0, -1, 1736722800, 1e308, 10**30, float("nan"), float("inf"), [], [[]], [None], {}),
]
ODD_KEYS = ["", "0", "unit", "time", "end", "value", "columns", "index", "data", "tz", "series"]


def workbook(rows):
    with xlsxwriter.Workbook(file := io.BytesIO()) as book:
        sheet = book.add_worksheet()
        for place, row in enumerate(rows):
            sheet.write_row(place, 0, row.split(","))
    return file.getvalue()


def samples():
    winter, prices = test_tenders.WINTER, partial(ep.read_prices, tz="Europe/Rome")
    for layout in test_readers.LAYOUTS.values():
        yield layout(test_readers.AUTUMN[20:36]), prices
    for rows, options, *_ in test_layouts.LAYOUTS.values():
        own = {"tz": "UTC"} | options
        yield rows, partial(own.pop("reader", ep.read_load), **own)
    register = test_meters.table("id,time,kWh", test_meters.USE.cumsum(), before="7,")
    yield register, partial(ep.read_load, tz="UTC", cumulative=True, meters="sum", fill="zero")
    yield workbook(register), prices
    for rows in (*test_tenders.SAME.values(), test_readers.OFFERS):
        yield rows, partial(ep.read_contracts, horizon=winter)
    yield test_readers.OFFERS, ep.read_contracts
    yield ["traded,delivery,price", "2026-12-18,2027,80", "2026-12-18,Q1-27,90"], ep.read_quotes
    yield (
        ["product,MW,price", "Jan-27,1,80", "2027-02,-2,9"],
        partial(ep.read_trades, horizon=winter),
    )
    yield (
        ["month,F1 kWh,F2 kWh,F3 kWh", "2025-01,1,2,3", "2025-02,1,2,3"],
        partial(ep.read_bills, tariff="italy"),
    )
    released = Path(__file__).parents[1] / "released/c7b9638"
    yield (released / "scenarios.csv").read_bytes()[:3000], ep.read_scenarios
    case = ep.Problem(
        ep.ScenarioSet(winter, 1, 9), ep.Forward("F", 1, max_mw=1), (), ep.JointChance(1)
    )
    yield case.solve().plan.to_json().encode(), ep.Plan.load


def arriving_files():
    """The exports, offers and quotes of tests/app/readers/inputs, each with its own arguments."""
    for row in test_inputs.ROWS:
        arguments = json.loads(row["arguments"])
        if (horizon := arguments.pop("horizon", None)) and row["reader"] != "quotes":
            arguments["horizon"] = ep.Horizon.monthly(*horizon)
        content = (test_inputs.INPUTS / row["file"].split("+")[0]).read_bytes()
        yield content, partial(getattr(ep, f"read_{row['reader']}"), **arguments)


def typed_formats():
    for name, (_, options) in formats.SERVICES.items():
        yield formats.json_of(name).encode(), partial(ep.read_prices, **options)
    load = partial(ep.read_load, tz="UTC", meters="sum")
    yield formats.mscons().encode(), load
    yield formats.mscons(formats.channel(), formats.channel(unit="")).encode(), load
    for compression in (None, "snappy"):
        yield formats.parquet(compression=compression), load


def archives(folder):
    for scenarios in (test_scenario_archives.CELLS, test_scenario_archives.HOURLY):
        scenarios.save(path := folder / "whole.npz")
        yield path.read_bytes(), ep.read_scenarios


def damaged(content, rng):
    """Mostly within its structure, since a broken checksum or bracket stops a reader at once."""
    if content.startswith(b"PK") and rng.random() < 0.8:
        return damaged_member(content, rng)
    if content.startswith((b"{", b"[")) and rng.random() < 0.6:
        return damaged_document(content, rng)
    return damaged_bytes(content, rng)


def damaged_bytes(content, rng):
    keeps_length = content.startswith(b"PAR1") and rng.random() < 0.9
    content = bytearray(content)
    for _ in range(rng.choice([1, 1, 2, 4])):
        start, other = (
            rng.randrange(min(len(content), rng.choice([200, 10**9])) + 1) for _ in range(2)
        )
        patch = rng.choice([*PATCHES, rng.randbytes(2), content[other : other + 20]])
        if keeps_length:
            content[start : start + 1] = rng.randbytes(1)
        else:
            patch = patch * rng.choice([1] * 18 + [30, 3000])
            content[start : start + rng.choice([0, 1, 1, 5, 40, 999])] = patch
    return bytes(content)


def damaged_document(content, rng):
    """JSON with one value replaced, removed, or put under another key."""
    node = document = json.loads(content)
    while True:
        key = rng.choice(list(node) if isinstance(node, dict) else [0, rng.randrange(len(node))])
        if not (isinstance(node[key], dict | list) and node[key]) or rng.random() < 0.25:
            break
        node = node[key]
    value, how = node[key], rng.randrange(4)
    if how == 0:
        del node[key]
    elif how == 1 and isinstance(node, dict):
        node[rng.choice(ODD_KEYS)] = rng.choice([value, rng.choice(ODD_VALUES)])
    else:
        node[key] = rng.choice([*ODD_VALUES, [value], {"value": value}])
    return json.dumps(document).encode()


def damaged_member(content, rng):
    archive = zipfile.ZipFile(io.BytesIO(content))
    members = {name: archive.read(name) for name in archive.namelist()}
    name = rng.choice([*members, *(n for n in members if "index" in n or "sheet1" in n)])
    if name == "index.npy":
        index = damaged_document(np.load(io.BytesIO(members[name])).tobytes(), rng)
        np.save(file := io.BytesIO(), np.frombuffer(index, np.uint8))
        members[name] = file.getvalue()
    else:
        members[name] = damaged_bytes(members[name], rng)
    with zipfile.ZipFile(file := io.BytesIO(), "w") as changed:
        for name, member in members.items():
            changed.writestr(name, member)
    return file.getvalue()


class TooSlow(BaseException):
    """No reader may take this for damage."""


def too_slow(*_):
    raise TooSlow


def ending(read, path):
    signal.setitimer(signal.ITIMER_PROF, 10)
    try:
        read(path)
    except ep.InputError:
        return "refused"
    except (Exception, TooSlow) as error:
        frames = traceback.extract_tb(error.__traceback__)
        last = [frame for frame in frames if "energyproc" in frame.filename][-1]
        return f"{type(error).__name__} at {Path(last.filename).name}: {last.line}"
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)
    return "read"


def main(files=5000, seed=0):
    folder = Path(tempfile.mkdtemp(prefix="fuzz"))
    older = [(c if isinstance(c, bytes) else "\n".join(c).encode(), read) for c, read in samples()]
    typed = list(typed_formats())
    known = [*older, *arriving_files(), *typed * 2, *typed[-4:] * 3, *list(archives(folder)) * 5]
    resource.setrlimit(resource.RLIMIT_AS, (2 << 30, 2 << 30))
    signal.signal(signal.SIGPROF, too_slow)
    logging.disable(logging.WARNING)
    warnings.simplefilter("ignore")
    rng, endings, slowest = random.Random(int(seed)), Counter(), 0.0
    for number in range(int(files)):
        content, read = rng.choice(known)
        path = folder / f"{number}{'.npz' * (b'index.npy' in content)}"
        path.write_bytes(damaged(content, rng))
        started = time.process_time()
        endings[outcome := ending(read, path)] += 1
        slowest = max(slowest, time.process_time() - started)
        if outcome in ("read", "refused") or endings[outcome] > 1:
            path.unlink()
        else:
            print(path, outcome, flush=True)
    print(*(f"{count:6} {outcome}" for outcome, count in endings.most_common()), sep="\n")
    print(f"The slowest took {slowest:.1f} s.")
    has_failed = bool(set(endings) - {"read", "refused"})
    if not has_failed:
        shutil.rmtree(folder)
    return has_failed


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
