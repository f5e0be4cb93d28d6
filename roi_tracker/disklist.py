"""What waits on disk for a later step, so that memory does not grow with the clip."""

import pickle
import tempfile
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Generic, TypeVar

BATCH = 16  # items that are pickled together, which is quicker

Item = TypeVar("Item")


class DiskList(Generic[Item]):
    """Only ever reads back the nameless temporary file that it wrote itself."""

    def __init__(self, folder: Path, compress: bool = True) -> None:
        self._compress = compress
        self._file, self._count = tempfile.TemporaryFile(dir=folder), 0  # noqa: SIM115  # see close
        self._latest: list[Item] = []

    def add(self, item: Item) -> None:
        """The item must not change afterwards."""
        self._latest.append(item)
        if len(self._latest) == BATCH:
            data = pickle.dumps(self._latest)
            pickle.dump(zlib.compress(data, 1) if self._compress else data, self._file)
            self._count, self._latest = self._count + 1, []

    def __iter__(self) -> Iterator[Item]:
        self._file.seek(0)
        for _ in range(self._count):
            data = pickle.load(self._file)
            yield from pickle.loads(zlib.decompress(data) if self._compress else data)
        yield from self._latest

    def close(self) -> None:
        self._file.close()
