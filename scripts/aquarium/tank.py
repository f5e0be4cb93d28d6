"""The tank without its fish: scenery brought to life by current, light and bubbles."""

import cv2
import numpy as np

from . import scenery
from .camera import PAN, SHAKE
from .paint import blur, noise, smoothstep, to_bytes
from .scene import FPS, Scene

BUBBLES = 9


class Tank:
    """Somewhat larger than the frame, so that the camera has room to move."""

    def __init__(self, scene: Scene) -> None:
        rng = scene.rng("tank")
        self.view, self.unit = scene.size, scene.unit
        self.margin = np.ceil(np.array([PAN * scene.size[0], 0]) + SHAKE * scene.unit + 1)
        width, height = self.size = tuple((scene.size + 2 * self.margin).astype(int).tolist())
        canvas = round(scenery.HEIGHT * width / height)
        self.backdrop = cv2.resize(scenery.backdrop(rng, canvas), self.size, interpolation=cv2.INTER_AREA)
        self.plants = cv2.resize(scenery.plants(rng, canvas), self.size, interpolation=cv2.INTER_AREA)
        self.rows, self.columns = np.mgrid[:height, :width].astype(np.float32)

        depth = self.rows / height
        current = noise(rng, depth.shape, 170 * self.unit) + 4 * depth
        sway = 17 * self.unit * np.maximum(0.95 - depth, 0) ** 1.4
        self.sway = (sway * np.cos(current), sway * np.sin(current))

        # Two sheets of noise trade places, and the caustics lie along the zeros of their blend.
        flat = [noise(rng, (int(2.6 * height), width), 26 * self.unit) for _ in range(2)]
        self.ripples = [cv2.resize(sheet, self.size, interpolation=cv2.INTER_AREA) for sheet in flat]
        self.caustics = 0.015 + 0.2 * smoothstep(depth, 0.72, 0.95) + 0.12 * smoothstep(depth, 0.16, -0.04)
        fan = ((self.columns - width * rng.uniform(0.1, 0.9)) / (self.rows + 1.3 * height)).astype(np.float32)
        fade = 0.055 * smoothstep(depth, 0.9, -0.1)
        beams = [h * fan + rng.uniform(0, 6) + 1.5 * np.sin(0.37 * h * fan) for h in (27, 61)]
        self.rays = [blur(fade * (wave(beams[0]) + 0.6 * wave(-beams[1])), 1) for wave in (np.cos, np.sin)]

        vents = rng.uniform(0.15, 0.85, 2) * width
        self.bubbles = np.column_stack(
            [rng.choice(vents, BUBBLES), rng.random(BUBBLES), rng.uniform(1.3, 3.2, BUBBLES)]
        )

    def frame(self, index: int, offset: np.ndarray) -> np.ndarray:
        """The RGB view from a camera `offset` pixels from the middle."""
        seconds = index / FPS
        columns = self.columns + _cycle(self.sway[0], self.sway[1], seconds / 3.6)
        plants = cv2.remap(self.plants, columns, self.rows, cv2.INTER_LINEAR)
        clear = cv2.cvtColor(255 - plants[..., 3], cv2.COLOR_GRAY2RGB)
        rgb = cv2.multiply(self.backdrop, clear, scale=1 / 255)
        rgb = cv2.add(rgb, cv2.cvtColor(plants, cv2.COLOR_RGBA2RGB))

        web = np.maximum(1 - 2.2 * abs(_cycle(self.ripples[0], self.ripples[1], seconds / 6)), 0) ** 2
        light = 1 + self.caustics * web + _cycle(self.rays[0], self.rays[1], seconds / 11)
        rgb = cv2.multiply(rgb, cv2.cvtColor(light, cv2.COLOR_GRAY2RGB), dtype=cv2.CV_8U)
        self._draw_bubbles(rgb, seconds)
        shift = np.column_stack([np.eye(2), -self.margin - offset])
        return cv2.warpAffine(rgb, shift, self.view, borderMode=cv2.BORDER_REPLICATE)

    def _draw_bubbles(self, rgb: np.ndarray, seconds: float) -> None:
        for vent, start, size in self.bubbles:
            risen = (start + seconds * (0.09 + 0.03 * size)) % 1
            x, y = vent + 5 * self.unit * np.sin(14 * risen + 9 * size), self.size[1] * (0.9 - 0.93 * risen)
            radius = size * self.unit
            corner = np.maximum([x - radius - 2, y - radius - 2], 0).astype(int)
            window = np.s_[corner[1] : max(int(y + radius + 3), 0), corner[0] : int(x + radius + 3)]
            dx, dy = self.columns[window] - x, self.rows[window] - y
            rim = np.exp(-(((np.hypot(dx, dy) - radius) / 0.7) ** 2)) * (0.38 - 0.14 * (dx + dy) / radius)
            rgb[window] += to_bytes((255 - rgb[window]) * (rim * smoothstep(risen, 0, 0.08))[..., None])


def _cycle(first: np.ndarray, second: np.ndarray, turns: float) -> np.ndarray:
    """Rotate between two fields, which moves a wave at the cost of one weighted sum."""
    return cv2.addWeighted(first, np.cos(2 * np.pi * turns), second, np.sin(2 * np.pi * turns), 0)
