"""The plots of one region: its lane of the timeline, path, heat map, speed and area."""

from dataclasses import dataclass

import cv2
import numpy as np

from roi_tracker.report import pictures, plots
from roi_tracker.report.plots import SIDE, Axis
from roi_tracker.report.tracks import Tracks
from roi_tracker.results.summary import DOUBTFUL

# Up to this many regions get full detail. More share the same number of points, so the page stays small.
_FULL_DETAIL = 12
_TIME_POINTS, _PATH_POINTS = 400, 2500
_HEAT_CELLS = 64  # along the longer side
_LOWEST_BAR = 0.1  # so that presence shows even at no confidence


@dataclass(frozen=True)
class Series:
    line: str
    axis: Axis


@dataclass(frozen=True)
class RegionPlots:
    """Lines and bars are SVG path data."""

    confidence: str
    doubts: str
    path: str
    ends: tuple[str, str]
    heat_map: str
    speed: Series
    area: Series


def plot_region(tracks: Tracks, region: int, time: Axis) -> RegionPlots:
    """The clip has at least two frames."""
    detail = min(1, _FULL_DETAIL / len(tracks.regions))
    points = max(_TIME_POINTS // 8, round(_TIME_POINTS * detail))
    confidence, (right, down) = tracks.of(region, "confidence"), tracks.centres(region)
    bars = plots.binned(confidence, points)
    edges = time.share(tracks.edges[np.arange(len(bars) + 1) * len(confidence) // len(bars)])
    first, last = np.flatnonzero(~np.isnan(right))[[0, -1]]
    route = (plots.binned(each[first : last + 1], round(_PATH_POINTS * detail)) for each in (right, down))
    return RegionPlots(
        confidence=_bars(edges, np.maximum(bars, _LOWEST_BAR)),
        doubts=_bars(edges, np.where(plots.binned(confidence < DOUBTFUL, points) > 0, 1, np.nan)),
        path=plots.path(*route),
        ends=(plots.path(right[[first]], down[[first]]), plots.path(right[[last]], down[[last]])),
        heat_map=pictures.heat_map(dwell(tracks, region)),
        speed=_series(tracks.edges[1:-1], tracks.speeds(region), time, points),
        area=_series(tracks.middles, tracks.of(region, "area_px"), time, points),
    )


def dwell(tracks: Tracks, region: int) -> np.ndarray:
    """The time that the region's centre spent in each cell, blurred by its size; the longest is 1."""
    right, down = tracks.centres(region)
    present, (columns, rows) = ~np.isnan(right), tracks.fitted(_HEAT_CELLS)
    seconds = np.histogram2d(
        down[present], right[present], (rows, columns), [(0, 1)] * 2, weights=np.diff(tracks.edges)[present]
    )[0]
    radius = np.sqrt(np.nanmedian(tracks.of(region, "area_px")) / np.pi) * columns / tracks.crop[2]
    heat = cv2.GaussianBlur(seconds, (0, 0), max(1, radius / 2), borderType=cv2.BORDER_REFLECT)
    return heat / heat.max()


def _series(times: np.ndarray, values: np.ndarray, time: Axis, points: int) -> Series:
    means = plots.binned(values, points)
    axis = plots.axis_from_zero(max(1, np.nan_to_num(means).max()), most_steps=4)
    return Series(plots.line(plots.binned(times, points), means, time, axis), axis)


def _bars(edges: np.ndarray, heights: np.ndarray) -> str:
    """Touching bars between `edges`, and none where the height is NaN. Both are shares of the plot."""
    across, shapes = np.rint(edges * SIDE).astype(int).tolist(), []
    for start, stop in plots.runs(~np.isnan(heights)):
        tops = np.rint((1 - heights[start:stop]) * SIDE).astype(int).tolist()
        steps = "".join(
            f"V{top}H{across[place]}"
            for place, (top, following) in enumerate(zip(tops, [*tops[1:], None], strict=True), start + 1)
            if top != following
        )
        shapes.append(f"M{across[start]} {SIDE}{steps}V{SIDE}z")
    return "".join(shapes)
