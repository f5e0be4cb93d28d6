"""Replacing a result safely: build it aside, under a lock, and swap it in only when it is whole.

`.roi-track/` beside the results holds each one's lock and, while a run lasts, its new and old folders.
Whatever a killed run leaves there, the next run on that result puts right.
"""

import errno
import hashlib
import os
import shutil
import tempfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from roi_tracker.errors import InputError, OutputError
from roi_tracker.results.record import EXPORT_FILES, FILENAME, NewerResultError, Record, is_ours, read_record

WORK_FOLDER = ".roi-track"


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


def replace_file(path: Path, text: str, signature: str) -> None:
    """Write a text file whole or not at all, and only over one that has our `signature` near its start."""
    work = path.parent / WORK_FOLDER / name_key(path.name)
    with writing_to(path):
        work.parent.mkdir(parents=True, exist_ok=True)
        with FileLock(work.with_suffix(".lock")):
            if path.exists() and signature.encode() not in path.read_bytes()[:1000]:
                raise not_ours(path)
            try:
                work.write_text(text, encoding="utf-8")
                work.replace(path)
            finally:
                work.unlink(missing_ok=True)


def not_ours(path: Path) -> OutputError:
    return OutputError(
        f"{path}: roi-track did not write this, and will not replace it; move it, or choose another place with -o"
    )


@contextmanager
def staged_video(target: Path, on_wait: Callable[[], None]) -> Iterator[Path]:
    """A folder beside `target` to work in. The annotated video made there then becomes `target`."""
    from roi_tracker.video.writer import is_our_video

    key = name_key(str(target.resolve()))
    work = target.with_name(f"{WORK_FOLDER}-{key}")
    with locked(Path(tempfile.gettempdir(), f"roi-track-{key}.lock"), on_wait):
        if target.exists() and not is_our_video(target):
            raise not_ours(target)
        try:
            shutil.rmtree(work, ignore_errors=True)
            work.mkdir(parents=True)
            yield work
            (work / EXPORT_FILES["video"]).replace(target)
        finally:
            shutil.rmtree(work, ignore_errors=True)


class Staging:
    def __init__(self, folder: Path) -> None:
        self.folder = folder.resolve()
        work = self.folder.parent / WORK_FOLDER / name_key(self.folder.name)
        self.new, self._old, self._lock = (work.with_suffix(suffix) for suffix in (".new", ".old", ".lock"))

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
        for name in (FILENAME, *names):
            ours = present is not None and name in (FILENAME, *present["files"])
            if not ours and os.path.lexists(self.folder / name):
                raise not_ours(self.folder / name)

    def commit(self) -> None:
        """Make `new`, which holds its record by now, the result."""
        for path in self.new.iterdir():
            if path.is_file():
                with path.open("r+b") as file:
                    os.fsync(file.fileno())
        if self.folder.exists():
            self.folder.rename(self._old)
        self.new.rename(self.folder)
        self._settle()

    def _settle(self) -> None:
        """Finish or undo a swap. The user's own files, and exports that still hold, move to the new result."""
        if self._old.exists() and not self.folder.exists():
            self._old.rename(self.folder)
        elif self._old.exists():
            before, now = _record_in(self._old), _record_in(self.folder)
            outdated = [
                name for name in (before or {}).get("files", ()) if name not in (now or {}).get("kept", ())
            ]
            for path in sorted(self._old.rglob("*")):
                relative = path.relative_to(self._old)
                if path.is_dir() and not path.is_symlink():
                    continue
                if any(is_ours(name, relative) for name in outdated):
                    path.unlink()
                elif not os.path.lexists(self.folder / relative):
                    (self.folder / relative).parent.mkdir(parents=True, exist_ok=True)
                    path.rename(self.folder / relative)
            shutil.rmtree(self._old)
        if self.new.exists():
            shutil.rmtree(self.new)


def _record_in(folder: Path) -> Record | None:
    try:
        return read_record(folder)
    except NewerResultError:
        raise
    except InputError:
        return None
