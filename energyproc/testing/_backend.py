"""The conformance suite for a backend."""

from itertools import product

import numpy as np
import pytest
from hypothesis import given

import energyproc as ep
from energyproc._arrays import Array
from energyproc.extend import Backend, Limits, Model, Program
from energyproc.solving.runner import find_backend
from energyproc.testing import strategies
from energyproc.testing._common import GAP, Suite, quick, seeded, slack
from energyproc.testing._reference import brute_force


class BackendSuite(Suite):
    """Subclass as `Test...` and set `backend`. Tests follow the capabilities that it declares."""

    backend: str
    """The backend's name."""

    def _solver(self, *needs: str) -> Backend:
        solver = find_backend(self.backend)
        for need in needs:
            if not getattr(solver.capabilities, need):
                pytest.skip(f"The backend does not declare {need}.")
        return solver

    def test_solves_a_linear_program(self) -> None:
        result = self._solver().solve(_diet(), Limits(0))
        assert result.status == "optimal", f"The status is {result.status}."
        np.testing.assert_allclose(np.asarray(result.values), [6, 4, -1], atol=1e-7)
        np.testing.assert_allclose(result.bound, 123, err_msg="The bound includes the offset.")

    def test_duals_are_rates_of_change(self) -> None:
        result = self._solver("duals").solve(_diet(), Limits(0))
        np.testing.assert_allclose(np.asarray(result.duals), [3, -1, 1], atol=1e-7)

    def test_integers_are_whole_and_the_bound_is_honest(self) -> None:
        solver = self._solver("integers")
        for rng, gap in product(list(seeded(4)), (0, 0.2)):
            program, optimum = _knapsack(rng)
            result = solver.solve(program, Limits(gap))
            values = np.asarray(result.values)
            np.testing.assert_allclose(values, values.round(), atol=1e-5, err_msg="Not whole.")
            assert program.excess(values).max() < 1e-5, "The solution violates a row."
            assert result.bound <= optimum + 1e-6, f"The bound {result.bound} passes {optimum}."
            if result.status == "optimal" or solver.capabilities.proves_gap:
                found = program.value(values)
                assert found - result.bound <= gap * abs(found) + 1e-6, "The gap is not proved."

    def test_reports_infeasible_and_unbounded(self) -> None:
        solver = self._solver()
        for whole, verdict in product(
            {False, solver.capabilities.integers}, ("infeasible", "unbounded")
        ):
            model = Model()
            x = (model.integer if whole else model.continuous)(2, name="x")
            model.require(x.sum() <= -1 if verdict == "infeasible" else x.sum() >= 1, name="row")
            model.minimise(-x[0])
            status = solver.solve(model.program(), Limits()).status
            assert status in (verdict, "infeasible_or_unbounded"), f"{status}, but it is {verdict}."

    def test_stops_at_a_time_limit(self) -> None:
        # Market split: minutes of work for any solver, so any status but "stopped" is untrue.
        model = Model()
        weights = np.random.default_rng(0).integers(0, 100, (7, 60))
        x, miss = model.binary(60, name="x"), model.continuous((2, 7), name="miss")
        model.require(weights @ x + miss[0] - miss[1] == weights.sum(axis=1) // 2, name="split")
        model.minimise(miss.sum())
        program = model.program()
        result = self._solver("integers", "time_limit").solve(program, Limits(0, 0.3))
        assert result.status == "stopped", f"The status is {result.status}."
        if result.values is not None:
            assert program.excess(result.values).max() < 1e-3, (
                "A stopped solve gave a non-solution."
            )
            assert result.bound <= program.value(result.values), "The bound passes the solution."

    def test_is_silent(self, capfd: pytest.CaptureFixture[str]) -> None:
        solver = self._solver()
        solver.solve(_diet(), Limits())
        if solver.capabilities.integers:
            solver.solve(_knapsack(np.random.default_rng(0))[0], Limits())
        assert not (printed := capfd.readouterr().out), f"The backend printed {printed!r}."

    @quick
    @given(strategies.problems(max_scenarios=4))
    def test_agrees_with_brute_force(self, problem: ep.Problem) -> None:
        self._solver("integers")
        optimum = brute_force(problem)
        if optimum == np.inf:
            with pytest.raises(ep.InfeasibleError):
                problem.solve(self.backend)
            return
        solution = problem.solve(self.backend, GAP)
        assert abs(solution.objective - optimum) <= slack(optimum), f"{solution} against {optimum}"
        assert solution.bound <= optimum + slack(optimum), f"The bound passes {optimum}."


def _diet() -> Program:
    model = Model()
    x, free = model.continuous(2, name="x"), model.continuous(name="free", lower=-np.inf)
    model.require(x.sum() >= 10, name="enough")
    model.require(x[0] <= 6, name="cheap")
    model.require(free == -1, name="fixed")
    model.minimise(np.array([2, 3]) @ x + free + 100)
    return model.program()


def _knapsack(rng: np.random.Generator) -> tuple[Program, float]:
    weights, worth = rng.integers(10, 40, (2, 10)), rng.integers(10, 40, 10)
    room = weights.sum(axis=1) / 2 + 0.25
    model = Model()
    x = model.binary(10, name="x")
    model.require(weights @ x <= room, name="room")
    model.minimise(-7 - worth @ x)
    choices: Array = np.array(list(product((0, 1), repeat=10)))
    return model.program(), -7 - (choices @ worth)[(choices @ weights.T <= room).all(axis=1)].max()
