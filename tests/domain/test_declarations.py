"""What the flags on a class promise: equality by content, and short reprs."""

import importlib
import inspect
import pkgutil

import attrs
import numpy as np
import pytest

import energyproc as ep
from energyproc._arrays import Array, Index, Mask
from energyproc.domain.value import Value


def classes(*layers):
    for layer in map(importlib.import_module, layers):
        for found in pkgutil.walk_packages(layer.__path__, f"{layer.__name__}."):
            for _, cls in inspect.getmembers(importlib.import_module(found.name), inspect.isclass):
                if cls.__module__ in (found.name, "energyproc") and attrs.has(cls):
                    yield cls


CLASSES = list(classes("energyproc.domain", "energyproc.lowering", "energyproc.solving"))


def is_generated(method):
    return inspect.isfunction(method) and method.__code__.co_filename.startswith("<attrs generated")


def test_no_value_has_the_equality_or_the_repr_that_attrs_writes():
    """Those raise on arrays, and print them whole."""
    values = [cls for cls in CLASSES if issubclass(cls, Value)]
    assert ep.Contract in values
    assert [c for c in values if is_generated(c.__eq__) or is_generated(c.__repr__)] == []


def test_no_class_compares_arrays_with_the_equality_that_attrs_writes():
    def compares_arrays(cls):
        compared = [field for field in attrs.fields(cls) if field.eq and not field.eq_key]
        return any(field.type in (Array, Index, Mask) for field in compared)

    assert compares_arrays(ep.Decision)
    assert [c for c in CLASSES if is_generated(c.__eq__) and compares_arrays(c)] == []


def test_values_are_equal_by_content_and_by_class():
    def offer(price):
        return ep.Contract("A", price, max_volume=1)

    prices = [1, 2, [[1]], [[2]], [[1, 1]], {"a": 1}, {"a": 2}, {"b": 1}, {"a": [1, 2]}]
    same = [[offer(one) == offer(other) for one in prices] for other in prices]
    assert same == np.eye(len(prices), dtype=bool).tolist()
    assert len({offer(price) for price in prices * 2}) == len(prices)
    assert offer(1) != ep.Held(offer(1))
    assert offer(1) != "A"


@pytest.mark.parametrize(
    ("value", "shown"),
    [
        (ep.Market(), "Market()"),
        (ep.Market(np.ones((2, 3))), "Market(buy_limit=<array 2x3>)"),
        (ep.MW(dict.fromkeys("abcd", 1)), "MW(power={'a': 1, 'b': 1, 'c': 1, 'd': 1})"),
        (ep.MW(dict.fromkeys("abcde", 1)), "MW(power={'a': 1, 'b': 1, 'c': 1, 'd': 1, ...})"),
        (
            ep.Horizon(list("abcd"), list("vwxyz")),
            "Horizon(periods=['a', 'b', 'c', 'd'], blocks=['v', 'w', 'x', 'y', ... 5 in all])",
        ),
        (ep.Horizon("a" * 118, "b"), f"Horizon(periods=['{'a' * 118}'], blocks=['b'])"),
        (ep.Horizon("a" * 119, "b"), f"Horizon(periods=['{'a' * 116}...], blocks=['b'])"),
        (ep.During("2027", ep.WorstCase()), "During('2027', WorstCase())"),
        (ep.During(["a", "b"], ep.WorstCase()), "During(['a', 'b'], WorstCase())"),
        (ep.JointChance(0.9), "JointChance(level=0.9, formulation='auto')"),
        (ep.JointChance(1, during="a"), "JointChance(level=1, formulation='auto', during=['a'])"),
        (
            ep.ScenarioSet(ep.Horizon("a", ["b", "c"]), np.ones((3, 1, 2)), 1),
            "ScenarioSet(3 scenarios, 1 periods, 2 blocks)",
        ),
        (
            ep.ScenarioSet.product(ep.Horizon("a", "b"), np.ones((3, 1, 1)), np.ones((2, 1, 1))),
            "ScenarioSet(3 x 2 scenarios, 1 periods, 1 blocks)",
        ),
    ],
    ids=lambda value: type(value).__name__,
)
def test_a_repr_shows_what_was_given_and_cuts_it_short(value, shown):
    assert repr(value) == shown
