"""A result in a few numbers."""

import numpy as np

from roi_tracker.results.record import Record
from roi_tracker.results.store import AREA, CONFIDENCE

DOUBTFUL = 0.5  # the confidence under which a mask should be checked by eye
STILL, FEWEST_FRAMES = 0.15, 5  # own widths that a region which never moves may waver by, in this many frames


def region_summaries(times: np.ndarray, measures: np.ndarray, never_moves: frozenset[int]) -> list[Record]:
    """For each region that is ever in view. `measures` are (frames, k - 1, 8)."""
    durations = np.diff(times, append=2 * times[-1] - times[-2]) if len(times) > 1 else np.zeros(1)
    summaries = []
    for region, table in enumerate(measures.transpose(1, 0, 2), 1):
        present = table[:, AREA] > 0
        if present.any():
            summaries.append(
                {
                    "region": region,
                    "frames": int(present.sum()),
                    "seconds": round(float(durations[present].sum()), 3),
                    "distance_px": round(float(np.nansum(np.hypot(*np.diff(table[:, :2], axis=0).T))), 1),
                    "median_area_px": float(np.median(table[present, AREA])),
                    "confidence": round(float(table[present, CONFIDENCE].mean()), 3),
                    "never_moves": region in never_moves,
                }
            )
    return summaries


def overall_confidence(regions: list[Record]) -> float | None:
    if not regions:
        return None
    return round(
        float(
            np.average([each["confidence"] for each in regions], weights=[each["frames"] for each in regions])
        ),
        3,
    )


def motionless(measures: np.ndarray) -> frozenset[int]:
    """The regions that keep their place and size throughout. A few frames are too few to tell."""
    still = []
    for region, table in enumerate(measures.transpose(1, 0, 2), 1):
        seen = table[table[:, AREA] > 0]
        if len(seen) and len(measures) >= FEWEST_FRAMES:
            low, high = np.percentile(seen[:, :4], [1, 99], axis=0)
            still += [region] * bool((high - low).max() < STILL * np.median(seen[:, AREA]) ** 0.5)
    return frozenset(still)
