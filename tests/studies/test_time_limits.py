"""A study's time limit is for the whole call. The clock here is one that each solve moves on."""

import numpy as np
import pytest

import energyproc as ep
from energyproc.studies import settings
from tests.helpers import problem, scenarios

CASE = ep.cases.unical(scenarios=20)


@pytest.fixture
def limits(monkeypatch):
    """The time limit of each solve. Every solve takes 100 seconds."""
    given, solve = [], ep.Problem.solve

    def slowly(self, backend, gap, time_limit=None):
        given.append(time_limit)
        return solve(self, backend, 1e-3, time_limit)

    class Time:
        @staticmethod
        def time():
            return 100.0 * len(given)

    monkeypatch.setattr(ep.Problem, "solve", slowly)
    monkeypatch.setattr(settings, "time", Time)
    return given


def test_the_points_of_a_sweep_share_what_is_left(limits):
    found = ep.sweep(CASE, [0.8, 0.85, 0.9, 0.95], time_limit=240)
    assert limits == pytest.approx([240 / 4, 140 / 3, 40 / 2])
    assert [point.solution is not None for point in found] == [True, True, True, False]


def test_a_frontier_keeps_the_points_that_it_has(limits, caplog):
    assert len(ep.frontier(CASE, 6, time_limit=450)) == 3
    assert len(limits) == 5
    assert "left out 3 of 4" in caplog.text


def test_an_unfinished_break_even_is_left_out(limits, caplog):
    assert dict(ep.break_even(CASE, time_limit=150)) == {}
    assert len(limits) == 2
    assert "left out 10 of 10" in caplog.text


def test_a_comparison_has_no_foresight_that_it_had_no_time_for(limits):
    found = ep.compare(CASE, imbalance=ep.Imbalance(0.1, 0.1), time_limit=650)
    assert (len(found.solutions), np.isfinite(found.foresight).sum(), len(limits)) == (5, 2, 7)


def test_a_certificate_rests_on_the_draws_that_there_was_time_for(limits):
    def sample(n, rng):
        return scenarios(rng.uniform(0, 100, n))

    easy = problem([1], level=0.5)
    sizes = {"scenarios": 100, "draws": 40_000, "seed": 1}
    proof = ep.certify(easy, sample, **sizes, time_limit=50).certificate
    assert (proof.draws, proof.optimum_bound, len(limits)) == (2000, None, 1)
    assert 0.5 <= proof.lower_bound < proof.covered / proof.draws
