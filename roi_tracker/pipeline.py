"""One clip, top to bottom: stretches, pieces, regions, masks."""

import itertools
import math
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, closing
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

import numpy as np

from roi_tracker.backbones.engine import load_engine
from roi_tracker.backbones.superpixels import RESNET_INPUT, Backbone, Dino, ResNet
from roi_tracker.cues.frames import Frames
from roi_tracker.cues.survey import Stretch, survey
from roi_tracker.detections import Detection, FrameDetections
from roi_tracker.disklist import DiskList
from roi_tracker.errors import InputError
from roi_tracker.figure.blocks import block_sightings
from roi_tracker.figure.moving import MovingFinder
from roi_tracker.identity.division import divide_figure
from roi_tracker.identity.follow import Follower
from roi_tracker.identity.regions import Regions, choose_regions
from roi_tracker.identity.steady import steady_sightings
from roi_tracker.identity.tracklets import TrackletLog
from roi_tracker.images import Size, fit_area
from roi_tracker.progress import Progress
from roi_tracker.results.painting import paint
from roi_tracker.results.store import Row, write_store
from roi_tracker.settings import PRESETS, Machine, Settings
from roi_tracker.threads import Workers, ahead
from roi_tracker.video import Clip

WORKING_AREA = 960 * 540  # larger frames are analysed at about this many pixels


@dataclass
class Findings:
    """What the run learnt, beside the masks."""

    roster: Regions = field(default_factory=lambda: Regions(2, {}, []))
    steady_frames: int = 0
    cuts: list[int] = field(default_factory=list)  # positions among the frames read
    engine: str | None = None  # None if the backbone was not needed

    def noting(self, stretches: Iterable[Stretch]) -> Iterator[Stretch]:
        """The same stretches, whose cuts and steady frames are noted as they pass."""
        start = 0
        for stretch in stretches:
            if stretch.after_cut and start:
                self.cuts.append(start)
            self.steady_frames += len(stretch.to_plate)
            start += len(stretch.changes)
            yield stretch


def find_masks(
    clip: Clip, settings: Settings, machine: Machine, store: Path, workers: Workers, progress: Progress
) -> Findings:
    """Write the clip's masks to `store`."""
    preset, findings, ledger = PRESETS[settings.preset], Findings(), TrackletLog()
    size = fit_area(clip.crop[2:], WORKING_AREA) if preset.refined else RESNET_INPUT
    backbone = (ResNet if preset.backbone == "resnet50" else Dino)(
        lambda: load_engine(preset.backbone, machine.device, workers.count, machine.models, progress),
        workers,
        progress,
    )
    readings = Frames(clip, size, workers.count, progress)
    with ExitStack() as stack:
        seen = stack.enter_context(closing(DiskList[list[Detection]](store.parent)))
        pictures = stack.enter_context(closing(readings.first()))
        if isinstance(backbone, ResNet) and not preset.refined:
            rng = np.random.default_rng(settings.seed)
            sightings = block_sightings(pictures, backbone, int(settings.k), settings.lam, rng)
        else:
            # 1. As the clip is read, divide it into stretches, each with a steady or a moving camera.
            surveyed = progress.timed(
                "survey", survey(progress.count("survey", pictures, clip.expected_frames))
            )
            stretches = stack.enter_context(
                closing(readings.completed(findings.noting(surveyed), store.parent))
            )
            sightings = _sightings(stretches, backbone, settings, workers, progress)

        # 2. Find the subjects in each frame.
        with progress.timing("segment"):
            for sighting in progress.count("track", sightings, clip.expected_frames):
                ledger.note(sighting)
                seen.add(sighting.pieces)
        if not ledger.frames:
            raise InputError(
                f"{clip.name}: no frame could be read; check that it plays, or convert it with ffmpeg"
            )

        # 3. With the whole clip known, decide which region each belongs to, and paint the masks.
        with progress.timing("masks"):
            if preset.refined:
                diagonal = math.hypot(*size)
                roster = choose_regions(ledger.tracklets(), settings.k, ledger.frames, diagonal, settings.lam)
            else:
                roster = Regions(int(settings.k), {region: region for region in range(int(settings.k))}, [])
            stamped = zip(readings.numbers, readings.times, seen, strict=True)
            painted = ahead(_painted(stamped, roster, clip, size, preset.refined), workers.count)
            with closing(painted):
                write_store(store, progress.count("masks", painted, ledger.frames))
    findings.roster, findings.engine = roster, backbone.engine.name if backbone.engine else None
    return findings


def _sightings(
    stretches: Iterable[Stretch], backbone: Backbone, settings: Settings, workers: Workers, progress: Progress
) -> Iterator[FrameDetections]:
    """Stretch by stretch: against the background plate if there is one, else by the backbone's features."""
    ids = itertools.count(1)
    moving = MovingFinder(
        backbone, settings, ids, partial(divide_figure, settings, workers), workers, progress
    )
    follower = None
    for on_the_move, run in itertools.groupby(stretches, lambda stretch: stretch.plate is None):
        if on_the_move:
            follower = None
            yield from moving.sightings(run)
            continue
        for stretch in run:
            if follower is None or stretch.after_cut:
                follower = Follower(ids)
            yield from steady_sightings(stretch, follower, settings.lam, workers)


def _painted(
    seen: Iterable[tuple[int, float, list[Detection]]], roster: Regions, clip: Clip, size: Size, smooth: bool
) -> Iterator[tuple[Row, np.ndarray]]:
    display = clip.width, clip.height
    for number, time, pieces in seen:
        mask, measures = paint(pieces, roster.regions, roster.k, size, clip.crop, display, smooth)
        yield Row(number, time, measures), mask
