"""List, register and block plugins. Installed ones are found in the entry points `energyproc`."""

from collections.abc import Iterator
from contextlib import contextmanager

from energyproc._registry import PluginInfo, registry

__all__ = ["PluginInfo", "block", "installed", "register", "registered", "unblock", "unregister"]


def installed() -> list[PluginInfo]:
    """Every plugin that is known, including those that are blocked or failed to load."""
    return registry.describe()


def register(plugin: object, name: str | None = None) -> str:
    """Add a module or an object with `hookimpl` functions to this process. Returns its name."""
    return registry.register(plugin, name)


def unregister(name: str) -> None:
    """Remove a plugin that `register` added."""
    registry.unregister(name)


@contextmanager
def registered(plugin: object, name: str | None = None) -> Iterator[str]:
    """Register a plugin for the length of a `with` block."""
    given = register(plugin, name)
    try:
        yield given
    finally:
        unregister(given)


def block(name: str) -> None:
    """Stop using a plugin. The variable `ENERGYPROC_BLOCK` lists such names, with commas."""
    registry.block(name, True)


def unblock(name: str) -> None:
    """Undo `block`."""
    registry.block(name, False)
