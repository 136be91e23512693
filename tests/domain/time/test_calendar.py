import numpy as np
import pandas as pd
import pytest

import energyproc as ep

ROME = "Europe/Rome"
JANUARY = ep.Horizon.monthly("2025-01", 1, "flat", "UTC")


def series(values, start="2025-01-01", freq="h", tz="UTC"):
    return pd.Series(values, pd.date_range(start, periods=len(values), freq=freq, tz=tz), float)


@pytest.mark.parametrize(
    ("month", "tariff", "hours"),
    [
        ("2025-03", "italy", [231, 185, 327]),
        ("2025-04", "italy", [220, 164, 336]),
        ("2025-10", "italy", [253, 179, 313]),
        ("2027-10", "italy", [231, 185, 329]),
        ("2027-10", ep.Tariff.named("italy").with_holidays("10-04"), [220, 180, 345]),
        ("2024-02", "peak", [21 * 12, 29 * 24 - 21 * 12]),
        ("2024-03", "hourly", [31, 31, 30, *[31] * 21]),
    ],
)
def test_hours_of_each_block(month, tariff, hours):
    assert ep.Horizon.monthly(month, 1, tariff, ROME).hours.tolist() == [hours]


def test_own_rules_by_season_and_a_countrys_holidays():
    rules = [
        ep.TariffRule("free", days="holiday"),
        ep.TariffRule("winter", hours=range(17, 20), months=[12, 1]),
        ep.TariffRule("rest"),
    ]
    horizon = ep.Horizon.monthly("2025-01", 2, ep.Tariff("own", rules, ["DE"]), "Europe/Berlin")
    assert horizon.hours.tolist() == [[24, 90, 630], [0, 0, 672]]
    assert (horizon.average(series([5] * 1500, tz="Europe/Berlin")) == 5).all()


def test_a_clock_that_is_half_an_hour_off():
    horizon = ep.Horizon.monthly("2025-01", 1, "peak", "Asia/Kolkata")
    np.testing.assert_allclose(horizon.total(series([2] * 800, "2024-12-31")), 2 * horizon.hours)


def test_zero_and_negative_prices_count():
    assert JANUARY.average(series([-20, 0, 50] * 248)).item() == pytest.approx(10)


def test_mixed_resolutions_are_weighted_by_time():
    halves = pd.concat([series([100] * 372), series([20] * 1488, "2025-01-16 12:00", "15min")])
    quarters = series([100, np.nan, np.nan, np.nan, 20, 20, 20, 20] * 372, freq="15min")
    for prices in (halves, quarters.dropna(), halves[::-1]):
        assert JANUARY.average(prices).item() == pytest.approx(60)
    assert JANUARY.total(halves).item() == pytest.approx(halves.sum())


FULL = series([1] * 2976, freq="15min")


@pytest.mark.parametrize(
    ("broken", "message"),
    [
        (FULL.drop(FULL.index[100]), r"gap from 2025-01-02 01:00.*0\.25 hours"),
        (FULL.drop(FULL.index[101:104]), r"0\.75 hours"),
        (FULL.mask(FULL.index.day == 9), "24 hours"),
        (FULL[:-1], "gap from 2025-01-31 23:45"),
        (FULL[:0], "744 hours"),
        (FULL.tz_localize(None), "time zone"),
        (pd.concat([FULL, FULL[:1]]), "two values"),
    ],
)
def test_a_gap_is_never_zero(broken, message):
    for summarise in (JANUARY.total, JANUARY.average):
        with pytest.raises(ep.InputError, match=message):
            summarise(broken)


def test_what_lies_outside_the_horizon_is_ignored():
    padded = series([np.nan, 9, np.nan, *[1] * 744, 9], "2024-12-31 21:00")
    assert JANUARY.total(padded).item() == 744


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: ep.Horizon.monthly("2025-13", 1, "italy"), "like '2024-01'"),
        (lambda: ep.Horizon.monthly("2025-01", 1, "itali"), "Did you mean 'italy'"),
        (lambda: ep.Horizon.monthly("2025-01", 1, "peak"), "time zone is needed"),
        (lambda: ep.Horizon.monthly("2025-01", 1, "peak", "Rome"), "no time zone 'Rome'"),
        (
            lambda: ep.Horizon.monthly(
                "2025-01", 1, ep.Tariff("t", [ep.TariffRule("a", "mon")]), ROME
            ),
            "no rule covers Wednesday",
        ),
        (
            lambda: ep.Horizon.monthly("2025-01", 1, "peak", "UTC").average(
                series([1] * 31, freq="D")
            ),
            "cannot be split",
        ),
    ],
)
def test_bad_calendars_say_what_to_fix(make, message):
    with pytest.raises(ep.InputError, match=message):
        make()


def test_swedens_sundays_are_sundays():
    rules = [ep.TariffRule("sunday", days="sun"), ep.TariffRule("other")]
    tariff = ep.Tariff("own", rules, holidays=["SE"])
    assert ep.Horizon.monthly("2027-02", 1, tariff, "Europe/Stockholm").hours[0, 0] == 4 * 24


@pytest.mark.filterwarnings("error::DeprecationWarning")
def test_a_horizon_uses_nothing_that_numpy_will_remove():
    horizon = ep.Horizon.monthly("2027-03", 12, "peak", "UTC")
    assert (horizon.periods[-1], horizon.hours.sum()) == ("2028-02", 366 * 24)
