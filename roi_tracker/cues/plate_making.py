"""Make a background plate from frames sampled evenly over a stretch."""

from itertools import pairwise

import cv2
import numpy as np

from roi_tracker.cues.ghosts import remove_ghosts, settle_islands
from roi_tracker.cues.plate import CELL, LEAST_CHANGE, ROAMING_BITS, Plate, lit_like, placed_on
from roi_tracker.cues.sites import Sites
from roi_tracker.images import (
    COLOURS,
    Size,
    colour_bins,
    disc,
    distance,
    evenly,
    fit_area,
    resize,
    scaling,
    size_of,
)

NOISE_FACTOR = 4  # a change counts from this many times a pixel's usual difference from the plate
FAMILIAR = 0.85  # share of the samples in which a colour must be near, to belong to the scene
RESTLESS = 0.1  # share of the samples in which familiar colours must move, for a place to be restless
LIKELY_SUBJECT, SURE_SUBJECT = 0.4, 0.8  # shares of a colour's pixels that differ from the plate
SWAY = 6  # pixels by which a restless place is widened
NEW_SHARE = 0.1  # where more of the pixels around have new colours, a subject is passing
CALM_AREA, CALM_WINDOW = 160 * 90, 9  # motion is weighed on a thumbnail, over about a subject's width
TRIAL_AREA, TRIAL_SAMPLES = 320 * 180, 9


def unsettled_share(pictures: list[np.ndarray], to_plate: list[np.ndarray], size: Size) -> float:
    """The share of the scene that mostly differs from a quick trial plate: parallax, waves or a crowd."""
    small, plate_size = fit_area(size_of(pictures[0]), TRIAL_AREA), size
    shrink = scaling(size_of(pictures[0]), small)
    size = max(1, round(plate_size[0] * shrink[0, 0])), max(1, round(plate_size[1] * shrink[1, 1]))
    chosen = evenly(len(pictures), TRIAL_SAMPLES)
    samples, seen = _aligned(
        [resize(pictures[i], small) for i in chosen],
        [shrink @ to_plate[i] @ np.linalg.inv(shrink) for i in chosen],
        size,
    )
    image = _median(samples, seen)
    usual = _median(np.stack([distance(sample, image) for sample in samples]), seen)
    judged = seen.sum(axis=0) > len(seen) / 2
    return float((cv2.dilate(usual, disc(1))[judged] > LEAST_CHANGE * 0.75).mean()) if judged.any() else 1.0


