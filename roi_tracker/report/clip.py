"""`report.html`: whether a run worked, and what each region did."""

from collections.abc import Callable
from pathlib import Path

from roi_tracker.report.cells import map_cells
from roi_tracker.report.command import repeat_command
from roi_tracker.report.moments import doubtful_moments
from roi_tracker.report.page import render
from roi_tracker.report.plots import clock_axis
from roi_tracker.report.regions import plot_region
from roi_tracker.report.stills import take_stills
from roi_tracker.report.tracks import Tracks
from roi_tracker.report.wording import clock
from roi_tracker.results.record import EXPORT_FILES, Record
from roi_tracker.results.store import Store
from roi_tracker.results.summary import DOUBTFUL
from roi_tracker.video import Clip

_MOST_MOMENTS = 8  # as many as fit beside the video


def write_report(store: Store, record: Record, path: Path, get_clip: Callable[[], Clip]) -> None:
    """If `get_clip` raises InputError, the pictures show the masks alone."""
    tracks, source = Tracks.read(store, record), record["input"]
    time = clock_axis(tracks.edges[0], tracks.edges[-1])
    moments, moment_count = doubtful_moments(tracks, _MOST_MOMENTS)
    moving = len(tracks.frames) > 1
    page = render(
        "clip.html",
        name=Path(source["path"]).name if source["path"] else "Frames in memory",
        record=record,
        video=EXPORT_FILES["video"] if EXPORT_FILES["video"] in record["files"] else None,
        files=[name for name in EXPORT_FILES.values() if name in record["files"] and name != path.name],
        crop=tracks.crop,
        time=time,
        clock=clock,
        stills=take_stills(store, record, tracks, get_clip),
        plots={region: plot_region(tracks, region, time) for region in tracks.regions if moving},
        doubtful=DOUBTFUL,
        moments=moments,
        moment_count=moment_count,
        cell_map=map_cells(store, tracks),
        command=repeat_command(record),
    )
    path.write_text(page, encoding="utf-8")
