"""Ties between super-pixels that look alike in different frames, along which evidence spreads."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import cg

from roi_tracker.features.images import evenly
from roi_tracker.threads import Workers

FRAMES = 10  # each cell is tied to its best match in this many other key frames, spread over the window
SOFTNESS = 0.1  # the loss of cosine similarity, against a cell's best match, that weakens a tie e-fold
ROUNDS = 50  # of conjugate gradients; the answer is only thresholded


class Graph:
    def __init__(self, features: np.ndarray, workers: Workers) -> None:
        """`features` are (T, rows, columns, m) unit vectors."""
        cells = features.reshape(len(features), -1, features.shape[-1])
        matches, similarity = map(
            np.concatenate, zip(*workers.map(lambda t: _matches(cells, t), range(len(cells))), strict=True)
        )
        weights = np.exp((similarity - similarity.max(axis=1, keepdims=True)) / SOFTNESS)
        weights /= weights.sum(axis=1, keepdims=True)
        starts = np.arange(0, weights.size + 1, weights.shape[1])
        self.ties = sparse.csr_array((weights.ravel(), matches.ravel(), starts), (len(matches),) * 2)

    def spread(self, values: np.ndarray) -> np.ndarray:
        """Each cell's matches' mean value. It fills in the parts of a subject that hold still for now."""
        return (self.ties @ values.ravel()).reshape(values.shape)

    def complete(self, figure: np.ndarray, ground: np.ndarray) -> np.ndarray:
        """The smoothest values that are near 1 where `figure` pulls and near 0 where `ground` does.

        Cells with weak evidence thus side with whatever they resemble, which makes subjects whole.
        """
        both = self.ties + self.ties.T
        diagonal = both.sum(axis=1) + (figure + ground).ravel() + np.float32(1e-4)
        system = (sparse.diags_array(diagonal) - both).tocsr()
        start = (figure / (figure + ground + 0.1)).ravel()
        values, _ = cg(
            system, figure.ravel(), start, rtol=3e-3, maxiter=ROUNDS, M=sparse.diags_array(1 / diagonal)
        )
        return values.reshape(figure.shape).astype(np.float32)


def _matches(cells: np.ndarray, t: int) -> tuple[np.ndarray, np.ndarray]:
    """(N, ties) indices and similarities of frame t's matches. A lone frame is matched with itself."""
    count = cells.shape[1]
    if len(cells) == 1:
        similarity = cells[0] @ cells[0].T
        nearest = np.argpartition(-similarity, FRAMES, axis=1)[:, :FRAMES]
        return nearest, np.take_along_axis(similarity, nearest, axis=1)
    others = np.delete(np.arange(len(cells)), t)
    indices, similarities = [], []
    for other in others[evenly(len(others), FRAMES)]:
        similarity = cells[t] @ cells[other].T
        best = similarity.argmax(axis=1)
        indices.append(best + other * count)
        similarities.append(similarity[np.arange(count), best])
    return np.stack(indices, axis=1), np.stack(similarities, axis=1)
