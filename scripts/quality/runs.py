"""Run the real command, and read back what it exported."""

import json
import os
import subprocess
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas
from PIL import Image

from roi_tracker import Result
from roi_tracker.video import open_clip

DATA = Path(os.environ.get("ROI_TRACK_DATA") or Path(__file__).parents[3] / "shared" / "data")


@dataclass(frozen=True)
class Run:
    source: Path
    folder: Path

    @property
    def record(self) -> dict[str, Any]:
        return dict(json.loads((self.folder / "run.json").read_text()))

    def masks(self) -> np.ndarray:
        return read_masks(self.folder / "masks")

    def tracks(self) -> pandas.DataFrame:
        return pandas.read_csv(self.folder / "tracks.csv")

    def pictures(self) -> list[np.ndarray]:
        return [frame.rgb() for frame in open_clip(self.source).frames()]


@dataclass(frozen=True)
class Runner:
    preset: str
    output: Path
    program: Sequence[str] = ("-m", "roi_tracker")

    def __call__(self, sources: list[Path], k: int | str, exports: str = "masks,tracks") -> list[Run]:
        output = self.output / f"{self.preset}-k{k}"
        flags = [
            "--k",
            k,
            "--preset",
            self.preset,
            "--export",
            exports,
            "-o",
            output,
            "--quiet",
            "--overwrite",
        ]
        done = subprocess.run(
            list(map(str, [sys.executable, *self.program, *sources, *flags])),
            capture_output=True,
            text=True,
            check=False,
        )
        if done.returncode:
            raise SystemExit(done.stderr)
        return [Run(source, output / source.stem) for source in sources]


def masks_of(result: Result) -> np.ndarray:
    return np.stack([mask for _, mask in result.masks()])


def read_masks(folder: Path) -> np.ndarray:
    return np.stack([np.asarray(Image.open(path)) for path in sorted(folder.glob("*.png"))])


def positions(table: pandas.DataFrame, name: str, frames: int) -> np.ndarray:
    """(frames, ids, 2) positions from a long table, NaN where an id is absent."""
    codes, ids = pandas.factorize(table[name])
    places = np.full((frames, len(ids), 2), np.nan)
    places[table["frame"], codes] = table[["x", "y"]]
    return places
