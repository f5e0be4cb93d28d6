"""One clip, top to bottom.

frames ─▶ cues ─▶ seeds ─▶ the look ─▶ masks fitted to edges ─▶ STkM ─▶ identities ─▶ stored masks
"""

import itertools
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, closing
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path

import numpy as np

from roi_tracker.backbones.engine import load_engine
from roi_tracker.backbones.superpixels import RESNET_INPUT, Backbone, Dino, ResNet
from roi_tracker.backbones.weights import WeightsError
from roi_tracker.cues.frames import Frames
from roi_tracker.cues.hints import Hints, Mark
from roi_tracker.cues.survey import Stretch, survey
from roi_tracker.detections import FrameDetections
from roi_tracker.disklist import DiskList
from roi_tracker.errors import InputError
from roi_tracker.figure.blocks import block_detections
from roi_tracker.figure.moving import MovingFinder
from roi_tracker.figure.scene import Scene, learn_scene, study
from roi_tracker.figure.steady import BlobFinder
from roi_tracker.identity.division import divide_figure
from roi_tracker.identity.regions import choose_regions, cluster_regions
from roi_tracker.identity.steady import SteadyFinder
from roi_tracker.identity.tracklets import TrackletLog
from roi_tracker.images import fit_area
from roi_tracker.progress import Counter, Progress
from roi_tracker.results.doubts import Moment, find_moments, trust
from roi_tracker.results.painting import Painter
from roi_tracker.results.store import Row, write_store
from roi_tracker.settings import PRESETS, Machine, Settings
from roi_tracker.threads import Workers, ahead
from roi_tracker.video import Clip

WORKING_AREA = (
    960 * 540
)  # larger frames are analysed at about this many pixels, unless their subjects are small


@dataclass
class Findings:
    """What the run learnt, beside the masks."""

    k: int = 2
    scores: list[float] = field(default_factory=list)
    seen: int = 0  # the most subjects in view together before a steady camera, in one arena
    moments: list[Moment] = field(default_factory=list)
    missed: list[Mark] = field(default_factory=list)
    steady_frames: int = 0
    cuts: list[int] = field(default_factory=list)  # positions among the frames read
    engine: str | None = None  # None if no network ran
    no_weights: str | None = None  # why, if they were needed and could not be had
    warnings: list[str] = field(default_factory=list)


def find_masks(
    clip: Clip, settings: Settings, machine: Machine, store: Path, workers: Workers, progress: Progress
) -> Findings:
    """Write the clip's masks to `store`."""
    preset, findings = PRESETS[settings.preset], Findings()
    backbone = (ResNet if preset.backbone == "resnet50" else Dino)(
        lambda network: load_engine(network, machine.device, workers.count, machine.models, progress),
        workers,
        progress,
    )
    size = fit_area(clip.crop[2:], WORKING_AREA) if preset.refined else RESNET_INPUT
    frames = Frames(clip, size, workers.count, progress)
    hints = Hints(settings, clip.crop, frames.times)
    log = TrackletLog(frames.full_size, hints)
    with ExitStack() as stack:
        stored = stack.enter_context(closing(DiskList[FrameDetections](store.parent)))
        pictures = stack.enter_context(closing(frames.first()))
        if isinstance(backbone, ResNet) and not preset.refined:
            rng = np.random.default_rng(settings.seed)
            found = block_detections(pictures, backbone, int(settings.k), settings.lam, rng)
            found = progress.count("track", found, clip.expected_frames)
        else:
            # Cues: cuts and the camera's path divide the clip into stretches.
            stretches = progress.timed(
                "survey", survey(progress.count("survey", pictures, clip.expected_frames))
            )
            # Seeds, the look, edges and STkM: the subjects in each frame, as tracklets.
            finder = _Finder(frames, hints, backbone, settings, findings, store.parent, workers, progress)
            found = finder.detections(stretches, progress.counter("track", clip.expected_frames))
        with progress.timing("segment"):
            for each in found:
                log.note(each)
                stored.add(FrameDetections(each.size, each.detections))
        if not log.frames:
            raise InputError(
                f"{clip.name}: no frame could be read; check that it plays, or convert it with ffmpeg"
            )

        with progress.timing("masks"):
            # Identities: with the whole clip known, who is who, and where that is in doubt.
            if preset.refined:
                regions = choose_regions(log, hints, findings.seen, settings.lam)
                crowd = findings.seen * hints.arenas >= regions.k and not hints.picks
                findings.moments = find_moments(regions, np.array(frames.times), findings.cuts, crowd)
            else:
                regions = cluster_regions(log, int(settings.k))
            # Masks, at the source's size.
            painter = Painter(regions.k, clip.crop, (clip.width, clip.height), preset.refined)
            trusts = trust(findings.moments, log.frames, regions.k)
            painted = (painter.paint(each, regions.at(n), trusts[n]) for n, each in enumerate(stored))
            rows = (
                (Row(number, time, measures), mask)
                for number, time, (mask, measures) in zip(frames.numbers, frames.times, painted, strict=True)
            )
            with closing(ahead(rows, workers.count)) as ready:
                write_store(store, progress.count("masks", ready, log.frames))
    findings.k, findings.scores, findings.missed = regions.k, regions.scores, regions.missed
    for engine in backbone.engines.values():
        findings.engine, findings.warnings = (
            engine.name,
            list(dict.fromkeys(findings.warnings + engine.warnings)),
        )
    return findings


