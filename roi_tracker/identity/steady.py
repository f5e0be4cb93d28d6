"""From the blobs of a steady stretch to its subjects: link them, count who is in each, and follow those."""

from collections.abc import Iterable, Iterator
from contextlib import closing
from dataclasses import dataclass, field, replace
from pathlib import Path

import cv2
import numpy as np

from roi_tracker.cues.hints import Hints, Mark
from roi_tracker.detections import FrameDetections, distance_to
from roi_tracker.disklist import DiskList
from roi_tracker.figure.steady import Blob
from roi_tracker.identity.counts import Build, Counts, count_subjects, likeness
from roi_tracker.identity.drift import in_a_stream
from roi_tracker.identity.follow import Follower
from roi_tracker.identity.links import Chain, Linker
from roi_tracker.images import Size, box_within, shared_box

FRAGMENT_GAP = 0.25  # share of a subject's width across which a part of it may be cut off


@dataclass
class SteadyFinder:
    hints: Hints
    ids: Iterator[int]
    lam: float
    folder: Path  # where blobs wait until their stretch has ended
    seen: list[int] = field(default_factory=list)  # for each stretch and arena, the subjects in view together

    def detections(
        self, frames: Iterable[list[Blob]], size: Size, marks: list[Mark]
    ) -> Iterator[FrameDetections]:
        """`marks` count their frames from the first of these."""
        linker = Linker()
        with closing(DiskList[dict[int, Blob]](self.folder)) as stored:
            for frame, blobs in enumerate(frames):
                by_chain = dict(zip(linker.add(blobs), blobs, strict=True))
                for mark in (each for each in marks if each.frame == frame):
                    if (number := _clicked(by_chain, mark, size)) is not None:
                        linker.chains[number].clicked.add(mark.region)
                stored.add(by_chain)
            counts = self._counts(linker, size)
            whole = (_with_fragments(blobs, counts, linker.chains) for blobs in stored)
            yield from Follower(linker.chains, counts, self.ids, size, self.lam).follow(whole)

    def _counts(self, linker: Linker, size: Size) -> Counts:
        asked, chains, everyone = self.hints.subjects, linker.chains, Counts({}, {})
        kept, builds = dict(enumerate(chains)), {}
        for kind in {chain.kind for chain in chains}:
            own = {number: chain for number, chain in kept.items() if chain.kind == kind}
            for number in in_a_stream(own, linker.frames, size[0] * size[1]):
                del own[number], kept[number]
            if own:
                builds[kind] = Build.of(list(own.values()), asked if asked != 1 else None)
        for arena in range(self.hints.arenas):
            own = {number: chain for number, chain in kept.items() if chain.arena == arena}
            unasked = count_subjects(own, linker.links, builds, linker.frames, None)
            self.seen.append(seen := unasked.in_view(chains))
            counts = count_subjects(own, linker.links, builds, linker.frames, asked or max(1, seen))
            if asked == 1 and not self.hints.picks:
                # All are one region, so there is no need to tell them apart.
                counts = Counts(
                    dict.fromkeys(counts.chains | unasked.chains, 1), _one_to_one(counts, unasked)
                )
            elif asked and (unasked.in_view(chains, 0.5) > asked or (self.hints.picks and seen > asked)):
                counts = unasked
            everyone.chains.update(counts.chains)
            everyone.links.update(counts.links)
        return everyone


def _one_to_one(*counts: Counts) -> dict[tuple[int, int], int]:
    """Their links, as far as no two share a start or an end."""
    starts, ends, links = set(), set(), {}
    for old, new in (pair for each in counts for pair in each.links):
        if old not in starts and new not in ends:
            starts.add(old)
            ends.add(new)
            links[old, new] = 1
    return links


def _clicked(blobs: dict[int, Blob], mark: Mark, size: Size) -> int | None:
    gaps = {
        n: distance_to(blob.box, blob.mask, mark.pixel(size)) / blob.half_width for n, blob in blobs.items()
    }
    nearest = min(gaps, key=gaps.__getitem__, default=None)
    return nearest if nearest is not None and gaps[nearest] <= (2 if mark.region else 0.2) else None


def _with_fragments(blobs: dict[int, Blob], counts: Counts, chains: list[Chain]) -> dict[int, Blob]:
    """The blobs that hold subjects. One that holds none, but has the look, is part of any that it lies by."""
    hosts = {number: blob for number, blob in blobs.items() if number in counts.chains}
    for number, part in blobs.items():
        if number in hosts or likeness(chains[number]) < 0.5 or 0 in chains[number].clicked:
            continue
        for key, host in hosts.items():
            gap = round(FRAGMENT_GAP * (host.area / counts.chains[key]) ** 0.5) + 1
            wide = np.s_[
                part.box[0].start - gap : part.box[0].stop + gap,
                part.box[1].start - gap : part.box[1].stop + gap,
            ]
            if host.arena == part.arena and (both := shared_box(wide, host.box)):
                away = cv2.distanceTransform(
                    np.pad(~part.mask, gap, constant_values=True).view(np.uint8), cv2.DIST_L2, 3
                )
                if (away[box_within(both, wide)][host.mask[box_within(both, host.box)]] <= gap).any():
                    hosts[key] = _joined(host, part)
                    break
    return hosts


def _joined(host: Blob, part: Blob) -> Blob:
    rows, columns = (
        slice(min(a.start, b.start), max(a.stop, b.stop)) for a, b in zip(host.box, part.box, strict=True)
    )
    mask = np.zeros((rows.stop - rows.start, columns.stop - columns.start), bool)
    patch = np.zeros(mask.shape + host.patch.shape[2:], np.uint8)
    for each in (part, host):
        place = box_within(each.box, (rows, columns))
        mask[place] |= each.mask
        patch[place] = each.patch
    area = host.area + part.area
    centre = (host.centre * host.area + part.centre * part.area) / area
    return replace(host, box=(rows, columns), mask=mask, patch=patch, area=area, centre=centre)
