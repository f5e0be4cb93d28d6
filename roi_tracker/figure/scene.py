"""Learn a steady stretch from its samples: the plate without its subjects, their look, and their pixels."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import cv2
import numpy as np

from roi_tracker.backbones.superpixels import Backbone
from roi_tracker.cues.frames import Frames
from roi_tracker.cues.hints import Hints, Mark
from roi_tracker.cues.plate import Change, Plate, Samples, placed_on, rescaled
from roi_tracker.cues.survey import Stretch
from roi_tracker.figure.lessons import Lessons
from roi_tracker.figure.look import SCENERY, SUBJECT, Lens, Look, Scores, beyond
from roi_tracker.figure.pixels import SHADE, PixelModel, describe, pixel_labels
from roi_tracker.figure.seeds import FAINTEST, THICK, Body, Seeds, body_of, find_seeds
from roi_tracker.figure.sleepers import cleared_plate
from roi_tracker.figure.still import body_at, lone_bodies, scenery_at, standing_out, stirring_bodies
from roi_tracker.images import Size, disc, distance, evenly, fit_area, size_of, square
from roi_tracker.threads import Workers

FINEST = 3.0  # pixels; frames are read larger until a subject's half width is this, or they are at full size
FAINT = 1.5 * FAINTEST
LARGEST_AREA = 4096**2
SAMPLE_BYTES, FEWEST_SAMPLES = 120e6, 9  # large frames give fewer samples


@dataclass(frozen=True)
class Kind:
    """Subjects of about one size."""

    area: float  # of a usual one
    pixels: PixelModel
    lens: Lens | None
    look: Look | None
    bare: Scores  # of the plate, where no subject was taken out of it


@dataclass(frozen=True)
class Scene:
    size: Size  # at which its frames are analysed
    to_plate: list[np.ndarray]
    plate: Plate
    kinds: list[Kind]  # the largest first


@dataclass(frozen=True)
class Study:
    """A stretch's samples at one size, against their plain median."""

    size: Size
    to_plate: list[np.ndarray]
    samples: Samples
    plate: Plate
    areas: np.ndarray | None  # on the plate; see Hints.areas
    changes: list[Change]
    seeds: Seeds | None
    refused: list[Body]


def study(stretch: Stretch, frames: Frames, hints: Hints, workers: Workers) -> Study:
    """At the working size; and again, larger, if the subjects are too small there or none shows."""
    assert stretch.steady
    marks = hints.marks(stretch.start, len(stretch))
    clicked = sorted({mark.frame - stretch.start for mark in marks})

    def read(places: list[int], size: Size) -> dict[int, np.ndarray]:
        pictures = frames.at([stretch.start + place for place in places], size, coloured)
        return dict(zip(places, pictures, strict=True))

    pictures = stretch.steady.samples
    coloured = pictures[0].ndim == 3
    found = _study(stretch, pictures | read(clicked, frames.size), frames.size, marks, hints, workers)
    growth = FINEST / max(1, found.seeds.half_width - 0.5) if found.seeds else np.inf
    size = fit_area(frames.full_size, min(LARGEST_AREA, growth**2 * frames.size[0] * frames.size[1]))
    if size[0] < 1.25 * frames.size[0]:
        return found
    most = max(FEWEST_SAMPLES, int(SAMPLE_BYTES / (size[0] * size[1] * (3 if coloured else 1))))
    places = sorted({*np.array(list(pictures))[evenly(len(pictures), most)].tolist(), *clicked})
    return _study(stretch, read(places, size), frames.size, marks, hints, workers)


