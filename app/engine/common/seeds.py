"""Simulator seeds, from 1 to 2**31 - 1.

A session's seeds are a scrambled count, so none repeats. The count is dealt into three streams,
which is what makes a confirmation run fresh: the search can never have used its seed.
The scrambling can be undone, so a result's seed tells what it was run for.
"""

from __future__ import annotations

import numpy as np

from app.engine.common.arrays import Indices

# Comparisons have the far part of the third stream, in equal lots.
MOST_COMPARISONS, SEEDS_PER_COMPARISON, _FIRST_LOT = 500, 2**20, 2**27

_MASK = 2**31 - 1
_MULTIPLIERS = (0x2C1B3C6D, 0x297A2D39)
_SEARCH, _CONFIRMATION, _ENQUEUED = range(3)


def search_seed(session_seed: int, index: int) -> int:
    return _seed(session_seed, 3 * index + _SEARCH)


def confirmation_seed(session_seed: int, index: int) -> int:
    return _seed(session_seed, 3 * index + _CONFIRMATION)


def enqueued_seed(session_seed: int, index: int) -> int:
    return _seed(session_seed, 3 * index + _ENQUEUED)


def comparison_seed(session_seed: int, comparison: int, draw: int) -> int:
    return enqueued_seed(session_seed, _FIRST_LOT + comparison * SEEDS_PER_COMPARISON + draw)


def comparison_draws(session_seed: int, comparison: int, seeds: Indices) -> Indices:
    """The inverse of `comparison_seed`, with -1 for any other seed."""
    first = _FIRST_LOT + comparison * SEEDS_PER_COMPARISON
    return _indexes(session_seed, seeds, _ENQUEUED, range(first, first + SEEDS_PER_COMPARISON))


def is_comparison_seed(session_seed: int, comparison: int, seed: int) -> bool:
    return bool(comparison_draws(session_seed, comparison, np.array(seed)) >= 0)


def search_indexes(session_seed: int, seeds: Indices, count: int) -> Indices:
    """The inverse of `search_seed` for its first `count` seeds, with -1 for any other."""
    return _indexes(session_seed, seeds, _SEARCH, range(count))


def _indexes(session_seed: int, seeds: Indices, stream: int, lot: range) -> Indices:
    numbers = seeds ^ (seeds >> 15) ^ (seeds >> 30)
    for multiplier in reversed(_MULTIPLIERS):
        numbers = (numbers * pow(multiplier, -1, _MASK + 1)) & _MASK
        numbers ^= (numbers >> 15) ^ (numbers >> 30)
    indexes, streams = np.divmod((numbers - 1 - _scramble(session_seed % _MASK + 1)) % _MASK, 3)
    ours = (seeds > 0) & (streams == stream) & (indexes >= lot.start) & (indexes < lot.stop)
    return np.where(ours, indexes - lot.start, -1)


def _seed(session_seed: int, count: int) -> int:
    return _scramble((_scramble(session_seed % _MASK + 1) + count) % _MASK + 1)


def _scramble(number: int) -> int:
    """A permutation of 1 to 2**31 - 1: each step is invertible on 31 bits and keeps 0 at 0."""
    for multiplier in _MULTIPLIERS:
        number = ((number ^ (number >> 15)) * multiplier) & _MASK
    return number ^ (number >> 15)
