"""A quick first reading that divides a clip into stretches, and tells a steady camera from a moving one."""

from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import chain

import cv2
import numpy as np

from roi_tracker.cues import camera
from roi_tracker.cues.plate import Plate, placed_on, seen_by
from roi_tracker.cues.plate_making import make_plate, unsettled_share
from roi_tracker.images import Size, grey, scaling, shape_like, size_of
from roi_tracker.threads import drained, return_free_memory

SURVEY_AREA = 320 * 180  # pixels at which the camera is followed
LONGEST = 3000  # frames that share a plate; daylight changes little in that time
LONGEST_MOVING = 600  # frames after which a moving camera is given another chance to have settled
SETTLED = 100  # frames of steady camera that are worth a plate of their own
# Up to this many frames are held, which spares the tracker decoding them again. Of a camera that is known
# to move, the first PART are then handed on. Otherwise none are held from there on.
HELD, PART = 150, 100
SAMPLES = 32  # a plate is made from between half this many frames and this many
FARTHEST = 0.75  # frame widths or heights that the view may wander while one plate serves
FEWEST_SAMPLES = 5
MOST_UNSETTLED = 0.25  # past this share of the scene, a plate does not explain it
PANNED, MOST_UNSETTLED_PANNED = 1.05, 0.18  # on a plate this much larger than a frame, the rest is parallax
# A camera that has moved this share of the view by one of these frames, and left the scene this
# unsettled, is not followed further.
ON_THE_MOVE, EARLY_TRIALS, HOPELESS = 0.02, (16, 32, 64), 0.3


@dataclass(frozen=True)
class Stretch:
    """Consecutive frames of one shot."""

    after_cut: bool
    changes: list[float]  # for each frame, how much it differs from the one before
    plate: Plate | None  # None where no plate explains the scene
    to_plate: list[np.ndarray]  # for each frame, the homography onto the plate
    held: bool  # whether the survey could keep its pictures; if not, `pictures` is empty
    pictures: Iterator[np.ndarray]


def survey(pictures: Iterable[np.ndarray]) -> Iterator[Stretch]:
    """Stretches that together hold every one of the RGB `pictures`, in order."""
    notes: _Notes | None = None
    earlier: np.ndarray | None = None
    hold = True
    for picture, small, change, cut in _with_cuts(pictures):
        if notes is not None and (cut or not notes.add(picture, small, change)):
            stretch, notes = notes.finish(earlier), None
            earlier, hold = None, stretch.held
            if stretch.plate and not cut:
                earlier = seen_by(stretch.plate.image, stretch.to_plate[-1], size_of(picture))
            yield stretch
        if notes is None:
            notes = _Notes(picture, small, cut, hold)
        yield from notes.make_room()
    if notes is not None:
        yield notes.finish(earlier)


def _with_cuts(pictures: Iterable[np.ndarray]) -> Iterator[tuple[np.ndarray, np.ndarray, float, bool]]:
    """Each picture, its small grey copy, its change and whether it starts a shot, which needs the next."""
    held = before = small = None
    changes = (0.0, 0.0, 0.0)
    for picture in chain(pictures, [None]):
        after, change = None, 0.0
        if picture is not None:
            after = camera.levelled(grey(picture, shape_like(size_of(picture), SURVEY_AREA, 60)))
            change = 0.0 if small is None else camera.change(small, after)
        changes = (*changes[1:], change)
        if held is not None and small is not None:
            yield held, small, changes[1], before is None or camera.is_cut(before, small, changes)
        held, before, small = picture, small, after


class _Notes:
    """What is kept while a stretch is read: the camera's path and an even sample of its frames."""

    def __init__(self, picture: np.ndarray, small: np.ndarray, after_cut: bool, hold: bool) -> None:
        self._after_cut = after_cut
        self._size = size_of(picture)
        self._enlarge = scaling(size_of(small), self._size)
        self._tracker: camera.CameraTracker | None = camera.CameraTracker(small)
        self._count, self._changes, self._held = 1, [0.0], deque([picture] if hold else [])
        self._to_first = [camera.STILL]
        self._samples, self._stride = [picture], 1

    def add(self, picture: np.ndarray, small: np.ndarray, change: float) -> bool:
        """Note a frame, or return False if it should start another stretch."""
        count = self._count
        if count >= (LONGEST if self._tracker else LONGEST_MOVING):
            return False
        if self._tracker:
            to_first = self._enlarge @ self._tracker.locate(small) @ np.linalg.inv(self._enlarge)
            wander = np.abs(_outline(self._size, to_first) - _outline(self._size, camera.STILL)) / self._size
            if wander.max() <= FARTHEST:
                self._to_first.append(to_first)
                self._sample(picture, count)
                on_trial = count in EARLY_TRIALS and wander.max() > ON_THE_MOVE
                if on_trial and self._unsettled(*self._layout()) > HOPELESS:
                    self._tracker, self._samples = None, []
            elif count >= SETTLED:
                return False
            else:
                self._tracker, self._samples = None, []
        self._count += 1
        self._changes.append(change)
        if self._held:
            self._held.append(picture)
        return True

    def make_room(self) -> Iterator[Stretch]:
        """Hand on the oldest pictures if the camera is known to move, or else give up holding them."""
        if len(self._held) <= HELD:
            return
        if self._tracker:
            self._held.clear()
            return_free_memory()
            return
        part = deque(self._held.popleft() for _ in range(PART))
        yield Stretch(self._after_cut, self._changes[:PART], None, [], True, drained(part))
        self._after_cut, self._changes = False, self._changes[PART:]

    def _sample(self, picture: np.ndarray, number: int) -> None:
        if number % self._stride == 0:
            self._samples.append(picture)
        if len(self._samples) > SAMPLES:
            self._samples, self._stride = self._samples[::2], 2 * self._stride

    def _layout(self) -> tuple[list[np.ndarray], Size]:
        """Each frame's homography onto a plate that just holds them all, and that plate's size."""
        outlines = np.concatenate([_outline(self._size, matrix) for matrix in self._to_first]).round()
        (left, top), (right, bottom) = outlines.min(axis=0), outlines.max(axis=0)
        shift = np.array([[1, 0, -left], [0, 1, -top], [0, 0, 1]])
        return [shift @ each for each in self._to_first], (int(right - left), int(bottom - top))

    def _unsettled(self, to_plate: list[np.ndarray], size: Size) -> float:
        return unsettled_share(self._samples, to_plate[:: self._stride], size)

    def finish(self, earlier: np.ndarray | None) -> Stretch:
        """`earlier` is the previous stretch's plate, as its last frame saw it."""
        to_plate, size = self._layout()
        plate = None
        panned = np.divide(size, self._size).max() > PANNED
        most = min(MOST_UNSETTLED, MOST_UNSETTLED_PANNED) if panned else MOST_UNSETTLED
        if len(self._samples) >= FEWEST_SAMPLES and self._unsettled(to_plate, size) <= most:
            if earlier is not None:
                earlier = placed_on(earlier, to_plate[0], size)[0]
            plate = make_plate(self._samples, to_plate[:: self._stride], size, earlier)
        pictures = drained(self._held) if self._held else iter(())  # the latter can be pickled
        return Stretch(
            self._after_cut, self._changes, plate, to_plate if plate else [], bool(self._held), pictures
        )


def _outline(size: Size, matrix: np.ndarray) -> np.ndarray:
    width, height = size
    return cv2.perspectiveTransform(
        np.array([[[0, 0], [width, 0], [0, height], [width, height]]], float), matrix
    )[0]
