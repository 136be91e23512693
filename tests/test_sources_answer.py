"""Code asks a source what it needs to know, and never which class it is."""

import ast
import re
from pathlib import Path

import pytest

import energyproc as ep
from energyproc.extend import Source

PACKAGE = Path(ep.__file__).parent
MAY_ASK = ("lowering/sources/", "app/readers/commercial/", "testing/")
"""Lowerings, the readers that build sources, and the testing kit."""


def concrete_sources():
    """By class name, the file that defines it."""
    for name in ep.__all__:
        getattr(ep, name)
    names, waiting = set(), Source.__subclasses__()
    while waiting:
        names.add((kind := waiting.pop()).__name__)
        waiting += kind.__subclasses__()
    return {
        node.name: path
        for path in PACKAGE.rglob("*.py")
        for node in ast.parse(path.read_text("utf-8")).body
        if isinstance(node, ast.ClassDef) and node.name in names
    }


def classes_asked_for(code):
    for node in ast.walk(ast.parse(code)):
        match node:
            case ast.Call(ast.Name("isinstance" | "issubclass"), [_, asked]) | ast.MatchClass(
                asked
            ):
                pass
            case ast.Compare(ast.Call(ast.Name("type")) | ast.Attribute(attr="__name__")):
                asked = node
            case _:
                continue
        for part in ast.walk(asked):
            yield from (getattr(part, key, None) for key in ("id", "attr", "value"))


def test_nothing_outside_asks_for_a_sources_class():
    homes = concrete_sources()
    assert {"Contract", "Held", "Shaped"} <= homes.keys()
    asking = [
        f"{path.relative_to(PACKAGE)} asks for {name}"
        for path in PACKAGE.rglob("*.py")
        if not path.relative_to(PACKAGE).as_posix().startswith(MAY_ASK)
        for name in classes_asked_for(path.read_text("utf-8"))
        if name in homes and homes[name] != path
    ]
    assert not asking


def test_nothing_outside_a_source_probes_it():
    probes = re.compile(r"(get|has)attr\((self\.|\w+\()?(source|offer|supplier|hedge|held|plant)\b")
    assert not [path for path in PACKAGE.rglob("*.py") if probes.search(path.read_text("utf-8"))]


@pytest.mark.parametrize(
    "code",
    [
        "isinstance(source, ep.Forward | PPA)",
        "type(source) is Forward",
        "type(source).__name__ == 'Forward'",
        "match source:\n case Forward(): pass",
    ],
)
def test_each_way_to_ask_is_seen(code):
    assert "Forward" in classes_asked_for(code)
