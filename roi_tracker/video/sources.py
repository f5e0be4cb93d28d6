"""The two ways to get a clip: from a path and from arrays."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from roi_tracker.errors import InputError

from .clip import Clip
from .files import IMAGE_SUFFIXES, VIDEO_SUFFIXES, list_images
from .selection import Selection, check_timing

_EVERYTHING = Selection()


def open_clip(path: Path, selection: Selection = _EVERYTHING) -> Clip:
    """Open a video, a folder of images, a single image or a multi-page TIFF.

    Raises:
        InputError: The input cannot be read, is too large, or holds nothing of the selection.
    """
    path = Path(path)
    check_timing(str(path), selection)
    try:
        images = _images_at(path)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}; check the path and its permissions") from error
    if images:
        from .images import ImageClip

        return ImageClip(path, images, selection)

    from .movie import MovieClip

    return MovieClip(path, selection)


def clip_from_arrays(frames: Sequence[np.ndarray] | np.ndarray, selection: Selection = _EVERYTHING) -> Clip:
    """Make a clip of RGB (h, w, 3), RGBA or grey (h, w) frames in memory. They are not copied.

    Raises:
        InputError: The frames are not pictures of one size, or hold nothing of the selection.
    """
    from .arrays import NAME, ArrayClip

    check_timing(NAME, selection)
    return ArrayClip(frames, selection)


def _images_at(path: Path) -> list[Path]:
    """The image files that `path` stands for; none if it is some other readable file."""
    if path.is_dir():
        if images := list_images(path):
            return images
        if any(each.suffix.lower() in VIDEO_SUFFIXES for each in path.iterdir()):
            raise InputError(f"{path}: the folder holds videos, which are not one clip; give each in turn")
        raise InputError(
            f"{path}: the folder holds no images; give a video or a folder of frames, "
            "or add --recursive if the clips are in subfolders"
        )
    if not path.exists():
        raise InputError(f"{path}: no such file or folder; check the path")
    if not path.is_file():
        raise InputError(f"{path}: not a regular file; save the stream to a file first")
    with path.open("rb") as file:
        if not file.read(1):
            raise InputError(f"{path}: the file is empty; copy or record it again")
    return [path] if path.suffix.lower() in IMAGE_SUFFIXES else []
