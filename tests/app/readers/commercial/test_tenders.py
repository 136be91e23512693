"""Offers, quotes and trades as people type them, and what a case says it has read."""

import json

import numpy as np
import pytest
import xlsxwriter

import energyproc as ep
from energyproc.app.casefile.starter import write_starter
from tests.app.cli.test_commands import edit

WINTER = ep.Horizon.monthly("2027-01", 2, "peak", "Europe/Berlin")
PRICES = [[120, 90], [110, 80]]
SAME = {
    "by band": [
        "contract,month,Price peak,Price off-peak,max_volume,fee",
        'A,Jan-27,120,90,50,"1,200.00 €"',
        ",Feb-27,110,80,50,",
    ],
    "by month": [
        "Preise in ct/kWh",
        "Anbieter;Tarifzeit;Max. Menge (kWh);Januar;Februar;Grundpreis (€/Monat)",
        "A;Peak;50000;12,0;11;600",
        "A;Offpeak;50000;9;8;600",
    ],
    "two header rows": [
        "Offre;Mois;Prix (€/MWh);;Volume maximum;Coût fixe",
        ";;pointe;hors pointe;MWh;k€",
        "A;janvier;120;90;50;1,2",
        "A;février;110;80;50;1,2",
    ],
    "units in cells": [
        "Oferta;Entrega;Precio;Volumen máximo;Coste fijo;Observaciones",
        *(
            f"A;{m} 2027, {b};{p};0,05 GWh;EUR 1.200;llamar"
            for m, b, p in (
                ("enero", "peak", "12 c€/kWh"),
                ("enero", "valle", "90 €/MWh"),
                ("febrero", "peak", "0,11 €/kWh"),
                ("febrero", "valle", "80"),
            )
        ),
    ],
    "a row of totals": [
        "contract,period,peak,offpeak,max_volume,fixed_cost",
        "A,2027-01,120,90,50,1200",
        "A,2027-02,110,80,50,1200",
        "Total,,230,170,100,2400",
    ],
}


@pytest.mark.parametrize("form", SAME)
def test_one_offer_in_many_forms(write, form):
    (offer,) = ep.read_contracts(write(SAME[form]), WINTER)
    np.testing.assert_allclose(
        [WINTER.cells(offer.price), offer.band(WINTER)[1]], [PRICES, [[50, 50]] * 2]
    )
    assert (offer.name, offer.fixed_cost) == ("A", 1200)


