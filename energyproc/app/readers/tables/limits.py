"""How large a file may turn out to be. A few bytes can stand for millions of cells."""

from pathlib import Path

from energyproc.errors import InputError

MOST_UNPACKED = 400 << 20
MOST_CELLS = 40_000_000
MOST_COLUMNS = 100_000
MOST_HEADED_COLUMNS = 2000
"""In a table whose headers are read, each of which is tried against many patterns."""
MOST_VALUES = 5_000_000
"""In JSON, Parquet, EDIFACT or XML, where each value becomes a Python object."""
MOST_TEXT = 200_000_000
"""Characters in all cells, where many cells can refer to one text."""
MOST_DEPTH = 32


def check_values(path: Path, count: int) -> None:
    if count > MOST_VALUES:
        raise InputError(f"{path} holds more than {MOST_VALUES:,} values. Split the file.")


def check_text(path: Path, characters: int) -> None:
    if characters > MOST_TEXT:
        raise InputError(
            f"{path} holds more than {MOST_TEXT:,} characters in its cells. "
            "Delete the columns of long text, or split the file."
        )


def check_unpacked(path: Path, size: int) -> None:
    if size > MOST_UNPACKED:
        raise InputError(f"{path} unpacks to more than {MOST_UNPACKED >> 20} MiB. Split the file.")


def too_deep(path: Path) -> InputError:
    return InputError(
        f"{path} is nested more than {MOST_DEPTH} levels deep, which no export of a meter or of "
        "prices is. Check that this is the right file."
    )
