"""Offers as suppliers send them, exchanges' tables, and all of a file's faults at once."""

import json

import numpy as np
import pytest
import xlsxwriter

import energyproc as ep
from energyproc.app.casefile.starter import write_starter
from energyproc.app.readers.commercial.offers import offers_in
from tests.app.cli.test_commands import edit

YEAR = ep.Horizon.monthly("2027-01", 12, "peak", "Europe/Berlin")
YEARS = ep.Horizon.monthly("2027-01", 48, "flat", "Europe/Berlin")


@pytest.fixture
def supply(write):
    """Full supply at 90, with some more columns and lines."""

    def read(headers, cells, *lines, horizon=YEAR, **options):
        rows = [f"offer;type;price (EUR/MWh);{headers}", f"A;full supply;90;{cells}", *lines]
        return ep.read_contracts(write(rows), horizon, **options)[0]

    return read


@pytest.fixture
def two_rates(write):
    def read(remark, headers="Preis HT (ct/kWh);Preis NT (ct/kWh)", horizon=YEAR):
        rows = [f'"{remark}"', f"Anbieter;Art;{headers}", "A;Festpreis;12,5;8,5"]
        return ep.read_contracts(write(rows), horizon)[0].price

    return read


def high_hours(price):
    return (
        ep.Horizon.monthly("2027-02", 1, price.tariff, "Europe/Berlin")
        .frame(ep.Horizon.monthly("2027-02", 1, price.tariff, "Europe/Berlin").hours)["high"]
        .item()
    )


@pytest.mark.parametrize(
    ("remark", "hours"),
    [
        ("HT: Mo-Fr 06:00-22:00 Uhr, NT: übrige Zeit", 20 * 16),
        ("HT Mo.-Fr. 6-22 Uhr und Sa 6-13 Uhr", 20 * 16 + 4 * 7),
        ("HT 6-22 Uhr Mo-Fr; NT 22-6 Uhr und am Wochenende", 20 * 16),
        ("Night is 00:30-07:30", 28 * 17),
        ("Day rate applies 7am to 7pm on weekdays", 20 * 12),
        ("Heures pleines : 8h-20h du lundi au samedi", 24 * 12),
        ("Piek: werkdagen 07:00-23:00", 20 * 16),
        ("Picco: dal lunedì al venerdì dalle 7 alle 21", 20 * 14),
        ("Szczyt: 6-13 i 15-22", 28 * 14),
        ("Höglasttid: vardagar kl 06-22 november-mars", 20 * 16),
    ],
)
def test_a_suppliers_own_hours(two_rates, remark, hours):
    price = two_rates(remark)
    assert dict(price.prices) == {"high": 125, "low": 85}
    assert high_hours(price) == hours


def test_hours_that_are_the_horizons_need_no_intervals(two_rates, caplog):
    price = two_rates("HT ist Montag bis Freitag von 8 bis 20 Uhr und NT die übrige Zeit")
    assert (YEAR.cells(price) == [125, 85]).all()
    assert not caplog.text
    assert (YEAR.cells(two_rates("Angebote")) == [125, 85]).all()
    assert "no hours for HT and NT" in caplog.text


def test_hours_in_headers_and_beside_the_horizons_own_labels(two_rates):
    headers = "Day rate 07:00-24:00 (p/kWh);Night rate (00:00-07:00) (p/kWh)"
    assert high_hours(two_rates("Offers", headers)) == 28 * 17
    assert (
        high_hours(two_rates("Peak is Mon-Fri 07:00-19:00", "peak (ct/kWh);offpeak (ct/kWh)"))
        == 240
    )


@pytest.mark.parametrize(
    "remark",
    [
        "HT 6-22 Uhr im Winter",
        "HT 6-22 Uhr, NT 23-6 Uhr",
        "HT werktags 6-22 Uhr",
        "HT, NT: 6-22 Uhr",
        "6-22 Uhr HT, 22-6 Uhr NT",
        "HT 6-22 außer So",
    ],
)
def test_unclear_hours_are_refused(two_rates, remark):
    with pytest.raises(ep.InputError, match="'HT hours'"):
        two_rates(remark)


def test_each_supplier_has_its_own_hours(write):
    rows = [
        "Anbieter;Art;HT (ct/kWh);NT (ct/kWh);HT-Zeit",
        "A;Vollversorgung;12;8;Mo-Fr 6-22 Uhr",
        "B;Vollversorgung;12;8;Mo-Fr 8-20 Uhr",
    ]
    a, b = ep.read_contracts(write(rows), YEAR)
    assert high_hours(a.price) == 320
    assert (YEAR.cells(b.price) == [120, 80]).all()


