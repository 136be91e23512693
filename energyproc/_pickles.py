"""Pickles name a class by its module, so they must be told where classes have moved.

New pickles name a public class as `energyproc.Name`, which stays true whatever moves. Older ones
name the private modules of their release. Those are made up on demand from the tables below.
"""

import sys
from collections.abc import Callable
from functools import partial
from importlib import import_module
from importlib.machinery import ModuleSpec
from importlib.util import find_spec
from types import ModuleType
from typing import Any, NewType, TypeVar, cast

T = TypeVar("T")

_PACKAGE = "energyproc"
_LONGEST_HINT = 100
_FORMER_MODULES = {
    "data": None,
    "data.calendar": "domain.time.calendar",
    "data.models": "forecasting.models",
    "data.seasonal": "forecasting.seasonal",
    "data.tariffs": None,
    "domain.calendar": "domain.time.calendar",
    "domain.cells": "domain.time.cells",
    "domain.components": None,
    "domain.constraints": None,
    "domain.contracts": None,
    "domain.evaluation": None,
    "domain.grid": "domain.scenarios.grid",
    "domain.hedges": None,
    "domain.horizon": None,
    "domain.imbalance": None,
    "domain.intervals": "domain.intervals.quantities",
    "domain.measures": None,
    "domain.placing": "domain.scenarios.placement",
    "domain.plan": None,
    "domain.positions": None,
    "domain.prices": None,
    "domain.quotes": None,
    "domain.reliability": None,
    "domain.risk": "domain.risk.base",
    "domain.scenarios": "domain.scenarios.placement",
    "domain.shaped": "domain.sources.shaped",
    "domain.shapes": "domain.intervals.shapes",
    "domain.sources": None,
    "domain.steps": "domain.time.steps",
    "domain.supply": None,
    "domain.tariffs": None,
    "domain.terms": "domain.plans.terms",
    "domain.timeseries": "domain.time.spans",
    "domain.trace": "domain.intervals.trace",
    "domain.trials": "domain.rules.trials",
    "files.provenance": "app.readers.tables.provenance",
}
"""For each module of a release, the home of its private classes today. Public ones need none."""
_MOVED_PACKAGES = {"casefile": "app.casefile", "files": "app.readers", "report": "app.report"}
_FORMER_CLASSES = {
    "Kept": ("domain.rules.fixed_past", "FixedPast"),
    "Surcharged": ("domain.sources.trials", "Surcharged"),
    "PassedOver": ("domain.sources.positions", "Placeholder"),
    "_Marginals": ("domain.scenarios.placement", "Marginals"),
    "_Placed": ("domain.scenarios.placement", "Placed"),
}
"""Private classes that were renamed, or parted from the rest of their module."""


def public(cls: type[T]) -> type[T]:
    """Decorate a class that `energyproc` exports, so that pickles name it by that path."""
    cls.__module__ = _PACKAGE
    _shorten_hints(cls)
    return cls


def _shorten_hints(cls: type) -> None:
    """An alias such as `PerCell` would fill a screen of `help`, so it is shown as `PriceLike`."""
    hints = getattr(vars(cls).get("__init__"), "__annotations__", {})
    for name, hint in hints.items():
        if not isinstance(hint, str) and len(repr(hint)) > _LONGEST_HINT:
            named: Any = cast(Any, NewType)(f"{name.title().replace('_', '')}Like", hint)
            named.__module__ = "typing"  # which `help` leaves out
            hints[name] = named


def former_classes(module: str) -> Callable[[str], Any]:
    """The `__getattr__` of a former module, or of a package that has taken its name."""
    return partial(_former_class, module.removeprefix(f"{_PACKAGE}."))


def _is_former(module: str) -> bool:
    if module in _FORMER_MODULES:
        return True
    try:
        return (home := _home_of(module)) is not None and bool(find_spec(f"{_PACKAGE}.{home}"))
    except ModuleNotFoundError:
        return False


def _home_of(module: str) -> str | None:
    if module in _FORMER_MODULES:
        return _FORMER_MODULES[module]
    package, dot, rest = module.partition(".")
    return _MOVED_PACKAGES[package] + dot + rest if package in _MOVED_PACKAGES else None


def _former_class(module: str, name: str) -> Any:
    is_class_name = name.lstrip("_")[:1].isupper()
    if is_class_name and name in sys.modules[_PACKAGE].__all__:
        return getattr(sys.modules[_PACKAGE], name)
    home, new_name = _FORMER_CLASSES.get(name, (_home_of(module), name))
    if not is_class_name or home is None:
        raise AttributeError(f"module '{_PACKAGE}.{module}' has no attribute {name!r}")
    return getattr(import_module(f"{_PACKAGE}.{home}"), new_name)


class FormerModules:
    """Stands last on `sys.meta_path`, and so is asked only for modules that no file holds."""

    def find_spec(self, name: str, path: object, target: object = None) -> ModuleSpec | None:
        package, _, module = name.partition(".")
        if package != _PACKAGE or not _is_former(module):
            return None
        return ModuleSpec(name, self, is_package=True)  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        """Python's own empty module will do."""

    def exec_module(self, module: ModuleType) -> None:
        vars(module)["__getattr__"] = former_classes(module.__name__)
