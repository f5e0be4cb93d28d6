"""A clip's frames at working size: read once, and again from where the survey could not hold them."""

from array import array
from collections.abc import Generator, Iterator
from contextlib import closing
from dataclasses import replace
from itertools import chain, islice
from pathlib import Path

import numpy as np

from roi_tracker.cues.survey import Stretch
from roi_tracker.disklist import DiskList
from roi_tracker.images import Size
from roi_tracker.progress import Progress
from roi_tracker.threads import ahead, return_free_memory
from roi_tracker.video import Clip

READ_AHEAD = 16  # frames, decoded while a serial step leaves a core idle


class Frames:
    def __init__(self, clip: Clip, size: Size, threads: int, progress: Progress) -> None:
        self._clip, self._size, self._threads, self._progress = clip, size, threads, progress
        self.numbers, self.times = array("q"), array("d")  # of the frames read so far

    def first(self) -> Generator[np.ndarray, None, None]:
        """Every frame as RGB."""

        def stamped() -> Iterator[np.ndarray]:
            for frame in self._clip.frames():
                self.numbers.append(frame.index)
                self.times.append(float(frame.time))
                yield frame.rgb(self._size)

        return self._decoded(stamped())

    def completed(self, stretches: Iterator[Stretch], folder: Path) -> Generator[Stretch, None, None]:
        """The same stretches, all with pictures. Use up those of each before asking for the next.

        From the first that was not held, the survey is finished first and waits in `folder`. Making plates
        between spells of tracking would add up the memory of both.
        """
        done = 0
        while (stretch := next(stretches, None)) and stretch.held:
            done += len(stretch.changes)
            yield stretch
        if stretch is None:
            return
        again = self._decoded(frame.rgb(self._size) for frame in islice(self._clip.frames(), done, None))
        with closing(DiskList[Stretch](folder)) as rest, closing(again):
            for each in chain([stretch], stretches):
                rest.add(each)
            return_free_memory()
            for each in rest:
                yield replace(each, pictures=islice(again, len(each.changes)))

    def _decoded(self, pictures: Iterator[np.ndarray]) -> Generator[np.ndarray, None, None]:
        with closing(ahead(pictures, self._threads, READ_AHEAD)) as ready:
            yield from self._progress.timed("decode", ready)
