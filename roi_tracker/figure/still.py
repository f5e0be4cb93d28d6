"""Subjects that give no seeds because they never move: those that were clicked, and lone ones."""

import cv2
import numpy as np

from roi_tracker.figure.seeds import FAINTEST, Body, body_of
from roi_tracker.images import depth_in, disc, distance, fit_area, parts_of, resize, size_of

BARE_AREA, BARE_WINDOW = 160 * 90, 35  # a median this wide erases anything up to a few percent of the frame


def standing_out(picture: np.ndarray) -> np.ndarray:
    """How far each pixel differs from the usual colour of its wide surround."""
    size = size_of(picture)
    bare = cv2.medianBlur(resize(picture, fit_area(size, BARE_AREA)), BARE_WINDOW)
    return distance(picture, resize(bare, size))


def body_at(sample: int, contrast: np.ndarray, x: int, y: int, level: float | None = None) -> Body | None:
    """The patch round a pixel whose contrast is above `level`, or else above half of that pixel's own."""
    here = float(np.median(contrast[max(0, y - 1) : y + 2, max(0, x - 1) : x + 2]))
    if here < max(level or 0, FAINTEST):
        return None
    mask = cv2.morphologyEx((contrast > (level or here / 2)).view(np.uint8), cv2.MORPH_CLOSE, disc(1))
    for box, part in parts_of(mask):
        row, column = y - box[0].start, x - box[1].start
        if 0 <= row < part.shape[0] and 0 <= column < part.shape[1] and part[row, column]:
            return body_of(sample, box, part)
    return None


def lone_bodies(picture: np.ndarray) -> list[Body]:
    """The compact things in a picture that is otherwise blank. Where there is any scenery, none."""
    contrast = standing_out(picture)
    level = max(FAINTEST, contrast.max() / 4)
    marked = contrast > level
    if marked[[0, -1]].any() or marked[:, [0, -1]].any():
        return []
    if (contrast[cv2.dilate(marked.view(np.uint8), disc(3)) == 0] > level / 2).any():
        return []
    parts = list(parts_of(marked))
    compact = all(8 * depth_in(part).max() > max(part.shape) and part.sum() > 9 for _, part in parts)
    return [body_of(0, box, part) for box, part in parts] if compact else []
