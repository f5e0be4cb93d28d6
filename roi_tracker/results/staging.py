"""Replacing a result safely: build it aside, under a lock, and move it in only when it is whole.

`.roi-track/` beside the results holds each one's lock and, while a run lasts, its new files. Whatever a
killed run leaves there, the next run on that result finishes or clears. A result's folder itself never
moves, since it may hold the user's own files or be a shell's working folder.
"""

import errno
import hashlib
import json
import os
import shutil
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from roi_tracker.errors import InputError, OutputError
from roi_tracker.results.files import files_of
from roi_tracker.results.record import FILENAME, NewerResultError, Record, read_record

WORK_FOLDER = ".roi-track"
Step = tuple[str, str | None]  # a path in the result, and where it moves to there; None removes it
_STEPS = "steps.json"


@contextmanager
def writing_to(path: Path) -> Iterator[None]:
    """Turns the system's errors into one line about `path`."""
    try:
        yield
    except OSError as error:
        full = error.errno in (errno.ENOSPC, errno.EFBIG, getattr(errno, "EDQUOT", None))
        advice = (
            "free some space, or" if full else "close programs that have it open, check its permissions, or"
        )
        raise OutputError(
            f"{path}: cannot be written ({error.strerror or error}); {advice} choose another place with -o"
        ) from error


@contextmanager
def locked(lock_file: Path, on_wait: Callable[[], None]) -> Iterator[None]:
    lock = FileLock(lock_file)
    try:
        lock.acquire(timeout=0)
    except Timeout:
        on_wait()
        lock.acquire()
    try:
        yield
    finally:
        lock.release()


def name_key(text: str) -> str:
    """Short and safe as a file name, and the same for names that a disk may take for the same."""
    return hashlib.sha256(os.fsencode(text.casefold())).hexdigest()[:16]


def set_aside_notice(path: Path, aside: str, sure: bool = True) -> str:
    cause = "is not as roi-track wrote it" if sure else "may have been changed by hand"
    return f"{path}: it {cause}, so it is kept as {aside}"


def not_ours(path: Path) -> OutputError:
    return OutputError(
        f"{path}: roi-track did not write this, and will not replace it; "
        "move it, or choose another place with -o"
    )


class Staging:
    def __init__(self, folder: Path) -> None:
        self.folder = Path(os.path.realpath(folder))
        work = self.folder.parent / WORK_FOLDER / name_key(self.folder.name)
        self.new, self._ready, self._lock = (work.with_suffix(end) for end in (".new", ".ready", ".lock"))

    @contextmanager
    def open(self, on_wait: Callable[[], None]) -> Iterator[Record | None]:
        """Hold the lock and an empty `new` folder. Gives the present result's record, if there is one."""
        self.new.parent.mkdir(parents=True, exist_ok=True)
        with locked(self._lock, on_wait):
            try:
                self._settle()
                self.new.mkdir()
                yield _record_in(self.folder)
            finally:
                with suppress(OSError):  # the next run tries again
                    self._settle()

    def check_room(self, present: Record | None, names: Iterable[str]) -> None:
        """Refuse to write files or folders whose names are taken by something that is not ours."""
        if self.folder.is_file():
            raise OutputError(
                f"{self.folder}: a file is in the way; move it, or choose another place with -o"
            )
        if self.folder.exists() and not os.access(self.folder, os.W_OK):
            raise PermissionError(errno.EACCES, os.strerror(errno.EACCES))
        for name in (FILENAME, *names):
            ours = present is not None and name in (FILENAME, *present["files"])
            if not ours and (others := files_of(self.folder, name)):
                raise not_ours(others[0])

    def commit(self, steps: list[Step]) -> None:
        """Make `new`, which holds its record by now, the result or a part of it, after these steps."""
        in_use = self.folder.exists()
        if in_use:
            (self.new / _STEPS).write_text(json.dumps(steps), encoding="ascii")
        _flush(self.new)
        self.new.rename(self._ready if in_use else self.folder)
        self._settle()

    def _settle(self) -> None:
        """Move in what is ready and clear what is not. Every step may be cut short and done again."""
        if (self._ready / FILENAME).exists():
            if (self._ready / _STEPS).exists():
                for name, destination in json.loads((self._ready / _STEPS).read_bytes()):
                    self._take(self.folder / name, destination and self.folder / destination)
                (self._ready / _STEPS).unlink()
            files = (path for path in self._ready.rglob("*") if path.is_file())
            for path in sorted(files, key=lambda path: path.name == FILENAME):  # the record goes last
                destination = self.folder / path.relative_to(self._ready)
                destination.parent.mkdir(parents=True, exist_ok=True)
                path.replace(destination)
            for empty in self._ready.iterdir():
                (self.folder / empty.name).mkdir(exist_ok=True)
        for remains in (self._ready, self.new):
            if remains.exists():
                shutil.rmtree(remains)

    def _take(self, path: Path, destination: Path | None) -> None:
        if destination is None and path.is_dir():
            with suppress(OSError):  # it holds some of the user's files
                path.rmdir()
        elif destination is None:
            path.unlink(missing_ok=True)
        elif os.path.lexists(path) and not os.path.lexists(destination):
            destination.parent.mkdir(exist_ok=True)
            path.rename(destination)


def _flush(folder: Path) -> None:
    for path in folder.iterdir():
        if path.is_file():
            with path.open("r+b") as file:
                os.fsync(file.fileno())


def _record_in(folder: Path) -> Record | None:
    try:
        return read_record(folder)
    except NewerResultError:
        raise
    except InputError:
        return None
