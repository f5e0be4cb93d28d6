"""Drawing regions on a frame. It works on the YUV planes, so that all other pixels stay as they were."""

from collections import defaultdict, deque
from collections.abc import Iterator

import cv2
import numpy as np

from roi_tracker.palette import colour_of, is_light
from roi_tracker.results.store import Row
from roi_tracker.video import Clip, Planes

TINT = 0.38  # the mask's opacity
DIMMED = 0.3  # brightness and colour left to the background in a spotlight
LINE, TEXT = 1 / 330, 1 / 42  # line width and digit height, as shares of the frame's mean side
RIM = 80  # levels by which a line's rim is darker or lighter, so that it shows on a ground of its colour
TRAIL_SECONDS = 2.0
BLACK, WHITE, NEUTRAL = 16, 235, 128  # limited-range levels
FONT = cv2.FONT_HERSHEY_SIMPLEX

Colour = tuple[int, int, int]


class Overlay:
    """Draws one clip's frames, in order."""

    def __init__(self, clip: Clip, style: str, trails: bool) -> None:
        self._clip, self._style, self._trails_wanted = clip, style, trails
        side = (clip.crop[2] * clip.crop[3]) ** 0.5
        self._line = max(1, round(side * LINE))
        self._text_height = max(8, round(side * TEXT))
        self._font_scale = self._text_height / cv2.getTextSize("8", FONT, 1, 1)[0][1]
        self._trails: dict[int, deque[tuple[float, np.ndarray]]] = defaultdict(deque)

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
        for region, colour, _, box in regions:
            self._draw_number(planes, mask, region, colour, box)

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
        self, planes: Planes, mask: np.ndarray, region: int, colour: Colour, box: np.ndarray
    ) -> None:
        weight, margin = max(1, self._text_height // 9), max(2, self._text_height // 5)
        text_width = cv2.getTextSize(str(region), FONT, self._font_scale, weight)[0][0]
        width, height = (text_width + 2 * margin + 1) & ~1, (self._text_height + 2 * margin + 1) & ~1
        left, top, edge = int(box[0]), int(box[1]) - height, int(box[1])
        if top < 0 and box[1] + box[3] + height <= len(mask):  # no room above, so below
            top, edge = int(box[1] + box[3]), int(box[1] + box[3]) - 1
        if self._style in ("outlines", "spotlight"):  # with no box to sit on, it touches the region
            columns = np.flatnonzero(mask[edge] == region)
            left = int(columns[len(columns) // 2]) - width // 2
        left, top = max(0, min(left, planes[0].shape[1] - width)) & ~1, max(0, top) & ~1
        for plane, level, shift in _each_plane(planes, colour):
            plane[top >> shift : (top + height) >> shift, left >> shift : (left + width) >> shift] = level
        place = left + margin, top + height - margin - 1
        cv2.putText(
            planes[0],
            str(region),
            place,
            FONT,
            self._font_scale,
            (BLACK if is_light(region) else WHITE,),
            weight,
            cv2.LINE_AA,
        )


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
