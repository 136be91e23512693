"""A case folder to start from, with made-up data."""

from importlib import resources
from pathlib import Path

from energyproc._files import write_files
from energyproc.casefile.starter import histories
from energyproc.errors import InputError


def write_starter(folder: Path, paper: bool = False) -> list[Path]:
    """Write `case.toml` and its sample files. Nothing is overwritten."""
    own = resources.files(__package__).joinpath("paper" if paper else "tender")
    files = {file.name: file.read_bytes() for file in own.iterdir()}
    files |= histories.paper() if paper else histories.tender()
    contents = {folder / name: files[name] for name in sorted(files)}
    for path in contents:
        if path.exists():
            raise InputError(f"{path} exists already. Choose an empty folder.")
    write_files(contents, folder)
    return list(contents)
