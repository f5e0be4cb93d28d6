"""One clip and its result folder: reuse what is still good there, make the rest, and swap it in."""

import os
import shutil
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path

from roi_tracker.errors import InputError, OutputError, UsageError
from roi_tracker.export.writing import write_exports
from roi_tracker.progress import Listener, Progress
from roi_tracker.results import record as records
from roi_tracker.results import store as stores
from roi_tracker.results.record import EXPORT_FILES, Record
from roi_tracker.results.staging import Staging, staged_video, writing_to
from roi_tracker.results.store import Store
from roi_tracker.settings import Machine, Outputs, Settings
from roi_tracker.threads import core_count
from roi_tracker.tracking import input_path, track_clip
from roi_tracker.video import Clip, open_clip


@dataclass(frozen=True)
class Job:
    """Small and picklable when `source` is a path, so that another process or machine can run it."""

    source: Path | Clip
    target: Path  # a result folder, or an .mp4 file for the annotated video alone
    settings: Settings = field(default_factory=Settings)
    outputs: Outputs = field(default_factory=Outputs)
    machine: Machine = field(default_factory=Machine)
    overwrite: bool = False
    video_only: bool = False


def run_job(job: Job, listener: Listener | None = None) -> tuple[Record, bool]:
    """The result's record, and whether anything had to be done."""
    progress = Progress(listener)
    if isinstance(job.source, Path) and records.is_result(job.source):
        return _from_result(job, job.source, progress)
    # Bad input is refused before anything is written.
    clip = job.source if isinstance(job.source, Clip) else open_clip(job.source, job.settings.selection)
    _spare_input(clip, job.target)
    with writing_to(job.target):
        if job.video_only:
            with staged_video(job.target, progress.waiting) as work:
                record = track_clip(clip, job.settings, job.machine, work, progress)
                _write_video(job, record, work, work, clip, progress)
            return record, True
        staging = Staging(job.target)
        with staging.open(progress.waiting) as present:
            staging.check_room(
                present, [stores.FILENAME, *(EXPORT_FILES[name] for name in job.outputs.exports)]
            )
            if present and not job.overwrite and _still_holds(present, job):
                record = {**present, "input": {**present["input"], "path": input_path(clip)}}
                return _export(staging, record, job.outputs, lambda: clip, job.machine, progress, reuse=True)
            record = track_clip(clip, job.settings, job.machine, staging.new, progress)
            return _export(staging, record, job.outputs, lambda: clip, job.machine, progress, reuse=False)


def export_again(
    folder: Path,
    target: Path,
    outputs: Outputs,
    get_clip: Callable[[], Clip],
    progress: Progress | None = None,
) -> tuple[Record, bool]:
    """Write exports from the stored masks of the result in `folder`: there, or into a copy at `target`."""
    progress, staging = progress or Progress(), Staging(target)
    with writing_to(target), staging.open(progress.waiting) as present:
        record = records.read_record(folder)
        if not _has_masks(folder, record):
            raise Store(folder / stores.FILENAME).damaged()
        staging.check_room(present, [stores.FILENAME, *(EXPORT_FILES[name] for name in outputs.exports)])
        in_place = folder.resolve() == staging.folder
        if not in_place:
            shutil.copyfile(folder / stores.FILENAME, staging.new / stores.FILENAME)
            record["files"] = {}
        return _export(staging, record, outputs, cache(get_clip), Machine(), progress, reuse=in_place)


def source_of(record: Record, source: Path | Clip | None = None) -> Clip:
    """The clip that a result was made from, read as it was then. `source` is where it is now, if known."""
    if isinstance(source, Clip):
        return source
    if source is None and record["input"]["path"] is None:
        raise InputError(
            "this result was made from frames in memory, which it does not store; "
            "export video and crops from the object that track() returns"
        )
    path = source or Path(record["input"]["path"])
    if source is None and not os.path.lexists(path):
        raise InputError(
            f"{path}: this export needs the clip that was tracked, which is gone; "
            "put it back, or give the clip as the input from where it is now"
        )
    clip = open_clip(path, records.settings_of(record).selection)
    if (clip.width, clip.height) != (record["input"]["width"], record["input"]["height"]) or (
        record["input"]["fingerprint"] not in (None, records.identity(path)["fingerprint"])
    ):
        raise InputError(f"{clip.name}: it is not the clip that was tracked; track it again")
    return clip


