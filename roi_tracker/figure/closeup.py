"""From the outlined close views of a window's key frames to the detections in each of its frames."""

from dataclasses import dataclass

import cv2
import numpy as np

from roi_tracker.cues.flow import fetch
from roi_tracker.detections import Detection, FrameDetections
from roi_tracker.figure.refine import Refiner
from roi_tracker.figure.views import pixels_of, view
from roi_tracker.images import overlap, resize, size_of

SPECK = 0.02  # parts under this share of the figure are dropped
EDGE_ERROR = 0.003  # how far off an outline usually is, as a share of the frame's mean side


@dataclass(frozen=True)
class CloseUps:
    keys: list[int]
    boxes: np.ndarray  # (keys, 4)
    refiner: Refiner
    shares: list[list[np.ndarray]]  # by key, then subject: its share of each pixel; empty for one subject
    tracklets: list[int]
    distinctness: list[float]  # by key
    presence: float
    areas: np.ndarray | None  # see Hints.areas

    def detections(self, frame: int, picture: np.ndarray) -> FrameDetections:
        place = float(np.interp(frame, self.keys, range(len(self.keys))))
        key, nearest = int(place), round(place)
        box = np.array([np.interp(frame, self.keys, edge) for edge in self.boxes.T])
        figure, shares = self.refiner.figure[key], self.shares[nearest]
        if place > key:
            figure, links = self.refiner.between(view(picture, box, size_of(figure)), key, place - key)
            shares = [fetch(share, links[nearest].moves) for share in shares]

        rows, columns = pixels_of(box, size_of(picture))
        size = columns.stop - columns.start, rows.stop - rows.start
        mask = resize(_without_specks(figure), size) > 0.5
        masks = [mask]
        if shares:
            owner = np.argmax([resize(share, size) for share in shares], axis=0)
            masks = [mask & (owner == subject) for subject in range(len(shares))]
        distinctness = float(np.interp(frame, self.keys, self.distinctness))
        trust = self.presence * distinctness**0.5 * _crispness(figure)
        error = EDGE_ERROR * picture[..., 0].size ** 0.5
        origin, patch = (columns.start, rows.start), picture[rows, columns]
        parts = [(0, each) for each in masks]
        if self.areas is not None:
            areas = self.areas[rows, columns]
            parts = [
                (arena - 1, each & (areas == arena))
                for each in masks
                for arena in range(1, self.areas.max() + 1)
            ]
        detections = [
            detection
            for tracklet, (arena, each) in zip(self.tracklets, parts, strict=False)
            for detection in Detection.cut(tracklet, each, origin, trust * _core(each, error), patch, arena)
        ]
        return FrameDetections(size_of(picture), detections)


def _without_specks(figure: np.ndarray) -> np.ndarray:
    _, labels, parts, _ = cv2.connectedComponentsWithStats((figure > 0.5).view(np.uint8))
    specks = parts[:, cv2.CC_STAT_AREA] < SPECK * parts[1:, cv2.CC_STAT_AREA].sum()
    specks[0] = False
    return np.where(specks[labels], np.float32(0), figure) if specks.any() else figure


def _crispness(figure: np.ndarray) -> float:
    """High when little of the possible figure is uncertain."""
    return overlap(figure > 0.7, figure > 0.3) ** 0.5


def _core(mask: np.ndarray, error: float) -> float:
    """The overlap with the truth that an outline `error` pixels off would leave. Thin shapes suffer most."""
    outlines = cv2.findContours(mask.view(np.uint8), cv2.RETR_LIST, cv2.CHAIN_APPROX_SIMPLE)[0]
    area = np.count_nonzero(mask)
    return area / (area + error * sum(cv2.arcLength(outline, True) for outline in outlines) + 1e-9)
