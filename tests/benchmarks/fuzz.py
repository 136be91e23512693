"""The readers on damaged files: `python -m tests.benchmarks.fuzz [SECONDS]`.

Each must give a result or an `InputError`, within 2 GiB and 10 s. It needs Linux or macOS.
"""

import io
import logging
import random
import resource
import signal
import sys
import tempfile
import time
import traceback
import warnings
from collections import Counter
from functools import partial
from pathlib import Path

import xlsxwriter

import energyproc as ep
from tests.files.commercial import test_tenders
from tests.files.series import test_layouts, test_meters, test_readers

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
]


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


def damaged(content, rng):
    content = bytearray(content)
    for _ in range(rng.choice([1, 1, 2, 4])):
        start, other = (
            rng.randrange(min(len(content), rng.choice([200, 10**9])) + 1) for _ in range(2)
        )
        patch = rng.choice([*PATCHES, rng.randbytes(2), content[other : other + 20]])
        content[start : start + rng.choice([0, 1, 1, 5, 40, 999])] = patch
    return content


def too_slow(*_):
    raise TimeoutError


def main(seconds=120):
    known = [(c if isinstance(c, bytes) else "\n".join(c).encode(), read) for c, read in samples()]
    resource.setrlimit(resource.RLIMIT_AS, (2 << 30, 2 << 30))
    signal.signal(signal.SIGALRM, too_slow)
    logging.disable(logging.WARNING)
    warnings.simplefilter("ignore")
    rng, endings, stop = random.Random(0), Counter(), time.monotonic() + float(seconds)
    with tempfile.TemporaryDirectory() as folder:
        while time.monotonic() < stop:
            content, read = rng.choice(known)
            (path := Path(folder) / "file").write_bytes(damaged(content, rng))
            signal.alarm(10)
            try:
                read(path)
                endings["read"] += 1
            except ep.InputError:
                endings["refused"] += 1
            except Exception as error:
                frames = [
                    f
                    for f in traceback.extract_tb(error.__traceback__)
                    if "energyproc" in f.filename
                ]
                endings[
                    f"{type(error).__name__} at {Path(frames[-1].filename).name}: {frames[-1].line}"
                ] += 1
    print(*(f"{count:6} {ending}" for ending, count in endings.most_common()), sep="\n")
    return len(endings) > 2


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
