"""Whole trajectories compared with each other: first groups, the choice of k, and who travels alone.

`gaps` is (N, N): the mean squared distance of two points over the steps at which both are present.
"""

import numpy as np
from scipy.cluster.hierarchy import linkage
from scipy.spatial.distance import squareform

from roi_tracker.stkm.phase2 import cut
from roi_tracker.stkm.steps import squared_norms

RESTARTS = 8  # random partitions that compete with Ward's
LLOYD_ROUNDS = 4
MOST_AUTO = 20
# Below this silhouette there is one group. A single random walk, cut in two, scores about 0.3.
LEAST_SILHOUETTE = 0.45
# A point is alone when its second neighbour is this many times farther than is usual.
LONE_DISTANCE = 2.5


def mean_gaps(points: np.ndarray, present: np.ndarray) -> np.ndarray:
    """The gaps of (T, N, m) points. Two that never meet get the mean gap, which neither joins nor parts."""
    say = present.astype(points.dtype)
    rows = (points * say[:, :, None]).transpose(1, 0, 2).reshape(points.shape[1], -1)
    lengths = (squared_norms(points) * say).T @ say
    shared = say.T @ say
    gaps = np.maximum(lengths + lengths.T - 2 * rows @ rows.T, 0) / np.maximum(shared, 1)
    np.fill_diagonal(gaps, 0)
    if not shared.all():
        gaps[shared == 0] = gaps[shared > 0].mean()
    return gaps


def partition(gaps: np.ndarray, k: int, rng: np.random.Generator) -> np.ndarray:
    """(N,) groups with the least spread: k-means on the gaps, from Ward's groups and from random points."""
    if k == 1:
        return np.zeros(len(gaps), np.intp)
    ward = cut(linkage(np.sqrt(squareform(gaps, checks=False)), "ward"), k)
    leaders = rng.random((RESTARTS, len(gaps))).argsort(axis=1)[:, :k]
    labels = np.vstack([ward, gaps[leaders].argmin(axis=1)])
    for _ in range(LLOYD_ROUNDS):
        members = labels[:, None, :] == np.arange(k)[:, None]
        sizes = members.sum(axis=2, keepdims=True)
        shares = members / np.maximum(sizes, 1)
        to_members = shares @ gaps
        spread = (to_members * shares).sum(axis=2, keepdims=True) / 2
        best = labels[(spread * sizes).sum(axis=(1, 2)).argmin()]
        labels = np.where(sizes > 0, to_members - spread, np.inf).argmin(axis=1)
    return best


def choose_k(gaps: np.ndarray, rng: np.random.Generator) -> int:
    """The k whose partition has the best mean silhouette, or 1 if none is good."""
    from sklearn.metrics import silhouette_score  # slow to import

    distances, best = np.sqrt(gaps), (LEAST_SILHOUETTE, 1)
    for k in range(2, min(MOST_AUTO, len(gaps) - 1) + 1):
        groups = partition(gaps, k, rng)
        score = silhouette_score(distances, groups, metric="precomputed") if np.ptp(groups) else 0
        if score > best[0]:
            best = (score, k)
    return best[1]


def lone_points(gaps: np.ndarray) -> np.ndarray:
    """(N,) whether each point lacks two companions. At most half of the points do."""
    second = np.sort(gaps, axis=1)[:, min(2, len(gaps) - 1)]
    return second > LONE_DISTANCE**2 * np.median(second)
