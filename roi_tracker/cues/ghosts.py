"""Subjects that rested long enough to become part of a background plate."""

from collections.abc import Iterator

import cv2
import numpy as np

from roi_tracker.cues.plate import CELL, LEAST_CHANGE
from roi_tracker.images import around, colour_bins, disc, distance, edges, fit_area, resize, size_of

CLEAR_CHANGE = 2 * LEAST_CHANGE
GHOST_EDGE = 1.6  # an outline this much sharper in the plate than in a frame is a subject that has left
SHORTEST_OUTLINE = 16  # pixels; on fewer, noise decides which is sharper
BARE_AREA, BARE_WINDOW = 160 * 90, 35  # a median this wide erases anything up to a few percent of the frame
PLAIN_SURROUND = 0.75  # share of an island's surround that must be plain background
LONE = 7  # one that never stirs must have this many times the contrast of most of its wider surround
WIDE_RING = 32  # pixels, at least
STIRRING = 0.04  # an island of which this share usually differs is alive: a fish that hovers
ROUNDNESS = 0.2  # least ratio of an island's axes; road markings and cracks are thinner
SOLIDITY = 0.35  # least share of its box that an island fills; rims and branches fill less
LEAST_ISLAND = 30  # pixels


def remove_ghosts(image: np.ndarray, samples: list[np.ndarray]) -> np.ndarray:
    """Paint over subjects in the plate `image` from samples in which they are away. Returns where."""
    painted = np.zeros(image.shape[:2], bool)
    plate_edges = edges(image)
    for sample in samples:
        changed = (distance(sample, image) > CLEAR_CHANGE).view(np.uint8)
        changed = cv2.morphologyEx(
            cv2.morphologyEx(changed, cv2.MORPH_OPEN, disc(1)), cv2.MORPH_CLOSE, disc(2)
        )
        sample_edges = edges(sample)
        for outline in cv2.findContours(changed, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_NONE)[0]:
            x, y = outline.reshape(-1, 2).T
            if len(x) < SHORTEST_OUTLINE or plate_edges[y, x].mean() < GHOST_EDGE * sample_edges[y, x].mean():
                continue
            box = around(cv2.boundingRect(outline), CELL)
            patch = np.zeros(changed[box].shape, np.uint8)
            cv2.drawContours(patch, [outline], 0, (1,), cv2.FILLED, offset=(-box[1].start, -box[0].start))
            if np.isin(colour_bins(image[box][patch > 0]), colour_bins(sample[box])).mean() > 0.5:
                continue  # a leaf that has only swayed aside leaves its colours close by
            where = cv2.dilate(patch, disc(4)) > 0
            image[box][where] = sample[box][where]
            painted[box] |= where
            plate_edges[box] = edges(image[box])
    return painted


def settle_islands(image: np.ndarray, samples: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Deal with compact things that stand on a plain surround in the plate `image` and never leave.

    One that stirs is alive, and is painted out with the surround's colour. Returns where it painted, and
    labels of the lone ones that never stir, which may be fixtures or subjects asleep.
    """
    size = size_of(image)
    bare = resize(cv2.medianBlur(resize(image, fit_area(size, BARE_AREA)), BARE_WINDOW), size)
    contrast = distance(image, bare)
    painted, still = np.zeros(contrast.shape, bool), np.zeros(contrast.shape, np.uint8)
    for box, body in _compact_bodies(contrast):
        if painted[box][body].any() or still[box][body].any():
            continue
        away, width = cv2.distanceTransform((~body).view(np.uint8), cv2.DIST_L2, 3), body.sum() ** 0.5
        gap = max(3, 0.1 * width)
        near, far = (
            contrast[box][(away > gap) & (away <= reach)] for reach in (3 * gap, max(gap + width, WIDE_RING))
        )
        if not near.size or (near < CLEAR_CHANGE).mean() < PLAIN_SURROUND:
            continue
        stirs = (distance(sample[box], image[box])[body] > CLEAR_CHANGE for sample in samples)
        if np.median([each.mean() for each in stirs]) > STIRRING:
            where = away <= gap
            image[box] = cv2.inpaint(image[box], where.view(np.uint8), 3, cv2.INPAINT_TELEA)
            painted[box] |= where
        elif np.median(contrast[box][body]) >= LONE * np.percentile(far, 85) and still.max() < 255:
            still[box][body] = still.max() + 1
    return painted, still


def _compact_bodies(contrast: np.ndarray) -> Iterator[tuple[tuple[slice, slice], np.ndarray]]:
    """A generous box and a mask in it, for each solid patch of contrast that is clear of the border."""
    columns, rows = size_of(contrast)
    marked = cv2.morphologyEx((contrast > 1.5 * CLEAR_CHANGE).view(np.uint8), cv2.MORPH_CLOSE, disc(1))
    for radius in (1, 4, 8):  # the wider ones free a body from the stems that it touches
        opened = cv2.morphologyEx(marked, cv2.MORPH_OPEN, disc(radius))
        for outline in cv2.findContours(opened, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)[0]:
            left, top, width, height = cv2.boundingRect(outline)
            area, axes = cv2.contourArea(outline), cv2.minAreaRect(outline)[1]
            if area < LEAST_ISLAND or min(left, top, columns - left - width, rows - top - height) == 0:
                continue
            if min(axes) < ROUNDNESS * max(axes) or area < SOLIDITY * axes[0] * axes[1]:
                continue
            box = around((left, top, width, height), max(width, height) + WIDE_RING)
            body = np.zeros(opened[box].shape, np.uint8)
            cv2.drawContours(body, [outline], 0, (1,), cv2.FILLED, offset=(-box[1].start, -box[0].start))
            yield box, (body | cv2.dilate(body, disc(2 * radius)) & marked[box]) > 0
