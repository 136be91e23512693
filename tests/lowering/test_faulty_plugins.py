"""A lowering or a function of the user's that gives nonsense is named, and never solved."""

import attrs
import numpy as np
import pytest

import energyproc as ep
from energyproc.extend import Delivery
from tests.helpers import near, problem


@attrs.frozen
class Own(ep.Source):
    """Up to 10 MWh in each cell at 1, whose delivery is then changed."""

    change: object
    name = "own"

    def charge(self, decision, scenarios):
        return decision.volume.sum()

    def violations(self, decision, outcome):
        return ()

    def lower(self, context):
        volume = context.model.continuous(context.horizon.shape, name="own", upper=10)
        return self.change(Delivery(volume, volume.sum()))


def beside_the_market(source, **parts):
    return problem([[30, 30]], 5, sources=[source, ep.Market()], **parts)


@pytest.mark.parametrize(
    ("change", "wanted"),
    [
        (lambda own: own.supply, "a Delivery"),
        (lambda own: None, "a Delivery"),
        (lambda own: attrs.evolve(own, supply=own.cost), r"supply has the shape \(1, 2\)"),
        (lambda own: attrs.evolve(own, supply=[["a", "b"]]), r"supply has the shape \(1, 2\)"),
        (lambda own: attrs.evolve(own, cost=own.supply), "cost is one amount"),
        (lambda own: attrs.evolve(own, signed=True), "signed is one binary"),
        (lambda own: attrs.evolve(own, signed=own.supply), "signed is one binary"),
        (lambda own: attrs.evolve(own, sold=own.supply[0]), "sold is an expression"),
        (lambda own: attrs.evolve(own, values={"a": 1}), "values are expressions"),
    ],
)
def test_a_malformed_delivery_is_refused(change, wanted):
    with pytest.raises(ep.PluginError, match=f"Own 'own': lower gave .*{wanted}"):
        beside_the_market(Own(change)).solve()


def test_one_number_may_come_in_an_array_of_one():
    def in_arrays(own):
        return attrs.evolve(own, cost=own.cost.reshape(1))

    assert beside_the_market(Own(in_arrays)).solve().objective == near(20 + 40 * 5)


@pytest.mark.parametrize(("values", "is_one"), [("", False), ("a", True), ("ab", False)])
def test_a_size_is_held_only_where_there_is_exactly_one(values, is_one):
    def with_sizes(own):
        return attrs.evolve(own, values={"all": own.supply} | dict.fromkeys(values, own.cost))

    case = beside_the_market(ep.Held(Own(with_sizes), 7))
    if is_one:
        assert case.solve().objective == near(7 + 53 * 5)
    else:
        with pytest.raises(ep.InputError, match="has no one size to hold"):
            case.solve()


def limited(function, most=8):
    limit = ep.Linear("L", function, at_most=most)
    return beside_the_market(ep.Contract("A", 1, max_volume=10), constraints=limit)


@pytest.mark.parametrize(
    ("function", "most", "volumes"),
    [
        (lambda plan: plan["A"], [3, 4], [3, 4]),
        (lambda plan: plan["A"], [[3]], [3, 3]),
        (lambda plan: [plan["A"][0, 1], 2 * plan["A"][0, 0]], [3, 4], [2, 3]),
        (lambda plan: [plan["A"][0], 2 * plan["A"][0]], [[3, 9], [9, 4]], [3, 2]),
        (lambda plan: plan["A"] + 5 * plan.signed["A"], 8, [3, 3]),
    ],
)
def test_a_linear_constraint_pairs_each_entry_with_its_bound(function, most, volumes):
    assert limited(function, most).solve().plan["A"][0] == near(volumes)


@pytest.mark.parametrize(
    ("function", "most", "words"),
    [
        (lambda plan: plan["A"], [1, 2, 3], r"gives the shape \(1, 2\), but its bound has \(3,\)"),
        (lambda plan: plan["A"][0], [[1, 2]], r"gives the shape \(2,\), but its bound has"),
        (lambda plan: None, 1, "it returned None"),
        (lambda plan: plan["A"][4], 1, "an index is wrong"),
        (lambda plan: plan["B"], 1, "there is no source 'B'"),
        (lambda plan: plan.signed["market"], 1, "there is no agreement 'market'"),
        (lambda plan: plan["A"] * plan["A"], 1, "is not linear"),
    ],
)
def test_a_faulty_linear_constraint_is_explained(function, most, words):
    with pytest.raises(ep.InputError, match=words):
        limited(function, most).solve()


@pytest.mark.parametrize(
    "for_numbers",
    [
        np.abs,
        lambda x: np.minimum(x, 1e5),
        lambda x: x + (x == 0),
        lambda x: 1.000001 * x,
        np.ravel,
    ],
    ids=["below zero", "when large", "at zero", "slightly", "in shape"],
)
def test_a_function_that_treats_numbers_otherwise_is_not_linear(for_numbers):
    def function(plan):
        bought = plan["market"]
        return for_numbers(bought) if isinstance(bought, np.ndarray) else bought

    with pytest.raises(ep.InputError, match="one thing for numbers and another for expressions"):
        limited(function, 100).solve()
