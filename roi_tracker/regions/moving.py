"""Subjects that no background plate reveals: a moving camera, or subjects that fill the frame.

Each window of frames is looked at twice through the backbone, on key frames only: wide, to find the
figure, then close, to outline it.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice, pairwise

import cv2
import numpy as np

from roi_tracker.features.backbones import Backbone
from roi_tracker.features.flow import fetch, own_motion
from roi_tracker.features.images import grey, resize, shape_like, size_of
from roi_tracker.regions.cues import cluster_cells, score_cells
from roi_tracker.regions.graph import Graph
from roi_tracker.regions.pieces import Basis, Piece, Sighting
from roi_tracker.regions.presence import figure_basis
from roi_tracker.regions.refine import Refiner
from roi_tracker.regions.split import split_figure
from roi_tracker.regions.views import pixels_of, view, view_boxes
from roi_tracker.settings import Preset
from roi_tracker.threads import Workers

WINDOW = 100  # most frames held at once
KEY_CHANGE, LONGEST_GAP = 12.0, 6  # a key frame follows once the picture has changed this much, or this late
FLOW_AREA = 320 * 180
ROUNDS = 2  # of refinement, before and after STkM's second look at the close view
SPECK = 0.02  # parts under this share of the figure are dropped


@dataclass(frozen=True)
class MovingFinder:
    backbone: Backbone
    preset: Preset
    lam: float
    most_subjects: int
    rng: np.random.Generator
    ids: Iterator[int]
    workers: Workers

    def sightings(self, pictures: Iterator[np.ndarray], changes: list[float]) -> Iterator[Sighting]:
        """A sighting for each of the stretch's pictures; `changes` has an entry for each."""
        edges = np.linspace(0, len(changes), -(-len(changes) // WINDOW) + 1).round().astype(int)
        for start, end in pairwise(edges):
            keys = key_frames(changes[start:end], self.preset.key_gap)
            yield from self._window(list(islice(pictures, end - start)), keys)

    def _window(self, pictures: list[np.ndarray], keys: list[int]) -> list[Sighting]:
        size, each = size_of(pictures[0]), self.workers.map
        key_pictures = [pictures[key] for key in keys]

        wide = self.backbone.describe(key_pictures, size, close=False)
        motion = each(lambda key, saliency: _motion(pictures, keys, key, saliency), keys, wide.saliency)
        scores = score_cells(
            wide, _pooled(motion, wide.saliency), Graph(wide.features, self.workers), self.lam, close=False
        )
        boxes = view_boxes(scores, size)

        shape = tuple(np.median(boxes[:, 2:] - boxes[:, :2], axis=0) * size)
        canvas = shape_like(shape, self.preset.view_side**2, 48)
        close = self.backbone.describe(list(map(view, key_pictures, boxes)), shape, close=True)
        motion = [view(moves, box, canvas) for moves, box in zip(motion, boxes, strict=True)]
        graph = Graph(close.features, self.workers)
        views = each(view, key_pictures, boxes, [canvas] * len(keys))
        refiner = Refiner(views, motion, canvas, self.workers)
        scores = score_cells(close, _pooled(motion, close.saliency), graph, self.lam, close=True)
        refiner.refine(scores, ROUNDS)
        second = cluster_cells(close, graph.spread(_pooled(refiner.figure, scores)), self.lam)
        refiner.refine(second, ROUNDS)

        basis = figure_basis(refiner.figure, motion, views, boxes)
        if basis is None:
            return [Sighting(picture, []) for picture in pictures]
        subjects = split_figure(
            close.features,
            _pooled(refiner.figure, scores),
            graph,
            refiner,
            self.most_subjects,
            self.lam,
            self.rng,
        )
        tracklets = [next(self.ids) for _ in range(subjects[0].max() + 1)]
        agreement = [
            _agreement(resize(score, canvas) > 0.5, figure > 0.5)
            for score, figure in zip(scores, refiner.figure, strict=True)
        ]

        def sight(frame: int) -> Sighting:
            place = float(np.interp(frame, keys, range(len(keys))))
            key, share = int(place), place % 1
            box = np.array([np.interp(frame, keys, edge) for edge in boxes.T])
            figure, subject = refiner.figure[key], subjects[key]
            if share:
                figure, links = refiner.between(view(pictures[frame], box, canvas), key, share)
                subject = subjects[round(place)]
                if len(tracklets) > 1:
                    subject = np.argmax(
                        [
                            fetch((subject == n).astype(np.float32), links[round(place)].moves)
                            for n in range(len(tracklets))
                        ],
                        axis=0,
                    )
            confidence = float(np.interp(frame, keys, agreement)) * _crispness(figure)
            return Sighting(
                pictures[frame], _pieces(figure, subject, tracklets, pixels_of(box, size), confidence, basis)
            )

        return each(sight, range(len(pictures)))


def key_frames(changes: list[float], least_gap: int) -> list[int]:
    """The first frame, the last, and each that has changed enough since the key frame before it."""
    keys, change = [0], 0.0
    for frame in range(1, len(changes)):
        change += changes[frame]
        gap = frame - keys[-1]
        if frame == len(changes) - 1 or gap >= LONGEST_GAP or (gap >= least_gap and change >= KEY_CHANGE):
            keys.append(frame)
            change = 0.0
    return keys


def _motion(pictures: list[np.ndarray], keys: list[int], key: int, saliency: np.ndarray) -> np.ndarray:
    size = shape_like(size_of(pictures[0]), FLOW_AREA, 60)
    gap = max(1, round(len(pictures) / len(keys) / 3))  # slow scenes need longer to show their motion
    neighbours = [
        grey(pictures[frame], size) for frame in (key - gap, key + gap) if 0 <= frame < len(pictures)
    ]
    return own_motion(grey(pictures[key], size), neighbours, saliency)


def _pooled(maps: list[np.ndarray], like: np.ndarray) -> np.ndarray:
    """Pixel maps averaged onto the (T, rows, columns) grid of `like`."""
    return np.stack([resize(each, size_of(like[0])) for each in maps])


def _agreement(a: np.ndarray, b: np.ndarray) -> float:
    return np.count_nonzero(a & b) / max(1, np.count_nonzero(a | b))


def _crispness(figure: np.ndarray) -> float:
    """The share of the possible figure that is certain."""
    return (np.count_nonzero(figure > 0.7) / max(1, np.count_nonzero(figure > 0.3))) ** 0.5


def _pieces(
    figure: np.ndarray,
    subject: np.ndarray,
    tracklets: list[int],
    box: tuple[slice, slice],
    confidence: float,
    basis: Basis,
) -> list[Piece]:
    """The close view's figure, without specks, as pieces of the whole frame."""
    rows, columns = box
    size = columns.stop - columns.start, rows.stop - rows.start
    _, labels, parts, _ = cv2.connectedComponentsWithStats((figure > 0.5).view(np.uint8))
    specks = parts[:, cv2.CC_STAT_AREA] < SPECK * parts[1:, cv2.CC_STAT_AREA].sum()
    specks[0] = False
    mask = resize(np.where(specks[labels], np.float32(0), figure), size) > 0.5
    if len(tracklets) == 1:
        return Piece.cut(tracklets[0], mask, (columns.start, rows.start), confidence, basis)
    shares = [
        resize(cv2.blur((subject == n).astype(np.float32), (3, 3)), size) for n in range(len(tracklets))
    ]
    owner = np.argmax(shares, axis=0)
    return [
        piece
        for n, tracklet in enumerate(tracklets)
        for piece in Piece.cut(tracklet, mask & (owner == n), (columns.start, rows.start), confidence, basis)
    ]
