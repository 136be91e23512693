"""Samples that differ less from seed to seed than independent draws do."""

import numpy as np

from energyproc._arrays import Array, Index

_MOST_CANDIDATES = 64
_MOST_NUMBERS = 3_000_000
"""Candidates times cells."""
_GOLDEN = (np.sqrt(5) - 1) / 2


def candidates(n: int, cells: int) -> int:
    """How many to draw for each of the `n` that are kept."""
    return int(np.clip(_MOST_NUMBERS // (n * cells), 1, _MOST_CANDIDATES))


def representatives(values: Array, n: int) -> Index:
    """From each of `n` equally large strata of some values, the one nearest to its mean.

    The middle one would understate the last stratum, whose values have a long tail.
    """
    strata = np.argsort(values).reshape(n, -1)
    members = values[strata]
    nearest = np.abs(members - members.mean(axis=1, keepdims=True)).argmin(axis=1)
    return np.asarray(strata[np.arange(n), nearest])


def partners(values: Array, others: Array, rng: np.random.Generator) -> Index:
    """An order of `others` in which neighbouring `values` meet low and high ones alike.

    The ranks form a lattice with a random shift, so that chance adds no correlation.
    """
    lattice = (rng.random() + _GOLDEN * _ranks(values)) % 1
    return np.asarray(np.argsort(others)[_ranks(lattice)])


def dealt(values: Array, kinds: int, rng: np.random.Generator) -> Index:
    """A kind for each value, dealt like cards: every run of `kinds` neighbours has each once."""
    decks = np.tile(np.arange(kinds), (len(values) // kinds + 1, 1))
    from_the_top = _ranks(-values)
    return np.asarray(rng.permuted(decks, axis=1).ravel()[from_the_top])


def _ranks(values: Array) -> Index:
    return np.asarray(values.argsort().argsort())
