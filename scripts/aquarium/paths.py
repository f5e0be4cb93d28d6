"""Plan where every fish swims.

Each fish starts with a route to and fro. Smooth nudges then bend the routes until the fish stay in
view, meet where they should, and keep clear of each other everywhere else.
"""

from itertools import combinations

import cv2
import numpy as np

from .camera import pan, shake
from .fish import LENGTH, MAX_PITCH, REACH, Pose
from .paint import smoothstep
from .scene import FPS, Scene

FREE_ATTEMPTS = 10  # after these, each fish gets a part of the tank to itself
ATTEMPTS = 60
NUDGES = 80
REST = 0.75  # share of the clip for which a resting fish hovers
FLOOR = 0.97  # fish stay above this share of the frame's height
GAP = 2.0  # pixels of water between the boxes of fish that must not touch

Meetings = dict[tuple[int, int], int]  # a pair of fish, and the frame in which they cross


def plan(scene: Scene, lengths: list[float]) -> list[list[Pose]]:
    """Each fish's pose in each frame, in the frame's own pixels."""
    if not lengths:
        return []
    rng = scene.rng("paths")
    reach = np.outer(lengths, REACH)
    for attempt in range(ATTEMPTS):
        routes, meetings, roaming = _draft(scene, reach, attempt >= FREE_ATTEMPTS, rng)
        if _settle(scene, routes, reach, meetings, roaming):
            return [_poses(scene, route, length, rng) for route, length in zip(routes, lengths, strict=True)]
    raise ValueError("these fish do not fit in the frame; lower fish, scale or sizes")


