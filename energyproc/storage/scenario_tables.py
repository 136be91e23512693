"""Writing a scenario set: as an archive, or as a table with a row for each scenario and cell."""

import logging
from pathlib import Path

import numpy as np

from energyproc._files import MOST_TABLE_BYTES, PathLike, write_file
from energyproc._text import inert
from energyproc.domain.scenarios.scenario_set import ScenarioSet
from energyproc.errors import InputError
from energyproc.storage.scenario_archives import write_archive

log = logging.getLogger(__name__)


def is_archive(path: PathLike) -> bool:
    return Path(path).suffix.lower() == ".npz"


def write_scenarios(scenarios: ScenarioSet, path: PathLike) -> None:
    if is_archive(path):
        write_archive(scenarios, path)
        return
    too_large = InputError(
        f"{scenarios} makes a table of more than the {MOST_TABLE_BYTES >> 20} MiB that can be read "
        "back. Reduce the set, or save it under a name that ends in .npz."
    )
    if len(scenarios) * np.prod(scenarios.horizon.shape) * 20 > MOST_TABLE_BYTES:
        raise too_large
    if scenarios.intervals.is_dated:
        log.warning("%s gets each cell's values, without the intervals. An .npz keeps them.", path)
    elif scenarios.forwards:
        log.warning("%s gets no forwards. An .npz keeps them.", path)
    frame = scenarios.to_frame().reset_index()
    frame[["period", "block"]] = frame[["period", "block"]].map(inert)
    if len(content := frame.to_csv(index=False, lineterminator="\n").encode()) > MOST_TABLE_BYTES:
        raise too_large
    write_file(path, content)
