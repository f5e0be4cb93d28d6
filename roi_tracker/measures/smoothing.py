"""A path without its jitter. Places are complex numbers, x + iy, in pixels.

No one window suits both a sleeping mouse and a darting fish, so three steps each take out only what cannot be
travel: glitches of a frame or two, noise at the level that the path itself shows, and wavering on the spot.
"""

from itertools import pairwise
from typing import Literal

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

_GLITCH_SECONDS = 0.25  # nothing darts off and is back on the spot in less
_GLITCH_STEPS = 4  # a glitch lies this many of the usual steps off the path
_CUTOFF_HZ = 4.0  # of the low-pass filter
_WIDEST = 4  # samples for each radian at the cutoff, which therefore rises above 100 frames a second
_SMALLEST = 10  # pixels; the jitter of a smaller body is that of the pixels themselves
_MOST_NOISE = 0.2  # of the body's size; more than that is real motion, filmed at a low rate
_LEAST_BAND, _MOST_BAND = 0.1, 0.5  # of the body's size
_BAND_NOISES = 8  # noise then neither crosses the band, nor lengthens steps of that size by more than 2%


def smoothed(times: np.ndarray, places: np.ndarray, starts: np.ndarray, size: float) -> np.ndarray:
    """The places without jitter. `starts` are where the unbroken stretches begin, the first at 0."""
    stretch = np.repeat(np.arange(len(starts)), np.diff(starts, append=len(times)))
    size = max(size, _SMALLEST)
    band = _LEAST_BAND * size
    if (whole := stretch[3:] == stretch[:-3]).any():
        interval = float(np.median(np.diff(times)))
        places = _without_glitches(places, stretch, interval, band)
        places, noise = _low_passed(times, places, whole, interval, size)
        band = min(max(band, _BAND_NOISES * noise), _MOST_BAND * size)
    return _without_wavering(places, starts, stretch, band)


def _without_glitches(places: np.ndarray, stretch: np.ndarray, interval: float, band: float) -> np.ndarray:
    reach = min(2, int(_GLITCH_SECONDS / interval))
    if not reach:
        return places
    x, y = (np.sort(_neighbours(each, reach), axis=0)[reach] for each in (places.real, places.imag))
    middle = x + 1j * y
    steps = np.abs(np.diff(middle, append=middle[-1]))
    limit = np.maximum(band, _GLITCH_STEPS * _neighbours(steps, reach + 1).max(axis=0))
    padded = np.pad(stretch, reach, constant_values=-1)
    inside = padded[: -2 * reach] == padded[2 * reach :]
    return np.where(inside & (np.abs(places - middle) > limit), middle, places)


def _low_passed(
    times: np.ndarray, places: np.ndarray, whole: np.ndarray, interval: float, size: float
) -> tuple[np.ndarray, float]:
    """Whittaker's smoother, which passes a steady acceleration unchanged, and the noise that it leaves."""
    from scipy.linalg import solveh_banded

    count, weights = len(times), _third_differences(times) * whole
    jerks = np.abs(sum(weights[each] * places[each : count - 3 + each] for each in range(4)))[whole]
    # The calmest tenth holds the least real motion. The lengths of pure noise follow Rayleigh's law.
    noise = float(np.quantile(jerks, 0.1) / np.sqrt(-2 * np.log(0.9)))
    if noise > _MOST_NOISE * size:
        return places, 0.0

    stiffness = min(1 / (2 * np.pi * _CUTOFF_HZ * interval), _WIDEST) ** 6
    bands = np.zeros((4, count))
    bands[0] = 1
    for row in range(4):
        for column in range(row + 1):
            bands[row - column, column : count - 3 + column] += (
                20 * stiffness * weights[row] * weights[column]
            )
    fitted = solveh_banded(bands, np.column_stack([places.real, places.imag]), lower=True, check_finite=False)
    change = fitted[:, 0] + 1j * fitted[:, 1] - places

    # Where the filter would move the path by more than noise can explain, it is cutting a real corner.
    explained = 4 * max(noise, _LEAST_BAND * size / _BAND_NOISES) ** 2
    trust = explained / np.maximum(_neighbours(np.abs(change) ** 2, 4, "symmetric").mean(axis=0), explained)
    gains = 1 / (1 + stiffness * (2 * np.sin(np.linspace(0, np.pi / 2, 256))) ** 6)
    return places + trust * change, noise * float(np.sqrt(np.mean(gains**2)))


def _neighbours(values: np.ndarray, reach: int, ends: Literal["edge", "symmetric"] = "edge") -> np.ndarray:
    """(2·reach + 1, count) values round each. Loading scipy.ndimage would take longer than the measures."""
    return sliding_window_view(np.pad(values, reach, ends), len(values))


def _third_differences(times: np.ndarray) -> np.ndarray:
    """(4, count - 3) weights of unit length for each four samples, which give 0 on any parabola in time."""
    at = [times[each : len(times) - 3 + each] for each in range(4)]
    weights = np.array([1 / np.prod([at[a] - at[b] for b in range(4) if b != a], axis=0) for a in range(4)])
    return weights / np.linalg.norm(weights, axis=0)


def _without_wavering(places: np.ndarray, starts: np.ndarray, stretch: np.ndarray, band: float) -> np.ndarray:
    """Each place moved onto the line through the path's waypoints, along which it never steps back."""
    from scipy.optimize import isotonic_regression

    listed, marks = places.tolist(), []
    for start, stop in pairwise([*starts.tolist(), len(places)]):
        marks += _waypoints(listed, start, stop, band)
    points, leg = places[marks], np.repeat(np.arange(len(marks)), np.diff(marks, append=len(places)))
    onward = np.append(np.diff(stretch[marks]) == 0, False)
    chords = np.where(onward, np.diff(points, append=0), 0)
    along = ((places - points[leg]) * chords[leg].conj()).real / np.maximum(np.abs(chords) ** 2, 1e-12)[leg]
    progress = isotonic_regression(leg + np.clip(along, 0, 1)).x - leg

    counts = np.diff(marks, append=len(places))
    never_leaves = np.isin(marks, starts) & ~onward
    points = np.where(never_leaves, np.add.reduceat(places, marks) / counts, points)
    return points[leg] + progress * chords[leg]


def _waypoints(places: list[complex], start: int, stop: int, band: float) -> list[int]:
    """The first sample, each that is `band` away from the waypoint before it, and the tip of each U-turn."""
    marks, last, course = [start], places[start], 0j
    for index in range(start + 1, stop):
        if abs(chord := places[index] - last) > band:
            if index - marks[-1] > 1 and (chord * course).real < 0:
                tip = max(range(marks[-1], index), key=lambda each: (places[each] * course).real)
                marks += [tip] * (tip > marks[-1])
            marks.append(index)
            last, course = places[index], chord.conjugate()
    if len(marks) > 1 and marks[-1] < stop - 1:
        marks.append(stop - 1)
    return marks
