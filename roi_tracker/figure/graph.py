"""Ties between super-pixels that look alike in different frames, along which evidence spreads."""

import cv2
import numpy as np
from scipy import sparse
from scipy.sparse.linalg import cg

from roi_tracker.images import evenly
from roi_tracker.threads import Workers

FRAMES = 7  # each cell is tied to its best match in this many other key frames, spread over the window
SOFTNESS = 0.1  # the loss of cosine similarity, against a cell's best match, that weakens a tie e-fold
SHARPNESS = 2.0  # a tie between touching cells as unlike as usual is weakened by e to this power
ROUNDS = 50  # of conjugate gradients; the answer is only thresholded


class Graph:
    def __init__(self, features: np.ndarray, workers: Workers) -> None:
        """`features` are (T, rows, columns, m) unit vectors."""
        self._features, cells = features, features.reshape(len(features), -1, features.shape[-1])
        matches, similarity = _matches(cells, workers) if len(cells) > 1 else _matches_within(cells[0])
        weights = np.exp((similarity - similarity.max(axis=1, keepdims=True)) / SOFTNESS)
        weights /= weights.sum(axis=1, keepdims=True)
        starts = np.arange(0, weights.size + 1, weights.shape[1])
        self.ties = sparse.csr_array((weights.ravel(), matches.ravel(), starts), (len(matches),) * 2)

    def spread(self, values: np.ndarray) -> np.ndarray:
        """Each cell's matches' mean value. It fills in the parts of a subject that hold still for now."""
        return (self.ties @ values.ravel()).reshape(values.shape)

    def complete(self, figure: np.ndarray, ground: np.ndarray, touch: float) -> np.ndarray:
        """The smoothest values that are near 1 where `figure` pulls and near 0 where `ground` does.

        Cells with weak evidence thus side with whatever they resemble, which makes subjects whole. Ties of
        strength `touch` within each frame do the same for a part that resembles only itself, such as a roof.
        """
        ties = self.ties + touch * _touching(self._features) if touch else self.ties
        both = ties + ties.T
        diagonal = both.sum(axis=1) + (figure + ground).ravel() + np.float32(1e-4)
        system = (sparse.diags_array(diagonal) - both).tocsr()
        start = (figure / (figure + ground + 0.1)).ravel()
        values, _ = cg(
            system, figure.ravel(), start, rtol=3e-3, maxiter=ROUNDS, M=sparse.diags_array(1 / diagonal)
        )
        return values.reshape(figure.shape).astype(np.float32)


def _touching(features: np.ndarray) -> sparse.csr_array:
    """Ties from each cell to those above it and to its left, from 0 to 1 by their likeness."""
    index = np.arange(features[..., 0].size).reshape(features.shape[:3])
    pairs = (np.s_[:, 1:], np.s_[:, :-1]), (np.s_[:, :, 1:], np.s_[:, :, :-1])
    ends = tuple(np.concatenate([index[each].ravel() for each in side]) for side in zip(*pairs, strict=True))
    alike = np.concatenate([np.einsum("...m,...m->...", features[a], features[b]).ravel() for a, b in pairs])
    unlike = (1 - alike).clip(0)
    return sparse.csr_array((np.exp(-SHARPNESS * unlike / (unlike.mean() + 1e-6)), ends), (index.size,) * 2)


def _matches(cells: np.ndarray, workers: Workers) -> tuple[np.ndarray, np.ndarray]:
    """(T·N, ties) index and similarity of each cell's best match in other frames."""
    steps, count, _ = cells.shape
    partners = [np.delete(np.arange(steps), t)[evenly(steps - 1, FRAMES)].tolist() for t in range(steps)]
    matches = np.empty((steps, count, len(partners[0])), np.intp)
    similarity = np.empty(matches.shape, cells.dtype)

    def keep_best(t: int, other: int, table: np.ndarray) -> None:
        best, tie = table.argmax(axis=1), partners[t].index(other)
        matches[t, :, tie], similarity[t, :, tie] = best + other * count, table[np.arange(count), best]

    def compare(t: int) -> None:
        for other in partners[t]:
            mutual = t in partners[other]  # one product then serves both
            if t < other or not mutual:
                table = cells[t] @ cells[other].T
                keep_best(t, other, table)
                if mutual:
                    keep_best(other, t, cv2.transpose(table))

    workers.map(compare, range(steps))
    return matches.reshape(steps * count, -1), similarity.reshape(steps * count, -1)


def _matches_within(cells: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The same for a lone frame, which is matched with itself."""
    similarity = cells @ cells.T
    nearest = np.argpartition(-similarity, FRAMES, axis=1)[:, :FRAMES]
    return nearest, np.take_along_axis(similarity, nearest, axis=1)
