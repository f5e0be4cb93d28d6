"""A result's measures, in the terms of the report: the part of the frame and of the clip that was tracked."""

from dataclasses import dataclass

import numpy as np

from roi_tracker.results.record import Record
from roi_tracker.results.store import MEASURES, Store
from roi_tracker.video.selection import Box, Size


@dataclass(frozen=True)
class Tracks:
    frames: np.ndarray  # the source's numbers
    edges: np.ndarray  # seconds of the source at which each frame begins, and the last one ends
    measures: np.ndarray  # (frames, k - 1, 8)
    regions: list[int]  # those that are ever in view
    crop: Box

    @classmethod
    def read(cls, store: Store, record: Record) -> "Tracks":
        frames, times, measures = store.table()
        source = record["input"]
        last = times[-1] - times[-2] if len(times) > 1 else 1 / source["fps"]
        left, top, width, height = record["settings"]["crop"] or (0, 0, source["width"], source["height"])
        regions = [each["region"] for each in record["regions"]]
        return cls(frames, np.append(times, times[-1] + last), measures, regions, (left, top, width, height))

    @property
    def middles(self) -> np.ndarray:
        """For each frame, a time at which a player surely shows it."""
        return (self.edges[:-1] + self.edges[1:]) / 2

    def of(self, region: int, measure: str) -> np.ndarray:
        """One of `MEASURES` in each frame; NaN where the region is absent."""
        return self.measures[:, region - 1, MEASURES.index(measure)]

    def centres(self, region: int) -> tuple[np.ndarray, np.ndarray]:
        """How far right and down the region is in each frame, as shares of the crop."""
        left, top, width, height = self.crop
        return (self.of(region, "x") + 0.5 - left) / width, (self.of(region, "y") + 0.5 - top) / height

    def speeds(self, region: int) -> np.ndarray:
        """Pixels a second, from each frame to the next."""
        steps = np.hypot(np.diff(self.of(region, "x")), np.diff(self.of(region, "y")))
        return steps / np.diff(self.edges[:-1])

    def cropped(self, mask: np.ndarray) -> np.ndarray:
        left, top, width, height = self.crop
        return mask[top : top + height, left : left + width]

    def fitted(self, side: int) -> Size:
        """The crop's shape, with `side` as its longer side."""
        width, height = self.crop[2:]
        scale = side / max(width, height)
        return max(1, round(width * scale)), max(1, round(height * scale))
