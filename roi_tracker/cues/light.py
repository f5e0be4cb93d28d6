"""Bring a picture into the light of another: exposure, white balance, flicker bands and broad shadows."""

import cv2
import numpy as np

from roi_tracker.images import distance, grey, size_of

THUMBNAIL = 64, 96  # rows are finer, for the bands that mains light leaves with a rolling shutter
BROAD = 27  # thumbnail columns in a median that no subject can sway
DARK = 8  # grey levels added before a ratio is taken, since the ratio of two blacks is noise
UNSEEN = 2  # grey levels; a smaller correction is not worth making
FEW = 0.06  # share of a picture
STEPS = 200  # of a log gain of 1, so that OpenCV's quick 8-bit median can take it


def relit(picture: np.ndarray, model: np.ndarray) -> tuple[np.ndarray, float]:
    """The picture in the light of `model`, and the overall gain that took, which also raised its noise."""
    have, want = (cv2.resize(each, THUMBNAIL, interpolation=cv2.INTER_NEAREST) for each in (picture, model))
    if _same_light(have, want):
        return picture, 1.0
    levels = grey(want)
    bright = levels[::2, ::2] >= cv2.mean(levels)[0]
    ratios = (want[::2, ::2][bright] + np.float32(0.5)) / (have[::2, ::2][bright] + np.float32(0.5))
    gains = np.atleast_1d(_middle(ratios, 0))
    brightest = float(levels.max())
    if np.abs(gains - 1).max() * brightest >= UNSEEN:
        picture, have = (cv2.transform(each, np.diag(gains)) for each in (picture, have))

    logs = np.log((levels + np.float32(DARK)) / (grey(have) + np.float32(DARK)))
    rows = _middle(logs, 1)[:, None]
    coded = cv2.resize(np.clip((logs - rows) * STEPS + 128.5, 0, 255).astype(np.uint8), THUMBNAIL[:1] * 2)
    edge = BROAD // 2
    coded = cv2.medianBlur(cv2.copyMakeBorder(coded, *[edge] * 4, cv2.BORDER_REFLECT), BROAD)
    broad = (cv2.resize(coded[edge:-edge, edge:-edge], THUMBNAIL) - np.float32(128)) / STEPS
    field = np.exp(rows + broad)
    if (np.abs(field - 1) * levels).max() >= 2 * UNSEEN:
        field = cv2.resize(field, size_of(picture))
        field = field if picture.ndim == 2 else cv2.merge([field] * 3)
        picture = cv2.multiply(picture, field, dtype=cv2.CV_8U)
    return picture, float(gains.mean())


def _same_light(have: np.ndarray, want: np.ndarray) -> bool:
    """Too few pixels differ for any median to move."""
    differing = cv2.compare(
        distance(*(cv2.blur(each, (3, 1)) for each in (have, want))), 2 * UNSEEN, cv2.CMP_GT
    )
    return cv2.mean(differing)[0] < 255 * FEW and cv2.reduce(differing, 1, cv2.REDUCE_AVG).max() < 128


def _middle(values: np.ndarray, axis: int) -> np.ndarray:
    """The median, without NumPy's overhead for small arrays."""
    return np.sort(values, axis).take(values.shape[axis] // 2, axis)
