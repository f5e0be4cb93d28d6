"""`run.json`: what a result was made from, and which files are its own. docs/formats.md has the fields."""

import hashlib
import json
import re
from dataclasses import asdict
from fractions import Fraction
from pathlib import Path
from typing import Any

from roi_tracker.errors import InputError
from roi_tracker.settings import Settings
from roi_tracker.video import Selection, list_images

FILENAME = "run.json"
FORMAT_VERSION = 1
PROGRAM = "roi-track"
Record = dict[str, Any]

EXPORT_FILES = {
    "video": "annotated.mp4",
    "tracks": "tracks.csv",
    "masks": "masks",
    "mot": "mot.txt",
    "coco": "coco.json",
    "crops": "crops",
    "report": "report.html",
}
_OURS_IN_FOLDER = {"masks": r"\d{5,}\.png", "crops": r"region-\d+\.mp4"}
_REQUIRED = {"input", "settings", "k", "regions", "warnings", "outputs", "files"}


class NewerResultError(InputError):
    """A later roi-track wrote this result, so it is neither read nor replaced."""


def read_record(folder: Path) -> Record:
    path = folder / FILENAME
    try:
        record = json.loads(path.read_text(encoding="utf-8"))
        ours, version = record["program"] == PROGRAM, int(record["format_version"])
    except OSError as error:
        raise InputError(
            f"{path}: {error.strerror}; give the folder of one clip's finished result"
        ) from error
    except (ValueError, KeyError, TypeError):
        ours, version = False, 0
    if ours and version > FORMAT_VERSION:
        raise NewerResultError(
            f"{folder}: the result has format {version}, and this roi-track reads up to {FORMAT_VERSION}; upgrade roi-track"
        )
    if not ours or not record.keys() >= _REQUIRED:
        raise InputError(
            f"{path}: damaged, or not written by roi-track; move the folder away and track the clip again"
        )
    return dict(record)


def is_result(folder: Path) -> bool:
    try:
        read_record(folder)
    except InputError as error:
        return isinstance(error, NewerResultError)
    return True


def write_record(folder: Path, record: Record) -> None:
    (folder / FILENAME).write_text(json.dumps(record, indent=2, allow_nan=False) + "\n", encoding="utf-8")


def settings_entry(settings: Settings) -> Record:
    selection = asdict(settings.selection)
    selection["crop"] = selection["crop"] and list(map(int, selection["crop"]))
    selection["fps"] = selection["fps"] and str(selection["fps"])
    k = settings.k if settings.k == "auto" else int(settings.k)
    return {
        "k": k,
        "preset": settings.preset,
        "lam": float(settings.lam),
        "seed": int(settings.seed),
        **selection,
    }


def settings_of(record: Record) -> Settings:
    entry = record["settings"]
    selection = Selection(
        entry["start"],
        entry["end"],
        entry["crop"] and tuple(entry["crop"]),
        entry["fps"] and Fraction(entry["fps"]),
    )
    return Settings(entry["k"], entry["preset"], entry["lam"], entry["seed"], selection)


def fingerprint(source: Path) -> str:
    """Changes when the input does: its files' sizes and times of change, and a video's first bytes."""
    digest = hashlib.sha256()
    for path in list_images(source) if source.is_dir() else [source]:
        status = path.stat()
        digest.update(f"{status.st_size} {int(status.st_mtime)} {path.name!a}\n".encode())
        with path.open("rb") as file:
            digest.update(file.read(4096))
    return digest.hexdigest()[:32]


def is_ours(name: str, relative: Path) -> bool:
    """Whether the file at `relative` in a result folder belongs to the listed file or folder `name`."""
    if name in _OURS_IN_FOLDER:
        return relative.parent == Path(name) and bool(re.fullmatch(_OURS_IN_FOLDER[name], relative.name))
    return relative == Path(name)


def size_on_disk(folder: Path, name: str) -> int | None:
    """The bytes of a listed file or folder; None if it is missing."""
    path = folder / name
    if path.is_dir():
        return sum(each.stat().st_size for each in path.iterdir() if is_ours(name, each.relative_to(folder)))
    return path.stat().st_size if path.is_file() else None


def whole_files(folder: Path, record: Record) -> dict[str, int]:
    """Those of the record's files that are still as they were written."""
    return {name: size for name, size in record["files"].items() if size_on_disk(folder, name) == size}
