"""Write the named exports of a result into a folder."""

from collections.abc import Callable, Collection
from pathlib import Path

from roi_tracker.export.tables import write_mot, write_tracks
from roi_tracker.progress import Progress
from roi_tracker.results.record import EXPORT_FILES, Record
from roi_tracker.results.store import Store
from roi_tracker.settings import EXPORTS, Outputs
from roi_tracker.video import Clip


def write_exports(
    names: Collection[str],
    folder: Path,
    store: Store,
    record: Record,
    outputs: Outputs,
    get_clip: Callable[[], Clip],
    threads: int,
    progress: Progress,
) -> None:
    """`get_clip` is called only for exports that show the source's pixels. Each loads its own libraries."""
    source = record["input"]
    for name in (each for each in EXPORTS if each in names):
        path = folder / EXPORT_FILES[name]
        with progress.timing(f"export {name}"):
            if name == "tracks":
                write_tracks(store, path)
            elif name == "mot":
                write_mot(store, path)
            elif name == "video":
                from roi_tracker.export.video import write_video

                write_video(get_clip(), store, path, outputs, source["frames"], threads, progress)
            elif name == "masks":
                from roi_tracker.export.masks import write_masks

                write_masks(store, path, source["frames"], progress)
            elif name == "coco":
                from roi_tracker.export.coco import write_coco

                write_coco(store, path, source["width"], source["height"])
            elif name == "crops":
                from roi_tracker.export.crops import write_crops

                write_crops(get_clip(), store, path, progress)
            else:
                from roi_tracker.report.clip import write_report

                write_report(store, record, path, get_clip)