def test_spains_six_periods(write):
    horizon = ep.Horizon.monthly("2027-02", 1, "flat", "Europe/Madrid")
    headers = ";".join(f"P{n} (€/MWh)" for n in range(1, 7))
    rows = [f"Oferta;Tipo;{headers}", "A;Precio fijo;150;140;130;120;110;100"]
    price = ep.read_contracts(write(rows), horizon)[0].price
    hours = ep.Horizon.monthly("2027-02", 1, price.tariff, "Europe/Madrid").hours
    assert hours.tolist() == [[180, 140, 0, 0, 0, 352]]


@pytest.mark.parametrize(
    ("header", "cell"),
    [
        ("fee (%)", "1.5"),
        ("fee", "1.5%"),
        ("tolerance fee (%)", "15"),
        ("surcharge in percent", "2"),
    ],
)
def test_a_percentage_is_never_money(supply, header, cell):
    with pytest.raises(ep.InputError, match="percentage"):
        supply(f"volume;tolerance;{header}", f"1000;10%;{cell}")


def test_a_spread_in_percent_is_a_factor(write):
    rows = ["offer;type;spread;index", "A;spot;4%;EPEX Spot monthly mean", "B;spot;4;"]
    assert [offer.price for offer in ep.read_contracts(write(rows), YEAR)] == [
        ep.Indexed(0, per="period", factor=1.04),
        ep.Indexed(4, per="interval"),
    ]


def test_a_spot_offer_with_a_price_is_refused(write):
    with pytest.raises(ep.InputError, match="only a 'spread'"):
        ep.read_contracts(write(["offer;type;price", "A;Spot;25"]), YEAR)


