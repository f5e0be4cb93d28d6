"""The Python interface to video: `track` a clip, or `load` a finished result."""

import atexit
import os
import shutil
import tempfile
import weakref
from collections.abc import Callable, Iterable, Iterator, Sequence
from fractions import Fraction
from numbers import Integral
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from roi_tracker.errors import UsageError
from roi_tracker.job import Job, export_again, run_job, source_of
from roi_tracker.progress import Listener
from roi_tracker.results import store
from roi_tracker.results.record import EXPORT_FILES, read_record
from roi_tracker.settings import DEFAULT_EXPORTS, Machine, Outputs, Settings
from roi_tracker.video import Clip, Selection, clip_from_arrays
from roi_tracker.video.selection import exact

if TYPE_CHECKING:
    import pandas

PathLike = str | os.PathLike[str]


class Result:
    """A finished result, as `track` and `load` return it. Masks are read from its folder on demand.

    Attributes:
        folder: Where it is stored.
        info: The contents of its `run.json`.
    """

    def __init__(self, folder: PathLike) -> None:
        self.folder = _path("folder", folder).absolute()
        self.info: dict[str, Any] = read_record(self.folder)
        self._store = store.Store(self.folder / store.FILENAME)
        self._source: Path | Clip | None = None
        self._removal: weakref.finalize | None = None  # of a temporary result

    def __repr__(self) -> str:
        return f"<Result of {len(self)} frames, k={self.k}, in {self.folder}>"

    def __len__(self) -> int:
        return int(self.info["input"]["frames"])

    @property
    def k(self) -> int:
        """The number of regions, the background included; what was chosen, if k was "auto"."""
        return int(self.info["k"])

    @property
    def warnings(self) -> list[str]:
        """What was wrong with the input or is doubtful in the result, each with what to try."""
        return list(self.info["warnings"])

    @property
    def tracks(self) -> "pandas.DataFrame":
        """The table of `tracks.csv`, unrounded: a row for each frame and region, NaN where it is absent."""
        import pandas

        frames, times, measures = self._store.table()
        regions = self.k - 1
        columns = {
            "frame": frames.repeat(regions),
            "time_s": times.repeat(regions),
            "region": np.tile(np.arange(1, self.k), len(frames)),
        }
        return pandas.DataFrame(
            columns | dict(zip(store.MEASURES, measures.reshape(-1, len(store.MEASURES)).T, strict=True))
        )

    def masks(self, frames: Iterable[int] | None = None) -> Iterator[tuple[int, np.ndarray]]:
        """Each frame's number and its (height, width) uint8 mask of regions; only of `frames`, if given."""
        if isinstance(frames, Integral):
            raise UsageError(f"frames is {frames}; give a list of frame numbers, as [{frames}]")
        for row, mask in self._store.masks(frames):
            yield row.frame, mask

    def export(
        self, *exports: str, style: str = "masks", trails: bool = False, to: PathLike | None = None
    ) -> list[Path]:
        """Write exports, by default the command's, from the stored masks. Returns their paths.

        With `to`, the result is first copied to that folder, and they are written there. Without it,
        those of a temporary result last until Python exits.
        """
        if not all(isinstance(name, str) and "," not in name for name in exports):
            raise UsageError('name each export on its own, as in export("video", "coco")')
        outputs = Outputs(exports or DEFAULT_EXPORTS, style, trails)
        folder = self.folder if to is None else _path("to", to).absolute()
        record, _ = export_again(self.folder, folder, outputs, lambda: source_of(self.info, self._source))
        if folder == self.folder:
            self.info = record
            if self._removal and self._removal.detach():
                atexit.register(shutil.rmtree, folder.parent, ignore_errors=True)
        return [folder / EXPORT_FILES[name] for name in outputs.exports]


def track(
    source: PathLike | np.ndarray | Sequence[np.ndarray],
    k: int | Literal["auto"] = 2,
    *,
    preset: str = "standard",
    lam: float = 0.8,
    seed: int = 0,
    start: float | None = None,
    end: float | None = None,
    crop: tuple[int, int, int, int] | None = None,
    fps: float | Fraction | None = None,
    output: PathLike | None = None,
    overwrite: bool = False,
    device: str = "auto",
    models: PathLike | None = None,
    progress: Listener | None = None,
) -> Result:
    """Find and follow the subjects of one clip. The options are those of the `roi-track` command.

    Args:
        source: A video, a folder of images, or RGB or grey frames in memory.
        k: The subjects plus one for the background, or "auto".
        start, end: Seconds.
        output: The result's own folder. A finished result there is reused if it still holds, unless
            `overwrite` is set. Without it the result is temporary, and goes when the object does.
        progress: Called with a stage's name, the frames done and the frames in all (None if unknown).

    Raises:
        UsageError, InputError, OutputError, ModelError: All are RoiTrackErrors.
    """
    if progress is not None and not callable(progress):
        raise UsageError(f"progress is {progress!r}; give a function of (stage, done, total), such as print")
    selection = Selection(
        _converted("start", start, float, "seconds"),
        _converted("end", end, float, "seconds"),
        _converted("crop", crop, _box, "four numbers: (x, y, width, height)"),
        _converted("fps", fps, exact, "a number"),
    )
    settings, machine = (
        Settings(k, preset, lam, seed, selection),
        Machine(device, None if models is None else _path("models", models)),
    )
    clip = Path(source) if isinstance(source, str | os.PathLike) else clip_from_arrays(source, selection)
    temporary = None if output is not None else Path(tempfile.mkdtemp(prefix="roi-track-"))
    folder = temporary / "result" if temporary else _path("output", output)
    try:
        run_job(Job(clip, folder, settings, Outputs(()), machine, overwrite), progress)
        result = Result(folder)
    except BaseException:
        if temporary:
            shutil.rmtree(temporary, ignore_errors=True)
        raise
    if temporary:
        result._removal = weakref.finalize(result, shutil.rmtree, temporary, ignore_errors=True)
    result._source = clip.absolute() if isinstance(clip, Path) else clip
    return result


def _converted(name: str, value: Any, convert: Callable[[Any], Any], wanted: str) -> Any:
    try:
        return None if value is None else convert(value)
    except (TypeError, ValueError, ArithmeticError) as error:
        raise UsageError(f"{name} is {value!r}; give {wanted}") from error


def _box(crop: Iterable[int]) -> tuple[int, int, int, int]:
    x, y, width, height = map(int, crop)
    return x, y, width, height


def _path(name: str, value: object) -> Path:
    if not isinstance(value, str | os.PathLike):
        raise UsageError(f"{name} is {value!r}; give a path")
    return Path(value)


def load(folder: PathLike, *, source: PathLike | None = None) -> Result:
    """Reopen one clip's result. `source` says where its input is now, for exports that show the picture."""
    result = Result(folder)
    result._source = None if source is None else _path("source", source).absolute()
    return result
