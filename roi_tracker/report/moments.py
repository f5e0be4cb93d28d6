"""The stretches of a clip that should be checked by eye."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, fields

import numpy as np

from roi_tracker.report.tracks import Tracks
from roi_tracker.results.record import Record
from roi_tracker.results.summary import DOUBTFUL

_PAUSE = 0.5  # seconds; doubts that lie closer than this are one moment to a viewer
_MIDDLING = 0.25  # seconds times the shortfall of confidence, at which a spell's severity is one half


@dataclass(frozen=True)
class Moment:
    """As in the `moments` of run.json."""

    kind: str
    regions: list[int]
    first_frame: int
    last_frame: int
    frame: int  # the one to show
    start_s: float
    end_s: float
    severity: float  # from 0 to 1
    text: str


def moments_to_check(tracks: Tracks, record: Record) -> list[Moment]:
    """The tracker's own moments and the spells of low confidence, in order of time."""
    noted = [Moment(*(each[field.name] for field in fields(Moment))) for each in record.get("moments", [])]
    return sorted([*noted, *_doubts(tracks)], key=lambda moment: moment.start_s)


def gravest(moments: list[Moment], most: int) -> list[Moment]:
    """In order of time."""
    return sorted(sorted(moments, key=lambda each: -each.severity)[:most], key=lambda each: each.start_s)


def _doubts(tracks: Tracks) -> Iterator[Moment]:
    edges, durations = tracks.edges, np.diff(tracks.edges)
    for region in tracks.regions:
        confidence = tracks.of(region, "confidence")
        low = np.flatnonzero(confidence < DOUBTFUL)
        pauses = np.flatnonzero(edges[low[1:]] - edges[low[:-1] + 1] > _PAUSE)
        for places in np.split(low, pauses + 1) if len(low) else []:
            worst = places[confidence[places].argmin()]
            first, last, shown = tracks.frames[[places[0], places[-1], worst]].tolist()
            start, end = edges[[places[0], places[-1] + 1]].tolist()
            shortfall = float((DOUBTFUL - confidence[places]) @ durations[places])
            text = f"Confidence falls to {math.floor(100 * confidence[worst]) / 100:.2f}."
            severity = shortfall / (shortfall + _MIDDLING)
            yield Moment("confidence", [region], first, last, shown, start, end, severity, text)
