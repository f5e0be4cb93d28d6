"""From tracklets to subjects: drop the scenery, and join those that are one subject seen at several times."""

from dataclasses import dataclass

import numpy as np

from roi_tracker.detections import Basis
from roi_tracker.identity.tracklets import Tracklet

FAINT = 0.6  # of the best confidence; fainter things are shadows and reflections
FAINTEST = 0.3  # and so is anything under this, even in a scene that has nothing else
CLEAR = 0.85  # of the best confidence, which something that stays put or is far smaller must reach
TRAVELS = 1.5  # own widths
FAR_SMALLER = 0.06  # of the leading subject's area
PEER = 0.3  # of that area, from which a thing that lasts need not be clear
LASTING = 0.25  # of the clip
UNLIKE = 1.0  # the distance between looks from which two tracklets are different subjects
OVERLAP = 3  # frames by which one subject's tracklets may overlap
BRIEF_GAP = 25  # frames within which where a subject was tells where it is


@dataclass(eq=False)
class Subject:
    tracklets: list[Tracklet]

    @property
    def weight(self) -> float:
        return sum(each.weight for each in self.tracklets)

    @property
    def frames(self) -> int:
        return sum(each.frames for each in self.tracklets)

    @property
    def leading(self) -> Tracklet:
        return max(self.tracklets, key=lambda each: each.weight)

    def is_free_for(self, tracklet: Tracklet) -> bool:
        return all(
            min(each.last, tracklet.last) - max(each.first, tracklet.first) < OVERLAP
            for each in self.tracklets
        )


def unlikeness(a: Tracklet, b: Tracklet) -> float:
    """0 for the same colours and size; about 1 and more for different subjects."""
    colours = 2 * np.sqrt(max(0.0, 1 - float(a.look @ b.look)))
    return float(0.8 * colours + 0.2 * abs(np.log(a.area / b.area)))


def find_subjects(tracklets: list[Tracklet], frames: int, diagonal: float) -> list[Subject]:
    """The subjects, those that matter most first and those that never move last. `tracklets` are in order."""
    subjects: list[Subject] = []
    leaders: list[Tracklet] = []
    for tracklet in _without_scenery(tracklets, frames):
        costs = [
            _join_cost(subject.tracklets[-1], leader, tracklet, diagonal)
            for subject, leader in zip(subjects, leaders, strict=True)
        ]
        if costs and min(costs) < np.inf:
            chosen = int(np.argmin(costs))
            subjects[chosen].tracklets.append(tracklet)
            leaders[chosen] = max(leaders[chosen], tracklet, key=lambda each: each.weight)
        else:
            subjects.append(Subject([tracklet]))
            leaders.append(tracklet)
    return sorted(subjects, key=lambda subject: (never_moves(subject), -subject.weight))


def never_moves(subject: Subject) -> bool:
    return all(each.basis is Basis.LOOKS for each in subject.tracklets)


def _without_scenery(tracklets: list[Tracklet], frames: int) -> list[Tracklet]:
    """Of what differs from the plate, keep what travels or lasts, and whatever looks like those."""
    changes = [each for each in tracklets if each.basis is Basis.CHANGE]
    if not changes:
        return tracklets
    leader = max(changes, key=lambda each: each.weight * each.confidence * min(each.travel, TRAVELS))

    def is_subject(each: Tracklet) -> bool:
        clear, lasting = each.confidence >= CLEAR * leader.confidence, each.frames >= LASTING * frames
        if each.confidence < max(FAINTEST, FAINT * leader.confidence):
            return False
        if each.area < FAR_SMALLER * leader.area:
            return clear and lasting and each.travel >= TRAVELS
        if lasting and each.area >= PEER * leader.area:
            return True
        return each.travel >= TRAVELS or (clear and (lasting or unlikeness(each, leader) < UNLIKE))

    return [each for each in tracklets if each.basis is not Basis.CHANGE or is_subject(each)]


def _join_cost(latest: Tracklet, leading: Tracklet, tracklet: Tracklet, diagonal: float) -> float:
    """The cost of taking `tracklet` for the subject last seen as `latest`; infinite if it cannot be."""
    gap = tracklet.first - latest.last
    if gap <= -OVERLAP or tracklet.last <= latest.last:
        return np.inf
    jump = float(np.linalg.norm(tracklet.path[0, 1:3] - latest.path[-1, 1:3]))
    widths = jump / max(latest.area, tracklet.area) ** 0.5
    unlike = min(unlikeness(leading, tracklet), unlikeness(latest, tracklet))
    if gap <= OVERLAP and widths < 0.5:
        return unlike / 2 + widths - 1  # it carries straight on
    if (
        unlike >= UNLIKE
        or Basis.LOOKS in (latest.basis, tracklet.basis)
        or jump > diagonal * (gap + OVERLAP) / BRIEF_GAP
    ):
        return np.inf if tracklet.basis is not Basis.FEATURES or unlike >= UNLIKE else unlike + 1
    return unlike + 2 * jump / diagonal
