"""Simulator seeds, from 1 to 2**31 - 1.

A session's seeds are a scrambled count, so none repeats. The count is dealt into three streams,
which is what makes a confirmation run fresh: the search can never have used its seed.
"""

from __future__ import annotations

_MASK = 2**31 - 1
_SEARCH, _CONFIRMATION, _ENQUEUED = range(3)


def search_seed(session_seed: int, index: int) -> int:
    return _seed(session_seed, 3 * index + _SEARCH)


def confirmation_seed(session_seed: int, index: int) -> int:
    return _seed(session_seed, 3 * index + _CONFIRMATION)


def enqueued_seed(session_seed: int, index: int) -> int:
    return _seed(session_seed, 3 * index + _ENQUEUED)


def _seed(session_seed: int, count: int) -> int:
    return _scramble((_scramble(session_seed % _MASK + 1) + count) % _MASK + 1)


def _scramble(number: int) -> int:
    """A permutation of 1 to 2**31 - 1: each step is invertible on 31 bits and keeps 0 at 0."""
    for multiplier in (0x2C1B3C6D, 0x297A2D39):
        number = ((number ^ (number >> 15)) * multiplier) & _MASK
    return number ^ (number >> 15)