def _study(
    stretch: Stretch,
    pictures: dict[int, np.ndarray],
    working: Size,
    marks: list[Mark],
    hints: Hints,
    workers: Workers,
) -> Study:
    assert stretch.steady
    places = sorted(pictures)
    size = size_of(pictures[places[0]])
    to_plate, plate_size = rescaled(stretch.steady.to_plate, stretch.steady.size, working, size)
    samples = Samples([pictures[n] for n in places], [to_plate[n] for n in places], plate_size)
    plate, areas = samples.plate(), hints.areas(size)
    if areas is not None:
        areas = placed_on(areas, to_plate[0], plate_size)[0]
        plate.noise[areas == 0] = 255
    changes = [Change.between(each, plate.image, plate.noise) for each in samples.pictures]
    if seeds := find_seeds(changes, len(stretch) / len(places), workers.for_pictures(size)):
        # Where a subject lingers, it has passed for noise.
        np.minimum(
            plate.noise, round(seeds.level / 2), out=plate.noise, where=True if areas is None else areas > 0
        )
        changes = [Change.between(each, plate.image, plate.noise) for each in samples.pictures]

    chosen, refused = list[Body](), list[Body]()
    for mark in marks:
        sample = places.index(mark.frame - stretch.start)
        place = cv2.perspectiveTransform(np.array([[mark.pixel(size)]], float), to_plate[places[sample]])
        x, y = np.clip(place[0, 0].round().astype(int), 0, np.array(plate_size) - 1)
        body = body_at(sample, changes[sample].difference, x, y, seeds.level / 2) if seeds else None
        if not body and seeds and not mark.region:
            body = scenery_at(sample, changes[sample], x, y, seeds)
        elif not body:
            body = body_at(sample, standing_out(changes[sample].picture), x, y)
        if body:
            (chosen if mark.region else refused).append(replace(body, clicked=True))
    if not marks:
        bodies = stirring_bodies(changes, seeds) if seeds else lone_bodies(plate.image)
        chosen = [replace(body, clicked=True) for body in bodies]
    moving, slight = (
        [body for body in bodies if not any(body.covers(each.box, each.mask) for each in refused)]
        for bodies in ((seeds.bodies, seeds.slight) if seeds else ((), ()))
    )
    if chosen:
        contrast = standing_out(changes[chosen[0].sample].picture)[chosen[0].box][chosen[0].mask]
        level = seeds.level if seeds else max(FAINTEST, float(np.median(contrast))) / 2
        largest = Seeds.of([max(chosen, key=lambda body: body.area)], level)
        seeds = Seeds.of(largest.among(chosen).bodies, level).among(chosen + moving + slight)
    elif seeds:
        seeds = Seeds.of(moving, seeds.level).among(moving + slight) if moving else None
    return Study(size, to_plate, samples, plate, areas, changes, seeds, refused)


def learn_scene(
    found: Study, backbone: Backbone | None, wanted: int | None, workers: Workers
) -> Scene | None:
    """`wanted` is how many subjects each arena is said to hold. Without a backbone, the seeds alone teach."""
    seeds, changes = found.seeds, found.changes
    assert seeds
    lessons, scores = _lessons(changes, seeds, found.refused, backbone, workers)
    if lessons and _only_light(seeds, scores[-1]):
        return None
    plate = cleared_plate(found.samples, found.plate, changes, scores, seeds, found.areas, wanted or 1)
    if found.areas is not None:
        plate.noise[found.areas == 0] = 255
    cleared = [Change.between(each, plate.image, plate.noise) for each in found.samples.pictures]
    kind, bodies = _kind(changes, cleared, seeds, lessons, scores, workers)
    kinds = [kind]
    if small := _smaller_seeds(bodies, seeds, cleared, found.areas, wanted):
        lessons, scores = _lessons(cleared, small, found.refused, backbone, workers)
        kinds.append(_kind(cleared, cleared, small, lessons, scores, workers)[0])
    return Scene(found.size, found.to_plate, plate, kinds)


def _only_light(seeds: Seeds, plate: Scores) -> bool:
    """Whether the seeds are faint, and the network sees the same there without them."""
    if seeds.level > FAINT or any(body.clicked for body in seeds.bodies):
        return False
    behind = np.array([plate.mean(body.box, body.core) for body in seeds.bodies])
    return bool(np.mean(behind > SUBJECT) > 0.5)


