"""The blobs of each frame before a steady camera. On key frames the network judges them, and the plate
takes in whatever has changed for good."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from typing import Any

import cv2
import numpy as np

from roi_tracker.cues.plate import LEAST_NOISE, Change, placed_on, seen_by
from roi_tracker.figure.look import SCENERY, SUBJECT, Scores, beyond
from roi_tracker.figure.pieces import Part, reunited
from roi_tracker.figure.scene import Kind, Scene
from roi_tracker.figure.seeds import THICK
from roi_tracker.images import (
    Box,
    around,
    box_within,
    depth_in,
    disc,
    distance,
    parts_of,
    shared_box,
    size_of,
    square,
    widened,
)
from roi_tracker.threads import Workers

KEY_GAP, WINDOW_AREA = 12, 12 * 1920 * 1080  # frames from one key frame to the next; fewer if they are large
KEY_CELLS = 1500  # that the network is shown of a key frame; with more blobs than that, they take turns
REST = 4  # key frames; the most from one that the network judges to the next
MOST_BLOBS = 600  # the largest are kept; more than this is snow or a shattered plate
SPECK = 0.01  # share of a usual subject's area under which a blob is dropped
LARGEST = 3  # times the usual area of a small kind; a larger blob is not of it


@dataclass
class Blob:
    """One or more subjects, or a part of one, or scenery."""

    box: Box
    mask: np.ndarray
    patch: np.ndarray  # the box's pixels, in the plate's light
    arena: int
    kind: int
    area: int
    centre: np.ndarray  # x, y
    half_width: float
    contrast: float  # its strongest difference from the plate, but for specks
    sharpness: float  # from 0 to 1: a strong difference that ends at the outline, unlike a shadow's
    look: float = np.nan  # its score, if the network has seen it

    def __getstate__(self) -> dict[str, Any]:
        """Blobs wait on disk until their stretch has ended, so they are kept small."""
        patch = cv2.imencode(".jpg", self.patch, (cv2.IMWRITE_JPEG_QUALITY, 95))[1].tobytes()
        return vars(self) | {"mask": np.packbits(self.mask).tobytes(), "patch": patch}

    def __setstate__(self, state: dict[str, Any]) -> None:
        patch = cv2.imdecode(np.frombuffer(state["patch"], np.uint8), cv2.IMREAD_UNCHANGED)
        bits = np.unpackbits(np.frombuffer(state["mask"], np.uint8), count=patch.shape[0] * patch.shape[1])
        vars(self).update(state, patch=patch, mask=bits.view(bool).reshape(patch.shape[:2]))


class BlobFinder:
    def __init__(self, scene: Scene, areas: np.ndarray | None, workers: Workers) -> None:
        self._scene, self._areas, self._workers = scene, areas, workers
        self._allowed = None if areas is None else np.minimum(areas, 1)
        self._rng = np.random.default_rng(0)
        self._judged, self._rested, self._most = list[Blob](), 0, 0
        self._before = scene.plate.image.copy()  # the last key frame, on the plate
        self._settled = np.zeros(scene.plate.noise.shape, np.uint8)

    def blobs(self, pictures: Iterator[np.ndarray]) -> Iterator[list[Blob]]:
        scene = self._scene
        gap = int(np.clip(WINDOW_AREA // (scene.size[0] * scene.size[1]), 4, KEY_GAP))
        for start in range(0, len(scene.to_plate), gap):
            matrices = scene.to_plate[start : start + gap]
            figures = self._workers.map(self._figures, islice(pictures, len(matrices)), matrices)
            # Many tiny steps, which threads would only slow by taking turns at the interpreter.
            found = [self._find(*each) for each in figures]
            key, blobs = figures[0][0], found[0]
            del figures
            if self._is_due(blobs):
                for number, kind in enumerate(scene.kinds):
                    self._judge(kind, [blob for blob in blobs if blob.kind == number], key, matrices[0])
            self._absorb(blobs, key, matrices[0])
            yield from found

    def _figures(self, picture: np.ndarray, to_plate: np.ndarray) -> tuple[Change, list[np.ndarray]]:
        change = self._scene.plate.compare(picture, to_plate)
        return change, [kind.pixels.figure(change) for kind in self._scene.kinds]

    def _find(self, change: Change, masks: list[np.ndarray]) -> list[Blob]:
        scene, blobs = self._scene, list[Blob]()
        for number, (kind, mask) in enumerate(zip(scene.kinds, masks, strict=True)):
            if self._allowed is not None:
                mask &= self._allowed
            # What is too small for one kind may be the next, but not at the side of a larger subject.
            least = max(3, SPECK * kind.area, *(LARGEST * each.area for each in scene.kinds[number + 1 :]))
            parts = [(box, part) for box, part in parts_of(mask) if np.count_nonzero(part) >= least]
            parts = sorted(parts, key=lambda part: -part[1].size)[:MOST_BLOBS]
            blobs += [
                self._blob(change, box, part, number)
                for arena in self._by_arena(parts)
                for box, part in reunited(arena, change.difference, kind.area)
                if not any(shared_box(widened(box, 3), larger.box) for larger in blobs)
            ]
        return blobs

    def _by_arena(self, parts: list[Part]) -> list[list[Part]]:
        arenas: dict[int, list[Part]] = {}
        for part in parts:
            arenas.setdefault(self._arena_of(*part), []).append(part)
        return list(arenas.values())

    def _arena_of(self, box: Box, mask: np.ndarray) -> int:
        return 0 if self._areas is None else int(self._areas[box][mask].max()) - 1

    def _blob(self, change: Change, box: Box, mask: np.ndarray, kind: int) -> Blob:
        rows, columns = box
        moments = cv2.moments(mask.view(np.uint8), binaryImage=True)
        centre = np.array([moments["m10"], moments["m01"]]) / moments["m00"] + (columns.start, rows.start)
        wide = around((columns.start, rows.start, *size_of(mask)), 3)
        body = np.zeros_like(change.difference[wide])
        body[box_within(box, wide)] = mask
        inside, outside = (
            cv2.mean(change.difference[wide], where)[0] for where in (body, cv2.dilate(body, disc(3)) - body)
        )
        step = max(0.0, inside - outside)
        sharpness = step**2 / (step**2 + LEAST_NOISE**2) * (step / max(inside, 1)) ** 0.5
        depth = float(cv2.distanceTransform(body, cv2.DIST_L2, 3).max())
        return Blob(
            box,
            mask,
            change.picture[box].copy(),
            self._arena_of(box, mask),
            kind,
            int(moments["m00"]),
            centre,
            min(depth, *mask.shape),
            float(cv2.blur(change.difference[box], (3, 3))[mask].max()),
            sharpness,
        )

    def _is_due(self, blobs: list[Blob]) -> bool:
        """The network rests while it took all sizeable blobs for subjects, and there are no more."""
        self._rested += 1
        blobs = [blob for blob in blobs if blob.area > THICK**2 * self._scene.kinds[blob.kind].area]
        doubt = any(blob.look < SUBJECT for blob in self._judged)
        self._most = 0 if doubt else max(self._most, len(self._judged))
        doubt = doubt or len(blobs) > self._most
        if doubt or self._rested >= REST:
            self._judged, self._rested = blobs, 0
        return not self._rested

    def _judge(self, kind: Kind, blobs: list[Blob], change: Change, to_plate: np.ndarray) -> None:
        lens, look = kind.lens, kind.look
        if not lens or not look or not blobs:
            return
        # A draw in which subjects' sizes come first most often
        odds = np.minimum([blob.area / kind.area for blob in blobs], 1)
        order = np.argsort(self._rng.exponential(size=len(blobs)) / odds)[: KEY_CELLS // 30]
        boxes = lens.within(lens.frame([blobs[n].box for n in order], change.difference.shape), KEY_CELLS)
        scores, bare = Scores(size_of(change.picture)), Scores(size_of(change.picture))
        bare.coded = seen_by(kind.bare.coded, to_plate, size_of(change.picture))
        for box, each in zip(
            boxes,
            self._workers.map(lambda box: look.score(lens.view(change.picture, box)), boxes),
            strict=True,
        ):
            scores.note(box, each)
        for blob in blobs:
            core = depth_in(blob.mask) > THICK * blob.half_width
            blob.look = float(beyond(*(np.array(each.mean(blob.box, core)) for each in (scores, bare))))

    def _absorb(self, blobs: list[Blob], change: Change, to_plate: np.ndarray) -> None:
        """What has not changed over three key frames, and is not near a subject, becomes the plate."""
        plate = self._scene.plate
        free = np.ones_like(change.difference)
        for blob in blobs:
            if not blob.look < SCENERY:
                free[widened(blob.box, round(2 * blob.half_width))] = 0
        size = size_of(plate.noise)
        (picture, seen), (free, _) = (placed_on(each, to_plate, size) for each in (change.picture, free))
        moved = cv2.dilate(cv2.compare(distance(picture, self._before), plate.noise, cv2.CMP_GT), square(1))
        calm = cv2.subtract(free if seen is None else free & seen, moved)
        blend = cv2.addWeighted(plate.image, 0.5, picture, 0.5, 0)
        cv2.copyTo(blend, calm & self._settled, plate.image)
        self._before, self._settled = picture, calm
