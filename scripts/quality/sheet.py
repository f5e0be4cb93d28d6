"""A contact sheet: a row of frames for each clip, with regions tinted and the truth outlined in white."""

from pathlib import Path

import cv2
import numpy as np
from PIL import Image

from roi_tracker.palette import colour_of

COLUMNS, TILE = 6, (320, 180)


class Sheet:
    def __init__(self) -> None:
        self._rows: list[np.ndarray] = []

    def add(self, pictures: list[np.ndarray], masks: np.ndarray, truth: np.ndarray | None = None) -> None:
        tiles = []
        for frame in np.linspace(0, len(masks) - 1, COLUMNS).astype(int):
            picture, mask = pictures[frame].copy(), masks[frame]
            for region in np.unique(mask[mask > 0]):
                picture[mask == region] = 0.4 * picture[mask == region] + 0.6 * np.array(
                    colour_of(int(region))
                )
            if truth is not None:
                outlines = cv2.findContours(
                    (truth[frame] > 0).view(np.uint8), cv2.RETR_LIST, cv2.CHAIN_APPROX_NONE
                )[0]
                cv2.drawContours(picture, outlines, -1, (255, 255, 255), 1)
            tiles.append(cv2.resize(picture, TILE, interpolation=cv2.INTER_AREA))
        self._rows.append(np.hstack(tiles))

    def save(self, path: Path) -> None:
        if self._rows:
            Image.fromarray(np.vstack(self._rows)).save(path, quality=88)
            print(f"  contact sheet: {path}")
