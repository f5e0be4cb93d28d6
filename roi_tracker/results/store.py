"""`masks.npz`: every frame's mask and measures, run-length coded in chunks. See docs/formats.md."""

import zipfile
import zlib
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

import numpy as np

from roi_tracker.errors import InputError

FILENAME = "masks.npz"
MEASURES = ("x", "y", "left", "top", "width", "height", "area_px", "confidence")
AREA, CONFIDENCE = MEASURES.index("area_px"), MEASURES.index("confidence")
CHUNK = 200  # frames


@dataclass(frozen=True)
class Row:
    """One frame of a result."""

    frame: int  # the source's number
    time: float  # seconds from the source's first frame
    measures: np.ndarray  # (k - 1, 8), NaN for absent regions

    def present(self) -> Iterator[tuple[int, np.ndarray]]:
        """Each region in view, with its measures."""
        return ((region, values) for region, values in enumerate(self.measures, 1) if values[AREA] > 0)


def run_lengths(flat: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The value and the length of each run of equal items."""
    starts = np.concatenate([[0], np.flatnonzero(flat[1:] != flat[:-1]) + 1])
    return flat[starts], np.diff(starts, append=len(flat)).astype(np.uint32)


def write_store(path: Path, frames: Iterable[tuple[Row, np.ndarray]]) -> None:
    coded = ((row, mask.shape, *run_lengths(mask.ravel())) for row, mask in frames)
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=3) as archive:
        for number, chunk in enumerate(iter(lambda: list(islice(coded, CHUNK)), [])):
            rows, shapes, values, lengths = zip(*chunk, strict=True)
            arrays = {
                "frame": np.array([row.frame for row in rows], np.int64),
                "time_s": np.array([row.time for row in rows]),
                "measures": np.stack([row.measures for row in rows]),
                "shape": np.array(shapes[0], np.int64),
                "runs": np.array([len(each) for each in values], np.int64),
                "values": np.concatenate(values),
                "lengths": np.concatenate(lengths),
            }
            for name, array in arrays.items():
                with archive.open(f"{number:06d}/{name}.npy", "w", force_zip64=True) as file:
                    np.lib.format.write_array(file, array, allow_pickle=False)


class Store:
    """Reads a chunk at a time, and holds no file open between readings."""

    def __init__(self, path: Path) -> None:
        self.path = path

    def rows(self) -> Iterator[Row]:
        for frames, times, measures in self._chunks("frame", "time_s", "measures"):
            yield from map(Row, frames.tolist(), times.tolist(), measures)

    def table(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """All frame numbers, all times, and all measures as (frames, k - 1, 8)."""
        frames, times, measures = map(
            np.concatenate, zip(*self._chunks("frame", "time_s", "measures"), strict=True)
        )
        return frames, times, measures

    def masks(self, wanted: Iterable[int] | None = None) -> Iterator[tuple[Row, np.ndarray]]:
        """Each frame's row and uint8 mask; only those with the `wanted` frame numbers, if given."""
        chosen = None if wanted is None else set(wanted)
        names = "frame", "time_s", "measures", "shape", "runs", "values", "lengths"
        for frames, times, measures, shape, runs, values, lengths in self._chunks(*names):
            for frame, time, measured, count, end in zip(
                frames.tolist(), times.tolist(), measures, runs, runs.cumsum(), strict=True
            ):
                if chosen is None or frame in chosen:
                    mask = np.repeat(values[end - count : end], lengths[end - count : end]).reshape(shape)
                    yield Row(frame, time, measured), mask

    def _chunks(self, *names: str) -> Iterator[list[np.ndarray]]:
        try:
            with self.path.open("rb") as file, np.load(file) as archive:
                for chunk in sorted({name.partition("/")[0] for name in archive.files}):
                    yield [archive[f"{chunk}/{name}"] for name in names]
        except (OSError, KeyError, ValueError, EOFError, zipfile.BadZipFile, zlib.error) as error:
            raise self.damaged() from error

    def damaged(self) -> InputError:
        return InputError(
            f"{self.path}: the stored masks are missing or damaged; track the clip again with --overwrite"
        )
