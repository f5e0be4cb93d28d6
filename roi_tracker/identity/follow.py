"""Follow the blobs of a figure mask from frame to frame, making tracklets."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import cv2
import numpy as np

from roi_tracker.cues.plate import LEAST_CHANGE
from roi_tracker.detections import Basis, Detection
from roi_tracker.figure.steady import Figure
from roi_tracker.identity.contact import OTHER_COLOUR, Likeness, Pose, fit_poses, rotation, share_out
from roi_tracker.images import around, disc

MOST_BLOBS = 300  # the largest are followed; more than this is snow or a shattered plate
PATIENCE = 8  # frames for which an unseen subject is still expected on its course
PROVEN = 3  # frames alone before a track may claim part of another's blob
SHARING = 25, 4  # it may then share for this many frames, or this many times its time alone
LEAST_SHARE = 0.04  # of a blob's area; a smaller track is simply hidden behind it
NO_MATCH = 3.0  # the cost at which a blob is taken for a newcomer instead
FRAGMENT_GAP = 0.25  # share of a subject's width across which a part of it may be cut off
IN_CONTACT = 0.7  # what sharing a blob does to confidence


@dataclass(eq=False)
class _Track:
    id: int
    likeness: Likeness
    pose: Pose
    velocity: np.ndarray = field(default_factory=lambda: np.zeros(2))
    alone: int = 1  # frames in all
    shared: int = 0  # frames in a row
    missed: int = 0  # frames in a row
    kin: dict[int, np.ndarray] = field(default_factory=dict)  # offsets to tracks that it has never left

    @property
    def length(self) -> float:
        return 3 * float(np.sqrt(np.square(self.likeness.offsets).sum(axis=1).mean())) + 2

    @property
    def expected(self) -> np.ndarray:
        return self.pose.centre + self.velocity

    def move(self, pose: Pose, trust: float) -> None:
        self.velocity = self.velocity + trust * (pose.centre - self.expected)
        self.pose, self.missed = pose, 0


class Follower:
    def __init__(self, ids: Iterator[int]) -> None:
        self.ids = ids
        self._tracks: list[_Track] = []

    @property
    def is_idle(self) -> bool:
        return not self._tracks

    def rehearse(self, figures: Sequence[Figure]) -> None:
        """Follow the coming frames backwards, so as to start out knowing each subject's looks and course."""
        if not figures:
            return
        for figure in reversed(figures):
            self.step(figure)
        self._tracks = [track for track in self._tracks if not track.missed]
        for track in self._tracks:
            track.pose, track.velocity = Pose(track.expected, track.pose.angle), -track.velocity
            track.shared = 0

    def step(self, figure: Figure) -> list[Detection]:
        """The pieces of the next frame."""
        picture, difference = figure.picture, figure.difference
        labels, boxes, centres = _blobs(figure.mask)
        blobs = 1 + np.argsort(-boxes[1:, cv2.CC_STAT_AREA])[:MOST_BLOBS]
        overlap = np.array([self._overlap(track, labels, len(boxes)) for track in self._tracks]).reshape(
            -1, len(boxes)
        )
        owners = self._match(picture, labels, boxes, centres, blobs, overlap)
        self._add_sharers(owners, boxes, overlap)
        parts = self._fragments(owners, blobs, labels, boxes, overlap)
        for track in self._tracks:
            track.missed += 1
        pieces, born = [], []
        for blob, members in parts.items():
            left, top = boxes[members, :2].min(axis=0)
            right, bottom = (boxes[members, :2] + boxes[members, 2:4]).max(axis=0)
            box = around((left, top, right - left, bottom - top), 4)
            mask, origin = np.isin(labels[box], members, kind="table"), (int(box[1].start), int(box[0].start))
            confidence = _confidence(mask, difference[box])
            if len(owners[blob]) > 1:
                shares = self._share(owners[blob], picture[box], mask, np.array(origin))
                for index, track in enumerate(owners[blob]):
                    pieces += Detection.cut(
                        track.id, mask & (shares == index), origin, IN_CONTACT * confidence, Basis.CHANGE
                    )
                continue
            likeness = Likeness.of(picture[box], mask)
            pose = Pose(likeness.anchor + origin)
            if owners[blob]:
                track = owners[blob][0]
                track.move(pose, 1.0 if track.alone == 1 else 0.5)
                track.likeness, track.alone, track.shared = likeness, track.alone + 1, 0
            else:
                born.append(track := _Track(next(self.ids), likeness, pose))
            pieces += Detection.cut(track.id, mask, origin, confidence, Basis.CHANGE)
        self._age(born)
        return pieces

    @staticmethod
    def _overlap(track: _Track, labels: np.ndarray, count: int) -> np.ndarray:
        """The share of a track's predicted pixels that falls on each blob."""
        x, y = np.rint(track.likeness.offsets @ rotation(track.pose.angle).T + track.expected).astype(int).T
        inside = (x >= 0) & (x < labels.shape[1]) & (y >= 0) & (y < labels.shape[0])
        shares = np.bincount(labels[y[inside], x[inside]], minlength=count) / len(x)
        shares[0] = 0
        return shares

    def _match(
        self,
        picture: np.ndarray,
        labels: np.ndarray,
        boxes: np.ndarray,
        centres: np.ndarray,
        blobs: np.ndarray,
        overlap: np.ndarray,
    ) -> dict[int, list[_Track]]:
        """One track for each blob at most, by overlap, distance, size and colour."""
        from scipy.optimize import linear_sum_assignment

        owners: dict[int, list[_Track]] = defaultdict(list)
        if not self._tracks or not len(blobs):
            return owners
        areas = boxes[blobs, cv2.CC_STAT_AREA]
        windows = [around(boxes[blob], 0) for blob in blobs]
        colours = np.array(
            [
                cv2.mean(picture[w], (labels[w] == b).view(np.uint8))[:3]
                for b, w in zip(blobs, windows, strict=True)
            ]
        )
        costs = np.full((len(self._tracks), len(blobs) + len(self._tracks)), 2 * NO_MATCH)
        for row, track in enumerate(self._tracks):
            reach = track.length * (1.5 if track.alone == 1 else 0.75) + np.hypot(*track.velocity) / 2
            growth = np.log(areas / track.likeness.area)
            costs[row, : len(blobs)] = (
                1
                - overlap[row, blobs]
                + np.linalg.norm(centres[blobs] - track.expected, axis=1) / reach
                + np.abs(growth) * np.where((growth > 0) & (overlap[row, blobs] > 0.5), 0.3, 0.8)
                + np.abs(colours - track.likeness.colours.mean(axis=0)).mean(axis=1) / OTHER_COLOUR
                + 0.05 * track.missed
            )
            # A track that lies on a blob would rather share it than jump to another; young ones yield.
            costs[row, len(blobs) + row] = NO_MATCH - (overlap[row].max() if track.alone >= PROVEN else 0.5)
        for row, column in zip(*linear_sum_assignment(costs), strict=True):
            if column < len(blobs):
                owners[int(blobs[column])].append(self._tracks[row])
        return owners

    def _add_sharers(self, owners: dict[int, list[_Track]], boxes: np.ndarray, overlap: np.ndarray) -> None:
        """Give tracks without a blob a share of the one that they lie on."""
        matched = {track for tracks in owners.values() for track in tracks}
        for track, shares in zip(self._tracks, overlap, strict=True):
            blob = int(shares.argmax())
            if track not in matched and shares[blob] >= 0.3:
                owners[blob].append(track)
        for blob, tracks in owners.items():
            tracks.sort(key=lambda track: -track.likeness.area * min(track.alone, PROVEN))
            host, *guests = tracks
            tracks[1:] = [
                guest
                for guest in guests
                if guest.alone >= PROVEN
                and guest.shared < max(SHARING[0], SHARING[1] * guest.alone)
                and guest.likeness.area >= LEAST_SHARE * boxes[blob, cv2.CC_STAT_AREA]
                and host.id not in guest.kin
                and guest.id not in host.kin
            ]

    def _fragments(
        self,
        owners: dict[int, list[_Track]],
        blobs: np.ndarray,
        labels: np.ndarray,
        boxes: np.ndarray,
        overlap: np.ndarray,
    ) -> dict[int, list[int]]:
        """The blobs of each subject, keyed by its main one. An unowned blob on a body is part of it."""
        parts = {blob: [blob] for blob, tracks in owners.items() if tracks}
        homes = {track: blob for blob in parts for track in owners[blob]}
        areas = np.array([track.likeness.area * (track in homes) for track in self._tracks])
        for blob in map(int, blobs):
            if blob in parts:
                continue
            claims = overlap[:, blob] * areas
            if len(claims) and claims.max() >= 0.4 * boxes[blob, cv2.CC_STAT_AREA]:
                track = self._tracks[claims.argmax()]
                gap = round(FRAGMENT_GAP * track.likeness.area**0.5) + 1
                near = labels[around(boxes[blob], gap)]
                away = cv2.distanceTransform((near != blob).view(np.uint8), cv2.DIST_L2, 3)
                if np.isin(near[away <= gap], parts[homes[track]]).any():
                    parts[homes[track]].append(blob)
                    continue
            parts[blob] = [blob]
        return parts

    @staticmethod
    def _share(tracks: list[_Track], patch: np.ndarray, mask: np.ndarray, origin: np.ndarray) -> np.ndarray:
        likenesses = [track.likeness for track in tracks]
        predicted = [Pose(track.expected - origin, track.pose.angle) for track in tracks]
        reaches = [0.08 * track.length + 0.6 * float(np.hypot(*track.velocity)) + 2 for track in tracks]
        poses = fit_poses(np.ascontiguousarray(patch), mask, likenesses, predicted, reaches)
        for track, pose in zip(tracks, poses, strict=True):
            track.move(Pose(pose.centre + origin, pose.angle), 0.3)
            track.shared += 1
        return share_out(patch, likenesses, poses)

    def _age(self, born: list[_Track]) -> None:
        """Let unseen tracks coast or lapse, and keep note of which have only ever been seen together."""
        for track in self._tracks:
            if track.missed:
                track.pose = Pose(track.expected, track.pose.angle)
        self._tracks = [track for track in self._tracks if track.missed <= min(PATIENCE, track.alone)] + born
        by_id = {track.id: track for track in self._tracks}
        for track in self._tracks:
            for other in self._tracks if track in born else [by_id[id] for id in track.kin if id in by_id]:
                offset, length = other.pose.centre - track.pose.centre, max(track.length, other.length)
                if track in born and other is not track and np.hypot(*offset) < length:
                    track.kin[other.id] = offset
                elif other.id in track.kin and np.hypot(*(offset - track.kin[other.id])) > length / 2:
                    del track.kin[other.id]


def _blobs(mask: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Labels, boxes with areas, and centres, from 1. Searches only the part of the frame that holds any."""
    box = around(cv2.boundingRect(mask), 1)
    labels, origin = np.zeros(mask.shape, np.int32), (box[1].start, box[0].start)
    _, labels[box], boxes, centres = cv2.connectedComponentsWithStats(mask[box])
    boxes[:, :2] += origin
    return labels, boxes, centres + origin


def _confidence(mask: np.ndarray, difference: np.ndarray) -> float:
    """High for a strong difference that ends sharply at the outline; low for shadows and reflections."""
    body = mask.view(np.uint8)
    inside, outside = (cv2.mean(difference, where)[0] for where in (body, cv2.dilate(body, disc(3)) - body))
    step = max(0.0, inside - outside)
    return step**2 / (step**2 + (2 * LEAST_CHANGE) ** 2) * step / max(inside, 1)