@dataclass
class _Finder:
    frames: Frames
    hints: Hints
    backbone: Backbone
    settings: Settings
    findings: Findings
    folder: Path
    workers: Workers
    progress: Progress

    def detections(self, stretches: Iterable[Stretch], count: Counter) -> Iterator[FrameDetections]:
        """Stretch by stretch: against the plate where that shows the subjects, and else in close views."""
        ids, hints = itertools.count(1), self.hints
        divide = partial(divide_figure, self.settings, self.workers)
        moving = MovingFinder(
            self.frames, hints, self.backbone, self.settings, ids, divide, self.workers, self.progress
        )
        steady = SteadyFinder(hints, ids, self.settings.lam, self.folder)
        for on_the_move, run in itertools.groupby(
            map(self._learnt, stretches), lambda each: each[0].steady is None
        ):
            if on_the_move:
                yield from count(moving.detections(stretch for stretch, _ in run))
                continue
            for stretch, scene in run:
                self.findings.steady_frames += len(stretch)
                if scene is None:
                    yield from count(FrameDetections(self.frames.size, []) for _ in range(len(stretch)))
                    continue
                marks = [
                    replace(m, frame=m.frame - stretch.start)
                    for m in hints.marks(stretch.start, len(stretch))
                ]
                with closing(self.frames.of(stretch, scene.size)) as pictures:
                    blobs = BlobFinder(scene, hints.areas(scene.size), self.workers).blobs(pictures)
                    yield from steady.detections(count(blobs), scene.size, marks)
        self.findings.seen = max(steady.seen, default=0)
        count.finish()

    def _learnt(self, stretch: Stretch) -> tuple[Stretch, Scene | None]:
        """With its scene, if the camera is steady and anything is there."""
        if stretch.after_cut and stretch.start:
            self.findings.cuts.append(stretch.start)
        if not stretch.steady:
            return stretch, None
        with self.progress.timing("learn"):
            found = study(stretch, self.frames, self.hints, self.workers)
            stretch.steady.samples.clear()
            if not found.seeds:
                return stretch, None
            return stretch, learn_scene(found, self._for_crops(), self.hints.subjects or 1, self.workers)

    def _for_crops(self) -> Backbone | None:
        """Before a steady camera, cues alone can do if the weights cannot be had."""
        if self.findings.no_weights is None:
            try:
                self.backbone.load(self.backbone.FOR_CROPS)
            except WeightsError as error:
                self.findings.no_weights = str(error)
        return None if self.findings.no_weights else self.backbone
