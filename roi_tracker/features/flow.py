"""Optical flow, and the motion that is left once the camera's is taken out."""

import cv2
import numpy as np

from roi_tracker.features.images import disc, pixel_grid, resize, size_of

VISIBLE = 0.035  # share of a pixel's brightness by which a move must show to count in full
ROUNDING = 0.3  # grey levels; in the dark, where no move can show, the flow is taken at its word
STEP = 8  # pixels between the flow vectors that the camera's motion is fitted to
SCENERY = 60  # percent of the picture, the least salient, that is taken for scenery in that fit
# Motion counts as half certain at the largest of these: a share of the frame's fast end, a multiple of
# its median, which is noise and parallax, and a floor in pixels.
OF_FASTEST, OF_MEDIAN, LEAST_MOTION = 0.3, 3.0, 0.15


def flow(a: np.ndarray, b: np.ndarray, fine: bool) -> np.ndarray:
    """(h, w, 2) moves that take each pixel of the grey picture `a` to its place in `b`."""
    search = cv2.DISOpticalFlow.create(cv2.DISOpticalFlow_PRESET_ULTRAFAST)
    search.setFinestScale(0 if fine else 1)
    return search.calc(a, b, None)


def fetch(image: np.ndarray, moves: np.ndarray) -> np.ndarray:
    """`image` read at the far end of each move."""
    places = pixel_grid(size_of(moves)) + moves
    return cv2.remap(image, places, None, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE)


def own_motion(picture: np.ndarray, neighbours: list[np.ndarray], saliency: np.ndarray) -> np.ndarray:
    """For each pixel of a grey picture, from 0 to 1, how surely it moves against the scene.

    It must do so towards every neighbouring picture, which drops the ground that a subject covers.
    """
    size = size_of(picture)
    if not neighbours:
        return np.zeros(picture.shape, np.float32)
    grid, sparse = pixel_grid(size), np.s_[STEP // 2 :: STEP, STEP // 2 :: STEP]
    interest = cv2.blur(resize(saliency, size), (15, 15))[sparse]
    scenery = interest <= np.percentile(interest, SCENERY)
    speeds, misfits = [], []
    for neighbour in neighbours:
        places = grid + flow(picture, neighbour, fine=True)
        camera, _ = cv2.findHomography(
            grid[sparse][scenery], places[sparse][scenery], cv2.LMEDS, maxIters=100
        )
        expected = grid if camera is None else cv2.perspectiveTransform(grid, camera)
        in_view = cv2.inRange(expected, np.zeros(2), np.array(size) - 1.0) > 0
        speeds.append(cv2.magnitude(*cv2.split(places - expected)) * in_view)
        misfits.append(cv2.absdiff(picture, fetch(neighbour, expected - grid)))
    speed = np.minimum.reduce(speeds)
    median, fastest = np.percentile(speed[::4, ::4], [50, 98])
    ratio = np.square(speed / np.float32(max(OF_FASTEST * fastest, OF_MEDIAN * median, LEAST_MOTION)))
    # Flow spreads a subject's motion over blank sky or water, where the camera's motion fits just as well.
    misfit = cv2.blur(cv2.dilate(np.minimum.reduce(misfits), disc(2)), (5, 5))
    return (
        ratio
        / (1 + ratio)
        * np.minimum(
            (misfit + np.float32(ROUNDING)) / (np.float32(VISIBLE) * picture + np.float32(ROUNDING)), 1
        )
    )
