"""The optima on which two independent solvers agree."""

import csv

import numpy as np
import pytest

import energyproc as ep
from tests.benchmarks import generator


def cases(reference, formulation, keep=lambda row: True):
    with open(reference / "cases" / "optima.csv", newline="") as file:
        rows = list(filter(keep, csv.DictReader(file)))
    assert rows
    for row in rows:
        weight = float(row["mean_weight"])
        risk = weight * ep.Expectation() + (1 - weight) * ep.CVaR(0.95)
        with np.load(reference / "cases" / f"{row['case']}.npz") as arrays:
            case = generator.problem(dict(arrays), float(row["level"]), formulation, risk)
        yield case, float(row["objective"])


def check(solution, optimum, within=1e-4):
    assert optimum - 0.01 <= solution.objective <= optimum * (1 + within)
    assert solution.bound <= optimum + 0.01  # the reference is rounded to the cent


@pytest.mark.parametrize(
    ("backend", "formulation"),
    [("scip", "auto"), ("scip", "extended"), ("gurobi", "auto")],
    indirect=["backend"],
)
def test_every_optimum_is_reached(reference, backend, formulation):
    for case, optimum in cases(reference, formulation):
        check(solution := case.solve(backend), optimum)
        assert solution.status == "optimal"


def test_cpsat_comes_close(reference):
    def keep(row):
        return row["case"] in ("campus", "weighted") or list(row.values())[:3] == [
            "correlated",
            "0.95",
            "0.5",
        ]

    for case, optimum in cases(reference, "auto", keep):
        check(case.solve("cpsat", 1e-3, 60), optimum, within=1e-3)
