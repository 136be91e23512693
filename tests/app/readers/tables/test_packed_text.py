"""Reading whole columns from bytes gives exactly what reading each cell by itself gives."""

import csv
import io
import random
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import energyproc as ep
from energyproc.app.readers.tables import numbers
from energyproc.app.readers.tables.formats.delimited import delimited
from energyproc.app.readers.tables.formats.packed_text import Packed
from energyproc.app.readers.tables.stamps import STAMP, is_stamp, stamp_parts
from energyproc.app.readers.tables.table import Table

seeds = pytest.mark.parametrize("seed", range(10))
STAMPS = [
    "####-##-## ##:##:##",
    "####-##-##T##:##:##.#########+##:##",
    "##.##.#### ##:## - ##.##.#### ##:##",
    "#/#/## #:## PM",
    "Mär #, #### ##h## \u2013 ##h##",
    "####年#月##日 #:##",
    "20##0#1# ####",
    "########",
    "20240#01 ##:## - 20240#3# ##:##",
    "Mon, ## Jan ####",
    "####-##-## ##:##" + " " * 60 + "- ##:##",
]
NUMBERS = ["#", "-#.##", "+##,###", "#.###,##", "-0", "##.", ",#", "#e###", "(#.#)", "", "n/a"]
NUMBERS += [f"{'#' * n}{mark}{'#' * m}" for n in (1, 8) for mark in ".," for m in (7, 8, 14, 70)]


def written(rng, forms, damage=0.0):
    text = "".join(rng.choice("0123456789") if c == "#" else c for c in rng.choice(forms))
    if rng.random() < damage:
        place = rng.randrange(len(text) + 1)
        text = text[:place] + rng.choice("0 .,-:_xé\uff11\xa0") + text[place + rng.randrange(2) :]
    return text


def both_ways(cells):
    """A column as a table from text, and as one from strings."""
    rows = [(cell, "x") for cell in cells]
    text = "".join(f"{cell}\t{other}\n" for cell, other in rows)
    tables = Table.of("file", delimited(Path("file"), text)), Table.of("file", rows)
    return [table.headed(["value", "other"]) for table in tables]


def outcome(table, decimal):
    try:
        return table.is_numeric(0), table.numbers([0], decimal).tobytes()
    except ep.InputError as error:
        return table.is_numeric(0), str(error)


@seeds
def test_text_splits_as_the_csv_module_splits_it(seed):
    rng = random.Random(seed)
    for _ in range(60):
        pieces = [*";;;\n\n\r  \xa0\x0b\u2028a1é円", "\r\n", *'"' * (rng.random() < 0.2)]
        text = "".join(rng.choices(pieces, k=rng.randrange(40)))
        rows = delimited(Path("file"), text)
        lines = io.StringIO(text, newline=None)
        expected = [*map(tuple, csv.reader(lines, delimiter=rows.separator, skipinitialspace=True))]
        assert list(rows) == expected == [rows[i - len(rows)] for i in range(len(rows))]
        assert (rows[1:-1], rows[::-2]) == (expected[1:-1], expected[::-2])
        fast, slow = Table.of("file", rows), Table.of("file", expected)
        assert fast.cells.tolist() == slow.cells.tolist()
        assert fast.lines.tolist() == slow.lines.tolist()


@seeds
def test_only_equal_texts_share_a_code(seed):
    rng = random.Random(seed)
    stems = ["a" * size for size in (0, 6, 7, 8, 15, 62, 63, 64, 200)]
    texts = [rng.choice(stems) + "".join(rng.choices(["", *"01\0é"], k=2)) for _ in range(500)]
    packed = Packed.of(texts)
    assert list(packed.distinct) == texts
    assert list(packed.distinct.categories) == list(dict.fromkeys(texts))
    assert list(packed.forms) == [text.replace("1", "0") for text in texts]


@seeds
def test_stamps_are_matched_and_cut_as_each_would_be_alone(seed):
    rng = random.Random(seed)
    forms = rng.sample(STAMPS, 4)
    for table in both_ways([written(rng, forms, 0.3) for _ in range(400)]):
        matches = [STAMP.fullmatch(cell) for cell in table.cells[:, 0]]
        dated = is_stamp(table, 0)
        assert dated.tolist() == [bool(match) for match in matches]
        parts = list(zip(*stamp_parts(table.only(dated), 0), strict=True))
        assert parts == [match.groups("") for match in matches if match]


@seeds
def test_numbers_and_their_errors_are_the_same_to_the_bit(seed):
    rng = random.Random(seed)
    for _ in range(20):
        forms, damage = rng.sample(NUMBERS, rng.randint(1, 3)), rng.choice([0, 0.03])
        fast, slow = both_ways([written(rng, forms, damage) for _ in range(30)])
        for decimal in (None, ".", ","):
            assert outcome(fast, decimal) == outcome(slow, decimal)
    for decimal in ".,":
        cells = [written(rng, NUMBERS, 0.2) for _ in range(1000)]
        expected = [
            numbers.parse(c, decimal) if numbers.is_plain(c, decimal) else np.nan for c in cells
        ]
        assert (
            numbers.parse_plain(Packed.of(cells), decimal).tobytes() == np.array(expected).tobytes()
        )


@pytest.mark.parametrize(
    "row",
    [
        "2024-02-30 05:00,1.5",
        "2024-02-22 25:00,1.5",
        "2024-O2-22 05:00,1.5",
        "2024-02-22 05:00,1.S",
    ],
)
def test_one_bad_cell_deep_in_a_long_file_is_named(tmp_path, row):
    lines = [f"{t:%Y-%m-%d %H:%M},1.5" for t in pd.date_range("2024", periods=6000, freq="15min")]
    lines[5012] = row
    (path := tmp_path / "load.csv").write_text("\n".join(["time,kWh", *lines]))
    with pytest.raises(ep.InputError, match="row 5014: "):
        ep.read_load(path, "UTC")
