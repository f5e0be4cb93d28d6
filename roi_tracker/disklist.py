"""What waits on disk for a later step, so that memory does not grow with the clip."""

import pickle
import tempfile
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Generic, TypeVar

SMALL = 4096  # bytes that are not worth compressing

Item = TypeVar("Item")


class DiskList(Generic[Item]):
    """Only ever reads back the nameless temporary file that it wrote itself."""

    def __init__(self, folder: Path, compress: bool = True) -> None:
        self._compress = compress
        self._file, self._count = tempfile.TemporaryFile(dir=folder), 0  # noqa: SIM115  # see close

    def add(self, item: Item) -> None:
        data = pickle.dumps(item)
        packed = self._compress and len(data) > SMALL
        pickle.dump((packed, zlib.compress(data, 1) if packed else data), self._file)
        self._count += 1

    def __iter__(self) -> Iterator[Item]:
        self._file.seek(0)
        for _ in range(self._count):
            packed, data = pickle.load(self._file)
            yield pickle.loads(zlib.decompress(data) if packed else data)

    def close(self) -> None:
        self._file.close()
