"""A case folder to start from, with made-up data."""

import os
from collections.abc import Iterable, Iterator
from importlib import resources
from pathlib import Path

from energyproc._files import write_files
from energyproc.app.casefile.starter import histories
from energyproc.errors import InputError


def write_starter(folder: Path, paper: bool = False) -> list[Path]:
    """Write `case.toml` and its sample files. Nothing is overwritten."""
    own = resources.files(__package__).joinpath("paper" if paper else "tender")
    files = {file.name: file.read_bytes() for file in own.iterdir()}
    files |= histories.paper() if paper else histories.tender()
    contents = {folder / name: files[name] for name in sorted(files)}
    for path in contents:
        if os.path.lexists(path):
            raise InputError(f"{path} exists already. Choose an empty folder.")
    write_files(contents, folder)
    return list(contents)


def leftovers(paths: Iterable[Path]) -> Iterator[str]:
    """A warning if the offers are a buyer's own, and the quotes still the made-up ones."""
    own, found = resources.files(__package__).joinpath("tender"), {p.name: p for p in paths}

    def is_sample(name: str) -> bool:
        path = found.get(name)
        return bool(path and path.is_file() and path.read_bytes() == (own / name).read_bytes())

    if is_sample("quotes.csv") and not is_sample("offers.csv"):
        yield "quotes.csv still holds the sample's made-up prices. Put today's quotes in it."
