"""Subjects before a steady camera: what differs from the background plate."""

from collections import deque
from collections.abc import Iterator, Sequence
from itertools import chain, islice

import cv2
import numpy as np

from roi_tracker.features.images import Size, around, disc, size_of
from roi_tracker.features.plate import LEAST_CHANGE, Plate, seen_by
from roi_tracker.regions.figure import figure_scores
from roi_tracker.regions.follow import Figure, Follower
from roi_tracker.regions.pieces import Basis, Piece, Sighting
from roi_tracker.regions.survey import Stretch
from roi_tracker.threads import Workers, drained

WINDOW = 12  # frames that STkM sees at once
LEAD_IN = 36  # frames followed backwards first, to part subjects that touch at the start
CELL = 8  # side of a super-pixel
PLAIN_CHANGE = 5 * LEAST_CHANGE  # a greater difference is no more certainly a subject
FRINGE, FRINGE_REACH = 0.22, 9  # under this share of the strongest difference nearby is blur or shadow
GAP = 0.05  # share of a subject's width that is bridged, for stripes in the background's colour
HOLE = 0.1  # share of a subject's area up to which a hole in it is filled
LEAST_AREA = 6  # pixels
STILL_CONFIDENCE = 0.3


def steady_sightings(
    stretch: Stretch, follower: Follower, lam: float, workers: Workers
) -> Iterator[Sighting]:
    """A sighting for each picture of a stretch that has a plate."""
    plate, to_plate = stretch.plate, stretch.to_plate
    assert plate is not None
    islands = _Islands(plate, follower.ids)
    figures = _figures(stretch.pictures, plate, to_plate, lam, workers)
    lead = deque(islice(figures, LEAD_IN if follower.is_idle else 0))
    follower.rehearse(lead)
    for matrix, figure in zip(to_plate, chain(drained(lead), figures), strict=True):
        pieces = follower.step(figure)
        yield Sighting(figure.picture, islands.pieces(matrix, size_of(figure.picture)) + pieces)


class _Islands:
    """The plate's lone things that never move, cut out again only when the camera does."""

    def __init__(self, plate: Plate, ids: Iterator[int]) -> None:
        self._labels, self._ids = plate.islands, [next(ids) for _ in range(plate.islands.max())]
        self._matrix, self._pieces = np.zeros((3, 3)), list[Piece]()

    def pieces(self, to_plate: np.ndarray, size: Size) -> list[Piece]:
        if self._ids and not np.array_equal(to_plate, self._matrix):
            labels, self._matrix = seen_by(self._labels, to_plate, size), to_plate
            self._pieces = [
                piece
                for label, tracklet in enumerate(self._ids, 1)
                for piece in Piece.cut(tracklet, labels == label, (0, 0), STILL_CONFIDENCE, Basis.LOOKS)
            ]
        return self._pieces


def _figures(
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
