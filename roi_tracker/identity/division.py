"""Divide the figure in a window's close views into subjects."""

from collections.abc import Iterable

import cv2
import numpy as np

from roi_tracker.backbones.superpixels import SuperPixels
from roi_tracker.figure.cells import pooled
from roi_tracker.figure.colours import lab
from roi_tracker.figure.graph import Graph
from roi_tracker.figure.refine import Refiner
from roi_tracker.identity.split import join_tubes
from roi_tracker.identity.tubes import FigureCells, find_tubes
from roi_tracker.images import size_of
from roi_tracker.settings import MAX_K, PRESETS, Settings
from roi_tracker.threads import Workers

FILLED = 0.6  # share of a cell that the figure must cover for it to take part in telling subjects apart
UNASKED = 0.7  # without a k to say that there are more subjects, a bond must be this much weaker to part


def divide_figure(
    settings: Settings,
    workers: Workers,
    close: SuperPixels,
    graph: Graph,
    refiner: Refiner,
    paces: Iterable[np.ndarray],
) -> list[list[np.ndarray]]:
    """For each key view, each subject's share of its pixels; nothing if the figure is one subject."""
    k, preset = settings.k, PRESETS[settings.preset]
    whole: list[list[np.ndarray]] = [[] for _ in refiner.figure]
    inside = pooled(refiner.figure, close) > FILLED
    if k == 2 or not inside.any():
        return whole
    grid = size_of(close.saliency[0])
    colours = pooled(list(map(lab, refiner.views)), close)
    aspect = float(np.divide(*np.divide(size_of(refiner.views[0]), grid)))
    cells = FigureCells(close.features, colours, inside, refiner.moves_on(grid), pooled(paces, close), aspect)
    rng = np.random.default_rng(settings.seed)
    cuts = find_tubes(cells, graph.ties, preset.cuts, settings.lam, rng)
    most, weak_bond = (MAX_K, preset.weak_bond - UNASKED) if k == "auto" else (k - 1, preset.weak_bond)
    subjects = join_tubes(cells, cuts, most, weak_bond, rng)
    if not subjects.any():
        return whole

    def shares(key: int) -> list[np.ndarray]:
        own = [
            ((subjects[key] == n) & cells.inside[key]).astype(np.float32) for n in range(subjects.max() + 1)
        ]
        # The wide blur gives pixels beyond the figure's cells to the nearest subject.
        own = [each + cv2.GaussianBlur(each, (0, 0), 2) for each in own]
        total = np.sum(own, axis=0) + 1e-12
        return [refiner.snap(key, each / total) for each in own]

    return workers.map(shares, range(len(whole)))
