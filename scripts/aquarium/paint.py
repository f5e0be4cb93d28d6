"""Texture and shading helpers shared by the fish and the scenery."""

import cv2
import numpy as np
from numpy.typing import ArrayLike

Colour = tuple[float, float, float]


def smoothstep(value: ArrayLike, start: float, end: float) -> np.ndarray:
    """Ease from 0 at `start` to 1 at `end`, which may be the smaller of the two."""
    t = np.clip((np.asarray(value) - start) / (end - start), 0, 1)
    return t * t * (3 - 2 * t)


def mix(under: ArrayLike, over: ArrayLike, amount: np.ndarray) -> np.ndarray:
    """Blend two colours or images by a per-pixel amount."""
    start = np.asarray(under, np.float32)
    return start + (np.asarray(over, np.float32) - start) * amount[..., None].astype(np.float32)


def blur(image: np.ndarray, sigma: float) -> np.ndarray:
    return cv2.GaussianBlur(image, (0, 0), sigma)


def noise(rng: np.random.Generator, shape: tuple[int, ...], cell: float) -> np.ndarray:
    """Smooth noise of about unit spread, with features `cell` pixels across."""
    height, width = shape[:2]
    coarse = rng.standard_normal((int(height / cell) + 2, int(width / cell) + 2), dtype=np.float32)
    return cv2.resize(coarse, (width, height), interpolation=cv2.INTER_CUBIC)


def relief(mask: np.ndarray, bumps: np.ndarray | float = 0.0) -> np.ndarray:
    """Brightness of a 0/1 shape, inflated like a cushion and lit from the upper left."""
    depth = cv2.distanceTransform(mask, cv2.DIST_L2, 5)
    radius = max(float(depth.max()), 1.0)
    surface = blur(np.sqrt(np.maximum(depth * (2 * radius - depth), 0)), 0.8 + radius / 10) + bumps
    dy, dx = np.gradient(surface)
    return 0.42 + 0.68 * np.maximum((0.3 * dx + 0.7 * dy + 0.65) / np.sqrt(1 + dx * dx + dy * dy), 0)


def to_bytes(image: np.ndarray) -> np.ndarray:
    return np.clip(image + 0.5, 0, 255).astype(np.uint8)
