"""Track one clip into a folder, and describe the run."""

from pathlib import Path

from roi_tracker.backbones.weights import model_record
from roi_tracker.progress import Progress
from roi_tracker.results import record as records
from roi_tracker.results import store as stores
from roi_tracker.results.record import Record
from roi_tracker.results.store import Store
from roi_tracker.results.summary import doubts, overall_confidence, region_summaries
from roi_tracker.settings import PRESETS, Machine, Settings
from roi_tracker.threads import core_count, workers
from roi_tracker.version import __version__
from roi_tracker.video import Clip


def track_clip(clip: Clip, settings: Settings, machine: Machine, folder: Path, progress: Progress) -> Record:
    """Write the masks into `folder`, and describe the run."""
    with progress.timing("start-up"):
        from roi_tracker.pipeline import find_masks

    identity = records.identity(clip.path) if clip.path else {"fingerprint": None, "modified": None}
    with workers(machine.threads or core_count()) as pool:
        findings = find_masks(clip, settings, machine, folder / stores.FILENAME, pool, progress)
    frames, times, measures = Store(folder / stores.FILENAME).table()
    roster, model = findings.roster, model_record(PRESETS[settings.preset].backbone)
    regions = region_summaries(times, measures, roster.never_moves)
    return {
        "program": records.PROGRAM,
        "version": __version__,
        "format_version": records.FORMAT_VERSION,
        "input": {
            "path": input_path(clip),
            **identity,
            "width": clip.width,
            "height": clip.height,
            "frames": len(frames),
            "first_frame": int(frames[0]),
            "fps": float(clip.rate),
            "codec": clip.codec,
            "audio": clip.has_audio,
        },
        "settings": records.settings_entry(settings),
        "k": roster.k,
        "subject_scores": roster.scores,
        "model": {"repository": model.repository, "revision": model.revision, "engine": findings.engine},
        "camera": {"steady_frames": findings.steady_frames, "cuts": frames[findings.cuts].tolist()},
        "regions": regions,
        "confidence": overall_confidence(regions),
        "warnings": [*clip.warnings, *doubts(regions, roster.k, settings)],
        "timings": {},
        "outputs": {},
        "files": {},
    }


def input_path(clip: Clip) -> str | None:
    return str(clip.path.resolve()) if clip.path else None
