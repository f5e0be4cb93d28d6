"""Drawing regions on a frame. It works on the YUV planes, so that all other pixels stay as they were."""

import math
from collections import defaultdict, deque
from collections.abc import Iterator

import cv2
import numpy as np

from roi_tracker.palette import colour_of, is_light
from roi_tracker.results.store import Row
from roi_tracker.video import Clip, Planes
from roi_tracker.video.selection import Box

TINT = 0.38  # the mask's opacity
DIMMED = 0.3  # brightness and colour left to the background in a spotlight
LINE, TEXT = 1 / 330, 1 / 42  # line width and digit height, as shares of the frame's mean side
SUBJECT_LINE, SUBJECT_TEXT = 1 / 12, 0.6  # at most, as shares of a subject's size
LEAST_TEXT = 1 / 100  # of the frame's mean side, which can still be read when the frame fills a screen
RIM = 80  # levels by which a line's rim is darker or lighter, so that it shows on a ground of its colour
TRAIL_SECONDS = 2.0
BLACK, WHITE, NEUTRAL = 16, 235, 128  # limited-range levels
FONT = cv2.FONT_HERSHEY_SIMPLEX

Colour = tuple[int, int, int]


class Overlay:
    """Draws one clip's frames, in order."""

    def __init__(self, clip: Clip, style: str, trails: bool, size: float = math.inf) -> None:
        """`size` is the square root of a subject's usual area."""
        self._clip, self._style, self._trails_wanted = clip, style, trails
        side = (clip.crop[2] * clip.crop[3]) ** 0.5
        self._line = max(1, round(min(side * LINE, size * SUBJECT_LINE)))
        self._text_height = round(max(7, side * LEAST_TEXT, min(side * TEXT, size * SUBJECT_TEXT)))
        self._font_scale = self._text_height / cv2.getTextSize("8", FONT, 1, 1)[0][1]
        self._trails: dict[int, deque[tuple[float, np.ndarray]]] = defaultdict(deque)
        self._tags: dict[int, Planes] = {}
        self._sides: dict[int, int] = {}  # where each number last stood, so that it does not hop about

    def draw(self, planes: Planes, mask: np.ndarray, row: Row) -> None:
        """`mask` covers the whole displayed frame, and `planes` the clip's crop of it."""
        x, y, width, height = self._clip.crop
        mask = mask[y : y + height, x : x + width]
        if mask.shape != planes[0].shape:
            mask = np.pad(mask, ((0, height % 2), (0, width % 2)), mode="edge")
        if self._style == "spotlight":
            _blend(planes, mask == 0, (0, 0), (BLACK, NEUTRAL, NEUTRAL), 1 - DIMMED)
        regions = [
            (
                region,
                self._clip.yuv_of(colour_of(region)),
                values[:2] - (x, y),
                (values[2:6] - (x, y, 0, 0)).astype(int),
            )
            for region, values in row.present()
        ]
        for region, colour, _, box in regions:
            self._draw_region(planes, mask, region, colour, box)
        if self._trails_wanted:
            self._draw_trails(
                planes, row.time, {region: (colour, centre) for region, colour, centre, _ in regions}
            )
        taken: list[Box] = []
        for region, colour, _, box in regions:
            self._draw_number(planes, mask, region, colour, box, taken)

    def _draw_region(
        self, planes: Planes, mask: np.ndarray, region: int, colour: Colour, box: np.ndarray
    ) -> None:
        left, top, right, bottom = box[0], box[1], box[0] + box[2], box[1] + box[3]
        origin = left & ~1, top & ~1
        mine = mask[origin[1] : bottom + bottom % 2, origin[0] : right + right % 2] == region
        if self._style == "masks":
            _blend(planes, mine, origin, colour, TINT)
        if self._style in ("masks", "outlines"):
            outlines = cv2.findContours(
                mine.view(np.uint8), cv2.RETR_LIST, cv2.CHAIN_APPROX_SIMPLE, offset=origin
            )[0]
            # Straightening the pixel steps makes the line smoother, and far quicker to draw.
            _lines(
                planes,
                [cv2.approxPolyDP(each, 0.75, True) for each in outlines],
                colour,
                self._line,
                closed=True,
            )
        if self._style in ("masks", "boxes"):
            corners = np.array([(left, top), (right - 1, top), (right - 1, bottom - 1), (left, bottom - 1)])
            _lines(
                planes,
                [corners],
                colour,
                self._line if self._style == "boxes" else max(1, self._line // 2),
                closed=True,
            )

    def _draw_trails(
        self, planes: Planes, time: float, present: dict[int, tuple[Colour, np.ndarray]]
    ) -> None:
        for region in self._trails.keys() - present.keys():
            del self._trails[region]
        for region, (colour, centre) in present.items():
            trail = self._trails[region]
            trail.append((time, centre))
            while trail[0][0] < time - TRAIL_SECONDS:
                trail.popleft()
            _lines(planes, [np.rint([place for _, place in trail])], colour, self._line, closed=False)

    def _draw_number(
        self, planes: Planes, mask: np.ndarray, region: int, colour: Colour, box: np.ndarray, taken: list[Box]
    ) -> None:
        """On a side where it covers no subject and no other number; failing that, behind the subjects."""
        if region not in self._tags:
            self._tags[region] = self._tag(region, colour)
        height, width = self._tags[region][0].shape
        tried: list[tuple[int, ...]] = []
        for side in dict.fromkeys((self._sides.get(region, 0), *range(4))):
            left, top = self._corner(mask, region, box.tolist(), side, width, height)
            covered = mask[top : top + height, left : left + width]
            clashes = any(-width < left - x < w and -height < top - y < h for x, y, w, h in taken)
            tried.append(
                (int(np.count_nonzero(covered)) + clashes * covered.size, len(tried), side, left, top)
            )
            if tried[-1][0] == 0:
                break
        _, _, self._sides[region], left, top = min(tried)
        taken.append((left, top, width, height))
        free = mask[top : top + height, left : left + width] == 0
        if free.mean() < 0.5:  # a subject that fills the picture loses little
            free[:] = True
        for plane, tag, shift in zip(planes, self._tags[region], (0, 1, 1), strict=True):
            where = free[:: 1 << shift, :: 1 << shift]
            window = plane[top >> shift :, left >> shift :][: where.shape[0], : where.shape[1]]
            np.copyto(window, tag[: where.shape[0], : where.shape[1]], where=where)

    def _corner(
        self, mask: np.ndarray, region: int, box: list[int], side: int, width: int, height: int
    ) -> tuple[int, int]:
        """The even top left corner of a number above, below, right or left of a box, inside the picture."""
        x, y, across, down = box
        left, top = ((x, y - height), (x, y + down + 1), (x + across + 1, y), (x - width, y))[side]
        if self._style in ("outlines", "spotlight"):  # with no box to sit on, it touches the region
            edge = np.flatnonzero(
                (mask[y], mask[y + down - 1], mask[:, x + across - 1], mask[:, x])[side] == region
            )
            middle = int(edge[len(edge) // 2])
            left, top = (middle - width // 2, top) if side < 2 else (left, middle - height // 2)
        return max(0, min(left, mask.shape[1] - width)) & ~1, max(0, min(top, len(mask) - height)) & ~1

    def _tag(self, region: int, colour: Colour) -> Planes:
        """The region's number on its colour."""
        weight, margin = max(1, self._text_height // 9), max(1, self._text_height // 5)
        text_width = cv2.getTextSize(str(region), FONT, self._font_scale, weight)[0][0]
        width, height = (text_width + 2 * margin + 1) & ~1, (self._text_height + 2 * margin + 1) & ~1
        y, u, v = (
            np.full((height >> shift, width >> shift), level, np.uint8)
            for level, shift in zip(colour, (0, 1, 1), strict=True)
        )
        ink = BLACK if is_light(region) else WHITE
        cv2.putText(
            y, str(region), (margin, height - margin - 1), FONT, self._font_scale, (ink,), weight, cv2.LINE_AA
        )
        return y, u, v


def _each_plane(planes: Planes, colour: Colour) -> Iterator[tuple[np.ndarray, int, int]]:
    """Each plane, the colour's level in it, and by how many bits its coordinates are shifted."""
    return zip(planes, colour, (0, 1, 1), strict=True)


def _blend(
    planes: Planes, where: np.ndarray, origin: tuple[int, int], colour: Colour, opacity: float
) -> None:
    """Mix the colour into the pixels of `where`, whose origin and size are even."""
    for plane, level, shift in _each_plane(planes, colour):
        chosen = np.ascontiguousarray(where[:: 1 << shift, :: 1 << shift]).view(np.uint8)
        left, top = origin[0] >> shift, origin[1] >> shift
        part = plane[top : top + chosen.shape[0], left : left + chosen.shape[1]]
        cv2.copyTo(cv2.convertScaleAbs(part, alpha=1 - opacity, beta=opacity * level), chosen, part)


def _lines(planes: Planes, paths: list[np.ndarray], colour: Colour, width: int, closed: bool) -> None:
    points = [path.astype(np.int32) for path in paths]
    rim = max(BLACK, colour[0] - RIM) if colour[0] > NEUTRAL else colour[0] + RIM
    if width > 1:
        cv2.polylines(planes[0], points, closed, (rim,), width + width // 2, cv2.LINE_AA)
    else:  # a rim on both sides would smother a hairline, so it gets a shadow
        cv2.polylines(planes[0], [each + 1 for each in points], closed, (rim,))
    for plane, level, shift in _each_plane(planes, colour):
        cv2.polylines(plane, points, closed, (level,), max(1, (width + shift) >> shift), cv2.LINE_AA, shift)
