"""Which files count as videos and images."""

from pathlib import Path

VIDEO_SUFFIXES = frozenset(
    {".3g2", ".3gp", ".asf", ".avi", ".dv", ".flv", ".gif", ".h264", ".h265", ".hevc", ".m2t", ".m2ts"}
    | {".m2v", ".m4v", ".mjpeg", ".mjpg", ".mkv", ".mov", ".mp4", ".mpeg", ".mpg", ".mts", ".mxf"}
    | {".ogv", ".ts", ".vob", ".webm", ".wmv", ".y4m"}
)
IMAGE_SUFFIXES = frozenset(
    {".bmp", ".jpeg", ".jpg", ".pgm", ".png", ".pnm", ".ppm", ".tif", ".tiff", ".webp"}
)


def list_images(folder: Path) -> list[Path]:
    """The images directly in `folder`, `2.jpg` before `10.jpg`, leaving out hidden and other files."""
    images = [
        path
        for path in Path(folder).iterdir()
        if path.suffix.lower() in IMAGE_SUFFIXES and not path.name.startswith(".") and path.is_file()
    ]
    if len(images) < 2:
        return images

    from natsort import natsorted, ns

    # The plain sort settles ties such as 1.jpg and 01.jpg, whatever order the file system lists them in.
    return natsorted(sorted(images), key=lambda path: path.stem, alg=ns.IGNORECASE)


def image_clips(folder: Path) -> list[tuple[Path, bool]]:
    """The clips that a folder's images make: each one's source, and its `Selection.parts`."""
    return [(folder, False)] if list_images(folder) else []


def source_files(source: Path, parts: bool = False) -> list[Path]:
    """The files that a clip is read from."""
    return list_images(source) if source.is_dir() else [source]
