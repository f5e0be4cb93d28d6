"""Grey pictures straight from a decoded frame's luma, which skips the conversion to RGB."""

import av
import cv2
import numpy as np

from roi_tracker.images import shrunk

from .colour import FULL_RANGE, HDR_TRANSFERS
from .filters import plane_view
from .selection import Box, Size

_PLANAR = {"gray", *(f"yuv{full}{chroma}p" for full in ("", "j") for chroma in (411, 420, 422, 440, 444))}
_BLACK, _SPAN = 16, 219  # of limited-range luma
_CHROMA_GAIN = 2  # about what a step of chroma makes of the difference between two channels


def has_plain_luma(frame: av.VideoFrame, size: Size) -> bool:
    """Whether its first plane is the 8-bit grey picture at this size."""
    plain = frame.format.name in _PLANAR and frame.color_trc not in HDR_TRANSFERS
    return plain and (frame.width, frame.height) == size


def luma(frame: av.VideoFrame, box: Box, size: Size) -> np.ndarray:
    """At full range. It may share the frame's memory."""
    x, y, width, height = box
    pixels = shrunk(plane_view(frame.planes[0])[y : y + height, x : x + width], size)
    if frame.color_range == FULL_RANGE:
        return pixels
    return cv2.addWeighted(pixels, 255 / _SPAN, pixels, 0, -_BLACK * 255 / _SPAN)


def tint(frame: av.VideoFrame) -> float:
    """About the largest difference between two channels anywhere in the frame, but for specks."""
    ranges = [cv2.minMaxLoc(cv2.blur(plane_view(plane), (2, 2)))[:2] for plane in frame.planes[1:]]
    return _CHROMA_GAIN * max((abs(level - 128) for each in ranges for level in each), default=0)
