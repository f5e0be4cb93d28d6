"""Both phases for points that are moving objects, which may come and go. Inputs are trusted.

Such points keep company, so one run from groups of whole trajectories does the work of many restarts.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.ndimage import median_filter

from roi_tracker.stkm import steps, trajectories
from roi_tracker.stkm.phase2 import long_term_groups
from roi_tracker.stkm.seeding import seed_following
from roi_tracker.stkm.solver import Solution, descend

MOST_COMPARED = 1000  # trajectories that seeding compares pair by pair
TOLERANCE = 3e-3  # later rounds move a few borderline weights and no groups
OUTLYING = 3.5  # times the median distance to a centre; 0.02% of a 2-D normal group lies beyond
TRIMMING_ROUNDS = 3
GLITCH_WINDOW = 5  # steps in the running median that hides bad fixes from seeding


@dataclass(frozen=True)
class Fit:
    weights: np.ndarray  # (T, N, k)
    centers: np.ndarray  # (T, k, m)
    labels: np.ndarray  # (T, N); -1 where a point is absent or outlying
    groups: np.ndarray  # (N,); -1 for a point that is outlying most of the time


def fit_moving(
    points: np.ndarray,
    present: np.ndarray,
    k: int | Literal["auto"],
    lam: float,
    rng: np.random.Generator,
    *,
    robust: bool = False,
    center_step: str = "exact",
) -> Fit:
    """Cluster finite (T, N, m) points. `present`, (T, N), is true at least once for each."""
    say = present.astype(float)
    origin = say.ravel() @ points.reshape(say.size, -1) / say.sum()
    points = points - origin

    def run(centers: np.ndarray, counted: np.ndarray) -> Solution:
        return descend(points, centers, lam, counted.astype(float), center_step=center_step, tol=TOLERANCE)

    centers = _first_centers(points, present, k, lam, rng, robust)
    counted = present & ~_outlying(points, present, centers) if robust else present
    solution = run(centers, counted)
    if not present.all():  # short tracks say little about each other, so try a start that needs no overlap
        other = run(seed_following(points, counted, centers.shape[1], rng), counted)
        solution = min(solution, other, key=lambda each: each.objective[-1])
    for _ in range(TRIMMING_ROUNDS if robust else 0):
        counted = present & ~_outlying(points, present, solution.centers)
        solution = run(solution.centers, counted)

    labels = np.where(counted, solution.labels, -1)
    kept = 2 * counted.sum(axis=0) >= present.sum(axis=0)
    groups = np.full(len(kept), -1)
    groups[kept] = long_term_groups(labels[:, kept], min(centers.shape[1], int(kept.sum())))
    return Fit(solution.weights, solution.centers + origin, labels, groups)


def _first_centers(
    points: np.ndarray,
    present: np.ndarray,
    k: int | Literal["auto"],
    lam: float,
    rng: np.random.Generator,
    robust: bool,
) -> np.ndarray:
    if points.shape[1] > MOST_COMPARED:
        sample = rng.choice(points.shape[1], MOST_COMPARED, replace=False)
        points, present = points[:, sample], present[:, sample]
    if robust:
        points = median_filter(points, (GLITCH_WINDOW, 1, 1), mode="mirror")
    gaps = trajectories.mean_gaps(points, present)
    if robust:
        social = ~trajectories.lone_points(gaps)
        if k == "auto" or social.sum() >= k:
            points, present, gaps = points[:, social], present[:, social], gaps[np.ix_(social, social)]
    count = trajectories.choose_k(gaps, rng) if k == "auto" else k
    masses = np.eye(count)[trajectories.partition(gaps, count, rng)] * present[:, :, None]
    # Some coupling, even at λ = 0, carries a centre over the steps at which its group is absent.
    coupling = max(lam, 1e-3) * present.sum() / len(points)
    return steps.exact_centers(points, masses, np.zeros((len(points), count, points.shape[2])), coupling)


def _outlying(points: np.ndarray, present: np.ndarray, centers: np.ndarray) -> np.ndarray:
    """(T, N) sightings too far from the nearest centre, for that moment and for that cluster's width."""
    squared = steps.squared_distances(points, centers)
    nearest, distance = squared.argmin(axis=-1), np.sqrt(squared.min(axis=-1))
    ranked = np.sort(np.where(present, distance, np.inf), axis=1)
    usual = np.take_along_axis(ranked, present.sum(axis=1, keepdims=True) // 2, axis=1)
    ratio = distance / np.maximum(usual, np.median(distance[present]) / 2 + 1e-12)
    widths = np.ones(centers.shape[1])
    for cluster in np.unique(nearest[present]):
        widths[cluster] = max(1, np.median(ratio[present & (nearest == cluster)]))
    return ratio > OUTLYING * widths[nearest]
