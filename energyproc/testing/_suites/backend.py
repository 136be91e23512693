"""The conformance suite for a backend."""

import copy
from concurrent.futures import Future, wait
from itertools import product
from threading import Thread

import attrs
import numpy as np
import pytest
from hypothesis import given
from scipy import optimize

import energyproc as ep
from energyproc._arrays import Array
from energyproc.extend import Backend, Limits, Model, Program, Relation, Result
from energyproc.solving.runner import find_backend
from energyproc.testing import strategies
from energyproc.testing._common import GAP, Suite, quick, seeded, slack
from energyproc.testing._reference import brute_force

_PATIENCE = 4


class BackendSuite(Suite):
    """Tests that a solver backend does what its capabilities declare.

    Subclass it under a name that starts with `Test`. Set `backend` to the backend's name.
    """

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
            assert result.bound <= optimum + 1e-3, f"The bound {result.bound} passes {optimum}."
            if result.status == "optimal" or solver.capabilities.proves_gap:
                found = program.value(values)
                assert found - result.bound <= (gap + 1e-9) * abs(found), "The gap is not proved."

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

    def test_solves_every_kind_of_row_and_bound(self) -> None:
        solver = self._solver()
        for rng, whole in product(list(seeded(12)), {False, solver.capabilities.integers}):
            program = _mixed(rng, whole)
            optimum, before = _optimum(program), copy.deepcopy(program)
            result = solver.solve(program, Limits(0))
            assert result.values is not None, f"{result.status}, but the optimum is {optimum}."
            values, noise = result.values, 1e-5 * max(1, abs(optimum))
            outside = np.maximum(program.lower - values, values - program.upper)
            assert max(outside.max(), program.excess(values).max()) < 1e-5, "It is no solution."
            assert np.allclose(values.round()[program.integer], values[program.integer], atol=1e-5)
            assert result.bound <= optimum + noise, f"The bound {result.bound} passes {optimum}."
            if result.status == "optimal" or solver.capabilities.proves_gap:
                assert program.value(values) - result.bound <= noise, f"It misses {optimum}."
            if solver.capabilities.duals and not whole:
                assert abs(_dual_bound(program, result.duals) - optimum) <= noise, (
                    f"The duals {result.duals} do not prove the optimum."
                )
            assert repr(attrs.astuple(before)) == repr(attrs.astuple(program)), (
                "It changes its input."
            )

    def test_stops_at_a_time_limit(self) -> None:
        # Market split: minutes of work for any solver, so any status but "stopped" is untrue.
        model, rng = Model(), np.random.default_rng(0)
        weights = rng.integers(0, 100, (7, 60))
        x, miss = model.binary(60, name="x"), model.continuous((2, 7), name="miss")
        model.require(
            weights @ x + miss[0] - miss[1] == weights @ rng.integers(0, 2, 60), name="split"
        )
        model.minimise(miss.sum() - 5)
        program = model.program()
        result = _within_patience(self._solver("integers", "time_limit"), program, Limits(0, 0.3))
        assert result.status == "stopped", f"The status is {result.status}."
        assert result.bound <= -5 + 1e-6, f"The bound {result.bound} passes the optimum, -5."
        if result.values is not None:
            assert program.excess(result.values).max() < 1e-3, (
                "A stopped solve gave a non-solution."
            )

    def test_is_silent(self, capfd: pytest.CaptureFixture[str]) -> None:
        """It writes nothing to stdout.

        Args:
            capfd: The fixture of pytest that captures output.
        """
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
    """Worth follows weight, so that many choices come within a solver's default gap."""
    weights = rng.integers(100, 400, (2, 16))
    worth = 100 * weights.sum(axis=0) + rng.integers(0, 40, 16)
    room = weights.sum(axis=1) / 2 + 0.25
    model = Model()
    x = model.binary(16, name="x")
    model.require(weights @ x <= room, name="room")
    model.minimise(-7 - worth @ x)
    choices: Array = np.array(list(product((0, 1), repeat=16)))
    return model.program(), -7 - (choices @ worth)[(choices @ weights.T <= room).all(axis=1)].max()


def _mixed(rng: np.random.Generator, whole: bool) -> Program:
    """Equal, one-sided and two-sided rows; free, negative and general integer variables."""
    model = Model()
    free = model.continuous(2, name="free", lower=-np.inf)
    bounded = (model.integer if whole else model.continuous)(4, name="x", lower=-6, upper=9)
    negative = model.continuous(name="negative", lower=-8, upper=-1)
    model.require(Relation(free, -20, 30), name="range")
    rows = rng.normal(size=(6, 2)) @ free + rng.normal(size=(6, 4)) @ bounded + negative + 2
    for row, sides in enumerate([(0, 0), (-3, 4), (-2.5, 1), (-np.inf, 5), (-4, np.inf), (-1, 6)]):
        model.require(Relation(rows[row], *sides), name="row")
    costs = rng.normal(size=2) @ free + rng.normal(size=4) @ bounded + rng.normal() * negative
    model.minimise(costs + rng.normal(0, 50))
    return model.program()


def _optimum(program: Program) -> float:
    rows = optimize.LinearConstraint(program.matrix.toarray(), program.row_lower, program.row_upper)
    found = optimize.milp(
        program.objective,
        integrality=program.integer.astype(int),
        bounds=optimize.Bounds(program.lower, program.upper),
        constraints=rows,
        options={"mip_rel_gap": 0},
    )
    return float(found.fun or 0) + program.offset


def _dual_bound(program: Program, duals: Array | None) -> float:
    assert duals is not None, "The backend declares duals, but gives none."
    assert duals.shape == program.row_lower.shape, "There must be one dual for each row."
    total = program.offset
    for rates, lower, upper in (
        (duals, program.row_lower, program.row_upper),
        (program.objective - program.matrix.T @ duals, program.lower, program.upper),
    ):
        binding = np.abs(rates) > 1e-7
        total += float(rates[binding] @ np.where(rates > 0, lower, upper)[binding])
    return float(total)


def _within_patience(solver: Backend, program: Program, limits: Limits) -> Result:
    """A backend that ignores its limit is left running on a thread, and the test fails."""
    answer: Future[Result] = Future()

    def work() -> None:
        try:
            answer.set_result(solver.solve(program, limits))
        except Exception as error:
            answer.set_exception(error)

    Thread(target=work, daemon=True).start()
    assert wait([answer], _PATIENCE).done, (
        f"Given {limits.seconds} s, the backend is still running after {_PATIENCE} s."
    )
    return answer.result()
