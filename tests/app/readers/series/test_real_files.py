"""Publishers' own files, against their check values."""

import numpy as np
import pandas as pd
import pytest

import energyproc as ep

ROME = "Europe/Rome"


@pytest.mark.parametrize(
    ("name", "column", "size", "mean"),
    [
        ("gme_2016.xlsx", "PUN", 8784, 42.7775),
        ("gme_2021.xlsx", "PUN", 8760, 125.4631),
        ("gme_2024_web.xlsx", None, 8784, 108.5237),
        ("gme_2026_01_quarter_hours.xlsx", "PUN", 2976, 132.6649),
        ("entsoe_fi_2021.csv", None, 8760, 72.3419),
        ("entsoe_fi_2025_sep_dec.csv", None, 11716, 43.6347),
        ("smard_2025.csv", "Deutschland/Luxemburg", 8760, 89.3219),
        ("smard_2025.csv", "Italien (Nord)", 8760, 115.8637),
    ],
)
def test_prices(reference, name, column, size, mean):
    prices = ep.read_prices(reference / "data/prices" / name, ROME, column)
    assert (len(prices), prices.mean()) == (size, pytest.approx(mean, abs=5e-5))


def test_the_daily_download_is_explained(reference):
    with pytest.raises(ep.InputError, match="days cannot be split into blocks"):
        ep.read_prices(reference / "data/prices/gme_2024_web_daily.xlsx", ROME)


@pytest.mark.parametrize(
    ("name", "year", "options", "total"),
    [
        ("cambridge_b2/2012.csv", 2012, {}, 10172.7401),
        ("cambridge_b2/2023.csv", 2023, {}, 7783.7841),
        ("steel_2018.csv", 2018, {"column": "Usage_kWh", "stamps": "end"}, 959.63671),
    ],
)
def test_load(reference, name, year, options, total):
    load = ep.read_load(reference / "data/load" / name, "UTC", **options)
    horizon = ep.Horizon.monthly(f"{year}-01", 12, "italy", "UTC")
    assert horizon.total(load).sum() == pytest.approx(total, abs=5e-5)


def test_a_flat_megawatt_gives_the_hours(reference):
    load = ep.read_load(sorted((reference / "data/load").glob("edistribuzione*")), ROME, "kWh")
    for month, hours in (("2025-03", [231, 185, 327]), ("2025-10", [253, 179, 313])):
        np.testing.assert_allclose(ep.Horizon.monthly(month, 1, "italy").total(load), [hours])


def test_bands_reproduce_the_published_prices(reference):
    folder, columns = reference / "data/prices", [f"F{i}_eur_mwh" for i in (1, 2, 3)]
    files = {
        "2016": "gme_2016",
        "2021": "gme_2021",
        "2024": "gme_2024_web",
        "2026": "gme_2026_01_quarter_hours",
    }
    compared = 0
    for year, name in files.items():
        prices = ep.read_prices(folder / f"{name}.xlsx", ROME, None if "web" in name else "PUN")
        horizon = ep.Horizon.monthly(f"{year}-01", 1 if year == "2026" else 12, "italy")
        ours = horizon.frame(horizon.average(prices))
        for table, within in (("pun_by_band_published.csv", 0.006), ("pun_by_band.csv", 0.001)):
            theirs = pd.read_csv(folder / table, index_col="month")
            theirs = theirs[theirs.index.isin(ours.index)]
            np.testing.assert_allclose(ours.loc[theirs.index], theirs[columns], atol=within)
            compared += len(theirs)
    assert compared > 37 + 12


def test_hours_agree_for_eighteen_years(reference):
    table = pd.read_csv(reference / "data/prices/pun_by_band.csv")
    hours = ep.Horizon.monthly("2008-01", len(table), "italy").hours
    assert (hours == table[["F1_hours", "F2_hours", "F3_hours"]].to_numpy()).all()


def test_the_bundled_contracts_are_the_papers(reference):
    horizon = ep.cases.unical(1).scenarios.horizon
    read = ep.read_contracts(reference / "cases/contracts.csv")
    for ours, theirs in zip(ep.cases.unical_contracts(), read, strict=True):
        assert (ours.name, ours.fixed_cost) == (theirs.name, theirs.fixed_cost)
        assert (ours.price == horizon.cells(theirs.price)).all()
        assert np.array_equal(ours.band(horizon), theirs.band(horizon))
