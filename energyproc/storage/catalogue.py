"""The built-in classes that a file can name: every public component and term."""

import inspect
import pkgutil
from importlib import import_module

import energyproc as ep
from energyproc import domain
from energyproc.domain.component import Component
from energyproc.domain.site.charges import Charge
from energyproc.domain.value import Term


@ep.hookimpl
def energyproc_components() -> dict[str, type]:
    # Asking `ep` for each of its names would import pandas and matplotlib.
    modules = pkgutil.walk_packages(domain.__path__, f"{domain.__name__}.")
    return {
        name: cls
        for module in modules
        for name, cls in inspect.getmembers(import_module(module.name), inspect.isclass)
        if name in dir(ep)
        and issubclass(cls, Component | Term | Charge)
        and not inspect.isabstract(cls)
    }
