"""Divide a moving camera's figure into subjects, by joining its tubes where they are firmly bonded.

Parts of one subject always touch, and neither features nor motion jump between them. Cutting the graph
directly would not do: it halves a large subject sooner than it frees a small one.
"""

import numpy as np

from roi_tracker.regions.tubes import FigureCells

FULL_CONTACT = 0.7  # a border this many times the smaller part's width is as firm as any
LIMB = 0.1  # share of the figure under which a part is ever more readily taken for a limb
UNBONDED = 0.05  # parts with a weaker bond are never joined here, however few regions there are


def join_tubes(cells: FigureCells, tubes: np.ndarray, most: int, weak_bond: float) -> np.ndarray:
    """(T, rows, columns) subjects, from 0. Bonds under `weak_bond` join only to get down to `most`."""
    steps, count = len(tubes), tubes.max() + 1
    borders = np.zeros((3, steps, count, count))  # their length, and their summed unlikeness and sliding
    for offset in ((0, 1), (1, 0)):
        a, b, unlike, sliding = cells.touching(*offset)
        for table, values in zip(borders, (np.ones(len(a)), unlike, sliding), strict=True):
            np.add.at(table, (a // tubes[0].size, tubes.ravel()[a], tubes.ravel()[b]), values)
    borders += borders.swapaxes(2, 3)
    areas = np.stack(
        [
            np.bincount(frame[inside], minlength=count)
            for frame, inside in zip(tubes, cells.inside, strict=True)
        ]
    )
    parts = np.eye(count)[areas.any(axis=0)]
    while len(parts) > 1:
        bonds = _bonds(parts @ borders @ parts.T, areas @ parts.T)
        first, second = np.unravel_index(bonds.argmax(), bonds.shape)
        if bonds[first, second] < (UNBONDED if len(parts) > most else weak_bond):
            break
        parts[first] += parts[second]
        parts = np.delete(parts, second, axis=0)
    return parts.argmax(axis=0)[tubes] if len(parts) else np.zeros_like(tubes)


def _bonds(borders: np.ndarray, areas: np.ndarray) -> np.ndarray:
    """How firmly each two parts belong together: about 1 for two halves of one even body."""
    length, unlike, sliding = borders
    smaller = np.minimum(areas[:, :, None], areas[:, None])
    contact = np.minimum(1, length / (FULL_CONTACT * np.sqrt(smaller) + 1e-6))
    constancy = (contact * smaller).sum(axis=0) / (smaller.sum(axis=0) + 1e-6)
    jump = (unlike + sliding).sum(axis=0) / (length.sum(axis=0) + 1e-6) - 2
    shares = areas.sum(axis=0) / areas.sum()
    bonds = constancy * np.exp(-jump) * np.maximum(1, LIMB / np.minimum(shares[:, None], shares)) ** 2
    np.fill_diagonal(bonds, -1)
    return bonds