def make_plate(
    pictures: list[np.ndarray], to_plate: list[np.ndarray], size: Size, earlier: np.ndarray | None
) -> Plate | None:
    """None where subjects that stay put are better left to the backbone.

    `earlier` is the same view's previous plate, which knows what lies under a subject that now sleeps.
    """
    samples, seen = _aligned(pictures, to_plate, size)
    calm = _calm(samples, seen)
    roaming = _roaming_colours(samples, _median(samples, calm))
    bare = seen & np.stack([~_coloured(sample, roaming > LIKELY_SUBJECT) for sample in samples])
    calm = _first_available(calm & bare, bare, calm)
    image = _median(samples, calm)
    usual = _median(np.stack([distance(sample, image) for sample in samples]), calm)
    usual = cv2.blur(cv2.dilate(usual, disc(1)), (5, 5))
    threshold = np.maximum(cv2.convertScaleAbs(usual, alpha=NOISE_FACTOR), LEAST_CHANGE)

    painted = remove_ghosts(image, [*samples] if earlier is None else [lit_like(earlier, image), *samples])
    sites = Sites(image, samples)
    bodies = sites.paint_out_bodies(image)
    alive, islands = settle_islands(image, samples)
    painted = cv2.dilate((painted | alive | bodies).view(np.uint8), disc(CELL // 2)) > 0
    threshold[painted] = 2 * LEAST_CHANGE
    threshold[~seen.any(axis=0)] = 255

    hidden = (painted | _coloured(each, roaming > SURE_SUBJECT) for each in samples)
    scenes = (np.where(mask[..., None], image, each) for mask, each in zip(hidden, samples, strict=True))
    familiar = np.mean([_colours_near(scene) for scene in scenes], axis=0) >= FAMILIAR
    stirred = np.sum([_stirring(sample, image, threshold, familiar) for sample in samples], axis=0)
    restless = cv2.dilate((stirred > max(2, RESTLESS * len(samples))).astype(np.uint8) * 255, disc(SWAY))
    lifeless = not islands.any() and not any(
        cv2.erode(distance(each, image), disc(1)).max() > LEAST_CHANGE for each in samples
    )
    plate = Plate(image, threshold, restless, familiar, roaming > SURE_SUBJECT, islands)
    return None if lifeless or sites.hide_the_subjects(plate, bodies) else plate


def _stirring(
    sample: np.ndarray, image: np.ndarray, threshold: np.ndarray, familiar: np.ndarray
) -> np.ndarray:
    """Where the scene's own colours have moved in a sample, away from anything new to the scene."""
    y, x = np.nonzero(distance(sample, image) > threshold)
    known = familiar[y // CELL, x // CELL, colour_bins(sample[y, x])]
    moved, new = np.zeros((2, *threshold.shape), np.uint8)
    moved[y, x], new[y, x] = known, ~known * np.uint8(255)
    visited = cv2.blur(new, (CELL + 1, CELL + 1)) > 255 * NEW_SHARE
    visited = cv2.dilate(visited.view(np.uint8), np.ones((CELL + 1, CELL + 1), np.uint8))
    return cv2.dilate(moved, np.ones((5, 5), np.uint8)) > visited


def _aligned(
    pictures: list[np.ndarray], to_plate: list[np.ndarray], size: Size
) -> tuple[np.ndarray, np.ndarray]:
    """The samples on the plate and in one light, and what each of them saw. The unseen is the median."""
    placed = [placed_on(picture, matrix, size) for picture, matrix in zip(pictures, to_plate, strict=True)]
    samples, seen = np.stack([each[0] for each in placed]), np.stack([each[1] for each in placed])
    del placed
    rough = _median(samples, seen)
    for sample, visible in zip(samples, seen, strict=True):
        if not visible.all():
            cv2.copyTo(rough, (~visible).view(np.uint8), sample)
        sample[:] = lit_like(sample, rough)
    return samples, seen


def _calm(samples: np.ndarray, seen: np.ndarray) -> np.ndarray:
    """For each pixel, the samples with least motion around it. A lingering subject is not among them."""
    size = size_of(samples[0])
    small = fit_area(size, CALM_AREA)
    steps = [resize(np.minimum(distance(a, b), 4 * LEAST_CHANGE), small) for a, b in pairwise(samples)]
    steps = [cv2.blur(cv2.dilate(step, disc(1)), (CALM_WINDOW, CALM_WINDOW)) for step in steps]
    motion = np.maximum([steps[0], *steps], [*steps, steps[-1]]).astype(np.float32)
    motion[np.stack([resize(visible.view(np.uint8), small) for visible in seen]) == 0] = np.inf
    limit = 1.5 * np.partition(motion, 1, axis=0)[1] + LEAST_CHANGE / 4
    calm = np.stack(
        [cv2.resize((each <= limit).view(np.uint8), size, interpolation=cv2.INTER_NEAREST) for each in motion]
    )
    return _first_available(calm.view(bool) & seen, seen)


def _first_available(*choices: np.ndarray) -> np.ndarray:
    """For each pixel, the first of these (samples, h, w) selections that holds any sample there."""
    chosen = choices[0]
    for choice in choices[1:]:
        chosen = chosen | (choice & ~chosen.any(axis=0))
    return chosen


def _roaming_colours(samples: np.ndarray, image: np.ndarray) -> np.ndarray:
    """For each colour, the share of its pixels that differ from the plate: high for subjects' colours."""
    few, plate = np.ascontiguousarray(samples[:, ::3, ::3]), np.ascontiguousarray(image[::3, ::3])
    colours = colour_bins(few, ROAMING_BITS)
    differs = np.stack([distance(each, plate) > 2 * LEAST_CHANGE for each in few])
    count = 1 << (3 * ROAMING_BITS)
    return np.bincount(colours[differs], minlength=count) / (
        np.bincount(colours.ravel(), minlength=count) + 1
    )


def _coloured(sample: np.ndarray, colours: np.ndarray) -> np.ndarray:
    """The solid patches of a sample that have these colours, and a margin round them."""
    mask = colours.view(np.uint8).take(colour_bins(sample[::2, ::2], ROAMING_BITS))
    mask = cv2.dilate(cv2.morphologyEx(mask, cv2.MORPH_OPEN, disc(2)), disc(3))
    return cv2.resize(mask, size_of(sample), interpolation=cv2.INTER_NEAREST).view(bool)


def _median(samples: np.ndarray, counted: np.ndarray) -> np.ndarray:
    """The median over the samples that count at each pixel, found bit by bit: far quicker than sorting."""
    half = counted.sum(axis=0, dtype=np.uint8) // 2
    if samples.ndim == 4:
        half = np.repeat(half[..., None], 3, axis=-1)
    kept = [
        each if mask.all() else cv2.copyTo(each, mask.view(np.uint8))
        for each, mask in zip(samples, counted, strict=True)
    ]
    median = np.zeros_like(samples[0])
    for bit in (128, 64, 32, 16, 8, 4, 2, 1):
        trial, above = median | bit, np.zeros_like(median)
        for sample in kept:
            above += (sample >= trial).view(np.uint8)
        median |= (above > half).view(np.uint8) * np.uint8(bit)
    return median


def _colours_near(picture: np.ndarray) -> np.ndarray:
    """(rows, columns, colours): whether each colour occurs in each cell or one of its neighbours."""
    rows, columns = (-(-side // CELL) for side in picture.shape[:2])
    y, x = np.ogrid[0 : picture.shape[0] : 2, 0 : picture.shape[1] : 2]
    present = np.zeros(rows * columns * COLOURS, bool)
    present[((y // CELL) * columns + x // CELL) * COLOURS + colour_bins(picture[::2, ::2])] = True
    padded = np.pad(present.reshape(rows, columns, COLOURS), ((1, 1), (1, 1), (0, 0)))
    across = padded[:, :-2] | padded[:, 1:-1] | padded[:, 2:]
    return across[:-2] | across[1:-1] | across[2:]