def test_merged_cells(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "offers.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write_row("A1", ["supplier", "month", "peak", "offpeak", "max_volume"])
        sheet.write_column("B2", ["Jan", "Feb"])
        sheet.write_row("C2", [120, 90])
        for cells, value in (("A2:A3", "Total"), ("C3:D3", 100), ("E2:E3", 50)):
            sheet.merge_range(cells, value)
    (offer,) = ep.read_contracts(tmp_path / "offers.xlsx", WINTER)
    assert (WINTER.cells(offer.price).tolist(), offer.band(WINTER)[1].sum()) == (
        [[120, 90], [100, 100]],
        200,
    )


def test_full_supply_and_forwards(write):
    rows = [
        "name,type,delivery,profile,price,spread,max_mw,annual volume,tolerance (%),fee",
        "S,Vollversorgung,,,101,,,900,15,250",
        "T,full supply,,,,4,,,,",
        "F,forward,Q1-27,Peakload,99,,500 kW,,,",
    ]
    assert ep.read_contracts(write(rows), WINTER) == [
        ep.FullSupply("S", 101, 250, tolerance=ep.Tolerance(900, 0.15, 0.15, per="year")),
        ep.FullSupply("T", ep.Indexed(4, per="interval")),
        ep.Forward("F", 99, max_mw=0.5, profile="peak"),
    ]


@pytest.mark.parametrize(
    ("header", "cell", "message"),
    [
        ("extra", "2 EUR/MWh", "'extra' is unknown, and could change a cost"),
        ("linked to", "spot", "could change a cost"),
        ("valid for", "peak", "could change a cost"),
        ("standing charge (EUR/MWh)", "2", "no fixed cost"),
        ("fee", "500 GBP", "EUR and GBP"),
        ("fee", "500 plus tax", "no known unit"),
        ("lot", "1", "is a Contract, which has no lot"),
        ("min_volume (MWh/year)", "1", "unknown"),
        ("type", "swap", "unknown type 'swap'"),
    ],
)
def test_nothing_that_could_change_a_cost_is_ignored(write, header, cell, message):
    with pytest.raises(ep.InputError, match=message):
        ep.read_contracts(
            write([f"contract,price (EUR/MWh),max_volume,{header}", f"A,90,5,{cell}"]), WINTER
        )


def test_quotes_and_trades_have_units_too(write):
    assert ep.read_quotes(write(["Produkt;Preis (ct/kWh)", "Cal-27;8,5"])) == [ep.Quote("2027", 85)]
    with pytest.raises(ep.InputError, match="unit="):
        ep.read_quotes(write(["delivery,price", "2027,0.085"]))
    (held,) = ep.read_trades(
        write(["product,side,Volume (kW),price (p/kWh)", "Feb-27,sell,500,9"]), WINTER
    )
    assert (held.size, held.source.price) == (-0.5, 90)


def test_a_footnote_on_volumes_or_the_currency_counts(write):
    with pytest.raises(ep.InputError, match=r"'max_volume' names no unit, .* in kWh"):
        ep.read_contracts(write(["contract,max_volume,price", "A,50,95", "Volumes in kWh"]), WINTER)
    lines = ["contract,max_volume,price,fee (EUR)", "A,50,95,100", "Prices in GBP/MWh"]
    with pytest.raises(ep.InputError, match="GBP"):
        ep.read_contracts(write(lines), WINTER)


def test_check_shows_what_was_read(run, tmp_path, caplog):
    months = [f"{year}-{month:02},800" for year in (2025, 2026, 2027) for month in range(1, 13)]
    (tmp_path / "bills.csv").write_text("\n".join(["month,MWh", *months[:26]]))
    (tmp_path / "offers.csv").write_text("contract,price (EUR/MWh),max_volume\nA,15.9,900\n")
    run("init", tmp_path / "start", "--paper")
    (tmp_path / "case.toml").write_text(
        'version = 1\ncurrency = "EUR"\nhorizon = { start = "2027-01", tz = "Europe/Rome" }\n'
        'demand = { files = "bills.csv" }\nprices = { files = "start/prices.csv" }\n'
        'scenarios = { model = "forecast", count = 50 }\noffers = [{ files = "offers.csv" }]\n'
    )
    shown = json.loads(run("check", tmp_path, "--json")[1])
    assert [(file["unit"], file["step"]) for file in shown["files"][:2]] == [
        ("MWh", "month"),
        ("EUR per MWh", "60 min"),
    ]
    assert all(
        text in run("check", tmp_path)[1] for text in ("taken as flat", "9,600.0 MWh a year")
    )
    assert all(text in caplog.text for text in ("'A' costs 15.9 a MWh", "into the horizon"))
    edit(tmp_path / "case.toml", '"EUR"', '"£"')
    assert "different currencies, GBP and EUR" in run("check", tmp_path)[2]


def test_products_name_the_kind_and_a_yearly_fee_may_be_blank(write):
    rows = [
        "Anbieter;Produkt;Lieferzeitraum;Arbeitspreis (ct/kWh);Grundpreis (€/Jahr);max_mw",
        "A;Vollversorgung;2027;10,15;600;",
        "B;Vollversorgung;2027;10,42;;",
        "C;Peak;2027;9,15;;2",
    ]
    a, b, c = ep.read_contracts(write(rows), WINTER)
    assert [type(offer) for offer in (a, b, c)] == [ep.FullSupply, ep.FullSupply, ep.Forward]
    assert (a.fixed_cost, b.fixed_cost) == (100, 0)
    assert c == ep.Forward("C", 91.5, max_mw=2, profile="peak")
    with pytest.raises(ep.InputError, match="peak load, in a column 'max_mw'"):
        ep.read_contracts(write([*rows, "D;Base;2027;9;;"]), WINTER)


def test_a_case_says_when_its_quotes_are_made_up_or_missing(tmp_path):
    write_starter(tmp_path)
    edit(tmp_path / "case.toml", "count = 500", "count = 5")
    assert ep.load_case(tmp_path).inputs.warnings == ()
    edit(tmp_path / "offers.csv", "97.50", "98.50")
    assert "made-up prices" in ep.load_case(tmp_path).inputs.warnings[0]
    edit(tmp_path / "case.toml", 'quotes = "quotes.csv"', "")
    assert "no quotes" in ep.load_case(tmp_path).inputs.warnings[0]


def test_any_blank_cell_of_a_tender_is_read_or_refused(write, tmp_path):
    write_starter(tmp_path / "tender")
    text = (tmp_path / "tender/offers.csv").read_text("utf-8").replace("(EUR)", "(EUR/year)")
    cells, refused = np.array([row.split(",") for row in text.splitlines()]), 0
    for row, column in np.argwhere(cells[1:] != ""):
        blanked = cells.copy()
        blanked[1 + row, column] = ""
        try:
            assert ep.read_contracts(write(list(map(",".join, blanked))), WINTER)
        except ep.InputError:
            refused += 1
    assert 0 < refused < (cells[1:] != "").sum()


def test_a_suppliers_terms(write):
    rows = [
        "offer;type;price;spread;factor;index mean;losses",
        "A;full supply;128;;;;3,8%",
        "B;full supply;;4;1,02;monthly;",
    ]
    fixed, indexed = ep.read_contracts(write(rows), WINTER)
    assert fixed.losses == pytest.approx(0.038)
    assert indexed.price == ep.Indexed(4, per="period", factor=1.02)


@pytest.mark.parametrize(
    ("header", "per"),
    [
        ("annual volume (MWh)", "year"),
        ("Jahresmenge (MWh)", "year"),
        ("volume (MWh/year)", "year"),
        ("Menge (MWh/a)", "year"),
        ("volume (MWh)", "horizon"),
    ],
)
def test_a_header_that_says_annual_is_for_each_year(write, header, per):
    rows = [f"offer,type,price,{header},tolerance", "A,full supply,100,8760,10%"]
    assert ep.read_contracts(write(rows), WINTER)[0].tolerance == ep.Tolerance(8760, per=per)
