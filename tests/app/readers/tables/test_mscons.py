import pytest

import energyproc as ep
from energyproc.testing import LayoutSuite
from tests.app.readers.tables.samples import PRICES, START, TIMES, channel, mscons

USE = [value / 1000 for value in PRICES]
PLAIN = mscons()
EXPORT, GAS, REACTIVE = "1-1?:2.29.0", "7-20?:99.33.17", "1-1?:5.29.0"
COUNTED = ["DTM+163:202510260000?+02:303", "DTM+672:60:806", "LIN+1", "PIA+5+1-1?:1.29.0"]


class TestMscons(LayoutSuite):
    sample, start, step, values, total = PLAIN, START, "1h", USE, sum(USE)


@pytest.mark.parametrize(
    "text",
    [
        PLAIN.removeprefix("UNA:+.? '"),
        PLAIN.replace("?+", "\0").translate(str.maketrans("+'\0", "|~+")),
        PLAIN.replace(".25:", ",25:").replace("UNA:+.", "UNA:+,"),
        "\r\n".join(PLAIN.replace("\n", "")[at : at + 80] for at in range(0, len(PLAIN), 80)),
        PLAIN + PLAIN,
        mscons(channel(times=TIMES.tz_convert("Europe/Berlin"))),
        mscons(channel(unit="")),
        mscons(channel("1-1?:1.5.0", unit="")),
        mscons([*COUNTED, *(f"QTY+220:{value}" for value in PRICES)]),
        PLAIN.replace("?+00:303", ":203").replace("UNS+D", "DTM+735:?+0000:406'UNS+D"),
        mscons(channel(GAS) + channel() + channel(REACTIVE, unit=":K3")),
    ],
    ids=[
        *("no advice", "other marks", "decimal commas", "wrapped", "joined", "local offsets"),
        *("no unit", "power", "counted", "one offset", "beside gas and reactive energy"),
    ],
)
def test_each_spelling_gives_the_same_load(read, text):
    load = read([text], tz="Asia/Tokyo")
    assert load.tolist() == pytest.approx(USE)
    assert (load.index == TIMES).all()


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (mscons(channel(GAS)), r"\(gas\)"),
        (mscons(channel(EXPORT)), r"\(export\)"),
        (mscons(channel(REACTIVE)), "reactive energy"),
        (mscons(channel("1-1?:1.8.0")), "register's"),
        (mscons(channel("AUA")), "no OBIS code"),
        (mscons(channel(unit=":K3")), "'K3'"),
        (mscons(channel(unit=""), version="1.0c"), "unit="),
        (mscons(channel(qualifiers={5: 20})), "fill="),
        (mscons(channel(qualifiers={5: "Z99"})), "segment 24.*'Z99'"),
        (mscons(channel(qualifiers=dict.fromkeys(range(25), 187))), "forecasts"),
        (mscons(channel(values=PRICES[::6], times=TIMES[::6])), "up to an hour"),
        (mscons(channel() + channel("1-1?:1.5.0", unit=":KWT")), "sheet="),
        (PLAIN[: PLAIN.index("UNT")], "cut short"),
        (PLAIN.replace("MSCONS", "INVOIC"), "INVOIC"),
        (PLAIN.replace("??+9", "??+1"), "cancels"),
    ],
    ids=lambda value: "" if len(value) > 30 else value,
)
def test_what_is_not_plainly_use_is_refused_even_in_a_sum(read, text, cause):
    with pytest.raises(ep.InputError, match=cause):
        read([text], meters="sum")


def test_substitutes_are_used_with_a_warning(read, caplog):
    assert read([mscons(channel(qualifiers={5: 67, 6: 67}))]).tolist() == pytest.approx(USE)
    assert "2 values are substitutes" in caplog.text


def test_locations_are_chosen_or_added_without_their_export(read):
    text = [mscons(channel() + channel(EXPORT, [7] * 25), channel(values=[1] * 25))]
    with pytest.raises(ep.InputError, match="50000000002"):
        read(text)
    assert read(text, column="50000000002").sum() == pytest.approx(0.025)
    assert read(text, column="export").sum() == pytest.approx(0.175)
    assert read(text, column="import", meters="sum").sum() == pytest.approx(sum(USE) + 0.025)
