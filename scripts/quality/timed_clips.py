"""The clips that the speed benchmark times. Each is made once, and kept in its output folder."""

import itertools
import json
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import av
import numpy as np

from quality.drawn import Arena, Size, draw, with_noise
from quality.footage import clips_of, write_video
from roi_tracker.video import open_clip

RATE, CRF = 25, 23


@dataclass(frozen=True)
class Source:
    video: Path
    frames: int
    flags: tuple[object, ...] = ()
    truth: tuple[np.ndarray, float] | None = None  # positions, and the radius within which one is found


Maker = Callable[[int, Path, Path], Source]  # of so many frames, from the footage, in a folder


def joined(size: Size, frames: int, data: Path, folder: Path) -> Source:
    """The clips of `single`, one after another and round again."""
    path = folder / f"joined-{size[1]}p-{frames}.mp4"
    if not path.exists():
        clips = map(open_clip, itertools.cycle(clips_of(data / "single")))
        pictures = (frame.rgb(size) for clip in clips for frame in clip.frames())
        write_video(path, itertools.islice(pictures, frames), RATE, CRF)
    return Source(path, frames)


def filmed(name: str, frames: int, data: Path, folder: Path) -> Source:
    """The start of a clip of `animals`, or all of it if it is shorter."""
    path = data / "animals" / f"{name}.mp4"
    clip = open_clip(path)
    if clip.expected_frames and frames >= clip.expected_frames:
        return Source(path, clip.expected_frames)
    return Source(path, frames, ("--end", f"{(frames - 0.5) / clip.rate:.3f}"))


def looped(name: str, frames: int, data: Path, folder: Path) -> Source:
    """A clip of `animals` over and over, without encoding it again."""
    source, path = data / "animals" / f"{name}.mp4", folder / f"{name}-{frames}.mp4"
    clip = open_clip(source)
    if not path.exists():
        with av.open(source) as once, av.open(path.with_suffix(".part"), "w", "mp4") as output:
            video = once.streams.video[0]
            stream = output.add_stream_from_template(video)
            for turn in range(-(-frames // video.frames)):
                once.seek(0)
                for packet in once.demux(video):
                    if packet.pts is not None and packet.dts is not None:
                        later = turn * (video.duration or 0)
                        packet.pts, packet.dts, packet.stream = packet.pts + later, packet.dts + later, stream
                        output.mux(packet)
        path.with_suffix(".part").replace(path)
    return Source(path, frames, ("--end", f"{(frames - 0.5) / clip.rate:.3f}"))


def rendered(name: str, make: Callable[[int], Arena], frames: int, data: Path, folder: Path) -> Source:
    arena, path = make(frames), folder / f"{name}-{frames}.mp4"
    if not path.exists():
        write_video(path, with_noise(draw(arena.ground, arena.animals), np.random.default_rng(0)), RATE, CRF)
    if arena.setup:
        path.with_suffix(".json").write_text(json.dumps(arena.setup))
    flags = ("--setup", path.with_suffix(".json")) if arena.setup else ()
    places = np.stack([animal.path for animal in arena.animals], axis=1)
    return Source(path, frames, flags, (places, arena.animals[0].length / 2))
