"""Seeds: the pixels of sampled frames that are surely a subject's, and what they tell of its size."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, partial

import cv2
import numpy as np

from roi_tracker.cues.plate import LEAST_NOISE, Change
from roi_tracker.images import (
    Box,
    box_within,
    depth_in,
    disc,
    distance,
    parts_of,
    shared_box,
    square,
    weighted_median,
)
from roi_tracker.threads import Workers

NEIGHBOURS = 3  # samples on either side, from most of which a seed must differ
FAINTEST = 3 * LEAST_NOISE  # grey levels; no fainter change is taken for a subject
EXTENT = 0.4  # share of a strong change down to which a body reaches
THICK = 0.4  # share of the subjects' half width from which a pixel is body, not cable, tail or noise
LIMBS = 3  # half widths by which thin parts may stick out of a body
LINGERS = 0.3  # share of the samples in which seeds are at one place, from which a subject stays there
MOST_BODIES = 300  # in a sample; more is snow


@dataclass(frozen=True, eq=False)
class Body:
    """A patch of change in one sample."""

    sample: int
    box: Box
    mask: np.ndarray
    core: np.ndarray  # its seeds, within the box
    trailing: np.ndarray  # what is left out of the mask, as too thin and far to be a limb
    half_width: float
    clicked: bool = False

    @cached_property
    def area(self) -> int:
        return int(np.count_nonzero(self.mask))

    def covers(self, box: Box, mask: np.ndarray) -> bool:
        """Whether it shares a pixel with a mask in that box."""
        both = shared_box(self.box, box)
        return bool(both and (self.mask[box_within(both, self.box)] & mask[box_within(both, box)]).any())


@dataclass(frozen=True)
class Seeds:
    bodies: list[Body]
    level: float  # the difference from the plate that counts as strong
    area: float  # of a usual body, in pixels
    half_width: float

    @classmethod
    def of(cls, bodies: list[Body], level: float) -> "Seeds":
        """Each sample has the same say, so that one large event cannot set the size."""
        areas = np.array([body.area for body in bodies], float)
        samples = np.array([body.sample for body in bodies])
        say = areas / np.bincount(samples, areas)[samples]
        widths = np.array([body.half_width for body in bodies])
        return cls(bodies, level, weighted_median(areas, say), weighted_median(widths, say))

    @cached_property
    def by_sample(self) -> np.ndarray:
        """The area of each sample's bodies."""
        return np.bincount([body.sample for body in self.bodies], [body.area for body in self.bodies])

    def haunts(self, changes: Sequence[Change]) -> np.ndarray:
        """The uint8 mask of places where subjects linger, so that the plate may hold a part of one."""
        visits, differing = np.zeros((2, *changes[0].difference.shape), np.uint8)
        for sample, change in enumerate(changes):
            near = np.zeros_like(visits)
            for body in (each for each in self.bodies if each.sample == sample):
                near[body.box] |= body.mask
            visits += cv2.dilate(near, square(round(2 * self.half_width)))
            differing += (change.difference > self.level / 2).view(np.uint8)
        return ((visits >= LINGERS * len(changes)) & (differing > 1)).view(np.uint8)

    def say(self, body: Body) -> float:
        """The weight of each of a body's seeds. Small bodies get more, and a click as much as all else."""
        if body.clicked:
            return max(1.0, len(self.bodies) / sum(each.clicked for each in self.bodies) / 2)
        usual = np.median(self.by_sample[self.by_sample > 0])
        return float(min(1, usual / self.by_sample[body.sample]) * max(1, (self.area / body.area) ** 0.5))


def find_seeds(changes: Sequence[Change], workers: Workers) -> Seeds | None:
    """Seeds differ strongly from the plate and from the samples round them, and lie in the thick of a body.

    The second test drops ghosts and whatever was moved and then left. None if nothing passes.
    """
    passing = workers.map(lambda sample: _passing(changes, sample), range(len(changes)))
    peaks = np.array([cv2.blur(each, (3, 3)).max() for each in passing])
    peaks = peaks[peaks >= max(FAINTEST, peaks.max() / 4)]
    if len(peaks) < 2:
        return None
    peak = float(np.median(peaks))
    level = float(np.clip(_otsu(passing), peak / 4, peak / 2))
    patches = workers.map(partial(_patches, level), changes, passing)
    widest = [max(depth.max() for _, _, depth in each) for each in patches if each]
    if len(widest) < 2:
        return None
    usual = float(np.percentile(widest, 75))
    bodies = [
        body_of(sample, box, mask, passing[sample][box] > level, usual)
        for sample, each in enumerate(patches)
        for box, mask, depth in each
        if depth.max() > THICK * usual
    ]
    bodies = [body for body in bodies if body.core.any()]
    return Seeds.of(bodies, level) if bodies else None


def body_of(
    sample: int, box: Box, mask: np.ndarray, allowed: np.ndarray | bool = True, usual: float = 0
) -> Body:
    """Its core is where it is thick, for itself and beside the `usual` half width, and `allowed`."""
    depth = depth_in(mask)
    thick = depth > THICK * max(depth.max(), usual)
    near = cv2.distanceTransform((~thick).view(np.uint8), cv2.DIST_L2, 3) <= LIMBS * depth.max()
    return Body(sample, box, mask & near, thick & allowed, mask & ~near, float(depth.max()))


def _passing(changes: Sequence[Change], sample: int) -> np.ndarray:
    """The sample's difference from the plate, but no more than that from most samples before and after."""
    picture, least = changes[sample].picture, changes[sample].difference
    for side in (
        changes[max(0, sample - NEIGHBOURS) : sample],
        changes[sample + 1 : sample + 1 + NEIGHBOURS],
    ):
        if len(side) == NEIGHBOURS:
            a, b, c = (distance(picture, each.picture) for each in side)
            least = cv2.min(least, cv2.max(cv2.min(a, b), cv2.min(cv2.max(a, b), c)))
    return least


def _otsu(differences: Sequence[np.ndarray]) -> float:
    values = np.concatenate([each[each > LEAST_NOISE] for each in differences])
    return float(cv2.threshold(values[None], 0, 1, cv2.THRESH_OTSU)[0])


def _patches(level: float, change: Change, passing: np.ndarray) -> list[tuple[Box, np.ndarray, np.ndarray]]:
    """The box, mask and depth of each patch of change with a strong passing pixel, less its blurred rim."""
    changed = cv2.max(
        change.difference // 2 * (change.difference > level), cv2.erode(change.difference, disc(1))
    )
    changed = cv2.morphologyEx((changed > EXTENT * level).view(np.uint8), cv2.MORPH_CLOSE, disc(1))
    parts = [
        (box, mask) for box, mask in parts_of(changed) if mask.sum() > 3 and passing[box][mask].max() > level
    ]
    return [
        (box, mask, depth_in(mask))
        for box, mask in sorted(parts, key=lambda part: -part[1].size)[:MOST_BODIES]
    ]
