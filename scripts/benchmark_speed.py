"""Time the whole command in yardsticks: python scripts/benchmark_speed.py [ROW...]. Run nothing beside it."""

import argparse
import itertools
import json
import os
import subprocess
import sys
import tempfile
import time
import timeit
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import closing
from functools import partial
from pathlib import Path
from statistics import median
from typing import NamedTuple

import av
import numpy as np

from quality.rows import clips_of
from quality.runs import DATA
from roi_tracker.video import open_clip
from yardstick import yardstick

FRAMES, RATE = 1000, 25
REPEATS = 5  # of anything that takes about a second; the median counts, as it does for the yardstick


class Row(NamedTuple):
    clip: str
    preset: str = "standard"
    frames: int = FRAMES
    target: float | None = None  # yardsticks a frame
    size: tuple[int, int] = (854, 480)


ROWS = {
    "480p": Row("joined", target=0.5),
    "mouse": Row("mouse", target=0.3),
    "1080p": Row("joined", target=1.0, size=(1920, 1080)),
    "paper": Row("joined", "paper", target=0.45),
    "fine": Row("joined", "fine", target=2.0),
    "one-frame": Row("joined", frames=1, target=25),
    "4k": Row("joined", frames=200, size=(3840, 2160)),
    "long": Row("joined", frames=10 * FRAMES, target=0.5),
    "long-mouse": Row("mouse", frames=10 * FRAMES, target=0.3),
}


def joined_frames(data: Path, size: tuple[int, int]) -> Iterator[np.ndarray]:
    """The clips of `single`, one after another and round again."""
    for clip in itertools.cycle(clips_of(data / "single")):
        yield from (frame.rgb(size) for frame in open_clip(clip).frames())


def joined_video(row: Row, data: Path, folder: Path) -> Path:
    path = folder / f"joined-{row.size[1]}p-{row.frames}.mp4"
    if not path.exists():
        with av.open(path.with_suffix(".part"), "w", "mp4") as output:
            stream = output.add_stream(
                "libx264", RATE, {"preset": "veryfast", "crf": "23"}, width=row.size[0], height=row.size[1]
            )
            for picture in itertools.islice(joined_frames(data, row.size), row.frames):
                output.mux(stream.encode(av.VideoFrame.from_ndarray(picture, format="rgb24")))
            output.mux(stream.encode(None))
        path.with_suffix(".part").replace(path)
    return path


def time_command(row: Row, data: Path, folder: Path) -> tuple[float, float, dict[str, float]]:
    """Seconds, peak megabytes and seconds by stage of one run with the default exports."""
    source = data / "animals" / "mouse.mp4"
    if row.clip == "joined":
        with ProcessPoolExecutor(1) as apart:  # encoding here would raise every later child's peak memory
            source = apart.submit(joined_video, row, data, folder).result()
    end = ["--end", f"{(row.frames - 0.5) / open_clip(source).rate:.3f}"] if row.clip == "mouse" else []
    with tempfile.TemporaryDirectory(dir=folder) as output:
        command = [
            sys.executable,
            "-m",
            "roi_tracker",
            source,
            "--preset",
            row.preset,
            *end,
            "-o",
            output,
            "--quiet",
        ]
        # Python's bytecode is one of the warm caches: pip compiles it on installing.
        environment = os.environ | {"PYTHONDONTWRITEBYTECODE": ""}
        start = time.perf_counter()
        process = subprocess.Popen(list(map(str, command)), stderr=subprocess.DEVNULL, env=environment)
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - start
        if status:
            raise SystemExit(f"failed: {' '.join(map(str, command))}")
        record = json.loads((Path(output) / source.stem / "run.json").read_text())
    assert record["input"]["frames"] == row.frames
    return seconds, usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10), record["timings"]


def time_stkm(data: Path, unit: float) -> None:
    """The estimator with its defaults, on the 49×2048 points of one real clip."""
    from roi_tracker import STkM
    from roi_tracker.backbones.engine import load_engine
    from roi_tracker.backbones.superpixels import RESNET_INPUT, ResNet
    from roi_tracker.progress import Progress
    from roi_tracker.threads import Workers

    with closing(Workers(1)) as workers:
        backbone = ResNet(lambda: load_engine("resnet50", "cpu", 1, None, Progress()), workers, Progress())
        for clip in clips_of(data / "single")[:3]:
            points = backbone.super_pixels([frame.rgb(RESNET_INPUT) for frame in open_clip(clip).frames()])
            for step in ("exact", "paper"):
                model = STkM(2, center_step=step, random_state=0)
                times = timeit.repeat(partial(model.fit, points), repeat=REPEATS, number=1)
                cost = median(times) / len(points) / unit
                print(
                    f"stkm, {step} step, {clip.name}: {cost:.3f} yardsticks a frame (target 0.03), "
                    f"{model.n_iter_} rounds, objective {model.objective_[-1]:.5g}"
                )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("rows", nargs="*", metavar="ROW", help=f"{', '.join(ROWS)}, stkm (default all)")
    parser.add_argument(
        "--data", type=Path, default=DATA, help="the evaluation footage (default ROI_TRACK_DATA)"
    )
    parser.add_argument("-o", "--output", type=Path, default=Path("roi-track-out/speed"))
    options = parser.parse_args()
    options.output.mkdir(parents=True, exist_ok=True)
    after = yardstick()
    print(f"{os.cpu_count()} cores")
    # STkM runs in this process, so it goes last: a child's peak memory starts from its parent's.
    for name in sorted(options.rows or [*ROWS, "stkm"], key="stkm".__eq__):
        if name == "stkm":
            print(f"yardstick {after * 1000:.0f} ms")
            time_stkm(options.data, after)
            continue
        row = ROWS[name]
        time_command(Row("joined", row.preset, 1), options.data, options.output)  # warms the caches
        runs = [
            time_command(row, options.data, options.output) for _ in range(REPEATS if row.frames == 1 else 1)
        ]
        seconds, megabytes, stages = sorted(runs, key=lambda run: run[0])[len(runs) // 2]
        # A shared machine's pace drifts, so each row is held to the quicker of the yardsticks round it.
        before, after = after, yardstick()
        unit = min(before, after)
        stages["other"] = seconds - sum(stages.values())
        print(
            f"{name}: {seconds / row.frames / unit:.3f} yardsticks a frame (target {row.target}), "
            f"{row.frames / seconds:.1f} fps, peak {megabytes:.0f} MB, "
            f"yardstick {before * 1000:.0f} and {after * 1000:.0f} ms"
        )
        print(
            "  "
            + ", ".join(
                f"{stage} {spent / seconds:.0%}" for stage, spent in stages.items() if spent > seconds / 200
            ),
            flush=True,
        )


if __name__ == "__main__":
    main()
