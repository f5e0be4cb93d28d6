"""Paint each fish once, then pose it in every frame."""

from dataclasses import dataclass

import cv2
import numpy as np

from .paint import blur, mix, noise, relief, smoothstep, to_bytes
from .scene import Scene
from .species import INK, SPECIES, WHITE, Species

LENGTH = 142.0  # nose to tail, in pixels of a 640×360 frame at scale 1
MAX_PITCH = 0.36  # radians
REACH = np.array([0.54, 0.37])  # half the box that holds a fish in any pose, in fish lengths
OVERSAMPLE = 2
TAIL_ROOT = -0.29


@dataclass(frozen=True)
class Fish:
    length: float
    sprite: np.ndarray
    """Premultiplied RGBA, facing right, with OVERSAMPLE texels to a pixel."""


@dataclass(frozen=True)
class Pose:
    x: float
    y: float
    facing: float
    """1 towards the right, -1 towards the left, and between them in a turn."""
    pitch: float
    """Radians, positive with the nose down."""
    beat: float
    """Phase of the tail."""


def school(scene: Scene) -> list[Fish]:
    """The fish of a scene, from the farthest to the nearest."""
    rng = scene.rng("fish")
    kinds = rng.permutation(len(SPECIES))
    growth = rng.uniform(0.94, 1.06, len(SPECIES))
    fishes = []
    for index, factor in enumerate(scene.sizes or (1.0,) * scene.fish):
        kind = kinds[0 if scene.lookalike else index]
        length = float(LENGTH * scene.unit * scene.scale * factor * growth[kind])
        fishes.append(Fish(length, _sprite(SPECIES[kind], length * OVERSAMPLE, scene.rng("skin"))))
    return fishes


