"""The files at the top of a batch's folder. No record lists them, so a hidden file has their checksums."""

import hashlib
import os
import re
from pathlib import Path

from filelock import FileLock

from roi_tracker.results.files import checksum, free_name, marked
from roi_tracker.results.staging import WORK_FOLDER, name_key, not_ours, set_aside_notice, writing_to

CHECKSUMS = ".roi-track-checksums"
_REMEMBERED = 8  # versions of each file, so that whichever a kill or a full disk leaves in place is known


def replace_file(path: Path, text: str | None, signature: str) -> list[str]:
    """Write a text file whole or not at all; None removes it. Returns notices for the user.

    The file that is there must match the pattern `signature` near its start. If changed, it is set aside.
    """
    work = path.parent / WORK_FOLDER / name_key(CHECKSUMS)
    with writing_to(path):
        work.parent.mkdir(parents=True, exist_ok=True)
        with FileLock(work.with_suffix(".lock")):
            if path.exists() and not re.search(signature.encode(), path.read_bytes()[:1000]):
                if text is None:
                    return []
                raise not_ours(path)
            try:
                return _replace(path, text, work)
            finally:
                work.unlink(missing_ok=True)


def _replace(path: Path, text: str | None, work: Path) -> list[str]:
    sums, notices = path.with_name(CHECKSUMS), []
    lines = sums.read_text("ascii", "ignore").splitlines() if sums.exists() else []
    mine = [line for line in lines if line.endswith(f" {path.name}")]
    known = [line.split()[0] for line in mine]
    if text is not None:
        known.append(hashlib.sha256(text.encode()).hexdigest()[:32])
        others = [line for line in lines if line not in mine]
        recent = list(dict.fromkeys(reversed(known)))[:_REMEMBERED][::-1]
        _write(work, "\n".join([*others, *(f"{each} {path.name}" for each in recent), ""])).replace(sums)
        _write(work, text)
    for earlier in filter(Path.exists, (path.with_name(marked(path.name, "outdated")), path)):
        if checksum(path.parent, earlier.name) not in known:
            aside = free_name(path.parent, path.name, "edited" if mine else "earlier")
            earlier.rename(path.with_name(aside))
            unsure = f"{earlier}: it may have been changed by hand, so it is kept as {aside}"
            notices.append(set_aside_notice(earlier, aside) if mine else unsure)
        elif earlier != path or text is None:
            earlier.unlink()
    if text is not None:
        work.replace(path)
    return notices


def _write(path: Path, text: str) -> Path:
    with path.open("wb") as file:
        file.write(text.encode())
        file.flush()
        os.fsync(file.fileno())
    return path