def test_a_workbooks_percentage_under_a_header_in_percent_is_refused(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "offers.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write_row("A1", ["offer", "type", "price", "losses (%)"])
        sheet.write_row("A2", ["A", "full supply", 90, 0.038])
    with pytest.raises(ep.InputError, match=r"0\.038% or 3\.8%"):
        ep.read_contracts(tmp_path / "offers.xlsx", YEAR)


def test_losses(supply):
    assert supply("losses", "escluse", "Perdite di rete 3,8 %").losses == pytest.approx(0.038)
    assert supply("losses", "included", "Grid losses are 3.8 %").losses == 0
    assert supply("note", "losses included").losses == 0
    for note in ("plus 3.8% losses", "losses not included", "zzgl. Netzverluste"):
        with pytest.raises(ep.InputError, match="column 'losses'"):
            supply("note", note)


@pytest.mark.parametrize(
    "cells",
    [
        "3.8% included at no extra cost;",
        "included (3.8%), no surcharge;",
        "3,8 % inkl., ohne Aufschlag;",
        "3.8%, no surcharge;",
        "3.8% not charged;",
        "3.8% not excluded;",
        "3.8% incl. VAT;",
        "no;Grid losses are 3.8%",
        "3.8%;3.8% losses included",
        "3.8%;losses included at no extra cost",
        ";3.8% losses included at no extra cost",
    ],
)
def test_losses_that_read_two_ways_are_refused(supply, cells):
    with pytest.raises(ep.InputError, match="column 'losses'"):
        supply("losses;note", cells)


@pytest.mark.parametrize(
    ("said", "losses"),
    [
        ("3.8% included", 0),
        ("3.8% not included", 0.038),
        ("3,8 % nicht im Preis enthalten", 0.038),
        ("3,8 % ingår ej", 0.038),
        ("ohne Netzverluste (3,8 %)", 0.038),
        ("3.8% extra", 0.038),
    ],
)
def test_losses_that_read_one_way(supply, said, losses):
    assert supply("losses", said).losses == pytest.approx(losses)


def test_a_footnote_that_includes_the_losses_of_a_column_is_warned_of(supply, caplog):
    assert supply("losses", "3.8%", "Prices include 3.8% losses").losses == pytest.approx(0.038)
    assert "Prices include 3.8% losses" in caplog.text


@pytest.mark.parametrize(
    "header", ["surcharge (EUR/MWh)", "fee (EUR/MWh)", "fixed cost", "spread", "tolerance fee"]
)
@pytest.mark.parametrize("said", ["2 included at no extra cost", "2 included", "incl. VAT"])
def test_an_amount_that_may_be_included_is_refused(supply, header, said):
    with pytest.raises(ep.InputError, match="incl"):
        supply(header, said)


@pytest.mark.parametrize(
    ("header", "size"), [("MW", "30%"), ("MW", "5 MWh"), ("MWh", "5"), ("share", "0.3")]
)
def test_a_trades_size_in_another_unit_than_power_is_refused(write, header, size):
    with pytest.raises(ep.InputError, match="MW"):
        ep.read_trades(write([f"product;{header};price", f"Cal-27;{size};90"]), YEAR)


def test_a_surcharge_bears_no_losses(supply):
    offer = supply("losses;surcharge green (ct/kWh)", "10%;0.2")
    assert offer.price * (1 + offer.losses) == pytest.approx(99 + 2)


@pytest.mark.parametrize("note", ["plus 2 EUR/MWh", "2% Rabatt", "indexed to CPI", "50 a month"])
def test_a_remark_that_could_cost_is_warned_of(supply, caplog, note):
    supply("note", note)
    assert note in caplog.text


@pytest.mark.parametrize(
    ("said", "band"),
    [
        ("±10%", (0.1, 0.1)),
        ("+/- 7,5 %", (0.075, 0.075)),
        ("80-120 %", (0.2, 0.2)),
        ("90% - 115%", (0.1, 0.15)),
        ("+20/-10 %", (0.1, 0.2)),
        ("-5% / +15%", (0.05, 0.15)),
    ],
)
def test_tolerances(supply, said, band):
    assert supply("volume;tolerance", f"1000;{said}").tolerance == ep.Tolerance(1000, *band)


@pytest.mark.parametrize("said", ["10-20%", "+10%", "10", "500 MWh", "10% a month"])
def test_unclear_tolerances_are_refused(supply, said):
    with pytest.raises(ep.InputError, match="Write it like"):
        supply("volume;tolerance", f"1000;{said}")


@pytest.mark.parametrize(
    ("headers", "cells", "first", "count"),
    [
        ("delivery", "2027-2029", 0, 36),
        ("delivery", "01.04.2027 - 31.03.2028", 3, 12),
        ("delivery", "dal 01/07/2027 al 31/12/2027", 6, 6),
        ("delivery", "1 Apr 2027 to 30 Sep 2027", 3, 6),
        ("delivery", "Jan-Jun 2028", 12, 6),
        ("delivery", "Win-27", 9, 6),
        ("delivery", "2030-2035", 36, 12),
        ("start date;end date", "2027-02-01;2027-04-30", 1, 3),
        ("Lieferbeginn;Laufzeit (Monate)", "01.01.2028;24", 12, 24),
    ],
)
def test_deliveries(supply, headers, cells, first, count):
    delivers = YEARS.select(supply(headers, cells, horizon=YEARS).delivery)
    assert np.flatnonzero(delivers).tolist() == list(range(first, first + count))


@pytest.mark.parametrize("said", ["15.01.2027 - 31.12.2027", "2029-2027", "2035", "2027-Q5"])
def test_unclear_deliveries_are_refused(supply, said):
    with pytest.raises(ep.InputError, match="row 2"):
        supply("delivery", said)


@pytest.mark.parametrize(
    ("header", "cell", "total"),
    [
        ("Quota fissa (€/POD/mese)", "10", 360),
        ("Grundpreis (€ je Zähler und Monat)", "10", 360),
        ("Vastrecht (€/maand)", "10", 120),
        ("standing charge (ct/day)", "100", 365),
        ("fee", "10 EUR per meter per year", 30),
    ],
)
def test_fees(supply, header, cell, total):
    assert supply(header, cell, meters=3).fixed_cost == pytest.approx(total)


def test_escalation_counts_from_the_start_of_delivery(write):
    rows = ["offer;type;delivery;price;escalation (% p.a.);output", "P;PPA;2026-2029;50;2;sun"]
    price = YEARS.cells(ep.read_contracts(write(rows), YEARS)[0].price)[:36, 0]
    np.testing.assert_allclose(price, np.repeat(50 * 1.02 ** np.arange(1, 4), 12))


def test_an_offer_that_no_longer_binds_is_warned_of(supply, caplog):
    supply("Bindefrist", "30.12.2126, 12:00 Uhr")
    assert not caplog.text
    supply("Bindefrist", "30.12.2020")
    assert "2020-12-30, which has passed" in caplog.text
    supply("end;start;valid until", "12/31/2027;01/01/2027;01/04/2020")
    assert "2020-01-04, which has passed" in caplog.text


def test_one_error_lists_all_the_faults_of_a_sheet(write):
    rows = [
        "contract,type,delivery,price,max_volume,loyalty factor",
        "A,contract,2027,ask us,100,0.97",
        "B,barter,2027,91,100,0.98",
        "C,contract,2027-Q5,92,100,0.99",
        "D,contract,2027,93,plenty,0.96",
    ]
    with pytest.raises(ep.InputError, match="5 faults") as caught:
        ep.read_contracts(write(rows), YEAR)
    for fault in ("loyalty factor", "row 2: 'ask us'", "barter", "row 4: '2027-Q5'", "plenty"):
        assert fault in str(caught.value)


def test_quotes_and_trades_list_all_their_faults(write):
    with pytest.raises(ep.InputError, match=r"(?s)2 faults.*row 3.*row 2"):
        ep.read_quotes(write(["delivery,price", "soon,90", "2027,dear"]))
    with pytest.raises(ep.InputError, match=r"(?s)2 faults.*row 3.*row 2"):
        ep.read_trades(write(["product,MW,price", "soon,1,90", "2027,1,dear"]), YEAR)


def test_an_exchanges_table(write):
    rows = [
        "Product,Delivery Period,Last Price,Settlement Price (EUR/MWh),Volume,Open Interest",
        "German Base Week Future,Wk02-27,1,104.5,5,10",
        "German Base Season Future,Sum-27,1,71.25,5,10",
        "German Peak Year Future,Cal-27,1,95.5,5,10",
        "German Peak Year Future,Cal-33,,,,",
    ]
    assert ep.read_quotes(write(rows)) == [
        ep.Quote("Sum-27", 71.25),
        ep.Quote("2027", 95.5, "peak"),
    ]
    with pytest.raises(ep.InputError, match="rows of one market"):
        ep.read_quotes(write([*rows, "French Base Year Future,Cal-27,1,60.5,5,10"]))


def test_quotes_by_dates_or_with_their_profile(write):
    rows = ["start,end,settle", "2027-01-01,2027-03-31,90.5"]
    assert ep.read_quotes(write(rows)) == [ep.Quote("2027-Q1", 90.5)]
    rows = ["product,start,end,settle", "Peakload,2027-01-01,2027-03-31,90.5"]
    assert ep.read_quotes(write(rows)) == [ep.Quote("2027-Q1", 90.5, "peak")]
    assert ep.read_quotes(write(["product,price", "Peak Cal-27,90"]))[0].profile == "peak"


def test_the_sentence(write):
    rows = [
        "offer;type;delivery;spread;factor;index mean;losses;fee per meter per month;"
        "annual volume;tolerance;valid until",
        "A;spot;2027;4,5;1,02;month;3,8%;10;2400;80-120 %;2126-12-30",
    ]
    assert dict(offers_in(write(rows), YEAR, meters=2)[1].understood)["A"] == (
        "Full supply from 2027-01 to 2027-12, at 1.02 times the market's mean in each month "
        "plus 4.5 a MWh; "
        "with 3.8% on top for losses; for 80% to 120% of 2,400 MWh a year, "
        "and beyond that at the market's "
        "price with a fee of 0 a MWh; a fee of 10 a month for each of 2 meters, 240.00 in all; "
        "binding until 2126-12-30."
    )


def test_check_shows_every_offer_as_it_was_understood(run, tmp_path):
    write_starter(tmp_path)
    edit(tmp_path / "case.toml", "count = 500", "count = 5")
    edit(tmp_path / "case.toml", 'files = "offers.csv"', 'files = "offers.csv"\nmeters = 4')
    edit(tmp_path / "offers.csv", "fixed_cost (EUR)", "fixed_cost (EUR/meter)")
    terms = json.loads(run("check", tmp_path, "--json")[1])["terms"]
    assert len(terms) == 6
    assert "4,800.00 in all" in terms[0]["terms"]
    assert "Supplier North: Full supply from 2027-01" in run("check", tmp_path)[1]


def test_a_title_that_names_fewer_years_than_the_horizon_is_warned_of(write, caplog):
    ep.read_contracts(write(["Lieferjahr 2027", "offer;type;price", "A;fixed;90"]), YEARS)
    assert "speaks of 2027" in caplog.text


def test_dal_is_a_price_beside_piek(write):
    rows = [
        "Leverancier;Contractvorm;Piek (€/kWh);Dal (€/kWh);GvO (€/MWh)",
        "A;Vast;0,125;0,085;inbegrepen",
        "Piekuren: ma t/m vr 07:00-23:00. Daluren: overige uren en feestdagen.",
    ]
    price = ep.read_contracts(write(rows), YEAR)[0].price
    assert (dict(price.prices), price.tariff.holidays) == ({"high": 125, "low": 85}, ("DE",))
