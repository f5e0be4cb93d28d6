"""What exports for other tools must know of the source, beyond the record."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from roi_tracker.errors import InputError
from roi_tracker.results.record import Record, settings_of
from roi_tracker.video import Clip, open_clip

NameOf = Callable[[int], str | None]


def source_names(record: Record, get_clip: Callable[[], Clip]) -> NameOf:
    """Each frame's file, if the source is a folder that is still as it was."""
    if record["input"]["path"] and Path(record["input"]["path"]).is_dir():
        with suppress(InputError):
            return get_clip().file_name
    return lambda frame: None


def goes_on(record: Record) -> bool:
    """Whether the source is known to have frames after those that were tracked."""
    selection, path = settings_of(record).selection, record["input"]["path"]
    if selection.end is not None and path:
        with suppress(InputError):
            rest = open_clip(Path(path), replace(selection, start=selection.end, end=None))
            return next(rest.frames(), None) is not None
    return False
