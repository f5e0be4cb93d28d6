"""Where the camera looks in each frame."""

import numpy as np

from .scene import FPS, Scene

SHAKE = 5.0  # largest jolt, in pixels of a 640×360 frame
PAN = 0.13  # farthest swing from the middle, in frame widths
PAN_SECONDS = 5.0  # for one sweep across


def pan(scene: Scene) -> np.ndarray:
    """(frames, 2) offsets of the view from the middle of the tank, which the fish keep up with."""
    offsets = np.zeros((scene.frames, 2))
    if scene.camera == "pan":
        sweep = np.sin(np.pi * (np.arange(scene.frames) / FPS / PAN_SECONDS - 0.4))
        offsets[:, 0] = scene.rng("camera").choice([-1, 1]) * PAN * scene.size[0] * sweep
    return offsets


def shake(scene: Scene) -> np.ndarray:
    """(frames, 2) further offsets from an unsteady hand."""
    if scene.camera != "shake":
        return np.zeros((scene.frames, 2))
    rng = scene.rng("camera")
    hertz = np.array([0.5, 1.3, 3.4]) * rng.uniform(0.8, 1.2, (2, 3))
    cycles = np.arange(scene.frames)[:, None, None] / FPS * hertz + rng.random((2, 3))
    return SHAKE * scene.unit * np.sin(2 * np.pi * cycles) @ np.array([0.5, 0.33, 0.17])
