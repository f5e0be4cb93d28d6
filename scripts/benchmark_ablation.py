"""What each step of `standard` is worth: python scripts/benchmark_ablation.py [STEP...]"""

import argparse
import os
from pathlib import Path

import numpy as np

from aquarium import suite
from quality import measures
from quality.ablated import ABLATIONS
from quality.rows import HELD_OUT_SEEDS, clips_of, rendered
from quality.runs import DATA, Runner, read_masks

STEADY_ONLY = ("plate", "contact")
BOTH = ("nothing", "per-frame-kmeans", "whole-clip-kmeans")
TANKS = 4  # the first held-out aquariums in which fish cross


def single_j(run: Runner, folder: Path) -> float:
    scores = []
    for clip in clips_of(folder):
        masks, truth = run([clip], 2, "masks")[0].masks(), read_masks(folder / "masks" / clip.name)
        scores.append(np.mean([measures.region_j(a > 0, b > 0) for a, b in zip(masks, truth, strict=True)]))
    return float(np.mean(scores))


def aquarium_j(run: Runner, folder: Path) -> float:
    scores: list[float] = []
    crossing = [each for each in suite(HELD_OUT_SEEDS) if each.crossings]
    for video, scene in rendered(crossing[:TANKS], folder).items():
        masks = run([video], scene.fish + 1, "masks")[0].masks()
        scores += measures.object_j(measures.pair_j(masks, read_masks(video.with_suffix("")))).tolist()
    return float(np.mean(scores))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("steps", nargs="*", metavar="STEP", help=f"{', '.join(ABLATIONS)} (default all)")
    parser.add_argument(
        "--data", type=Path, default=DATA, help="the evaluation footage (default ROI_TRACK_DATA)"
    )
    parser.add_argument("-o", "--output", type=Path, default=Path("roi-track-out/quality"))
    options = parser.parse_args()
    os.environ["PYTHONPATH"] = str(Path(__file__).parent)
    for step in options.steps or ABLATIONS:
        run = Runner("standard", options.output / f"without-{step}", ("-m", "quality.ablated", step))
        single = "" if step in STEADY_ONLY else f"  single J {single_j(run, options.data / 'single'):.3f}"
        tanks = (
            f"  aquarium J {aquarium_j(run, options.output / 'aquariums'):.3f}"
            if step in STEADY_ONLY + BOTH
            else ""
        )
        print(f"{step:18}{single}{tanks}", flush=True)


if __name__ == "__main__":
    main()
