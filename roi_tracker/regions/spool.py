"""Pieces waiting on disk until the clip has ended and their regions are known."""

import pickle
import zlib
from collections.abc import Iterator
from dataclasses import replace
from typing import IO

import numpy as np

from roi_tracker.regions.pieces import Piece


class Spool:
    """Only ever reads back the nameless temporary file that it wrote itself."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file, self._count = file, 0

    def add(self, frame: int, time: float, pieces: list[Piece]) -> None:
        packed = [
            (replace(piece, mask=np.packbits(piece.mask, axis=1)), piece.mask.shape[1]) for piece in pieces
        ]
        pickle.dump(zlib.compress(pickle.dumps((frame, time, packed)), 1), self._file)
        self._count += 1

    def __iter__(self) -> Iterator[tuple[int, float, list[Piece]]]:
        self._file.seek(0)
        for _ in range(self._count):
            frame, time, packed = pickle.loads(zlib.decompress(pickle.load(self._file)))
            unpacked = [
                replace(piece, mask=np.unpackbits(piece.mask, axis=1, count=width).view(bool))
                for piece, width in packed
            ]
            yield frame, time, unpacked
