"""The two readings of a clip that finding its subjects takes, each on a thread of its own."""

import ctypes
import itertools
import sys
import threading
from collections import deque
from collections.abc import Generator, Iterator
from contextlib import closing

import numpy as np

from roi_tracker.features.images import Size
from roi_tracker.progress import Progress
from roi_tracker.regions.survey import Stretch, survey
from roi_tracker.threads import Workers, ahead
from roi_tracker.video import Clip

READ_AHEAD = 24  # frames, decoded while a window's serial steps leave a core idle


def read_stretches(
    clip: Clip, size: Size, workers: Workers, progress: Progress
) -> Generator[Stretch, None, None]:
    """The survey, which has a reading of the clip to itself.

    It works ahead of a moving camera, whose serial steps leave a core idle. It waits for a steady one,
    whose small peak of memory would otherwise be half as high again in a long clip.
    """
    stop, tracked = threading.Event(), threading.Semaphore(0)
    frames = itertools.takewhile(lambda _: not stop.is_set(), clip.frames())
    pictures = (frame.rgb(size) for frame in progress.count("survey", frames, clip.expected_frames))

    def surveyed() -> Iterator[Stretch]:
        for stretch in survey(pictures):
            if stretch.plate:
                _return_free_memory()
            yield stretch
            if stretch.plate:
                tracked.acquire()
                _return_free_memory()

    with closing(ahead(surveyed(), workers.count, depth=1, stop=stop)) as stretches:
        try:
            for stretch in stretches:
                yield stretch
                if stretch.plate:
                    tracked.release()
        finally:
            tracked.release()


def read_pictures(
    clip: Clip, size: Size, workers: Workers, stamps: deque[tuple[int, float]]
) -> Generator[np.ndarray, None, None]:
    """The clip's frames as RGB at working size. Each one's number and time are appended to `stamps`."""

    def read() -> Iterator[np.ndarray]:
        for frame in clip.frames():
            stamps.append((frame.index, float(frame.time)))
            yield frame.rgb(size)

    return ahead(read(), workers.count, depth=READ_AHEAD)


def _return_free_memory() -> None:
    """glibc keeps what one thread frees from the others, so that their separate peaks would add up."""
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(0)
