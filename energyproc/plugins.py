"""List, register and block plugins. Installed ones are found in the entry points `energyproc`."""

from collections.abc import Iterator
from contextlib import contextmanager

from energyproc._registry import PluginInfo, registry

__all__ = ["PluginInfo", "block", "installed", "register", "registered", "unblock", "unregister"]


def installed() -> list[PluginInfo]:
    """List every known plugin, including those that are blocked or failed to load.

    Returns:
        A `PluginInfo` for each: first the built-in ones, then installed packages, then those from
        `register`.

    Example:
        ```python
        origins = {plugin.name: plugin.origin for plugin in ep.plugins.installed()}
        assert origins["energyproc.solvers.builtin"] == "built in"
        ```
    """
    return registry.describe()


def register(plugin: object, name: str | None = None) -> str:
    """Add a plugin to this process, without installing a package.

    Args:
        plugin: A module or an object with functions that are marked with `hookimpl`.
        name: The name to list it under. The default is that of the module, or of the object's
            class.

    Returns:
        The name, which `unregister` and `block` take.

    Raises:
        PluginError: The name is taken, or the plugin is malformed.
    """
    return registry.register(plugin, name)


def unregister(name: str) -> None:
    """Remove a plugin that `register` added.

    Args:
        name: The name that `register` returned.
    """
    registry.unregister(name)


@contextmanager
def registered(plugin: object, name: str | None = None) -> Iterator[str]:
    """Register a plugin for the length of a `with` block, and for this thread alone.

    A study passes it on to its workers. For other threads of your own, use `register`.

    Args:
        plugin: A module or an object with functions that are marked with `hookimpl`.
        name: The name to list it under. The default is that of the module, or of the object's
            class.

    Yields:
        The plugin's name.

    Example:
        ```python
        class Aliases:
            @ep.hookimpl
            def energyproc_components(self):
                return {"Bilateral": ep.Contract}


        with ep.plugins.registered(Aliases()) as name:
            assert ep.plugins.installed()[-1].name == name == "Aliases"
        ```
    """
    with registry.registered(plugin, name) as given:
        yield given


def block(name: str) -> None:
    """Stop using a plugin in this process.

    The environment variable `ENERGYPROC_BLOCK` does the same for a list of names with commas.

    Args:
        name: The plugin's name, as `installed` lists it.
    """
    registry.block(name, True)


def unblock(name: str) -> None:
    """Use a blocked plugin again.

    Args:
        name: The plugin's name, as `installed` lists it.
    """
    registry.block(name, False)
