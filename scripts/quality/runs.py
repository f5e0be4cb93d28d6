"""Run the real command, and read back what it wrote."""

import os
import subprocess
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas
from PIL import Image

from roi_tracker import Result

DATA = Path(os.environ.get("ROI_TRACK_DATA") or Path(__file__).parents[3] / "shared" / "data")


@dataclass(frozen=True)
class Run:
    source: Path
    result: Result

    @cached_property
    def masks(self) -> np.ndarray:
        return masks_of(self.result)

    def positions(self) -> np.ndarray:
        return positions(pandas.read_csv(self.result.folder / "tracks.csv"), "region", len(self.result))


@dataclass(frozen=True)
class Runner:
    preset: str
    output: Path
    program: Sequence[str] = ("-m", "roi_tracker")
    seconds: float | None = None  # of each clip, from its start
    reuse: bool = False  # a finished result with the same settings, even if the code has changed since

    def __call__(self, row: str, source: Path, k: int | str, *flags: object) -> Run:
        output = self.output / f"{row}-{self.preset}"
        words = [source, "--k", k, "--preset", self.preset, "--export", "tracks", "-o", output, "--quiet"]
        words += ["--end", self.seconds] if self.seconds else []
        python(*self.program, *words, *flags, *([] if self.reuse else ["--overwrite"]))
        return Run(source, Result(output / source.stem))


def python(*words: object) -> None:
    done = subprocess.run([sys.executable, *map(str, words)], capture_output=True, text=True, check=False)
    if done.returncode:
        raise SystemExit(done.stderr)


def masks_of(result: Result) -> np.ndarray:
    return np.stack([mask for _, mask in result.masks()])


def read_masks(folder: Path, frames: int | None = None) -> np.ndarray:
    return np.stack([np.asarray(Image.open(path)) for path in sorted(folder.glob("*.png"))[:frames]])


def positions(table: pandas.DataFrame, name: str, frames: int) -> np.ndarray:
    """(frames, ids, 2) positions from a long table, by rising id and NaN where one is absent."""
    table = table[table["frame"] < frames]
    codes, ids = pandas.factorize(table[name], sort=True)
    places = np.full((frames, len(ids), 2), np.nan)
    places[table["frame"].to_numpy(int), codes] = table[["x", "y"]]
    return places
