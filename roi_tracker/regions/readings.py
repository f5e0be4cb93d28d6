"""A clip's frames at working size: read once, and again only where the survey could not hold them."""

from collections import deque
from collections.abc import Generator, Iterable, Iterator
from contextlib import closing
from dataclasses import replace
from itertools import islice

import numpy as np

from roi_tracker.features.images import Size
from roi_tracker.progress import Progress
from roi_tracker.regions.survey import Stretch
from roi_tracker.threads import ahead
from roi_tracker.video import Clip

READ_AHEAD = 16  # frames, decoded while a serial step leaves a core idle
Stamp = tuple[int, float]  # a frame's number and time


class Readings:
    def __init__(self, clip: Clip, size: Size, threads: int, progress: Progress) -> None:
        self._clip, self._size, self._threads, self._progress = clip, size, threads, progress
        self.stamps: deque[Stamp] = deque()  # of the frames read, until their user takes them

    def first(self) -> Generator[np.ndarray, None, None]:
        """Every frame as RGB."""

        def stamped() -> Iterator[np.ndarray]:
            for frame in self._clip.frames():
                self.stamps.append((frame.index, float(frame.time)))
                yield frame.rgb(self._size)

        return self._decoded(stamped())

    def completed(self, stretches: Iterable[Stretch]) -> Generator[Stretch, None, None]:
        """The same stretches, all with pictures. Use up those of each before asking for the next."""
        frames, behind = self._clip.frames(), 0
        for stretch in stretches:
            if stretch.held:
                behind += len(stretch.changes)
                yield stretch
                continue
            wanted, behind = islice(frames, behind, behind + len(stretch.changes)), 0
            with closing(self._decoded(frame.rgb(self._size) for frame in wanted)) as pictures:
                yield replace(stretch, pictures=pictures)

    def _decoded(self, pictures: Iterator[np.ndarray]) -> Generator[np.ndarray, None, None]:
        with closing(ahead(pictures, self._threads, READ_AHEAD)) as ready:
            yield from self._progress.timed("decode", ready)
