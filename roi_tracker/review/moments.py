"""The moments that the page steps through. Each has a `key` that no correction changes."""

import itertools
from dataclasses import asdict
from typing import Any

import numpy as np

from roi_tracker.report.moments import moments_to_check
from roi_tracker.report.tracks import Tracks
from roi_tracker.results.record import Record
from roi_tracker.results.store import Store

Moment = dict[str, Any]
_PAUSE_S = 0.5  # contacts that lie closer than this are one to a viewer
_CONTACT_SEVERITY = 0.49  # at most: from 0.5 on, the tracker has said that it guessed


def worst_first(store: Store, record: Record) -> list[Moment]:
    """`store` and `record` are the tracker's own, with no corrections."""
    tracks = Tracks.read(store, record)
    moments = [asdict(moment) for moment in moments_to_check(tracks, record)]
    if "moments" not in record:
        moments += _contacts(tracks)
    for moment in moments:
        parts = moment["kind"], moment["first_frame"], moment["last_frame"], *moment["regions"]
        moment["key"] = " ".join(map(str, parts))
    return sorted(moments, key=lambda moment: (-moment["severity"], moment["frame"]))


def renumbered(moments: list[Moment], store: Store) -> list[Moment]:
    """With the numbers that the regions have after the store's corrections. Deleted ones are left out."""

    def regions(moment: Moment) -> list[int]:
        return sorted(set(store.relabelling.at(moment["frame"])[list(moment["regions"])].tolist()) - {0})

    return [moment | {"regions": regions(moment)} for moment in moments]


def _contacts(tracks: Tracks) -> list[Moment]:
    """A result of the first release lists none, so they are taken to be where two boxes overlap."""
    boxes = {
        region: np.stack([tracks.of(region, name) for name in ("left", "top", "width", "height")])
        for region in tracks.regions
    }
    moments = []
    for (one, a), (other, b) in itertools.combinations(boxes.items(), 2):
        sides = np.minimum(a[:2] + a[2:], b[:2] + b[2:]) - np.maximum(a[:2], b[:2])
        near = np.flatnonzero((sides >= 0).all(axis=0))
        pauses = np.flatnonzero(
            np.diff(tracks.edges[near]) > max(_PAUSE_S, 1.5 * np.diff(tracks.edges[:2])[0])
        )
        for places in np.split(near, pauses + 1) if len(near) else []:
            shares = sides[:, places].prod(axis=0) / np.minimum(
                *(box[2:, places].prod(axis=0) for box in (a, b))
            )
            first, last, closest = tracks.frames[[places[0], places[-1], places[shares.argmax()]]].tolist()
            moments.append(
                {
                    "kind": "contact",
                    "regions": [one, other],
                    "first_frame": first,
                    "last_frame": last,
                    "frame": closest,
                    "start_s": float(tracks.edges[places[0]]),
                    "end_s": float(tracks.edges[places[-1] + 1]),
                    "severity": _CONTACT_SEVERITY * float(shares.max()),
                    "text": "They come close. Check that each leaves with its own number.",
                }
            )
    return moments
