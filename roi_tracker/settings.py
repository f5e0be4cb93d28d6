"""What a run can be told, and the presets. Quick to import, so that usage errors come at once."""

import re
from dataclasses import dataclass, field
from numbers import Integral, Real
from pathlib import Path
from typing import Literal

from roi_tracker.errors import InputError, UsageError
from roi_tracker.video.selection import Selection, check_timing

MAX_K = 256  # masks are 8-bit indexed images
PAPER_CELLS = 49
EXPORTS = ("video", "tracks", "masks", "mot", "coco", "crops", "report")
DEFAULT_EXPORTS = ("video", "tracks", "report")
STYLES = ("masks", "outlines", "boxes", "spotlight")
DEVICES = r"auto|cpu|torch-cpu|mps|cuda(:\d+)?"


@dataclass(frozen=True)
class Preset:
    backbone: str
    refined: bool = True  # False leaves the paper's blocks, with no cues
    key_gap: int = 4  # fewest frames from one key frame to the next
    view_side: int = 192  # pixels across a close view, where masks are refined
    sure_ground: float = 0.15  # cue under which a cell is ground; lower where attention passes over clothes
    weak_bond: float = -0.4  # a log; under it two parts are two subjects. Sharper features need a lower one.
    cuts: int = 1  # of the figure into tubes; more get round a tube that spans two subjects, and take time


PRESETS = {
    "standard": Preset("resnet50"),
    "fine": Preset("dinov2-small", key_gap=3, view_side=288, weak_bond=-0.6, sure_ground=0.11, cuts=4),
    "paper": Preset("resnet50", refined=False),
}


@dataclass(frozen=True)
class Settings:
    """Everything that decides the masks."""

    k: int | Literal["auto"] = 2
    preset: str = "standard"
    lam: float = 0.8
    seed: int = 0
    selection: Selection = field(default_factory=Selection)

    def __post_init__(self) -> None:
        _check_choice("preset", self.preset, tuple(PRESETS))
        most = MAX_K if PRESETS[self.preset].refined else PAPER_CELLS
        if self.k == "auto" and not PRESETS[self.preset].refined:
            raise UsageError("the paper preset cannot choose k; give a number, or use another preset")
        if self.k != "auto" and not (isinstance(self.k, Integral) and 2 <= int(self.k) <= most):
            raise UsageError(
                f"k is {self.k!r}; give a whole number from 2 to {most} (the subjects plus one), or auto"
            )
        check_lam_and_seed(self.lam, self.seed)
        try:
            check_timing("start, end or fps", self.selection)
        except InputError as error:
            raise UsageError(str(error).partition(": ")[2]) from None


@dataclass(frozen=True)
class Outputs:
    """Everything that decides what is written from the masks."""

    exports: tuple[str, ...] = DEFAULT_EXPORTS
    style: str = "masks"
    trails: bool = False

    def __post_init__(self) -> None:
        for name in self.exports:
            _check_choice("export", name, EXPORTS)
        _check_choice("style", self.style, STYLES)


@dataclass(frozen=True)
class Machine:
    """Where the work runs."""

    device: str = "auto"
    models: Path | None = None  # a folder of weights, for use offline
    threads: int | None = None  # None takes every core

    def __post_init__(self) -> None:
        if not re.fullmatch(DEVICES, self.device):
            raise UsageError(f"device is {self.device!r}; choose auto, cpu, torch-cpu, mps, cuda or cuda:N")


def check_lam_and_seed(lam: object, seed: object) -> None:
    if not (isinstance(lam, Real) and 0 <= float(lam) <= 1):
        raise UsageError(f"lam is {lam!r}; give a number from 0 to 1")
    if not (isinstance(seed, Integral) and int(seed) >= 0):
        raise UsageError(f"seed is {seed!r}; give a whole number of 0 or more")


def _check_choice(name: str, value: str, choices: tuple[str, ...]) -> None:
    if value not in choices:
        raise UsageError(f"{name} {value!r} is unknown; choose from {', '.join(choices)}")
