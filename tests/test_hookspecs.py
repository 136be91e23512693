"""A plugin is held to its hooks' contracts, and is served like a built-in component."""

import dataclasses

import attrs
import numpy as np
import pytest

import energyproc as ep
from energyproc.extend import Delivery
from tests.helpers import problem
from tests.test_plugins import plugin


@pytest.mark.parametrize(
    ("hook", "answer"),
    [
        *((hook, answer) for hook in ("constraint", "reliability") for answer in (False, 0, "yes")),
        *(("risk", answer) for answer in (False, True, "cost", np.zeros(3))),
        ("imbalance", 0),
        ("source", True),
        ("source", Delivery(np.zeros(5), 0)),
        ("source", Delivery(np.zeros((1, 1)), np.zeros(2))),
        ("source", Delivery(np.zeros((1, 1)), 0, signed=True)),
    ],
    ids=repr,
)
def test_an_answer_outside_the_contract_names_the_plugin(hook, answer):
    case = problem([1, 2], constraints=ep.MaxContracts(1), imbalance=ep.Imbalance(0, 0))
    wrong = plugin(**{f"energyproc_lower_{hook}": lambda context: answer})
    with ep.plugins.registered(wrong, "odd"), pytest.raises(ep.PluginError, match="'odd' answered"):
        case.solve()


@pytest.mark.parametrize("answer", [False, [["a"]], {"": "text"}, {"": ["row"]}], ids=repr)
def test_a_wrong_table_names_the_plugin(answer):
    wrong = plugin(energyproc_read_table=lambda path: answer)
    with ep.plugins.registered(wrong, "odd"), pytest.raises(ep.PluginError, match="'odd' answered"):
        ep.read_scenarios(__file__)


@pytest.mark.parametrize("hook", ["backends", "tariffs", "components"])
@pytest.mark.parametrize("answer", [False, ["name"], {"name": 1}], ids=repr)
def test_a_wrong_offer_names_the_plugin(hook, answer):
    with pytest.raises(ep.PluginError, match=r"'odd'.*must return"):
        ep.plugins.register(plugin(**{f"energyproc_{hook}": lambda: answer}), "odd")


def test_a_tariff_derives_from_a_named_one():
    def tariffs():
        return [attrs.evolve(ep.Tariff.named("italy"), name="milan").with_holidays("12-07")]

    with ep.plugins.registered(plugin(energyproc_tariffs=tariffs)):
        assert "12-07" in ep.Tariff.named("milan").holidays


class Own(ep.ReliabilityRule):
    def __init__(self, level):
        self.level = level

    def violations(self, outcome):
        return ep.JointChance(self.level).violations(outcome)


@dataclasses.dataclass(frozen=True)
class OwnData(Own):
    level: float


@attrs.frozen
class OwnAttrs(Own):
    level: float


def lower_own(rule, context):
    if isinstance(rule, Own):
        return context.lower("reliability", rule=ep.JointChance(rule.level))


@pytest.mark.parametrize("kind", [Own, OwnData, OwnAttrs])
def test_studies_vary_the_level_of_any_rule(kind):
    def sample(n, rng):
        return problem(rng.uniform(80, 120, n)).scenarios

    case = problem(np.arange(20), reliability=kind(0.9))
    with ep.plugins.registered(plugin(energyproc_lower_reliability=lower_own)):
        assert [p.solution.reliability for p in ep.sweep(case, [0.5, 1])] == pytest.approx([0.5, 1])
        assert ep.certify(case, sample, scenarios=500).certificate.lower_bound >= 0.9


@pytest.mark.parametrize("value", ['"80k"', "true", "[0.9]"])
def test_a_case_file_checks_the_kind_of_a_plugins_argument(value, tmp_path):
    problem([1]).scenarios.save(tmp_path / "s.csv")
    (tmp_path / "case.toml").write_text(
        f'version = 1\n[scenarios]\nfile = "s.csv"\n[[reliability]]\ntype = "Own"\nlevel = {value}'
    )
    with (
        ep.plugins.registered(plugin(energyproc_components=lambda: {"Own": OwnAttrs})),
        pytest.raises(ep.InputError, match="level must be a number"),
    ):
        ep.load_case(tmp_path)
