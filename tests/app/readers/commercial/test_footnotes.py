"""Footnotes of several sentences, and the headers and doubts of ordinary offer sheets."""

import pytest

import energyproc as ep

YEAR = ep.Horizon.monthly("2027-01", 12, "peak", "Europe/Berlin")
BY_BAND = ("offer;type;price HT;price NT", "A;fixed;100;80")
FLAT = ("offer;type;price", "A;fixed;100")
HOURS = "HT: Mo-Fr 06:00-22:00 Uhr, NT: übrige Zeit."
EXCLUSIONS = [
    "Alle Preise netto exkl. Netzentgelte, Abgaben und 20 % USt.",
    "Rates exclude VAT, PSO levy, electricity tax and pass-through charges.",
    "Prijzen excl. btw, energiebelasting en netbeheerkosten.",
    "Priser exkl. moms, energiskatt och nätavgift.",
    "Prezzi al netto di IVA, accise, dispacciamento, trasporto e oneri di sistema.",
]


@pytest.fixture
def read(write):
    return lambda *rows: ep.read_contracts(write(list(rows)), YEAR)


@pytest.mark.parametrize("exclusion", EXCLUSIONS)
def test_hours_may_share_a_footnote_with_taxes(read, caplog, exclusion):
    expected = read(*BY_BAND, HOURS)
    assert isinstance(expected[0].price, ep.TimeOfUse)
    assert read(*BY_BAND, f"{HOURS} {exclusion}") == expected
    assert read(*BY_BAND, f"{exclusion} {HOURS}") == expected
    assert not caplog.text


def test_a_cost_beside_the_hours_is_warned_of_alone(read, caplog):
    read(*BY_BAND, f"{HOURS} A levy of 2 EUR/MWh is added.")
    assert "the remark 'A levy of 2 EUR/MWh is added.' is not" in caplog.text


@pytest.mark.parametrize(
    "sentence",
    [
        "Not at Christmas.",
        "Saturdays count too, before VAT.",
        "In winter the grid has its own times.",
        "The network counts holidays apart.",
    ],
)
def test_a_sentence_that_may_qualify_the_hours_is_refused(read, sentence):
    with pytest.raises(ep.InputError, match="are not understood"):
        read(*BY_BAND, f"{HOURS} {sentence}")


def test_a_peak_blocks_hours_may_share_a_footnote_with_taxes(read, caplog):
    footnote = "Peak block: Mon-Fri 08:00-20:00. Prices exclude VAT."
    read("offer;type;price;MW", "A;peak;100;1", footnote)
    assert not caplog.text


@pytest.mark.parametrize(
    "footnote",
    [
        "Prices include VAT.",
        "Prices exclude VAT and balancing charges.",
        "Prices exclude a levy of 2 EUR/MWh.",
        "Prices plus 3% network charges.",
        "A: Prices exclude network charges.",
    ],
)
def test_any_other_footnote_on_charges_is_warned_of(read, caplog, footnote):
    read(*FLAT, footnote)
    assert "not part of any cost" in caplog.text


def test_an_exclusion_in_one_offers_note_is_warned_of(read, caplog):
    read("offer;type;price;note", "A;fixed;100;Excludes network charges", "B;fixed;140;")
    assert "not part of any cost" in caplog.text


def test_unknown_headers_and_unclear_hours_are_listed_at_once(read):
    with pytest.raises(ep.InputError) as refusal:
        read("offer;type;price;Sun (ct/kWh);Moon (ct/kWh)", "A;fixed;;10;8", "HT 6-22 roughly")
    for part in ("'Sun (ct/kWh)'", "'Moon (ct/kWh)'", "'roughly'", "'price HT'", "Keep its unit"):
        assert part in str(refusal.value)


@pytest.mark.parametrize("header", ["Aufschlag auf EPEX Spot AT", "Opslag EPEX", "Påslag spot"])
def test_a_spread_may_name_its_market(read, header):
    rows = f"offer;type;{header} (ct/kWh);Grundpauschale (€/Monat)", "A;spot;0,5;10"
    assert read(*rows) == [ep.FullSupply("A", ep.Indexed(5, per="interval"), 120)]


@pytest.mark.parametrize("header", ["Aufschlag auf Spot Monatsmittel", "Spot price", "Spread Gas"])
def test_other_words_beside_a_market_make_no_spread(read, header):
    with pytest.raises(ep.InputError, match="is unknown"):
        read(f"offer;type;price;{header} (ct/kWh)", "A;spot;;0,5")


def test_dutch_bands(read):
    rows = "offer;type;Piektarief (€/MWh);Daltarief (€/MWh)", "A;fixed;100;80"
    assert read(*rows, "Piek: ma-vr 06:00-22:00.") == read(*BY_BAND, HOURS)


@pytest.mark.parametrize(
    ("terms", "is_warned"), [("spot;;5;", False), ("spot;;5;120", True), ("fixed;90;;", True)]
)
def test_only_a_price_with_volume_risk_wants_a_tolerance(read, caplog, terms, is_warned):
    read("offer;type;price;spread;cap;annual volume", f"A;{terms};1000")
    assert ("no tolerance" in caplog.text) == is_warned
