"""Paint the parts of the tank that keep their shape: water, sand, rocks, coral and plants.

Everything is painted on a canvas HEIGHT pixels tall, which the tank then resizes.
"""

import cv2
import numpy as np

from .paint import blur, mix, noise, relief, smoothstep, to_bytes

HEIGHT = 600
SAND = 0.79  # the sand starts at this share of the height
WATERS = (  # at the surface, and at depth
    ((74, 186, 214), (10, 72, 118)),
    ((84, 196, 200), (10, 84, 106)),
    ((70, 166, 216), (12, 56, 108)),
    ((104, 188, 180), (18, 78, 88)),
)
CORALS = ((218, 124, 134), (168, 118, 186), (220, 156, 108), (156, 178, 104), (214, 192, 156), (186, 92, 96))
STAMP = 320  # side of the square in which one rock or coral is shaped


def backdrop(rng: np.random.Generator, width: int) -> np.ndarray:
    """The RGB picture behind the plants and fish."""
    surface, deep = WATERS[rng.integers(len(WATERS))] + rng.uniform(-8, 8, (2, 3))
    shape = (HEIGHT, width)
    y = np.linspace(0, 1, HEIGHT, dtype=np.float32)[:, None]
    canvas = mix(surface, deep, smoothstep(y + 0.025 * noise(rng, shape, 240), -0.3, 0.9))
    for level, strength in ((0.55, 0.25), (0.67, 0.4)):
        skyline = level + sum(cell / 2600 * noise(rng, (1, width), cell) for cell in (190, 45, 14))
        canvas = mix(canvas, 0.8 * deep, strength * smoothstep(y - skyline, -0.012, 0.012))
    _sand(canvas, rng, deep)

    count = round(width / 62)
    columns = (rng.permutation(count) + rng.random(count)) * width / count
    for x, nearness in zip(columns, np.sort(rng.random(count)), strict=True):
        base = HEIGHT * (SAND + 0.02 + 0.15 * nearness)
        shadow = np.zeros((STAMP, STAMP), np.float32)
        cv2.ellipse(shadow, (STAMP // 2, STAMP - 40), (78, 12), 0, 0, 360, (0.5,), -1)
        _stamp(canvas, np.zeros((STAMP, STAMP, 3)) + 0.4 * deep, blur(shadow, 8), x, base + 38)
        for painter in (_rock, (_staghorn, _brain, _sponges, _staghorn, _rock)[rng.integers(5)]):
            mask, shade = painter(rng)
            tint = rng.uniform(-9, 9, 3) + ((126, 122, 114) if painter is _rock else rng.choice(CORALS))
            colour = mix(tint * shade[..., None], deep, np.array(0.5 - 0.38 * nearness))
            _stamp(canvas, colour, blur(mask.astype(np.float32), 1.3 - 0.6 * nearness), x, base + 4)
            x, base = x + rng.uniform(-55, 55), base + 5
    return to_bytes(canvas)


def plants(rng: np.random.Generator, width: int) -> np.ndarray:
    """Clumps of ribbon weed, as premultiplied RGBA."""
    layer = np.zeros((HEIGHT, width, 4), np.uint8)
    t = np.linspace(0, 1, 28)
    clumps = max(round(width / 250), 1)
    for x in (np.arange(clumps) + rng.uniform(0.1, 0.9, clumps)) * width / clumps:
        base, tall = HEIGHT * 1.01, HEIGHT * rng.uniform(0.34, 0.72)
        green = rng.uniform((44, 128, 62), (92, 158, 96))
        for light in np.linspace(0.6, 1.1, rng.integers(7, 13)):
            bend = rng.normal(0, 34) * t**1.5 + 12 * t * np.sin(rng.uniform(4, 9) * t + rng.uniform(0, 6))
            spine = np.column_stack([x + rng.normal(0, 9) + bend, base - tall * rng.uniform(0.5, 1) * t])
            twist = 0.75 + 0.25 * np.sin(9 * t + rng.uniform(0, 6))
            half = np.outer(rng.uniform(5, 8) * twist * np.sin(np.pi * (0.08 + 0.92 * t)) ** 0.6, (1, 0))
            for edge, tone in ((spine - half, light), (spine + half, 0.78 * light)):
                points = np.round(16 * np.vstack([spine, edge[::-1]])).astype(np.int32)
                cv2.fillPoly(layer, [points], (*(tone * green), 255), cv2.LINE_AA, shift=4)
    shade = np.linspace(1.3, 0.62, HEIGHT)[:, None] * (1 + 0.05 * noise(rng, layer.shape, 12))
    layer[..., :3] = to_bytes(layer[..., :3] * shade[..., None])
    return layer


def _sand(canvas: np.ndarray, rng: np.random.Generator, deep: np.ndarray) -> None:
    top = int(HEIGHT * (SAND - 0.06))
    floor = canvas[top:]
    y = np.arange(top, HEIGHT)[:, None] / HEIGHT - SAND + 0.01 * noise(rng, (1, floor.shape[1]), 170)
    ripples = np.sin(120 * np.sqrt(np.maximum(y + 0.03, 0)) + 1.8 * noise(rng, floor.shape, 60))
    grain = 1 + 0.04 * ripples + 0.045 * noise(rng, floor.shape, 2) + 0.03 * noise(rng, floor.shape, 9)
    sand = rng.uniform((194, 178, 138), (214, 198, 158)) * grain[..., None]
    floor[:] = mix(floor, mix(deep, sand, smoothstep(y, -0.09, 0.24)), smoothstep(y, -0.015, 0.015))


def _stamp(canvas: np.ndarray, colour: np.ndarray, alpha: np.ndarray, x: float, bottom: float) -> None:
    left, top = int(x) - STAMP // 2, int(bottom) - STAMP
    window = canvas[top : top + STAMP, max(left, 0) : max(left + STAMP, 0)]
    part = np.s_[: window.shape[0], max(-left, 0) : max(-left, 0) + window.shape[1]]
    window[:] = mix(window, colour[part], alpha[part])


def _mound(rng: np.random.Generator, half_width: float, height: float, roughness: float) -> np.ndarray:
    y, x = np.ogrid[1 - STAMP : 1, -STAMP // 2 : STAMP // 2]
    above = (-y - 4) / height - 0.25
    radius = np.hypot(x / half_width, np.where(above > 0, above / 0.75, (above / 0.25) ** 2))
    lumps = noise(rng, radius.shape, 34) + 0.3 * noise(rng, radius.shape, 11)
    return (radius + roughness * lumps < 1).astype(np.uint8)


def _rock(rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    mask = _mound(rng, rng.uniform(36, 88), rng.uniform(34, 92), 0.08)
    bumps = 4 * noise(rng, mask.shape, 24) + 1.3 * noise(rng, mask.shape, 8) + 0.4 * noise(rng, mask.shape, 3)
    return mask, relief(mask, bumps)


def _brain(rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    mask = _mound(rng, rng.uniform(36, 54), rng.uniform(48, 68), 0.025)
    folds = np.cos(4 * noise(rng, mask.shape, 14))
    return mask, relief(mask, 0.5 * folds) * (0.9 + 0.1 * folds)


def _staghorn(rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    mask = np.zeros((STAMP, STAMP), np.uint8)
    root = np.array([STAMP / 2, STAMP - 12])
    twigs = [(root, angle, rng.uniform(30, 48), 12) for angle in (-0.6, 0.0, 0.6)]
    while twigs:
        start, angle, length, thickness = twigs.pop()
        end = start + length * np.array([np.sin(angle), -np.cos(angle)])
        cv2.line(mask, start.astype(int).tolist(), end.astype(int).tolist(), (1,), thickness)
        if thickness > 6:
            for turn in rng.uniform(0.2, 0.65, 2) * (-1, 1):
                twigs.append((end, 0.8 * angle + turn, length * rng.uniform(0.6, 0.95), thickness - 2))
    pale_tips = np.linspace(1.7, 0.7, STAMP)[:, None]
    return mask, relief(mask, 0.5 * noise(rng, mask.shape, 3)) * pale_tips


def _sponges(rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    mask, shade = np.zeros((STAMP, STAMP), np.uint8), np.full((STAMP, STAMP), 0.5, np.float32)
    pores = 0.5 * noise(rng, mask.shape, 4)
    for tall, lean in zip(np.linspace(rng.uniform(90, 130), 45, 4), rng.permutation(4) - 1.5, strict=True):
        tube = np.zeros_like(mask)
        mouth = (int(STAMP / 2 + lean * (10 + 0.12 * tall)), int(STAMP - tall))
        cv2.line(tube, (int(STAMP / 2 + 9 * lean), STAMP - 14), mouth, (1,), 21)
        shade = np.where(tube, relief(tube, pores), shade).astype(np.float32)
        cv2.ellipse(shade, (mouth[0], mouth[1] - 3), (7, 4), 7 * lean, 0, 360, (0.3,), -1)
        mask |= tube
    return mask, shade * np.linspace(1.6, 0.75, STAMP)[:, None]
