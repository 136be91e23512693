"""The conformance suite for a charge on a site's meter."""

import numpy as np

import energyproc as ep
from energyproc._arrays import Array
from energyproc.domain.intervals.frames import PRICES
from energyproc.domain.scenarios.excerpts import during
from energyproc.domain.site.dispatch import by_interval, by_period
from energyproc.domain.site.meter import with_net
from energyproc.extend import Charge, Meter
from energyproc.testing import _scenario_sets as worlds
from energyproc.testing._common import assert_same, close
from energyproc.testing._suites.metered import MeteredSuite, meter_of


class ChargeSuite(MeteredSuite):
    """Tests that a charge on a site's meter is billed consistently.

    Subclass it under a name that starts with `Test`. Set `charge` to an instance. Override
    `scenarios` if it needs other data.
    """

    charge: Charge
    """An instance that bills something in `scenarios`."""

    def _site(self) -> ep.Site:
        return ep.Site(charges=[self.charge])

    def _bill(self, meter: Meter) -> Array:
        return by_period(self.charge.bill(meter), meter, "bill")

    def _price(self, meter: Meter) -> Array:
        return by_interval(self.charge.price_per_mwh(meter), meter, "price_per_mwh")

    def _answers(self, meter: Meter) -> dict[str, Array]:
        return {"bill": self._bill(meter), "price_per_mwh": self._price(meter)}

    def _totals(self, meter: Meter) -> dict[str, Array]:
        paid = meter.total_by_period(self._price(meter) * meter.imported)
        return {"bill": self._bill(meter), "price_per_mwh times the import": paid}

    def _groups(self, horizon: ep.Horizon) -> Array:
        groups = np.asarray(self.charge.settled_together(horizon))
        assert groups.shape == (len(horizon.periods),), (
            f"settled_together gave the shape {groups.shape}. Give one number for each period."
        )
        return groups

    def test_bills_something(self) -> None:
        bill = self._bill(meter_of(self._world()))
        assert bill.any(), "It bills nothing. Choose an instance that does, or override scenarios."

    def test_follows_the_meter(self) -> None:
        """A bill that rises with the site's use also sees what the plants take off it."""
        scenarios = self._world()
        meter = meter_of(scenarios)
        bill = self._bill(meter)
        follows_use = not close(bill, self._bill(meter_of(scenarios.scaled(demand=2))))
        sees_plants = not close(bill, self._bill(with_net(meter, meter.net + meter.demand)))
        assert sees_plants or not follows_use, (
            "Its bill changes with the site's use, but not with what the meter sees. "
            "meter.demand is the use before the plants. Bill meter.imported."
        )

    def test_price_per_mwh_matches_the_bill(self) -> None:
        """Away from any peak, importing less saves `price_per_mwh` for each MWh."""
        meter = meter_of(self._world())
        price, bill = self._price(meter), self._bill(meter)
        if not price.any():
            assert not self._is_by_the_mwh(meter), (
                "It bills each imported MWh, but its price_per_mwh is 0. Define that, so that "
                "plants run to avoid the charge."
            )
            return
        is_low = meter.imported < np.median(meter.imported, axis=1, keepdims=True)
        less = 1e-3 * meter.imported * is_low
        saved = bill - self._bill(with_net(meter, meter.net - less))
        promised = meter.total_by_period(price * less)
        groups = self._groups(meter.horizon)
        for group in np.unique(groups):
            assert_same(
                saved[:, groups == group].sum(axis=1),
                promised[:, groups == group].sum(axis=1),
                "Importing less saves another amount than price_per_mwh says",
                "Both must apply the same price, in the same intervals, once to each MWh.",
                within=0.01,
            )

    def test_exports_earn_no_refund(self) -> None:
        """The price of an imported MWh is not paid back for an exported one."""
        meter = meter_of(self._world())
        refund = self._bill(with_net(meter, meter.imported)) - self._bill(meter)
        worth = meter.total_by_period(self._price(meter) * meter.exported)
        assert close(worth, 0) or not close(refund, worth), (
            "Exports are credited at its price_per_mwh. meter.net is negative while the site "
            "exports. Bill meter.imported."
        )

    def test_periods_are_settled_as_it_says(self) -> None:
        """A period's meter changes only the bills that are settled with it, its own or later."""
        scenarios = self._world()
        meter, groups = meter_of(scenarios), self._groups(scenarios.horizon)
        bill, everything = self._bill(meter), (*PRICES, *worlds.volumes_of(scenarios))
        for period, label in enumerate(scenarios.horizon.periods):
            changed = worlds.disturbed(scenarios, everything, meter.period == period)
            other, is_apart = self._bill(meter_of(changed)), groups != groups[period]
            assert_same(
                bill[:, is_apart],
                other[:, is_apart],
                f"{label} changes the bill of a period that is not settled together with it",
                "Take totals and peaks by period, or correct settled_together.",
            )
            assert close(bill, other) or not close(bill[:, period:], other[:, period:]), (
                f"What happens in {label} is billed only in earlier periods. Bill it in its own "
                "period, or in the last that is settled with it."
            )

    def test_bills_of_shorter_horizons_add_up(self) -> None:
        """Periods that are settled apart cost the same in a horizon of their own."""
        scenarios = self._world()
        bill, groups = self._bill(meter_of(scenarios)), self._groups(scenarios.horizon)
        for group in np.unique(groups):
            places = np.flatnonzero(groups == group)
            periods = slice(int(places[0]), int(places[-1]) + 1)
            if self._fits(part := during(scenarios, periods)):
                assert_same(
                    bill[:, periods],
                    self._bill(meter_of(part)),
                    f"{part.horizon.periods[0]} has another bill in a shorter horizon",
                    "It may take the horizon for a year, or a period's place for its month.",
                )

    def _is_by_the_mwh(self, meter: Meter) -> bool:
        """Whether the bill is a sum over the intervals of a price times the import."""

        def added_by(imported: Array) -> Array:
            idle = self._bill(with_net(meter, 0 * imported))
            return self._bill(with_net(meter, imported)) - idle

        some = meter.imported * (np.random.default_rng(0).random(meter.net.shape) < 0.5)
        whole = added_by(meter.imported)
        is_additive = close(added_by(some) + added_by(meter.imported - some), whole)
        return (
            is_additive and close(added_by(3 * meter.imported), 3 * whole) and not close(whole, 0)
        )