def draw(fish: Fish, pose: Pose, rgb: np.ndarray, labels: np.ndarray, label: int) -> None:
    """Draw a fish over `rgb`, and label the pixels that it covers by more than half."""
    centre, reach = np.array([pose.x, pose.y]), REACH * fish.length + 1
    left, top = np.maximum(centre - reach, 0).astype(int)
    right, bottom = np.minimum(centre + reach + 1, labels.shape[::-1]).astype(int)
    if right <= left or bottom <= top:
        return
    x = (np.arange(left, right, 1 / OVERSAMPLE, dtype=np.float32)[None] - pose.x) / fish.length
    y = (np.arange(top, bottom, 1 / OVERSAMPLE, dtype=np.float32)[:, None] - pose.y) / fish.length
    # Seen head on, a fish still has the width of its body.
    x /= np.copysign(np.hypot(0.96 * pose.facing, 0.28), pose.facing)
    cos, sin = np.cos(pose.pitch).item(), np.sin(pose.pitch).item()
    u, v = cos * x + sin * y, cos * y - sin * x
    # The tail swings mostly towards and away from the viewer, which shortens it.
    aft = np.clip(0.1 - u, 0, 0.7) ** 2
    v += 0.075 * aft * np.sin(pose.beat + 5 * u)
    u -= 0.22 * aft * np.sin(pose.beat).item() ** 2
    texels = fish.length * OVERSAMPLE
    height, width = fish.sprite.shape[:2]
    posed = cv2.remap(fish.sprite, u * texels + width // 2, v * texels + height // 2, cv2.INTER_LINEAR)
    posed = cv2.resize(posed, (right - left, bottom - top), interpolation=cv2.INTER_AREA)
    window, alpha = np.s_[top:bottom, left:right], posed[..., 3] / np.float32(255)
    rgb[window] = to_bytes(rgb[window] * (1 - alpha[..., None]) + posed[..., :3])
    labels[window][alpha > 0.5] = label


def _sprite(species: Species, texels: float, rng: np.random.Generator) -> np.ndarray:
    half_width, half_height = (REACH * texels).astype(int) + 2
    v, u = np.mgrid[-half_height : half_height + 1, -half_width : half_width + 1].astype(np.float32) / texels
    along = np.clip((u - TAIL_ROOT) / (0.5 - TAIL_ROOT), 0, 1)
    outline = species.depth * np.maximum(np.sin(np.pi * along**1.12), 0) ** 0.72
    outline = np.maximum(outline, 0.052 * smoothstep(u, 0.1, 0.0))
    body = (abs(v) < outline) & (u > TAIL_ROOT - 0.04)
    fins, fin_alpha = _fins(species, u, v, outline)

    skin = species.markings(u, v)
    scales = np.cos(190 * u + 2.4 * abs(np.sin(95 * v))) * smoothstep(u, 0.28, 0.2)
    gill = np.exp(-(((np.hypot(u - 0.42, 0.9 * v) - 0.165) / 0.006) ** 2)) * smoothstep(v, -0.1, 0.0)
    mouth = np.exp(-(((v - 0.012 - 0.3 * (0.5 - u)) / 0.005) ** 2)) * smoothstep(u, 0.43, 0.46)
    texture = 1 + 0.04 * scales + 0.025 * noise(rng, u.shape, 1 + texels / 30) - 0.25 * gill - 0.5 * mouth
    skin *= ((0.12 + 0.92 * relief(body.astype(np.uint8))) * texture)[..., None]
    skin = mix(skin, WHITE, 0.2 * np.exp(-(((u - 0.16) / 0.2) ** 2) - ((v + 0.6 * outline) / 0.035) ** 2))
    skin = _eye(_pectoral_fin(species, skin, u, v), u, v)

    cover = blur(body.astype(np.float32), 0.8)
    alpha = np.maximum(cover, fin_alpha)
    colour = mix(fins, skin, smoothstep(cover, 0.0, 0.7))
    return to_bytes(blur(np.dstack([colour * alpha[..., None], 255 * alpha]).astype(np.float32), 0.6))


def _fins(species: Species, u: np.ndarray, v: np.ndarray, outline: np.ndarray) -> tuple[np.ndarray, ...]:
    """Colour and opacity of the tail and of the fins along the back and belly."""

    def arch(start: float, end: float) -> np.ndarray:
        return np.maximum(np.sin(np.pi * np.clip((u - start) / (end - start), 0, 1) ** 0.6), 0) ** 0.6

    height = species.fin_height * np.where(v < 0, arch(-0.24, 0.32), arch(-0.23, 0.04) + arch(0.1, 0.25))
    ridge_rays = np.sin(170 * (u + 0.55 * abs(v)))
    ridge = np.where(height > 0.002, outline + height * (0.97 + 0.03 * ridge_rays) - abs(v), -1)
    tip = -0.5 + max(species.fork, 0) - species.fork * np.minimum((v / 0.15) ** 2, 1.0)
    tail = np.minimum(0.045 + 0.125 * smoothstep(u, TAIL_ROOT + 0.03, -0.53) - abs(v), u - tip)
    is_tail = u < TAIL_ROOT + 0.03
    inset = np.where(is_tail, tail, ridge)
    rays = np.where(is_tail, np.sin(48 * np.arctan2(v, -0.2 - u)), ridge_rays)
    colour = mix(species.fin, species.tail, is_tail) * (0.88 + 0.09 * rays)[..., None]
    return mix(colour, species.trim, 0.9 * smoothstep(inset, 0.02, 0.009)), 0.93 * (inset > 0)


def _pectoral_fin(species: Species, skin: np.ndarray, u: np.ndarray, v: np.ndarray) -> np.ndarray:
    radius, angle = np.hypot(u - 0.22, v - 0.04), np.arctan2(v - 0.04, 0.22 - u) - 0.4
    inset = np.minimum(0.15 - 0.14 * angle**2 - radius, (0.45 - abs(angle)) * radius)
    fin = np.array(species.tail) * (0.95 + 0.1 * np.sin(42 * angle) - 0.3 * (inset < 0.007))[..., None]
    return mix(skin, fin, 0.8 * smoothstep(inset, 0, 0.004) * smoothstep(radius, 0.01, 0.07))


def _eye(skin: np.ndarray, u: np.ndarray, v: np.ndarray) -> np.ndarray:
    radius = np.hypot(u - 0.375, v + 0.035)
    for colour, size in ((0.55 * skin, 0.036), ((236, 206, 130), 0.03), (INK, 0.022)):
        skin = mix(skin, colour, smoothstep(radius, size + 0.002, size - 0.002))
    return mix(skin, WHITE, smoothstep(np.hypot(u - 0.382, v + 0.044), 0.009, 0.004))
