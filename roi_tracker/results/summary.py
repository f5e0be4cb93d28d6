"""A result in a few numbers, and the warnings that it deserves."""

import numpy as np

from roi_tracker.results.record import Record
from roi_tracker.results.store import AREA, CONFIDENCE
from roi_tracker.settings import Settings

DOUBTFUL = 0.5  # the confidence under which a mask should be checked by eye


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


def doubts(regions: list[Record], k: int, settings: Settings) -> list[str]:
    """One line for each reason to distrust the result, with what to try."""
    other = "" if settings.preset == "fine" else ", or --preset fine"
    if not regions:
        return [
            "No subject was found: nothing moves against the scene or stands out from it. "
            "If the subject is very small, try --crop X,Y,W,H around it."
        ]
    warnings = []
    confidence = overall_confidence(regions) or 0
    if confidence < DOUBTFUL:
        warnings.append(
            f"The masks are doubtful (confidence {confidence:.2f}). "
            f"Watch the video, and try --crop X,Y,W,H around the subject{other}."
        )
    if len(regions) < k - 1:
        warnings.append(
            f"Only {len(regions)} of the {k - 1} subjects asked for could be told apart; "
            f"the other regions are empty. Try --k {len(regions) + 1}{other}."
        )
    if still := [str(each["region"]) for each in regions if each["never_moves"]]:
        warnings.append(
            f"Region {', '.join(still)} never moves, so it may be scenery. "
            "If it is, lower --k or leave it out with --crop."
        )
    return warnings
