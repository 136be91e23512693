"""The starter's site, from its files to its last invoice."""

import json
import shutil

import numpy as np
import pandas as pd
import pytest

import energyproc as ep
from energyproc.app.casefile.readings import plus
from energyproc.app.casefile.starter import write_starter
from tests.app.cli.test_commands import edit
from tests.helpers import near


@pytest.fixture(scope="module")
def solved(tmp_path_factory):
    folder = tmp_path_factory.mktemp("starter")
    write_starter(folder)
    edit(folder / "case.toml", "count = 500", "count = 40")
    ep.load_case(folder).solve().plan.save(folder / "plan.json")
    return folder


@pytest.fixture
def folder(solved, tmp_path):
    return shutil.copytree(solved, tmp_path / "case")


def test_the_use_is_rebuilt_from_the_load_and_the_plants_inside_it(folder):
    inputs = ep.load_case(folder).inputs
    load, roof = (
        pd.read_csv(folder / f"{n}.csv").iloc[-8760:, 1].sum() / 1000 for n in ("load", "roof")
    )
    assert (
        f"use {load + roof:,.0f}, own output {roof:,.0f}, import {load:,.0f}, export 0"
        in inputs.summary()
    )
    edit(folder / "case.toml", "\nin_load = true", "")
    assert "counted twice" in ep.load_case(folder).inputs.warnings[0]


def test_series_of_different_steps_add_up():
    hours = pd.Series(1.0, pd.date_range("2027", periods=72, freq="h", tz="UTC"))
    quarters = pd.Series(0.5, pd.date_range("2027-01-02", periods=192, freq="15min", tz="UTC"))
    np.testing.assert_allclose(plus(hours, [quarters]), [np.nan] * 24 + [3] * 48)
    np.testing.assert_allclose(plus(quarters, [hours]), 0.75)


def new_files(folder):
    times = pd.date_range("2026-12", "2027-02", freq="h", inclusive="left")
    flags = []
    for flag, header, value in (
        ("--import=", "kWh", 1500),
        ("--export=", "kWh", 10),
        ("--prices=", "EUR/MWh", 90),
        ("--series=roof=", "kWh", 100),
        ("--series=CHP=", "kWh", 400),
        ("--series=solar=", "kWh", 400),
    ):
        path = folder / f"new{len(flags)}.csv"
        pd.DataFrame({"time": times, f"value [{header}]": value}).to_csv(path, index=False)
        flags.append(f"{flag}{path}")
    return flags


def test_evaluate_bills_what_the_meter_read(run, folder):
    code, printed, errors = run(
        "evaluate", folder, folder / "plan.json", *new_files(folder), "--json"
    )
    assert code == 0, errors
    bill = json.loads(printed)
    lines = {
        name: bill["cost_by_source"][name]
        for name in ("Network fee", "Capacity fee", "CHP", "export")
    }
    assert lines == near(
        {
            "Network fee": 744 * 1.5 * 38,
            "Capacity fee": 1.5 * 7000,
            "CHP": 70_000 + 744 * 0.4 * 118,
            "export": -744 * 0.01 * 86,
        }
    )
    assert bill["mwh"] == near(744 * (1.5 - 0.01 + 0.1 + 0.4))
    assert bill["outlook"]["cost"] == near(bill["cost"] + bill["outlook"]["rest"])


def test_replan_stays_with_the_supplier(run, folder):
    arguments = ("--from", "2027-02", "--quick", *new_files(folder))
    code, printed, errors = run("replan", folder, folder / "plan.json", *arguments)
    assert code == 0, errors
    assert "Stay with Supplier" in printed
