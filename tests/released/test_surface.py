"""Every released name, argument and hook is still there.

`api.json` maps each name to its parameters, as [name, kind, default], or to null.
"""

import inspect
import json
from pathlib import Path
from pkgutil import resolve_name

import pytest

import energyproc as ep

SURFACES = sorted(Path(__file__).parent.glob("*/api.json"))


def find(path):
    if path.startswith("energyproc_"):
        return resolve_name(f"energyproc.hookspecs:{path}")
    for module in ("testing.strategies", "testing", "extend", "plots", "plugins", "cases"):
        if path.startswith(prefix := f"energyproc.{module}."):
            return resolve_name(f"energyproc.{module}:{path.removeprefix(prefix)}")
    return resolve_name(path.replace(".", ":", 1))


def breaks(path, released):
    try:
        thing = find(path)
    except AttributeError:
        yield f"{path} is gone"
        return
    if released is None:
        return
    now = dict(inspect.signature(thing).parameters)
    order = list(now)
    for place, (name, kind, default) in enumerate(released):
        if (parameter := now.pop(name, None)) is None:
            yield f"{path} lost {name}"
        elif kind == "POSITIONAL_OR_KEYWORD" and (parameter.kind.name, order[place]) != (
            kind,
            name,
        ):
            yield f"{path} moved {name}"
        elif default != "required" and parameter.default is parameter.empty:
            yield f"{path} lost the default of {name}"
        elif default not in ("required", "optional", repr(parameter.default)):
            yield f"{path} changed the default of {name}"
    for name, parameter in now.items():
        if parameter.default is parameter.empty and not parameter.kind.name.startswith("VAR"):
            yield f"{path} now requires {name}"


@pytest.mark.parametrize("surface", SURFACES, ids=lambda path: path.parent.name)
def test_the_surface_stands(surface):
    released = json.loads(surface.read_text("utf-8"))
    assert [fault for item in released.items() for fault in breaks(*item)] == []
    top = {path.split(".")[1] for path in released if path.count(".") == 1}
    assert top <= set(ep.__all__)


def test_a_break_is_noticed():
    moved = [["blocks", "POSITIONAL_OR_KEYWORD", "required"]]
    assert list(breaks("energyproc.Horizon", moved)) == [
        "energyproc.Horizon moved blocks",
        "energyproc.Horizon now requires periods",
    ]
    assert list(breaks("energyproc.Horizon.weeks", None)) == ["energyproc.Horizon.weeks is gone"]


@pytest.mark.parametrize("name", ["data.tariffs", "data.formats", "casefile.components"])
def test_built_in_plugins_are_blocked_by_their_released_names(name):
    ep.plugins.block(f"energyproc.{name}")
    try:
        blocked = [info.name for info in ep.plugins.installed() if info.state == "blocked"]
    finally:
        ep.plugins.unblock(f"energyproc.{name}")
    assert blocked == [f"energyproc.{name}"]
