"""Find the subjects of each stretch, by the cues that its camera allows."""

import itertools
from collections.abc import Iterable, Iterator
from contextlib import closing
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from pathlib import Path

from roi_tracker.backbones.sam.outliner import Outliner
from roi_tracker.backbones.superpixels import Backbone
from roi_tracker.backbones.weights import WeightsError
from roi_tracker.cues.frames import Frames
from roi_tracker.cues.hints import Hints, Mark
from roi_tracker.cues.survey import Stretch
from roi_tracker.detections import FrameDetections
from roi_tracker.figure.blobs import Cutter
from roi_tracker.figure.moving import MovingFinder
from roi_tracker.figure.scene import Scene, learn_scene, study
from roi_tracker.figure.steady import BlobFinder, Pace
from roi_tracker.identity.division import divide_figure
from roi_tracker.identity.steady import SteadyFinder
from roi_tracker.interpreters import Interpreters
from roi_tracker.memory import return_free_memory
from roi_tracker.progress import Counter, Progress
from roi_tracker.results.doubts import Moment
from roi_tracker.settings import PRESETS, Settings
from roi_tracker.threads import Workers


@dataclass
class Findings:
    """What the run learnt, beside the masks."""

    k: int = 2
    scores: list[float] = field(default_factory=list)
    seen: int = 0  # the most subjects in view together before a steady camera, in one arena
    moments: list[Moment] = field(default_factory=list)
    kindred: list[int] = field(default_factory=list)  # regions that may be only parts of one subject
    missed: list[Mark] = field(default_factory=list)
    steady_frames: int = 0
    cuts: list[int] = field(default_factory=list)  # positions among the frames read
    engine: str | None = None  # None if no network ran
    no_weights: str | None = None  # why, if they were needed and could not be had
    traced: bool | None = None  # whether the outliner's weights could be had, if they were needed
    warnings: list[str] = field(default_factory=list)


@dataclass
class Finder:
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
        moving = partial(MovingFinder, self.frames, hints, self.backbone, self.settings, ids, divide)
        steady = SteadyFinder(hints, ids, self.settings.lam, self.folder)
        for on_the_move, run in itertools.groupby(map(self._noted, stretches), lambda each: not each.steady):
            if on_the_move:
                for network in self.backbone.FOR_FRAMES:
                    self.backbone.load(network)  # here, where Ctrl-C reaches a download
                close = moving(self._outliner, self.workers, self.progress)
                yield from count(close.detections(run))
            else:
                for stretch in run:
                    yield from self._against_plate(stretch, steady, count)
        self.findings.seen = max(steady.seen, default=0)
        count.finish()

    def _noted(self, stretch: Stretch) -> Stretch:
        if stretch.after_cut and stretch.start:
            self.findings.cuts.append(stretch.start)
        if stretch.steady:
            self.findings.steady_frames += len(stretch)
        return stretch

    def _against_plate(
        self, stretch: Stretch, steady: SteadyFinder, count: Counter
    ) -> Iterator[FrameDetections]:
        with closing(Interpreters(Cutter.__module__)) as others:
            scene = self._learnt(stretch, others)
            if scene is None:
                yield from count(FrameDetections(self.frames.size, []) for _ in range(len(stretch)))
                return
            marks = [
                replace(m, frame=m.frame - stretch.start)
                for m in self.hints.marks(stretch.start, len(stretch))
            ]
            return_free_memory()  # of the samples
            finder = BlobFinder(scene, self.hints.areas(scene.size), self.workers)
            with (
                closing(self.frames.of(stretch, scene.size, scene.plate.image.ndim == 3)) as pictures,
                closing(finder.blobs(pictures, others)) as blobs,
            ):
                yield from steady.detections(count(blobs), scene.size, marks)

    def _learnt(self, stretch: Stretch, others: Interpreters) -> Scene | None:
        """None if nothing is there. The `others` start meanwhile, since learning often leaves a core idle."""
        assert stretch.steady
        with self.progress.timing("learn"):
            found = study(stretch, self.frames, self.hints, self.workers)
            stretch.steady.samples.clear()
            return_free_memory()
            if not found.seeds:
                return None
            others.start(Pace.of(found.size, found.plate, len(stretch), self.workers.count).processes)
            return learn_scene(found, self._for_crops(), self.hints.subjects, self.workers)

    @cached_property
    def _outliner(self) -> Outliner | None:
        if not PRESETS[self.settings.preset].traced:
            return None
        try:
            outliner = Outliner(self.backbone.load, self.workers, self.progress)
        except WeightsError as error:
            self.findings.traced = False
            self.findings.warnings.append(
                f"The network that traces outlines could not be loaded, so the masks are rougher. {error}"
            )
            return None
        self.findings.traced = True
        return outliner

    def _for_crops(self) -> Backbone | None:
        """Before a steady camera, cues alone can do if the weights cannot be had."""
        if self.findings.no_weights is None:
            try:
                self.backbone.load(self.backbone.FOR_CROPS)
            except WeightsError as error:
                self.findings.no_weights = str(error)
        return None if self.findings.no_weights else self.backbone
