"""Divide a moving camera's figure into subjects, by joining its tubes where they are firmly bonded.

Parts of one subject always touch, keep pace, and neither features nor motion jump between them.
Cutting the graph directly would not do: it halves a large subject sooner than it frees a small one.
"""

import numpy as np

from roi_tracker.identity.tubes import FigureCells, Ties
from roi_tracker.images import pixel_grid, size_of

FULL_CONTACT = 0.7  # a border this many times the smaller part's width is as firm as any
APART = 0.01  # the contact granted to parts that never touch, so that a crumb does not take a subject's place
# How much each weakens a bond: a jump in looks and in motion at the border, a difference in the parts'
# mean pace, and lying side by side, as subjects on the ground do. The first three count by their logs,
# so that one sharp collar or flailing limb does not decide.
LOOKS, SLIDING, PACE, ABREAST = 2.25, 2.0, 1.5, 1.0
TRAVEL = 0.3  # a difference in pace means less in a figure that travels fast as a whole
TRIES, JITTER = 8, 0.3  # an early wrong join is never undone, so joining is tried in several orders


def join_tubes(
    cells: FigureCells, cuts: list[np.ndarray], most: int, weak_bond: float, rng: np.random.Generator
) -> np.ndarray:
    """(T, rows, columns) subjects, from 0. Bonds under `weak_bond` join only to get down to `most`.

    Of the cuts that give the most subjects, the one wins whose subjects best keep their cells through time.
    """
    answers = [_join(cells, tubes, most, weak_bond, rng) for tubes in cuts]
    if len(answers) == 1:
        return answers[0]
    ties = cells.along_flow()
    return min(answers, key=lambda subjects: (-subjects.max(), _leak(subjects.ravel(), ties)))


def _join(
    cells: FigureCells, tubes: np.ndarray, most: int, weak_bond: float, rng: np.random.Generator
) -> np.ndarray:
    borders, sums = _borders(cells, tubes), _sums(cells, tubes)

    def joined(jitter: float) -> tuple[np.ndarray, float]:
        """The (subjects, tubes) membership, and the firmest bond that is left."""
        parts = np.eye(tubes.max() + 1)[sums[0].any(axis=0)]
        while len(parts) > 1:
            bonds = _bonds(parts @ borders @ parts.T, sums @ parts.T)
            if len(parts) <= most and bonds.max() < weak_bond:
                return parts, bonds.max()
            first, second = np.unravel_index(rng.normal(bonds, jitter).argmax(), bonds.shape)
            parts[first] += parts[second]
            parts = np.delete(parts, second, axis=0)
        return parts, 0.0

    parts, _ = min(map(joined, [0] + [JITTER] * (TRIES - 1)), key=lambda each: (-len(each[0]), each[1]))
    return parts.argmax(axis=0)[tubes]


def _leak(subjects: np.ndarray, ties: Ties) -> float:
    """The share of each subject's ties that do not stay within it, summed over the subjects."""
    a, b, strength = ties
    count = subjects.max() + 1
    table = np.bincount(subjects[a] * count + subjects[b], strength, count**2).reshape(count, count)
    table = table + table.T
    return float(np.sum(1 - table.diagonal() / (table.sum(axis=1) + 1e-9)))


def _borders(cells: FigureCells, tubes: np.ndarray) -> np.ndarray:
    """(2, T, tubes, tubes) length of each border, and the sum along it of how far things jump."""
    borders = np.zeros((2, len(tubes), tubes.max() + 1, tubes.max() + 1))
    for offset in ((0, 1), (1, 0)):
        a, b, unlike, sliding = cells.touching(*offset)
        jump = LOOKS * np.log((2 * unlike + 1) / 3) + SLIDING * np.log(sliding + 0.3)
        for table, values in zip(borders, (np.ones(len(a)), jump), strict=True):
            np.add.at(table, (a // tubes[0].size, tubes.ravel()[a], tubes.ravel()[b]), values)
    return borders + borders.swapaxes(2, 3)


def _sums(cells: FigureCells, tubes: np.ndarray) -> np.ndarray:
    """(7, T, tubes) area of each tube, and the sums over it of x, y and the four paces."""
    places = (pixel_grid(size_of(tubes[0])) * (cells.aspect, 1)).reshape(-1, 2)
    sums = np.zeros((7, len(tubes), tubes.max() + 1))
    for step, inside in enumerate(cells.inside):
        if inside.any():
            paces = cells.paces[step]
            travel = np.linalg.norm(paces[inside].mean(axis=0) - np.median(paces, axis=(0, 1)))
            unit = paces[inside].var(axis=0).sum() ** 0.5 + TRAVEL * travel + 0.05
            values = np.column_stack([np.ones(inside.sum()), places[inside.ravel()], paces[inside] / unit])
            np.add.at(sums[:, step].T, tubes[step][inside], values)
    return sums


def _bonds(borders: np.ndarray, sums: np.ndarray) -> np.ndarray:
    """How firmly each two parts belong together, on a log scale. Small parts are readily taken for limbs."""
    (length, jump), areas = borders, sums[0]
    smaller = np.minimum(areas[:, :, None], areas[:, None])

    def usual(values: np.ndarray) -> np.ndarray:
        return (values * smaller).sum(axis=0) / (smaller.sum(axis=0) + 1e-6)

    means = sums[1:] / (areas + 1e-6)
    gaps = means[..., None] - means[:, :, None]
    contact = usual(np.minimum(1, length / (FULL_CONTACT * np.sqrt(smaller) + 1e-6)))
    shares = areas.sum(axis=0) / areas.sum()
    bonds = (
        np.log((contact + APART) / np.minimum(shares[:, None], shares))
        - jump.sum(axis=0) / (length.sum(axis=0) + 1)
        - PACE * np.log(usual(np.linalg.norm(gaps[2:], axis=0)) + 0.1)
        - ABREAST * usual(np.abs(gaps[0]) / (np.hypot(*gaps[:2]) + 1e-6))
    )
    bonds[smaller.sum(axis=0) == 0] = np.log(APART)  # never in view together
    np.fill_diagonal(bonds, -np.inf)
    return bonds
