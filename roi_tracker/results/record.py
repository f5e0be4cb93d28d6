"""`run.json`: what a result was made from, and which files are its own. docs/formats.md has the fields."""

import hashlib
import json
import os
import re
from dataclasses import asdict
from fractions import Fraction
from pathlib import Path
from typing import Any

from roi_tracker.clicks import Click
from roi_tracker.errors import InputError
from roi_tracker.results.corrections import COLUMNS, Correction
from roi_tracker.settings import Settings
from roi_tracker.setup_file import parse_setup
from roi_tracker.setups import Setup
from roi_tracker.video import Selection, list_images

FILENAME = "run.json"
FORMAT_VERSION = 1
PROGRAM = "roi-track"
Record = dict[str, Any]

EXPORT_FILES = {
    "video": "annotated.mp4",
    "tracks": "tracks.csv",
    "measures": "measures.csv",
    "masks": "masks",
    "mot": "mot.txt",
    "coco": "coco.json",
    "crops": "crops",
    "report": "report.html",
}
_OURS_IN_FOLDER = {"masks": r"\d{5,}\.png", "crops": r"region-\d+\.mp4"}
_REQUIRED = {
    "input": {"path", "fingerprint", "width", "height", "frames"},
    "settings": {"k", "preset", "lam", "seed", "start", "end", "crop", "fps"},
    "outputs": set(),
    "timings": set(),
    "files": set(),
}
_SAMPLED = 4096  # bytes from each end of a file that go into its fingerprint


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
            f"{folder}: the result has format {version}, and this roi-track reads up to {FORMAT_VERSION}; "
            "upgrade roi-track"
        )
    if not ours or not _is_complete(record):
        raise InputError(
            f"{path}: damaged, or not written by roi-track; move the folder away and track the clip again"
        )
    return dict(record)


def _is_complete(record: Record) -> bool:
    return record.keys() >= {"k", "regions", "confidence", "warnings"} and all(
        isinstance(record.get(part), dict) and record[part].keys() >= keys for part, keys in _REQUIRED.items()
    )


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
    optional = {
        "clicks": list(map(asdict, settings.clicks)),
        "arenas": [shape.entry() for shape in settings.arenas],
        "ignore": [shape.entry() for shape in settings.ignore],
    }
    return {
        "k": k,
        "preset": settings.preset,
        "lam": float(settings.lam),
        "seed": int(settings.seed),
        **selection,
        **{name: entries for name, entries in optional.items() if entries},
    }


def settings_of(record: Record) -> Settings:
    entry = record["settings"]
    selection = Selection(
        entry["start"],
        entry["end"],
        entry["crop"] and tuple(entry["crop"]),
        entry["fps"] and Fraction(entry["fps"]),
    )
    clicks, setup = tuple(Click(**each) for each in entry.get("clicks", [])), setup_of(record)
    return Settings(
        entry["k"],
        entry["preset"],
        entry["lam"],
        entry["seed"],
        selection,
        clicks,
        setup.arenas,
        setup.ignore,
    )


def setup_of(record: Record) -> Setup:
    """The whole setup: what the masks were made with, and what they are measured by."""
    tracked = {key: record["settings"].get(key) for key in ("arenas", "ignore")}
    return parse_setup(record.get("setup", {}) | tracked, FILENAME)


def corrections_of(record: Record) -> list[Correction]:
    return [Correction(*(entry[name] for name in COLUMNS)) for entry in record.get("corrections", [])]


def identity(source: Path) -> Record:
    """An input's `fingerprint`, which a move or a copy keeps, and when it was last `modified`."""
    digest, modified = hashlib.sha256(), 0
    try:
        for path in list_images(source) if source.is_dir() else [source]:
            status = path.stat()
            modified = max(modified, int(status.st_mtime))
            with path.open("rb") as file:
                digest.update(b"%d\n" % status.st_size + file.read(_SAMPLED))
                file.seek(max(0, status.st_size - _SAMPLED))
                digest.update(file.read())
    except OSError as error:
        raise InputError(
            f"{error.filename or source}: {error.strerror}; check the file and its permissions"
        ) from error
    return {"fingerprint": digest.hexdigest()[:32], "modified": modified}


def files_of(folder: Path, name: str) -> list[Path]:
    """What is on disk of the listed file or folder `name`, leaving out the user's files in such a folder."""
    path = folder / name
    if name in _OURS_IN_FOLDER and path.is_dir():
        return [each for each in path.iterdir() if re.fullmatch(_OURS_IN_FOLDER[name], each.name)]
    return [path] if os.path.lexists(path) else []


def size_on_disk(folder: Path, name: str) -> int | None:
    """The bytes of a listed file or folder; None if it is missing."""
    return sum(each.stat().st_size for each in files_of(folder, name)) if (folder / name).exists() else None


def whole_files(folder: Path, record: Record) -> dict[str, int]:
    """Those of the record's files that are still as they were written."""
    return {name: size for name, size in record["files"].items() if size_on_disk(folder, name) == size}
