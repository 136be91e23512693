import attrs
import numpy as np
import pytest
from energyproc_evar import EVaR

import energyproc as ep
from energyproc.testing import RiskMeasureSuite


class TestEVaR(RiskMeasureSuite):
    measure = EVaR(0.6)


def test_equals_its_definition_as_an_infimum():
    costs, z = np.array([1.0, 2, 4, 9, 3]), np.geomspace(0.1, 100, 20_000)
    infimum = (z * np.log(np.exp(costs / z[:, None]).mean(axis=1) / 0.5)).min()
    assert EVaR(0.5).value(costs) == pytest.approx(infimum, rel=1e-6)
    assert EVaR(0.5).value(4e8 + 1e6 * costs) == pytest.approx(4e8 + 1e6 * infimum, rel=1e-8)


def test_ranges_from_the_mean_to_the_worst_case():
    assert [EVaR(c).value([10, 20, 60]) for c in (0, 0.9)] == pytest.approx([30, 60])


def test_solves_the_papers_case_between_cvar_and_the_worst_case():
    risks = ep.CVaR(0.9), EVaR(0.9), ep.WorstCase()
    solutions = [attrs.evolve(ep.cases.unical(200), risk=risk).solve() for risk in risks]
    assert solutions[1].status == "optimal"
    assert solutions[0].objective < solutions[1].objective < solutions[2].objective


def test_is_found_by_its_entry_point():
    assert any((info.name, info.state) == ("evar", "active") for info in ep.plugins.installed())