def _from_result(job: Job, folder: Path, progress: Progress) -> tuple[Record, bool]:
    record = records.read_record(folder)
    asked, default = records.settings_entry(job.settings), records.settings_entry(Settings())
    if job.overwrite or any(asked[name] not in (default[name], record["settings"][name]) for name in asked):
        raise UsageError(
            f"{folder}: a finished result takes only new exports; to track again, give the clip itself"
        )
    if not job.video_only:
        return export_again(folder, job.target, job.outputs, lambda: source_of(record), progress)
    clip = source_of(record)
    _spare_input(clip, job.target)
    with writing_to(job.target), staged_video(job.target, progress.waiting) as work:
        _write_video(job, record, folder, work, clip, progress)
    return record, True


def _spare_input(clip: Clip, target: Path) -> None:
    if clip.path and clip.path.resolve().is_relative_to(os.path.realpath(target)):
        raise OutputError(f"{target}: the result would replace its own input; choose another place with -o")


def _write_video(
    job: Job, record: Record, masks_in: Path, work: Path, clip: Clip, progress: Progress
) -> None:
    store = Store(masks_in / stores.FILENAME)
    write_exports(["video"], work, store, record, job.outputs, lambda: clip, _threads(job.machine), progress)


def _still_holds(record: Record, job: Job) -> bool:
    return (
        isinstance(job.source, Path)
        and records.identity(job.source).items() <= record["input"].items()
        and record["settings"] == records.settings_entry(job.settings)
        and _has_masks(job.target, record)
    )


def _has_masks(folder: Path, record: Record) -> bool:
    return records.size_on_disk(folder, stores.FILENAME) == record["files"].get(stores.FILENAME, -1)


def _export(
    staging: Staging,
    record: Record,
    outputs: Outputs,
    get_clip: Callable[[], Clip],
    machine: Machine,
    progress: Progress,
    reuse: bool,
) -> tuple[Record, bool]:
    """Write the exports that are missing or outdated, and commit. With `reuse`, the masks stay in place."""
    kept = records.whole_files(staging.folder, record) if reuse else {}
    look = {"style": outputs.style, "trails": outputs.trails}
    if "video" in outputs.exports and record["outputs"] != look:
        kept.pop(EXPORT_FILES["video"], None)
    missing = {name for name in outputs.exports if EXPORT_FILES[name] not in kept}
    if reuse and not missing and record == records.read_record(staging.folder):
        return record, False
    if "video" in missing and EXPORT_FILES["report"] in kept:
        missing.add("report")  # it shows the video, and the command that made it
    # A file that the user has edited since is not ours to drop, unless it is asked for again.
    kept = {
        name: size
        for name, size in record["files"].items()
        if name not in {EXPORT_FILES[each] for each in missing}
    }
    made = [EXPORT_FILES[name] for name in missing] + ([] if reuse else [stores.FILENAME])
    record = {**record, "files": {**kept, **dict.fromkeys(made, 0)}}
    if "video" in missing or not reuse:
        record["outputs"] = look
    store = Store((staging.folder if reuse else staging.new) / stores.FILENAME)
    write_exports(missing, staging.new, store, record, outputs, get_clip, _threads(machine), progress)
    record["files"] = dict(
        sorted((kept | {name: records.size_on_disk(staging.new, name) for name in made}).items())
    )
    record["timings"] = record["timings"] | {
        stage: round(seconds, 3) for stage, seconds in progress.seconds.items()
    }
    records.write_record(staging.new, record)
    staging.commit()
    return record, bool(made)


def _threads(machine: Machine) -> int:
    return machine.threads or core_count()
