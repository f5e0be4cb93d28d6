"""Anchors for the subjects that clicks show, or the masks that a neighbouring window hands on."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from roi_tracker.backbones.sam.outliner import GRID
from roi_tracker.figure.anchors import FEWEST, Anchor, Prompter, spread, without_slivers
from roi_tracker.figure.examples import Example
from roi_tracker.figure.following import follow
from roi_tracker.figure.views import view
from roi_tracker.images import resize, size_of
from roi_tracker.threads import Workers

# Claims on a cell, beside the quality of a guess that holds it: of the thing that a click most likely
# means, and of STkM's subject.
CORE, DIVIDED = 0.5, 0.15


@dataclass(frozen=True)
class Shown:
    """An example of a subject, in its key view."""

    key: int
    region: int
    mask: np.ndarray  # on the outliner's grid
    point: np.ndarray | None  # of a click, as shares of the view

    @classmethod
    def of(cls, example: Example, key: int, box: np.ndarray) -> "Shown | None":
        part = view(example.mask, box)
        mask = resize(part.astype(np.float32), GRID)
        if not example.region or not (part.any() if example.clicked else (mask > 0.5).sum() >= FEWEST):
            return None
        point = (np.argwhere(part)[0, ::-1] + 0.5) / size_of(part) if example.clicked else None
        return cls(key, example.region, mask, point)


def shown_anchors(
    prompter: Prompter, shown: Sequence[Shown], own: dict[int, np.ndarray], workers: Workers
) -> dict[int, list[Anchor]]:
    """By region, as is `own`, which holds the (keys, *GRID) probabilities of STkM's subjects.

    What a click most likely means is often only a core: a shirt, or a head. So the cores are followed to
    each other's clicks, and there each subject gets the cells that it claims most strongly.
    """
    anchors: dict[int, dict[int, Anchor]] = {each.region: {} for each in shown}
    clicks: dict[tuple[int, int], list[np.ndarray]] = {}
    for each in shown:
        if each.point is None:
            anchors[each.region][each.key] = prompter.of_mask(each.key, each.mask)
        else:
            clicks.setdefault((each.region, each.key), []).append(each.point)
    for (region, key), points in clicks.items():
        anchors[region][key] = prompter.of_clicks(key, points)
    keys = sorted({key for _, key in clicks})
    cores = follow(prompter, [list(each.values()) for each in anchors.values()], workers, keys)
    for key in keys:
        held = (cores[:, key] > 0) & (cores[:, key] == cores[:, key].max(axis=0))
        claims = [
            _claim(prompter, key, clicks.get((region, key)) or spread(core, 1), core)
            + DIVIDED * (own[region][key] > 0.5)
            for region, core in zip(anchors, held, strict=True)
        ]
        for region, claim in zip(anchors, claims, strict=True):
            won = (claim > 0) & (claim == np.max(claims, axis=0))
            if (region, key) in clicks and won.any():
                mask = without_slivers(won).astype(np.float32)
                anchors[region][key] = prompter.of_mask(key, mask, clicks[region, key])
    return {region: list(each.values()) for region, each in anchors.items()}


def _claim(prompter: Prompter, key: int, points: list[np.ndarray], core: np.ndarray) -> np.ndarray:
    """A click on a bag may mean the girl, but less surely than a click on her does; so her shirt is hers."""
    if not points:
        return CORE * core
    guesses = prompter.outliner.ask(prompter.seen[key], points)
    return np.maximum(CORE * core, ((guesses.odds > 0) * guesses.quality[:, None, None]).max(axis=0))
