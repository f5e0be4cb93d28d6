"""What every way of finding subjects hands on: for each frame, the pieces seen in it."""

from dataclasses import dataclass
from enum import Enum, auto
from typing import Any, Self

import cv2
import numpy as np


class Basis(Enum):
    """Why a piece is taken for a subject."""

    CHANGE = auto()  # it differs from the plate, as shadows and bubbles also do
    FEATURES = auto()  # STkM chose it among the backbone's super-pixels
    LOOKS = auto()  # it stands out, but no movement vouches for it


@dataclass(frozen=True)
class Detection:
    """One subject in one frame, at working size."""

    tracklet: int  # the same from frame to frame, for as long as the subject is followed without a break
    left: int
    top: int
    mask: np.ndarray  # bool, cut to its box
    confidence: float
    basis: Basis

    @classmethod
    def cut(
        cls, tracklet: int, mask: np.ndarray, origin: tuple[int, int], confidence: float, basis: Basis
    ) -> list[Self]:
        """The piece of a mask whose top left pixel lies at `origin`; an empty mask gives none."""
        left, top, width, height = cv2.boundingRect(mask.view(np.uint8))
        if not width:
            return []
        patch = mask[top : top + height, left : left + width].copy()
        return [cls(tracklet, origin[0] + left, origin[1] + top, patch, float(confidence), basis)]

    def __getstate__(self) -> dict[str, Any]:
        """Pickles hold a bit for each pixel, which is several times quicker to compress."""
        return vars(self) | {"mask": np.packbits(self.mask, axis=1), "width": self.mask.shape[1]}

    def __setstate__(self, state: dict[str, Any]) -> None:
        state["mask"] = np.unpackbits(state["mask"], axis=1, count=state.pop("width")).view(bool)
        vars(self).update(state)

    @property
    def box(self) -> tuple[slice, slice]:
        return np.s_[self.top : self.top + self.mask.shape[0], self.left : self.left + self.mask.shape[1]]


@dataclass(frozen=True)
class FrameDetections:
    """One frame's pieces."""

    picture: np.ndarray  # RGB at working size
    pieces: list[Detection]
