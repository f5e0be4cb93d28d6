"""Making room in a result's folder. What is as we wrote it may go; what a user changed is set aside."""

import filecmp
import os
from pathlib import Path

from roi_tracker.results import record as records
from roi_tracker.results.correction_file import corrections_text
from roi_tracker.results.files import (
    CORRECTIONS,
    EXPORT_FILES,
    checksum,
    files_of,
    free_name,
    marked,
    names_of,
    size_on_disk,
)
from roi_tracker.results.record import Record
from roi_tracker.results.staging import Staging, Step, set_aside_notice

_COPYING = 2  # seconds by which a plain copy of a result may date an export after its record


def with_checksums(folder: Path, record: Record) -> Record:
    """The first release kept none. Its exports count as changed if they are newer than its record."""
    if "checksums" in record:
        return record
    return {**record, "checksums": {}, "unchecked_until": (folder / records.FILENAME).stat().st_mtime}


def is_whole(folder: Path, record: Record, export: str) -> bool:
    """Whether an export can be taken as it is. For videos, which are slow to read, the size decides."""
    sums = {} if export in ("video", "crops") else record.get("checksums", {})
    return all(
        size_on_disk(folder, name) == record["files"].get(name, -1)
        and (name not in sums or sums[name] == checksum(folder, name))
        for name in names_of(export)
    )


def exports_in(record: Record, part: str = "files") -> list[str]:
    """The exports that the record lists as its `files`, or as `outdated`."""
    return [export for export, name in EXPORT_FILES.items() if name in record.get(part, {})]


class Clearing:
    """Plans what becomes of the present result's files when those in `staging.new` move in."""

    def __init__(self, staging: Staging, present: Record) -> None:
        self._folder, self._new = staging.folder, staging.new
        self._present = present
        self.files: dict[str, int] = dict(present["files"])  # those that stay, with their sizes
        self.outdated: dict[str, int] = dict(present.get("outdated", {}))
        self.steps: list[Step] = []
        self.notices: list[str] = []
        self._given: set[str] = set()

    def drop(self, *exports: str) -> None:
        for name in names_of(*exports):
            if name in self.files:
                self._drop(name, name, self.files.pop(name))
            if name in self.outdated:
                self._drop(name, marked(name, "outdated"), self.outdated.pop(name))

    def outdate(self, *exports: str) -> None:
        """Rename exports that no longer hold, which is quick however large they are."""
        for name in filter(self.files.__contains__, names_of(*exports)):
            size, place = self.files.pop(name), marked(name, "outdated")
            if not os.path.lexists(self._folder / name):
                continue
            if os.path.lexists(self._folder / place):
                self.steps.append((name, free_name(self._folder, name, "outdated")))
            else:
                self.steps.append((name, place))
                self.outdated[name] = size

    def drop_corrections(self, keep_list: bool) -> None:
        """Clear the way for a new corrections file. With `keep_list`, the present list is saved beside it."""
        self._drop(CORRECTIONS, CORRECTIONS, self.files.pop(CORRECTIONS, -1))
        if keep_list:
            name = free_name(self._folder, CORRECTIONS, "earlier")
            (self._new / name).write_bytes(corrections_text(records.corrections_of(self._present)).encode())
            self.notices.append(
                f"{self._folder / name}: the result's earlier corrections no longer all apply, and are kept "
                "here; if they still fit, give them again with --corrections"
            )

    def _drop(self, name: str, place: str, size: int) -> None:
        """`place` is what the file or folder `name` is called on disk."""
        ours, is_folder = files_of(self._folder, place), (self._folder / place).is_dir()
        changed = bool(ours) and self._changed(name, place, size)
        aside, moved = self._aside(name), False
        for path in ours:
            inner = f"/{path.name}" if path != self._folder / place else ""
            successor = self._new / (name + inner)
            if changed and not (successor.is_file() and filecmp.cmp(path, successor, shallow=False)):
                self.steps.append((place + inner, aside + inner))
                moved = True
            elif place != name or not successor.exists():
                self.steps.append((place + inner, None))
        if is_folder and ours != [self._folder / place]:
            theirs = set((self._folder / place).iterdir()) - set(ours) if place != name else ()
            self.steps += [(f"{place}/{path.name}", f"{name}/{path.name}") for path in theirs]
            self.steps.append((place, None))
        if moved:
            self._given.add(aside)
            self.notices.append(set_aside_notice(self._folder / place, aside))

    def _aside(self, name: str) -> str:
        choice = free_name(self._folder, name, "edited")
        return free_name(self._folder, name, "outdated.edited") if choice in self._given else choice

    def _changed(self, name: str, place: str, size: int) -> bool:
        if size_on_disk(self._folder, place) != size:
            return True
        if name in self._present["checksums"]:
            return bool(checksum(self._folder, place) != self._present["checksums"][name])
        until = self._present.get("unchecked_until", 0) + _COPYING
        return any(path.stat().st_mtime > until for path in files_of(self._folder, place))

    def listed(self, record: Record, made: list[str]) -> Record:
        """The record, listing the files that stay and those `made` in the new folder."""
        files = self.files | {name: size_on_disk(self._new, name) or 0 for name in made}
        sums = {
            name: each for name, each in self._present["checksums"].items() if name in files | self.outdated
        }
        sums |= {name: checksum(self._new, name) for name in made}
        record = {key: value for key, value in record.items() if key not in ("outdated", "unchecked_until")}
        record |= {"files": dict(sorted(files.items())), "checksums": dict(sorted(sums.items()))}
        if self.outdated:
            record["outdated"] = self.outdated
        unchecked = ((files | self.outdated).keys() - sums.keys()) & set(EXPORT_FILES.values())
        if unchecked and "unchecked_until" in self._present:
            record["unchecked_until"] = self._present["unchecked_until"]
        return record
