"""A short account of each tracklet, kept while a clip is read, from which regions are chosen at its end."""

from array import array
from dataclasses import dataclass, field
from functools import cached_property

import cv2
import numpy as np

from roi_tracker.detections import Basis, Detection, FrameDetections
from roi_tracker.images import COLOURS, colour_bins

STEP = 4  # frames between the sightings that a path keeps
CLOSED_AFTER = 50  # frames unseen, after which no finder will continue a tracklet
SHORTEST = 3  # frames; anything briefer is noise
# Bubbles, dust and glints are small and faint: the confidence that clears a thing falls with its area.
SPECK_AREAS, SPECK_CONFIDENCES = (0, 80), (0.86, 0.64)
SPECK_FRAMES, STRAIGHT = 50, 0.6  # a speck is alive only if it lasts this long and does not just drift


@dataclass(eq=False)
class Tracklet:
    id: int
    basis: Basis
    first: int  # frames, counted from the first one read
    last: int = 0
    frames: int = 0
    confidence_sum: float = 0.0
    colours: np.ndarray = field(default_factory=lambda: np.zeros(COLOURS, np.float32))
    rows: array = field(default_factory=lambda: array("d"))

    def note(self, frame: int, piece: Detection, picture: np.ndarray) -> None:
        if self.frames % STEP != 1 and self.frames:
            del self.rows[-4:]  # the latest sighting is always kept, until a later one comes
        moments = cv2.moments(piece.mask.view(np.uint8), binaryImage=True)
        area = moments["m00"]
        self.rows.extend([frame, piece.left + moments["m10"] / area, piece.top + moments["m01"] / area, area])
        if self.frames % STEP == 0:
            self.colours += np.bincount(colour_bins(picture[piece.box][piece.mask]), minlength=COLOURS)
        self.last, self.frames = frame, self.frames + 1
        self.confidence_sum += piece.confidence

    # What follows is read only once the tracklet has ended.

    @cached_property
    def path(self) -> np.ndarray:
        """(n, 4) rows of frame, x, y and area."""
        return np.frombuffer(self.rows).reshape(-1, 4)

    @cached_property
    def area(self) -> float:
        """When well in view."""
        return float(np.percentile(self.path[:, 3], 70))

    @cached_property
    def look(self) -> np.ndarray:
        """A unit vector; the dot product of two is the overlap of their colours."""
        return np.sqrt(self.colours / self.colours.sum())

    @property
    def confidence(self) -> float:
        return self.confidence_sum / self.frames

    @property
    def weight(self) -> float:
        """How much it matters: long, large and clear."""
        return self.confidence_sum * self.area**0.5

    @property
    def travel(self) -> float:
        """The extent of its path, in its own widths."""
        return float(np.hypot(*np.ptp(self.path[:, 1:3], axis=0))) / self.area**0.5

    def is_debris(self, clip_frames: int) -> bool:
        if self.basis is not Basis.CHANGE:
            return False
        if self.frames < min(SHORTEST, clip_frames):
            return True
        if self.confidence >= np.interp(self.area, SPECK_AREAS, SPECK_CONFIDENCES, right=0):
            return False
        places = self.path[:, 1:3]
        walked = np.linalg.norm(np.diff(places, axis=0), axis=1).sum()
        drifts = np.linalg.norm(places[-1] - places[0]) >= STRAIGHT * walked
        return bool(drifts or self.frames < min(SPECK_FRAMES, 0.8 * clip_frames))


class TrackletLog:
    def __init__(self) -> None:
        self.frames = 0
        self._open: dict[int, Tracklet] = {}
        self._closed: list[Tracklet] = []

    def note(self, sighting: FrameDetections) -> None:
        for piece in sighting.pieces:
            if piece.tracklet not in self._open:
                self._open[piece.tracklet] = Tracklet(piece.tracklet, piece.basis, self.frames)
            self._open[piece.tracklet].note(self.frames, piece, sighting.picture)
        self.frames += 1
        self._close(
            [
                each
                for each in self._open.values()
                if each.basis is Basis.CHANGE and each.last < self.frames - CLOSED_AFTER
            ]
        )

    def tracklets(self) -> list[Tracklet]:
        """All but the debris, once the clip has ended."""
        self._close(list(self._open.values()))
        return sorted(self._closed, key=lambda each: (each.first, each.id))

    def _close(self, tracklets: list[Tracklet]) -> None:
        self._closed += [each for each in tracklets if not each.is_debris(self.frames)]
        for each in tracklets:
            del self._open[each.id]
