"""A solve that ends without a proof says why."""

import attrs
import numpy as np
import pytest

import energyproc as ep
from energyproc.extend import Delivery
from tests.helpers import problem


class Sloppy(ep.Constraint):
    def violations(self, outcome):
        if outcome.plan["A"].sum() > 30 + 1e-6:
            yield "A is over 30."

    def lower(self, context):
        context.model.require(context.delivery("A").volume.sum() <= 31, name="cap")
        return True


@attrs.frozen
class Understated(ep.Source):
    """It charges 45 for a MWh, and tells the solver 40."""

    name = "own"

    def charge(self, decision, scenarios):
        return 45 * decision.volume.sum()

    def violations(self, decision, outcome):
        return ()

    def lower(self, context):
        volume = context.model.continuous(context.horizon.shape, name="own", upper=60)
        return Delivery(volume, 40 * volume.sum())


SOURCES = [ep.Contract("A", 40, max_volume=60), ep.Market()]


def test_a_proved_solution_has_no_reason():
    solution = problem(100, 50, sources=SOURCES).solve()
    assert solution.reason is None
    assert "Warning" not in solution.summary()


def test_rows_that_are_looser_than_violations_are_named_with_the_sentence(caplog):
    start = problem(100, 50, sources=SOURCES, constraints=[ep.VolumeLimit("A", 20)]).solve().plan
    solution = problem(100, 50, sources=SOURCES, constraints=[Sloppy()]).solve(warm_start=start)
    assert solution.status == "feasible"
    assert 'The rows of Sloppy allow a plan of which it says: "A is over 30."' in solution.reason
    assert solution.reason in caplog.text
    assert "a cheaper one may exist. The rows of" in solution.summary()


def test_such_rows_are_named_when_they_leave_no_plan():
    with pytest.raises(ep.EnergyprocError, match=r'Sloppy says: "A is over 30."'):
        problem(100, 50, sources=SOURCES, constraints=[Sloppy()]).solve()


def test_rows_that_understate_a_cost_are_named_with_both_amounts():
    solution = problem(100, 50, sources=[Understated(), ep.Market()]).solve()
    assert (solution.status, solution.objective) == ("feasible", pytest.approx(60 * 45 + 40 * 50))
    assert "Understated 'own' put a plan's expected cost at 2400, but it charges 2700" in (
        solution.reason
    )


def test_a_time_limit_is_given_as_the_reason_without_a_warning(caplog, monkeypatch):
    """The clock runs out as soon as there is a plan."""
    rng = np.random.default_rng(0)
    hard = problem(rng.uniform(50, 100, (60, 6)), 50, sources=SOURCES, level=0.8)
    plans = []
    monkeypatch.setattr("energyproc.solving.runner.Clock.expired", property(lambda _: bool(plans)))

    def note(progress):
        if np.isfinite(progress.objective):
            plans.append(progress)

    solution = hard.solve(time_limit=500, gap=0, progress=note)
    assert solution.status == "feasible"
    assert solution.reason == "The time_limit of 500 s was reached. Allow more time."
    assert not caplog.text
