"""Image files as a clip: a folder of them, a single one, or the pages of a TIFF."""

import struct
import threading
import warnings
import weakref
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import chain
from pathlib import Path

import numpy as np
from PIL import ExifTags, Image, ImageOps

from roi_tracker.errors import InputError

from .selection import MAX_SIDE, Selection, Size, check_size
from .stills import StillsClip, level_samples, to_rgb8, white_level

# Pillow goes by content, not by suffix, and would hand some other formats to outside programs.
_FORMATS = ("JPEG", "PNG", "BMP", "PPM", "TIFF", "WEBP")
# Pillow has no one exception for a broken file.
_UNREADABLE = (OSError, ValueError, SyntaxError, EOFError, TypeError, KeyError, struct.error)
_SIDEWAYS = (5, 6, 7, 8)  # EXIF orientations that swap width and height


class _Files:
    """One picture from each file."""

    def __init__(self, paths: list[Path]) -> None:
        self._paths = paths
        self.count = len(paths)

    def label(self, index: int) -> str:
        return self._paths[index].name

    @contextmanager
    def open(self, index: int) -> Iterator[Image.Image]:
        with Image.open(self._paths[index], formats=_FORMATS) as image:
            yield image


class _Pages:
    """The pages of one file. It stays open, since finding a page anew means passing all before it."""

    def __init__(self, path: Path) -> None:
        file = path.open("rb")
        weakref.finalize(self, file.close)
        self._image = Image.open(file, formats=_FORMATS)
        self._lock = threading.Lock()
        self.count = 1
        self.cut_short = False
        try:
            while True:
                self._image.seek(self.count)
                self.count += 1
        except _UNREADABLE as error:
            self.cut_short = not isinstance(error, EOFError)

    def label(self, index: int) -> str:
        return f"page {index + 1}"

    @contextmanager
    def open(self, index: int) -> Iterator[Image.Image]:
        with self._lock:
            self._image.seek(index)
            yield self._image


class ImageClip(StillsClip):
    """A picture that cannot be read is replaced by a neighbour, so frame numbers still match the files."""

    def __init__(self, path: Path, paths: list[Path], selection: Selection) -> None:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # Pillow's, about sizes and damage that we report ourselves
            try:
                self._source = _source_of(paths)
                size, self.codec, deep = _survey(path, self._source)
            except Image.DecompressionBombError as error:
                raise InputError(
                    f"{path}: an image is above the limit of {MAX_SIDE} pixels a side; scale it down first"
                ) from error
        super().__init__(path, str(path), size, self._source.count, selection)
        if isinstance(self._source, _Pages) and self._source.cut_short:
            self.warn(f"the file is cut short or damaged after page {self._source.count}")
        self._white = white_level(self._deep_samples() if deep else [])
        self.load(self._selected[0], (1, 1))

    def load(self, index: int, at_least: Size | None) -> np.ndarray:
        for candidate in chain(range(index, -1, -1), range(index + 1, self._source.count)):
            try:
                with self._source.open(candidate) as image:
                    return to_rgb8(_samples(image, at_least), self._white)
            except _UNREADABLE:
                self.warn(
                    f"{self._source.label(candidate)} (frame {candidate}) cannot be read; "
                    "a neighbouring image stands in for it"
                )
        raise InputError(_no_image(self.name))

    def file_name(self, index: int) -> str | None:
        return self._source.label(index) if self.path and self.path.is_dir() else None

    def _deep_samples(self) -> Iterator[np.ndarray]:
        for index in level_samples(self._source.count):
            with suppress(*_UNREADABLE), self._source.open(index) as image:
                yield _samples(image, None)


def _source_of(paths: list[Path]) -> _Files | _Pages:
    if len(paths) == 1:
        with suppress(*_UNREADABLE), Image.open(paths[0], formats=_FORMATS) as image:
            if image.format == "TIFF":
                return _Pages(paths[0])
    return _Files(paths)


def _survey(path: Path, source: _Files | _Pages) -> tuple[Size, str, bool]:
    """From the headers alone: the common size, the first format, and whether any has over 8 bits."""
    size, first, codec, deep = None, "", "", False
    for index in range(source.count):
        label = source.label(index)
        with suppress(*_UNREADABLE), source.open(index) as image:
            shown = (image.height, image.width) if _orientation(image) in _SIDEWAYS else image.size
            deep |= _is_deep(image)
            if size is None:
                check_size(str(path), shown)
                size, first, codec = shown, label, str(image.format).lower()
            elif shown != size:
                raise InputError(
                    f"{path}: {label} is {shown[0]}×{shown[1]} but {first} is {size[0]}×{size[1]}; "
                    "remove it or give all images one size"
                )
    if size is None:
        raise InputError(_no_image(str(path)))
    return size, codec, deep


def _no_image(name: str) -> str:
    return f"{name}: no image can be read; check that it opens in a viewer, or convert it to PNG"


def _is_deep(image: Image.Image) -> bool:
    return image.mode.startswith(("I", "F"))


def _orientation(image: Image.Image) -> int:
    # Pillow turns a TIFF by itself, and decodes a whole PNG to look for EXIF data that is not in its header.
    if image.format == "TIFF" or "exif" not in image.info:
        return 1
    return image.getexif().get(ExifTags.Base.Orientation, 1)


def _samples(image: Image.Image, at_least: Size | None) -> np.ndarray:
    """Upright grey, RGB or RGBA samples."""
    orientation = _orientation(image)
    if at_least is not None:  # JPEG decodes several times faster at a half, a quarter or an eighth
        image.draft(None, (at_least[1], at_least[0]) if orientation in _SIDEWAYS else at_least)
    if orientation != 1:
        image = ImageOps.exif_transpose(image)
    if not _is_deep(image):
        mode = "RGBA" if image.has_transparency_data else "RGB"
        image = image if image.mode == mode else image.convert(mode)
    return np.asarray(image)
