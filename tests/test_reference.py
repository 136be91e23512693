"""The reference documents every argument with its true default, and its examples run."""

import importlib
import inspect
import re
import textwrap
from pathlib import Path

import numpy as np
import pytest

import energyproc as ep

ROOT = Path(__file__).parents[1]
MODULES = ["", ".cases", ".plots", ".plugins", ".extend", ".testing", ".testing.strategies"]
EXAMPLE = re.compile(r"^ *```python\n(.*?)^ *```", re.MULTILINE | re.DOTALL)


def is_ours(thing):
    return getattr(thing, "__module__", "").startswith("energyproc")


def public_methods(cls):
    """The methods of a class, with those that it inherits from the package's own classes."""
    for name in dir(cls):
        member = inspect.getattr_static(cls, name)
        function = getattr(member, "__func__", member)
        if not name.startswith("_") and inspect.isfunction(function) and is_ours(function):
            yield name, function


def public_names():
    """Every public function, class and method, under the first name that leads to it."""
    found = {}
    for suffix in MODULES:
        module = importlib.import_module(f"energyproc{suffix}")
        for name in module.__all__:
            thing = getattr(module, name)
            if (inspect.isclass(thing) or inspect.isfunction(thing)) and is_ours(thing):
                found.setdefault(thing, f"{suffix}.{name}".lstrip("."))
    # Base classes come first, so that an inherited method is named after the class that has it.
    classes = sorted(filter(inspect.isclass, found), key=lambda cls: len(cls.__mro__))
    for cls in classes:
        for name, method in public_methods(cls):
            overrides = any(hasattr(base, name) for base in cls.__mro__[1:] if base in found)
            if not overrides or "Args:" in (method.__doc__ or "") or examples(method):
                found.setdefault(method, f"{found[cls]}.{name}")
    return {name: thing for thing, name in found.items()}


def examples(thing):
    return [textwrap.dedent(code) for code in EXAMPLE.findall(thing.__doc__ or "")]


def arguments(thing):
    """The names that a caller can pass. An error or a protocol without a constructor has none."""
    function = thing.__init__ if inspect.isclass(thing) else thing
    if inspect.isclass(thing) and issubclass(thing, tuple):
        return set(thing._fields)
    if not is_ours(function):
        return set()
    names = inspect.signature(function).parameters
    return {name for name in names if name not in ("self", "cls") and not name.startswith("_")}


def documented(thing, section):
    """The names that have an entry in a section of a Google-style docstring."""
    docstring = inspect.cleandoc(thing.__doc__ or "")
    bodies = re.findall(rf"^{section}:\n((?:    .*\n|\n)+)", docstring + "\n", re.MULTILINE)
    return set(re.findall(r"^    \*{0,2}(\w+)(?: \(.*?\))?:\s+\S", "".join(bodies), re.MULTILINE))


PUBLIC = public_names()
WITH_EXAMPLES = [name for name, thing in PUBLIC.items() if examples(thing)]


@pytest.mark.parametrize("name", PUBLIC)
def test_every_argument_is_documented(name):
    thing = PUBLIC[name]
    real = arguments(thing)
    in_args = documented(thing, "Args")
    in_attributes = documented(thing, "Attributes") if inspect.isclass(thing) else set()

    missing = real - in_args - in_attributes
    assert not missing, f"{name} does not document {sorted(missing)}"

    members = {*dir(thing), *getattr(thing, "__annotations__", ())}
    takes_any_keyword = inspect.isfunction(thing) and inspect.getfullargspec(thing).varkw
    unknown = in_attributes - real - members
    if not takes_any_keyword:
        unknown |= in_args - real
    assert not unknown, f"{name} documents {sorted(unknown)}, which it does not have"


@pytest.mark.parametrize("name", WITH_EXAMPLES)
def test_the_example_runs(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for code in examples(PUBLIC[name]):
        exec(compile(code, f"<example of {name}>", "exec"), {"np": np, "ep": ep})


def test_at_least_thirty_names_have_an_example():
    assert len([name for name in WITH_EXAMPLES if "." not in name]) >= 30


def test_the_page_lists_every_name_once():
    page = (ROOT / "docs" / "reference.md").read_text("utf-8")
    listed = re.findall(r"^::: energyproc\.(\w+)$", page, re.MULTILINE)
    advice = "Give each public name a line `::: energyproc.Name` in docs/reference.md."
    assert sorted(listed) == sorted({*ep.__all__, "extend", "testing"}), advice


def test_the_page_shows_the_true_defaults():
    griffe = pytest.importorskip("griffe")
    extensions = griffe.load_extensions(str(ROOT / ".ci" / "exports.py"))
    package = griffe.load("energyproc", search_paths=[ROOT], extensions=extensions)

    def shown(name):
        return {parameter.name: parameter.default for parameter in package[name].parameters}

    assert shown("Contract")["min_volume"] == "0.0"
    assert shown("Problem")["risk"] == "Expectation()"
    for name in ep.__all__:
        thing = getattr(ep, name)
        if name in PUBLIC and arguments(thing):
            real = inspect.signature(thing).parameters.values()
            optional = {each.name for each in real if each.default is not each.empty}
            assert {key for key, default in shown(name).items() if default} >= optional, name
            assert shown(name).keys() >= arguments(thing), name
