"""A result's stored table, in the terms of the report: the part of the frame and clip that was tracked."""

from dataclasses import dataclass

import numpy as np

from roi_tracker.results.measuring import frame_edges
from roi_tracker.results.record import Record
from roi_tracker.results.store import MEASURES, Store
from roi_tracker.video.selection import Box, Size

_STEADY = 0.9  # of the frames


@dataclass(frozen=True)
class Tracks:
    frames: np.ndarray  # the source's numbers
    edges: np.ndarray  # seconds of the source at which each frame begins, and the last one ends
    measures: np.ndarray  # (frames, k - 1, 8)
    regions: list[int]  # those that are ever in view
    crop: Box
    steady: bool  # whether the camera stands still, so that a place in the picture is a place in the scene

    @classmethod
    def read(cls, store: Store, record: Record) -> "Tracks":
        frames, times, measures = store.table()
        source = record["input"]
        left, top, width, height = record["settings"]["crop"] or (0, 0, source["width"], source["height"])
        regions = [each["region"] for each in record["regions"]]
        steady = record.get("camera", {}).get("steady_frames", len(frames)) >= _STEADY * len(frames)
        return cls(frames, frame_edges(times, record), measures, regions, (left, top, width, height), steady)

    @property
    def middles(self) -> np.ndarray:
        """For each frame, a time at which a player surely shows it."""
        return (self.edges[:-1] + self.edges[1:]) / 2

    def of(self, region: int, measure: str) -> np.ndarray:
        """One of `MEASURES` in each frame; NaN where the region is absent."""
        return self.measures[:, region - 1, MEASURES.index(measure)]

    def cropped(self, mask: np.ndarray) -> np.ndarray:
        left, top, width, height = self.crop
        return mask[top : top + height, left : left + width]

    def fitted(self, side: int) -> Size:
        return fitted(self.crop, side)


def fitted(box: Box, side: int) -> Size:
    """The box's shape, with `side` as its longer side."""
    scale = side / max(box[2:])
    return max(1, round(box[2] * scale)), max(1, round(box[3] * scale))


def shares(places: np.ndarray, box: Box) -> tuple[np.ndarray, np.ndarray]:
    """How far right and down in the box the places, x + iy, are."""
    left, top, width, height = box
    return (places.real + 0.5 - left) / width, (places.imag + 0.5 - top) / height
