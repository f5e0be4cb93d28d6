"""Subjects that no background plate reveals: before a moving camera, or filling much of the frame.

Each window of frames is looked at twice through the backbone, on key frames only: wide, to find the
figure, then close, to outline it.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import chain, islice, pairwise

import numpy as np

from roi_tracker.backbones.superpixels import Backbone, SuperPixels
from roi_tracker.cues.flow import Moves
from roi_tracker.cues.frames import Frames
from roi_tracker.cues.hints import Hints
from roi_tracker.cues.survey import Stretch
from roi_tracker.detections import FrameDetections
from roi_tracker.figure.cells import cluster_cells, pooled, saliency_floor, score_cells
from roi_tracker.figure.closeup import CloseUps
from roi_tracker.figure.graph import Graph
from roi_tracker.figure.presence import figure_presence
from roi_tracker.figure.refine import Refiner
from roi_tracker.figure.views import view, view_boxes
from roi_tracker.images import grey, shape_like, size_of
from roi_tracker.progress import Progress
from roi_tracker.settings import MAX_K, PRESETS, Settings
from roi_tracker.threads import Workers

WINDOW = 100  # most frames judged together
WINDOWS_AT_ONCE = 2  # so that one window's serial steps leave no core idle; each more holds its frames
KEY_CHANGE, LONGEST_GAP = 12.0, 6  # a key frame follows once the picture has changed this much, or this late
WIDE_EVERY, FEW_KEYS = 2, 8  # the wide view needs only every other key frame, unless there are few
FLOW_AREA = 320 * 180
LARGE = 0.15  # a figure with this share of the frame may have misled the camera's fit, which is then redone
ROUNDS = 2  # of refinement, before and after STkM's second look at the close view


@dataclass(frozen=True)
class MovingFinder:
    frames: Frames
    hints: Hints
    backbone: Backbone
    settings: Settings
    ids: Iterator[int]
    # For each key view, each subject's share of its pixels
    divide: Callable[[SuperPixels, Graph, Refiner, Iterable[np.ndarray]], list[list[np.ndarray]]]
    workers: Workers
    progress: Progress

    def detections(self, stretches: Iterable[Stretch]) -> Iterator[FrameDetections]:
        """The detections in each picture of consecutive stretches."""
        self.backbone.load(self.backbone.FOR_FRAMES)  # here, where Ctrl-C reaches a download
        windows = (
            partial(
                self._window,
                list(islice(pictures, len(changes))),
                changes,
                list(islice(self.ids, MAX_K)),
            )
            for stretch in stretches
            for pictures in [self.frames.of(stretch)]
            for changes in _windows_of(stretch.changes)
        )
        return chain.from_iterable(self.workers.stream(windows, WINDOWS_AT_ONCE))

    def _window(
        self, pictures: list[np.ndarray], changes: list[float], ids: list[int]
    ) -> list[FrameDetections]:
        with self.progress.timing("segment"):
            return self._segment(pictures, key_frames(changes, PRESETS[self.settings.preset].key_gap), ids)

    def _segment(self, pictures: list[np.ndarray], keys: list[int], ids: list[int]) -> list[FrameDetections]:
        size, each, lam = size_of(pictures[0]), self.workers.map, self.settings.lam
        key_pictures = [pictures[key] for key in keys]

        moves = each(partial(_moves, pictures, keys), keys)
        boxes, motion, floor = self._look_wide(key_pictures, keys, moves)

        shape = tuple(np.median(boxes[:, 2:] - boxes[:, :2], axis=0) * size)
        canvas = shape_like(shape, PRESETS[self.settings.preset].view_side ** 2, 48)
        close = self.backbone.describe(list(map(view, key_pictures, boxes)), shape, close=True)
        graph = Graph(close.features, self.workers)
        motion, views = (each(view, maps, boxes, [canvas] * len(keys)) for maps in (motion, key_pictures))
        scores = score_cells(close, pooled(motion, close), graph, floor, self.settings, close=True)

        refiner = Refiner(views, motion, canvas, self.workers)
        refiner.refine(scores, ROUNDS)
        refiner.refine(cluster_cells(close, graph.spread(pooled(refiner.figure, close)), lam), ROUNDS)
        presence = figure_presence(refiner.figure, motion, views)
        if not presence:
            return [FrameDetections(size, []) for _ in pictures]

        shares = self.divide(close, graph, refiner, map(view, map(Moves.paces, moves), boxes))
        return each(
            CloseUps(
                keys, boxes, refiner, shares, ids, refiner.distinctness(), presence, self.hints.areas(size)
            ).detections,
            range(len(pictures)),
            pictures,
        )

    def _look_wide(
        self, pictures: list[np.ndarray], keys: list[int], moves: list[Moves]
    ) -> tuple[np.ndarray, list[np.ndarray], float]:
        """Each key frame's box round the figure and map of own motion, and the floor under saliency."""
        size, last = size_of(pictures[0]), len(keys) - 1
        seen = sorted({*range(0, last, WIDE_EVERY if last >= FEW_KEYS else 1), last})
        wide = self.backbone.describe([pictures[n] for n in seen], size, close=False)
        nearest = np.interp(range(len(keys)), seen, range(len(seen))).round().astype(int)
        graph, floor = Graph(wide.features, self.workers), saliency_floor(wide)

        def look(interest: np.ndarray) -> tuple[list[np.ndarray], np.ndarray, np.ndarray]:
            motion = self.workers.map(Moves.own_motion, moves, interest[nearest])
            on_grid = pooled([motion[n] for n in seen], wide)
            return motion, on_grid, score_cells(wide, on_grid, graph, floor, self.settings, close=False)

        motion, on_grid, scores = look(wide.saliency)
        if (scores > 0.5).mean() >= LARGE:
            motion, _, scores = look((scores.clip(0, 1) + graph.spread(on_grid)).astype(np.float32))
        edges = view_boxes(scores, size).T
        return (
            np.stack([np.interp(keys, [keys[n] for n in seen], edge) for edge in edges], axis=1),
            motion,
            floor,
        )


def _windows_of(changes: list[float]) -> Iterator[list[float]]:
    """Parts of equal length, none over WINDOW."""
    edges = np.linspace(0, len(changes), -(-len(changes) // WINDOW) + 1).round().astype(int)
    return (changes[start:end] for start, end in pairwise(edges))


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


def _moves(pictures: list[np.ndarray], keys: list[int], key: int) -> Moves:
    size = shape_like(size_of(pictures[0]), FLOW_AREA, 60)
    gap = max(1, round(len(pictures) / len(keys) / 3))  # slow scenes need longer to show their motion
    neighbours = [
        grey(pictures[frame], size) for frame in (key - gap, key + gap) if 0 <= frame < len(pictures)
    ]
    return Moves(grey(pictures[key], size), neighbours)
