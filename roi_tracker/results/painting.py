"""From a frame's pieces to its mask at display size, and the measures of each region in it."""

import cv2
import numpy as np

from roi_tracker.detections import Detection
from roi_tracker.images import Size
from roi_tracker.results.store import MEASURES
from roi_tracker.video.selection import Box

SMOOTHING = 0.6  # working pixels; rounds off the steps of an enlarged mask, and keeps one-pixel lines


def paint(
    pieces: list[Detection],
    regions: dict[int, int],
    k: int,
    working: Size,
    crop: Box,
    display: Size,
    smooth: bool,
) -> tuple[np.ndarray, np.ndarray]:
    """The uint8 mask, and a (k - 1, 8) table of MEASURES that is NaN for absent regions."""
    mask = np.zeros(display[::-1], np.uint8)
    window = mask[crop[1] : crop[1] + crop[3], crop[0] : crop[0] + crop[2]]
    scale = np.array(crop[2:]) / working
    drawn: dict[int, list[tuple[int, int, int, int, float, int]]] = {}
    for piece in pieces:
        if region := regions.get(piece.tracklet):
            left, top, patch = _enlarged(piece, scale, crop[2:], smooth)
            right, bottom = left + patch.shape[1], top + patch.shape[0]
            np.copyto(window[top:bottom, left:right], np.uint8(region), where=patch)
            drawn.setdefault(region, []).append(
                (left, top, right, bottom, piece.confidence, int(piece.mask.sum()))
            )
    measures = np.full((k - 1, len(MEASURES)), np.nan)
    for region, parts in drawn.items():
        table = np.array(parts)
        (left, top), (right, bottom) = (
            table[:, :2].min(axis=0).astype(int),
            table[:, 2:4].max(axis=0).astype(int),
        )
        mine = (window[top:bottom, left:right] == region).view(np.uint8)
        moments = cv2.moments(mine, binaryImage=True)
        if area := moments["m00"]:
            x, y, width, height = cv2.boundingRect(mine)
            left, top = left + crop[0], top + crop[1]
            centre = left + moments["m10"] / area, top + moments["m01"] / area
            confidence = np.average(table[:, 4], weights=table[:, 5])
            measures[region - 1] = *centre, left + x, top + y, width, height, area, confidence
    return mask, measures


def _enlarged(piece: Detection, scale: np.ndarray, limit: Size, smooth: bool) -> tuple[int, int, np.ndarray]:
    if (scale == 1).all():
        return piece.left, piece.top, piece.mask
    corner = np.array([piece.left, piece.top])
    start = np.minimum(np.rint(corner * scale).astype(int), np.array(limit) - 1)
    end = np.minimum(np.rint((corner + piece.mask.shape[::-1]) * scale).astype(int), limit)
    size = tuple(map(int, np.maximum(end - start, 1)))
    levels = piece.mask.view(np.uint8) * np.uint8(255)
    if smooth:
        levels = cv2.resize(cv2.GaussianBlur(levels, (3, 3), SMOOTHING), size, interpolation=cv2.INTER_LINEAR)
    else:
        levels = cv2.resize(levels, size, interpolation=cv2.INTER_NEAREST_EXACT)
    return int(start[0]), int(start[1]), levels > 127
