"""`report.html` for a table: paths, centres, membership over time, stability and switchers."""

from pathlib import Path
from typing import Any

import numpy as np

from roi_tracker.points.grid import Grid
from roi_tracker.points.settings import Grouping
from roi_tracker.points.sightings import Sightings
from roi_tracker.report import page, plots
from roi_tracker.stkm.moving import Fit

# These bound the page's size, whatever the table's.
MOST_PATHS, MOST_ROWS, MOST_STEPS, MOST_SWITCHERS, MOST_NAMED = 150, 60, 400, 10, 8
OUTLIER_PAINT = "--c:#8a8f98;--on-c:#000"
TEMPLATE = Path(__file__).with_name("templates") / "points.html"


def make_report(
    result: Any, interval: str, sightings: Sightings, grid: Grid, fit: Fit, grouping: Grouping
) -> str:
    """`result` is the PointGroups that the template shows, and `interval` its step in words."""
    steps, groups = _spread(len(grid.times), MOST_STEPS), fit.groups
    tracks = np.where(grid.present[steps, :, None], grid.points[steps, :, :2], np.nan)
    x, y = _square_axes(grid.points[:, :, :2])
    occupied = (fit.labels[steps, :, None] == np.arange(result.k)).any(axis=1)
    centers = np.where(occupied[:, :, None], fit.centers[steps, :, :2], np.nan)
    names = ["metres east", "metres north"] if sightings.map else sightings.coord_names
    table, times = result.groups, sightings.times.shown(grid.times[[0, -1]])

    def drawn(track: np.ndarray, group: int) -> dict[str, Any]:
        known = track[np.isfinite(track[:, 0])]
        end = plots.line(known[-1:, 0], known[-1:, 1], x, y)
        return {"group": group, "path": plots.line(track[:, 0], track[:, 1], x, y), "end": end}

    return (
        page.environment()
        .from_string(TEMPLATE.read_text(encoding="utf-8"))
        .render(
            name=Path(sightings.source).name,
            result=result,
            grouping=grouping,
            colour=lambda group: page.paint(group + 1) if group >= 0 else OUTLIER_PAINT,
            steps=len(grid.times),
            interval=interval,
            time_name=sightings.time_name,
            span=[str(time) for time in times],
            coord_names=sightings.coord_names,
            plane=f"{names[0]} across, {names[1]} up",
            x=x,
            y=y,
            paths=[drawn(tracks[:, point], groups[point]) for point in _some_of_each(groups, MOST_PATHS)],
            centers=[drawn(centers[:, cluster], cluster) for cluster in range(result.k)],
            rows=[
                (str(sightings.ids[point]), _bands(fit.labels[steps, point], grid.present[steps, point]))
                for point in _some_of_each(groups, MOST_ROWS)
            ],
            band_steps=len(steps),
            groups=[
                (group, len(members), [str(each) for each in members["id"].iloc[:MOST_NAMED]])
                for group, members in sorted(table.groupby("group"), key=lambda each: (each[0] < 0, each[0]))
            ],
            switchers=list(table[table["switches"] > 0].nlargest(MOST_SWITCHERS, "switches").itertuples()),
        )
    )


def _spread(count: int, most: int) -> np.ndarray:
    return np.linspace(0, count - 1, min(count, most)).round().astype(np.intp)


def _some_of_each(groups: np.ndarray, most: int) -> np.ndarray:
    """At most `most` points, in order of group with outliers last. Small groups are shown in full."""
    order = np.argsort(groups % (groups.max() + 2), kind="stable")
    _, first, inverse = np.unique(groups[order], return_index=True, return_inverse=True)
    rank = np.arange(len(order)) - first[inverse]
    return order[np.sort(np.argsort(rank, kind="stable")[:most])]


def _square_axes(points: np.ndarray) -> list[plots.Axis]:
    """Two axes of one length, so that shapes are true."""
    low, high = points.min(axis=(0, 1)), points.max(axis=(0, 1))
    half = 0.53 * (high - low).max() or 1
    return [plots.axis(middle - half, middle + half, 5) for middle in (low + high) / 2]


def _bands(labels: np.ndarray, present: np.ndarray) -> list[tuple[int, str]]:
    """For each cluster that a point visits, SVG path data of the steps that it spends there."""
    return [
        (cluster, "".join(f"M{a} 0H{b}v1H{a}z" for a, b in plots.runs(present & (labels == cluster))))
        for cluster in np.unique(labels[present])
    ]
