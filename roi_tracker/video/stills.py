"""A clip made of separate pictures, shown at a fixed rate."""

import math
from abc import abstractmethod
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

import cv2
import numpy as np

from roi_tracker.errors import InputError

from .clip import Clip, Frame, Planes
from .selection import DEFAULT_RATE, Selection, Size, exact

_LEVEL_SAMPLES = 8  # pictures looked at to find the white level: spread over the clip, yet quick to read


class StillsClip(Clip):
    """Subclasses say how to load one picture."""

    def __init__(self, path: Path | None, name: str, size: Size, count: int, selection: Selection) -> None:
        super().__init__(path, name, size, selection)
        self.rate = exact(selection.fps or DEFAULT_RATE)
        stop = count if self._end is None else min(count, math.ceil(self._end * self.rate))
        self._selected = range(math.ceil(self._start * self.rate), stop)
        if not self._selected:
            raise InputError(self._nothing_selected(count / self.rate))
        self.expected_frames = len(self._selected)

    def frames(self) -> Iterator[Frame]:
        return self.frames_from(0)

    def frames_from(self, index: int) -> Iterator[Frame]:
        for each in range(max(index, self._selected.start), self._selected.stop):
            yield Frame(each, each / self.rate, 1 / self.rate, _Still(self, each))

    @abstractmethod
    def load(self, index: int, at_least: Size | None) -> np.ndarray:
        """A whole picture as uint8 (h, w, 3). Given `at_least`, it may be reduced down to that size."""


@dataclass(frozen=True)
class _Still:
    clip: StillsClip
    index: int

    def rgb(self, size: Size | None) -> np.ndarray:
        pixels = self._cropped(size)
        return pixels.copy() if size is None else cv2.resize(pixels, size, interpolation=cv2.INTER_AREA)

    def planes(self) -> Planes:
        from .convert import planes_of_rgb  # loads PyAV, which reading images does not need

        return planes_of_rgb(self._cropped(None), self.clip.colour)

    def _cropped(self, at_least: Size | None) -> np.ndarray:
        x, y, width, height = self.clip.crop
        if (width, height) == (self.clip.width, self.clip.height):
            return self.clip.load(self.index, at_least)
        return self.clip.load(self.index, None)[y : y + height, x : x + width]


def level_samples(count: int) -> list[int]:
    """Which of `count` pictures to give to `white_level`."""
    return sorted({round(position) for position in np.linspace(0, count - 1, _LEVEL_SAMPLES)})


def white_level(samples: Iterable[np.ndarray]) -> float:
    """The value to show as white throughout a clip with more than 8 bits a sample.

    Cameras put 10, 12 or 14 bits in 16-bit files, which would look black at their face value.
    """
    peak, whole_numbers = 0.0, True
    for pixels in samples:
        peak = max(peak, float(pixels.max(initial=0, where=np.isfinite(pixels))))
        whole_numbers &= pixels.dtype.kind in "iu"
    if not whole_numbers and peak < 2:  # meant as 0 to 1, with room for a filter's overshoot
        return 1.0
    bits = max(8, int(peak).bit_length())
    return 2.0 ** (bits + bits % 2) - 1


def to_rgb8(pixels: np.ndarray, white: float) -> np.ndarray:
    """Grey, RGB or RGBA samples of any type as uint8 RGB, with transparent parts over black."""
    if pixels.dtype != np.uint8:
        scaled = np.nan_to_num(pixels.astype(np.float32) * (255 / white))
        pixels = scaled.clip(0, 255).round().astype(np.uint8)
    if pixels.ndim == 2 or pixels.shape[2] == 1:
        return cv2.cvtColor(pixels, cv2.COLOR_GRAY2RGB)
    if pixels.shape[2] == 4:
        return cv2.cvtColor(cv2.cvtColor(pixels, cv2.COLOR_RGBA2mRGBA), cv2.COLOR_RGBA2RGB)
    return pixels
