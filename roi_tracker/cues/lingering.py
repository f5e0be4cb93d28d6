"""Whether a plate would hold the subjects instead of showing them."""

import cv2
import numpy as np

from roi_tracker.cues.plate import TRIAL_AREA, TRIAL_SAMPLES, UNSETTLED, Samples, median, rescaled
from roi_tracker.images import Size, disc, distance, edges, evenly, fit_area, resize, size_of, square

LEAST_CHANGE = 0.015  # share of the scene; smaller subjects are too few of the backbone's cells
LINGERING = 1 / 3  # share of the change that lies where the scene is seldom bare
SURROUND = 10  # pixels of the trial plate
DETAILED = 14  # the usual range of colour in a surround from which what a subject hides cannot be guessed


def subjects_linger(pictures: list[np.ndarray], to_plate: list[np.ndarray], size: Size) -> bool:
    """Whether sizeable subjects mostly stay where they are, before a scene too detailed to be guessed."""
    small = fit_area(size_of(pictures[0]), TRIAL_AREA)
    chosen = evenly(len(pictures), TRIAL_SAMPLES)
    matrices, size = rescaled([to_plate[n] for n in chosen], size, size_of(pictures[0]), small)
    samples = Samples([resize(pictures[n], small) for n in chosen], matrices, size)
    plate = median(samples.pictures, samples.seen)
    differences = [distance(each, plate) for each in samples.pictures]
    changed = np.stack(
        [
            cv2.morphologyEx((each > 2 * UNSETTLED).view(np.uint8), cv2.MORPH_OPEN, square(1))
            for each in differences
        ]
    )
    seldom_bare = cv2.dilate(median(differences, samples.seen), disc(1)) > UNSETTLED
    change = (changed * differences).sum(axis=0)
    if changed.mean() < LEAST_CHANGE or change[seldom_bare].sum() < LINGERING * change.sum():
        return False
    surround = (cv2.dilate(changed.max(axis=0) & seldom_bare, square(SURROUND)) > 0) & ~seldom_bare
    return bool(surround.any() and np.median(edges(plate)[surround]) > DETAILED)
