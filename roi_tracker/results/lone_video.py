"""Replacing the video of `-o NAME.mp4` safely. With no record beside it, it ends with its own checksum."""

import hashlib
import os
import shutil
import struct
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from roi_tracker.results.files import EXPORT_FILES, free_name
from roi_tracker.results.staging import WORK_FOLDER, locked, name_key, not_ours, set_aside_notice

_SEAL = struct.Struct(">I13s32s")  # an MP4 box: its size, its kind and our name, and a SHA-256
_LABEL = b"freeroi-track"  # players skip a box of the kind `free`
_BLOCK = 1 << 20


@contextmanager
def staged_video(target: Path, on_wait: Callable[[], None], notices: list[str]) -> Iterator[Path]:
    """A folder beside `target` to work in. The annotated video made there then becomes `target`.

    If a changed video has to be set aside for it, that is added to `notices`.
    """
    key = name_key(os.path.realpath(target))
    work = target.with_name(f"{WORK_FOLDER}-{key}")
    with locked(Path(tempfile.gettempdir(), f"roi-track-{key}.lock"), on_wait):
        _check_room(target)
        try:
            shutil.rmtree(work, ignore_errors=True)
            work.mkdir(parents=True)
            yield work
            _seal(video := work / EXPORT_FILES["video"])
            if target.exists() and not _is_sealed(target):
                aside = free_name(target.parent, target.name, "edited")
                target.rename(target.with_name(aside))
                notices.append(set_aside_notice(target, aside, sure=False))  # version 1.0 sealed none
            video.replace(target)
        finally:
            shutil.rmtree(work, ignore_errors=True)


def _check_room(target: Path) -> None:
    from roi_tracker.video.writer import is_our_video

    if target.exists() and not is_our_video(target):
        raise not_ours(target)


def _seal(path: Path) -> None:
    with path.open("r+b") as file:
        seal = _seal_of(file, path.stat().st_size)
        file.seek(0, os.SEEK_END)
        file.write(seal)
        file.flush()
        os.fsync(file.fileno())


def _is_sealed(path: Path) -> bool:
    with path.open("rb") as file:
        return _seal_of(file, path.stat().st_size - _SEAL.size) == file.read()


def _seal_of(file: BinaryIO, length: int) -> bytes:
    """The box for the next `length` bytes."""
    digest = hashlib.sha256()
    for start in range(0, length, _BLOCK):
        digest.update(file.read(min(_BLOCK, length - start)))
    return _SEAL.pack(_SEAL.size, _LABEL, digest.digest())
