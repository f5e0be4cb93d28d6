"""Packets and frames from a file that may be damaged."""

from collections.abc import Callable, Iterable, Iterator

import av
from av.container import InputContainer
from av.stream import Stream

_MAX_READ_ERRORS = 100  # in a row; a demuxer that fails this often is not going to find its way back


def read_packets(
    container: InputContainer, stream: Stream, on_damage: Callable[[], None]
) -> Iterator[av.Packet]:
    """The stream's packets, reading on after errors."""
    errors = 0
    while errors < _MAX_READ_ERRORS:
        try:
            for packet in container.demux(stream):
                if packet.size:
                    errors = 0
                    yield packet
            return
        except av.FFmpegError:
            errors += 1
            on_damage()


def decode_video(
    stream: av.VideoStream, packets: Iterable[av.Packet], on_damage: Callable[[], None]
) -> Iterator[av.VideoFrame]:
    """Every frame that can be decoded, in display order."""
    for packet in _then_flush(packets):
        try:
            frames = stream.codec_context.decode(packet)
        except av.FFmpegError:
            on_damage()
            continue
        if packet is not None and packet.is_corrupt:
            on_damage()
        for frame in frames:
            if frame.is_corrupt:
                on_damage()
            yield frame


def _then_flush(packets: Iterable[av.Packet]) -> Iterator[av.Packet | None]:
    yield from packets
    yield None
