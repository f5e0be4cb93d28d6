"""Put the tank, the fish and the camera together, frame by frame."""

from collections.abc import Iterator

import cv2
import numpy as np

from .camera import pan, shake
from .fish import draw, school
from .paths import plan
from .scene import Scene
from .tank import Tank

SENSOR_NOISE = 1.5  # standard deviation, in grey levels
GRAIN_SLACK = 64  # each frame cuts its noise from one sheet, at an offset of up to this many pixels


def render(scene: Scene) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Yield (rgb, labels) as uint8. Label 0 is the background, and 1..n are each fish's visible pixels."""
    width, height = scene.size
    fishes = school(scene)
    paths = plan(scene, [fish.length for fish in fishes])
    tank = Tank(scene)
    rng = scene.rng("sensor")
    grain = rng.normal(0, SENSOR_NOISE, (height + GRAIN_SLACK, width + GRAIN_SLACK, 3)).round()
    grain = grain.astype(np.int8)
    for index, offset in enumerate(pan(scene) + shake(scene)):
        rgb, labels = tank.frame(index, offset), np.zeros((height, width), np.uint8)
        for label, (fish, path) in enumerate(zip(fishes, paths, strict=True), start=1):
            draw(fish, path[index], rgb, labels, label)
        top, left = rng.integers(GRAIN_SLACK, size=2)
        yield cv2.add(rgb, grain[top : top + height, left : left + width], dtype=cv2.CV_8U), labels
