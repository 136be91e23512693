"""Sheets in a supplier's own words and layout, and the doubts that they must raise."""

import pandas as pd
import pytest

import energyproc as ep

YEAR = ep.Horizon.monthly("2027-01", 12, "peak", "Europe/Berlin")


@pytest.fixture
def read(write):
    return lambda *rows, horizon=YEAR: ep.read_contracts(write(list(rows)), horizon)


def band_at(price, *times):
    places = price.tariff.classify(pd.DatetimeIndex(times))
    return [price.tariff.blocks[place] for place in places]


def test_a_product_is_a_name_and_a_type(read, caplog):
    assert read(
        "Product;delivery;price;spread;MW",
        "Fixed Single Rate 12 months;2027;90;;",
        "Day Ahead Tracker;2027;;4;",
        "Peak block Cal-27;2027;99;;2",
    ) == [
        ep.FullSupply("Fixed Single Rate 12 months", 90),
        ep.FullSupply("Day Ahead Tracker", ep.Indexed(4, per="interval")),
        ep.Forward("Peak block Cal-27", 99, max_mw=2, profile="peak"),
    ]
    assert not caplog.text


def test_an_unknown_word_in_a_type_is_warned_of(read, caplog):
    assert read("offer;product;price", "A;Fixed Saver;90") == [ep.FullSupply("A", 90)]
    assert "'saver'" in caplog.text


@pytest.mark.parametrize(
    ("said", "mw"),
    [
        ("Fixed with collar", ""),
        ("Fixed Cal-28", ""),
        ("Fixed 24 months", ""),
        ("Fixed tracker", ""),
        ("Fixed block", ""),
        ("Baseload PPA", "1"),
        ("Off-peak block", "1"),
        ("Night block", "1"),
        ("Base peak block", "1"),
    ],
)
def test_a_doubtful_type_is_refused(read, said, mw):
    with pytest.raises(ep.InputError):
        read("offer;product;delivery;price;MW", f"A;{said};2027;90;{mw}")


def test_a_delivery_within_a_products_name_is_not_passed_over(read):
    with pytest.raises(ep.InputError, match="Q1-27"):
        read("product;price;fixed cost", "Fixed Q1-27;90;0")
    with pytest.raises(ep.InputError, match="Q1-27"):
        read("product;type;price", "Saver Q1-27;fixed;90")


@pytest.mark.parametrize("corner", ["Supplier", ""])
def test_offers_in_columns(read, caplog, corner):
    assert read(
        "Tender results",
        f"{corner};Unit;North;South",
        "Type;;Fixed price;Base block",
        "Price;ct/kWh;9,5;",
        "Block price;EUR/MWh;;80",
        "Block size;MW;;2",
        "Management fee per month;EUR;10;not applicable",
        "A discount of 2% for early payment",
    ) == [ep.FullSupply("North", 95, 120), ep.Forward("South", 80, max_mw=2)]
    assert "discount of 2%" in caplog.text


def test_an_unknown_term_among_offers_in_columns_is_refused(read):
    with pytest.raises(ep.InputError, match="'Loyalty' is unknown"):
        read("Offer;A;B", "Type;fixed;fixed", "Price;90;91", "Loyalty;1;2")


def test_a_price_for_another_kind_is_refused(read):
    with pytest.raises(ep.InputError, match="under 'PPA price'"):
        read("offer;type;price;PPA price", "A;full supply;;40")


def test_a_fee_on_each_mwh(read, caplog):
    rows = ["offer;type;price;Broker fee (ct/kWh)", "A;spot;;0,5"]
    assert read(*rows)[0].price == ep.Indexed(5, per="interval")
    assert not caplog.text
    assert read(*rows, "B;fixed;90;0,5")[1].price == 95
    assert "If its price includes that" in caplog.text


@pytest.mark.parametrize(
    ("column", "remark", "paid", "warning"),
    [
        ("spread", "Spot x (1 + losses) + spread", 10, ""),
        ("spread", "Losses apply to the index only", 10, ""),
        ("spread", "(Spot + spread) x (1 + losses)", 11, ""),
        ("spread", "Other: Spot x (1 + losses) + spread", 11, "is not applied"),
        ("spread", "Losses of 10% on the spot part", 11, "not part of any cost"),
        ("fee", "Indexed: OMIE x (1 + losses) + fee.", 10, ""),
        ("fee", "(Spot + fee) x (1 + losses)", 11, ""),
        ("fee", "Offers", 10, "pays no losses"),
    ],
)
def test_what_losses_apply_to(read, caplog, column, remark, paid, warning):
    (offer,) = read(f"offer;type;{column} (EUR/MWh);losses", "A;indexed;10;10%", remark)
    assert offer.losses == pytest.approx(0.1)
    assert offer.price.spread * 1.1 == pytest.approx(paid)
    assert warning in caplog.text if warning else not caplog.text


@pytest.mark.parametrize(
    ("remark", "fee"),
    [
        ("Use beyond the tolerance is settled at spot plus/minus 0,4 ct/kWh.", 4),
        ("Use above the tolerance costs spot plus 4 EUR/MWh.", 0),
        ("Tolerance: spot +/- 4 EUR/MWh, and 8 EUR/MWh in winter", 0),
        ("Other: beyond the tolerance, spot +/- 4 EUR/MWh", 0),
    ],
)
def test_a_footnotes_tolerance_fee_is_read_or_warned_of(read, caplog, remark, fee):
    (offer,) = read("offer;price (EUR/MWh);volume (MWh);tolerance", "A;90;1000;10%", remark)
    assert offer.tolerance.fee == pytest.approx(fee)
    assert "'tolerance fee'" in caplog.text


