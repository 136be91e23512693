"""Gives the reference page the real signatures of the names that the package exports.

mkdocstrings reads the source without running it. It therefore misses the constructors that attrs
writes, and shows a default that is a constant by its name. This extension asks Python for both.
"""

import importlib
import inspect
import re

import attrs
import griffe

MODULES = ["energyproc", "energyproc.cases", "energyproc.plots", "energyproc.extend"]

ACCEPTED_TYPES = {
    "Frozen": "PerCell",
    "FrozenPrice": "Price",
    "FrozenSelection": "Selection",
    "FrozenVolume": "Volume",
}
"""A field is declared with the type that it stores. A caller needs the type that it accepts."""


class RealSignatures(griffe.Extension):
    def on_package(self, *, pkg, **_):
        if pkg.name != "energyproc":
            return
        for module in map(importlib.import_module, MODULES):
            for name in module.__all__:
                entry = pkg.modules_collection[f"{module.__name__}.{name}"]
                correct(entry.final_target if entry.is_alias else entry, getattr(module, name))


def correct(entry, real):
    """Bring what griffe read from the source into line with the real object."""
    if entry.is_function:
        write_out_defaults(entry, real)
    elif entry.is_class:
        for name, member in entry.members.items():
            if not member.is_alias and member.is_function and hasattr(real, name):
                write_out_defaults(member, getattr(real, name))
        if attrs.has(real) and "__init__" not in entry.members:
            entry.set_member("__init__", constructor(entry, real))


def write_out_defaults(entry, function):
    for name, parameter in inspect.signature(function).parameters.items():
        if isinstance(parameter.default, int | float | str | tuple):
            entry.parameters[name].default = repr(parameter.default)
        elif inspect.ismethod(parameter.default):  # it would be shown without its class
            entry.parameters[name].default = parameter.default.__qualname__


def constructor(entry, cls):
    """The `__init__` that attrs wrote for a class."""
    fields = {field.alias: field for field in attrs.fields(cls)}
    parameters = [
        griffe.Parameter(
            name,
            annotation=accepted_type(entry.all_members[fields[name].name].annotation),
            kind=griffe.ParameterKind[parameter.kind.name.lower()],
            default=default_of(fields[name]),
        )
        for name, parameter in inspect.signature(cls).parameters.items()
    ]
    return griffe.Function("__init__", parameters=griffe.Parameters(*parameters))


def accepted_type(stored):
    text = re.sub(r"\w+", lambda word: ACCEPTED_TYPES.get(word[0], word[0]), str(stored))
    return stored if text == str(stored) else text  # the original keeps its links


def default_of(field):
    """The default as source code, or `None` for a required argument."""
    if field.default is attrs.NOTHING:
        return None
    if isinstance(field.default, attrs.Factory):
        return "..." if field.default.takes_self else repr(field.default.factory())
    return repr(field.default)