def _smaller_seeds(
    bodies: list[Body], seeds: Seeds, changes: list[Change], areas: np.ndarray | None, wanted: int | None
) -> Seeds | None:
    """If these bodies leave an arena short of the subjects that it is said to hold, or none was said."""
    if wanted and bodies and Seeds.of(bodies, seeds.level).counts(areas)[1:].min(initial=wanted) >= wanted:
        return None
    figures = [np.zeros(change.difference.shape, bool) for change in changes]
    for body in bodies:
        figures[body.sample][body.box] |= body.mask
    return seeds.smaller(figures)


def _lessons(
    changes: list[Change], seeds: Seeds, refused: list[Body], backbone: Backbone | None, workers: Workers
) -> tuple[Lessons | None, list[Scores]]:
    lessons = Lessons(changes, seeds, refused, Lens(backbone, seeds.area), workers) if backbone else None
    return (lessons, lessons.scores) if lessons and lessons.look else (None, _by_cues(changes, seeds))


def _kind(
    scored: list[Change],
    cleared: list[Change],
    seeds: Seeds,
    lessons: Lessons | None,
    scores: list[Scores],
    workers: Workers,
) -> tuple[Kind, list[Body]]:
    """With its bodies in the samples, which were `scored` against one plate and now have the `cleared`."""
    bare = Scores(size_of(cleared[0].difference))
    freed = distance(scored[0].expected, cleared[0].expected) > seeds.level / 4
    bare.coded = scores[-1].coded * (1 - cv2.dilate(freed.view(np.uint8), square(round(seeds.half_width))))

    def examples(sample: int) -> tuple[np.ndarray, np.ndarray]:
        flat, features = describe(cleared[sample], seeds.half_width, seeds.level)
        y, x = np.divmod(flat, cleared[sample].difference.shape[1])
        # Where a sample is as the first plate was, the verdict on that plate holds for it too.
        verdict = scores[sample].at(y, x)
        verdict = np.where(
            np.isnan(verdict) & (scored[sample].difference[y, x] == 0), scores[-1].at(y, x), verdict
        )
        verdict = beyond(verdict, bare.at(y, x))
        labels = pixel_labels(cleared[sample], seeds, y, x, verdict, features[:, SHADE])
        return features[labels != 0], labels[labels != 0]

    def bodies_in(sample: int) -> list[Body]:
        (parts,) = pixels.parts([cleared[sample]])
        return [body_of(sample, box, mask) for box, mask in parts if mask.sum() > THICK**2 * seeds.area]

    workers = workers.for_pictures(size_of(bare.coded))
    pixels = PixelModel(workers.map(examples, range(len(cleared))), seeds.half_width, seeds.level)
    bodies = [body for each in workers.map(bodies_in, range(len(cleared))) for body in each]
    if not lessons:
        return Kind(seeds.area, pixels, None, None, bare), bodies
    return Kind(seeds.area, pixels, lessons.lens, lessons.revised(bodies), bare), bodies


def _by_cues(changes: Sequence[Change], seeds: Seeds) -> list[Scores]:
    """In place of the look: the thick of the seeds' bodies is subject, and other change is scenery."""
    size = size_of(changes[0].difference)
    scores = [Scores(size) for _ in range(len(changes) + 1)]
    for each, change in zip(scores, changes, strict=False):
        each.note(
            np.s_[:, :], np.where(change.difference > seeds.level, np.float32(SUBJECT + SCENERY) / 2, 0)
        )
    for body in seeds.bodies:
        thick = cv2.dilate(body.core.view(np.uint8), disc(round(THICK * body.half_width) + 1)) & body.mask
        scores[body.sample].note(body.box, thick.astype(np.float32))
    return scores
