"""Anchors: the key views in which the outliner is shown a subject, and its outlines there."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import cv2
import numpy as np

from roi_tracker.backbones.engine import Grids
from roi_tracker.backbones.sam.outliner import GRID, SURE, Guesses, Outline, Outliner
from roi_tracker.images import depth_in, disc, overlap, square
from roi_tracker.stkm.seeding import kmeans

CRUMB = 0.05  # share of a mask under which a piece of it is not shown
NEAR = 2  # cells from both sides over which two pieces are one body
BODY = 0.12  # share of a mask from which a body is followed by itself, as in a herd that is one region
FEWEST = 12  # cells; the outliner cannot make out less
AGREED = 0.5  # the overlap with STkM's mask under which the outliner has seen something else
POINTS = 5  # that are spread over a mask to show it
CENTRAL = 0.1  # the depth in a mask that a point gives up to be a cell nearer the middle of its part
# Claims on a cell, beside the quality of a guess that holds it: of the thing that a click is most
# likely to mean, and of STkM's subject.
CORE, DIVIDED = 0.5, 0.15


class Anchor(NamedTuple):
    key: int
    outline: Outline


@dataclass(frozen=True)
class Prompter:
    outliner: Outliner
    seen: list[Grids]  # by key

    def best(self, own: np.ndarray) -> list[Anchor]:
        """An anchor for each body of a subject, from its (keys, *GRID) probabilities.

        They are in the view where the outliner is surest, and agrees best; none if it never does.
        """
        areas = (own > 0.5).sum(axis=(1, 2))
        shown = np.flatnonzero(areas >= FEWEST).tolist()
        if not shown:
            return []

        def worth(key: int) -> float:
            found, quality = np.zeros(GRID, bool), []
            for body in _bodies(own[key] > 0.5):
                guesses = self.outliner.ask(self.seen[key], box=_box(body))
                found |= _nearest(guesses, body) > 0
                quality.append(guesses.quality[0])
            whole = min(1, areas[key] / np.median(areas[shown]))
            return float(overlap(found, own[key] > 0.5) * np.mean(quality) * whole)

        key = max(shown, key=worth)
        anchors = [self.of_mask(key, own[key] * body) for body in _bodies(own[key] > 0.5)]
        found = np.max([anchor.outline.odds for anchor in anchors], axis=0) > 0
        return anchors if overlap(found, own[key] > 0.5) >= AGREED else []

    def of_mask(self, key: int, likely: np.ndarray, clicks: Sequence[np.ndarray] = ()) -> Anchor:
        """The mean of three ways to show a mask: by a draft, by points in it, and by its box alone."""
        seen, mask = self.seen[key], _without_crumbs(likely > 0.5)
        box = _box(mask)
        drafted = self.outliner.ask(seen, clicks, box, SURE * (likely - 0.5))
        others = (self.outliner.ask(seen, each, box) for each in ([*clicks, *spread(mask, POINTS)], clicks))
        odds = np.mean([drafted.odds[0], *(_nearest(guesses, mask) for guesses in others)], axis=0)
        return Anchor(key, Outline(odds, drafted.summaries[0]))

    def core(self, key: int, clicks: Sequence[np.ndarray]) -> Anchor:
        """What clicks most likely mean, which is often only a part: a shirt, or a head."""
        guesses = self.outliner.ask(self.seen[key], clicks)
        return Anchor(key, Outline(guesses.odds[0], guesses.summaries[0]))

    def claim(self, key: int, points: Sequence[np.ndarray], core: np.ndarray, own: np.ndarray) -> np.ndarray:
        """How strongly a subject claims each cell, by points on it, its core and STkM's mask of it.

        A click on a bag may mean the girl, but less surely than a click on her does; so her shirt is hers.
        """
        claims = CORE * core
        if len(points):
            guesses = self.outliner.ask(self.seen[key], points)
            claims = np.maximum(claims, ((guesses.odds > 0) * guesses.quality[:, None, None]).max(axis=0))
        return claims + DIVIDED * own


def spread(mask: np.ndarray, count: int) -> list[np.ndarray]:
    """Up to `count` points (x, y) deep in different parts of a mask, as shares of the view."""
    places, depths = np.argwhere(mask)[:, ::-1].astype(np.float32), depth_in(mask)[mask]
    if not len(places):
        return []
    weights = np.ones(len(places), np.float32)
    centres = kmeans(places, weights, min(count, len(places)), np.random.default_rng(0))
    apart = np.linalg.norm(places[:, None] - centres, axis=2)
    parts, worth = apart.argmin(axis=1), depths - CENTRAL * apart.min(axis=1)
    return [(places[parts == n][worth[parts == n].argmax()] + 0.5) / GRID for n in np.unique(parts)]


def solid(mask: np.ndarray) -> np.ndarray:
    """Without slivers, which would stretch its box."""
    opened = cv2.morphologyEx(mask.view(np.uint8), cv2.MORPH_OPEN, disc(1)) > 0
    return opened if opened.any() else mask


def _bodies(mask: np.ndarray) -> list[np.ndarray]:
    mask = _without_crumbs(mask)
    labels = cv2.connectedComponents(cv2.dilate(mask.view(np.uint8), square(NEAR)))[1] * mask
    areas = np.bincount(labels[mask])
    return [labels == n for n in np.flatnonzero(areas >= min(BODY * areas.sum(), areas.max()))]


def _without_crumbs(mask: np.ndarray) -> np.ndarray:
    labels = cv2.connectedComponents(mask.view(np.uint8))[1]
    areas = np.bincount(labels[mask])
    return (areas >= min(CRUMB * areas.sum(), areas.max()))[labels]


def _box(mask: np.ndarray) -> np.ndarray:
    left, top, width, height = cv2.boundingRect(mask.view(np.uint8))
    return np.array([left, top, left + width, top + height]) / np.tile(GRID, 2)


def _nearest(guesses: Guesses, mask: np.ndarray) -> np.ndarray:
    return max(guesses.odds, key=lambda odds: overlap(odds > 0, mask))
