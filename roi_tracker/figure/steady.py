"""Subjects before a steady camera: what differs from the background plate."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice

import cv2
import numpy as np

from roi_tracker.cues.plate import LEAST_CHANGE, Plate
from roi_tracker.figure.scores import figure_scores
from roi_tracker.images import around, disc
from roi_tracker.threads import Workers

WINDOW = 12  # frames that STkM sees at once
CELL = 8  # side of a super-pixel
PLAIN_CHANGE = 5 * LEAST_CHANGE  # a greater difference is no more certainly a subject
FRINGE, FRINGE_REACH = 0.22, 9  # under this share of the strongest difference nearby is blur or shadow
GAP = 0.05  # share of a subject's width that is bridged, for stripes in the background's colour
HOLE = 0.1  # share of a subject's area up to which a hole in it is filled
LEAST_AREA = 6  # pixels


@dataclass(frozen=True)
class Figure:
    picture: np.ndarray
    mask: np.ndarray  # uint8, of everything that may be a subject
    difference: np.ndarray  # uint8, from the plate


def steady_figures(
    pictures: Iterator[np.ndarray], plate: Plate, to_plate: list[np.ndarray], lam: float, workers: Workers
) -> Iterator[Figure]:
    for start in range(0, len(to_plate), WINDOW):
        matrices = to_plate[start : start + WINDOW]
        window = list(islice(pictures, len(matrices)))
        differences, changes = zip(*workers.map(plate.compare, window, matrices), strict=True)
        yield from map(
            Figure, window, workers.map(_to_pixels, changes, _figure_cells(changes, lam)), differences
        )


def _figure_cells(changes: Sequence[np.ndarray], lam: float) -> np.ndarray:
    """(T, rows, columns) super-pixels that STkM gives to the figure, by the strongest change in each."""
    square = np.ones((CELL, CELL), np.uint8)
    cells = np.stack(
        [cv2.dilate(cv2.blur(each, (3, 3)), square, anchor=(0, 0))[::CELL, ::CELL] for each in changes]
    )
    points = np.minimum(cells, PLAIN_CHANGE).reshape(len(cells), -1, 1).astype(np.float32)
    seeds = np.array([[0], [max(points.max(), 2 * LEAST_CHANGE)]])
    return (figure_scores(points, seeds, lam) > 0.5).reshape(cells.shape) & (cells > LEAST_CHANGE)


def _to_pixels(change: np.ndarray, figure: np.ndarray) -> np.ndarray:
    """The uint8 mask of changed pixels in and beside figure cells, made solid."""
    mask = np.zeros(change.shape, np.uint8)
    count, groups, boxes, _ = cv2.connectedComponentsWithStats(
        cv2.dilate(figure.view(np.uint8), np.ones((3, 3)))
    )
    for group in range(1, count):
        left, top, width, height = boxes[group, :4]
        box = around(boxes[group] * CELL, 0)
        local = change[box]
        mine = groups[top : top + height, left : left + width] == group
        mine = mine.repeat(CELL, axis=0).repeat(CELL, axis=1)[: local.shape[0], : local.shape[1]]
        peak = cv2.dilate(local, np.ones((FRINGE_REACH, FRINGE_REACH), np.uint8))
        solid = ((local > cv2.convertScaleAbs(peak, alpha=FRINGE)) & mine).view(np.uint8)
        mask[box] |= _solid(solid)
    return mask


def _solid(mask: np.ndarray) -> np.ndarray:
    """The mask without specks, and with narrow gaps and small holes closed."""
    mask = cv2.medianBlur(mask, 3)
    _, labels, boxes, _ = cv2.connectedComponentsWithStats(mask)
    if len(boxes) == 1:
        return mask
    largest = boxes[1:, cv2.CC_STAT_AREA].max()
    mask &= (boxes[:, cv2.CC_STAT_AREA] >= LEAST_AREA)[labels]
    radius = max(1, round(GAP * largest**0.5))
    padded = cv2.morphologyEx(np.pad(mask, radius), cv2.MORPH_CLOSE, disc(radius), borderValue=(0,))
    mask = np.ascontiguousarray(padded[radius:-radius, radius:-radius])
    outlines, family = cv2.findContours(mask, cv2.RETR_CCOMP, cv2.CHAIN_APPROX_SIMPLE)
    for outline, (*_, parent) in zip(outlines, family[0] if outlines else [], strict=True):
        if parent >= 0 and cv2.contourArea(outline) < HOLE * cv2.contourArea(outlines[parent]):
            cv2.drawContours(mask, [outline], 0, (1,), cv2.FILLED)
    return mask
