"""Drawn animals on a drawn floor, in any number and size, whose true positions are known."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import cv2
import numpy as np

Size = tuple[int, int]
Colour = tuple[int, int, int]
DARK: Colour = (50, 45, 40)
WELLS = (12, 8)
_SHIFT = 4  # binary places of the coordinates given to OpenCV


@dataclass(frozen=True, eq=False)
class Animal:
    path: np.ndarray  # (frames, 2) x and y; NaN while it is away
    length: float  # pixels
    colour: Colour = DARK

    def headings(self) -> np.ndarray:
        """Degrees. At rest it faces as it will when it sets off, or else as it last did."""
        steps = np.nan_to_num(np.diff(self.path, axis=0) @ [1, 1j])
        moves = np.flatnonzero(steps)
        if not len(moves):
            return np.zeros(len(self.path))
        coming = moves.searchsorted(np.arange(len(self.path))).clip(max=len(moves) - 1)
        return np.angle(steps[moves[coming]], deg=True)


def wander(rng: np.random.Generator, frames: int, centre: Any, reach: Any, speed: float) -> np.ndarray:
    """A smooth path of about `speed` pixels a frame, within an ellipse whose half axes are `reach`."""
    reach = np.broadcast_to(reach, 2)
    place, heading = 0.9 * rng.uniform() ** 0.5 * np.exp(2j * np.pi * rng.uniform()), rng.uniform(0, 7)
    step, path = speed / reach.mean(), np.empty(frames, complex)
    for frame, turn in enumerate(rng.normal(0, 0.1, frames)):
        inward = np.angle(-place / np.exp(1j * heading))
        heading += turn + np.clip(inward, -0.3, 0.3) * (abs(place) > 1 - 5 * step)
        place += step * np.exp(1j * heading)
        path[frame] = place = place / max(1, abs(place))
    return centre + reach * np.column_stack([path.real, path.imag])


def floor(size: Size, rng: np.random.Generator) -> np.ndarray:
    """Pale, with stains and a fine grain."""
    stains = cv2.resize(rng.normal(0, 6, (9, 12)), size, interpolation=cv2.INTER_CUBIC)
    grain = cv2.GaussianBlur(rng.normal(0, 20, size[::-1]), (0, 0), 1.2)
    return np.clip((stains + grain)[..., None] + (185, 180, 170), 0, 255).astype(np.uint8)


def draw(ground: np.ndarray, animals: list[Animal]) -> Iterator[np.ndarray]:
    """RGB frames. Each animal is an oval with a paler patch on its head."""
    headings = [animal.headings() for animal in animals]
    for frame in range(len(animals[0].path)):
        picture = ground.copy()
        for animal, heading in zip(animals, headings, strict=True):
            place, length, turn = animal.path[frame], animal.length, np.radians(heading[frame])
            if np.isfinite(place).all():
                head = place + 0.27 * length * np.array([np.cos(turn), np.sin(turn)])
                _oval(picture, place, length, heading[frame], animal.colour)
                _oval(picture, head, length / 4, heading[frame] + 90, np.add(animal.colour, 30).tolist())
        yield picture


def _oval(picture: np.ndarray, centre: np.ndarray, length: float, heading: float, colour: Any) -> None:
    middle, axes = np.rint(np.array([centre, (length / 2, length / 4.5)]) * 2**_SHIFT).astype(int).tolist()
    cv2.ellipse(picture, middle, axes, heading, 0, 360, colour, -1, cv2.LINE_AA, _SHIFT)


def with_noise(pictures: Iterator[np.ndarray], rng: np.random.Generator) -> Iterator[np.ndarray]:
    """A sensor's, of two grey levels. For speed, each frame takes its own part of one long draw."""
    noise = np.empty(0, np.int8)
    for picture in pictures:
        if not noise.size:
            noise = np.rint(2 * rng.standard_normal(2 * picture.size, np.float32)).astype(np.int8)
        own = noise[rng.integers(picture.size) :][: picture.size].reshape(picture.shape)
        yield np.clip(picture + own, 0, 255).astype(np.uint8)


@dataclass(frozen=True, eq=False)
class Arena:
    ground: np.ndarray
    animals: list[Animal]
    setup: dict[str, Any] | None = None


def swarm(frames: int, size: Size, count: int, length: float) -> Arena:
    """Look-alikes that take no notice of one another."""
    rng, middle = np.random.default_rng(0), np.divide(size, 2)
    paths = [wander(rng, frames, middle, middle - length, length / 8) for _ in range(count)]
    return Arena(floor(size, rng), [Animal(path, length) for path in paths])


def well_plate(frames: int, size: Size, wells: Size = WELLS) -> Arena:
    """A larva in each well, and a setup that makes each well an arena."""
    rng, pitch = np.random.default_rng(0), min(np.divide(size, wells)) * 0.96
    ground, larvae, arenas, radius, length = floor(size, rng), [], [], round(0.45 * pitch), pitch / 5
    for row, column in np.ndindex(wells[::-1]):
        centre = np.rint((size + pitch * (2 * np.array([column, row]) + 1 - wells)) / 2).astype(int).tolist()
        cv2.circle(ground, centre, radius + 2, (110, 110, 110), 3, cv2.LINE_AA)
        larvae.append(Animal(wander(rng, frames, centre, radius - 0.6 * length, length / 10), length))
        arenas.append({"name": f"{chr(ord('A') + row)}{column + 1}", "circle": [*centre, radius]})
    return Arena(ground, larvae, {"arenas": arenas})
