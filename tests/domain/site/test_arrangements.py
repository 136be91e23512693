from itertools import combinations

import numpy as np
import pytest

import energyproc as ep
from energyproc.domain.site.arrangements import every_arrangement


def monthly_suppliers(months, prices):
    horizon = ep.Horizon.monthly("2027-01", months, tz="UTC")
    suppliers = [
        ep.FullSupply(f"{month} at {price}", price, delivery=month)
        for month in horizon.periods
        for price in prices
    ]
    return horizon, suppliers


def test_a_supplier_for_each_of_1200_months_is_one_arrangement():
    horizon, suppliers = monthly_suppliers(1200, [100])
    (only,) = every_arrangement(suppliers, [], [], horizon)
    assert only.suppliers == tuple(suppliers)


def test_two_suppliers_for_each_of_600_months_are_too_many():
    horizon, suppliers = monthly_suppliers(600, [100, 101])
    with pytest.raises(ep.InputError, match="more than 2,000 arrangements"):
        every_arrangement(suppliers, [], [], horizon)


@pytest.mark.parametrize("seed", range(10))
def test_the_successions_are_those_that_brute_force_finds(seed):
    horizon = ep.Horizon.monthly("2027-01", 4, tz="UTC")
    delivers = np.random.default_rng(seed).random((9, 4)) < 0.4
    delivers = np.vstack([delivers[delivers.any(axis=1)], np.ones(4, dtype=bool)])
    suppliers = [ep.FullSupply(str(i), 1, delivery=own) for i, own in enumerate(delivers)]
    expected = [
        tuple(map(str, some))
        for count in range(1, 5)
        for some in combinations(range(len(suppliers)), count)
        if (delivers[list(some)].sum(axis=0) == 1).all()
    ]
    found = [each.names for each in every_arrangement(suppliers, [], [], horizon)]
    assert sorted(found) == sorted(expected)
