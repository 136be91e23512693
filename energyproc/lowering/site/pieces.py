"""The stretches of time that arrangements have in common, so that few of them are simulated.

Five suppliers for each of three years make 125 arrangements. But unless a plant remembers, or a
charge looks across years, a year's bill depends only on that year's supplier. Then 13 arrangements
show every year of every supplier, and the others are spliced from those.
"""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np
from attrs import frozen
from scipy.sparse.csgraph import connected_components

from energyproc._arrays import Mask
from energyproc.domain.site.arrangements import Arrangement, periods_of
from energyproc.domain.site.site import Site
from energyproc.domain.time.horizon import Horizon


@frozen(eq=False)
class Piece:
    """Some periods of an example's bill, which the arrangements at the places `users` all have."""

    example: Arrangement
    periods: Mask
    users: tuple[int, ...]


def pieces_of(arrangements: Sequence[Arrangement], site: Site, horizon: Horizon) -> list[Piece]:
    """Pieces that make up each arrangement's bill, with every period in exactly one of them."""
    delivers = {s.name: periods_of(s, horizon) for each in arrangements for s in each.suppliers}
    periods_by_users: dict[tuple[int, ...], Mask] = {}
    for group in _settled_together(site, horizon):
        present = {name for name, periods in delivers.items() if (periods & group).any()}
        alike = defaultdict(list)
        for place, each in enumerate(arrangements):
            suppliers = tuple(s.name for s in each.suppliers if s.name in present)
            alike[suppliers, each.plant_names].append(place)
        for users in map(tuple, alike.values()):
            periods_by_users[users] = periods_by_users.get(users, group) | group
    return [
        Piece(arrangements[users[0]], periods, users)
        for users, periods in sorted(periods_by_users.items(), key=lambda item: item[0])
    ]


def _settled_together(site: Site, horizon: Horizon) -> list[Mask]:
    """The smallest groups of periods whose bills do not depend on each other."""
    count = len(horizon.periods)
    is_linked = np.full((count, count), any(plant.has_memory for plant in site.every_plant))
    for charge in site.charges:
        label = np.broadcast_to(charge.settled_together(horizon), count)
        is_linked |= label[:, None] == label
    groups, group = connected_components(is_linked)
    return [group == each for each in range(groups)]