def _draft(
    scene: Scene, reach: np.ndarray, crowded: bool, rng: np.random.Generator
) -> tuple[np.ndarray, Meetings, np.ndarray]:
    """First routes (fish, frames, 2), their meetings, and the frames in which a fish may be out of view."""
    width = scene.size[0]
    time = np.arange(scene.frames)
    routes = np.zeros((scene.fish, scene.frames, 2))
    roaming = np.zeros((scene.fish, scene.frames), bool)
    meetings: Meetings = {}
    pairs = min(scene.fish // 2, 2) if scene.crossings else 0
    homes = iter(_homes(scene.fish - pairs, crowded, rng))
    for index, route in enumerate(routes):
        crosses = index < 2 * pairs
        if not (crosses and index % 2):
            x, y, swing = next(homes) * (width, scene.size[1], width)
            heading = int(rng.choice([-1, 1]))
            moment = int(scene.frames * rng.uniform(0.42, 0.58))
            if crosses and scene.exits and index == scene.fish - 2:
                x, moment = x + 0.12 * heading * width, int(0.66 * scene.frames)  # meet the latecomer halfway
        else:
            heading = -heading
            meetings[index - 1, index] = moment
            x, y = routes[index - 1, moment] + (0, rng.choice([-0.5, 0.5]) * reach[index - 1, 1])

        # Small fish cover more of their own length in a second than large ones.
        stride = scene.unit * min(np.sqrt(reach[index, 0] / (REACH[0] * LENGTH * scene.unit)), 1.1)
        speed = stride * rng.uniform(3.6, 5.0)
        if scene.resting and index == 0:
            swum = np.cumsum(smoothstep(time / scene.frames, REST, REST + 0.12))
            route[:] = (x, y) - pan(scene)
            route[:, 0] += heading * 0.5 * swing * np.sin(1.2 * speed * swum / swing)
            route[:, 1] += 0.8 * stride * np.sin(time / 11)
            continue
        leaves = scene.exits and index == scene.fish - 1
        phase = 0.0 if crosses else -0.7 if leaves else rng.uniform(-1.3, 1.3)
        route[:, 0] = x + heading * swing * np.sin(speed / swing * (time - moment) + phase)
        wander = np.sin(time / rng.uniform(17, 30) + rng.uniform(0, 2 * np.pi))
        route[:, 1] = y + stride * rng.uniform(12, 26) * (wander - wander[moment])
        if leaves:
            late = crosses or rng.random() < 0.5
            roaming[index] = _send_away(scene, route[:, 0], reach[index, 0], -heading, late)
    return routes, meetings, roaming


def _homes(count: int, crowded: bool, rng: np.random.Generator) -> np.ndarray:
    """For each lone fish or crossing pair: its home x, y and its range, as shares of the frame."""
    homes = rng.uniform((0.42, 0.2, 0.24), (0.58, 0.72, 0.36), (count, 3))
    if crowded:
        rows = min(count, 3)
        column, row = np.divmod(rng.permutation(count), rows)
        homes[:, 1] = FLOOR * (row + 0.5) / rows
        shares_row = np.bincount(row)[row] > 1
        homes[shares_row, 0] = 0.25 + 0.5 * column[shares_row]
        homes[shares_row, 2] *= 0.45
    return homes


def _send_away(scene: Scene, x: np.ndarray, reach: float, side: int, late: bool) -> np.ndarray:
    """Take a route's `x` past one side of the frame, at the start or midway. Returns the frames affected."""
    width = scene.size[0]
    time = np.arange(scene.frames)
    progress = time / scene.frames
    outside = width / 2 + side * (width / 2 + reach + 14 * scene.unit)
    if late:
        away = smoothstep(progress, 0.62, 0.1)
        x += (x[np.maximum(time, int(0.6 * scene.frames))] - x) * smoothstep(progress, 0.7, 0.4)
        x += (outside - x) * away
    else:
        away = smoothstep(abs(progress - 0.5), 0.55, 0.06)
        x[:] = outside - side * (1 - away) * (0.2 * width + reach)
    return away > 0.02 if late else np.ones(scene.frames, bool)


def _settle(
    scene: Scene, routes: np.ndarray, reach: np.ndarray, meetings: Meetings, roaming: np.ndarray
) -> bool:
    """Nudge `routes` in place, and say whether they came to satisfy every rule."""
    low, high = reach[:, None], np.array(scene.size) * (1, FLOOR) - reach[:, None]
    slack = 7 * scene.unit
    mobility = np.ones_like(routes)
    mobility[..., 0] = ~roaming
    time = np.arange(scene.frames)
    for _ in range(NUDGES):
        push = (np.clip(routes, low + slack, high - slack) - routes) * mobility
        settled = (((low <= routes) & (routes <= high)) | (mobility == 0)).all()
        for a, b in combinations(range(scene.fish), 2):
            offset = routes[a] - routes[b]
            if (a, b) in meetings:
                allowed = np.minimum(reach[a], reach[b]) * (0.2, 0.55)
                miss = offset[meetings[a, b]] - np.clip(offset[meetings[a, b]], -allowed, allowed)
                settled &= abs(miss).max() < 0.1 * allowed[1]
                force = -0.5 * miss * np.exp(-(((time - meetings[a, b]) / 20) ** 2))[:, None]
            else:
                clearance = reach[a] + reach[b] + GAP
                offset /= clearance
                distance = abs(offset).max(axis=1, keepdims=True) + 1e-9
                settled &= distance.min() >= 1
                # Fish mostly dodge up or down, as braking for each other would make them jerk.
                force = offset / distance * np.maximum(1.1 - distance, 0) * clearance * (0.4, 0.6)
            push[a] += force
            push[b] -= force
        if settled:
            return True
        push = np.stack([_smooth(each, 11) for each in push])
        if scene.resting:
            push[0] = push[0].mean(axis=0)
        if scene.exits:
            push[-1, :, 0] *= smoothstep(_smooth(mobility[-1], 6)[:, 0], 0.5, 1.0)
        routes += push
    return False


def _poses(scene: Scene, route: np.ndarray, length: float, rng: np.random.Generator) -> list[Pose]:
    """Point the fish along its motion through the water, and beat its tail to match its speed."""
    velocity = np.gradient(route + pan(scene), axis=0) if scene.frames > 1 else np.ones((1, 2))
    vx, vy = velocity.T / scene.unit
    moving = np.flatnonzero(abs(vx) > 0.1)
    direction = np.interp(np.arange(len(vx)), moving, np.sign(vx[moving])) if len(moving) else vx * 0 + 1
    facing = np.sin(np.pi / 2 * _smooth(direction[:, None], 3)[:, 0])
    pitch = MAX_PITCH * np.tanh(vy / np.hypot(vx, 1.5) / MAX_PITCH)
    hertz = np.minimum(0.8 + 1.5 * FPS * np.linalg.norm(velocity, axis=1) / length, 4)
    beat = 2 * np.pi * (rng.random() + np.cumsum(hertz) / FPS)
    return [Pose(*row) for row in np.column_stack([route - shake(scene), facing, pitch, beat]).tolist()]


def _smooth(series: np.ndarray, frames: float) -> np.ndarray:
    """Gaussian smoothing down the rows."""
    return cv2.GaussianBlur(series, (1, 0), sigmaX=0, sigmaY=frames, borderType=cv2.BORDER_REFLECT)
