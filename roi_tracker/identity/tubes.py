"""Cut a figure into tubes: patches that stay together from key frame to key frame.

Its super-pixels form a graph, tied by touch, by flow and by likeness. The graph's leading eigenvectors
become their coordinates, and STkM clusters those.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import ArpackError, eigsh

from roi_tracker.images import pixel_grid, size_of
from roi_tracker.stkm.solver import solve

TUBES = 32  # far more than subjects
CELLS_PER_TUBE = 30  # fewer give no usable eigenvectors
COLOUR_SHARE = 0.3  # of two cells' likeness; features alone see two people's coats as one
ALONG_FLOW = 2.0  # strength of a tie through time, beside one by touch or likeness
NEARBY = 0.15  # share of the view over which a tie by likeness fades, which keeps look-alikes apart
STRAYS = 0.1  # share of the mean degree added to every cell's, so that no eigenvector is spent on a stray
Ties = tuple[np.ndarray, np.ndarray, np.ndarray]  # flat cell indices of both ends, and strengths


@dataclass(frozen=True)
class FigureCells:
    features: np.ndarray  # (T, rows, columns, m)
    colours: np.ndarray  # (T, rows, columns, 3) Lab
    inside: np.ndarray  # (T, rows, columns) bool
    moves: np.ndarray  # (T, rows, columns, 2, 2) flow in cells, to the key frames before and after
    paces: np.ndarray  # (T, rows, columns, 4) flow in pixels to near frames, whose edges are sharper
    aspect: float  # a cell's width over its height

    def touching(self, down: int, across: int) -> tuple[np.ndarray, ...]:
        """Pairs of figure cells at this offset, and how unlike their features and paces are (mean 1)."""
        _, rows, columns = self.inside.shape
        index = np.arange(self.inside.size).reshape(self.inside.shape)
        a = index[:, : rows - down, max(0, -across) : columns - max(0, across)].ravel()
        b = a + down * columns + across
        both = self.inside.ravel()[a] & self.inside.ravel()[b]
        a, b = a[both], b[both]
        paces, steps = self.paces.reshape(-1, 2, 2), a // (rows * columns)
        unlike, sliding = 1 - self.similarity(a, b), np.linalg.norm(paces[a] - paces[b], axis=2).min(axis=1)
        usual = np.bincount(steps, sliding)[steps] / np.bincount(steps)[steps]
        return a, b, unlike / (unlike.sum() / max(1, len(a)) + 1e-6), sliding / (usual + 0.01)

    def along_flow(self) -> Ties:
        """Ties from figure cells to those that they move to, in the key frames before and after."""
        shape, ends = self.inside.shape, []
        t, y, x = np.nonzero(self.inside)
        for side, step in enumerate((-1, 1)):
            to_x, to_y = np.rint(np.stack([x, y]) + self.moves[t, y, x, side].T).astype(int)
            a = np.ravel_multi_index((t, y, x), shape)
            b = np.ravel_multi_index((t + step, to_y, to_x), shape, mode="clip")
            exists = (t + step >= 0) & (t + step < shape[0]) & self.inside.ravel()[b]
            ends.append((a[exists], b[exists]))
        a, b = np.concatenate(ends, axis=1)
        return a, b, self.similarity(a, b) ** 4

    def similarity(self, a: np.ndarray, b: np.ndarray) -> np.ndarray:
        features = self.features.reshape(self.inside.size, -1)
        colours = self.colours.reshape(-1, 3)
        spread = self.colours[self.inside].std(axis=0).mean() + 2
        same_colour = np.exp(-np.square((colours[a] - colours[b]) / spread).sum(axis=1) / 2)
        same_kind = np.einsum("nm,nm->n", features[a], features[b])
        return ((1 - COLOUR_SHARE) * same_kind + COLOUR_SHARE * same_colour).clip(0)


def find_tubes(
    cells: FigureCells, alike: sparse.csr_array, cuts: int, lam: float, rng: np.random.Generator
) -> list[np.ndarray]:
    """For each cut, (T, rows, columns) tube numbers, which mean nothing outside the figure."""
    members = np.flatnonzero(cells.inside)
    count = min(TUBES, len(members) // CELLS_PER_TUBE)
    whole = np.zeros(cells.inside.shape, np.intp)
    if count < 2:
        return [whole]
    a, b, strength = map(np.concatenate, zip(*_ties(cells, alike), strict=True))
    graph = sparse.csr_array((strength, (a, b)), (cells.inside.size,) * 2)[members][:, members]
    graph = graph + graph.T
    degree = graph.sum(axis=1)
    scale = sparse.diags_array((degree + STRAYS * degree.mean() + 1e-9) ** -0.5)
    try:
        vectors = eigsh(scale @ graph @ scale, count, which="LA", tol=1e-3, v0=np.ones(len(members)))[1]
    except ArpackError:
        return [whole]
    points = np.zeros((cells.inside.size, count), np.float32)
    points[members] = vectors / (np.linalg.norm(vectors, axis=1, keepdims=True) + 1e-9)
    present = cells.inside.reshape(len(whole), -1).astype(np.float32)
    steps = points.reshape(*present.shape, count)
    solutions = (solve(steps, count, lam, rng, present, n_init=2, max_iter=10, tol=1e-2) for _ in range(cuts))
    return [solution.labels.reshape(whole.shape) for solution in solutions]


def _ties(cells: FigureCells, alike: sparse.csr_array) -> Iterator[Ties]:
    for offset in ((0, 1), (1, 0), (1, 1), (1, -1)):
        a, b, unlike, sliding = cells.touching(*offset)
        yield a, b, np.exp(-2 * unlike - sliding) + 1e-3

    a, b, strength = cells.along_flow()
    yield a, b, ALONG_FLOW * strength

    size = size_of(cells.inside[0])
    ties = alike.tocoo()
    both = cells.inside.ravel()[ties.row] & cells.inside.ravel()[ties.col]
    a, b = ties.row[both], ties.col[both]
    places = (pixel_grid(size) / size).reshape(-1, 2)
    apart = np.square(places[a % len(places)] - places[b % len(places)]).sum(axis=1)
    yield a, b, ties.data[both] * cells.similarity(a, b) ** 4 * np.exp(-apart / (2 * NEARBY**2))