def test_a_firm_block(read):
    headers = "offer;type;price;MW;annual volume (MWh);tolerance"
    assert read(headers, "A;Band;80;2;17520;100 % Abnahme", "B;peak;90;1;3132;") == [
        ep.Forward("A", 80, max_mw=2, min_mw=2),
        ep.Forward("B", 90, max_mw=1, min_mw=1, profile="peak"),
    ]
    with pytest.raises(ep.InputError, match="come to 17,520 MWh"):
        read(headers, "A;block;80;2;6264;firm")
    with pytest.raises(ep.InputError, match="has no tolerance"):
        read(headers, "A;block;80;2;17520;10%")


@pytest.mark.parametrize(
    ("hours", "is_warned"), [("Mon-Fri 8-20, including holidays", False), ("Mon-Fri 7-19", True)]
)
def test_a_blocks_hours_are_held_against_the_horizons(read, caplog, hours, is_warned):
    read("offer;type;price;MW", "A;peak;90;1", f"Peak block: {hours}")
    assert ("peak_hours" in caplog.text) == bool(caplog.text) == is_warned


def test_a_peak_offer_beside_another_block_called_peak_is_warned_of(read, caplog):
    tariff = ep.Tariff("own", [ep.TariffRule("Peak", hours=range(16, 19)), ep.TariffRule("rest")])
    horizon = ep.Horizon.monthly("2027-01", 1, tariff, "UTC")
    read("offer;type;price;MW", "A;peak;90;1", "B;peak;91;1", horizon=horizon)
    assert caplog.text.count("peak_hours") == 1


def test_a_ppa_with_an_estimated_volume(read, caplog):
    (offer,) = read(
        "offer;type;PPA price;annual volume;tolerance;losses;output",
        "A;Wind PPA 5 MW;50;12000;as produced;entfällt;wind",
    )
    assert offer == ep.PPA("A", 50, output="wind")
    assert "about 12,000 MWh a year" in caplog.text


@pytest.mark.parametrize("said", ["no limit", "Sin límite", "sans limite", "illimitata"])
def test_no_limit(read, caplog, said):
    assert read("offer;price;volume;tolerance", f"A;90;1000;{said}")[0].tolerance is None
    assert not caplog.text


@pytest.mark.parametrize("said", ["100 %", "keine", "take or pay"])
def test_a_tolerance_that_could_be_all_or_nothing_is_refused(read, said):
    with pytest.raises(ep.InputError, match="tolerance"):
        read("offer;price;volume;tolerance", f"A;90;1000;{said}")


def test_holidays_that_are_included_are_ordinary_days(read):
    rows = ["offer;type;HT;NT", "A;fixed;120;80"]
    price = read(*rows, "HT: Mo-Fr 6-22 Uhr (auch an Feiertagen)")[0].price
    assert band_at(price, "2027-01-01 12:00", "2027-01-02 12:00") == ["high", "low"]
    with pytest.raises(ep.InputError, match="holidays"):
        read(*rows, "NT: 22-6 and weekends including holidays")


def test_french_seasons_must_be_the_usual_ones(read):
    rows = ["offre;type;HPH;HCH;HPE;HCE", "A;Prix fixe;90;70;50;40"]
    price = read(*rows, "HC : 23h-7h. Hiver : novembre à mars. Été : avril à octobre.")[0].price
    assert band_at(price, "2027-03-01 06:00", "2027-04-01 07:00") == ["hch", "hpe"]
    with pytest.raises(ep.InputError, match="not understood"):
        read(*rows, "HC : 23h-7h. Hiver : octobre à mars. Été : avril à septembre.")


def test_spains_seasons_and_holidays(read):
    horizon = ep.Horizon.monthly("2027-01", 12, "flat", "Europe/Madrid")
    rows = ["oferta;tipo;P1;P2;P3;P4;P5;P6", "A;fijo;96;95;94;93;92;91"]
    price = read(*rows, horizon=horizon)[0].price
    mondays = pd.date_range("2027-01-01", periods=12, freq="WOM-3MON") + pd.Timedelta(hours=9)
    assert "".join(band[1] for band in band_at(price, *mondays)) == "112443133421"
    epiphany, good_friday = "2027-01-06 12:00", "2027-03-26 12:00"
    assert band_at(price, epiphany, good_friday) == ["P6", "P2"]


def test_an_unknown_header_is_one_short_fault(read):
    with pytest.raises(ep.InputError, match="'Wattage' is unknown") as caught:
        read("offer;type;price;Wattage", "A;forward;90;2", "B;fixed;;95")
    assert "faults" not in str(caught.value)
    assert "Choose from" not in str(caught.value)


def test_a_file_is_decoded_once(tmp_path, caplog):
    (tmp_path / "a.csv").write_bytes("Produkt;Preis (€/MWh);Gebühr\nFest;90;0\n".encode("cp1252"))
    ep.read_contracts(tmp_path / "a.csv", YEAR)
    assert caplog.text.count("not UTF-8") == 1
