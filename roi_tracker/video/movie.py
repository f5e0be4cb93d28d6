"""A video file as a clip."""

import math
from collections.abc import Callable, Iterable, Iterator
from fractions import Fraction
from pathlib import Path

import av

from roi_tracker.errors import InputError

from .clip import Clip, Frame
from .container import (
    as_fraction,
    audio_stream,
    nominal_rate,
    open_container,
    read_only,
    stated_length,
    tick_of,
    video_stream,
)
from .convert import Converter, DecodedPicture, output_colour, settle_tags
from .decode import decode_video, read_packets
from .deinterlace import deinterlace
from .geometry import Geometry
from .selection import Selection, check_size, exact
from .timing import repair, snap


class MovieClip(Clip):
    """Each reading opens the file anew, so readings do not disturb each other."""

    path: Path

    def __init__(self, path: Path, selection: Selection) -> None:
        with open_container(path) as container:
            stream = video_stream(container, path)
            if stream.width and stream.height:
                check_size(str(path), (stream.width, stream.height))
            first = next(
                decode_video(stream, read_packets(container, stream, lambda: None), lambda: None), None
            )
            if first is None:
                raise InputError(f"{path}: no frame can be decoded; check that it plays, or copy it again")
            geometry = Geometry.of(first, as_fraction(stream.sample_aspect_ratio) or Fraction(1))
            super().__init__(path, str(path), geometry.displayed, selection)
            self.codec = stream.codec_context.codec.canonical_name
            self.has_audio = audio_stream(container) is not None
            self._tick = tick_of(stream)
            self._file_rate = nominal_rate(stream)
            self._stated_length = stated_length(container, stream)
            self._may_jump = bool(container.format.flags & av.format.Flags.ts_discont.value)
        self._first_stamp = first.best_effort_timestamp or 0
        self.audio_origin = self._first_stamp * self._tick
        self.colour = output_colour(first)
        self._converter = Converter(geometry, self.crop, self.colour)
        self._retimed = selection.fps is not None
        self.rate = exact(selection.fps) if selection.fps else self._file_rate
        if self.has_audio and self.rate != self._file_rate:
            self.has_audio = False
            self.warn("the sound is left out, since the chosen frame rate changes the video's speed")
        if self._stated_length:
            length = self._stated_length * self._file_rate / self.rate
            self.expected_frames = max(
                1, math.ceil((min(length, self._end or length) - self._start) * self.rate)
            )
        if self._start:
            next(self.frames())

    def frames(self) -> Iterator[Frame]:
        index = 0
        length = Fraction(0)
        found = False
        with open_container(self.path) as container:
            stream = video_stream(container, self.path)
            read_only(container, stream)
            on_damage: Callable[[], None] = lambda: self.warn("damaged")
            decoded = decode_video(stream, read_packets(container, stream, on_damage), on_damage)
            for index, timed in enumerate(
                deinterlace(repair(self._stamped(decoded), 1 / self._file_rate, self._may_jump))
            ):
                if self._retimed:
                    timed.time, timed.duration = index / self.rate, 1 / self.rate
                length = timed.time + timed.duration
                if self._end is not None and timed.time >= self._end:
                    break
                if timed.time >= self._start:
                    found = True
                    yield Frame(
                        index, timed.time, timed.duration, DecodedPicture(timed.item, self._converter)
                    )
        if not found:
            raise InputError(self._nothing_selected(length))

    def _stamped(
        self, frames: Iterable[av.VideoFrame]
    ) -> Iterator[tuple[av.VideoFrame, Fraction | None, Fraction]]:
        for frame in frames:
            settle_tags(frame)
            stamp = frame.best_effort_timestamp
            time = None if stamp is None else self._seconds(stamp - self._first_stamp)
            yield frame, time, self._seconds(max(frame.duration, 0)) or 1 / self._file_rate

    def _seconds(self, ticks: int) -> Fraction:
        return snap(ticks * self._tick, self._file_rate, self._tick)
