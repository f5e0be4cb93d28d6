"""The stretches of a clip in which a region's mask should be checked by eye."""

from dataclasses import dataclass

import numpy as np

from roi_tracker.report.tracks import Tracks
from roi_tracker.results.summary import DOUBTFUL

_PAUSE = 0.5  # seconds; doubts that lie closer than this are one moment to a viewer


@dataclass(frozen=True)
class Moment:
    region: int
    start: float  # seconds of the source
    seconds: float
    worst_time: float
    worst_confidence: float
    shortfall: float  # below DOUBTFUL, summed over the frames: long and deep doubts weigh most


def doubtful_moments(tracks: Tracks, most: int) -> tuple[list[Moment], int]:
    """The `most` gravest moments in order of time, and how many there are in all."""
    moments, edges, middles = [], tracks.edges, tracks.middles
    for region in tracks.regions:
        confidence = tracks.of(region, "confidence")
        low = np.flatnonzero(confidence < DOUBTFUL)
        pauses = np.flatnonzero(edges[low[1:]] - edges[low[:-1] + 1] > _PAUSE)
        for places in np.split(low, pauses + 1) if len(low) else []:
            worst = places[confidence[places].argmin()]
            start, end = edges[places[0]], edges[places[-1] + 1]
            shortfall = (DOUBTFUL - confidence[places]).sum()
            moments.append(Moment(region, start, end - start, middles[worst], confidence[worst], shortfall))
    gravest = sorted(moments, key=lambda moment: -moment.shortfall)[:most]
    return sorted(gravest, key=lambda moment: moment.start), len(moments)
