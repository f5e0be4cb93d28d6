"""Latitude and longitude to metres and back: an azimuthal equidistant map about the middle of the data.

It works on unit vectors, so the date line and the poles are places like any other.
"""

import numpy as np

EARTH_RADIUS = 6_371_008.8  # metres, the mean


class Map:
    def __init__(self, degrees: np.ndarray) -> None:
        """`degrees` is (rows, 2): latitude, longitude."""
        latitude, longitude = _degrees(_vectors(degrees).mean(axis=0))
        self._axes = _vectors(
            np.array([[0, longitude + 90], [latitude + 90, longitude], [latitude, longitude]])
        )
        self._to_360 = bool(degrees[:, 1].max() > 180)

    def to_metres(self, degrees: np.ndarray) -> np.ndarray:
        """East and north of the middle."""
        local = _vectors(degrees) @ self._axes.T
        sine = np.linalg.norm(local[..., :2], axis=-1, keepdims=True)
        return local[..., :2] / np.maximum(sine, 1e-300) * np.arctan2(sine, local[..., 2:]) * EARTH_RADIUS

    def to_degrees(self, metres: np.ndarray) -> np.ndarray:
        angle = np.linalg.norm(metres, axis=-1, keepdims=True) / EARTH_RADIUS
        local = np.concatenate([metres / EARTH_RADIUS * np.sinc(angle / np.pi), np.cos(angle)], axis=-1)
        degrees = _degrees(local @ self._axes)
        if self._to_360:
            degrees[..., 1] %= 360
        return degrees


def _vectors(degrees: np.ndarray) -> np.ndarray:
    latitude, longitude = np.moveaxis(np.radians(degrees), -1, 0)
    ring = np.cos(latitude)
    return np.stack([ring * np.cos(longitude), ring * np.sin(longitude), np.sin(latitude)], axis=-1)


def _degrees(vectors: np.ndarray) -> np.ndarray:
    x, y, z = np.moveaxis(vectors, -1, 0)
    return np.degrees(np.stack([np.arctan2(z, np.hypot(x, y)), np.arctan2(y, x)], axis=-1))
