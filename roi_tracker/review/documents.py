"""The small files that the page edits. Each is written whole, and only over the version that was seen."""

import hashlib
import json
import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from roi_tracker.errors import OutputError, RoiTrackError
from roi_tracker.results.staging import locked, name_key


class Conflict(RoiTrackError):
    """The edit does not fit the clip as it is now."""


def version_of(*contents: object) -> str:
    return hashlib.sha256(json.dumps(contents, sort_keys=True).encode()).hexdigest()[:16]


def expect(seen: object, present: str, what: str) -> None:
    if seen != present:
        raise Conflict(f"{what} changed in another tab or program. This is how it is now; try again.")


@contextmanager
def editing(path: Path) -> Iterator[None]:
    """Keeps other servers out from the check of a version to the write, and leaves no lock by the footage."""
    key = name_key(os.path.realpath(path))
    with locked(Path(tempfile.gettempdir(), f"roi-track-review-{key}.lock"), lambda: None):
        yield


def read_notes(path: Path) -> dict[str, Any]:
    try:
        notes = json.loads(path.read_bytes())
    except (OSError, ValueError):
        return {}
    return notes if isinstance(notes, dict) else {}


def write_notes(path: Path, notes: dict[str, Any]) -> None:
    write_whole(path, json.dumps(notes, allow_nan=False) + "\n")


def write_whole(path: Path, text: str) -> None:
    work = path.with_name(f".roi-track-{name_key(path.name)}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        work.unlink(missing_ok=True)
        try:
            with work.open("x", encoding="utf-8") as file:
                file.write(text)
                file.flush()
                os.fsync(file.fileno())
            work.replace(path)
        finally:
            work.unlink(missing_ok=True)
    except OSError as error:
        raise OutputError(
            f"{path}: cannot be written ({error.strerror}); check its permissions and the free space"
        ) from error
