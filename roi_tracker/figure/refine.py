"""Carry STkM's answer from super-pixels to the pixels of the close views."""

import cv2
import numpy as np

from roi_tracker.cues.flow import fetch, flow
from roi_tracker.figure.colours import ColourModel, lab
from roi_tracker.figure.guided import GuidedFilter
from roi_tracker.images import Size, distance, overlap, resize
from roi_tracker.threads import Workers

# What each kind of evidence adds to a pixel's log odds, at most or per unit.
CELLS, COLOUR, MOTION, NEIGHBOUR = 8.0, 3.5, 3.0, 1.5
MOVES_WITH = 0.6  # share of the figure's mean motion from which a pixel's motion speaks for the figure
MISMATCH = 15.0  # the colour difference along the flow that cuts a neighbour's say e-fold
TOO_FAR = 0.3  # a key frame with less of a say in a frame is not worth its optical flow
CARRIED_COLOUR = 1.5  # between key frames, where the colour tables are borrowed


class Link:
    """How one view's pixels map into another view, and how far each mapping can be trusted."""

    def __init__(self, source: np.ndarray, target: np.ndarray) -> None:
        self.moves = flow(
            cv2.cvtColor(source, cv2.COLOR_RGB2GRAY), cv2.cvtColor(target, cv2.COLOR_RGB2GRAY), fine=False
        )
        mismatch = cv2.blur(distance(source, fetch(target, self.moves)), (5, 5))
        self.trust = np.exp(mismatch / np.float32(-MISMATCH))


class Refiner:
    """Holds a window's key views, and the figure's probability at each of their pixels."""

    def __init__(
        self, views: list[np.ndarray], motion: list[np.ndarray], size: Size, workers: Workers
    ) -> None:
        self.views, self._motion, self._size, self._workers = views, motion, size, workers
        self._keys = range(len(views))
        self._colours = ColourModel(views, size)
        self._slots, self._filters, self._links, counts = zip(
            *workers.map(self._prepare, self._keys), strict=True
        )
        self._all_counts = np.stack(counts)
        self.figure: list[np.ndarray] = []

    def _prepare(self, key: int) -> tuple[np.ndarray, GuidedFilter, dict[int, Link], np.ndarray]:
        view = self.views[key]
        slots = self._colours.slots(view)
        links = {other: Link(view, self.views[other]) for other in (key - 1, key + 1) if other in self._keys}
        return slots, GuidedFilter(lab(view)), links, self._colours.count(slots, np.ones(slots.shape))

    def refine(self, scores: np.ndarray, rounds: int) -> None:
        """Let colour, motion and the neighbouring key frames correct the cells' (T, rows, columns) scores."""
        priors = [
            CELLS * (cv2.resize(each, self._size, interpolation=cv2.INTER_CUBIC).clip(0, 1) - 0.5)
            for each in scores
        ]
        self.figure = self.figure or [_sigmoid(2 * prior) for prior in priors]
        for _ in range(rounds):
            counts = np.stack(self._workers.map(self._colours.count, self._slots, self.figure))
            self._odds = self._colours.log_odds(counts, self._all_counts)
            self.figure = self._workers.map(self._update, self._keys, priors)

    def _update(self, key: int, prior: np.ndarray) -> np.ndarray:
        figure, motion = self.figure[key], self._motion[key]
        pace = float(np.vdot(motion, figure)) / (float(figure.sum()) + 1)
        odds = (
            prior
            + COLOUR * self._odds[key].take(self._slots[key])
            + MOTION * pace * (motion - MOVES_WITH * pace)
        )
        for other, link in self._links[key].items():
            odds += NEIGHBOUR * link.trust * (2 * fetch(self.figure[other], link.moves) - 1)
        return self._filters[key](_sigmoid(odds))

    def distinctness(self) -> list[float]:
        """For each key view, the overlap of the figure with what colour alone would take for it."""
        return [
            overlap(odds.take(slots) > 0, figure > 0.5)
            for odds, slots, figure in zip(self._odds, self._slots, self.figure, strict=True)
        ]

    def snap(self, key: int, cells: np.ndarray) -> np.ndarray:
        """Values on a grid of cells, enlarged to a key view and fitted to its edges."""
        return self._filters[key](resize(cells, self._size))

    def moves_on(self, grid: Size) -> np.ndarray:
        """(T, rows, columns, 2, 2) flow in cells, to the key views before and after."""
        moves = np.zeros((len(self._keys), grid[1], grid[0], 2, 2), np.float32)
        for key, links in enumerate(self._links):
            for other, link in links.items():
                moves[key, :, :, int(other > key)] = resize(link.moves, grid) * grid / self._size
        return moves

    def between(self, view: np.ndarray, key: int, share: float) -> tuple[np.ndarray, dict[int, Link]]:
        """The figure in a view `share` of the way from one key frame to the next, and its links to them."""
        near = {other: weight for other, weight in ((key, 1 - share), (key + 1, share)) if weight > TOO_FAR}
        links = {other: Link(view, self.views[other]) for other in near}
        weights = [near[other] * link.trust + 1e-6 for other, link in links.items()]
        figures = [fetch(self.figure[other], link.moves) for other, link in links.items()]
        carried = np.average(figures, axis=0, weights=weights)
        odds = (1 - share) * self._odds[key] + share * self._odds[key + 1]
        odds = CELLS * (carried - 0.5) + CARRIED_COLOUR * odds.take(self._colours.slots(view))
        return GuidedFilter(lab(view))(_sigmoid(odds)), links


def _sigmoid(odds: np.ndarray) -> np.ndarray:
    return 0.5 + 0.5 * np.tanh(0.5 * odds)
