"""Sites, where something stirs throughout a stretch. Most are plants; some are subjects that stay put."""

from dataclasses import dataclass

import cv2
import numpy as np

from roi_tracker.cues.plate import LEAST_CHANGE, Plate
from roi_tracker.images import (
    COLOURS,
    around,
    colour_bins,
    depth_in,
    disc,
    distance,
    evenly,
    fit_area,
    resize,
    size_of,
)

AREA, SAMPLES = 480 * 270, 9  # the size and number of the pictures that sites are found in
REACH = 2  # pixels of those, within which one sample's change stands for another's
STIRS = 1.5 * LEAST_CHANGE
# Half widths, as shares of the frame's mean side. A clock's digits are under the first and reeds under the
# second. Behind the third, too much scenery is hidden for paint to stand in for it.
THIN, THICK, HUGE = 0.02, 0.07, 0.12
SHARP = 0.2  # a body's stirring falls to this share just outside it; that of rooted things fades away
OWN = 0.6  # share of a colour's pixels that must lie in a site for the colour to be its own
SOLID = 0.5  # a body of such colours is at least this share as thick as its site,
STIRRED_OUTLINE = 0.6  # and this share of its outline stirs
HIDDEN = 0.6  # the part of a site that the plate fails to show must be this share as thick as the whole
SHOWN = 0.55  # and what it does show, under this share
DOMINANT = 0.75  # share of all change that lies at the sites of subjects, if the clip is about them


@dataclass(frozen=True)
class _Site:
    depth: np.ndarray  # each pixel's distance from the outside
    sharp: bool

    @property
    def thickness(self) -> float:
        return float(self.depth.max() / self.depth.size**0.5)

    @property
    def surroundings(self) -> np.ndarray:
        away = cv2.distanceTransform((self.depth == 0).view(np.uint8), cv2.DIST_L2, 3)
        return away < 2 * self.depth.max()


class Sites:
    def __init__(self, image: np.ndarray, samples: np.ndarray) -> None:
        """`image` is a plate, and `samples` the frames that it was made from, placed on it."""
        self._size = fit_area(size_of(image), AREA)
        self._samples = samples[evenly(len(samples), SAMPLES)]
        small = resize(image, self._size)
        changes = [cv2.blur(distance(resize(each, self._size), small), (3, 3)) for each in self._samples]
        self._changed = (np.stack(changes) > 2 * LEAST_CHANGE).sum(axis=0)
        self._stir = np.median([cv2.dilate(each, disc(REACH)) for each in changes], axis=0)
        stirring = cv2.morphologyEx((self._stir > STIRS).view(np.uint8), cv2.MORPH_CLOSE, disc(2 * REACH))
        outlines = cv2.findContours(stirring, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)[0]
        least = np.pi * THIN**2 * stirring.size
        noise = float(np.median(self._stir))
        sites = (self._site(outline, noise) for outline in outlines if cv2.contourArea(outline) > least)
        self._sites = [site for site in sites if site.thickness > THIN]

    def _site(self, outline: np.ndarray, noise: float) -> _Site:
        mask = np.zeros(self._stir.shape, np.uint8)
        cv2.drawContours(mask, [outline], 0, (1,), cv2.FILLED)
        ring = cv2.dilate(mask, disc(3 * REACH)) > cv2.dilate(mask, disc(REACH))
        outside = np.percentile(self._stir[ring], 80) if ring.any() else np.inf
        depth = depth_in(mask)
        inside = np.percentile(self._stir[mask > 0], 75)
        return _Site(depth, bool(outside - noise < SHARP * (inside - noise)))

    def paint_out_bodies(self, image: np.ndarray) -> np.ndarray:
        """Paint over solid things in the plate `image` whose colours occur nowhere else. Returns where."""
        painted = np.zeros(image.shape[:2], bool)
        colours = colour_bins(resize(image, self._size))
        everywhere = np.bincount(colours.ravel(), minlength=COLOURS)
        for site in self._sites:
            own = np.bincount(colours[site.depth > 0], minlength=COLOURS) > OWN * everywhere
            body = _patches(own[colours] & site.surroundings)
            depth = depth_in(body)
            if depth.max() < max(SOLID * site.depth.max(), THIN * depth.size**0.5):
                continue
            parts = cv2.connectedComponents(body)[1]
            body = (parts == parts.flat[depth.argmax()]).view(np.uint8)
            if (self._stir[cv2.dilate(body, disc(1)) > body] > STIRS).mean() > STIRRED_OUTLINE:
                body = cv2.dilate(body, disc(2 * REACH))
                where = cv2.resize(body, size_of(image), interpolation=cv2.INTER_NEAREST)
                self._paint(image, where, own)
                painted |= where > 0
        return painted

    def _paint(self, image: np.ndarray, where: np.ndarray, own: np.ndarray) -> None:
        """From the samples where they show what lies behind, and from the surround where none does."""
        box = around(cv2.boundingRect(where), 8)
        where[box] |= cv2.dilate(own[colour_bins(image[box])].view(np.uint8), disc(REACH))
        missing = where[box].copy()
        for sample in self._samples:
            covered = cv2.dilate(_patches(own[colour_bins(sample[box])]), disc(3 * REACH))
            cv2.copyTo(sample[box], missing & ~covered, image[box])
            missing &= covered
        image[box] = cv2.inpaint(image[box], missing, 3, cv2.INPAINT_TELEA)

    def hide_the_subjects(self, plate: Plate, painted: np.ndarray) -> bool:
        """Whether the clip is about things that stay put, which the plate holds instead of showing."""
        sharp = [site for site in self._sites if site.sharp]
        if not sharp:
            return False
        bodies = [site for site in sharp if site.thickness > THICK] or [max(sharp, key=lambda s: s.thickness)]
        near = np.any([site.surroundings for site in bodies], axis=0)
        if self._changed[near].sum() < DOMINANT * self._changed.sum():
            return False
        shown = [resize(plate.compare(each, np.eye(3))[1], self._size) > 0 for each in self._samples]
        solid = np.stack([cv2.erode(each.view(np.uint8), disc(1)) for each in shown]).mean(axis=0)
        if solid[~near].sum() > (1 - DOMINANT) * solid.sum() + 1:
            return False  # something else travels, which only the plate would find
        hidden, thickest = np.mean(shown, axis=0) < 0.3, max(bodies, key=lambda site: site.thickness)
        if thickest.thickness > HUGE and painted.any():
            hidden |= resize(painted.view(np.uint8), self._size) > 0
        elif np.median([depth_in(each).max() for each in shown]) > SHOWN * thickest.depth.max():
            return False  # whole bodies show, and the rest is plants that they pass
        return any(depth_in(hidden & (site.depth > 0)).max() > HIDDEN * site.depth.max() for site in bodies)


def _patches(mask: np.ndarray) -> np.ndarray:
    """The mask with gaps, holes and threads taken out."""
    closed = cv2.morphologyEx(mask.view(np.uint8), cv2.MORPH_CLOSE, disc(REACH))
    outlines = cv2.findContours(closed, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)[0]
    cv2.drawContours(closed, outlines, -1, (1,), cv2.FILLED)
    return cv2.morphologyEx(closed, cv2.MORPH_OPEN, disc(REACH))
