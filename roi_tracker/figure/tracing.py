"""Trace STkM's subjects again with the outliner, which follows each from its anchors through the key views."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

import cv2
import numpy as np

from roi_tracker.backbones.sam.outliner import GRID, SURE, Outliner
from roi_tracker.figure.anchors import FEWEST, Anchor, Prompter, solid, spread
from roi_tracker.figure.closeup import Division
from roi_tracker.figure.examples import Example
from roi_tracker.figure.refine import Refiner, sigmoid
from roi_tracker.figure.views import view
from roi_tracker.images import resize, size_of
from roi_tracker.threads import Workers

FIGURE = 2.0  # log odds between a pixel that is surely STkM's figure and one that is surely not
WORN = 0.5  # a subject under this share of another's area is taken to be before it where both are found
# A piece of the figure stays as it is if the outlines cover less than this of it, and it has this share of
# its subject's usual area: it is another animal, or one that the outliner has lost.
COVERED, STRAY = 0.2, 0.15


@dataclass(frozen=True)
class Tracer:
    outliner: Outliner
    most: int  # subjects that are worth its time
    workers: Workers

    def trace(
        self,
        pictures: list[np.ndarray],
        boxes: np.ndarray,
        refiner: Refiner,
        division: Division,
        examples: Sequence[tuple[int, Example]],
        unwanted: np.ndarray,
    ) -> Division:
        """Give the refiner a better figure, and divide that. `examples` come with their keys."""
        prompter = Prompter(self.outliner, self.outliner.see(list(map(view, pictures, boxes))))
        shown = [each for each in (_Shown.of(*each, boxes) for each in examples) if each]
        regions = division.regions + sorted({each.region for each in shown} - set(division.regions))
        own = _probabilities(refiner.figure, division.shares, len(regions))

        anchors = self._shown_anchors(prompter, shown, own, regions)
        others = [n for n in np.argsort(-own.sum(axis=(1, 2, 3))).tolist() if n not in anchors]
        others = [n for n in others if regions[n] != 0][: max(0, self.most - len(anchors))]
        bodies = {n: [each] for n, each in anchors.items()}
        for n, found in zip(others, self.workers.map(prompter.best, own[others]), strict=True):
            bodies[n] = [[anchor] for anchor in found]

        odds = SURE * (own - 0.5)
        traced = [n for n in bodies if bodies[n]]
        if not traced:
            return division
        odds[traced] = _nested(self._follow(prompter, [bodies[n] for n in traced], range(len(pictures))))
        for n in set(traced) - set(anchors):
            _keep_strays(odds, n, own[n], alone=len(regions) == 1)

        def fitted(key: int) -> tuple[np.ndarray, list[np.ndarray]]:
            before = refiner.figure[key]
            evidence = resize(odds[:, key].max(axis=0), size_of(before)) + FIGURE * (before - 0.5)
            figure = refiner.snap(key, sigmoid(evidence))
            figure = np.where(resize(unwanted[key], size_of(before)) > 0.5, np.minimum(figure, before), figure)
            if len(regions) == 1:
                return figure, []
            shares = np.exp(odds[:, key] + own[:, key])  # STkM's say settles ties
            return figure, [refiner.snap(key, each) for each in shares / shares.sum(axis=0)]

        figure, shares = zip(*self.workers.map(fitted, range(len(pictures))), strict=True)
        refiner.adopt(list(figure))
        return Division(list(shares), regions)

    def _shown_anchors(
        self, prompter: Prompter, shown: list["_Shown"], own: np.ndarray, regions: list[int | None]
    ) -> dict[int, list[Anchor]]:
        """By subject. A click gets the cells that no other subject which is shown claims more strongly."""
        anchors: dict[int, dict[int, Anchor]] = {}
        clicks: dict[tuple[int, int], list[np.ndarray]] = {}
        for each in shown:
            subject = regions.index(each.region)
            if each.point is not None:
                clicks.setdefault((subject, each.key), []).append(each.point)
            else:
                anchors.setdefault(subject, {})[each.key] = prompter.of_mask(each.key, each.mask)
        for (subject, key), points in clicks.items():
            anchors.setdefault(subject, {})[key] = prompter.core(key, points)
        keys = sorted({key for _, key in clicks})
        cores = self._follow(prompter, [[list(each.values())] for each in anchors.values()], keys)
        for key in keys:
            claims = np.zeros((len(regions), *GRID))
            held = (cores[:, key] > 0) & (cores[:, key] == cores[:, key].max(axis=0))
            for subject, core in zip(anchors, held, strict=True):
                points = clicks.get((subject, key)) or spread(core, 1)
                claims[subject] = prompter.claim(key, points, core, own[subject, key] > 0.5)
            for subject in (subject for subject in anchors if (subject, key) in clicks):
                if (won := (claims.argmax(axis=0) == subject) & (claims[subject] > 0)).any():
                    mask = solid(won).astype(np.float32)
                    anchors[subject][key] = prompter.of_mask(key, mask, clicks[subject, key])
        return {subject: list(each.values()) for subject, each in anchors.items()}

    def _follow(
        self, prompter: Prompter, subjects: list[list[list[Anchor]]], wanted: Sequence[int]
    ) -> np.ndarray:
        """(subjects, keys, *GRID) log odds, from the anchors of each body of each, as far as the wanted keys."""
        seen, outliner = prompter.seen, self.outliner
        odds = np.full((len(subjects), len(seen), *GRID), -SURE, np.float32)

        def walk(anchor: Anchor, keys: range) -> dict[int, np.ndarray]:
            found, latest = {anchor.key: anchor.outline.odds}, None
            if keys:
                prompted = outliner.memorise(seen[anchor.key], anchor.outline, prompted=True)
            for key in keys:
                if outline := outliner.find(seen[key], prompted, abs(key - anchor.key), latest):
                    found[key] = outline.odds
                    if key != keys[-1]:
                        latest = outliner.memorise(seen[key], outline, prompted=False)
            return found

        walks = [
            (subject, *each)
            for subject, bodies in enumerate(subjects)
            for anchors in bodies
            for each in _walks(anchors, len(seen), wanted)
        ]
        for (subject, *_), found in zip(walks, self.workers.map(lambda each: walk(*each[1:]), walks), strict=True):
            for key, each in found.items():
                odds[subject, key] = np.maximum(odds[subject, key], each)
        return odds


@dataclass(frozen=True)
class _Shown:
    """An example of a subject, in its key view."""

    key: int
    region: int
    mask: np.ndarray  # on the outliner's grid
    point: np.ndarray | None  # of a click, as shares of the view

    @classmethod
    def of(cls, key: int, example: Example, boxes: np.ndarray) -> "_Shown | None":
        part = view(example.mask, boxes[key])
        mask = resize(part.astype(np.float32), GRID)
        if not example.region or not (part.any() if example.clicked else (mask > 0.5).sum() >= FEWEST):
            return None
        point = (np.argwhere(part)[0, ::-1] + 0.5) / size_of(part) if example.clicked else None
        return cls(key, example.region, mask, point)


def _probabilities(figure: list[np.ndarray], shares: list[list[np.ndarray]], count: int) -> np.ndarray:
    """(count, keys, *GRID) of each of STkM's subjects, and 0 for any more."""
    own = np.zeros((count, len(figure), *GRID), np.float32)
    for key, (whole, parts) in enumerate(zip(figure, shares, strict=True)):
        owner = np.argmax([resize(part, GRID) for part in parts], axis=0) if parts else 0
        own[:, key] = resize(whole, GRID) * (np.arange(count)[:, None, None] == owner)
    return own


