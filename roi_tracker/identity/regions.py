"""STkM's last decision: which region each tracklet belongs to, through the whole clip."""

from dataclasses import dataclass

import numpy as np

from roi_tracker.identity.subjects import Subject, find_subjects, never_moves, unlikeness
from roi_tracker.identity.tracklets import STEP, Tracklet
from roi_tracker.settings import MAX_K
from roi_tracker.stkm.solver import descend

AUTO_SCORE = 0.12  # --k auto counts a subject from this score
WINDOW = 100  # steps, of STEP frames each, that STkM sees at once
LOOK_DIMENSIONS, LOOK_WEIGHT = 6, 0.3  # colours as coordinates, beside positions in frame diagonals


@dataclass(frozen=True)
class Regions:
    k: int
    regions: dict[int, int]  # by tracklet; tracklets left out are background
    scores: list[float]  # of each subject found: its share of the frames in view, times its confidence
    never_moves: frozenset[int] = frozenset()  # regions


def choose_regions(
    tracklets: list[Tracklet], k: int | str, frames: int, diagonal: float, lam: float
) -> Regions:
    """Each of the k - 1 subjects that matter most gets a region, and STkM groups the rest with them."""
    subjects = find_subjects(tracklets, frames, diagonal)
    movers = [subject for subject in subjects if not never_moves(subject)]
    counted = movers or subjects
    scores = [sum(each.confidence_sum for each in subject.tracklets) / frames for subject in counted]
    if isinstance(k, str):
        k = min(MAX_K, 1 + max(1, sum(score >= AUTO_SCORE * max(scores) for score in scores)))
    seats = [Subject(list(subject.tracklets)) for subject in subjects[: k - 1]]
    standing = []
    for tracklet in (each for subject in counted[k - 1 :] for each in subject.tracklets):
        free = [seat for seat in seats if seat.is_free_for(tracklet)] if len(seats) > 1 else []
        if free:
            min(free, key=lambda seat: unlikeness(seat.leading, tracklet)).tracklets.append(tracklet)
        else:
            standing.append(tracklet)
    still = frozenset(region for region, seat in enumerate(seats, 1) if never_moves(seat))
    return Regions(
        k, _cluster(seats, standing, frames, diagonal, lam), [round(score, 4) for score in scores], still
    )


def _cluster(
    seats: list[Subject], standing: list[Tracklet], frames: int, diagonal: float, lam: float
) -> dict[int, int]:
    """Phase 1 on tracklets as moving points, seeded by the seats. Each joins the region it is in most."""
    everyone = [each for seat in seats for each in seat.tracklets] + standing
    if len(seats) < 2:
        return {each.id: 1 for each in everyone}
    seat_of = np.array([n for n, seat in enumerate(seats) for _ in seat.tracklets] + [-1] * len(standing))
    looks = np.stack([each.look for each in everyone])
    looks = (
        LOOK_WEIGHT
        * looks
        @ np.linalg.svd(looks - looks.mean(axis=0), full_matrices=False)[2][:LOOK_DIMENSIONS].T
    )
    first, last = np.array([(each.first, each.last) for each in everyone]).T
    votes = np.zeros((len(everyone), len(seats)))
    for start in range(0, frames, WINDOW * STEP):
        times = np.arange(start, min(frames, start + WINDOW * STEP), STEP)
        present = (times[:, None] + STEP > first) & (times[:, None] <= last)
        here = np.flatnonzero(present.any(axis=0))
        used = np.unique(seat_of[here][seat_of[here] >= 0])
        if not len(used):
            continue
        present = present[:, here]
        places = np.array(
            [
                [np.interp(times, everyone[n].path[:, 0], everyone[n].path[:, axis]) for axis in (1, 2)]
                for n in here
            ]
        )
        points = np.concatenate(
            [
                places.transpose(2, 0, 1) / diagonal,
                np.broadcast_to(looks[here], (len(times), *looks[here].shape)),
            ],
            axis=-1,
        )
        seeds = np.stack([_seed(points, present & (seat_of[here] == seat)) for seat in used], axis=1)
        # λ is shared among the regions, so that a crowd's centres follow as closely as a pair's.
        solution = descend(points, seeds, lam / len(used), present.astype(float), max_iter=5)
        votes[np.ix_(here, used)] += (solution.weights * present[..., None]).sum(axis=0)
    return {each.id: int(region) + 1 for each, region in zip(everyone, votes.argmax(axis=1), strict=True)}


def _seed(points: np.ndarray, mine: np.ndarray) -> np.ndarray:
    """The (T, m) path of the points marked in (T, N) `mine`, bridged where none is."""
    steps = np.flatnonzero(mine.any(axis=1))
    path = points[steps, mine[steps].argmax(axis=1)]
    return np.stack([np.interp(np.arange(len(points)), steps, column) for column in path.T], axis=1)
