"""Runs of frames in which something holds."""

import numpy as np


def spells(flags: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The start and the stop of each run of true items."""
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False))
    return edges[::2], edges[1::2]


def ends_of_spells(flags: np.ndarray) -> np.ndarray:
    """(runs, 2): the first and the last place of each."""
    return np.column_stack(spells(flags)) - [0, 1]


def flags_of(starts: np.ndarray, stops: np.ndarray, count: int) -> np.ndarray:
    """`count` items, true in these spells, which do not touch."""
    changes = np.zeros(count + 1, bool)
    changes[starts] = changes[stops] = True
    return np.logical_xor.accumulate(changes[:-1])
