"""A video file as a clip."""

import math
from collections.abc import Iterable, Iterator
from fractions import Fraction
from itertools import dropwhile
from pathlib import Path

import av
from av.container import InputContainer

from roi_tracker.errors import InputError

from .clip import Clip, Frame
from .container import (
    as_fraction,
    audio_stream,
    clock_may_jump,
    nominal_rate,
    open_container,
    stated_length,
    tick_of,
    video_stream,
)
from .convert import Converter, DecodedPicture, output_colour, settle_tags
from .decode import Reading, first_frame
from .deinterlace import deinterlace
from .geometry import Geometry
from .selection import Selection, check_size, exact
from .shortcut import Shortcut, find_shortcut
from .timing import Stamped, repair, snap

_DAMAGE_SPACING = 2  # seconds; faults closer than this are reported as one
_MAX_DAMAGE_WARNINGS = 10
_LENGTH_SLACK = 3  # frames that a sound file may fall short of its header, through reordering and cuts


class MovieClip(Clip):
    """Each reading opens the file anew, so readings do not disturb each other."""

    path: Path

    def __init__(self, path: Path, selection: Selection) -> None:
        with open_container(path) as container:
            stream = video_stream(container, path)
            if stream.width and stream.height:
                check_size(str(path), (stream.width, stream.height))
            first = first_frame(container, stream)
            if first is None:
                raise InputError(f"{path}: no frame can be decoded; check that it plays, or copy it again")
            geometry = Geometry.of(first, as_fraction(stream.sample_aspect_ratio) or Fraction(1))
            super().__init__(path, str(path), geometry.displayed, selection)
            self.codec = stream.codec_context.codec.canonical_name
            self._set_timing(container, stream, first, selection.fps)
        self.colour = output_colour(first)
        self._converter = Converter(geometry, self.crop, self.colour)
        self._check_convertible(first)
        self._shortcut = Shortcut()
        if self._start:
            if not first.interlaced_frame:
                self._shortcut = self._find_shortcut()
            next(self.frames())  # raises if nothing is selected

    def frames(self) -> Iterator[Frame]:
        reading = Reading(self.path, self._shortcut.packets)
        stamped = self._stamped(reading.frames())
        damage = _DamageLog(self)
        frame, found = None, False
        for index, timed in enumerate(
            deinterlace(repair(stamped, 1 / self._file_rate, self._may_jump)), self._shortcut.index
        ):
            time, duration = timed.time, timed.duration
            if self._retimed:
                time, duration = index / self.rate, 1 / self.rate
            frame = Frame(index, time, duration, DecodedPicture(timed.item, self._converter))
            if self._end is not None and time >= self._end:
                break
            if time >= self._start:
                if index - self._shortcut.index in reading.damage:
                    damage.note(frame)
                found = True
                yield frame
        else:
            if frame is None:
                raise InputError(f"{self.path}: no frame can be decoded any more; was the file changed?")
            cut = frame.index + 1 - self._shortcut.index in reading.damage
            self._check_ending(frame, timed.time + timed.duration, cut)
        if not found:
            raise InputError(self._nothing_selected(frame.time + frame.duration))

    def frames_from(self, index: int) -> Iterator[Frame]:
        return (frame for frame in self.frames() if frame.index >= index)

    def _set_timing(
        self, container: InputContainer, stream: av.VideoStream, first: av.VideoFrame, fps: Fraction | None
    ) -> None:
        self._tick = tick_of(stream)
        self._file_rate = nominal_rate(stream)
        self._may_jump = clock_may_jump(container)
        self._is_avi = container.format.name == "avi"
        stamp = self._stamp_of(first)
        self._first_stamp = (stream.start_time or 0) if stamp is None else stamp
        self.audio_origin = self._first_stamp * self._tick
        self._stated_length = stated_length(container, stream, self.audio_origin)
        self._retimed = fps is not None
        self.rate = self._file_rate if fps is None else exact(fps)
        self.has_audio = audio_stream(container) is not None
        if self.has_audio and self._retimed and self.rate != as_fraction(stream.average_rate):
            self.has_audio = False
            self.warn("the sound is left out, since the chosen frame rate changes the video's speed")
        if self._stated_length:
            length = self._stated_length * self._file_rate / self.rate
            selected = min(length, self._end or length) - self._start
            self.expected_frames = max(1, round(selected * self.rate))

    def _check_convertible(self, frame: av.VideoFrame) -> None:
        try:
            settle_tags(frame)
            self._converter.rgb(frame, None)
        except av.FFmpegError as error:
            raise InputError(
                f"{self.path}: its {frame.format.name} pixels cannot be converted; convert it to H.264 first"
            ) from error

    def _find_shortcut(self) -> Shortcut:
        start = self._start * self.rate / self._file_rate
        shortcut = find_shortcut(self.path, self._first_stamp, self._first_stamp + int(start / self._tick))
        return Shortcut() if self._retimed and shortcut.index > self._start * self.rate else shortcut

    def _stamped(self, frames: Iterable[av.VideoFrame]) -> Iterator[Stamped[av.VideoFrame]]:
        if (entry := self._shortcut.stamp) is not None:
            frames = dropwhile(lambda frame: (self._stamp_of(frame) or 0) < entry, frames)
        for frame in frames:
            settle_tags(frame)
            stamp = self._stamp_of(frame)
            time = None if stamp is None else self._seconds(stamp - self._first_stamp)
            yield frame, time, self._seconds(max(frame.duration, 0)) or 1 / self._file_rate

    def _stamp_of(self, frame: av.VideoFrame) -> int | None:
        # AVI stores no display times, and the ones that libav makes up for it go wrong with B-frames.
        return frame.dts if self._is_avi else frame.best_effort_timestamp

    def _seconds(self, ticks: int) -> Fraction:
        return snap(ticks * self._tick, self._file_rate, self._tick)

    def _check_ending(self, last: Frame, length: Fraction, ends_in_damage: bool) -> None:
        where = f"after frame {last.index} ({float(length):.2f} s)"
        stated = self._stated_length or 0
        if length + _LENGTH_SLACK / self._file_rate < stated:
            self.warn(
                f"the video ends {where} but its header says {float(stated):.2f} s; it may be cut short"
            )
        elif ends_in_damage:
            self.warn(f"the video is cut short or damaged {where}")


class _DamageLog:
    """Turns one reading's damaged frames into a few warnings."""

    def __init__(self, clip: Clip) -> None:
        self._clip = clip
        self._last: Fraction | float = -math.inf
        self._places = 0

    def note(self, frame: Frame) -> None:
        if frame.time - self._last > _DAMAGE_SPACING:
            self._places += 1
            where = f"frame {frame.index} ({float(frame.time):.2f} s)"
            if self._places < _MAX_DAMAGE_WARNINGS:
                self._clip.warn(f"the video is damaged from about {where}; frames may be spoilt or missing")
            elif self._places == _MAX_DAMAGE_WARNINGS:
                self._clip.warn(f"there is more damage from {where} on")
        self._last = frame.time
