"""A clip made of separate pictures, any of which can be loaded at will."""

import math
from abc import abstractmethod
from bisect import bisect_left
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path

import cv2
import numpy as np

from roi_tracker.errors import InputError

from .clip import Clip, Frame, Picture, Planes
from .levels import find_levels, sample_places, to_rgb8
from .selection import DEFAULT_RATE, MAX_RATE, MIN_RATE, Selection, Size, exact, plain_rate

_STAMP_ROUNDING = 0.002  # seconds; stamps are often whole milliseconds
_RATE_TOLERANCE = 0.01


@dataclass(frozen=True)
class Pace:
    """What a source says of its timing, in seconds: the step between pictures, and each one's stamp."""

    interval: float | None = None
    stamps: Sequence[float] = ()


_UNKNOWN = Pace()


class StillsClip(Clip):
    """Subclasses say how to read one picture's samples."""

    def __init__(
        self,
        path: Path | None,
        name: str,
        size: Size,
        count: int,
        selection: Selection,
        pace: Pace = _UNKNOWN,
    ) -> None:
        super().__init__(path, name, size, selection)
        self._count = count
        self._levels = selection.levels
        self._levels_are_chosen = selection.levels is not None
        self._times: list[Fraction] = []
        self.rate = exact(selection.fps) if selection.fps else self._adopt(pace)
        stop = count if self._end is None else self._first_from(self._end)
        self._selected = range(self._first_from(self._start), stop)
        if not self._selected:
            raise InputError(self._nothing_selected(self._time(count)))
        self.expected_frames = len(self._selected)

    @abstractmethod
    def samples(self, index: int, at_least: Size | None) -> np.ndarray:
        """A whole grey, RGB or RGBA picture of any type, which may be reduced down to `at_least`."""

    def frames(self) -> Iterator[Frame]:
        return self.frames_from(0)

    def frames_from(self, index: int) -> Iterator[Frame]:
        load = self._loader()
        for each in range(max(index, self._selected.start), self._selected.stop):
            time = self._time(each)
            yield Frame(each, time, self._time(each + 1) - time, _Still(self, load(each)))

    def _loader(self) -> Callable[[int], Callable[[Size | None], np.ndarray]]:
        """For one reading: gives, for rising frame numbers, the function that has that frame's samples."""
        return lambda index: lambda at_least: self.samples(index, at_least)

    def _set_levels(self, deep: bool) -> None:
        if deep and self._levels is None:
            pictures = (self.samples(index, None) for index in sample_places(self._count))
            self._levels = find_levels(picture for picture in pictures if picture.dtype != np.uint8)
        if self._levels is not None:
            self.details["levels"] = list(map(float, self._levels))

    def shown(self, samples: np.ndarray) -> np.ndarray:
        as_it_is = samples.dtype == np.uint8 and not self._levels_are_chosen
        return to_rgb8(samples, None if as_it_is else self._levels)

    def _adopt(self, pace: Pace) -> Fraction:
        """The rate. Stamps that are uneven, as where a camera dropped frames, become the frames' times."""
        interval, steps = pace.interval, np.diff(pace.stamps)
        if len(pace.stamps) == self._count > 1 and steps.min() >= 0 and (span := steps.sum()) > 0:
            measured = float(steps.mean())
            if steps.min() > 1e-6 and np.abs(steps - measured).max() > measured / 2 + _STAMP_ROUNDING / 2:
                self._times = [exact(round(stamp - pace.stamps[0], 6)) for stamp in pace.stamps]
                interval = float(np.median(steps))
            elif not abs((interval or 0) * len(steps) - span) <= _RATE_TOLERANCE * span + _STAMP_ROUNDING:
                interval = measured
        if not interval or not 0 < interval < math.inf:
            return DEFAULT_RATE
        if MIN_RATE <= (rate := plain_rate(1 / Fraction(interval))) <= MAX_RATE:
            return rate
        self._times = []
        self.warn(
            f"its frames are {interval:g} s apart, which is out of range; times count {DEFAULT_RATE} frames "
            "a second instead, unless you set --fps"
        )
        return DEFAULT_RATE

    def _time(self, index: int) -> Fraction:
        if not self._times:
            return index / self.rate
        return self._times[index] if index < self._count else self._times[-1] + 1 / self.rate

    def _first_from(self, time: Fraction) -> int:
        return bisect_left(range(self._count), time, key=self._time)


@dataclass(frozen=True)
class _Still(Picture):
    clip: StillsClip
    samples: Callable[[Size | None], np.ndarray]

    def rgb(self, size: Size | None) -> np.ndarray:
        pixels = self._cropped(size)
        return pixels.copy() if size is None else cv2.resize(pixels, size, interpolation=cv2.INTER_AREA)

    def planes(self) -> Planes:
        from .convert import planes_of_rgb  # loads PyAV, which reading images does not need

        return planes_of_rgb(self._cropped(None), self.clip.colour)

    def _cropped(self, at_least: Size | None) -> np.ndarray:
        x, y, width, height = self.clip.crop
        if (width, height) == (self.clip.width, self.clip.height):
            return self.clip.shown(self.samples(at_least))
        return self.clip.shown(self.samples(None)[y : y + height, x : x + width])