def _walks(anchors: list[Anchor], count: int, wanted: Sequence[int]) -> Iterator[tuple[Anchor, range]]:
    """From each anchor both ways, over the keys that are nearest to it, until no more are wanted."""
    anchors = sorted(anchors, key=lambda anchor: anchor.key)
    edges = [0, *((a.key + b.key) // 2 + 1 for a, b in pairwise(anchors)), count]
    for anchor, (start, end) in zip(anchors, pairwise(edges), strict=True):
        keys = [anchor.key, *(key for key in wanted if start <= key < end)]
        yield anchor, range(anchor.key + 1, max(keys) + 1)
        yield anchor, range(anchor.key - 1, min(keys) - 1, -1)


def _nested(odds: np.ndarray) -> np.ndarray:
    """The outline of a girl takes in her bag, and not the other way round."""
    areas = (odds > 0).sum(axis=(2, 3)).max(axis=1)
    return np.stack(
        [
            np.minimum(own, -odds[areas < WORN * area].max(axis=0, initial=-SURE))
            for own, area in zip(odds, areas, strict=True)
        ]
    )


def _keep_strays(odds: np.ndarray, subject: int, own: np.ndarray, alone: bool) -> None:
    """In place. Among several subjects, one that is found elsewhere in the view is not also here."""
    areas = (own > 0.5).sum(axis=(1, 2))
    for key in np.flatnonzero(areas):
        if alone or odds[subject, key].max() <= 0:
            count, labels = cv2.connectedComponents((own[key] > 0.5).view(np.uint8))
            sizes = np.bincount(labels[own[key] > 0.5], minlength=count)
            covered = np.bincount(labels[odds[:, key].max(axis=0) > 0], minlength=count)
            stray = ((covered < COVERED * sizes) & (sizes > STRAY * np.median(areas[areas > 0])))[labels]
            odds[subject, key][stray] = SURE * (own[key][stray] - 0.5)
