"""The background plate, the scene without its subjects, and how a frame differs from it."""

from dataclasses import dataclass

import cv2
import numpy as np

from roi_tracker.images import Size, colour_bins, disc, distance, fit_area, resize, size_of

LEAST_CHANGE = 14  # grey levels; compression and sensor noise stay below it
CELL = 16  # pixels; the reach within which a swaying leaf's colour counts as belonging there
ROAMING_BITS = 4  # a channel, in the table of subjects' colours
SLIVER = 2  # in restless places, a change that cannot hold a disc of this radius is a leaf's edge
LIGHT_AREA, LIGHT_WINDOW = 3600, 31  # light is matched on a thumbnail, by a median too wide for any subject


@dataclass(frozen=True)
class Plate:
    """In the plate's own coordinates, which span everything that the camera saw."""

    image: np.ndarray  # RGB
    threshold: np.ndarray  # uint8
    restless: np.ndarray  # uint8 mask of where leaves, water and the like keep moving
    familiar: np.ndarray  # (rows, columns, colours) bool, the scene's colours near each cell
    roaming: np.ndarray  # bool for each colour: whether only subjects have it
    islands: np.ndarray  # uint8 labels of lone things that never move: fixtures, or subjects asleep

    def compare(self, picture: np.ndarray, to_plate: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """A frame's uint8 difference from the plate, less the scenery's own; and the same above the noise."""
        size = size_of(picture)
        expected, threshold, restless = (
            seen_by(layer, to_plate, size) for layer in (self.image, self.threshold, self.restless)
        )
        difference = distance(picture, lit_like(expected, picture))
        changed = cv2.compare(difference, threshold, cv2.CMP_GT)
        suspects = cv2.findNonZero(cv2.bitwise_and(changed, restless))
        if suspects is not None:
            x, y = suspects.reshape(-1, 2).T
            placed = cv2.perspectiveTransform(suspects.reshape(1, -1, 2).astype(np.float32), to_plate)[0]
            column, row = (
                np.clip(placed // CELL, 0, np.array(self.familiar.shape[1::-1]) - 1).astype(np.intp).T
            )
            scenery = self.familiar[row, column, colour_bins(picture[y, x])]
            changed[y[scenery], x[scenery]] = 0
            scenery |= cv2.morphologyEx(changed, cv2.MORPH_OPEN, disc(SLIVER))[y, x] == 0
            scenery &= ~self.roaming[colour_bins(picture[y, x], ROAMING_BITS)]
            changed[y, x] = np.where(scenery, 0, 255)
            difference[y[scenery], x[scenery]] = 0
        return difference, cv2.bitwise_and(difference, changed)


def lit_like(image: np.ndarray, model: np.ndarray) -> np.ndarray:
    """`image` in the light of `model`: one gain for exposure, then a smooth offset for clouds and lamps."""
    small = fit_area(size_of(image), LIGHT_AREA)
    have, want = (cv2.resize(each, small, interpolation=cv2.INTER_NEAREST) for each in (image, model))
    gain = float(np.median((want[..., 1] + np.float32(8)) / (have[..., 1] + np.float32(8))))
    if abs(gain - 1) > 0.01:
        image, have = cv2.convertScaleAbs(image, alpha=gain), cv2.convertScaleAbs(have, alpha=gain)
    edge = LIGHT_WINDOW // 2
    offset = cv2.copyMakeBorder(
        cv2.addWeighted(want, 1, have, -1, 128), edge, edge, edge, edge, cv2.BORDER_REFLECT
    )
    offset = cv2.medianBlur(offset, LIGHT_WINDOW)[edge:-edge, edge:-edge]
    if np.abs(offset.astype(np.int16) - 128).max() < LEAST_CHANGE / 4:
        return image
    return cv2.addWeighted(image, 1, resize(offset, size_of(image)), 1, -128)


def placed_on(picture: np.ndarray, to_plate: np.ndarray, size: Size) -> tuple[np.ndarray, np.ndarray]:
    """A frame in the plate's coordinates, and the mask of what it covers there."""
    if size == size_of(picture) and np.allclose(to_plate, np.eye(3)):
        return picture, np.ones(picture.shape[:2], bool)
    covered = cv2.warpPerspective(
        np.ones(picture.shape[:2], np.uint8), to_plate, size, flags=cv2.INTER_NEAREST
    )
    return cv2.warpPerspective(picture, to_plate, size, borderMode=cv2.BORDER_REPLICATE), covered > 0


def seen_by(layer: np.ndarray, to_plate: np.ndarray, size: Size) -> np.ndarray:
    """A layer of the plate in a frame's coordinates."""
    if size == size_of(layer) and np.allclose(to_plate, np.eye(3)):
        return layer
    flags = cv2.WARP_INVERSE_MAP | (cv2.INTER_LINEAR if layer.ndim == 3 else cv2.INTER_NEAREST)
    return cv2.warpPerspective(layer, to_plate, size, flags=flags, borderMode=cv2.BORDER_REPLICATE)
