"""What a clip shows, and a balanced set of clips for benchmarks."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np

FPS = 25
MAX_FISH = 6
Camera = Literal["fixed", "shake", "pan"]


@dataclass(frozen=True)
class Scene:
    """One clip. Equal scenes render to equal pixels."""

    seed: int
    fish: int
    frames: int = 100
    size: tuple[int, int] = (640, 360)
    """Width and height in pixels."""
    lookalike: bool = False
    """All fish share one species, colouring and size."""
    crossings: bool = False
    """Fish 2 passes in front of fish 1, and 4 in front of 3. Other pairs never touch."""
    exits: bool = False
    """The last fish enters late, or leaves and returns."""
    camera: Camera = "fixed"
    resting: bool = False
    """Fish 1 hovers over one spot for the first three quarters of the clip."""
    scale: float = 1.0
    """Length of every fish. At 1, a fish covers 2-3% of the frame."""
    sizes: tuple[float, ...] | None = None
    """A further length factor for each fish."""

    def __post_init__(self) -> None:
        rules = [
            (0 <= self.fish <= MAX_FISH, f"fish must be 0 to {MAX_FISH}"),
            (self.frames >= 1, "frames must be at least 1"),
            (min(self.size) >= 32, "size must be at least 32 pixels each way"),
            (self.camera in get_args(Camera), f"camera must be one of {get_args(Camera)}"),
            (self.sizes is None or len(self.sizes) == self.fish, "sizes needs one factor for each fish"),
            (min((self.scale, *(self.sizes or ()))) > 0, "scale and sizes must be positive"),
            (self.fish >= 2 or not self.crossings, "crossings needs at least 2 fish"),
            (self.fish >= self.exits + self.resting, "exits and resting each need a fish of their own"),
        ]
        for holds, message in rules:
            if not holds:
                raise ValueError(message)

    @property
    def unit(self) -> float:
        """Pixels in this scene for each pixel of a 640×360 one."""
        return float(np.sqrt(self.size[0] * self.size[1] / (640 * 360)))

    def rng(self, purpose: str) -> np.random.Generator:
        """A random stream for one purpose, so that changing the fish leaves the scenery alone."""
        return np.random.default_rng([self.seed, *purpose.encode()])


def suite(seeds: Iterable[int]) -> list[Scene]:
    """One scene for each seed, which alone decides it.

    Four seeds in a row hold 1 to 4 fish, and sixteen pair every count with every camera slot.
    The other options cycle with periods 3, 5 and 7, so none of them follows the count or the camera.
    """
    cameras: tuple[Camera, ...] = ("fixed", "shake", "fixed", "pan")
    return [
        Scene(
            seed=seed,
            fish=1 + seed % 4,
            camera=cameras[(seed + seed // 4) % 4],
            lookalike=seed % 4 > 0 and seed % 3 == 0,
            crossings=seed % 4 > 0 and seed % 7 in (0, 2, 3, 5),
            exits=seed % 5 == 1,
        )
        for seed in seeds
    ]
