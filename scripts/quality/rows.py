"""The benchmark's rows. Each prints its clips and figures, and returns the headline ones."""

from collections.abc import Iterable
from pathlib import Path
from statistics import fmean

import cv2
import numpy as np
import pandas
from scipy.stats import spearmanr

from aquarium import Scene, suite, write
from quality import measures
from quality.runs import Runner, positions, read_masks
from quality.sheet import Sheet

Figures = dict[str, float]
MOUSE_REACH = 10  # pixels
FISH_REACH = 10  # pixels, about a third of a zebrafish's length
HELD_OUT_SEEDS = range(1000, 1020)  # seeds 0 to 99 are for tuning and tests


def clips_of(folder: Path) -> list[Path]:
    return sorted(each for each in (folder / "frames").iterdir() if each.is_dir())


def single(run: Runner, folder: Path, sheet: Sheet) -> Figures:
    """One figure against the ground, in a DAVIS-style folder."""
    scores: list[list[float]] = []
    frame_j, confidence = [], []
    for result in run(clips_of(folder), 2):
        masks, truth, pictures = (
            result.masks(),
            read_masks(folder / "masks" / result.source.name),
            result.pictures(),
        )
        j = [measures.region_j(mask > 0, true > 0) for mask, true in zip(masks, truth, strict=True)]
        f = [measures.boundary_f(mask > 0, true > 0) for mask, true in zip(masks, truth, strict=True)]
        greys = [cv2.cvtColor(picture[::2, ::2], cv2.COLOR_RGB2GRAY) for picture in pictures]
        scores.append([fmean(j), fmean(f), *measures.flicker(greys, masks[:, ::2, ::2], truth[:, ::2, ::2])])
        print(f"  {result.source.name:18} J {scores[-1][0]:.3f}  F {scores[-1][1]:.3f}")
        frame_j += j
        confidence += result.tracks()["confidence"].fillna(0).tolist()
        sheet.add(pictures, masks, truth)
    figures = dict(
        zip(("J", "F", "change along flow", "truth's change"), np.mean(scores, axis=0), strict=True)
    )
    return figures | {"confidence rank correlation": spearmanr(frame_j, confidence).statistic}


def multi(run: Runner, folder: Path, sheet: Sheet) -> Figures:
    scores: list[float] = []
    for clip in clips_of(folder):
        truth = read_masks(folder / "masks" / clip.name)
        (result,) = run([clip], int(truth.max()) + 1)
        each = measures.object_j(measures.pair_j(result.masks(), truth))
        print(f"  {clip.name:18} J {each.round(3)}")
        scores += each.tolist()
        sheet.add(result.pictures(), result.masks(), truth)
    return {"J per object": float(np.mean(scores))}


def rendered(scenes: Iterable[Scene], folder: Path) -> dict[Path, Scene]:
    """Each scene by its video, which has its true masks beside it. `folder` keeps them from run to run."""
    folder.mkdir(parents=True, exist_ok=True)
    videos = {folder / f"tank-{scene.seed}.mp4": scene for scene in scenes}
    for video, scene in videos.items():
        if not (video.with_suffix("") / f"{scene.frames - 1:05d}.png").exists():
            write(scene, video, video.with_suffix(""))
    return videos


def aquariums(run: Runner, folder: Path, sheet: Sheet, seeds: Iterable[int] = HELD_OUT_SEEDS) -> Figures:
    scenes = rendered(suite(seeds), folder)
    chosen = {result.source: result.record["k"] for result in run(list(scenes), "auto", "tracks")}
    scores, swaps = [], 0
    for fish in sorted({scene.fish for scene in scenes.values()}):
        for result in run([video for video, scene in scenes.items() if scene.fish == fish], fish + 1):
            masks, truth = result.masks(), read_masks(result.source.with_suffix(""))
            pairs = measures.pair_j(masks, truth)
            each, swapped = measures.object_j(pairs), measures.identity_swaps(pairs, truth)
            print(
                f"  {result.source.stem:10} J {each.round(2)}  swaps {swapped}  "
                f"auto found {chosen[result.source] - 1}"
            )
            scores += each.tolist()
            swaps += swapped
            sheet.add(result.pictures(), masks)
    right = sum(chosen[video] == scene.fish + 1 for video, scene in scenes.items())
    return {
        "J per fish": float(np.mean(scores)),
        "identity swaps": swaps,
        "auto is right": right,
        "clips": len(scenes),
    }


def fixed(run: Runner, folder: Path, sheet: Sheet) -> Figures:
    scores = []
    for result in run(clips_of(folder), 2):
        truth = read_masks(folder / "masks" / result.source.name)
        scores.append(measures.change_f(result.masks(), truth))
        sheet.add(result.pictures(), result.masks(), truth == 255)
    return {"pixel F": float(np.mean(scores))}


def mouse(run: Runner, folder: Path, _: Sheet) -> Figures:
    (result,) = run([folder / "mouse.mp4"], 2, "tracks")
    frames = result.record["input"]["frames"]
    found, reference = (
        positions(result.tracks(), "region", frames),
        positions(pandas.read_csv(folder / "mouse.csv"), "id", frames),
    )
    return {"share within 10 px": float((np.linalg.norm(found - reference, axis=-1) <= MOUSE_REACH).mean())}


def zebrafish(run: Runner, folder: Path, sheet: Sheet) -> Figures:
    (result,) = run([folder / "zebrafish.mp4"], 15)
    frames = result.record["input"]["frames"]
    found, reference = (
        positions(result.tracks(), "region", frames),
        positions(pandas.read_csv(folder / "zebrafish.csv"), "id", frames),
    )
    sheet.add(result.pictures(), result.masks())
    return {"IDF1": measures.idf1(found, reference, FISH_REACH)}


def by_eye(run: Runner, folder: Path, sheet: Sheet) -> Figures:
    """No figure: look at the sheet, which has a row for each clip at k = 2, 3 and 4."""
    for k in (2, 3, 4):
        for result in run(
            [folder / "gold-fish.mp4", Path(__file__).parents[2] / "sample_videos" / "fish.mp4"], k
        ):
            sheet.add(result.pictures(), result.masks())
    return {}
