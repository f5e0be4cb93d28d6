"""`report.html`: what each region did, and whether the run can be trusted."""

import json
from collections.abc import Callable, Mapping
from pathlib import Path

from roi_tracker.measures.motion import LONGEST_GAP
from roi_tracker.measures.tables import Measures
from roi_tracker.report.cells import map_cells
from roi_tracker.report.command import repeat_command
from roi_tracker.report.figures import region_rows, zone_rows
from roi_tracker.report.moments import gravest, moments_to_check
from roi_tracker.report.page import render
from roi_tracker.report.plots import clock_axis
from roi_tracker.report.regions import plot_region
from roi_tracker.report.scene import outlines, scale_bar
from roi_tracker.report.stills import take_stills
from roi_tracker.report.tracks import Tracks
from roi_tracker.report.wording import clock
from roi_tracker.results.files import EXPORT_FILES
from roi_tracker.results.record import Record
from roi_tracker.results.store import Store
from roi_tracker.results.summary import DOUBTFUL
from roi_tracker.video import Clip, Frame

_MOST_MOMENTS = 40


def write_report(
    store: Store,
    record: Record,
    measures: Measures,
    path: Path,
    get_clip: Callable[[], Clip],
    kept: Mapping[int, Frame] | None = None,
) -> None:
    """`kept` are the `frames_to_show`. Without them or the clip, the pictures show the masks alone."""
    tracks, source, setup = Tracks.read(store, record), record["input"], measures.setup
    time, middles = clock_axis(tracks.edges[0], tracks.edges[-1]), tracks.middles
    moments, moving = moments_to_check(tracks, record), len(tracks.frames) > 1
    page = render(
        "clip.html",
        name=Path(source["path"]).name if source["path"] else "Frames in memory",
        record=record,
        video=EXPORT_FILES["video"] if EXPORT_FILES["video"] in record["files"] else None,
        files=[name for name in sorted(record["files"]) if name not in (path.name, store.path.name)],
        crop=tracks.crop,
        steady=tracks.steady,
        time=time,
        clock=clock,
        setup=setup,
        setup_text=json.dumps(setup.entry(), ensure_ascii=False) if setup.entry() else None,
        totals=region_rows(measures),
        zones=zone_rows(measures),
        least_rest=measures.least_rest,
        longest_gap=LONGEST_GAP,
        outlines=outlines(setup, tracks.crop),
        scale_bar=scale_bar,
        stills=take_stills(store, tracks, get_clip, kept),
        plots={region: plot_region(tracks, measures, region, time) for region in tracks.regions if moving},
        doubtful=DOUBTFUL,
        moments=[
            (moment, middles[tracks.frames[:-1].searchsorted(moment.frame)])
            for moment in gravest(moments, _MOST_MOMENTS)
        ],
        moment_count=len(moments),
        cell_map=map_cells(store, tracks) if record["settings"]["preset"] == "paper" else None,
        command=repeat_command(record),
    )
    path.write_text(page, encoding="utf-8")
