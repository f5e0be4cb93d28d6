"""Before a steady camera nearly every pixel is idle. Cut the idle rows and columns out of a frame."""

import cv2
import numpy as np

from roi_tracker.images import shrunk, square


class Busy:
    """The rows and columns within `margin` of sixteen pixels whose mean difference is above `least`."""

    def __init__(self, difference: np.ndarray, least: float, margin: float) -> None:
        height, self._width = self._shape = difference.shape
        # By whole blocks, since OpenCV halves even sides far more quickly.
        blocks = max(1, self._width // 4), max(1, height // 4)
        means = shrunk(difference[: 4 * blocks[1], : 4 * blocks[0]], blocks)
        busy = cv2.threshold(means, least, 1, cv2.THRESH_BINARY)[1]
        reach = square(int(margin / 4) + 2)[:, :1]
        rows, columns = (
            np.append(lines, lines[-1]).repeat(4)[:length]
            for axis, length in ((1, height), (0, self._width))
            for lines in [cv2.dilate(busy.max(axis=axis), reach).ravel() > 0]
        )
        self._rows = np.flatnonzero(rows)
        self._spans = np.flatnonzero(np.diff(columns, prepend=False, append=False)).reshape(-1, 2).tolist()
        self.share = len(self._rows) * np.count_nonzero(columns) / difference.size

    def gather(self, image: np.ndarray) -> np.ndarray:
        return np.hstack([image[self._rows, start:stop] for start, stop in self._spans])

    def spread(self, gathered: np.ndarray) -> np.ndarray:
        """A mask back in its place."""
        mask, done = np.zeros(self._shape, gathered.dtype), 0
        for start, stop in self._spans:
            mask[self._rows, start:stop] = gathered[:, done : done + stop - start]
            done += stop - start
        return mask
