"""Follow the figure of a stretch that has a plate."""

from collections import deque
from collections.abc import Iterator
from itertools import chain, islice

import numpy as np

from roi_tracker.cues.plate import Plate, seen_by
from roi_tracker.cues.survey import Stretch
from roi_tracker.detections import Basis, Detection, FrameDetections
from roi_tracker.figure.steady import steady_figures
from roi_tracker.identity.follow import Follower
from roi_tracker.images import Size, size_of
from roi_tracker.threads import Workers, drained

LEAD_IN = 36  # frames followed backwards first, to part subjects that touch at the start
STILL_CONFIDENCE = 0.3


def steady_sightings(
    stretch: Stretch, follower: Follower, lam: float, workers: Workers
) -> Iterator[FrameDetections]:
    """A sighting for each picture of a stretch that has a plate."""
    plate, to_plate = stretch.plate, stretch.to_plate
    assert plate is not None
    islands = _Islands(plate, follower.ids)
    figures = steady_figures(stretch.pictures, plate, to_plate, lam, workers)
    lead = deque(islice(figures, LEAD_IN if follower.is_idle else 0))
    follower.rehearse(lead)
    for matrix, figure in zip(to_plate, chain(drained(lead), figures), strict=True):
        pieces = follower.step(figure)
        yield FrameDetections(figure.picture, islands.pieces(matrix, size_of(figure.picture)) + pieces)


class _Islands:
    """The plate's lone things that never move, cut out again only when the camera does."""

    def __init__(self, plate: Plate, ids: Iterator[int]) -> None:
        self._labels, self._ids = plate.islands, [next(ids) for _ in range(plate.islands.max())]
        self._matrix, self._pieces = np.zeros((3, 3)), list[Detection]()

    def pieces(self, to_plate: np.ndarray, size: Size) -> list[Detection]:
        if self._ids and not np.array_equal(to_plate, self._matrix):
            labels, self._matrix = seen_by(self._labels, to_plate, size), to_plate
            self._pieces = [
                piece
                for label, tracklet in enumerate(self._ids, 1)
                for piece in Detection.cut(tracklet, labels == label, (0, 0), STILL_CONFIDENCE, Basis.LOOKS)
            ]
        return self._pieces
