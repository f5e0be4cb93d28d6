"""Where the evaluation footage lies, and its truth."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import av
import numpy as np
import pandas

from quality.runs import positions, python


@dataclass(frozen=True)
class Animals:
    """A clip with its reference positions beside it, as `frame,id,x,y`."""

    video: Path
    count: int
    radius: float  # pixels within which a position is on an animal

    def reference(self, frames: int) -> np.ndarray:
        return positions(pandas.read_csv(self.video.with_suffix(".csv")), "id", frames)


def animals_of(folder: Path) -> dict[Path, Animals]:
    """Those that the folder's `clips.csv` lists."""
    rows = pandas.read_csv(folder / "clips.csv").itertuples()
    clips = (Animals(folder / f"{row.clip}.mp4", int(row.animals), float(row.radius_px)) for row in rows)
    return {each.video: each for each in clips}


def scene_maker(data: Path) -> Path:
    return data.resolve().parent / "tools" / "make_scenes.py"


def scenes_in(cache: Path, data: Path, first: int, seed: int) -> Path:
    """A folder like `animals`, of the mouse with hazards added. It is made if it is not yet whole."""
    folder = cache / f"scenes-{first}-{seed}"
    if not (folder / "clips.csv").is_file():
        python(scene_maker(data), data / "animals" / "mouse.mp4", folder, "--first", first, "--seed", seed)
    return folder


def clips_of(folder: Path) -> list[Path]:
    """Each is `frames/<clip>/` or `videos/<clip>.mp4`."""
    return sorted([*folder.glob("frames/*/"), *folder.glob("videos/*.mp4")], key=lambda clip: clip.stem)


def masks_folder(clip: Path) -> Path:
    return clip.parents[1] / "masks" / clip.stem


def write_video(path: Path, pictures: Iterable[np.ndarray], rate: int, crf: int = 18) -> Path:
    """RGB pictures as H.264. The file has its name only once it is whole."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with av.open(path.with_suffix(".part"), "w", "mp4") as output:
        stream = output.add_stream("libx264", rate, {"preset": "veryfast", "crf": str(crf)})
        stream.codec_context.thread_count = 1  # or the pixels would depend on the machine's cores
        for number, picture in enumerate(pictures):
            if not number:
                stream.height, stream.width = picture.shape[:2]
            output.mux(stream.encode(av.VideoFrame.from_ndarray(picture, format="rgb24")))
        output.mux(stream.encode(None))
    return path.with_suffix(".part").replace(path)
