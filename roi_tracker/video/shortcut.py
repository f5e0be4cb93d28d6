"""Reaching a late start without decoding all that comes before, and still knowing the frame's number."""

from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

from .container import open_container, tick_of, video_stream
from .decode import Reading, read_packets
from .timing import MAX_GAP

# Codecs in which a packet is exactly one displayed frame, as long as the video is progressive.
_COUNTABLE = {"h264", "hevc", "av1", "vp9", "mpeg2video", "mjpeg", "prores", "dnxhd", "ffv1", "rawvideo"}
_MAX_REORDER = 16  # frames by which decoding may run ahead of display, in H.264 and HEVC


@dataclass(frozen=True)
class Shortcut:
    """Leave out `packets` packets, and the frame stamped `stamp` is number `index`."""

    packets: int = 0
    index: int = 0
    stamp: int | None = None


def find_shortcut(path: Path, first_stamp: int, target: int) -> Shortcut:
    """The last key frame before the stamp `target`; the file's start if packets cannot stand for frames."""
    stamps: list[int] = []
    key = None
    beyond = 0
    with open_container(path) as container:
        stream = video_stream(container, path)
        if stream.codec_context.codec.canonical_name not in _COUNTABLE:
            return Shortcut()
        is_avi = container.format.name == "avi"  # has no true stamps for frames that are reordered
        max_gap = MAX_GAP / tick_of(stream)
        for number, packet in enumerate(read_packets(container, stream)):
            if packet.pts is None or packet.is_corrupt or (is_avi and packet.pts != packet.dts):
                return Shortcut()
            if packet.pts >= first_stamp and not packet.is_discard:
                stamps.append(packet.pts)
                if packet.is_keyframe and first_stamp < packet.pts < target:
                    key = number, packet.pts
            elif key is not None and not packet.is_discard:
                return Shortcut()
            beyond += packet.pts >= target
            if beyond > _MAX_REORDER:
                break
    if key is None or not _are_sound(stamps, int(max_gap)):
        return Shortcut()
    packets, stamp = key
    found = (frame.best_effort_timestamp for frame in Reading(path, packets).frames())
    if next((each for each in found if each is None or each >= stamp), None) != stamp:
        return Shortcut()
    return Shortcut(packets, sum(each < stamp for each in stamps), stamp)


def _are_sound(stamps: list[int], max_gap: int) -> bool:
    """Whether a full reading would take the stamps as they are: no repeats, jumps or resets."""
    order = sorted(range(len(stamps)), key=stamps.__getitem__)
    return all(abs(shown - stored) <= _MAX_REORDER for shown, stored in enumerate(order)) and all(
        0 < stamps[later] - stamps[earlier] <= max_gap for earlier, later in pairwise(order)
    )
