"""One clip, top to bottom: frames, pieces, regions, masks."""

import itertools
import math
import tempfile
from collections import deque
from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from roi_tracker.errors import InputError
from roi_tracker.features.backbones import RESNET_INPUT, Backbone, Dino, ResNet
from roi_tracker.features.engine import load_engine
from roi_tracker.features.images import Size, fit_area
from roi_tracker.progress import Progress
from roi_tracker.regions.blocks import block_sightings
from roi_tracker.regions.follow import Follower
from roi_tracker.regions.ledger import Ledger
from roi_tracker.regions.moving import MovingFinder
from roi_tracker.regions.painting import paint
from roi_tracker.regions.pieces import Sighting
from roi_tracker.regions.readers import read_pictures, read_stretches
from roi_tracker.regions.roster import Roster, make_roster
from roi_tracker.regions.spool import Spool
from roi_tracker.regions.steady import steady_sightings
from roi_tracker.results.store import Row, write_store
from roi_tracker.settings import PRESETS, Machine, Settings
from roi_tracker.threads import Workers, ahead
from roi_tracker.video import Clip

WORKING_AREA = 960 * 540  # larger frames are analysed at about this many pixels


@dataclass
class Findings:
    """What the run learnt, beside the masks."""

    roster: Roster = field(default_factory=lambda: Roster(2, {}, []))
    steady_frames: int = 0
    cuts: list[int] = field(default_factory=list)  # positions among the frames read
    engine: str | None = None  # None if the backbone was not needed


def find_masks(
    clip: Clip, settings: Settings, machine: Machine, store: Path, workers: Workers, progress: Progress
) -> Findings:
    """Write the clip's masks to `store`."""
    preset, findings = PRESETS[settings.preset], Findings()
    size = fit_area(clip.crop[2:], WORKING_AREA) if preset.refined else RESNET_INPUT
    backbone = (ResNet if preset.backbone == "resnet50" else Dino)(
        lambda: load_engine(preset.backbone, machine.device, workers.count, machine.models, progress),
        workers,
        progress,
    )
    stamps: deque[tuple[int, float]] = deque()
    ledger = Ledger()
    with (
        tempfile.TemporaryFile(dir=store.parent) as file,
        closing(read_pictures(clip, size, workers, stamps)) as reading,
    ):
        spool, pictures = Spool(file), progress.timed("decode", reading)

        # 1. Find the subjects in each frame.
        if isinstance(backbone, ResNet) and not preset.refined:
            sightings = block_sightings(
                pictures, backbone, int(settings.k), settings.lam, np.random.default_rng(settings.seed)
            )
        else:
            sightings = _sightings(clip, pictures, size, backbone, settings, findings, workers, progress)
        with progress.timing("segment"):
            for sighting in progress.count("track", sightings, clip.expected_frames):
                ledger.note(sighting)
                spool.add(*stamps.popleft(), sighting.pieces)
        if not ledger.frames:
            raise InputError(
                f"{clip.name}: no frame could be read; check that it plays, or convert it with ffmpeg"
            )

        # 2. With the whole clip known, decide which region each belongs to, and paint the masks.
        with progress.timing("masks"):
            if preset.refined:
                roster = make_roster(
                    ledger.tracklets(), settings.k, ledger.frames, math.hypot(*size), settings.lam
                )
            else:
                roster = Roster(int(settings.k), {region: region for region in range(int(settings.k))}, [])

            def painted() -> Iterator[tuple[Row, np.ndarray]]:
                for frame, time, pieces in spool:
                    mask, measures = paint(
                        pieces,
                        roster.regions,
                        roster.k,
                        size,
                        clip.crop,
                        (clip.width, clip.height),
                        preset.refined,
                    )
                    yield Row(frame, time, measures), mask

            write_store(store, progress.count("masks", ahead(painted(), workers.count), ledger.frames))
    findings.roster, findings.engine = roster, backbone.engine_name
    return findings


def _sightings(
    clip: Clip,
    pictures: Iterator[np.ndarray],
    size: Size,
    backbone: Backbone,
    settings: Settings,
    findings: Findings,
    workers: Workers,
    progress: Progress,
) -> Iterator[Sighting]:
    """Stretch by stretch: against the background plate if there is one, else by the backbone's features."""
    ids = itertools.count(1)
    moving = MovingFinder(backbone, settings, np.random.default_rng(settings.seed), ids, workers)
    follower, done = Follower(ids), 0
    with closing(read_stretches(clip, size, workers, progress)) as stretches:
        for stretch in progress.timed("survey", stretches):
            if stretch.after_cut and done:
                findings.cuts.append(done)
            if stretch.after_cut or stretch.plate is None:
                follower = Follower(ids)
            if stretch.plate is None:
                yield from moving.sightings(pictures, stretch.changes)
            else:
                findings.steady_frames += len(stretch.changes)
                yield from steady_sightings(
                    pictures, stretch.plate, stretch.to_plate, follower, settings.lam, workers
                )
            done += len(stretch.changes)
