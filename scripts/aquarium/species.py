"""Proportions and markings of each species.

Coordinates are in fish lengths: u runs from the tail tip (-0.5) to the nose (0.5), and v points down.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .paint import Colour, mix, smoothstep

INK = (22, 20, 32)
WHITE = (250, 248, 240)


@dataclass(frozen=True)
class Species:
    depth: float
    """Half the height of the body."""
    fin_height: float
    fork: float
    """Depth of the tail's notch; negative for a rounded tail."""
    fin: Colour
    tail: Colour
    trim: Colour
    markings: Callable[[np.ndarray, np.ndarray], np.ndarray]


def _inside(distance: np.ndarray, limit: float) -> np.ndarray:
    return smoothstep(distance, limit + 0.004, limit - 0.004)


def _clownfish(u: np.ndarray, v: np.ndarray) -> np.ndarray:
    skin = mix((246, 98, 16), (255, 152, 38), smoothstep(v, -0.1, 0.18))
    head, middle = u - 0.245 - 1.3 * v * v, u - 0.018 * np.cos(24 * v)
    band = np.minimum.reduce([abs(head), abs(middle) - 0.006, abs(u + 0.255) + 0.012])
    return mix(mix(skin, INK, _inside(band, 0.046)), WHITE, _inside(band, 0.033))


def _blue_tang(u: np.ndarray, v: np.ndarray) -> np.ndarray:
    skin = mix((24, 52, 222), (62, 108, 255), smoothstep(v, -0.1, 0.2))
    patch = _inside(np.hypot((u - 0.01) / 3.4, v + 0.07 - 0.9 * (u - 0.08) ** 2), 0.085)
    window = _inside(np.hypot((u - 0.08) / 2.6, v + 0.065), 0.04)
    return mix(mix(skin, (14, 16, 58), patch - window), (255, 218, 40), _inside(u + 2.2 * abs(v), -0.17))


def _yellow_tang(u: np.ndarray, v: np.ndarray) -> np.ndarray:
    skin = mix((252, 200, 12), (255, 236, 84), smoothstep(v, -0.15, 0.2))
    return mix(skin, WHITE, _inside(np.hypot((u + 0.21) / 3, v), 0.011))


def _sergeant(u: np.ndarray, v: np.ndarray) -> np.ndarray:
    skin = mix((232, 224, 128), (232, 240, 244), smoothstep(v, -0.15, 0.0))
    bars = smoothstep(np.cos(52 * (u - 0.5 * v * v)) - 2.2 * v, 0.2, 0.55)
    return mix(skin, (26, 32, 50), bars * _inside(u, 0.3))


def _grouper(u: np.ndarray, v: np.ndarray) -> np.ndarray:
    skin = mix((200, 26, 38), (248, 84, 70), smoothstep(v, -0.12, 0.18))
    a, b = 84 * u + 1.1 * np.sin(37 * v), 84 * v + 1.1 * np.sin(31 * u)
    return mix(skin, (170, 226, 255), smoothstep(np.cos(a + b) + np.cos(a - b), 1.35, 1.7))


def _dottyback(u: np.ndarray, v: np.ndarray) -> np.ndarray:
    skin = mix((156, 36, 198), (228, 92, 214), smoothstep(v, -0.14, 0.16))
    return mix(skin, (255, 196, 240), 0.6 * smoothstep(np.cos(105 * v * (1 + 3 * u * u)), 0.55, 0.95))


SPECIES = (
    Species(0.195, 0.075, -0.05, (250, 122, 24), (252, 134, 28), INK, _clownfish),
    Species(0.215, 0.060, 0.04, (40, 84, 240), (255, 214, 36), (14, 16, 58), _blue_tang),
    Species(0.220, 0.085, 0.03, (250, 210, 30), (252, 220, 50), (255, 240, 150), _yellow_tang),
    Species(0.205, 0.070, 0.10, (196, 204, 196), (186, 196, 200), (36, 42, 60), _sergeant),
    Species(0.185, 0.070, -0.04, (196, 34, 48), (204, 38, 50), (120, 30, 70), _grouper),
    Species(0.185, 0.070, 0.09, (184, 64, 208), (206, 80, 210), (250, 190, 240), _dottyback),
)
